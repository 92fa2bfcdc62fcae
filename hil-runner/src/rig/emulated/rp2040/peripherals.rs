//! The core's view of the bus: `rp2040-emu`'s, with SysTick, SPI and the UART's FIFOs put in front.
//!
//! Time moves only when a register is read or written, which is what makes a step cheap.

use rp2040_emu::Bus;
use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::core::{CoreBus, Nvic};

use super::clock::Clock;
use super::spi::Spi;
use super::systick::SysTick;
use super::uart::Uart;

const RESETS: u32 = 0x4000_C000;
const IO_BANK0: u32 = 0x4001_4000;
const PADS_BANK0: u32 = 0x4001_C000;
pub(super) const UART0: u32 = 0x4003_4000;
const SPI0: u32 = 0x4003_C000;
const SPI1: u32 = 0x4004_0000;
const TIMER: u32 = 0x4005_4000;
const DMA: u32 = 0x5000_0000;
const SIO: u32 = 0xD000_0000;

/// In the core's ICSR.
const SYSTICK_PENDING: u32 = 1 << 26;

/// Clears the offset and the atomic set, clear and xor aliases.
const BLOCK: u32 = !0x3FFF;

pub(super) struct Peripherals {
    pub bus: Bus,
    /// Cycles since power-on.
    pub now: u64,
    pub clock: Clock,
    pub next_alarm: u64,
    pub pins_touched: bool,
    /// The level on each pin, and the pads that let it in.
    pub levels: u32,
    pub inputs_enabled: u32,
    pub spi: [Spi; 2],
    pub uart: Uart,
    systick: SysTick,
    /// The cycle at which `bus` was made, and the last one that it was told of.
    made: u64,
    synced: u64,
}

impl Peripherals {
    pub fn new(bus: Bus, now: u64, mut clock: Clock) -> Self {
        clock.retune(now, bus.sys_clk_hz());
        Self {
            bus,
            now,
            clock,
            next_alarm: u64::MAX,
            pins_touched: true,
            levels: 0,
            inputs_enabled: u32::MAX,
            spi: Default::default(),
            uart: Uart::default(),
            systick: SysTick::default(),
            made: now,
            synced: now,
        }
    }

    pub fn reset_core(&mut self) {
        self.bus.nvics[0].reset();
        self.bus.ppb[0] = Ppb::new();
        self.systick = SysTick::default();
    }

    #[inline]
    pub fn opcode(&self, address: u32) -> u16 {
        match address >> 28 {
            1 => self.bus.memory.xip_read16(address & 0xFF_FFFF),
            2 => self.bus.memory.sram_read16(address & 0xFF_FFFF),
            _ => 0,
        }
    }

    fn sync(&mut self) {
        self.bus.advance_lazy_scheduled(self.now - self.synced);
        self.synced = self.now;
    }

    pub fn raise_alarms(&mut self) {
        const INTS: u32 = TIMER + 0x40;
        self.sync();
        self.bus.nvics[0].pending |= self.bus.read32(INTS) & 0xF;
        if self.systick.take_interrupt(self.now) {
            self.bus.ppb[0].icsr |= SYSTICK_PENDING;
        }
        self.find_next_alarm();
    }

    pub fn interrupt_is_pending(&self) -> bool {
        self.bus.nvics[0].pending_and_enabled() != 0 || self.bus.ppb[0].icsr & SYSTICK_PENDING != 0
    }

    fn find_next_alarm(&mut self) {
        let timer = self.bus.next_scheduled_lazy_deadline();
        let alarms = [
            timer.map(|cycle| self.made + cycle),
            self.systick.next_interrupt(),
        ];
        let soonest = alarms.into_iter().flatten().min();
        self.next_alarm = soonest.map_or(u64::MAX, |cycle| cycle.max(self.now + 1));
    }

    fn spi(&mut self, block: u32) -> Option<&mut Spi> {
        let unit = u8::from(block == SPI1);
        let held = self.bus.resets.is_held(16 + unit);
        (!held).then(|| &mut self.spi[usize::from(unit)])
    }

    /// The crate only ignores a block that is held in reset. Silicon also clears it.
    fn clear_blocks_in_reset(&mut self, newly_held: u32) {
        let held = |bit: u32| newly_held >> bit & 1 == 1;
        if held(2) {
            let state = std::mem::take(&mut self.bus.resets.state);
            self.bus.write32(DMA + 0x444, 0xFFF);
            (0..12).for_each(|channel| self.bus.write32(DMA + channel * 0x40 + 0x10, 0));
            self.bus.resets.state = state;
        }
        if held(5) {
            self.bus.io_bank0.reset();
        }
        if held(8) {
            self.bus.pads_bank0.reset();
        }
        if held(10) {
            self.bus.pio[0].reset();
        }
        for (spi, bit) in self.spi.iter_mut().zip(16..) {
            if held(bit) {
                *spi = Spi::default();
            }
        }
        self.pins_touched = true;
        self.gate_inputs();
    }

