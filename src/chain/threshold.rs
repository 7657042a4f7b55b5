//! The increasing functions that turn a uniform number into a threshold, and cheap bounds on them.

use std::sync::LazyLock;

use crate::model::Bounds;
use crate::random::unit;

/// The leading byte of a uniform number selects a table's entry.
const TABLE_BITS: u32 = u8::BITS;
/// Widens each entry, since `libm`'s logarithm is accurate to an ulp but not promised to be monotone.
const MARGIN: f64 = 1e-12;

/// The Metropolis threshold, `ln u`. It is below zero.
#[inline]
pub fn log(bits: u64) -> f64 {
    libm::log(unit(bits))
}

/// The Gibbs threshold for two values, `ln(u / (1 - u))`.
#[inline]
pub fn logit(bits: u64) -> f64 {
    let u = unit(bits);
    libm::log(u / (1.0 - u))
}

/// Gumbel noise, `-ln(-ln u)`.
#[inline]
pub fn gumbel(bits: u64) -> f64 {
    -libm::log(-log(bits))
}

/// Bounds on a threshold from the top bits of its uniform number alone.
pub struct Table([Bounds; 1 << TABLE_BITS]);

pub static LOG: LazyLock<Table> = LazyLock::new(|| Table::new(log));
pub static LOGIT: LazyLock<Table> = LazyLock::new(|| Table::new(logit));
pub static GUMBEL: LazyLock<Table> = LazyLock::new(|| Table::new(gumbel));

impl Table {
    fn new(threshold: fn(u64) -> f64) -> Self {
        Self(std::array::from_fn(|entry| {
            let first = (entry as u64) << (64 - TABLE_BITS);
            let (low, high) = (threshold(first), threshold(first | u64::MAX >> TABLE_BITS));
            Bounds { low: low - MARGIN * low.abs(), high: high + MARGIN * high.abs() }
        }))
    }

    #[inline(always)]
    pub fn bounds(&self, leading: u8) -> Bounds {
        self.0[usize::from(leading)]
    }
}
