//! One PIO state machine, and what its nine instructions do (RP2040 datasheet, section 3.4).

use std::collections::VecDeque;

use super::pace::Pace;
use crate::emulator::rp2040::block::{bit, field};
use crate::emulator::rp2040::gpio::Outputs;

/// The groups of FDEBUG.
const RX_STALLED: u32 = 0;
pub const RX_UNDERFLOWED: u32 = 8;
pub const TX_OVERFLOWED: u32 = 16;
const TX_STALLED: u32 = 24;

/// What the four machines of a block share.
#[derive(Clone, Default)]
pub struct Shared {
    pub program: [u16; 32],
    pub inputs: u32,
    pub outputs: Outputs,
    /// The flags as they stood when the cycle began, and as they will after it.
    pub flags: u32,
    pub next_flags: u32,
    pub debug: u32,
}

/// How an instruction ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Next,
    Jumped,
    /// It is tried again on the next tick, where it will get further.
    Again,
    /// Nothing will come of it until a FIFO or a flag changes, or one of these pins.
    Stalled(u32),
}

#[derive(Clone)]
pub struct Machine {
    pub index: u32,
    pub pace: Pace,
    pub exec_control: u32,
    pub shift_control: u32,
    pub pin_control: u32,
    pub tx: VecDeque<u32>,
    pub rx: VecDeque<u32>,
    pub pc: u32,
    pub x: u32,
    pub y: u32,
    /// An instruction that runs in place of the next, and whether a core wrote it.
    pub inserted: Option<(u16, bool)>,
    pub is_stalled: bool,
    isr: u32,
    osr: u32,
    shifted_in: u32,
    shifted_out: u32,
    awaits_its_flag: bool,
}

/// In a count of bits, 0 stands for 32.
fn up_to_32(count: u32) -> u32 {
    (count + 31) % 32 + 1
}

fn low_bits(count: u32) -> u32 {
    ((1_u64 << count.min(32)) - 1) as u32
}

impl Machine {
    pub fn new(index: usize) -> Self {
        Self {
            index: index as u32,
            pace: Pace::default(),
            exec_control: 0x1_F000,
            shift_control: 0xC_0000,
            pin_control: 0x1400_0000,
            tx: VecDeque::new(),
            rx: VecDeque::new(),
            pc: 0,
            x: 0,
            y: 0,
            inserted: None,
            is_stalled: false,
            isr: 0,
            osr: 0,
            shifted_in: 0,
            shifted_out: 32,
            awaits_its_flag: false,
        }
    }

    pub fn restart(&mut self) {
        (self.isr, self.shifted_in, self.shifted_out) = (0, 0, 32);
        (self.inserted, self.is_stalled, self.awaits_its_flag) = (None, false, false);
    }

    /// Either FIFO may have been given the other's room.
    #[inline]
    pub fn tx_is_full(&self) -> bool {
        self.tx.len() >= [4, 8, 0, 0][self.shift_control as usize >> 30]
    }

    #[inline]
    pub fn rx_is_full(&self) -> bool {
        self.rx.len() >= [4, 0, 8, 0][self.shift_control as usize >> 30]
    }

    #[inline]
    fn osr_is_empty(&self) -> bool {
        self.shifted_out >= up_to_32(field(self.shift_control, 25, 5))
    }

    #[inline]
    pub fn wants_refill(&self) -> bool {
        bit(self.shift_control, 17) && self.osr_is_empty()
    }

    /// The automatic pull.
    #[inline]
    pub fn refill(&mut self) {
        if self.wants_refill()
            && let Some(word) = self.tx.pop_front()
        {
            (self.osr, self.shifted_out) = (word, 0);
        }
    }

    #[inline]
    pub fn after(&self, pc: u32) -> u32 {
        match pc == field(self.exec_control, 12, 5) {
            true => field(self.exec_control, 7, 5),
            false => (pc + 1) % 32,
        }
    }

    #[inline]
    pub fn jump_pin(&self) -> u32 {
        1 << field(self.exec_control, 24, 5)
    }

    /// The pins that any instruction reads which it can reach from where it is.
    pub fn input_pins(&self, program: &[u16; 32]) -> u32 {
        if self.inserted.is_some() {
            return u32::MAX;
        } else if !self.pace.is_enabled {
            return 0;
        }
        let (mut reached, mut followed, mut pins) = (1_u32 << self.pc, 0, 0);
        while let Some(pc) = (reached & !followed).checked_ilog2() {
            let code = u32::from(program[pc as usize]);
            reached |= match (code >> 13, field(code, 5, 3)) {
                (0, 0) => 1 << field(code, 0, 5),
                (0, _) => 1 << field(code, 0, 5) | 1 << self.after(pc),
                (3 | 5, 5) => u32::MAX,
                _ => 1 << self.after(pc),
            };
            followed |= 1 << pc;
            pins |= self.pins_read_by(code);
        }
        pins
    }

