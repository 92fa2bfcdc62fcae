//! Every chip's scenarios, and what a run does with their snapshots.

use std::fs;

use rstest::rstest;

use super::super::chip::LedChip;
use super::*;
use crate::report::run::Standing;

#[rstest]
fn every_scenario_passes(#[values(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)] index: usize) {
    let (config, chip) = (Config::built_in(), Chip::ALL[index]);
    let report = run(&mut rig_with(&config, sniffer), &config, &select(chip, ""));
    assert_ends(&report, Status::Pass, "0 failed; finished");
    assert!(report.count(Standing::Passed) >= 15);
}

#[rstest]
fn start_up_clears_the_random_ram_of_its_own_chip_only(#[values(0, 1, 2, 3, 4)] index: usize) {
    let config = Config::built_in();
    let mut rig = rig_with(&config, sniffer);
    run(&mut rig, &config, &select(Chip::DEFAULT[index], "start_up"));
    let blank = rig.bench.call(|bench| {
        let chips = bench.wires.chips.iter();
        chips
            .map(|chip| chip.ram.iter().all(|&byte| byte == 0))
            .collect::<Vec<_>>()
    });
    assert_eq!(
        blank.unwrap(),
        Vec::from_iter((0..12).map(|other| other == index))
    );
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
#[case::no_switch(|config: &mut Config| config.chips[0].keys.truncate(1), "each_key", "K2/KS1 has no switch")]
#[case::no_mosi(|config: &mut Config| config.bus.mosi = None, "refresh_spi", "no `mosi` pin")]
#[case::no_spi_pin(|config: &mut Config| config.bus.clk = 9, "refresh_spi", "SCK, TX and RX")]
#[case::one_chip(|config: &mut Config| config.chips.truncate(1), "shared_bus", "only one chip")]
fn a_scenario_that_the_bench_cannot_run_is_skipped_and_not_passed(
    #[case] change: fn(&mut Config),
    #[case] scenario: &str,
    #[case] reason: &str,
) {
    let mut config = two_chips();
    change(&mut config);
    let report = run(
        &mut rig_with(&config, sniffer),
        &config,
        &select(Chip::HK1628, scenario),
    );
    assert_ends(&report, Status::Undecided, reason);
    assert_eq!(report.cases[0].standing, Standing::Skipped);
}

#[rstest]
fn every_scenario_allows_for_a_slow_dio(#[values(350, 1200, 5000)] rise_ns: u64) {
    let mut config = two_chips();
    (config.name, config.bus.dio_rise) = ("slow".into(), std::time::Duration::from_nanos(rise_ns));
    let report = run(
        &mut rig_with(&config, sniffer),
        &config,
        &select(Chip::HK1628, ""),
    );
    assert_ends(&report, Status::Pass, "0 failed; finished");
}

#[test]
fn pins_moved_in_the_rig_file_reach_the_firmware_and_the_sniffer() {
    let mut config = two_chips();
    (config.bus.clk, config.bus.mosi, config.bus.dio) = (26, Some(27), 28);
    (config.chips[0].stb, config.chips[0].sniffer_stb) = (0, Some(20));
    let report = run(
        &mut rig_with(&config, sniffer),
        &config,
        &select(Chip::HK1628, "keys_spi"),
    );
    assert_ends(&report, Status::Pass, "1 passed");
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
    let (config, selection) = (two_chips(), select(Chip::HK1628, "start_up"));
    let mut rig = rig_with(&config, sniffer);
    let (_folder, mut options) = scratch(&selection.chips);
    options.bless = true;
    run_with(&mut rig, &config, &selection, &options);
    let path = options.snapshots.join("hk1628").join(name);
    let right = fs::read_to_string(&path).unwrap();
    fs::write(&path, right.replace(from, to)).unwrap();

    options.bless = false;
    assert_ends(
        &run_with(&mut rig, &config, &selection, &options),
        Status::Fail,
        shown,
    );
    assert_eq!(
        fs::read_to_string(path.with_extension("snap.new")).unwrap(),
        right
    );

    options.bless = true;
    assert_ends(
        &run_with(&mut rig, &config, &selection, &options),
        Status::Pass,
        "1 snapshots blessed",
    );
    assert_eq!(fs::read_to_string(&path).unwrap(), right);
    assert!(!path.with_extension("snap.new").exists());
}

#[test]
fn a_missing_timing_snapshot_fails_on_the_built_in_rig_and_warns_on_others() {
    let (mut config, selection) = (two_chips(), select(Chip::HK1628, "start_up"));
    let mut rig = rig_with(&config, sniffer);
    let (_folder, options) = scratch(&selection.chips);
    fs::remove_file(options.snapshots.join("hk1628/start_up@emulated.snap")).unwrap();
    assert_ends(
        &run_with(&mut rig, &config, &selection, &options),
        Status::Fail,
        "is missing",
    );
    config.name = "desk".into();
    assert_ends(
        &run_with(&mut rig, &config, &selection, &options),
        Status::Pass,
        "no timing snapshot yet",
    );
    assert!(
        options
            .snapshots
            .join("hk1628/start_up@emulated-desk.snap.new")
            .exists()
    );
}

#[test]
fn an_orphan_fails_whatever_the_filter_and_blessing_deletes_only_it() {
    let (config, selection) = (two_chips(), select(Chip::HK1628, "start_up"));
    let mut rig = rig_with(&config, sniffer);
    let (_folder, mut options) = scratch(&[Chip::HK1628, Chip::HM1629A]);
    let folder = options.snapshots.join("hm1629a");
    let (orphan, kept) = (
        folder.join("each_key@desk.snap"),
        folder.join("refresh@desk.snap"),
    );
    for path in [&orphan, &kept] {
        fs::write(path, "---\n---\n").unwrap();
    }
    assert_ends(
        &run_with(&mut rig, &config, &selection, &options),
        Status::Fail,
        "1 orphaned",
    );
    options.bless = true;
    assert_ends(
        &run_with(&mut rig, &config, &selection, &options),
        Status::Pass,
        "1 passed",
    );
    assert!(!orphan.exists() && kept.exists());
}

#[test]
fn the_firmware_that_hil_carries_checks_a_bench() {
    let (config, firmware) = (two_chips(), Firmware::carried().unwrap());
    let mut rig = Emulated::new(&config, &firmware.sniffer.flash);
    let mut session = crate::run::Session::connect(&mut rig, &config, &firmware).unwrap();
    let chips: Vec<_> = config.chips.iter().collect();
    assert!(!firmware.foreign);
    session.check_bench(&chips).unwrap();
    assert!(session.check_clock(chips[0]).unwrap().abs() < 100.0);
}
