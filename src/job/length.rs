//! How long a sampling run is. A time limit is turned into sweeps when it passes, so those repeat the run.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Job;
use crate::error::{Result, require};
use crate::report::counted;
use crate::warning::{Terms, Warning, WarningKind};

pub const DEFAULT_SWEEPS: u64 = 1000;
const MOST_UPDATES: u64 = 1 << 60;
/// By default the burn-in is this part of the sweeps, or of the time limit.
pub const BURN_IN_PART: u32 = 10;
/// A ladder needs about this long to settle, so its burn-in is as long as the sweeps up to here.
pub const BURN_IN_OF_LADDER: u64 = 2000;
/// The sweeps of the first round of a run that goes on until it converges.
const FIRST_ROUND: u64 = 1000;
/// Without a cap, such a run gives up after a round of this length, or of the second if its chains are frozen or
/// have missed a mode.
const LAST_ROUND: u64 = FIRST_ROUND << 14;
const LAST_FROZEN_ROUND: u64 = FIRST_ROUND << 6;

/// A round of the chosen length is followed by another only if it turns out this many times too short.
const SURPRISE: f64 = 1.5;
/// A run may end this long after its limit, plus `1 / GRACE_PART` of the limit.
const GRACE: Duration = Duration::from_millis(50);
const GRACE_PART: u32 = 20;
/// The pace is measured again when half of the time that was left has gone, but not sooner than this.
const LEAST_STRETCH: f64 = 0.02;

/// How far a run has come, and what the rest will take.
pub struct Pace {
    /// The whole sweeps so far, with the burn-in, and the share of the next that is done.
    pub done: u64,
    pub part: f64,
    /// The seconds of one sweep, and of the verdict on the draws.
    pub sweep: f64,
    pub verdict: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Length {
    pub burn_in: u64,
    pub sweeps: u64,
    /// The time that has been spent.
    pub elapsed: Duration,
    /// The limits on the time, for the burn-in and for the whole, that have yet to pass.
    burn_in_limit: Option<Duration>,
    pub limit: Option<Duration>,
    /// The sweeps that were asked for, or those of the present round, or as many as can be counted.
    wanted: u64,
    /// Present if the run goes on until it converges.
    #[serde(default)]
    pub rounds: Option<Rounds>,
}

/// What bounds a run that goes on until it converges.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Rounds {
    most_sweeps: Option<u64>,
    is_timed: bool,
    /// Whether draws may still be added to the burn-in.
    may_discard: bool,
    /// Whether a round has passed, and the present one has the length that was chosen from it.
    #[serde(default)]
    pub is_confirming: bool,
}

/// What follows a round.
pub enum Next {
    /// The draws so far are kept, and more are added.
    Longer,
    /// The draws so far become burn-in.
    Afresh,
}

impl Rounds {
    /// The rounds of `job`, if it has any. A ladder would have tuned on through a longer burn-in, so it keeps its draws.
    pub fn of(job: &Job) -> Option<Self> {
        let may_discard = job.burn_in.is_none() && !job.temper;
        job.until_converged.then_some(Self {
            most_sweeps: job.sweeps,
            is_timed: job.seconds.is_some(),
            may_discard,
            is_confirming: false,
        })
    }

    pub fn first(self) -> u64 {
        self.most_sweeps.unwrap_or(u64::MAX).min(FIRST_ROUND)
    }

    /// The sweeps of the round after one of `sweeps` that has passed, if it is to have one.
    ///
    /// A run that stops at its first pass stops when it looks calm, which is when it has missed the rare excursions. So the
    /// first pass only chooses the length, which is `shortfall` times its own.
    pub fn confirm(&mut self, sweeps: u64, shortfall: f64, has_time: bool) -> Option<u64> {
        let is_short = shortfall > if self.is_confirming { SURPRISE } else { 1.0 };
        let wanted = (sweeps as f64 * shortfall / FIRST_ROUND as f64).ceil() * FIRST_ROUND as f64;
        let more = (wanted as u64).min(self.most_sweeps.unwrap_or(LAST_ROUND));
        (is_short && more > sweeps && (has_time || !self.is_timed)).then_some(())?;
        self.is_confirming = true;
        Some(more)
    }

