//! The costs of a model of tables: each term adds one row, in which the values of the updated variable are contiguous.
//!
//! Each row has had its least entry taken off. All costs are then 0 or more, so the rounding of a sum is relative to that
//! sum, and a huge penalty on one value costs the others no precision.

mod build;

use std::ops::Range;
use std::sync::atomic::AtomicU16;

pub use build::Survey;
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8};

use super::{BLOCK, Vector};
use crate::graph::prefetch;
use crate::model::Cells;

const HALF: usize = BLOCK / 2;
/// This many vectors of one update are summed at a time.
const HELD: usize = 4;
/// The pairs of an update are summed in runs of this many, and then the runs. A term then goes through few roundings.
const RUN: usize = 16;

#[derive(Default)]
pub struct Rows {
    /// The rows of all different tables. A row is padded to whole vectors, with costs of 0.
    shared: Vec<Vector>,
    /// For each position, the sum of the terms that have no other variable. It is padded with infinite costs.
    own: Vec<Vector>,
    /// For each position, and then for the end.
    heads: Vec<Head>,
    pairs: Vec<Pair>,
    wides: Vec<Wide>,
    arguments: Vec<Argument>,
    /// The vectors in a row, if all variables have as many.
    width: Option<usize>,
    /// Whether no position has a wide term, or more than one run of pairs.
    is_plain: bool,
}

/// Where a position's own row, its pairs and its wide terms start, and the tables that it is the first to read.
#[derive(Clone, Copy)]
struct Head {
    own: u32,
    pairs: u32,
    wides: u32,
    shared: u32,
}

/// A term with one other variable, which has a row for each value of that.
#[derive(Clone, Copy)]
struct Pair {
    other: u32,
    first_vector: u32,
}

/// A term with several other variables.
struct Wide {
    arguments: Range<u32>,
    first_vector: u32,
}

#[derive(Clone, Copy)]
struct Argument {
    other: u32,
    /// The vectors that one step of its value passes over.
    stride: u32,
}

/// The sums of a block before it is turned: for every four values, their costs in each update.
pub struct Room(Vec<[[f32; HALF]; BLOCK]>);

impl Room {
    /// For this many `values`, which are a multiple of a block.
    pub fn new(values: usize) -> Self {
        Self(vec![Default::default(); values / HALF])
    }

    #[inline(always)]
    fn put<S: Simd, const V: usize>(&mut self, first: usize, lane: usize, sums: [f32x8<S>; V]) {
        put(&mut self.0.as_chunks_mut().0[first..][..V], lane, sums);
    }
}

#[inline(always)]
fn put<S: Simd, const V: usize>(room: &mut [[[[f32; HALF]; BLOCK]; 2]], lane: usize, sums: [f32x8<S>; V]) {
    for ([low, high], sum) in room.iter_mut().zip(sums) {
        let halves = sum.split();
        (low[lane % BLOCK], high[lane % BLOCK]) = (halves.0.into(), halves.1.into());
    }
}

impl Rows {
    /// Prefetches the own rows and the pairs of those `positions` that exist.
    #[inline(always)]
    pub(super) fn prefetch_own(&self, positions: Range<usize>) {
        if let (Some(first), Some(end)) = (self.heads.get(positions.start), self.heads.get(positions.end)) {
            prefetch_vectors(&self.own, first.own as usize..end.own as usize);
            (first.pairs..end.pairs)
                .step_by(BLOCK)
                .for_each(|at| prefetch(self.pairs.as_ptr().wrapping_add(at as usize)));
        }
    }

    /// The vectors of the tables that no position before this one reads.
    pub(super) fn new_tables(&self, position: usize) -> Range<usize> {
        self.heads
            .get(position + 1)
            .map_or(0..0, |next| self.heads[position].shared as usize..next.shared as usize)
    }

    #[inline(always)]
    pub(super) fn prefetch_tables(&self, vectors: Range<usize>) {
        prefetch_vectors(&self.shared, vectors);
    }

    /// The number of `costs` is a multiple of four.
    #[inline(always)]
    pub(super) fn fill<'a, S: Simd>(
        &self,
        simd: S,
        updates: impl Iterator<Item = (usize, usize, &'a [AtomicU16])>,
        room: &mut Room,
        costs: &mut [Vector],
    ) {
        match self.width {
            Some(1) => self.sum_whole::<S, 1>(simd, updates, room),
            Some(2) => self.sum_whole::<S, 2>(simd, updates, room),
            Some(3) => self.sum_whole::<S, 3>(simd, updates, room),
            Some(HELD) => self.sum_whole::<S, HELD>(simd, updates, room),
            _ => self.sum_in_parts(simd, updates, room, costs.len().div_ceil(BLOCK)),
        }
        for (costs, sums) in costs.as_chunks_mut::<HALF>().0.iter_mut().zip(&room.0) {
            let (first, second) = sums.as_flattened().split_at(HALF * HALF);
            let (first, second) =
                (f32x4::load_four_interleaved(simd, first), f32x4::load_four_interleaved(simd, second));
            for at in 0..HALF {
                costs[at].0 = first[at].combine(second[at]).into();
            }
        }
    }

