//! The description of a run.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::choices::lossy_if_any;
use super::{
    CoolingCurve, Evidence, Field, Host, ModelKind, OrderParameter, Outcome, Protocol, Source, Start, Task,
    Varied, Weights,
};
use crate::chain::{Rule, Schedule};
use crate::engine::Engine;
use crate::error::Result;
use crate::io::Format;
use crate::kernel::Simd;
use crate::model::Model;
use crate::reals;
use crate::run::Moves;

/// A longer time counts as this one, which a clock can still add.
const MOST_SECONDS: f64 = 1e10;

/// A model and a run of it, as a plain value that serde can store.
///
/// Each field is the command's option of the same name, which `docs/command.md` explains. `None` stands for the default.
/// An option that has no effect on the task or the model gives a warning.
///
/// ```
/// use foresample::job::Job;
///
/// let text = r#"{"task": "anneal", "source": "complete:10", "model": "maxcut", "chains": 4, "seed": 1}"#;
/// let found = serde_json::from_str::<Job>(text)?.run()?.annealed.unwrap();
/// assert_eq!(found.best().observables.cut, Some(25.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default = "Job::blank", deny_unknown_fields)]
#[non_exhaustive]
pub struct Job {
    /// What to do: sample, anneal, scan, evolve or resume.
    pub task: Task,
    /// The model, or for [`Task::Resume`] the checkpoint.
    pub source: Source,

    /// The distribution on a graph: by default Ising.
    pub model: Option<ModelKind>,
    /// The inverse temperature: by default 1.
    #[serde(with = "reals")]
    pub beta: Option<f64>,
    /// The inverse of `beta`, in its place.
    #[serde(with = "reals")]
    pub temperature: Option<f64>,
    /// Multiplies every weight of a graph.
    #[serde(with = "reals")]
    pub coupling: Option<f64>,
    /// The field on spins: by default 0.
    pub field: Option<Field>,
    /// A file with a field for each vertex, which adds to `field`.
    #[serde(serialize_with = "lossy_if_any")]
    pub fields: Option<PathBuf>,
    /// Adds a Gaussian field of this standard deviation to each vertex, from `graph_seed`.
    #[serde(with = "reals")]
    pub random_field: Option<f64>,
    /// Keeps each vertex with this chance, from `graph_seed`.
    #[serde(with = "reals")]
    pub dilute: Option<f64>,
    /// Joins the second neighbours of a generated lattice by edges of this weight.
    #[serde(with = "reals")]
    pub j2: Option<f64>,
    /// Gives a periodic side of 2 one bond in place of two.
    pub single_bonds: bool,
    /// The weight of an occupied vertex: by default 1.
    #[serde(with = "reals")]
    pub fugacity: Option<f64>,
    /// The number of colours: by default 3 for Potts, and max degree + 2 for a colouring.
    pub colors: Option<usize>,
    /// What is known of the variables: by default, the content of a `.evid` file beside a UAI file.
    pub evidence: Option<Evidence>,
    /// Replaces the graph's weights.
    pub weights: Option<Weights>,
    /// The seed of a generator and of `weights`.
    pub graph_seed: u64,
    /// The format of the source's file: by default its content and name decide.
    pub format: Option<Format>,
    /// Which problem of a file that has several, counted from 1.
    pub problem: Option<usize>,

    /// The update rule: by default Metropolis, or flip to anneal two values, or Gibbs to temper, to scan and with moves.
    pub rule: Option<Rule>,
    /// The schedule: by default random, or sweep to anneal, to temper, to scan and with moves.
    pub schedule: Option<Schedule>,
    /// The number of chains. The first row that applies gives the default:
    ///
    /// | job | chains |
    /// |---|---|
    /// | `init` has several states | one for each |
    /// | `perfect` | 1 |
    /// | annealing by a [search](Moves::Search) | 4, or 16 with `top` |
    /// | annealing with `top`, or polished with `seconds` or `rounds` | up to 64 |
    /// | a scan | 2 with `temper`, 8 with clusters or `conserve`, and otherwise 32 |
    /// | sampling with marginals | 8 |
    /// | `temper` with clusters | 2 |
    /// | any other | 1 |
    pub chains: Option<usize>,
    /// See [`SamplerBuilder::first_chain`](crate::SamplerBuilder::first_chain).
    pub first_chain: u32,
    /// The seed of the chains: by default one is drawn.
    pub seed: Option<u64>,
    /// Where the chains start.
    pub init: Start,
    /// The moves: by default auto for a factor graph, a pairwise model and a scan, unless `rule`, `schedule`, `time`,
    /// `temper` or `engine` is given. `until_converged` has auto too, on any engine.
    pub moves: Option<Moves>,
    /// The megabytes for the tables of block moves: by default 1536.
    pub memory: Option<f64>,
    /// Exchanges the values of two variables in place of changing one, so that each value keeps its count.
    pub conserve: bool,
    /// The proportions of the values under `conserve`: by default those of `init`, or else even.
    #[serde(with = "reals")]
    pub shares: Option<Vec<f64>>,
    /// The order parameter of spins: by default from the signs of the weights.
    pub order: Option<OrderParameter>,
    /// Samples with parallel tempering.
    pub temper: bool,
    /// The rungs of each ladder: by default from the model's size.
    pub rungs: Option<usize>,

