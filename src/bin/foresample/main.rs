//! The `foresample` command.

mod anneal;
mod args;
mod chains;
mod demo;
mod info;
mod interrupt;
mod load;
mod paths;
mod progress;
mod report;
mod sample;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;

/// The exit status of a run that Ctrl-C stopped.
const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    let cli = Cli::parse();
    interrupt::install();
    let result = match cli.command.unwrap_or(Command::Sample(cli.sample)) {
        Command::Sample(args) if args.source.is_none() => demo::run(&args),
        Command::Sample(args) => sample::run(&args, None),
        Command::Anneal(args) => anneal::run(&args),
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
