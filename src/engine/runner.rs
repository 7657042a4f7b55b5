//! What an engine is asked to do, and what it hands back.

use std::any::Any;
use std::ops::{AddAssign, Range};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Load;
use crate::chain::{ChainKey, Exchange, Frozen, Order, Round, Rule, Step};
use crate::error::Result;
use crate::kernel::Window;
use crate::model::{Heat, Tally, Value};

/// A model with the rule and schedule that make it a Markov chain.
#[derive(Clone)]
pub struct Process<M> {
    /// The distribution.
    pub model: M,
    /// How a vertex is updated.
    pub rule: Rule,
    /// Which vertex is updated.
    pub order: Order,
    /// Present if each step is an exchange of two values, in place of an update of one vertex.
    pub exchange: Option<Exchange>,
    /// Whether its chains are the rungs of ladders, which differ in temperature and stop after every sweep.
    pub is_tempered: bool,
}

impl<M> Process<M> {
    /// A process with this rule and schedule on another `model`.
    pub fn on<N>(&self, model: N) -> Process<N> {
        let Self { rule, exchange, is_tempered, .. } = *self;
        Process { model, rule, order: self.order.clone(), exchange, is_tempered }
    }
}

/// After which sweeps a draw is taken.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cadence {
    /// The sweep, counted from 0, at whose end the first draw is taken.
    pub first: u64,
    /// The sweeps from one draw to the next.
    pub every: u64,
    /// Whether a draw holds the state as well as its tally.
    pub with_states: bool,
    /// Draw `i` of the span has its state only if `stride.0 + i` is a multiple of `stride.1`.
    pub stride: (u64, u64),
}

impl Cadence {
    /// Draws that all have their states, or none.
    pub fn new(first: u64, every: u64, with_states: bool) -> Self {
        Self { first, every, with_states, stride: (0, 1) }
    }
}

/// Consecutive steps of one chain.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Span {
    /// The chain.
    pub key: ChainKey,
    /// At most [`Span::MOST_STEPS`] steps.
    pub steps: Range<u64>,
    /// The draws to take on the way.
    pub draws: Option<Cadence>,
    /// The round of annealing that it is part of. The model that it cools must not have a negative beta.
    #[serde(skip)]
    pub round: Option<Round>,
    /// The temperature of the chain's rung under tempering, if it is in no round of annealing.
    pub rung: Option<Heat>,
    /// The vertices that a clamp holds. Only the kernels that `Offers::under` gives heed it.
    #[serde(skip)]
    pub frozen: Option<Arc<Frozen>>,
}

impl Span {
    /// With this limit, a step counted from the start of the span's first sweep fits 32 bits.
    pub const MOST_STEPS: u64 = 1 << 30;

    /// Whether `spans` have the same steps and draws, so that their chains can run together.
    pub(crate) fn are_alike(spans: &[Self]) -> bool {
        spans.iter().all(|span| (&span.steps, span.draws) == (&spans[0].steps, spans[0].draws))
    }

    /// The temperature of `sweep`, if it is not the model's own.
    pub fn heat(&self, sweep: u64) -> Option<Heat> {
        self.round.as_ref().map(|round| Heat::at(round.beta(sweep))).or(self.rung)
    }

    /// The cadence, if it asks for a draw at the end of `sweep`.
    pub fn draw_after(&self, sweep: u64) -> Option<Cadence> {
        let draws = self
            .draws
            .filter(|draws| sweep >= draws.first && (sweep - draws.first).is_multiple_of(draws.every))?;
        let is_due = || (draws.stride.0 + (sweep - draws.first) / draws.every).is_multiple_of(draws.stride.1);
        Some(Cadence { with_states: draws.with_states && is_due(), ..draws })
    }

    /// Each sweep of `n` steps that the span touches, with the positions that it covers there.
    pub fn sweeps(&self, n: usize) -> impl Iterator<Item = (u64, Range<u32>)> + use<> {
        let (n, Range { start, end }) = (n as u64, self.steps.clone());
        let sweeps = if start < end { start / n..end.div_ceil(n) } else { 0..0 };
        sweeps.map(move |sweep| {
            (sweep, start.saturating_sub(sweep * n) as u32..(end - sweep * n).min(n) as u32)
        })
    }

