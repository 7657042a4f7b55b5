//! Decides a row of two-valued updates from rounded local fields and the top bits of their uniform numbers.
//!
//! A lane is decided only if every field within the rounding error, and every uniform number with those top
//! bits, gives the same outcome. The others are marked as unsure, and left to the exact code.

use std::f64::consts::LN_2;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i8x32, i16x32, i32x16, mask8x32, u8x32, u16x32, u32x16};

use super::Quantum;
use super::vector::{narrow, widen};
use crate::chain::Rule;

/// A byte field is this many bits short of a 16-bit one.
const NARROW_SHIFT: u32 = 7;
/// The largest threshold is 17 halvings of a uniform number, and must fit 16 bits with its margin.
const MOST_PER_HALVING: f64 = 1900.0;
/// Bounds on the error of [`halvings`] over all numbers with the same top bits, where those are at least
/// `NEAR` or `FAR` from the end of their range. Nothing is decided beyond `FAR`.
const NEAR: (u16, f64) = (1024, 0.0035);
const FAR: (u16, f64) = (8, 0.1);

/// The top bits of a row's uniform numbers. Only Metropolis reads the proposal's.
#[derive(Clone, Copy)]
pub struct Noise<S: Simd> {
    pub accept: u16x32<S>,
    pub proposal: u16x32<S>,
}

/// The next values of a row. An unsure lane holds anything.
#[derive(Clone, Copy)]
pub struct Verdict<S: Simd> {
    pub values: u8x32<S>,
    pub unsure: mask8x32<S>,
}

/// The thresholds of one rule at one temperature.
#[derive(Clone, Copy)]
pub struct Judge {
    /// For byte fields of size 0 to 15, the low and high bytes of the top bits at which the outcome turns.
    table: Option<[[u8; 32]; 2]>,
    /// Fields lose this many low bits, so that the thresholds of a hot model fit.
    shift: u32,
    per_halving: f32,
    error: i16,
    near_margin: i16,
    far_margin: i16,
}

impl Judge {
    /// For 16-bit fields, where each quantum changes the log ratio by `slope`.
    pub fn wide(slope: f64, error: i32) -> Self {
        let per_halving = LN_2 / slope;
        let shift =
            (0..15).find(|shift| per_halving <= MOST_PER_HALVING * f64::from(1 << shift)).unwrap_or(15);
        let per_halving = (per_halving / f64::from(1 << shift)).min(MOST_PER_HALVING);
        let margin = |error: f64| (per_halving * error) as i16 + 2;
        Self {
            table: None,
            shift,
            // A denormal would be slow, and is far inside the margin.
            per_halving: if per_halving < 1e-6 { 0.0 } else { per_halving as f32 },
            error: if shift == 0 { error } else { (error >> shift) + 2 } as i16,
            near_margin: margin(NEAR.1),
            far_margin: margin(FAR.1),
        }
    }

    /// For exact byte fields in units of `quantum`.
    pub fn narrow(rule: Rule, slope: f64, quantum: Quantum) -> Self {
        let wide = Self::wide(slope / f64::from(1 << NARROW_SHIFT), 0);
        Self { table: table(rule, slope, quantum.reach), ..wide }
    }

    /// Decides from byte fields by table, and by logarithms where a field is beyond the table.
    #[inline(always)]
    pub fn bytes<S: Simd>(
        &self,
        rule: Rule,
        fields: i8x32<S>,
        values: u8x32<S>,
        noise: Noise<S>,
    ) -> Verdict<S> {
        let simd = fields.simd;
        let Some([low, high]) = self.table else { return self.widened(rule, fields, values, noise) };
        let (size, mirror) = if rule == Rule::Gibbs {
            (fields.abs(), fields.simd_lt(0).to_vector())
        } else {
            let is_down = values.bitcast::<i8x32<S>>() - 1;
            (((fields ^ is_down) - is_down).max(0), i8x32::splat(simd, 0))
        };
        let index: u8x32<S> = size.min(15).bitcast();
        let low = u8x32::simd_from(simd, low).swizzle_dyn_within_blocks(index) ^ mirror.bitcast::<u8x32<S>>();
        let high =
            u8x32::simd_from(simd, high).swizzle_dyn_within_blocks(index) ^ mirror.bitcast::<u8x32<S>>();
        let (first, second) = low.interleave(high);
        let turn: i16x32<S> = first.combine(second).bitcast();
        let (first, second) = turn.saturating_sub((noise.accept ^ 0x8000).bitcast::<i16x32<S>>()).split();
        let lead = first.saturating_narrow(second);
        // A field beyond the table is more extreme than its last entry, which settles one of the two outcomes.
        let is_below = lead.simd_gt(0);
        let is_open = if rule == Rule::Gibbs { !(is_below ^ fields.simd_lt(0)) } else { is_below };
        let verdict = conclude(rule, is_below, lead.simd_eq(0) | (size.simd_gt(15) & is_open), values, noise);
        if verdict.unsure.any_true() { self.widened(rule, fields, values, noise) } else { verdict }
    }

