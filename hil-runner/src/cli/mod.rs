//! The command line.

mod check;
mod decode;
pub(crate) mod output;
mod source;
mod status;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

pub(crate) use status::{Error, Status};

/// Judges the bus of HM1623-family LED drivers against their datasheets.
#[derive(Debug, Parser)]
#[command(name = "hil", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Judge a capture file by a chip's timing and protocol rules
    Check(check::Args),
    /// List a capture file's transactions, then draw the panel
    Decode(decode::Args),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Check(args) => check::run(&args),
        Command::Decode(args) => decode::run(&args),
    };
    result.unwrap_or_else(|error| error.report()).into()
}
