//! The commands that need a rig or a serial port.

mod capture;
mod doctor;
pub(super) mod run;
mod sniffer_uf2;

use std::ffi::OsString;
use std::path::PathBuf;

use super::{Error, Status, output};
use crate::rig::Fault;
use crate::rig::config::Config;
use crate::{firmware, interrupt};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Flash the scenarios, watch the wires and judge them (the default)
    Run(run::Args),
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
    #[arg(long, value_name = "FILE")]
    rig: Option<PathBuf>,
}

impl RigChoice {
    fn load(&self) -> Result<Config, Error> {
        let loaded = self.rig.as_deref().map(Config::load);
        loaded
            .unwrap_or_else(|| Ok(Config::built_in()))
            .map_err(Error::usage)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::new(Status::Rig, fault)
    }
}
