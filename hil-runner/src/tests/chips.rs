//! Every chip's scenarios, and what a run does with their snapshots.

use std::fs;

use rstest::rstest;

use super::*;
use crate::wires::chip::LedChip;

fn run_on(config: &RigConfig, selection: &Selection) -> RunResult {
    run(&mut rig_with(config, sniffer), config, selection)
}

/// The HK1628's `start_up`, run again and again with the same snapshots.
#[track_caller]
fn assert_start_up_ends(config: &RigConfig, options: &RunOptions, outcome: Outcome, words: &str) {
    let selection = select(Chip::HK1628, "start_up");
    let report = run_with(&mut rig_with(config, sniffer), config, &selection, options);
    assert_ends(&report, outcome, words);
}

/// The chips with an STB of their own are dealt out to four tests, which can run side by side.
#[rstest]
fn every_scenario_passes(#[values(0, 1, 2, 3)] share: usize) {
    let config = RigConfig::built_in();
    for wired in config.chips[..12].iter().skip(share).step_by(4) {
        let chip = wired.model;
        let report = run_on(&config, &select(chip, ""));
        assert_ends(&report, Outcome::Passed, "0 failed; finished");
        assert!(report.count(Outcome::Passed) >= 15, "{chip}");
    }
}

/// They run on one bench, so each must find the socket free of the one before.
#[test]
fn the_chips_of_the_socket_pass_one_after_another() {
    let config = RigConfig::built_in();
    let selection = Selection {
        chips: Chip::ALL[12..].to_vec(),
        ..Selection::default()
    };
    let report = run_on(&config, &selection);
    assert_ends(&report, Outcome::Passed, "45 passed; 0 failed; finished");
}

#[test]
fn start_up_clears_the_random_ram_of_its_own_chip_only() {
    let config = RigConfig::built_in();
    for &chip in Chip::DEFAULT {
        let mut rig = rig_with(&config, sniffer);
        run(&mut rig, &config, &select(chip, "start_up"));
        let blank = rig.machine.call(|machine| {
            let chips = machine.wires.sockets.iter().map(|socket| &socket.chip);
            Vec::from_iter(chips.map(|chip| chip.ram.iter().all(|&byte| byte == 0)))
        });
        let own = config.chips.iter().map(|wired| wired.model == chip);
        assert_eq!(blank.unwrap(), Vec::from_iter(own), "{chip}");
    }
}

/// The first key byte, and how late its first bit settled.
fn first_key_byte(chip: &mut LedChip, at: u64, wait: u64) -> (u8, u64) {
    chip.strobe(at);
    (0..8).for_each(|bit| chip.clock_rises(at, 0x42 >> bit & 1 == 1));
    let (mut byte, mut latest) = (0, 0);
    for bit in 0..8 {
        let fall = at + wait + bit * 1000;
        chip.clock_falls(fall);
        let (settled, pulling) = chip.next.unwrap();
        (byte, latest) = (byte | u8::from(!pulling) << bit, latest.max(settled - fall));
        chip.clock_rises(fall + 500, !pulling);
    }
    (byte, latest)
}

#[test]
fn the_modelled_chip_is_as_awkward_as_its_datasheet_allows() {
    let mut chip = LedChip::new(Chip::HK1628, &mut fastrand::Rng::with_seed(1));
    chip.press(0, Chip::HK1628.keys().take(1));
    assert_eq!(first_key_byte(&mut chip, 18_900_000, 2000), (0xE4, 300));
    assert_eq!(first_key_byte(&mut chip, 19_000_000, 2000), (0xE5, 300));
    // Too short a tWAIT spoils the first two bits.
    assert_eq!(first_key_byte(&mut chip, 20_000_000, 500).0, 0xE7);
}

#[rstest]
#[case::repeated(0x03, 0xC1)]
#[case::changed(0x02, 0xC0)]
fn only_a_change_of_mode_stops_an_sm1623s_key_scan(#[case] mode: u8, #[case] byte: u8) {
    let mut chip = LedChip::new(Chip::SM1623, &mut fastrand::Rng::with_seed(1));
    (0..8).for_each(|bit| chip.clock_rises(0, mode >> bit & 1 == 1));
    chip.press(0, Chip::SM1623.keys().take(1));
    assert_eq!(first_key_byte(&mut chip, 30_000_000, 2000).0, byte);
}

#[rstest]
#[case::no_switch(|config: &mut RigConfig| config.chips[0].keys.truncate(1), "each_key", "K2/KS1 has no switch")]
#[case::no_mosi(|config: &mut RigConfig| config.bus.mosi = None, "refresh_spi", "no `mosi` pin")]
#[case::no_spi_pin(|config: &mut RigConfig| config.bus.clk = 9, "refresh_spi", "SCK, TX and RX")]
#[case::one_chip(|config: &mut RigConfig| config.chips.truncate(1), "shared_bus", "only one chip")]
fn a_scenario_that_the_bench_cannot_run_is_skipped_and_not_passed(
    #[case] change: fn(&mut RigConfig),
    #[case] scenario: &str,
    #[case] reason: &str,
) {
    let mut config = two_chips();
    change(&mut config);
    let report = run_on(&config, &select(Chip::HK1628, scenario));
    assert_ends(&report, Outcome::Undecided, reason);
    assert_eq!(report.cases[0].outcome(), Outcome::Skipped);
}

