//! The ways to spread a run over threads. The samples never depend on the choice.

use std::ops::Range;

use super::KernelKind;
use super::cores::Place;
use super::shard::Memory;
use crate::kernel::Simd;
use crate::names::named;

/// The most workers that [`Engine::Advance`] and [`Engine::Wait`] start.
pub const MOST_WORKERS: usize = 1024;

/// How the chain is computed. Every engine gives the same samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Uses as many of the threads as pay, which it finds out by timing them.
    #[default]
    Auto,
    /// The plain loop that defines the chain, on one thread.
    Reference,
    /// Shards each chain over exactly the threads given, and resolves updates in advance.
    Advance,
    /// Shards likewise, but an update waits for all earlier updates of its neighbours.
    Wait,
}

named!(Engine, "engine", { Auto => "auto", Reference => "reference", Advance => "advance", Wait => "wait" });

/// The threads of a run: `teams` sets of chains run side by side, and each chain has `workers` shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// Never [`Engine::Auto`].
    pub engine: Engine,
    pub teams: usize,
    pub workers: usize,
    /// Where the workers keep their cells. `None` leaves it to the backend.
    pub memory: Option<Memory>,
}

impl Plan {
    /// One team of `workers`.
    pub fn new(engine: Engine, workers: usize) -> Self {
        Self { engine, teams: 1, workers, memory: None }
    }
}

/// Settings that change only the speed. `None` leaves one to the engine.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// The vertices of each shard, in place of ranges of even work.
    pub ranges: Option<Vec<Range<u32>>>,
    /// Each worker's share of the work in any unit, wherever there are as many workers as shares.
    pub shares: Vec<f64>,
    /// The places of the threads that the new ones replace.
    pub vacated: Vec<Place>,
    /// This many of a chain's workers, from the last back, run at half speed. They stand for slow cores in benchmarks.
    pub slowed: usize,
    /// The kernel, wherever it can run the chain.
    pub kernel: Option<KernelKind>,
    /// Where shards keep their cells, if their kernel has the choice.
    pub memory: Option<Memory>,
    /// The steps in a window, or in a shard's slice of a stage.
    pub window: Option<usize>,
    /// The slots of a ring.
    pub ring: Option<usize>,
    /// Whether workers are pinned to cores.
    pub pin: bool,
    /// The vector instructions.
    pub simd: Simd,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            ranges: None,
            shares: Vec::new(),
            vacated: Vec::new(),
            slowed: 0,
            kernel: None,
            memory: None,
            window: None,
            ring: None,
            pin: true,
            simd: Simd::Auto,
        }
    }
}

impl Tuning {
    /// All of a worker's rings together stay within its cache.
    pub(super) fn ring_slots(&self, shards: usize) -> usize {
        self.ring.unwrap_or((32_768 / shards).max(16))
    }
}
