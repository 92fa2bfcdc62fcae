//! Annotations and the job summary of GitHub Actions.

use std::env;
use std::path::PathBuf;

use super::html::escape;
use super::run::{Report, Standing};

/// A job summary holds 1 MiB, and nobody reads this many failures.
const MOST_EXPLAINED: usize = 20;

/// Workflow commands for standard output. A failure points at its scenario's snapshot.
pub(crate) fn annotations(report: &Report) -> String {
    let mut text = String::new();
    let mut annotate = |level: &str, file: Option<String>, title: &str, message: &str| {
        let data = |text: &str| {
            text.trim_end()
                .replace('%', "%25")
                .replace('\r', "%0D")
                .replace('\n', "%0A")
        };
        let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
        let file = file.map_or(String::new(), |file| format!("file={},", property(&file)));
        text += &format!(
            "::{level} {file}title={}::{}\n",
            property(title),
            data(message)
        );
    };
    for case in &report.cases {
        // GitHub counts paths from the top of the repository.
        let in_repository = |path: &PathBuf| {
            let root = env::var_os("GITHUB_WORKSPACE");
            let inside = root.and_then(|root| path.strip_prefix(root).ok());
            inside.map_or_else(|| super::shown(path), |path| path.display().to_string())
        };
        let snapshot = case.snapshot.as_ref().map(in_repository);
        match case.standing {
            Standing::Failed => annotate("error", snapshot, &case.name(), &case.explanation()),
            Standing::Undecided => annotate("warning", snapshot, &case.name(), &case.headline),
            _ => {}
        }
    }
    for (title, problem) in report.problems() {
        annotate("error", None, title, &problem);
    }
    for (title, fault) in report.retries() {
        annotate("warning", None, title, &fault);
    }
    text
}

/// Markdown, in which everything from the run sits in `<pre>`, where it stays text.
pub(crate) fn summary(report: &Report) -> String {
    let block = |text: &str| format!("<pre>{}</pre>\n\n", escape(text.trim_end()));
    let mut text = format!("### hil\n\n{}", block(&report.summary()));
    for (title, problem) in report.problems().into_iter().chain(report.retries()) {
        text += &block(&format!("{title}: {problem}"));
    }
    let failed = report
        .cases
        .iter()
        .filter(|case| case.standing == Standing::Failed);
    for case in failed.take(MOST_EXPLAINED) {
        text += &block(&format!(
            "---- {} ----\n{}",
            case.name(),
            case.explanation()
        ));
    }
    let others = report
        .cases
        .iter()
        .filter(|case| case.standing != Standing::Passed);
    let lines: String = others
        .map(|case| {
            format!(
                "{} {}: {}\n",
                case.standing.word(),
                case.name(),
                case.headline
            )
        })
        .collect();
    if !lines.is_empty() {
        text += &block(&lines);
    }
    text
}
