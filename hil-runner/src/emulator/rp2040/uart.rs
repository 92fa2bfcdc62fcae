//! A PL011 UART. Its bytes go to and from the host, whichever pins it has. They also show on a TX pin
//! that is wired.

use std::collections::VecDeque;

use super::block::{Block, Now, Plain, Write, bit, bits, field};
use super::board::Listening;
use super::clock::NEVER;
use super::gpio::Outputs;

registers! {
    0x00: UARTDR UARTRSR;
    0x18: UARTFR;
    0x20: UARTILPR UARTIBRD UARTFBRD UARTLCR_H UARTCR UARTIFLS UARTIMSC UARTRIS UARTMIS;
    0x44: UARTICR UARTDMACR;
    0xFE0: UARTPERIPHID0;
}

/// Its interrupts.
const RECEIVED: u32 = 1 << 4;
const HAS_ROOM: u32 = 1 << 5;
const TIMED_OUT: u32 = 1 << 6;
const OVERRUN: u32 = 1 << 10;

/// In UARTFR. The host is always ready.
const CLEAR_TO_SEND: u32 = 1;

/// In UARTCR.
const LOOPS_BACK: u32 = 7;
const HOLDS_SENDER_BACK: u32 = 14;

/// In a word of the receiver's FIFO: bytes were lost before it.
const AFTER_A_LOSS: u16 = 1 << 11;

/// Firmware that only prints reads the flags of an idle UART fewer times in a row than this.
const POLLS_OF_A_LISTENER: u32 = 4;

const IDENTITY: [u8; 8] = [0x11, 0x10, 0x34, 0, 0x0D, 0xF0, 0x05, 0xB1];

/// The host's end of a serial link.
#[derive(Clone, Default)]
pub(crate) struct Link {
    pub to_chip: VecDeque<u8>,
    from_chip: Vec<u8>,
    /// When each line of that ended, and where.
    line_ends: Vec<(u64, usize)>,
}

impl Link {
    /// A host that reads nothing loses the older bytes.
    pub(super) fn deliver(&mut self, ns: u64, bytes: &[u8]) {
        const MOST: usize = 1 << 20;
        if self.from_chip.len() > MOST {
            self.from_chip.drain(..MOST / 2);
            self.line_ends.clear();
        }
        self.from_chip.extend(bytes);
        if bytes.iter().any(|byte| b"\r\n".contains(byte)) {
            self.line_ends.push((ns, self.from_chip.len()));
        }
    }

    /// What the chip has sent, in pieces that end with a line, and their times. The rest has `now`.
    pub fn take(&mut self, now: u64) -> impl Iterator<Item = (u64, Vec<u8>)> {
        let bytes = std::mem::take(&mut self.from_chip);
        let ends = self.line_ends.drain(..).chain([(now, bytes.len())]);
        let mut start = 0;
        ends.map(move |(ns, end)| (ns, bytes[std::mem::replace(&mut start, end)..end].to_vec()))
            .filter(|(_, piece)| !piece.is_empty())
    }
}

#[derive(Clone)]
pub(crate) struct Uart {
    pub link: Link,
    /// Bytes take no time, for a core that runs in none. The transmit FIFO still fills, and empties
    /// once it has been seen full a few times.
    pub is_instant: bool,
    /// How often the flags have been read since a byte last moved.
    pub idle_polls: u32,
    /// Its TX pin is wired, so each bit is an event.
    pub(super) is_wired: bool,
    /// The reads of the flags in a row with nothing to send, until they show that the firmware listens.
    polls_for_input: u32,
    registers: Plain<19>,
    to_send: VecDeque<u8>,
    received: VecDeque<u16>,
    has_lost: bool,
    /// In 64ths. A write to UARTLCR_H takes it from UARTIBRD and UARTFBRD.
    divider: u64,
    /// When the byte on each wire ends, and when the receiver gives up waiting for more.
    sending: Option<(u64, u8)>,
    started_at: u64,
    arrives_at: u64,
    times_out_at: u64,
    raised: u32,
}

impl Default for Uart {
    fn default() -> Self {
        Self {
            link: Link::default(),
            is_instant: false,
            idle_polls: 0,
            is_wired: false,
            polls_for_input: 0,
            registers: Plain::with(&[
                (UARTILPR, 0, 0xFF),
                (UARTIBRD, 0, 0xFFFF),
                (UARTFBRD, 0, 0x3F),
                (UARTLCR_H, 0, 0xFF),
                (UARTCR, 0x300, 0xFF87),
                (UARTIFLS, 0x12, 0x3F),
                (UARTIMSC, 0, 0x7FF),
                (UARTDMACR, 0, 7),
            ]),
            to_send: VecDeque::new(),
            received: VecDeque::new(),
            has_lost: false,
            divider: 0,
            sending: None,
            started_at: 0,
            arrives_at: NEVER,
            times_out_at: NEVER,
            raised: 0,
        }
    }
}

impl Uart {
    pub(super) fn reset(&mut self) {
        *self = Self {
            link: std::mem::take(&mut self.link),
            is_instant: self.is_instant,
            is_wired: self.is_wired,
            ..Self::default()
        };
    }

