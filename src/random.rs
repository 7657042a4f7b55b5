//! Draws whose values never change. They are written out because `rand`'s may differ between its versions.

use rand::Rng;

/// The top 52 of `bits` as a number strictly between 0 and 1.
#[inline(always)]
pub fn unit(bits: u64) -> f64 {
    ((bits >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// `bits` as a number below `bound`. No number's probability is off by more than 2^-64.
#[inline(always)]
pub fn below(bits: u64, bound: usize) -> usize {
    ((u128::from(bits) * bound as u128) >> 64) as usize
}

/// Puts `items` in a uniformly random order.
pub fn shuffle<T>(items: &mut [T], rng: &mut impl Rng) {
    for last in (1..items.len()).rev() {
        items.swap(last, below(rng.next_u64(), last + 1));
    }
}