    /// The random bits of the chain's step number `index`, where a sweep has `n`.
    pub(crate) fn step(&self, index: u64, n: usize) -> Step {
        self.key.sweep(index / n as u64).step((index % n as u64) as u32)
    }

    /// Its steps in windows, which end with each sweep and at each multiple of `len` within one.
    pub(crate) fn windows(&self, n: usize, len: usize) -> impl Iterator<Item = Window> + use<> {
        let (chain, len) = (self.key, len as u32);
        self.sweeps(n).flat_map(move |(sweep, Range { start, end })| {
            let (key, cut) = (chain.sweep(sweep), move |number: u32| (number * len).clamp(start, end));
            (start / len..end.div_ceil(len)).map(move |number| Window {
                sweep,
                key,
                positions: cut(number)..cut(number + 1),
            })
        })
    }
}

/// How the updates fared that met an unresolved earlier update of a neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Contention {
    /// The contested updates that were resolved without knowing all of the neighbours' outcomes.
    pub resolved_in_advance: u64,
    /// The contested updates that waited for a neighbour's outcome.
    pub waits: u64,
}

impl AddAssign for Contention {
    fn add_assign(&mut self, other: Self) {
        self.resolved_in_advance += other.resolved_in_advance;
        self.waits += other.waits;
    }
}

/// What happened in one span.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    /// The tally of each draw.
    pub tallies: Vec<Tally>,
    /// The draws' states one after another, if they were asked for.
    pub values: Vec<Value>,
    /// The contested updates.
    pub contention: Contention,
}

impl Record {
    /// Adds a `draw`, with its `state` if it asks for that.
    pub(crate) fn add(&mut self, draw: Cadence, tally: Tally, state: impl Iterator<Item = Value>) {
        self.tallies.push(tally);
        if draw.with_states {
            self.values.extend(state);
        }
    }

    /// Joins the records of `parts`, whose ranges of vertices follow each other. Each comes with its range's length.
    pub(crate) fn join(parts: &[(Self, usize)]) -> Self {
        let (draws, mut whole) = (parts[0].0.tallies.len(), Self::default());
        whole.tallies.resize(draws, Tally::default());
        whole.values.reserve_exact(parts.iter().map(|(part, _)| part.values.len()).sum());
        for (part, _) in parts {
            whole.tallies.iter_mut().zip(&part.tallies).for_each(|(total, &tally)| *total += tally);
            whole.contention += part.contention;
        }
        for draw in 0..draws {
            let states = parts.iter().filter_map(|(part, len)| part.values.get(draw * len..(draw + 1) * len));
            states.for_each(|state| whole.values.extend_from_slice(state));
        }
        whole
    }
}

/// Holds the states of some chains, and advances them.
pub trait Runner: Send + Sync {
    /// Runs a span of every chain.
    fn run(&mut self, spans: &[Span]) -> Result<Vec<Record>>;

    /// What each worker of a sharded chain did in the last run.
    fn loads(&self) -> &[Load] {
        &[]
    }

    /// Takes another model with the same edges, if that is of its own type and needs no new tables.
    fn set_model(&mut self, _model: &dyn Any) -> bool {
        false
    }

    /// The present tally of one of its chains, if it can take that without the whole state.
    fn tally(&self, _chain: usize) -> Option<Tally> {
        None
    }

    /// The present state of one of its chains.
    fn state(&self, chain: usize) -> Vec<Value>;

    /// Puts one of its chains in `state`, and keeps its threads and tables.
    fn set_state(&mut self, chain: usize, state: &[Value]) -> Result<()>;

    /// The states of all its `chains`. A runner that interleaves chains is quicker at that than at one after another.
    fn states(&self, chains: usize) -> Vec<Vec<Value>> {
        (0..chains).map(|chain| self.state(chain)).collect()
    }

    /// Puts all of the runner's chains in `states`.
    fn set_states(&mut self, states: &[Vec<Value>]) -> Result<()> {
        states.iter().enumerate().try_for_each(|(chain, state)| self.set_state(chain, state))
    }
}
