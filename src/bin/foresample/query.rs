//! The `query` command.

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use foresample::job::Task;
use foresample::query::front::{self, Request};

use crate::args::{ModelArgs, SOURCE, count, megabytes, output};
use crate::console;

pub const EXAMPLES: &str = "\
Examples:
  foresample query examples/sprinkler.bif --evidence examples/sprinkler.evid --variables rain
  foresample query examples/sprinkler.bif --cases examples/lawns.csv --variables sky,rain --csv answers.csv
  foresample query examples/sprinkler.bif --do sprinkler=on --variables sky,lawn --joint";

#[derive(Args)]
pub struct QueryArgs {
    #[arg(value_name = "MODEL", help = SOURCE)]
    source: String,
    /// A table with a column for each observed variable and a row for each case. An empty cell is unobserved
    #[arg(long, value_name = "FILE")]
    cases: Option<PathBuf>,
    /// The variables whose distributions are wanted [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    variables: Option<Vec<String>>,
    /// Give their joint distribution
    #[arg(long)]
    joint: bool,
    /// Set a variable of a Bayesian network, whatever its parents are. Repeat the option to set several
    #[arg(long = "do", value_name = "VARIABLE=VALUE")]
    interventions: Vec<String>,
    /// Leave out log Z, and the parts of the model that only it needs
    #[arg(long)]
    no_log_z: bool,
    /// Write a row of probabilities for each case
    #[arg(long, value_name = "FILE", value_parser = output("csv"))]
    csv: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    /// The answers do not depend on this [default: the cores available]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    threads: Option<u32>,

    /// The megabytes that the tables of an elimination may take. What does not fit is sampled [default: 1536]
    #[arg(long, value_name = "MB", value_parser = megabytes, allow_negative_numbers = true, help_heading = "Wide models")]
    memory: Option<f64>,
    /// The sweeps of each chain, for a case that is sampled [default: 1000]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Wide models")]
    sweeps: Option<u64>,
    /// The seed of every case that is sampled [default: 0]
    #[arg(long, value_name = "N", help_heading = "Wide models")]
    seed: Option<u64>,

    #[command(flatten)]
    model: ModelArgs,
}

pub fn run(args: QueryArgs) -> Result<()> {
    let QueryArgs { cases, variables, joint, interventions, no_log_z, .. } = args;
    let mut job = args.model.into_job(Task::Sample, &args.source);
    (job.csv, job.memory, job.sweeps, job.seed) = (args.csv, args.memory, args.sweeps, args.seed);
    job.threads = args.threads.map(|threads| threads as usize);
    let request = Request { cases, variables, interventions, joint, no_log_z };
    console::print(front::run(job, &request, console::host(), args.json)?, args.json)
}
