//! The SPI controller as a master of eight-bit words in Motorola format, which `rp2040-emu` does
//! not bring out to the pins. In any other set-up it stays silent.
//!
//! The waveform is a PL022's with SPH set: half a period before the first edge, no gap between
//! queued words, and TX forced low when idle. With SPH clear, SCK comes half a period later; the
//! pause that silicon then makes between words is left out.

use std::collections::VecDeque;

const FIFO_DEPTH: usize = 8;
const EIGHT_BITS: u32 = 0x07;
const IDLES_HIGH: u32 = 0x40;
const READS_ON_SECOND_EDGE: u32 = 0x80;
const ENABLED_MASTER: u32 = 0x2;

pub(super) struct Spi {
    /// The cycle of the next half period, or `u64::MAX` when idle.
    pub next_edge: u64,
    control: [u32; 2],
    prescale: u32,
    to_send: VecDeque<u8>,
    received: VecDeque<u8>,
    shifter: u8,
    /// Half periods left in the word being shifted.
    halves: u8,
    word_done: bool,
    /// SCK is away from its idle level.
    pulse: bool,
    tx: bool,
}

impl Default for Spi {
    fn default() -> Self {
        Self {
            next_edge: u64::MAX,
            control: [0; 2],
            prescale: 0,
            to_send: VecDeque::new(),
            received: VecDeque::new(),
            shifter: 0,
            halves: 0,
            word_done: false,
            pulse: false,
            tx: false,
        }
    }
}

impl Spi {
    fn works(&self) -> bool {
        self.control[0] & 0x3F == EIGHT_BITS
            && self.control[1] == ENABLED_MASTER
            && self.prescale >= 2
    }

    fn half_period(&self) -> u64 {
        u64::from(self.prescale / 2 * (1 + (self.control[0] >> 8 & 0xFF)))
    }

    /// The level and output enable of RX, CSn, SCK or TX, numbered as their GPIOs are.
    pub fn output(&self, signal: usize) -> (bool, bool) {
        match signal {
            2 => (
                self.works() && self.pulse != (self.control[0] & IDLES_HIGH != 0),
                true,
            ),
            3 => (self.tx, true),
            _ => (false, false),
        }
    }

    pub fn read(&mut self, offset: u32) -> u32 {
        match offset {
            0x00 | 0x04 => self.control[offset as usize / 4],
            0x08 => self.received.pop_front().unwrap_or(0).into(),
            0x0C => {
                let flags = [
                    self.to_send.is_empty(),
                    self.to_send.len() < FIFO_DEPTH,
                    !self.received.is_empty(),
                    self.received.len() == FIFO_DEPTH,
                    self.next_edge != u64::MAX,
                ];
                flags
                    .iter()
                    .rfold(0, |bits, &flag| bits << 1 | u32::from(flag))
            }
            0x10 => self.prescale,
            _ => 0,
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, now: u64) {
        match offset {
            0x00 | 0x04 => self.control[offset as usize / 4] = value,
            0x08 if self.to_send.len() < FIFO_DEPTH => self.to_send.push_back(value as u8),
            0x10 => self.prescale = value & 0xFE,
            _ => {}
        }
        if self.next_edge == u64::MAX && self.works() && !self.to_send.is_empty() {
            self.next_edge = now + self.half_period();
        }
    }

    /// Moves on by half a period, with this level on RX.
    pub fn clock(&mut self, rx: bool) {
        self.next_edge += self.half_period();
        if self.halves == 0 {
            if std::mem::take(&mut self.word_done) && self.received.len() < FIFO_DEPTH {
                self.received.push_back(self.shifter);
            }
            let Some(word) = self.to_send.pop_front() else {
                (self.tx, self.pulse, self.next_edge) = (false, false, u64::MAX);
                return;
            };
            (self.shifter, self.halves) = (word, 16);
        }
        self.halves -= 1;
        let reads = self.halves.is_multiple_of(2);
        self.pulse = reads != (self.control[0] & READS_ON_SECOND_EDGE != 0);
        if reads {
            self.shifter = self.shifter << 1 | u8::from(rx);
            self.word_done = self.halves == 0;
        } else {
            self.tx = self.shifter & 0x80 != 0;
        }
    }
}
