//! The second Pico, running the real sniffer firmware.
//!
//! Nothing flows from the sniffer back to the bus, so its PIO and DMA follow the bench's time while
//! its core runs only when the host has written to it, and then in no bench time. A capture so does
//! not depend on when the host happens to ask. For the same reason the bench waits for a slow host,
//! where a real sniffer would overflow.

use firmware_under_test::protocol::BATCH;

use super::rp2040::{Rp2040, Step};
use crate::capture::sniffer::DEPTH;

/// The sniffer's firmware runs at 125 MHz.
const NS_PER_CYCLE: u64 = 8;

/// Far more than a boot or any reply takes. A firmware that needs more has hung, and stays silent.
const MOST_STEPS: u32 = 5_000_000;

/// The firmware has nothing to do once it has looked at the UART this often in vain.
const IDLE_POLLS: u32 = 12;

/// What listens on the wires and answers the host's serial port. Times are bench nanoseconds.
pub(crate) trait Tap {
    /// The level on each of its pins, from `at` on.
    fn see(&mut self, at: u64, levels: u32);
    /// Takes the bytes that the host wrote, and returns those for it. `None` once unplugged.
    fn exchange(&mut self, now: u64, bytes: &[u8]) -> Option<Vec<u8>>;
    /// Whether the bench should stand still until the host has read more.
    fn is_filling_up(&self) -> bool {
        false
    }
}

pub(crate) struct Sniffer {
    chip: Rp2040,
    /// The bench cycle that PIO has reached.
    cycle: u64,
    levels: u32,
    /// The changes since the host last had them all.
    unread: usize,
}

impl Sniffer {
    pub fn new(flash: &[u8]) -> Self {
        let mut sniffer = Self {
            chip: Rp2040::new(flash),
            cycle: 0,
            levels: 0,
            unread: 0,
        };
        sniffer.run_until_idle();
        sniffer
    }

    fn catch_up(&mut self, now: u64) {
        let cycle = now.div_ceil(NS_PER_CYCLE).max(self.cycle);
        self.chip.run_pio(cycle - self.cycle);
        self.cycle = cycle;
    }

    fn run_until_idle(&mut self) {
        self.chip.uart().idle_polls = 0;
        for _ in 0..MOST_STEPS {
            let step = match self.chip.pio_is_running() {
                true => self.chip.step_between_cycles(),
                false => self.chip.step(),
            };
            if step != Step::Ran || self.chip.uart().idle_polls >= IDLE_POLLS {
                break;
            }
        }
    }
}

impl Tap for Sniffer {
    fn see(&mut self, at: u64, levels: u32) {
        if levels != self.levels {
            self.catch_up(at);
            self.chip.set_inputs(levels);
            self.levels = levels;
            self.unread += 1;
        }
    }

    fn exchange(&mut self, now: u64, bytes: &[u8]) -> Option<Vec<u8>> {
        if !bytes.is_empty() {
            self.catch_up(now);
            self.chip.uart().to_chip.extend(bytes);
            self.run_until_idle();
        }
        let reply = std::mem::take(&mut self.chip.uart().from_chip);
        // A full batch takes at least a byte for each change.
        if (1..BATCH).contains(&reply.len()) {
            self.unread = 0;
        }
        Some(reply)
    }

    fn is_filling_up(&self) -> bool {
        self.unread > DEPTH / 2 && self.chip.pio_is_running()
    }
}
