//! Chooses how to spread a run over threads. The samples never depend on the choice.

use std::sync::LazyLock;

use crate::graph::{Graph, Partition};
use crate::kernel::Simd;

/// The most workers that [`Engine::Advance`] and [`Engine::Wait`] start.
pub const MOST_WORKERS: usize = 1024;
/// With fewer vertices than this, a worker spends its time on its peers.
const LEAST_VERTICES_PER_WORKER: usize = 4096;
/// Setting up shards costs a few sweeps. With fewer than this in view, it is not won back.
const LEAST_SWEEPS_TO_SHARD: u64 = 24;
/// Starting threads costs about a millisecond at worst. With fewer updates in view, that would show.
const LEAST_UPDATES_FOR_THREADS: u64 = 1 << 21;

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
    n: u64,
    /// The next to try is the last.
    untried: Vec<Plan>,
}

impl Planner {
    /// The plan to start with, and the planner for what may follow it.
    pub fn new(engine: Engine, threads: usize, n: usize, chains: usize) -> (Plan, Self) {
        let mut untried = Vec::new();
        let first = match engine {
            Engine::Reference => Plan { engine, teams: 1, workers: 1 },
            Engine::Advance | Engine::Wait => Plan { engine, teams: 1, workers: threads.min(n) },
            Engine::Auto => {
                let (engine, cores) = (Engine::Advance, threads.min(available_cores()).min(MOST_WORKERS));
                let teams = chains.min(cores);
                let most = (cores / teams).min(n / LEAST_VERTICES_PER_WORKER);
                let halvings = std::iter::successors(Some(most), |workers| Some(workers / 2));
                untried.extend(halvings.take_while(|&workers| workers > 1).map(|workers| Plan {
                    engine,
                    teams,
                    workers,
                }));
                untried.reverse();
                untried.extend((teams > 1).then_some(Plan { engine, teams, workers: 1 }));
                Plan { engine, teams: 1, workers: 1 }
            }
        };
        (first, Self { n: n as u64, untried })
    }

    /// A plan worth setting up, given `steps` of each of `chains` in view: those taken and those asked for.
    pub fn candidate(&mut self, steps: u64, chains: usize) -> Option<Plan> {
        self.untried.pop_if(|plan| {
            steps.saturating_mul(chains as u64) >= LEAST_UPDATES_FOR_THREADS
                && (plan.workers == 1 || steps / self.n >= LEAST_SWEEPS_TO_SHARD)
        })
    }

    /// Hears how a sharded plan fared. Once one has won, fewer workers are not worth another set-up.
    pub fn report(&mut self, has_won: bool) {
        if has_won {
            self.untried.clear();
        }
    }
}

/// Settings that change only the speed. `None` leaves one to the engine.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// The shards, in place of the partitioner's.
    pub partition: Option<Partition>,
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
        Self { partition: None, chunk: None, window: None, ring: None, pin: true, simd: Simd::Auto }
    }
}

impl Tuning {
    /// Enough to give each shard a long run of updates, and few enough to give each a turn in every sweep.
    pub(super) fn chunk_steps(&self, graph: &Graph, shards: usize) -> usize {
        self.chunk.unwrap_or_else(|| (512 * shards).min(graph.vertex_count() / shards).max(4096))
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
