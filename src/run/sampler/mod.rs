//! The sampler: chains that can be run, looked at and run on.

mod clamp;
mod exact;
mod markov;
mod observing;
mod training;

pub(super) use exact::{Drawn, Exact};

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use self::clamp::Clamp;
use self::training::Clamped;
use super::blocks::Budget;
use super::driver::{Driver, Goal, Snapshot};
use super::plan::Method;
use super::{Move, Plan, Purpose, SamplerBuilder, Stats, warnings};
use crate::chain::{CHAIN_VERSION, ChainKey, Composition, poisson};
use crate::error::{Result, require};
use crate::model::{Model, Value};
use crate::saving::{Resumable, check_end, decode_part, decode_start, encode, encode_part};
use crate::stats::{Draw, digest};
use crate::warning::{Terms, Warning};
use crate::watch::Watch;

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
    pub(crate) plan: Plan,
    driver: Driver,
    drawing: Drawing,
    clamped: Option<Clamped>,
    warnings: OnceLock<Vec<String>>,
    counts: Counts,
    /// Each chain's state, fetched from the engine when it is first asked for.
    states: Vec<OnceLock<Vec<Value>>>,
}

/// Where the draws come from.
pub(super) enum Drawing {
    /// The driver's chains, with these moves after each sweep.
    Markov(Vec<Box<dyn Move>>),
    Exact(Arc<dyn Exact>),
}

impl Drawing {
    fn moves(&self) -> &[Box<dyn Move>] {
        if let Self::Markov(moves) = self { moves } else { &[] }
    }

