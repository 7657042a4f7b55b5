//! The `foresample` command. It turns its arguments into a job of the library, and prints the outcome.

mod args;
mod console;
mod demo;
mod info;
mod interrupt;
mod query;
mod ranks;
mod simulate;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use args::{Cli, Command};
use clap::Parser;
use foresample::Error;
use foresample::job::{Job, Outcome, Task};

/// The exit status of a run that Ctrl-C stopped.
const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    // The ranks are joined before the command line is parsed, so that only one of them reports a fault in it.
    if std::env::args_os().any(|word| word == "--mpi") {
        return ranks::run(run);
    }
    ranks::warn_of_copies();
    finish(run())
}

fn finish(result: Result<ExitCode>) -> ExitCode {
    result.unwrap_or_else(|error| {
        console::say("error", &format!("{error:#}"));
        if matches!(error.downcast_ref(), Some(Error::Cancelled)) {
            INTERRUPTED.into()
        } else {
            ExitCode::FAILURE
        }
    })
}

fn run() -> Result<ExitCode> {
    let cli = match Cli::try_parse().map_err(args::explain).and_then(args::check) {
        Ok(cli) => cli,
        Err(error) if ranks::serves() => return Err(error.into()),
        Err(error) => {
            drop(error.print());
            return Ok((error.exit_code() as u8).into());
        }
    };
    ensure!(
        ranks::world().is_none()
            || matches!(cli.command, None | Some(Command::Sample(_) | Command::Resume(_))),
        "--mpi works with sample and resume"
    );
    interrupt::install();
    match cli.command.unwrap_or(Command::Sample(cli.sample)) {
        Command::Sample(args) if args.source.is_none() => demo::run(args),
        Command::Sample(args) => run_and_print(args.json, args.into()),
        Command::Anneal(args) => run_and_print(args.json, args.into()),
        Command::Scan(args) => run_and_print(args.json, args.into()),
        Command::Evolve(args) => run_and_print(args.json, args.into()),
        Command::Resume(args) => run_and_print(args.json, args.into()),
        Command::Query(args) => query::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Info(args) => info::run(args),
    }?;
    Ok(if interrupt::CONTROL.is_cancelled() { INTERRUPTED.into() } else { ExitCode::SUCCESS })
}

fn run_and_print(as_json: bool, job: Job) -> Result<()> {
    run_job(job, |outcome| console::print(outcome.report(as_json), as_json))
}

/// Runs `job`, or serves the rank that does, and has the outcome shown.
fn run_job(job: Job, show: impl FnOnce(Outcome) -> Result<()>) -> Result<()> {
    if ranks::serves() {
        return Ok(console::host().serve(job)?);
    }
    let (outcome, written) = console::host().run_and_write(job)?;
    // What annealing found is printed even if a file failed, since nothing else holds it.
    if written.is_ok() || outcome.job.task == Task::Anneal {
        show(outcome)?;
    }
    Ok(written?)
}
