//! A graph laid out for summing the local fields of a row.
//!
//! On a lattice a row's neighbours are a few runs of cells, its *diagonals*, which are loaded whole. They are found
//! from the graph alone, so this holds for any sides and boundaries, and for a lattice that was read from a file.

mod build;
mod lines;

use std::ops::Range;

pub use build::estimate_nanos;
use fearless_simd::prelude::*;
use fearless_simd::{i8x32, u8x32};
pub use lines::Lines;

use super::batch::Batch;
use crate::kernel::{LANES, Row, Weight};

/// Where the cell of a position is. A row's worth of zeros lies before the first and two after the last, since a
/// stencil loads whole rows even if only some lanes have a neighbour there.
#[inline(always)]
pub fn place(position: u32) -> usize {
    position as usize + LANES
}

/// Consecutive rows whose neighbours lie alike.
struct Segment<W> {
    rows: usize,
    /// Where its weights start. Each row has a base, and then a row of weights for each term.
    weights: usize,
    /// A range in [`Stencil::offsets`], or else in [`Stencil::singles`].
    terms: Range<usize>,
    shape: Shape<W>,
}

#[derive(Clone, Copy, PartialEq)]
enum Shape<W> {
    /// Each term is a run of cells at a fixed offset, all with this weight. The rows share one base.
    Even(W),
    /// Each term is a run of cells at a fixed offset.
    Diagonals,
    /// One row with too many diagonals. Each term is one neighbour of one lane.
    Scattered,
}

#[derive(Clone, Copy)]
struct Single<W> {
    place: u32,
    slot: u8,
    weight: W,
}

/// The rows of one shard, in the order of a sweep.
#[derive(Default)]
pub struct Stencil<W> {
    /// For each batch, a range in `segments`.
    batches: Vec<Range<usize>>,
    segments: Vec<Segment<W>>,
    weights: Vec<Row<W>>,
    offsets: Vec<isize>,
    singles: Vec<Single<W>>,
}

impl<W: Weight> Stencil<W> {
    /// Whether the fields of batch `number` are all 0 in every state.
    pub fn is_zero(&self, number: usize) -> bool {
        let mut segments = self.segments[self.batches[number].clone()].iter();
        segments.all(|segment| segment.terms.is_empty() && self.weights[segment.weights] == Row::default())
    }

    /// Writes the local fields of a batch, which comes with its number. A lane that it does not update gets 0.
    #[inline(always)]
    pub fn fields<S: Simd>(
        &self,
        simd: S,
        (number, batch): (usize, &Batch),
        cells: &[u8],
        mut fields: &mut [Row<W>],
    ) {
        let mut first = place(batch.start());
        for segment in &self.segments[self.batches[number].clone()] {
            let (weights, rows);
            (weights, (rows, fields)) = (&self.weights[segment.weights..], fields.split_at_mut(segment.rows));
            match segment.shape {
                Shape::Even(weight) => {
                    let (offsets, terms) = (&self.offsets[segment.terms.clone()], (weights[0], weight));
                    match *offsets {
                        [a, b, c, d] => even(simd, [a, b, c, d], terms, (cells, first), rows),
                        [a, b, c, d, e, f] => even(simd, [a, b, c, d, e, f], terms, (cells, first), rows),
                        _ => even_of_any_degree(simd, offsets, terms, (cells, first), rows),
                    }
                }
                Shape::Diagonals => {
                    diagonals(simd, &self.offsets[segment.terms.clone()], weights, (cells, first), rows)
                }
                Shape::Scattered => {
                    rows[0] = weights[0];
                    for &Single { place, slot, weight } in &self.singles[segment.terms.clone()] {
                        let field = &mut rows[0].0[usize::from(slot) % LANES];
                        *field = field.plus(weight, W::wrap(cells[place as usize].into()));
                    }
                }
            }
            first += LANES * segment.rows;
        }
    }
}

