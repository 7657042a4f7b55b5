//! Chooses how to spread a run over threads. The samples never depend on the choice.

use std::ops::Range;
use std::sync::LazyLock;

use super::shard::Memory;
use super::{KernelKind, Offers, Process};
use crate::kernel::Simd;
use crate::model::Model;
use crate::names::named;

/// The most workers that [`Engine::Advance`] and [`Engine::Wait`] start.
pub const MOST_WORKERS: usize = 1024;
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
        let first = match engine {
            Engine::Auto => {
                let cores = threads.min(available_cores()).min(MOST_WORKERS);
                return (Plan::new(Engine::Advance, 1), Self::for_cores(cores, (process, chains), offers));
            }
            Engine::Reference => Plan::new(engine, 1),
            Engine::Advance | Engine::Wait => Plan::new(engine, threads.min(process.model.variables())),
        };
        (first, Self { untried: Vec::new() })
    }

    /// What may beat one thread: a team for each chain, and then as many workers in each as may pay, or half as many.
    pub(super) fn for_cores(
        cores: usize,
        (process, chains): (&Process<Model>, usize),
        offers: &Offers,
    ) -> Self {
        let (n, alone) = (process.model.variables(), Plan::new(Engine::Advance, 1));
        let (in_teams, nanos) =
            (Plan { teams: chains.min(cores), ..alone }, |plan| offers.best(plan, chains).1);
        let is_too_brief = process.is_tempered && n as f64 * nanos(alone) < 2.0 * LEAST_NANOS_PER_WORKER;
        let for_threads = if is_too_brief { f64::INFINITY } else { LEAST_NANOS_FOR_THREADS / nanos(alone) };
        let mut untried =
            Vec::from_iter((nanos(in_teams) < nanos(alone)).then_some((in_teams, for_threads as u64)));

        let (offer, _) = offers.best(Plan { workers: 2, ..in_teams }, chains);
        let for_shards =
            for_threads.max(SET_UPS_TO_SHARD * n as f64 * offer.set_up_nanos / offer.nanos) as u64;
        let most = (cores / in_teams.teams).min((n as f64 * offer.nanos / LEAST_NANOS_PER_WORKER) as usize);
        let halvings = std::iter::successors(Some(most.min(n)), |workers| Some(workers / 2));
        for workers in halvings.take_while(|&workers| workers > 1) {
            // Two workers have few ghosts to keep, and would pass every line of a shared array back and forth.
            let kinds = [Memory::Private, Memory::Shared]
                .into_iter()
                .take(if offer.kind.can_share() && workers > 2 { 2 } else { 1 });
            untried
                .extend(kinds.map(|memory| (Plan { workers, memory: Some(memory), ..in_teams }, for_shards)));
        }
        untried.reverse();
        Self { untried }
    }

    /// A plan worth setting up, given `steps` of each chain in view: those taken and those asked for. One that has
    /// shards waits until the chains `may_shard`.
    pub fn candidate(&mut self, steps: u64, may_shard: bool) -> Option<Plan> {
        self.untried
            .pop_if(|(plan, least)| steps >= *least && (may_shard || plan.workers == 1))
            .map(|(plan, _)| plan)
    }

    /// Hears that a sharded plan has won. Fewer workers are then not worth another set-up, but other memory is.
    pub fn settle(&mut self, winner: Plan) {
        self.untried.retain(|(plan, _)| plan.workers == winner.workers);
    }
}

/// Settings that change only the speed. `None` leaves one to the engine.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// The vertices of each shard, in place of ranges of even work.
    pub ranges: Option<Vec<Range<u32>>>,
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

/// The cores that this process may use, quotas included.
pub fn available_cores() -> usize {
    // Reading the quota takes several system calls, which would show in a short run.
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}
