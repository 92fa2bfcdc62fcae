//! `hil doctor`: checks a bench from the toolchain outwards, and stops at the first thing wrong.

use std::fmt::Display;
use std::thread;
use std::time::{Duration, Instant};

use super::output::print;
use super::{Error, RigChoice, Status};
use crate::bus::Chip;
use crate::firmware::{self, Firmware, TARGET};
use crate::rig::config::{Config, Fitted};
use crate::rig::{self, lock};
use crate::run::{Session, look, selection};
use crate::target::{self, Target};
use crate::{capture, interrupt};

const EXAMPLES: &str = "\
Examples:
  hil doctor --rig bench.toml
  hil doctor --rig bench.toml --chip hk1628 --look

It replaces the target's firmware, if that is an RP2040.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    rig: RigChoice,
    /// Check only this chip; repeat for more
    #[arg(long = "chip", value_name = "CHIP")]
    chips: Vec<Chip>,
    /// Then step through each chip's modes, beside the picture that the LEDs should show
    #[arg(long)]
    look: bool,
    /// How long each picture stays
    #[arg(long, value_name = "TIME", default_value = "5s", requires = "look", value_parser = humantime::parse_duration)]
    step: Duration,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    let config = args.rig.load()?;
    let chips = selection::chips(&config, &args.chips).map_err(Error::usage)?;
    interrupt::watch();
    print(&format!("rig: {}\n", config.describe()))?;
    if args.rig.rig.is_none() {
        print("note: this is the built-in rig; `--rig FILE` checks yours\n")?;
    }
    let outcome = examine(args, &config, &chips);
    let result = match &outcome {
        Ok(Status::Pass) => "nothing is wrong with",
        Ok(_) if !config.target.is_rp2040() => "the wires and chips are unchecked on",
        Ok(_) => "with no sniffer, the wires are unchecked on",
        Err(_) => "something is wrong with",
    };
    let status = outcome.unwrap_or_else(|error| error.report());
    print(&format!("doctor: {result} {}\n", config.describe()))?;
    Ok(status)
}

/// Prints one line for a check. A failure's cause and fix follow it as the error.
fn step<T>(
    name: &str,
    outcome: Result<T, impl Display>,
    found: impl FnOnce(&T) -> String,
) -> Result<T, Error> {
    match outcome {
        Ok(value) => print(&format!("ok       {name}: {}\n", found(&value))).map(|()| value),
        Err(cause) => print(&format!("FAILED   {name}\n")).and(Err(Error::new(Status::Rig, cause))),
    }
}

fn examine(args: &Args, config: &Config, chips: &[&Fitted]) -> Result<Status, Error> {
    let firmware = match firmware::checkout_here() {
        Some(_) => step("toolchain", Firmware::for_the_bench(), |firmware| {
            format!("{} builds for {TARGET}", firmware.compiler)
        })?,
        None => Firmware::carried().map_err(Error::usage)?,
    };
    let _lock = lock::acquire(config)?;
    let mut rig = rig::open(config, &firmware);
    let probe = step("probe", rig.probe(), |probe| probe.get_name())?;

    let attached = target::attach(probe, config);
    if !config.target.is_rp2040() {
        step("target", attached, |session| {
            format!("{}, attached", session.target().name)
        })?;
        if let Some(sniffer) = &config.sniffer {
            let analyzer = rig
                .port(sniffer)
                .and_then(|port| capture::connect(port, sniffer));
            step("sniffer", analyzer, |analyzer| analyzer.describe())?;
        }
        print("skipped  wires, chips and clock: those checks run only on an RP2040\n")?;
        return Ok(Status::Undecided);
    }
    let target = attached.and_then(|session| Target::flash(session, &firmware.target));
    let booted = target.and_then(|target| {
        let mut session = Session {
            config,
            firmware: &firmware,
            target,
            analyzer: None,
        };
        session.send(chips[0], &[]).map(|()| session)
    });
    let mut session = step("target", booted, |_| {
        "an RP2040, flashed and running".into()
    })?;

    let connected = session.connect_sniffer(&mut *rig);
    let sniffer = connected.map(|()| {
        session
            .analyzer
            .as_ref()
            .map(|analyzer| analyzer.describe())
    });
    let watched = match sniffer.transpose() {
        Some(sniffer) => step("sniffer", sniffer, String::clone).map(|_| true)?,
        None => print("skipped  sniffer, wires and clock: the rig file has no [sniffer]\n")
            .map(|()| false)?,
    };
    for chip in chips.iter().filter(|_| watched) {
        let name = format!("{} wires", chip.model);
        step(&name, session.check_wires(chip), |()| {
            "each one toggled and seen".into()
        })?;
    }
    for chip in chips {
        match chip.model.key_bytes() {
            0 => print(&format!(
                "skipped  {}: it has no output, so only `--look` shows that it is there\n",
                chip.model
            ))?,
            _ => step(&chip.model.to_string(), session.check_chip(chip), |()| {
                "answers a key read".into()
            })?,
        }
    }
    if watched {
        step("clock", session.check_clock(chips[0]), |ppm| {
            format!(
                "the sniffer's is within {:.2} % of the target's",
                (ppm.abs() / 100.0).ceil() / 100.0
            )
        })?;
    }

    let shown = if args.look {
        show_pictures(&mut session, chips, args.step)
    } else {
        Ok(())
    };
    shown.and(session.park(chips).map_err(Error::from))?;
    Ok(if watched {
        Status::Pass
    } else {
        Status::Undecided
    })
}

fn show_pictures(session: &mut Session, chips: &[&Fitted], step: Duration) -> Result<(), Error> {
    for chip in chips {
        for (frames, panel) in look::pictures(chip.model)
            .into_iter()
            .take_while(|_| !interrupt::requested())
        {
            session.send(chip, &frames)?;
            print(&format!(
                "\nthe {} should now light each #, and nothing else\n{panel}\n",
                chip.model
            ))?;
            let shown = Instant::now();
            while shown.elapsed() < step && !interrupt::requested() {
                thread::sleep(Duration::from_millis(20));
            }
        }
        session.park(&[chip])?;
    }
    print("\n")
}
