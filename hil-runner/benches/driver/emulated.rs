//! The driver on the emulated bench, measured from the sniffer's captures.

use std::path::Path;
use std::process::Command;

use hil_runner::bus::{self, Chip, Frame, Options, judge};
use hil_runner::capture::file::{Capture, Event, Input, Request};

/// Runs the HK1628's scenarios with this in their name. A pass means that every rule was proved.
fn run(filter: &str, out: &Path) {
    let output = Command::new(env!("CARGO_BIN_EXE_hil"))
        .args(["run", filter, "--chip=hk1628", "--out"])
        .arg(out)
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(
        output.status.success(),
        "hil run {filter} failed:\n{stdout}{stderr}"
    );
}

fn frames(out: &Path, scenario: &str) -> Vec<Frame> {
    let inputs = Input::open_all(&[out.join(format!("hk1628/{scenario}.vcd"))]).unwrap();
    let mut samples = Vec::new();
    let collect = |event| {
        if let Event::Sample(sample) = event {
            samples.push(sample);
        }
    };
    Capture::open(inputs, &Request::default())
        .unwrap()
        .read(collect)
        .unwrap();
    judge(Chip::HK1628, &Options::default(), &samples).0
}

/// Returns whether the targets are met.
pub fn print() -> bool {
    let out = tempfile::tempdir().unwrap();
    run("refresh", out.path());
    run("digit_change", out.path());
    let mut met = true;

    println!("An HK1628 on the emulated bench, with every rule proved");
    for (name, scenario, target) in [
        ("bit-banged", "refresh", 1.5),
        ("over SPI", "refresh_spi", 1.2),
    ] {
        let frames = frames(out.path(), scenario);
        let whole_ram = frames
            .iter()
            .filter(|frame| frame.data().len() == Chip::HK1628.ram_len());
        let frame = whole_ram
            .max_by_key(|frame| frame.end - frame.start)
            .unwrap();
        let (us, floor) = (
            (frame.end - frame.start).as_ns_f64() / 1e3,
            frame.clocks as f64 + 0.5,
        );
        let ratio = us / floor;
        println!(
            "  whole RAM, {name:18}{us:6.1} us, {ratio:.2} x the floor of {floor} us  (target {target})"
        );
        met &= ratio <= target;
    }

    for (name, scenario, target) in [
        ("after a write", "digit_change", 16),
        ("after a key read", "digit_change_after_read", 24),
    ] {
        // The scenario starts the chip, shows a number, may read the keys, and changes one digit.
        let frames = frames(out.path(), scenario);
        let is_blank = |frame: &&Frame| frame.data().iter().all(|&byte| byte == 0);
        let writes = frames
            .iter()
            .filter(|frame| frame.command() != Some(bus::Command::ReadKeys));
        let clocks: u64 = writes
            .skip_while(is_blank)
            .skip(1)
            .map(|frame| frame.clocks)
            .sum();
        println!("  one digit, {name:18}{clocks:6} clocks  (target {target})");
        met &= clocks == target;
    }
    met
}
