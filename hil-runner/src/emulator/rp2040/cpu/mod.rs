//! A Cortex-M0+.

pub(super) mod decode;
mod exceptions;
mod execute;
mod mpu;
pub(super) mod nvic;

use std::ops::{Index, IndexMut};

use decode::{Instruction, SP};

/// The numbers of the special registers, as `MRS` and `MSR` have them.
pub(super) const IPSR: u8 = 5;
const MSP: u8 = 8;
const PSP: u8 = 9;
pub(super) const PRIMASK: u8 = 16;
pub(super) const CONTROL: u8 = 20;

const THUMB: u32 = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    Running,
    /// After `WFI`.
    AwaitingInterrupt,
    /// After `WFE`.
    AwaitingEvent,
    /// In the boot ROM, until an erase or a write is over.
    AwaitingFlash,
    /// In the boot ROM with nothing to run.
    Parked,
    /// Held in reset.
    Off,
    /// It faulted in its fault handler.
    LockedUp,
}

/// Why an instruction did not end in the usual way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Trap {
    Fault,
    Breakpoint,
    /// The program counter is neither in flash nor in RAM.
    NoCode,
    /// A debugger wants to see the chip before the instruction.
    Halt,
}

/// The sixteen registers, and the two that [`Instruction`] adds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Registers([u32; 32]);

impl Registers {
    /// While an instruction executes, the last of these says where it is.
    #[inline]
    pub fn real(&self) -> &[u32; 16] {
        self.0.first_chunk().expect("there are 32")
    }
}

impl Index<u8> for Registers {
    type Output = u32;

    #[inline(always)]
    fn index(&self, number: u8) -> &u32 {
        &self.0[usize::from(number % 32)]
    }
}

impl IndexMut<u8> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, number: u8) -> &mut u32 {
        &mut self.0[usize::from(number % 32)]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Flags {
    pub negative: bool,
    pub zero: bool,
    pub carry: bool,
    pub overflow: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Core {
    pub id: usize,
    pub r: Registers,
    /// The next instruction. An odd address stands for a clear Thumb bit, which faults.
    pub pc: u32,
    pub flags: Flags,
    pub primask: bool,
    /// The exception that is being handled, or 0.
    pub exception: u32,
    pub on_process_stack: bool,
    /// The stack pointer that is not in use.
    pub other_sp: u32,
    /// When its next instruction starts.
    pub cycle: u64,
    pub state: State,
    /// By a debugger.
    pub halted: bool,
    pub table: &'static [Instruction; 1 << 16],
}

impl Core {
    pub fn new(id: usize, cycle: u64, stack: u32, pc: u32) -> Self {
        let mut r = Registers::default();
        r[SP] = stack;
        Self {
            id,
            r,
            pc,
            flags: Flags::default(),
            primask: false,
            exception: 0,
            on_process_stack: false,
            other_sp: 0,
            cycle,
            state: State::Running,
            halted: false,
            table: &decode::TABLE,
        }
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.state == State::Running && !self.halted
    }

    fn xpsr(&self) -> u32 {
        let own = self.flags;
        let flags = [own.negative, own.zero, own.carry, own.overflow];
        let flags = flags.iter().fold(0, |bits, &on| bits << 1 | u32::from(on));
        (flags << 28) | ((!self.pc & 1) * THUMB) | self.exception
    }

    fn set_flags(&mut self, xpsr: u32) {
        let [negative, zero, carry, overflow] = [31, 30, 29, 28].map(|bit| xpsr >> bit & 1 == 1);
        self.flags = Flags {
            negative,
            zero,
            carry,
            overflow,
        };
    }

    fn use_process_stack(&mut self, wanted: bool) {
        if std::mem::replace(&mut self.on_process_stack, wanted) != wanted {
            std::mem::swap(&mut self.r[SP], &mut self.other_sp);
        }
    }

    fn stack(&mut self, process: bool) -> &mut u32 {
        match process == self.on_process_stack {
            true => &mut self.r[SP],
            false => &mut self.other_sp,
        }
    }

    fn special(&mut self, number: u8) -> u32 {
        match number {
            0..=7 => {
                let flags = if number & 4 == 0 { 0xF000_0000 } else { 0 };
                self.xpsr() & (flags | (u32::from(number & 1) * 0x3F))
            }
            MSP | PSP => *self.stack(number == PSP),
            PRIMASK => self.primask.into(),
            CONTROL => u32::from(self.on_process_stack) << 1,
            _ => 0,
        }
    }

    fn set_special(&mut self, number: u8, value: u32) {
        match number {
            0..=3 => self.set_flags(value),
            MSP | PSP => *self.stack(number == PSP) = value & !3,
            PRIMASK => self.primask = value & 1 == 1,
            CONTROL if self.exception == 0 => self.use_process_stack(value & 2 != 0),
            _ => {}
        }
    }

    /// A register by its number in a debugger's DCRSR.
    pub fn register(&mut self, number: u32) -> u32 {
        match number {
            0..=14 => self.r[number as u8],
            15 => self.pc & !1,
            16 => self.xpsr(),
            17 | 18 => *self.stack(number == 18),
            20 => self.special(CONTROL) << 24 | self.special(PRIMASK),
            _ => 0,
        }
    }

    pub fn set_register(&mut self, number: u32, value: u32) {
        match number {
            0..=14 => self.r[number as u8] = value,
            15 => (self.pc, self.state) = (value & !1, State::Running),
            16 => self.set_flags(value),
            17 | 18 => *self.stack(number == 18) = value,
            20 => {
                self.set_special(CONTROL, value >> 24);
                self.set_special(PRIMASK, value);
            }
            _ => {}
        }
    }
}
