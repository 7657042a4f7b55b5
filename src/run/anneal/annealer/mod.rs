//! An annealing run that can be stopped, saved and run on.

mod polished;
mod results;

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::found::is_lower;
use super::polishing::{Polished, Polisher, Standing};
use super::top::{Point, Top};
use super::{Annealed, Annealing, Stop, pilot};
use crate::chain::{Height, Ramp, Round, VERSION_WITH_MOVES};
use crate::graph::check_room;
use crate::run::moves::Wanted;
use crate::watch::{Halt, Watch};

use crate::error::{Error, Result, require};
use crate::model::{Model, Tally, Value};
use crate::run::driver::{Driver, MOST_UPDATES, Snapshot};
use crate::saving::{Resumable, decode, encode};

/// How often in a round the energies are looked at, if there is a target or a curve.
const CHECKS: u64 = 50;
/// A polished run looks for a new low once it has made both this many sweeps and this many reads of a neighbour.
const SWEEPS_BETWEEN_LOOKS: u64 = 64;
const READS_BETWEEN_LOOKS: u64 = 1 << 22;
/// The share of a time limit that the pilot may take.
const SHARE_FOR_PILOT: f64 = 0.25;
/// Roughly the bytes that the pilot or the polishing takes for each vertex and each edge, and the results for each value of a chain.
const BYTES_PER_VERTEX: usize = 64;
const BYTES_PER_EDGE: usize = 16;
const BYTES_PER_VALUE: usize = 10;

/// Chains that are being annealed. [`SamplerBuilder::annealer`](crate::SamplerBuilder::annealer) makes one.
pub struct Annealer {
    driver: Driver,
    /// The model whose energies are reported. The driver's is its negation if they are maximised.
    model: Model,
    /// The model that measures the results. `model` may be its stand-in.
    measured: Model,
    annealing: Annealing,
    seed: u64,
    threads: usize,
    ramp: Ramp,
    beta_range: (f64, f64),
    /// Whether the pilot was cancelled, and must run again before any sweep.
    needs_pilot: bool,
    progress: Progress,
    /// Whether the chains start in a state that elimination has shown to be the lowest.
    is_exact: bool,
    polishing: Option<(Polisher, Polished)>,
    /// What a descent had come to when it had to stop. It is a result, but nothing goes on from it.
    hurried: Option<Standing>,
}

