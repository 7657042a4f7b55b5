//! The weights into 32 units of one layer, rounded to 16 bits, with a proven bound on what that does to their local fields.
//!
//! Each unit has a scale of its own, at which the magnitudes of any word of its weights add to less than 2^16. A word's sum
//! then fits 16 bits, if it counts the magnitude of each weight whose sign agrees with its spin, and nothing for the others.

use std::ops::Range;

use bytemuck::cast;
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, i32x8, u32x8};

use super::sums::Block;
use crate::graph::Layered;
use crate::kernel::rough::ROUNDER;
use crate::kernel::{LANES, Row};
use crate::model::Ising;

/// A row is this many vectors.
pub const PARTS: usize = LANES / 8;
/// The magnitudes of a word add to at most this many steps. That leaves room for rounding each of them up.
const MOST_STEPS: f32 = 65_500.0;
/// The least size of a step, which is far above anything that underflows.
const LEAST_STEP: f32 = 1e-30;
/// A unit whose terms add to more than this is never decided from its rounded field, since that could overflow.
const MOST_MAGNITUDE: f32 = 1e30;
/// More than the roundings to single precision that a term goes through on its way into the log odds.
const ROUNDINGS: f32 = 12.0;

/// What the updates of 32 units read.
pub struct Tile {
    /// One for each word of the other layer.
    pub blocks: Vec<Block<i16>>,
    /// Half of what the magnitudes of each unit's weights add to, in steps. Its total is that, where its spins cancel.
    centres: Row<u32>,
    /// What one more in a unit's total adds to its local field.
    slopes: Row<f32>,
    fields: Row<f32>,
    /// The most by which [`Tile::local_fields`] is off from the reference loop's.
    pub errors: Row<f32>,
}

#[inline(always)]
pub fn part<S: Simd, T: Copy, V: SimdFrom<[T; 8], S>>(simd: S, row: &Row<T>, part: usize) -> V {
    V::simd_from(simd, row.0.as_chunks().0[part])
}

impl Tile {
    /// For some `units` of one layer of `model`, whose weights are `matrix`. `weights` is working space.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        (model, matrix): (&Ising, Layered<&[f64]>),
        units: Range<usize>,
        weights: &mut Vec<Row<f32>>,
    ) -> Self {
        gather(simd, Layered { scale: model.sign * matrix.scale, ..matrix }, units.clone(), weights);
        let (words, zero) = (weights.as_chunks::<LANES>().0, f32x8::splat(simd, 0.0));
        let (mut magnitudes, mut most) = ([zero; PARTS], [zero; PARTS]);
        for word in words {
            let mut sums = [zero; PARTS];
            for row in word {
                (0..PARTS).for_each(|at| sums[at] += part::<S, _, f32x8<S>>(simd, row, at).abs());
            }
            (0..PARTS).for_each(|at| {
                (magnitudes[at], most[at]) = (magnitudes[at] + sums[at], most[at].max(sums[at]))
            });
        }
        let steps = most.map(|most| (most / MOST_STEPS).max(LEAST_STEP));
        let mut tile = Self {
            blocks: vec![Block::default(); words.len()],
            centres: Row::default(),
            slopes: Row::default(),
            fields: Row::default(),
            errors: Row::default(),
        };
        let (mut lost, mut totals) = ([zero; PARTS], [u32x8::splat(simd, 0); PARTS]);
        for (block, word) in tile.blocks.iter_mut().zip(words) {
            // Two parts share the 32 bits of each pair of lanes.
            for (half, parts) in [[0, 2], [1, 3]].into_iter().enumerate() {
                let per_step = parts.map(|at| f32x8::splat(simd, 1.0) / steps[at]);
                let (mut ups, mut downs) = ([zero; 2], [zero; 2]);
                for (to, row) in block.rows.iter_mut().zip(word) {
                    let mut rounded = [zero; 2];
                    for (side, at) in parts.into_iter().enumerate() {
                        let scaled = part::<S, _, f32x8<S>>(simd, row, at) * per_step[side];
                        rounded[side] = scaled + ROUNDER;
                        let whole = rounded[side] - ROUNDER;
                        lost[at] += (scaled - whole).abs();
                        (ups[side], downs[side]) = (ups[side] + whole.max(0.0), downs[side] - whole.min(0.0));
                    }
                    to.0.as_chunks_mut().0[half] = paired(rounded);
                }
                block.start.0.as_chunks_mut().0[half] = paired(downs.map(|down| down + ROUNDER));
                for (side, at) in parts.into_iter().enumerate() {
                    totals[at] += (ups[side] + downs[side] + ROUNDER).bitcast::<u32x8<S>>() & 0xffff;
                }
            }
        }
        for (lane, unit) in units.enumerate() {
            let (at, place, field) = (lane / 8, lane % 8, model.field(unit) as f32);
            let (step, magnitude) = (steps[at][place], magnitudes[at][place] + field.abs());
            (tile.centres.0[lane], tile.slopes.0[lane]) = (totals[at][place] / 2, 2.0 * step);
            // The step that is added covers an odd total's halving, and the fiftieth covers the bound's own rounding, what
            // underflows, and the reference loop's rounding.
            let error = 1.02 * (step * (lost[at][place] + 1.0) + ROUNDINGS * f32::EPSILON / 2.0 * magnitude);
            tile.fields.0[lane] = field;
            tile.errors.0[lane] = if magnitude <= MOST_MAGNITUDE { error } else { f32::INFINITY };
        }
        tile
    }

    /// The local fields of one part of the lanes, in a chain that has this `total`.
    #[inline(always)]
    pub fn local_fields<S: Simd>(&self, simd: S, total: &Row<u32>, at: usize) -> f32x8<S> {
        let of = |row: &Row<u32>, at: usize| part::<S, _, u32x8<S>>(simd, row, at);
        let own =
            if at < PARTS / 2 { of(total, at) - (of(total, at + PARTS / 2) << 16) } else { of(total, at) };
        let steps = (own - of(&self.centres, at)).bitcast::<i32x8<S>>().to_float::<f32x8<S>>();
        steps.mul_add(
            part::<S, _, f32x8<S>>(simd, &self.slopes, at),
            part::<S, _, f32x8<S>>(simd, &self.fields, at),
        )
    }
}

