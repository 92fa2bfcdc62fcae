//! The debug registers of a Cortex-M0+, as far as probe-rs uses them.

use super::rp2040::{Rp2040, Step};

const BP_CTRL: u32 = 0xE000_2000;
const CPUID: u32 = 0xE000_ED00;
const AIRCR: u32 = 0xE000_ED0C;
const DFSR: u32 = 0xE000_ED30;
const DHCSR: u32 = 0xE000_EDF0;
const DCRSR: u32 = 0xE000_EDF4;
const DCRDR: u32 = 0xE000_EDF8;
const DEMCR: u32 = 0xE000_EDFC;
const SIO_CPUID: u32 = 0xD000_0000;

const C_DEBUGEN: u32 = 1 << 0;
const C_HALT: u32 = 1 << 1;
const C_STEP: u32 = 1 << 2;
const S_REGRDY: u32 = 1 << 16;
const S_HALT: u32 = 1 << 17;
const S_RESET_ST: u32 = 1 << 25;

const HALTED: u32 = 1 << 0;
const BKPT: u32 = 1 << 1;
const VCATCH: u32 = 1 << 3;

const VC_CORERESET: u32 = 1 << 0;
const VC_HARDERR: u32 = 1 << 10;

/// One core's debug state. Core 1 has these registers and nothing behind them.
#[derive(Default)]
pub(super) struct DebugUnit {
    control: u32,
    was_reset: bool,
    reasons: u32,
    catches: u32,
    data: u32,
    breakpoints_on: u32,
}

impl DebugUnit {
    pub fn is_halted(&self) -> bool {
        self.control & (C_DEBUGEN | C_HALT) == C_DEBUGEN | C_HALT
    }

    /// Halts the core if this step calls for it.
    pub fn watch(&mut self, step: Step) {
        match step {
            Step::Breakpoint => self.halt(BKPT),
            Step::HardFault if self.catches & VC_HARDERR != 0 => self.halt(VCATCH),
            _ => {}
        }
    }

    fn halt(&mut self, reason: u32) {
        self.control |= C_HALT;
        self.reasons |= reason;
    }

    /// `None` for an address that is not one of these registers.
    pub fn read(&mut self, core: usize, address: u32) -> Option<u32> {
        Some(match address {
            DHCSR => {
                let halted = u32::from(self.is_halted()) * S_HALT;
                let reset = u32::from(std::mem::take(&mut self.was_reset)) * S_RESET_ST;
                self.control | S_REGRDY | halted | reset
            }
            DFSR => self.reasons,
            DCRDR => self.data,
            DEMCR => self.catches,
            // The four comparators are reported, but never match: the runner sets none.
            BP_CTRL => 0x40 | self.breakpoints_on,
            CPUID => 0x410C_C601,
            SIO_CPUID => core as u32,
            _ => return None,
        })
    }

    /// `None` for an address that is not one of these registers.
    pub fn write(&mut self, chip: Option<&mut Rp2040>, address: u32, value: u32) -> Option<()> {
        match (address, chip) {
            (DHCSR, chip) if value >> 16 == 0xA05F => self.control(chip, value & 0xF),
            (AIRCR, chip) if value == 0x05FA_0004 => {
                chip.into_iter().for_each(Rp2040::reset_core);
                self.was_reset = true;
                self.control &= !C_HALT;
                if self.catches & VC_CORERESET != 0 {
                    self.halt(VCATCH);
                }
            }
            (DCRSR, Some(chip)) => match (chip.register(value & 0x7F), value >> 16 & 1) {
                (Some(register), 1) if value & 0x7F == 15 => *register = self.data & !1,
                (Some(register), 1) => *register = self.data,
                (register, _) => self.data = register.map_or(0, |register| *register),
            },
            (DFSR, _) => self.reasons &= !value,
            (DCRDR, _) => self.data = value,
            (DEMCR, _) => self.catches = value,
            (BP_CTRL, _) => self.breakpoints_on = value & 1,
            (DHCSR | AIRCR | DCRSR, _) => {}
            _ => return None,
        }
        Some(())
    }

    fn control(&mut self, chip: Option<&mut Rp2040>, bits: u32) {
        let was_halted = self.is_halted();
        self.control = bits;
        if self.is_halted() && !was_halted {
            chip.into_iter().for_each(Rp2040::wake);
            self.halt(HALTED);
        } else if was_halted && bits & (C_HALT | C_STEP) == C_STEP {
            match chip.map(Rp2040::step) {
                Some(Step::Breakpoint) => self.halt(BKPT),
                _ => self.halt(HALTED),
            }
        }
    }
}
