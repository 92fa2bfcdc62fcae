//! A snapshot's diff, in terms of the page's transactions and moments.

use std::collections::HashMap;
use std::io;

use maud::{Markup, html};
use serde::Serialize;

use super::timeline::address_of;
use crate::assess::snapshot::{State, Subject};
use crate::assess::timeline::Moment;
use crate::assess::transaction::Transaction;
use crate::assess::{Assessment, folded};
use crate::bus::{Frame, Time};

/// How a transaction stands to the snapshot. `trace.js` has the words for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Change {
    Differs,
    FollowsMissing,
    PrecedesMissing,
}

/// Lines of a unified diff that are all changed, or all not.
struct Block<'a> {
    changed: bool,
    lines: Vec<&'a str>,
    /// How many lines of the new snapshot come before.
    start: usize,
}

/// What the lines of a new snapshot stand for.
#[derive(Default)]
pub(super) struct Lines<'a> {
    frames: Frames<'a>,
    /// By the line's place, in a folded snapshot.
    moments: Vec<Option<(Time, Moment)>>,
    /// The last picture, which a transcript's diff ends with.
    last: Option<(Time, Moment)>,
}

enum Frames<'a> {
    /// A transcript starts with a line for each frame.
    InOrder(&'a [Frame]),
    /// A folded snapshot has each distinct line once. This is the first frame with it.
    ByText(HashMap<String, &'a Frame>),
}

impl Default for Frames<'_> {
    fn default() -> Self {
        Self::InOrder(&[])
    }
}

impl<'a> Lines<'a> {
    pub fn of(assessment: &'a Assessment) -> io::Result<Self> {
        let mut lines = Self {
            frames: Frames::of(assessment),
            ..Self::default()
        };
        let has_changed = diffs(assessment).next().is_some();
        if let Some(timeline) = assessment.timeline.as_ref().filter(|_| has_changed) {
            if assessment.folded {
                lines.moments = folded::moments_of_lines(timeline)?;
            }
            lines.last = timeline
                .last
                .map(|lights| (timeline.end, Moment::Picture(lights)));
        }
        Ok(lines)
    }

    /// The moment of each line of a block. A line that is gone has that of the line which took its
    /// place, or else of the line beside the hole.
    fn moments_of(&self, block: &Block) -> Vec<Option<(Time, Moment)>> {
        if block.start == usize::MAX {
            return vec![self.last.filter(|_| block.changed); block.lines.len()];
        }
        let at = |place: usize| self.moments.get(place).copied().flatten();
        let added = block
            .lines
            .iter()
            .filter(|line| line.starts_with('+'))
            .count();
        let mut next = block.start..;
        let mut replacing = (block.start..block.start + added).map(at);
        let last = (block.start + added).checked_sub(1).and_then(at);
        let beside = last.or(at(block.start + added));
        let moment = |line: &&str| match line.chars().next() {
            Some('+' | ' ') => next.next().and_then(at),
            Some('-') => replacing.next().flatten().or(beside),
            _ => None,
        };
        block.lines.iter().map(moment).collect()
    }

    /// The earliest moment that differs from a folded snapshot.
    pub fn first_changed_moment(&self, assessment: &Assessment) -> Option<(Time, Moment)> {
        let blocks = diffs(assessment).flat_map(blocks);
        let changed = blocks.filter(|block| block.changed && assessment.folded);
        changed
            .flat_map(|block| self.moments_of(&block))
            .flatten()
            .min()
    }

    /// The viewer's state for each line of a block that leads somewhere.
    fn addresses_of(&self, block: &Block) -> Vec<Option<String>> {
        let transaction = |line: &str| {
            let Frames::ByText(frames) = &self.frames else {
                return None;
            };
            let frame = frames.get(line.strip_prefix(['+', ' '])?.trim_end())?;
            Some(format!("transaction={}", frame.index))
        };
        let lines = block.lines.iter().zip(self.moments_of(block));
        lines
            .map(|(line, moment)| moment.map(address_of).or_else(|| transaction(line)))
            .collect()
    }
}

impl<'a> Frames<'a> {
    fn of(assessment: &'a Assessment) -> Self {
        if !assessment.folded {
            return Self::InOrder(&assessment.frames);
        }
        let line = |frame| Transaction::masked(assessment.judgement.chip, frame).to_string();
        let frames = assessment.frames.iter().rev();
        Self::ByText(frames.map(|frame| (line(frame), frame)).collect())
    }

    /// In order of time. Empty where the change is in no transaction, as in the panel or the limits.
    fn changed_by(&self, block: &Block) -> (Vec<&'a Frame>, Change) {
        let added = block.lines.iter().filter_map(|line| line.strip_prefix('+'));
        let frames = match self {
            Self::InOrder(frames) => *frames,
            Self::ByText(frames) => {
                let found = added.filter_map(|line| frames.get(line.trim_end()).copied());
                let mut found: Vec<_> = found.collect();
                found.sort_by_key(|frame| frame.index);
                return (found, Change::Differs);
            }
        };
        match (frames.get(block.start..), added.count()) {
            (None, _) => (Vec::new(), Change::Differs),
            (Some([]), 0) => (Vec::from_iter(frames.last()), Change::PrecedesMissing),
            (Some([next, ..]), 0) => (vec![next], Change::FollowsMissing),
            (Some(rest), added) => (rest.iter().take(added).collect(), Change::Differs),
        }
    }
}

