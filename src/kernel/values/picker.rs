//! Takes a batch of updates through their costs and their random bits to their values.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU16;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u64x8};

use super::{BLOCK, Block, Costs, Tops, UNSURE, Vector, pick, rows};
use crate::chain::{SweepKey, Uniform};
use crate::kernel::noise::mix;
use crate::model::{Pick, Value};

/// A batch has as many blocks as make about this many vectors of costs, so that they stay in the first-level cache.
const VECTORS_IN_BATCH: usize = 256;
const MOST_BLOCKS: usize = 16;

/// Picks the values of a batch of updates.
pub struct Picker {
    costs: Arc<Costs>,
    level: Level,
    /// The vectors of costs, and the uniform numbers, that each block has room for.
    stride: usize,
    blocks: Vec<Block>,
    vectors: Vec<Vector>,
    /// For each block, the bits of each value's Gumbel noise, and the most that it can be.
    noise: Vec<Tops>,
    most_noise: Vec<Vector>,
    /// For each block, the number that decides between two values, or that is inverted.
    uniforms: Vec<Tops>,
    room: rows::Room,
    /// The vectors of tables that are still to be prefetched, and how many go with each update.
    ahead: (Range<usize>, usize),
}

impl Picker {
    pub fn new(costs: Arc<Costs>, level: Level) -> Self {
        let values = costs.traits.iter().map(|traits| usize::from(traits.values)).max().unwrap_or(0);
        let stride = values.max(1).next_multiple_of(BLOCK);
        let blocks = (VECTORS_IN_BATCH / stride).clamp(1, MOST_BLOCKS);
        Self {
            costs,
            level,
            stride,
            blocks: vec![Block::default(); blocks],
            vectors: vec![Vector::default(); blocks * stride],
            noise: vec![Tops::default(); blocks * stride],
            most_noise: vec![Vector::default(); blocks * stride],
            uniforms: vec![Tops::default(); blocks],
            room: rows::Room::new(stride),
            ahead: (0..0, 0),
        }
    }

    /// The most updates in a batch.
    pub fn capacity(&self) -> usize {
        BLOCK * self.blocks.len()
    }

    /// Picks for `positions` of one colour class in one chain. Counted from the start of their first block, they must be
    /// within the capacity. [`Picker::outcome`] counts from there too.
    pub fn along(&mut self, (key, beta): (SweepKey, f64), positions: Range<usize>, cells: &[AtomicU16]) {
        let Self { costs, stride, blocks, vectors, noise, uniforms, room, level, .. } = self;
        let (numbers, slopes) =
            (positions.start / BLOCK..positions.end.div_ceil(BLOCK), Vector([costs.slope(beta); BLOCK]));
        dispatch!(*level, simd => {
            for (at, number) in numbers.clone().enumerate() {
                let traits = &costs.traits[number];
                (blocks[at].traits, blocks[at].slopes) = (*traits, slopes);
                let (values, within) = (usize::from(traits.values), positions.start.max(BLOCK * number)..positions.end.min(BLOCK * (number + 1)));
                let updates = within.map(|position| (position % BLOCK, position, cells));
                costs.fill(simd, updates, room, &mut vectors[at * *stride..][..values.next_multiple_of(BLOCK / 2)]);
                if costs.pick == Pick::Inversion || traits.binary != 0 {
                    uniforms[at] = [0, 1].map(|place| u64::from_le_bytes(key.bytes(Uniform::ACCEPT.byte(place), number as u32)));
                }
                if costs.pick == Pick::GumbelMax && values > 2 {
                    noise_along(simd, key, number as u32, &mut noise[at * *stride..][..values.next_multiple_of(4)]);
                }
            }
        });
        self.pick(numbers.len(), Some(numbers.end));
    }

    /// Has the next updates of this many `chains` fetch the tables of `position`, if those chains will read most of their rows.
    pub fn expect(&mut self, position: usize, chains: usize) {
        let tables = self
            .costs
            .rows()
            .filter(|_| chains >= self.stride)
            .map_or(0..0, |rows| rows.new_tables(position));
        self.ahead = (tables.clone(), tables.len().div_ceil(chains));
    }

