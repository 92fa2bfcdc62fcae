//! Snapshots that no test of the firmware would ever read.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::selection::is_for;
use crate::bus::Chip;
use crate::firmware::Firmware;

/// Judged against every test of the firmware, whatever this run selects.
pub(super) fn find(snapshots: &Path, firmware: &Firmware) -> io::Result<Vec<PathBuf>> {
    // A user's other test programs keep their snapshots in the same folders.
    let program = firmware.tests.first().filter(|_| firmware.foreign);
    let prefix = program.map_or(String::new(), |test| format!("{}__", test.program()));
    let mut orphans = Vec::new();
    for &chip in Chip::ALL {
        for file in fs::read_dir(snapshots.join(chip.name()))
            .into_iter()
            .flatten()
        {
            let path = file?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let scenario = name
                .strip_suffix(".snap")
                .and_then(|stem| stem.split('@').next());
            let owned = |scenario| {
                firmware
                    .tests
                    .iter()
                    .any(|test| test.stem == scenario && is_for(test, chip))
            };
            if scenario.is_some_and(|scenario| scenario.starts_with(&prefix) && !owned(scenario)) {
                orphans.push(path);
            }
        }
    }
    orphans.sort();
    Ok(orphans)
}
