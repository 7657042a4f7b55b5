//! The row of lanes that all kernels work on, and changes of its width.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, i16x32, mask8x32, mask16x32};

/// The lanes of a row: positions of one chain, or chains at one vertex.
pub const LANES: usize = 32;

/// A number for each lane. The alignment keeps a load within one cache line.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(32))]
pub struct Row<T>(pub [T; LANES]);

#[inline(always)]
pub fn widen<S: Simd>(bytes: i8x32<S>) -> i16x32<S> {
    let (first, second) = bytes.widen();
    first.combine(second)
}

#[inline(always)]
pub fn narrow<S: Simd>(mask: mask16x32<S>) -> mask8x32<S> {
    let (first, second) = mask.to_vector().split();
    mask8x32::from_vector(first.saturating_narrow(second))
}

/// The lanes whose bit is set, ascending.
#[inline(always)]
pub fn lanes_in(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}
