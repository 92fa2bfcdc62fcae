//! A judgement's findings and timing, for the terminal.

use crate::assess::Assessment;
use crate::bus::{Finding, Group, Judgement, Severity, Verdict};

/// What every report says of a capture whose times are not real.
pub(crate) const UNTIMED: &str = "timing not judged";
pub(crate) const WHY_UNTIMED: &str = "on the host, only the order of the edges is real";

/// One paragraph for each rule with findings, the most severe first.
pub(crate) fn render(assessment: &Assessment) -> String {
    let groups = assessment.judgement.groups.iter();
    groups.map(|group| paragraph(group, assessment)).collect()
}

/// What to do about a finding: a label, and the advice.
pub(crate) fn advice(finding: &Finding, assessment: &Assessment) -> (&'static str, String) {
    match finding.severity {
        _ if assessment.hints.noisy.contains(&finding.rule) => {
            ("fix", "noise explains this; see the hint".into())
        }
        Severity::Undecided => (
            "to decide",
            how_to_decide(finding, assessment.hints.deciding_rate),
        ),
        _ => ("fix", finding.rule.fix().into()),
    }
}

/// Each timing rule's shortest interval beside its limit.
pub(crate) fn timing_table(judgement: &Judgement) -> String {
    if judgement.untimed {
        return format!("{UNTIMED}: {WHY_UNTIMED}\n");
    }
    let mut text = format!(
        "{:10} {:>12} {:>9} {:>10}\n",
        "rule", "shortest", "limit", "measured"
    );
    for timing in &judgement.timing {
        let verdict = match timing.verdict {
            Verdict::Fail => "FAIL".into(),
            other => other.to_string(),
        };
        text += &format!(
            "{:10} {:>12} {:>9} {:>10}  {verdict}\n",
            timing.rule, timing.shortest, timing.limit, timing.count
        );
    }
    text
}

fn paragraph(group: &Group, assessment: &Assessment) -> String {
    let worst = &group.worst;
    let which = match (group.count, worst.measured) {
        (1, _) => "once:".into(),
        (count, Some(_)) => format!("{count} times, the worst in"),
        (count, None) => format!("{count} times, such as in"),
    };
    let (label, advice) = advice(worst, assessment);
    format!(
        "{}[{}]: {}\n  {which} {}\n  {label}: {advice}\n",
        worst.severity,
        worst.rule,
        worst.message,
        place(worst)
    )
}

fn place(finding: &Finding) -> String {
    let Finding { frame, at, .. } = finding;
    match (finding.byte, finding.bit, finding.measured) {
        (Some(byte), Some(bit), Some(_)) => {
            format!("frame {frame}, byte {byte}, bit {bit}, at {at}")
        }
        (Some(byte), ..) => format!("frame {frame}, byte {byte}, at {at}"),
        _ => format!("frame {frame}, at {at}"),
    }
}

fn how_to_decide(finding: &Finding, megahertz: f64) -> String {
    let interval = finding.measured.zip(finding.limit);
    let is_on_its_limit =
        interval.is_some_and(|(measured, limit)| (measured - limit).as_ps().abs() <= 1);
    let caveat = if is_on_its_limit {
        "; no rate proves an interval that is exactly on its limit, so add some margin"
    } else {
        ""
    };
    format!("sample at {megahertz} MHz or more{caveat}")
}
