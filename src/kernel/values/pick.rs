//! Picks a value in each lane of a block from rough costs and 16 random bits, or finds that those leave it in doubt.
//!
//! Everything is in bits. A value's *pull* is the slope times its cost, so its weight is `2^-pull`. By the [`Traits`], a pull
//! is off by at most `relative * abs(pull) + slope * absolute`. The uniform number lies between two multiples of 2^-16.
//! The reference loop's own rounding is below 10^-11 bits, which the spare in each constant covers.
//!
//! [`Traits`]: super::Traits

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8, mask32x8, u8x32, u32x8, u64x2, u64x4};

use super::{Block, Tops, UNSURE, Vector};
use crate::kernel::rough::{
    DEEPEST, ERROR_OF_NOISE, ERROR_OF_POWER, MOST_NOISE, exponential, gumbel_of, logit, power,
};
use crate::model::Pick;

/// A lane is in doubt if its error exceeds this. The arguments below rest on that.
const MOST_ERROR: f32 = 0.25;
/// `2^(2e) <= 1 + ODDS_PER_ERROR * e` for every such error `e`.
const ODDS_PER_ERROR: f32 = 1.7;
/// Two sums of noise and pull are surely in order if they differ by this many errors. See [`by_noise`].
const ERRORS_OF_LEAD: f32 = 2.02;
/// A little more than there are, to cover a few roundings.
const BITS_PER_NAT: f32 = 1.45;
/// The step between two values of a uniform number's top 16 bits.
const STEP: f32 = 1.0 / 65_536.0;

/// The top bits of each value's uniform number, and the greatest Gumbel noise that they allow.
pub type Noise<'a> = (&'a [Tops], &'a [Vector]);

/// The first half of turning `tops` into their greatest noise. Both logarithms in one loop would be too long a chain for the
/// processor to overlap with the next.
#[inline(always)]
pub fn begin_noise<S: Simd>(simd: S, words: &[Tops], noise: &mut [Vector]) {
    for (noise, &words) in noise.iter_mut().zip(words) {
        noise.0 = exponential(tops(simd, words).to_float::<f32x8<S>>().mul_add(STEP, STEP)).into();
    }
}

#[inline(always)]
pub fn end_noise<S: Simd>(simd: S, noise: &mut [Vector]) {
    for noise in noise {
        noise.0 = gumbel_of(load(simd, *noise)).into();
    }
}

/// Writes the outcomes of `block`. It overwrites `costs`, which has a vector for each value.
#[inline(always)]
pub fn outcomes<S: Simd>(
    simd: S,
    pick: Pick,
    block: &mut Block,
    costs: &mut [Vector],
    (uniform, noise): (Tops, Noise),
) {
    let (mut outcomes, binary) = (u32x8::splat(simd, UNSURE), block.traits.binary);
    if binary != 0 {
        outcomes = between_two(block, [load(simd, costs[0]), load(simd, costs[1])], tops(simd, uniform));
    }
    if costs.len() > 2 && binary != u8::MAX {
        let among_many = match pick {
            Pick::GumbelMax => by_noise(simd, block, costs, noise),
            Pick::Inversion => by_inversion(block, costs, tops(simd, uniform)),
        };
        outcomes = mask32x8::from_bitmask(simd, binary.into()).select(outcomes, among_many);
    }
    block.outcomes = outcomes.into();
}

#[inline(always)]
fn load<S: Simd>(simd: S, vector: Vector) -> f32x8<S> {
    f32x8::simd_from(simd, vector.0)
}

/// The top 16 bits of each lane's uniform number.
#[inline(always)]
fn tops<S: Simd>(simd: S, words: Tops) -> i32x8<S> {
    let places: [u8; 32] = std::array::from_fn(|at| (at / 4 + if at % 4 == 0 { 8 } else { 0 }) as u8);
    let bytes: u8x32<S> = u64x4::block_splat(u64x2::simd_from(simd, words)).bitcast();
    bytes.swizzle_dyn_within_blocks(places).bitcast::<i32x8<S>>() & 0xffff
}

/// The least uniform number with these `tops`.
#[inline(always)]
fn least_of<S: Simd>(tops: i32x8<S>) -> f32x8<S> {
    tops.to_float::<f32x8<S>>() * STEP
}

/// The error of any pull that is within `reach` of `pull`, plus that of a rough function.
#[inline(always)]
fn error<S: Simd>(block: &Block, pull: f32x8<S>, reach: f32, roughness: f32) -> f32x8<S> {
    let simd = pull.simd;
    let fixed = load(simd, block.slopes).mul_add(load(simd, block.traits.absolute), roughness);
    load(simd, block.traits.relative).mul_add(pull.abs() + reach, fixed)
}

#[inline(always)]
fn if_sure<S: Simd>(is_sure: mask32x8<S>, error: f32x8<S>, values: u32x8<S>) -> u32x8<S> {
    (is_sure & error.simd_le(MOST_ERROR)).select(values, u32x8::splat(values.simd, UNSURE))
}