    fn moves_mut(&mut self) -> &mut [Box<dyn Move>] {
        if let Self::Markov(moves) = self { moves } else { &mut [] }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Counts {
    /// How many of the chains started independently of each other.
    starts: usize,
    /// The draws that each chain has given.
    pub draws: Vec<u64>,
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

    pub(super) fn new(plan: Plan, driver: Driver, drawing: Drawing, starts: usize) -> Self {
        let chains = plan.settings.chains;
        let counts = Counts {
            starts,
            draws: vec![0; chains],
            since_draw: vec![0; chains],
            timed_runs: 0,
            timed_from: None,
        };
        let states = vec![OnceLock::new(); chains];
        Self { plan, driver, drawing, clamped: None, warnings: OnceLock::new(), counts, states }
    }

    /// Advances every chain by `sweeps` sweeps of one update for each variable, and takes no draws.
    ///
    /// Finishing a sweep that was left half done, by cancellation or by [`Sampler::run_for_time`], counts as one.
    pub fn run(&mut self, sweeps: u64) -> Result<()> {
        self.run_under(sweeps, None, &Watch::of(&self.driver.control.clone()))
    }

    /// Like [`Sampler::run`], but calls `each` with every chain after every `thin` sweeps. Draws come in the
    /// order of their index, and within an index by chain.
    pub fn sample(&mut self, sweeps: u64, mut each: impl FnMut(&Draw)) -> Result<()> {
        self.run_under(sweeps, Some(Draws::new(1, &mut each)), &Watch::of(&self.driver.control.clone()))
    }

    /// Like [`Sampler::sample`], but without the cost of copying out the states.
    pub fn observe(&mut self, sweeps: u64, mut each: impl FnMut(&Draw)) -> Result<()> {
        self.run_under(sweeps, Some(Draws::new(0, &mut each)), &Watch::of(&self.driver.control.clone()))
    }

    /// Advances every chain by continuous time `time`, in which each variable is updated at rate 1, and then
    /// calls `each` with every chain. Each chain takes its own Poisson number of steps, and makes no block move.
    ///
    /// Right after a cancelled call, a call with the same time finishes that one.
    pub fn run_for_time(&mut self, time: f64, mut each: impl FnMut(&Draw)) -> Result<()> {
        self.run_for_time_under(time, &mut each, &Watch::of(&self.driver.control.clone()))
    }

    pub(crate) fn run_for_time_under(
        &mut self,
        time: f64,
        each: &mut dyn FnMut(&Draw),
        watch: &Watch,
    ) -> Result<()> {
        let (mean, each) = (
            time * self.model().variables() as f64,
            &mut observing::with_own(self.model().observer(), 1, each),
        );
        let has_only_blocks =
            matches!(self.plan.method, Method::Sites | Method::Exchanges(_) | Method::Blocks(_))
                && !self.plan.is_tempered();
        require!(has_only_blocks, "tempering and other moves run by sweeps, not to a continuous time");
        require!(time >= 0.0, "the time is {time}: it must be a number, 0 or more");
        require!(
            mean <= (self.driver.most_steps() / 2) as f64,
            "a time of {time:e} takes too many updates to count"
        );
        let run = self.counts.timed_runs;
        let end = |(key, &steps): (&ChainKey, &u64)| steps + poisson(mean, &mut key.clock_rng(run));
        let from = self.counts.timed_from.take().unwrap_or_else(|| self.driver.steps.clone());
        let ends = self.driver.keys.iter().zip(&from).map(end).zip(&self.driver.steps);
        let steps: Vec<u64> = ends.map(|(end, &reached)| end.max(reached)).collect();
        let goal = &mut Goal { steps: &steps, draws: &[], deliver: &mut |_| {}, watch };
        self.forget_states();
        self.driver.advance(goal).inspect_err(|_| self.counts.timed_from = Some(from))?;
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
    /// Threads that run whole chains are kept, and so is any clamp. Shards are kept under the scalar kernel, if the model is of
    /// the same kind and has the same edges. Blocks are planned anew, or given up if the new model can have none.
    ///
    /// Variables that the new model's evidence fixes take their values. A chain that would then break a hard constraint has a new
    /// random start.
    pub fn set_model(&mut self, model: impl Into<Model>) -> Result<()> {
        self.set_model_under(model.into(), &Watch::of(&self.driver.control.clone()))
    }

    /// Changes the model. After an error or a stop, the old model stays.
    pub(crate) fn set_model_under(&mut self, model: Model, watch: &Watch) -> Result<()> {
        let n = self.model().variables();
        require!(
            model.variables() == n
                && (0..n).all(|variable| model.domain(variable) == self.model().domain(variable)),
            "the new model must have the {n} variables of the old one, with the same domains"
        );
        require!(!self.plan.is_tempered(), "a ladder is tuned to its model, which cannot be changed");
        let free = self.free_plan();
        let mut settings = SamplerBuilder { model: model.clone(), blocks: None, ..free.untempered() };
        if free.blocks().is_some() && Budget::obstacle(settings.memory, &model).is_some() {
            settings = settings.without_blocks();
        }
        let mut plan = settings.plan(Purpose::Sampling)?;
        plan.settle(watch)?;
        let drawing = plan.drawing(None)?;
        require!(
            matches!(self.plan.method, Method::Clusters) == matches!(plan.method, Method::Clusters),
            "with cluster moves, a model that has neither fields nor frustration cannot replace one that has, nor the reverse"
        );
        // Where variables are merged or have evidence, the new model's vertices may stand for others.
        let is_recoded = model.is_coded() || self.model().is_coded();
        if let Some(Clamped { clamp, .. }) = self.clamped.as_ref().filter(|_| is_recoded) {
            let fitted = clamp.fit(&model, self.chains())?;
            (0..self.chains()).try_for_each(|chain| fitted.impose(chain, &mut self.fetch(chain)))?;
        }
        self.driver.set_model(model)?;
        self.states.fill(OnceLock::new());
        self.adopt(plan, drawing);
        let Some(Clamped { clamp, .. }) = self.clamped.take() else { return Ok(()) };
        self.pause_moves(clamp.clone());
        if is_recoded { self.clamp(&clamp.variables, &clamp.values) } else { Ok(()) }
    }

    /// Follows `plan` from now on, and gives the one that it followed.
    fn adopt(&mut self, plan: Plan, drawing: Drawing) -> (Plan, Drawing) {
        (self.driver.version, self.warnings) = (plan.version(), OnceLock::new());
        (std::mem::replace(&mut self.plan, plan), std::mem::replace(&mut self.drawing, drawing))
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
        self.plan.seed
    }

    /// The number of chains.
    pub fn chains(&self) -> usize {
        self.states.len()
    }

    /// The whole sweeps that every chain has made.
    pub fn sweeps(&self) -> u64 {
        self.driver.sweeps()
    }

    /// What the run has cost so far.
    pub fn stats(&self) -> Stats {
        match &self.drawing {
            Drawing::Exact(exact) => {
                Stats { kernel: exact.kernel(), threads: self.plan.threads, ..self.driver.stats() }
            }
            Drawing::Markov(_) => self.driver.stats(),
        }
    }

    /// Reasons, in plain words, why the chain may not reach every state of this model.
    pub fn warnings(&self) -> &[String] {
        self.warnings
            .get_or_init(|| self.doubts(Terms::default()).into_iter().map(|doubt| doubt.message).collect())
    }

    /// The reasons of [`Sampler::warnings`], worded in `terms`.
    pub(crate) fn doubts(&self, terms: Terms) -> Vec<Warning> {
        warnings::about_chain(&self.plan, terms)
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

    pub(crate) fn independent_starts(&self) -> usize {
        self.counts.starts
    }

    /// The count of each value, if the chains conserve those. Restored chains have the counts of their saved states.
    pub(crate) fn composition(&self) -> Option<Composition> {
        self.plan.conserves().then(|| Composition::of(self.state(), self.model()))
    }

    /// The logarithm of the number of states that the chains could be in, if no constraint were hard.
    pub(crate) fn log_states(&self) -> f64 {
        self.composition().map_or_else(|| self.model().log_states(), |composition| composition.log_states())
    }

    pub(crate) fn thin(&self) -> u64 {
        self.plan.settings.thin
    }

    /// Sets up other chains like these, without tempering. There are none across ranks, where no process has the model,
    /// nor under a clamp, which they would not know of.
    pub(crate) fn builder_of_probes(&self) -> Option<SamplerBuilder> {
        let SamplerBuilder { model, rule, schedule, moves, memory, blocks, exchange, .. } =
            self.plan.untempered();
        let shares = self.composition().map(|composition| composition.shares());
        let groundwork = Some(self.driver.groundwork().filter(|_| self.clamped.is_none())?);
        let builder = SamplerBuilder {
            rule,
            schedule,
            exchange,
            shares,
            moves,
            memory,
            blocks,
            groundwork,
            ..Self::builder(model)
        };
        Some(builder.threads(self.plan.threads).pin(false))
    }

    fn fetch(&self, chain: usize) -> Vec<Value> {
        self.driver.state(self.replica_of(chain))
    }

    /// The states of all chains, which is quicker than one after another unless a ladder has many more.
    fn fetch_all(&self) -> Vec<Vec<Value>> {
        match self.plan.is_tempered() {
            true => (0..self.chains()).map(|chain| self.fetch(chain)).collect(),
            false => self.driver.states(),
        }
    }

    /// Notes that the chains move on.
    fn forget_states(&mut self) {
        self.states.fill(OnceLock::new());
        self.counts.timed_from = None;
    }

    /// Makes `sweeps` sweeps, with or without `draws`, unless `watch` stops it first.
    pub(crate) fn run_under(&mut self, sweeps: u64, draws: Option<Draws>, watch: &Watch) -> Result<()> {
        match (self.model().observer(), draws) {
            (observer @ Some(_), Some(Draws { states_every, rungs, each })) => {
                let each = &mut observing::with_own(observer, states_every, each);
                self.run_sweeps(sweeps, Some(Draws { states_every: 1, rungs, each }), watch)
            }
            (_, draws) => self.run_sweeps(sweeps, draws, watch),
        }
    }

    /// The work of [`Sampler::run_under`], without a custom model's own observables.
    fn run_sweeps(&mut self, sweeps: u64, draws: Option<Draws>, watch: &Watch) -> Result<()> {
        self.driver.steps_after(sweeps)?;
        match &self.drawing {
            Drawing::Exact(exact) => self.run_exactly(&*exact.clone(), sweeps, draws, watch),
            Drawing::Markov(_) => self.run_markov(sweeps, draws, watch),
        }
    }
}

/// The saved bytes end with the number of moves that have a state, and then with those states. Under a clamp there
/// are no moves, and the clamp stands in their place.
impl Resumable for Sampler {
    fn save(&self) -> Vec<u8> {
        let of_moves = Vec::from_iter(self.drawing.moves().iter().filter_map(|step| step.save()));
        let mut saved = encode(&(self.driver.snapshot(), self.thin(), &self.counts, of_moves.len()));
        saved.extend(of_moves.concat());
        saved.extend(self.clamped.iter().flat_map(|clamped| encode_part(&clamped.clamp)));
        saved
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let ((snapshot, thin, counts, moves), mut of_moves): ((Snapshot, u64, Counts, usize), _) =
            decode_start(saved)?;
        if moves == 0 && !of_moves.is_empty() {
            let (variables, values);
            (Clamp { variables, values }, of_moves) = decode_part(of_moves)?;
            self.driver.check_under(&snapshot, (CHAIN_VERSION, 0))?;
            self.clamp(&variables, &values)?;
        } else {
            self.driver.check_under(&snapshot, self.free_plan().version())?;
            self.unclamp()?;
        }
        require!(
            thin == self.thin() && counts.draws.len() == self.chains(),
            "the run was saved with another thinning or ladder"
        );
        check_end(self.drawing.moves_mut().iter_mut().try_fold(of_moves, |rest, step| step.restore(rest))?)?;
        self.driver.restore(snapshot)?;
        self.counts = counts;
        self.states.fill(OnceLock::new());
        Ok(())
    }
}

impl std::fmt::Debug for Sampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sampler")
            .field("seed", &self.seed())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
