//! One RP2040 with one core running: the only module that knows `rp2040-emu`.
//!
//! That crate gives the core, the memory, the clocks, the timer, PIO and DMA. What it lacks or
//! gets wrong is mended here, so that the firmware never has to ask whether it is emulated.

mod clock;
mod peripherals;
mod pio;
mod rom;
mod rom_library;
mod spi;
mod systick;
mod uart;

use rp2040_emu::{Bus, CortexM0Plus, ROM_SIZE};

use clock::Clock;
use peripherals::Peripherals;
pub(super) use uart::Uart;

const FLASH_SIZE: usize = 2 << 20;
const GPIOS: usize = 30;

/// What became of one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Ran,
    /// The core stands at a `BKPT`, which it has not executed.
    Breakpoint,
    /// The instruction faulted, and the core has entered its handler.
    HardFault,
    /// The core waits for an interrupt.
    Asleep,
}

/// What the chip does to its pins, a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Drive {
    pub low: u32,
    /// Driven high, or left to the pad's pull-up.
    pub high: u32,
}

pub(super) struct Rp2040 {
    cpu: CortexM0Plus,
    io: Peripherals,
    /// What the flash chip holds. Reads see it only after a cache flush, as on silicon.
    flash: Vec<u8>,
    /// The next boot stops in the ROM, because the rescue port was used.
    rescued: bool,
}

impl Rp2040 {
    /// A chip just powered, whose flash starts with `image` and is erased after it.
    pub fn new(image: &[u8]) -> Self {
        let mut flash = image.to_vec();
        flash.resize(FLASH_SIZE, 0xFF);
        let mut bus = Bus::new();
        bus.load_bootrom(&rom::image());
        bus.load_flash(&flash);
        // SRAM powers up with no particular contents.
        for offset in (0..rp2040_emu::SRAM_SIZE as u32).step_by(4) {
            bus.memory
                .sram_write32(offset, offset.wrapping_mul(0x9E37_79B1));
        }
        let mut chip = Self {
            cpu: CortexM0Plus::new(),
            io: Peripherals::new(bus, 0, Clock::default()),
            flash,
            rescued: false,
        };
        chip.reset_core();
        chip
    }

    /// What `SYSRESETREQ` does: the core restarts, and pads and peripherals stay as they are.
    pub fn reset_core(&mut self) {
        self.cpu = CortexM0Plus::new();
        self.cpu.regs.set_sp(rom::STACK);
        self.cpu.regs.msp = rom::STACK;
        self.cpu.regs.set_pc(rom::RESET);
        self.io.reset_core();
    }

    /// What the rescue port does: everything but the memories restarts.
    pub fn rescue(&mut self) {
        let mut bus = Bus::new();
        std::mem::swap(&mut bus.memory, &mut self.io.bus.memory);
        self.io = Peripherals::new(bus, self.io.now, self.io.clock);
        self.reset_core();
        self.rescued = true;
    }

    /// Cycles since power-on.
    pub fn now(&self) -> u64 {
        self.io.now
    }

    /// The bench's time at a recent cycle.
    #[inline]
    pub fn ns(&self, cycle: u64) -> u64 {
        self.io.clock.ns(cycle)
    }

    /// Executes one instruction or, asleep, skips to the next alarm.
    #[inline]
    pub fn step(&mut self) -> Step {
        if self.io.now >= self.io.next_alarm {
            self.io.raise_alarms();
        }
        if self.cpu.is_halted() {
            return self.sleep();
        }
        let pc = self.cpu.regs.pc();
        if pc < ROM_SIZE as u32 {
            return rom::call(self);
        }
        // The crate would turn a breakpoint into a HardFault.
        if self.io.opcode(pc) >> 8 == 0xBE {
            return Step::Breakpoint;
        }
        let was_in_fault = self.cpu.is_in_hardfault();
        self.io.now += u64::from(self.cpu.step(&mut self.io));
        self.forget_overwritten_code();
        if self.cpu.is_in_hardfault() && !was_in_fault {
            return Step::HardFault;
        }
        Step::Ran
    }

    /// [`step`](Self::step), in no time.
    pub fn step_between_cycles(&mut self) -> Step {
        let now = self.io.now;
        let step = self.step();
        self.io.now = now;
        step
    }

    fn sleep(&mut self) -> Step {
        if self.io.interrupt_is_pending() {
            self.cpu.wake();
        } else if self.io.next_alarm == u64::MAX {
            return Step::Asleep;
        } else {
            self.io.now = self.io.next_alarm;
        }
        Step::Ran
    }

