//! The result of one test on one chip.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use super::history::History;
use super::snapshot::{Comparison, Review, State, Subject};
use super::timeline::Mark;
use super::{Assessment, Outcome};
use crate::bus::{Chip, Finding, Severity, Time};
use crate::system::files::shown;

const ACCEPT: &str = "if this is meant, run again with `--bless`, or `cargo insta review`";

#[derive(Clone, Debug)]
pub(crate) struct CaseName {
    pub chip: Chip,
    pub test: String,
}

impl fmt::Display for CaseName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}::{}", self.chip, self.test)
    }
}

/// One thing that there is to say about a case.
#[derive(Debug)]
pub(crate) struct Note {
    /// What it makes of the case. A note that leaves it passed is a warning.
    pub outcome: Outcome,
    pub title: String,
    pub body: Body,
    /// What to do about it.
    pub advice: Option<String>,
}

#[derive(Debug)]
pub(crate) enum Body {
    Text(String),
    /// A unified diff of the transcript of the case's assessment.
    Diff(String),
    /// The findings of the case's assessment.
    Findings,
}

#[derive(Debug)]
pub(crate) struct CaseResult {
    pub name: CaseName,
    pub notes: Vec<Note>,
    /// `None` if no sniffer saw the whole test.
    pub assessment: Option<Assessment>,
    /// Its outcome says nothing of the timing rules.
    pub is_untimed: bool,
    /// For a script, only its last lines.
    pub log: String,
    /// Only a script has one.
    pub history: History,
    /// When a step, a `never`, a crash or a rule for scripts failed it.
    pub failed_at: Option<Time>,
    pub snapshot: Option<PathBuf>,
    /// A script, and the line of its failed step or else of its test.
    pub source: Option<(PathBuf, usize)>,
    /// The steps of a script that were played.
    pub steps: Vec<Mark>,
    /// How often it was also played with its power cut in the middle of an erase or a write.
    pub tears: usize,
    pub vcd: Option<PathBuf>,
    /// The times that this file has, unless those are all.
    pub vcd_span: Option<Range<Time>>,
    /// The command that plays a soak's batch again.
    pub repeat: Option<String>,
    pub elapsed: Duration,
}

impl CaseResult {
    pub fn new(name: CaseName) -> Self {
        Self {
            name,
            notes: Vec::new(),
            assessment: None,
            is_untimed: false,
            log: String::new(),
            history: History::default(),
            failed_at: None,
            snapshot: None,
            source: None,
            steps: Vec::new(),
            tears: 0,
            vcd: None,
            vcd_span: None,
            repeat: None,
            elapsed: Duration::ZERO,
        }
    }

    pub fn outcome(&self) -> Outcome {
        self.worst().map_or(Outcome::Passed, |note| note.outcome)
    }

    /// The first of the notes that decide the outcome or, for a case that passed, its first warning.
    pub fn worst(&self) -> Option<&Note> {
        self.notes.iter().min_by_key(|note| note.outcome)
    }

    /// The worst breach of a chip's rule that is an error.
    pub fn violation(&self) -> Option<&Finding> {
        let group = self.assessment.as_ref()?.judgement.groups.first()?;
        Some(&group.worst).filter(|worst| worst.severity == Severity::Error)
    }

    /// One line on why it did not pass.
    pub fn headline(&self) -> &str {
        let worst = self.worst().filter(|note| note.outcome != Outcome::Passed);
        worst.map_or("", |note| &note.title)
    }

    pub fn warnings(&self) -> impl Iterator<Item = &Note> {
        self.notes
            .iter()
            .filter(|note| note.outcome == Outcome::Passed)
    }

    pub fn blessed(&self) -> usize {
        let snapshots = self.assessment.iter().flat_map(|own| &own.snapshots);
        snapshots
            .filter(|compared| compared.state == State::Blessed)
            .count()
    }

    pub fn note(&mut self, outcome: Outcome, title: impl Into<String>, text: impl Into<String>) {
        let (title, body) = (title.into(), Body::Text(text.into()));
        self.notes.push(Note {
            outcome,
            title,
            body,
            advice: None,
        });
    }

    /// Notes the findings and the snapshots of a capture that has bytes in it.
    pub fn note_assessment(&mut self, assessment: &Assessment) {
        if let Some(group) = assessment.judgement.groups.first() {
            self.notes.push(Note {
                outcome: assessment.judgement.verdict.into(),
                title: format!("{}: {}", group.worst.rule, group.worst.message),
                body: Body::Findings,
                advice: None,
            });
        }
        if assessment.hints.misread {
            self.note(Outcome::Undecided, "the lines look misread", "");
        }
        self.notes
            .extend(assessment.snapshots.iter().filter_map(snapshot_note));
    }

    /// For snapshots that were compared only after [`note_assessment`](Self::note_assessment).
    pub fn note_snapshots(&mut self) {
        let snapshots = self.assessment.iter().flat_map(|own| &own.snapshots);
        self.notes.extend(snapshots.filter_map(snapshot_note));
    }
}

fn snapshot_note(compared: &Comparison) -> Option<Note> {
    let (path, outcome) = (shown(&compared.file.path), compared.verdict.into());
    let advice = match &compared.review {
        Review::Offered if outcome != Outcome::Passed => Some(ACCEPT.into()),
        Review::Unwritable(cause) if outcome != Outcome::Passed => Some(cause.clone()),
        _ => None,
    };
    let (title, body) = match (&compared.state, compared.subject) {
        (State::Unchanged | State::Blessed, _) => return None,
        (State::Missing(_), _) if outcome == Outcome::Passed => {
            let title = "this rig has no timing snapshot yet; `--bless` makes it";
            (title.into(), Body::Text(String::new()))
        }
        (State::Missing(text), _) => (format!("{path} is missing"), Body::Text(text.clone())),
        (State::Changed(diff), Subject::Transactions) => (
            format!("the transactions differ from {path}"),
            Body::Diff(diff.clone()),
        ),
        (State::Changed(diff), Subject::Folded) => (
            format!("the pictures, key presses or transactions differ from {path}"),
            Body::Diff(diff.clone()),
        ),
        (State::Changed(drift), Subject::Timing) => (
            format!("the timing has drifted from {path}"),
            Body::Text(drift.clone()),
        ),
        (State::Changed(drift), Subject::OtherCompilersTiming) => {
            let title = format!("the timing has drifted, but {path} is another compiler's:");
            (title, Body::Text(drift.clone()))
        }
        (State::Changed(drift), Subject::OtherEmulatorsTiming) => {
            let title = format!(
                "the timing has drifted, but {path} is from another revision of the emulator:"
            );
            (title, Body::Text(drift.clone()))
        }
    };
    Some(Note {
        outcome,
        title,
        body,
        advice,
    })
}
