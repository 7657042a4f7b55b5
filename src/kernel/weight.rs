//! The integer types in which local fields are summed, so that a kernel is written once for all of them.
//!
//! A cell is 0 or 1, so a field is a base plus twice the weights of the neighbours that are 1. The sums wrap,
//! and only the whole is sure to fit.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, i16x32, u8x32};

use super::judge::{Judge, Noise, Verdict};
use super::vector::widen;
use super::{Quantum, Row};
use crate::chain::Rule;

/// A rounded weight.
pub trait Weight: Copy + Default + PartialEq + Send + Sync + 'static {
    /// One for each lane.
    type Vector<S: Simd>: Copy;

    /// The low bits of `number`.
    fn wrap(number: i64) -> Self;
    fn plus(self, other: Self, times: u8) -> Self;
    fn load<S: Simd>(simd: S, row: Row<Self>) -> Self::Vector<S>;
    fn store<S: Simd>(vector: Self::Vector<S>) -> Row<Self>;

    /// `sum + weights * counts`.
    fn add_times<S: Simd>(
        sum: Self::Vector<S>,
        weights: Self::Vector<S>,
        counts: u8x32<S>,
    ) -> Self::Vector<S>;

    /// The same, for counts of 0 or 1.
    #[inline(always)]
    fn add_where<S: Simd>(
        sum: Self::Vector<S>,
        weights: Self::Vector<S>,
        cells: u8x32<S>,
    ) -> Self::Vector<S> {
        Self::add_times(sum, weights, cells)
    }

    #[inline(always)]
    fn splat<S: Simd>(self, simd: S) -> Self::Vector<S> {
        Self::load(simd, Row([self; _]))
    }
}

/// A weight from whose sums updates are decided.
pub trait Field: Weight {
    /// The judge of `rule`, where a move's log ratio is `factor` times the local field.
    fn judge(rule: Rule, factor: f64, quantum: Quantum) -> Judge;

    fn decide<S: Simd>(
        judge: &Judge,
        rule: Rule,
        fields: Self::Vector<S>,
        values: u8x32<S>,
        noise: Noise<S>,
    ) -> Verdict<S>;
}

/// A weight from whose sums the energy is added up.
pub trait Energy: Weight {
    /// The sum of spin times field, over at most 128 rows.
    fn dot<S: Simd>(simd: S, fields: &[Row<Self>], cells: &[[u8; 32]]) -> i64;
}

macro_rules! scalar_methods {
    () => {
        #[inline(always)]
        fn wrap(number: i64) -> Self {
            number as Self
        }

        #[inline(always)]
        fn plus(self, other: Self, times: u8) -> Self {
            self.wrapping_add(other.wrapping_mul(times as Self))
        }
    };
    (in $vector:ident) => {
        type Vector<S: Simd> = $vector<S>;

        scalar_methods!();

        #[inline(always)]
        fn load<S: Simd>(simd: S, row: Row<Self>) -> $vector<S> {
            row.0.simd_into(simd)
        }

        #[inline(always)]
        fn store<S: Simd>(vector: $vector<S>) -> Row<Self> {
            Row(vector.into())
        }
    };
}

impl Weight for i8 {
    scalar_methods!(in i8x32);

    #[inline(always)]
    fn add_times<S: Simd>(sum: i8x32<S>, weights: i8x32<S>, counts: u8x32<S>) -> i8x32<S> {
        sum + weights * counts.cast_signed()
    }

    #[inline(always)]
    fn add_where<S: Simd>(sum: i8x32<S>, weights: i8x32<S>, cells: u8x32<S>) -> i8x32<S> {
        sum + (weights & -cells.cast_signed())
    }
}

impl Weight for i16 {
    scalar_methods!(in i16x32);

    #[inline(always)]
    fn add_times<S: Simd>(sum: i16x32<S>, weights: i16x32<S>, counts: u8x32<S>) -> i16x32<S> {
        sum + weights * widen(counts.cast_signed())
    }
}

/// The compiler vectorises these loops itself.
impl Weight for i64 {
    type Vector<S: Simd> = Row<i64>;

    scalar_methods!();

    #[inline(always)]
    fn load<S: Simd>(_: S, row: Row<i64>) -> Row<i64> {
        row
    }

    #[inline(always)]
    fn store<S: Simd>(vector: Row<i64>) -> Row<i64> {
        vector
    }

    #[inline(always)]
    fn add_times<S: Simd>(sum: Row<i64>, weights: Row<i64>, counts: u8x32<S>) -> Row<i64> {
        Row(std::array::from_fn(|lane| sum.0[lane].plus(weights.0[lane], counts[lane])))
    }

    #[inline(always)]
    fn add_where<S: Simd>(mut sum: Row<i64>, weights: Row<i64>, cells: u8x32<S>) -> Row<i64> {
        let masks: [i8; 32] = (-cells.cast_signed()).into();
        for ((sum, weight), mask) in sum.0.iter_mut().zip(weights.0).zip(masks) {
            *sum = sum.wrapping_add(weight & i64::from(mask));
        }
        sum
    }
}

impl Field for i8 {
    fn judge(rule: Rule, factor: f64, quantum: Quantum) -> Judge {
        Judge::narrow(rule, factor * quantum.size(), quantum)
    }

    #[inline(always)]
    fn decide<S: Simd>(
        judge: &Judge,
        rule: Rule,
        fields: i8x32<S>,
        values: u8x32<S>,
        noise: Noise<S>,
    ) -> Verdict<S> {
        judge.bytes(rule, fields, values, noise)
    }
}

impl Field for i16 {
    fn judge(_: Rule, factor: f64, quantum: Quantum) -> Judge {
        Judge::wide(factor * quantum.size(), quantum.error)
    }

    #[inline(always)]
    fn decide<S: Simd>(
        judge: &Judge,
        rule: Rule,
        fields: i16x32<S>,
        values: u8x32<S>,
        noise: Noise<S>,
    ) -> Verdict<S> {
        judge.words(rule, fields, values, noise)
    }
}

impl Energy for i8 {
    #[inline(always)]
    fn dot<S: Simd>(simd: S, fields: &[Row<i8>], cells: &[[u8; 32]]) -> i64 {
        let mut sums = fearless_simd::i16x16::splat(simd, 0);
        for (&fields, &cells) in fields.iter().zip(cells) {
            let is_down = u8x32::simd_from(simd, cells).cast_signed() - 1;
            sums += ((i8::load(simd, fields) ^ is_down) - is_down).pairwise_widening_add();
        }
        sums.pairwise_widening_add().reduce_sum().into()
    }
}

impl Energy for i64 {
    #[inline(always)]
    fn dot<S: Simd>(_: S, fields: &[Row<i64>], cells: &[[u8; 32]]) -> i64 {
        let mut sum = 0i64;
        for (fields, cells) in fields.iter().zip(cells) {
            for (&field, &cell) in fields.0.iter().zip(cells) {
                let is_down = i64::from(cell) - 1;
                sum = sum.wrapping_add((field ^ is_down).wrapping_sub(is_down));
            }
        }
        sum
    }
}
