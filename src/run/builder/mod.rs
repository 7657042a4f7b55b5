//! The settings of a sampler.

mod conserve;
mod start;

use std::sync::Arc;

pub use start::Needs;

use super::blocks::Blocks;
use super::driver::Groundwork;
use super::{Moves, Purpose};
use crate::chain::{Exchange, Init, Rule, Schedule};
use crate::engine::ranks::{Rank, Settings, World};
use crate::engine::{Engine, MOST_WORKERS, Tuning, available_cores};
use crate::error::{Result, require};
use crate::kernel::Simd;
use crate::model::Model;
#[cfg(doc)]
use crate::run::Sampler;
use crate::warning::Terms;
use crate::watch::Control;

/// The most chains in one sampler.
const MOST_CHAINS: usize = 1 << 24;

/// Sets up a [`Sampler`], or an annealing run.
///
/// The model, seed, rule, schedule, moves and start fix the samples, and the engine and the threads never change them.
/// A chain's samples depend on the other chains in three cases: under [tempering](Self::temper), where all chains tune one
/// ladder; with Houdayer's move, which pairs chains; and in polished annealing, which recombines them.
///
/// A setting that asks for a method which the run would not use is refused, as annealing refuses [`perfect`](Self::perfect).
#[derive(Clone, Debug)]
#[must_use = "a builder does nothing until `build` or `anneal` is called"]
pub struct SamplerBuilder {
    pub(super) model: Model,
    pub(crate) seed: Option<u64>,
    pub(crate) rule: Option<Rule>,
    pub(crate) schedule: Option<Schedule>,
    /// Present if the chains conserve the count of each value.
    pub(crate) exchange: Option<Exchange>,
    pub(crate) shares: Option<Vec<f64>>,
    pub(super) chains: usize,
    pub(super) first_chain: u32,
    pub(super) thin: u64,
    /// Present under tempering, with the number of rungs if that was given.
    pub(crate) rungs: Option<Option<usize>>,
    /// The betas that a ladder is to have among its rungs.
    pub(super) levels: Option<Vec<f64>>,
    /// Present for perfect draws, with their limit if that was given.
    pub(crate) perfect: Option<Option<u64>>,
    pub(super) moves: Moves,
    pub(crate) memory: Option<f64>,
    /// A time limit that the set-up is to respect.
    pub(crate) seconds: Option<f64>,
    /// Whether all chains have the same random bits.
    pub(super) is_coupled: bool,
    /// Blocks that another sampler of the model has planned already.
    pub(super) blocks: Option<Arc<Blocks>>,
    pub(super) groundwork: Option<Groundwork>,
    pub(super) init: Init,
    pub(crate) threads: Option<usize>,
    pub(super) engine: Engine,
    pub(super) tuning: Tuning,
    pub(crate) control: Control,
    pub(super) world: Option<World>,
}

impl SamplerBuilder {
    pub(super) fn new(model: Model) -> Self {
        Self {
            model,
            seed: None,
            rule: None,
            schedule: None,
            exchange: None,
            shares: None,
            chains: 1,
            first_chain: 0,
            thin: 1,
            rungs: None,
            levels: None,
            perfect: None,
            moves: Moves::None,
            memory: None,
            seconds: None,
            is_coupled: false,
            blocks: None,
            groundwork: None,
            init: Init::default(),
            threads: None,
            engine: Engine::default(),
            tuning: Tuning::default(),
            control: Control::new(),
            world: None,
        }
    }

    /// The seed. By default one is drawn, which [`Sampler::seed`] reports.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// The update rule. The default is [`Rule::Metropolis`], or [`Rule::Flip`] when two values are annealed. For a
    /// pairwise model it is always [`Rule::Gibbs`].
    pub fn rule(self, rule: Rule) -> Self {
        Self { rule: Some(rule), ..self }
    }

