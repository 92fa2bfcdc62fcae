//! What `hil run` and `hil soak` share: taking the bench, and ending with the reports.

use std::env;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::output::print;
use super::progress::Progress;
use super::{Error, Status};
use crate::interrupt;
use crate::report::run::{Conclusion, Report};
use crate::report::{self, github, html, junit, terminal};
use crate::rig::{config::Config, lock};
use crate::run::{Event, Runner, Stop};

const REPORTS: [&str; 2] = ["junit.xml", "report.html"];

/// Lends the bench to `play`, whose outer error is one that keeps the run from starting.
pub(super) fn gather(
    config: &Config,
    progress: &Progress,
    out: &Path,
    play: impl FnOnce(&mut Runner) -> Result<Result<(), Stop>, Error>,
) -> Result<Report, Error> {
    interrupt::watch();
    print(&format!("rig: {}\n", config.describe()))?;
    let mut runner = Runner {
        config,
        report: Report {
            rig: config.describe(),
            ..Report::default()
        },
        listener: &mut |event: Event| progress.show(event),
    };
    // Missing boards are reported before the firmware is built, which can take a minute.
    let bench = lock::acquire(config).and_then(|lock| runner.look_for_boards().map(|()| lock));
    let outcome = match &bench {
        Ok(_lock) => {
            clear(out, REPORTS.map(|name| out.join(name)).into_iter())?;
            play(&mut runner)?
        }
        Err(fault) => Err(Stop::Rig(fault.clone())),
    };
    runner.finish(outcome).map_err(Error::usage)
}

/// What an earlier run left must not pass for this one's.
pub(super) fn clear(out: &Path, mut files: impl Iterator<Item = PathBuf>) -> Result<(), Error> {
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

/// Prints the failures, then `remarks` and the summary, and writes the reports.
pub(super) fn conclude(report: &Report, remarks: &str, out: &Path) -> Result<Status, Error> {
    if interrupt::requested() {
        print(&format!("{remarks}\ninterrupted on {}\n", report.rig))?;
        return Ok(Status::Undecided);
    }
    print(&terminal::details(report))?;
    if env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true") {
        print(&github::annotations(report))?;
    }
    for (title, problem) in report.problems() {
        Error::usage(format!("{title}: {problem}")).report();
    }
    let [xml, page] = REPORTS.map(|name| out.join(name));
    let pointer = match report.conclusion() {
        Conclusion::Failed => format!("\nreport: {}\n", report::shown(&page)),
        _ => String::new(),
    };
    print(&format!("{remarks}{pointer}\n{}\n", report.summary()))?;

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
