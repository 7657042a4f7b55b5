//! Cuts a shard's positions into batches of rows, for the kernels that update an Ising chain a row at a time.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Level;

use crate::chain::{Resolver, Rule, Scratch, SweepKey};
use crate::graph::SweepOrder;
use crate::kernel::{BATCH_ROWS, LANES, Rounding, ones_in};
use crate::model::{Cells, Ising, LocalModel};

/// The part of a model that one shard updates.
pub struct Share {
    pub(super) model: Ising,
    pub(super) order: Arc<SweepOrder>,
    pub(super) rounding: Rounding,
    pub(super) level: Level,
    pub(super) batches: Vec<Batch>,
}

/// Consecutive positions of one colour class, within [`BATCH_ROWS`] rows.
pub struct Batch {
    pub positions: Range<u32>,
    /// Whether another shard has the same batch, and is the one to tally it.
    pub is_spare: bool,
}

impl Share {
    /// The share that is made of `runs` of positions, which ascend, and each of which may be spare. No batch has positions of two of them.
    pub fn new(
        (model, order): (&Ising, &Arc<SweepOrder>),
        rounding: Rounding,
        level: Level,
        runs: impl Iterator<Item = (Range<u32>, bool)>,
    ) -> Self {
        let (mut batches, longest) = (Vec::new(), (BATCH_ROWS * LANES) as u32);
        for (Range { mut start, end }, is_spare) in runs {
            while start < end {
                let class_end = order.class_starts[order.class_of(start) + 1];
                let stop = end.min(class_end).min((start / longest + 1) * longest);
                batches.push(Batch { positions: std::mem::replace(&mut start, stop)..stop, is_spare });
            }
        }
        Self { model: model.clone(), order: order.clone(), rounding, level, batches }
    }

    /// The batches that have any of `positions`, with their numbers.
    #[inline]
    pub(super) fn batches_in(&self, positions: &Range<u32>) -> impl Iterator<Item = (usize, &Batch)> {
        let (first, end) =
            (self.batches.partition_point(|batch| batch.positions.end <= positions.start), positions.end);
        (first..).zip(&self.batches[first..]).take_while(move |(_, batch)| batch.positions.start < end)
    }

    /// The outcome of the update at `position`, which a vector kernel has left unsure.
    #[inline(never)]
    pub(super) fn exactly(
        &self,
        (resolver, rule): (&Resolver<impl LocalModel>, Rule),
        key: SweepKey,
        position: u32,
        cells: &impl Cells,
    ) -> u8 {
        let vertex = self.order.vertices[position as usize] as usize;
        resolver.exactly(rule, vertex, key.step(position), cells, &mut Scratch::default()) as u8
    }

    /// A weight or field in units of the rounding, with the sign of beta.
    #[inline(always)]
    pub(super) fn round(&self, term: f64) -> i64 {
        self.rounding.round(self.model.beta_sign() * term)
    }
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

    /// The lanes that it has in one of its rows.
    #[inline(always)]
    pub fn lanes(&self, row: usize) -> u32 {
        lanes_within(self.start() + (LANES * row) as u32, &self.positions)
    }
}

/// The positions of some `lanes` of these `rows`, which are counted from the one at `start`.
#[inline(always)]
pub fn positions_of(start: u32, rows: u64, lanes: &[u32; BATCH_ROWS]) -> impl Iterator<Item = u32> {
    ones_in(rows)
        .flat_map(move |row| ones_in(lanes[row]).map(move |lane| start + (LANES * row + lane) as u32))
}

/// The lanes of the row at `start` that lie in `range`.
#[inline(always)]
pub fn lanes_within(start: u32, range: &Range<u32>) -> u32 {
    let from = |first: u32| u32::MAX.unbounded_shl(first.saturating_sub(start));
    from(range.start) & !from(range.end)
}
