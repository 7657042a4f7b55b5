//! Simulated annealing: chains whose beta rises from sweep to sweep.

use std::time::{Duration, Instant};

use super::driver::{Driver, Goal, MOST_UPDATES};
use super::{Cooling, Stats};
use crate::chain::{Ramp, Round};
use crate::engine::{Cadence, Record};
use crate::error::{Error, Result, require};
use crate::model::{Model, Observables, Tally, Value};
use crate::stats::{Draw, digest};

const DEFAULT_SWEEPS: u64 = 1000;
/// The sweeps of the first of repeated rounds.
const FIRST_ROUND: u64 = 100;
/// How often in a round the energies are compared with a target.
const CHECKS: u64 = 50;
/// An energy may miss a target by this share of it, which is rounding.
const TOLERANCE: f64 = 1e-13;

/// What an annealing run is to do. [`SamplerBuilder::anneal`](crate::SamplerBuilder::anneal) runs it.
///
/// ```
/// use foresample::{Annealing, Graph, Ising, Sampler};
///
/// // The model's own beta plays no part.
/// let model = Ising::max_cut(Graph::complete(10)?, 1.0)?;
/// let found = Sampler::builder(&model).seed(1).chains(4).anneal(&Annealing::new().sweeps(200))?;
/// assert_eq!(found.best().observables.cut, Some(25.0));
/// # Ok::<(), foresample::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "it does nothing until it is passed to `anneal`"]
pub struct Annealing {
    sweeps: Option<u64>,
    cooling: Cooling,
    beta_range: Option<(f64, f64)>,
    target: Option<f64>,
    time_limit: Option<Duration>,
    pub(super) is_maximum: bool,
}

/// Why an annealing run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It made all of its sweeps.
    Finished,
    /// A chain reached the target energy.
    Target,
    /// The time limit passed.
    TimeLimit,
    /// Its [`Control`](crate::Control) was cancelled.
    Cancelled,
}

/// What an annealing run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Annealed {
    /// Why it ended.
    pub stop: Stop,
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The first and last beta of a round.
    pub beta_range: (f64, f64),
    /// The rounds that were finished.
    pub rounds: u64,
    /// The whole sweeps of each chain, over all rounds.
    pub sweeps: u64,
    /// What it cost.
    pub stats: Stats,
    /// Each chain's lowest state, and what was measured of that state afresh.
    lowest: Vec<(Observables, Vec<Value>)>,
    /// -1 where the energy is maximised, and otherwise 1.
    sign: f64,
}

impl Annealed {
    /// For each chain, the state of lowest energy among those in which it ended a round or the run.
    pub fn draws(&self) -> impl ExactSizeIterator<Item = Draw<'_>> {
        let draws = self.lowest.iter().enumerate();
        draws.map(|(chain, (observables, state))| Draw { chain, index: 0, observables: *observables, state })
    }

    /// The first of those with the lowest energy.
    pub fn best(&self) -> Draw<'_> {
        let lower = |best: &Draw, next: &Draw| is_lower(self.sign, &next.observables, &best.observables);
        self.draws()
            .reduce(|best, next| if lower(&best, &next) { next } else { best })
            .expect("there is a chain")
    }

    /// A hash of the states of [`Annealed::draws`].
    pub fn digest(&self) -> u64 {
        digest(self.lowest.iter().map(|(_, state)| state.clone()))
    }
}

impl Annealing {
    /// One round of 1000 sweeps, cooled geometrically over a range that is taken from the model's weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// The sweeps from hot to cold. The default for listed betas is one sweep for each.
    pub fn sweeps(self, sweeps: u64) -> Self {
        Self { sweeps: Some(sweeps), ..self }
    }

    /// How beta moves.
    pub fn cooling(self, cooling: Cooling) -> Self {
        Self { cooling, ..self }
    }

    /// The first and last beta of geometric or linear cooling.
    pub fn beta_range(self, hot: f64, cold: f64) -> Self {
        Self { beta_range: Some((hot, cold)), ..self }
    }

    /// Stops once a chain is at or below `energy`. That is checked at fixed sweeps, about 50 in a round, so the
    /// result does not depend on the threads.
    pub fn target_energy(self, energy: f64) -> Self {
        Self { target: Some(energy), ..self }
    }

