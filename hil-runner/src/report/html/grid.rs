//! The overview of a run: its scenarios by its chips, with the worst first.

use std::collections::HashMap;

use maud::{Markup, html};

use super::badge::Badge;
use super::run::{href, status_of};
use crate::assess::case::{CaseName, CaseResult};
use crate::assess::run::RunResult;
use crate::bus::{Chip, list};
use crate::report::findings::UNTIMED;

/// A place in the grid. A case that was not run has no report.
struct Cell<'a> {
    name: &'a CaseName,
    status: Badge,
    case: Option<&'a CaseResult>,
}

/// The chips of the columns, and the rows.
fn arrange(report: &RunResult) -> (Vec<Chip>, Vec<Vec<Cell<'_>>>) {
    let ran = report.cases.iter().map(|case| (&case.name, Some(case)));
    let not_run = report.not_run.iter().map(|name| (name, None));
    let (mut chips, mut by_scenario) = (Vec::new(), HashMap::<_, Vec<_>>::new());
    for (name, case) in ran.chain(not_run) {
        if !chips.contains(&name.chip) {
            chips.push(name.chip);
        }
        let status = case.map_or(Badge::NOT_RUN, status_of);
        let row = by_scenario.entry(&name.test).or_default();
        row.push(Cell { name, status, case });
    }
    // Each row has its worst cell first, and the rows are in the order of those.
    let mut rows: Vec<_> = by_scenario.into_values().collect();
    rows.iter_mut()
        .for_each(|row| row.sort_by_key(|cell| cell.status));
    rows.sort_by_key(|row| (row[0].status, &row[0].name.test));
    (chips, rows)
}

/// The cases in the order in which the grid is read.
pub(super) fn in_order(report: &RunResult) -> Vec<&CaseResult> {
    let (chips, mut rows) = arrange(report);
    for row in &mut rows {
        row.sort_by_key(|cell| chips.iter().position(|&chip| chip == cell.name.chip));
    }
    rows.iter().flatten().filter_map(|cell| cell.case).collect()
}

pub(super) fn grid(report: &RunResult) -> Markup {
    let (chips, rows) = arrange(report);
    html! {
        section id="overview" {
            h2 tabindex="-1" { "Cases" }
            div.scroll {
                table.grid.stacked aria-label="Cases by scenario and chip, failures first" {
                    thead { tr { th { "Test" } @for chip in &chips { th { (chip) } } th { "Why" } } }
                    tbody { @for row in &rows { (grid_row(row, &chips)) } }
                }
            }
            @if rows.iter().any(|row| row.len() < chips.len()) {
                p.aside { "A blank means that the scenario is not for that chip, or was not selected." }
            }
        }
    }
}

fn grid_row(row: &[Cell], chips: &[Chip]) -> Markup {
    html! {
        tr {
            th scope="row" { (row[0].name.test) }
            @for chip in chips {
                td data-chip=(chip) {
                    @match row.iter().find(|cell| cell.name.chip == *chip) {
                        Some(Cell { case: Some(case), status, .. }) => {
                            a href=(href(case)) aria-label={ (status.word) ": " (case.name) } { (status) }
                        }
                        Some(cell) => { (cell.status) }
                        None => {}
                    }
                }
            }
            td.why {
                @for (title, chips) in reasons(row) { p { b { (list(&chips)) ": " } (title) } }
                @if row.iter().filter_map(|cell| cell.case).any(|case| case.is_untimed) { p { (UNTIMED) } }
            }
        }
    }
}

/// Each reason in a row once, with the chips that it holds for.
fn reasons<'a>(row: &[Cell<'a>]) -> Vec<(&'a str, Vec<Chip>)> {
    let mut reasons = Vec::<(&str, Vec<Chip>)>::new();
    for cell in row {
        let Some(note) = cell.case.and_then(CaseResult::worst) else {
            continue;
        };
        match reasons.iter_mut().find(|(title, _)| *title == note.title) {
            Some((_, chips)) => chips.push(cell.name.chip),
            None => reasons.push((&note.title, vec![cell.name.chip])),
        }
    }
    reasons
}
