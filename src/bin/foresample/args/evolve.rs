//! The options of `evolve`.

use std::path::PathBuf;

use clap::{Args, value_parser};
use foresample::Rule;

use super::values::{RULES, one_of, output, pair, seconds, time};
use super::{EngineArgs, FileArgs, ModelArgs, SOURCE, StudyArgs};

pub const EXAMPLES: &str = "\
Examples:
  foresample evolve torus:1000 --beta 0.5 --init ones --times 1,2,4,8
  foresample evolve torus:128x128 --temperature 1.5 --time-range 1,100 --runs 8 --film quench.gif
  foresample evolve torus:64x64 --temperature 1.5 --conserve --time-range 1,300 --runs 4";

#[derive(Args)]
pub struct EvolveArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: String,
    /// The rising times at which to measure. Each variable is updated at rate 1
    #[arg(long, value_name = "T,T,...", value_delimiter = ',', required_unless_present = "time_range", conflicts_with_all = ["time_range", "points"], allow_hyphen_values = true)]
    pub times: Option<Vec<f64>>,
    /// Times with equal ratios, or with equal steps if the first is 0
    #[arg(long, value_name = "FIRST,LAST", value_parser = pair, allow_hyphen_values = true)]
    pub time_range: Option<(f64, f64)>,
    /// The number of times in --time-range [default: 41]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..100_000))]
    pub points: Option<u32>,
    /// Independent runs to average over [default: 16 to 1000, from the model's size]
    #[arg(long, value_name = "N", alias = "chains", value_parser = value_parser!(u32).range(1..))]
    pub runs: Option<u32>,
    /// A table with the columns `time`, and `beta` or `temperature` or `field`. Each row holds until the next
    #[arg(long, value_name = "FILE")]
    pub protocol: Option<PathBuf>,
    /// Add the autocorrelation with the state at T
    #[arg(long, value_name = "T", value_parser = time, allow_negative_numbers = true)]
    pub reference_time: Option<f64>,
    /// Stop after S seconds, and keep what is measured
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub seconds: Option<f64>,
    #[command(flatten)]
    pub model: ModelArgs,

    /// How a vertex is updated [default: gibbs, which is Glauber's dynamics]
    #[arg(long, value_parser = one_of::<Rule>(RULES), help_heading = "Chain")]
    pub rule: Option<Rule>,
    /// The same seed gives the same runs [default: drawn and reported]
    #[arg(long, value_name = "N", help_heading = "Chain")]
    pub seed: Option<u64>,
    /// The starting state: random, zeros, ones or a file
    #[arg(long, value_name = "STATE", default_value = "random", help_heading = "Chain")]
    pub init: PathBuf,
    #[command(flatten)]
    pub study: StudyArgs,
    #[command(flatten)]
    pub engine: EngineArgs,
    #[command(flatten)]
    pub files: FileArgs,

    /// Write a row for each time
    #[arg(long, value_name = "FILE", value_parser = output("csv"), help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// Draw the first run on a lattice, with a frame for each time
    #[arg(long, value_name = "FILE.gif", value_parser = output("gif"), help_heading = "Output")]
    pub film: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}
