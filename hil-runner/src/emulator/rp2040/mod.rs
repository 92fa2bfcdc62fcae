//! An RP2040, modelled from its datasheet: two cores with their true cycle counts, and one file for
//! each peripheral. Firmware that uses anything else is stopped, with the name of what it used.

#[macro_use]
mod block;

mod adc;
mod blocks;
mod board;
mod bus;
mod clock;
mod clocks;
mod cpu;
mod dma;
mod events;
mod executed;
mod flash;
mod flash_work;
mod gpio;
mod halts;
mod i2c;
mod idle;
mod interpolator;
mod memory;
mod oscillators;
mod pio;
mod power;
mod pwm;
mod rom;
mod rom_library;
mod rtc;
mod schedule;
mod sio;
mod spi;
mod ssi;
mod systick;
#[cfg(test)]
mod tests;
mod timer;
mod uart;
mod unit;
mod usb;
mod watchdog;
mod watched;
mod xip;

pub(crate) use board::{Listening, News};
use bus::Bus;
use cpu::{Core, State};

use idle::Idle;
use memory::Memory;
pub(crate) use uart::Uart;
use watchdog::{TIMED_OUT, Watchdog};

use crate::debug::Restart;
use crate::wires::Drive;

/// Why [`Rp2040::run`] has returned. The numbers are those of cores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Reached,
    /// Or it has [`News`].
    PinsChanged,
    /// It stands at a `BKPT`, which it has not executed.
    Breakpoint(usize),
    /// It has entered its fault handler, or has locked up.
    Faulted(usize),
    /// The firmware has used something that is not modelled. Only a rescue gets it going again.
    Refused,
    /// It has restarted by itself, and has not yet run an instruction since.
    Restarted(Restart),
    /// It has just called one of the functions that [`Rp2040::watch_for`] named.
    Entered(usize),
    /// As [`Rp2040::halt_at`] has asked. Running on is as if it had not returned.
    Halted,
}

/// Where text comes out of the chip, and goes in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outlet {
    Uart0,
    Uart1,
    Usb,
}

pub(crate) struct Rp2040 {
    cores: [Core; 2],
    bus: Bus,
    idle: Idle,
    /// The words that core 0 has sent to start core 1.
    launch: Vec<u32>,
    /// R0 to R15 of the core that the latest restart struck, or else of the first.
    pub before_restart: [u32; 16],
    /// The same for the latest fault.
    pub before_fault: [u32; 16],
    /// Firmware has put core 1 into reset since this was last cleared.
    pub core_1_was_off: bool,
}

impl Rp2040 {
    /// A chip just powered, whose flash starts with `image` and is erased after it.
    pub fn new(image: &[u8]) -> Self {
        let mut chip = Self {
            cores: [0, 1].map(|id| Core::new(id, 0, rom::STACK, rom::RESET)),
            bus: Bus::new(Memory::new(image), Watchdog::new([0; 8], 0)),
            idle: Idle::default(),
            launch: Vec::new(),
            before_restart: [0; 16],
            before_fault: [0; 16],
            core_1_was_off: false,
        };
        chip.reset_core(1);
        chip
    }

    /// What `SYSRESETREQ` does: one core restarts, and pads and peripherals stay as they are.
    pub fn reset_core(&mut self, index: usize) {
        self.end_rest();
        let fresh = Core::new(index, self.bus.now, rom::STACK, rom::RESET);
        self.cores[index] = Core {
            halted: self.cores[index].halted,
            table: self.cores[index].table,
            ..fresh
        };
        (self.bus.nvics[index], self.bus.systicks[index]) = Default::default();
    }

    /// What the rescue port does: everything but the memories restarts, and core 0 stays in the ROM.
    /// The next test starts on a round time, so its capture does not depend on the test before.
    pub fn rescue(&mut self) {
        self.end_rest();
        self.bus.clock.rest(self.bus.now);
        self.restart(Watchdog::new([0; 8], 0));
        self.cores.iter_mut().for_each(|core| core.halted = false);
        (self.cores[0].state, self.idle) = (State::Parked, Idle::default());
        self.take_printed(0);
    }

    fn note_restart(&mut self, core: usize) {
        self.before_restart = std::array::from_fn(|number| self.register(core, number as u32));
    }

    fn restart_by_watchdog(&mut self) -> Restart {
        self.note_restart(0);
        let Watchdog {
            scratch, reason, ..
        } = self.bus.blocks.watchdog;
        self.restart(Watchdog::new(scratch, reason));
        match reason {
            TIMED_OUT => Restart::Watchdog,
            _ => Restart::ThroughWatchdog,
        }
    }

    fn restart(&mut self, watchdog: Watchdog) {
        self.end_rest();
        self.bus.restart(watchdog);
        self.reset_core(0);
        self.reset_core(1);
    }

    /// The bench's time at the chip's latest access or event.
    #[inline]
    pub fn ns(&self) -> u64 {
        self.bus.ns()
    }

    #[inline]
    pub fn drive(&self) -> Drive {
        self.bus.drive
    }

