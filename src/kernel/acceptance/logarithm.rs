//! The acceptance test for 16-bit fields, which may be rounded. It takes a rough logarithm of each uniform number.

use std::f64::consts::LN_2;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i16x32, i32x16, mask8x32, u16x32, u32x16};

use super::{Acceptance, Comparison, Noise, Rows, each_row};
use crate::chain::{ByteStream, Rule, Step, Uniform};
use crate::kernel::Rounding;
use crate::kernel::vector::{join, narrow, widen};

/// The largest threshold is 17 halvings of a uniform number, and must fit 16 bits with its margin.
const MOST_PER_HALVING: f64 = 1900.0;
/// Bounds on the error of [`halvings`] over all numbers with the same top bits, where those are at least
/// `NEAR` or `FAR` from the end of their range. Nothing is decided beyond `FAR`.
pub const NEAR: (u16, f64) = (1024, 0.0035);
pub const FAR: (u16, f64) = (8, 0.1);
/// Rows are screened once a likely threshold is this many times less than the largest field.
const COLD: i32 = 32;

#[derive(Clone)]
pub struct ByLogarithm {
    /// Fields lose this many low bits, so that the thresholds of a hot model fit.
    shift: u32,
    per_halving: f32,
    error: i16,
    near_margin: i16,
    far_margin: i16,
    /// Where it is cold, the costs above which a move fails if its leading byte is not 0, and whatever that is.
    hopeless: Option<[i16; 2]>,
}

impl Acceptance for ByLogarithm {
    type Field = i16;
    const ACCEPT: &[ByteStream] = &[Uniform::ACCEPT.byte(0), Uniform::ACCEPT.byte(1)];

    fn new(_: Rule, factor: f64, rounding: Rounding) -> Self {
        let (per_halving, error) = (LN_2 / (factor * rounding.size()), rounding.error);
        let shift =
            (0..15).find(|shift| per_halving <= MOST_PER_HALVING * f64::from(1 << shift)).unwrap_or(15);
        let per_halving = (per_halving / f64::from(1 << shift)).min(MOST_PER_HALVING);
        let margin = |error: f64| (per_halving * error) as i16 + 2;
        let beyond = |halvings: f64| (per_halving * halvings) as i32 + error + 2;
        let is_cold = shift == 0 && COLD * beyond(8.0) < rounding.reach && beyond(54.0) < i16::MAX.into();
        Self {
            hopeless: is_cold.then(|| [beyond(8.0) as i16, beyond(54.0) as i16]),
            shift,
            // A denormal would be slow, and is far inside the margin.
            per_halving: if per_halving < 1e-6 { 0.0 } else { per_halving as f32 },
            error: if shift == 0 { error } else { (error >> shift) + 2 } as i16,
            near_margin: margin(NEAR.1),
            far_margin: margin(FAR.1),
        }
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
        let acceptance = self.clone();
        each_row::<S, Self>(
            simd,
            rule,
            (&mut rows, noise),
            #[inline(always)]
            |fields, values, [high, low], _| {
                let is_down = if rule == Rule::Gibbs {
                    i16x32::splat(simd, -1)
                } else {
                    widen(values.cast_signed() - 1)
                };
                let (cost, tops) = ((fields ^ is_down) - is_down, join(high, low));
                if rule != Rule::Gibbs
                    && let Some([likely, surely]) = acceptance.hopeless
                {
                    let limit =
                        tops.simd_ge(256).select(i16x32::splat(simd, likely), i16x32::splat(simd, surely));
                    if cost.simd_gt(limit).all_true() {
                        let none = mask8x32::splat(simd, false);
                        return Comparison { is_below: none, unsure: none };
                    }
                }
                acceptance.affords(rule == Rule::Gibbs, cost, tops)
            },
        )
    }
}

impl ByLogarithm {
    /// Where a move that lowers the log weight by `cost` units is taken.
    #[inline(always)]
    pub fn affords<S: Simd>(&self, is_logistic: bool, cost: i16x32<S>, tops: u16x32<S>) -> Comparison<S> {
        let (simd, pairs) = (cost.simd, tops.bitcast::<u32x16<S>>());
        let (even, odd) = (self.budget(is_logistic, pairs & 0xffff), self.budget(is_logistic, pairs >> 16));
        let budget: i16x32<S> = ((even & 0xffff) | (odd << 16)).bitcast();
        let from_end = if is_logistic { tops.min(!tops) } else { tops };
        let margin = from_end
            .simd_ge(NEAR.0)
            .select(i16x32::splat(simd, self.near_margin), i16x32::splat(simd, self.far_margin));
        let cost = cost >> self.shift;
        // A move that costs nothing is taken at any temperature.
        let surely = if is_logistic { budget - margin } else { (budget - margin).max(0) };
        let is_far = from_end.simd_ge(FAR.0);
        let is_below = narrow((cost + self.error).simd_le(surely) & is_far);
        let is_above = narrow((cost - self.error).simd_gt(budget + margin) & is_far);
        Comparison { is_below, unsure: !(is_below | is_above) }
    }

    /// The cost at which the outcome changes.
    #[inline(always)]
    fn budget<S: Simd>(&self, is_logistic: bool, tops: u32x16<S>) -> i32x16<S> {
        let halvings = if is_logistic { halvings(tops) - halvings(tops ^ 0xffff) } else { halvings(tops) };
        (halvings * self.per_halving).to_int()
    }
}

/// Roughly `-log2 u`, for the `u` in the middle of those with these top bits.
#[inline(always)]
pub fn halvings<S: Simd>(tops: u32x16<S>) -> f32x16<S> {
    let bits: i32x16<S> = (tops.cast_signed().to_float::<f32x16<S>>() + 0.5).bitcast();
    // Read as an integer, a float is its exponent plus its fraction. A cubic bends the fraction into its logarithm.
    let straight = bits.to_float::<f32x16<S>>().mul_add(-1.0 / (1 << 23) as f32, 127.0 + 16.0);
    let fraction = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast::<f32x16<S>>() - 1.0;
    fraction.mul_sub(fraction, fraction).mul_add(fraction.mul_add(-0.1561, 0.4228), straight)
}
