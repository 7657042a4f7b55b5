//! The costs of Potts models and colourings: each neighbour adds to the cost of its own colour alone.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use super::counts::Counts;
use super::{BLOCK, Costs, MOST_COST, Source, Traits, Vector, held_vertices};
use crate::graph::{Graph, SweepOrder};
use crate::model::{Cells, LocalModel};

/// Single precision adds whole numbers exactly up to this.
const MOST_EXACT: f64 = (1 << f32::MANTISSA_DIGITS) as f64;

pub struct Matches {
    graph: Graph,
    order: Arc<SweepOrder>,
    /// The cost of having the colour of a neighbour, for each unit of the edge's weight.
    cost: f32,
}

impl Matches {
    /// The costs of `model`, in which an edge of `graph` whose ends are alike costs `cost` times its weight. The cost is
    /// 1 or -1, or infinite if the graph has no weights.
    pub fn costs<M: LocalModel>(model: &M, graph: Graph, order: Arc<SweepOrder>, cost: f32) -> Costs {
        let mut traits = vec![Traits::default(); order.vertices.len().div_ceil(BLOCK)];
        for (position, vertex) in held_vertices(model, &order) {
            let Some(vertex) = vertex else { continue };
            let (terms, mut size, mut is_whole) = (graph.row(vertex).len() as f64, 0.0, true);
            for (_, weight) in graph.neighbors(vertex) {
                (size, is_whole) = (size + weight.abs(), is_whole && weight == f64::from(weight as i32));
            }
            // Terms of either sign can cancel, so each rounding of a weight or a sum is relative to their magnitudes.
            let absolute = match size {
                _ if is_whole && size <= MOST_EXACT => 0.0,
                ..=MOST_COST => terms * (size * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE)),
                _ => f64::INFINITY,
            };
            traits[position / BLOCK].set(position % BLOCK, model.domain(vertex), 0, absolute);
        }
        let source = match Counts::new(model, (&graph, &order), cost) {
            Some(counts) => Source::Counts(counts),
            None => Source::Matches(Self { graph, order, cost }),
        };
        Costs { source, traits, pick: M::PICK, has_cuts: false }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, positions: Range<usize>) {
        let held = self.graph.held();
        if let (Some(rows), Some(vertices)) = (self.graph.prefetcher(), self.order.vertices.get(positions)) {
            for vertex in
                vertices.iter().map(|&vertex| vertex as usize).filter(|vertex| held.contains(vertex))
            {
                rows.prefetch(vertex, vertex);
            }
        }
    }

    #[inline(always)]
    pub(super) fn fill<'a>(
        &self,
        updates: impl Iterator<Item = (usize, usize, &'a [AtomicU16])>,
        costs: &mut [Vector],
    ) {
        let (targets, weights, cost) = (self.graph.targets(), self.graph.weights(), self.cost);
        costs.fill(Vector::default());
        for (lane, position, cells) in updates {
            let (lane, span) = (lane % BLOCK, self.graph.span(self.order.vertices[position] as usize));
            let mut add =
                |other: u32, cost: f32| costs[usize::from(cells.at(other as usize))].0[lane] += cost;
            match weights {
                None => targets[span].iter().for_each(|&other| add(other, cost)),
                Some(weights) => (targets[span.clone()].iter().zip(&weights[span]))
                    .for_each(|(&other, &weight)| add(other, cost * weight as f32)),
            }
        }
    }
}