    #[inline(always)]
    fn sum_whole<'a, S: Simd, const V: usize>(
        &self,
        simd: S,
        updates: impl Iterator<Item = (usize, usize, &'a [AtomicU16])>,
        room: &mut Room,
    ) {
        let (heads, own, pairs) = (&self.heads[..], self.own.as_chunks::<V>().0, &self.pairs[..]);
        let shared = self.shared.as_chunks::<V>().0;
        if !self.is_plain {
            for (lane, position, cells) in updates {
                room.put(0, lane, self.sum::<S, V>(simd, position, (0, V), cells));
            }
            return;
        }
        let room = &mut room.0.as_chunks_mut().0[..V];
        for (lane, position, cells) in updates {
            let (head, next) = (heads[position], heads[position + 1]);
            let mut sums = [f32x8::splat(simd, 0.0); V];
            for (sum, own) in sums.iter_mut().zip(&own[head.own as usize / V]) {
                *sum = f32x8::simd_from(simd, own.0);
            }
            let row = |pair: &Pair| {
                &shared[pair.first_vector as usize / V + usize::from(cells.at(pair.other as usize))]
            };
            let (twos, rest) = pairs[head.pairs as usize..next.pairs as usize].as_chunks();
            for [first, second] in twos {
                add(&mut sums, row(first));
                add(&mut sums, row(second));
            }
            if let [last] = rest {
                add(&mut sums, row(last));
            }
            put(room, lane, sums);
        }
    }

    /// Fills this many `vectors` for each update, whatever its own width.
    #[inline(always)]
    fn sum_in_parts<'a, S: Simd>(
        &self,
        simd: S,
        updates: impl Iterator<Item = (usize, usize, &'a [AtomicU16])>,
        room: &mut Room,
        vectors: usize,
    ) {
        for (lane, position, cells) in updates {
            let width = (self.heads[position + 1].own - self.heads[position].own) as usize;
            for first in (0..width / HELD).map(|part| HELD * part) {
                room.put(first, lane, self.sum::<S, HELD>(simd, position, (first, width), cells));
            }
            for first in width / HELD * HELD..width {
                room.put(first, lane, self.sum::<S, 1>(simd, position, (first, width), cells));
            }
            for first in width..vectors {
                room.put(first, lane, [f32x8::splat(simd, f32::INFINITY)]);
            }
        }
    }

    /// `V` vectors of the costs at `position`, from number `first` on. Its rows have `width` vectors.
    #[inline(always)]
    fn sum<S: Simd, const V: usize>(
        &self,
        simd: S,
        position: usize,
        (first, width): (usize, usize),
        cells: &[AtomicU16],
    ) -> [f32x8<S>; V] {
        let (head, next) = (self.heads[position], self.heads[position + 1]);
        let mut sums = [f32x8::splat(simd, 0.0); V];
        for (sum, own) in sums.iter_mut().zip(&self.own[head.own as usize + first..][..V]) {
            *sum = f32x8::simd_from(simd, own.0);
        }
        let pairs = &self.pairs[head.pairs as usize..next.pairs as usize];
        let (first_run, rest) = pairs.split_at(pairs.len().min(RUN));
        let row = |pair: &Pair| {
            let row = pair.first_vector as usize + usize::from(cells.at(pair.other as usize)) * width + first;
            &self.shared[row..row + V]
        };
        for pair in first_run {
            add(&mut sums, row(pair));
        }
        for run in rest.chunks(RUN) {
            let mut parts = [f32x8::splat(simd, 0.0); V];
            for pair in run {
                add(&mut parts, row(pair));
            }
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        }
        if head.wides < next.wides {
            for Wide { arguments, first_vector } in &self.wides[head.wides as usize..next.wides as usize] {
                let mut row = *first_vector as usize + first;
                for argument in &self.arguments[arguments.start as usize..arguments.end as usize] {
                    row += usize::from(cells.at(argument.other as usize)) * argument.stride as usize;
                }
                add(&mut sums, &self.shared[row..row + V]);
            }
        }
        sums
    }
}

#[inline(always)]
fn add<S: Simd, const V: usize>(sums: &mut [f32x8<S>; V], row: &[Vector]) {
    for (sum, vector) in sums.iter_mut().zip(row) {
        *sum += f32x8::simd_from(sum.simd, vector.0);
    }
}

#[inline(always)]
fn prefetch_vectors(vectors: &[Vector], range: Range<usize>) {
    // A cache line has two.
    range.step_by(2).for_each(|at| prefetch(vectors.as_ptr().wrapping_add(at)));
}
