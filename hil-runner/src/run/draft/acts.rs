//! Cuts a take into acts: a gesture each, with all that follows it until the next.

use std::collections::HashSet;
use std::ops::Range;

use super::look::{Look, Shown};
use super::{quoted, round_up, time_text};
use crate::bus::{Key, Time};
use crate::config::{Action, Change, Script};
use crate::run::script::TRACEBACK;
use crate::run::watch::{Move, Take};

/// The usual press, and the pause after any.
pub(super) const TAP: Time = Time::from_ns(Action::KEY_UP.as_nanos() as i64);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Gesture {
    /// The first act has none.
    None,
    Press(Key, Time),
    Hold(Key),
    Release(Key),
    Set(Change),
}

#[derive(Clone)]
pub(super) struct Act {
    pub gesture: Gesture,
    pub span: Range<Time>,
}

/// A step as it is to be written.
#[derive(Clone, PartialEq)]
pub(super) struct Line {
    pub text: String,
    /// The key that it moves, and how long it takes.
    pub key: Option<(Key, Time)>,
}

impl From<String> for Line {
    fn from(text: String) -> Self {
        Self { text, key: None }
    }
}

impl Line {
    pub fn wait(time: Time) -> Self {
        format!("{{ wait = {} }}", time_text(time)).into()
    }
}

impl Gesture {
    /// How long its step takes.
    pub fn lasts(&self) -> Time {
        match self {
            Self::Press(_, down_for) => *down_for + TAP,
            _ => Time::ZERO,
        }
    }

    pub fn line(&self, script: &Script, times: usize) -> Option<Line> {
        let (verb, key) = match self {
            Self::None => return None,
            Self::Set(change) => {
                let change = change.describe(&script.product);
                return Some(format!("{{ set = {{ {change} }} }}").into());
            }
            Self::Press(key, _) => ("press", *key),
            Self::Hold(key) => ("hold", *key),
            Self::Release(key) => ("release", *key),
        };
        let mut text = format!("{{ {verb} = {}", quoted(&key_name(script, key)));
        if let &Self::Press(_, down_for) = self
            && down_for != TAP
        {
            text += &format!(", for = {}", time_text(down_for));
        }
        if times > 1 {
            text += &format!(", times = {times}");
        }
        Some(Line {
            text: text + " }",
            key: Some((key, Time::from_ps(self.lasts().as_ps() * times as i64))),
        })
    }
}

pub(crate) fn key_name(script: &Script, key: Key) -> String {
    let name = script.panel.name_of(key);
    name.map_or(key.to_string(), str::to_owned)
}

/// How long a key must stay down, or up, for this firmware to be sure to see it.
pub(crate) fn sure_press(take: &Take) -> Time {
    round_up(take.poll() + Time::from_us(20_000), TAP)
}

/// The moves of a take, but for the presses that the firmware never read, and so cannot have heeded.
pub(super) fn heeded_moves(take: &Take) -> Vec<(Time, Move)> {
    let (mut unread, silent) = (Vec::new(), take.fell_silent());
    let is_heeded = |(place, (at, it)): &(usize, &(Time, Move))| match *it {
        Move::Down(key) => {
            let mut later = take.moves[*place..].iter();
            let up = later.find(|(_, it)| *it == Move::Up(key));
            let end = up.map_or(take.end, |&(at, _)| at + TAP);
            let reads = &take.keys_read[take.keys_read.partition_point(|(read, _)| read < at)..];
            let mut reads = reads.iter().take_while(|&&(read, _)| read <= end);
            // Firmware that dies on a key may never end the frame that shows it.
            let dies = silent.is_some_and(|last| (*at - take.poll()..=end).contains(&last));
            let is_read = dies || reads.any(|&(_, other)| other == key);
            unread.extend((!is_read).then_some(key));
            is_read
        }
        Move::Up(key) => unread.extract_if(.., |it| *it == key).count() == 0,
        Move::Set(_) => true,
    };
    let moves = take.moves.iter().enumerate().filter(is_heeded);
    moves.map(|(_, it)| it.clone()).collect()
}

impl Act {
    pub fn all_of(take: &Take) -> Vec<Self> {
        let (moves, longest) = (heeded_moves(take), sure_press(take));
        let mut gestures = vec![(take.start, Gesture::None)];
        let mut rest = &moves[..];
        while let Some(((at, first), later)) = rest.split_first() {
            rest = later;
            let gesture = match (first, later) {
                (&Move::Down(key), [(up, second), after @ ..])
                    if *second == Move::Up(key)
                        && (TAP..=longest).contains(&(*up - *at))
                        && after.first().is_none_or(|&(next, _)| next >= *up + TAP) =>
                {
                    rest = after;
                    Gesture::Press(key, *up - *at)
                }
                (&Move::Down(key), _) => Gesture::Hold(key),
                (&Move::Up(key), _) => Gesture::Release(key),
                (Move::Set(change), _) => Gesture::Set(change.clone()),
            };
            gestures.push((*at, gesture));
        }
        let ends = Vec::from_iter(gestures[1..].iter().map(|&(at, _)| at).chain([take.end]));
        let act = |((at, gesture), end): ((Time, Gesture), Time)| Self {
            gesture,
            span: at..end.max(at),
        };
        gestures.into_iter().zip(ends).map(act).collect()
    }

    /// The look in which it begins, and then each that comes, with the times for which they are shown.
    pub fn looks<'a>(&self, all: &'a [Shown]) -> Vec<(Range<Time>, &'a Look)> {
        let count_by = |time| all.partition_point(|(since, _)| *since <= time);
        let shown = &all[count_by(self.span.start) - 1..count_by(self.span.end)];
        let ends = shown[1..].iter().map(|&(since, _)| since);
        let spans = shown.iter().zip(ends.chain([self.span.end]));
        spans
            .map(|((since, look), end)| (self.span.start.max(*since)..end, look))
            .collect()
    }

    /// A step that waits for a line which is printed in it, and was not in the act before.
    pub fn new_line(&self, before: &Self, take: &Take) -> Option<Line> {
        const LONGEST: usize = 60;
        let during = |act: &Self| {
            let count_by = |time| take.lines.partition_point(|(at, _)| *at <= time);
            let lines = &take.lines[count_by(act.span.start)..count_by(act.span.end)];
            lines.iter().map(|(_, line)| line)
        };
        // A step that takes a line of a traceback says that the exception is meant.
        if during(self).any(|line| line.contains(TRACEBACK)) {
            return None;
        }
        let old: HashSet<_> = during(before).collect();
        let line = during(self).find(|line| !old.contains(line))?;
        let is_odd = |it: char| it.is_control() || it == char::REPLACEMENT_CHARACTER;
        let plain = line.split(is_odd).max_by_key(|part| part.len())?.trim();
        let plain = &plain[..plain.floor_char_boundary(LONGEST)];
        (!plain.is_empty()).then(|| format!("{{ log = {} }}", quoted(plain)).into())
    }
}
