//! The acceptance test for 16-bit fields where each lane has its own temperature, as the rungs of a ladder do.

use std::f64::consts::LN_2;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i16x32, i32x16, u32x16};

use super::logarithm::{FAR, NEAR, halvings};
use super::{Acceptance, ByLogarithm, Comparison, Noise, Rows, each_row};
use crate::chain::{ByteStream, Rule, Step};
use crate::kernel::vector::{dealt, join, narrow, widen};
use crate::kernel::{LANES, Rounding};

/// At this many units to a halving, any margin is beyond the range of a field.
const MOST_PER_HALVING: f64 = 1e12;

/// Lanes cannot share a scale that suits them all, so each bound on a threshold saturates by itself.
#[derive(Clone)]
pub struct ByRung {
    /// For the even and the odd places of a dealt row.
    per_halving: [[f32; LANES / 2]; 2],
    error: i16,
}

impl Acceptance for ByRung {
    type Field = i16;
    const ACCEPT: &[ByteStream] = ByLogarithm::ACCEPT;

    fn new(rule: Rule, factor: f64, rounding: Rounding) -> Self {
        Self::for_lanes(rule, &[factor; LANES], rounding)
    }

    fn for_lanes(_: Rule, factors: &[f64; LANES], rounding: Rounding) -> Self {
        let mut per_halving = [[0.0; _]; _];
        for (lane, factor) in factors.iter().enumerate() {
            let units = (LN_2 / (factor * rounding.size())).min(MOST_PER_HALVING);
            // A denormal would be slow, and is far inside the margin.
            per_halving[dealt(lane) % 2][dealt(lane) / 2] = if units < 1e-6 { 0.0 } else { units as f32 };
        }
        Self { per_halving, error: rounding.error as i16 }
    }

    #[inline(always)]
    fn decide<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        mut rows: Rows<i16>,
        noise: Noise,
        _: impl Fn(usize, usize) -> Step,
    ) -> u64 {
        let is_logistic = rule == Rule::Gibbs;
        each_row::<S, Self>(
            simd,
            rule,
            (&mut rows, noise),
            #[inline(always)]
            |fields, values, [high, low], _| {
                let is_down =
                    if is_logistic { i16x32::splat(simd, -1) } else { widen(values.cast_signed() - 1) };
                let (cost, tops) = ((fields ^ is_down) - is_down, join(high, low));
                let pairs: u32x16<S> = tops.bitcast();
                let (even_low, even_high) =
                    budgets(is_logistic, pairs & 0xffff, self.per_halving[0].simd_into(simd));
                let (odd_low, odd_high) =
                    budgets(is_logistic, pairs >> 16, self.per_halving[1].simd_into(simd));
                let least = ((even_low & 0xffff) | (odd_low << 16)).bitcast::<i16x32<S>>() - 2;
                let most = ((even_high & 0xffff) | (odd_high << 16)).bitcast::<i16x32<S>>() + 2;
                let is_far = if is_logistic { tops.min(!tops) } else { tops }.simd_ge(FAR.0);
                let is_below = narrow(
                    (cost + self.error).simd_le(if is_logistic { least } else { least.max(0) }) & is_far,
                );
                Comparison {
                    is_below,
                    unsure: !(is_below | narrow((cost - self.error).simd_gt(most) & is_far)),
                }
            },
        )
    }
}

/// Bounds, to within a unit, on the cost at which the outcome changes. They saturate beyond every field.
#[inline(always)]
fn budgets<S: Simd>(is_logistic: bool, tops: u32x16<S>, per_halving: f32x16<S>) -> (i32x16<S>, i32x16<S>) {
    const LIMIT: f32 = 32_700.0;
    let (middle, from_end) = if is_logistic {
        (halvings(tops) - halvings(tops ^ 0xffff), tops.min(tops ^ 0xffff))
    } else {
        (halvings(tops), tops)
    };
    let margin = from_end
        .cast_signed()
        .simd_ge(i32::from(NEAR.0))
        .select(f32x16::splat(tops.simd, NEAR.1 as f32), f32x16::splat(tops.simd, FAR.1 as f32));
    let (low, high) = ((middle - margin) * per_halving, (middle + margin) * per_halving);
    (low.max(-LIMIT).min(LIMIT).to_int(), high.max(-LIMIT).min(LIMIT).to_int())
}
