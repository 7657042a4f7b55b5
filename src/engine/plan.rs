//! Chooses how to spread a run over threads. The samples never depend on the choice.

use std::sync::LazyLock;

use super::shard::Listing;
use super::{KernelKind, Offers, Process};
use crate::graph::{Graph, Partition};
use crate::kernel::Simd;
use crate::model::Model;

/// The most workers that [`Engine::Advance`] and [`Engine::Wait`] start.
pub const MOST_WORKERS: usize = 1024;
/// A chunk of this many steps hides the cost of opening it from the quickest kernel.
const CLASS_CHUNK: usize = 1 << 16;
/// With less work than this in a sweep, a worker spends its time on its peers.
const LEAST_NANOS_PER_WORKER: f64 = 50_000.0;
/// Shards are tried only with this many times their set-up in view, since they may lose and be taken down again.
const SET_UPS_TO_SHARD: f64 = 4.0;
/// Starting threads costs about a millisecond at worst. With less work in view, that would show.
const LEAST_NANOS_FOR_THREADS: f64 = 1e7;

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

/// The threads of a run: `teams` sets of chains run side by side, and each chain has `workers` shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// Never [`Engine::Auto`].
    pub engine: Engine,
    pub teams: usize,
    pub workers: usize,
}

/// Holds the plans that are still to be timed against the one in use.
pub struct Planner {
    /// Each with the steps of a chain that must be in view. The next to try is the last.
    untried: Vec<(Plan, u64)>,
}

impl Planner {
    /// The plan to start with, and the planner for what may follow it.
    pub fn new(
        engine: Engine,
        threads: usize,
        (process, chains): (&Process<Model>, usize),
        offers: &Offers,
    ) -> (Plan, Self) {
        let (n, mut untried) = (process.model.variables(), Vec::new());
        let first = match engine {
            Engine::Reference => Plan { engine, teams: 1, workers: 1 },
            Engine::Advance | Engine::Wait => Plan { engine, teams: 1, workers: threads.min(n) },
            Engine::Auto => {
                let (engine, cores) = (Engine::Advance, threads.min(available_cores()).min(MOST_WORKERS));
                let (alone, teams) = (Plan { engine, teams: 1, workers: 1 }, chains.min(cores));
                let nanos = |plan| offers.best(plan, chains).1;
                let is_too_brief =
                    process.is_tempered && n as f64 * nanos(alone) < 2.0 * LEAST_NANOS_PER_WORKER;
                let for_threads =
                    if is_too_brief { f64::INFINITY } else { LEAST_NANOS_FOR_THREADS / nanos(alone) };
                let (shared, _) = offers.best(Plan { engine, teams, workers: 2 }, chains);
                let for_shards = SET_UPS_TO_SHARD * n as f64 * offers.set_up_nanos(shared) / shared.nanos;
                let most = (cores / teams).min((n as f64 * shared.nanos / LEAST_NANOS_PER_WORKER) as usize);
                let halvings = std::iter::successors(Some(most.min(n)), |workers| Some(workers / 2));
                let sharded = |workers| (Plan { engine, teams, workers }, for_threads.max(for_shards) as u64);
                untried.extend(halvings.take_while(|&workers| workers > 1).map(sharded));
                untried.reverse();
                let in_teams = Plan { teams, ..alone };
                untried.extend((nanos(in_teams) < nanos(alone)).then_some((in_teams, for_threads as u64)));
                alone
            }
        };
        (first, Self { untried })
    }

    /// A plan worth setting up, given `steps` of each chain in view: those taken and those asked for.
    pub fn candidate(&mut self, steps: u64) -> Option<Plan> {
        self.untried.pop_if(|(_, least)| steps >= *least).map(|(plan, _)| plan)
    }

    /// Hears that a sharded plan has won. Fewer workers are then not worth another set-up.
    pub fn settle(&mut self) {
        self.untried.clear();
    }
}

/// Settings that change only the speed. `None` leaves one to the engine.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// The shards, in place of the partitioner's.
    pub partition: Option<Partition>,
    /// The kernel, wherever it can run the chain.
    pub kernel: Option<KernelKind>,
    /// The steps that Phase I hands out at a time.
    pub chunk: Option<usize>,
    /// The updates that a shard resolves between looks at its rings.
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
            partition: None,
            kernel: None,
            chunk: None,
            window: None,
            ring: None,
            pin: true,
            simd: Simd::Auto,
        }
    }
}

impl Tuning {
    /// Enough to give each shard a long run of updates, and few enough to give each a turn in every sweep.
    pub(super) fn chunks(&self, graph: &Graph, shards: usize, listing: Listing) -> (usize, Listing) {
        let fitting = match listing {
            Listing::All => (512 * shards).min(graph.vertex_count() / shards).max(4096),
            Listing::Boundary => CLASS_CHUNK,
        };
        (self.chunk.unwrap_or(fitting), listing)
    }

    /// A longer window spreads the cost of reading the rings, but flags more ghosts. The share of updates
    /// with a flagged neighbour grows as the window times the degree over the vertices of a shard.
    pub(super) fn window_updates(&self, graph: &Graph, shards: usize) -> usize {
        let (n, mean_degree) = (graph.vertex_count(), 2 * graph.edge_count() / graph.vertex_count());
        let fitting =
            if shards == 1 { usize::MAX } else { (n / shards / (mean_degree + 1) / 16).clamp(16, 512) };
        self.window.unwrap_or(fitting)
    }

    /// All of a worker's rings together stay within its cache.
    pub(super) fn ring_slots(&self, shards: usize) -> usize {
        self.ring.unwrap_or((16_384 / shards).max(16))
    }
}

/// The cores that this process may use, quotas included.
pub fn available_cores() -> usize {
    // Reading the quota takes several system calls, which would show in a short run.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}
