//! Steps as words, and their generation and filtering, many at a time.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i64x8, u64x8};

use crate::chain::{GAMMA, Order, Step, SweepKey, Uniform, mix};
use crate::model::Value;

/// Consecutive steps of one sweep.
#[derive(Clone, Default)]
pub struct Window {
    /// The sweep, counted from the start of the chain.
    pub sweep: u64,
    /// That sweep's key.
    pub key: SweepKey,
    /// The steps' positions in the sweep. There are at most [`Window::LONGEST`].
    pub positions: Range<u32>,
}

/// A step of a window as one word: its vertex in the high half, then a flag, a value, and its offset in the window.
/// The value is the proposal until the update is resolved, and then its outcome.
#[derive(Clone, Copy)]
pub struct Update(pub u64);

const OFFSET_BITS: u32 = 17;
const VALUE_MASK: u64 = 0x3fff << OFFSET_BITS;
const OPEN: u64 = 1 << 31;

impl Update {
    #[inline(always)]
    pub fn new(vertex: u32, offset: u32) -> Self {
        Self(u64::from(vertex) << 32 | u64::from(offset))
    }

    #[inline(always)]
    pub fn vertex(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline(always)]
    pub fn offset(self) -> u32 {
        self.0 as u32 % (1 << OFFSET_BITS)
    }

    #[inline(always)]
    pub fn value(self) -> Value {
        ((self.0 & VALUE_MASK) >> OFFSET_BITS) as Value
    }

    /// Whether it was deferred, and is not yet resolved.
    #[inline(always)]
    pub fn is_open(self) -> bool {
        self.0 & OPEN != 0
    }

    /// Its value and whether it is open, in 16 bits.
    #[inline(always)]
    pub fn outcome(self) -> u16 {
        (self.0 as u32 >> OFFSET_BITS) as u16
    }

    /// The same step with another's [`Update::outcome`]. It must have had none.
    #[inline(always)]
    pub fn with_outcome(self, outcome: u16) -> Self {
        Self(self.0 | u64::from(outcome) << OFFSET_BITS)
    }

    /// The same step with `value`, and not open.
    #[inline(always)]
    pub fn with_value(self, value: Value) -> Self {
        Self(self.0 & !(OPEN | VALUE_MASK) | u64::from(value) << OFFSET_BITS)
    }

    #[inline(always)]
    pub fn open_if(self, is_open: bool) -> Self {
        Self(self.0 | (OPEN * u64::from(is_open)))
    }
}

impl Window {
    /// The most steps that an [`Update`]'s offset can tell apart.
    pub const LONGEST: usize = 1 << OFFSET_BITS;

    /// The random bits of the step at `offset`.
    #[inline(always)]
    pub fn step(&self, offset: u32) -> Step {
        self.key.step(self.positions.start + offset)
    }

    /// Replaces `words` by the leading bytes of `uniform`, from the last multiple of 8 up to the window's first position.
    #[inline(always)]
    pub(crate) fn leading_bytes(&self, uniform: Uniform, words: &mut Vec<[u8; 8]>) {
        let mut counter = self.key.counter(uniform.byte(0).0, self.positions.start / 8);
        words.resize((self.positions.end.div_ceil(8) - self.positions.start / 8) as usize, [0; 8]);
        for word in words {
            (*word, counter) = (mix(counter).to_le_bytes(), counter.wrapping_add(GAMMA));
        }
    }

    /// Replaces `steps` by those at `offsets`, in a graph of `n` vertices.
    pub fn generate(
        &self,
        level: Level,
        (order, n): (&Order, usize),
        offsets: Range<u32>,
        steps: &mut Vec<u64>,
    ) {
        let first = self.positions.start + offsets.start;
        steps.resize(offsets.len(), 0);
        match order {
            Order::Random => {
                dispatch!(level, _ => fill(self.key.counter(0, first), offsets.start, n as u32, steps))
            }
            Order::Sweep(order) => {
                for ((step, &vertex), offset) in
                    steps.iter_mut().zip(&order.vertices[first as usize..]).zip(offsets)
                {
                    *step = Update::new(vertex, offset).0;
                }
            }
        }
    }
}

#[inline(always)]
fn fill(mut counter: u64, offset: u32, n: u32, steps: &mut [u64]) {
    for (at, step) in steps.iter_mut().enumerate() {
        // The top of a 64-bit product, from the 32-bit multiplications that vectors have.
        let (bits, n) = (mix(counter), u64::from(n));
        let product = (bits >> 32) * n + (((bits & 0xffff_ffff) * n) >> 32);
        *step = product & !0xffff_ffff | (u64::from(offset) + at as u64);
        counter = counter.wrapping_add(GAMMA);
    }
}

/// Replaces `kept` by the `steps` whose vertex is in `within` but not in `except`.
pub fn pick_steps(
    level: Level,
    steps: &[u64],
    within: &Range<u32>,
    except: &Range<u32>,
    kept: &mut Vec<u64>,
) {
    kept.resize(steps.len(), 0);
    let len = dispatch!(level, simd => pick(simd, steps, within, except, kept));
    kept.truncate(len);
}

#[inline(always)]
fn pick<S: Simd>(
    simd: S,
    steps: &[u64],
    within: &Range<u32>,
    except: &Range<u32>,
    kept: &mut [u64],
) -> usize {
    let [start, end, hole_start, hole_end] =
        [within.start, within.end, except.start, except.end].map(|at| i64::from(at) << 32);
    let (vectors, rest) = steps.as_chunks::<8>();
    let mut len = 0;
    for &vector in vectors {
        let words: i64x8<S> = u64x8::simd_from(simd, vector).bitcast();
        let keep =
            words.simd_ge(start) & words.simd_lt(end) & (words.simd_lt(hole_start) | words.simd_ge(hole_end));
        words.compress(keep).bitcast::<u64x8<S>>().store_slice(&mut kept[len..len + 8]);
        len += keep.to_bitmask().count_ones() as usize;
    }
    for &step in rest {
        let vertex = (step >> 32) as u32;
        kept[len] = step;
        len += usize::from(within.contains(&vertex) && !except.contains(&vertex));
    }
    len
}