    /// The schedule. The default is [`Schedule::Random`], or [`Schedule::Sweep`] for annealing and for a pairwise model.
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule: Some(schedule), ..self }
    }

    /// The number of independent chains. The default is 1.
    pub fn chains(self, chains: usize) -> Self {
        Self { chains, ..self }
    }

    /// Gives the chains the random numbers of chains `first_chain` and up, so that a run of many can be made in
    /// batches. They still count from 0 in draws and in [`Init::States`]. Under tempering it counts replicas.
    pub fn first_chain(self, first_chain: u32) -> Self {
        Self { first_chain, ..self }
    }

    /// Takes a draw after every `thin` sweeps. The default is 1.
    pub fn thin(self, thin: u64) -> Self {
        Self { thin, ..self }
    }

    /// Runs each chain as a ladder of replicas, from beta 0 to the model's, which swap after every sweep. That
    /// carries a chain between modes, and gives an estimate of log Z in [`Sampler::tempered`].
    ///
    /// The ladder tunes itself during [`Sampler::run`], until the first draw is asked for. The chains share it, so
    /// their samples depend on how many they are. Without a number of `rungs`, it is chosen from the model's size.
    /// The rule and schedule default to [`Rule::Gibbs`] and [`Schedule::Sweep`], which let rungs share vector lanes.
    pub fn temper(self, rungs: Option<usize>) -> Self {
        Self { rungs: Some(rungs), ..self }
    }

    /// The moves that follow each sweep. The default is [`Moves::None`], though a [`Job`](crate::job::Job) has
    /// [`Moves::Auto`]. With any, the rule and schedule default to [`Rule::Gibbs`] and [`Schedule::Sweep`], and with blocks
    /// annealing gives the true most probable state at once if the whole model fits.
    ///
    /// ```
    /// use foresample::{FactorGraph, Moves, Sampler};
    ///
    /// let mut network = FactorGraph::new(&[2, 2])?;
    /// network.add_factor(&[0], &[0.8, 0.2])?.add_factor(&[0, 1], &[0.9, 0.1, 0.1, 0.9])?.clamp(1, 1)?;
    /// let sampler = Sampler::builder(network.build(1.0)?).moves(Moves::Auto).build()?;
    /// assert!(sampler.is_exact() && (sampler.marginals()?.of(0)[1] - 0.18 / 0.26).abs() < 1e-12);
    /// # Ok::<(), foresample::Error>(())
    /// ```
    pub fn moves(self, moves: Moves) -> Self {
        Self { moves, ..self }
    }

    /// The megabytes that the tables of block moves may take. It decides the blocks, and so the samples. The default is
    /// 1536, or less where the machine lacks that.
    pub fn memory(self, megabytes: f64) -> Self {
        Self { memory: Some(megabytes), ..self }
    }

    /// Makes every draw independent and exact, by coupling from the past, so that no burn-in is needed. Sampling fails with
    /// [`Error::Unclosed`](crate::Error::Unclosed) if a draw would have to start over `limit` sweeps back. The default for
    /// that follows from the model's size. A factor graph that has blocks, and fits them, is eliminated instead.
    ///
    /// ```
    /// use foresample::{Graph, Ising, Sampler};
    ///
    /// let mut sampler = Sampler::builder(Ising::new(Graph::torus(&[16, 16])?, 0.3)?).perfect(None).seed(1).build()?;
    /// let mut total = 0.0;
    /// sampler.observe(400, |draw| total += draw.observables.energy.unwrap())?;
    /// assert!((total / 400.0 / 256.0 + 0.7045).abs() < 0.02);
    /// # Ok::<(), foresample::Error>(())
    /// ```
    pub fn perfect(self, limit: Option<u64>) -> Self {
        Self { perfect: Some(limit), ..self }
    }

    pub(crate) fn without_blocks(self) -> Self {
        Self { moves: Moves::None, memory: None, blocks: None, ..self }
    }

    /// Where the chains start. The default is [`Init::Random`].
    pub fn init(self, init: Init) -> Self {
        Self { init, ..self }
    }

    /// The number of threads. The default is the number of cores available.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The engine. The default is [`Engine::Auto`].
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Whether threads are pinned to cores, as they are by default. Turn it off where
    /// several runs share a machine and are not given cores of their own.
    pub fn pin(mut self, pin: bool) -> Self {
        self.tuning.pin = pin;
        self
    }

    /// The vector instructions to use. It is an error if the processor lacks them.
    pub fn simd(mut self, simd: Simd) -> Self {
        self.tuning.simd = simd;
        self
    }

    /// The handle through which the run is cancelled and watched.
    pub fn control(self, control: &Control) -> Self {
        Self { control: control.clone(), ..self }
    }

    /// Overrides what the engine would choose.
    #[cfg(feature = "internals")]
    #[doc(hidden)]
    pub fn tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// Shards each chain over all ranks of `world`, with one thread on each unless more are given. Rank 0 then
    /// calls `build`, and the others `serve`.
    #[doc(hidden)]
    pub fn across(self, world: &World) -> Self {
        Self { world: Some(world.clone()), threads: self.threads.or(Some(1)), ..self }
    }

    /// Runs this rank's share of the sampler that rank 0 builds from the same settings, until a rank leaves.
    #[doc(hidden)]
    pub fn serve(self) -> Result<()> {
        let chain = self.rule_and_schedule(Purpose::Sampling);
        self.check(chain.0)?;
        let rank = self.rank(chain)?;
        drop(self);
        rank.map_or(Ok(()), Rank::serve)
    }

    pub(super) fn rank(&self, (rule, schedule): (Rule, Schedule)) -> Result<Option<Rank>> {
        let settings = Settings {
            rule,
            schedule,
            engine: self.engine,
            threads: self.threads.unwrap_or(1),
            tuning: &self.tuning,
        };
        self.world.as_ref().map(|world| Rank::new(world, &self.model, &settings)).transpose()
    }

    pub(super) fn check(&self, rule: Rule) -> Result<()> {
        let Self { model, chains, .. } = &self;
        let (n, threads) = (model.variables(), self.threads.unwrap_or_else(available_cores));
        require!((1..=MOST_CHAINS).contains(chains), "there must be 1 to {MOST_CHAINS} chains, not {chains}");
        self.check_conserving(Terms::default())?;
        require!(self.thin > 0, "thin must be at least 1");
        require!(threads > 0, "there must be at least 1 thread");
        require!(
            threads.min(n) <= MOST_WORKERS || !matches!(self.engine, Engine::Advance | Engine::Wait),
            "a chain can be sharded over at most {MOST_WORKERS} threads, not {threads}"
        );
        let memory = self.memory.unwrap_or(1.0);
        require!(
            memory > 0.0 && memory.is_finite(),
            "the memory is {memory}: it must be a number of megabytes above 0"
        );
        require!(
            rule != Rule::Flip || model.is_binary(),
            "the flip rule needs variables of two values, with none merged into larger blocks: use metropolis or gibbs for this model"
        );
        self.tuning.simd.level().map(drop)
    }
}

/// A random seed. It is below 2^53, so that a drawn seed survives programs that read JSON numbers as floats.
pub(crate) fn any_seed() -> u64 {
    rand::random::<u64>() >> 11
}
