//! An annealing run that can be stopped, saved and run on.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::anneal::{Checked, is_lower};
use super::driver::{Driver, Goal, MOST_UPDATES, Snapshot};
use super::{Annealed, Annealing, Stop};
use crate::chain::{Ramp, Round};
use crate::engine::{Cadence, Record};
use crate::error::{Error, Result, require};
use crate::model::{Model, Tally, Value};
use crate::saving::{Resumable, decode, encode};

const DEFAULT_SWEEPS: u64 = 1000;
/// The sweeps of the first of repeated rounds.
const FIRST_ROUND: u64 = 100;
/// How often in a round the energies are looked at, if there is a target or a curve.
const CHECKS: u64 = 50;

/// Chains that are being annealed. [`SamplerBuilder::annealer`](crate::SamplerBuilder::annealer) makes one.
pub struct Annealer {
    driver: Driver,
    /// The model whose energies are reported. The driver's is its negation if they are maximised.
    model: Model,
    annealing: Annealing,
    seed: u64,
    ramp: Ramp,
    beta_range: (f64, f64),
    progress: Progress,
    /// Whether the chains start in a state that elimination has shown to be the lowest.
    is_exact: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Progress {
    /// The sweep at which the present round began.
    first: u64,
    /// The sweeps of that round, and of those that are to follow.
    rounds_left: Vec<u64>,
    rounds_done: u64,
    has_reached_target: bool,
    /// Each chain's lowest state at the end of a round.
    lowest: Vec<Vec<Value>>,
    /// Each check's sweep, beta, mean energy and best energy.
    curve: Vec<(u64, f64, f64, f64)>,
    elapsed: Duration,
}

impl Annealer {
    pub(super) fn new(
        driver: Driver,
        model: Model,
        annealing: &Annealing,
        (seed, is_exact): (u64, bool),
    ) -> Result<Self> {
        let (ramp, beta_range) = annealing.cooling.ramp(&driver.process.model, annealing.beta_range)?;
        require!(!annealing.target.is_some_and(f64::is_nan), "the target energy is NaN: it must be a number");
        let sweeps = annealing.sweeps.unwrap_or(match &ramp {
            Ramp::Listed(betas) => betas.len() as u64,
            _ if annealing.repeats() => FIRST_ROUND,
            _ => DEFAULT_SWEEPS,
        });
        let mut annealer = Self {
            driver,
            model,
            annealing: annealing.clone(),
            seed,
            ramp,
            beta_range,
            progress: Progress::default(),
            is_exact,
        };
        if is_exact {
            annealer.progress.lowest = annealer.lowest()?;
            let energy = annealer.model.observe(&annealer.progress.lowest[0])?.energy;
            annealer.progress.has_reached_target =
                energy.is_some_and(|energy| annealing.is_reached_by(energy));
        } else {
            annealer.add_round(sweeps)?;
        }
        Ok(annealer)
    }

