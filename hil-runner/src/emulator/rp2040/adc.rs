//! The ADC, whose conversions never fail.

use std::collections::VecDeque;

use super::block::{Block, InterruptMask, Now, Write, bit, bits, field};
use super::clock::NEVER;
use crate::wires::analog::Ramp;

registers! {
    0x00: CS RESULT FCS FIFO DIV INTR INTE INTF INTS;
}

/// It is also the reference.
pub(super) const SUPPLY_MICROVOLTS: u32 = 3_300_000;

/// Without a voltage: three open inputs, a third of a Pico's 5 V supply, and the temperature sensor at 27 °C.
const READINGS: [u32; 5] = [0, 0, 0, 2068, 876];

/// Early datasheets say four, as does the pico-sdk's adc.h.
const FIFO_DEPTH: usize = 8;
const CYCLES_TO_CONVERT: u64 = 96;

/// In CS.
const ENABLED: u32 = 0;
const SENSOR_ON: u32 = 1;
const START_ONCE: u32 = 2;
const START_MANY: u32 = 3;

/// In FCS.
const UNDERFLOWED: u32 = 1 << 10;
const OVERFLOWED: u32 = 1 << 11;

#[derive(Clone, Default)]
pub(super) struct Adc {
    pub voltages: [Option<Ramp>; 4],
    control: u32,
    fifo_control: u32,
    divider: u32,
    result: u32,
    fifo: VecDeque<u32>,
    fifo_errors: u32,
    /// The picosecond at which the present conversion ends, which is [`NEVER`] without a clock.
    done_at: Option<u64>,
    mask: InterruptMask,
}

impl Adc {
    pub fn reset(&mut self) {
        *self = Self {
            voltages: self.voltages,
            ..Self::default()
        };
    }

    pub fn requests(&self) -> bool {
        bit(self.fifo_control, 3) && self.raised() == 1 && !self.fifo.is_empty()
    }

    fn raised(&self) -> u32 {
        (self.fifo.len() as u32 >= field(self.fifo_control, 24, 4).max(1)).into()
    }

    /// The conversion ends so many 256ths of a cycle after a picosecond, or as soon as it can.
    fn start(&mut self, now: &Now, from: u64, delay: u64) {
        let ps = picoseconds(now, delay);
        self.done_at.get_or_insert(ps.map_or(NEVER, |ps| from + ps));
    }

    /// It runs freely and its FIFO takes nothing, so its conversions need not be events.
    fn is_unheard(&self) -> bool {
        let has_overflowed = self.fifo.len() == FIFO_DEPTH && self.fifo_errors & OVERFLOWED != 0;
        bit(self.control, START_MANY) && (!bit(self.fifo_control, 0) || has_overflowed)
    }

    /// Makes the last of the conversions that were no events.
    pub fn catch_up(&mut self, now: &Now) {
        let inputs = field(self.control, 16, 5).count_ones().max(1);
        let period = picoseconds(now, 256 + u64::from(self.divider));
        let round = period.map_or(NEVER, |ps| ps * u64::from(inputs));
        while self.is_unheard()
            && let Some(done_at) = self.done_at.as_mut().filter(|ps| **ps <= now.ns * 1000)
        {
            *done_at += ((now.ns * 1000 - *done_at) / round).saturating_sub(1) * round;
            self.advance(now);
        }
    }

    fn sample(&self, input: u32, ns: u64) -> u32 {
        match self.voltages.get(input as usize) {
            Some(Some(ramp)) => {
                let share = f64::from(ramp.at(ns)) / f64::from(SUPPLY_MICROVOLTS);
                ((4096.0 * share).round() as u32).min(4095)
            }
            None if !bit(self.control, SENSOR_ON) => 0,
            _ => READINGS.get(input as usize).copied().unwrap_or(0),
        }
    }

    fn done_ns(&self) -> u64 {
        self.done_at
            .filter(|&ps| ps != NEVER)
            .map_or(NEVER, |ps| ps.div_ceil(1000))
    }
}

/// How long so many 256ths of a cycle take, or a conversion if that is longer. `None` without a clock.
fn picoseconds(now: &Now, delay: u64) -> Option<u64> {
    (delay.max(256 * CYCLES_TO_CONVERT) * (1_000_000_000_000 / 256)).checked_div(now.rates.adc)
}

impl Block for Adc {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        self.catch_up(now);
        now.steady_until = self.done_ns();
        let level = self.fifo.len();
        Some(match offset {
            CS => {
                let is_on = bit(self.control, ENABLED) && now.rates.adc > 0;
                self.control | u32::from(is_on && self.done_at.is_none()) << 8
            }
            RESULT => self.result,
            FCS => {
                let ends = bits([level == 0, level == FIFO_DEPTH]);
                self.fifo_control | self.fifo_errors | ends << 8 | (level as u32) << 16
            }
            FIFO => {
                now.unsteady();
                self.fifo_errors |= UNDERFLOWED * u32::from(level == 0);
                self.fifo.pop_front().unwrap_or(0)
            }
            DIV => self.divider,
            INTR => self.raised(),
            INTE..=INTS => self.mask.read(offset - INTE, self.raised()),
            _ => return None,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        self.catch_up(now);
        match offset {
            CS => {
                let control = write.onto(self.control);
                self.control = control & 0x1F_700B;
                if !bit(control, ENABLED) {
                    self.done_at = None;
                } else if bit(control, START_ONCE) || bit(control, START_MANY) {
                    self.start(now, now.ns * 1000, 0);
                }
            }
            FCS => {
                self.fifo_control = write.onto(self.fifo_control) & 0x0F00_000F;
                self.fifo_errors &= !write.bits;
            }
            DIV => self.divider = write.onto(self.divider) & 0xFF_FFFF,
            INTE..=INTS => self.mask.write(offset - INTE, write),
            RESULT | FIFO | INTR => {}
            _ => return None,
        }
        Some(())
    }

    fn retune(&mut self, now: &Now) {
        self.catch_up(now);
        if self.done_at.take_if(|at| *at == NEVER).is_some() {
            self.start(now, now.ns * 1000, 0);
        }
    }

    fn next_event(&self, _: &Now) -> u64 {
        if self.is_unheard() {
            NEVER
        } else {
            self.done_ns()
        }
    }

    fn advance(&mut self, now: &Now) {
        let input = field(self.control, 12, 3);
        let ended = self.done_at.take().unwrap_or(0);
        self.result = self.sample(input, ended / 1000);
        if bit(self.fifo_control, 0) {
            self.fifo_errors |= OVERFLOWED * u32::from(self.fifo.len() == FIFO_DEPTH);
            self.fifo
                .push_back(self.result >> (4 * field(self.fifo_control, 1, 1)));
            self.fifo.truncate(FIFO_DEPTH);
        }
        let mut in_turn = (1..=5).map(|step| (input + step) % 5);
        if let Some(next) = in_turn.find(|next| bit(self.control, 16 + next)) {
            self.control = self.control & !0x7000 | next << 12;
        }
        if bit(self.control, START_MANY) {
            self.start(now, ended, 256 + u64::from(self.divider));
        }
    }

    fn interrupts(&self) -> u32 {
        self.mask.status(self.raised()) & 1
    }
}
