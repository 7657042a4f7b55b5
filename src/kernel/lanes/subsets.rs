//! Sums of weights in lanes. The values of four neighbours name a subset of them, whose sum a vector can look up.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, i16x32, u8x32, u16x16};

use super::vertices::GROUP;
use crate::kernel::Weight;
use crate::kernel::vector::{look_up, widen};

/// One byte of the sum of each subset.
pub type Plane = [u8; 1 << GROUP];

pub trait LaneWeight: Weight {
    /// Adds a subset of each group, which has a plane for each byte of a weight.
    fn add_subsets<'a, S: Simd>(
        simd: S,
        sum: Self::Vector<S>,
        groups: impl Iterator<Item = (u8x32<S>, &'a [Plane])>,
    ) -> Self::Vector<S>;

    /// Adds this weight where a cell has `risen`, and takes it off where one has `fallen`.
    fn follow<S: Simd>(self, sum: Self::Vector<S>, risen: u8x32<S>, fallen: u8x32<S>) -> Self::Vector<S>;
}

/// Appends the planes of a group.
pub fn add_planes<W>(planes: &mut Vec<Plane>, weights: [i64; GROUP]) {
    let mut sums = [0i64; 1 << GROUP];
    for subset in 1..sums.len() {
        sums[subset] = sums[subset & (subset - 1)].wrapping_add(weights[subset.trailing_zeros() as usize]);
    }
    planes.extend((0..size_of::<W>()).map(|byte| sums.map(|sum| (sum >> (8 * byte)) as u8)));
}

#[inline(always)]
pub fn subset<S: Simd>(simd: S, rows: [[u8; 32]; GROUP]) -> u8x32<S> {
    let (a, b) = (u8x32::simd_from(simd, rows[0]), u8x32::simd_from(simd, rows[1]));
    let (c, d) = (u8x32::simd_from(simd, rows[2]), u8x32::simd_from(simd, rows[3]));
    let upper: u16x16<S> = (d + d + c).bitcast();
    b + b + a + (upper << 2).bitcast::<u8x32<S>>()
}

impl LaneWeight for i8 {
    #[inline(always)]
    fn add_subsets<'a, S: Simd>(
        _: S,
        mut sum: i8x32<S>,
        groups: impl Iterator<Item = (u8x32<S>, &'a [Plane])>,
    ) -> i8x32<S> {
        for (subsets, planes) in groups {
            sum += look_up(planes[0], subsets).cast_signed();
        }
        sum
    }

    #[inline(always)]
    fn follow<S: Simd>(self, sum: i8x32<S>, risen: u8x32<S>, fallen: u8x32<S>) -> i8x32<S> {
        sum + (-risen.cast_signed() & self) - (-fallen.cast_signed() & self)
    }
}

impl LaneWeight for i16 {
    /// The low bytes of two lanes are added as one number, from which the odd lane's sum is taken off at the end.
    #[inline(always)]
    fn add_subsets<'a, S: Simd>(
        simd: S,
        sum: i16x32<S>,
        groups: impl Iterator<Item = (u8x32<S>, &'a [Plane])>,
    ) -> i16x32<S> {
        let (mut pairs, mut odd, mut high) =
            (u16x16::splat(simd, 0), u16x16::splat(simd, 0), u8x32::splat(simd, 0));
        for (subsets, planes) in groups {
            let low: u16x16<S> = look_up(planes[0], subsets).bitcast();
            (pairs, odd, high) = (pairs + low, odd + (low >> 8), high + look_up(planes[1], subsets));
        }
        let high: u16x16<S> = high.bitcast();
        sum + (pairs + ((high - odd) << 8)).combine(odd + (high & 0xff00)).cast_signed()
    }

    #[inline(always)]
    fn follow<S: Simd>(self, sum: i16x32<S>, risen: u8x32<S>, fallen: u8x32<S>) -> i16x32<S> {
        sum + widen((risen - fallen).cast_signed()) * self
    }
}
