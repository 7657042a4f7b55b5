//! Rough logarithms and powers, all to the base 2. The tests check each stated error on every input that can occur.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8};

/// The most by which [`gumbel_of`] and [`logit`] are off, in bits.
pub const ERROR_OF_NOISE: f32 = 1.1e-4;
/// The most by which the logarithm of [`power`] is off, in bits.
pub const ERROR_OF_POWER: f32 = 5e-6;
/// Where the noise is infinite, those functions give a number that is beyond any true noise, and within this of 0.
pub const MOST_NOISE: f32 = 128.0;
/// [`power`] takes exponents from minus this to this.
pub const DEEPEST: f32 = 26.0;

/// Minimax polynomials, highest power first: of `log2(1 + f) / f` from `sqrt(1/2) - 1` to `sqrt(2) - 1`, and of `2^f` from
/// -1/2 to 1/2.
const LOGARITHM: [f32; 5] = [0.254_751_74, -0.390_892_42, 0.485_306_53, -0.720_554_95, 1.442_646_3];
const POWER: [f32; 5] = [0.009_570_101, 0.055_917_86, 0.240_247_44, 0.693_121_8, 0.999_999_3];
const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
/// Adding this rounds a small number to a whole one, which is then in the low bits of the sum.
pub const ROUNDER: f32 = (3 << (MANTISSA_BITS - 1)) as f32;

#[inline(always)]
fn polynomial<S: Simd>([a, b, c, d, e]: [f32; 5], x: f32x8<S>) -> f32x8<S> {
    x.mul_add(a, b).mul_add(x, c).mul_add(x, d).mul_add(x, e)
}

/// Its error is relative, even close to 1. The logarithm of 0 is -127.
#[inline(always)]
fn log<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let bits: i32x8<S> = x.bitcast();
    let exponent = (bits - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> MANTISSA_BITS;
    let excess = (bits - (exponent << MANTISSA_BITS)).bitcast::<f32x8<S>>() - 1.0;
    polynomial(LOGARITHM, excess).mul_add(excess, exponent.to_float::<f32x8<S>>())
}

/// `-log2 u`, where `u` is a multiple of 2^-16 from 0 to 1.
#[inline(always)]
pub fn exponential<S: Simd>(u: f32x8<S>) -> f32x8<S> {
    log(u).abs()
}

/// `-log2` of such an [`exponential`], which is Gumbel noise in bits, less a constant.
#[inline(always)]
pub fn gumbel_of<S: Simd>(exponential: f32x8<S>) -> f32x8<S> {
    -log(exponential)
}

/// `log2(u / (1 - u))`, for the same numbers.
#[inline(always)]
pub fn logit<S: Simd>(u: f32x8<S>) -> f32x8<S> {
    log(u) - log(-u + 1.0)
}

/// `2^x`.
#[inline(always)]
pub fn power<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let shifted = x + ROUNDER;
    let fraction: i32x8<S> = polynomial(POWER, x - (shifted - ROUNDER)).bitcast();
    (fraction + (shifted.bitcast::<i32x8<S>>() << MANTISSA_BITS)).bitcast()
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::chain;

    fn gumbel<S: Simd>(u: f32x8<S>) -> f32x8<S> {
        gumbel_of(exponential(u))
    }

    /// The baseline may round twice where the best level has a fused multiplication.
    fn levels() -> [Level; 2] {
        [Level::baseline(), Level::new()]
    }

    #[test]
    fn the_noise_is_within_its_error_for_every_16_bits() {
        for (level, top) in levels().into_iter().flat_map(|level| (0..=1 << 16).map(move |top| (level, top)))
        {
            let u = f64::from(top) / 65_536.0;
            let rough =
                dispatch!(level, simd => [gumbel, logit].map(|noise| noise(f32x8::splat(simd, u as f32))[0]));
            let exact = |u: f64| [-(-u.log2()).log2(), (u / (1.0 - u)).log2()];
            for (at, rough) in rough.into_iter().enumerate() {
                let extreme = |bits: u64| exact(crate::random::unit(bits))[at] as f32;
                match top {
                    0 => assert!((-MOST_NOISE..extreme(0)).contains(&rough)),
                    65_536 => assert!((extreme(u64::MAX)..MOST_NOISE).contains(&rough)),
                    _ => assert!((f64::from(rough) - exact(u)[at]).abs() < ERROR_OF_NOISE.into(), "{top}"),
                }
            }
        }
    }

    #[test]
    fn the_noise_in_bits_is_the_chain_s_less_a_constant() {
        let in_bits = |bits: u64| chain::gumbel(bits) * std::f64::consts::LOG2_E;
        let rough = |u: f32| dispatch!(Level::new(), simd => gumbel(f32x8::splat(simd, u))[0]);
        assert!((f64::from(rough(0.75) - rough(0.25)) - (in_bits(3 << 62) - in_bits(1 << 62))).abs() < 1e-3);
    }

    /// The fraction is exact, and the whole part only changes the exponent. So the multiples of 2^-24 from -1 to 0 try every
    /// fraction but the finest, which lie within 2^-24 of one that is tried.
    #[test]
    fn the_power_is_within_its_error_for_every_fraction() {
        let allowed = f64::from(ERROR_OF_POWER - f32::EPSILON) * std::f64::consts::LN_2;
        let wholes = (-DEEPEST as i32..=DEEPEST as i32).map(|whole| [whole as f32; 8]);
        let fractions =
            (0..1 << 21).map(|at| std::array::from_fn(|lane| -((8 * at + lane) as f32) / 16_777_216.0));
        for exponents in wholes.chain(fractions) {
            let exact = exponents.map(|exponent| f64::from(exponent).exp2());
            for level in levels() {
                let rough: [f32; 8] =
                    dispatch!(level, simd => power(f32x8::simd_from(simd, exponents)).into());
                assert!(
                    rough
                        .iter()
                        .zip(exact)
                        .all(|(&rough, exact)| (f64::from(rough) / exact - 1.0).abs() < allowed)
                );
            }
        }
    }
}
