//! The timeline and the wire of a case, and the place at which both open.

use std::io;

use maud::{Markup, html};

use super::case::{margins, violation};
use super::diff::{self, Lines};
use super::excerpt::Focus;
use super::timeline::{Moments, address_of, failure};
use super::trace::Trace;
use crate::assess::Assessment;
use crate::assess::case::CaseResult;
use crate::bus::{Time, Verdict};

pub(super) struct Evidence<'a> {
    /// What the lines of its snapshot's diff lead to.
    pub lines: Lines<'a>,
    /// Empty without a panel.
    pub timeline: Markup,
    /// The place of the viewer, with its data, and then the margins.
    pub wire: Markup,
    /// A sentence on the edges that did not fit.
    pub left_out: Option<String>,
}

impl<'a> Evidence<'a> {
    pub fn new(assessment: &'a Assessment, case: Option<&CaseResult>) -> io::Result<Self> {
        let lines = Lines::of(assessment)?;
        let (opens_at, opening) = opening(assessment, case, &lines).unzip();
        let mut timeline = html! {};
        let mut focus = None;
        if let Some(followed) = &assessment.timeline {
            let at = opens_at.unwrap_or(followed.end);
            let moments = Moments::new(followed, case, at)?;
            timeline = moments.render()?;
            if case.is_some_and(|case| !case.steps.is_empty()) {
                let landmarks = moments.landmarks();
                focus = Some(Focus { at, landmarks });
            }
        }
        let Trace { packed, left_out } = Trace::new(assessment, focus.as_ref())?;
        let wire = html! {
            @if assessment.timeline.is_some() { h3.scripted-only { "The bus" } }
            @if let Some(left_out) = &left_out { p.hint { b { "Shortened: " } (left_out) "." } }
            div.viewer data-opening=[opening] data-trace=(packed) {}
            (margins(&assessment.options, &assessment.judgement))
        };
        Ok(Self {
            lines,
            timeline,
            wire,
            left_out,
        })
    }
}

/// The time and the viewer's state when a case opens: what failed it, or else the worst that there is.
fn opening(
    assessment: &Assessment,
    case: Option<&CaseResult>,
    lines: &Lines,
) -> Option<(Time, String)> {
    let judgement = &assessment.judgement;
    let step = case
        .and_then(failure)
        .map(|failure| (failure.at, "failure=1".into()));
    let moment = lines.first_changed_moment(assessment);
    let moment = moment.map(|moment| (moment.0, address_of(moment)));
    let changes = diff::changes(assessment);
    let frame = changes
        .first()
        .map(|(frame, _)| (frame.start, format!("transaction={}", frame.index)));
    let change = moment
        .or(frame)
        .filter(|_| judgement.verdict != Verdict::Fail);
    let worst = judgement.groups.first().map(|group| &group.worst);
    step.or(change)
        .or(worst.map(|worst| (worst.at, violation(worst, judgement))))
}
