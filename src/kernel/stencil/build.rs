//! Builds a stencil from an Ising model.

use std::ops::Range;

use super::{BATCH_ROWS, Batch, Extra, Segment, Shape, Stencil, place};
use crate::graph::{Graph, SweepOrder};
use crate::kernel::{LANES, Row, Weight, lanes_in};
use crate::model::Ising;

/// A row is gathered if it has more diagonals than this many for each neighbour of a lane, or than the limit.
/// Up to there a diagonal, which costs one load, is worth the memory of its weights.
const DIAGONALS_PER_NEIGHBOR: usize = 8;
const MOST_DIAGONALS: usize = 64;
/// The rows that [`estimate_nanos`] looks at.
const SAMPLED_ROWS: usize = 16;

/// What a stencil sums.
pub struct Terms<'a> {
    pub model: &'a Ising,
    pub order: &'a SweepOrder,
    /// Whether a vertex belongs to the shard.
    pub owns: &'a dyn Fn(usize) -> bool,
    /// Whether the shard owns every vertex.
    pub is_alone: bool,
    /// Whether each edge is summed only at its later end.
    pub once: bool,
}

/// One row's neighbours, lane by lane, and the diagonals that they lie on.
#[derive(Default)]
struct Draft {
    bases: Row<i64>,
    /// Each neighbour's place, and twice its weight.
    neighbors: [Vec<(u32, i64)>; LANES],
    offsets: Vec<isize>,
    has_ghosts: bool,
}

impl Draft {
    fn fill(&mut self, terms: &Terms, round: impl Fn(f64) -> i64, start: u32, lanes: u32) {
        let Terms { model, order, .. } = terms;
        self.neighbors.iter_mut().for_each(Vec::clear);
        self.bases = Row::default();
        for lane in lanes_in(lanes) {
            let position = start + lane as u32;
            let vertex = order.vertices[position as usize] as usize;
            self.bases.0[lane] = round(model.field(vertex));
            for (other, weight) in model.graph.neighbors(vertex) {
                self.has_ghosts |= !terms.is_alone && !(terms.owns)(other);
                if !terms.once || order.positions[other] < position {
                    let weight = round(model.sign * weight);
                    self.bases.0[lane] -= weight;
                    self.neighbors[lane].push((place(order.positions[other]) as u32, 2 * weight));
                }
            }
        }
    }

    /// Lists the diagonals of the row at `start`, unless there are too many.
    fn find_diagonals(&mut self, start: u32) -> bool {
        let degree = self.neighbors.iter().map(Vec::len).max().unwrap_or(0);
        self.offsets.clear();
        for (lane, neighbors) in self.neighbors.iter().enumerate() {
            for &(other, _) in neighbors {
                let offset = other as isize - (place(start) + lane) as isize;
                if !self.offsets.contains(&offset) {
                    if self.offsets.len() >= MOST_DIAGONALS.min(DIAGONALS_PER_NEIGHBOR * degree) {
                        return false;
                    }
                    self.offsets.push(offset);
                }
            }
        }
        true
    }

    /// The terms of a gathered row: as many as half of the lanes can fill.
    fn gathers(&self) -> usize {
        let mut degrees = self.neighbors.each_ref().map(Vec::len);
        *degrees.select_nth_unstable(LANES / 2).1
    }

    /// The weight of every neighbour, if they are all alike and fill every diagonal.
    fn common_weight(&self) -> Option<i64> {
        let weight = self.neighbors[0].first().map_or(0, |&(_, weight)| weight);
        let is_alike = |neighbors: &Vec<(u32, i64)>| {
            neighbors.len() == self.offsets.len() && neighbors.iter().all(|&(_, other)| other == weight)
        };
        self.neighbors.iter().all(is_alike).then_some(weight)
    }
}

impl<W: Weight> Stencil<W> {
    /// The stencil of `terms`, each of which `round` turns into an integer.
    pub fn new(terms: &Terms, round: impl Fn(f64) -> i64 + Copy) -> Self {
        const BATCH: u32 = (BATCH_ROWS * LANES) as u32;
        let (mut stencil, mut draft) = (Self::default(), Draft::default());
        for class in terms.order.class_starts.windows(2) {
            for block in class[0] / BATCH..class[1].div_ceil(BATCH) {
                let positions = class[0].max(block * BATCH)..class[1].min((block + 1) * BATCH);
                stencil.add_batch(terms, round, positions, &mut draft);
            }
        }
        stencil
    }