fn blocks(diff: &str) -> Vec<Block<'_>> {
    let (mut blocks, mut start) = (Vec::<Block>::new(), 0);
    // The diff was made of lines that may end in either. Its first two name the sides.
    for line in diff.split_inclusive(['\n', '\r']).skip(2) {
        let line = match first_line_of_hunk(line) {
            Some(number) => {
                start = number.saturating_sub(1);
                if start == 0 { continue } else { "⋮\n" }
            }
            // A hunk with a title in place of numbers is about no line of the snapshot.
            None if line.starts_with("@@") => {
                start = usize::MAX;
                line
            }
            None => line,
        };
        let changed = line.starts_with(['+', '-']);
        match blocks.last_mut().filter(|last| last.changed == changed) {
            Some(last) => last.lines.push(line),
            None => blocks.push(Block {
                changed,
                lines: vec![line],
                start,
            }),
        }
        start = start.saturating_add(line.starts_with(['+', ' ']).into());
    }
    blocks
}

/// The 116 of `@@ -115,5 +116,6 @@`.
fn first_line_of_hunk(line: &str) -> Option<usize> {
    let (_, new) = line.strip_prefix("@@ ")?.split_once('+')?;
    new.split([',', ' ']).next()?.parse().ok()
}

fn diffs(assessment: &Assessment) -> impl Iterator<Item = &str> {
    let snapshots = assessment.snapshots.iter();
    snapshots.filter_map(|compared| match (&compared.state, compared.subject) {
        (State::Changed(diff), Subject::Transactions | Subject::Folded) => Some(diff.as_str()),
        _ => None,
    })
}

/// The transactions that differ from the snapshot, in order of time.
pub(super) fn changes(assessment: &Assessment) -> Vec<(&Frame, Change)> {
    let blocks = diffs(assessment).flat_map(blocks);
    let lines = Frames::of(assessment);
    let changes = blocks.filter(|block| block.changed).flat_map(|block| {
        let (frames, change) = lines.changed_by(&block);
        frames.into_iter().map(move |frame| (frame, change))
    });
    let mut changes: Vec<_> = changes.collect();
    changes.sort_by_key(|(frame, _)| frame.index);
    changes
}

/// Links to transactions stand in for the diff's line numbers, which count from 1 and skip cut
/// frames. `href` leads to the case.
pub(super) fn render(diff: &str, href: &str, lines: &Lines) -> Markup {
    html! {
        @if !diff.is_empty() {
            p.aside { "Lines with - are the snapshot's, and lines with + are this capture's." }
            pre.diff tabindex="0" {
                @for block in blocks(diff) {
                    @if block.changed { (heading(&block, href, lines)) }
                    @for (line, address) in block.lines.iter().zip(lines.addresses_of(&block)) {
                        @let text = html! {
                            @if let Some(address) = address { a.line href={ (href) "?" (address) } { (line) } } @else { (line) }
                        };
                        @match line.chars().next() {
                            Some('+') => { ins { (text) } }
                            Some('-') => { del { (text) } }
                            _ => { (text) }
                        }
                    }
                }
            }
        }
    }
}

fn heading(block: &Block, href: &str, lines: &Lines) -> Markup {
    let (frames, change) = lines.frames.changed_by(block);
    let words = match change {
        Change::Differs => "Changed in",
        Change::FollowsMissing => "Missing before",
        Change::PrecedesMissing => "Missing after",
    };
    html! {
        @if let [first, more @ ..] = &frames[..] {
            a href={ (href) "?transaction=" (first.index) } {
                (words) " transaction " (first.index)
                @if !more.is_empty() { ", and " (more.len()) " more" }
            }
            "\n"
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::assess::snapshot;

    /// The capture is `abcdefghij`, a letter for each frame, after one that is cut.
    #[rstest]
    #[case("Xbcdefghij panel", &["Changed in transaction 1"])]
    #[case("aXcdefghYj panel", &["Changed in transaction 2", "Changed in transaction 9"])]
    #[case("abcdeij panel", &["Changed in transaction 6, and 2 more"])]
    #[case("abcdefXghij panel", &["Missing before transaction 7"])]
    #[case("abcdefghijX panel", &["Missing after transaction 10"])]
    #[case("abcdefghij other", &[])]
    fn each_change_is_named_by_its_transaction(#[case] stored: &str, #[case] links: &[&str]) {
        let transcript = |text: &str| {
            let (frames, rest) = text.split_once(' ').unwrap();
            let lines: String = frames.chars().flat_map(|frame| [frame, '\n']).collect();
            format!("{lines}\n{rest}")
        };
        let diff = snapshot::diff(&transcript(stored), &transcript("abcdefghij panel"))
            + "@@ the panel at the end @@\n-picture  1\n+picture  2\n";
        let frame = |index| Frame {
            index,
            ..Frame::default()
        };
        let frames: Vec<_> = (1..=10).map(frame).collect();
        let lines = Lines {
            frames: Frames::InOrder(&frames),
            ..Lines::default()
        };
        let page = render(&diff, "#case", &lines).into_string();
        let texts = page.split("</a>").filter_map(|part| {
            let (_, link) = part.split_once("<a ")?;
            Some(link.split_once('>')?.1)
        });
        assert_eq!(texts.collect::<Vec<_>>(), links, "{page}");
    }
}
