//! What every backend is given, and how what it builds becomes runners.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::{Builder, KernelKind, Offer, Offers, reference};
use crate::engine::ranks::Exchange;
use crate::engine::sequential::Sequential;
use crate::engine::shard::{Layout, Memory, Shard};
use crate::engine::threads::Pool;
use crate::engine::{Engine, Plan, Process, Runner, Tuning};
use crate::error::Result;
use crate::graph::{Graph, SweepOrder, vertex_ranges, written_blocks};
use crate::model::{Model, Value};

/// With more workers than this and no small cut, keeping ghosts up to date costs more than the lines of a shared array.
const MOST_PRIVATE_WORKERS: usize = 4;
/// A shard's slice of a stage takes about this long at most. The driver cuts a long sweep into spans of several times that, and the
/// shards then still work side by side.
const STAGE_NANOS: f64 = 1e6;
/// A chunk of the slack between two slices takes at least so long, which is many times as long as claiming it.
const CHUNK_NANOS: f64 = 4000.0;

/// Tables that took long to build and that do not depend on the plan. There is one of each type.
#[derive(Clone, Default)]
pub struct Tables(Vec<Arc<dyn Any + Send + Sync>>);

impl Tables {
    pub(super) fn get<T: Clone + Send + Sync + 'static>(&mut self, build: impl FnOnce() -> T) -> T {
        self.0.iter().find_map(|table| table.downcast_ref::<T>()).cloned().unwrap_or_else(|| {
            let table = build();
            self.0.push(Arc::new(table.clone()));
            table
        })
    }
}

/// The chains that the shards of one team start from.
pub struct Start {
    pub(super) states: Vec<Vec<Value>>,
    /// Their cells, if those are shared. The first shard to come loads them.
    shared: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Start {
    /// For chains that are now in `states`. The copy leaves their pages of zeros unwritten.
    pub fn new(states: &[Vec<Value>]) -> Self {
        let copy = |state: &Vec<Value>| {
            let mut copy = vec![0; state.len()];
            written_blocks(state)
                .for_each(|(start, block)| copy[start..][..block.len()].copy_from_slice(block));
            copy
        };
        Self { states: states.iter().map(copy).collect(), shared: OnceLock::new() }
    }

    /// The cells that a shard is to work in, given how to `load` a state.
    pub(super) fn cells<T: Send + Sync + 'static>(
        &self,
        memory: Memory,
        load: impl Fn(&[Value]) -> T,
    ) -> Vec<Arc<T>> {
        let load = || self.states.iter().map(|state| Arc::new(load(state))).collect::<Vec<_>>();
        if memory == Memory::Private {
            return load();
        }
        self.shared
            .get_or_init(|| Box::new(load()))
            .downcast_ref()
            .cloned()
            .expect("all shards have one kernel")
    }
}

type Maker = dyn Fn(usize, &Start) -> Box<dyn Shard> + Send + Sync;

/// A chain's layout, and the way to make each of its shards.
#[derive(Clone)]
pub struct Sharded {
    /// What computes their updates.
    pub kernel: KernelKind,
    /// What the shards agree on.
    pub layout: Arc<Layout>,
    /// Makes the shard with a number. Each worker calls it for its own.
    pub make: Arc<Maker>,
}

impl Sharded {
    /// What `engine` would build to run one chain of `process` on this many `workers`.
    pub fn of(process: &Process<Model>, engine: Engine, workers: usize, tuning: &Tuning) -> Result<Self> {
        let engine = if engine == Engine::Wait { engine } else { Engine::Advance };
        let (process, plan) = (process.on(process.model.inner()), Plan::new(engine, workers));
        let offers = Offers::new(&process, engine, 1, tuning);
        let (offer, _) = offers.best(plan, 1);
        let Builder::Shards(build) = &offer.builder else {
            unreachable!("these engines are offered only shards")
        };
        build(&mut Setup { offer, plan, tuning, tables: &mut Tables::default(), rank: None })
    }
}

