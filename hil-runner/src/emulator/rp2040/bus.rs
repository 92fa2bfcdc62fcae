//! Everything outside the two cores, and the way from an address to what is there.

use std::cell::Cell;

use super::block::{Block, Now, Write, field};
use super::blocks::Blocks;
use super::board::Board;
use super::clock::{Clock, NEVER};
use super::clocks::Rates;
use super::cpu::Core;
use super::cpu::nvic::Nvic;
use super::dma::Dma;
use super::events::Agenda;
use super::executed::Executed;
use super::gpio::Gpio;
use super::halts::Halter;
use super::idle::Poll;
use super::memory::{Memory, is_in_flash, put_at, striped, word_at};
use super::pio::Pio;
use super::power::{ALL_UNITS, Power};
use super::pwm::Pwm;
use super::sio::{self, SPINLOCKS, Sio};
use super::systick::SysTick;
use super::unit::Unit;
use super::watchdog::{self, Watchdog};
use super::watched::Watched;
use super::xip::Xip;
use super::{rom, timer};
use crate::debug::Halted;
use crate::wires::Drive;

const CACHE_AS_RAM: u32 = 0x1500_0000;
const USB_RAM: u32 = 0x5010_0000;

pub(super) struct Bus {
    pub memory: Memory,
    /// The cycle of the latest access or event.
    pub now: u64,
    /// The cores start no instruction at or after this cycle.
    pub limit: u64,
    /// The cycle until which every register that was read would give the same again.
    pub steady_until: u64,
    pub last_poll: Poll,
    pub clock: Clock,
    pub rates: Rates,
    pub agenda: Agenda,
    pub nvics: [Nvic; 2],
    pub systicks: [SysTick; 2],
    pub sio: Sio,
    pub gpio: Gpio,
    pub pios: [Pio; 2],
    pub dma: Dma,
    pub pwm: Pwm,
    pub xip: Xip,
    pub power: Power,
    pub blocks: Blocks,
    pub drive: Drive,
    /// The pins that lead somewhere.
    pub wired: u32,
    /// What the firmware has used that is not modelled.
    pub refusal: Option<String>,
    pub watched: Watched,
    pub board: Board,
    /// Whether each instruction is shown to the next two.
    pub is_traced: bool,
    pub executed: Executed,
    pub halter: Option<Box<Halter>>,
    pub halted: Option<Halted>,
}

impl Bus {
    pub fn new(memory: Memory, watchdog: Watchdog) -> Self {
        let mut bus = Self {
            memory,
            now: 0,
            limit: 0,
            steady_until: NEVER,
            last_poll: Poll::default(),
            clock: Clock::default(),
            rates: Rates::default(),
            agenda: Agenda::default(),
            nvics: Default::default(),
            systicks: Default::default(),
            sio: Sio::default(),
            gpio: Gpio::default(),
            pios: [Pio::new(0), Pio::new(0)],
            dma: Dma::default(),
            pwm: Pwm::default(),
            xip: Xip::default(),
            power: Power::default(),
            blocks: Blocks::new(watchdog),
            drive: Drive::default(),
            wired: 0,
            refusal: None,
            watched: Watched::default(),
            board: Board::default(),
            is_traced: false,
            executed: Executed::default(),
            halter: None,
            halted: None,
        };
        bus.hold_in_reset(ALL_UNITS);
        bus
    }

    #[inline]
    pub fn ns(&self) -> u64 {
        self.clock.ns(self.now)
    }

    #[inline(always)]
    pub fn moment(&self, unit: Unit) -> Now {
        let is_stopped = self.power.stopped >> unit as u32 & 1 == 1;
        Now {
            ns: self.ns(),
            rates: if is_stopped {
                Rates::default()
            } else {
                self.rates
            },
            steady_until: NEVER,
            refusal: Cell::new(None),
        }
    }

    /// A read has changed something, or the next one may differ.
    #[inline]
    pub fn unsteady(&mut self) {
        self.steady_until = 0;
        self.attend();
    }

    #[inline(always)]
    pub fn fetch(&self, address: u32) -> Option<u32> {
        self.memory
            .read::<2>(address)
            .or_else(|| self.fetch_elsewhere(address))
    }

