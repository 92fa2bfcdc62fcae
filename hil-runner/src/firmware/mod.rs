//! Builds the firmware, and reads what the runner needs out of it.

#[cfg(feature = "rigs")]
pub(crate) mod build;
#[cfg(feature = "rigs")]
mod image;
#[cfg(feature = "rigs")]
mod test_list;
mod toolchain;
#[cfg(feature = "rigs")]
pub(crate) mod uf2;

use std::env;
use std::path::{Path, PathBuf};

pub use toolchain::{TARGET, cargo};
#[cfg(feature = "rigs")]
pub(crate) use {
    build::Firmware,
    image::{FLASH_BASE, Image},
    test_list::Test,
};

const PACKAGE: &str = "firmware-under-test";

/// The checkout that the command was started in, or else the one that it was built from.
pub(crate) fn workspace() -> PathBuf {
    let here = env::current_dir().unwrap_or_default();
    let built_in = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut candidates = here.ancestors().chain(built_in.ancestors());
    let found = candidates.find(|folder| folder.join(PACKAGE).join("Cargo.toml").is_file());
    found.unwrap_or(&here).to_owned()
}

/// Where builds and results go.
pub(crate) fn target_folder() -> PathBuf {
    let chosen = env::var_os("CARGO_TARGET_DIR").and_then(|path| std::path::absolute(path).ok());
    chosen.unwrap_or_else(|| workspace().join("target"))
}
