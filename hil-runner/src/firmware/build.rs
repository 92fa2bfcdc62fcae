//! One cargo run that builds both images.

use std::io;
use std::path::PathBuf;
use std::process::Stdio;

use serde::Deserialize;

use super::{Image, PACKAGE, TARGET, Test, test_list, toolchain};

/// The two programs of a bench.
#[derive(Debug)]
pub(crate) struct Firmware {
    pub scenarios: Image,
    pub sniffer: Image,
    /// Every test of `scenarios`, by module path and name.
    pub tests: Vec<Test>,
    /// The output of `rustc --version`.
    pub compiler: String,
}

#[derive(Deserialize)]
struct Artifact {
    target: Named,
    executable: PathBuf,
}

#[derive(Deserialize)]
struct Named {
    name: String,
}

/// Builds what is out of date of `programs`, each a cargo option and a name, such as
/// `["--bin", "sniffer"]`. Cargo's progress and errors go to standard error.
pub(crate) fn build<const N: usize>(
    programs: [[&str; 2]; N],
) -> io::Result<[io::Result<Image>; N]> {
    let output = toolchain::cargo()?
        .args(["build", "--package", PACKAGE, "--features", "firmware"])
        .args(programs.as_flattened())
        .args(["--profile", "firmware", "--target", TARGET])
        .arg("--message-format=json-render-diagnostics")
        .stdin(Stdio::null())
        .stderr(Stdio::inherit())
        .output()
        .map_err(|cause| io::Error::other(format!("cannot run cargo: {cause}")))?;
    if !output.status.success() {
        let advice = "the firmware did not build; cargo's errors are above";
        return Err(io::Error::other(advice));
    }
    Ok(programs.map(|[_, name]| {
        let lines = output.stdout.split(|&byte| byte == b'\n');
        let mut artifacts = lines.flat_map(serde_json::from_slice::<Artifact>);
        let artifact = artifacts.find(|artifact| artifact.target.name == name);
        let missing = || io::Error::other(format!("cargo built no program called {name}"));
        Image::read(artifact.ok_or_else(missing)?.executable)
    }))
}

impl Firmware {
    pub fn build() -> io::Result<Self> {
        let [scenarios, sniffer] = build([["--test", "scenarios"], ["--bin", "sniffer"]])?;
        let scenarios = scenarios?;
        Ok(Self {
            tests: test_list::read(&scenarios)?,
            scenarios,
            sniffer: sniffer?,
            compiler: toolchain::compiler()?,
        })
    }

    /// One build for all the tests of a process.
    #[cfg(test)]
    pub fn shared() -> &'static Self {
        static BUILT: std::sync::OnceLock<Firmware> = std::sync::OnceLock::new();
        BUILT.get_or_init(|| Self::build().unwrap())
    }
}
