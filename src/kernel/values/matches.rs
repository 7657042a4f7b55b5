//! The costs of Potts models and colourings: each neighbour adds to the cost of its own colour alone.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8};

use super::{BLOCK, Costs, MOST_COST, Source, Traits, Vector, held_vertices};
use crate::graph::{Graph, SweepOrder};
use crate::model::{Cells, LocalModel};

/// Single precision adds whole numbers exactly up to this.
const MOST_EXACT: f64 = (1 << f32::MANTISSA_DIGITS) as f64;
/// The bits of one colour's count of neighbours, where all counts share a word.
const COUNT_BITS: u32 = 4;

pub struct Matches {
    graph: Graph,
    order: Arc<SweepOrder>,
    /// The cost of having the colour of a neighbour, for each unit of the edge's weight.
    cost: f32,
    /// Whether there are no weights, and so few colours and neighbours that all counts fit in one word.
    counts_in_word: bool,
}

impl Matches {
    /// The costs of `model`, in which an edge of `graph` whose ends are alike costs `cost` times its weight. The cost is
    /// 1 or -1, or infinite if the graph has no weights.
    pub fn costs<M: LocalModel>(model: &M, graph: Graph, order: Arc<SweepOrder>, cost: f32) -> Costs {
        let mut traits = vec![Traits::default(); order.vertices.len().div_ceil(BLOCK)];
        let mut counts_in_word = graph.weights().is_none();
        for (position, vertex) in held_vertices(model, &order) {
            let Some(vertex) = vertex else { continue };
            let (terms, mut size, mut is_whole) = (graph.row(vertex).len() as f64, 0.0, true);
            for (_, weight) in graph.neighbors(vertex) {
                (size, is_whole) = (size + weight.abs(), is_whole && weight == f64::from(weight as i32));
            }
            counts_in_word &= terms < f64::from(1 << COUNT_BITS)
                && u32::from(model.domain(vertex)) * COUNT_BITS <= u64::BITS;
            // Terms of either sign can cancel, so each rounding of a weight or a sum is relative to their magnitudes.
            let absolute = match size {
                _ if is_whole && size <= MOST_EXACT => 0.0,
                ..=MOST_COST => terms * (size * f64::from(f32::EPSILON) + f64::from(f32::MIN_POSITIVE)),
                _ => f64::INFINITY,
            };
            traits[position / BLOCK].set(position % BLOCK, model.domain(vertex), 0, absolute);
        }
        Costs {
            source: Source::Matches(Self { graph, order, cost, counts_in_word }),
            traits,
            pick: M::PICK,
            has_cuts: false,
        }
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
    pub(super) fn fill<'a, S: Simd>(
        &self,
        simd: S,
        updates: impl Iterator<Item = (usize, usize, &'a [AtomicU16])>,
        costs: &mut [Vector],
    ) {
        let (targets, weights, cost) = (self.graph.targets(), self.graph.weights(), self.cost);
        let spans = updates.map(|(lane, position, cells)| {
            (lane % BLOCK, self.graph.span(self.order.vertices[position] as usize), cells)
        });
        if self.counts_in_word {
            let mut words = [0u64; BLOCK];
            for (lane, span, cells) in spans {
                let one = |&other: &u32| 1u64.wrapping_shl(COUNT_BITS * u32::from(cells.at(other as usize)));
                words[lane] = targets[span].iter().map(one).sum();
            }
            return self.spread(simd, words, costs);
        }
        costs.fill(Vector::default());
        for (lane, span, cells) in spans {
            let mut add =
                |other: u32, cost: f32| costs[usize::from(cells.at(other as usize))].0[lane] += cost;
            match weights {
                None => targets[span].iter().for_each(|&other| add(other, cost)),
                Some(weights) => (targets[span.clone()].iter().zip(&weights[span]))
                    .for_each(|(&other, &weight)| add(other, cost * weight as f32)),
            }
        }
    }

    /// Turns a word of counts for each lane into costs.
    #[inline(always)]
    fn spread<S: Simd>(&self, simd: S, words: [u64; BLOCK], costs: &mut [Vector]) {
        for (costs, shift) in costs.chunks_mut((u32::BITS / COUNT_BITS) as usize).zip([0, u32::BITS]) {
            let mut counts = i32x8::simd_from(simd, words.map(|word| (word >> shift) as i32));
            for cost in costs {
                let count = counts & ((1 << COUNT_BITS) - 1);
                // The cost may be infinite, and its product with 0 would be NaN.
                let product = count.to_float::<f32x8<S>>() * self.cost;
                cost.0 = count.simd_eq(0).select(f32x8::splat(simd, 0.0), product).into();
                counts >>= COUNT_BITS;
            }
        }
    }
}
