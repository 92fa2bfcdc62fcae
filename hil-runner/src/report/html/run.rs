//! The page of a run: a grid of chips by scenarios, and a section for each case.

use std::io;
use std::path::Path;

use maud::{Markup, html};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::badge::Badge;
use super::diff::Lines;
use super::evidence::Evidence;
use super::grid::{grid, in_order};
use super::{case, diff, emulation_notice, write_page};
use crate::assess::Outcome;
use crate::assess::case::{Body, CaseResult, Note};
use crate::assess::run::RunResult;
use crate::bus::Severity;
use crate::report::last_moments::clock;
use crate::report::terminal;
use crate::system::files::shown;

/// All but the unreserved characters of RFC 3986, section 2.3.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// Writes the page of a run to `path`.
pub(crate) fn write_run(path: &Path, report: &RunResult) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let status = Badge::new(report.outcome(), false);
    let cases = in_order(report);
    let body = html! {
        header {
            h1 { "hil " (status) }
            p { (terminal::summary(report)) }
            @if report.emulated { (emulation_notice()) }
        }
        main {
            @for (title, text) in terminal::problems(report) { (case::note(Some(Severity::Error.into()), title, &text)) }
            @for (title, text) in terminal::retries(report) { (case::note(Some(Badge::WARNING), title, &text)) }
            @if cases.len() > 1 || !report.not_run.is_empty() { (grid(report)) }
            @for case in cases { (section(case, &report.rig, folder)?) }
            @if let Some(map) = &report.map { (super::map::render(map)) }
        }
    };
    write_page(
        path,
        &format!("{}: hil on {}", status.word, report.rig),
        body,
    )
}

pub(super) fn status_of(case: &CaseResult) -> Badge {
    Badge::new(case.outcome(), !case.notes.is_empty())
}

pub(super) fn href(case: &CaseResult) -> String {
    format!(
        "#{}/{}",
        case.name.chip,
        percent_encode(case.name.test.as_bytes(), ESCAPED)
    )
}

fn section(case: &CaseResult, rig: &str, folder: &Path) -> io::Result<Markup> {
    let (explanation, passed) = (
        terminal::explanation(case),
        case.outcome() == Outcome::Passed,
    );
    let title = format!("{}: {} on {rig}", status_of(case).word, case.name);
    let assessment = case.assessment.as_ref();
    let evidence = assessment.map(|assessment| Evidence::new(assessment, Some(case)));
    let evidence = evidence.transpose()?;
    let no_lines = Lines::default();
    let lines = evidence.as_ref().map_or(&no_lines, |it| &it.lines);
    let has_a_timeline = evidence.is_some() && !case.steps.is_empty();
    Ok(html! {
        section.case id={ (case.name.chip) "/" (case.name.test) } data-title=(title) {
            h2 tabindex="-1" { (status_of(case)) " " (case.name) }
            @if case.is_untimed { (case::untimed()) }
            @for each in &case.notes { (note(case, each, lines)) }
            @if let Some(command) = &case.repeat { (case::note(None, "To repeat it", command)) }
            @if case.blessed() > 0 { p.hint { "Snapshots blessed: " (case.blessed()) "." } }
            @if let Some((assessment, evidence)) = assessment.zip(evidence.as_ref()) {
                @if !passed { (case::hints(&assessment.hints.causes)) }
                (evidence.timeline)
                (evidence.wire)
                @if !passed { pre.unscripted { (assessment.transcript()) } }
            }
            @if !case.log.is_empty() && !has_a_timeline { (case::note(None, "The target's log", &case.log)) }
            @if !explanation.is_empty() {
                details { summary { "As the terminal printed it" } pre tabindex="0" { (explanation) } }
            }
            @if let Some(vcd) = &case.vcd {
                p.aside.capture {
                    "Capture: " (link(vcd, folder))
                    @if let Some(span) = &case.vcd_span {
                        ". It keeps only the edges from " (clock(span.start)) " to " (clock(span.end))
                        ", though all were judged. To keep them all, run again with " code { "--capture all" } "."
                    }
                }
            }
        }
    })
}

fn note(case: &CaseResult, note: &Note, lines: &Lines) -> Markup {
    let badge = Some(match note.outcome {
        Outcome::Passed => Badge::WARNING,
        outcome => Badge::new(outcome, false),
    });
    let (href, assessment) = (href(case), case.assessment.as_ref());
    let body = match &note.body {
        Body::Text(text) => case::preformatted(text),
        Body::Diff(text) => diff::render(text, &href, lines),
        Body::Findings => {
            return html! { @if let Some(own) = assessment { (case::findings(&href, own)) } };
        }
    };
    // The advice comes first, since the body can be long.
    let advised = html! { @if let Some(advice) = &note.advice { p.hint { (case::capitalised(advice)) "." } } (body) };
    case::titled(badge, &note.title, advised)
}