pub type Runners = Vec<Box<dyn Runner>>;

/// What is to be built.
pub struct Setup<'a> {
    pub offer: &'a Offer,
    pub plan: Plan,
    pub tuning: &'a Tuning,
    pub tables: &'a mut Tables,
    /// Across ranks, the layout that they have agreed on, and the way to the others.
    pub rank: Option<(&'a Layout, &'a Arc<Exchange>)>,
}

impl Setup<'_> {
    /// A runner for each of `teams`, which are the states of its chains.
    pub fn runners(&mut self, process: &Process<Model>, teams: &[&[Vec<Value>]]) -> Result<Runners> {
        // The kernel of exchanges is their reference loop.
        if self.plan.engine == Engine::Reference && process.exchange.is_none() {
            return Ok(reference::runners(process, teams));
        }
        match &self.offer.builder {
            Builder::Teams { build, .. } => build(self, teams),
            Builder::Shards(build) => {
                let sharded = build(self)?;
                teams.iter().map(|states| self.runner(&sharded, states)).collect()
            }
        }
    }

    /// Runs `sharded` on workers, unless there is only one shard.
    pub fn runner(&self, sharded: &Sharded, states: &[Vec<Value>]) -> Result<Box<dyn Runner>> {
        let exchange = self.rank.map(|(_, exchange)| exchange);
        Ok(if sharded.layout.shards() == 1 && exchange.is_none() {
            Box::new(Sequential((sharded.make)(0, &Start::new(states)).into()))
        } else {
            Box::new(Pool::new(sharded, states, (self.tuning, exchange))?)
        })
    }

    /// The shards that `make` gives for `layout` and a number.
    pub(super) fn with(
        &self,
        layout: Layout,
        make: impl Fn(Arc<Layout>, usize, &Start) -> Box<dyn Shard> + Send + Sync + 'static,
    ) -> Sharded {
        let layout = Arc::new(layout);
        Sharded {
            kernel: self.offer.kind,
            layout: layout.clone(),
            make: Arc::new(move |id, start| make(layout.clone(), id, start)),
        }
    }

    /// A range of vertices for each worker, and the memory that the plan asks for or that suits them.
    pub(super) fn layout(&self, graph: &Graph) -> Layout {
        if let Some((layout, _)) = self.rank {
            return layout.clone();
        }
        let workers = self.tuning.ranges.as_ref().map_or(self.plan.workers, Vec::len);
        let dealt = Some(self.tuning.shares.clone()).filter(|shares| shares.len() == workers);
        let shares = dealt.unwrap_or_else(|| vec![1.0; workers]);
        let ranges = self.tuning.ranges.clone().unwrap_or_else(|| vertex_ranges(graph, &shares));
        let mut layout = Layout { shares, ..Layout::new(graph, ranges) };
        let is_crowded = layout.shards() > MOST_PRIVATE_WORKERS && !layout.has_small_cut();
        if self.offer.kind.can_share() && layout.shards() > 1 {
            layout.memory = self.tuning.memory.or(self.plan.memory).unwrap_or(if is_crowded {
                Memory::Shared
            } else {
                Memory::Private
            });
        }
        layout
    }

    /// The layout of the shards under `sweep`. It is split by work, unless the cut is small or a rank holds only some rows.
    pub(super) fn sweep_layout(
        &self,
        graph: &Graph,
        order: &SweepOrder,
        work: impl Fn(usize) -> u64,
    ) -> Layout {
        let mut layout = self.layout(graph);
        if graph.is_whole() && !layout.has_small_cut() {
            let longest = self.tuning.window.unwrap_or((STAGE_NANOS / self.offer.nanos) as usize);
            layout.split_by_work((graph, order), work, longest.max(1));
            let least_chunk =
                self.tuning.window.map_or((CHUNK_NANOS / self.offer.nanos).ceil() as u32, |_| 1);
            layout.least_chunk = self.rank.is_none().then_some(least_chunk);
        }
        layout
    }
}
