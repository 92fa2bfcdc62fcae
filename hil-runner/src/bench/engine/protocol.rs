//! The messages between `hil` and an engine. `docs/engines.md` describes them.

use crate::bus::{Chip, Key, Rule};
use crate::config::RigConfig;
use crate::wires::Wires;

pub(super) const VERSION: u32 = 1;
pub(super) const NONE: u8 = 255;

const HEADER: usize = 16;
const LONGEST_PAYLOAD: usize = 4096;

/// The kinds that `hil` sends.
pub(super) mod order {
    pub const BUS: u8 = b'b';
    pub const WATCH: u8 = b'w';
    pub const LOAD: u8 = b'm';
    pub const KEYS: u8 = b'k';
    pub const BROWN_OUT: u8 = b'o';
    pub const SWITCH: u8 = b's';
    pub const VOLTAGE: u8 = b'v';
    pub const REGISTER: u8 = b'i';
    pub const SEND: u8 = b't';
    pub const RESET: u8 = b'x';
    pub const POWER: u8 = b'p';
    pub const UPTIME: u8 = b'u';
    pub const FOLLOW: u8 = b'f';
    pub const LOCATE: u8 = b'l';
    pub const COVER: u8 = b'y';
    pub const GET: u8 = b'g';
    pub const EDIT: u8 = b'e';
    pub const HALT: u8 = b'h';
    pub const CONTINUE: u8 = b'c';
    pub const RUN: u8 = b'r';
}

/// The kinds that an engine sends.
pub(super) mod news {
    pub const HELLO: u8 = b'H';
    pub const PIN: u8 = b'P';
    pub const PULSES: u8 = b'W';
    pub const MOVED: u8 = b'M';
    pub const TEXT: u8 = b'T';
    pub const STORE: u8 = b'S';
    pub const CODE: u8 = b'N';
    pub const PLACE: u8 = b'L';
    pub const RESTART: u8 = b'R';
    pub const CRASH: u8 = b'C';
    pub const EXECUTED: u8 = b'X';
    pub const ANSWER: u8 = b'A';
    pub const DONE: u8 = b'D';
}

/// What a pin or a switch does.
pub(super) mod state {
    pub const LOW: u32 = 0;
    pub const HIGH: u32 = 1;
    pub const OPEN: u32 = 2;
    pub const PULL_UP: u32 = 3;
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Message<'a> {
    pub kind: u8,
    pub unit: u8,
    pub value: u32,
    pub time: u64,
    pub payload: &'a [u8],
}

impl<'a> Message<'a> {
    pub fn new(kind: u8, unit: u8, value: u32) -> Self {
        Self {
            kind,
            unit,
            value,
            ..Self::default()
        }
    }

    pub fn at(self, time: u64) -> Self {
        Self { time, ..self }
    }

    pub fn with(self, payload: &'a [u8]) -> Self {
        Self { payload, ..self }
    }

    /// The one that the bytes start with, if it is whole.
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk::<HEADER>()?;
        let header = u128::from_le_bytes(*header);
        Some(Self {
            kind: header as u8,
            unit: (header >> 8) as u8,
            payload: rest.get(..usize::from((header >> 16) as u16))?,
            value: (header >> 32) as u32,
            time: (header >> 64) as u64,
        })
    }

    pub fn all(mut bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            Self::read(bytes).inspect(|message| bytes = &bytes[message.size()..])
        })
    }

    pub fn size(&self) -> usize {
        HEADER + self.payload.len()
    }

    /// A long payload takes several messages, each with its offset added to the value.
    pub fn write(&self, out: &mut Vec<u8>) {
        for start in (0..self.payload.len().max(1)).step_by(LONGEST_PAYLOAD) {
            let part = &self.payload[start..self.payload.len().min(start + LONGEST_PAYLOAD)];
            out.extend([self.kind, self.unit]);
            out.extend((part.len() as u16).to_le_bytes());
            out.extend((self.value + start as u32).to_le_bytes());
            out.extend(self.time.to_le_bytes());
            out.extend(part);
        }
    }

    pub fn numbers(&self) -> impl Iterator<Item = u64> + use<'a> {
        let words = self.payload.as_chunks().0.iter();
        words.map(|&word| u64::from_le_bytes(word))
    }
}

/// The payload of [`order::BUS`].
pub(super) fn bus(wiring: &RigConfig, wires: &Wires) -> Vec<u8> {
    let (wired, chip) = (&wiring.chips[0], wiring.chips[0].model);
    let mut bytes = Vec::from(wiring.target_pins(wired).map(|pin| pin.unwrap_or(NONE)));
    bytes.push(wiring.bus.mosi.unwrap_or(NONE));
    bytes.resize(8, NONE);
    bytes.extend((wires.rise as u32).to_le_bytes());
    bytes.extend((wires.hosts_rise as u32).to_le_bytes());

    // A mode's number is the first code that sets it.
    let number = |mode| (0..4).find(|&code| chip.mode_of(code) == Some(mode));
    let wait = chip
        .limit(Rule::Wait)
        .map_or(0, |wait| (wait.as_ps() as u64).div_ceil(1000));
    bytes.extend([
        wires.sockets[0].chip.is_strict.into(),
        chip.key_bytes() as u8,
        chip.mode_stops_key_scan().into(),
        number(chip.power_on_mode()).unwrap_or(NONE),
    ]);
    bytes.extend((0..4).map(|code| chip.mode_of(code).and_then(number).unwrap_or(NONE)));
    bytes.extend(key_bytes(chip, chip.keys()));
    bytes.extend((wait as u32).to_le_bytes());
    bytes
}

pub(super) fn key_bytes(chip: Chip, keys: impl Iterator<Item = Key>) -> [u8; 8] {
    let mut bytes = [0; 8];
    for (byte, bit) in keys.filter_map(|key| chip.key_position(key)) {
        bytes[byte] |= 1 << bit;
    }
    bytes
}
