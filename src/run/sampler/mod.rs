//! The sampler: chains that can be run, looked at and run on.

mod exact;
mod moving;
mod observing;

pub(super) use exact::Drawn;

use std::any::Any;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::blocks::{BlockMove, Budget};
use super::builder::check_rule;
use super::driver::{Driver, Goal, MOST_UPDATES, Snapshot};
use super::ladder::Ladder;
use super::moves::{Move, Moves};
use super::perfect::Perfect;
use super::{SamplerBuilder, Stats, warnings};
use crate::chain::{Bonding, CHAIN_VERSION, ChainKey, poisson};
use crate::engine::{Cadence, Process, Record};
use crate::error::{Result, require};
use crate::model::{Model, Value};
use crate::saving::{Resumable, decode, encode};
use crate::stats::{Draw, digest};
use crate::warning::{Terms, Warning};

/// One or more Markov chains on a model.
///
/// However the sweeps are split among calls, and whatever the threads, the chains pass through the same states.
///
/// ```
/// use foresample::{Graph, Ising, Sampler};
///
/// let model = Ising::new(Graph::torus(&[32, 32])?, 0.3)?;
/// let mut sampler = Sampler::builder(&model).seed(7).build()?;
/// sampler.run(100)?;
///
/// let mut total = 0.0;
/// sampler.observe(500, |draw| total += draw.observables.energy.unwrap())?;
/// let energy_per_spin = total / 500.0 / 1024.0;
/// assert!((energy_per_spin + 0.70).abs() < 0.02);
/// # Ok::<(), foresample::Error>(())
/// ```
pub struct Sampler {
    driver: Driver,
    seed: u64,
    thin: u64,
    /// The most threads for any work beside the chains'.
    pub(super) threads: usize,
    warnings: OnceLock<Vec<String>>,
    moves: Vec<Box<dyn Move>>,
    perfect: Option<Perfect>,
    counts: Counts,
    /// Each chain's state, fetched from the engine when it is first asked for.
    states: Vec<OnceLock<Vec<Value>>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Counts {
    /// How many of the chains started independently of each other.
    starts: usize,
    /// The draws that each chain has given.
    draws: Vec<u64>,
    /// The sweeps that each chain has made towards its next draw.
    since_draw: Vec<u64>,
    timed_runs: u64,
    /// Where a timed run began that was cancelled.
    timed_from: Option<Vec<u64>>,
}

/// Where the draws of a call go.
pub(crate) struct Draws<'a> {
    /// A draw has its state if this divides its index, and none has if this is 0.
    pub states_every: u64,
    /// The rungs of a ladder to draw from, in place of the coldest. The chains of each count on from those of the last.
    pub rungs: &'a [usize],
    pub each: &'a mut dyn FnMut(&Draw),
}

impl<'a> Draws<'a> {
    pub fn new(states_every: u64, each: &'a mut dyn FnMut(&Draw)) -> Self {
        Self { states_every, rungs: &[], each }
    }

    fn has_state(&self, index: u64) -> bool {
        index.checked_rem(self.states_every) == Some(0)
    }
}

impl Sampler {
    /// Starts to set up a sampler of `model`.
    pub fn builder(model: impl Into<Model>) -> SamplerBuilder {
        SamplerBuilder::new(model.into())
    }

    pub(super) fn new(
        driver: Driver,
        (moves, perfect): (Vec<Box<dyn Move>>, Option<Perfect>),
        (chains, starts): (usize, usize),
        (seed, thin, threads): (u64, u64, usize),
    ) -> Self {
        let counts = Counts {
            starts,
            draws: vec![0; chains],
            since_draw: vec![0; chains],
            timed_runs: 0,
            timed_from: None,
        };
        let states = vec![OnceLock::new(); chains];
        Self { driver, seed, thin, threads, warnings: OnceLock::new(), moves, perfect, counts, states }
    }

    /// Advances every chain by `sweeps` sweeps of one update for each variable, and takes no draws.
    ///
    /// Finishing a sweep that was left half done, by cancellation or by [`Sampler::run_for_time`], counts as one.
    pub fn run(&mut self, sweeps: u64) -> Result<()> {
        self.run_while(sweeps, None, &mut || true)
    }

