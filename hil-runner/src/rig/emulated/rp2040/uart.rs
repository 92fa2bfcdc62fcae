//! The FIFOs of UART0, to which `rp2040-emu` gives no input. Its other registers stay the crate's.

use std::collections::VecDeque;

use firmware_under_test::protocol::BAUD;
use rp2040_emu::Bus;

use super::peripherals::UART0;

const FIFO_DEPTH: usize = 32;

/// Bytes take no time here, but the transmit FIFO fills, and empties only once it is seen full.
#[derive(Default)]
pub(crate) struct Uart {
    pub to_chip: VecDeque<u8>,
    pub from_chip: Vec<u8>,
    /// How often the flags have been read since a byte last moved.
    pub idle_polls: u32,
    queued: usize,
}

impl Uart {
    pub(super) const DATA: u32 = 0x00;
    pub(super) const FLAGS: u32 = 0x18;

    pub(super) fn read(&mut self, offset: u32) -> u32 {
        if offset == Self::DATA {
            self.idle_polls = 0;
            return self.to_chip.pop_front().unwrap_or(0).into();
        }
        self.idle_polls += 1;
        let full = self.queued == FIFO_DEPTH && self.idle_polls < 4;
        if !full {
            self.queued %= FIFO_DEPTH;
        }
        u32::from(self.to_chip.is_empty()) << 4 | u32::from(full) << 5
    }

    /// The host hears the byte only if the UART is on its pins, at 8N1 and the right speed.
    pub(super) fn send(&mut self, bus: &mut Bus, byte: u8) {
        self.idle_polls = 0;
        let [whole, sixty_fourths, format, control] =
            [0x24, 0x28, 0x2C, 0x30].map(|offset| bus.read32(UART0 + offset));
        let baud = (bus.sys_clk_hz() * 4).checked_div(whole * 64 + sixty_fourths);
        let understood = baud.is_some_and(|baud| baud.abs_diff(BAUD) < BAUD / 50)
            && format & 0x6A == 0x60
            && control & 0x301 == 0x301
            && [0, 1].map(|gpio| bus.io_bank0.funcsel(gpio)) == [2, 2];
        if understood && self.queued < FIFO_DEPTH {
            self.queued += 1;
            self.from_chip.push(byte);
        }
    }
}
