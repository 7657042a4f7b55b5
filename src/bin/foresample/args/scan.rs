//! The options of `foresample scan`.

use std::path::PathBuf;

use clap::{Args, value_parser};
use foresample::job::Varied;

use super::values::{VARIED, count, one_of, output, pair, seconds};
use super::{ChainArgs, EngineArgs, ModelArgs, MoveArgs, SOURCE, StudyArgs};

#[derive(Args)]
pub struct ScanArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    pub source: String,
    /// The first and last beta
    #[arg(long, value_name = "FIRST,LAST", value_parser = pair, required_unless_present_any = ["betas", "temperature_range", "vary"], allow_hyphen_values = true)]
    pub beta_range: Option<(f64, f64)>,
    /// The lowest and highest temperature, in place of --beta-range
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair, conflicts_with_all = ["beta_range", "betas"], allow_hyphen_values = true)]
    pub temperature_range: Option<(f64, f64)>,
    /// Scan the field or the fugacity in place of beta, which --beta then fixes
    #[arg(long, value_name = "NAME", value_parser = one_of::<Varied>(VARIED), requires = "range", conflicts_with_all = ["beta_range", "temperature_range", "betas"])]
    pub vary: Option<Varied>,
    /// The first and last value of what --vary names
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
    /// Sweeps before the draws, at each beta [default: a tenth of --sweeps]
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
    /// About how many rungs the ladder has, beside any more that the betas need [default: from the model's size]
    #[arg(long, value_name = "N", requires = "temper")]
    pub rungs: Option<usize>,
    /// Write a row for each point
    #[arg(long, value_name = "FILE", value_parser = output("csv"))]
    pub csv: Option<PathBuf>,
    /// Save the points that are done at intervals, when the scan is interrupted and at its end, for `resume`
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints [default: 60]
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
