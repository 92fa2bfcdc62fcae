//! The messages between `hil` and an engine, whose standard input and output are one Unix socket. It must
//! end when that closes.
//!
//! A message is a header of 16 bytes and a payload of up to 4096. Numbers are little-endian, and times are
//! nanoseconds since the bench started. A pin is a number under 255, and 255 stands for none.
//!
//! ```text
//! kind: u8    unit: u8    length of the payload: u16    value: u32    time: u64
//! ```
//!
//! `hil` sends stimuli, which take effect at the engine's present time, and then `RUN`. The engine answers
//! with its events in order of time, and then `DONE`.

use crate::bus::{Chip, Key, Rule};
use crate::config::RigConfig;
use crate::wires::Wires;

pub(super) const VERSION: u32 = 1;
pub(super) const NONE: u8 = 255;

const HEADER: usize = 16;
const LONGEST_PAYLOAD: usize = 4096;

/// The kinds that `hil` sends.
pub(super) mod order {
    /// It comes first. The payload is `struct bus` in `wires.c`: the pins, rise times and chip.
    pub const BUS: u8 = b'b';
    /// Report the pin `unit` too.
    pub const WATCH: u8 = b'w';
    /// The payload goes to the offset `value` of the program (`unit` 0) or of the non-volatile memory (1).
    pub const LOAD: u8 = b'm';
    /// From `time` on, the keys of the payload's 8 bytes are down.
    pub const KEYS: u8 = b'k';
    /// The LED chip falls back to its power-on state.
    pub const BROWN_OUT: u8 = b'o';
    /// A switch holds the pin `unit` low (`value` 0) or high (1), or is open (2).
    pub const SWITCH: u8 = b's';
    /// The pin `unit` ramps to `value` microvolts, over `time`.
    pub const VOLTAGE: u8 = b'v';
    /// The I2C device at `unit` has the payload in its register `value`.
    pub const REGISTER: u8 = b'i';
    /// The payload goes to the serial port `unit`.
    pub const SEND: u8 = b't';
    /// The microcontroller is reset.
    pub const RESET: u8 = b'x';
    /// The power goes off (`value` 0) or on (1).
    pub const POWER: u8 = b'p';
    /// The firmware's timer starts at `time`.
    pub const UPTIME: u8 = b'u';
    /// Report new code.
    pub const FOLLOW: u8 = b'f';
    /// Answer with `PLACE` and `DONE`.
    pub const LOCATE: u8 = b'l';
    /// Report the instructions that run. For the host, the payload lists them, as u64.
    pub const COVER: u8 = b'y';
    /// gdb reads memory. This and the next three are laid out in `insight.c`.
    pub const GET: u8 = b'g';
    /// gdb writes memory.
    pub const EDIT: u8 = b'e';
    /// gdb sets where to halt.
    pub const HALT: u8 = b'h';
    /// The run goes on after a halt.
    pub const CONTINUE: u8 = b'c';
    /// Run up to `time`.
    pub const RUN: u8 = b'r';
}

/// The kinds that an engine sends.
pub(super) mod news {
    /// It comes first. `value` is the protocol's version.
    pub const HELLO: u8 = b'H';
    /// The pin `unit` is driven low (`value` 0) or high (1), is open (2), or is pulled up (3). Pins with the
    /// same `time` change together.
    pub const PIN: u8 = b'P';
    /// The pin `unit` pulses until its next `PIN`. The payload has the period and the high time, as u64.
    pub const PULSES: u8 = b'W';
    /// The pin `unit`, which is not reported, has been low and let go for the first time.
    pub const MOVED: u8 = b'M';
    /// The serial port `unit` has printed the payload.
    pub const TEXT: u8 = b'T';
    /// A write (`unit` 0) or an erase (1) begins at the offset `value`. The payload has its duration and its
    /// size, as u64.
    pub const STORE: u8 = b'S';
    /// The firmware has newly taken the way through its code that `value` stands for.
    pub const CODE: u8 = b'N';
    /// Where the firmware is, as u64 addresses of its ELF file, innermost first. It may also come before
    /// `RESTART` and `CRASH`.
    pub const PLACE: u8 = b'L';
    /// It has restarted by the watchdog (`unit` 0), through it (1), by request (2), or otherwise (3).
    pub const RESTART: u8 = b'R';
    /// It has crashed (`unit` 0), exited with success (1), or returned from `main` (2). The payload says how,
    /// to follow "the firmware".
    pub const CRASH: u8 = b'C';
    /// The instructions at these u64 addresses have run.
    pub const EXECUTED: u8 = b'X';
    /// It answers gdb.
    pub const ANSWER: u8 = b'A';
    /// It has come as far as `time`. That is sooner than asked after a crash, a halt or 64 KiB of events, and
    /// once a second of real time.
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
