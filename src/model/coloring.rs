//! Uniform proper colourings.

use std::ops::Range;
use std::sync::atomic::AtomicU16;

use super::exchanging::{Exchanging, count_around};
use super::local::{count, times_beta};
use super::{
    Bounds, Cell, Cells, Distribution, Fingerprint, Heat, Kind, Known, LocalModel, NeighborBounds,
    Observables, Potts, SoftEnergy, Tally, Temperature, Value, check_colors,
};
use crate::error::Result;
use crate::graph::Graph;

/// The uniform distribution over the colourings in which no edge has one colour at both ends.
///
/// The graph's weights play no part. With fewer than `max_degree + 2` colours a chain may not reach every
/// colouring, and [`Sampler::warnings`](crate::Sampler::warnings) says so.
///
/// The energy of a state is its number of conflicts, which are edges with one colour at both ends.
/// [`Model::with_beta`](crate::Model::with_beta) gives the Potts model with that energy, and annealing looks for the
/// fewest conflicts, however few the colours are.
///
/// ```
/// use foresample::{Coloring, Graph, Model, Sampler};
///
/// let model = Model::from(Coloring::new(Graph::torus(&[6, 6])?, 7)?);
/// let mut sampler = Sampler::builder(&model).seed(1).build()?;
/// sampler.run(10)?;
/// assert_eq!(model.observe(sampler.state())?.violations, 0);
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Coloring {
    pub(crate) graph: Graph,
    pub(crate) colors: Value,
    /// What a conflict takes from the log weight. It is finite only on the hot rungs of tempering.
    penalty: f64,
}

impl Coloring {
    /// The model on `graph` with 1 to 16384 `colors`.
    pub fn new(graph: Graph, colors: usize) -> Result<Self> {
        Ok(Self { graph, colors: check_colors(colors)?, penalty: f64::INFINITY })
    }
}

impl Distribution for Coloring {
    fn name(&self) -> &'static str {
        "coloring"
    }

    /// A proper colouring has no energy, so any beta describes the model. A ladder softens it by the penalty alone.
    fn temperature(&self) -> Temperature {
        Temperature::Implied(1.0)
    }

    fn at_beta(&self, beta: f64) -> Result<Kind> {
        Ok(Kind::Potts(Potts::new(self.graph.whole()?.unweighted().scaled(-1.0)?, self.colors.into(), beta)?))
    }

    fn soft_energy(&self, tally: Tally) -> SoftEnergy {
        SoftEnergy::new(0.0, tally)
    }

    fn observables(&self, tally: Tally) -> Observables {
        let first_value = Some(tally.ones as f64 / self.graph.vertex_count() as f64);
        Observables { first_value, violations: tally.broken(), ..Observables::default() }
    }

    fn spreads(&self, _vertex: usize) -> impl Iterator<Item = f64> {
        std::iter::empty()
    }

    fn fingerprint(&self, _: &mut Fingerprint) {}

    fn part(&self, held: Range<usize>) -> Result<Self> {
        Ok(Self { graph: self.graph.part(held)?, ..*self })
    }
}

impl LocalModel for Coloring {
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
        self.penalty = heat.penalty;
    }

    /// The paper's filter looks only at the new colour. A finite penalty is also refunded for the old one's conflicts.
    #[inline(always)]
    fn log_ratio<C: Cells + ?Sized>(&self, vertex: usize, from: Value, to: Value, cells: &C) -> Option<f64> {
        let row = self.graph.row(vertex);
        let mended = if self.penalty.is_finite() { count(row, from, cells)? } else { 0 };
        Some(times_beta(self.penalty, f64::from(mended) - f64::from(count(row, to, cells)?)))
    }

    fn log_ratio_bounds(
        &self,
        vertex: usize,
        from: Value,
        to: Value,
        around: &impl NeighborBounds,
    ) -> Bounds {
        let row = self.graph.row(vertex);
        let mended = if self.penalty.is_finite() { around.count(row, from) } else { Bounds::default() };
        let made = around.count(row, to);
        Bounds { low: mended.low - made.high, high: mended.high - made.low }
            .map(|net| times_beta(self.penalty, net))
    }

    #[inline]
    fn scores<C: Cells + ?Sized>(&self, vertex: usize, cells: &C, scores: &mut [f64]) -> bool {
        scores.fill(0.0);
        let mut flags = C::Cell::default();
        for &other in self.graph.row(vertex) {
            let cell = cells.at(other as usize);
            scores[usize::from(cell.value())] -= self.penalty;
            flags = flags | cell;
        }
        !flags.is_pending()
    }

    fn score_bounds(&self, vertex: usize, _from: Value, around: &impl NeighborBounds, scores: &mut [Bounds]) {
        let colors = || self.graph.row(vertex).iter().map(|&other| around.settled(other as usize));
        let low = if colors().all(|color| color.is_some()) { 0.0 } else { f64::NEG_INFINITY };
        scores.fill(Bounds { low, high: 0.0 });
        colors()
            .flatten()
            .for_each(|color| scores[usize::from(color)].add_either(Known::Yes, -self.penalty, 0.0));
    }

    fn sure_score(&self, vertex: usize, color: Value, around: &impl NeighborBounds) -> Option<f64> {
        let may_clash = |(other, _)| around.may_draw(other, color, self.graph.most_neighbors(other));
        (self.penalty.is_infinite() && !self.graph.neighbors(vertex).any(may_clash)).then_some(0.0)
    }

    #[inline(always)]
    fn tally<C: Cells + ?Sized>(&self, vertex: usize, cells: &C) -> Tally {
        let clashes = count(self.graph.row(vertex), cells.at(vertex).value(), cells).unwrap_or(0);
        Tally { energy: 0, ones: (cells.at(vertex).value() == 0).into(), violations: clashes.into() }
    }
}

impl Exchanging for Coloring {
    #[inline(always)]
    fn log_ratio_of_exchange(&self, u: usize, v: usize, state: &mut [Value]) -> f64 {
        let (from, to) = (state[u], state[v]);
        let mended = |other: usize| i32::from(state[other] == from) - i32::from(state[other] == to);
        let net = count_around(&self.graph, u, v, mended) - count_around(&self.graph, v, u, mended);
        times_beta(self.penalty, net.into())
    }
}
