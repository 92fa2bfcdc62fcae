//! The second Pico, running the real sniffer firmware.
//!
//! Its PIO and DMA follow the bench's time. The recorder lags behind until something needs it, and
//! the stand-in keeps step with the target, which reads what it drives. The core only takes turns, in
//! no bench time, so a capture does not depend on when the host happens to ask. For the same reason
//! the bench waits for a slow host, where a real sniffer would leave a gap. Core 1, which times the
//! outputs, is charged its true cycles.

use firmware_under_test::protocol::{self, BAUD, Request, VERSION, bounce_times};

use super::rp2040::{Rp2040, Stop};
use crate::wires::Drive;

/// The sniffer's firmware runs at 125 MHz.
const NS_PER_CYCLE: u64 = 8;

/// The firmware starts within so many of these steps.
const BOOT_STEP_NS: u64 = 100_000;
const MOST_BOOT_STEPS: u32 = 2000;

/// Far more than any turn takes. A firmware that needs more has hung, and stays silent.
const MOST_RUNS: u32 = 1_000_000;
const CYCLES_IN_A_RUN: u64 = 500;

/// The firmware has nothing to do once it has looked at the UART this often in vain.
const IDLE_POLLS: u32 = 8;

/// The core takes a turn before its rings fill, and often enough to notice that time passes.
const TURN_CHANGES: usize = 3000;
const TURN_NS: u64 = 250_000_000;

/// What the sniffer holds for the host in either protocol, however badly the changes code.
const MOST_UNREAD: usize = 10_000;

/// It holds a tenth as many edges of outputs.
const OUTPUTS_WEIGHT: usize = 10;

/// The GPIOs of its UART.
const UART_PINS: u64 = 0b11;

/// The PIO block of the stand-in.
const STAND_IN: usize = 1;

/// What listens on the wires and answers the host's serial port. Times are bench nanoseconds.
pub(crate) trait Tap: Send {
    /// The level on each of its pins, from `at` on.
    fn see(&mut self, at: u64, levels: u32);
    /// Takes the bytes that the host wrote, and returns those for it. `None` once unplugged.
    fn exchange(&mut self, now: u64, bytes: &[u8]) -> Option<Vec<u8>>;
    /// What it does to its pins at this time.
    fn pull(&mut self, _now: u64) -> Pull {
        Pull::none()
    }
    /// Whether the bench should stand still until the host has read more.
    fn is_filling_up(&self) -> bool {
        false
    }
}

/// What a tap does to its pins. They stay so at least `until` then, unless it sees or hears more.
#[derive(Clone, Copy)]
pub(crate) struct Pull {
    pub drive: Drive,
    pub until: u64,
}

impl Pull {
    fn none() -> Self {
        Self {
            drive: Drive::default(),
            until: u64::MAX,
        }
    }
}

pub(crate) struct EmulatedSniffer {
    chip: Rp2040,
    /// The bench's time that PIO has reached, in whole cycles.
    now: u64,
    levels: u32,
    /// The changes since the host last asked, and since the core's last turn.
    unread: usize,
    uncoded: usize,
    next_turn: u64,
    /// The stand-in's STB as a mask, while it runs.
    strobe: u32,
    /// The host has spoken or a press has ended, perhaps during a key read.
    /// New keys then wait for the core to load them.
    owes_a_turn: bool,
    /// The part of a request that has come so far.
    request: Vec<u8>,
    /// When the core needs a turn, to end a press or to bounce a switch.
    alarms: Vec<u64>,
    /// The pins of the outputs that it was last asked to watch, and whether it has ever been a switch.
    watched: u32,
    has_switches: bool,
}

impl EmulatedSniffer {
    pub fn new(flash: &[u8]) -> Self {
        let mut sniffer = Self {
            chip: Rp2040::new(flash),
            now: 0,
            levels: 0,
            unread: 0,
            uncoded: 0,
            next_turn: 0,
            strobe: 0,
            owes_a_turn: false,
            request: Vec::new(),
            alarms: Vec::new(),
            watched: 0,
            has_switches: false,
        };
        sniffer.chip.uart().is_instant = true;
        // Only the start needs time to pass, for the clocks.
        for _ in 0..MOST_BOOT_STEPS {
            if sniffer.chip.uart().idle_polls == 0 {
                sniffer.run_for(BOOT_STEP_NS);
            }
        }
        sniffer.take_a_turn();
        sniffer
    }