    /// An instruction that executes data could read any.
    fn pins_read_by(&self, code: u32) -> u32 {
        let (base, operand) = (field(self.pin_control, 15, 5), field(code, 0, 5));
        match (code >> 13, field(code, 5, 3)) {
            (0, 6) => self.jump_pin(),
            (1, 0 | 4) => 1 << operand,
            (1, 1 | 5) => 1 << ((base + operand) % 32),
            (2, 0) => low_bits(up_to_32(operand)).rotate_left(base),
            (3, 7) | (5, 4) => u32::MAX,
            (5, _) if operand & 7 == 0 => u32::MAX,
            _ => 0,
        }
    }

    /// Whether a `JMP` is taken, given X and Y.
    #[inline]
    pub fn jumps(&self, code: u32, x: u32, y: u32, inputs: u32) -> bool {
        match field(code, 5, 3) {
            0 => true,
            1 => x == 0,
            2 => x != 0,
            3 => y == 0,
            4 => y != 0,
            5 => x != y,
            6 => inputs & self.jump_pin() != 0,
            _ => !self.osr_is_empty(),
        }
    }

    #[inline]
    pub fn delay(&self, code: u32) -> u32 {
        field(code, 8, 5 - field(self.pin_control, 29, 3).min(5))
    }

    /// It happens even if the instruction stalls, and overrides what that does to the same pins.
    #[inline]
    pub fn side_set(&self, code: u32, outputs: &mut Outputs) {
        let (count, optional) = (
            field(self.pin_control, 29, 3).min(5),
            bit(self.exec_control, 30),
        );
        if count > 0 && (!optional || bit(code, 12)) {
            let pins = match bit(self.exec_control, 29) {
                true => &mut outputs.enabled,
                false => &mut outputs.levels,
            };
            let (base, value) = (field(self.pin_control, 10, 5), code >> (13 - count));
            write_pins(pins, base, count - u32::from(optional), value);
        }
    }

    /// Runs the next instruction. Returns how it ended, and the ticks that it takes.
    #[inline]
    pub fn tick(&mut self, shared: &mut Shared) -> (Ending, u32) {
        let inserted = self.inserted.take();
        let code = u32::from(inserted.map_or(shared.program[self.pc as usize % 32], |own| own.0));
        let ending = self.execute(code, shared);
        self.side_set(code, &mut shared.outputs);
        self.is_stalled = matches!(ending, Ending::Again | Ending::Stalled(_));
        if self.is_stalled {
            self.inserted = inserted;
            return (ending, 1);
        }
        self.refill();
        if ending == Ending::Next && inserted.is_none() {
            self.pc = self.after(self.pc);
        }
        // Neither an instruction from a core nor one that inserts another has its delay.
        let is_prompt = self.inserted.is_some() || matches!(inserted, Some((_, true)));
        (ending, if is_prompt { 1 } else { 1 + self.delay(code) })
    }

    #[inline]
    fn execute(&mut self, code: u32, shared: &mut Shared) -> Ending {
        let (selector, operand) = (field(code, 5, 3), field(code, 0, 5));
        match code >> 13 {
            0 => {
                let taken = self.jumps(code, self.x, self.y, shared.inputs);
                self.x = self.x.wrapping_sub((selector == 2).into());
                self.y = self.y.wrapping_sub((selector == 4).into());
                if taken {
                    self.pc = operand;
                    return Ending::Jumped;
                }
                Ending::Next
            }
            1 => self.wait(selector, operand, shared),
            2 => self.shift_in(self.source(selector, shared), up_to_32(operand), shared),
            3 => self.shift_out(selector, up_to_32(operand), shared),
            4 if selector & 4 == 0 => self.push(bit(code, 6), bit(code, 5), shared),
            4 => self.pull(bit(code, 6), bit(code, 5), shared),
            5 => {
                let value = self.source(operand & 7, shared);
                let value = [value, !value, value.reverse_bits(), value][operand as usize >> 3];
                match selector {
                    4 => self.inserted = Some((value as u16, false)),
                    7 => (self.osr, self.shifted_out) = (value, 0),
                    _ => return self.put(selector, value, 0, shared),
                }
                Ending::Next
            }
            6 => self.signal(bit(code, 6), bit(code, 5), operand, shared),
            _ => {
                let [base, count] = [
                    field(self.pin_control, 5, 5),
                    field(self.pin_control, 26, 3),
                ];
                match selector {
                    0 => write_pins(&mut shared.outputs.levels, base, count, operand),
                    1 => self.x = operand,
                    2 => self.y = operand,
                    4 => write_pins(&mut shared.outputs.enabled, base, count, operand),
                    _ => {}
                }
                Ending::Next
            }
        }
    }

    /// For `IN` and `MOV`.
    #[inline]
    fn source(&self, source: u32, shared: &Shared) -> u32 {
        match source {
            0 => shared.inputs.rotate_right(field(self.pin_control, 15, 5)),
            1 => self.x,
            2 => self.y,
            5 => {
                let fifo = [&self.tx, &self.rx][usize::from(bit(self.exec_control, 4))];
                u32::MAX * u32::from((fifo.len() as u32) < field(self.exec_control, 0, 4))
            }
            6 => self.isr,
            7 => self.osr,
            _ => 0,
        }
    }

