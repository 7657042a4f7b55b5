//! The command line: the commands, and the options of those that have only a few.

mod anneal;
mod evolve;
mod job;
mod sample;
mod scan;
mod shared;
mod usage;
mod values;

use std::path::PathBuf;

pub use anneal::AnnealArgs;
use clap::{Args, Parser, Subcommand};
pub use evolve::EvolveArgs;
use foresample::Engine;
pub use sample::SampleArgs;
pub use scan::ScanArgs;
pub use shared::{ChainArgs, EngineArgs, FileArgs, ModelArgs, MoveArgs, StudyArgs};
pub use usage::{check, explain};
pub use values::{Delays, Strategy, count, megabytes, name, output};
use values::{ENGINES, one_of, seconds, time};

use crate::query::{self, QueryArgs};

pub const SOURCE: &str = "A file, - for standard input, or a generator: torus:64x64, grid:32x32x32, \
                      triangular:AxB, honeycomb:AxB, kagome:AxB, regular:N,DEGREE, gnm:N,M, ba:N,M, \
                      complete:N, sk:N";

const EXAMPLES: &str = "\
Examples:
  foresample                                     run the demo
  foresample torus:32x32 --beta 0.4 --until-converged --seed 1
  foresample grid:20x20 --model hardcore --fugacity 2 --marginals occupancy.csv
  foresample regular:1000,4 --model coloring --colors 9 --thin 10 --samples draws.npy
  foresample complete:50 --model potts --colors 3 --beta 0.02 --rule gibbs --json
  foresample anneal regular:200,3 --model maxcut --chains 64 --best cut.csv
  foresample sk:30 --beta 3 --temper --report run.html
  foresample scan torus:8x8 --beta-range 0.3,0.6 --points 4
  foresample evolve torus:128x128 --temperature 1.5 --time-range 1,100 --runs 8
  foresample torus:64x64 --temperature 2.269 --moves cluster
  foresample honeycomb:16x16 --beta 0.4 --perfect 100
  foresample simulate regular:256,16 --model coloring --colors 32 --time 10
  foresample info sk:100                         describe a model

Exit status: 0 done, 1 bad input or a failed run, 2 wrong usage, 130 interrupted.";

/// Samples discrete graphical models on every core, and gives the sequential chain bit for bit.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub sample: SampleArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Draw samples (the default). With no MODEL, run the demo
    #[command(after_help = EXAMPLES)]
    Sample(SampleArgs),
    /// Look for a state of lowest energy, or the best one that meets the constraints of an LP, OPB, WCNF or WCSP file
    #[command(after_help = anneal::EXAMPLES)]
    Anneal(AnnealArgs),
    /// Tabulate energy, magnetisation and their fluctuations over a series of temperatures
    Scan(ScanArgs),
    /// Follow the dynamics in continuous time, and average each observable over runs
    #[command(after_help = evolve::EXAMPLES)]
    Evolve(EvolveArgs),
    /// Give the distributions of some variables, for each case of evidence
    #[command(after_help = query::EXAMPLES)]
    Query(QueryArgs),
    /// Run the paper's protocol on a simulated network, or predict what more cores would do
    Simulate(SimulateArgs),
    /// Go on with a run from its checkpoint
    Resume(ResumeArgs),
    /// Describe the model without sampling
    Info(InfoArgs),
}

#[derive(Args)]
pub struct SimulateArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: String,
    /// The continuous time to run to
    #[arg(long, value_name = "T", default_value_t = 10.0, value_parser = time, allow_negative_numbers = true)]
    pub time: f64,
    /// Run to 2T + 8 ln n, which takes at least nT steps with high probability
    #[arg(long)]
    pub at_least: bool,
    /// How long messages take
    #[arg(long, value_name = "KIND", default_value = "unit")]
    pub delay: Delays,
    /// The adversary [default: needed]
    #[arg(long)]
    pub strategy: Option<Strategy>,
    /// advance or wait. With --shards, auto takes the faster of shared cells and ghosts
    #[arg(long, default_value = "auto", value_parser = one_of::<Engine>(ENGINES), hide_possible_values = true)]
    pub engine: Engine,
    /// In place of the network, simulate the threaded engine on P cores
    #[arg(long, value_name = "P", conflicts_with_all = ["delay", "strategy"])]
    pub shards: Option<usize>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub chain: ChainArgs,
}

#[derive(Args)]
pub struct ResumeArgs {
    pub checkpoint: PathBuf,
    /// Add N sweeps to the run. An annealing run gets one more round of that length
    #[arg(long, value_name = "N")]
    pub sweeps: Option<u64>,
    /// Stop after S more seconds
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub seconds: Option<f64>,
    /// Go on until the run has converged. --sweeps and --seconds cap what is added
    #[arg(long)]
    pub until_converged: bool,
    /// The seconds between checkpoints [default: as before]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub checkpoint_every: Option<f64>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub engine: EngineArgs,
}

#[derive(Args)]
pub struct InfoArgs {
    /// Also give the paper's 2T + 8 ln n, the time to run to for at least nT steps
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    pub time: Option<f64>,
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: String,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub model: ModelArgs,
}
