//! The folded snapshot: the pictures and key presses in order, each distinct transaction once, and the
//! limits. It depends neither on how often a host repeats itself, nor on where a recording of that
//! starts and stops.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::Range;

use super::snapshot::limits;
use super::timeline::{Moment, Timeline};
use super::transaction::Transaction;
use crate::bus::{Frame, Judgement, Time};
use crate::error::Error;

const HEADING: &str = "folded snapshot, version ";
const VERSION: u32 = 1;

/// The most pictures in a cycle that is noticed, as of a blinking colon or a scrolling text.
const LONGEST_CYCLE: usize = 64;

/// Refuses a stored snapshot that a later hil wrote, which blessing would destroy.
pub(super) fn check_version(stored: &str) -> Result<(), String> {
    let version = stored
        .lines()
        .next()
        .and_then(|line| line.strip_prefix(HEADING)?.parse().ok());
    match version.filter(|&version: &u32| version > VERSION) {
        Some(later) => Err(format!(
            "it is of version {later}, and this hil reads version {VERSION}; update hil"
        )),
        None => Ok(()),
    }
}

pub(super) fn text(
    timeline: &Timeline,
    frames: &[Frame],
    judgement: &Judgement,
) -> Result<String, Error> {
    let lines = lines(timeline).map_err(Error::usage)?;
    let mut text = String::from_iter(lines.into_iter().map(|(line, _)| line + "\n"));
    let transactions = frames
        .iter()
        .map(|frame| Transaction::masked(judgement.chip, frame).to_string());
    // By their bytes, which follow the word for their kind.
    let sorted = BTreeSet::from_iter(transactions.map(|line| (line[9..].to_owned(), line)));
    text += "\n";
    text.extend(sorted.into_iter().map(|(_, line)| line + "\n"));
    Ok(format!("{text}\n{}", limits(judgement)))
}

/// For each line before the transactions, the moment that it stands for.
pub(crate) fn moments_of_lines(timeline: &Timeline) -> io::Result<Vec<Option<(Time, Moment)>>> {
    Ok(lines(timeline)?
        .into_iter()
        .map(|(_, moment)| moment)
        .collect())
}

type Line = (String, Option<(Time, Moment)>);

fn lines(timeline: &Timeline) -> io::Result<Vec<Line>> {
    let output_of = |&(_, moment): &(Time, Moment)| match moment {
        Moment::Output(number, _) => Some(number),
        _ => None,
    };
    // Each output has a list of its own, since it may change just before a picture or just after.
    let mut moments = settled(timeline)?;
    moments.sort_by_key(output_of);
    let lists = moments.chunk_by(|a, b| output_of(a) == output_of(b));
    let lists = Vec::from_iter(lists.map(|moments| fold(timeline, moments)));
    let blank = (String::new(), None);
    let mut lines = vec![(format!("{HEADING}{VERSION}"), None), blank.clone()];
    lines.extend(lists.join(&blank));
    Ok(lines)
}

fn fold(timeline: &Timeline, moments: &[(Time, Moment)]) -> Vec<Line> {
    let mut lines = Vec::new();
    let (times, moments): (Vec<Time>, Vec<Moment>) = moments.iter().copied().unzip();
    let mut rest = &moments[..];
    while let [first, ..] = rest {
        let times = &times[moments.len() - rest.len()..];
        let Some((cycle, length)) = cycle_at(rest) else {
            lines.push((timeline.describe(*first), Some((times[0], *first))));
            rest = &rest[1..];
            continue;
        };
        let mut list = |title: &str, places: Range<usize>| {
            let moment = |place: usize| Some((times[place], rest[place]));
            lines.push((title.into(), moment(places.start)));
            let line = |place: usize| format!("  {}", timeline.describe(rest[place]));
            lines.extend(places.map(|place| (line(place), moment(place))));
        };
        list("again and again:", cycle);
        for place in stalls(&rest[..length], times) {
            list("it stalls once at:", place..place + 1);
        }
        let end = times.get(length).unwrap_or(&timeline.end);
        if has_stopped(&rest[..length], &times[..length], *end) {
            list("then it stays:", length - 1..length);
        }
        rest = &rest[length..];
    }
    lines
}

/// The moments, less those that only show where the recording starts or stops.
fn settled(timeline: &Timeline) -> io::Result<Vec<(Time, Moment)>> {
    let mut moments = Vec::new();
    timeline.play(|at, moment| {
        moments.push((at, moment));
        Ok(true)
    })?;
    let last = moments
        .iter()
        .rposition(|(_, moment)| matches!(moment, Moment::Picture(_)));
    if let Some((usual, last)) = timeline.usual_ending.zip(last) {
        let at = moments[last].0;
        moments.splice(
            last..=last,
            usual.map(|lights| (at, Moment::Picture(lights))),
        );
    }
    // A picture that is the next one, only less well known, is the recording finding its feet.
    let (mut next, mut kept) = (None, Vec::new());
    for (at, moment) in moments.into_iter().rev() {
        if let Moment::Picture(lights) = moment {
            if next.is_some_and(|next| lights.could_be(next)) {
                continue;
            }
            next = Some(lights);
        }
        kept.push((at, moment));
    }
    kept.reverse();
    kept.sort_by_key(|(_, moment)| !matches!(moment, Moment::Held(_)));
    Ok(kept)
}

/// Whether the last picture of a cycle stands, up to `end`, for over twice as long as it ever did
/// before. The first may have been there before the cycle began, and does not count.
fn has_stopped(pictures: &[Moment], times: &[Time], end: Time) -> bool {
    let last = pictures.len() - 1;
    let showings = (1..last).filter(|&index| pictures[index] == pictures[last]);
    let longest = showings.map(|index| times[index + 1] - times[index]).max();
    longest.is_some_and(|longest| end - times[last] > longest + longest)
}

/// The places where a picture of a cycle stands for over twice as long as at any of its other showings,
/// of which there must be two. The first and the last picture do not count.
fn stalls(pictures: &[Moment], times: &[Time]) -> Vec<usize> {
    let mut showings: BTreeMap<Moment, Vec<(Time, usize)>> = BTreeMap::new();
    for index in 1..pictures.len() - 1 {
        let duration = times[index + 1] - times[index];
        showings
            .entry(pictures[index])
            .or_default()
            .push((duration, index));
    }
    let stall = |mut durations: Vec<(Time, usize)>| {
        durations.sort_unstable();
        match durations[..] {
            [.., _, (next, _), (longest, place)] if longest > next + next => Some(place),
            _ => None,
        }
    };
    showings.into_values().filter_map(stall).collect()
}

/// If the moments start with two or more turns of a cycle of pictures: the places of one turn, from
/// the same picture wherever it was entered, and how many moments it takes up.
fn cycle_at(moments: &[Moment]) -> Option<(Range<usize>, usize)> {
    let pictures = || {
        moments
            .iter()
            .take_while(|moment| matches!(moment, Moment::Picture(_)))
    };
    let runs = (2..=LONGEST_CYCLE).filter_map(|period| {
        let repeats = pictures()
            .zip(pictures().skip(period))
            .take_while(|(a, b)| a == b)
            .count();
        (repeats >= period).then_some((period, period + repeats))
    });
    let (period, length) = runs.rev().max_by_key(|&(_, length)| length)?;
    let start = (0..period).min_by_key(|&start| &moments[start..start + period])?;
    Some((start..start + period, length))
}