/// The low 16 bits of two vectors of whole numbers, to each of which [`ROUNDER`] has been added.
#[inline(always)]
fn paired<S: Simd>(rounded: [f32x8<S>; 2]) -> [i16; LANES / 2] {
    let [low, high] = rounded.map(|numbers| numbers.bitcast::<u32x8<S>>());
    cast(<[u32; 8]>::from((low & 0xffff) | (high << 16)))
}

/// Replaces `rows` by one for each unit of the other layer, with its weights to `units`. Zeros fill up the last word.
#[inline(always)]
fn gather<S: Simd>(simd: S, matrix: Layered<&[f64]>, units: Range<usize>, rows: &mut Vec<Row<f32>>) {
    let Layered { sizes: [first, second], numbers, scale } = matrix;
    let narrow = |number: f64| (scale * number) as f32;
    rows.clear();
    rows.resize(matrix.sizes[usize::from(units.start < first)].next_multiple_of(LANES), Row::default());
    if units.start >= first {
        for (Row(row), numbers) in rows.iter_mut().zip(numbers.chunks(second)) {
            match numbers[units.start - first..].first_chunk::<LANES>() {
                Some(whole) => (0..LANES).for_each(|lane| row[lane] = narrow(whole[lane])),
                None => row
                    .iter_mut()
                    .zip(&numbers[units.start - first..])
                    .for_each(|(to, &from)| *to = narrow(from)),
            }
        }
        return;
    }
    // The matrix is transposed in squares of four, and what is left over one by one.
    for (at, four) in numbers[units.start * second..units.end * second].chunks(4 * second).enumerate() {
        let squares = if four.len() == 4 * second { second / 4 } else { 0 };
        for (square, rows) in rows.as_chunks_mut::<4>().0[..squares].iter_mut().enumerate() {
            let load = |unit: usize| {
                let numbers = &four[unit * second + 4 * square..][..4];
                f32x4::simd_from(simd, [0, 1, 2, 3].map(|at| narrow(numbers[at])))
            };
            let ((ac, ac_later), (bd, bd_later)) = (load(0).interleave(load(2)), load(1).interleave(load(3)));
            let ((a, b), (c, d)) = (ac.interleave(bd), ac_later.interleave(bd_later));
            rows.iter_mut()
                .zip([a, b, c, d])
                .for_each(|(row, turned)| row.0.as_chunks_mut().0[at] = turned.into());
        }
        for (lane, numbers) in (4 * at..).zip(four.chunks(second)) {
            rows.iter_mut()
                .zip(numbers)
                .skip(4 * squares)
                .for_each(|(row, &number)| row.0[lane] = narrow(number));
        }
    }
}
