//! The acceptance test of Metropolis' filter for 16-bit fields, which may be rounded. It takes a rough power of each cost,
//! and draws a second byte only on a tie.

use std::f64::consts::LN_2;

use fearless_simd::prelude::*;
use fearless_simd::{i16x32, u8x32, u16x32};

use super::{Acceptance, Comparison, Noise, Rows, each_row, settle_ties, top_of};
use crate::chain::{ByteStream, Rule, Step, Uniform};
use crate::kernel::vector::{leading, times, widen};
use crate::kernel::{BATCH_ROWS, Rounding, Row, Weight};

/// Costs are cut off where they halve the chance so often. No leading byte but 0 can then accept.
const HALVINGS: f64 = 10.0;
/// The eighth root of the chance is about `1 - x (A - B x)`, where `x` is the share of those halvings.
const A: u16 = 56_325;
const B: u16 = 21_100;
/// How far a chance may be too low, and too high, in 65536ths.
const MARGINS: (u16, u16) = (24, 112);
/// Covers the rest of a logarithm's series, and all rounding.
const MARGIN: f32 = 2e-5;

#[derive(Clone)]
pub struct ByPower {
    /// The logarithm of the odds against a move, for each unit that it costs.
    per_unit: f64,
    /// A cost is cut off at the first. Times the second, and then the third in 65536ths, it is half of `x`.
    scale: (i16, u16, u16),
    /// For each unit of error, how many 65536ths the chance of the highest cost may lie below that of the lowest.
    doubt: u32,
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
        Self {
            per_unit,
            scale: (most, lift, slope),
            doubt: (2.0 * 65536.0 * per_unit + 1.0).min(65536.0) as u32,
        }
    }

    #[inline(always)]
    fn decide<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        rows: Rows<i16>,
        noise: Noise,
        step: impl Fn(usize, usize) -> Step,
    ) -> u64 {
        // One loop would be too long a chain of products for the processor to look past.
        let (this, mut roots) = (self.clone(), [Row::default(); BATCH_ROWS]);
        let errors = &rows.errors[..rows.cells.len()];
        for (((root, &fields), &values), &error) in
            roots.iter_mut().zip(rows.fields).zip(&*rows.cells).zip(errors)
        {
            let is_down = widen(u8x32::simd_from(simd, values).cast_signed() - 1);
            *root = i16::store(this.root((i16::load(simd, fields) ^ is_down) - is_down, error).cast_signed());
        }
        let tied_rows = each_row::<S, Self>(
            simd,
            rule,
            (&mut Rows { cells: rows.cells, fields: &roots, errors, unsure: rows.unsure }, noise),
            #[inline(always)]
            |roots, _, [byte, _], row| {
                let (first, last) = this.open(roots.cast_unsigned(), errors[row]);
                let is_below = byte.simd_lt(first);
                Comparison { is_below, unsure: !is_below & byte.simd_le(last) }
            },
        );
        settle_ties(
            (rows, tied_rows),
            #[inline(always)]
            |fields, value, (row, lane)| {
                let top = top_of(noise[row].0[lane], step(row, lane));
                let cost = i32::from(fields.0[i16::slot(lane)]) * (2 * i32::from(value) - 1);
                self.by_top((cost, errors[row].into()), top).map(|is_taken| value ^ u8::from(is_taken))
            },
        )
    }
}

impl ByPower {
    /// The eighth root of the chance of the lowest cost that may be rounded to `cost`. It is all ones only if none is above 0.
    #[inline(always)]
    fn root<S: Simd>(&self, cost: i16x32<S>, error: i16) -> u16x32<S> {
        let ((most, lift, slope), splat) = (self.scale, |number| u16x32::splat(cost.simd, number));
        let half = times((cost - error).max(0).min(most).cast_unsigned() * lift, splat(slope));
        let x = half.saturating_add(half);
        !times(x, splat(A) - times(x, splat(B))) + cost.simd_gt(-error).to_vector().cast_unsigned()
    }

    /// The first and the last leading byte that leave open whether a move with this `root` is taken.
    #[inline(always)]
    fn open<S: Simd>(&self, root: u16x32<S>, error: i16) -> (u8x32<S>, u8x32<S>) {
        let (mut chance, splat) = (root, |number| u16x32::splat(root.simd, number));
        for _ in 0..3 {
            chance = times(chance, chance);
        }
        let is_free = root.simd_eq(u16::MAX).to_vector().cast_unsigned();
        let least = times(chance, splat(0xffff_u32.saturating_sub(self.doubt * error as u32) as u16))
            .saturating_sub(splat(MARGINS.1))
            | is_free;
        (leading(least), leading(chance.saturating_add(splat(MARGINS.0))))
    }

    /// Whether a move of this `cost` is taken, if the `top` 16 bits of its uniform number tell.
    #[inline(always)]
    fn by_top(&self, (cost, error): (i32, i32), top: u16) -> Option<bool> {
        let top = u32::from(top);
        let (least, most) =
            (self.per_unit * f64::from(cost - error), self.per_unit * f64::from(cost + error));
        // The series of the logarithm, for the ratio of `top` to the power of two above it.
        let (shift, spread) = (top.checked_ilog2()? + 1, 1.0 / top as f32);
        let z = ((1 << shift) - top) as f32 / ((1 << shift) + top) as f32;
        let budget = LN_2 as f32 * (16 - shift) as f32
            + z * (2.0 + z * z * (2.0 / 3.0 + z * z * (0.4 + z * z * 0.32)));
        let is_taken = (cost + error <= 0) | (most < f64::from(budget - spread - MARGIN));
        (is_taken | (least > f64::from(budget + MARGIN))).then_some(is_taken)
    }
}

#[cfg(test)]
#[test]
fn a_tie_is_settled_only_where_the_logarithm_is_sure() {
    for top in 1..=u16::MAX {
        let by = |per_unit| ByPower { per_unit, scale: (0, 0, 0), doubt: 0 }.by_top((1, 0), top);
        let [most, least] = [0.0, 1.0].map(|more| -((f64::from(top) + more) / 65536.0).ln());
        assert!(
            by(least + 1e-9) != Some(true)
                && by(most - 1e-9) != Some(false)
                && by(most + 1e-4) == Some(false),
            "{top}"
        );
    }
}

#[cfg(test)]
#[test]
fn the_open_bytes_enclose_the_chance_of_every_cost() {
    use crate::kernel::Room;
    let edge = crate::Graph::grid(&[2]).unwrap();
    let rounding = Rounding::new(&edge, &crate::model::Fields::Uniform(0.0), Room::WIDE).unwrap();
    for (power, error) in (-190..40).flat_map(|power| [0, 7].map(|error| (power, error))) {
        let per_unit = 1.1f64.powi(power);
        let acceptance = ByPower::new(Rule::Flip, per_unit / rounding.size(), rounding);
        let chance = |cost: i32| 256.0 * (-per_unit * f64::from(cost.max(0))).exp();
        for start in (-32..32_400).step_by(32) {
            let costs: [i16; 32] = std::array::from_fn(|lane| (start + lane as i32) as i16);
            let (first, last): ([u8; 32], [u8; 32]) = fearless_simd::dispatch!(fearless_simd::Level::new(), simd => {
                let (first, last) = acceptance.open(acceptance.root(i16x32::simd_from(simd, costs), error as i16), error as i16);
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