#[rstest]
fn every_scenario_allows_for_a_slow_dio(#[values(350, 1200, 5000)] rise_ns: u64) {
    let mut config = two_chips();
    (config.name, config.bus.dio_rise) = ("slow".into(), std::time::Duration::from_nanos(rise_ns));
    let report = run_on(&config, &select(Chip::HK1628, ""));
    assert_ends(&report, Outcome::Passed, "0 failed; finished");
}

#[test]
fn pins_moved_in_the_rig_file_reach_the_firmware_and_the_sniffer() {
    let mut config = two_chips();
    (config.bus.clk, config.bus.mosi, config.bus.dio) = (26, Some(27), 28);
    (config.chips[0].stb, config.chips[0].sniffer_stb) = (0, Some(20));
    let report = run_on(&config, &select(Chip::HK1628, "keys_spi"));
    assert_ends(&report, Outcome::Passed, "1 passed");
}

#[rstest]
#[case::changed("start_up.snap", "control  8F", "control  8E", "-control  8E")]
#[case::drifted(
    "start_up@emulated.snap",
    "median-period    ",
    "median-period   1",
    "median-period: 1"
)]
fn a_snapshot_that_differs_fails_until_it_is_blessed(
    #[case] name: &str,
    #[case] from: &str,
    #[case] to: &str,
    #[case] shown: &str,
) {
    let config = two_chips();
    let (_folder, mut options) = scratch(&[Chip::HK1628]);
    options.bless = true;
    assert_start_up_ends(&config, &options, Outcome::Passed, "1 passed");
    let path = options.snapshots.join("hk1628").join(name);
    let right = fs::read_to_string(&path).unwrap();
    fs::write(&path, right.replace(from, to)).unwrap();

    options.bless = false;
    assert_start_up_ends(&config, &options, Outcome::Failed, shown);
    assert_eq!(
        fs::read_to_string(path.with_extension("snap.new")).unwrap(),
        right
    );

    options.bless = true;
    assert_start_up_ends(&config, &options, Outcome::Passed, "1 snapshot blessed");
    assert_eq!(fs::read_to_string(&path).unwrap(), right);
    assert!(!path.with_extension("snap.new").exists());
}

#[test]
fn a_missing_timing_snapshot_fails_on_the_built_in_rig_and_warns_on_others() {
    let mut config = two_chips();
    let (_folder, options) = scratch(&[Chip::HK1628]);
    fs::remove_file(options.snapshots.join("hk1628/start_up@emulated.snap")).unwrap();
    assert_start_up_ends(&config, &options, Outcome::Failed, "is missing");
    config.name = "desk".into();
    assert_start_up_ends(&config, &options, Outcome::Passed, "no timing snapshot yet");
    assert!(
        options
            .snapshots
            .join("hk1628/start_up@emulated-desk.snap.new")
            .exists()
    );
}

#[test]
fn an_orphan_fails_whatever_the_filter_and_blessing_deletes_only_it() {
    let config = two_chips();
    let (_folder, mut options) = scratch(&[Chip::HK1628, Chip::HM1629A]);
    let folder = options.snapshots.join("hm1629a");
    let (orphan, kept) = (
        folder.join("each_key@desk.snap"),
        folder.join("refresh@desk.snap"),
    );
    let foreign = folder.join("theirs.snap");
    fs::write(&foreign, "---\nsource: tests/theirs.rs\n---\nold").unwrap();
    for path in [&orphan, &kept] {
        fs::write(path, "---\nsource: hil\n---\nold").unwrap();
    }
    assert_start_up_ends(&config, &options, Outcome::Failed, "1 orphaned");
    options.bless = true;
    assert_start_up_ends(&config, &options, Outcome::Passed, "1 passed");
    assert!(!orphan.exists() && kept.exists() && foreign.exists());
}

#[test]
fn the_firmware_built_into_hil_checks_a_bench() {
    let (config, firmware) = (two_chips(), Firmware::prebuilt().unwrap());
    let mut rig = Emulator::new(&config);
    let mut session = crate::run::Session::connect(&mut rig, &config, &firmware).unwrap();
    let chips: Vec<_> = config.chips.iter().collect();
    assert_eq!(firmware.program, Program::BenchChecks);
    session.check_bench(&chips).unwrap();
    assert!(session.check_clock(chips[0]).unwrap().abs() < 100.0);
}