    /// A debugger's halt ends a `WFI`.
    pub fn wake(&mut self) {
        self.cpu.wake();
    }

    #[inline]
    fn forget_overwritten_code(&mut self) {
        let written = &mut self.io.bus.pending_cache_invalidations;
        if !written.is_empty() {
            self.cpu.invalidate_decode_cache_entries(written);
            written.clear();
        }
    }

    /// A debugger's read of 1, 2 or 4 bytes. `None` where nothing is mapped.
    pub fn read(&mut self, address: u32, size: u32) -> Option<u32> {
        use rp2040_emu::core::CoreBus;
        let value = match size {
            1 => self.io.read8(address).into(),
            2 => self.io.read16(address).into(),
            _ => self.io.read32(address),
        };
        self.take_no_fault().map(|()| value)
    }

    /// A debugger's write of 1, 2 or 4 bytes. `None` where nothing is mapped.
    pub fn write(&mut self, address: u32, size: u32, value: u32) -> Option<()> {
        use rp2040_emu::core::CoreBus;
        match size {
            1 => self.io.write8(address, value as u8),
            2 => self.io.write16(address, value as u16),
            _ => self.io.write32(address, value),
        }
        self.forget_overwritten_code();
        self.take_no_fault()
    }

    fn take_no_fault(&mut self) -> Option<()> {
        let faulted = self.io.bus.bus_fault();
        self.io.bus.clear_bus_fault();
        (!faulted).then_some(())
    }

    /// A core register, by its number in DCRSR. Only the main stack is modelled.
    pub fn register(&mut self, number: u32) -> Option<&mut u32> {
        let registers = &mut self.cpu.regs;
        match number {
            0..=15 => Some(&mut registers.r[number as usize]),
            16 => Some(&mut registers.xpsr),
            17 => Some(&mut registers.r[13]),
            18 => Some(&mut registers.psp),
            20 => Some(&mut registers.primask),
            _ => None,
        }
    }

    /// Whether a register that bears on the pins was written since the last call.
    #[inline]
    pub fn take_pins_touched(&mut self) -> bool {
        std::mem::take(&mut self.io.pins_touched)
    }

    /// Resolves each pad from its function, its overrides and its pull-up, which the crate ignores.
    pub fn drive(&self) -> Drive {
        let bus = &self.io.bus;
        let mut drive = Drive::default();
        for gpio in 0..GPIOS {
            let (control, pad) = (bus.io_bank0.ctrl[gpio], bus.pads_bank0.pads[gpio]);
            let own = |bits: u32| bits >> gpio & 1 == 1;
            let (level, enabled) = match control & 0x1F {
                1 => self.io.spi[gpio >> 3 & 1].output(gpio & 3),
                5 => (own(bus.sio.gpio_out), own(bus.sio.gpio_oe)),
                _ => (false, false),
            };
            let overridden = |value: bool, shift: u32| {
                [value, !value, false, true][(control >> shift & 3) as usize]
            };
            let (output_disabled, pull_up) = (pad & 0x80 != 0, pad & 0x08 != 0);
            let enabled = overridden(enabled, 12) && !output_disabled;
            let level = if enabled {
                overridden(level, 8)
            } else {
                pull_up
            };
            drive.low |= u32::from(enabled && !level) << gpio;
            drive.high |= u32::from(level) << gpio;
        }
        drive
    }

    /// Sets the level on every pin. A pad whose input is off reads low, which the crate ignores.
    pub fn set_inputs(&mut self, levels: u32) {
        self.io.levels = levels;
        self.io.bus.gpio_in = levels & self.io.inputs_enabled;
    }

    /// The cycle of the next edge that an SPI controller makes by itself.
    #[inline]
    pub fn next_spi_edge(&self) -> u64 {
        self.io.spi[0].next_edge.min(self.io.spi[1].next_edge)
    }

    /// Makes the edge that [`next_spi_edge`](Self::next_spi_edge) names.
    pub fn clock_spi(&mut self) {
        let unit = usize::from(self.io.spi[1].next_edge < self.io.spi[0].next_edge);
        let bus = &self.io.bus;
        let mut inputs = (0..GPIOS).filter(|gpio| gpio & 0b1011 == unit << 3);
        let miso =
            inputs.any(|gpio| bus.io_bank0.funcsel(gpio) == 1 && bus.gpio_in >> gpio & 1 == 1);
        self.io.spi[unit].clock(miso);
    }

    pub fn uart(&mut self) -> &mut Uart {
        &mut self.io.uart
    }
}