    /// Stops after `limit`. Unless [`Annealing::sweeps`] is given, the time is filled with rounds, each twice as
    /// long as the one before.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Looks for the highest energy of an Ising model or a QUBO. "Lowest" and "below" are then to be read the other
    /// way. Energies keep their sign.
    pub fn maximize(self) -> Self {
        Self { is_maximum: true, ..self }
    }

    fn sign(&self) -> f64 {
        if self.is_maximum { -1.0 } else { 1.0 }
    }

    /// Runs the chains of `driver`, and reports their energies under `model`.
    pub(super) fn run(&self, mut driver: Driver, model: &Model, seed: u64) -> Result<Annealed> {
        let (ramp, beta_range) = self.cooling.ramp(&driver.process.model, self.beta_range)?;
        require!(!self.target.is_some_and(f64::is_nan), "the target energy is NaN: it must be a number");
        let repeats = self.time_limit.is_some() && self.sweeps.is_none();
        let mut sweeps = self.sweeps.unwrap_or(match &ramp {
            Ramp::Listed(betas) => betas.len() as u64,
            _ if repeats => FIRST_ROUND,
            _ => DEFAULT_SWEEPS,
        });
        let (n, chains) = (driver.process.model.variables() as u64, driver.keys.len() as u64);
        require!(sweeps <= MOST_UPDATES / chains / n, "{sweeps} sweeps take too many updates to count");
        driver.deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));

        let (mut lowest, mut rounds) = (Vec::new(), 0);
        let stop = loop {
            let round = Round { ramp: ramp.clone(), first: driver.steps[0] / n, sweeps };
            let stop = match self.run_round(&mut driver, model, round) {
                Err(Error::Cancelled) if driver.control.is_cancelled() => Stop::Cancelled,
                Err(Error::Cancelled) => Stop::TimeLimit,
                stop => stop?,
            };
            keep_lowest(&driver, (model, self.sign()), &mut lowest)?;
            rounds += u64::from(stop == Stop::Finished);
            if stop != Stop::Finished || !repeats {
                break stop;
            }
            sweeps *= 2;
        };
        Ok(Annealed {
            stop,
            seed,
            beta_range,
            rounds,
            sweeps: driver.steps[0] / n,
            stats: driver.stats(),
            sign: self.sign(),
            lowest,
        })
    }

    fn run_round(&self, driver: &mut Driver, model: &Model, round: Round) -> Result<Stop> {
        let (sign, chains) = (self.sign(), driver.keys.len());
        let (mut sweep, end) = (round.first, round.first + round.sweeps);
        let stride = round.sweeps.div_ceil(if self.target.is_some() { CHECKS } else { 1 });
        let target = self.target.map(|target| (sign * target).max(sign * target + TOLERANCE * target.abs()));
        driver.round = Some(round);
        while sweep < end {
            sweep = end.min(sweep + stride);
            let check = Cadence { first: sweep - 1, every: stride, with_states: false };
            let (draws, mut is_reached) = (vec![check; if target.is_some() { chains } else { 0 }], false);
            let mut deliver = |records: &[Record]| {
                let mut tallies = records.iter().flat_map(|record| &record.tallies);
                let energy = |tally: &Tally| {
                    model.observables(Tally { energy: sign as i64 * tally.energy, ..*tally }).energy
                };
                is_reached |= tallies.any(|tally| energy(tally).map(|energy| sign * energy) <= target);
            };
            let steps = vec![sweep * model.variables() as u64; chains];
            driver.advance(&mut Goal { steps: &steps, draws: &draws, deliver: &mut deliver })?;
            if is_reached {
                return Ok(Stop::Target);
            }
        }
        Ok(Stop::Finished)
    }
}

fn is_lower(sign: f64, first: &Observables, second: &Observables) -> bool {
    first.energy.zip(second.energy).is_some_and(|(first, second)| sign * first < sign * second)
}

fn keep_lowest(
    driver: &Driver,
    (model, sign): (&Model, f64),
    lowest: &mut Vec<(Observables, Vec<Value>)>,
) -> Result<()> {
    for chain in 0..driver.keys.len() {
        let state = driver.state(chain);
        let observables = model.observe(&state)?;
        match lowest.get_mut(chain) {
            None => lowest.push((observables, state)),
            Some(kept) if is_lower(sign, &observables, &kept.0) => *kept = (observables, state),
            Some(_) => {}
        }
    }
    Ok(())
}
