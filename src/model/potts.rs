//! The Potts model.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::AtomicU16;

use super::exchanging::{Exchanging, sum_around};
use super::local::{count, times_beta};
use super::{
    Bounds, Cell, Cells, Distribution, Fingerprint, FixedPoint, Heat, Kind, Known, LocalModel,
    NeighborBounds, Observables, SoftEnergy, Tally, Temperature, Value, check_beta, check_colors,
};
use crate::error::Result;
use crate::graph::Graph;

/// Colours `0..q` with probability proportional to `exp(-beta E)`, where `E = -sum w [s = s']`.
///
/// ```
/// use foresample::{Graph, Model, Potts};
///
/// let path = Potts::new(Graph::grid(&[3])?, 4, 1.0)?;
/// assert_eq!(Model::from(path).observe(&[3, 3, 0])?.energy, Some(-1.0));
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Potts {
    pub(crate) graph: Graph,
    pub(crate) colors: Value,
    pub(crate) beta: f64,
    pub(crate) grid: FixedPoint,
}

impl Potts {
    /// The model on `graph` with 1 to 16384 `colors`, at inverse temperature `beta`.
    pub fn new(graph: Graph, colors: usize, beta: f64) -> Result<Self> {
        check_beta(beta)?;
        Ok(Self { colors: check_colors(colors)?, beta, grid: FixedPoint::new(&graph, 0.0), graph })
    }

    /// Whether no edge favours ends that differ.
    pub(crate) fn is_attractive(&self) -> bool {
        self.beta >= 0.0 && self.graph.weights().is_none_or(|all| all.iter().all(|&weight| weight >= 0.0))
    }
}

impl Distribution for Potts {
    fn name(&self) -> &'static str {
        "potts"
    }

    fn temperature(&self) -> Temperature {
        Temperature::Beta(self.beta)
    }

    fn at_beta(&self, beta: f64) -> Result<Kind> {
        Ok(Kind::Potts(Self { beta, ..self.clone() }))
    }

    fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        SoftEnergy::new(self.grid.energy(tally), tally)
    }

    fn observables(&self, tally: Tally) -> Observables {
        Observables { energy: Some(self.grid.energy(tally)), ..Observables::default() }
    }

    fn spreads(&self, vertex: usize) -> impl Iterator<Item = f64> {
        self.graph.neighbors(vertex).map(|(_, weight)| weight.abs())
    }

    fn fingerprint(&self, _: &mut Fingerprint) {}

    fn part(&self, held: Range<usize>) -> Result<Self> {
        Ok(Self { graph: self.graph.part(held)?, ..*self })
    }
}

impl LocalModel for Potts {
    type Slot = AtomicU16;

    #[inline(always)]
    fn graph(&self) -> &Graph {
        &self.graph
    }

    #[inline(always)]
    fn domain(&self, _vertex: usize) -> Value {
        self.colors
    }

    fn set_heat(&mut self, heat: Heat) {
        self.beta = heat.beta;
    }

    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64> {
        let (mut gain, mut flags) = (0.0, C::Cell::default());
        for (other, weight) in self.graph.neighbors(vertex) {
            let cell = cells.at(other);
            gain += weight * f64::from(i32::from(cell.value() == to) - i32::from(cell.value() == from));
            flags = flags | cell;
        }
        (!flags.is_pending()).then(|| times_beta(self.beta, gain))
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        let mut gain = Bounds::default();
        for (other, weight) in self.graph.neighbors(vertex) {
            match (around.has(other, to), around.has(other, from)) {
                (has_to, Known::No) => gain.add_either(has_to, weight, 0.0),
                (Known::No, has_from) => gain.add_either(has_from, -weight, 0.0),
                _ => gain.add_either(Known::Maybe, weight, -weight),
            }
        }
        gain.map(|gain| times_beta(self.beta, gain))
    }

    #[inline]
    fn scores<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, scores: &mut [f64]) -> bool {
        scores.fill(0.0);
        let mut flags = C::Cell::default();
        for (other, weight) in self.graph.neighbors(vertex) {
            scores[usize::from(cells.at(other).value())] += self.beta.signum() * weight;
            flags = flags | cells.at(other);
        }
        !flags.is_pending()
    }

    fn score_bounds(&self, vertex: usize, _from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        scores.fill(Bounds::default());
        for (other, weight) in self.graph.neighbors(vertex) {
            let term = self.beta.signum() * weight;
            match around.settled(other) {
                Some(color) => scores[usize::from(color)].add_either(Known::Yes, term, 0.0),
                None => scores.iter_mut().for_each(|score| score.add_either(Known::Maybe, term, 0.0)),
            }
        }
    }

    #[inline(always)]
    fn scale(&self, difference: f64) -> f64 {
        times_beta(self.beta.abs(), difference)
    }

    #[inline(always)]
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let color = cells.at(vertex).value();
        if !self.graph.is_weighted() {
            let alike = count(self.graph.row(vertex), color, cells).unwrap_or(0);
            return Tally { energy: -self.grid.fix(1.0) * i64::from(alike), ..Tally::default() };
        }
        let term = |(other, weight): (usize, f64)| {
            select_unpredictable(cells.at(other).value() == color, -self.grid.fix(weight), 0)
        };
        Tally { energy: self.graph.neighbors(vertex).map(term).sum(), ..Tally::default() }
    }
}

impl Exchanging for Potts {
    #[inline(always)]
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64 {
        let (from, to) = (state[u], state[v]);
        let gain = |other: usize| i32::from(state[other] == to) - i32::from(state[other] == from);
        times_beta(self.beta, sum_around(&self.graph, u, v, gain) - sum_around(&self.graph, v, u, gain))
    }
}