    /// The ROM has no code to fetch.
    #[cold]
    #[inline(never)]
    fn fetch_elsewhere(&self, address: u32) -> Option<u32> {
        let word = self
            .memory_word(address & !3)
            .filter(|_| address.is_multiple_of(2) && !self.is_in_busy_flash(address))?;
        Some(field(word, address % 4 * 8, 16))
    }

    #[inline]
    pub fn is_in_busy_flash(&self, address: u32) -> bool {
        is_in_flash(address) && self.memory.flash.is_busy()
    }

    /// A word of any memory but the ROM, at any of its addresses.
    fn memory_word(&self, address: u32) -> Option<u32> {
        match address >> 24 {
            // The last two of the flash's four windows pass the cache by.
            window @ 0x10..=0x13 => Some(self.memory.flash.word(address, window < 0x12)),
            0x15 if self.xip.cache_is_ram() => word_at(&self.memory.cache, address - CACHE_AS_RAM),
            0x21 if address < 0x2104_0000 => self.memory.read::<4>(striped(address)),
            0x50 => word_at(self.blocks.usb.ram(), address.checked_sub(USB_RAM)?),
            _ => self.memory.read::<4>(address),
        }
    }

    /// A core's read of anything but SRAM and flash. `None` is a fault.
    #[inline(never)]
    pub fn load(&mut self, core: &mut Core, address: u32, size: u32) -> Option<u32> {
        self.now = self.now.max(core.cycle);
        self.sio.cycle = core.cycle;
        let value = match address {
            timer::RAW_LOW if size == 4 && !self.is_held(Unit::Timer) => self.poll_timer(core),
            _ if !address.is_multiple_of(size) => return None,
            _ if self.is_in_busy_flash(address) => {
                self.xip.was_missed = true;
                return None;
            }
            _ => {
                self.last_poll.is_fresh = false;
                (self.read(core.id, address, size)).or_else(|| self.refuse_access(address))?
            }
        };
        core.cycle += Unit::extra_cycles(address, false);
        Some(value)
    }

    /// A core's write to anything but SRAM. `None` is a fault.
    #[inline(never)]
    pub fn store(&mut self, core: &mut Core, address: u32, size: u32, value: u32) -> Option<()> {
        self.now = self.now.max(core.cycle);
        self.sio.cycle = core.cycle;
        address.is_multiple_of(size).then_some(())?;
        let written = self.write(core.id, address, size, value);
        written.or_else(|| self.refuse_access(address))?;
        core.cycle += Unit::extra_cycles(address, true);
        if self.rates.system == 0 {
            self.await_clock(core);
        }
        Some(())
    }

    /// Where silicon has no peripheral either, there is nothing to refuse.
    #[cold]
    pub fn refuse_access<T>(&mut self, address: u32) -> Option<T> {
        let unit = Unit::at(address)?.name();
        self.refuse(format!(
            "an undocumented register ({unit} at {address:#010x})"
        ));
        None
    }

    /// `name` is that of the register and the field.
    #[cold]
    pub fn refuse_use(&mut self, unit: Unit, what: &str, name: &str) {
        self.refuse(format!("{what} ({} {name})", unit.name()));
    }

    #[cold]
    pub fn refuse(&mut self, what: String) {
        self.refusal.get_or_insert(what);
        self.attend();
    }

    /// An aligned read of 1, 2 or 4 bytes. `None` where nothing is, or nothing is modelled.
    pub fn read(&mut self, core: usize, address: u32, size: u32) -> Option<u32> {
        let at = address & !3;
        let word = match (Unit::at(address), address >> 24) {
            (Some(unit), _) => self.read_register(core, unit, at & 0xFFF)?,
            (None, 0) => rom::word(at)?,
            (None, 0xE0) => 0,
            (None, _) => self.memory.read::<4>(at).or_else(|| self.memory_word(at))?,
        };
        Some(word >> (address % 4 * 8) & u32::MAX >> (32 - 8 * size))
    }

