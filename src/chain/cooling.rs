//! The temperature of each sweep of an annealing run.

use std::sync::Arc;

/// How beta moves during a round of annealing.
#[derive(Clone, Debug, PartialEq)]
pub enum Ramp {
    /// From the first beta to the second, by equal ratios.
    Geometric(f64, f64),
    /// From the first beta to the second, by equal steps.
    Linear(f64, f64),
    /// Through these betas, each for an equal share of the sweeps.
    Listed(Arc<[f64]>),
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
            Ramp::Geometric(_, cold) | Ramp::Linear(_, cold) if done == last => cold,
            Ramp::Geometric(hot, _) | Ramp::Linear(hot, _) if done == 0 => hot,
            Ramp::Geometric(hot, cold) => {
                libm::exp(libm::log(hot) + share * (libm::log(cold) - libm::log(hot)))
            }
            Ramp::Linear(hot, cold) => hot + share * (cold - hot),
            Ramp::Listed(ref betas) => {
                betas[((u128::from(done + 1) * betas.len() as u128 - 1) / u128::from(self.sweeps)) as usize]
            }
        }
    }
}
