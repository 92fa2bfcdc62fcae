//! A sampled capture proves only what it can resolve.

use std::io::Cursor;

use hil_runner::bus::{
    Chip, Judge, Judgement, Options, Rule, Sample, Severity, Time, Verdict, judge,
};
use hil_runner::formats::{Capture, Event, Input, Request};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rstest::rstest;

use crate::recording::Recording;
use crate::wave::{EASY, Pace, SESSION, Wave, rules};

fn judge_sampled(chip: Chip, recording: &Recording) -> Judgement {
    let mut options = Options::default();
    options.resolution = recording.period();
    judge(chip, &options, &recording.samples()).1
}

/// Through a reader, so that the rate has to be inferred from rounded times.
fn judge_file(chip: Chip, file: String) -> Judgement {
    let mut capture = Capture::open(
        vec![Input::pipe("capture", Cursor::new(file))],
        &Request::default(),
    )
    .unwrap();
    let mut options = Options::default();
    options.resolution = capture.resolution.as_ref().unwrap().period;
    let mut judge = Judge::new(chip, &options);
    let read = capture.read(|event| {
        match event {
            Event::Sample(sample) => judge.push(sample),
            Event::Gap => judge.cut(),
        };
    });
    read.unwrap();
    judge.finish()
}

#[rstest]
#[case(516, Verdict::Pass)]
#[case(515, Verdict::Undecided)]
#[case(500, Verdict::Undecided)]
#[case(485, Verdict::Undecided)]
#[case(484, Verdict::Fail)]
fn an_interval_within_a_sample_of_its_limit_is_undecided(
    #[case] ns: i64,
    #[case] verdict: Verdict,
) {
    let wave = Wave::of(Pace { low: ns, ..EASY }, SESSION);
    assert_eq!(
        wave.judge_with(Chip::HK1628, |options| options.resolution =
            Time::from_ns(16))
            .verdict,
        verdict
    );
    assert_eq!(
        Verdict::of_interval(Time::from_ns(ns), Time::from_ns(500), Time::from_ns(16)),
        verdict
    );
}

#[rstest]
#[case(544, Verdict::Pass)]
#[case(500, Verdict::Undecided)]
#[case(458, Verdict::Fail)]
fn at_24_mhz_a_phase_is_decided_though_the_period_is_no_whole_picosecond(
    #[case] phase: i64,
    #[case] verdict: Verdict,
) {
    let recording = Recording::of(
        &Wave::of(
            Pace {
                low: phase,
                high: 544,
                ..EASY
            },
            SESSION,
        ),
        24_000_000,
    );
    assert_eq!(judge_sampled(Chip::HK1628, &recording).verdict, verdict);
    assert_eq!(
        judge_file(Chip::HK1628, recording.logic2_csv()).verdict,
        verdict
    );
}

#[track_caller]
fn assert_undecided(pace: Pace, hertz: u64, phase: u64) {
    let recording = Recording::at_phase(&Wave::of(pace, SESSION), hertz, phase);
    let Judgement {
        verdict, groups, ..
    } = judge_sampled(Chip::HK1628, &recording);
    assert_eq!(verdict, Verdict::Undecided, "{groups:#?}");
}

#[rstest]
fn a_legal_bus_sampled_too_slowly_is_undecided(
    #[values(500_000, 1_000_000, 2_000_000)] hertz: u64,
    #[values(0, 333_000, 777_000)] phase: u64,
) {
    let pace = Pace {
        low: 544,
        high: 544,
        setup: 544,
        ..EASY
    };
    assert_undecided(pace, hertz, phase);
}

#[rstest]
fn a_clock_that_beats_with_the_samples_is_undecided(
    #[values(970_000, 985_000, 1_007_000)] hertz: u64,
    #[values(0, 250_000, 500_000, 750_000)] phase: u64,
) {
    let pace = Pace {
        low: 500,
        high: 500,
        setup: 200,
        ..EASY
    };
    assert_undecided(pace, hertz, phase);
}

