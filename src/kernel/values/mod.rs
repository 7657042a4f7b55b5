//! Gibbs' rule for variables of many values, in vectors.
//!
//! Updates that do not depend on each other go in *blocks* of eight: positions of one colour class, or chains at one vertex.
//! First each update's *costs*, the energies of its values up to a constant, are summed in single precision, with the values
//! in the lanes. The block is then turned so that each lane is one update, and all eight pick their values together. A lane
//! whose pick could differ within the proven errors is left to the reference loop's arithmetic.

mod counts;
mod matches;
mod pick;
mod picker;
mod rows;

use std::ops::Range;
use std::sync::atomic::AtomicU16;
use std::sync::{Arc, LazyLock};

use fearless_simd::prelude::*;
pub use matches::Matches;
pub use picker::Picker;
pub use rows::{Rows, Survey};

use crate::graph::{SweepOrder, prefetch};
use crate::model::{LocalModel, Pick, Value};

/// The updates in a block, and the numbers in a vector.
pub const BLOCK: usize = 8;
/// The most values that a variable may have. With more, 16 random bits would often leave a pick open.
pub const MOST_VALUES: usize = 1 << 10;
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
    /// Describes one `lane`, whose sum has this many `roundings` that are relative to it.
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