    /// `None` unless it is on in both directions, at 8N1.
    pub(super) fn baud_at_8n1(&self, clock_hz: u64) -> Option<u64> {
        let is_usual = self.registers[UARTLCR_H] & 0x6A == 0x60;
        let baud = (clock_hz * 4).checked_div(self.divider);
        baud.filter(|_| is_usual && self.registers[UARTCR] & 0x301 == 0x301)
    }

    pub(super) fn listening(&self) -> Listening {
        if self.registers[UARTCR] & 0x201 != 0x201 || self.divider == 0 {
            Listening::No
        } else if self.polls_for_input == POLLS_OF_A_LISTENER
            || self.registers[UARTIMSC] & (RECEIVED | TIMED_OUT) != 0
        {
            Listening::Surely
        } else {
            Listening::Perhaps
        }
    }

    /// Whether DMA may write, and whether it may read.
    pub(super) fn requests(&self) -> [bool; 2] {
        let enabled = |index| bit(self.registers[UARTDMACR], index);
        let has_room = self.to_send.len() < self.depth();
        [
            enabled(1) && has_room,
            enabled(0) && !self.received.is_empty(),
        ]
    }

    /// With its start, parity and stop bits.
    fn bits_in_a_byte(&self) -> u64 {
        let format = self.registers[UARTLCR_H];
        (7 + field(format, 5, 2) + field(format, 1, 1) + field(format, 3, 1)).into()
    }

    /// The level on a wired TX pin, and when its next bit starts.
    fn tx_line(&self, ns: u64) -> (bool, u64) {
        let format = self.registers[UARTLCR_H];
        let Some((end, byte)) = self.sending.filter(|_| self.is_wired) else {
            return (!bit(format, 0), NEVER);
        };
        let (count, length) = (self.bits_in_a_byte(), end - self.started_at);
        let index = ((ns - self.started_at) * count / length).min(count - 1);
        let ones = byte.count_ones() * u32::from(!bit(format, 7));
        let is_parity_low = bit(format, 1) && ones.is_multiple_of(2) == bit(format, 2);
        let after = !u32::from(is_parity_low) << (5 + field(format, 5, 2));
        let frame = (after | u32::from(byte)) << 1;
        (
            bit(frame, index as u32),
            self.started_at + ((index + 1) * length).div_ceil(count),
        )
    }

    /// For four pins: TX, RX, CTS and RTS.
    pub(super) fn outputs(&self, ns: u64) -> Outputs {
        let control = self.registers[UARTCR];
        let is_ready = if bit(control, HOLDS_SENDER_BACK) {
            self.received.len() < self.trigger(3).max(1)
        } else {
            bit(control, 11)
        };
        Outputs {
            levels: bits([self.tx_line(ns).0, false, false, !is_ready]),
            enabled: 0b1001,
        }
    }

    /// `None` while that direction, named by its bit in the control register, cannot move.
    fn byte_ns(&self, direction: u32, now: &Now) -> Option<u64> {
        let control = self.registers[UARTCR];
        let ns = self.bits_in_a_byte() * self.divider * 250_000_000;
        let ns = ns.checked_div(now.rates.peripheral);
        ns.filter(|&ns| ns > 0 && bit(control, 0) && bit(control, direction))
    }

    fn depth(&self) -> usize {
        if bit(self.registers[UARTLCR_H], 4) {
            32
        } else {
            1
        }
    }

    /// The level at which a FIFO interrupts, named by its first bit in the register.
    fn trigger(&self, low: u32) -> usize {
        let eighths = [1, 2, 4, 6, 7][field(self.registers[UARTIFLS], low, 3).min(4) as usize];
        self.depth() * eighths / 8
    }

    /// The host waits while it is held back, and is not heard in a loop-back.
    fn host_may_send(&self) -> bool {
        let control = self.registers[UARTCR];
        let is_held =
            bit(control, HOLDS_SENDER_BACK) && self.received.len() >= self.trigger(3).max(1);
        self.arrives_at == NEVER
            && !self.link.to_chip.is_empty()
            && !is_held
            && !bit(control, LOOPS_BACK)
    }

    /// Cuts a byte to the length of a word.
    fn word(&self, byte: u8) -> u8 {
        byte & 0xFF >> (3 - field(self.registers[UARTLCR_H], 5, 2))
    }

    fn receive(&mut self, byte: u8, now: &Now) {
        if self.received.len() < self.depth() {
            let flag = AFTER_A_LOSS * u16::from(std::mem::take(&mut self.has_lost));
            self.received.push_back(u16::from(self.word(byte)) | flag);
        } else {
            (self.has_lost, self.registers[UARTRSR]) = (true, 1 << 3);
            self.raised |= OVERRUN;
        }
        if self.received.len() >= self.trigger(3) {
            self.raised |= RECEIVED;
        }
        // That takes 32 bits of silence.
        self.times_out_at = now.ns + self.byte_ns(9, now).unwrap_or(0) * 32 / 10;
    }

