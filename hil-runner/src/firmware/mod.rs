//! Builds or loads the firmware, and reads what the runner needs out of it.

mod avr;
pub(crate) mod backtrace;
mod build;
mod coverage;
mod engine;
mod false_starts;
mod hex;
mod image;
mod lines;
mod programs;
mod python;
mod sketch;
mod test_list;
pub(crate) mod toolchain;
pub(crate) mod uf2;

use std::env;
use std::path::{Path, PathBuf};

pub use build::build;
pub use toolchain::{TARGET, cargo};
pub(crate) use {
    coverage::Coverage,
    engine::Launch,
    image::{FLASH_WINDOW, Image, has_rp2040_loader},
    programs::{Firmware, Program, prebuilt_sniffer, scenario_names},
    sketch::HEADER,
    test_list::Test,
};

const PACKAGE: &str = "firmware-under-test";

/// The led162x checkout that the command was started in, or else the one that it was built in.
/// Cargo's own copy of a git repository is none: nothing may be built or blessed there.
pub(crate) fn checkout() -> Option<PathBuf> {
    let built_in = Path::new(env!("CARGO_MANIFEST_DIR")).parent();
    let built_in = built_in.filter(|folder| !folder.join(".cargo-ok").exists());
    checkout_here().or(built_in.filter(is_checkout).map(Path::to_owned))
}

/// The checkout that the command was started in.
pub(crate) fn checkout_here() -> Option<PathBuf> {
    let here = env::current_dir().ok()?;
    here.ancestors().find(is_checkout).map(Path::to_owned)
}

fn is_checkout(folder: &&Path) -> bool {
    folder.join(PACKAGE).join("Cargo.toml").is_file()
}

/// The checkout, or else the current folder.
pub(crate) fn workspace() -> PathBuf {
    checkout().unwrap_or_else(|| env::current_dir().unwrap_or_default())
}

/// Where builds and results go.
pub(crate) fn target_folder() -> PathBuf {
    let chosen = env::var_os("CARGO_TARGET_DIR").and_then(|path| std::path::absolute(path).ok());
    chosen.unwrap_or_else(|| workspace().join("target"))
}
