//! `hil run`.

use std::env;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use console::style;
use indicatif::{ProgressBar, ProgressStyle};

use super::output::{print, printable, with_stdout};
use super::{Error, RigChoice, Status};
use crate::firmware::{self, Firmware};
use crate::interrupt;
use crate::report::run::{CaseReport, Conclusion, Report, Standing};
use crate::report::{self, github, html, junit, terminal};
use crate::rig::{self, config::Config, lock};
use crate::run::selection::{self, Case, Selection};
use crate::run::{Event, Options, Runner, Stop};

const REPORTS: [&str; 2] = ["junit.xml", "report.html"];

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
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
    /// Where captures and reports go [default: target/hil]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Where the snapshots are [default: the workspace's captures]
    #[arg(long, value_name = "DIR")]
    snapshots: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    let config = args.rig.load()?;
    selection::chips(&config, &args.selection.chips).map_err(Error::usage)?;
    if args.list {
        return list(&args.selection, &config);
    }
    let (snapshots, out) = (args.snapshots.clone(), args.out.clone());
    let options = Options {
        bless: args.bless,
        snapshots: snapshots.unwrap_or_else(|| firmware::workspace().join("captures")),
        out: out.unwrap_or_else(|| firmware::target_folder().join("hil")),
    };

    interrupt::watch();
    print(&format!("rig: {}\n", config.describe()))?;
    let bar = ProgressBar::hidden();
    let mut runner = Runner {
        config: &config,
        report: Report {
            rig: config.describe(),
            ..Report::default()
        },
        listener: &mut |event: Event| show(&bar, event),
    };
    // Missing boards are reported before the firmware is built, which can take a minute.
    let bench = lock::acquire(&config).and_then(|lock| runner.look_for_boards().map(|()| lock));
    let outcome = match &bench {
        Ok(_lock) => build_and_run(&mut runner, &args.selection, &options, &bar)?,
        Err(fault) => Err(Stop::Rig(fault.clone())),
    };
    let report = runner.finish(outcome).map_err(Error::usage)?;
    if interrupt::requested() {
        let (cases, rig) = (report.cases.len(), &report.rig);
        print(&format!("\ninterrupted after {cases} cases on {rig}\n"))?;
        return Ok(Status::Undecided);
    }
    conclude(&report, &options.out)
}

fn list(selection: &Selection, config: &Config) -> Result<Status, Error> {
    let firmware = Firmware::build().map_err(Error::usage)?;
    let (cases, _) = selection.cases(config, &firmware).map_err(Error::usage)?;
    let names: String = cases.iter().map(|case| case.name() + "\n").collect();
    print(&names).map(|()| Status::Pass)
}

/// The outer error is one that keeps the run from starting.
fn build_and_run(
    runner: &mut Runner,
    selection: &Selection,
    options: &Options,
    bar: &ProgressBar,
) -> Result<Result<(), Stop>, Error> {
    let out = &options.out;
    clear(out, REPORTS.map(|name| out.join(name)).into_iter())?;
    let firmware = Firmware::build().map_err(Error::usage)?;
    let selected = selection.cases(runner.config, &firmware);
    let (cases, filtered_out) = selected.map_err(Error::usage)?;
    let capture = |case: &Case| options.capture(case.chip.model, &case.test.name);
    clear(out, cases.iter().map(capture))?;

    let plural = if cases.len() == 1 { "" } else { "s" };
    print(&format!("\nrunning {} case{plural}\n", cases.len()))?;
    reveal(bar, cases.len());
    let started = Instant::now();
    let mut rig = rig::open(runner.config, &firmware);
    let outcome = runner.run(&mut *rig, &firmware, &cases, options);
    bar.finish_and_clear();
    (runner.report.filtered_out, runner.report.elapsed) = (filtered_out, started.elapsed());
    Ok(outcome)
}

/// What an earlier run left must not pass for this one's.
fn clear(out: &Path, mut files: impl Iterator<Item = PathBuf>) -> Result<(), Error> {
    let cleared = fs::create_dir_all(out).and_then(|()| {
        files.try_for_each(|file| match fs::remove_file(file) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
            other => other,
        })
    });
    cleared.map_err(|cause| {
        Error::usage(format!(
            "cannot write in {}: {cause}; choose another `--out`",
            out.display()
        ))
    })
}

fn reveal(bar: &ProgressBar, cases: usize) {
    if let Ok(style) = ProgressStyle::with_template("[{bar:30}] {pos}/{len} {wide_msg}") {
        bar.set_style(style.progress_chars("=> "));
    }
    bar.set_length(cases as u64);
    bar.set_draw_target(indicatif::ProgressDrawTarget::stderr());
}

/// If the output cannot be written, the summary fails too and says so.
fn show(bar: &ProgressBar, event: Event) {
    match event {
        Event::Started(name) => bar.set_message(printable(name)),
        Event::Finished(case) => {
            bar.inc(1);
            _ = bar.suspend(|| with_stdout(|out| case_line(out, case)));
        }
        Event::Retrying(fault) => {
            let fault = printable(&fault.to_string());
            _ = bar.suspend(|| writeln!(io::stderr(), "rig fault, retrying: {fault}"));
        }
    }
}

fn case_line(out: &mut dyn Write, case: &CaseReport) -> io::Result<()> {
    let word = style(case.standing.word());
    let word = match case.standing {
        Standing::Passed => word.green(),
        Standing::Failed => word.red(),
        Standing::Skipped | Standing::Undecided => word.yellow(),
    };
    writeln!(
        out,
        "test {} ... {word}{}",
        printable(&case.name()),
        printable(&terminal::remark(case))
    )
}

fn conclude(report: &Report, out: &Path) -> Result<Status, Error> {
    print(&terminal::details(report))?;
    if env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true") {
        print(&github::annotations(report))?;
    }
    for (title, problem) in report.problems() {
        Error::usage(format!("{title}: {problem}")).report();
    }
    print(&format!("\n{}\n", report.summary()))?;

    let [xml, page] = REPORTS.map(|name| out.join(name));
    report::write_file(&xml, |file| junit::write(file, report)).map_err(Error::usage)?;
    html::write_run(&page, report).map_err(Error::usage)?;
    if let Some(path) = env::var_os("GITHUB_STEP_SUMMARY") {
        let file = File::options().append(true).create(true).open(path);
        let written = file.and_then(|mut file| file.write_all(github::summary(report).as_bytes()));
        written.map_err(|cause| Error::usage(format!("cannot write the job summary: {cause}")))?;
    }
    Ok(report.conclusion().into())
}

impl From<Conclusion> for Status {
    fn from(conclusion: Conclusion) -> Self {
        match conclusion {
            Conclusion::Passed => Self::Pass,
            Conclusion::Failed => Self::Fail,
            Conclusion::Undecided => Self::Undecided,
            Conclusion::RigFault => Self::Rig,
        }
    }
}
