//! The acceptance test for exact fields that fit a byte. It looks thresholds up, and draws a second byte only on a tie.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, u8x32};

use super::{Acceptance, Comparison, Noise, Rows, beside_open, each_row, each_row_with, settle_ties};
use crate::chain::{ByteStream, Rule, Step, SweepKey, Uniform};
use crate::kernel::noise::back_along;
use crate::kernel::{BATCH_ROWS, LANES, Rounding, Row};

/// A vector looks up sizes as far as this. The last entry covers all beyond.
const LAST: usize = 15;
/// Covers the rounding of a probability, and that of the reference loop's logarithm.
const MARGIN: f64 = 1e-6;
/// The number of values that 32 bits can have.
const TOPS: f64 = (1u64 << 32) as f64;
/// The exact code decides where the 32 bits are within this distance of a threshold.
const TIE: u32 = 16;

/// A field's *size* is its magnitude under Gibbs. Otherwise it is how far it opposes the flip, or 0. The largest may
/// stand for any beyond it.
#[derive(Clone)]
pub struct ByTable {
    /// By size, the first and last leading byte that leave the outcome open, less 128. Each half holds the table.
    open: [[i8; 32]; 2],
    /// By size, the leading 32 bits at which the outcome changes, to within one.
    thresholds: [u32; 128],
}

impl Acceptance for ByTable {
    type Field = i8;
    const ACCEPT: &[ByteStream] = &[Uniform::ACCEPT.byte(0)];

    fn as_table(&self) -> Option<&Self> {
        Some(self)
    }

    fn new(rule: Rule, factor: f64, rounding: Rounding) -> Self {
        let (is_logistic, step, mut odds) = (rule == Rule::Gibbs, libm::exp(-factor * rounding.size()), 1.0);
        let mut table = Self { open: [[0; _]; _], thresholds: [0; _] };
        let mut is_endless = rounding.reach == i32::from(i8::MAX);
        for size in 0..=rounding.reach as usize {
            let chance = if is_logistic { 1.0 / (1.0 + odds) } else { odds };
            table.thresholds[size] = (TOPS * chance) as u32;
            // The chances are in order, so the last entry needs only the two ends of those that it covers.
            let is_end = size <= LAST || size == rounding.reach as usize;
            for (open, margin) in table.open.iter_mut().zip([-MARGIN, MARGIN]).filter(|_| is_end) {
                let (entry, byte) = (size.min(LAST), ((256.0 * chance + margin) as u8 ^ 0x80) as i8);
                let widest = if margin < 0.0 { byte.min(open[entry]) } else { byte.max(open[entry]) };
                open[entry] = if size > LAST { widest } else { byte };
                open[entry + LAST + 1] = open[entry];
            }
            odds *= step;
            if odds < 1e-12 && size >= LAST {
                table.thresholds[size + 1..].fill(if is_logistic { u32::MAX } else { 0 });
                is_endless = true;
                break;
            }
        }
        if is_endless {
            let (open, limit) =
                if is_logistic { (&mut table.open[1], i8::MAX) } else { (&mut table.open[0], i8::MIN) };
            (open[LAST], open[2 * LAST + 1]) = (limit, limit);
        }
        table
    }

    #[inline(always)]
    fn decide<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        mut rows: Rows<i8>,
        noise: Noise,
        step: impl Fn(usize, usize) -> Step,
    ) -> u64 {
        let tied_rows = each_row::<S, Self>(simd, rule, (&mut rows, noise), self.comparer(simd, rule));
        self.break_ties(rule, (rows, tied_rows), |row, lane| (noise[row].0[lane], step(row, lane)))
    }

    /// Hashing and deciding need different units of the processor, so they overlap if one loop does both.
    #[inline(always)]
    fn decide_along<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
        mut rows: Rows<i8>,
        (key, start): (SweepKey, u32),
        _: &mut [[Row<u8>; BATCH_ROWS]; 3],
    ) -> u64 {
        let tied_rows = match rule {
            Rule::Metropolis => self.along(simd, Rule::Metropolis, &mut rows, (key, start)),
            Rule::Gibbs => self.along(simd, Rule::Gibbs, &mut rows, (key, start)),
            Rule::Flip => self.along(simd, Rule::Flip, &mut rows, (key, start)),
        };
        self.break_ties_along(rule, (rows, tied_rows), (key, start))
    }
}