    #[cold]
    #[inline(never)]
    fn widened<S: Simd>(
        &self,
        rule: Rule,
        fields: i8x32<S>,
        values: u8x32<S>,
        noise: Noise<S>,
    ) -> Verdict<S> {
        fields.simd.vectorize(
            #[inline(always)]
            || self.words(rule, widen(fields) << NARROW_SHIFT, values, noise),
        )
    }

    /// Decides from 16-bit fields.
    #[inline(always)]
    pub fn words<S: Simd>(
        &self,
        rule: Rule,
        fields: i16x32<S>,
        values: u8x32<S>,
        noise: Noise<S>,
    ) -> Verdict<S> {
        let is_down = if rule == Rule::Gibbs {
            i16x32::splat(fields.simd, -1)
        } else {
            widen(values.bitcast::<i8x32<S>>() - 1)
        };
        let (is_below, unsure) =
            self.affords(rule == Rule::Gibbs, (fields ^ is_down) - is_down, noise.accept);
        conclude(rule, is_below, unsure, values, noise)
    }

    /// Where a move that lowers the log weight by `cost` quanta is taken, and where that is unsure.
    #[inline(always)]
    pub fn affords<S: Simd>(
        &self,
        is_logistic: bool,
        cost: i16x32<S>,
        tops: u16x32<S>,
    ) -> (mask8x32<S>, mask8x32<S>) {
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
        let is_taken = (cost + self.error).simd_le(surely);
        let is_sure = (is_taken | (cost - self.error).simd_gt(budget + margin)) & from_end.simd_ge(FAR.0);
        (narrow(is_taken), !narrow(is_sure))
    }

    /// The cost at which the outcome turns.
    #[inline(always)]
    fn budget<S: Simd>(&self, is_logistic: bool, tops: u32x16<S>) -> i32x16<S> {
        let halvings = if is_logistic { halvings(tops) - halvings(tops ^ 0xffff) } else { halvings(tops) };
        (halvings * self.per_halving).to_int()
    }
}

/// Roughly `-log2 u`, for the `u` in the middle of those with these top bits.
#[inline(always)]
fn halvings<S: Simd>(tops: u32x16<S>) -> f32x16<S> {
    let bits: i32x16<S> = (tops.cast_signed().to_float::<f32x16<S>>() + 0.5).bitcast();
    // Read as an integer, a float is its exponent plus its fraction. A cubic bends the fraction into its logarithm.
    let straight = bits.to_float::<f32x16<S>>().mul_add(-1.0 / (1 << 23) as f32, 127.0 + 16.0);
    let fraction = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast::<f32x16<S>>() - 1.0;
    fraction.mul_sub(fraction, fraction).mul_add(fraction.mul_add(-0.1561, 0.4228), straight)
}

/// Turns "the uniform number is below the threshold" into next values.
#[inline(always)]
fn conclude<S: Simd>(
    rule: Rule,
    is_below: mask8x32<S>,
    unsure: mask8x32<S>,
    values: u8x32<S>,
    noise: Noise<S>,
) -> Verdict<S> {
    let one_if_below = is_below.to_vector().bitcast::<u8x32<S>>() & 1;
    match rule {
        Rule::Gibbs => Verdict { values: one_if_below, unsure },
        Rule::Flip => Verdict { values: values ^ one_if_below, unsure },
        Rule::Metropolis => {
            let proposes_one = narrow(noise.proposal.cast_signed().simd_lt(0));
            let differs = proposes_one ^ values.simd_eq(1);
            let moves = differs.to_vector().bitcast::<u8x32<S>>() & one_if_below;
            Verdict { values: values ^ moves, unsure: unsure & differs }
        }
    }
}

/// The table for byte fields up to `reach`, unless a threshold is too close to the edge between two tops.
fn table(rule: Rule, slope: f64, reach: i32) -> Option<[[u8; 32]; 2]> {
    let (step, mut odds, mut table) = (libm::exp(-slope), 1.0, [[0; 32]; 2]);
    for size in 0..=reach.min(15) as usize {
        let turn = 65536.0 * if rule == Rule::Gibbs { 1.0 / (1.0 + odds) } else { odds };
        let top = turn as u16;
        // No number lies beyond the ends of the range, and the thresholds of a zero field are exact.
        let (above, below) = (turn - f64::from(top), f64::from(top) + 1.0 - turn);
        if size > 0 && ((top > 0 && above < 1e-6) || (top < u16::MAX && below < 1e-6)) {
            return None;
        }
        for (bytes, byte) in table.iter_mut().zip((top ^ 0x8000).to_le_bytes()) {
            (bytes[size], bytes[size + 16]) = (byte, byte);
        }
        odds *= step;
    }
    Some(table)
}
