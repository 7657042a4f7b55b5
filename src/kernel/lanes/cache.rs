//! The local fields of a group of chains, kept from sweep to sweep while few vertices flip.
//!
//! Summing afresh reads every neighbour of every vertex. A cache instead writes to the neighbours of those that have
//! flipped in some lane. The sums are integers, so both give the same fields.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x32};

use super::vertices::Vertex;
use super::{LaneWeight, Vertices};
use crate::kernel::{LANES, Row, ones_in};

/// Without a cache, the flips are counted in one sweep of this many.
const COUNT_EVERY: u32 = 16;
/// In half cycles, roughly: looking for a flip, setting out to pass one on, and writing each byte of a weight.
const LOOK: usize = 14;
const FLIP: usize = 40;
const WRITE: usize = 4;

#[derive(Default)]
pub struct Cache<W> {
    /// A row for each position and one more, or none at all.
    fields: Vec<Row<W>>,
    /// What passing on this sweep's flips has cost, or would have.
    cost: usize,
    sweeps_to_count: u32,
}

impl<W: LaneWeight> Cache<W> {
    /// The fields from `position` on, if they are kept.
    #[inline(always)]
    pub(super) fn fields_from(&self, position: usize) -> Option<&[Row<W>]> {
        (!self.fields.is_empty()).then(|| &self.fields[position..])
    }

    /// Whether it must be told of this sweep's flips.
    pub(super) fn is_watching(&self) -> bool {
        self.sweeps_to_count == 0
    }

    /// Takes in how the rows of `batch` have changed.
    #[inline(always)]
    pub(super) fn follow<S: Simd>(
        &mut self,
        simd: S,
        (all, batch): (&Vertices<W>, &[Vertex<W>]),
        before: &[[u8; LANES]],
        after: &[[u8; LANES]],
    ) {
        let rows = |vertex: &Vertex<W>| {
            let row = usize::from(vertex.row);
            (u8x32::simd_from(simd, before[row]), u8x32::simd_from(simd, after[row]))
        };
        let mut flipped = 0u64;
        for vertex in batch.iter().rev() {
            let (before, after) = rows(vertex);
            flipped = flipped << 1 | u64::from(!before.simd_eq(after).all_true());
        }
        for vertex in ones_in(flipped).map(|at| &batch[at]) {
            self.cost += FLIP + WRITE * size_of::<W>() * vertex.terms().len();
            if self.fields.is_empty() {
                continue;
            }
            let (before, after) = rows(vertex);
            let (risen, fallen, fields) = (after & !before, before & !after, &mut self.fields[..]);
            for (position, weight) in all.terms(vertex) {
                fields[position] = W::store(weight.follow(W::load(simd, fields[position]), risen, fallen));
            }
        }
    }

    /// After a sweep, starts or stops keeping the fields. The gap between the two limits spares a run that is near
    /// them from doing so again and again.
    pub(super) fn review(&mut self, level: Level, vertices: &Vertices<W>, cells: &[[u8; LANES]]) {
        if !self.is_watching() {
            self.sweeps_to_count -= 1;
            return;
        }
        let cached = std::mem::take(&mut self.cost) + LOOK * vertices.all().len();
        let afresh = vertices.cost_of_summing();
        if 4 * cached > if self.fields.is_empty() { 3 * afresh } else { 4 * afresh } {
            (self.fields, self.sweeps_to_count) = (Vec::new(), COUNT_EVERY - 1);
        } else if self.fields.is_empty() {
            self.fields.resize(vertices.all().len() + 1, Row::default());
            for batch in &vertices.batches {
                let (batch, fields) = (&vertices.all()[batch.clone()], &mut self.fields[batch.clone()]);
                dispatch!(level, simd => vertices.sum_fields(simd, batch, cells, fields));
            }
        }
    }
}
