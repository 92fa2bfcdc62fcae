//! Notes the address of each instruction that a core begins.

use std::collections::BTreeSet;

use super::Rp2040;
use super::memory::{FLASH_BASE, SRAM_BASE, SRAM_SIZE};

/// A flag for each halfword of the program and of SRAM. It has none while nothing is noted.
#[derive(Default)]
pub(super) struct Executed {
    in_flash: Vec<bool>,
    in_sram: Vec<bool>,
    elsewhere: BTreeSet<u32>,
}

impl Executed {
    #[inline(always)]
    pub fn note(&mut self, address: u32) {
        let index = |base| address.wrapping_sub(base) as usize / 2;
        if let Some(flag) = self.in_flash.get_mut(index(FLASH_BASE)) {
            *flag = true;
        } else if let Some(flag) = self.in_sram.get_mut(index(SRAM_BASE)) {
            *flag = true;
        } else if address >= FLASH_BASE && !self.in_sram.is_empty() {
            self.note_elsewhere(address);
        }
    }

    #[cold]
    fn note_elsewhere(&mut self, address: u32) {
        self.elsewhere.insert(address);
    }
}

impl Rp2040 {
    /// Skipping an idle loop hides nothing from this, since its first turns are executed.
    pub fn note_executed(&mut self) {
        let bus = &mut self.bus;
        bus.executed.in_flash = vec![false; bus.memory.flash.decoded.len()];
        bus.executed.in_sram = vec![false; SRAM_SIZE / 2];
        bus.is_traced = true;
    }

    /// What has been noted, through all resets.
    pub fn executed(&self) -> impl Iterator<Item = u32> {
        let executed = &self.bus.executed;
        let memories = [
            (FLASH_BASE, &executed.in_flash),
            (SRAM_BASE, &executed.in_sram),
        ];
        let flags = memories
            .into_iter()
            .flat_map(|(base, flags)| (base..).step_by(2).zip(flags));
        let addresses = flags.filter_map(|(address, flag)| flag.then_some(address));
        addresses.chain(executed.elsewhere.iter().copied())
    }
}
