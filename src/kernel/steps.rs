//! Steps as words, and windows of them.

use std::ops::Range;

use fearless_simd::Level;

use crate::chain::{GAMMA, Order, Step, SweepKey, Uniform, mix};
use crate::model::Value;

/// Consecutive steps of one sweep.
#[derive(Clone, Default)]
pub struct Window {
    /// The sweep, counted from the start of the chain.
    pub sweep: u64,
    /// The key of the sweep's random bits.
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

    /// The update's value and whether it is open, in 16 bits.
    #[inline(always)]
    pub fn outcome(self) -> u16 {
        (self.0 as u32 >> OFFSET_BITS) as u16
    }

    /// This update with the [`Update::outcome`] of another. It must have had no outcome.
    #[inline(always)]
    pub fn with_outcome(self, outcome: u16) -> Self {
        Self(self.0 | u64::from(outcome) << OFFSET_BITS)
    }

    /// This update with `value`, and no longer open.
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

    /// Replaces `steps` by all of the window's, in a graph of `n` vertices.
    pub fn generate(&self, level: Level, (order, n): (&Order, usize), steps: &mut Vec<u64>) {
        let offsets = 0..self.positions.len() as u32;
        match order {
            Order::Random => self.draw(level, n, offsets, &(0..n as u32), steps),
            Order::Sweep(order) => {
                let vertices = &order.vertices[self.positions.start as usize..];
                steps.clear();
                steps.extend(
                    vertices.iter().zip(offsets).map(|(&vertex, offset)| Update::new(vertex, offset).0),
                );
            }
        }
    }
}
