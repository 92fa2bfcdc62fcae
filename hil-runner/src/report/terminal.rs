//! A run as `cargo test` would print it.

use std::collections::BTreeMap;

use super::run::{CaseReport, Report, Standing};

/// What follows `test <name> ... ` and the standing.
pub(crate) fn remark(case: &CaseReport) -> String {
    match case.standing {
        Standing::Skipped | Standing::Undecided => format!(", {}", case.headline),
        Standing::Passed if case.blessed > 0 => ", blessed".into(),
        _ => String::new(),
    }
}

/// All that comes between the last case and the summary.
pub(crate) fn details(report: &Report) -> String {
    let mut text = String::new();
    let mut warnings: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for case in &report.cases {
        for warning in &case.warnings {
            warnings
                .entry(warning.trim_end())
                .or_default()
                .push(case.name());
        }
    }
    for (warning, names) in warnings {
        let others = if names.len() > 1 {
            format!(" and {} more", names.len() - 1)
        } else {
            String::new()
        };
        // A finding starts with its own severity.
        let severity = if warning.starts_with("warning") {
            ""
        } else {
            "warning: "
        };
        text += &format!("\nin {}{others}:\n{severity}{warning}\n", names[0]);
    }
    for path in &report.deleted {
        text += &format!("deleted the orphaned snapshot {}\n", super::shown(path));
    }
    for fault in &report.retried {
        text += &format!("\nretried after a rig fault: {fault}\n");
    }

    for (standing, title) in [
        (Standing::Undecided, "undecided"),
        (Standing::Failed, "failures"),
    ] {
        let cases = report.cases.iter().filter(|case| case.standing == standing);
        let cases: Vec<&CaseReport> = cases
            .filter(|case| !case.explanation().is_empty())
            .collect();
        if !cases.is_empty() {
            text += &format!("\n{title}:\n");
            text.extend(
                cases
                    .iter()
                    .map(|case| format!("\n---- {} ----\n{}", case.name(), case.explanation())),
            );
            text += &format!("\n{title}:\n");
            text.extend(cases.iter().map(|case| format!("    {}\n", case.name())));
        }
    }
    text
}
