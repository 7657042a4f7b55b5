//! Generates and filters steps, many at a time. A step is a word with its vertex in the high half.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i64x8, u64x8};

use crate::chain::{GAMMA, SweepKey, mix};

/// Fills `steps` with those of the random schedule from `position` on, in a graph of `n` vertices. The low
/// halves count up from `offset`.
pub fn random_steps(level: Level, key: SweepKey, position: u32, offset: u32, n: u32, steps: &mut [u64]) {
    dispatch!(level, _ => fill(key.counter(0, position), offset, n, steps));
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
