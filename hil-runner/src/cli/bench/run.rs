//! `hil run`.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::CommandFactory;

use super::output::print;
use super::progress::Progress;
use super::{Error, RigChoice, Status, libtest, results};
use crate::bus::Rule;
use crate::cli::Cli;
use crate::firmware::{self, Firmware};
use crate::report::run::{Report, Standing};
use crate::rig::config::{Config, SnifferKind};
use crate::run::selection::{self, Chosen, Selection};
use crate::run::{Options, Runner, Stop};
use crate::{interrupt, rig};

const EXAMPLES: &str = "\
Examples:
  hil run refresh --chip hk1628           some of led162x's scenarios, emulated
  hil run --rig ci/rigs/pico.toml         all of them, on boards
  hil run --chip hk1628 --elf FILE        your own embedded-test program

As cargo's runner, in .cargo/config.toml:
  [target.thumbv6m-none-eabi]
  runner = \"hil run --rig rig.toml --elf\"";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// Run this embedded-test program, in place of led162x's scenarios
    #[arg(long, value_name = "FILE")]
    elf: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    rig: RigChoice,
    /// List the cases, and run nothing
    #[arg(long)]
    list: bool,
    /// Accept changed snapshots, and delete orphaned ones. A broken rule still fails
    #[arg(long)]
    bless: bool,
    /// Make a rule's findings warnings; repeat it, or separate rules with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// Pass a test that leaves the bus alone and has no snapshot, where it would be skipped
    #[arg(long, requires = "elf")]
    allow_silence: bool,
    /// Where captures and reports go [default: target/hil, or with --elf target/hil/<program>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Where the snapshots are [default: captures, in the checkout or with --elf in your crate]
    #[arg(long, value_name = "DIR")]
    snapshots: Option<PathBuf>,
    #[command(flatten)]
    libtest: libtest::Args,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    args.libtest.set_colors();
    let config = match args.elf {
        Some(_) => args.rig.load()?,
        None => args.rig.load_pico()?,
    };
    selection::chips(&config, &args.selection.chips).map_err(Error::usage)?;
    let given = args
        .elf
        .as_deref()
        .map(|path| load(path, &config))
        .transpose()?;
    let options = args.options(given.as_ref());
    let build = || Firmware::build("scenarios").map_err(Error::usage);
    if args.list {
        return list(args, &config, &given.map_or_else(build, Ok)?);
    }

    // Cargo runs each test program with the same filter, so one with nothing to do needs no bench.
    if let Some(firmware) = given.as_ref().filter(|firmware| firmware.foreign) {
        let chosen = args.choose(&config, firmware)?;
        if chosen.cases.is_empty() {
            if let Some(cause) = chosen.absent {
                return Err(Error::usage(format!(
                    "{cause}; use another `--rig`, or `--skip` its tests"
                )));
            }
            announce(&chosen, args)?;
            let (ignored, filtered_out) = (chosen.left_out.len(), chosen.filtered_out);
            print(&format!(
                "\ntest result: ok. 0 passed; 0 failed; {ignored} ignored; {filtered_out} filtered out; no rig was used\n"
            ))?;
            return Ok(Status::Pass);
        }
    }

    let mut progress = Progress::new();
    (progress.terse, progress.show_output) = (args.libtest.is_terse(), args.libtest.show_output);
    let report = results::gather(&config, &progress, &options.out, |runner| {
        play(
            runner,
            args,
            &given.map_or_else(build, Ok)?,
            &options,
            &progress,
        )
    })?;
    results::conclude(
        &report,
        &silence_advice(&report, args, &config),
        &options.out,
    )
}

/// Refuses what could only end as a rig fault, or as half a capture.
fn load(path: &Path, config: &Config) -> Result<Firmware, Error> {
    let firmware = Firmware::load(path).map_err(Error::usage)?;
    if firmware.tests.is_empty() {
        return Ok(firmware);
    }
    config
        .target
        .accepts(&firmware.target)
        .map_err(Error::usage)?;
    let kind = config.sniffer.as_ref().map(|sniffer| sniffer.kind);
    if firmware.foreign && kind == Some(SnifferKind::Sump) {
        return Err(Error::usage(
            "a SUMP analyzer would miss the start of your tests, and maybe their end; \
             use a Pico sniffer, or record with `hil capture` and judge with `hil check`",
        ));
    }
    Ok(firmware)
}

impl Args {
    fn options(&self, given: Option<&Firmware>) -> Options {
        let (project, out) = match given.filter(|firmware| firmware.foreign) {
            Some(firmware) => places_of(firmware),
            None => (firmware::workspace(), firmware::target_folder().join("hil")),
        };
        Options {
            bless: self.bless,
            allowed: self.allow.clone(),
            allow_silence: self.allow_silence,
            snapshots: self.snapshots.clone().unwrap_or(project.join("captures")),
            out: self.out.clone().unwrap_or(out),
        }
    }

