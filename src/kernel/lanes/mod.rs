//! Sweeps many chains at once, each in a lane of a vector. They visit the same vertex at the same time, so a
//! neighbour's values in all of them are one load, whatever the graph.
//!
//! The cells are a row for each position of the sweep, and then a row of zeros.

mod cache;
mod colors;
mod hardcore;
mod hubs;
mod ising;
mod subsets;
mod tally;
mod vertices;

use std::ops::Range;

pub use cache::Cache;
pub use colors::{ColoringLanes, PottsLanes};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, mask8x32, u8x32, u16x32};
pub use hardcore::HardcoreLanes;
pub use hubs::Hubs;
pub use ising::IsingLanes;
pub use subsets::LaneWeight;
pub use vertices::MOST_VERTICES;
use vertices::{Reader, Vertex, Vertices};

use super::noise::Across;
use super::vector::join;
use super::{BATCH_ROWS, LANES, Row, ones_in};
use crate::chain::{ByteStream, Frozen, SweepKey};
use crate::graph::SweepOrder;
use crate::model::{Tally, Value};

/// One model's updates in lanes.
pub trait LaneModel: Clone + Send + Sync + 'static {
    type Weight: LaneWeight;
    /// Whether its updates need only the fields of [`Vertices::sum_fields`], which a [`Cache`] may then keep.
    const READS_CACHE: bool = false;

    fn vertices(&self) -> &Vertices<Self::Weight>;

    /// The random bytes that an update reads.
    fn streams(&self) -> Vec<ByteStream>;

    /// Changes each lane's beta, which is not negative. They may differ only if the model was built for rungs.
    fn set_betas(&mut self, _betas: &[f64; LANES]) {}

    /// Updates a batch, and gives a bit for each row that has an unsure lane.
    fn update<S: Simd>(&self, simd: S, batch: Batch<Self::Weight>) -> u64;

    /// The tally of every chain.
    fn tally(&self, level: Level, cells: &[[u8; LANES]]) -> [Tally; LANES];
}

/// Consecutive positions of one colour class.
pub struct Batch<'a, W> {
    start: usize,
    vertices: &'a [Vertex<W>],
    keys: &'a [SweepKey; LANES],
    cells: &'a mut [[u8; LANES]],
    /// The rows of the first of [`LaneModel::streams`]. Those of each next one start [`BATCH_ROWS`] later.
    noise: &'a [Row<u8>],
    /// Its local fields, if they are kept.
    cached: Option<&'a [Row<W>]>,
    /// Working space.
    fields: &'a mut [Row<W>; BATCH_ROWS],
    /// Gets the lanes of each row that are left to the exact code. They keep their values.
    unsure: &'a mut [u32; BATCH_ROWS],
}

/// What the update of one vertex reads.
struct View<'a, S: Simd, W> {
    values: u8x32<S>,
    vertex: &'a Vertex<W>,
    reader: Reader<'a>,
    /// One for each neighbour, unless they are all alike.
    weights: &'a [W],
    noise: &'a [Row<u8>],
}

/// The next values of a vertex. An unsure lane holds anything.
struct Outcome<S: Simd> {
    values: u8x32<S>,
    unsure: mask8x32<S>,
}

impl<W: LaneWeight> Batch<'_, W> {
    /// Updates the vertices one by one.
    #[inline(always)]
    fn each_vertex<S: Simd>(
        self,
        simd: S,
        all: &Vertices<W>,
        update: impl Fn(&View<S, W>) -> Outcome<S>,
    ) -> u64 {
        let mut unsure_rows = 0;
        for vertex in self.vertices {
            let (row, cells) = (usize::from(vertex.row), &*self.cells);
            let (values, noise) = (cells[self.start + row].simd_into(simd), &self.noise[row..]);
            let (reader, weights) = (all.reader(cells), all.weights.get(vertex.terms()).unwrap_or_default());
            let outcome = update(&View { values, vertex, reader, weights, noise });
            self.cells[self.start + row] = outcome.unsure.select(values, outcome.values).into();
            self.unsure[row] = outcome.unsure.to_bitmask() as u32;
            unsure_rows |= u64::from(self.unsure[row] != 0) << row;
        }
        unsure_rows
    }
}

