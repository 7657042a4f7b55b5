//! A graph laid out for summing the local fields of a row of consecutive sweep positions.
//!
//! Cells are stored by position, so a colour class is a run of them. On a lattice a row's neighbours are then a
//! few other runs, which are loaded whole. That is found from the graph alone, so it holds for any sides and
//! boundaries, and for a lattice read from a file. Other rows gather their neighbours one by one.

mod build;
mod sweep;

use std::ops::Range;

pub use build::{Terms, estimate_nanos};
use fearless_simd::prelude::*;
use fearless_simd::u8x32;
pub use sweep::{Workspace, tally, update};

use super::{LANES, Row, Weight};

/// The rows of a batch at most. Their fields stay in the first-level cache.
pub const BATCH_ROWS: usize = 32;

/// Where the cell of a position is. A row's worth of zeros lies before the first and after the last, since a
/// diagonal is loaded for all lanes even if only some have it.
#[inline(always)]
pub fn place(position: u32) -> usize {
    position as usize + LANES
}

/// The cells for `n` positions. With a power of two, a mask stands in for the bounds check of a gather.
pub fn cell_count(n: usize) -> usize {
    (n + 3 * LANES).next_power_of_two()
}

/// Consecutive rows of one colour class.
pub struct Batch {
    /// From the first position that it updates to the last.
    pub positions: Range<u32>,
    /// Whether a vertex in it has a neighbour in another shard.
    pub has_ghosts: bool,
    /// The lanes that it updates in each row, as a range in [`Stencil::lanes`]. Empty if it updates all.
    lanes: Range<usize>,
    segments: Range<usize>,
}

/// Consecutive rows whose neighbours lie alike.
struct Segment<W> {
    rows: usize,
    /// Where its weights start. Each row has a base, and then a row of weights for each term.
    weights: usize,
    /// A range in [`Stencil::offsets`], or else in [`Stencil::gathers`].
    terms: Range<usize>,
    shape: Shape<W>,
}

#[derive(PartialEq)]
enum Shape<W> {
    /// Each term is a run of cells at a fixed offset, all with this weight. The rows share one base.
    Even(W),
    /// Each term is a run of cells at a fixed offset.
    Diagonals,
    /// One row. The neighbours that too few lanes have for a term are in this range of [`Stencil::extras`].
    Gathered(Range<usize>),
}

/// A neighbour of one lane.
#[derive(Clone, Copy)]
struct Extra<W> {
    place: u32,
    lane: u8,
    weight: W,
}

/// The rows of one shard, in the order of a sweep.
#[derive(Default)]
pub struct Stencil<W> {
    pub batches: Vec<Batch>,
    lanes: Vec<u32>,
    segments: Vec<Segment<W>>,
    weights: Vec<Row<W>>,
    offsets: Vec<isize>,
    gathers: Vec<[u32; LANES]>,
    extras: Vec<Extra<W>>,
}

impl Batch {
    /// The position of its first row's first lane.
    #[inline(always)]
    pub fn start(&self) -> u32 {
        self.positions.start & !(LANES as u32 - 1)
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        ((self.positions.end - self.start()) as usize).div_ceil(LANES)
    }

    #[inline(always)]
    fn places(&self) -> Range<usize> {
        place(self.start())..place(self.start()) + LANES * self.rows()
    }
}

impl<W: Weight> Stencil<W> {
    /// The lanes that `batch` updates in one of its rows.
    #[inline(always)]
    fn lanes(&self, batch: &Batch, row: usize) -> u32 {
        if batch.lanes.is_empty() { u32::MAX } else { self.lanes[batch.lanes.start + row] }
    }

