//! The command line: the commands, and the options that are theirs alone.

mod job;
mod shared;
mod usage;
mod values;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use foresample::Engine;
use foresample::job::{CoolingCurve, Varied};
pub use shared::{ChainArgs, EngineArgs, FileArgs, ModelArgs, MoveArgs, StudyArgs};
pub use usage::{check, explain};
use values::{CURVES, ENGINES, VARIED, one_of, pair, seconds, time};
pub use values::{Delays, Strategy, count, megabytes, name, output};

use crate::query::{self, QueryArgs};

pub const SOURCE: &str = "A file, - for standard input, or a generator: torus:64x64, grid:32x32x32, \
                      triangular:AxB, honeycomb:AxB, kagome:AxB, regular:N,DEGREE, complete:N, sk:N";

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
  foresample torus:64x64 --temperature 2.269 --moves cluster
  foresample honeycomb:16x16 --beta 0.4 --perfect 100
  foresample simulate regular:256,16 --model coloring --colors 32 --time 10
  foresample info sk:100                         describe a model

Exit status: 0 done, 1 bad input or a failed run, 2 wrong usage, 130 interrupted.";

const ANNEAL_EXAMPLES: &str = "\
Examples:
  foresample anneal regular:200,3 --model maxcut --chains 64 --best cut.csv
  foresample anneal sk:100 --beta-range 0.5,8 --cooling linear --sweeps 5000
  foresample anneal torus:8x8 --seconds 10 --target-energy -128";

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
    /// Look for a state of lowest energy
    #[command(after_help = ANNEAL_EXAMPLES)]
    Anneal(AnnealArgs),
    /// Tabulate energy, magnetisation and their fluctuations over a series of temperatures
    Scan(ScanArgs),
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

#[derive(Args, Clone)]
pub struct SampleArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: Option<String>,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub chain: ChainArgs,
    #[command(flatten)]
    pub moves: MoveArgs,
    #[command(flatten)]
    pub study: StudyArgs,

    /// Sweeps to take draws from. A sweep is one update for each variable [default: 1000, or no limit with --seconds]
    #[arg(long, value_name = "N", help_heading = "Length")]
    pub sweeps: Option<u64>,
    /// Sweeps before those [default: a tenth of --sweeps, or of --seconds; more with --temper, and none for exact draws]
    #[arg(long, value_name = "N", help_heading = "Length")]
    pub burn_in: Option<u64>,
    /// Take a draw after every N sweeps [default: 1]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Length")]
    pub thin: Option<u64>,
    /// Run to continuous time T, with no burn-in, and take one draw of each chain
    #[arg(long, value_name = "T", conflicts_with_all = ["sweeps", "burn_in", "thin", "seconds", "until_converged"], value_parser = time, allow_negative_numbers = true, help_heading = "Length")]
    pub time: Option<f64>,
    /// Run to 2T + 8 ln n, which takes at least nT steps with high probability
    #[arg(long, requires = "time", help_heading = "Length")]
    pub at_least: bool,
    /// Stop after S seconds of sampling, and report the sweeps done
    #[arg(long, value_name = "S", value_parser = seconds, help_heading = "Length")]
    pub seconds: Option<f64>,
    /// Go on until the run has converged and its error bars hold, by the best method unless one is named. --sweeps and --seconds cap it
    #[arg(long, help_heading = "Length")]
    pub until_converged: bool,
    /// Have --until-converged keep the usual rule and schedule, and stop at the first round that passes, as version 0.2 did
    #[arg(long, help_heading = "Length")]
    pub first_pass: bool,
    /// Make N independent exact draws, by coupling from the past. It fails where the variables are too strongly coupled
    #[arg(long, value_name = "N", value_parser = count, conflicts_with_all = ["time", "seconds", "until_converged", "temper"], help_heading = "Length")]
    pub perfect: Option<u64>,
    /// The most sweeps back that such a draw may start [default: from the model's size]
    #[arg(long, value_name = "N", value_parser = count, requires = "perfect", help_heading = "Length")]
    pub perfect_limit: Option<u64>,

    /// Parallel tempering, which crosses between modes and estimates log Z. The ladder tunes itself in the burn-in
    #[arg(long, conflicts_with = "time", help_heading = "Chain")]
    pub temper: bool,
    /// The rungs of each ladder [default: from the model's size]
    #[arg(long, value_name = "N", requires = "temper", help_heading = "Chain")]
    pub rungs: Option<usize>,

    #[command(flatten)]
    pub engine: EngineArgs,
    #[command(flatten)]
    pub files: FileArgs,

    /// Write the draws to a .csv or .npy file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub samples: Option<PathBuf>,
    /// Write each variable's distribution to a .MAR or .csv file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub marginals: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args)]
