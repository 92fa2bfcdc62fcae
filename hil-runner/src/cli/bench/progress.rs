//! What a run prints as it goes.

use std::io::{self, Write};

use console::style;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::output::{printable, with_stdout};
use crate::report::run::{CaseReport, Standing};
use crate::report::terminal;
use crate::run::Event;

pub(super) struct Progress {
    bar: ProgressBar,
    /// A character for each case, in place of a line.
    pub terse: bool,
    /// The target's log of passing cases.
    pub show_output: bool,
}

impl Progress {
    pub fn new() -> Self {
        Self {
            bar: ProgressBar::hidden(),
            terse: false,
            show_output: false,
        }
    }

    /// Shows a bar of `length` while `work` runs, if standard error is a terminal.
    pub fn during<T>(&self, length: u64, work: impl FnOnce() -> T) -> T {
        if let Ok(style) = ProgressStyle::with_template("[{bar:30}] {pos}/{len} {wide_msg}") {
            self.bar.set_style(style.progress_chars("=> "));
        }
        self.bar.set_length(length);
        if !self.terse {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        let result = work();
        self.bar.finish_and_clear();
        result
    }

    /// If the output cannot be written, the summary fails too and says so.
    pub fn show(&self, event: Event) {
        let bar = &self.bar;
        match event {
            Event::Started(name) => bar.set_message(printable(name)),
            Event::Finished(case) => {
                bar.inc(1);
                _ = bar.suspend(|| with_stdout(|out| self.write_case(out, case)));
            }
            Event::Soaked(operations) => bar.set_position(operations),
            Event::Retrying(fault) => {
                let fault = printable(&fault.to_string());
                _ = bar.suspend(|| writeln!(io::stderr(), "rig fault, retrying: {fault}"));
            }
        }
    }

    fn write_case(&self, out: &mut dyn Write, case: &CaseReport) -> io::Result<()> {
        let word = style(match case.standing {
            Standing::Passed if self.terse => ".",
            standing if self.terse => &standing.word()[..1],
            standing => standing.word(),
        });
        let word = match case.standing {
            Standing::Passed => word.green(),
            Standing::Failed => word.red(),
            Standing::Skipped | Standing::Undecided => word.yellow(),
        };
        if self.terse {
            return write!(out, "{word}");
        }
        let (name, remark) = (printable(&case.name()), printable(&terminal::remark(case)));
        writeln!(out, "test {name} ... {word}{remark}")?;
        // A failure's log comes with its details.
        if self.show_output && case.standing != Standing::Failed {
            write!(out, "{}", printable(&case.quoted_log()))?;
        }
        Ok(())
    }
}
