//! Draws whose values never change. They are written out because `rand`'s may differ between its versions.

use rand::Rng;

/// The top 52 of `bits` as a number strictly between 0 and 1.
#[inline(always)]
pub fn unit(bits: u64) -> f64 {
    // This is `(bits / 2^12 + 0.5) / 2^52` without a conversion, which most vector units lack. Both steps are exact.
    f64::from_bits(1f64.to_bits() | bits >> 12) - 1.0 + f64::EPSILON / 2.0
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