impl<S: Simd, W> View<'_, S, W> {
    /// The leading 16 bits of a uniform number, where the streams are the first two bytes of each.
    #[inline(always)]
    fn tops(&self, uniform: usize) -> u16x32<S> {
        let (high, low) = (self.noise[2 * uniform * BATCH_ROWS], self.noise[(2 * uniform + 1) * BATCH_ROWS]);
        join(high.0.simd_into(self.values.simd), low.0.simd_into(self.values.simd))
    }

    #[inline(always)]
    fn neighbors(&self) -> impl Iterator<Item = [u8; LANES]> {
        self.reader.rows(self.vertex).map(|[row]| row)
    }
}

/// Takes groups of chains through sweeps.
pub struct Sweeper<M: LaneModel> {
    pub model: M,
    level: Level,
    streams: Vec<ByteStream>,
    noise: Vec<Row<u8>>,
    fields: Box<[Row<M::Weight>; BATCH_ROWS]>,
    /// The cells of the present batch as they were, where that is needed.
    before: Vec<[u8; LANES]>,
}

impl<M: LaneModel> Sweeper<M> {
    pub fn new(model: M, level: Level) -> Self {
        let (streams, fields) = (model.streams(), Box::new([Row::default(); _]));
        let noise = vec![Row::default(); BATCH_ROWS * streams.len()];
        Self { model, level, streams, noise, fields, before: Vec::new() }
    }

    /// Runs `positions` of a sweep, apart from those of any `frozen` vertices. `exactly` computes an update from the cells, the position and the lane.
    pub fn sweep(
        &mut self,
        keys: &[SweepKey; LANES],
        (positions, frozen): (Range<usize>, Option<(&Frozen, &SweepOrder)>),
        (cells, cache): (&mut [[u8; LANES]], &mut Cache<M::Weight>),
        mut exactly: impl FnMut(&[[u8; LANES]], usize, usize) -> Value,
    ) {
        let (across, vertices, batches) =
            (Across::new(keys), self.model.vertices().all(), &self.model.vertices().batches);
        let first = batches.partition_point(|batch| batch.end <= positions.start);
        let (mut unsure, is_watched) = ([0; BATCH_ROWS], M::READS_CACHE && cache.is_watching());
        let mut block_of_noise = None;
        for batch in batches[first..].iter().take_while(|batch| batch.start < positions.end) {
            let (start, block) = (batch.start, batch.start / BATCH_ROWS * BATCH_ROWS);
            // A bit for each row that is to stay as it is.
            let mut kept = 0u64;
            if frozen.is_some() || start < positions.start || positions.end < batch.end {
                let is_frozen =
                    |at: usize| frozen.is_some_and(|(frozen, order)| frozen.has(order.vertices[at] as usize));
                kept = batch
                    .clone()
                    .rfold(0, |kept, at| kept << 1 | u64::from(!positions.contains(&at) || is_frozen(at)));
                if kept.count_ones() as usize == batch.len() {
                    continue;
                }
            }
            if block_of_noise.replace(block) != Some(block) {
                let rows = (vertices.len() - block).next_multiple_of(8).min(BATCH_ROWS);
                for (&stream, noise) in self.streams.iter().zip(self.noise.chunks_mut(BATCH_ROWS)) {
                    dispatch!(self.level, simd => across.fill(simd, stream, block as u32, &mut noise[..rows]));
                }
            }
            if kept != 0 || is_watched {
                cells[batch.clone()].clone_into(&mut self.before);
            }
            let (vertices, noise, fields) =
                (&vertices[batch.clone()], &self.noise[start - block..], &mut *self.fields);
            let cached = cache.fields_from(start);
            let work = Batch { start, vertices, keys, cells, noise, cached, fields, unsure: &mut unsure };
            for row in ones_in(dispatch!(self.level, simd => self.model.update(simd, work)) & !kept) {
                ones_in(unsure[row])
                    .for_each(|lane| cells[start + row][lane] = exactly(cells, start + row, lane) as u8);
            }
            ones_in(kept).for_each(|row| cells[start + row] = self.before[row]);
            if is_watched {
                let (vertices, after) = ((self.model.vertices(), vertices), &cells[batch.clone()]);
                dispatch!(self.level, simd => cache.follow(simd, vertices, &self.before, after));
            }
        }
        if M::READS_CACHE && positions.end == vertices.len() {
            cache.review(self.level, self.model.vertices(), cells);
        }
    }
}
