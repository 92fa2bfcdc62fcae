//! Looks among the edges of any pins for three that carry the bus.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::discriminant;

use crate::assess::wave::Wave;
use crate::bus::{Command, Time};

/// A pin's later edges are not kept.
const MOST_EDGES: usize = 1 << 20;

/// So many frames of each pair of pins are decoded.
const MOST_FRAMES: usize = 300;

/// Twice the edges of the longest legal frame.
const LONGEST_FRAME_EDGES: usize = 2 * 2 * 8 * 17;

/// Each pin's states with their times. `None` is a pin that is let go, which a pull-up makes high.
#[derive(Default)]
pub(super) struct Traces(BTreeMap<u8, Vec<(Time, Option<bool>)>>);

/// Three pins, and what they have carried.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lead {
    pub stb: u8,
    pub clk: u8,
    pub data: u8,
    /// The more kinds of command the likelier, and then the more frames.
    worth: (usize, i64),
    pub has_written: bool,
    pub first_read: Option<Time>,
    /// The data pin has been driven to these levels while the chip was to answer.
    pub drives_in_reads: [bool; 2],
}

impl Lead {
    /// A pin that is low by chance over some other chip's frame shows only what that starts with.
    pub fn is_convincing(&self) -> bool {
        self.has_written && self.worth.0 >= 3 && self.worth.1 >= 6
    }
}

impl Traces {
    pub fn see(&mut self, at: Time, pin: u8, wave: Wave) {
        let trace = self.0.entry(pin).or_default();
        let level = match wave {
            Wave::Level(level) => Some(level),
            _ => None,
        };
        trace.extend((trace.len() < MOST_EDGES).then_some((at, level)));
    }

    /// The likeliest first. Of several chips on one clock, each has its own.
    pub fn leads(&self) -> Vec<Lead> {
        let mut leads = Vec::new();
        for &stb in self.0.keys() {
            for &clk in self.0.keys().filter(|&&pin| pin != stb) {
                let frames = self.frames(stb, clk);
                let others = self.0.keys().filter(|pin| ![stb, clk].contains(pin));
                leads.extend(others.filter_map(|&data| self.lead([stb, clk, data], &frames)));
            }
        }
        leads.sort_by_key(|lead| std::cmp::Reverse(lead.worth));
        leads
    }

    /// For each time that STB is low over a byte or more, the times at which CLK rises.
    fn frames(&self, stb: u8, clk: u8) -> Vec<Vec<Time>> {
        let is_let_up = |[(_, before), (_, after)]: &&[(Time, Option<bool>); 2]| {
            *before == Some(false) && *after != Some(false)
        };
        let clock = &self.0[&clk];
        let rises = |[(fall, _), (rise, _)]: &[(Time, _); 2]| {
            let [first, end] = [fall, rise].map(|by| clock.partition_point(|(at, _)| at <= by));
            let edges = &clock[first.saturating_sub(1)..end.min(first + LONGEST_FRAME_EDGES)];
            let rises = edges.array_windows().filter(is_let_up);
            Vec::from_iter(rises.map(|[_, (at, _)]| *at))
        };
        let frames = self.0[&stb].array_windows().filter(is_let_up).map(rises);
        let frames = frames.filter(|rises| rises.len() >= 8);
        frames.take(MOST_FRAMES).collect()
    }

    fn lead(&self, [stb, clk, data]: [u8; 3], frames: &[Vec<Time>]) -> Option<Lead> {
        let trace = &self.0[&data];
        let state = |time: &Time| {
            trace[..trace.partition_point(|(at, _)| at <= time)]
                .last()?
                .1
        };
        let mut lead = Lead {
            stb,
            clk,
            data,
            worth: (0, 0),
            has_written: false,
            first_read: None,
            drives_in_reads: [false; 2],
        };
        let mut kinds = Vec::new();
        let mut sense = 0;
        let mut has_nonsense = false;
        for rises in frames {
            let bit = |time| u8::from(state(time) != Some(false));
            let byte = rises[..8].iter().rfold(0, |bits, it| bits << 1 | bit(it));
            let command = Command::decode(byte);
            let makes_sense = byte & command.reserved_bits() == 0
                && match command {
                    Command::Address(_) | Command::ReadKeys => (16..=8 * 18).contains(&rises.len()),
                    Command::TestMode | Command::Forbidden => false,
                    _ => rises.len() < 16,
                };
            if !makes_sense {
                sense -= 1;
                has_nonsense = true;
                continue;
            }
            sense += 1 + i64::from(rises.len().is_multiple_of(8));
            kinds.extend(Some(discriminant(&command)).filter(|kind| !kinds.contains(kind)));
            lead.has_written |= matches!(command, Command::Address(_));
            if command == Command::ReadKeys {
                lead.first_read.get_or_insert(rises[0]);
                for level in BTreeSet::from_iter(rises[8..].iter().filter_map(state)) {
                    lead.drives_in_reads[usize::from(level)] = true;
                }
            }
        }
        lead.worth = (kinds.len(), sense);
        // The command to read is the same with its highest bit first, so alone it proves little.
        let has_only_read = lead.first_read.is_some() && !has_nonsense;
        (sense > 0 && (lead.has_written || has_only_read)).then_some(lead)
    }
}
