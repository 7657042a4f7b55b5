//! The options of `foresample sample`.

use std::path::PathBuf;

use clap::Args;

use super::values::{count, seconds, time};
use super::{ChainArgs, EngineArgs, FileArgs, ModelArgs, MoveArgs, SOURCE, StudyArgs};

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
    /// Sweeps before the first draw [default: a tenth of --sweeps, or of --seconds; more with --temper, and none for exact draws]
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
    /// Stop after S seconds, not counting the reading of the model, and report the sweeps done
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
    /// The most sweeps back that a perfect draw may start [default: from the model's size]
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