    /// The number of sweeps: by default 1000, or 10000 to scan, or no limit with `seconds` or `until_converged`.
    pub sweeps: Option<u64>,
    /// Makes this many independent exact draws of each chain, by coupling from the past, in place of `sweeps`.
    pub perfect: Option<u64>,
    /// The most sweeps back that such a draw may start: by default from the model's size.
    pub perfect_limit: Option<u64>,
    /// The sweeps before the first draw: by default a tenth of `sweeps`, or of `seconds`, or none for exact draws.
    pub burn_in: Option<u64>,
    /// Takes a draw after every `thin` sweeps: by default 1.
    pub thin: Option<u64>,
    /// Runs to this continuous time, and takes one draw of each chain.
    pub time: Option<f64>,
    /// Pads `time` by [`Model::padded_time`].
    pub at_least: bool,
    /// A limit on the time, with that of setting up the chains but not of loading.
    pub seconds: Option<f64>,
    /// Goes on until the verdict passes and the error bars can be relied on. `sweeps` and `seconds` cap that. Unless `rule`,
    /// `schedule`, `moves` or `temper` is given, it takes the best method for the model.
    pub until_converged: bool,
    /// Has `until_converged` keep the usual defaults, and stop at the first round that passes. That gives the samples of
    /// version 0.2, whose error bars are more often too small.
    pub first_pass: bool,

    /// The first and last beta of annealing or of a scan.
    #[serde(with = "reals")]
    pub beta_range: Option<(f64, f64)>,
    /// The lowest and highest temperature, in place of `beta_range`. A scan takes equal steps between them.
    #[serde(with = "reals")]
    pub temperature_range: Option<(f64, f64)>,
    /// Has a scan change this through `range`, at a fixed beta.
    pub vary: Option<Varied>,
    /// The first and last value of what `vary` names.
    #[serde(with = "reals")]
    pub range: Option<(f64, f64)>,
    /// Repeats a scan with each of these as the sides of the generator's lattice.
    pub sizes: Option<Vec<usize>>,
    /// Averages a scan over this many graph seeds.
    pub disorder: Option<usize>,
    /// Listed betas, in place of a range.
    #[serde(with = "reals")]
    pub betas: Option<Vec<f64>>,
    /// The number of betas in the range of a scan: by default 11. Or the number of times in `time_range`: by default 41.
    pub points: Option<u32>,
    /// How annealing moves through its range: by default geometrically.
    pub cooling: Option<CoolingCurve>,
    /// Stops annealing once a chain is at or below this.
    #[serde(with = "reals")]
    pub target_energy: Option<f64>,
    /// Anneals toward the highest energy.
    pub maximize: bool,
    /// Makes this many rounds of annealing: those that would fill `seconds`, or each of `sweeps`.
    pub rounds: Option<u64>,
    /// Gives the chains' states as they ended, with no descent or recombination.
    pub no_polish: bool,
    /// Reports this many of the lowest distinct states.
    pub top: Option<usize>,

    /// The rising times at which [`Task::Evolve`] measures.
    #[serde(with = "reals")]
    pub times: Option<Vec<f64>>,
    /// The first and last of `points` times at which to measure, which have equal ratios, or equal steps if the first is 0.
    #[serde(with = "reals")]
    pub time_range: Option<(f64, f64)>,
    /// The independent runs that an evolution averages over: by default `chains`, or else from the model's size.
    pub runs: Option<usize>,
    /// How the temperature and the field of an evolution change with time.
    pub protocol: Option<Protocol>,
    /// Has an evolution measure the autocorrelation with the state at this time.
    #[serde(with = "reals")]
    pub reference_time: Option<f64>,

    /// The most threads to start: by default the cores available.
    pub threads: Option<usize>,
    /// How the chains are computed.
    pub engine: Engine,
    /// The vector instructions.
    pub simd: Simd,
    /// Leaves workers unpinned.
    pub no_pin: bool,

