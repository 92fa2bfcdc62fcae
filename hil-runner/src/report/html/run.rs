//! The page of a run: a grid of chips by scenarios, and a section for each case.

use std::collections::HashMap;
use std::io;
use std::path::Path;

use maud::{Markup, html};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::status::Status;
use super::tape::Tape;
use super::trace::Trace;
use super::{case, emulation_notice, write_page};
use crate::bus::Severity;
use crate::capture::file::Event;
use crate::report::run::{CaseReport, Conclusion, Report, Standing};
use crate::report::wire::Wire;
use crate::report::{findings, shown};

/// All but the unreserved characters of RFC 3986, section 2.3.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// A place in the grid. A case that was not run has no report.
struct Cell<'a> {
    chip: &'a str,
    scenario: &'a str,
    status: Status,
    case: Option<&'a CaseReport>,
}

/// Writes the page of a run to `path`.
pub(crate) fn write_run(path: &Path, report: &Report) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let status = match report.conclusion() {
        Conclusion::Passed => Status::Passed,
        Conclusion::Failed => Status::Failed,
        Conclusion::Undecided => Status::Undecided,
        Conclusion::RigFault => Status::RigFault,
    };
    let mut cases: Vec<_> = report.cases.iter().collect();
    cases.sort_by_key(|case| status_of(case));
    let body = html! {
        header {
            h1 { "hil " (status) }
            p { (report.summary()) }
            (emulation_notice(&report.rig))
        }
        main {
            @for (title, text) in report.problems() { (case::note(Some(Status::Failed), title, &text)) }
            @for (title, text) in report.retries() { (case::note(Some(Status::Warning), title, &text)) }
            @if cases.len() > 1 || !report.not_run.is_empty() { (grid(report)) }
            @for case in cases { (section(case, folder)?) }
        }
    };
    write_page(
        path,
        &format!("{}: hil on {}", status.word(), report.rig),
        body,
    )
}

fn status_of(case: &CaseReport) -> Status {
    match case.standing {
        Standing::Passed => Status::Passed.warned(!case.warnings.is_empty()),
        Standing::Undecided => Status::Undecided,
        Standing::Skipped => Status::Skipped,
        Standing::Failed => Status::Failed,
    }
}

fn href(case: &CaseReport) -> String {
    format!(
        "#{}/{}",
        case.chip,
        percent_encode(case.scenario.as_bytes(), ESCAPED)
    )
}

fn grid(report: &Report) -> Markup {
    let ran = report.cases.iter().map(|case| Cell {
        chip: case.chip.name(),
        scenario: &case.scenario,
        status: status_of(case),
        case: Some(case),
    });
    let not_run = report.not_run.iter().map(|name| {
        let (chip, scenario) = name.split_once("::").unwrap_or(("", name));
        Cell {
            chip,
            scenario,
            status: Status::NotRun,
            case: None,
        }
    });
    let (mut chips, mut by_scenario) = (Vec::new(), HashMap::<_, Vec<_>>::new());
    for cell in ran.chain(not_run) {
        if !chips.contains(&cell.chip) {
            chips.push(cell.chip);
        }
        by_scenario.entry(cell.scenario).or_default().push(cell);
    }
    // Each row has its worst cell first, and the rows are in the order of those.
    let mut rows: Vec<_> = by_scenario.into_values().collect();
    rows.iter_mut()
        .for_each(|row| row.sort_by_key(|cell| cell.status));
    rows.sort_by_key(|row| (row[0].status, row[0].scenario));
    html! {
        section id="overview" {
            h2 tabindex="-1" { "Cases" }
            div.scroll {
                table.grid aria-label="Cases by scenario and chip, failures first" {
                    thead { tr { th { "Scenario" } @for chip in &chips { th { (chip) } } th { "Why" } } }
                    tbody { @for row in &rows { (grid_row(row, &chips)) } }
                }
            }
            @if rows.iter().any(|row| row.len() < chips.len()) {
                p.aside { "A blank means that the scenario is not for that chip, or was not selected." }
            }
        }
    }
}

fn grid_row(row: &[Cell], chips: &[&str]) -> Markup {
    let why = row[0].case.and_then(|case| {
        let mut texts = std::iter::once(&case.headline).chain(&case.warnings);
        texts.find_map(|text| text.lines().next())
    });
    html! {
        tr {
            th scope="row" { (row[0].scenario) }
            @for chip in chips {
                td {
                    @match row.iter().find(|cell| cell.chip == *chip) {
                        Some(Cell { case: Some(case), status, .. }) => {
                            a href=(href(case)) aria-label={ (status.word()) ": " (case.name()) } { (status) }
                        }
                        Some(cell) => { (cell.status) }
                        None => {}
                    }
                }
            }
            td.why { (why.unwrap_or_default()) }
        }
    }
}

