//! The results of a run, from which every form of report is made.

use std::path::PathBuf;
use std::time::Duration;

use super::wire::{Note, Wire};
use crate::bus::{Chip, Judgement, Options, Sample};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    Passed,
    /// Nothing failed, but not everything was proved.
    Undecided,
    /// This bench cannot run it.
    Skipped,
    Failed,
}

impl Standing {
    pub fn word(self) -> &'static str {
        match self {
            Self::Passed => "ok",
            Self::Undecided => "undecided",
            Self::Skipped => "skipped",
            Self::Failed => "FAILED",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct CaseReport {
    pub chip: Chip,
    pub scenario: String,
    pub standing: Standing,
    /// One line on why it did not pass.
    pub headline: String,
    details: String,
    pub warnings: Vec<String>,
    pub log: String,
    pub transcript: String,
    pub(super) wire: Option<Wire>,
    pub(super) notes: Vec<Note>,
    pub snapshot: Option<PathBuf>,
    pub vcd: Option<PathBuf>,
    pub blessed: usize,
    pub elapsed: Duration,
}

impl CaseReport {
    pub fn new(chip: Chip, scenario: &str) -> Self {
        Self {
            chip,
            scenario: scenario.into(),
            standing: Standing::Passed,
            headline: String::new(),
            details: String::new(),
            warnings: Vec::new(),
            log: String::new(),
            transcript: String::new(),
            wire: None,
            notes: Vec::new(),
            snapshot: None,
            vcd: None,
            blessed: 0,
            elapsed: Duration::ZERO,
        }
    }

    pub fn name(&self) -> String {
        format!("{}::{}", self.chip.name(), self.scenario)
    }

    pub fn with(self, standing: Standing, reason: &str) -> Self {
        Self {
            standing,
            headline: reason.into(),
            ..self
        }
    }

    /// Keeps what was judged, from which the page draws the waveform, the margins and the panel.
    pub fn keep_wire(&mut self, samples: &[Sample], options: &Options, judgement: &Judgement) {
        self.wire = Some(Wire {
            samples: samples.to_vec(),
            options: options.clone(),
            judgement: judgement.clone(),
        });
    }

    /// Adds a heading and a text to the page alone.
    pub fn note(&mut self, title: &str, text: &str) {
        self.notes.push(Note {
            title: title.into(),
            text: text.into(),
        });
    }

    /// Adds a failure other than a broken rule. The page gives each a heading of its own.
    pub fn fail(&mut self, headline: &str, details: &str) {
        self.note(headline, details);
        self.find(
            Standing::Failed,
            headline,
            &format!("{headline}\n{details}"),
        );
    }

    /// Adds a failure or a doubt. The first failure stays the headline.
    pub fn find(&mut self, standing: Standing, headline: &str, details: &str) {
        if self.standing != Standing::Failed {
            (self.standing, self.headline) = (standing, headline.into());
        }
        self.details += details;
    }

    /// The bar keeps a line of the log from being read as a CI system's command.
    pub fn quoted_log(&self) -> String {
        let lines = self.log.lines();
        lines.map(|line| format!("  | {line}\n")).collect()
    }

    /// All that someone needs to chase the problem. Empty if there is no more than the headline.
    pub fn explanation(&self) -> String {
        let mut text = self.details.clone();
        if self.standing == Standing::Failed && !self.log.is_empty() {
            text += &format!("target log:\n{}", self.quoted_log());
        }
        if let Some(vcd) = self.vcd.as_ref().filter(|_| !text.is_empty()) {
            text += &format!("capture: {}\n", super::shown(vcd));
        }
        text
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    /// Which kind of rig it was.
    pub rig: String,
    pub cases: Vec<CaseReport>,
    /// The names of the cases that the run did not reach.
    pub not_run: Vec<String>,
    pub ignored: usize,
    pub filtered_out: usize,
    pub orphans: Vec<PathBuf>,
    /// The orphans that blessing removed.
    pub deleted: Vec<PathBuf>,
    /// The rig faults that were retried.
    pub retried: Vec<String>,
    /// The rig fault that ended the run.
    pub fault: Option<String>,
    pub elapsed: Duration,
}

/// How a whole run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conclusion {
    Passed,
    Failed,
    Undecided,
    RigFault,
}

impl Report {
    pub fn count(&self, standing: Standing) -> usize {
        self.cases
            .iter()
            .filter(|case| case.standing == standing)
            .count()
    }

    /// A failure outranks a later fault, because the bench passed its checks right after it.
    pub fn conclusion(&self) -> Conclusion {
        let nothing_ran = self.count(Standing::Passed) == 0;
        if self.count(Standing::Failed) > 0 {
            Conclusion::Failed
        } else if self.fault.is_some() {
            Conclusion::RigFault
        } else if !self.orphans.is_empty() {
            Conclusion::Failed
        } else if self.count(Standing::Undecided) > 0 || nothing_ran || !self.not_run.is_empty() {
            Conclusion::Undecided
        } else {
            Conclusion::Passed
        }
    }

    /// The last line of a run.
    pub fn summary(&self) -> String {
        let result = match self.conclusion() {
            Conclusion::Passed => "ok",
            Conclusion::Failed => "FAILED",
            Conclusion::Undecided => "undecided",
            Conclusion::RigFault => "RIG FAULT",
        };
        let rarer = [
            (self.count(Standing::Undecided), "undecided"),
            (self.count(Standing::Skipped), "skipped"),
            (self.not_run.len(), "not run"),
            (self.ignored, "ignored"),
            (self.filtered_out, "filtered out"),
            (
                self.cases.iter().map(|case| case.blessed).sum(),
                "snapshots blessed",
            ),
            (self.deleted.len(), "snapshots deleted"),
            (self.orphans.len(), "orphaned snapshots"),
            (self.retried.len(), "rig faults retried"),
        ];
        let rarer = rarer.into_iter().filter(|&(count, _)| count > 0);
        format!(
            "test result: {result}. {} passed; {} failed; {}finished in {:.2}s on {}",
            self.count(Standing::Passed),
            self.count(Standing::Failed),
            rarer
                .map(|(count, what)| format!("{count} {what}; "))
                .collect::<String>(),
            self.elapsed.as_secs_f64(),
            self.rig
        )
    }

    /// The rig faults that the run tried to get past, each with a title.
    pub fn retries(&self) -> impl Iterator<Item = (&'static str, String)> {
        let titled = |fault: &String| ("retried rig fault", fault.clone());
        self.retried.iter().map(titled)
    }

    /// What is wrong with the run as a whole, each with a title.
    pub fn problems(&self) -> Vec<(&'static str, String)> {
        let orphan = |path: &PathBuf| {
            let advice = "belongs to no test of the firmware; delete it, or run with `--bless`";
            (
                "orphaned snapshot",
                format!("{} {advice}", super::shown(path)),
            )
        };
        let fault = self.fault.iter().map(|fault| ("rig fault", fault.clone()));
        self.orphans.iter().map(orphan).chain(fault).collect()
    }
}
