//! The acceptance test of Metropolis' filter for 16-bit fields, which may be rounded. It takes a rough power of each cost,
//! and draws a second byte only on a tie.

use std::f64::consts::LN_2;

use fearless_simd::prelude::*;
use fearless_simd::{i16x32, u8x32, u16x16, u16x32};

use super::{Acceptance, Comparison, Noise, Rows, each_row, settle_ties};
use crate::chain::{ByteStream, Rule, Step, Uniform};
use crate::kernel::vector::widen;
use crate::kernel::{Rounding, Weight};

/// Costs are cut off where they halve the chance so often. No leading byte but 0 can then accept.
const HALVINGS: f64 = 10.0;
/// The eighth root of the chance is about `1 - x (A - B x)`, where `x` is the share of those halvings.
const A: u16 = 56_325;
const B: u16 = 21_100;
/// How far a chance may be too low, and too high, in 65536ths.
const MARGINS: (u16, u16) = (16, 112);
/// Covers the rounding of a product, and that of the reference loop's logarithm.
const MARGIN: f64 = 1e-9;

#[derive(Clone)]
pub struct ByPower {
    /// The logarithm of the odds against a move, for each unit that it costs.
    per_unit: f64,
    error: i16,
    /// A cost is cut off at the first. Times the second, and then the third in 65536ths, it is half of `x`.
    scale: (i16, u16, u16),
    /// The chance at the highest cost that the rounding allows, in 65536ths of that at the lowest.
    doubt: u16,
}

impl Acceptance for ByPower {
    type Field = i16;
    const ACCEPT: &[ByteStream] = &[Uniform::ACCEPT.byte(0)];

    fn new(rule: Rule, factor: f64, rounding: Rounding) -> Self {
        debug_assert!(rule != Rule::Gibbs);
        let per_unit = factor * rounding.size();
        let halvings = (per_unit / LN_2).min(HALVINGS);
        let most = (HALVINGS / halvings).ceil() as i16;
        let lift = u16::MAX / most as u16;
        let slope = (halvings / (2.0 * HALVINGS) * 65536.0 * 65536.0 / f64::from(lift) + 0.5) as u16;
        let doubt =
            if rounding.error == 0 { 1.0 } else { libm::exp(-2.0 * f64::from(rounding.error) * per_unit) };
        Self {
            per_unit,
            error: rounding.error as i16,
            scale: (most, lift, slope),
            doubt: (65536.0 * doubt) as u16,
        }
    }

    #[inline(always)]
    fn decide<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        mut rows: Rows<i16>,
        noise: Noise,
        step: impl Fn(usize, usize) -> Step,
    ) -> u64 {
        let this = self.clone();
        let tied_rows = each_row::<S, Self>(
            simd,
            rule,
            (&mut rows, noise),
            #[inline(always)]
            |fields, values, [byte, _]| {
                let is_down = widen(values.cast_signed() - 1);
                let (first, last) = this.open((fields ^ is_down) - is_down);
                let is_below = byte.simd_lt(first);
                Comparison { is_below, unsure: !is_below & byte.simd_le(last) }
            },
        );
        settle_ties(
            (rows, tied_rows),
            #[inline(always)]
            |fields, value, (row, lane)| {
                let top =
                    u16::from_be_bytes([noise[row].0[lane], step(row, lane).byte(Uniform::ACCEPT.byte(1))]);
                let cost = i32::from(fields.0[i16::slot(lane)]) * (2 * i32::from(value) - 1);
                self.by_top(cost, top).map(|is_taken| value ^ u8::from(is_taken))
            },
        )
    }
}

impl ByPower {
    /// The first and the last leading byte that leave open whether a move of this `cost` is taken.
    #[inline(always)]
    fn open<S: Simd>(&self, cost: i16x32<S>) -> (u8x32<S>, u8x32<S>) {
        let ((most, lift, slope), splat) = (self.scale, |number| u16x32::splat(cost.simd, number));
        let half = times((cost - self.error).max(0).min(most).cast_unsigned() * lift, splat(slope));
        let x = half.saturating_add(half);
        let mut chance = !times(x, splat(A) - times(x, splat(B)));
        for _ in 0..3 {
            chance = times(chance, chance);
        }
        let is_free = cost.simd_le(-self.error).to_vector().cast_unsigned();
        let least = times(chance, splat(self.doubt)).saturating_sub(splat(MARGINS.1)) | is_free;
        (leading(least), leading(chance.saturating_add(splat(MARGINS.0))))
    }

    /// Whether a move of this `cost` is taken, if the `top` 16 bits of its uniform number tell.
    #[inline(always)]
    fn by_top(&self, cost: i32, top: u16) -> Option<bool> {
        let (error, top) = (i32::from(self.error), u32::from(top));
        let (least, most) =
            (self.per_unit * f64::from(cost - error), self.per_unit * f64::from(cost + error));
        if cost + error <= 0 {
            return Some(true);
        } else if least > LN_2 * f64::from(16 - top.checked_ilog2()?) + MARGIN {
            return Some(false);
        }
        let budget = -libm::log(f64::from(top) / 65536.0);
        let is_taken = most < budget - 1.0 / f64::from(top) - MARGIN;
        (is_taken || least > budget + MARGIN).then_some(is_taken)
    }
}

/// The product of two numbers in 65536ths. The compiler has an instruction for this.
#[inline(always)]
fn times<S: Simd>(a: u16x32<S>, b: u16x32<S>) -> u16x32<S> {
    let (mut product, other): ([u16; 32], [u16; 32]) = (a.into(), b.into());
    for at in 0..32 {
        product[at] = ((u32::from(product[at]) * u32::from(other[at])) >> 16) as u16;
    }
    product.simd_into(a.simd)
}

/// The high bytes of a dealt row.
#[inline(always)]
fn leading<S: Simd>(numbers: u16x32<S>) -> u8x32<S> {
    let (even, odd): (u16x16<S>, u16x16<S>) = numbers.split();
    ((even >> 8) | (odd & 0xff00)).bitcast()
}

#[cfg(test)]
#[test]
fn the_open_bytes_enclose_the_chance_of_every_cost() {
    use crate::kernel::Room;
    let edge = crate::Graph::grid(&[2]).unwrap();
    let mut rounding = Rounding::new(&edge, &crate::model::Fields::Uniform(0.0), Room::WIDE).unwrap();
    for (power, error) in (-190..40).flat_map(|power| [0, 7].map(|error| (power, error))) {
        rounding.error = error;
        let per_unit = 1.1f64.powi(power);
        let acceptance = ByPower::new(Rule::Flip, per_unit / rounding.size(), rounding);
        let chance = |cost: i32| 256.0 * (-per_unit * f64::from(cost.max(0))).exp();
        for start in (-32..32_400).step_by(32) {
            let costs: [i16; 32] = std::array::from_fn(|lane| (start + lane as i32) as i16);
            let (first, last): ([u8; 32], [u8; 32]) = fearless_simd::dispatch!(fearless_simd::Level::new(), simd => {
                let (first, last) = acceptance.open(i16x32::simd_from(simd, costs));
                (first.into(), last.into())
            });
            for lane in 0..32 {
                let cost = i32::from(costs[i16::slot(lane)]);
                let (least, most) = (chance(cost + error), chance(cost - error));
                assert!(
                    f64::from(first[lane]) <= least && most <= f64::from(last[lane]) + 1.0,
                    "{per_unit} {cost}"
                );
            }
        }
    }
}
