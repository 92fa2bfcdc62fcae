//! Snapshots of this program's that none of its tests would ever read.

use std::path::{Path, PathBuf};
use std::{fs, io};

use walkdir::WalkDir;

use super::selection::{Case, is_for};
use crate::assess::snapshot::SnapshotFile;
use crate::bus::Chip;
use crate::firmware::Firmware;

/// Judged against every test of the firmware, whatever this run selects.
pub(super) fn find(
    snapshots: &Path,
    sources: &Path,
    firmware: &Firmware,
    cases: &[Case],
) -> io::Result<Vec<PathBuf>> {
    let mut orphans = Vec::new();
    // The names of a user's tests for the other chips depend on the run.
    let always = firmware.users_crate().map_or(Chip::ALL, |_| Chip::RESERVED);
    let mut chips = Vec::from_iter(
        cases
            .iter()
            .map(|case| case.chip.model)
            .chain(always.iter().copied()),
    );
    chips.sort_by_key(|chip| chip.name());
    chips.dedup();
    for chip in chips {
        for file in fs::read_dir(snapshots.join(chip.name()))
            .into_iter()
            .flatten()
        {
            let path = file?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let stem = name
                .strip_suffix(".snap")
                .and_then(|stem| stem.split('@').next());
            let is_used = |stem| {
                firmware
                    .tests
                    .iter()
                    .any(|test| test.stem == stem && is_for(test, chip))
            };
            if stem.is_some_and(|stem| {
                !is_used(stem)
                    && is_surely_ours(&path, stem, firmware)
                    && !is_left_out(stem, firmware, sources)
            }) {
                orphans.push(path);
            }
        }
    }
    orphans.sort();
    Ok(orphans)
}

/// Whether its test is still in the crate's sources, and a cargo feature has kept it out of this build.
fn is_left_out(stem: &str, firmware: &Firmware, sources: &Path) -> bool {
    let name = stem.rsplit("__").next().unwrap_or(stem);
    let has_moved = firmware
        .tests
        .iter()
        .any(|test| test.stem.ends_with(&format!("__{name}")));
    let files = ["tests", "src"]
        .into_iter()
        .flat_map(|folder| WalkDir::new(sources.join(folder)));
    let texts = files
        .flatten()
        .filter_map(|file| fs::read_to_string(file.path()).ok());
    let (mut is_a_test, mut has_features) = (false, false);
    for text in texts {
        // A function's attributes come after the end of the item before it.
        let heads = text
            .match_indices(&format!("fn {name}("))
            .map(|(at, _)| &text[..at])
            .collect::<Vec<_>>();
        let mut attributes = heads
            .iter()
            .filter_map(|head| head.rsplit(['{', '}']).next());
        is_a_test |= attributes.any(|attributes| attributes.contains("#[test"));
        has_features |= text.contains("cfg") && text.contains("feature");
    }
    firmware.users_crate().is_some() && !has_moved && is_a_test && has_features
}

/// The folders may also hold other programs' snapshots, and files that are not hil's at all.
fn is_surely_ours(path: &Path, stem: &str, firmware: &Firmware) -> bool {
    let file = SnapshotFile::new(path);
    let (Ok(Some(_)), Ok(stored)) = (file.read(), file.stored_program()) else {
        return false;
    };
    match (stored.as_deref(), firmware.users_crate()) {
        (Some(stored), own) => Some(stored) == own,
        // Only a user's program puts `__` in a name.
        (None, None) => !stem.contains("__"),
        // Where the file names no program, `wire__more__x` may belong to `wire` or to `wire__more`.
        // So it must lie beside a test of ours, and our own name must not be open to that doubt.
        (None, Some(own)) => {
            let module = |stem| str::rsplit_once(stem, "__").map(|(module, _)| module);
            let mut ours = firmware
                .tests
                .iter()
                .map(|test| module(&test.stem))
                .chain([Some(own)]);
            !own.contains("__") && ours.any(|ours| ours == module(stem))
        }
    }
}
