//! The whole chain on the emulated bench, with things done to it that no rig file can ask for.

mod chips;
mod examples;
mod faults;
mod fidelity;
mod jitter;
mod soak;
mod sump;
mod sump_mock;

use std::fs;
use std::sync::{Arc, Mutex};

use tempfile::TempDir;

use super::sniffer::{Sniffer, Tap};
use super::{Emulated, leads};
use crate::bus::Chip;
use crate::cli::Status;
use crate::firmware::{self, Firmware};
use crate::report::run::Report;
use crate::report::terminal;
use crate::rig::Rig;
use crate::rig::config::Config;
use crate::run::selection::Selection;
use crate::run::{Event, Options, Runner};

const STB: u8 = 6;
const CLK: u8 = 2;
const MOSI: u8 = 3;
const DIO: u8 = 4;
const OTHER_STB: u8 = 5;
const DOUT: u8 = 7;

type Shared<T> = Arc<Mutex<T>>;

/// An HK1628 and a four-wire SM1623. Its name gives it the built-in rig's timing snapshots.
fn two_chips() -> Config {
    Config::parse(&format!(
        r#"
        version = 1
        name = "emulated"
        kind = "emulated"
        retries = 1
        sniffer = {{}}
        bus = {{ clk = {CLK}, mosi = {MOSI}, dio = {DIO}, dio-rise = "220ns" }}
        switches = {{ data = 10, clock = 11, latch = 12, enable = 13 }}
        chip = [
            {{ model = "hk1628", stb = {STB}, keys = "all" }},
            {{ model = "sm1623", stb = {OTHER_STB}, dout = {DOUT} }},
        ]
        "#
    ))
    .unwrap()
}

fn sniffer() -> Sniffer {
    Sniffer::new(&Firmware::shared().sniffer.flash)
}

fn rig_with<T: Tap + 'static>(
    config: &Config,
    tap: impl FnOnce() -> T + Send + 'static,
) -> Emulated {
    Firmware::shared();
    Emulated::with_tap(config, leads(config), || Box::new(tap()))
}

fn select(chip: Chip, filter: &str) -> Selection {
    Selection {
        chips: vec![chip],
        filters: vec![filter.into()],
        ..Selection::default()
    }
}

/// A copy of a chip's snapshots, so that no test writes in the tree.
fn scratch(chips: &[Chip]) -> (TempDir, Options) {
    let folder = TempDir::new().unwrap();
    for chip in chips {
        let copy = folder.path().join("captures").join(chip.name());
        fs::create_dir_all(&copy).unwrap();
        for file in fs::read_dir(firmware::workspace().join("captures").join(chip.name())).unwrap()
        {
            let file = file.unwrap();
            fs::copy(file.path(), copy.join(file.file_name())).unwrap();
        }
    }
    let options = Options {
        snapshots: folder.path().join("captures"),
        out: folder.path().join("out"),
        ..Options::default()
    };
    (folder, options)
}

fn run_with(
    rig: &mut dyn Rig,
    config: &Config,
    selection: &Selection,
    options: &Options,
) -> Report {
    let firmware = Firmware::shared();
    let cases = selection.choose(config, firmware).unwrap().cases;
    let mut runner = Runner {
        config,
        report: Report::default(),
        listener: &mut |_: Event| (),
    };
    let outcome = runner.run(rig, firmware, &cases, options);
    runner.finish(outcome).unwrap()
}

fn run(rig: &mut dyn Rig, config: &Config, selection: &Selection) -> Report {
    let (_folder, options) = scratch(&selection.chips);
    run_with(rig, config, selection, &options)
}

/// Checks the exit status, and that what the user reads has these words in it.
#[track_caller]
fn assert_ends(report: &Report, status: Status, words: &str) {
    let remarks: String = report.cases.iter().map(terminal::remark).collect();
    let fault = report.fault.as_deref().unwrap_or_default();
    let text = format!(
        "{remarks}{}{fault}\n{}",
        terminal::details(report),
        report.summary()
    );
    assert_eq!(Status::from(report.conclusion()), status, "{text}");
    assert!(text.contains(words), "no {words:?} in:\n{text}");
}

/// Passes everything on to the sniffer, and keeps the pins' true history.
struct Witness {
    sniffer: Sniffer,
    history: Shared<Vec<(u64, u32)>>,
}

impl Tap for Witness {
    fn see(&mut self, at: u64, levels: u32) {
        self.history.lock().unwrap().push((at, levels));
        self.sniffer.see(at, levels);
    }

    fn exchange(&mut self, now: u64, bytes: &[u8]) -> Option<Vec<u8>> {
        self.sniffer.exchange(now, bytes)
    }
}

fn witnessed(config: &Config) -> (Emulated, Shared<Vec<(u64, u32)>>) {
    let history = Shared::default();
    let kept = history.clone();
    let rig = rig_with(config, || Witness {
        sniffer: sniffer(),
        history,
    });
    (rig, kept)
}

/// Forgets all but the present levels, which are returned with what came before.
fn take_history(history: &Shared<Vec<(u64, u32)>>) -> Vec<(u64, u32)> {
    let mut history = history.lock().unwrap();
    let last = Vec::from_iter(history.last().copied());
    std::mem::replace(&mut history, last)
}
