//! Observables as sums of integers, so that they do not depend on how the vertices are split.

use std::iter::Sum;
use std::ops::AddAssign;

use crate::graph::Graph;

/// What some vertices add to the observables. An edge is counted from both of its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Tally {
    /// Twice the energy, in the model's [`FixedPoint`]. A custom model has a number that rises with its energy.
    pub energy: i64,
    /// The vertices whose value is 1, or 0 in a model without an energy or an occupancy.
    pub ones: i64,
    /// Twice the number of broken hard constraints.
    pub violations: i64,
}

/// Turns the bits of a float into an integer that rises with it, and such an integer back into the bits.
fn in_order(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

impl Tally {
    /// The tally of a whole state whose `energy` is not on a grid. Such tallies can be compared, but not added.
    pub(crate) fn with_whole_energy(self, energy: f64) -> Self {
        Self { energy: in_order((energy + 0.0).to_bits() as i64), ..self }
    }

    /// The energy that such a tally was given.
    pub(crate) fn whole_energy(self) -> f64 {
        f64::from_bits(in_order(self.energy) as u64)
    }

    /// The hard constraints that a whole state with this tally breaks.
    pub(crate) fn broken(self) -> u64 {
        self.violations as u64 / 2
    }
}

impl AddAssign for Tally {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.energy = self.energy.wrapping_add(other.energy);
        self.ones += other.ones;
        self.violations += other.violations;
    }
}

impl Sum for Tally {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(tallies: I) -> Self {
        let mut total = Self::default();
        tallies.for_each(|tally| total += tally);
        total
    }
}

/// The finest grid of a power of two on which twice a model's energy fits 63 bits. Integer weights lie on
/// it exactly, and any other is off by less than 2^-59 of the sum of all magnitudes.
#[derive(Clone, Copy, Debug)]
pub struct FixedPoint {
    per_unit: f64,
}

impl FixedPoint {
    /// The grid for the weights of `graph` and further terms whose magnitudes add to `others`.
    pub fn new(graph: &Graph, others: f64) -> Self {
        // The order of the sum matters only if that is close to a power of two. Any other order is much quicker.
        if let Some(weights) = graph.weights().filter(|_| graph.is_whole()) {
            let (mut sums, (eights, rest)) = ([0.0; 8], weights.as_chunks::<8>());
            eights.iter().for_each(|eight| (0..8).for_each(|at| sums[at] += eight[at].abs()));
            let rough = sums.iter().chain(rest).map(|sum| sum.abs()).sum::<f64>() / 2.0 + others;
            let [low, high] = [1.0 - 1e-5, 1.0 + 1e-5].map(|factor| Self::for_sum(factor * rough));
            if low.per_unit == high.per_unit {
                return low;
            }
        }
        let magnitudes = || graph.edges().map(|(_, _, weight)| weight.abs()).sum();
        let weights = if graph.is_weighted() { magnitudes() } else { graph.edge_count() as f64 };
        Self::for_sum(weights + others)
    }

    /// The grid for terms whose magnitudes add to `sum`.
    pub fn for_sum(sum: f64) -> Self {
        let (_, exponent) = libm::frexp(sum);
        Self { per_unit: libm::ldexp(1.0, (60 - exponent).min(1000)) }
    }

    /// A term of the energy on the grid.
    #[inline(always)]
    pub fn fix(self, term: f64) -> i64 {
        (term * self.per_unit) as i64
    }

    /// The energy that a whole state's tally stands for.
    pub fn energy(self, tally: Tally) -> f64 {
        tally.energy as f64 / self.per_unit / 2.0
    }
}

/// What is measured of one state. A field is `None` where the model has no such quantity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Observables {
    /// The total energy.
    pub energy: Option<f64>,
    /// The mean spin.
    pub magnetization: Option<f64>,
    /// The share of the variables that are 1, in a hardcore model or a QUBO.
    pub occupancy: Option<f64>,
    /// The share of the variables that have their first value, in a colouring or a custom model. It gives those
    /// something to judge convergence by.
    pub first_value: Option<f64>,
    /// The total weight of the edges whose ends differ, for max-cut.
    pub cut: Option<f64>,
    /// For Potts, `(q f - 1) / (q - 1)`, where `f` is the share of the commonest colour. This and the next two are read
    /// from whole states, which only a [`Job`](crate::job::Job) does, and in a large model not for every draw.
    pub order: Option<f64>,
    /// The size of the mean spin, with the spins of one sublattice reversed.
    pub staggered_magnetization: Option<f64>,
    /// For each second chain, the mean product of its spins with those of the chain before. Without a field, its size.
    pub overlap: Option<f64>,
    /// The number of hard constraints that the state breaks. Above zero, the state is not a sample of the
    /// model: the chain started outside it and has not yet found its way in.
    pub violations: u64,
}

impl Observables {
    /// What the output calls the observables and the quantities of a scan. A custom model's own must have other names.
    pub(super) const NAMES: [&str; 13] = [
        "energy",
        "cut",
        "magnetization",
        "abs_magnetization",
        "occupancy",
        "first_value",
        "order",
        "staggered_magnetization",
        "overlap",
        "specific_heat",
        "susceptibility",
        "binder",
        "correlation_length",
    ];

    /// For a model of tables, in which a state that breaks a constraint has an infinite energy.
    pub(super) fn of_tables(energy: f64, tally: Tally) -> Self {
        let energy = Some(if tally.broken() > 0 { f64::INFINITY } else { energy });
        Self { energy, violations: tally.broken(), ..Self::default() }
    }
}
