//! What happens to a run at which time.

use serde::Serialize;

use crate::error::{Result, require};
use crate::model::Heat;
use crate::run::driver::MOST_UPDATES;

/// From this time on, the model has this temperature and field.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Change {
    pub time: f64,
    pub heat: Heat,
}

/// The times of a run. Those of each list rise.
#[derive(Clone, Serialize)]
pub struct Course {
    /// When it is measured. There is at least one such time.
    pub times: Vec<f64>,
    /// None at all, or else the first is at time 0.
    pub changes: Vec<Change>,
    /// When the state is kept for the autocorrelation.
    pub reference: Option<f64>,
}

impl Course {
    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Refuses this many `runs` of `n` variables if their updates could not be counted.
    pub(super) fn check_length(&self, n: usize, runs: usize) -> Result<()> {
        require!(
            self.end() * n as f64 * runs as f64 <= (MOST_UPDATES / 2) as f64,
            "a time of {:e} takes too many updates to count",
            self.end()
        );
        Ok(())
    }

    /// A `part` of the heat at each of `times`, or nothing if that part never changes.
    pub(super) fn if_changing(&self, times: &[f64], part: fn(&Heat) -> f64) -> Vec<f64> {
        let changes = self.changes.windows(2).any(|pair| part(&pair[0].heat) != part(&pair[1].heat));
        times
            .iter()
            .filter(|_| changes)
            .map(|&time| part(&self.changes[self.changes_by(time) - 1].heat))
            .collect()
    }

    /// The number of changes up to and at `time`.
    pub(super) fn changes_by(&self, time: f64) -> usize {
        self.changes.partition_point(|change| change.time <= time)
    }
}