impl Stencil<i8> {
    /// For each row of a batch, writes the sum of `term` of each run of its neighbours, which also takes the row's number.
    /// The weights only tell which lanes have a neighbour.
    #[inline(always)]
    pub fn sum_terms<S: Simd>(
        &self,
        simd: S,
        (number, batch): (usize, &Batch),
        cells: &[u8],
        sums: &mut [Row<i8>],
        term: impl Fn(usize, u8x32<S>) -> i8x32<S>,
    ) {
        let (first, mut done) = (place(batch.start()), 0);
        for Segment { rows, weights, terms, shape } in &self.segments[self.batches[number].clone()] {
            for (at, row) in (done..done + rows).enumerate() {
                let mut sum = i8x32::splat(simd, 0);
                if *shape == Shape::Scattered {
                    sums[row] = Row::default();
                    for &Single { place, slot, .. } in &self.singles[terms.clone()] {
                        let (all, lane): ([i8; LANES], _) =
                            (term(row, u8x32::splat(simd, cells[place as usize])).into(), usize::from(slot));
                        sums[row].0[lane] += all[lane];
                    }
                    continue;
                }
                for (diagonal, &offset) in self.offsets[terms.clone()].iter().enumerate() {
                    let mut term = term(row, run(simd, cells, first + LANES * row, offset));
                    if *shape == Shape::Diagonals {
                        let has = self.weights[weights + at * (terms.len() + 1) + 1 + diagonal];
                        term &= i8x32::simd_from(simd, has.0).simd_gt(0).to_vector();
                    }
                    sum += term;
                }
                sums[row] = Row(sum.into());
            }
            done += rows;
        }
    }
}

#[inline(always)]
fn run<S: Simd>(simd: S, cells: &[u8], first: usize, offset: isize) -> u8x32<S> {
    let start = first.wrapping_add_signed(offset);
    u8x32::from_slice(simd, &cells[start..start + LANES])
}

#[inline(always)]
fn even<S: Simd, W: Weight, const DEGREE: usize>(
    simd: S,
    offsets: [isize; DEGREE],
    (base, weight): (Row<W>, W),
    (cells, first): (&[u8], usize),
    fields: &mut [Row<W>],
) {
    let (base, rows) = (W::load(simd, base), fields.len());
    let mut runs: [&[[u8; LANES]]; DEGREE] = [&[]; DEGREE];
    for (run, offset) in runs.iter_mut().zip(offsets) {
        *run = &cells[first.wrapping_add_signed(offset)..].as_chunks().0[..rows];
    }
    for (row, field) in fields.iter_mut().enumerate() {
        let mut counts = u8x32::splat(simd, 0);
        for run in runs {
            counts += u8x32::simd_from(simd, run[row]);
        }
        *field = W::store(weight.add_times(base, counts));
    }
}

#[inline(always)]
fn even_of_any_degree<S: Simd, W: Weight>(
    simd: S,
    offsets: &[isize],
    (base, weight): (Row<W>, W),
    (cells, first): (&[u8], usize),
    fields: &mut [Row<W>],
) {
    if offsets.is_empty() {
        return fields.fill(base);
    }
    for (row, field) in fields.iter_mut().enumerate() {
        let mut counts = u8x32::splat(simd, 0);
        for &offset in offsets {
            counts += run(simd, cells, first + LANES * row, offset);
        }
        *field = W::store(weight.add_times(W::load(simd, base), counts));
    }
}

#[inline(always)]
fn diagonals<S: Simd, W: Weight>(
    simd: S,
    offsets: &[isize],
    weights: &[Row<W>],
    (cells, first): (&[u8], usize),
    fields: &mut [Row<W>],
) {
    for (row, field) in fields.iter_mut().enumerate() {
        let weights = &weights[row * (offsets.len() + 1)..];
        let mut sum = W::load(simd, weights[0]);
        for (&offset, &weights) in offsets.iter().zip(&weights[1..]) {
            sum = W::add_where(sum, W::load(simd, weights), run(simd, cells, first + LANES * row, offset));
        }
        *field = W::store(sum);
    }
}
