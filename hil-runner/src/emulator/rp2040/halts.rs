//! Halts the whole chip between two instructions, and looks into it, without changing what it does.

use std::ops::Range;

use super::Rp2040;
use super::bus::Bus;
use super::cpu::{Core, Trap};
use super::memory::{Memory, SRAM_BASE};
use super::systick::SysTick;
use super::unit::Unit;
use crate::debug::{Halted, Halts};

pub(super) struct Halter {
    halts: Halts,
    /// What each watchpoint's bytes were.
    watched: Vec<Vec<u8>>,
    /// How many handlers the stepping core was in, and whether it has had its instruction.
    depth: u32,
    has_stepped: bool,
    last_core: usize,
}

fn bytes_of(memory: &Memory, range: Range<u32>) -> impl Iterator<Item = u8> {
    range.map(|address| memory.read::<1>(address).unwrap_or(0) as u8)
}

impl Bus {
    /// Comes before each instruction. A loop that halts is never proved idle, so no halt is skipped.
    #[inline(never)]
    pub fn look_for_a_halt(&mut self, core: &Core) -> Result<(), Trap> {
        let Some(halter) = &mut self.halter else {
            return Ok(());
        };
        let halts = &halter.halts;
        let may_halt = |core| halts.only.is_none_or(|only| only == core);
        let writer = std::mem::replace(&mut halter.last_core, core.id);
        for (range, before) in halts.watchpoints.iter().zip(&halter.watched) {
            // An idle loop may store the time.
            self.steady_until = 0;
            let now = bytes_of(&self.memory, range.clone());
            if may_halt(writer) && !now.eq(before.iter().copied()) {
                self.halted = Some(Halted::ByWatchpoint(writer, range.start));
                return Err(Trap::Halt);
            }
        }
        let stepping = halts
            .step
            .filter(|&core| self.nvics[core].depth() <= halter.depth);
        self.halted = match stepping {
            Some(core) if halter.has_stepped => Some(Halted::AfterStep(core)),
            _ if may_halt(core.id) && halts.breakpoints.contains(&core.pc) => {
                Some(Halted::AtBreakpoint(core.id))
            }
            _ => {
                halter.has_stepped |= stepping == Some(core.id);
                return Ok(());
            }
        };
        Err(Trap::Halt)
    }

    /// A register as a read would give it. The read goes to a copy, since it may pop or clear something.
    fn peek_register(&mut self, core: usize, unit: Unit, offset: u32, cycle: u64) -> Option<u32> {
        match (unit, 0xE000_E000 | offset) {
            (Unit::Sio, _) => self.sio.clone().read(core, offset, self.gpio.inputs),
            _ if self.is_held(unit) => Some(0),
            (Unit::Core, address @ SysTick::CONTROL..=SysTick::CALIBRATION) => {
                Some(self.systicks[core].clone().read(address, cycle).0)
            }
            (Unit::Core, _) => Some(self.nvics[core].read(offset)),
            (Unit::Pio0 | Unit::Pio1, _) => {
                let mut pio = self.pios[usize::from(unit == Unit::Pio1)].clone();
                pio.read(offset, self.now)
            }
            (Unit::Dma, _) => self.dma.read(offset),
            (Unit::Pwm, _) => self.read_pwm(offset),
            (Unit::Gpio, _) => self.gpio.read(offset, self.outputs()),
            (Unit::Pads, _) => self.gpio.read_pad(offset),
            (Unit::Resets, _) => self.read_resets(offset),
            _ => {
                let mut now = self.moment(unit);
                now.ns = self.clock.ns(cycle);
                self.blocks.clone().get(unit)?.read(offset, &mut now)
            }
        }
    }
}

impl Rp2040 {
    /// From now on, [`run`](Self::run) returns at these.
    pub fn halt_at(&mut self, halts: &Halts) {
        self.end_rest();
        let bus = &mut self.bus;
        let watched = halts.watchpoints.iter().cloned();
        let halter = Halter {
            halts: halts.clone(),
            watched: Vec::from_iter(watched.map(|range| bytes_of(&bus.memory, range).collect())),
            depth: halts.step.map_or(0, |core| bus.nvics[core].depth()),
            has_stepped: false,
            last_core: halts.step.unwrap_or(0),
        };
        bus.halter = Some(Box::new(halter));
        bus.is_traced = true;
    }

    pub fn take_halt(&mut self) -> Option<Halted> {
        self.bus.halted.take()
    }

    pub fn is_in_sram(&self, address: u32) -> bool {
        address >= SRAM_BASE && self.bus.memory.read::<1>(address).is_some()
    }

    /// The word at an aligned address. The registers of the flash's interface have none.
    pub fn peek(&mut self, core: usize, address: u32) -> Option<u32> {
        self.end_rest();
        match Unit::at(address) {
            None | Some(Unit::UsbRam) => self.bus.read(core, address, 4),
            Some(unit) => {
                // The bus's own time is that of the latest access.
                let running = self.cores.iter().filter(|core| core.is_running());
                let next = running.map(|core| core.cycle).min();
                let cycle = next.unwrap_or(0).max(self.bus.now);
                self.bus.peek_register(core, unit, address & 0xFFF, cycle)
            }
        }
    }
}
