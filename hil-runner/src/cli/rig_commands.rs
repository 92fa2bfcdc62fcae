//! What the commands that need a rig share: the flags that choose it.

use std::path::PathBuf;

use super::Error;
use crate::config::RigConfig;

#[derive(Debug, clap::Args)]
pub(super) struct RigChoice {
    /// The rig file of a bench [default: none, so the boards are emulated]
    // The last one counts, so that `cargo test -- --rig` can replace a runner's.
    #[arg(long, value_name = "FILE", overrides_with = "rig")]
    pub rig: Option<PathBuf>,
    /// Build the rig file's bench in the emulator, to try it without boards
    #[arg(long)]
    pub emulated: bool,
}

impl RigChoice {
    pub fn load(&self) -> Result<RigConfig, Error> {
        match &self.rig {
            Some(path) if self.emulated => {
                let config = RigConfig::load(path).map_err(Error::usage)?.emulated();
                config.map_err(|cause| {
                    Error::usage(format!("cannot emulate {}: {cause}", path.display()))
                })
            }
            Some(path) => RigConfig::load(path).map_err(Error::usage),
            None => Ok(RigConfig::built_in()),
        }
    }

    /// For tests that run on the target.
    pub fn load_probed(&self) -> Result<RigConfig, Error> {
        let config = self.load()?;
        if config.target.has_a_probe() {
            return Ok(config);
        }
        Err(Error::usage(format!(
            "tests on the target need a probe, and the rig `{}` has a `flash` command in its place; \
             it plays scripts: `hil test SCRIPT --rig FILE`",
            config.name
        )))
    }

    /// For led162x's own firmware.
    pub fn load_pico(&self) -> Result<RigConfig, Error> {
        let config = self.load_probed()?;
        match config.target.is_rp2040() {
            true => Ok(config),
            false => Err(Error::usage(format!(
                "the target of {} is no RP2040, so it runs only your own firmware: `hil run --elf FILE`",
                config.describe()
            ))),
        }
    }
}