    /// Picks for one `position` in each of `chains`, which have these sweep keys and betas, and are within the capacity.
    pub fn across(&mut self, keys: &[(SweepKey, f64)], position: usize, chains: &[Box<[AtomicU16]>]) {
        let Self {
            costs, stride, blocks, vectors, noise, uniforms, room, level, ahead: (ahead, share), ..
        } = self;
        let traits = costs.traits[position / BLOCK].of_lane(position % BLOCK);
        let values = usize::from(traits.values);
        dispatch!(*level, simd => {
            for (at, (keys, chains)) in keys.chunks(BLOCK).zip(chains.chunks(BLOCK)).enumerate() {
                blocks[at].traits = traits;
                blocks[at].slopes.0.iter_mut().zip(keys).for_each(|(slope, &(_, beta))| *slope = costs.slope(beta));
                let updates = chains.iter().enumerate().map(|(lane, cells)| {
                    let end = ahead.end.min(ahead.start + *share);
                    let vectors = std::mem::replace(&mut ahead.start, end)..end;
                    costs.rows().into_iter().for_each(|rows| rows.prefetch_tables(vectors.clone()));
                    (lane, position, &cells[..])
                });
                costs.fill(simd, updates, room, &mut vectors[at * *stride..][..values.next_multiple_of(BLOCK / 2)]);
                uniforms[at] = tops_across(keys, position, Uniform::ACCEPT);
                if costs.pick == Pick::GumbelMax && traits.binary == 0 {
                    for (value, tops) in noise[at * *stride..][..values].iter_mut().enumerate() {
                        *tops = tops_across(keys, position, Uniform::gumbel(value));
                    }
                }
            }
        });
        self.pick(keys.len().div_ceil(BLOCK), None);
    }

    /// The value of update number `at` of the last batch, unless it is in doubt.
    #[inline(always)]
    pub fn outcome(&self, at: usize) -> Option<Value> {
        Some(self.blocks[at / BLOCK].outcomes[at % BLOCK])
            .filter(|&outcome| outcome != UNSURE)
            .map(|value| value as Value)
    }

    /// Picks in this many blocks. Memory is idle meanwhile, so it fetches the rows of as many blocks from number `next` on.
    fn pick(&mut self, count: usize, next: Option<usize>) {
        let Self { costs, stride, blocks, vectors, noise, most_noise, uniforms, level, .. } = self;
        let values_of =
            |at: usize, block: &Block| at * *stride..at * *stride + usize::from(block.traits.values);
        dispatch!(*level, simd => {
            let noisy = blocks[..if costs.pick == Pick::GumbelMax { count } else { 0 }].iter().enumerate();
            let noisy = noisy.map(|(at, block)| values_of(at, block)).filter(|values| values.len() > 2);
            for values in noisy.clone() {
                pick::begin_noise(simd, &noise[values.clone()], &mut most_noise[values]);
            }
            for values in noisy {
                pick::end_noise(simd, &mut most_noise[values]);
            }
            for (at, block) in blocks[..count].iter_mut().enumerate() {
                if let Some(next) = next {
                    costs.prefetch(BLOCK * (next + at)..BLOCK * (next + at + 1));
                }
                let values = values_of(at, block);
                let noise = (&noise[values.clone()], &most_noise[values.clone()]);
                pick::outcomes(simd, costs.pick, block, &mut vectors[values], (uniforms[at], noise));
            }
        });
    }
}

/// Fills in the Gumbel noise of one chain's block with this `number`, for four values at a time.
#[inline(always)]
fn noise_along<S: Simd>(simd: S, key: SweepKey, number: u32, noise: &mut [Tops]) {
    let counter = |value: usize, place: usize| {
        SweepKey::default().counter(Uniform::gumbel(value).byte(place as u32).0, 0)
    };
    let first: [u64; 8] = std::array::from_fn(|word| counter(word / 2, word % 2));
    let mut counters = u64x8::simd_from(simd, first) + key.counter(0, number);
    for tops in noise.as_flattened_mut().as_chunks_mut::<8>().0 {
        let (first, second) = mix(counters);
        *tops = first.combine(second).into();
        counters += counter(4, 0).wrapping_sub(counter(0, 0));
    }
}

#[inline(always)]
fn tops_across(keys: &[(SweepKey, f64)], position: usize, uniform: Uniform) -> Tops {
    let bytes = |place| keys.iter().map(move |(key, _)| key.step(position as u32).byte(uniform.byte(place)));
    [0, 1].map(|place| bytes(place).rfold(0, |word, byte| word << 8 | u64::from(byte)))
}