    /// Estimates marginals, as is done anyway for a factor graph or for a file of them.
    pub with_marginals: bool,
    /// Writes the draws, or each annealed chain's lowest state, to a `.csv` or `.npy` file.
    #[serde(serialize_with = "lossy_if_any")]
    pub samples: Option<PathBuf>,
    /// Writes the marginals to a `.csv` or `.MAR` file.
    #[serde(serialize_with = "lossy_if_any")]
    pub marginals: Option<PathBuf>,
    /// Writes the best state of annealing to a CSV file.
    #[serde(serialize_with = "lossy_if_any")]
    pub best: Option<PathBuf>,
    /// Writes the points of a scan, or the curves of an evolution, to a CSV file.
    #[serde(serialize_with = "lossy_if_any")]
    pub csv: Option<PathBuf>,
    /// Draws a lattice's last or best state as a PNG file. It needs the feature `report`.
    #[serde(serialize_with = "lossy_if_any")]
    pub picture: Option<PathBuf>,
    /// Draws the first run of an evolution on a lattice as a GIF file. It needs the feature `report`.
    #[serde(serialize_with = "lossy_if_any")]
    pub film: Option<PathBuf>,
    /// Writes the results as an HTML file. It needs the feature `report`.
    #[serde(serialize_with = "lossy_if_any")]
    pub report: Option<PathBuf>,
    /// Saves the run, for [`Task::Resume`].
    #[serde(serialize_with = "lossy_if_any")]
    pub checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints: by default 60.
    pub checkpoint_every: Option<f64>,
}

impl Job {
    /// A job with no options.
    pub fn new(task: Task, source: impl Into<Source>) -> Self {
        Self {
            task,
            source: source.into(),
            model: None,
            beta: None,
            temperature: None,
            coupling: None,
            field: None,
            fields: None,
            random_field: None,
            dilute: None,
            j2: None,
            single_bonds: false,
            fugacity: None,
            colors: None,
            evidence: None,
            weights: None,
            graph_seed: 0,
            format: None,
            problem: None,
            rule: None,
            schedule: None,
            chains: None,
            first_chain: 0,
            seed: None,
            init: Start::Random,
            moves: None,
            memory: None,
            conserve: false,
            shares: None,
            order: None,
            temper: false,
            rungs: None,
            sweeps: None,
            perfect: None,
            perfect_limit: None,
            burn_in: None,
            thin: None,
            time: None,
            at_least: false,
            seconds: None,
            until_converged: false,
            first_pass: false,
            beta_range: None,
            temperature_range: None,
            vary: None,
            range: None,
            sizes: None,
            disorder: None,
            betas: None,
            points: None,
            cooling: None,
            target_energy: None,
            maximize: false,
            rounds: None,
            no_polish: false,
            top: None,
            times: None,
            time_range: None,
            runs: None,
            protocol: None,
            reference_time: None,
            threads: None,
            engine: Engine::Auto,
            simd: Simd::Auto,
            no_pin: false,
            with_marginals: false,
            samples: None,
            marginals: None,
            best: None,
            csv: None,
            picture: None,
            film: None,
            report: None,
            checkpoint: None,
            checkpoint_every: None,
        }
    }

    /// Runs the job to its end. [`Host::run`] also takes callbacks.
    pub fn run(&self) -> Result<Outcome> {
        Host::new().run(self)
    }

    pub(super) fn blank() -> Self {
        Self::new(Task::Sample, Source::NONE)
    }

    /// This job with the options of `other` that never change the samples.
    pub(super) fn at_speed_of(self, other: &Self) -> Self {
        Self { threads: other.threads, engine: other.engine, simd: other.simd, no_pin: other.no_pin, ..self }
    }

    /// This job on the model of `other`.
    pub(super) fn on_model_of(self, other: Self) -> Self {
        macro_rules! taking {
            ($($option:ident),*) => { Self { $($option: other.$option,)* ..self } };
        }
        taking!(
            source,
            model,
            beta,
            temperature,
            coupling,
            field,
            fields,
            random_field,
            dilute,
            j2,
            single_bonds,
            fugacity,
            colors,
            evidence,
            weights,
            graph_seed,
            format,
            problem
        )
    }

    /// This job for as long as `other`.
    pub(super) fn with_length_of(self, other: &Self) -> Self {
        let Self { sweeps, burn_in, time, at_least, seconds, until_converged, first_pass, .. } = *other;
        Self { sweeps, burn_in, time, at_least, seconds, until_converged, first_pass, ..self }
    }

    pub(super) fn limit(&self) -> Option<Duration> {
        self.seconds.map(duration)
    }

    /// The continuous time to run `model` to, if any.
    pub(crate) fn time_for(&self, model: &Model) -> Option<f64> {
        self.time.map(|time| if self.at_least { model.padded_time(time) } else { time })
    }
}

pub fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.min(MOST_SECONDS)).unwrap_or_default()
}