    /// For `OUT` and `MOV`.
    fn put(&mut self, destination: u32, value: u32, count: u32, shared: &mut Shared) -> Ending {
        let [base, pins] = [
            field(self.pin_control, 0, 5),
            field(self.pin_control, 20, 6),
        ];
        match destination {
            0 => write_pins(&mut shared.outputs.levels, base, pins, value),
            1 => self.x = value,
            2 => self.y = value,
            4 => write_pins(&mut shared.outputs.enabled, base, pins, value),
            5 => {
                self.pc = value % 32;
                return Ending::Jumped;
            }
            6 => (self.isr, self.shifted_in) = (value, count),
            7 => self.inserted = Some((value as u16, false)),
            _ => {}
        }
        Ending::Next
    }

    fn flag(&self, operand: u32) -> u32 {
        let relative = self.index * field(operand, 4, 1);
        1 << (operand & 4 | (operand + relative) & 3)
    }

    fn wait(&mut self, selector: u32, operand: u32, shared: &mut Shared) -> Ending {
        let (wanted, flag) = (bit(selector, 2), self.flag(operand));
        let pin = match selector & 3 {
            0 => 1 << operand,
            1 => 1 << ((operand + field(self.pin_control, 15, 5)) % 32),
            _ if (shared.flags & flag != 0) != wanted => return Ending::Stalled(0),
            _ => {
                shared.next_flags &= !(flag * u32::from(wanted));
                return Ending::Next;
            }
        };
        match (shared.inputs & pin != 0) == wanted {
            true => Ending::Next,
            false => Ending::Stalled(pin),
        }
    }

    fn signal(&mut self, clears: bool, waits: bool, operand: u32, shared: &mut Shared) -> Ending {
        let flag = self.flag(operand);
        if clears {
            shared.next_flags &= !flag;
        } else if !self.awaits_its_flag {
            shared.next_flags |= flag;
            self.awaits_its_flag = waits;
            return if waits { Ending::Again } else { Ending::Next };
        } else if shared.flags & flag != 0 {
            return Ending::Stalled(0);
        }
        self.awaits_its_flag = false;
        Ending::Next
    }

    fn stall(&self, group: u32, shared: &mut Shared) -> Ending {
        shared.debug |= 1 << (group + self.index);
        Ending::Stalled(0)
    }

    #[inline]
    fn is_at_push_threshold(&self, shifted: u32) -> bool {
        shifted >= up_to_32(field(self.shift_control, 20, 5))
    }

    #[inline]
    fn shift_in(&mut self, value: u32, count: u32, shared: &mut Shared) -> Ending {
        let shifted = (self.shifted_in + count).min(32);
        let pushes = bit(self.shift_control, 16) && self.is_at_push_threshold(shifted);
        if pushes && self.rx_is_full() {
            return self.stall(RX_STALLED, shared);
        }
        let (old, new) = (u64::from(self.isr), u64::from(value & low_bits(count)));
        self.isr = match bit(self.shift_control, 18) {
            true => ((new << 32 | old) >> count) as u32,
            false => (old << count | new) as u32,
        };
        self.shifted_in = shifted;
        match pushes {
            true => self.push(false, true, shared),
            false => Ending::Next,
        }
    }

    fn shift_out(&mut self, destination: u32, count: u32, shared: &mut Shared) -> Ending {
        if self.wants_refill() {
            let ending = self.tx.front().map(|_| Ending::Again);
            self.refill();
            return ending.unwrap_or_else(|| self.stall(TX_STALLED, shared));
        }
        let old = u64::from(self.osr);
        let (value, rest) = match bit(self.shift_control, 19) {
            true => (self.osr & low_bits(count), old >> count),
            false => ((old << count >> 32) as u32, old << count),
        };
        (self.osr, self.shifted_out) = (rest as u32, (self.shifted_out + count).min(32));
        self.put(destination, value, count, shared)
    }

    #[inline]
    fn push(&mut self, if_full: bool, blocks: bool, shared: &mut Shared) -> Ending {
        if if_full && !self.is_at_push_threshold(self.shifted_in) {
            return Ending::Next;
        } else if !self.rx_is_full() {
            self.rx.push_back(self.isr);
        } else if blocks {
            return self.stall(RX_STALLED, shared);
        } else {
            // The word is lost, and the flag says so.
            self.stall(RX_STALLED, shared);
        }
        (self.isr, self.shifted_in) = (0, 0);
        Ending::Next
    }

    fn pull(&mut self, if_empty: bool, blocks: bool, shared: &mut Shared) -> Ending {
        let is_full = bit(self.shift_control, 17) && self.shifted_out == 0;
        if is_full || if_empty && !self.osr_is_empty() {
            return Ending::Next;
        }
        match self.tx.pop_front() {
            None if blocks => return self.stall(TX_STALLED, shared),
            word => (self.osr, self.shifted_out) = (word.unwrap_or(self.x), 0),
        }
        Ending::Next
    }
}

fn write_pins(pins: &mut u32, base: u32, count: u32, value: u32) {
    let mask = low_bits(count).rotate_left(base);
    *pins = *pins & !mask | value.rotate_left(base) & mask;
}
