//! The acceptance test of Gibbs' rule for 16-bit fields, which may be rounded. It looks up the chance that a spin goes *against*
//! the sign of its field in a table of straight pieces, and draws a second byte only on a tie.

use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{i16x32, u8x32, u16x32};

use super::{Acceptance, Comparison, Noise, Rows, each_row, settle_ties, top_of};
use crate::chain::{ByteStream, Rule, Step, Uniform};
use crate::kernel::vector::{join, leading, look_up, narrow, times};
use crate::kernel::{Rounding, Weight};

/// The log odds at which the table ends. Beyond them, only the most extreme leading byte can go against a field.
const REACH: f64 = 6.4;
const PIECES: usize = 16;
/// A place in the table has a byte for its piece, and one for how far along that it is.
const PLACES: u16 = 256 * PIECES as u16;
/// How far the table's chance may be too low, and too high, in 65536ths.
const MARGINS: (u16, u16) = (40, 200);

/// For each piece, the high and the low byte of the chance at its start, and a 32nd of what that falls by. All are in 65536ths.
static TABLE: LazyLock<[[u8; PIECES]; 3]> = LazyLock::new(|| {
    let chance = |piece: usize| 65536.0 / (1.0 + (REACH * piece as f64 / PIECES as f64).exp());
    let byte = |at: usize| std::array::from_fn(|piece| (chance(piece).round() as u16).to_be_bytes()[at]);
    [
        byte(0),
        byte(1),
        std::array::from_fn(|piece| ((chance(piece) - chance(piece + 1)) / 32.0).round() as u8),
    ]
});

#[derive(Clone)]
pub struct ByLogistic {
    /// The log odds of a field of one unit.
    per_unit: f64,
    /// A field's size is cut off at the first. Times the second, and then the third in 65536ths, it is a place in the table.
    scale: (i16, u16, u16),
    /// For each unit of error, by how many 65536ths the odds of the strongest field may differ from those of the weakest.
    doubt: u32,
    table: [[u8; PIECES]; 3],
}

impl Acceptance for ByLogistic {
    type Field = i16;
    const ACCEPT: &[ByteStream] = &[Uniform::ACCEPT.byte(0)];

    fn new(rule: Rule, factor: f64, rounding: Rounding) -> Self {
        debug_assert!(rule == Rule::Gibbs);
        let per_unit = factor * rounding.size();
        let share = (per_unit / REACH).min(1.0);
        let most = share.recip().ceil() as i16;
        let lift = u16::MAX / most as u16;
        Self {
            per_unit,
            scale: (most, lift, (share * f64::from(PLACES) * 65536.0 / f64::from(lift) + 0.5) as u16),
            doubt: (2.0 * 65536.0 * per_unit + 1.0).min(8.0 * 65536.0) as u32,
            table: *TABLE,
        }
    }

    #[inline(always)]
    fn decide<S: Simd>(
        &self,
        simd: S,
        _: Rule,
        mut rows: Rows<i16>,
        noise: Noise,
        step: impl Fn(usize, usize) -> Step,
    ) -> u64 {
        let (this, errors) = (self.clone(), &rows.errors[..rows.cells.len()]);
        let tied_rows = each_row::<S, Self>(
            simd,
            Rule::Gibbs,
            (&mut rows, noise),
            #[inline(always)]
            |fields, _, [byte, _], row| {
                let (first, last) = this.open(fields.max(-fields), errors[row]);
                // A spin goes against a field that points up if its number is high, so that number is mirrored.
                let points_up = narrow(fields.simd_ge(0));
                let byte = byte ^ points_up.to_vector().cast_unsigned();
                let (is_against, is_along) = (byte.simd_lt(first), byte.simd_gt(last));
                Comparison {
                    is_below: is_along & points_up | is_against & !points_up,
                    unsure: !(is_against | is_along),
                }
            },
        );
        settle_ties(
            (rows, tied_rows),
            #[inline(always)]
            |fields, _, (row, lane)| {
                let top = top_of(noise[row].0[lane], step(row, lane));
                self.by_top((fields.0[i16::slot(lane)], errors[row]), top).map(u8::from)
            },
        )
    }
}

impl ByLogistic {
    /// The first and the last leading byte that leave open whether a spin goes against a field of this `size`.
    #[inline(always)]
    fn open<S: Simd>(&self, size: i16x32<S>, error: i16) -> (u8x32<S>, u8x32<S>) {
        let ((most, lift, slope), splat) = (self.scale, |number| u16x32::splat(size.simd, number));
        let weakest = size - error;
        let place = times(weakest.max(0).min(most).cast_unsigned() * lift, splat(slope)).min(PLACES - 1);
        let (pieces, [high, low, fall]) = (leading(place), self.table);
        let fallen = join(u8x32::splat(size.simd, 0), look_up(fall, pieces)) * (place & 0xff);
        let chance = join(look_up(high, pieces), look_up(low, pieces)) - (fallen >> 3);

        let doubt = self.doubt.saturating_mul(error as u32);
        let least = times(chance, splat(0xffff_u32.saturating_sub(doubt) as u16));
        // The true field may point the other way. The chance then grows by at most a quarter of the log odds.
        let reversed = weakest.simd_lt(0).to_vector().cast_unsigned() & doubt.div_ceil(8).min(0xffff) as u16;
        (
            leading(least.saturating_sub(splat(MARGINS.1))),
            leading((chance + MARGINS.0).saturating_add(reversed)),
        )
    }

    /// Whether a spin in this `field` becomes 1, if the `top` 16 bits of its uniform number tell.
    ///
    /// It does if that number `u` and the `odds` against 1 have `u * odds < 1 - u`. Where the log odds are off by at most `d`, the
    /// odds are off by no more than a factor of `1 - d`. Neither test passes if that is negative or not a number.
    #[inline(always)]
    fn by_top(&self, (field, error): (i16, i16), top: u16) -> Option<bool> {
        let (top, odds) = (f64::from(top), (-self.per_unit * f64::from(field)).exp());
        let trusted = 1.0 - 1e-9 - self.per_unit * f64::from(error);
        let is_up = (top + 1.0) * odds < (65535.0 - top) * trusted;
        (is_up | (top * odds * trusted > 65536.0 - top)).then_some(is_up)
    }
}

#[cfg(test)]
#[test]
fn the_open_bytes_enclose_the_chance_of_every_field() {
    use crate::kernel::Room;
    let edge = crate::Graph::grid(&[2]).unwrap();
    let rounding = Rounding::new(&edge, &crate::model::Fields::Uniform(0.0), Room::WIDE).unwrap();
    for (power, error) in (-190..40).flat_map(|power| [0, 1, 7].map(|error| (power, error))) {
        let per_unit = 1.1f64.powi(power);
        let acceptance = ByLogistic::new(Rule::Gibbs, per_unit / rounding.size(), rounding);
        let chance = |size: i16| 256.0 / (1.0 + (per_unit * f64::from(size)).exp());
        for start in (0..32_400).step_by(32) {
            let sizes: [i16; 32] = std::array::from_fn(|lane| start + lane as i16);
            let (first, last): ([u8; 32], [u8; 32]) = fearless_simd::dispatch!(fearless_simd::Level::new(), simd => {
                let (first, last) = acceptance.open(i16x32::simd_from(simd, sizes), error);
                (first.into(), last.into())
            });
            for lane in 0..32 {
                let size = sizes[i16::slot(lane)];
                let (least, most) = (chance(size + error), chance(size - error));
                assert!(
                    f64::from(first[lane]) <= least && most <= f64::from(last[lane]) + 1.0,
                    "{per_unit} {size} {error}"
                );
            }
        }
    }
}
