//! The temperature of each sweep of an annealing run.

use std::sync::Arc;

/// How beta moves during a round of annealing.
#[derive(Clone, Debug, PartialEq)]
pub enum Ramp {
    /// From the first beta to the second, by equal ratios. It has their logarithms at hand.
    Geometric(f64, f64, [f64; 2]),
    /// From the first beta to the second, by equal steps.
    Linear(f64, f64),
    /// Through these betas, each for an equal share of the sweeps.
    Listed(Arc<[f64]>),
}

impl Ramp {
    pub fn geometric(hot: f64, cold: f64) -> Self {
        Self::Geometric(hot, cold, [hot, cold].map(libm::log))
    }

    /// The part between two shares of the way. Listed betas stay whole.
    pub fn part(&self, (from, to): (f64, f64)) -> Self {
        match *self {
            Self::Geometric(.., logs) => {
                Self::geometric(libm::exp(between(logs, from)), libm::exp(between(logs, to)))
            }
            Self::Linear(hot, cold) => Self::Linear(between([hot, cold], from), between([hot, cold], to)),
            Self::Listed(_) => self.clone(),
        }
    }
}

fn between([first, last]: [f64; 2], share: f64) -> f64 {
    first + share * (last - first)
}

/// A ramp that is spread over consecutive sweeps.
#[derive(Clone, Debug)]
pub struct Round {
    pub ramp: Ramp,
    /// The sweep, counted from the start of the chain, at which it begins.
    pub first: u64,
    pub sweeps: u64,
}

impl Round {
    /// The beta of one of its sweeps. A round of one sweep is at the end of its ramp.
    pub fn beta(&self, sweep: u64) -> f64 {
        let (done, last) = (sweep - self.first, self.sweeps - 1);
        let share = done as f64 / last as f64;
        match self.ramp {
            Ramp::Geometric(_, cold, _) | Ramp::Linear(_, cold) if done == last => cold,
            Ramp::Geometric(hot, ..) | Ramp::Linear(hot, _) if done == 0 => hot,
            Ramp::Geometric(.., logs) => libm::exp(between(logs, share)),
            Ramp::Linear(hot, cold) => between([hot, cold], share),
            Ramp::Listed(ref betas) => {
                betas[((u128::from(done + 1) * betas.len() as u128 - 1) / u128::from(self.sweeps)) as usize]
            }
        }
    }
}
