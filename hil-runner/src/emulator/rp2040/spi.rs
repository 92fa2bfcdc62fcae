//! A PL022 SPI controller, in Motorola format. As a slave, it waits for a master that never comes.
//!
//! With SPH set, there is half a period before the first edge and no gap between queued words. With
//! SPH clear, SCK comes half a period later, and CSn pulses high between words. TX is low when idle.

use std::collections::VecDeque;

use super::block::{Block, Now, Plain, Write, bit, bits, field};
use super::clock::NEVER;
use super::gpio::Outputs;

registers! {
    0x00: SSPCR0 SSPCR1 SSPDR SSPSR SSPCPSR SSPIMSC SSPRIS SSPMIS SSPICR SSPDMACR;
    0xFE0: SSPPERIPHID0;
}

const FIFO_DEPTH: usize = 8;
const IDENTITY: [u8; 8] = [0x22, 0x10, 0x34, 0, 0x0D, 0xF0, 0x05, 0xB1];

/// In SSPCR0.
const IDLES_HIGH: u32 = 6;
const READS_ON_SECOND_EDGE: u32 = 7;

#[derive(Clone)]
pub(super) struct Spi {
    /// The level on RX, which the bus keeps up to date.
    pub rx: bool,
    registers: Plain<10>,
    /// The picosecond of the next half period, while it is busy.
    next_edge: Option<u64>,
    to_send: VecDeque<u32>,
    received: VecDeque<u32>,
    overrun: bool,
    /// When the words that are left unread will have waited for 32 bits, and whether they have.
    times_out_at: Option<u64>,
    has_timed_out: bool,
    shifter: u32,
    /// Half periods left in the word being shifted.
    halves: u32,
    word_done: bool,
    selected: bool,
    /// SCK is away from its idle level.
    pulse: bool,
    tx: bool,
}

impl Default for Spi {
    fn default() -> Self {
        Self {
            rx: false,
            registers: Plain::with(&[
                (SSPCR0, 0, 0xFFFF),
                (SSPCR1, 0, 15),
                (SSPCPSR, 0, 0xFE),
                (SSPIMSC, 0, 15),
                (SSPDMACR, 0, 3),
            ]),
            next_edge: None,
            to_send: VecDeque::new(),
            received: VecDeque::new(),
            overrun: false,
            times_out_at: None,
            has_timed_out: false,
            shifter: 0,
            halves: 0,
            word_done: false,
            selected: false,
            pulse: false,
            tx: false,
        }
    }
}

impl Spi {
    fn is_slave(&self) -> bool {
        bit(self.registers[SSPCR1], 2)
    }

    fn is_enabled(&self) -> bool {
        bit(self.registers[SSPCR1], 1) && !self.is_slave()
    }

    fn word_bits(&self) -> u32 {
        field(self.registers[SSPCR0], 0, 4) + 1
    }

    /// `None` while it has no clock.
    fn half_period_ps(&self, now: &Now) -> Option<u64> {
        let prescale = field(self.registers[SSPCPSR], 1, 7);
        let cycles = u64::from(prescale * (1 + field(self.registers[SSPCR0], 8, 8)));
        let ps = (cycles * 1_000_000_000_000).checked_div(now.rates.peripheral);
        ps.filter(|&ps| ps > 0 && self.is_enabled())
    }

    /// For GPIO 0 to 7. Each four are RX, CSn, SCK and TX.
    pub fn outputs(&self) -> Outputs {
        let idles_high = bit(self.registers[SSPCR0], IDLES_HIGH);
        let sck = self.is_enabled() && self.pulse != idles_high;
        Outputs {
            levels: bits([false, !self.selected, sck, self.tx]) * 0x11,
            enabled: if self.is_slave() { 0 } else { 0xEE },
        }
    }

    /// Whether DMA may write, and whether it may read.
    pub fn requests(&self) -> [bool; 2] {
        let enabled = |index| bit(self.registers[SSPDMACR], index);
        let has_room = self.to_send.len() < FIFO_DEPTH;
        [
            enabled(1) && has_room,
            enabled(0) && !self.received.is_empty(),
        ]
    }

    fn check_timeout(&mut self, now: &Now) {
        self.has_timed_out |= self.times_out_at.take_if(|at| *at <= now.ns).is_some();
    }

