//! What the rules and the engines need to know of a model: how one vertex depends on its neighbours.

use super::{Cell, Cells, Slot, Tally, Value};
use crate::graph::Graph;
use crate::random::below;

/// Adding this to a field changes no bit of it, whereas adding 0 would change -0.
pub(super) const NO_FIELD: f64 = -0.0;

/// An interval that surely holds a number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    /// The least that the number can be.
    pub low: f64,
    /// The most that the number can be.
    pub high: f64,
}

impl Bounds {
    /// A number that is known.
    #[inline(always)]
    pub fn exactly(number: f64) -> Self {
        Self { low: number, high: number }
    }

    /// Adds a term that is `yes` if `holds`, and `no` otherwise. Rounding is monotone, so bounds that are
    /// summed in the order of the exact sum enclose it.
    #[inline(always)]
    pub fn add_either(&mut self, holds: Known, yes: f64, no: f64) {
        let term = Self::either(holds, yes, no);
        self.low += term.low;
        self.high += term.high;
    }

    /// A number that is `yes` if `holds`, and `no` otherwise.
    #[inline(always)]
    pub fn either(holds: Known, yes: f64, no: f64) -> Self {
        match holds {
            Known::Maybe => Self { low: yes.min(no), high: yes.max(no) },
            _ => Self::exactly(std::hint::select_unpredictable(holds == Known::Yes, yes, no)),
        }
    }

    /// The image under a function that is monotone, in either direction.
    #[inline(always)]
    pub fn map(self, monotone: impl Fn(f64) -> f64) -> Self {
        let (a, b) = (monotone(self.low), monotone(self.high));
        Self { low: a.min(b), high: a.max(b) }
    }
}

/// How hot a chain is run: what annealing, tempering and a protocol change about a model.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Heat {
    /// The inverse temperature.
    pub beta: f64,
    /// What a broken constraint takes from the log weight. A zero also counts as its table's least other entry.
    pub penalty: f64,
    /// A field that is added to that of every spin. It moves the chain, but is no part of a tally. Only the kernels of the
    /// random schedule heed it.
    pub field: f64,
}

impl Heat {
    /// With constraints that are hard.
    pub fn at(beta: f64) -> Self {
        // Adding 0 turns -0 into 0. Kernels divide by beta, and would take minus infinity for the cold.
        Self { beta: beta + 0.0, penalty: f64::INFINITY, field: NO_FIELD }
    }

    /// The penalty as an energy, which beta multiplies.
    pub(super) fn energy_of_penalty(self) -> f64 {
        if self.penalty == 0.0 || self.penalty.is_infinite() {
            self.penalty
        } else {
            self.penalty / self.beta
        }
    }
}

/// What is known of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    /// The condition is false, however the pending updates end.
    No,
    /// The condition depends on a pending update.
    Maybe,
    /// The condition is true, however the pending updates end.
    Yes,
}

impl From<bool> for Known {
    #[inline(always)]
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

/// The states that a vertex's neighbours may be in, while some of their earlier updates are pending.
pub trait NeighborBounds {
    /// Whether `vertex` has `value`.
    fn has(&self, vertex: usize, value: Value) -> Known;

    /// The value of `vertex`, if all of its earlier updates are resolved. Otherwise Gibbs may give it any.
    fn settled(&self, vertex: usize) -> Option<Value>;

    /// Whether `vertex` may have `value` under Gibbs, given that at most `barred` of its values are ruled out
    /// and the rest weigh alike. This looks at the noise of its pending update, so it costs far more than `has`.
    fn may_draw(&self, vertex: usize, value: Value, barred: usize) -> bool;

    /// Bounds on how many of `vertices` have `value`.
    #[inline]
    fn count(&self, vertices: &[u32], value: Value) -> Bounds {
        let (mut surely, mut perhaps) = (0u32, 0u32);
        for known in vertices.iter().map(|&vertex| self.has(vertex as usize, value)) {
            (surely, perhaps) =
                (surely + u32::from(known == Known::Yes), perhaps + u32::from(known != Known::No));
        }
        Bounds { low: surely.into(), high: perhaps.into() }
    }
}

/// The bounds that flags alone give: a pending vertex may have any value.
pub struct Flagged<'a, C: ?Sized>(pub &'a C);

impl<C: Cells + ?Sized> NeighborBounds for Flagged<'_, C> {
    #[inline(always)]
    fn has(&self, vertex: usize, value: Value) -> Known {
        let cell = self.0.at(vertex);
        std::hint::select_unpredictable(cell.is_pending(), Known::Maybe, (cell.value() == value).into())
    }

    #[inline(always)]
    fn settled(&self, vertex: usize) -> Option<Value> {
        Some(self.0.at(vertex)).filter(|cell| !cell.is_pending()).map(Cell::value)
    }

    fn may_draw(&self, vertex: usize, value: Value, _: usize) -> bool {
        self.has(vertex, value) != Known::No
    }
}

