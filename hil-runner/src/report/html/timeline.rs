//! All that happened in a case, on one clock: steps, inputs, pictures, outputs, restarts and log
//! lines. `moments.js` reads the packed form, and a page without scripts lists what surrounds the focus.

use std::io;

use maud::{Markup, html};
use serde::Serialize;

use super::badge::Badge;
use super::lane::{Lane, Row};
use super::pack::{Distinct, Lazy, pack};
use super::picture::{Look, blank, picture};
use super::visible;
use crate::assess::Outcome;
use crate::assess::case::{Body, CaseResult, Note};
use crate::assess::history::Entry;
use crate::assess::timeline::{Mark, Moment, Timeline};
use crate::bus::{Key, Time};
use crate::report::last_moments::clock;

/// A picture lasts at least 10 ms, so an hour has at most 360,000.
const MOST_ROWS: usize = 400_000;

/// A line counts once for each [`LINE_BYTES`] that it has begun.
const MOST_LINES: usize = 20_000;
const LINE_BYTES: usize = 100;

/// The rows that are listed without scripts, up to the focus and after it.
const LISTED: (usize, usize) = (40, 10);

/// The step at which a script's test ended badly.
#[derive(Clone, Copy)]
pub(super) struct Failure<'a> {
    pub at: Time,
    note: &'a Note,
    step: &'a Mark,
}

pub(super) fn failure(case: &CaseResult) -> Option<Failure<'_>> {
    let step = case.steps.iter().find(|mark| mark.failed)?;
    let tells_of_it =
        |note: &&Note| note.outcome != Outcome::Passed && matches!(note.body, Body::Text(_));
    Some(Failure {
        at: case.failed_at?,
        note: case.notes.iter().find(tells_of_it)?,
        step,
    })
}

/// The viewer's state that chooses a moment.
pub(super) fn address_of((at, moment): (Time, Moment)) -> String {
    let lane = match moment {
        Moment::Picture(_) => "picture".into(),
        Moment::Output(number, _) => output_id(number.into()),
        Moment::Press(_) | Moment::Held(_) | Moment::Deed(_) => "input".into(),
    };
    format!("at={}&in={lane}", at.as_ns_f64())
}

fn output_id(number: usize) -> String {
    format!("output{}", number + 1)
}

#[derive(PartialEq, Eq, Hash)]
enum Happening {
    Moment(Moment),
    /// By its place among the case's.
    Step(usize),
    /// With its label.
    Text(&'static str, String),
    Failure,
}

/// A lane, with its name in addresses and its name for people.
struct Named {
    id: String,
    kind: &'static str,
    name: String,
    rows: Vec<(Time, Row<Happening>)>,
}

/// A row as the page has it. `moments.js` says what each field is for.
#[derive(Default, Serialize)]
struct Content {
    label: String,
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    aside: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    step: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<(Option<bool>, String)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    look: Option<Look>,
}

pub(super) struct Moments<'a> {
    timeline: &'a Timeline,
    steps: &'a [Mark],
    failure: Option<Failure<'a>>,
    focus: Time,
    /// Rows at the same instant come in this order. A step begins with what ended the one before.
    lanes: Vec<Named>,
}

