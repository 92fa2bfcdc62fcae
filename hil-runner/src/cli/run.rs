//! `hil run`.

use std::env;
use std::path::{Path, PathBuf};

use super::output::print;
use super::progress::Progress;
use super::rig_commands::RigChoice;
use super::{Error, Outcome, libtest, mistyped, results};
use crate::assess::case::CaseName;
use crate::assess::run::RunResult;
use crate::bus::Rule;
use crate::config::{RigConfig, SnifferKind};
use crate::firmware::{self, Firmware, Program};
use crate::probe;
use crate::run::selection::{self, Chosen, Selection};
use crate::run::{Job, Playable, RunOptions, out};
use crate::system::interrupt;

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
pub(super) struct Args {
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

pub(super) fn run(args: &Args) -> Result<Outcome, Error> {
    args.libtest.set_colors();
    // Without `--out`, the folder of a user's program is known only once that has been read.
    let is_known = args.out.is_some() || args.elf.is_none() && firmware::checkout().is_some();
    let take_out = |options: &RunOptions| (!args.list).then(|| out::take(&options.out)).transpose();
    let early = is_known
        .then(|| take_out(&args.options(None)))
        .transpose()?;
    let config = match args.elf {
        Some(_) => args.rig.load_probed()?,
        None => args.rig.load_pico()?,
    }
    .with_chips(&args.selection.asked());
    selection::chips(&config, &args.selection.asked()).map_err(Error::usage)?;
    let given = args
        .elf
        .as_deref()
        .map(|path| load(path, &config, &args.selection))
        .transpose()?;
    let users = given
        .as_ref()
        .filter(|own| own.program == Program::UserTests);
    let options = args.options(users);
    let _out = early.map_or_else(|| take_out(&options), Ok)?;
    let build = || Firmware::build(Program::Scenarios).map_err(Error::usage);
    if args.list {
        return list(args, &config, &given.map_or_else(build, Ok)?);
    }

    // Cargo runs each test program with the same filter, so one with nothing to do needs no bench.
    if let Some(firmware) = users {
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
            return Ok(Outcome::Passed);
        }
    }

    let mut progress = Progress::new();
    (progress.terse, progress.show_output) = (args.libtest.is_terse(), args.libtest.show_output);
    let result = results::gather(&config, &progress, |runner, rig| {
        let firmware = given.map_or_else(build, Ok)?;
        let chosen = args.choose(&config, &firmware)?;
        let job = Job {
            firmware: &firmware,
            cases: &chosen.cases,
            options: &options,
        };
        announce(&chosen, args)?;
        let ending = progress.during(job.cases.len() as u64, || runner.run(rig, &job));
        let mut result = runner.result();
        (result.ignored, result.filtered_out) = (chosen.left_out.len(), chosen.filtered_out);
        print(if progress.terse { "\n" } else { "" }).and(ending)
    })?;
    results::conclude(
        &result,
        &silence_advice(&result, args, &config),
        &options.out,
    )
}

/// Refuses what could only end as a rig fault, or as half a capture.
fn load(path: &Path, config: &RigConfig, selection: &Selection) -> Result<Firmware, Error> {
    let mut firmware = Firmware::load(path).map_err(Error::usage)?;
    if firmware.program == Program::UserTests {
        firmware.name_tests(&selection.module_names(config));
    }
    if firmware.tests.is_empty() {
        return Ok(firmware);
    }
    probe::check_fit(&config.target, &firmware.target).map_err(Error::usage)?;
    let kind = config.sniffer.as_ref().map(|sniffer| sniffer.kind);
    if firmware.program == Program::UserTests && kind == Some(SnifferKind::Sump) {
        return Err(Error::usage(
            "a SUMP analyzer would miss the start of your tests, and maybe their end; \
             use a Pico sniffer, or record with `hil capture` and judge with `hil check`",
        ));
    }
    Ok(firmware)
}