pub struct AnnealArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: String,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub chain: ChainArgs,
    #[command(flatten)]
    pub moves: MoveArgs,

    /// Sweeps from hot to cold [default: 1000, or one for each of --betas, or fewer to polish a large pairwise model]
    #[arg(long, value_name = "N", help_heading = "Cooling")]
    pub sweeps: Option<u64>,
    /// The first and last beta [default: from a short pilot]
    #[arg(long, value_name = "HOT,COLD", value_parser = pair, allow_hyphen_values = true, help_heading = "Cooling")]
    pub beta_range: Option<(f64, f64)>,
    /// The lowest and highest temperature, in place of that
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair, conflicts_with_all = ["beta_range", "betas"], allow_hyphen_values = true, help_heading = "Cooling")]
    pub temperature_range: Option<(f64, f64)>,
    /// How beta moves through that range [default: geometric]
    #[arg(long, value_name = "CURVE", value_parser = one_of::<CoolingCurve>(CURVES), help_heading = "Cooling")]
    pub cooling: Option<CoolingCurve>,
    /// Listed betas, each for an equal share of the sweeps
    #[arg(long, value_name = "B,B,...", value_delimiter = ',', conflicts_with_all = ["beta_range", "cooling"], allow_hyphen_values = true, help_heading = "Cooling")]
    pub betas: Option<Vec<f64>>,
    /// Stop after S seconds. Without --sweeps, fill them with rounds of cooling and recombining
    #[arg(long, value_name = "S", value_parser = seconds, help_heading = "Cooling")]
    pub seconds: Option<f64>,
    /// Make N such rounds, which repeats a run of --seconds. With --sweeps, each has that length
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "Cooling")]
    pub rounds: Option<u64>,
    /// Give the chains' states as they ended, with no descent or recombination
    #[arg(long, help_heading = "Cooling")]
    pub no_polish: bool,
    /// Stop once a chain is at or below this energy
    #[arg(long, value_name = "E", allow_hyphen_values = true, help_heading = "Cooling")]
    pub target_energy: Option<f64>,

    /// Look for the highest energy, of an Ising model or a QUBO
    #[arg(long, alias = "maximise", help_heading = "Cooling")]
    pub maximize: bool,

    #[command(flatten)]
    pub engine: EngineArgs,
    #[command(flatten)]
    pub files: FileArgs,

    /// Report the K lowest distinct states that the chains find. Polished ones are local minima
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Output")]
    pub top: Option<u32>,
    /// Write the best state to a CSV file, with the model's labels
    #[arg(long, value_name = "FILE", value_parser = output("csv"), help_heading = "Output")]
    pub best: Option<PathBuf>,
    /// Write each chain's lowest state to a .csv or .npy file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub samples: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args)]
pub struct ScanArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: String,
    /// The first and last beta
    #[arg(long, value_name = "FIRST,LAST", value_parser = pair, required_unless_present_any = ["betas", "temperature_range", "vary"], allow_hyphen_values = true)]
    pub beta_range: Option<(f64, f64)>,
    /// The lowest and highest temperature, in place of that
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair, conflicts_with_all = ["beta_range", "betas"], allow_hyphen_values = true)]
    pub temperature_range: Option<(f64, f64)>,
    /// Scan this in place of beta, which is then that of --beta
    #[arg(long, value_name = "NAME", value_parser = one_of::<Varied>(VARIED), requires = "range", conflicts_with_all = ["beta_range", "temperature_range", "betas"])]
    pub vary: Option<Varied>,
    /// Its first and last value
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair, requires = "vary", allow_hyphen_values = true)]
    pub range: Option<(f64, f64)>,
    /// The number of points, in equal steps through that range [default: 11]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..100_000))]
    pub points: Option<u32>,
    /// Listed betas
    #[arg(long, value_name = "B,B,...", value_delimiter = ',', conflicts_with_all = ["beta_range", "points"], allow_hyphen_values = true)]
    pub betas: Option<Vec<f64>>,
    /// Sweeps to take draws from, at each beta [default: 10000]
    #[arg(long, value_name = "N", value_parser = count)]
    pub sweeps: Option<u64>,
    /// Sweeps before those [default: a tenth of --sweeps]
    #[arg(long, value_name = "N")]
    pub burn_in: Option<u64>,
    /// Repeat the scan, with twice the sweeps each time, until every beta has converged. --sweeps and --seconds cap it
    #[arg(long)]
    pub until_converged: bool,
    /// Have --until-converged stop at the first scan that passes, as version 0.2 did
    #[arg(long)]
    pub first_pass: bool,
    /// Stop after S seconds, and keep the betas that are done
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub seconds: Option<f64>,
    /// Repeat the scan with each side length, and estimate where the Binder cumulants cross
    #[arg(long, value_name = "L,L,...", value_delimiter = ',')]
    pub sizes: Option<Vec<usize>>,
    /// Average over N graph seeds
    #[arg(long, value_name = "N")]
    pub disorder: Option<usize>,
    /// Take every beta from one ladder of parallel tempering
    #[arg(long)]
    pub temper: bool,
    /// About how many rungs it has, beside any more that the betas need [default: from the model's size]
    #[arg(long, value_name = "N", requires = "temper")]
    pub rungs: Option<usize>,
    /// Write a row for each point
    #[arg(long, value_name = "FILE", value_parser = output("csv"))]
    pub csv: Option<PathBuf>,
    /// Save the points that are done at intervals, when the scan is interrupted and at its end, for `resume`
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The interval [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "checkpoint")]
    pub checkpoint_every: Option<f64>,
    /// Write the table and its curves as one HTML file
    #[arg(long, value_name = "FILE.html", value_parser = output("html"))]
    pub report: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub chain: ChainArgs,
    #[command(flatten)]
    pub moves: MoveArgs,
    #[command(flatten)]
    pub study: StudyArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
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
    /// [default: as before]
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
