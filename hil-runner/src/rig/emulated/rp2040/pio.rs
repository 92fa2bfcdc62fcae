//! Runs PIO0 and the DMA behind it while the core stands still.
//!
//! Two things are added to `rp2040-emu`. Its `jmp x--` sticks at zero, where silicon wraps. And
//! long quiet stretches are skipped: a machine that has been seen only counting X down, once in
//! every two cycles, has the rest taken off X in one go.

use std::ops::Range;

use super::Rp2040;

const MACHINES: Range<usize> = 0..4;

/// Enough for a machine to record a change and settle back into its loop.
const SETTLE: u64 = 8;

/// Below this many cycles, stepping is cheaper than skipping.
const WORTH_SKIPPING: u64 = 32;

const PULL: u32 = 0x80A0;
const MOV_X_OSR: u32 = 0xA027;
const MOV_ISR_X: u32 = 0xA0C1;
const MOV_ISR_NULL: u32 = 0xA0C3;

impl Rp2040 {
    pub fn pio_is_running(&self) -> bool {
        self.io.bus.pio[0].any_sm_enabled()
    }

    /// Lets `cycles` pass with the pins as they are.
    pub fn run_pio(&mut self, mut cycles: u64) {
        self.io.now += cycles;
        if !self.pio_is_running() {
            return;
        }
        while cycles > 0 {
            let settle = cycles.min(SETTLE);
            self.step_pio(settle);
            cycles -= settle;
            if cycles >= WORTH_SKIPPING {
                cycles -= self.skip_pio(cycles);
            }
        }
    }

    /// Watches two cycles, and repeats them up to the next wrap. Returns the cycles used.
    fn skip_pio(&mut self, cycles: u64) -> u64 {
        let before = self.machine_states();
        self.step_pio(2);
        let after = self.machine_states();
        let mut turns = (cycles - 2) / 2;
        for (&(pc, x), &then) in before.iter().flatten().zip(after.iter().flatten()) {
            if then != (pc, x.wrapping_sub(1)) {
                return 2;
            }
            turns = turns.min(then.1.into());
        }
        for (machine, state) in after.into_iter().enumerate() {
            if let Some((_, x)) = state {
                self.set_x(machine, x - turns as u32);
            }
        }
        2 + 2 * turns
    }

    fn step_pio(&mut self, cycles: u64) {
        let states = self.machine_states();
        let may_wrap = states
            .iter()
            .flatten()
            .any(|&(_, x)| u64::from(x) <= cycles);
        for _ in 0..cycles {
            let before = may_wrap.then(|| self.machine_states());
            let bus = &mut self.io.bus;
            bus.pio[0].step(bus.gpio_in);
            if MACHINES
                .into_iter()
                .any(|machine| bus.pio[0].rx_dreq(machine))
            {
                // The crate's DMA moves one word in a tick.
                MACHINES.for_each(|_| bus.tick_dma());
                bus.pending_cache_invalidations.clear();
            }
            for (machine, state) in before.into_iter().flatten().enumerate() {
                let program = self.io.bus.pio[0].instr_mem();
                let is_jmp_x_dec = |pc: u8| program[usize::from(pc)] & 0xE0E0 == 0x0040;
                if state.is_some_and(|(pc, x)| x == 0 && is_jmp_x_dec(pc)) {
                    self.set_x(machine, u32::MAX);
                }
            }
        }
    }

    /// The program counter and X of each running machine. X is private, so it is read through the
    /// input shift register, which a program that pushes whole words keeps empty.
    fn machine_states(&mut self) -> [Option<(u8, u32)>; 4] {
        std::array::from_fn(|machine| {
            self.io.bus.pio[0].sm[machine].enabled().then(|| {
                self.execute(machine, MOV_ISR_X);
                let state = &self.io.bus.pio[0].sm[machine];
                let state = (state.pc(), state.isr_value());
                self.execute(machine, MOV_ISR_NULL);
                state
            })
        })
    }

    /// X arrives through the transmit FIFO, so the FIFOs are parted for a moment. Both are empty.
    fn set_x(&mut self, machine: usize, x: u32) {
        let shift_control = 0xD0 + 0x18 * machine as u32;
        let pio = &mut self.io.bus.pio[0];
        let joined = pio.read32(shift_control);
        pio.write32(shift_control, joined & !(3 << 30), 0);
        pio.write32(0x10 + 4 * machine as u32, x, 0);
        self.execute(machine, PULL);
        self.execute(machine, MOV_X_OSR);
        self.io.bus.pio[0].write32(shift_control, joined, 0);
    }

    fn execute(&mut self, machine: usize, instruction: u32) {
        self.io.bus.pio[0].write32(0xD8 + 0x18 * machine as u32, instruction, 0);
    }
}
