//! The row of lanes that all kernels work on, and changes of its width.
//!
//! A row of 16-bit numbers is *dealt*: it holds the even lanes and then the odd ones. Widening and narrowing are
//! then shifts and masks, where the plain order would need shuffles across the halves of a register.

use std::ops::{Deref, DerefMut};

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, i16x16, i16x32, mask8x32, mask16x32, u8x16, u8x32, u16x16, u16x32, u32x8};

/// The lanes of a row: positions of one chain, or chains at one vertex.
pub const LANES: usize = 32;
/// The most rows that are updated together. Each has a bit of a word, and their fields stay in the first-level cache.
pub const BATCH_ROWS: usize = 64;
const CACHE_LINE: usize = 64;

/// A number for each lane. The alignment keeps a load within one cache line.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(32))]
pub struct Row<T>(pub [T; LANES]);

/// Numbers that start on a cache line.
pub struct Aligned<T> {
    items: Vec<T>,
    first: usize,
}

impl<T: Clone + Default> Aligned<T> {
    pub fn zeros(len: usize) -> Self {
        let mut items = vec![T::default(); len + CACHE_LINE];
        let first = items.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        items.truncate(first + len);
        Self { items, first }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[self.first..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[self.first..]
    }
}

/// Where `lane` is in a dealt row.
#[inline(always)]
pub fn dealt(lane: usize) -> usize {
    lane / 2 + lane % 2 * (LANES / 2)
}

#[inline(always)]
pub fn widen<S: Simd>(bytes: i8x32<S>) -> i16x32<S> {
    let pairs: i16x16<S> = bytes.bitcast();
    ((pairs << 8) >> 8).combine(pairs >> 8)
}

/// The numbers with these high and low bytes.
#[inline(always)]
pub fn join<S: Simd>(high: u8x32<S>, low: u8x32<S>) -> u16x32<S> {
    let (high, low): (u16x16<S>, u16x16<S>) = (high.bitcast(), low.bitcast());
    ((high << 8) | (low & 0xff)).combine((high & 0xff00) | (low >> 8))
}

/// The products of numbers that are in 65536ths.
#[inline(always)]
pub fn times<S: Simd>(a: u16x32<S>, b: u16x32<S>) -> u16x32<S> {
    let ((a, c), (b, d)) = (a.split(), b.split());
    high_product(a, b).combine(high_product(c, d))
}

#[inline(always)]
fn high_product<S: Simd>(a: u16x16<S>, b: u16x16<S>) -> u16x16<S> {
    #[cfg(target_arch = "x86_64")]
    if a.simd.level().as_avx2().is_some() {
        // SAFETY: the level shows that the processor has AVX2.
        return unsafe { high_product_in_avx2(a.into(), b.into()) }.simd_into(a.simd);
    }
    let (first, second): ([u16; 16], [u16; 16]) = (a.into(), b.into());
    let products: [u16; 16] =
        std::array::from_fn(|at| ((u32::from(first[at]) * u32::from(second[at])) >> 16) as u16);
    products.simd_into(a.simd)
}

/// The compiler takes the intrinsic for this apart, and then widens a chain of them to 32 bits.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn high_product_in_avx2(
    a: std::arch::x86_64::__m256i,
    b: std::arch::x86_64::__m256i,
) -> std::arch::x86_64::__m256i {
    let product;
    // SAFETY: the instruction is part of AVX2, and touches only these registers.
    unsafe {
        std::arch::asm!("vpmulhuw {}, {}, {}", lateout(ymm_reg) product, in(ymm_reg) a, in(ymm_reg) b, options(pure, nomem, nostack, preserves_flags));
    }
    product
}

/// The high bytes of a dealt row.
#[inline(always)]
pub fn leading<S: Simd>(numbers: u16x32<S>) -> u8x32<S> {
    let (even, odd) = numbers.split();
    ((even >> 8) | (odd & 0xff00)).bitcast()
}

/// The bytes of `table` at these `places`.
#[inline(always)]
pub fn look_up<S: Simd>(table: [u8; 16], places: u8x32<S>) -> u8x32<S> {
    let half = u8x16::simd_from(places.simd, table);
    half.combine(half).swizzle_dyn_within_blocks(places)
}

/// Numbers below 256, as bytes.
#[inline(always)]
pub fn pack<S: Simd>(numbers: u16x32<S>) -> u8x32<S> {
    let (even, odd) = numbers.split();
    (even | (odd << 8)).bitcast()
}

#[inline(always)]
pub fn narrow<S: Simd>(mask: mask16x32<S>) -> mask8x32<S> {
    let (even, odd) = mask.to_vector().split();
    mask8x32::from_vector(((even & 0xff) | (odd & !0xff)).bitcast())
}

/// A bit for each of the first `rows` that has any of its `lanes` set.
#[inline(always)]
pub fn rows_with_any<S: Simd>(simd: S, lanes: &[u32; BATCH_ROWS], rows: usize) -> u64 {
    let mut empty = 0;
    for (at, &lanes) in lanes.as_chunks::<8>().0.iter().enumerate() {
        empty |= u32x8::simd_from(simd, lanes).simd_eq(0).to_bitmask() << (8 * at);
    }
    !empty & !u64::MAX.unbounded_shl(rows as u32)
}

/// The places of the set bits, ascending.
#[inline(always)]
pub fn ones_in(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}