    /// The seed, whether it was given or drawn.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The time that has counted towards the limit.
    pub fn elapsed(&self) -> Duration {
        self.progress.elapsed
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// Counts other work towards the limit.
    pub(crate) fn spend(&mut self, time: Duration) {
        self.progress.elapsed += time;
    }

    /// The first and last beta of a round.
    pub(crate) fn beta_range(&self) -> (f64, f64) {
        self.beta_range
    }

    /// The sweeps that are still to be made, unless rounds are repeated until the time is up.
    pub(crate) fn sweeps_left(&self) -> Option<u64> {
        let planned = self.progress.first + self.progress.rounds_left.iter().sum::<u64>();
        (!self.annealing.repeats()).then(|| planned.saturating_sub(self.sweep()))
    }

    /// Has one more round of `sweeps`, from hot to cold, follow those that are planned.
    pub fn add_round(&mut self, sweeps: u64) -> Result<()> {
        let most = MOST_UPDATES / self.driver.keys.len() as u64 / self.model.variables() as u64;
        let planned = self.progress.first + self.progress.rounds_left.iter().sum::<u64>();
        require!(sweeps <= most.saturating_sub(planned), "{sweeps} sweeps take too many updates to count");
        self.progress.rounds_left.push(sweeps);
        Ok(())
    }

    /// Gives up what is left of the present round, and those that were to follow. What was found is kept.
    pub fn drop_rounds(&mut self) -> Result<()> {
        self.progress.lowest = self.lowest()?;
        (self.progress.first, self.progress.rounds_left) = (self.sweep(), Vec::new());
        Ok(())
    }

    /// Runs until there is a reason to [`Stop`], and gives what has been found. After a cancellation it can be
    /// called again, and ends as if there had been none.
    pub fn run(&mut self) -> Result<Annealed> {
        self.run_while(&mut || true)
    }

    /// The same, but as if it were cancelled once `goes_on` says no.
    pub(crate) fn run_while(&mut self, goes_on: &mut dyn FnMut() -> bool) -> Result<Annealed> {
        let (start, mut is_late) = (Instant::now(), false);
        let left = self.annealing.time_limit.map(|limit| limit.saturating_sub(self.progress.elapsed));
        let stop = match self.run_rounds(&mut || {
            is_late = left.is_some_and(|left| start.elapsed() >= left);
            !is_late && goes_on()
        }) {
            Err(Error::Cancelled) if is_late && !self.driver.control.is_cancelled() => Stop::TimeLimit,
            Err(Error::Cancelled) => Stop::Cancelled,
            stop => stop?,
        };
        self.progress.elapsed += start.elapsed();
        let check =
            |&(sweep, beta, mean_energy, best_energy)| Checked { sweep, beta, mean_energy, best_energy };
        let measured = |state: Vec<Value>| self.model.observe(&state).map(|observables| (observables, state));
        Ok(Annealed {
            stop,
            seed: self.seed,
            beta_range: self.beta_range,
            rounds: self.progress.rounds_done,
            sweeps: self.sweep(),
            curve: self.progress.curve.iter().map(check).collect(),
            exact: self.is_exact,
            stats: self.driver.stats(),
            sign: self.annealing.sign(),
            lowest: self.lowest()?.into_iter().map(measured).collect::<Result<_>>()?,
        })
    }

    fn sweep(&self) -> u64 {
        self.driver.steps[0] / self.model.variables() as u64
    }

    fn run_rounds(&mut self, goes_on: &mut dyn FnMut() -> bool) -> Result<Stop> {
        while let Some(&sweeps) = self.progress.rounds_left.first() {
            let round = Round { ramp: self.ramp.clone(), first: self.progress.first, sweeps };
            while self.sweep() < round.first + sweeps && !self.progress.has_reached_target {
                self.run_to_check(&round, goes_on)?;
            }
            if self.progress.has_reached_target {
                return Ok(Stop::Target);
            }
            self.progress.lowest = self.lowest()?;
            self.progress.first += self.progress.rounds_left.remove(0);
            self.progress.rounds_done += 1;
            if self.annealing.repeats() && self.progress.rounds_left.is_empty() {
                self.add_round((2 * sweeps).max(1))?;
            }
        }
        Ok(if self.progress.has_reached_target { Stop::Target } else { Stop::Finished })
    }

    fn run_to_check(&mut self, round: &Round, goes_on: &mut dyn FnMut() -> bool) -> Result<()> {
        let (Annealing { target, has_curve, .. }, sign, model) =
            (&self.annealing, self.annealing.sign(), &self.model);
        let (chains, is_checked) = (self.driver.keys.len(), target.is_some() || *has_curve);
        let stride = round.sweeps.div_ceil(if is_checked { CHECKS } else { 1 });
        let sweep = round.first + (self.sweep() + 1 - round.first).next_multiple_of(stride).min(round.sweeps);
        let check = Cadence::new(sweep - 1, stride, false);
        let mut energies = Vec::new();
        let mut deliver = |records: &[Record]| {
            let tallies = records.iter().flat_map(|record| &record.tallies);
            energies.extend(tallies.filter_map(|tally| {
                model.observables(Tally { energy: sign as i64 * tally.energy, ..*tally }).energy
            }));
        };
        let (steps, draws) = (
            vec![sweep * model.variables() as u64; chains],
            vec![check; if is_checked { chains } else { 0 }],
        );
        self.driver.round = Some(round.clone());
        self.driver.advance(&mut Goal { steps: &steps, draws: &draws, deliver: &mut deliver, goes_on })?;
        let best = sign * energies.iter().map(|energy| sign * energy).fold(f64::INFINITY, f64::min);
        if *has_curve {
            self.progress.curve.push((
                sweep,
                round.beta(sweep - 1),
                energies.iter().sum::<f64>() / chains as f64,
                best,
            ));
        }
        self.progress.has_reached_target = self.annealing.is_reached_by(best);
        Ok(())
    }

    /// For each chain, the lower of its present state and the lowest at the end of a round.
    fn lowest(&self) -> Result<Vec<Vec<Value>>> {
        let lower = |chain| {
            let present = self.driver.state(chain);
            let Some(kept) = self.progress.lowest.get(chain).filter(|&kept| *kept != present) else {
                return Ok(present);
            };
            let (now, before) = (self.model.observe(&present)?, self.model.observe(kept)?);
            Ok(if is_lower(self.annealing.sign(), &now, &before) { present } else { kept.clone() })
        };
        (0..self.driver.keys.len()).map(lower).collect()
    }
}

impl Resumable for Annealer {
    fn save(&self) -> Vec<u8> {
        encode(&(self.driver.snapshot(), self.beta_range, &self.progress))
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let (snapshot, beta_range, progress): (Snapshot, (f64, f64), Progress) = decode(saved)?;
        self.driver.check(&snapshot)?;
        require!(beta_range == self.beta_range, "the run was saved with other betas");
        self.driver.restore(snapshot)?;
        self.progress = progress;
        Ok(())
    }
}

impl std::fmt::Debug for Annealer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Annealer")
            .field("seed", &self.seed)
            .field("annealing", &self.annealing)
            .finish_non_exhaustive()
    }
}
