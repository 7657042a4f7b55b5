//! One linear constraint. A clause is one too: its true literals must add up to 1 or more.

use serde::{Deserialize, Serialize};

/// A row with fractions in it may be off by this share of its largest number, so that rounding breaks none.
const TOLERANCE: f64 = 1e-9;
/// Beside a huge number that would hide whole terms. So it is cut to this share of the smallest coefficient, but never below
/// this share of the largest number, which rounding needs.
const MOST_TOLERANCE: f64 = 1e-4;
const LEAST_TOLERANCE: f64 = 1e-14;

/// How the cost of a soft row grows with the amount by which it is broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Penalty {
    /// Any amount costs the weight.
    Flat,
    Linear,
    Quadratic,
}

impl Penalty {
    /// The cost of `excess` at a weight of 1.
    #[inline(always)]
    pub fn of(self, excess: f64) -> f64 {
        match self {
            Self::Linear => excess,
            Self::Flat => f64::from(u8::from(excess > 0.0)),
            Self::Quadratic => excess * excess,
        }
    }
}

/// The sum of `terms` must lie from `low` to `high`.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub name: Box<str>,
    /// Each variable once, in rising order, with a coefficient that is not 0.
    pub terms: Vec<(u32, f64)>,
    pub low: f64,
    pub high: f64,
    /// The weight and the penalty of a soft row.
    pub cost: Option<(f64, Penalty)>,
}

impl Row {
    /// By how much a sum may lie outside the range and still count as within it.
    pub fn tolerance(&self) -> f64 {
        let ends = [self.low, self.high].into_iter().filter(|end| end.is_finite());
        let numbers = self.terms.iter().map(|&(_, coefficient)| coefficient).chain(ends);
        match numbers.clone().all(|number| number.fract() == 0.0) {
            true => 0.0,
            false => {
                let largest = numbers.map(f64::abs).fold(0.0, f64::max);
                let smallest = self.terms.iter().map(|term| term.1.abs()).fold(f64::INFINITY, f64::min);
                (TOLERANCE * largest).min(MOST_TOLERANCE * smallest).max(LEAST_TOLERANCE * largest)
            }
        }
    }

    /// By how much `sum` breaks the row, which is 0 if it does not.
    pub fn excess(&self, sum: f64) -> f64 {
        if (self.low..=self.high).contains(&sum) { 0.0 } else { self.excess_beyond(sum, self.tolerance()) }
    }

    /// Like [`Row::excess`], for a caller that has worked out the `tolerance` once.
    #[inline]
    pub fn excess_beyond(&self, sum: f64, tolerance: f64) -> f64 {
        excess_over((self.low, self.high), sum, tolerance)
    }
}

/// By how much `sum` lies outside a range, or 0 if that is no more than `tolerance`.
#[inline]
pub fn excess_over((low, high): (f64, f64), sum: f64, tolerance: f64) -> f64 {
    let excess = (low - sum).max(sum - high);
    if excess > tolerance { excess } else { 0.0 }
}

/// `terms` in the order of their variables, with those of one variable added up and zeros left out.
pub fn merged<K: Ord + Copy>(mut terms: Vec<(K, f64)>) -> Vec<(K, f64)> {
    terms.sort_by_key(|&(key, _)| key);
    terms.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        kept.1 += if is_same { later.1 } else { 0.0 };
        is_same
    });
    terms.retain(|&(_, coefficient)| coefficient != 0.0);
    terms
}

/// The least and the greatest of `coefficient` times a number within `bounds`.
pub fn reach(coefficient: f64, (low, high): (f64, f64)) -> (f64, f64) {
    if coefficient > 0.0 {
        (coefficient * low, coefficient * high)
    } else {
        (coefficient * high, coefficient * low)
    }
}

/// The least and the greatest sum of `terms`, where each variable lies within its `bounds`.
pub fn reach_of_sum(terms: &[(u32, f64)], bounds: impl Fn(usize) -> (f64, f64)) -> (f64, f64) {
    let each = terms.iter().map(|&(variable, by)| reach(by, bounds(variable as usize)));
    each.fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1))
}
