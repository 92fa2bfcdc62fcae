//! One frame as one line of words and hex.

use std::fmt::{self, Write};

use crate::bus::{Chip, Command, Frame};

/// Displays a frame, with no times.
pub(crate) struct Transaction<'a> {
    chip: Option<Chip>,
    frame: &'a Frame,
    masked: bool,
}

impl<'a> Transaction<'a> {
    /// With the key bits that the chip leaves undefined shown as 0, so that every board gives the same.
    pub fn masked(chip: Chip, frame: &'a Frame) -> Self {
        Self {
            chip: Some(chip),
            frame,
            masked: true,
        }
    }

    /// With the bytes as they were on the wire. Without a chip, it says only what all chips share.
    pub fn as_captured(chip: Option<Chip>, frame: &'a Frame) -> Self {
        Self {
            chip,
            frame,
            masked: false,
        }
    }

    /// Its kind, and what it means.
    pub(super) fn describe(&self) -> (&'static str, String) {
        let (kind, mut words) = self.describe_whole_bytes();
        if !self.frame.clocks.is_multiple_of(8) {
            words += &format!(", then {} of 8 bits", self.frame.clocks % 8);
        }
        (kind, words)
    }

    fn describe_whole_bytes(&self) -> (&'static str, String) {
        let data = self.frame.data();
        match (self.frame.command(), self.chip) {
            (None, _) if self.frame.cut => ("cut", "not wholly in the capture".into()),
            (None, _) => ("empty", "no whole byte".into()),
            (Some(Command::Mode(code)), None) => ("mode", format!("{} grids", code + 4)),
            (Some(Command::Mode(code)), Some(chip)) => {
                let mode = chip.modes().get(usize::from(code));
                (
                    "mode",
                    mode.map_or("not on this chip".into(), ToString::to_string),
                )
            }
            (Some(Command::Write { fixed: false }), _) => ("data", "write, auto-increment".into()),
            (Some(Command::Write { fixed: true }), _) => ("data", "write, fixed address".into()),
            (Some(Command::TestMode), _) => ("data", "test mode".into()),
            (Some(Command::Forbidden), _) => ("data", "forbidden".into()),
            (Some(Command::ReadKeys), None) => ("read", "keys".into()),
            (Some(Command::ReadKeys), Some(chip)) => ("read", pressed_keys(chip, data)),
            (Some(Command::Control(control)), _) => ("control", control.to_string()),
            (Some(Command::Address(address)), None) => {
                ("write", format!("from address {address:02X}"))
            }
            (Some(Command::Address(address)), Some(chip)) => {
                ("write", written_segments(chip, address.into(), data))
            }
        }
    }
}

impl fmt::Display for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let frame = self.frame;
        let (kind, words) = self.describe();
        let keyed = self
            .chip
            .filter(|_| self.masked && frame.command() == Some(Command::ReadKeys));
        let mut hex = String::new();
        for (index, &byte) in frame.bytes.iter().enumerate() {
            let keyed = keyed.filter(|chip| (1..=chip.key_bytes()).contains(&index));
            write!(
                hex,
                "{:02X} ",
                byte & keyed.map_or(0xFF, |chip| chip.key_mask(index - 1))
            )?;
        }
        write!(f, "{kind:8} {hex:9} {words}")
    }
}

fn pressed_keys(chip: Chip, bytes: &[u8]) -> String {
    let pressed = chip.keys().filter(|&key| chip.is_pressed(key, bytes));
    match pressed.map(|key| key.to_string()).collect::<Vec<_>>() {
        _ if chip.key_bytes() == 0 => "not on this chip".into(),
        keys if keys.is_empty() => "no key".into(),
        keys => format!("pressed {}", keys.join(" ")),
    }
}

/// Names the segments that a write lights, or else those that it clears.
fn written_segments(chip: Chip, address: usize, data: &[u8]) -> String {
    let (mut lit, mut written) = ([0; 8], [0; 8]);
    for (address, &byte) in (address..chip.ram_len()).zip(data) {
        let shift = address % 2 * 8;
        lit[address / 2] |= u16::from(byte) << shift & chip.segment_mask();
        written[address / 2] |= 0xFF << shift & chip.segment_mask();
    }
    if lit != [0; 8] {
        format!("lights {}", grids(&lit, None))
    } else if written != [0; 8] {
        format!("clears {}", grids(&written, Some(chip.segment_mask())))
    } else if data.is_empty() {
        "address only".into()
    } else {
        "reaches no segment".into()
    }
}

/// `GRID1-2 SEG1-3,5; GRID4 SEG2`. A grid whose segments are `whole` is named alone.
fn grids(segments: &[u16], whole: Option<u16>) -> String {
    let mut parts = Vec::new();
    let mut first = 0;
    for run in segments.chunk_by(|a, b| a == b) {
        let grids = ranges(((1 << run.len()) - 1) << first);
        match run[0] {
            0 => {}
            mask if Some(mask) == whole => parts.push(format!("GRID{grids}")),
            mask => parts.push(format!("GRID{grids} SEG{}", ranges(mask.into()))),
        }
        first += run.len();
    }
    parts.join("; ")
}

/// The set bits, counted from 1: `1-3,5`.
fn ranges(mut mask: u32) -> String {
    let mut parts = Vec::new();
    while mask != 0 {
        let first = mask.trailing_zeros();
        let end = first + (mask >> first).trailing_ones();
        parts.push(if end == first + 1 {
            end.to_string()
        } else {
            format!("{}-{end}", first + 1)
        });
        mask = mask >> end << end;
    }
    parts.join(",")
}
