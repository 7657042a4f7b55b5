//! What an engine is asked to do, and what it hands back.

use std::any::Any;
use std::ops::{AddAssign, Range};

use serde::{Deserialize, Serialize};

use crate::chain::{ChainKey, Order, Round, Rule};
use crate::error::Result;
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
    /// Whether its chains are the rungs of ladders, which differ in temperature and stop after every sweep.
    pub is_tempered: bool,
}

impl<M> Process<M> {
    /// The same rule and schedule on `model`.
    pub fn on<N>(&self, model: N) -> Process<N> {
        Process { model, rule: self.rule, order: self.order.clone(), is_tempered: self.is_tempered }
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
    /// Or else the temperature of its rung.
    pub rung: Option<Heat>,
}

impl Span {
    /// With this limit, a step counted from the start of the span's first sweep fits 32 bits.
    pub const MOST_STEPS: u64 = 1 << 30;

    /// The temperature of `sweep`, if it is not the model's own.
    pub fn heat(&self, sweep: u64) -> Option<Heat> {
        self.round.as_ref().map(|round| Heat::at(round.beta(sweep))).or(self.rung)
    }

    /// The cadence, if it asks for a draw at the end of `sweep`.
    pub fn draw_after(&self, sweep: u64) -> Option<Cadence> {
        self.draws.filter(|draws| sweep >= draws.first && (sweep - draws.first).is_multiple_of(draws.every))
    }

    /// Each sweep of `n` steps that the span touches, with the positions that it covers there.
    pub fn sweeps(&self, n: usize) -> impl Iterator<Item = (u64, Range<u32>)> + use<> {
        let (n, Range { start, end }) = (n as u64, self.steps.clone());
        let sweeps = if start < end { start / n..end.div_ceil(n) } else { 0..0 };
        sweeps.map(move |sweep| {
            (sweep, start.saturating_sub(sweep * n) as u32..(end - sweep * n).min(n) as u32)
        })
    }
}

/// One span for each chain of a runner.
pub type Job<'a> = &'a [Span];

/// How the updates fared that met an unresolved earlier update of a neighbour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Contention {
    /// Those that were resolved all the same.
    pub resolved_in_advance: u64,
    /// Those that had to wait.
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
    /// One for each draw.
    pub tallies: Vec<Tally>,
    /// The draws' states one after another, if they were asked for.
    pub values: Vec<Value>,
    /// The contested updates.
    pub contention: Contention,
}

impl Record {
    /// Joins the records of parts of the vertices. `scatter` gets a part's number and values, and all the states.
    pub(crate) fn join(parts: Vec<Self>, scatter: impl Fn(usize, &[Value], &mut [Value])) -> Self {
        let mut whole = Self::default();
        whole.tallies.resize(parts[0].tallies.len(), Default::default());
        whole.values.resize(parts.iter().map(|part| part.values.len()).sum(), 0);
        for (number, part) in parts.into_iter().enumerate() {
            whole.tallies.iter_mut().zip(part.tallies).for_each(|(total, tally)| *total += tally);
            whole.contention += part.contention;
            scatter(number, &part.values, &mut whole.values);
        }
        whole
    }
}

/// Holds the states of some chains, and advances them.
pub trait Runner: Send + Sync {
    /// Runs a span of every chain.
    fn run(&mut self, job: Job) -> Result<Vec<Record>>;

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
}