fn section(case: &CaseReport, folder: &Path) -> io::Result<Markup> {
    let judgement = case.wire.as_ref().map(|wire| &wire.judgement);
    // The page lays these out itself, where the terminal has them among the warnings.
    let found = judgement.map(|judgement| findings::render(judgement, Severity::Warning));
    let warnings = case
        .warnings
        .iter()
        .filter(|&text| Some(text) != found.as_ref());
    let worst = judgement.and_then(|judgement| judgement.groups.first());
    let headline_follows = case.notes.iter().any(|note| note.title == case.headline)
        || worst.is_some_and(|group| case.headline.ends_with(&group.worst.message));
    let explanation = case.explanation();
    Ok(html! {
        section.case id={ (case.chip) "/" (case.scenario) } {
            h2 tabindex="-1" { (status_of(case)) " " (case.name()) }
            @if !case.headline.is_empty() && !headline_follows { p { (case.headline) } }
            @if let Some(judgement) = judgement { (case::findings(&href(case), judgement)) }
            @for note in &case.notes { (case::note(Some(Status::Failed), &note.title, &note.text)) }
            @for warning in warnings {
                @let (title, text) = warning.split_once('\n').unwrap_or((warning, ""));
                (case::note(Some(Status::Warning), title, text))
            }
            @if case.blessed > 0 { p.hint { "Snapshots blessed: " (case.blessed) "." } }
            @if let Some(wire) = &case.wire { (judged(wire)?) }
            @if case.standing != Standing::Passed && !case.transcript.is_empty() {
                pre.unscripted { (case.transcript) }
            }
            @if !case.log.is_empty() { (case::note(None, "The target's log", &case.log)) }
            @if !explanation.is_empty() {
                details { summary { "As the terminal printed it" } pre tabindex="0" { (explanation) } }
            }
            @if let Some(vcd) = &case.vcd { p.aside { "Capture: " (link(vcd, folder)) } }
        }
    })
}

fn judged(
    Wire {
        samples,
        options,
        judgement,
    }: &Wire,
) -> io::Result<Markup> {
    let mut tape = Tape::new();
    samples
        .iter()
        .for_each(|&sample| tape.push(Event::Sample(sample)));
    tape.push(Event::Gap);
    let trace = Trace::new(tape, options, judgement)?;
    Ok(case::wire(&trace, options, judgement))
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
    use crate::bus::Chip;

    fn page(make: impl FnOnce(&Path) -> Report) -> String {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("report.html");
        write_run(&path, &make(folder.path())).unwrap();
        fs::read_to_string(path).unwrap()
    }

    fn of(cases: impl Into<Vec<CaseReport>>) -> Report {
        Report {
            cases: cases.into(),
            ..Report::default()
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
        let case = |name| CaseReport::new(Chip::HK1628, name);
        let (mut warned, mut failed) = (case("warned"), case("wrong"));
        warned
            .warnings
            .push("another compiler's:\n  hold: 5 ns now".into());
        failed.fail(
            "the transactions differ",
            "--- snapshot\n+++ this\n-old\n+new\n",
        );
        failed.fail("the timing has drifted", "  pw-clk: 700 ns now\n");
        failed.log = "INFO sending".into();
        let skipped = case("skips").with(Standing::Skipped, "no keys");
        let undecided = case("unseen").with(Standing::Undecided, "no sniffer");
        let page = page(|_| Report {
            rig: "the hardware rig `lab`".into(),
            not_run: vec!["sm1623::tests::late".into()],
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
                "hk1628/unseen\"><h2",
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
            let mut case = CaseReport::new(Chip::HK1628, "tests::start_up");
            case.vcd = Some(folder.join("hk1628/wire__a #1?.vcd"));
            of([case])
        });
        assert!(page.contains(r#"href="hk1628/wire__a%20%231%3F.vcd""#));
        assert!(!page.contains(r#"id="overview""#));
    }

    #[test]
    fn names_and_logs_add_no_markup() {
        let with = |text: &str| {
            let mut case = CaseReport::new(Chip::HK1628, text);
            case.fail(text, text);
            (case.log, case.warnings, case.vcd) =
                (text.into(), vec![text.into()], Some(text.into()));
            page(|_| Report {
                rig: text.into(),
                not_run: vec![format!("sm1623::{text}")],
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