/// What is known of the chains before they run.
pub struct Outset {
    /// When their set-up began, which counts towards a time limit.
    pub began: Instant,
    pub seed: u64,
    pub threads: usize,
    pub is_exact: bool,
    /// Whether their starts were given, so that a result should be no worse.
    pub is_given: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Progress {
    /// The sweep at which the present round began.
    first: u64,
    /// The sweeps of the present round, and of each that is to follow.
    rounds_left: Vec<u64>,
    rounds_done: u64,
    has_reached_target: bool,
    /// Each chain's lowest state at the end of a round, unless they are polished.
    lowest: Vec<Vec<Value>>,
    /// Each check's sweep, beta, mean energy and best energy.
    curve: Vec<(u64, f64, f64, f64)>,
    elapsed: Duration,
}

impl Annealer {
    pub(in crate::run) fn new(
        mut driver: Driver,
        (model, measured): (Model, Model),
        annealing: &Annealing,
        Outset { began, seed, threads, is_exact, is_given }: Outset,
        watch: &Watch,
    ) -> Result<Self> {
        require!(!annealing.target.is_some_and(f64::is_nan), "the target energy is NaN: it must be a number");
        require!(annealing.rounds != Some(0), "there must be at least 1 round");
        let (start, inner, chains) = (Instant::now(), &driver.process.model, driver.keys.len());
        let (n, descends) = (inner.variables(), annealing.is_polished || annealing.beta_range.is_none());
        let of_descents =
            if descends { BYTES_PER_VERTEX * n + BYTES_PER_EDGE * inner.graph().edge_count() } else { 0 };
        check_room(of_descents + BYTES_PER_VALUE * n * chains)?;
        let in_time = watch
            .until(annealing.time_limit.and_then(|limit| began.checked_add(limit)))
            .share(SHARE_FOR_PILOT);
        let (ramp, beta_range) =
            annealing.cooling.ramp(annealing.beta_range, || pilot::beta_range(inner, threads, &in_time))?;
        let polisher = (annealing.is_polished && !is_exact)
            .then(|| Polisher::new(&driver.model, chains, threads))
            .transpose()?;
        let polishing = polisher.map(|polisher| {
            let given = Point::all(inner, if is_given { driver.inner_states() } else { Vec::new() });
            let starts = given.map(Some).chain(std::iter::repeat(None)).take(chains);
            (polisher, Polished::new(top(&model, annealing), starts.collect()))
        });
        if polishing.is_some() || is_exact {
            driver.version = (VERSION_WITH_MOVES, if is_exact { 0 } else { annealing.top as u32 });
        }
        driver.spend(start.elapsed());
        let (annealing, progress) =
            (annealing.clone(), Progress { elapsed: began.elapsed(), ..Progress::default() });
        let mut annealer = Self {
            driver,
            model,
            measured,
            annealing,
            seed,
            threads,
            ramp,
            beta_range,
            needs_pilot: watch.halt() == Some(Halt::Cancelled),
            progress,
            is_exact,
            polishing,
            hurried: None,
        };
        if is_exact {
            annealer.progress.lowest = annealer.lowest()?;
            let energy = annealer.model.observe_results(&annealer.progress.lowest[..1])?[0].energy;
            annealer.progress.has_reached_target =
                energy.is_some_and(|energy| annealer.annealing.is_reached_by(energy));
        } else {
            annealer.add_round(annealer.annealing.first_round())?;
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

    pub(crate) fn chain_version(&self) -> u32 {
        self.driver.version.0
    }

    /// The first and last beta of a round.
    pub(crate) fn beta_range(&self) -> (f64, f64) {
        self.beta_range
    }

    /// The sweeps that are still to be made, unless rounds are repeated until the time is up.
    pub(crate) fn sweeps_left(&self) -> Option<u64> {
        let planned = self.progress.first + self.progress.rounds_left.iter().sum::<u64>();
        (!self.annealing.repeats()).then(|| planned.saturating_sub(self.driver.sweeps()))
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
        match self.unfinished() {
            Some(standing) => self.settle(standing)?,
            None if self.polishing.is_none() => self.progress.lowest = self.lowest()?,
            None => {}
        }
        // Like its results, the sweeps of a polished run are counted in whole rounds.
        if self.polishing.is_some() && self.progress.rounds_done > 0 {
            let first = self.progress.first;
            self.driver.skip_to(vec![first * self.model.variables() as u64; self.driver.keys.len()]);
            self.progress.curve.retain(|check| check.0 <= first);
        }
        (self.progress.first, self.progress.rounds_left) = (self.driver.sweeps(), Vec::new());
        Ok(())
    }

    /// Runs until there is a reason to [`Stop`], and gives what has been found. After a cancellation it can be
    /// called again, and ends as if there had been none.
    pub fn run(&mut self) -> Result<Annealed> {
        let stop = self.run_under(&Watch::of(&self.driver.control.clone()))?;
        self.found(stop)
    }

    /// Runs until there is a reason to stop. A pause of `watch` counts as a cancellation.
    pub(crate) fn run_under(&mut self, watch: &Watch) -> Result<Stop> {
        let start = Instant::now();
        let left = self.annealing.time_limit.map(|limit| limit.saturating_sub(self.progress.elapsed));
        let watch = &watch.until(left.and_then(|left| start.checked_add(left)));
        let stop = match self.run_rounds(start, watch) {
            Err(Error::Cancelled) if watch.halt() == Some(Halt::Deadline) => Stop::TimeLimit,
            Err(Error::Cancelled) => Stop::Cancelled,
            stop => stop?,
        };
        self.progress.elapsed += start.elapsed();
        Ok(stop)
    }

    /// Makes the rounds that are left. `start` is when the present call began.
    fn run_rounds(&mut self, start: Instant, watch: &Watch) -> Result<Stop> {
        if self.needs_pilot && !self.is_exact {
            let pilot = || pilot::beta_range(&self.driver.process.model, self.threads, watch);
            (self.ramp, self.beta_range) = self.annealing.cooling.ramp(self.annealing.beta_range, pilot)?;
            watch.check().map(|()| self.needs_pilot = false)?;
        }
        while let Some(&sweeps) = self.progress.rounds_left.first() {
            let ramp = self
                .annealing
                .warming(&self.ramp, self.progress.rounds_done)
                .unwrap_or_else(|| self.ramp.clone());

            let round = Round { ramp, first: self.progress.first, sweeps };
            while self.driver.sweeps() < round.first + sweeps && !self.progress.has_reached_target {
                self.run_to_check(&round, watch)?;
            }
            while !self.progress.has_reached_target && self.polish(start, watch)? {}
            if self.progress.has_reached_target {
                return Ok(Stop::Target);
            } else if self.polishing.is_none() {
                self.progress.lowest = self.lowest()?;
            }
            self.progress.first += self.progress.rounds_left.remove(0);
            self.progress.rounds_done += 1;
            let next = self.annealing.next_round(self.progress.rounds_done, (sweeps, self.progress.first));
            next.filter(|_| self.progress.rounds_left.is_empty())
                .map_or(Ok(()), |sweeps| self.add_round(sweeps))?;
            self.progress.rounds_left.first().map_or(Ok(()), |_| watch.rest())?;
        }
        Ok(if self.progress.has_reached_target { Stop::Target } else { Stop::Finished })
    }

    /// Runs to the end of the round, or to where the energies are next wanted.
    fn run_to_check(&mut self, round: &Round, watch: &Watch) -> Result<()> {
        let (Annealing { target, has_curve, .. }, graph) =
            (&self.annealing, self.driver.process.model.graph());
        let (chains, done, has_curve) =
            (self.driver.keys.len(), self.driver.sweeps() - round.first, *has_curve);
        let next = |stride: u64| (done + 1).next_multiple_of(stride);
        let check =
            (target.is_some() || has_curve).then(|| next(round.sweeps.div_ceil(CHECKS)).min(round.sweeps));
        let stride = SWEEPS_BETWEEN_LOOKS
            .max(READS_BETWEEN_LOOKS / (graph.vertex_count() + 2 * graph.edge_count()) as u64);
        // Early in a round every look would find a new low, and none that lasts.
        let look =
            self.polishing.as_ref().map(|_| next(stride).max((round.sweeps / 3).next_multiple_of(stride)));
        let look = look.filter(|&look| look < round.sweeps);
        let until = check.into_iter().chain(look).min();
        let sweep = round.first + until.unwrap_or(round.sweeps);

        let wanted = if until.is_some() { Wanted::Tallies } else { Wanted::Nothing };
        self.driver.round = Some(round.clone());
        let mut between =
            self.driver.sweep_and_move((sweep - round.first - done, chains), &mut [], wanted, watch)?;
        let heights = Vec::from_iter(
            (0..chains).filter(|_| until.is_some()).map(|chain| Height::from(between.tally(chain))),
        );
        if let Some((_, polished)) = self.polishing.as_mut().filter(|_| look == until) {
            for (chain, &height) in heights.iter().enumerate() {
                polished.look(chain, height, || self.driver.inner_state(chain));
            }
        }
        if let Some(&lowest) = heights.iter().min().filter(|_| check == until) {
            let energy = |&height: &Height| self.annealing.energy(&self.model, height);
            let best = energy(&lowest);
            let mean = heights.iter().map(energy).sum::<f64>() / chains as f64;
            self.progress.curve.extend(has_curve.then(|| (sweep, round.beta(sweep - 1), mean, best)));
            self.progress.has_reached_target = heights.iter().enumerate().any(|(chain, &height)| {
                self.annealing.is_reached_at(&self.model, height, || self.driver.inner_state(chain))
            });
        }
        Ok(())
    }

    /// For each chain, the lower of its present state and the lowest at the end of a round.
    fn lowest(&self) -> Result<Vec<Vec<Value>>> {
        let mut states = self.driver.states();
        let kept = &self.progress.lowest;
        if !kept.is_empty() && *kept != states {
            let measured = self.model.observe_all(&states)?.into_iter().zip(self.model.observe_all(kept)?);
            for ((state, kept), (now, before)) in states.iter_mut().zip(kept).zip(measured) {
                if !is_lower(self.annealing.sign(), &now, &before) {
                    state.clone_from(kept);
                }
            }
        }
        Ok(states)
    }
}

fn top(model: &Model, annealing: &Annealing) -> Top {
    Top::new(annealing.top, model.observables(Tally::default()).cut.is_some() && model.is_symmetric())
}

impl Resumable for Annealer {
    fn save(&self) -> Vec<u8> {
        let plain = (self.driver.snapshot(), self.beta_range, &self.progress);
        self.polishing.as_ref().map_or_else(|| encode(&plain), |(_, polished)| encode(&(&plain, polished)))
    }

    /// A run that was given no range of beta takes on the saved one.
    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        type Plain = (Snapshot, (f64, f64), Progress);
        let ((snapshot, beta_range, progress), polished): (Plain, Option<Polished>) = decode(saved)
            .map(|plain| (plain, None))
            .or_else(|_| decode(saved).map(|(plain, polished)| (plain, Some(polished))))?;
        self.driver.check(&snapshot)?;
        let (ramp, own) = self.annealing.cooling.ramp(self.annealing.beta_range, || Ok(beta_range))?;
        require!(beta_range == own, "the run was saved with other betas");
        let fits = polished.as_ref().is_none_or(|polished| polished.fits(self.driver.keys.len()));
        require!(fits && polished.is_some() == self.polishing.is_some(), "the saved state is damaged");
        polished
            .iter()
            .flat_map(Polished::states)
            .try_for_each(|state| self.driver.process.model.check_state(state))?;
        self.driver.restore(snapshot)?;
        (self.ramp, self.beta_range, self.progress, self.hurried) = (ramp, own, progress, None);
        self.needs_pilot = false;
        self.polishing.iter_mut().zip(polished).for_each(|((_, own), polished)| *own = polished);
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
