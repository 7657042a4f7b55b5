//! One rank's share of a run: how the ranks agree on it, and what a rank does when rank 0 asks.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::link::shards_of;
use super::{Exchange, World};
use crate::chain::{Order, Rule, Schedule};
use crate::engine::backend::Offer;
use crate::engine::shard::Layout;
use crate::engine::{
    Engine, KernelKind, MOST_WORKERS, Offers, Plan, Process, Record, Runner, Setup, Span, Tables, Tuning,
};
use crate::error::{Error, Result, require};
use crate::graph::{Graph, SweepOrder, vertex_ranges};
use crate::model::{Model, Tally, Value};

/// A rank holds the values of whole blocks of vertices, and there are at most this many.
const MOST_BLOCKS: usize = 1 << 12;
/// A state comes to rank 0 in letters of this many values.
const VALUES_IN_LETTER: usize = 1 << 18;

/// What every rank must be given alike.
pub struct Settings<'a> {
    pub rule: Rule,
    pub schedule: Schedule,
    pub engine: Engine,
    pub threads: usize,
    pub tuning: &'a Tuning,
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// The values of the rank's blocks in one more chain.
    Load(Vec<Value>),
    /// Start workers on the chains that were loaded.
    Start,
    /// The values of the rank's blocks in a chain that has started.
    Set(usize, Vec<Value>),
    Run(Vec<Span>),
    State(usize),
    Tally(usize),
}

#[derive(Serialize, Deserialize)]
struct Greeting {
    fingerprint: u32,
    settings: String,
    wants_vectors: bool,
    /// Whether each block has a vertex or a ghost of the rank.
    blocks: Vec<bool>,
}

pub struct Rank {
    pub exchange: Arc<Exchange>,
    /// The part of the user's model, and the whole one's fingerprint.
    pub model: Model,
    pub fingerprint: u32,
    pub process: Process<Model>,
    pub plan: Plan,
    pub offer: Offer,
    /// The vertices of each rank.
    pub vertices: Vec<Range<usize>>,
    /// This rank's blocks and then, on rank 0, those of each other.
    pub blocks: Vec<Vec<Range<usize>>>,
    layout: Layout,
    tuning: Tuning,
    loaded: Vec<Vec<Value>>,
    /// Absent before the start, and where there are too few vertices for the rank to have any.
    pool: Option<Box<dyn Runner>>,
}

impl Rank {
    /// Cuts this rank's share out of `whole`. Every rank must call it.
    pub fn new(World(exchange): &World, whole: &Model, settings: &Settings) -> Result<Self> {
        let &Settings { rule, schedule, engine, threads, tuning } = settings;
        let (inner, n, ranks) = (whole.inner(), whole.variables(), exchange.ranks);
        let (graph, shards) = (inner.graph(), ranks.saturating_mul(threads).min(n));
        require!(engine != Engine::Reference, "the reference engine runs in one process, not across ranks");
        require!(
            shards <= MOST_WORKERS,
            "{ranks} ranks of {threads} threads are more than the limit of {MOST_WORKERS} workers"
        );
        let ranges = vertex_ranges(graph, &vec![1.0; shards]);
        let start = |shard: usize| ranges.get(shard).map_or(n, |range| range.start as usize);
        let vertices: Vec<_> = (0..ranks)
            .map(|rank| shards_of(rank, ranks, shards))
            .map(|own| start(own.start)..start(own.end))
            .collect();

        let layout = Layout { here: shards_of(exchange.rank, ranks, shards), ..Layout::new(graph, ranges) };
        // Without a small cut a sweep is split by work, not by ranges, so a rank may need any row.
        let keeps_all = schedule == Schedule::Sweep && !graph.is_unbuilt() && !layout.has_small_cut();
        let model = whole.part(if keeps_all { 0..n } else { vertices[exchange.rank].clone() })?;
        let blocks = blocks_in_view(model.inner().graph());
        let order = match schedule {
            Schedule::Random => Order::Random,
            Schedule::Sweep => {
                Order::Sweep(Arc::new(SweepOrder::part(graph, |vertex| blocks[vertex / block_len(n)])))
            }
        };
        let process = Process { model: model.inner(), rule, order, exchange: None, is_tempered: false };
        let is_idle = model.inner().graph().held().is_empty();
        let offers = Offers::new(&process, if is_idle { Engine::Wait } else { engine }, 1, tuning);
        let engine = if engine == Engine::Wait { engine } else { Engine::Advance };

        let (fingerprint, settings) =
            (whole.fingerprint(), format!("{rule:?} {schedule:?} {engine:?} {shards}"));
        // The sparse kernel's tables are made from rows that a part of a graph lacks.
        let wanted = offers.best_of(if keeps_all {
            &[KernelKind::Lattice, KernelKind::Values, KernelKind::Sparse]
        } else {
            &[KernelKind::Lattice, KernelKind::Values]
        });
        let greeting =
            Greeting { fingerprint, settings, wants_vectors: wanted.kind != KernelKind::Scalar, blocks };
        let (has_vectors, blocks) = agree(exchange, greeting)?;
        let offer = if has_vectors { wanted } else { offers.scalar() }.clone();
        let listed = |flags: Vec<bool>| {
            let starts = (0..n).step_by(block_len(n)).zip(flags).filter(|&(_, is_held)| is_held);
            starts.map(|(start, _)| start..n.min(start + block_len(n))).collect()
        };
        Ok(Self {
            exchange: exchange.clone(),
            model,
            fingerprint,
            process,
            plan: Plan::new(engine, shards),
            offer,
            vertices,
            blocks: blocks.into_iter().map(listed).collect(),
            layout,
            // The launcher knows which ranks share a machine, so it is the one to bind them.
            tuning: Tuning { pin: false, ..tuning.clone() },
            loaded: Vec::new(),
            pool: None,
        })
    }

