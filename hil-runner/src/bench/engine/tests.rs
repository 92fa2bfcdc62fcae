use std::fs;
use std::path::Path;
use std::process::Command;

use rstest::rstest;
use tempfile::TempDir;

use super::protocol::{Message, VERSION, news, state};
use crate::assess::wave::Wave;
use crate::bench::{Bench, Event, SimulatedBench, Stimulus};
use crate::bus::{Chip, Time};
use crate::config::Script;
use crate::firmware::{Image, Launch};
use crate::formats;

fn script(lines: &str) -> Script {
    Script::parse(&format!("version = 1\nmcu = 'host'\n{lines}")).unwrap()
}

fn image(folder: &TempDir, program: &Path, argument: &Path) -> Image {
    let path = folder.path().join("it.hex");
    fs::write(&path, ":0100000000FF\n:00000001FF\n").unwrap();
    let mut image = Image::read_program(&path, false).unwrap();
    image.launch = Some(Launch {
        program: program.into(),
        arguments: vec![argument.into()],
        ..Launch::default()
    });
    image
}

fn hello() -> Message<'static> {
    Message::new(news::HELLO, 0, VERSION)
}

/// The events of a millisecond, with an engine that says this and ends.
fn events_of(messages: &[Message]) -> Vec<Event> {
    let folder = TempDir::new().unwrap();
    let answer = folder.path().join("answer");
    let mut bytes = Vec::new();
    messages
        .iter()
        .for_each(|message| message.write(&mut bytes));
    fs::write(&answer, bytes).unwrap();
    let image = image(&folder, Path::new("cat"), &answer);
    // Pin 70 cannot have the wire of its low six bits, and pin 200 cannot have the first.
    let script =
        script("chip = 'tm1638'\npins = { stb = 70, clk = 6, dio = 0 }\noutputs.fan.pin = 200");
    let mut bench = SimulatedBench::start(&script.bench, &script.product, &image).unwrap();
    let mut events = Vec::new();
    bench.run_until(Time::from_us(1000), &mut events).unwrap();
    events
}

#[test]
fn pins_of_any_number_reach_the_bus_and_the_outputs_at_their_times() {
    let pin = |pin, state, at| Message::new(news::PIN, pin, state).at(at);
    let pulses = [500_u64, 100].map(u64::to_le_bytes);
    let events = events_of(&[
        hello(),
        pin(70, state::LOW, 10),
        pin(6, state::LOW, 20),
        pin(0, state::LOW, 20),
        pin(200, state::HIGH, 30),
        Message::new(news::PULSES, 200, 0)
            .at(40)
            .with(pulses.as_flattened()),
        pin(200, state::OPEN, 50),
        Message::new(news::DONE, 0, 0).at(1_000_000),
    ]);
    let mut samples = Vec::new();
    let mut waves = Vec::new();
    for event in events {
        match event {
            Event::Bus(formats::Event::Sample(it)) => {
                samples.push((
                    it.at.as_ps() / 1000,
                    it.levels.stb,
                    it.levels.clk,
                    it.levels.dio,
                ));
            }
            Event::Output(at, 200, wave) => waves.push((at.as_ps() / 1000, wave)),
            other => panic!("{other:?}"),
        }
    }
    assert_eq!(
        samples,
        [
            (0, true, true, true),
            (10, false, true, true),
            (20, false, false, false)
        ]
    );
    let pulses = Wave::Pulses {
        period: Time::from_ns(500),
        high: Time::from_ns(100),
    };
    assert_eq!(
        waves,
        [(30, Wave::Level(true)), (40, pulses), (50, Wave::Open)]
    );
}

static ZEROS: [u8; 2 << 20] = [0; _];

