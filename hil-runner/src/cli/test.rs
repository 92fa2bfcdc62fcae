//! `hil test`.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use super::coverage::Tracefile;
use super::images::{bench_of, firmware_of, image_key, load};
use super::output::print;
use super::progress::Progress;
use super::rig_commands::RigChoice;
use super::{Error, Outcome, gdb, libtest, results};
use crate::bench;
use crate::bus::{Rule, nearest};
use crate::config::{RigConfig, Script, ScriptTest};
use crate::firmware::Firmware;
use crate::run::script::ScriptCase;
use crate::run::selection::{Partition, Selection};
use crate::run::{CaptureLimit, Job, RunOptions, out};
use crate::system::files::shown;
use crate::system::interrupt;

const EXAMPLES: &str = r#"Examples:
  hil test oven.toml                      every test of a script, emulated
  hil test oven.toml counts_down          those whose name contains a word
  hil test oven.toml --rig rig.toml       on boards

A script:
  version = 1
  firmware = "build/oven.elf"             # or a UF2 file
  panel = "panel.toml"                    # or a built-in board, such as "led-and-key"
  pins = { stb = 5, clk = 2, dio = 4 }

  [[test]]
  name = "counts_down"
  steps = [
    { expect = "0:00" },
    { press = "up", times = 3 },
    { expect = "3:00" },
    { press = "start" },
    { expect = "2:59", not-before = "500ms", within = "1.2s" },
  ]

The other steps are wait, hold, release, log, set, send, do, reset, power-cut, restarts and brown-out."#;

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The scripts. Any other word is a filter: only the tests whose name contains one are run
    #[arg(value_name = "SCRIPT", required = true)]
    words: Vec<PathBuf>,
    /// Run this ELF, UF2 or HEX image, in place of each script's own
    #[arg(long, value_name = "FILE")]
    firmware: Option<PathBuf>,
    #[command(flatten)]
    rig: RigChoice,
    /// Leave out the tests whose name contains this; repeat for more
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,
    /// Take each filter as the whole name of a test
    #[arg(long)]
    exact: bool,
    /// Run one share of the tests, such as 1/3
    #[arg(long, value_name = "K/N")]
    partition: Option<Partition>,
    /// Check the scripts and list their tests, and run nothing
    #[arg(long)]
    list: bool,
    /// Make or update the snapshots, and delete orphaned ones. A failed step or rule still fails
    #[arg(long)]
    bless: bool,
    /// Make a rule's findings warnings; repeat it, or separate rules with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// Where captures and reports go [default: target/hil]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How much of each test's capture to keep. Every edge is judged either way
    #[arg(long, value_name = "HOW_MUCH", default_value = "limited")]
    capture: CaptureLimit,
    /// Wait for gdb on this port of 127.0.0.1, or on any free one for 0. It takes one test
    #[arg(long, value_name = "PORT")]
    gdb: Option<u16>,
    /// Write which lines of the firmware ran to this file, as lcov
    #[arg(long, value_name = "FILE")]
    coverage: Option<PathBuf>,
    /// Where the snapshots are [default: captures, beside each script]
    #[arg(long, value_name = "DIR")]
    snapshots: Option<PathBuf>,
    #[command(flatten)]
    libtest: libtest::Args,
}

pub(super) fn run(args: &Args) -> Result<Outcome, Error> {
    args.libtest.set_colors();
    let out = args.out.clone().unwrap_or_else(usual_out);
    let _out = (!args.list).then(|| out::take(&out)).transpose()?;
    let (scripts, filters) = args.scripts_and_filters()?;
    let (chosen, filtered_out) = args.choose(&scripts, filters)?;
    if args.list {
        let ending = if args.libtest.is_terse() {
            ": test"
        } else {
            ""
        };
        let lines = chosen
            .iter()
            .map(|(script, test)| format!("{}{ending}\n", script.case_name(test)));
        return print(&String::from_iter(lines)).map(|()| Outcome::Passed);
    }

    if let Some(folder) = args
        .snapshots
        .as_ref()
        .filter(|folder| !args.bless && !folder.is_dir())
    {
        return Err(Error::usage(format!(
            "there is no folder {}, so no snapshot could be compared; correct `--snapshots`, or make it with `--bless`",
            shown(folder)
        )));
    }
    let mut config = args.rig.load()?;
    config.is_simulated = config.is_built_in();
    for chip in &mut config.chips {
        chip.is_strict = scripts.iter().all(Script::has_strict_chip);
    }
    bench::check_sniffer(&config).map_err(Error::usage)?;
    let mut images = HashMap::new();
    for (script, _) in &chosen {
        let path = firmware_of(script, args.firmware.as_deref())?;
        if let Entry::Vacant(entry) = images.entry(image_key(script, path)) {
            entry.insert(load(script, path, &config)?);
        }
    }
    let case = |&(script, test)| {
        let (config, chip) = bench_of(script, &config)?;
        let image = &images[&image_key(script, firmware_of(script, args.firmware.as_deref())?)];
        Ok(ScriptCase {
            script,
            test,
            image,
            config,
            chip,
        })
    };
    let cases: Vec<_> = chosen.iter().map(case).collect::<Result<_, Error>>()?;

    let tracefile = args.coverage.as_deref();
    let tracefile = tracefile
        .map(|path| Tracefile::begin(path, &cases))
        .transpose()?;
    let listening = args.gdb.map(|port| gdb::listen(port, &cases));
    let (gdb, invitation) = listening.transpose()?.unzip();
    let options = RunOptions {
        gdb,
        ..args.options(&config, out)
    };
    let job = Job {
        firmware: &Firmware::prebuilt().map_err(Error::usage)?,
        cases: &cases,
        options: &options,
    };
    let mut progress = Progress::new();
    (progress.terse, progress.show_output) = (args.libtest.is_terse(), args.libtest.show_output);
    let result = results::gather(&config, &progress, |runner, rig| {
        let plural = if cases.len() == 1 { "" } else { "s" };
        print(&format!("\nrunning {} case{plural}\n", cases.len()))?;
        let play = || runner.play_scripts(rig, &scripts, &job);
        // A progress bar would draw over a gdb in the same terminal.
        let ending = match &invitation {
            Some(invitation) => print(invitation).and_then(|()| play()),
            None => progress.during(cases.len() as u64, play),
        };
        runner.result().filtered_out = filtered_out;
        print(if progress.terse { "\n" } else { "" }).and(ending)
    })?;
    let tracefile = tracefile.filter(|_| !interrupt::requested());
    let summary = tracefile.map_or(Ok(String::new()), |file| file.write());
    let outcome = results::conclude(&result, summary.as_deref().unwrap_or(""), &options.out);
    summary.and(outcome)
}