impl<'a> Moments<'a> {
    pub fn new(
        timeline: &'a Timeline,
        case: Option<&'a CaseResult>,
        focus: Time,
    ) -> io::Result<Self> {
        let lane = || Lane::new(focus, MOST_ROWS);
        let (mut pictures, mut inputs) = (lane(), lane());
        let mut outputs = Vec::from_iter(timeline.legend.outputs.iter().map(|_| lane()));
        timeline.play(|at, moment| {
            let lane = match moment {
                Moment::Picture(_) => &mut pictures,
                Moment::Output(number, _) => &mut outputs[usize::from(number)],
                Moment::Press(_) | Moment::Held(_) | Moment::Deed(_) => &mut inputs,
            };
            lane.push(at, Happening::Moment(moment), 1);
            Ok(true)
        })?;

        let (mut log, mut restarts) = (Lane::new(focus, MOST_LINES), Lane::new(focus, MOST_LINES));
        if let Some(case) = case {
            case.history.play(|at, entry| {
                let (lane, label, text) = match entry {
                    Entry::Line(text) => (&mut log, "log", text),
                    Entry::Restart(text) => (&mut restarts, "restart", text),
                    Entry::Crash(text) => (&mut restarts, "stop", text),
                };
                let weight = text.len().div_ceil(LINE_BYTES).max(1);
                lane.push(at, Happening::Text(label, text.into()), weight);
                Ok(())
            })?;
        }

        let steps = case.map_or(&[][..], |case| &case.steps);
        let failure = case.and_then(failure);
        let plain = |kind: &'static str, rows| Named {
            id: kind.into(),
            kind,
            name: kind.into(),
            rows,
        };
        let mut lanes = vec![
            plain("log", log.finish()),
            plain("picture", pictures.finish()),
        ];
        let outputs = outputs.into_iter().zip(&timeline.legend.outputs);
        lanes.extend(outputs.enumerate().map(|(number, (lane, name))| Named {
            id: output_id(number),
            name: visible(name),
            ..plain("output", lane.finish())
        }));
        let step = |(place, mark): (usize, &Mark)| (mark.at, Row::Kept(Happening::Step(place)));
        let failed = failure.map(|failure| (failure.at, Row::Kept(Happening::Failure)));
        lanes.extend([
            plain("restart", restarts.finish()),
            plain("step", steps.iter().enumerate().map(step).collect()),
            plain("input", inputs.finish()),
            plain("failure", Vec::from_iter(failed)),
        ]);
        Ok(Self {
            timeline,
            steps,
            failure,
            focus,
            lanes,
        })
    }

    /// The times at which the wire is worth a look.
    pub fn landmarks(&self) -> Vec<Time> {
        let lanes = self
            .lanes
            .iter()
            .filter(|lane| matches!(lane.kind, "picture" | "input"));
        lanes
            .flat_map(|lane| &lane.rows)
            .map(|&(at, _)| at)
            .collect()
    }

    pub fn render(&self) -> io::Result<Markup> {
        Ok(html! {
            div.timeline data-moments=(self.pack()?) { template { (blank(&self.timeline.panel)) } }
            div.unscripted { (self.listing()) }
        })
    }

    fn pack(&self) -> io::Result<String> {
        #[derive(Serialize)]
        struct Packed<'a, Contents> {
            id: &'a str,
            kind: &'a str,
            name: &'a str,
            /// For each row, the time since the one before, and its place in `contents`.
            steps: Vec<i64>,
            places: Vec<usize>,
            contents: Contents,
        }

        let lanes = self.lanes.iter().map(|lane| {
            let (mut distinct, mut last) = (Distinct::default(), Time::ZERO);
            let rows = lane.rows.iter().map(|(at, row)| {
                let before = std::mem::replace(&mut last, *at);
                ((*at - before).as_ps(), distinct.place(row))
            });
            let (steps, places) = rows.unzip();
            let rows = Vec::from_iter(distinct.values().into_iter().copied());
            Packed {
                id: &lane.id,
                kind: lane.kind,
                name: &lane.name,
                steps,
                places,
                contents: Lazy(rows.into_iter().map(move |row| self.content(lane, row))),
            }
        });
        pack(&(self.timeline.end.as_ps(), Lazy(lanes)))
    }

    fn content(&self, lane: &Named, row: &Row<Happening>) -> Content {
        let mut content = match row {
            Row::Kept(Happening::Moment(moment)) => self.moment(*moment),
            Row::Kept(Happening::Step(place)) => self.step(&self.steps[*place]),
            Row::Kept(Happening::Text(label, text)) => words(label, text),
            Row::Kept(Happening::Failure) => {
                self.failure.map_or_else(Content::default, |failure| {
                    let badge = Badge::new(failure.note.outcome, false);
                    Content {
                        status: Some(badge.class),
                        step: Some(failure.step.index + 1),
                        ..words(badge.word, &failure.note.title)
                    }
                })
            }
            Row::LeftOut { count, until } => {
                let until_words = clock(*until);
                let text = format!("{count} more up to {until_words} are left out of the report");
                Content {
                    count: Some(*count),
                    until: Some(until.as_ps()),
                    ..words(&lane.name, &text)
                }
            }
        };
        content.text = visible(&content.text);
        content
    }

    fn step(&self, mark: &Mark) -> Content {
        let failure = self.failure.filter(|_| mark.failed);
        let badge = failure.map(|failure| Badge::new(failure.note.outcome, false));
        let ending = badge.map_or(String::new(), |badge| format!(", {}", badge.word));
        Content {
            aside: Some(format!("line {}{ending}", mark.line)),
            status: badge.map(|badge| badge.class),
            step: Some(mark.index + 1),
            until: Some(mark.until.as_ps()),
            ..words(&format!("step {}", mark.index + 1), &mark.text)
        }
    }

    fn moment(&self, moment: Moment) -> Content {
        let Timeline { panel, legend, .. } = self.timeline;
        let key = |verb: &str, key: Key| match panel.name_of(key) {
            Some(name) => Content {
                aside: Some(key.to_string()),
                ..words(verb, name)
            },
            None => words(verb, &key.to_string()),
        };
        match moment {
            Moment::Picture(lights) => Content {
                look: Some(Look::new(panel, lights)),
                ..words("picture", &panel.read(lights).to_string())
            },
            Moment::Press(pressed) => key("press", pressed),
            Moment::Held(held) => key("held", held),
            Moment::Deed(number) => {
                let (verb, rest) = &legend.deeds[number as usize];
                words(verb, rest)
            }
            Moment::Output(number, reading) => {
                let name = &legend.outputs[usize::from(number)];
                Content {
                    reading: Some((reading.level, reading.to_string())),
                    ..words("output", &format!("{name} {reading}"))
                }
            }
        }
    }

    /// The rows around the focus, the failed step however long before, and the panel at the focus.
    fn listing(&self) -> Markup {
        let mut rows = Vec::new();
        for lane in &self.lanes {
            let near = around(&lane.rows, self.focus, |&(at, _)| at);
            rows.extend(near.iter().map(|(at, row)| (*at, self.content(lane, row))));
        }
        rows.sort_by_key(|&(at, _)| at);
        let rows = around(&rows, self.focus, |&(at, _)| at);
        let is_listed = |step: &Mark| {
            let number = Some(step.index + 1);
            rows.iter()
                .any(|(_, row)| row.step == number && row.until.is_some())
        };
        let failed = self
            .failure
            .map(|failure| failure.step)
            .filter(|step| !is_listed(step));
        let failed = failed.map(|step| (step.at, self.step(step)));
        let all: usize = self.lanes.iter().map(|lane| lane.rows.len()).sum();
        let pictures = self.lanes.iter().filter(|lane| lane.kind == "picture");
        let shown = pictures
            .flat_map(|lane| &lane.rows)
            .rfind(|&&(at, _)| at <= self.focus);
        html! {
            h3 { "Timeline" }
            @if rows.len() < all { p.aside { "Without scripts, only the rows around " (clock(self.focus)) " are listed." } }
            div.scroll {
                table.listing aria-label="Timeline" {
                    @for (at, row) in failed.iter().chain(rows) {
                        tr class=[row.status] {
                            td { (clock(*at)) }
                            td { (row.label) }
                            td { code { (row.text) } @if let Some(aside) = &row.aside { " " small { (aside) } } }
                        }
                    }
                }
            }
            @if let Some((_, Row::Kept(Happening::Moment(Moment::Picture(lights))))) = shown {
                p { "The panel at " (clock(self.focus)) ":" }
                (picture(&self.timeline.panel, *lights))
            }
        }
    }
}

fn words(label: &str, text: &str) -> Content {
    Content {
        label: label.into(),
        text: text.into(),
        ..Content::default()
    }
}

fn around<T>(rows: &[T], focus: Time, time: impl Fn(&T) -> Time) -> &[T] {
    let place = rows.partition_point(|row| time(row) <= focus);
    &rows[place.saturating_sub(LISTED.0)..rows.len().min(place + LISTED.1)]
}