    /// The sweeps of the round after one of `sweeps` that failed by `fault`, or else why there is none.
    pub fn after(
        self,
        sweeps: u64,
        fault: WarningKind,
        has_time: bool,
        terms: Terms,
    ) -> Result<u64, Warning> {
        let (most, by_sweeps, by_seconds) =
            (self.most_sweeps.unwrap_or(u64::MAX), terms.name("sweeps"), terms.name("seconds"));
        let last = if matches!(fault, WarningKind::Frozen | WarningKind::MissedMode) {
            LAST_FROZEN_ROUND
        } else {
            LAST_ROUND
        };
        let reason = if self.is_timed && !has_time {
            format!("{by_seconds} allows no more")
        } else if sweeps >= most {
            format!("{by_sweeps} allows no more")
        } else if sweeps >= last && self.most_sweeps.is_none() && !self.is_timed {
            format!("more are unlikely to help, but a cap by {by_sweeps} or {by_seconds} lets it go on")
        } else {
            return Ok(sweeps.saturating_mul(2).max(FIRST_ROUND).min(most));
        };
        Err(WarningKind::GaveUp
            .saying(format!("the run has not converged in {}: {reason}", counted(sweeps, "sweep"))))
    }
}

impl Length {
    /// The length of a run of `per_sweep` updates in a sweep.
    pub fn new(job: &Job, per_sweep: u64) -> Result<Self> {
        let (limit, rounds) = (job.limit(), Rounds::of(job));
        let most = job.perfect.or(job.sweeps).unwrap_or(if limit.is_some() || rounds.is_some() {
            unlimited(per_sweep)
        } else {
            DEFAULT_SWEEPS
        });
        let sweeps = rounds.map_or(most, Rounds::first);
        let least = if job.temper { most.min(BURN_IN_OF_LADDER) } else { 0 };
        let burn_in = job.burn_in.unwrap_or(least.max(sweeps / u64::from(BURN_IN_PART)));
        check(job.time.unwrap_or(most as f64 + burn_in as f64), per_sweep)?;
        let burn_in_limit = limit.filter(|_| job.burn_in.is_none()).map(|limit| limit / BURN_IN_PART);
        Ok(Self { burn_in, sweeps, elapsed: Duration::ZERO, burn_in_limit, limit, wanted: sweeps, rounds })
    }

    /// Counts the time that setting up the chains took, but leaves some for draws. The burn-in keeps its part of the rest.
    pub fn spend_on_setup(&mut self, time: Duration) {
        let time = self.limit.map_or(time, |limit| time.min(limit - limit / GRACE_PART));
        self.elapsed += time;
        self.burn_in_limit.iter_mut().for_each(|limit| *limit += time - time / BURN_IN_PART);
    }

    /// Adds what a job to resume asks for, with this many sweeps `begun`. More time alone lets a run go on that its limit
    /// has cut short.
    pub fn extend(&mut self, more: &Job, begun: u64, per_sweep: u64) -> Result<()> {
        if let Some(added) = more.sweeps {
            check(self.burn_in as f64 + self.sweeps as f64 + added as f64, per_sweep)?;
        }
        if more.until_converged {
            // The rounds begin where the run stands, whatever it had planned.
            self.sweeps = self.sweeps.min(begun.saturating_sub(self.burn_in));
            let (most_sweeps, is_timed) =
                (more.sweeps.map(|added| self.sweeps + added), self.limit.is_some());
            self.rounds = Some(Rounds { most_sweeps, is_timed, may_discard: false, is_confirming: false });
            self.wanted = self.sweeps;
        } else if let Some(added) = more.sweeps {
            self.sweeps += added;
            (self.wanted, self.rounds) = (self.sweeps, None);
        }
        if let Some(added) = more.limit() {
            (self.limit, self.sweeps) = (Some(self.elapsed + added), self.wanted);
            self.rounds.iter_mut().for_each(|rounds| rounds.is_timed = true);
        }
        Ok(())
    }

