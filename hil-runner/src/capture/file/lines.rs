//! From the changes of a file's channels to the samples of the bus.

use std::collections::VecDeque;

use super::grid::Snap;
use super::reader::Change;
use super::{Choice, Event, Role};
use crate::bus::{Command, Levels, Sample, Time};

const STB: u8 = 1 << Role::Stb as u8;
const CLK: u8 = 1 << Role::Clk as u8;
const DIO: u8 = 1 << Role::Dio as u8;
const DOUT: u8 = 1 << Role::Dout as u8;

/// Picks the bus's lines out of each change, and cleans them up as asked.
pub(super) struct Lines {
    /// For each role, its bit in a change. Without DOUT, that is DIO's.
    bits: [usize; 4],
    snap: Option<Snap>,
    /// The levels by role, unless there is no data.
    last: Option<u8>,
    /// The roles whose lines have ever changed.
    pub moved: u8,
    pub filter: Option<GlitchFilter>,
    turnaround: Option<Turnaround>,
}

impl Lines {
    pub fn new(choices: &[Choice], snap: Option<Snap>, glitch: Option<Time>) -> Self {
        Self {
            bits: [0, 1, 2, choices.len() - 1].map(|role| choices[role].bit),
            snap,
            last: None,
            moved: 0,
            filter: glitch.map(|width| GlitchFilter {
                width,
                pending: VecDeque::new(),
                levels: 0,
                removed: [0; 4],
                first: None,
            }),
            turnaround: (choices.len() > 3).then(Turnaround::default),
        }
    }

    #[inline(always)]
    fn gather(&self, word: u64) -> u8 {
        self.bits
            .iter()
            .rev()
            .fold(0, |lines, &bit| lines << 1 | (word >> bit & 1) as u8)
    }

    #[inline(always)]
    pub fn push(&mut self, change: &Change, emit: &mut impl FnMut(Event)) {
        let mut levels = self.gather(change.levels);
        if change.unknown != 0 {
            let unknown = self.gather(change.unknown);
            // A simulator leaves DIO undefined while nothing reads it, and that loses no bit.
            let reads = levels & (STB | CLK) == CLK && self.last.is_none_or(|last| last & CLK == 0);
            if unknown & (STB | CLK) != 0 || unknown & DIO != 0 && reads {
                return self.end(emit);
            }
            levels |= unknown & self.last.unwrap_or(u8::MAX);
        }
        let Some(before) = self.last.replace(levels) else {
            self.filter
                .iter_mut()
                .for_each(|filter| filter.levels = levels);
            self.snap.iter_mut().for_each(Snap::restart);
            return emit(sample(&mut self.turnaround, change.at, levels));
        };
        if levels == before {
            return;
        }
        self.moved |= levels ^ before;
        let at = self
            .snap
            .as_mut()
            .map_or(change.at, |snap| snap.apply(change.at));
        match &mut self.filter {
            None => emit(sample(&mut self.turnaround, at, levels)),
            Some(filter) => filter.push(at, levels ^ before, |at, levels| {
                emit(sample(&mut self.turnaround, at, levels))
            }),
        }
    }

    /// The data ends here, for good or until a later change.
    pub fn end(&mut self, emit: &mut impl FnMut(Event)) {
        if self.last.take().is_none() {
            return;
        }
        if let Some(filter) = &mut self.filter {
            filter.release(None, |at, levels| {
                emit(sample(&mut self.turnaround, at, levels))
            });
        }
        emit(Event::Gap);
    }
}

#[inline(always)]
fn sample(turnaround: &mut Option<Turnaround>, at: Time, lines: u8) -> Event {
    let data = turnaround
        .as_mut()
        .map_or(DIO, |turnaround| turnaround.data_line(lines));
    Event::Sample(Sample {
        at,
        levels: Levels {
            stb: lines & STB != 0,
            clk: lines & CLK != 0,
            dio: lines & data != 0,
        },
    })
}

/// Follows each frame's command, to hand the data line over to DOUT for the key bytes.
#[derive(Default)]
pub(crate) struct Turnaround {
    before: u8,
    clocks: u8,
    command: u8,
    reading: bool,
}

impl Turnaround {
    /// Whether the chip has the line, from this sample of STB, CLK and DIN on.
    #[cfg(feature = "rigs")]
    pub fn is_reading(&mut self, [stb, clk, din]: [bool; 3]) -> bool {
        let lines = [(stb, STB), (clk, CLK), (din, DIO)];
        self.data_line(lines.iter().map(|&(high, bit)| u8::from(high) * bit).sum()) == DOUT
    }

    fn data_line(&mut self, lines: u8) -> u8 {
        if lines & STB != 0 {
            *self = Self::default();
        } else if self.clocks < 8 && lines & !self.before & CLK != 0 {
            self.command = self.command >> 1 | u8::from(lines & DIO != 0) << 7;
            self.clocks += 1;
        } else if self.clocks == 8 && lines & CLK == 0 {
            self.reading = Command::decode(self.command) == Command::ReadKeys;
        }
        self.before = lines;
        if self.reading { DOUT } else { DIO }
    }
}

/// Removes every pulse shorter than `width`, and leaves the times of the other edges alone.
pub(super) struct GlitchFilter {
    pub width: Time,
    /// Edges too recent to be trusted: the time, and the lines that flip.
    pending: VecDeque<(Time, u8)>,
    levels: u8,
    /// Pulses removed, by role.
    pub removed: [u64; 4],
    pub first: Option<Time>,
}

impl GlitchFilter {
    fn push(&mut self, at: Time, mut flips: u8, emit: impl FnMut(Time, u8)) {
        self.release(Some(at - self.width), emit);
        for (began, pending) in &mut self.pending {
            let pulses = *pending & flips;
            if pulses != 0 {
                self.first.get_or_insert(*began);
                (0..4).for_each(|role| self.removed[role] += u64::from(pulses >> role & 1));
                (*pending, flips) = (*pending ^ pulses, flips ^ pulses);
            }
        }
        self.pending.push_back((at, flips));
        self.pending.retain(|&(_, flips)| flips != 0);
    }

    /// Passes on the edges up to a time, or all of them.
    fn release(&mut self, until: Option<Time>, mut emit: impl FnMut(Time, u8)) {
        while let Some((at, flips)) = self
            .pending
            .pop_front_if(|(at, _)| until.is_none_or(|until| *at <= until))
        {
            self.levels ^= flips;
            emit(at, self.levels);
        }
    }
}
