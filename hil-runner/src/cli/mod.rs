//! The command line: a file for each command, from its arguments to its exit status.

mod capture;
mod check;
mod chips;
mod completions;
mod coverage;
mod decode;
mod doctor;
mod explore;
mod gdb;
mod header;
mod images;
mod init;
mod libtest;
mod mistyped;
mod output;
mod panel;
mod pins;
mod progress;
mod results;
mod rig_commands;
mod run;
mod sniffer_uf2;
mod soak;
mod source;
mod subject;
mod test;
mod watch;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::assess::Outcome;
use crate::error::Error;
use crate::firmware;
use crate::system::interrupt;

const EXAMPLES: &str = "\
Examples:
  hil                                   in a checkout: every scenario, emulated
  hil test oven.toml                    press keys and expect text on your firmware
  hil init --script app.uf2 > app.toml  a first script for firmware that you have
  hil init --app oven                   a whole product to start from, with such a script
  hil init my-display                   a firmware project whose tests hil judges
  hil check capture.sr --chip hk1628    a logic analyzer's file
  hil help run                          more on one command

Exit status: 0 pass, 1 fail, 2 bad usage or input, 3 undecided, 4 the rig is at fault.";

/// Tests firmware for HM1623-family LED panels, and checks recordings of their bus against the datasheets.
#[derive(Debug, Parser)]
#[command(name = "hil", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
struct Cli {
    /// Say on standard error what is done with the probe, the ports and the bench; twice for probe-rs too
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: run::Args,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Flash the scenarios or your own tests, watch the wires and judge them (the default)
    Run(run::Args),
    /// Play scripts of key presses and expected pictures on an ordinary ELF, UF2 or HEX image, or a sketch
    Test(test::Args),
    /// Press keys and move inputs at random, to find the test that nobody wrote
    Explore(explore::Args),
    /// Write a first script for an image, or start a firmware project that hil tests
    Init(init::Args),
    /// Print hil.h, with which any C or C++ runs on this computer under a script
    #[command(after_help = header::EXAMPLES)]
    Header,
    /// Feed the driver random operations, and compare the modelled chip with what it should hold
    Soak(soak::Args),
    /// Check a bench, from the toolchain to each wire and chip
    Doctor(doctor::Args),
    /// Record a running appliance with the sniffer alone
    Capture(capture::Args),
    /// Draw a panel live in the terminal, from an appliance or an emulated firmware
    Watch(watch::Args),
    /// Write the sniffer's firmware as a file to copy onto a Pico
    SnifferUf2(sniffer_uf2::Args),
    /// Judge a capture file by a chip's timing and protocol rules
    Check(check::Args),
    /// List a capture file's transactions, then draw the panel
    Decode(decode::Args),
    /// Learn a panel's wiring from a capture, or turn a panel file into Rust
    #[command(subcommand, after_help = panel::EXAMPLES)]
    Panel(panel::Command),
    /// List the chips' facts, or what each other chip would make of a capture
    Chips(chips::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
    /// Print a script's firmware and Python files as one UF2 file, for the scripts in ci/
    #[command(hide = true)]
    Uf2 { script: PathBuf },
    /// Run cargo with the Pico's target installed, for the scripts in ci/
    #[command(hide = true)]
    Cargo {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let ending = parse()
        .inspect(|cli| output::trace(cli.verbose))
        .and_then(execute)
        .inspect_err(output::print_error);
    // Scripts rely on these numbers.
    ExitCode::from(match ending {
        Ok(Outcome::Passed) => 0,
        Ok(Outcome::Failed) => 1,
        Err(Error::Usage(_)) => 2,
        Ok(Outcome::Undecided | Outcome::Skipped) => 3,
        Ok(Outcome::RigFault) | Err(Error::Rig(_)) => 4,
    })
}

fn parse() -> Result<Cli, Error> {
    let parsed = Cli::try_parse();
    match &parsed {
        Ok(cli) => cli
            .run
            .first_word()
            .map_or(Ok(()), mistyped::check_first_word)?,
        Err(error) => {
            let words = Vec::from_iter(std::env::args_os().skip(1));
            if error.use_stderr() {
                test::clear_after_refusal(&words);
            }
            mistyped::check_refused(&words)?;
        }
    }
    Ok(parsed.unwrap_or_else(|error| output::refuse_arguments(error)))
}

/// Runs a command line inside a test's process, where an emulated device can be on its port.
#[cfg(all(test, target_os = "linux"))]
pub(crate) fn execute_words(words: &[&str]) -> Result<Outcome, Error> {
    execute(Cli::parse_from([&["hil"], words].concat()))
}

fn execute(cli: Cli) -> Result<Outcome, Error> {
    let result = match &cli.command.unwrap_or(Command::Run(cli.run)) {
        Command::Run(args) => run::run(args),
        Command::Test(args) => test::run(args),
        Command::Explore(args) => explore::run(args),
        Command::Init(args) => init::run(args),
        Command::Header => header::run(),
        Command::Soak(args) => soak::run(args),
        Command::Doctor(args) => doctor::run(args),
        Command::Capture(args) => capture::run(args),
        Command::Watch(args) => watch::run(args),
        Command::SnifferUf2(args) => sniffer_uf2::run(args),
        Command::Check(args) => check::run(args),
        Command::Decode(args) => decode::run(args),
        Command::Panel(command) => panel::run(command),
        Command::Chips(args) => chips::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Uf2 { script } => images::print_uf2(script),
        Command::Cargo { arguments } => cargo(arguments),
    };
    interrupt::exit_if_requested();
    result
}

fn cargo(arguments: &[OsString]) -> Result<Outcome, Error> {
    let status = firmware::cargo().and_then(|mut cargo| cargo.args(arguments).status());
    let passed = status.map_err(Error::usage)?.success();
    Ok(if passed {
        Outcome::Passed
    } else {
        Outcome::Failed
    })
}