#[rstest]
#[case(vec![], "the engine cat has ended (exit status: 0)")]
#[case(vec![Message::new(news::HELLO, 0, VERSION + 1)], "does not speak version 1")]
#[case(vec![hello(), Message::new(news::DONE, 0, 0).at(u64::MAX)], "out of order")]
#[case(vec![hello().at(9), Message::new(news::DONE, 0, 0).at(8)], "out of order")]
#[case(vec![hello(), Message::new(news::TEXT, 0, 0).with(&ZEROS)], "flooded the log")]
#[case([vec![hello()], vec![Message::new(b'?', 0, 0).with(&ZEROS); 9]].concat(), "let no time pass")]
#[case(vec![hello(), Message::new(news::CRASH, 0, 0).with(b"aborted,"), Message::new(news::DONE, 0, 0)], "the firmware aborted")]
fn an_engine_that_fails_ends_the_run_with_the_cause(
    #[case] messages: Vec<Message<'static>>,
    #[case] words: &str,
) {
    let events = events_of(&messages);
    let crash = events.iter().find_map(|event| match event {
        Event::Crash(_, crash) => Some(&crash.title),
        _ => None,
    });
    assert!(
        crash.is_some_and(|title| title.contains(words) && !title.ends_with(',')),
        "{crash:?}"
    );
}

/// The firmware reads the engine's stand-in, and the capture has the answers of the chip in `wires`.
#[test]
#[ignore = "needs a C compiler"]
fn the_firmware_reads_what_the_capture_shows() {
    let folder = TempDir::new().unwrap();
    let program = folder.path().join("engine");
    let common = Path::new(env!("CARGO_MANIFEST_DIR")).join("engines/common");
    let built = Command::new("cc")
        .current_dir(common)
        .args(["-Wall", "-Wextra", "-Werror", "-I."])
        .args(["insight.c", "life.c", "link.c", "parts.c", "wires.c"])
        .args(["../../src/bench/engine/random_host.c", "-o"])
        .arg(&program)
        .status();
    assert!(built.unwrap().success());

    let mut random = fastrand::Rng::with_seed(1623);
    for &chip in Chip::ALL.iter().filter(|chip| chip.key_bytes() > 0) {
        for (is_strict, wires) in [(false, "3"), (true, "3"), (true, "4")] {
            let dout = if wires == "4" { ", dout = 3" } else { "" };
            let script = script(&format!(
                "chip = '{}'\nstrict-chip = {is_strict}\ndio-rise = '{}ns'\npins = {{ stb = 70, clk = 1, dio = 2{dout} }}",
                chip.name(),
                random.u32(1..900)
            ));
            let image = image(&folder, &program, Path::new(wires));
            let mut bench = SimulatedBench::start(&script.bench, &script.product, &image).unwrap();
            let mut events = Vec::new();
            for _ in 0..200 {
                let keys = Vec::from_iter(chip.keys().filter(|_| random.bool()));
                let stimulus = match random.u8(..20) {
                    0 => Stimulus::Reset,
                    1 => Stimulus::BrownOut,
                    2..8 => Stimulus::Press(keys, Time::from_us(random.i64(0..40_000))),
                    _ => Stimulus::Keys(keys),
                };
                // The firmware must not be in a frame when the chip forgets it.
                let mut end = bench.now() + Time::from_us(random.i64(1..50_000));
                while bench.now() < end || stimulus == Stimulus::BrownOut && is_in_a_frame(&events)
                {
                    end = end.max(bench.now() + Time::from_us(1));
                    let mut more = Vec::new();
                    bench.run_until(end, &mut more).unwrap();
                    events.extend(more);
                }
                bench.apply(&stimulus).unwrap();
            }
            // An edge that comes at the very time of a read is told after it.
            events.sort_by_key(|event| match event {
                Event::Bus(formats::Event::Sample(sample)) => (sample.at, false),
                Event::Text(at, ..) => (*at, true),
                _ => (Time::ZERO, false),
            });
            let mut dio = true;
            let mut counts = [0; 2];
            for event in events {
                match event {
                    Event::Bus(formats::Event::Sample(sample)) => dio = sample.levels.dio,
                    Event::Text(at, _, read) => {
                        assert_eq!(
                            read,
                            [u8::from(dio)],
                            "{chip}, strict: {is_strict}, at {at}"
                        );
                        counts[usize::from(dio)] += 1;
                    }
                    Event::Crash(_, crash) => panic!("{crash:?}"),
                    _ => {}
                }
            }
            assert!(
                counts.iter().all(|&count| count > 500),
                "{chip}: {counts:?}"
            );
        }
    }
}

fn is_in_a_frame(events: &[Event]) -> bool {
    let stb = events.iter().rev().find_map(|event| match event {
        Event::Bus(formats::Event::Sample(sample)) => Some(sample.levels.stb),
        _ => None,
    });
    stb == Some(false)
}