    fn start(&mut self, now: &Now) {
        if self.next_edge.is_none() && (self.halves > 0 || !self.to_send.is_empty()) {
            self.next_edge = self.half_period_ps(now).map(|half| now.ns * 1000 + half);
            (self.selected, self.times_out_at) = (self.next_edge.is_some(), None);
        }
    }

    fn raised(&self) -> u32 {
        let (unread, unsent) = (self.received.len(), self.to_send.len());
        bits([self.overrun, self.has_timed_out, unread >= 4, unsent <= 4])
    }

    /// Returns whether there is another word to shift now.
    fn next_word(&mut self) -> bool {
        let follows_another = std::mem::take(&mut self.word_done);
        if follows_another {
            self.overrun |= self.received.len() == FIFO_DEPTH;
            let word = field(self.shifter, 0, self.word_bits());
            self.received.push_back(word);
            self.received.truncate(FIFO_DEPTH);
        }
        let pauses = follows_another && !bit(self.registers[SSPCR0], READS_ON_SECOND_EDGE);
        let word = self.to_send.pop_front_if(|_| !pauses);
        (self.selected, self.tx, self.pulse) = (word.is_some(), false, false);
        if let Some(word) = word {
            (self.shifter, self.halves) = (word, 2 * self.word_bits());
        } else if self.to_send.is_empty() {
            self.next_edge = None;
        }
        self.selected
    }
}

impl Block for Spi {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        self.check_timeout(now);
        Some(match offset {
            SSPDR => {
                now.unsteady();
                if self.received.len() <= 1 {
                    (self.times_out_at, self.has_timed_out) = (None, false);
                }
                self.received.pop_front().unwrap_or(0)
            }
            SSPSR => bits([
                self.to_send.is_empty(),
                self.to_send.len() < FIFO_DEPTH,
                !self.received.is_empty(),
                self.received.len() == FIFO_DEPTH,
                self.next_edge.is_some(),
            ]),
            SSPRIS => {
                now.steady_until = self.times_out_at.unwrap_or(NEVER);
                self.raised()
            }
            SSPPERIPHID0.. => IDENTITY[(offset - SSPPERIPHID0) as usize / 4].into(),
            SSPMIS => self.raised() & self.registers[SSPIMSC],
            _ => self.registers.get(offset)?,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        self.check_timeout(now);
        match offset {
            SSPDR => {
                self.to_send.push_back(write.bits);
                self.to_send.truncate(FIFO_DEPTH);
            }
            SSPICR => {
                self.overrun &= !bit(write.bits, 0);
                self.has_timed_out &= !bit(write.bits, 1);
            }
            _ => self.registers.set(offset, write)?,
        }
        self.start(now);
        if self.is_enabled() && field(self.registers[SSPCR0], 4, 2) != 0 {
            now.refuse("the TI or Microwire format", "SSPCR0.FRF");
        }
        Some(())
    }

    fn retune(&mut self, now: &Now) {
        self.start(now);
    }

    fn next_event(&self, _: &Now) -> u64 {
        let timeout = self
            .times_out_at
            .filter(|_| bit(self.registers[SSPIMSC], 1));
        self.next_edge
            .map(|ps| ps.div_ceil(1000))
            .or(timeout)
            .unwrap_or(NEVER)
    }

    /// Moves on by half a period.
    fn advance(&mut self, now: &Now) {
        let Some(edge) = self.next_edge else {
            return self.check_timeout(now);
        };
        let half = self.half_period_ps(now);
        self.next_edge = half.map(|half| edge + half);
        if self.halves == 0 && !self.next_word() {
            let is_left = self.next_edge.is_none() && !self.received.is_empty();
            self.times_out_at = half
                .filter(|_| is_left)
                .map(|half| now.ns + 64 * half / 1000);
            return;
        }
        self.halves -= 1;
        let reads = self.halves.is_multiple_of(2);
        self.pulse = reads != bit(self.registers[SSPCR0], READS_ON_SECOND_EDGE);
        if reads {
            let loops_back = bit(self.registers[SSPCR1], 0);
            self.shifter =
                self.shifter << 1 | u32::from(if loops_back { self.tx } else { self.rx });
            self.word_done = self.halves == 0;
        } else {
            self.tx = bit(self.shifter, self.word_bits() - 1);
        }
    }

    fn interrupts(&self) -> u32 {
        (self.raised() & self.registers[SSPIMSC] != 0).into()
    }
}
