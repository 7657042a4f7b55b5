//! Gibbs' rule for variables of many values, in vectors.
//!
//! Updates that do not depend on each other go in *blocks* of eight: positions of one colour class, or chains at one vertex.
//! First each update's *costs*, the energies of its values up to a constant, are summed in single precision, with the values
//! in the lanes. The block is then turned so that each lane is one update, and all eight pick their values together. A lane
//! whose pick could differ within the proven errors is left to the reference loop's arithmetic.

mod counts;
mod matches;
mod pick;
mod rough;
mod rows;

use std::ops::Range;
use std::sync::atomic::AtomicU16;
use std::sync::{Arc, LazyLock};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u64x8};
pub use matches::Matches;
pub use rows::{Rows, Survey};

use super::noise::mix;
use crate::chain::{SweepKey, Uniform};
use crate::graph::{SweepOrder, prefetch};
use crate::model::{LocalModel, Pick, Value};

/// The updates in a block, and the numbers in a vector.
pub const BLOCK: usize = 8;
/// The most values that a variable may have. With more, 16 random bits would often leave a pick open.
pub const MOST_VALUES: usize = 1 << 10;
/// A batch has as many blocks as make about this many vectors of costs, so that they stay in the first-level cache.
const VECTORS_IN_BATCH: usize = 256;
const MOST_BLOCKS: usize = 16;
/// The greatest finite cost of a term. Sums of these, times the greatest slope, do not turn into NaN.
const MOST_COST: f64 = 1e18;
/// The range of the slope, which is beta in bits. The least changes no finite sum of costs by more than 10^-6 bits, and
/// keeps an infinite cost infinite at beta 0.
const SLOPES: Range<f64> = 1e-30..1e18;
/// From this slope on, a cost that was cut to [`MOST_COST`] either cannot matter or has an error too large to be trusted.
const LEAST_SLOPE_OF_CUT: f64 = 1e-9;
/// The outcome of a lane that is in doubt.
const UNSURE: u32 = u32::MAX;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Vector([f32; BLOCK]);

/// What is known beforehand of the updates in a block. The sum of a value's costs is within
/// `relative * abs(cost) + absolute` of the reference loop's, up to a constant, and so is its product with the slope.
#[derive(Clone, Copy, Default)]
struct Traits {
    relative: Vector,
    absolute: Vector,
    /// A bit for each lane whose variable has at most two values.
    binary: u8,
    /// The most values of any of the variables, and at least 2.
    values: u16,
}

impl Traits {
    /// Describes one `lane`, whose sum has so many `roundings` that are relative to it.
    fn set(&mut self, lane: usize, domain: Value, roundings: usize, absolute: f64) {
        // The slope is rounded too, as are its product and a sum with that. The hundredth covers the higher orders.
        self.relative.0[lane] = 1.01 * (roundings + 3) as f32 * f32::EPSILON / 2.0;
        self.absolute.0[lane] = (absolute as f32).next_up().max(f32::MIN_POSITIVE);
        self.binary |= u8::from(domain <= 2) << lane;
        self.values = self.values.max(domain).max(2);
    }

    /// The traits of a block whose updates are all like the one in `lane`.
    fn of_lane(&self, lane: usize) -> Self {
        let [relative, absolute] =
            [self.relative, self.absolute].map(|numbers| Vector([numbers.0[lane]; BLOCK]));
        Self { relative, absolute, binary: (self.binary >> lane & 1).wrapping_neg(), ..*self }
    }
}

/// Where the costs come from.
enum Source {
    Rows(Rows),
    Matches(Matches),
    Counts(counts::Counts),
}

/// A model's rough costs, by position in the sweep. They do not depend on beta.
pub struct Costs {
    source: Source,
    /// For each block of positions.
    traits: Vec<Traits>,
    pick: Pick,
    /// Whether any finite cost was cut to [`MOST_COST`].
    has_cuts: bool,
}

/// Costs that are made when an update first needs them. A run whose draws are exact never does.
pub type LazyCosts = Arc<LazyLock<Arc<Costs>, Box<dyn FnOnce() -> Arc<Costs> + Send>>>;

/// Each position of `order` with its vertex, unless `model` is a part that cannot update that.
fn held_vertices<'a>(
    model: &impl LocalModel,
    order: &'a SweepOrder,
) -> impl Iterator<Item = (usize, Option<usize>)> + 'a {
    let held = model.graph().held();
    (0..order.vertices.len())
        .map(move |position| (position, order.vertex_at(position).filter(|vertex| held.contains(vertex))))
}

impl Costs {
    /// `beta` in bits, or NaN if no lane can be trusted at it. Every comparison with NaN leaves its lane in doubt.
    fn slope(&self, beta: f64) -> f32 {
        let slope = beta * std::f64::consts::LOG2_E;
        let is_trusted = slope <= SLOPES.end && (!self.has_cuts || slope >= LEAST_SLOPE_OF_CUT);
        if is_trusted { slope.max(SLOPES.start) as f32 } else { f32::NAN }
    }

    #[inline(always)]
    fn rows(&self) -> Option<&Rows> {
        if let Source::Rows(rows) = &self.source { Some(rows) } else { None }
    }

    /// Prefetches what `positions` read whatever the state, if they exist.
    #[inline(always)]
    fn prefetch(&self, positions: Range<usize>) {
        prefetch(self.traits.as_ptr().wrapping_add(positions.start / BLOCK));
        match &self.source {
            Source::Rows(rows) => rows.prefetch_own(positions),
            Source::Matches(matches) => matches.prefetch(positions),
            Source::Counts(_) => {}
        }
    }

    /// Writes a vector for each value, with the cost of that value in each of `updates`. Each is a lane, a position and
    /// the chain's cells.
    #[inline(always)]
    fn fill<'a, S: Simd>(
        &self,
        simd: S,
        updates: impl Iterator<Item = (usize, usize, &'a [AtomicU16])>,
        room: &mut rows::Room,
        costs: &mut [Vector],
    ) {
        match &self.source {
            Source::Rows(rows) => rows.fill(simd, updates, room, costs),
            Source::Matches(matches) => matches.fill(updates, costs),
            Source::Counts(counts) => counts.fill(simd, updates, costs),
        }
    }
}

/// The two leading bytes of one uniform number for each lane of a block: a word of first bytes, and one of second bytes.
type Tops = [u64; 2];

#[derive(Clone, Copy, Default)]
struct Block {
    traits: Traits,
    slopes: Vector,
    outcomes: [u32; BLOCK],
}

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

    /// Has the next updates of so many `chains` fetch the tables of `position`, if those chains will read most of their rows.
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

    /// Picks in so many blocks. Memory is idle meanwhile, so it fetches the rows of as many blocks from number `next` on.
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
