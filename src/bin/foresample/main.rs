//! The `foresample` command.

mod anneal;
mod args;
mod chains;
mod demo;
mod exhibits;
mod info;
mod interrupt;
mod keeper;
mod load;
mod page;
mod paths;
mod picture;
mod progress;
mod report;
mod resume;
mod sample;
mod scan;
mod simulate;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;
use keeper::Invocation;

/// The exit status of a run that Ctrl-C stopped.
const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    let cli = Cli::parse();
    interrupt::install();
    let given = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into());
    let invocation = Invocation {
        words: ["foresample".into()].into_iter().chain(given).collect(),
        ..Invocation::default()
    };
    let result = match cli.command.unwrap_or(Command::Sample(cli.sample)) {
        Command::Sample(args) if args.source.is_none() => demo::run(&args, invocation.words),
        Command::Sample(args) => sample::run(&args, &invocation),
        Command::Anneal(args) => anneal::run(&args, &invocation),
        Command::Scan(args) => scan::run(&args, &invocation),
        Command::Simulate(args) => simulate::run(&args),
        Command::Resume(args) => resume::run(args),
        Command::Info(args) => info::run(&args),
    };
    match result {
        Ok(()) if interrupt::was_requested() => INTERRUPTED.into(),
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            report::say("error", &format!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}