    /// Writes the local fields of `batch`. A lane that it does not update gets 0.
    #[inline(always)]
    fn fields<S: Simd>(&self, simd: S, batch: &Batch, cells: &[u8], mut fields: &mut [Row<W>]) {
        let mut first = place(batch.start());
        for segment in &self.segments[batch.segments.clone()] {
            let (weights, rows);
            (weights, (rows, fields)) = (&self.weights[segment.weights..], fields.split_at_mut(segment.rows));
            match &segment.shape {
                Shape::Even(weight) => {
                    let (offsets, terms) = (&self.offsets[segment.terms.clone()], (weights[0], *weight));
                    match *offsets {
                        [a, b, c, d] => even(simd, [a, b, c, d], terms, (cells, first), rows),
                        [a, b, c, d, e, f] => even(simd, [a, b, c, d, e, f], terms, (cells, first), rows),
                        _ => even_of_any_degree(simd, offsets, terms, (cells, first), rows),
                    }
                }
                Shape::Diagonals => {
                    diagonals(simd, &self.offsets[segment.terms.clone()], weights, (cells, first), rows);
                }
                Shape::Gathered(extras) => {
                    let (gathers, extras) =
                        (&self.gathers[segment.terms.clone()], &self.extras[extras.clone()]);
                    gathered(simd, gathers, extras, weights, cells, &mut rows[0]);
                }
            }
            first += LANES * segment.rows;
        }
    }

    /// Writes, for each row of `batch`, lanes that include all with a pending neighbour.
    #[inline(always)]
    fn flagged<S: Simd>(&self, simd: S, batch: &Batch, cells: &[u8], flagged: &mut [u32]) {
        let segments = self.segments[batch.segments.clone()].iter();
        let rows = segments.flat_map(|segment| std::iter::repeat_n(segment, segment.rows));
        for (row, (segment, flagged)) in rows.zip(flagged).enumerate() {
            let mut joined = u8x32::splat(simd, 0);
            if let Shape::Gathered(extras) = &segment.shape {
                for places in &self.gathers[segment.terms.clone()] {
                    joined |= gather(simd, cells, places);
                }
                for extra in &self.extras[extras.clone()] {
                    joined[extra.lane.into()] |= cells[extra.place as usize];
                }
            } else {
                for &offset in &self.offsets[segment.terms.clone()] {
                    joined |= run(simd, cells, place(batch.start()) + LANES * row, offset);
                }
            }
            *flagged = joined.cast_signed().simd_lt(0).to_bitmask() as u32;
        }
    }
}

#[inline(always)]
fn run<S: Simd>(simd: S, cells: &[u8], first: usize, offset: isize) -> u8x32<S> {
    let start = first.wrapping_add_signed(offset);
    u8x32::from_slice(simd, &cells[start..start + LANES])
}

#[inline(always)]
fn gather<S: Simd>(simd: S, cells: &[u8], places: &[u32; LANES]) -> u8x32<S> {
    let last = cells.len().checked_sub(1).expect("there are cells");
    let mut bytes = [0; LANES];
    for (byte, &place) in bytes.iter_mut().zip(places) {
        *byte = cells[place as usize & last];
    }
    bytes.simd_into(simd)
}

#[inline(always)]
fn even<S: Simd, W: Weight, const DEGREE: usize>(
    simd: S,
    offsets: [isize; DEGREE],
    (base, weight): (Row<W>, W),
    (cells, first): (&[u8], usize),
    fields: &mut [Row<W>],
) {
    let (base, weight, rows) = (W::load(simd, base), weight.splat(simd), fields.len());
    let mut runs: [&[[u8; LANES]]; DEGREE] = [&[]; DEGREE];
    for (run, offset) in runs.iter_mut().zip(offsets) {
        *run = &cells[first.wrapping_add_signed(offset)..].as_chunks().0[..rows];
    }
    for (row, field) in fields.iter_mut().enumerate() {
        let mut counts = u8x32::splat(simd, 0);
        for run in runs {
            counts += u8x32::simd_from(simd, run[row]);
        }
        *field = W::store(W::add_times(base, weight, counts));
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
        *field = W::store(W::add_times(W::load(simd, base), weight.splat(simd), counts));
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

#[inline(always)]
fn gathered<S: Simd, W: Weight>(
    simd: S,
    gathers: &[[u32; LANES]],
    extras: &[Extra<W>],
    weights: &[Row<W>],
    cells: &[u8],
    field: &mut Row<W>,
) {
    let mut sum = W::load(simd, weights[0]);
    for (places, &weights) in gathers.iter().zip(&weights[1..]) {
        sum = W::add_where(sum, W::load(simd, weights), gather(simd, cells, places));
    }
    *field = W::store(sum);
    for &Extra { place, lane, weight } in extras {
        let field = &mut field.0[usize::from(lane) % LANES];
        *field = field.plus(weight, cells[place as usize]);
    }
}
