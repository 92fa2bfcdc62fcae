//! The RP2040 as gdb sees it.

use std::ops::Range;

use super::Debuggee;
use crate::bench::rp2040::Rp2040Mcu;
use crate::debug::{Halted, Halts};

/// The words of `cortex-m0.xml`, by their numbers in DCRSR. The last holds its four registers of a byte.
const REGISTERS: [u32; 20] = [
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20,
];

/// The ROM and the flash lie below. They would ignore a write without a word.
const WRITABLE: u32 = 0x1400_0000;

impl Debuggee for Rp2040Mcu<'_> {
    fn cores(&self) -> usize {
        2
    }

    fn description(&self) -> Option<&'static str> {
        Some(include_str!("cortex-m0.xml"))
    }

    fn registers(&mut self, core: usize) -> Option<Vec<u8>> {
        let words = REGISTERS.map(|number| self.chip.register(core, number).to_le_bytes());
        Some(words.concat())
    }

    /// Only those that differ are set, since SP has two names and setting PC ends a sleep.
    fn set_registers(&mut self, core: usize, bytes: &[u8]) -> Option<()> {
        let old = REGISTERS.map(|number| self.chip.register(core, number));
        let new = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes);
        for ((number, old), new) in REGISTERS.into_iter().zip(old).zip(new) {
            if new != old {
                self.chip.set_register(core, number, new);
            }
        }
        Some(())
    }

    fn read(&mut self, core: usize, address: u32, count: usize) -> Vec<u8> {
        let addresses = (address & !3..=u32::MAX).step_by(4);
        let words = addresses.map_while(|address| self.chip.peek(core, address));
        let bytes = words.flat_map(u32::to_le_bytes);
        bytes.skip(address as usize % 4).take(count).collect()
    }

    fn write(&mut self, core: usize, address: u32, bytes: &[u8]) -> Option<()> {
        // A peripheral's register takes only whole words.
        let is_words = address.is_multiple_of(4) && bytes.len().is_multiple_of(4);
        let size = if is_words { 4 } else { 1 };
        for (part, at) in bytes.chunks(size).zip((address..=u32::MAX).step_by(size)) {
            if at < WRITABLE {
                return None;
            }
            let value = part
                .iter()
                .rfold(0, |all, &byte| all << 8 | u32::from(byte));
            self.chip.write(core, at, size as u32, value)?;
        }
        Some(())
    }

    fn can_watch(&self, bytes: &Range<u32>) -> bool {
        !bytes.is_empty()
            && self.chip.is_in_sram(bytes.start)
            && self.chip.is_in_sram(bytes.end - 1)
    }

    fn halt_at(&mut self, halts: &Halts) {
        self.is_debugged = true;
        self.chip.halt_at(halts);
    }

    fn take_halt(&mut self) -> Option<Halted> {
        self.chip.take_halt()
    }

    fn culprit(&self) -> usize {
        self.crashed_core
    }
}