#[test]
fn a_slow_bus_is_judged_in_full_by_a_slow_analyzer() {
    let slow = Pace {
        low: 10_000,
        high: 10_000,
        setup: 5000,
        clk_stb: 9000,
        pw_stb: 9000,
        wait: 9000,
    };
    let judged = |wave| judge_sampled(Chip::HK1628, &Recording::of(&wave, 1_000_000));
    assert_eq!(judged(Wave::of(slow, SESSION)).verdict, Verdict::Pass);
    assert_eq!(
        rules(
            &judged(Wave::new(slow).frame(&[0x40]).bits(&[0x8F], 7)),
            Severity::Error
        ),
        ["partial-byte"]
    );
}

#[test]
fn frames_that_a_missed_strobe_may_have_joined_are_undecided_with_the_rate_that_decides() {
    let pace = Pace {
        low: 6000,
        high: 6000,
        setup: 4000,
        clk_stb: 5500,
        pw_stb: 1000,
        wait: 9000,
    };
    let wave = Wave::of(pace, &[&[0x40], &[0xC0, 0x3F], &[0x8F]]);
    let mut phases = (0..20).map(|step| Recording::at_phase(&wave, 500_000, step * 100_000));
    let recording = phases
        .find(|sampled| judge_sampled(Chip::HK1628, sampled).whole_frames == 1)
        .unwrap();
    let ran = crate::hil::Folder::with(recording.sr()).hil("check capture --chip hk1628");
    assert_eq!(ran.status, 3);
    for words in [
        "undecided[extra-bytes]",
        "to decide: sample at 24 MHz",
        "too slow",
    ] {
        assert!(
            ran.stdout.contains(words) && !ran.stdout.contains("dark"),
            "{}",
            ran.stdout
        );
    }
}

#[test]
fn a_blurred_data_command_leaves_the_next_write_in_doubt() {
    let mut wave = Wave::new(Pace { setup: 0, ..EASY }).frame(&[0x44]);
    wave.pace = EASY;
    let judgement = wave
        .frame(&[0xC0, 1, 2])
        .judge_with(Chip::HK1628, |options| {
            options.resolution = Time::from_ns(125)
        });
    assert_eq!(
        rules(&judgement, Severity::Undecided),
        ["setup", "extra-bytes"]
    );
}

/// A chip, legal traffic for it, and a pace that is legal or lies right on its limits.
fn legal() -> impl Strategy<Value = (Chip, Vec<Vec<u8>>, Pace)> {
    let margin = || prop_oneof![Just(0), 0..60i64, 0..2000i64];
    let parts = (
        prop::sample::select(Chip::ALL),
        prop::array::uniform16(any::<u8>()),
        prop::array::uniform6(margin()),
    );
    parts.prop_map(|(chip, data, margins)| {
        let limit = |rule| chip.limit(rule).map_or(1000, |limit| limit.as_ps() / 1000);
        let low = limit(Rule::PwClk) + margins[0];
        let high = limit(Rule::PwClk).max(1000 - low) + margins[1];
        let setup = (100 + margins[2]).min(low + high - 100);
        let pace = Pace {
            low,
            high,
            setup,
            clk_stb: 1000 + margins[3],
            pw_stb: 1000 + margins[4],
            wait: limit(Rule::Wait) + margins[5],
        };
        let mut frames = vec![
            vec![0x40],
            [&[0xC0], &data[..chip.ram_len()]].concat(),
            vec![0x88 | data[0] & 7],
        ];
        if chip.key_bytes() > 0 {
            frames.push([&[0x42], &data[..chip.key_bytes()]].concat());
        }
        (chip, frames, pace)
    })
}

fn wave(frames: &[Vec<u8>], pace: Pace) -> Wave {
    frames
        .iter()
        .fold(Wave::new(pace), |wave, bytes| wave.frame(bytes))
}