    /// An aligned write of 1, 2 or 4 bytes. `None` where nothing is, or nothing is modelled.
    pub fn write(&mut self, core: usize, address: u32, size: u32, value: u32) -> Option<()> {
        match (Unit::at(address), address >> 24, size) {
            (Some(Unit::UsbRam), ..) => {
                let (offset, ns) = (address - USB_RAM, self.ns());
                put_at(self.blocks.usb.ram_mut(), offset, size, value)?;
                if self.blocks.usb.wrote(offset as usize, ns) {
                    self.reschedule(Unit::Usb);
                }
                Some(())
            }
            // A narrow write to a register reaches every byte of it.
            (Some(unit), ..) => {
                let bits = match size {
                    1 => (value & 0xFF) * 0x0101_0101,
                    2 => (value & 0xFFFF) * 0x1_0001,
                    _ => value,
                };
                let alias = field(address, 12, 2);
                self.write_register(core, unit, address & 0xFFC, Write { bits, alias })
            }
            (None, 0x21, _) if address < 0x2104_0000 => {
                self.write(core, striped(address), size, value)
            }
            // The ROM, the flash and the rest of a core's private space ignore writes.
            (None, 0x00, _) => rom::word(address & !3).map(drop),
            (None, 0x10 | 0xE0, _) => Some(()),
            (None, 0x11..=0x13, _) => (!self.xip.faults_writes()).then_some(()),
            (None, 0x15, _) if self.xip.cache_is_ram() => {
                put_at(&mut self.memory.cache, address - CACHE_AS_RAM, size, value)
            }
            (None, _, 1) => self.memory.write::<1>(address, value),
            (None, _, 2) => self.memory.write::<2>(address, value),
            (None, ..) => self.memory.write::<4>(address, value),
        }
    }

    #[inline]
    fn read_register(&mut self, core: usize, unit: Unit, offset: u32) -> Option<u32> {
        match unit {
            Unit::Sio => {
                match offset {
                    sio::GPIO_IN => self.look_at_pwm_pins(),
                    sio::FIFO_RD => self.unsteady(),
                    sio::DIV_QUOTIENT | sio::DIV_REMAINDER if self.sio.is_dividing(core) => {
                        self.refuse_use(unit, "a quotient that is not ready", "DIV_CSR.READY");
                    }
                    _ if self.sio.is_unsteady(core, offset) => self.steady_until = 0,
                    _ => {}
                }
                self.sio.read(core, offset, self.gpio.inputs)
            }
            _ if self.is_held(unit) => Some(0),
            Unit::Core => match 0xE000_E000 | offset {
                address @ SysTick::CONTROL..=SysTick::CALIBRATION => {
                    let (value, steady_until) = self.systicks[core].read(address, self.now);
                    self.steady_until = self.steady_until.min(steady_until);
                    Some(value)
                }
                _ => Some(self.nvics[core].read(offset)),
            },
            Unit::Pio0 | Unit::Pio1 => {
                if Pio::is_unsteady(offset) {
                    self.unsteady();
                }
                self.pios[usize::from(unit == Unit::Pio1)].read(offset, self.now)
            }
            Unit::Dma => self.dma.read(offset),
            Unit::Pwm => self.read_pwm(offset),
            Unit::Gpio => {
                self.look_at_pwm_pins();
                self.gpio.read(offset, self.outputs())
            }
            Unit::Pads => self.gpio.read_pad(offset),
            Unit::Resets => self.read_resets(offset),
            Unit::UsbRam => word_at(self.blocks.usb.ram(), offset),
            Unit::FlashPins
            | Unit::FlashPads
            | Unit::FlashCache
            | Unit::FlashStream
            | Unit::Ssi => self.read_xip(unit, offset),
            // Firmware waits on the timer, so that gets a direct call.
            Unit::Timer => self.read_block(unit, offset, |blocks| Some(&mut blocks.timer)),
            _ => self.read_block(unit, offset, |blocks| blocks.get(unit)),
        }
    }