impl Args {
    fn options(&self, users_tests: Option<&Firmware>) -> RunOptions {
        let (project, out) = match users_tests {
            // Nextest starts hil once for each test, and none may replace another's report.
            Some(firmware) if env::var_os("NEXTEST").is_some() => {
                let (project, out) = places_of(firmware);
                let test = self.selection.filters.concat();
                let is_odd = |letter: char| !letter.is_alphanumeric();
                (project, out.join(test.replace(is_odd, "_")))
            }
            Some(firmware) => places_of(firmware),
            None => (firmware::workspace(), firmware::target_folder().join("hil")),
        };
        RunOptions {
            threads: self.libtest.threads(),
            bless: self.bless,
            panel: self.selection.panel.clone(),
            allowed: self.allow.clone(),
            allow_silence: self.allow_silence,
            snapshots: self.snapshots.clone().unwrap_or(project.join("captures")),
            out: self.out.clone().unwrap_or(out),
            project,
            ..RunOptions::default()
        }
    }

    /// The word in the place of a command. A user's program takes any filter, as libtest does.
    pub fn first_word(&self) -> Option<&str> {
        let word = self.selection.filters.first()?;
        self.elf.is_none().then_some(word)
    }

    fn choose<'a>(
        &self,
        config: &'a RigConfig,
        firmware: &'a Firmware,
    ) -> Result<Chosen<'a>, Error> {
        let refuse = |cause| match self.first_word().and_then(mistyped::suggestion) {
            Some(suggestion) => Error::usage(format!("{cause}\n{suggestion}")),
            None => Error::usage(cause),
        };
        match self.libtest.wants_tests() {
            true => self.selection.choose(config, firmware).map_err(refuse),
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
    let program = firmware.tests.first().map_or("", |test| test.crate_name());
    let out = builds
        .unwrap_or(project.join("target"))
        .join("hil")
        .join(program);
    (project, out)
}

/// For a program, in libtest's form, which nextest and editors read.
fn list(args: &Args, config: &RigConfig, firmware: &Firmware) -> Result<Outcome, Error> {
    let chosen = args.choose(config, firmware)?;
    let mut names: Vec<CaseName> = chosen.cases.iter().map(|case| case.name()).collect();
    names.extend(chosen.left_out.into_iter().map(|(name, _)| name));
    let as_libtest = args.elf.is_some() || args.libtest.is_terse();
    let ending = if as_libtest { ": test\n" } else { "\n" };
    let text: String = names
        .into_iter()
        .map(|name| format!("{name}{ending}"))
        .collect();
    print(&text).map(|()| Outcome::Passed)
}

fn announce(chosen: &Chosen, args: &Args) -> Result<(), Error> {
    let count = chosen.cases.len() + chosen.left_out.len();
    let plural = if count == 1 { "" } else { "s" };
    let line = |(name, why): &(CaseName, String)| match args.libtest.is_terse() {
        true => "i".into(),
        false => format!("test {name} ... {why}\n"),
    };
    let left_out: String = chosen.left_out.iter().map(line).collect();
    print(&format!("\nrunning {count} case{plural}\n{left_out}"))
}

/// Firmware on the wrong pins looks just like tests that leave the bus alone.
fn silence_advice(report: &RunResult, args: &Args, config: &RigConfig) -> String {
    let all_skipped = report.count(Outcome::Skipped) == report.cases.len();
    let watched = report.cases.iter().find(|case| case.vcd.is_some());
    let chip = watched.and_then(|case| {
        config
            .chips
            .iter()
            .find(|chip| chip.model == case.name.chip)
    });
    match chip.filter(|_| all_skipped && args.elf.is_some() && !interrupt::requested()) {
        Some(chip) => format!(
            "\nno test put anything on the wire, so nothing is proved; the firmware must use {}\n\
             if these tests have no use for the bus, add `--allow-silence`\n",
            config.describe_pins(chip)
        ),
        None => String::new(),
    }
}
