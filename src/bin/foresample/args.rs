//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use foresample::io::Format;

const SOURCE: &str = "A file, - for standard input, or a generator: torus:64x64, grid:32x32x32, \
                      regular:N,DEGREE, complete:N, sk:N";

const EXAMPLES: &str = "\
Examples:
  foresample                                     run the demo
  foresample torus:64x64 --beta 0.44 --seed 1    Ising, near its critical point
  foresample grid:20x20 --model hardcore --fugacity 2 --marginals occupancy.csv
  foresample regular:1000,4 --model coloring --colors 9 --thin 10 --samples draws.npy
  foresample complete:50 --model potts --colors 3 --beta 0.02 --rule gibbs --json
  foresample anneal regular:200,3 --model maxcut --chains 64 --best cut.csv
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
    /// Describe the model without sampling
    Info(InfoArgs),
}

#[derive(Args)]
pub struct SampleArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: Option<String>,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub chain: ChainArgs,

    /// Sweeps to take draws from. A sweep is one update for each variable [default: 1000, or no limit with --seconds]
    #[arg(long, value_name = "N", help_heading = "Length")]
    pub sweeps: Option<u64>,
    /// Sweeps before those [default: a tenth of --sweeps, or of --seconds]
    #[arg(long, value_name = "N", help_heading = "Length")]
    pub burn_in: Option<u64>,
    /// Take a draw after every N sweeps
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u64).range(1..), help_heading = "Length")]
    pub thin: u64,
    /// Run to continuous time T, with no burn-in, and take one draw of each chain
    #[arg(long, value_name = "T", conflicts_with_all = ["sweeps", "burn_in", "thin", "seconds"], value_parser = time, allow_negative_numbers = true, help_heading = "Length")]
    pub time: Option<f64>,
    /// Stop after S seconds of sampling, and report the sweeps done
    #[arg(long, value_name = "S", value_parser = seconds, help_heading = "Length")]
    pub seconds: Option<std::time::Duration>,

    #[command(flatten)]
    pub engine: EngineArgs,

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

    /// Sweeps from hot to cold [default: 1000, or one for each of --betas]
    #[arg(long, value_name = "N", help_heading = "Cooling")]
    pub sweeps: Option<u64>,
    /// The first and last beta [default: taken from the weights]
    #[arg(long, value_name = "HOT,COLD", value_parser = pair, allow_hyphen_values = true, help_heading = "Cooling")]
    pub beta_range: Option<(f64, f64)>,
    /// How beta moves through that range
    #[arg(long, value_name = "CURVE", default_value = "geometric", help_heading = "Cooling")]
    pub cooling: Curve,
    /// Listed betas, each for an equal share of the sweeps
    #[arg(long, value_name = "B,B,...", value_delimiter = ',', conflicts_with_all = ["beta_range", "cooling"], allow_hyphen_values = true, help_heading = "Cooling")]
    pub betas: Vec<f64>,
    /// Stop after S seconds. Without --sweeps, fill them with ever longer rounds of cooling
    #[arg(long, value_name = "S", value_parser = seconds, help_heading = "Cooling")]
    pub seconds: Option<std::time::Duration>,
    /// Stop once a chain is at or below this energy
    #[arg(long, value_name = "E", allow_hyphen_values = true, help_heading = "Cooling")]
    pub target_energy: Option<f64>,

    #[command(flatten)]
    pub engine: EngineArgs,

    /// Write the best state to a CSV file, with the model's labels
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub best: Option<PathBuf>,
    /// Write each chain's lowest state to a .csv or .npy file
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub samples: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args)]
pub struct InfoArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: String,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub model: ModelArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// The distribution on the graph [default: ising]
    #[arg(long = "model", value_name = "NAME")]
    pub kind: Option<ModelKind>,
    /// Inverse temperature, for ising, maxcut and potts [default: 1]
    #[arg(long, allow_hyphen_values = true)]
    pub beta: Option<f64>,
    /// The field on every spin [default: 0]
    #[arg(long, value_name = "H", allow_hyphen_values = true)]
    pub field: Option<f64>,
    /// The weight of an occupied vertex, for hardcore [default: 1]
    #[arg(long, allow_hyphen_values = true)]
    pub fugacity: Option<f64>,
    /// The number of colours [default: 3 for potts, max degree + 2 for coloring]
    #[arg(long, value_name = "Q", alias = "colours")]
    pub colors: Option<usize>,
    /// Replace the graph's weights by random ones
    #[arg(long, value_name = "KIND")]
    pub weights: Option<Weights>,
    /// The seed of a random generator and of --weights
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub graph_seed: u64,
    /// The file's format, where its content and name leave it open: edgelist, gset, dimacs, metis or mtx
    #[arg(long, value_name = "NAME")]
    pub format: Option<Format>,
}

