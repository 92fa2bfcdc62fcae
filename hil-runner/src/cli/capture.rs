//! `hil capture`: records a running appliance with the sniffer alone.

use std::io;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use super::output::{print, print_error};
use super::{Error, Outcome, pins};
use crate::bus::Time;
use crate::config::{Pins, SampleOrder, SnifferKind, SnifferSettings};
use crate::error::RigFault;
use crate::formats::VcdWriter;
use crate::formats::{Origin, SampleRate};
use crate::sniffer::capture_file::{CaptureFile, Kept};
use crate::sniffer::pico::PicoSniffer;
use crate::sniffer::{self, Seen, Sniffer, port};
use crate::system::{files, interrupt};

/// A bus that never pauses fills about 6 GB of disk in this time.
const LONGEST: Duration = Duration::from_secs(600);

const EXAMPLES: &str = "\
Examples:
  hil capture --for 2s -o oven.vcd
  hil capture --sump --port /dev/ttyACM0 --stb 0 --clk 1 --dio 2 --for 10s -o oven.vcd";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The sniffer's serial port [default: the one Pico sniffer on USB]
    #[arg(long, required_if_eq("sump", "true"))]
    port: Option<String>,
    /// How long to record, up to 10min. A SUMP analyzer waits this long for STB to fall
    #[arg(long = "for", value_name = "TIME", value_parser = crate::formats::parse_duration)]
    duration: Duration,
    /// The VCD file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    pins: pins::Args,
    #[command(flatten)]
    sump: SumpArgs,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "SUMP analyzers")]
struct SumpArgs {
    /// The port is a SUMP analyzer, and not the Pico sniffer
    #[arg(long)]
    sump: bool,
    /// The port's speed [default: 115200]
    #[arg(long, requires = "sump")]
    baud: Option<u32>,
    /// The rate to ask for [default: 25MHz, or the device's fastest]
    #[arg(long, value_name = "RATE", requires = "sump")]
    sample_rate: Option<SampleRate>,
    /// The rate that it really samples at, as `hil doctor` measures it
    #[arg(long, value_name = "RATE", requires = "sump")]
    true_rate: Option<SampleRate>,
    /// The order of its samples, for a device that hil does not know
    #[arg(long, requires = "sump")]
    order: Option<SampleOrder>,
    /// Whether it swaps each pair of samples, for a device that hil does not know
    #[arg(long, value_name = "BOOL", requires = "sump")]
    swap_pairs: Option<bool>,
}

pub(super) fn run(args: &Args) -> Result<Outcome, Error> {
    let sump = &args.sump;
    let settings = SnifferSettings {
        kind: if sump.sump {
            SnifferKind::Sump
        } else {
            SnifferKind::Pico
        },
        port: args.port.clone(),
        baud: sump.baud,
        sample_rate: sump.sample_rate,
        true_rate: sump.true_rate,
        order: sump.order,
        swap_pairs: sump.swap_pairs,
        ..SnifferSettings::default()
    };
    let pins = args.pins.checked_for(settings.kind)?;
    if args.duration.is_zero() || args.duration > LONGEST {
        return Err(Error::usage("`--for` takes a time up to 10min, such as 2s"));
    }

    let port = port::open(&settings)?;
    interrupt::watch();
    let captured = match settings.kind {
        SnifferKind::Pico => follow(args, pins, PicoSniffer::connect(port)?),
        SnifferKind::Sump => upload(args, pins, &mut *sniffer::connect(port, &settings)?),
    };
    captured.inspect_err(|fault| {
        // The process then dies of the signal, before errors are printed.
        if interrupt::requested() {
            print_error(&format!("{fault}; nothing was written"));
        }
    })
}

/// Ctrl-C ends the recording early, and keeps it.
fn follow(args: &Args, pins: Pins, mut sniffer: PicoSniffer) -> Result<Outcome, Error> {
    sniffer.start(pins)?;
    let started = Instant::now();
    let tick = sniffer.resolution();
    save(args, &sniffer.describe(), &[tick], tick, |file| {
        loop {
            let is_over = started.elapsed() >= args.duration || interrupt::requested();
            let end = sniffer.drain(&mut |seen| file.push(seen))?;
            if is_over || file.has_failed() {
                return Ok(end);
            }
            thread::sleep(Duration::from_millis(5));
        }
    })
}

/// Part of an analyzer's upload is of no use.
fn upload(args: &Args, pins: Pins, analyzer: &mut dyn Sniffer) -> Result<Outcome, Error> {
    analyzer.start(pins)?;
    let started = Instant::now();
    while started.elapsed() < args.duration && !interrupt::requested() && !analyzer.poll()? {
        thread::sleep(Duration::from_micros(200));
    }
    let recording = analyzer.finish()?;
    let (name, changes) = (analyzer.describe(), recording.changes.iter());
    let times = Vec::from_iter(changes.clone().map(|&(at, _)| at).chain([recording.end]));
    save(args, &name, &times, recording.resolution, |file| {
        changes.for_each(|&(at, levels)| file.push(Seen::Levels(at, levels)));
        Ok(recording.end)
    })
}

/// Keeps what `record` has pushed, even if that then fails.
fn save(
    args: &Args,
    sniffer: &str,
    steps: &[Time],
    resolution: Time,
    record: impl FnOnce(&mut CaptureFile<VcdWriter>) -> Result<Time, RigFault>,
) -> Result<Outcome, Error> {
    let origin = Origin {
        source: format!("hil capture with: {sniffer}"),
        scenario_dio_rise: None,
    };
    let (mut fault, mut is_empty, mut kept) = (None, false, Kept::default());
    let written = files::write(&args.output, |out| {
        let vcd = VcdWriter::new(out, steps.iter().copied(), resolution, &origin)?;
        let mut file = CaptureFile::new(vcd, resolution, args.pins.dout.is_some());
        let end = record(&mut file).map_err(|cause| fault = Some(cause));
        kept = file.finish(end.unwrap_or_default())?;
        file.sink.finish(Some(kept.end))?;
        is_empty = kept.changes == 0;
        match is_empty {
            true => Err(io::ErrorKind::UnexpectedEof.into()),
            false => Ok(()),
        }
    });
    if is_empty {
        let pins::Args { stb, clk, dio, .. } = args.pins;
        let cause = match kept.gaps {
            0 => format!(
                "no line changed, so nothing was written; check the ground, and that STB, CLK and DIO are on pins {stb}, {clk} and {dio}"
            ),
            _ => "the lines change too fast for the sniffer to keep a whole frame, so nothing was written; check them for noise".into(),
        };
        return Err(fault.unwrap_or(RigFault::new(cause)).into());
    }
    written.map_err(Error::usage)?;

    let (Kept { changes, end, .. }, path) = (kept, args.output.display());
    let Kept { gaps, missing, .. } = kept;
    print(&format!(
        "{sniffer}\nwrote {changes} changes over {end} to {path}\n"
    ))?;
    if gaps > 0 {
        let percent = 100.0 * missing.as_ns_f64() / end.as_ns_f64();
        print(&format!(
            "the bus outran the sniffer, so {missing} ({percent:.1} %) is missing, in {gaps} gap{}; the frames between are whole\n",
            if gaps == 1 { "" } else { "s" }
        ))?;
    }
    print(&format!("next: hil check {path} --chip CHIP\n"))?;
    match (fault, gaps) {
        (Some(fault), _) => {
            print_error(&format!("{fault}\nthe recording ended early"));
            Ok(Outcome::RigFault)
        }
        (None, 0) => Ok(Outcome::Passed),
        (None, _) => Ok(Outcome::Undecided),
    }
}
