//! The faults in a command line that clap misses, or has no plain words for.

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Error};

use foresample::job::ModelKind;

use super::{Cli, Command};

pub fn check(cli: Cli) -> Result<Cli, Error> {
    match &cli.command {
        Some(Command::Anneal(args)) if args.maximize && args.model.model == Some(ModelKind::Maxcut) => {
            let message =
                "--maximize would give the smallest cut: --model maxcut finds the largest without it";
            Err(Cli::command().error(ErrorKind::ArgumentConflict, message))
        }
        _ => Ok(cli),
    }
}

/// `sample` may be left out, so clap takes a mistyped or misplaced command for the model, and then calls the next
/// word a subcommand. Other errors are returned as they are.
pub fn explain(error: Error) -> Error {
    let (ErrorKind::ArgumentConflict, Some(surplus)) =
        (error.kind(), error.get(ContextKind::InvalidSubcommand))
    else {
        return error;
    };
    let mut cli = Cli::command();
    let commands: Vec<_> = cli.get_subcommands().map(|command| command.get_name()).collect();
    let message = match std::env::args_os().skip(1).find(|word| commands.iter().any(|name| word == name)) {
        Some(command) => format!("'{}' must come first, before the model and the options", command.display()),
        None => format!(
            "unexpected argument '{surplus}': give one model, after a command if you need one ({})",
            commands.join(", ")
        ),
    };
    cli.error(ErrorKind::UnknownArgument, message)
}
