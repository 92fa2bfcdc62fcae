//! `hil capture`: records a running appliance with the sniffer alone.

use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use super::output::print;
use super::{Error, Status};
use crate::bus::Sample;
use crate::capture::file::{Origin, SampleRate, write_vcd};
use crate::capture::{self, LINE_NAMES, Probes, sump};
use crate::rig::config::{Sniffer, SnifferKind};
use crate::rig::hardware;
use crate::{interrupt, report};

/// A recording is held in memory until it is whole. A busy bus fills about 1 GiB in this time.
const LONGEST: Duration = Duration::from_secs(600);

const EXAMPLES: &str = "\
Examples:
  hil capture --for 2s -o oven.vcd
  hil capture --sump --port /dev/ttyACM0 --stb 0 --clk 1 --dio 2 --for 10s -o oven.vcd";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The sniffer's serial port [default: the one Pico sniffer on USB]
    #[arg(long, required_if_eq("sump", "true"))]
    port: Option<String>,
    /// How long to record, up to 10min. A SUMP analyzer waits this long for STB to fall
    #[arg(long = "for", value_name = "TIME", value_parser = humantime::parse_duration)]
    duration: Duration,
    /// The VCD file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The sniffer's GPIO for STB, or the analyzer's channel
    #[arg(long, value_name = "PIN", default_value_t = 5)]
    stb: u8,
    /// The same for CLK
    #[arg(long, value_name = "PIN", default_value_t = 2)]
    clk: u8,
    /// The same for DIO or DIN
    #[arg(long, value_name = "PIN", default_value_t = 4)]
    dio: u8,
    /// The same for DOUT, where it is a line of its own
    #[arg(long, value_name = "PIN")]
    dout: Option<u8>,
    #[command(flatten)]
    analyzer: SumpArgs,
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
    order: Option<sump::Order>,
    /// Whether it swaps each pair of samples, for a device that hil does not know
    #[arg(long, value_name = "BOOL", requires = "sump")]
    swap_pairs: Option<bool>,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    let SumpArgs {
        sump,
        baud,
        sample_rate,
        true_rate,
        order,
        swap_pairs,
    } = args.analyzer;
    let kind = if sump {
        SnifferKind::Sump
    } else {
        SnifferKind::Pico
    };
    let port = args.port.clone();
    let settings = Sniffer {
        kind,
        port,
        baud,
        sample_rate,
        true_rate,
        order,
        swap_pairs,
        ..Sniffer::default()
    };
    let probes: Probes = [Some(args.stb), Some(args.clk), Some(args.dio), args.dout];
    let named = probes
        .into_iter()
        .zip(LINE_NAMES)
        .filter_map(|(pin, name)| Some((pin?, name.into())));
    kind.validate_pins(named.collect()).map_err(Error::usage)?;
    if args.duration.is_zero() || args.duration > LONGEST {
        return Err(Error::usage("`--for` takes a time up to 10min, such as 2s"));
    }

    let mut analyzer = capture::connect(hardware::open_sniffer(&settings)?, &settings)?;
    interrupt::watch();
    analyzer.start(probes)?;
    let started = Instant::now();
    // Ctrl-C ends the recording early, and keeps it.
    while started.elapsed() < args.duration && !interrupt::requested() && !analyzer.poll()? {
        thread::sleep(Duration::from_micros(200));
    }
    let mut recording = analyzer.finish()?;
    recording.release_din_in_reads();

    let mut samples = recording.samples();
    let (changes, Some(&last)) = (
        samples.len().saturating_sub(1),
        samples.get(1).and(samples.last()),
    ) else {
        let Args { stb, clk, dio, .. } = args;
        return Err(Error::new(
            Status::Rig,
            format!(
                "no line changed, so nothing was written; check the ground, and that STB, CLK and DIO are on pins {stb}, {clk} and {dio}"
            ),
        ));
    };
    samples.push(Sample {
        at: recording.end.max(last.at),
        ..last
    });
    let origin = Origin {
        source: format!("hil capture with: {}", analyzer.describe()),
        scenario_dio_rise: None,
    };
    let written = report::write_file(&args.output, |file| {
        write_vcd(file, &samples, recording.resolution, &origin)
    });
    written.map_err(Error::usage)?;
    let path = args.output.display();
    print(&format!(
        "{}\nwrote {changes} changes over {} to {path}\nnext: hil check {path} --chip CHIP\n",
        analyzer.describe(),
        recording.end
    ))?;
    Ok(Status::Pass)
}
