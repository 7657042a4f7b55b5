//! How long a sampling run is. A time limit is turned into sweeps when it passes, so those repeat the run.

use std::time::Duration;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::args::SampleArgs;

const DEFAULT_SWEEPS: u64 = 1000;
const MOST_UPDATES: u64 = 1 << 60;
/// By default the burn-in is this part of the sweeps, or of the time limit.
const BURN_IN_PART: u32 = 10;
/// A ladder needs about this long to settle, so its burn-in is as long as the sweeps up to here.
const BURN_IN_OF_LADDER: u64 = 2000;

#[derive(Serialize, Deserialize)]
pub struct Length {
    pub burn_in: u64,
    pub sweeps: u64,
    /// The time that has been spent.
    pub elapsed: Duration,
    /// The limits on that, for the burn-in and for the whole, that have yet to pass.
    burn_in_limit: Option<Duration>,
    pub limit: Option<Duration>,
    /// The sweeps that were asked for, or as many as can be counted.
    wanted: u64,
}

impl Length {
    /// For a run of `per_sweep` updates in a sweep.
    pub fn new(args: &SampleArgs, per_sweep: u64) -> Result<Self> {
        let unlimited = MOST_UPDATES / 2 / per_sweep;
        let sweeps = args.sweeps.unwrap_or(if args.seconds.is_some() { unlimited } else { DEFAULT_SWEEPS });
        let least = if args.temper { sweeps.min(BURN_IN_OF_LADDER) } else { 0 };
        let burn_in = args.burn_in.unwrap_or(least.max(sweeps / u64::from(BURN_IN_PART)));
        check(args.time.unwrap_or(sweeps as f64 + burn_in as f64), per_sweep)?;
        let burn_in_limit = args.seconds.filter(|_| args.burn_in.is_none()).map(|limit| limit / BURN_IN_PART);
        Ok(Self {
            burn_in,
            sweeps,
            elapsed: Duration::ZERO,
            burn_in_limit,
            limit: args.seconds,
            wanted: sweeps,
        })
    }

    /// Adds what `resume` asks for. More time alone lets a run go on that its limit has cut short.
    pub fn extend(&mut self, sweeps: Option<u64>, seconds: Option<Duration>, per_sweep: u64) -> Result<()> {
        if let Some(more) = sweeps {
            check(self.burn_in as f64 + self.sweeps as f64 + more as f64, per_sweep)?;
            self.sweeps += more;
            self.wanted = self.sweeps;
        }
        if let Some(more) = seconds {
            (self.limit, self.sweeps) = (Some(self.elapsed + more), self.wanted);
        }
        Ok(())
    }

    /// Applies the limits that have passed, with so many sweeps `begun`. Gives the time to the next.
    pub fn cut(&mut self, begun: u64) -> Option<Duration> {
        let has_passed = |limit: &mut Duration| *limit <= self.elapsed;
        let is_over = self.limit.take_if(has_passed).is_some();
        if self.burn_in_limit.take_if(has_passed).is_some() || is_over {
            self.burn_in = self.burn_in.min(begun);
        }
        if is_over {
            self.sweeps = self.sweeps.min(begun - self.burn_in);
        }
        self.burn_in_limit.into_iter().chain(self.limit).min().map(|limit| limit.saturating_sub(self.elapsed))
    }
}

fn check(sweeps: f64, per_sweep: u64) -> Result<()> {
    let updates = sweeps * per_sweep as f64;
    ensure!(updates <= MOST_UPDATES as f64, "this run would take {updates:.1e} updates, too many to count");
    Ok(())
}
