//! The ticks of a chain's Poisson clocks, as a function of time that does not depend on which times are asked for.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::bits::derive;
use super::{ChainKey, poisson};

/// A period lasts one unit of time, or the least power of two in which a small model takes about this many steps.
const LEAST_STEPS: usize = 1024;

/// Counts the steps that a chain takes up to a time. Each period has its own Poisson number of them. Within a period, they are
/// dealt to its two halves by coins, those of each half to its quarters, and so on.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Arrivals {
    /// The period of the latest time that was asked for, and the steps before that period.
    period: u64,
    before: u64,
}

impl Arrivals {
    /// The length of a period, for a model of `n` variables.
    pub fn period_length(n: usize) -> f64 {
        LEAST_STEPS.div_ceil(n).next_power_of_two() as f64
    }

    /// The steps up to `time` of the chain with this `key` and `n` variables. The times of successive calls must not fall.
    pub fn steps_by(&mut self, time: f64, (key, n): (ChainKey, usize)) -> u64 {
        let length = Self::period_length(n);
        let (periods, mean) = (time / length, length * n as f64);
        while self.period < periods as u64 {
            self.before += poisson(mean, &mut key.clock_rng(self.period));
            self.period += 1;
        }
        let (mut share, mut steps) = (periods.fract(), self.before);
        if share == 0.0 {
            return steps;
        }
        let rng = &mut key.clock_rng(self.period);
        let (mut within, mut part) = (poisson(mean, rng), rng.next_u64());
        while within > 0 && share > 0.0 {
            let (earlier, is_in_later) = (heads(within, part), share >= 0.5);
            (steps, within) =
                if is_in_later { (steps + earlier, within - earlier) } else { (steps, earlier) };
            (share, part) = ((2.0 * share).fract(), derive(part, is_in_later.into()));
        }
        steps
    }
}

/// The heads among this many `coins` of a `part` of a period. Its first two words are the keys of its halves.
fn heads(coins: u64, part: u64) -> u64 {
    let ones = |word: u64, mask: u64| u64::from((derive(part, 2 + word) & mask).count_ones());
    (0..coins / 64).map(|word| ones(word, u64::MAX)).sum::<u64>() + ones(coins / 64, (1 << (coins % 64)) - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_steps_by_a_time_do_not_depend_on_earlier_questions() {
        for n in [1, 7, 5000] {
            let (chain, mut asked) = ((ChainKey::new(1, 0), n), Arrivals::default());
            let times = (0..3000).map(|at| 0.37 * f64::from(at));
            let steps = Vec::from_iter(times.clone().map(|time| asked.steps_by(time, chain)));
            assert!(steps.is_sorted() && steps[0] == 0);
            assert!(times.map(|time| Arrivals::default().steps_by(time, chain)).eq(steps));
        }
    }

    #[test]
    fn the_steps_between_times_are_independent_and_poisson() {
        const CHAINS: usize = 20_000;
        for (n, times) in [(3, [0.1, 0.9, 700.3]), (2000, [0.3, 0.301, 2.6])] {
            let standardized = |chain| {
                let (mut clock, mut last) = (Arrivals::default(), (0.0, 0));
                times.map(|time| {
                    let (steps, mean) =
                        (clock.steps_by(time, (ChainKey::new(2, chain), n)), (time - last.0) * n as f64);
                    ((steps - std::mem::replace(&mut last, (time, steps)).1) as f64 - mean) / mean.sqrt()
                })
            };
            let all = Vec::from_iter((0..CHAINS).map(standardized));
            let mean = |of: &dyn Fn(&[f64; 3]) -> f64| all.iter().map(of).sum::<f64>() / CHAINS as f64;
            for a in 0..3 {
                assert!(mean(&|steps| steps[a]).abs() < 0.03);
                assert!((mean(&|steps| steps[a] * steps[a]) - 1.0).abs() < 0.06);
                assert!(mean(&|steps| steps[a] * steps[(a + 1) % 3]).abs() < 0.03);
            }
        }
    }
}
