//! `hil watch`: draws a panel live, or prints what it shows as it changes.

mod record;
mod screen;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use super::output::{print, remark};
use super::{Error, Outcome, images, pins, subject};
use crate::bench::{Appliance, SimulatedBench};
use crate::bus::Rule;
use crate::config::{Product, Script, SnifferKind, SnifferSettings};
use crate::debug::Crash;
use crate::report::json;
use crate::report::watch::{self, LOG_LINES};
use crate::run::watch::{LiveBench, News};
use crate::sniffer::port;
use crate::system::interrupt;
use record::Recorder;
use screen::{BETWEEN_FRAMES, Screen, Touch};

const EXAMPLES: &str = "\
Examples:
  hil watch oven.toml                         a script's firmware, emulated; type to press its keys
  hil watch oven.toml --record starts         the same, and add what you do and see as a test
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
    /// An image or a sketch to run in place of the script's
    #[arg(long, value_name = "FILE", conflicts_with = "port")]
    firmware: Option<PathBuf>,
    /// On quitting, add what you did and saw to the script, as a test of this name
    #[arg(long, value_name = "NAME", conflicts_with_all = ["port", "subject"])]
    record: Option<String>,
    /// Follow an appliance through the Pico sniffer on this serial port, or the only one on USB
    #[arg(long, requires = "subject")]
    port: Option<Option<String>>,
    #[command(flatten)]
    subject: subject::Args,
    /// Make a rule's findings warnings; repeat it, or separate rules with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// Draw the panel, or print a line of JSON for each picture, press, output and line of the log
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
            let (name, product) = (config.describe(), &script.product);
            let mut live = LiveBench::open(name, &open, panel, product, allowed.clone())?;
            let recorder = args.record.as_deref().map(|name| Recorder {
                script: &script,
                image: &image,
                firmware: args.firmware.as_deref(),
                name,
                allowed: &allowed,
            });
            if let Some(recorder) = &recorder {
                live.record(&script, recorder.prepare()?);
            }
            follow(args, live, recorder)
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
                None,
            )
        }
        (None, None) => Err(Error::usage("give --panel or --chip with --port")),
    }
}

fn follow(args: &Args, mut live: LiveBench, recorder: Option<Recorder>) -> Result<Outcome, Error> {
    interrupt::watch();
    let followed = match args.format {
        Format::Text => draw(&mut live),
        Format::Json => log(&mut live),
    };
    let followed = followed.map(|crash| crash.or_else(|| live.see_the_take_out().err()));
    let take = live.onlooker.take.take();
    let verdict = followed.and_then(|crash| conclude(args, live, crash));
    // A recording outlives the terminal.
    let saved = recorder.zip(take).map(|(it, take)| it.save(&take));
    match saved.transpose()? {
        Some(Outcome::Failed) => verdict.and(Ok(Outcome::Failed)),
        _ => verdict,
    }
}

fn conclude(args: &Args, live: LiveBench, crash: Option<Crash>) -> Result<Outcome, Error> {
    let source = live.status().source;
    let log = watch::log_ending(&live.onlooker.log.tail(LOG_LINES));
    let gap = if log.is_empty() { "" } else { "\n" };
    let ending = live.onlooker.watch.finish()?;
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
    match args.format {
        Format::Text => print(&format!("watched on {source}\n\n{log}{gap}{text}"))?,
        Format::Json => remark(&format!("watched on {source}\n\n{text}")),
    }
    Ok(outcome)
}

/// Also says why the firmware has stopped, if it has.
fn draw(live: &mut LiveBench) -> Result<Option<Crash>, Error> {
    let mut shown = (Instant::now(), live.status());
    let mut screen = Screen::open(live.onlooker.watch.view(), shown.1.clone())?;
    loop {
        // What was typed just before `q` counts too.
        let is_open = screen.is_open();
        for touch in screen.touches.try_iter() {
            match touch {
                Touch::Tap(key) => live.keyboard.tap(key),
                Touch::Hold(key) => live.keyboard.hold(key),
                Touch::Choose(is_next) => live.signals.choose(is_next),
                Touch::Nudge(is_up) => live.signals.nudge(is_up),
            }
        }
        if !is_open {
            return screen.close().map(|()| None);
        } else if let Err(crash) = live.step() {
            return screen.close().map(|()| Some(crash));
        }
        let has_news = !std::mem::take(&mut live.onlooker.news).is_empty();
        let status = live.status();
        if has_news || status != shown.1 || shown.0.elapsed() >= BETWEEN_FRAMES {
            screen.show(live.onlooker.watch.view(), status.clone());
            shown = (Instant::now(), status);
        }
    }
}

/// Ends at a signal, or once the reader has gone. Trouble goes to standard error.
fn log(live: &mut LiveBench) -> Result<Option<Crash>, Error> {
    let mut trouble = None;
    loop {
        let crash = live.step().err();
        let is_over = crash.is_some() || interrupt::requested();
        if is_over {
            let now = live.onlooker.watch.view().now;
            live.onlooker.finish(now);
        }
        for (at, news) in std::mem::take(&mut live.onlooker.news) {
            let view = live.onlooker.watch.view();
            let line = match news {
                News::Moment(it) => {
                    json::moment_line(&view.panel, live.signals.product, at, it, view.now - at)
                }
                News::Line(text) => json::log_line(at, &text, view.now - at),
            };
            let mut out = io::stdout().lock();
            match out.write_all(line.as_bytes()).and_then(|()| out.flush()) {
                Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => return Ok(crash),
                Err(cause) => {
                    return Err(Error::usage(format!("cannot write the output: {cause}")));
                }
                Ok(()) => {}
            }
        }
        if is_over {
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
}
