//! The commands that use a rig, run as a user runs them. Every bench here is emulated.

#[cfg(target_os = "linux")]
mod busy_bus;
mod commands;
mod explore;
mod failures;
mod first_script;
#[cfg(target_os = "linux")]
mod flasher;
#[path = "../common/hil.rs"]
mod hil;
mod init;
mod oracle;
mod own_firmware;
mod python;
mod reports;
mod results;
mod rig_files;
mod scripts;
mod set_up;
#[cfg(unix)]
mod sharing;
mod signals;
#[cfg(target_os = "linux")]
mod slow_analyzer;
mod soak;
mod stand_in;
mod typing;
#[cfg(target_os = "linux")]
mod usb;
#[cfg(target_os = "linux")]
mod watch;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use hil::{Folder, Ran};

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

#[cfg(unix)]
fn signal(child: &std::process::Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
}

/// A folder whose `rig.toml` is the smallest bench, emulated.
struct Desk(Folder);

impl std::ops::Deref for Desk {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.0
    }
}

impl Desk {
    fn new() -> Self {
        let desk = Self(Folder::new());
        desk.write("rig.toml", Self::rig());
        desk
    }

    fn rig() -> String {
        fs::read_to_string(workspace().join("ci/rigs/trial.toml")).unwrap()
    }

    fn copy_snapshots(&self, chip: &str) {
        let copy = self.path("captures").join(chip);
        if !copy.exists() {
            fs::create_dir_all(&copy).unwrap();
            let files = fs::read_dir(workspace().join("captures").join(chip));
            for file in files.unwrap().flatten() {
                fs::copy(file.path(), copy.join(file.file_name())).unwrap();
            }
        }
    }

    /// Runs with `rig.toml` and a copy of the HK1628's snapshots, so nothing is left in the tree.
    fn on_rig(&self, arguments: &str) -> Command {
        self.copy_snapshots("hk1628");
        self.command(&format!(
            "--rig rig.toml --snapshots captures --out out {arguments}"
        ))
    }
}

impl Ran {
    #[track_caller]
    fn names_its_rig_first_and_last(self, rig: &str) -> Self {
        let lines: Vec<&str> = self.stdout.lines().collect();
        assert!(
            lines[0].contains(rig) && lines[lines.len() - 1].contains(rig),
            "{lines:#?}"
        );
        self
    }
}
