//! The top 16 bits of many steps' uniform numbers at once.

use fearless_simd::prelude::*;
use fearless_simd::{u16x32, u32x16, u64x8};

use super::{LANES, Row};
use crate::chain::{GAMMA, MULTIPLIERS, SweepKey, Uniform};

#[inline(always)]
fn mix<S: Simd>(mut words: u64x8<S>) -> u64x8<S> {
    words = (words ^ (words >> 30)) * MULTIPLIERS[0];
    words = (words ^ (words >> 27)) * MULTIPLIERS[1];
    words ^ (words >> 31)
}

/// One chain's tops, a row of consecutive positions at a time.
pub struct Along<S: Simd>(u64x8<S>);

impl<S: Simd> Along<S> {
    /// Starts at `position`, which is a multiple of 4.
    #[inline(always)]
    pub fn new(simd: S, key: SweepKey, uniform: Uniform, position: u32) -> Self {
        let steps: [u64; 8] = std::array::from_fn(|word| GAMMA.wrapping_mul(word as u64));
        Self(u64x8::simd_from(simd, steps) + key.counter(uniform.stream(), position / 4))
    }

    #[inline(always)]
    pub fn next_row(&mut self) -> u16x32<S> {
        let tops = mix(self.0).bitcast();
        self.0 += GAMMA.wrapping_mul(8);
        tops
    }
}

/// The sweep keys of a chain for each lane, dealt so that [`Across::fill`] needs no shuffle between words.
pub struct Across([[u64; 8]; 4]);

impl Across {
    #[inline(always)]
    pub fn new(key_of: impl Fn(usize) -> SweepKey) -> Self {
        Self(std::array::from_fn(|part| std::array::from_fn(|word| key_of(4 * word + part).counter(0, 0))))
    }

    /// Fills a row for each position from `position` on, which is a multiple of 4.
    #[inline(always)]
    pub fn fill<S: Simd>(&self, simd: S, uniform: Uniform, position: u32, rows: &mut [Row<u16>]) {
        const LOW_HALF: u64 = 0x0000_0000_ffff_ffff;
        const { assert!(LANES == 4 * 8) };
        let mut counter = SweepKey::default().counter(uniform.stream(), position / 4);
        for rows in rows.as_chunks_mut::<4>().0 {
            let a = mix(u64x8::simd_from(simd, self.0[0]) + counter);
            let c = mix(u64x8::simd_from(simd, self.0[2]) + counter);
            let (ac_low, ac_high) = ((a & LOW_HALF) | (c << 32), (a >> 32) | (c & !LOW_HALF));
            let b = mix(u64x8::simd_from(simd, self.0[1]) + counter);
            let d = mix(u64x8::simd_from(simd, self.0[3]) + counter);
            let (bd_low, bd_high) = ((b & LOW_HALF) | (d << 32), (b >> 32) | (d & !LOW_HALF));
            // A word held four positions of one chain. Now it holds one position of four chains.
            for (rows, (ac, bd)) in rows.chunks_mut(2).zip([(ac_low, bd_low), (ac_high, bd_high)]) {
                let (ac, bd) = (ac.bitcast::<u32x16<S>>(), bd.bitcast::<u32x16<S>>());

                rows[0].0 = ((ac & 0xffff) | (bd << 16)).bitcast::<u16x32<S>>().into();
                rows[1].0 = ((ac >> 16) | (bd & !0xffff)).bitcast::<u16x32<S>>().into();
            }
            counter = counter.wrapping_add(GAMMA);
        }
    }
}