    /// Answers rank 0 until the run ends.
    pub fn serve(mut self) -> Result<()> {
        let exchange = self.exchange.clone();
        loop {
            match exchange.letter(0) {
                Ok(Request::Load(values)) => {
                    self.load(self.spread(in_turn(&values)));
                    exchange.send_letter(0, &());
                }
                Ok(Request::Set(chain, values)) => {
                    exchange.send_letter(0, &self.set_state(chain, &self.spread(in_turn(&values)))?);
                }
                Ok(Request::Start) => exchange.send_letter(0, &self.start()?),
                Ok(Request::Run(spans)) => exchange.send_letter(0, &self.run(&spans)?),
                Ok(Request::State(chain)) => self
                    .state(chain)
                    .chunks(VALUES_IN_LETTER)
                    .for_each(|values| exchange.send_letter(0, &values)),
                Ok(Request::Tally(chain)) => exchange.send_letter(0, &self.tally(chain)),
                Err(Error::Cancelled) => return Ok(()),
                Err(error) => return Err(error),
            }
        }
    }

    /// The state as this rank holds it, given the `values` of each block in turn.
    pub fn spread<'a>(&self, mut values: impl FnMut(Range<usize>) -> &'a [Value]) -> Vec<Value> {
        // The zeros outside the blocks take no memory.
        let mut state = vec![0; self.model.variables()];
        for block in &self.blocks[0] {
            state[block.clone()].copy_from_slice(values(block.clone()));
        }
        state
    }

    /// Takes one more chain, before the start.
    pub fn load(&mut self, state: Vec<Value>) {
        self.loaded.push(state);
    }

    pub fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()> {
        self.pool.iter_mut().try_for_each(|pool| pool.set_state(chain, state))
    }

    pub fn start(&mut self) -> Result<()> {
        let (states, rank) = (std::mem::take(&mut self.loaded), Some((&self.layout, &self.exchange)));
        if !self.layout.here.is_empty() {
            let (offer, plan, tables) = (&self.offer, self.plan, &mut Tables::default());
            self.pool = Setup { offer, plan, tuning: &self.tuning, tables, rank }
                .runners(&self.process, &[&states])?
                .pop();
        }
        Ok(())
    }

    pub fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>> {
        let Some(pool) = &mut self.pool else { return Ok(vec![Record::default(); spans.len()]) };
        pool.run(spans).map_err(|error| self.exchange.ending().unwrap_or(error))
    }

    /// The values of the rank's own vertices.
    pub fn state(&self, chain: usize) -> Vec<Value> {
        self.pool.as_ref().map(|pool| pool.state(chain)).unwrap_or_default()
    }

    pub fn tally(&self, chain: usize) -> Tally {
        self.pool.as_ref().and_then(|pool| pool.tally(chain)).unwrap_or_default()
    }
}

/// Hands out `values` block by block.
fn in_turn<'a>(mut values: &'a [Value]) -> impl FnMut(Range<usize>) -> &'a [Value] {
    move |block| values.split_off(..block.len()).expect("a value for each vertex")
}

fn block_len(n: usize) -> usize {
    n.div_ceil(MOST_BLOCKS).next_power_of_two()
}

/// Whether each block has a vertex whose row `part` holds, or a neighbour of one.
fn blocks_in_view(part: &Graph) -> Vec<bool> {
    let (shift, mut blocks) = (block_len(part.vertex_count()).ilog2(), vec![false; MOST_BLOCKS]);
    for vertex in part.held() {
        blocks[vertex >> shift] = true;
        part.row(vertex).iter().for_each(|&other| blocks[other as usize >> shift] = true);
    }
    blocks
}

/// Checks that all ranks are set up alike. Gives whether all want a vector kernel, since its tally does not add to
/// the scalar one's, and the blocks that this rank must know.
fn agree(exchange: &Exchange, own: Greeting) -> Result<(bool, Vec<Vec<bool>>)> {
    if exchange.rank > 0 {
        exchange.send_letter(0, &own);
        return Ok((exchange.letter(0)?, vec![own.blocks]));
    }
    let (mut has_vectors, mut blocks) = (own.wants_vectors, vec![own.blocks]);
    for rank in 1..exchange.ranks {
        let other: Greeting = exchange.letter(rank)?;
        require!(
            other.fingerprint == own.fingerprint,
            "rank {rank} has another model than rank 0: each must read the same file"
        );
        require!(
            other.settings == own.settings,
            "rank {rank} has another rule, schedule, engine or number of threads than rank 0"
        );
        has_vectors &= other.wants_vectors;
        blocks.push(other.blocks);
    }
    (1..exchange.ranks).for_each(|rank| exchange.send_letter(rank, &has_vectors));
    Ok((has_vectors, blocks))
}
