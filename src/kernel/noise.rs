//! The leading bytes of many steps' uniform numbers at once.

use fearless_simd::prelude::*;
use fearless_simd::{u8x32, u16x16, u32x8, u64x4, u64x8};

use super::{LANES, Row};
use crate::chain::{ByteStream, GAMMA, MULTIPLIERS, SweepKey};

#[inline(always)]
fn mix<S: Simd>(mut words: u64x8<S>) -> (u64x4<S>, u64x4<S>) {
    words = (words ^ (words >> 30)) * MULTIPLIERS[0];
    words = (words ^ (words >> 27)) * MULTIPLIERS[1];
    (words ^ (words >> 31)).split()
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