type Chosen<'a> = Vec<(&'a Script, &'a ScriptTest)>;

impl Args {
    fn scripts_and_filters(&self) -> Result<(Vec<Script>, Vec<String>), Error> {
        let is_script = |word: &&PathBuf| {
            let is_toml = word
                .extension()
                .is_some_and(|own| own.eq_ignore_ascii_case("toml"));
            is_toml || word.components().count() > 1 && word.is_file()
        };
        let (mut paths, mut filters): (Vec<_>, Vec<_>) = self.words.iter().partition(is_script);
        if paths.is_empty() {
            paths.push(filters.remove(0));
        }
        let load = |path: &&PathBuf| match path.extension().and_then(|own| own.to_str()) {
            Some("elf" | "uf2" | "hex") => Err(Error::usage(format!(
                "{} is an image, and `hil test` takes a script that names one; `hil help test` shows a script",
                shown(path)
            ))),
            _ => match Script::load(path).map_err(Error::usage)? {
                script if script.tests.is_empty() => Err(Error::usage(format!(
                    "script {}: it has no `[[test]]`; add one, with a `name` and `steps`",
                    path.display()
                ))),
                script => Ok(script),
            },
        };
        let scripts = paths.iter().map(load).collect::<Result<_, _>>()?;
        let filters = filters.iter().map(|word| word.to_string_lossy().into());
        Ok((scripts, filters.collect()))
    }

    /// Also returns how many tests are left out.
    fn choose<'a>(
        &self,
        scripts: &'a [Script],
        filters: Vec<String>,
    ) -> Result<(Chosen<'a>, usize), Error> {
        let tests = |script: &'a Script| script.tests.iter().map(move |test| (script, test));
        let all = Vec::from_iter(scripts.iter().flat_map(tests));
        let mut owners = HashMap::new();
        for &(script, test) in &all {
            let file = (script.panel.chip().name(), script.stem(test).to_lowercase());
            if let Some(other) = owners.insert(file, &script.path) {
                return Err(Error::usage(format!(
                    "{} and {} both have a test {}, whose files would clash; give each script once, or rename one",
                    shown(other),
                    shown(&script.path),
                    script.case_name(test)
                )));
            }
        }
        let (skip, exact, partition) = (self.skip.clone(), self.exact, self.partition);
        let selection = Selection {
            filters,
            skip,
            exact,
            partition,
            ..Selection::default()
        };
        let mut chosen = all.clone();
        chosen.retain(|(script, test)| {
            let name = script.case_name(test);
            selection.matches_any([&name.to_string(), &name.test, &test.name])
        });
        if chosen.is_empty() {
            let filter = selection.filters.join(" ");
            let nearest = nearest(&filter, all.iter().map(|(_, test)| &test.name));
            return Err(Error::usage(match filter.is_empty() {
                true => "`--skip` leaves no test to run".into(),
                false => format!("no test matches {filter:?}; the nearest name is {nearest:?}"),
            }));
        }
        selection.keep_share(&mut chosen);
        // JUnit has one suite for each chip.
        chosen.sort_by_key(|(script, _)| script.panel.chip().name());
        let filtered_out = all.len() - chosen.len();
        Ok((chosen, filtered_out))
    }

    fn options(&self, config: &RigConfig, out: PathBuf) -> RunOptions {
        RunOptions {
            // A rig's target keeps its flash from one test to the next, so their order matters.
            threads: if config.is_built_in() {
                self.libtest.threads()
            } else {
                1
            },
            bless: self.bless,
            allowed: self.allow.clone(),
            snapshots: self.snapshots.clone().unwrap_or_default(),
            out,
            capture: self.capture,
            ..RunOptions::default()
        }
    }
}

pub(super) fn usual_out() -> PathBuf {
    let builds = env::var_os("CARGO_TARGET_DIR").map_or("target".into(), PathBuf::from);
    builds.join("hil")
}

/// A command line that is refused must leave no earlier run's reports to pass for its own either.
pub(super) fn clear_after_refusal(words: &[OsString]) {
    let named = words
        .windows(2)
        .find(|pair| pair[0] == "--out")
        .map(|pair| pair[1].clone());
    let joined = words
        .iter()
        .find_map(|word| word.to_str()?.strip_prefix("--out="));
    let usual = words
        .first()
        .is_some_and(|word| word == "test" || word == "explore")
        .then(usual_out);
    let folder = named
        .map(PathBuf::from)
        .or(joined.map(PathBuf::from))
        .or(usual);
    _ = folder
        .filter(|folder| folder.is_dir())
        .map(|folder| out::take(&folder));
}