    /// A command that is mistyped, or comes after a flag, is taken for a filter.
    fn command_meant(&self) -> Option<String> {
        let word = self.selection.filters.first()?;
        let commands = Cli::command();
        let mut names = commands
            .get_subcommands()
            .filter(|command| !command.is_hide_set());
        let near =
            names.find(|command| strsim::damerau_levenshtein(word, command.get_name()) <= 1)?;
        Some(format!(
            "\ndid you mean `hil {}`? A command comes before its flags",
            near.get_name()
        ))
    }

    fn choose<'a>(&self, config: &'a Config, firmware: &'a Firmware) -> Result<Chosen<'a>, Error> {
        match self.libtest.wants_tests() {
            true => self
                .selection
                .choose(config, firmware)
                .map_err(|cause| Error::usage(cause + &self.command_meant().unwrap_or_default())),
            false => Ok(Chosen::default()),
        }
    }
}

/// A user's crate, in which cargo starts its runner, and a folder for one program's results.
fn places_of(firmware: &Firmware) -> (PathBuf, PathBuf) {
    let above = |start: &Path, marker: &str| {
        let mut folders = start.ancestors();
        folders
            .find(|folder| folder.join(marker).is_file())
            .map(Path::to_owned)
    };
    let here = env::current_dir().unwrap_or_default();
    let project = above(&here, "Cargo.toml").unwrap_or(here.clone());
    // Cargo leaves this file at the top of its build folder.
    let builds = above(&here.join(&firmware.target.path), ".rustc_info.json");
    let program = firmware.tests.first().map_or("", |test| test.program());
    let out = builds
        .unwrap_or(project.join("target"))
        .join("hil")
        .join(program);
    (project, out)
}

/// For a program, in libtest's form, which nextest and editors read.
fn list(args: &Args, config: &Config, firmware: &Firmware) -> Result<Status, Error> {
    let chosen = args.choose(config, firmware)?;
    let mut names: Vec<String> = chosen.cases.iter().map(|case| case.name()).collect();
    names.extend(chosen.left_out.into_iter().map(|(name, _)| name));
    let as_libtest = args.elf.is_some() || args.libtest.is_terse();
    let ending = if as_libtest { ": test\n" } else { "\n" };
    let text: String = names.into_iter().map(|name| name + ending).collect();
    print(&text).map(|()| Status::Pass)
}

fn announce(chosen: &Chosen, args: &Args) -> Result<(), Error> {
    let count = chosen.cases.len() + chosen.left_out.len();
    let plural = if count == 1 { "" } else { "s" };
    let line = |(name, why): &(String, String)| match args.libtest.is_terse() {
        true => "i".into(),
        false => format!("test {name} ... {why}\n"),
    };
    let left_out: String = chosen.left_out.iter().map(line).collect();
    print(&format!("\nrunning {count} case{plural}\n{left_out}"))
}

fn play(
    runner: &mut Runner,
    args: &Args,
    firmware: &Firmware,
    options: &Options,
    progress: &Progress,
) -> Result<Result<(), Stop>, Error> {
    let chosen = args.choose(runner.config, firmware)?;
    let cases = &chosen.cases;
    results::clear(
        &options.out,
        cases.iter().map(|&case| options.capture(case)),
    )?;
    announce(&chosen, args)?;

    let started = Instant::now();
    let mut rig = rig::open(runner.config, firmware);
    let run = || runner.run(&mut *rig, firmware, cases, options);
    let outcome = progress.during(cases.len() as u64, run);
    let report = &mut runner.report;
    (report.ignored, report.filtered_out) = (chosen.left_out.len(), chosen.filtered_out);
    report.elapsed = started.elapsed();
    if progress.terse {
        print("\n")?;
    }
    Ok(outcome)
}

/// Firmware on the wrong pins looks just like tests that leave the bus alone.
fn silence_advice(report: &Report, args: &Args, config: &Config) -> String {
    let all_skipped = report.count(Standing::Skipped) == report.cases.len();
    let watched = report.cases.iter().find(|case| case.vcd.is_some());
    let chip = watched.and_then(|case| config.chips.iter().find(|chip| chip.model == case.chip));
    match chip.filter(|_| all_skipped && args.elf.is_some() && !interrupt::requested()) {
        Some(chip) => format!(
            "\nno test put anything on the wire, so nothing is proved; the firmware must use {}\n\
             if these tests have no use for the bus, add `--allow-silence`\n",
            config.describe_pins(chip)
        ),
        None => String::new(),
    }
}
