//! What was done to a product from its reset on, and what it showed.

use std::collections::BTreeMap;

use crate::bus::{Chip, Command, Frame, Key, Time};
use crate::config::{Change, Scene};

/// A test takes few of them, and a log can be endless.
const MOST_LINES: usize = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Move {
    Down(Key),
    Up(Key),
    Set(Change),
}

#[derive(Clone)]
pub(crate) struct Take {
    pub chip: Chip,
    /// Where a script's `setup` ends. Moves come at whole multiples of 10 ms after it.
    pub start: Time,
    pub end: Time,
    pub has_crashed: bool,
    pub moves: Vec<(Time, Move)>,
    /// The first is from before the firmware has drawn.
    pub scenes: Vec<(Time, Scene)>,
    pub lines: Vec<(Time, String)>,
    /// When the firmware first read the keys, and when it last did.
    pub reads: Option<(Time, Time)>,
    /// Each read that has shown a key as down.
    pub keys_read: Vec<(Time, Key)>,
    /// How much time has gone by in pauses between reads, by their whole milliseconds.
    pub pauses: BTreeMap<u128, i64>,
}

impl Take {
    pub(super) fn new(chip: Chip, start: Time, first: Scene) -> Self {
        Self {
            chip,
            start,
            end: Time::ZERO,
            has_crashed: false,
            moves: Vec::new(),
            scenes: vec![(Time::ZERO, first)],
            lines: Vec::new(),
            reads: None,
            keys_read: Vec::new(),
            pauses: BTreeMap::new(),
        }
    }

    pub(super) fn hear(&mut self, at: Time, line: &str) {
        if self.lines.len() < MOST_LINES {
            self.lines.push((at, line.into()));
        }
    }

    pub(super) fn see_frame(&mut self, frame: &Frame) {
        if frame.command() != Some(Command::ReadKeys) {
            return;
        }
        let (first, last) = self.reads.unwrap_or((frame.start, frame.start));
        self.reads = Some((first, frame.start));
        let pause = frame.start - last;
        let whole = pause.as_duration().as_millis();
        *self.pauses.entry(whole).or_default() += pause.as_ps();
        let (chip, bytes) = (self.chip, frame.data());
        if chip.has_answered(bytes) {
            let down = chip.keys().filter(|&key| chip.is_pressed(key, bytes));
            self.keys_read.extend(down.map(|key| (frame.start, key)));
        }
    }

    /// The last read of the keys, if the firmware has crashed or the next is a second overdue.
    pub fn fell_silent(&self) -> Option<Time> {
        let (_, last) = self.reads?;
        let is_overdue = self.end - last > self.poll() + Time::from_us(1_000_000);
        (self.has_crashed || is_overdue).then_some(last)
    }

    /// How long the firmware usually leaves the keys unread. Half of the time goes by in longer pauses.
    pub fn poll(&self) -> Time {
        let mut left = self.pauses.values().sum::<i64>() / 2;
        let usual = self.pauses.iter().find(|&(_, time)| {
            left -= time;
            left < 0
        });
        Time::from_us(usual.map_or(0, |(&whole, _)| 1000 * (whole as i64 + 1)))
    }
}