    #[inline(always)]
    fn read_block(
        &mut self,
        unit: Unit,
        offset: u32,
        find: impl FnOnce(&mut Blocks) -> Option<&mut dyn Block>,
    ) -> Option<u32> {
        let mut now = self.moment(unit);
        let value = find(&mut self.blocks)?.read(offset, &mut now);
        self.steady_until = self.steady_until.min(self.clock.cycle(now.steady_until));
        if now.steady_until == 0 {
            self.reschedule(unit);
        }
        value
    }

    #[inline]
    fn write_register(&mut self, core: usize, unit: Unit, offset: u32, write: Write) -> Option<()> {
        if unit == Unit::Sio {
            self.sio.write(core, offset, write.bits)?;
            match offset {
                sio::GPIO_OUT..sio::GPIO_HI_OUT => self.update_drive(),
                sio::GPIO_HI_OUT..sio::FIFO_ST => _ = self.settle_flash_pins(),
                sio::FIFO_ST | sio::FIFO_WR => self.attend(),
                _ => {}
            }
            return Some(());
        }
        self.attend();
        match unit {
            _ if self.is_held(unit) => {}
            Unit::Core => self.write_core(core, offset, write.bits),
            Unit::Pio0 | Unit::Pio1 => self.write_pio(unit, offset, write)?,
            Unit::Dma => {
                self.dma.write(offset, write)?;
                self.follow_pwm_if_used();
            }
            Unit::Pwm => self.write_pwm(offset, write)?,
            Unit::Gpio | Unit::Pads => {
                self.follow_pwm_if_used();
                match unit {
                    Unit::Gpio => self.gpio.write(offset, write)?,
                    _ => self.gpio.write_pad(offset, write)?,
                }
                self.follow_wiring();
            }
            Unit::Resets => self.write_resets(offset, write)?,
            Unit::FlashPins
            | Unit::FlashPads
            | Unit::FlashCache
            | Unit::FlashStream
            | Unit::Ssi => self.write_xip(unit, offset, write)?,
            _ => self.write_block(unit, offset, write)?,
        }
        Some(())
    }

    fn write_pio(&mut self, unit: Unit, offset: u32, write: Write) -> Option<()> {
        let (index, is_setting) = (usize::from(unit == Unit::Pio1), !Pio::is_traffic(offset));
        if is_setting {
            self.follow_pwm_if_used();
        }
        self.pios[index].write(offset, write, self.now)?;
        if is_setting {
            self.follow_pwm_if_used();
            if let Some((what, name)) = self.pios[index].not_modelled() {
                self.refuse_use(unit, what, name);
            }
        }
        self.update_drive();
        Some(())
    }

    fn write_core(&mut self, core: usize, offset: u32, value: u32) {
        match 0xE000_E000 | offset {
            address @ SysTick::CONTROL..=SysTick::CALIBRATION => {
                let tick = self.cycles_per_tick();
                self.systicks[core].write(address, value, self.now, tick);
            }
            _ => self.nvics[core].write(offset, value),
        }
    }

    fn write_block(&mut self, unit: Unit, offset: u32, write: Write) -> Option<()> {
        let mut now = self.moment(unit);
        let block = self.blocks.get(unit)?;
        block.write(offset, write, &now)?;
        if let Some((what, name)) = now.refusal.get() {
            self.refuse_use(unit, what, name);
            return Some(());
        }
        match (unit, offset) {
            (Unit::Clocks | Unit::Crystal | Unit::Ring | Unit::SystemPll | Unit::UsbPll, _)
            | (Unit::Watchdog, watchdog::CTRL | watchdog::TICK)
            | (Unit::Timer, timer::DBGPAUSE) => self.retune(),
            _ if (unit as usize) < Unit::TIMED => self.reschedule(unit),
            _ => {
                let value = block.read(offset, &mut now)?;
                self.follow_setting(unit, offset, value);
            }
        }
        if matches!(unit, Unit::Clocks | Unit::I2c0 | Unit::I2c1) {
            self.refuse_missing_signals();
        }
        Some(())
    }

    /// Whether this address claims or releases a spinlock.
    pub fn is_spinlock(address: u32) -> bool {
        SPINLOCKS.contains(&address.wrapping_sub(0xD000_0000))
    }
}
