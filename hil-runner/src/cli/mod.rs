//! The command line.

#[cfg(feature = "rigs")]
mod bench;
mod check;
mod completions;
mod decode;
pub(crate) mod output;
mod source;
mod status;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

pub(crate) use status::{Error, Status};

const EXAMPLES: &str = "\
Examples:
  hil                                   in a checkout: every scenario, emulated
  hil init my-display                   a firmware project whose tests hil judges
  hil check capture.sr --chip hk1628    a logic analyzer's file
  hil help run                          more on one command

Exit status: 0 pass, 1 fail, 2 bad usage or input, 3 undecided, 4 the rig is at fault.";

/// Runs HM1623-family LED drivers on a bench, and judges their bus against the datasheets.
#[derive(Debug, Parser)]
#[command(name = "hil", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
struct Cli {
    #[cfg(feature = "rigs")]
    #[command(subcommand)]
    command: Option<Command>,
    #[cfg(feature = "rigs")]
    #[command(flatten)]
    run: bench::run::Args,
    #[cfg(not(feature = "rigs"))]
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    #[cfg(feature = "rigs")]
    #[command(flatten)]
    Bench(bench::Command),
    /// Judge a capture file by a chip's timing and protocol rules
    Check(check::Args),
    /// List a capture file's transactions, then draw the panel
    Decode(decode::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let result = execute(Cli::parse());
    result.unwrap_or_else(|error| error.report()).into()
}

/// Runs a command line inside a test's process, where an emulated device can be on its port.
#[cfg(all(test, feature = "rigs", target_os = "linux"))]
pub(crate) fn execute_words(words: &[&str]) -> Result<Status, Error> {
    execute(Cli::parse_from([&["hil"], words].concat()))
}

fn execute(cli: Cli) -> Result<Status, Error> {
    #[cfg(feature = "rigs")]
    let command = cli
        .command
        .unwrap_or(Command::Bench(bench::Command::Run(cli.run)));
    #[cfg(not(feature = "rigs"))]
    let command = cli.command;
    match command {
        #[cfg(feature = "rigs")]
        Command::Bench(command) => command.run(),
        Command::Check(args) => check::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Completions(args) => completions::run(&args),
    }
}