    fn catch_up(&mut self, now: u64) {
        let goal = now.next_multiple_of(NS_PER_CYCLE);
        while self.now < goal {
            let end = goal.min(self.next_turn);
            self.run_for(end - self.now);
            self.now = end;
            if end == self.next_turn {
                self.take_a_turn();
            }
        }
    }

    fn run_for(&mut self, ns: u64) {
        let end = self.chip.ns() + ns;
        while self.chip.run(end) == Stop::PinsChanged {}
    }

    /// Runs the core until it has nothing to do.
    fn take_a_turn(&mut self) {
        self.chip.uart().idle_polls = 0;
        self.chip.set_halted(0, false);
        for _ in 0..MOST_RUNS {
            let stop = self.chip.run_in_no_time(0, CYCLES_IN_A_RUN);
            if self.watched != 0 {
                // Core 0 waits for its answers.
                self.chip.run_in_no_time(1, CYCLES_IN_A_RUN);
            }
            if stop.is_some() || self.chip.uart().idle_polls >= IDLE_POLLS {
                break;
            }
        }
        self.chip.set_halted(0, true);
        self.uncoded = 0;
        self.owes_a_turn |= self.alarms.extract_if(.., |at| *at <= self.now).count() > 0;
        self.next_turn = self
            .alarms
            .iter()
            .copied()
            .fold(self.now + TURN_NS, u64::min);
        self.strobe = self.chip.pio_jump_pins(STAND_IN);
    }

    /// A real core watches its timer all the time. This one is given a turn when a press or a
    /// bounce should be over, and whether it is stays the firmware's decision.
    fn overhear(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            if byte != 0 {
                self.request.push(byte);
                continue;
            }
            // The timer counts whole microseconds.
            let after = |us: u64| self.now + (us + 1) * 1000;
            match protocol::decode(VERSION, &mut self.request) {
                Ok((_, Request::Press { us, .. })) => self.alarms.push(after(us)),
                Ok((_, Request::Switch { bounce_us, .. })) => {
                    let times = bounce_times(bounce_us)
                        .into_iter()
                        .filter(|_| bounce_us > 0);
                    self.alarms.extend(times.map(|us| after(us.into())));
                    self.has_switches = true;
                }
                Ok((_, Request::Watch { pins, .. })) => self.watched = pins,
                _ => {}
            }
            self.request.clear();
        }
    }
}

impl Tap for EmulatedSniffer {
    fn see(&mut self, at: u64, levels: u32) {
        if levels == self.levels {
            return;
        }
        self.catch_up(at);
        let frame_begins = self.levels & !levels & self.strobe != 0;
        if self.uncoded >= TURN_CHANGES || frame_begins && std::mem::take(&mut self.owes_a_turn) {
            self.take_a_turn();
        }
        self.chip.set_inputs(levels);
        let is_an_output = (self.levels ^ levels) & self.watched != 0;
        self.levels = levels;
        self.unread += if is_an_output { OUTPUTS_WEIGHT } else { 1 };
        self.uncoded += 1;
    }

    fn exchange(&mut self, now: u64, bytes: &[u8]) -> Option<Vec<u8>> {
        if !bytes.is_empty() {
            self.catch_up(now);
            self.overhear(bytes);
            self.chip.uart().link.to_chip.extend(bytes);
            self.take_a_turn();
            (self.unread, self.owes_a_turn) = (0, true);
        }
        let mut reply = Vec::from_iter(self.chip.uart().link.take(0).flat_map(|(_, bytes)| bytes));
        let is_understood = |baud: u64| baud.abs_diff(BAUD.into()) < u64::from(BAUD) / 50;
        if !self.chip.uart_baud().is_some_and(is_understood) {
            reply.clear();
        }
        Some(reply)
    }

    #[inline]
    fn pull(&mut self, now: u64) -> Pull {
        if self.strobe == 0 && !self.has_switches {
            return Pull::none();
        }
        loop {
            let cycles = if self.strobe == 0 {
                u64::MAX
            } else {
                self.chip.cycles_until_pio_acts(STAND_IN)
            };
            let until = self.now.saturating_add(cycles.saturating_mul(NS_PER_CYCLE));
            match until.min(self.next_turn) {
                until if until <= now => self.catch_up(until),
                until => {
                    let mut drive = self.chip.drive();
                    drive.high &= !UART_PINS;
                    drive.pulled_up &= !UART_PINS;
                    return Pull { drive, until };
                }
            }
        }
    }

    fn is_filling_up(&self) -> bool {
        self.unread > MOST_UNREAD && self.chip.pio_is_running()
    }
}
