//! The settings that saved chains were run with.

use super::anneal::Progress;
use super::driver::Snapshot;

use super::sampler::Counts;
use crate::chain::{Rule, Schedule};
use crate::error::Result;
use crate::saving::{decode, decode_start};

/// What [`Resumable::save`](crate::Resumable::save) records of the settings, whether they were given or were defaults.
pub struct SavedSettings {
    pub chain: (Rule, Schedule),
    pub rungs: Option<usize>,
    pub beta_range: Option<(f64, f64)>,
}

impl SavedSettings {
    pub fn of_sampler(saved: &[u8]) -> Result<Self> {
        let ((snapshot, _, counts), _): ((Snapshot, u64, Counts), _) = decode_start(saved)?;
        let rungs = snapshot.steps.len().checked_div(counts.draws.len()).filter(|&rungs| rungs > 1);
        Ok(Self { chain: snapshot.identity.chain(), rungs, beta_range: None })
    }

    pub fn of_annealer(saved: &[u8]) -> Result<Self> {
        let (snapshot, beta_range, _): (Snapshot, (f64, f64), Progress) = decode(saved)?;
        Ok(Self { chain: snapshot.identity.chain(), rungs: None, beta_range: Some(beta_range) })
    }
}
