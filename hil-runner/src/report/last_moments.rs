//! What led up to a script's failure, in plain text: steps, presses, pictures, outputs and the log on one clock.

use std::collections::{BTreeMap, VecDeque};
use std::io;

use crate::assess::case::CaseResult;
use crate::assess::history::Entry;
use crate::assess::timeline::Moment;
use crate::bus::Time;

/// Each kind has its own share of the rows, so that a busy log hides no picture. At one time, they come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Line,
    Picture,
    Output(u8),
    Restart,
    Step,
    Deed,
    FailedStep,
    Failure,
}

impl Kind {
    fn share(self) -> usize {
        match self {
            Self::Line => 40,
            Self::Picture => 12,
            Self::Step | Self::Deed => 8,
            _ => 4,
        }
    }

    /// The failed step comes among the others.
    fn turn(self) -> Self {
        if self == Self::FailedStep {
            Self::Step
        } else {
            self
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Line => "log line",
            Self::Picture => "picture",
            Self::Output(_) => "output change",
            Self::Restart => "restart",
            Self::Step | Self::FailedStep => "step",
            Self::Deed => "action",
            Self::Failure => "failure",
        }
    }
}

struct Rows {
    failure: Option<Time>,
    /// The latest of each kind up to the failure, and how many came before those.
    kinds: BTreeMap<Kind, (VecDeque<(Time, String)>, usize)>,
    /// The first few after it, since the bench may have run on.
    later: Vec<(Time, Kind, String)>,
}

impl Rows {
    fn push(&mut self, kind: Kind, at: Time, text: String) {
        if self.failure.is_some_and(|failure| at > failure) {
            let count = self.later.iter().filter(|row| row.1 == kind).count();
            self.later
                .extend((count < kind.share() / 4).then_some((at, kind, text)));
            return;
        }
        let (rows, earlier) = self.kinds.entry(kind).or_default();
        rows.push_back((at, text));
        if rows.len() > kind.share() {
            rows.pop_front();
            *earlier += 1;
        }
    }

    fn text(self) -> String {
        let mut all = Vec::new();
        for (kind, (rows, mut earlier)) in self.kinds {
            for (at, text) in rows {
                let left_out = match std::mem::take(&mut earlier) {
                    0 => String::new(),
                    1 => format!("{:>12}  1 earlier {}\n", "...", kind.name()),
                    count => format!("{:>12}  {count} earlier {}s\n", "...", kind.name()),
                };
                all.push((
                    at,
                    kind.turn(),
                    format!("{left_out}{:>12}  {text}\n", clock(at)),
                ));
            }
        }
        for (at, kind, text) in self.later {
            all.push((at, kind.turn(), format!("{:>12}  {text}\n", clock(at))));
        }
        all.sort_by_key(|&(at, turn, _)| (at, turn));
        all.into_iter().map(|(.., row)| row).collect()
    }
}

/// Such as `0:02.4288`, or `1:00:02.4288` after an hour.
pub(super) fn clock(time: Time) -> String {
    let tenths_of_ms = (time.as_ns_f64() / 1e5).round() as u64;
    let (seconds, fraction) = (tenths_of_ms / 10_000, tenths_of_ms % 10_000);
    let minutes = match seconds / 60 {
        minutes @ ..60 => minutes.to_string(),
        minutes => format!("{}:{:02}", minutes / 60, minutes % 60),
    };
    format!("{minutes}:{:02}.{fraction:04}", seconds % 60)
}

pub(super) fn text(case: &CaseResult) -> io::Result<String> {
    // A broken rule of the chip's ends no test, so it may lie far back.
    let violation = case.violation().filter(|_| case.failed_at.is_none());
    let mut rows = Rows {
        failure: case.failed_at.or(violation.map(|finding| finding.at)),
        kinds: BTreeMap::new(),
        later: Vec::new(),
    };
    for mark in &case.steps {
        let kind = if mark.failed {
            Kind::FailedStep
        } else {
            Kind::Step
        };
        let text = mark.text.split_whitespace().collect::<Vec<_>>().join(" ");
        rows.push(kind, mark.at, format!("step {:<3} {text}", mark.index + 1));
    }
    if let Some(timeline) = case.assessment.iter().find_map(|it| it.timeline.as_ref()) {
        timeline.play(|at, moment| {
            let kind = match moment {
                Moment::Picture(_) => Kind::Picture,
                Moment::Output(number, _) => Kind::Output(number),
                // The row of its step says the same.
                _ if case.steps.binary_search_by_key(&at, |mark| mark.at).is_ok() => {
                    return Ok(true);
                }
                _ => Kind::Deed,
            };
            rows.push(kind, at, timeline.describe(moment));
            Ok(true)
        })?;
    }
    case.history.play(|at, entry| {
        match entry {
            Entry::Line(text) => rows.push(Kind::Line, at, format!("log    | {text}")),
            Entry::Restart(text) => rows.push(Kind::Restart, at, format!("restart  {text}")),
            Entry::Crash(text) => rows.push(Kind::Restart, at, format!("stop     {text}")),
        }
        Ok(())
    })?;
    if let Some(finding) = violation {
        rows.push(
            Kind::Failure,
            finding.at,
            format!("FAILED   {}", finding.rule),
        );
    } else if let Some(at) = case.failed_at {
        let failed = case.steps.iter().filter(|mark| mark.failed);
        let step = failed
            .map(|mark| format!("   step {}", mark.index + 1))
            .next();
        rows.push(
            Kind::Failure,
            at,
            format!("FAILED{}", step.unwrap_or_default()),
        );
    }
    Ok(format!("timeline:\n{}", rows.text()))
}
