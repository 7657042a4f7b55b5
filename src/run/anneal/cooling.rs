//! The shape of an annealing run's temperatures.

use crate::chain::Ramp;
use crate::error::{Result, require};

/// How beta moves from hot to cold.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Cooling {
    /// By equal ratios.
    #[default]
    Geometric,
    /// By equal steps.
    Linear,
    /// Through these betas, each for an equal share of the sweeps. They may be 0 or infinite.
    Listed(Vec<f64>),
}

impl Cooling {
    /// The ramp, and its first and last beta.
    pub(super) fn ramp(
        &self,
        range: Option<(f64, f64)>,
        default: impl FnOnce() -> Result<(f64, f64)>,
    ) -> Result<(Ramp, (f64, f64))> {
        if let Self::Listed(betas) = self {
            require!(range.is_none(), "listed betas and a range of beta exclude each other");
            require!(!betas.is_empty(), "the list of betas is empty");
            for beta in betas {
                require!(*beta >= 0.0, "a listed beta is {beta}: it must be a number, 0 or more");
            }
            return Ok((Ramp::Listed(betas[..].into()), (betas[0], betas[betas.len() - 1])));
        }
        let (hot, cold) = range.map_or_else(default, Ok)?;
        require!(
            0.0 <= hot && hot <= cold && cold.is_finite(),
            "the range of beta is {hot} to {cold}: it must rise from 0 or more to a finite number"
        );
        if *self == Self::Linear {
            return Ok((Ramp::Linear(hot, cold), (hot, cold)));
        }
        require!(hot > 0.0, "geometric cooling cannot start from beta 0: start above it, or cool linearly");
        Ok((Ramp::geometric(hot, cold), (hot, cold)))
    }
}