    /// Turns the limits that are due into numbers of sweeps. Gives the time after which it should be called again.
    pub fn cut(&mut self, Pace { done, part, sweep, verdict }: Pace) -> Option<Duration> {
        let (limit, begun) = (self.limit?, done + u64::from(part > 0.0));
        let grace = grace(limit).as_secs_f64();
        let left = limit.as_secs_f64() - self.elapsed.as_secs_f64() - (verdict - grace).max(0.0);
        // A quick sweep is always finished. A slow one is begun only if it will end in time.
        let fitting = (sweep > grace).then(|| done + (part + (left + grace).max(0.0) / sweep) as u64);
        let is_near = fitting.is_some_and(|fitting| done > 0 && (begun..=begun + 1).contains(&fitting));
        let last = (left <= 0.0 || is_near).then(|| fitting.unwrap_or(begun));
        if self.burn_in_limit.take_if(|limit| *limit <= self.elapsed || last.is_some()).is_some() {
            let leaving_a_draw =
                fitting.map_or(begun, |fitting| fitting.saturating_sub(1).clamp(done, begun));
            self.burn_in = self.burn_in.min(leaving_a_draw);
        }
        if let Some(last) = last {
            self.burn_in = self.burn_in.min(last);
            (self.sweeps, self.limit) = (self.sweeps.min(last - self.burn_in), None);
            return None;
        }
        let stretch = Duration::from_secs_f64((left / 2.0).max(LEAST_STRETCH).min(left));
        Some(self.burn_in_limit.map_or(stretch, |limit| stretch.min(limit - self.elapsed)))
    }

    /// Plans a longer round after one that has passed, unless the run is long enough or may not go on.
    pub fn confirm(&mut self, shortfall: f64) -> Option<Next> {
        let sweeps = self.rounds.as_mut()?.confirm(self.sweeps, shortfall, self.limit.is_some())?;
        (self.sweeps, self.wanted) = (sweeps, sweeps);
        Some(Next::Longer)
    }

    /// Plans the round after one that failed by `fault`, or else says why there is none.
    pub fn next_round(&mut self, rounds: Rounds, fault: WarningKind, terms: Terms) -> Result<Next, Warning> {
        let sweeps = rounds.after(self.sweeps, fault, self.limit.is_some(), terms)?;
        // Disagreement may be a memory of the start. Under a cap, the burn-in stays within its usual part.
        let is_afresh = rounds.may_discard
            && matches!(fault, WarningKind::Disagreement | WarningKind::Infeasible)
            && rounds
                .most_sweeps
                .is_none_or(|most| self.burn_in + self.sweeps <= most / u64::from(BURN_IN_PART))
            && self.limit.is_none_or(|limit| self.elapsed <= limit / BURN_IN_PART);
        if is_afresh {
            self.burn_in += self.sweeps;
        }
        (self.sweeps, self.wanted, self.rounds) =
            (sweeps, sweeps, Some(Rounds { is_confirming: false, ..rounds }));
        Ok(if is_afresh { Next::Afresh } else { Next::Longer })
    }
}

/// How long after `limit` the sweeps may end. The verdict may end twice as long after.
pub fn grace(limit: Duration) -> Duration {
    GRACE + limit / GRACE_PART
}

fn unlimited(per_sweep: u64) -> u64 {
    MOST_UPDATES / 2 / per_sweep
}

pub fn check(sweeps: f64, per_sweep: u64) -> Result<()> {
    let updates = sweeps * per_sweep as f64;
    require!(updates <= MOST_UPDATES as f64, "this run would take {updates:.1e} updates, too many to count");
    Ok(())
}