/// How Gibbs' rule picks among more than two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pick {
    /// Each value has Gumbel noise added to its log weight, and the greatest sum wins.
    GumbelMax,
    /// One uniform number picks from the running totals of the weights.
    Inversion,
}

/// A model, seen from one vertex.
///
/// The weight of a value at a vertex is its prior times its interaction with the neighbours. Metropolis
/// proposes from the prior, so only the interaction enters its filter.
///
/// Methods that read cells give up when a neighbour is pending. The matching bounds must then enclose what
/// they would have returned, bit for bit, and must close to that number when nothing is in doubt.
pub trait LocalModel: Clone + Send + Sync + 'static {
    /// The narrowest storage that holds every value.
    type Slot: Slot;

    /// How Gibbs' rule picks among more than two values. It is part of the chain's definition.
    const PICK: Pick = Pick::GumbelMax;

    /// Which vertices depend on which.
    fn graph(&self) -> &Graph;

    /// The number of values that `vertex` can take.
    fn domain(&self, vertex: usize) -> Value;

    /// Changes the temperature, and the penalty of a broken constraint.
    fn set_heat(&mut self, heat: Heat);

    /// The prior's quantile at `u / 2^64`.
    #[inline(always)]
    fn propose(&self, vertex: usize, u: u64) -> Value {
        below(u, self.domain(vertex).into()) as Value
    }

    /// The logarithm of the prior of `to` over that of `from`.
    #[inline(always)]
    fn log_prior_ratio(&self, _vertex: usize, _from: Value, _to: Value) -> f64 {
        0.0
    }

    /// The logarithm of the interaction of `to` over that of `from`, where the two differ.
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64>;

    /// Bounds on [`LocalModel::log_ratio`].
    fn log_ratio_bounds(&self, vertex: usize, from: Value, to: Value, around: &impl NeighborBounds)
    -> Bounds;

    /// Writes a score for each value, for Gibbs on more than two values. Returns false if it gave up.
    fn scores<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, scores: &mut [f64]) -> bool {
        let from = cells.at(vertex).value();
        scores.iter_mut().zip(0..).all(|(score, to)| {
            let ratio = if to == from { Some(0.0) } else { self.log_ratio(vertex, from, to, cells) };
            ratio.map(|ratio| *score = ratio + self.log_prior_ratio(vertex, from, to)).is_some()
        })
    }

    /// Bounds on [`LocalModel::scores`], where the vertex now has the value `from`.
    fn score_bounds(&self, vertex: usize, from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        for (score, to) in scores.iter_mut().zip(0..) {
            let ratio =
                if to == from { Bounds::default() } else { self.log_ratio_bounds(vertex, from, to, around) };
            *score = ratio.map(|ratio| ratio + self.log_prior_ratio(vertex, from, to));
        }
    }

    /// The score of `value`, if a closer look than [`LocalModel::score_bounds`] can afford for every value
    /// settles it.
    fn sure_score(&self, _vertex: usize, _value: Value, _outlook: &impl NeighborBounds) -> Option<f64> {
        None
    }

    /// Turns a difference of two scores into the logarithm of a ratio of weights. It never decreases.
    #[inline(always)]
    fn scale(&self, difference: f64) -> f64 {
        difference
    }

    /// The share of `vertex` in the observables. No neighbour is pending.
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally;

    /// Prefetches the entries of large tables that [`LocalModel::tally`] will read for `vertex`.
    #[inline(always)]
    fn prefetch_tally<C: Cells + ?Sized>(&self, _vertex: usize, _cells: &C) {}

    /// Whether the vertices' shares leave something out, such as the energy, so that a tally needs [`LocalModel::complete`].
    fn tallies_whole_states(&self) -> bool {
        false
    }

    /// Adds to the sum of the vertices' shares what only the whole `state` can tell.
    fn complete(&self, tally: Tally, _state: &[Value]) -> Tally {
        tally
    }
}

/// `beta * energy`, where no energy stays none at infinite beta.
#[inline(always)]
pub fn times_beta(beta: f64, energy: f64) -> f64 {
    std::hint::select_unpredictable(energy == 0.0, 0.0, beta * energy)
}

/// `beta * difference` for a difference of two scores. A value that is ruled out stays so at beta 0.
#[inline(always)]
pub fn times_beta_if_finite(beta: f64, difference: f64) -> f64 {
    if difference.is_finite() { times_beta(beta, difference) } else { difference }
}

/// The score `to` less the score `from`. Two values that are both ruled out do not differ.
#[inline(always)]
pub fn gain(from: f64, to: f64) -> f64 {
    if from == to { 0.0 } else { to - from }
}

/// How many of `vertices` have `value`, unless one of them is pending.
#[inline(always)]
pub fn count<C: Cells + ?Sized>(vertices: &[u32], value: Value, cells: &C) -> Option<u32> {
    let (mut count, mut flags) = (0, C::Cell::default());
    for &vertex in vertices {
        let cell = cells.at(vertex as usize);
        count += u32::from(cell.value() == value);
        flags = flags | cell;
    }
    (!flags.is_pending()).then_some(count)
}
