//! A run in plain text, as `cargo test` would print it. The other reports quote from it.

use std::collections::BTreeMap;
use std::collections::BTreeSet;
use std::path::PathBuf;

use super::{capture, findings, last_moments, pictures};
use crate::assess::Outcome;
use crate::assess::case::{Body, CaseResult, Note};
use crate::assess::run::RunResult;
use crate::system::files::shown;

pub(crate) fn word(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Failed => "FAILED",
        Outcome::RigFault => "RIG FAULT",
        Outcome::Undecided => "undecided",
        Outcome::Skipped => "skipped",
        Outcome::Passed => "ok",
    }
}

/// What follows `test <name> ... ` and the outcome.
pub(crate) fn remark(case: &CaseResult) -> String {
    let is_compared = case
        .assessment
        .iter()
        .any(|assessment| !assessment.snapshots.is_empty());
    let snapshot = match (&case.source, case.outcome()) {
        (None, _) => "",
        _ if case.blessed() > 0 => "",
        _ if !is_compared => "; no snapshot compared",
        (_, Outcome::Passed) => "; matches its snapshot",
        _ => "; differs from its snapshot",
    };
    let how = match case.outcome() {
        Outcome::Skipped | Outcome::Undecided => format!(", {}", case.headline()),
        Outcome::Passed if case.blessed() > 0 => ", blessed".into(),
        Outcome::Passed => {
            let timeline = case
                .assessment
                .as_ref()
                .and_then(|own| own.timeline.as_ref());
            let last = timeline.and_then(|own| Some(own.panel.read(own.last?)));
            last.map_or(String::new(), |picture| format!(", ends with {picture}"))
        }
        _ => String::new(),
    };
    let tears = match case.tears {
        0 => String::new(),
        1 => "; survives a cut in its one erase or write".into(),
        count => format!("; survives a cut in each of {count} erases and writes"),
    };
    let untimed = case.is_untimed.then(|| format!("; {}", findings::UNTIMED));
    how + &tears + &untimed.unwrap_or_default() + snapshot
}

/// The bar keeps a line of the log from being read as a CI system's command.
pub(crate) fn quoted_log(case: &CaseResult) -> String {
    let lines = case.log.lines();
    lines.map(|line| format!("  | {line}\n")).collect()
}

fn note(case: &CaseResult, note: &Note) -> String {
    let title = &note.title;
    match (&note.body, note.outcome) {
        (Body::Findings, _) => {
            let advice = note.advice.iter().map(|advice| format!("{advice}\n"));
            case.assessment
                .iter()
                .map(findings::render)
                .chain(advice)
                .collect()
        }
        (Body::Text(text) | Body::Diff(text), Outcome::Passed) => {
            format!("warning: {title}\n{text}")
        }
        // The line of the case has said it all.
        (Body::Text(text), Outcome::Skipped | Outcome::Undecided) if text.is_empty() => {
            String::new()
        }
        (Body::Text(text) | Body::Diff(text), _) => match &note.advice {
            Some(advice) => format!("{title}\n{text}{advice}\n"),
            None => format!("{title}\n{text}"),
        },
    }
}

/// All that someone needs to chase the problem. Empty if there is no more than the headline.
pub(crate) fn explanation(case: &CaseResult) -> String {
    let problems = case
        .notes
        .iter()
        .filter(|own| own.outcome != Outcome::Passed);
    let mut text: String = problems.map(|own| note(case, own)).collect();
    if let Some(assessment) = case.assessment.as_ref().filter(|_| !text.is_empty()) {
        let timeline = assessment
            .timeline
            .as_ref()
            .filter(|_| case.steps.is_empty());
        text.extend(timeline.map(pictures::summary));
        text += &capture::hint_lines(&assessment.hints.causes);
    }
    if !case.steps.is_empty() && !text.is_empty() {
        let moments = last_moments::text(case);
        text += &moments.unwrap_or_else(|cause| format!("cannot read the timeline: {cause}\n"));
    } else if case.outcome() == Outcome::Failed && !case.log.is_empty() {
        text += &format!("target log:\n{}", quoted_log(case));
    }
    if let Some(vcd) = case.vcd.as_ref().filter(|_| !text.is_empty()) {
        let span = case.vcd_span.as_ref().map(|span| {
            let [from, to] = [span.start, span.end].map(last_moments::clock);
            format!(", from {from} to {to}; `--capture all` keeps every edge")
        });
        text += &format!("capture: {}{}\n", shown(vcd), span.unwrap_or_default());
    }
    text
}

