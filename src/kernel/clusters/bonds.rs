//! Draws the bonds of a lattice and the outcomes of its clusters, a word of vertices at a time.

use fearless_simd::prelude::*;
use fearless_simd::u8x32;

use super::diagonals::{Edges, WORD, Word};
use crate::chain::{Dice, LOG, SweepKey, Uniform, exceeds, log};
use crate::kernel::noise::{fill_along, pick};
use crate::kernel::{LANES, Row, ones_in, open_bytes};
use crate::random::below;

/// A word with so few edges draws their bonds one by one.
const FEW: u32 = 2;

/// What all strips share in one update.
pub struct Rules<'a> {
    pub dice: &'a Dice,
    /// The strength of an edge that is satisfied.
    hold: f64,
    /// All ones where beta is negative.
    pub reversal: u64,
    open: (u8, u8),
    /// The leading 16 bits from which there is a bond, to within one.
    threshold: u16,
    /// How many outcomes a cluster has.
    choices: u8,
}

impl<'a> Rules<'a> {
    pub fn new(dice: &'a Dice, strength: f64, choices: u8) -> Self {
        let (hold, reversal) = (strength.abs(), if strength < 0.0 { u64::MAX } else { 0 });
        let (open, threshold) = (open_bytes(&LOG, -hold), (65536.0 * libm::exp(-hold)) as u16);
        Self { dice, hold, reversal, open, threshold, choices }
    }

    /// The outcomes of the clusters that start at `starts` in the word at vertex `first`. Other places hold anything.
    #[inline(always)]
    pub fn outcomes<S: Simd>(&self, simd: S, first: usize, starts: u64) -> [Row<u8>; 2] {
        let (mut rows, mut open, choices) = ([Row::default(); 2], 0, u16::from(self.choices));
        fill_along(simd, self.dice.values, Uniform::PROPOSAL.byte(0), first as u32, &mut rows);
        for (row, shift) in rows.iter_mut().zip([0, LANES]) {
            let (picked, is_open) = pick(simd, [*row], choices);
            (row.0, open) = (picked.into(), open | is_open.to_bitmask() << shift);
        }
        // There the later bits may carry into the outcome.
        for at in ones_in(open & starts) {
            let bits = self.dice.values.step((first + at) as u32).bits(Uniform::PROPOSAL);
            rows[at / LANES].0[at % LANES] = below(bits, self.choices.into()) as u8;
        }
        rows
    }

    #[inline(always)]
    pub fn is_bond(&self, key: SweepKey, vertex: usize) -> bool {
        !exceeds(-self.hold, key.step(vertex as u32), &LOG, log)
    }

    /// The bonds among the `satisfied` edges of the word that starts at vertex `first`.
    #[inline(always)]
    pub fn bonds<S: Simd>(
        &self,
        simd: S,
        key: SweepKey,
        first: usize,
        (word, satisfied): (&Word, u64),
    ) -> u64 {
        if word.all.count_ones() <= FEW {
            return ones_in(word.all)
                .fold(0, |bonds, at| bonds | u64::from(self.is_bond(key, first + at)) << at)
                & satisfied;
        }
        let mut noise = [Row::default(); 2];
        fill_along(simd, key, Uniform::ACCEPT.byte(0), first as u32, &mut noise);
        let (low, high) = (u8x32::simd_from(simd, noise[0].0), u8x32::simd_from(simd, noise[1].0));
        let sure = low.simd_gt(self.open.1).to_bitmask() | high.simd_gt(self.open.1).to_bitmask() << LANES;
        let none = low.simd_lt(self.open.0).to_bitmask() | high.simd_lt(self.open.0).to_bitmask() << LANES;
        let mut bonds = sure & satisfied;
        for at in ones_in(satisfied & !(sure | none)) {
            let second = key.step((first + at) as u32).byte(Uniform::ACCEPT.byte(1));
            let top = u16::from_be_bytes([noise[at / LANES].0[at % LANES], second]);
            let is_bond = if top.abs_diff(self.threshold) > 1 {
                top > self.threshold
            } else {
                self.is_bond(key, first + at)
            };
            bonds |= u64::from(is_bond) << at;
        }
        bonds
    }
}

/// The edges of `word` that are satisfied at a beta above 0.
#[inline(always)]
pub fn satisfied<S: Simd>(simd: S, cells: &[u8], (first, offset): (usize, u32), word: &Word) -> u64 {
    let (own, other) = (&cells[first..][..WORD], &cells[first + offset as usize..][..WORD]);
    let low = u8x32::from_slice(simd, &own[..LANES]).simd_eq(u8x32::from_slice(simd, &other[..LANES]));
    let high = u8x32::from_slice(simd, &own[LANES..]).simd_eq(u8x32::from_slice(simd, &other[LANES..]));
    ((low.to_bitmask() | high.to_bitmask() << LANES) ^ word.opposed) & word.all
}

/// The edges of a strip that are satisfied, and the sum of its cells.
#[inline(always)]
pub fn counts<S: Simd>(simd: S, edges: &Edges, cells: &[u8]) -> (u32, u32) {
    let mut count = 0;
    for (offset, words) in &edges.within {
        for word in words {
            let first = edges.vertices.start + WORD * word.number as usize;
            count += satisfied(simd, cells, (first, *offset), word).count_ones();
        }
    }
    for edge in &edges.leaving {
        count += u32::from((cells[edge.ends[0] as usize] == cells[edge.ends[1] as usize]) != edge.is_opposed);
    }
    (count, sum_of(&cells[edges.vertices.clone()]))
}

/// It means something only for spins.
#[inline(always)]
pub fn sum_of(cells: &[u8]) -> u32 {
    let ((words, rest), mut sum) = (cells.as_chunks::<8>(), 0u32);
    for &word in words {
        sum = sum.wrapping_add(u64::from_le_bytes(word).count_ones());
    }
    sum.wrapping_add(rest.iter().map(|cell| cell.count_ones()).sum())
}