    /// Like [`Sampler::run`], but calls `each` with every chain after every `thin` sweeps. Draws come in the
    /// order of their index, and within an index by chain.
    pub fn sample(&mut self, sweeps: u64, mut each: impl FnMut(&Draw)) -> Result<()> {
        self.run_while(sweeps, Some(Draws::new(1, &mut each)), &mut || true)
    }

    /// Like [`Sampler::sample`], but without the cost of copying out the states.
    pub fn observe(&mut self, sweeps: u64, mut each: impl FnMut(&Draw)) -> Result<()> {
        self.run_while(sweeps, Some(Draws::new(0, &mut each)), &mut || true)
    }

    /// Advances every chain by continuous time `time`, in which each variable is updated at rate 1, and then
    /// calls `each` with every chain. Each chain takes its own Poisson number of steps, and makes no block move.
    ///
    /// Right after a cancelled call, a call with the same time finishes that one.
    pub fn run_for_time(&mut self, time: f64, mut each: impl FnMut(&Draw)) -> Result<()> {
        self.run_for_time_while(time, &mut each, &mut || true)
    }

    /// The same, but as if it were cancelled once `goes_on` says no.
    pub(crate) fn run_for_time_while(
        &mut self,
        time: f64,
        each: &mut dyn FnMut(&Draw),
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<()> {
        let (mean, each) = (
            time * self.model().variables() as f64,
            &mut observing::with_own(self.model().observer(), 1, each),
        );
        let has_only_blocks = self.moves.len() == usize::from(self.blocks().is_some())
            && self.perfect.is_none()
            && !self.driver.runs_clusters();
        require!(has_only_blocks, "tempering and other moves run by sweeps, not to a continuous time");
        require!(time >= 0.0, "the time is {time}: it must be a number, 0 or more");
        require!(
            mean <= (self.most_steps() / 2) as f64,
            "a time of {time:e} takes too many updates to count"
        );
        let run = self.counts.timed_runs;
        let end = |(key, &steps): (&ChainKey, &u64)| steps + poisson(mean, &mut key.clock_rng(run));
        let from = self.counts.timed_from.take().unwrap_or_else(|| self.driver.steps.clone());
        let ends = self.driver.keys.iter().zip(&from).map(end).zip(&self.driver.steps);
        let steps: Vec<u64> = ends.map(|(end, &reached)| end.max(reached)).collect();
        let goal = &mut Goal { steps: &steps, draws: &[], deliver: &mut |_| {}, goes_on };
        self.advance(goal).inspect_err(|_| self.counts.timed_from = Some(from))?;
        self.counts.timed_runs += 1;
        for (chain, index) in self.counts.draws.iter_mut().enumerate() {
            let state = &self.driver.state(chain);
            each(&Draw::new(chain, *index, self.driver.observe(chain, state)?, state));
            *index += 1;
        }
        Ok(())
    }

    /// Goes on from the present states with another model, whose variables have the same domains.
    ///
    /// Threads and shards are kept if it is of the same kind and has the same edges, whatever their weights. That
    /// makes it cheap between short runs. The vector kernels have to round the new weights, and start afresh.
    /// Blocks are planned anew, or given up if the new model can have none.
    pub fn set_model(&mut self, model: impl Into<Model>) -> Result<()> {
        self.set_model_while(model.into(), &mut || true)
    }

    /// The same, but cancelled once `goes_on` says no. The old model then stays.
    pub(crate) fn set_model_while(&mut self, model: Model, goes_on: &mut dyn FnMut() -> bool) -> Result<()> {
        let n = self.model().variables();
        require!(
            model.variables() == n
                && (0..n).all(|variable| model.domain(variable) == self.model().domain(variable)),
            "the new model must have the {n} variables of the old one, with the same domains"
        );
        check_rule(&model, self.driver.process.rule)?;
        let loses_blocks =
            self.blocks().is_some_and(|blocks| Budget::obstacle(blocks.budget.memory, &model).is_some());
        let others =
            self.moves.iter().map(|step| step.for_model(&model, goes_on)).collect::<Result<Vec<_>>>()?;
        let perfect =
            self.perfect.as_ref().map(|own| Perfect::new(&model, own.settings.clone())).transpose()?;
        let stands_alone = || Bonding::new(&model).is_some_and(|bonding| bonding.stands_alone());
        require!(
            !self.has_swendsen_wang() || self.driver.runs_clusters() == stands_alone(),
            "with cluster moves, a model that has neither fields nor frustration cannot replace one that has, nor the reverse"
        );
        self.warnings.take();
        self.driver.set_model(model)?;
        self.perfect = perfect;
        for (step, other) in self.moves.iter_mut().zip(others) {
            other.into_iter().for_each(|other| *step = other);
        }
        if loses_blocks {
            self.moves.retain(|step| !(&**step as &dyn Any).is::<BlockMove>());
            self.driver.version = (CHAIN_VERSION, 0);
        }
        Ok(())
    }

    /// The present state of the first chain: a value for each variable, counted from 0.
    pub fn state(&self) -> &[Value] {
        self.chain_state(0)
    }

    /// The present state of one chain.
    ///
    /// # Panics
    /// If there is no such chain.
    pub fn chain_state(&self, chain: usize) -> &[Value] {
        self.states[chain].get_or_init(|| self.fetch(chain))
    }

    /// A hash of every chain's present state. Two runs that agree on it have almost surely ended alike.
    pub fn digest(&self) -> u64 {
        digest((0..self.chains()).map(|chain| self.fetch(chain)))
    }

    /// The model that is sampled.
    pub fn model(&self) -> &Model {
        &self.driver.model
    }

    /// The seed, whether it was given or drawn.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The number of chains.
    pub fn chains(&self) -> usize {
        self.states.len()
    }

    /// The whole sweeps that every chain has made.
    pub fn sweeps(&self) -> u64 {
        self.driver.steps.iter().min().map_or(0, |steps| steps / self.model().variables() as u64)
    }

    /// What the run has cost so far.
    pub fn stats(&self) -> Stats {
        match self.blocks().filter(|blocks| blocks.is_exact()) {
            Some(blocks) => Stats { kernel: "tables", threads: blocks.budget.threads, ..self.driver.stats() },
            None if self.perfect.is_some() => {
                Stats { kernel: "past", threads: self.threads, ..self.driver.stats() }
            }
            None => self.driver.stats(),
        }
    }

    /// Reasons, in plain words, why the chain may not reach every state of this model.
    pub fn warnings(&self) -> &[String] {
        self.warnings
            .get_or_init(|| self.doubts(Terms::default()).into_iter().map(|doubt| doubt.message).collect())
    }

    /// The same reasons, worded in `terms`.
    pub(crate) fn doubts(&self, terms: Terms) -> Vec<Warning> {
        if self.perfect.is_some() || self.has_swendsen_wang() {
            return Vec::new();
        }
        warnings::about_chain(
            self.model(),
            &self.driver.process,
            self.blocks().map(|blocks| &**blocks),
            terms,
        )
    }

    /// The updates in a sweep of all replicas.
    pub(crate) fn updates_per_sweep(&self) -> u64 {
        (self.model().variables() * self.driver.keys.len()) as u64
    }

    /// Counts the draws from 0 again, as if all sweeps so far had been made by [`Sampler::run`].
    pub(crate) fn forget_draws(&mut self) {
        self.counts.draws.fill(0);
        self.counts.since_draw.fill(0);
    }

    pub(super) fn independent_starts(&self) -> usize {
        self.counts.starts
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.driver.control.is_cancelled()
    }

    /// Sets up other chains like these, without tempering. There are none across ranks, where no process has the model.
    pub(super) fn builder_of_probes(&self) -> Option<SamplerBuilder> {
        let Process { rule, order, .. } = &self.driver.process;
        let builder = Self::builder(self.model())
            .rule(*rule)
            .schedule(order.schedule())
            .threads(self.threads)
            .pin(false);
        let builder = builder.sharing(self.driver.groundwork()?, self.blocks());
        Some(if self.has_swendsen_wang() { builder.moves(Moves::Cluster) } else { builder })
    }

    fn fetch(&self, chain: usize) -> Vec<Value> {
        self.driver.state(self.replica_of(chain))
    }

    fn most_steps(&self) -> u64 {
        MOST_UPDATES / self.driver.keys.len() as u64 - self.driver.steps.iter().max().unwrap_or(&0)
    }

    /// The step at which each chain will have ended `sweeps` more sweeps.
    fn steps_after(&self, sweeps: u64) -> Result<Vec<u64>> {
        let n = self.model().variables() as u64;
        require!(sweeps <= self.most_steps() / n, "{sweeps} sweeps take too many updates to count");
        Ok(self.driver.steps.iter().map(|&steps| steps.max((steps / n + sweeps) * n)).collect())
    }

    /// Notes that the chains move on.
    fn forget_states(&mut self) {
        self.states.fill(OnceLock::new());
        self.counts.timed_from = None;
    }

    fn advance(&mut self, goal: &mut Goal) -> Result<()> {
        self.forget_states();
        self.driver.advance(goal)
    }

    /// Makes `sweeps` sweeps, with or without `draws`. It acts as if it were cancelled once `goes_on` says no.
    pub(crate) fn run_while(
        &mut self,
        sweeps: u64,
        draws: Option<Draws>,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<()> {
        match (self.model().observer(), draws) {
            (observer @ Some(_), Some(Draws { states_every, rungs, each })) => {
                let each = &mut observing::with_own(observer, states_every, each);
                self.run_sweeps(sweeps, Some(Draws { states_every: 1, rungs, each }), goes_on)
            }
            (_, draws) => self.run_sweeps(sweeps, draws, goes_on),
        }
    }

    /// The work of [`Sampler::run_while`], without a custom model's own observables.
    fn run_sweeps(
        &mut self,
        sweeps: u64,
        mut draws: Option<Draws>,
        goes_on: &mut dyn FnMut() -> bool,
    ) -> Result<()> {
        let (model, every, steps) = (self.model().clone(), self.thin, self.steps_after(sweeps)?);
        if self.is_exact() {
            return self.run_exactly(sweeps, draws, goes_on);
        } else if !self.moves.is_empty() {
            return (0..sweeps).try_for_each(|_| self.sweep_and_move(draws.as_mut(), goes_on));
        }
        let Some(draws) = draws else {
            return self.advance(&mut Goal { steps: &steps, draws: &[], deliver: &mut |_| {}, goes_on });
        };
        let (n, before) = (model.variables(), self.driver.steps.clone());
        let cadence = |((steps, since_draw), &index): ((&u64, &u64), &u64)| Cadence {
            first: (steps / n as u64).saturating_add(every - 1 - since_draw),
            every,
            with_states: draws.states_every > 0,
            stride: (index, draws.states_every.max(1)),
        };
        let cadences: Vec<Cadence> =
            before.iter().zip(&self.counts.since_draw).zip(&self.counts.draws).map(cadence).collect();
        let mut indices = self.counts.draws.clone();
        let mut deliver = |records: &[Record]| {
            let mut states = Vec::from_iter(records.iter().map(|record| record.values.chunks(n)));
            for at in 0..records.iter().map(|record| record.tallies.len()).max().unwrap_or(0) {
                for (chain, (record, index)) in records.iter().zip(&mut indices).enumerate() {
                    let Some(&tally) = record.tallies.get(at) else { continue };
                    let state =
                        draws.has_state(*index).then(|| states[chain].next()).flatten().unwrap_or_default();
                    (draws.each)(&Draw::new(chain, *index, model.observables(tally), state));
                    *index += 1;
                }
            }
        };
        let result =
            self.advance(&mut Goal { steps: &steps, draws: &cadences, deliver: &mut deliver, goes_on });
        self.counts.draws = indices;
        for ((since_draw, before), after) in
            self.counts.since_draw.iter_mut().zip(before).zip(&self.driver.steps)
        {
            *since_draw = (*since_draw + after / n as u64 - before / n as u64) % every;
        }
        result
    }
}

impl Resumable for Sampler {
    fn save(&self) -> Vec<u8> {
        encode(&(self.driver.snapshot(), self.thin, &self.counts, self.ladder()))
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let (snapshot, thin, counts, ladder): (Snapshot, u64, Counts, Option<Ladder>) = decode(saved)?;
        self.driver.check(&snapshot)?;
        let is_alike = self.ladder().zip(ladder.as_ref()).is_none_or(|(own, saved)| own.is_like(saved));
        require!(
            thin == self.thin && counts.draws.len() == self.chains() && is_alike,
            "the run was saved with another thinning or ladder"
        );
        self.driver.restore(snapshot)?;
        self.counts = counts;
        self.ladder_mut().zip(ladder).into_iter().for_each(|(own, saved)| *own = saved);
        self.states.fill(OnceLock::new());
        Ok(())
    }
}

impl std::fmt::Debug for Sampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sampler")
            .field("seed", &self.seed)
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