    fn add_batch(
        &mut self,
        terms: &Terms,
        round: impl Fn(f64) -> i64 + Copy,
        within: Range<u32>,
        draft: &mut Draft,
    ) {
        let is_own = |position: &u32| {
            within.contains(position)
                && (terms.is_alone || (terms.owns)(terms.order.vertices[*position as usize] as usize))
        };
        let (Some(first), Some(last)) = (within.clone().find(is_own), within.clone().rfind(is_own)) else {
            return;
        };
        let (lanes, segments) = (self.lanes.len(), self.segments.len());
        let mut batch = Batch { positions: first..last + 1, has_ghosts: false, lanes: 0..0, segments: 0..0 };
        draft.has_ghosts = false;
        for start in (batch.start()..=last).step_by(LANES) {
            let own = (0..LANES as u32).fold(0, |own, lane| own | u32::from(is_own(&(start + lane))) << lane);
            self.lanes.push(own);
            draft.fill(terms, round, start, own);
            if draft.find_diagonals(start) {
                self.add_diagonals(draft, start, self.segments.len() > segments);
            } else {
                self.add_gathered(draft);
            }
        }
        if self.lanes[lanes..].iter().all(|&own| own == u32::MAX) {
            self.lanes.truncate(lanes);
        }
        (batch.lanes, batch.segments) = (lanes..self.lanes.len(), segments..self.segments.len());
        self.batches.push(Batch { has_ghosts: draft.has_ghosts, ..batch });
    }

    fn add_diagonals(&mut self, draft: &Draft, start: u32, may_extend: bool) {
        let base = Row(draft.bases.0.map(W::wrap));
        let shape = draft.common_weight().map_or(Shape::Diagonals, |weight| Shape::Even(W::wrap(weight)));
        let (weights, is_even) = (self.weights.len(), shape != Shape::Diagonals);
        let last = self.segments.last_mut().filter(|last| {
            may_extend
                && last.shape == shape
                && self.offsets[last.terms.clone()] == draft.offsets
                && (!is_even || self.weights[last.weights] == base)
        });
        if let Some(last) = last {
            last.rows += 1;
            if is_even {
                return;
            }
        } else {
            let terms = self.offsets.len()..self.offsets.len() + draft.offsets.len();
            self.offsets.extend(&draft.offsets);
            self.segments.push(Segment { rows: 1, weights, terms, shape });
        }
        self.weights.push(base);
        if !is_even {
            self.weights.resize(weights + 1 + draft.offsets.len(), Row::default());
            for (lane, neighbors) in draft.neighbors.iter().enumerate() {
                for &(other, weight) in neighbors {
                    let offset = other as isize - (place(start) + lane) as isize;
                    let term = draft.offsets.iter().position(|&listed| listed == offset);
                    self.weights[weights + 1 + term.expect("a listed diagonal")].0[lane] = W::wrap(weight);
                }
            }
        }
    }

    fn add_gathered(&mut self, draft: &Draft) {
        let (weights, gathers, extras) = (self.weights.len(), self.gathers.len(), self.extras.len());
        self.weights.push(Row(draft.bases.0.map(W::wrap)));
        let width = draft.gathers();
        for term in 0..width {
            // A lane without this term reads the padding.
            let neighbors =
                draft.neighbors.each_ref().map(|neighbors| neighbors.get(term).copied().unwrap_or((0, 0)));
            self.gathers.push(neighbors.map(|(place, _)| place));
            self.weights.push(Row(neighbors.map(|(_, weight)| W::wrap(weight))));
        }
        for (neighbors, lane) in draft.neighbors.iter().zip(0..) {
            let rest = neighbors.iter().skip(width);
            self.extras.extend(rest.map(|&(place, weight)| Extra { place, lane, weight: W::wrap(weight) }));
        }
        let shape = Shape::Gathered(extras..self.extras.len());
        self.segments.push(Segment { rows: 1, weights, terms: gathers..self.gathers.len(), shape });
    }
}

/// Roughly the nanoseconds that a stencil would take for an update, judged from a few rows.
pub fn estimate_nanos(model: &Ising, order: &SweepOrder) -> f64 {
    let graph: &Graph = &model.graph;
    let (n, mut draft) = (graph.vertex_count(), Draft::default());
    let terms = Terms { model, order, owns: &|_| true, is_alone: true, once: false };
    let rows = (0..n).step_by(n.div_ceil(SAMPLED_ROWS).next_multiple_of(LANES));
    let fields = rows.clone().map(|start| {
        draft.fill(&terms, |_| 0, start as u32, u32::MAX >> LANES.saturating_sub(n - start));
        let neighbors: usize = draft.neighbors.iter().map(Vec::len).sum();
        if draft.find_diagonals(start as u32) { draft.offsets.len() as f64 } else { 0.5 * neighbors as f64 }
    });
    let per_row = 8.0 + fields.sum::<f64>() / rows.len() as f64;
    (per_row * n.div_ceil(LANES) as f64 + 60.0 * (order.class_starts.len() - 1) as f64) / n as f64
}
