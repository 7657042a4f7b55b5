//! The hardcore model: weighted independent sets.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::AtomicU8;

use super::exchanging::{Exchanging, count_around};
use super::local::{count, times_beta};
use super::{
    Bounds, Cell, Cells, Distribution, Fingerprint, Heat, Kind, LocalModel, Model, NeighborBounds,
    Observables, Quadratic, SoftEnergy, Tally, Temperature, Value,
};
use crate::error::{Result, require};
use crate::graph::Graph;

/// What an edge with both ends occupied adds to the energy. Above 1, emptying either end lowers the energy, so every
/// local minimum is an independent set.
const ENERGY_OF_CLASH: f64 = 2.0;

/// Independent sets, with probability proportional to `fugacity ^ size`. Value 1 is an occupied vertex.
///
/// The graph's weights play no part. The energy of a set is minus its size, so beta is the logarithm of the fugacity.
/// [`Model::with_beta`] gives the model in those terms, and annealing looks for a large independent set.
///
/// ```
/// use foresample::{Graph, Hardcore, Model};
///
/// let model = Model::from(Hardcore::new(Graph::grid(&[4])?, 1.5)?);
/// assert_eq!(model.observe(&[1, 0, 0, 1])?.occupancy, Some(0.5));
/// assert_eq!(model.observe(&[1, 1, 0, 0])?.violations, 1);
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Hardcore {
    pub(crate) graph: Graph,
    pub(crate) log_fugacity: f64,
    /// The largest `u` that proposes an empty vertex.
    pub(crate) last_empty: u64,
    /// What an edge with both ends occupied takes from the log weight. It is finite only on the hot rungs of tempering.
    penalty: f64,
    /// Whether it was given by its beta, and so reports its energy.
    has_beta: bool,
}

impl Hardcore {
    /// The model on `graph`. The fugacity must be finite and not negative.
    pub fn new(graph: Graph, fugacity: f64) -> Result<Self> {
        require!(
            fugacity >= 0.0 && fugacity.is_finite(),
            "the fugacity is {fugacity}: it must be a finite number, 0 or more"
        );
        let (log_fugacity, last_empty) = (libm::log(fugacity), last_empty(fugacity));
        Ok(Self { graph, log_fugacity, last_empty, penalty: f64::INFINITY, has_beta: false })
    }

    /// The QUBO with the same energy. Its chains may pass through clashes, and so move on where this model's would freeze.
    pub(super) fn as_qubo(&self) -> Result<Model> {
        let mut terms = Quadratic::binary(self.graph.vertex_count())?;
        (0..terms.variables()).try_for_each(|vertex| terms.add_linear(vertex, -1.0).map(drop))?;
        self.graph.edges().try_for_each(|(u, v, _)| terms.add_quadratic(u, v, ENERGY_OF_CLASH).map(drop))?;
        terms.build(1.0)
    }

    /// The log ratio of a move to `to` beside this many `occupied` neighbours.
    #[inline(always)]
    pub(crate) fn ratio(&self, to: Value, occupied: f64) -> f64 {
        times_beta(select_unpredictable(to == 1, -self.penalty, self.penalty), occupied)
    }
}

fn last_empty(fugacity: f64) -> u64 {
    // The cast saturates, so a fugacity of 0 never proposes an occupied vertex.
    (libm::ldexp(1.0, 64) / (1.0 + fugacity)) as u64
}

impl Distribution for Hardcore {
    fn name(&self) -> &'static str {
        "hardcore"
    }

    fn temperature(&self) -> Temperature {
        if self.has_beta {
            Temperature::Beta(self.log_fugacity)
        } else {
            Temperature::Implied(self.log_fugacity)
        }
    }

    fn at_beta(&self, beta: f64) -> Result<Kind> {
        require!(
            beta.is_finite(),
            "beta is {beta}: for hardcore it is the logarithm of the fugacity, and must be finite"
        );
        let mut model = Self { has_beta: true, ..self.clone() };
        model.set_heat(Heat::at(beta));
        Ok(Kind::Hardcore(model))
    }

    fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        SoftEnergy::new(-tally.ones as f64, tally)
    }

    fn observables(&self, tally: Tally) -> Observables {
        Observables {
            energy: self.has_beta.then(|| ENERGY_OF_CLASH * tally.broken() as f64 - tally.ones as f64),
            occupancy: Some(tally.ones as f64 / self.graph.vertex_count() as f64),
            violations: tally.broken(),
            ..Observables::default()
        }
    }

    fn spreads(&self, _vertex: usize) -> impl Iterator<Item = f64> {
        std::iter::once(1.0)
    }

    fn fingerprint(&self, print: &mut Fingerprint) {
        print.add([self.log_fugacity]);
    }

    fn part(&self, held: Range<usize>) -> Result<Self> {
        Ok(Self { graph: self.graph.part(held)?, ..*self })
    }
}

impl LocalModel for Hardcore {
    type Slot = AtomicU8;

    #[inline(always)]
    fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline(always)]
    fn domain(&self, _vertex: usize) -> Value {
        2
    }

    fn set_heat(&mut self, Heat { beta, penalty, .. }: Heat) {
        (self.log_fugacity, self.last_empty, self.penalty) = (beta, last_empty(libm::exp(beta)), penalty);
    }

    #[inline(always)]
    fn propose(&self, _vertex: usize, u: u64) -> Value {
        Value::from(u > self.last_empty)
    }

    #[inline(always)]
    fn log_prior_ratio(&self, _vertex: usize, _from: Value, to: Value) -> f64 {
        select_unpredictable(to == 1, self.log_fugacity, -self.log_fugacity)
    }

    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, _from: Value, to: Value, cells: &C) -> Option<f64> {
        let occupied = count(self.graph.row(vertex), 1, cells)?;
        Some(self.ratio(to, occupied.into()))
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        _from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        around.count(self.graph.row(vertex), 1).map(|occupied| self.ratio(to, occupied))
    }

    #[inline(always)]
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let ones = i64::from(cells.at(vertex).value());
        let occupied = count(self.graph.row(vertex), 1, cells).unwrap_or(0);
        Tally { energy: 0, ones, violations: ones * i64::from(occupied) }
    }
}

impl Exchanging for Hardcore {
    #[inline(always)]
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64 {
        let occupied =
            |vertex, partner| count_around(&self.graph, vertex, partner, |other| state[other].into());
        self.ratio(state[v], (occupied(u, v) - occupied(v, u)).into())
    }
}