/// A relative link, which still works once the folder has been moved or downloaded.
fn link(file: &Path, folder: &Path) -> Markup {
    let Some(relative) = file
        .strip_prefix(folder)
        .ok()
        .filter(|path| path.is_relative())
    else {
        return html! { (shown(file)) };
    };
    let encoded =
        |part: &std::ffi::OsStr| percent_encode(part.as_encoded_bytes(), ESCAPED).to_string();
    let parts: Vec<_> = relative.iter().map(encoded).collect();
    html! { a href=(parts.join("/")) { (relative.display()) } }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::assess::case::CaseName;
    use crate::bus::Chip;

    fn name(chip: Chip, test: &str) -> CaseName {
        let test = test.into();
        CaseName { chip, test }
    }

    fn case(test: &str) -> CaseResult {
        CaseResult::new(name(Chip::HK1628, test))
    }

    fn page(make: impl FnOnce(&Path) -> RunResult) -> String {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report.html");
        write_run(&path, &make(folder.path())).unwrap();
        fs::read_to_string(path).unwrap()
    }

    fn of(cases: impl Into<Vec<CaseResult>>) -> RunResult {
        RunResult {
            cases: cases.into(),
            ..RunResult::default()
        }
    }

    #[track_caller]
    fn assert_in_order(mut page: &str, texts: &[&str]) {
        for text in texts {
            let found = page.split_once(text);
            page = found
                .unwrap_or_else(|| panic!("{text:?} is missing, or too early"))
                .1;
        }
    }

    #[test]
    fn all_that_went_wrong_shows_with_the_worst_first() {
        let [mut warned, mut failed, mut skipped, mut undecided] =
            ["warned", "wrong", "skips", "unseen"].map(case);
        warned.note(Outcome::Passed, "another compiler's:", "  hold: 5 ns now");
        failed.notes.push(Note {
            outcome: Outcome::Failed,
            title: "the transactions differ".into(),
            body: Body::Diff("--- snapshot\n+++ this\n-old\n+new\n".into()),
            advice: Some("bless it".into()),
        });
        failed.note(
            Outcome::Failed,
            "the timing has drifted",
            "  pw-clk: 700 ns now\n",
        );
        failed.log = "INFO sending".into();
        skipped.note(Outcome::Skipped, "no keys", "");
        undecided.note(Outcome::Undecided, "no sniffer", "");
        let page = page(|_| RunResult {
            rig: "the hardware rig `lab`".into(),
            not_run: vec![name(Chip::SM1623, "tests::late")],
            orphans: vec!["old.snap".into()],
            retried: vec!["lost edges".into()],
            fault: Some("unplugged".into()),
            ..of([case("fine"), skipped, warned, undecided, failed])
        });
        assert_in_order(
            &page,
            &[
                "hardware rig",
                "old.snap",
                "unplugged",
                "lost edges",
                "<table",
            ],
        );
        assert_in_order(
            &page,
            &[
                ">wrong<",
                ">unseen<",
                ">tests::late<",
                "not run",
                ">warned<",
                ">skips<",
                ">fine<",
            ],
        );
        assert_in_order(
            &page,
            &[
                "Bless it",
                "<del>-old",
                "<ins>+new",
                "drifted",
                "700 ns now",
                "INFO sending",
            ],
        );
        assert_in_order(
            &page,
            &[
                "id=\"hk1628/unseen\"",
                "no sniffer",
                "hold: 5 ns now",
                "no keys",
            ],
        );
        assert!(!page.contains("Emulated."));
    }

    #[test]
    fn a_lone_case_has_no_grid_and_links_to_its_capture_by_path() {
        let page = page(|folder| {
            let mut case = case("tests::start_up");
            case.vcd = Some(folder.join("hk1628/wire__a #1?.vcd"));
            of([case])
        });
        assert!(page.contains(r#"href="hk1628/wire__a%20%231%3F.vcd""#));
        assert!(!page.contains(r#"id="overview""#));
    }

    #[test]
    fn names_and_logs_add_no_markup() {
        let with = |text: &str| {
            let mut case = case(text);
            case.note(Outcome::Failed, text, text);
            case.note(Outcome::Passed, text, "");
            (case.log, case.vcd) = (text.into(), Some(text.into()));
            page(|_| RunResult {
                rig: text.into(),
                not_run: vec![name(Chip::SM1623, text)],
                fault: Some(text.into()),
                ..of([case])
            })
        };
        let (plain, hostile) = (with("plain"), with("</script><!--\"'><b>\x1b"));
        for mark in ['<', '>', '"'] {
            assert_eq!(hostile.matches(mark).count(), plain.matches(mark).count());
        }
        assert!(hostile.contains("&lt;/script&gt;&lt;!--&quot;'&gt;&lt;b&gt;␛"));
    }
}
