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

impl Firmware {
    /// Builds what is out of date. Cargo's progress and errors go to standard error.
    pub fn build() -> io::Result<Self> {
        let output = toolchain::cargo()?
            .args(["build", "--package", PACKAGE, "--features", "firmware"])
            .args(["--test", "scenarios", "--bin", "sniffer"])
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
        let image = |name: &str| {
            let lines = output.stdout.split(|&byte| byte == b'\n');
            let mut artifacts = lines.flat_map(serde_json::from_slice::<Artifact>);
            let artifact = artifacts.find(|artifact| artifact.target.name == name);
            let missing = || io::Error::other(format!("cargo built no program called {name}"));
            Image::read(artifact.ok_or_else(missing)?.executable)
        };
        let scenarios = image("scenarios")?;
        Ok(Self {
            tests: test_list::read(&scenarios)?,
            scenarios,
            sniffer: image("sniffer")?,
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