/// All that comes between the last case and the summary.
pub(crate) fn details(run: &RunResult) -> String {
    let mut text = String::new();
    let mut warnings: BTreeMap<String, Vec<&CaseResult>> = BTreeMap::new();
    for case in &run.cases {
        for warning in case.warnings() {
            warnings.entry(note(case, warning)).or_default().push(case);
        }
    }
    for (warning, cases) in warnings {
        let others = match cases.len() - 1 {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        text += &format!("\nin {}{others}:\n{warning}", cases[0].name);
    }
    for path in &run.deleted {
        text += &format!("deleted the orphaned snapshot {}\n", shown(path));
    }
    for (_, fault) in retries(run) {
        text += &format!("\nretried after a rig fault: {fault}\n");
    }

    for (outcome, title) in [
        (Outcome::Undecided, "undecided"),
        (Outcome::Failed, "failures"),
    ] {
        let (mut blocks, mut names) = (String::new(), String::new());
        for case in run.cases.iter().filter(|case| case.outcome() == outcome) {
            let explanation = explanation(case);
            if !explanation.is_empty() {
                blocks += &format!("\n---- {} ----\n{explanation}", case.name);
                names += &format!("    {}\n", case.name);
            }
        }
        if !blocks.is_empty() {
            text += &format!("\n{title}:\n{blocks}\n{title}:\n{names}");
        }
    }
    text
}

/// The last line of a run.
pub(crate) fn summary(run: &RunResult) -> String {
    let blessed = run.cases.iter().map(|case| case.blessed()).sum();
    let (deleted, orphans, retried) = (run.deleted.len(), run.orphans.len(), run.retried.len());
    let counted = |count, one, many| (count, if count == 1 { one } else { many });
    let rarer = [
        (run.count(Outcome::Undecided), "undecided"),
        (run.count(Outcome::Skipped), "skipped"),
        (run.untimed(), "with timing not judged"),
        (run.not_run.len(), "not run"),
        (run.ignored, "ignored"),
        (run.filtered_out, "filtered out"),
        counted(blessed, "snapshot blessed", "snapshots blessed"),
        counted(deleted, "snapshot deleted", "snapshots deleted"),
        counted(orphans, "orphaned snapshot", "orphaned snapshots"),
        counted(retried, "rig fault retried", "rig faults retried"),
    ];
    let rarer = rarer.into_iter().filter(|&(count, _)| count > 0);
    format!(
        "test result: {}. {} passed; {} failed; {}finished in {:.2}s on {}",
        word(run.outcome()),
        run.count(Outcome::Passed),
        run.count(Outcome::Failed),
        rarer
            .map(|(count, what)| format!("{count} {what}; "))
            .collect::<String>(),
        run.elapsed.as_secs_f64(),
        run.rig
    )
}

/// The rig faults that the run tried to get past, each with a title. One that came back is told
/// once, whichever cases it struck.
pub(crate) fn retries(run: &RunResult) -> impl Iterator<Item = (&'static str, String)> {
    let mut told = BTreeSet::from_iter(run.fault.iter().map(|fault| fault.lines().next()));
    let faults = run.retried.iter();
    let new = faults.filter(move |fault| told.insert(fault.lines().next()));
    new.map(|fault| ("retried rig fault", fault.clone()))
}

/// What is wrong with the run as a whole, each with a title.
pub(crate) fn problems(run: &RunResult) -> Vec<(&'static str, String)> {
    let orphan = |path: &PathBuf| {
        let advice =
            "belongs to no test; delete it, as a `--bless` that passes does where it can be sure";
        ("orphaned snapshot", format!("{} {advice}", shown(path)))
    };
    let fault = run.fault.iter().map(|fault| ("rig fault", fault.clone()));
    run.orphans.iter().map(orphan).chain(fault).collect()
}
