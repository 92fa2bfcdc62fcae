//! The snapshots in this folder are real insta snapshots, and each scenario has both of its own.

use std::fs;
use std::path::Path;
use std::process::Command;

use hil_runner::bus::Chip;

#[test]
fn every_snapshot_parses_and_has_its_timing() {
    let captures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../captures");
    for chip in Chip::ALL {
        let files = fs::read_dir(captures.join(chip.name())).unwrap();
        let paths = files.map(|file| file.unwrap().path());
        let snapshots: Vec<_> = paths
            .filter(|path| path.extension() == Some("snap".as_ref()))
            .collect();
        assert!(!snapshots.is_empty(), "the {chip} has no snapshots");
        for path in &snapshots {
            let snapshot = insta::Snapshot::from_file(path).unwrap();
            let text = snapshot.as_text().unwrap().to_string();
            let name = path.file_stem().unwrap().to_str().unwrap();
            if name.contains('@') {
                assert!(text.starts_with("rustc "), "{path:?}");
            } else {
                assert!(text.contains("modelled panel"), "{path:?}");
                let timing = path.with_file_name(format!("{name}@emulated.snap"));
                assert!(snapshots.contains(&timing), "{timing:?} is missing");
            }
        }
    }
}

/// These files stand for the captures that users keep, so they are never made again.
#[test]
fn each_recorded_capture_still_gives_its_scenarios_snapshot() {
    let captures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../captures");
    for (chip, scenario) in [("hk1628", "start_up"), ("sm1623", "keys_spi")] {
        let checked = Command::new(env!("CARGO_BIN_EXE_hil"))
            .args(["check", &format!("recorded/{chip}-{scenario}@emulated.vcd")])
            .args([
                "--chip",
                chip,
                "--snapshot",
                &format!("{chip}/{scenario}.snap"),
            ])
            .current_dir(&captures)
            .output()
            .unwrap();
        assert!(checked.status.success(), "{checked:?}");
    }
}
