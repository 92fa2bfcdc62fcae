//! The commands that need a rig or a serial port.

mod capture;
mod doctor;
mod init;
mod libtest;
mod progress;
mod results;
pub(super) mod run;
mod sniffer_uf2;
mod soak;

use std::ffi::OsString;
use std::path::PathBuf;

use super::{Error, Status, output};
use crate::rig::Fault;
use crate::rig::config::Config;
use crate::{firmware, interrupt};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Flash the scenarios or your own tests, watch the wires and judge them (the default)
    Run(run::Args),
    /// Start a firmware project whose `cargo test` is judged on the wire
    Init(init::Args),
    /// Feed the driver random operations, and compare the modelled chip with what it should hold
    Soak(soak::Args),
    /// Check a bench, from the toolchain to each wire and chip
    Doctor(doctor::Args),
    /// Record a running appliance with the sniffer alone
    Capture(capture::Args),
    /// Write the sniffer's firmware as a file to copy onto a Pico
    SnifferUf2(sniffer_uf2::Args),
    /// Run cargo with the Pico's target installed, for the scripts in ci/
    #[command(hide = true)]
    Cargo {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
}

impl Command {
    pub fn run(&self) -> Result<Status, Error> {
        let result = match self {
            Self::Run(args) => run::run(args),
            Self::Init(args) => init::run(args),
            Self::Soak(args) => soak::run(args),
            Self::Doctor(args) => doctor::run(args),
            Self::Capture(args) => capture::run(args),
            Self::SnifferUf2(args) => sniffer_uf2::run(args),
            Self::Cargo { arguments } => {
                let status = firmware::cargo().and_then(|mut cargo| cargo.args(arguments).status());
                Ok(if status.map_err(Error::usage)?.success() {
                    Status::Pass
                } else {
                    Status::Fail
                })
            }
        };
        interrupt::obey();
        result
    }
}

#[derive(Debug, clap::Args)]
struct RigChoice {
    /// The rig file of a bench [default: the emulated rig]
    // The last one counts, so that `cargo test -- --rig` can replace a runner's.
    #[arg(long, value_name = "FILE", overrides_with = "rig")]
    rig: Option<PathBuf>,
}

impl RigChoice {
    fn load(&self) -> Result<Config, Error> {
        let loaded = self.rig.as_deref().map(Config::load);
        loaded
            .unwrap_or_else(|| Ok(Config::built_in()))
            .map_err(Error::usage)
    }

    /// For led162x's own firmware.
    fn load_pico(&self) -> Result<Config, Error> {
        let config = self.load()?;
        match config.target.is_rp2040() {
            true => Ok(config),
            false => Err(Error::usage(format!(
                "the target of {} is no RP2040, so it runs only your own firmware: `hil run --elf FILE`",
                config.describe()
            ))),
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::new(Status::Rig, fault)
    }
}