/// Samples at a random rate and phase, with every pulse lasting at least two samples.
fn verdicts(chip: Chip, wave: &Wave, (speed, phase): (f64, f64)) -> [Verdict; 3] {
    let lines = [
        |sample: &Sample| sample.levels.stb,
        |sample: &Sample| sample.levels.clk,
    ];
    let shortest = lines.iter().flat_map(|line| {
        let mut edges = wave.samples.clone();
        edges.dedup_by_key(|sample| line(sample));
        edges
            .windows(2)
            .map(|pair| (pair[1].at - pair[0].at).as_ps())
            .min()
    });
    let slowest = 2e12 / shortest.min().unwrap() as f64;
    let hertz = (slowest * (200e6 / slowest).powf(speed) / 1e3).ceil() as u64 * 1000;
    let recording = Recording::at_phase(wave, hertz, (phase * 1e12 / hertz as f64) as u64);
    [
        judge_sampled(chip, &recording),
        judge_file(chip, recording.logic2_csv()),
        judge_file(chip, recording.sigrok_vcd()),
    ]
    .map(|judgement| judgement.verdict)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1628), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_legal_waveform_never_fails((chip, frames, pace) in legal(), analyzer in (0.0..1.0, 0.0..1.0)) {
        let wave = wave(&frames, pace);
        prop_assert_eq!(wave.judge(chip).verdict, Verdict::Pass);
        let verdicts = verdicts(chip, &wave, analyzer);
        prop_assert!(!verdicts.contains(&Verdict::Fail), "{verdicts:?}");
    }

    #[test]
    fn a_legal_waveform_never_fails_however_slowly_it_is_sampled(
        (chip, frames, pace) in legal(),
        slower in prop_oneof![Just(0), 0..3000i64, 0..40_000i64],
        analyzers in prop::collection::vec((0.0..1.0, 0.0..1.0), 24),
    ) {
        // STB's pulses stay short, however slow the clock is.
        let pace = Pace { low: pace.low + slower, high: pace.high + slower * (slower % 2), ..pace };
        let fixed = [vec![if chip == Chip::FD620 { 0x40 } else { 0x44 }], vec![0xC1, frames[1][1]]];
        let mode = Vec::from_iter((chip == Chip::TM1616).then(|| vec![0x00]));
        let wave = wave(&[&mode, &frames[..], &fixed, &frames].concat(), pace);
        for (speed, phase) in analyzers {
            let hertz = (1e5 * 100f64.powf(speed)) as u64;
            let recording = Recording::at_phase(&wave, hertz, (phase * 1e12 / hertz as f64) as u64);
            let mut options = Options::default();
            (options.resolution, options.from_power_on) = (recording.period(), true);
            let (_, judgement) = judge(chip, &options, &recording.samples());
            prop_assert!(judgement.verdict != Verdict::Fail, "at {hertz} Hz: {:?}", judgement.groups[0]);
        }
    }

    #[test]
    fn an_illegal_waveform_never_passes(
        (chip, frames, pace) in legal(),
        fault in 0..12,
        short in prop_oneof![Just(1), 1..100i64],
        analyzer in (0.0..1.0, 0.0..1.0),
    ) {
        let under = |rule| chip.limit(rule).map_or(0, |limit| limit.as_ps() / 1000) - short;
        let retimed = |pace: Pace| wave(&frames, Pace { setup: pace.setup.min(pace.low + pace.high - 1), ..pace });
        let wave = match fault {
            0 => retimed(Pace { low: under(Rule::PwClk), ..pace }),
            1 => retimed(Pace { high: under(Rule::PwClk), ..pace }),
            2 => retimed(Pace { low: 500, high: 500 - short, ..pace }),
            3 => retimed(Pace { setup: under(Rule::Setup), ..pace }),
            4 => retimed(Pace { setup: pace.low + pace.high - under(Rule::Hold), ..pace }),
            5 => retimed(Pace { clk_stb: under(Rule::ClkStb), ..pace }),
            6 => retimed(Pace { pw_stb: under(Rule::PwStb), ..pace }),
            7 if chip.key_bytes() > 0 => retimed(Pace { wait: under(Rule::Wait), ..pace }),
            8 => retimed(pace).bits(&[0x8F], 2 + short as usize % 6),
            9 => retimed(pace).frame(&[0x8F, 0x40]),
            10 => retimed(pace).frame(&[0xCF, 1, 2]),
            _ => retimed(pace).frame(&[0x48]),
        };
        prop_assert_eq!(wave.judge(chip).verdict, Verdict::Fail);
        let verdicts = verdicts(chip, &wave, analyzer);
        prop_assert!(!verdicts.contains(&Verdict::Pass), "{verdicts:?}");
    }
}
