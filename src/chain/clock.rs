//! The number of steps that the chain takes in a span of continuous time.

use rand::Rng;

use crate::random::unit;

/// From this mean on, transformed rejection is valid.
const LARGE_MEAN: f64 = 10.0;

/// A Poisson variate.
pub fn poisson(mean: f64, rng: &mut impl Rng) -> u64 {
    let mut uniform = || unit(rng.next_u64());
    if mean < LARGE_MEAN {
        let arrivals = std::iter::repeat_with(uniform).scan(0.0, |time, u| {
            *time -= libm::log(u);
            Some(*time)
        });
        return arrivals.take_while(|&time| time < mean).count() as u64;
    }
    // Hörmann's transformed rejection with squeeze (1993), with his constants.
    let b = 0.931 + 2.53 * libm::sqrt(mean);
    let a = -0.059 + 0.02483 * b;
    let hat_area = 1.1239 + 1.1328 / (b - 3.4);
    let squeeze = 0.9277 - 3.6224 / (b - 2.0);
    loop {
        let (u, v) = (uniform() - 0.5, uniform());
        let edge = 0.5 - u.abs();
        let count = libm::floor((2.0 * a / edge + b) * u + mean + 0.43);
        let under_hat = libm::log(v * hat_area / (a / (edge * edge) + b));
        if (edge >= 0.07 && v <= squeeze) || (count >= 0.0 && under_hat <= log_probability(count, mean)) {
            return count as u64;
        }
    }
}

/// The logarithm of the Poisson probability of `count`.
fn log_probability(count: f64, mean: f64) -> f64 {
    if count < 1e4 {
        return count * libm::log(mean) - mean - libm::lgamma(count + 1.0);
    }
    // Stirling's series, arranged so that the large terms cancel before they are rounded.
    let excess = count - mean;
    excess
        - count * libm::log1p(excess / mean)
        - 0.5 * libm::log(std::f64::consts::TAU * count)
        - 1.0 / (12.0 * count)
}
