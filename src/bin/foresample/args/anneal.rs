//! The options of `foresample anneal`.

use std::path::PathBuf;

use clap::Args;
use foresample::job::CoolingCurve;

use super::values::{CURVES, one_of, output, pair, seconds};
use super::{ChainArgs, EngineArgs, FileArgs, ModelArgs, MoveArgs, SOURCE};

pub const EXAMPLES: &str = "\
Examples:
  foresample anneal regular:200,3 --model maxcut --chains 64 --best cut.csv
  foresample anneal sk:100 --beta-range 0.5,8 --cooling linear --sweeps 5000
  foresample anneal torus:8x8 --seconds 10 --target-energy -128
  foresample anneal examples/knapsack.lp --best packed.csv

A model with constraints needs no penalty and no option but --seconds. The result gives its objective, says whether it is
feasible and proved optimal, and names any constraint that it breaks.";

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
    /// The lowest and highest temperature, in place of --beta-range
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
    /// Make N rounds, which repeats a run of --seconds. With --sweeps, each has that length
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "Cooling")]
    pub rounds: Option<u64>,
    /// Give the chains' states as they ended, with no descent or recombination
    #[arg(long, help_heading = "Cooling")]
    pub no_polish: bool,
    /// Stop once a chain is at or below this energy, or a feasible state has an objective this good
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