#[derive(Args)]
#[command(next_help_heading = "Chain")]
pub struct ChainArgs {
    /// How a vertex is updated [default: metropolis, or flip to anneal two values]
    #[arg(long)]
    pub rule: Option<Rule>,
    /// Which vertex is updated [default: random, or sweep to anneal]
    #[arg(long)]
    pub schedule: Option<Schedule>,
    /// Independent chains [default: 1, or 8 with --marginals]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub chains: Option<u32>,
    /// The same seed gives the same samples [default: drawn and reported]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The starting state: random, zeros, ones or a file
    #[arg(long, value_name = "STATE", default_value = "random")]
    pub init: PathBuf,
}

#[derive(Args)]
#[command(next_help_heading = "Speed (the samples do not depend on these)")]
pub struct EngineArgs {
    /// [default: the cores available]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub threads: Option<u32>,
    /// [default: auto]
    #[arg(long)]
    pub engine: Option<Engine>,
    /// The vector instructions
    #[arg(long, default_value = "auto")]
    pub simd: Simd,
    /// Do not pin workers to cores
    #[arg(long)]
    pub no_pin: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ModelKind {
    /// Spins, with E = -sum w s s' - h sum s
    Ising,
    /// Spins, with E = +sum w s s'
    Maxcut,
    /// Independent sets
    Hardcore,
    /// Uniform proper colourings
    #[value(alias = "colouring")]
    Coloring,
    /// Colours, with E = -sum w [s = s']
    Potts,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Weights {
    /// Standard Gaussian
    Gaussian,
    /// -1 or 1
    Signs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Curve {
    /// By equal ratios
    Geometric,
    /// By equal steps
    Linear,
}

/// Declares the command line's twin of a library enum, and the conversion to it.
macro_rules! twin {
    ($name:ident { $($(#[$help:meta])* $variant:ident),* $(,)? }) => {
        #[derive(Clone, Copy, PartialEq, ValueEnum)]
        pub enum $name { $($(#[$help])* $variant),* }

        impl From<$name> for foresample::$name {
            fn from(twin: $name) -> Self {
                match twin { $($name::$variant => Self::$variant),* }
            }
        }
    };
}

twin!(Rule {
    /// Propose a value from the vertex's own distribution
    Metropolis,
    /// Draw from the distribution given the neighbours
    Gibbs,
    /// Always propose the other of two values
    Flip,
});
twin!(Schedule {
    /// A uniform vertex each step
    Random,
    /// Each vertex once, a colour class at a time
    Sweep,
});
twin!(Engine {
    /// Up to --threads threads, as many as pay
    Auto,
    /// The plain loop
    Reference,
    /// Exactly --threads workers, resolving updates in advance
    Advance,
    /// Exactly --threads workers, waiting for all neighbours
    Wait,
});
twin!(Simd { Auto, Off, Avx2, Avx512, Neon });

/// What the command line calls `value`.
pub fn name(value: impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

fn time(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|time: &f64| *time >= 0.0 && time.is_finite())
        .ok_or("it must be a number, 0 or more")
}

fn pair(text: &str) -> Result<(f64, f64), &'static str> {
    let numbers = text.split_once(',').and_then(|(a, b)| a.trim().parse().ok().zip(b.trim().parse().ok()));
    numbers.ok_or("it must be two numbers with a comma between")
}

fn seconds(text: &str) -> Result<std::time::Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0 && seconds < 1e10);
    seconds.map(std::time::Duration::from_secs_f64).ok_or("it must be a number of seconds above 0")
}
