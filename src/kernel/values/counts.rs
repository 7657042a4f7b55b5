//! The costs of Potts models and colourings with few colours, few neighbours and no weights. The counts of all colours among
//! a vertex's neighbours then fit in one word.

use std::sync::atomic::AtomicU16;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8};

use super::{BLOCK, Vector, held_vertices};
use crate::graph::{Graph, SweepOrder, with_room};
use crate::model::{Cells, LocalModel};

/// The bits of one colour's count.
const BITS: u32 = 4;

pub struct Counts {
    /// The graph's rows in the order of the sweep, so that a sweep streams through them once.
    neighbors: Vec<u32>,
    /// Where the row of each position starts, and then their end.
    starts: Vec<u32>,
    /// The cost of having the colour of a neighbour.
    cost: f32,
}

impl Counts {
    /// There are none if the counts do not fit in a word, or the rows in memory.
    pub(super) fn new(
        model: &impl LocalModel,
        (graph, order): (&Graph, &SweepOrder),
        cost: f32,
    ) -> Option<Self> {
        let fits = |vertex| {
            graph.row(vertex).len() < 1 << BITS && u32::from(model.domain(vertex)) * BITS <= u64::BITS
        };
        if graph.is_weighted() || !graph.held().all(fits) {
            return None;
        }
        let (mut neighbors, mut starts) =
            (with_room(graph.targets().len()).ok()?, with_room(order.vertices.len() + 1).ok()?);
        starts.push(0);
        for (_, vertex) in held_vertices(model, order) {
            neighbors.extend_from_slice(vertex.map_or(&[][..], |vertex| graph.row(vertex)));
            starts.push(neighbors.len() as u32);
        }
        Some(Self { neighbors, starts, cost })
    }

    #[inline(always)]
    pub(super) fn fill<'a, S: Simd>(
        &self,
        simd: S,
        updates: impl Iterator<Item = (usize, usize, &'a [AtomicU16])>,
        costs: &mut [Vector],
    ) {
        let (neighbors, starts, mut words) = (&self.neighbors[..], &self.starts[..], [0u64; BLOCK]);
        for (lane, position, cells) in updates {
            let one = |&other: &u32| 1u64.wrapping_shl(BITS * u32::from(cells.at(other as usize)));
            let (pairs, rest) =
                neighbors[starts[position] as usize..starts[position + 1] as usize].as_chunks();
            let of_pairs: u64 = pairs.iter().map(|[first, second]| one(first) + one(second)).sum();
            words[lane % BLOCK] = of_pairs + rest.first().map_or(0, one);
        }
        for (costs, shift) in costs.chunks_mut((u32::BITS / BITS) as usize).zip([0, u32::BITS]) {
            let mut counts = i32x8::from_fn(simd, |lane| (words[lane] >> shift) as i32);
            for cost in costs {
                let count = counts & ((1 << BITS) - 1);
                // The cost may be infinite, and its product with 0 would be NaN.
                let product = count.to_float::<f32x8<S>>() * self.cost;
                cost.0 = count.simd_eq(0).select(f32x8::splat(simd, 0.0), product).into();
                counts >>= BITS;
            }
        }
    }
}