    fn gate_inputs(&mut self) {
        let pads = self.bus.pads_bank0.pads.iter();
        self.inputs_enabled = pads.rfold(0, |enabled, pad| enabled << 1 | pad >> 6 & 1);
        self.bus.gpio_in = self.levels & self.inputs_enabled;
    }

    #[inline(never)]
    fn read_register(&mut self, address: u32) -> u32 {
        if let SysTick::CONTROL..=SysTick::CURRENT = address {
            return self.systick.read(address, self.now);
        }
        match (address & BLOCK, address & 0xFFF) {
            (SIO, _) => self.bus.read32(address),
            (block @ (SPI0 | SPI1), offset) => self.spi(block).map_or(0, |spi| spi.read(offset)),
            (UART0, offset @ (Uart::DATA | Uart::FLAGS)) => self.uart.read(offset),
            _ => {
                self.sync();
                self.bus.read32(address)
            }
        }
    }

    #[inline(never)]
    fn write_register(&mut self, address: u32, value: u32) {
        if let SysTick::CONTROL..=SysTick::CURRENT = address {
            let cycles_per_us = (self.bus.sys_clk_hz() / 1_000_000).max(1);
            self.systick
                .write(address, value, self.now, cycles_per_us.into());
            return self.find_next_alarm();
        }
        let (block, offset, now) = (address & BLOCK, address & 0xFFF, self.now);
        self.pins_touched |= matches!(block, SIO | IO_BANK0 | PADS_BANK0 | SPI0 | SPI1);
        match block {
            SIO => self.bus.write32(address, value),
            SPI0 | SPI1 => self
                .spi(block)
                .map_or((), |spi| spi.write(offset, value, now)),
            UART0 if offset == Uart::DATA => self.uart.send(&mut self.bus, value as u8),
            _ => {
                self.sync();
                let held = self.bus.resets.state;
                self.bus.write32(address, value);
                match block {
                    RESETS => self.clear_blocks_in_reset(self.bus.resets.state & !held),
                    PADS_BANK0 => self.gate_inputs(),
                    TIMER => self.find_next_alarm(),
                    _ => self.clock.retune(now, self.bus.sys_clk_hz()),
                }
            }
        }
    }
}

macro_rules! forward {
    ($(fn $name:ident(&mut self $(, $argument:ident: $type:ty)*) $(-> $result:ty)?;)*) => {$(
        #[inline]
        fn $name(&mut self $(, $argument: $type)*) $(-> $result)? {
            CoreBus::$name(&mut self.bus $(, $argument)*)
        }
    )*};
    ($(fn $name:ident(&self $(, $argument:ident: $type:ty)*) -> $result:ty;)*) => {$(
        #[inline]
        fn $name(&self $(, $argument: $type)*) -> $result {
            CoreBus::$name(&self.bus $(, $argument)*)
        }
    )*};
}

impl CoreBus for Peripherals {
    #[inline]
    fn read32(&mut self, address: u32) -> u32 {
        if address < 0x4000_0000 {
            self.bus.read32(address)
        } else {
            self.read_register(address)
        }
    }

    #[inline]
    fn write32(&mut self, address: u32, value: u32) {
        if address < 0x4000_0000 {
            self.bus.write32(address, value);
        } else {
            self.write_register(address, value);
        }
    }

    forward! {
        fn read8(&mut self, address: u32) -> u8;
        fn read16(&mut self, address: u32) -> u16;
        fn write8(&mut self, address: u32, value: u8);
        fn write16(&mut self, address: u32, value: u16);
        fn set_active_pc(&mut self, pc: u32);
        fn clear_bus_fault(&mut self);
        fn ppb_mut(&mut self, core: usize) -> &mut Ppb;
        fn nvic_mut(&mut self, core: usize) -> &mut Nvic;
        fn consume_event_flag(&mut self, core: usize) -> bool;
        fn set_wfe_waiting(&mut self, core: usize, waiting: bool);
        fn signal_sev(&mut self);
    }

    forward! {
        fn bus_fault(&self) -> bool;
        fn bus_fault_addr(&self) -> u32;
        fn ppb(&self, core: usize) -> &Ppb;
        fn nvic(&self, core: usize) -> &Nvic;
        fn active_core(&self) -> usize;
        fn event_flag(&self, core: usize) -> bool;
    }
}
