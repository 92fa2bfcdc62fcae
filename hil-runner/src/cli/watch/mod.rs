//! `hil watch`: draws a panel live, or prints what it shows as it changes.

mod screen;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use super::output::{print, remark};
use super::{Error, Outcome, images, pins, subject};
use crate::assess::follower::Moment;
use crate::bench::{Appliance, SimulatedBench};
use crate::bus::Rule;
use crate::config::{Product, Script, SnifferKind, SnifferSettings};
use crate::debug::Crash;
use crate::report::{json, watch};
use crate::run::watch::LiveBench;
use crate::sniffer::port;
use crate::system::interrupt;
use screen::{BETWEEN_FRAMES, Screen, Touch};

const EXAMPLES: &str = "\
Examples:
  hil watch oven.toml                         a script's firmware, emulated; type to press its keys
  hil watch --port /dev/ttyACM0 --panel panel.toml
  hil watch --port --panel led-and-key --format json >> panel.log

After q, the exit status is the verdict: 0 pass, 1 fail, 3 undecided.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["script", "port"]))]
#[command(mut_arg("stb", |pin| pin.help("The sniffer's GPIO for STB")))]
pub(super) struct Args {
    /// A script, whose firmware runs on the simulated bench. Its tests are not played
    #[arg(conflicts_with = "pins")]
    script: Option<PathBuf>,
    /// An ELF or UF2 file to run in place of the script's
    #[arg(long, value_name = "FILE", conflicts_with = "port")]
    firmware: Option<PathBuf>,
    /// Follow an appliance through the Pico sniffer on this serial port, or the only one on USB
    #[arg(long, requires = "subject")]
    port: Option<Option<String>>,
    #[command(flatten)]
    subject: subject::Args,
    /// Make a rule's findings warnings; repeat it, or separate rules with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// Draw the panel, or print a line of JSON for each new picture or key press
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,
    #[command(flatten)]
    pins: pins::Args,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(super) fn run(args: &Args) -> Result<Outcome, Error> {
    if args.format == Format::Text {
        Screen::require_terminal()?;
    }
    match (&args.script, args.subject.panel(true)) {
        (Some(path), panel) => {
            let script = Script::load(path).map_err(Error::usage)?;
            let panel = panel.unwrap_or(script.panel.clone());
            let (config, chip) = images::bench_of(&script, &script.bench)?;
            if panel.chip() != chip.model {
                let (given, own) = (panel.chip(), chip.model);
                return Err(Error::usage(format!(
                    "the script's bench has the {own}, and not the {given}; change its `panel`"
                )));
            }
            let image = images::load(
                &script,
                images::firmware_of(&script, args.firmware.as_deref())?,
                config,
            )?;
            let mut allowed = script
                .tests
                .first()
                .unwrap_or(&script.common)
                .allowed
                .clone();
            allowed.retain(|rule| script.tests.iter().all(|own| own.allowed.contains(rule)));
            allowed.extend(&args.allow);
            let open =
                || Ok(Box::new(SimulatedBench::start(config, &script.product, &image)?) as _);
            follow(
                args,
                LiveBench::open(config.describe(), &open, panel, &script.product, allowed)?,
            )
        }
        (None, Some(panel)) => {
            let settings = SnifferSettings {
                port: args.port.clone().flatten(),
                ..SnifferSettings::default()
            };
            let pins = args.pins.checked_for(SnifferKind::Pico)?;
            let name = port::find(&settings)?;
            let product = Product::default();
            let open = || Ok(Box::new(Appliance::open(&settings, pins)?) as _);
            follow(
                args,
                LiveBench::open(name, &open, panel, &product, args.allow.clone())?,
            )
        }
        (None, None) => Err(Error::usage("give --panel or --chip with --port")),
    }
}

fn follow(args: &Args, mut live: LiveBench) -> Result<Outcome, Error> {
    interrupt::watch();
    let crash = match args.format {
        Format::Text => draw(&mut live)?,
        Format::Json => log(&mut live)?,
    };
    let source = live.status().source;
    let ending = live.watch.finish()?;
    let (text, outcome) = match crash {
        None => (watch::ending(&ending), ending.verdict().into()),
        Some(Crash { title, calls, .. }) => {
            let last = ending.picture;
            (
                format!("error: {title}\n{calls}\nthe last picture: {last}\n"),
                Outcome::Failed,
            )
        }
    };
    let text = format!("watched on {source}\n\n{text}");
    match args.format {
        Format::Text => print(&text)?,
        Format::Json => remark(&text),
    }
    Ok(outcome)
}

/// Also says why the firmware has stopped, if it has.
fn draw(live: &mut LiveBench) -> Result<Option<Crash>, Error> {
    let mut shown = (Instant::now(), live.status());
    let mut screen = Screen::open(live.watch.view(), shown.1.clone())?;
    while screen.is_open() {
        for touch in screen.touches.try_iter() {
            match touch {
                Touch::Tap(key) => live.keyboard.tap(key),
                Touch::Hold(key) => live.keyboard.hold(key),
                Touch::Choose(is_next) => live.signals.choose(is_next),
                Touch::Nudge(is_up) => live.signals.nudge(is_up),
            }
        }
        if let Err(crash) = live.step() {
            return screen.close().map(|()| Some(crash));
        }
        live.signals.news.clear();
        let (has_news, status) = (!live.watch.take_news().is_empty(), live.status());
        if has_news || status != shown.1 || shown.0.elapsed() >= BETWEEN_FRAMES {
            screen.show(live.watch.view(), status.clone());
            shown = (Instant::now(), status);
        }
    }
    screen.close().map(|()| None)
}

/// Ends at a signal, or once the reader has gone. Trouble goes to standard error.
fn log(live: &mut LiveBench) -> Result<Option<Crash>, Error> {
    let mut trouble = None;
    while !interrupt::requested() {
        let crash = live.step().err();
        let outputs = live.signals.news.drain(..);
        let outputs =
            outputs.map(|(at, number, reading)| (at, Moment::Output(number as u8, reading)));
        for (at, moment) in live.watch.take_news().into_iter().chain(outputs) {
            let view = live.watch.view();
            let line =
                json::moment_line(&view.panel, live.signals.product, at, moment, view.now - at);
            let mut out = io::stdout().lock();
            match out.write_all(line.as_bytes()).and_then(|()| out.flush()) {
                Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => return Ok(crash),
                Err(cause) => {
                    return Err(Error::usage(format!("cannot write the output: {cause}")));
                }
                Ok(()) => {}
            }
        }
        if crash.is_some() {
            return Ok(crash);
        }
        let status = live.status();
        if status.trouble != trouble {
            let back = format!("following {} again", status.source);
            remark(&format!(
                "note: {}\n",
                status.trouble.as_ref().unwrap_or(&back)
            ));
            trouble = status.trouble;
        }
    }
    Ok(None)
}
