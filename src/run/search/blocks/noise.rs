//! Random costs that stand for a temperature.
//!
//! Take Gumbel noise times the temperature from the cost of each value. The cheapest value then follows the Boltzmann
//! distribution. So a move only ever minimises, and needs no exponentials. For a block that is close to a draw, but not exact.

use std::sync::LazyLock;

use rand::Rng;

use super::Random;
use crate::random::below;

const BITS: u32 = 12;
/// Evenly spaced quantiles of the Gumbel distribution, from the greatest.
static QUANTILES: LazyLock<[f32; 1 << BITS]> = LazyLock::new(|| {
    std::array::from_fn(|at| -libm::log(-libm::log1p(-(at as f64 + 0.5) / f64::from(1 << BITS))) as f32)
});

pub struct Noise<'a> {
    pub temperature: f64,
    random: &'a mut Random,
    quantiles: &'static [f32; 1 << BITS],
}

impl<'a> Noise<'a> {
    pub fn new(temperature: f64, random: &'a mut Random) -> Self {
        Self { temperature, random, quantiles: &QUANTILES }
    }

    /// The same random numbers at another `temperature`.
    pub fn at(&mut self, temperature: f64) -> Noise<'_> {
        Noise { temperature, random: self.random, quantiles: self.quantiles }
    }

    /// All `items` in their cyclic order, from a random one on.
    pub fn rotated<'b, T>(&mut self, items: &'b [T]) -> impl Iterator<Item = &'b T> + use<'b, T> {
        let (before, after) = items.split_at(self.below(items.len()));
        after.iter().chain(before)
    }

    /// What to add to the cost of a value.
    #[inline(always)]
    pub fn draw(&mut self) -> f64 {
        -self.temperature * f64::from(self.quantiles[(self.random.next_u64() >> (64 - BITS)) as usize])
    }

    /// The most by which a draw lowers a cost.
    #[inline(always)]
    pub fn reach(&self) -> f64 {
        self.temperature * f64::from(self.quantiles[0])
    }

    /// A uniform number below `bound`.
    #[inline(always)]
    pub fn below(&mut self, bound: usize) -> usize {
        below(self.random.next_u64(), bound)
    }
}