/// Value 1 if its lead in pull exceeds the logit of the uniform number. The argument is that of [`by_noise`], with the logit
/// as the noise of value 0.
#[inline(always)]
fn between_two<S: Simd>(block: &Block, costs: [f32x8<S>; 2], tops: i32x8<S>) -> u32x8<S> {
    let slopes = load(tops.simd, block.slopes);
    let (first, second, u) = (costs[0] * slopes, costs[1] * slopes, least_of(tops));
    let error = error(block, first.min(second), MOST_NOISE, ERROR_OF_NOISE);
    let is_one = (first - second - logit(u + STEP)).simd_gt(error * ERRORS_OF_LEAD);
    let is_zero = (logit(u) - (first - second)).simd_gt(error * ERRORS_OF_LEAD);
    if_sure(is_one | is_zero, error, is_one.to_vector().bitcast::<u32x8<S>>() & 1)
}

/// Gumbel-max. Each value's *total* is its greatest possible noise less its pull. The best must lead even with its least
/// noise. From `u` to `v = u + STEP` the noise rises by `ln(ln u / ln v) <= (ln v - ln u) / -ln v <= STEP / (u (1 - v))` nats.
///
/// A rival with the total `t` has `abs(pull) <= abs(t) + MOST_NOISE`. So its true total is at most
/// `t + relative * (abs(t) + MOST_NOISE)` and the fixed errors. That rises with `t`, so only the second best matters. If
/// the best leads it by `g`, then `abs(t) <= g + abs(best's pull) + MOST_NOISE`. The errors of the two totals therefore add to
/// at most `2 * error + relative * g`, and `relative` is under 1/500 wherever the error is within its limit.
#[inline(always)]
fn by_noise<S: Simd>(simd: S, block: &Block, costs: &[Vector], (words, noise): Noise) -> u32x8<S> {
    let (slopes, none) = (load(simd, block.slopes), f32x8::splat(simd, f32::NEG_INFINITY));
    // The winner is a value above its 16 random bits.
    let (mut best, mut second, mut pull_of_best) = (none, none, -none);
    let (mut winner, mut value) = (i32x8::splat(simd, 0), i32x8::splat(simd, 0));
    for ((&cost, &words), &noise) in costs.iter().zip(words).zip(noise) {
        let (tops, pull) = (tops(simd, words), load(simd, cost) * slopes);
        let total = load(simd, noise) - pull;
        let is_best = total.simd_gt(best);
        (winner, pull_of_best) = (is_best.select(value | tops, winner), is_best.select(pull, pull_of_best));
        (best, second) = (best.max(total), second.max(best.min(total)));
        value += 1 << 16;
    }
    let u = least_of(winner & 0xffff);
    let lead = best - second - f32x8::splat(simd, BITS_PER_NAT * STEP) / (u * (-u + (1.0 - STEP)));
    let error = error(block, pull_of_best, MOST_NOISE, ERROR_OF_NOISE);
    if_sure(lead.simd_gt(error * ERRORS_OF_LEAD), error, (winner >> 16).bitcast())
}

/// The first value whose running total of weights exceeds `u` times their sum.
///
/// The test compares the odds of the values up to a candidate with `u / (1 - u)`. Each weight within `DEEPEST` of the greatest is off by
/// a factor of at most `2^error`, so the odds are off by at most `2^(2 error)`, and the thresholds are widened by that. What
/// remains is small beside the sum: 2^-24 for each addition in a running total and in the sum, under 2^-25 for each deeper
/// weight, and a few roundings in the thresholds. A pick is sure if no running total lies between the two thresholds.
#[inline(always)]
fn by_inversion<S: Simd>(block: &Block, costs: &mut [Vector], tops: i32x8<S>) -> u32x8<S> {
    let (simd, u) = (tops.simd, least_of(tops));
    let (slopes, mut least, mut sum) =
        (load(simd, block.slopes), load(simd, costs[0]), f32x8::splat(simd, 0.0));
    for &cost in &costs[1..] {
        least = least.min(load(simd, cost));
    }
    let (falls, top) = (-slopes, least * slopes);
    for cost in costs.iter_mut() {
        sum += power(load(simd, *cost).mul_add(falls, top).max(-DEEPEST));
        cost.0 = sum.into();
    }
    let error = error(block, top, DEEPEST, ERROR_OF_POWER);
    let (odds, slack) =
        (error.mul_add(ODDS_PER_ERROR, 1.0), (1.25 * costs.len() as f32 + 8.0) * f32::EPSILON);
    let raised = (u + STEP) * odds;
    let low = (u / (-u + 1.0).mul_add(odds, u) - slack) * sum;
    let high = (raised / (raised + (-u + (1.0 - STEP))) + slack) * sum;
    let (mut below, mut not_above) = (i32x8::splat(simd, 0), i32x8::splat(simd, 0));
    for &running in costs.iter() {
        below -= load(simd, running).simd_lt(low).to_vector();
        not_above -= load(simd, running).simd_le(high).to_vector();
    }
    if_sure(below.simd_eq(not_above), error, below.bitcast())
}