    /// Sets the level on every pin.
    #[inline]
    pub fn set_inputs(&mut self, levels: u32) {
        let levels = self.bus.with_i2c_answer(levels);
        if levels != self.bus.gpio.levels {
            self.end_rest();
            if ((levels ^ self.bus.gpio.levels) & self.bus.wired) >> board::ADC_0 != 0 {
                self.show_levels_to_adc(levels);
            }
            self.bus.gpio.set_levels(levels);
            self.bus.pass_inputs_on();
        }
    }

    /// Names the pins that lead somewhere. Only these show PWM and a UART's bits, and a signal that is
    /// not modelled is refused there.
    pub fn set_wired(&mut self, pins: u32) {
        self.end_rest();
        self.bus.follow_pwm_if_used();
        self.bus.wired = pins;
        self.bus.follow_wiring();
    }

    /// Without this, the flash erases and writes in no time.
    pub fn set_flash_takes_time(&mut self, takes_time: bool) {
        self.bus.memory.flash.takes_time = takes_time;
    }

    /// Whether a core has faulted because it needed the flash during an erase or a write.
    pub fn has_missed_flash(&self) -> bool {
        self.bus.xip.was_missed
    }

    /// The first offset beyond the flash's end that was erased or written, and so wrapped round.
    pub fn flash_overrun(&self) -> Option<usize> {
        self.bus.memory.flash.overrun
    }

    /// Without this, every turn of every idle loop is executed, with the same result.
    pub fn set_idle_skip(&mut self, skips: bool) {
        self.end_rest();
        self.bus.agenda.may_rest = skips;
    }

    /// What the firmware has used that is not modelled.
    pub fn refusal(&self) -> Option<&str> {
        self.bus.refusal.as_deref()
    }

    /// The bytes that have come out since the last call.
    pub fn take_printed(&mut self, now: u64) -> Vec<(u64, Outlet, Vec<u8>)> {
        let ([first, second], usb) = (&mut self.bus.blocks.uarts, &mut self.bus.blocks.usb);
        let links = [
            (Outlet::Uart0, &mut first.link),
            (Outlet::Uart1, &mut second.link),
            (Outlet::Usb, &mut usb.link),
        ];
        let mut pieces = Vec::new();
        for (outlet, link) in links {
            pieces.extend(
                link.take(now)
                    .map(|(ns, bytes)| (ns.min(now), outlet, bytes)),
            );
        }
        pieces.sort_by_key(|&(ns, ..)| ns);
        pieces
    }

    /// UART0.
    pub fn uart(&mut self) -> &mut Uart {
        &mut self.bus.blocks.uarts[0]
    }

    /// The speed of UART0, if it is on GPIO 0 and 1 and set to 8N1.
    pub fn uart_baud(&self) -> Option<u64> {
        let baud = self.bus.blocks.uarts[0].baud_at_8n1(self.bus.rates.peripheral);
        baud.filter(|_| self.bus.gpio.functions[gpio::UART] & 3 == 3)
    }

    pub fn pio_is_running(&self) -> bool {
        self.bus.pios.iter().any(pio::Pio::is_running)
    }

    /// The pins that the running machines of a PIO block branch on.
    pub fn pio_jump_pins(&self, block: usize) -> u32 {
        self.bus.pios[block].jump_pins()
    }

    /// How long a PIO block's pins are sure to stay as they are, if its inputs do.
    #[inline]
    pub fn cycles_until_pio_acts(&self, block: usize) -> u64 {
        self.bus.pios[block]
            .due
            .saturating_sub(self.bus.now)
            .saturating_add(1)
    }
}

/// What a debugger can do. Each takes the number of a core.
impl Rp2040 {
    pub fn is_halted(&self, core: usize) -> bool {
        self.cores[core].halted
    }

    pub fn is_locked_up(&self, core: usize) -> bool {
        self.cores[core].state == State::LockedUp
    }

    /// A halt ends a sleep and a lock-up.
    pub fn set_halted(&mut self, core: usize, halted: bool) {
        self.end_rest();
        self.bus.set_halted(core, halted);
        let core = &mut self.cores[core];
        (core.halted, core.cycle) = (halted, core.cycle.max(self.bus.now));
        if halted && !matches!(core.state, State::Parked | State::Off) {
            core.state = State::Running;
        }
    }

    /// A register, by its number in DCRSR.
    pub fn register(&mut self, core: usize, number: u32) -> u32 {
        self.end_rest();
        self.cores[core].register(number)
    }

    pub fn set_register(&mut self, core: usize, number: u32, value: u32) {
        self.end_rest();
        self.cores[core].set_register(number, value);
    }

    /// Reads 1, 2 or 4 bytes. `None` where nothing is mapped.
    pub fn read(&mut self, core: usize, address: u32, size: u32) -> Option<u32> {
        // A look at the log must not end a rest. Only a counter of an idle loop can be out of date.
        if address >> 30 != 0 {
            self.end_rest();
        }
        self.bus.read(core, address & !(size - 1), size)
    }

    /// Writes 1, 2 or 4 bytes. `None` where nothing is mapped.
    pub fn write(&mut self, core: usize, address: u32, size: u32, value: u32) -> Option<()> {
        self.end_rest();
        self.bus.write(core, address & !(size - 1), size, value)
    }
}