impl ByTable {
    /// The first and last leading byte, less 128, that leave open whether a spin of this `value` flips in this `field`, or
    /// under Gibbs whether it is up. Below them it does, or is.
    pub fn open_at(&self, rule: Rule, field: i8, value: u8) -> [i8; 2] {
        let size = if rule == Rule::Gibbs {
            field.abs()
        } else if value == 1 {
            field
        } else {
            -field
        };
        let [first, last] = self.open.map(|open| open[size.clamp(0, LAST as i8) as usize]);
        if rule == Rule::Gibbs && field < 0 { [!last, !first] } else { [first, last] }
    }

    /// Settles the ties of one chain's positions from `start` on, and gives the rows that are still unsure.
    #[inline(always)]
    pub fn break_ties_along(&self, rule: Rule, tied: (Rows<i8>, u64), (key, start): (SweepKey, u32)) -> u64 {
        let tie = |row: usize, lane: usize| {
            let step = key.step(start + (LANES * row + lane) as u32);
            (step.byte(Uniform::ACCEPT.byte(0)), step)
        };
        match rule {
            Rule::Gibbs => self.break_ties(Rule::Gibbs, tied, tie),
            _ => self.break_ties(Rule::Flip, tied, tie),
        }
    }

    #[inline(always)]
    fn along<S: Simd>(&self, simd: S, rule: Rule, rows: &mut Rows<i8>, (key, start): (SweepKey, u32)) -> u64 {
        let mut accept = back_along(simd, (key, Uniform::ACCEPT.byte(0)), (start, rows.cells.len()));
        let mut propose = back_along(simd, (key, Uniform::PROPOSAL.byte(0)), (start, rows.cells.len()));
        each_row_with(
            simd,
            rule,
            rows,
            #[inline(always)]
            |_| {
                let byte = accept();
                [byte, byte, if rule == Rule::Metropolis { propose() } else { byte }]
            },
            self.comparer(simd, rule),
        )
    }

    #[inline(always)]
    fn comparer<S: Simd>(
        &self,
        simd: S,
        rule: Rule,
    ) -> impl Fn(i8x32<S>, u8x32<S>, [u8x32<S>; 2], usize) -> Comparison<S> {
        let (first, last) = (i8x32::simd_from(simd, self.open[0]), i8x32::simd_from(simd, self.open[1]));
        #[inline(always)]
        move |fields, values, [byte, _], _| {
            let (is_down, is_mirrored) = (values.cast_signed() - 1, fields.simd_lt(0));
            let (size, byte) = if rule == Rule::Gibbs {
                (fields.abs(), byte.cast_signed() ^ is_mirrored.to_vector())
            } else {
                (((fields ^ is_down) - is_down).max(0), byte.cast_signed())
            };
            let (entry, byte): (u8x32<S>, _) = (size.min(LAST as i8).bitcast(), byte ^ i8::MIN);
            let (is_below, is_above) = beside_open([first, last], entry, byte);
            let unsure = !(is_below | is_above);
            Comparison {
                is_below: if rule == Rule::Gibbs { is_mirrored.select(is_above, is_below) } else { is_below },
                unsure,
            }
        }
    }

    /// Gives the rows that are still unsure. `tie` gives the leading byte and the step of a row's lane.
    #[inline(always)]
    fn break_ties(&self, rule: Rule, tied: (Rows<i8>, u64), tie: impl Fn(usize, usize) -> (u8, Step)) -> u64 {
        settle_ties(
            tied,
            #[inline(always)]
            |fields, value, (row, lane)| self.by_top(rule, fields.0[lane], value, tie(row, lane)),
        )
    }

    /// The outcome of one lane, from 16 bits or else 32. A lane that is not to be updated may hold anything.
    #[inline(always)]
    fn by_top(&self, rule: Rule, field: i8, value: u8, (first, step): (u8, Step)) -> Option<u8> {
        let (size, mirror, unless_below) = if rule == Rule::Gibbs {
            (field.unsigned_abs(), (field >> 7) as u32, u8::from(field < 0))
        } else {
            let is_down = (value as i8).wrapping_sub(1);
            ((field ^ is_down).wrapping_sub(is_down).max(0) as u8, 0, value)
        };
        let threshold = self.thresholds[usize::from(size) % self.thresholds.len()];
        let mut top = u32::from_be_bytes([first, step.byte(Uniform::ACCEPT.byte(1)), 0, 0]) ^ mirror;
        if top.abs_diff(threshold) < 2 << 16 {
            top = (step.bits(Uniform::ACCEPT) >> 32) as u32 ^ mirror;
        }
        (top.abs_diff(threshold) > TIE && size < i8::MAX as u8)
            .then_some(unless_below ^ u8::from(top < threshold))
    }
}
