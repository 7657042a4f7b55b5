//! The leading bytes of many steps' uniform numbers at once.

use fearless_simd::prelude::*;
use fearless_simd::{mask8x32, u8x32, u16x16, u32x8, u64x4, u64x8};

use super::{LANES, Row};
use crate::chain::{ByteStream, GAMMA, MULTIPLIERS, SweepKey};

#[inline(always)]
fn begin_mix<S: Simd>(words: u64x8<S>) -> u64x8<S> {
    (words ^ (words >> 30)) * MULTIPLIERS[0]
}

#[inline(always)]
fn end_mix<S: Simd>(mut words: u64x8<S>) -> (u64x4<S>, u64x4<S>) {
    words = (words ^ (words >> 27)) * MULTIPLIERS[1];
    (words ^ (words >> 31)).split()
}

/// SplitMix64's output function of eight words, in two halves.
#[inline(always)]
pub fn mix<S: Simd>(words: u64x8<S>) -> (u64x4<S>, u64x4<S>) {
    end_mix(begin_mix(words))
}

/// Fills an even number of `rows` with one chain's bytes from `position` on, which is a multiple of 8.
#[inline(always)]
pub fn fill_along<S: Simd>(simd: S, key: SweepKey, stream: ByteStream, position: u32, rows: &mut [Row<u8>]) {
    let steps: [u64; 8] = std::array::from_fn(|word| GAMMA.wrapping_mul(word as u64));
    let mut counters = u64x8::simd_from(simd, steps) + key.counter(stream.0, position / 8);
    for rows in rows.as_chunks_mut::<2>().0 {
        let (first, second) = mix(counters);
        *rows = [Row(first.bitcast::<u8x32<S>>().into()), Row(second.bitcast::<u8x32<S>>().into())];
        counters += GAMMA.wrapping_mul(8);
    }
}

/// Gives the bytes of [`fill_along`] a row at a time, from the last of this many `rows` back to the first.
#[inline(always)]
pub fn back_along<S: Simd>(
    simd: S,
    (key, stream): (SweepKey, ByteStream),
    (position, rows): (u32, usize),
) -> impl FnMut() -> u8x32<S> {
    let steps: [u64; 4] = std::array::from_fn(|word| GAMMA.wrapping_mul((4 * rows + word) as u64));
    let mut counters = u64x4::simd_from(simd, steps) + key.counter(stream.0, position / 8);
    // A hash is too long for the processor to look past, so each call makes one half of each of two later ones.
    let (mut begun, mut ready) = (counters, counters);
    let mut next = inlined(
        #[inline(always)]
        move || {
            let bytes = std::mem::replace(&mut ready, end_mix(begun.combine(begun)).0);
            counters -= GAMMA.wrapping_mul(4);
            begun = begin_mix(counters.combine(counters)).split().0;
            bytes.bitcast()
        },
    );
    next();
    next();
    next
}

/// A closure can have attributes only as an argument or a result.
#[inline(always)]
pub(super) fn inlined<F>(closure: F) -> F {
    closure
}

/// The sweep keys of a chain for each lane, dealt so that [`Across::fill`] needs no shuffle between words.
pub struct Across([[u64; 8]; 4]);

impl Across {
    #[inline(always)]
    pub fn new(keys: &[SweepKey; LANES]) -> Self {
        let lane = |part, word| 8 * (word % 4) + 4 * (word / 4) + part;
        Self(std::array::from_fn(|part| std::array::from_fn(|word| keys[lane(part, word)].counter(0, 0))))
    }

    /// Fills a row for each position from `position` on. That and the number of rows are multiples of 8.
    ///
    /// A word holds eight positions of one chain, and a row's word must hold one position of eight chains. Three
    /// rounds of swaps, of halves, quarters and bytes, transpose them.
    #[inline(always)]
    pub fn fill<S: Simd>(&self, simd: S, stream: ByteStream, position: u32, rows: &mut [Row<u8>]) {
        let mut counter = SweepKey::default().counter(stream.0, position / 8);
        for rows in rows.as_chunks_mut::<8>().0 {
            for (part, &keys) in self.0.iter().enumerate() {
                let (a, b) = mix(u64x8::simd_from(simd, keys) + counter);
                rows[part].0 = ((a & 0xffff_ffff) | (b << 32)).bitcast::<u8x32<S>>().into();
                rows[part + 4].0 = ((a >> 32) | (b & !0xffff_ffff)).bitcast::<u8x32<S>>().into();
            }
            counter = counter.wrapping_add(GAMMA);
        }
        for rows in rows.as_chunks_mut::<4>().0 {
            let (a, c) = swap_quarters(simd, rows[0], rows[2]);
            let (b, d) = swap_quarters(simd, rows[1], rows[3]);
            let ([a, b], [c, d]) = (swap_bytes(a, b), swap_bytes(c, d));
            *rows = [a, b, c, d];
        }
    }
}

#[inline(always)]
fn swap_quarters<S: Simd>(simd: S, a: Row<u8>, b: Row<u8>) -> (u16x16<S>, u16x16<S>) {
    let a: u32x8<S> = u8x32::simd_from(simd, a.0).bitcast();
    let b: u32x8<S> = u8x32::simd_from(simd, b.0).bitcast();
    (((a & 0xffff) | (b << 16)).bitcast(), ((a >> 16) | (b & !0xffff)).bitcast())
}

#[inline(always)]
fn swap_bytes<S: Simd>(a: u16x16<S>, b: u16x16<S>) -> [Row<u8>; 2] {
    let (first, second) = ((a & 0xff) | (b << 8), (a >> 8) | (b & !0xff));
    [Row(first.bitcast::<u8x32<S>>().into()), Row(second.bitcast::<u8x32<S>>().into())]
}

/// Picks one of at most 256 `choices` in each lane, from the one or two leading `bytes` of its random number. Also gives the
/// lanes in which the later bits may carry into the choice.
#[inline(always)]
pub fn pick<S: Simd, const BYTES: usize>(
    simd: S,
    bytes: [Row<u8>; BYTES],
    choices: u16,
) -> (u8x32<S>, mask8x32<S>) {
    let (high, low): (u16x16<S>, u16x16<S>) =
        (u8x32::simd_from(simd, bytes[0].0).bitcast(), u8x32::simd_from(simd, bytes[BYTES - 1].0).bitcast());
    // The products of the even lanes, and of the odd ones.
    let (mut even, mut odd) = ((high & 0xff) * choices, (high >> 8) * choices);
    let (even_tail, odd_tail) = ((low & 0xff) * choices, (low >> 8) * choices);
    if BYTES == 2 {
        (even, odd) = (even + (even_tail >> 8), odd + (odd_tail >> 8));
    }
    let fractions: u8x32<S> = ((even & 0xff) | (odd << 8)).bitcast();
    let tails: u8x32<S> = ((even_tail & 0xff) | (odd_tail << 8)).bitcast();
    let may_carry = tails.simd_gt((choices as u8).wrapping_neg());
    let is_open = if BYTES == 2 { may_carry & fractions.simd_eq(u8::MAX) } else { may_carry };
    (((even >> 8) | (odd & 0xff00)).bitcast(), is_open)
}