    /// Starts a byte on each wire that is free and has one waiting.
    fn start(&mut self, now: &Now) {
        let is_free = self.sending.is_none() && !bit(self.registers[UARTLCR_H], 0);
        if let Some(ns) = self.byte_ns(8, now).filter(|_| is_free)
            && let Some(byte) = self.to_send.pop_front()
        {
            (self.started_at, self.sending) = (now.ns, Some((now.ns + ns, self.word(byte))));
            if self.to_send.len() == self.trigger(0) {
                self.raised |= HAS_ROOM;
            }
        }
        if self.host_may_send() {
            self.arrives_at = self.byte_ns(9, now).map_or(NEVER, |ns| now.ns + ns);
        }
    }

    fn flags(&mut self) -> u32 {
        self.idle_polls = self.idle_polls.saturating_add(1);
        if self.is_instant && self.idle_polls >= 4 {
            self.to_send.clear();
        }
        let waiting = match self.is_instant {
            true => self.link.to_chip.len(),
            false => self.received.len(),
        };
        let is_busy = self.sending.is_some() || !self.to_send.is_empty();
        let [is_full, has_no_room] = [waiting, self.to_send.len()].map(|own| own >= self.depth());
        bits([
            is_busy,
            waiting == 0,
            has_no_room,
            is_full,
            self.to_send.is_empty(),
        ]) << 3
            | CLEAR_TO_SEND
    }
}

impl Block for Uart {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        Some(match offset {
            UARTDR => {
                now.unsteady();
                self.idle_polls = 0;
                if !self.received.is_empty() {
                    self.polls_for_input = POLLS_OF_A_LISTENER;
                }
                let byte = match self.is_instant {
                    true => self.link.to_chip.pop_front().map(u16::from),
                    false => self.received.pop_front(),
                };
                if self.received.len() < self.trigger(3).max(1) {
                    self.raised &= !RECEIVED;
                }
                if self.received.is_empty() {
                    (self.raised, self.times_out_at) = (self.raised & !TIMED_OUT, NEVER);
                }
                byte.unwrap_or(0).into()
            }
            UARTPERIPHID0.. => IDENTITY[(offset - UARTPERIPHID0) as usize / 4].into(),
            UARTFR => {
                // Whoever runs the core counts the polls in vain.
                if self.is_instant && self.idle_polls > 0 {
                    now.unsteady();
                }
                if self.polls_for_input < POLLS_OF_A_LISTENER
                    && self.sending.is_none()
                    && !self.is_instant
                {
                    self.polls_for_input += 1;
                    now.unsteady();
                }
                self.flags()
            }
            UARTRIS => self.raised,
            UARTMIS => self.raised & self.registers[UARTIMSC],
            _ => self.registers.get(offset)?,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        match offset {
            UARTDR if self.to_send.len() == self.depth() => {}
            UARTDR => {
                self.idle_polls = 0;
                if self.polls_for_input < POLLS_OF_A_LISTENER {
                    self.polls_for_input = 0;
                }
                self.to_send.push_back(write.bits as u8);
                if self.is_instant {
                    self.link.deliver(now.ns, &[write.bits as u8]);
                } else if self.to_send.len() > self.trigger(0) {
                    self.raised &= !HAS_ROOM;
                }
            }
            UARTICR => self.raised &= !write.bits,
            UARTRSR => self.registers[UARTRSR] = 0,
            _ => self.registers.set(offset, write)?,
        }
        if offset == UARTLCR_H {
            self.divider = (self.registers[UARTIBRD] * 64 + self.registers[UARTFBRD]).into();
        }
        self.retune(now);
        if self.registers[UARTCR] & 3 == 3 {
            now.refuse("IrDA", "UARTCR.SIREN");
        } else if bit(self.registers[UARTCR], LOOPS_BACK) && bit(self.registers[UARTLCR_H], 0) {
            now.refuse("a break in a loop-back", "UARTLCR_H.BRK");
        }
        Some(())
    }

    fn retune(&mut self, now: &Now) {
        if !self.is_instant {
            self.start(now);
        }
    }

    fn next_event(&self, now: &Now) -> u64 {
        let end = self.sending.map_or(NEVER, |(end, _)| end);
        match end.min(self.tx_line(now.ns).1) {
            _ if self.is_instant => NEVER,
            _ if self.host_may_send() && self.byte_ns(9, now).is_some() => now.ns,
            end => end.min(self.arrives_at).min(self.times_out_at),
        }
    }

    fn advance(&mut self, now: &Now) {
        if let Some((_, byte)) = self.sending.take_if(|(end, _)| *end <= now.ns) {
            self.link.deliver(now.ns, &[byte]);
            if bit(self.registers[UARTCR], LOOPS_BACK) && bit(self.registers[UARTCR], 9) {
                self.receive(byte, now);
            }
        }
        if self.arrives_at <= now.ns {
            self.arrives_at = NEVER;
            if let Some(byte) = self.link.to_chip.pop_front() {
                self.receive(byte, now);
            }
        } else if self.times_out_at <= now.ns {
            (self.raised, self.times_out_at) = (self.raised | TIMED_OUT, NEVER);
        }
        self.start(now);
    }

    fn interrupts(&self) -> u32 {
        (self.raised & self.registers[UARTIMSC] != 0).into()
    }
}
