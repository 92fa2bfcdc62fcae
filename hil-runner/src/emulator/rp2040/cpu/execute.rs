//! What each instruction does, and how long it takes by table 3-1 of the Cortex-M0+'s technical
//! reference manual. The bus adds the time of each access.

use super::decode::{Instruction, LR, Operation, PC, Wide, listed};
use super::nvic::SV_CALL;
use super::{CONTROL, Core, Flags, State, Trap};
use crate::emulator::rp2040::bus::Bus;
use crate::emulator::rp2040::unit::Unit;

impl Core {
    /// Executes up to the bus's limit, which anything that needs attention lowers. It ends after one
    /// instruction that is guarded, or that lies in an unusual place.
    #[inline]
    pub fn run(&mut self, bus: &mut Bus) -> Result<(), Trap> {
        if bus.is_traced {
            self.run_on::<true>(bus)
        } else {
            self.run_on::<false>(bus)
        }
    }

    #[inline(never)]
    fn run_on<const IS_TRACED: bool>(&mut self, bus: &mut Bus) -> Result<(), Trap> {
        bus.last_poll.is_fresh = false;
        if bus.nvics[self.id].mpu.is_on() && self.cycle < bus.limit {
            return self.step(bus);
        }
        while self.cycle < bus.limit {
            let in_sram = || Some(self.table[usize::from(bus.memory.read::<2>(self.pc)? as u16)]);
            let Some(instruction) = bus.memory.instruction_in_flash(self.pc).or_else(in_sram)
            else {
                return self.step(bus);
            };
            if IS_TRACED {
                self.trace(bus)?;
            }
            self.execute(bus, &instruction)?;
        }
        Ok(())
    }

    /// After a trap, the program counter is still at the instruction.
    pub fn step(&mut self, bus: &mut Bus) -> Result<(), Trap> {
        bus.last_poll.is_fresh = false;
        if bus.is_traced {
            self.trace(bus)?;
        }
        if bus.nvics[self.id].mpu.is_on() {
            self.guard(bus)?;
        }
        let instruction = self.fetch(bus)?;
        self.execute(bus, instruction)
    }

    #[inline(always)]
    fn trace(&self, bus: &mut Bus) -> Result<(), Trap> {
        if bus.halter.is_some() {
            bus.look_for_a_halt(self)?;
        }
        bus.executed.note(self.pc);
        Ok(())
    }

    #[inline(always)]
    pub fn fetch(&self, bus: &Bus) -> Result<&'static Instruction, Trap> {
        let code = bus.fetch(self.pc).ok_or(Trap::NoCode)?;
        Ok(&self.table[usize::from(code as u16)])
    }

    #[inline(always)]
    pub fn operands(&mut self, instruction: &Instruction) -> (u32, u32) {
        self.r[PC] = self.pc.wrapping_add(4);
        let b = self.r[instruction.m].wrapping_add_signed(instruction.immediate);
        (self.r[instruction.n], b)
    }

    #[inline(always)]
    fn execute(&mut self, bus: &mut Bus, instruction: &Instruction) -> Result<(), Trap> {
        use Operation::*;
        let Instruction { operation, d, .. } = *instruction;
        let (a, b) = self.operands(instruction);
        let (sum, mut next) = (a.wrapping_add(b), self.pc.wrapping_add(2));
        match operation {
            Adds => self.r[d] = self.add(a, b, false),
            Adcs => self.r[d] = self.add(a, b, self.flags.carry),
            Subs => self.r[d] = self.add(a, !b, true),
            Sbcs => self.r[d] = self.add(a, !b, self.flags.carry),
            Muls => self.r[d] = self.flag(a.wrapping_mul(b)),
            Ands => self.r[d] = self.flag(a & b),
            Orrs => self.r[d] = self.flag(a | b),
            Eors => self.r[d] = self.flag(a ^ b),
            Bics => self.r[d] = self.flag(a & !b),
            Mvns => self.r[d] = self.flag(!a),
            Lsls => {
                let long = u64::from(a) << (b & 255).min(33);
                self.r[d] = self.shifted(b, long as u32, long >> 32 & 1 == 1);
            }
            Lsrs => {
                let long = u64::from(a) << 1 >> (b & 255).min(33);
                self.r[d] = self.shifted(b, (long >> 1) as u32, long & 1 == 1);
            }
            Asrs => {
                let long = i64::from(a as i32) << 1 >> (b & 255).min(33);
                self.r[d] = self.shifted(b, (long >> 1) as u32, long & 1 == 1);
            }
            Rors => self.r[d] = self.shifted(b, a.rotate_right(b), a.rotate_right(b) >> 31 == 1),
            Add => self.r[d] = sum,
            Adr => self.r[d] = sum & !3,
            Sxth => self.r[d] = a as i16 as u32,
            Sxtb => self.r[d] = a as i8 as u32,
            Uxth => self.r[d] = a & 0xFFFF,
            Uxtb => self.r[d] = a & 0xFF,
            Rev => self.r[d] = a.swap_bytes(),
            Rev16 => self.r[d] = a.swap_bytes().rotate_right(16),
            Revsh => self.r[d] = (a as i16).swap_bytes() as u32,
            Ldr => self.r[d] = self.load::<4>(bus, sum)?,
            Ldrh => self.r[d] = self.load::<2>(bus, sum)?,
            Ldrsh => self.r[d] = self.load::<2>(bus, sum)? as i16 as u32,
            Ldrb => self.r[d] = self.load::<1>(bus, sum)?,
            Ldrsb => self.r[d] = self.load::<1>(bus, sum)? as i8 as u32,
            LdrLiteral => self.r[d] = self.load::<4>(bus, sum & !3)?,
            Str => self.store::<4>(bus, sum, self.r[d])?,
            Strh => self.store::<2>(bus, sum, self.r[d])?,
            Strb => self.store::<1>(bus, sum, self.r[d])?,
            Ldm => {
                let mut address = a;
                for register in listed(b) {
                    self.r[register] = self.load::<4>(bus, address)?;
                    address = address.wrapping_add(4);
                }
                if b >> d & 1 == 0 {
                    self.r[d] = address;
                }
                if b >> PC == 1 {
                    self.cycle += 2;
                    next = self.exchange(bus, self.r[PC])?;
                }
            }
            Stm => self.r[d] = self.store_all(bus, a, b)?,
            Push => {
                let lowest = a.wrapping_sub(4 * b.count_ones());
                self.store_all(bus, lowest, b)?;
                self.r[d] = lowest;
            }
            Branch => (next, self.cycle) = (sum & !1, self.cycle + 1),
            BranchIf if self.flags.meet(d) => {
                // This is `sum`, which the host would get later.
                next = next.wrapping_add_signed(instruction.immediate + 2);
                self.cycle += 1;
            }
            BranchIf => {}
            FollowedBranch => {
                next = sum & !1;
                self.cycle += 1;
                bus.note_way(next);
            }
            FollowedBranchIf if self.flags.meet(d) => {
                next = next.wrapping_add_signed(instruction.immediate + 2);
                self.cycle += 1;
                bus.note_way(self.pc + 1);
            }
            FollowedBranchIf => bus.note_way(self.pc),
            Bx => {
                self.cycle += 1;
                next = self.exchange(bus, a)?;
                bus.note_call(self.id, next);
            }
            Blx => {
                (self.r[LR], self.cycle) = (next | 1, self.cycle + 1);
                next = bus.note_call(self.id, a ^ 1);
            }
            Cps => {
                (self.primask, bus.last_poll.is_fresh) = (b == 1, false);
                bus.attend_if_pending(self.id);
            }
            Wfe if std::mem::take(&mut bus.nvics[self.id].event) => {
                (self.cycle, bus.last_poll.is_fresh) = (self.cycle + 1, false);
            }
            Wfe => self.sleep(bus, State::AwaitingEvent),
            Wfi => self.sleep(bus, State::AwaitingInterrupt),
            Sev => bus.send_event(self.cycle),
            Svc if bus.nvics[self.id].would_take(SV_CALL, self.primask) => {
                bus.nvics[self.id].pend(1 << SV_CALL);
                bus.attend();
            }
            Bkpt => return Err(Trap::Breakpoint),
            Wide => next = self.execute_wide(bus, b)?,
            Svc | Undefined => return Err(Trap::Fault),
        }
        (self.pc, self.cycle) = (next, self.cycle + 1);
        Ok(())
    }

    /// Returns the next instruction's address.
    #[inline(always)]
    fn execute_wide(&mut self, bus: &mut Bus, first: u32) -> Result<u32, Trap> {
        let next = self.pc.wrapping_add(4);
        self.cycle += 2;
        match self.wide(bus, first).ok_or(Trap::Fault)? {
            Wide::Bl(offset) => {
                self.r[LR] = next | 1;
                return Ok(bus.note_call(self.id, next.wrapping_add(offset)));
            }
            Wide::Mrs(d, special) => self.r[d] = self.special(special),
            Wide::Msr(n, CONTROL) if self.r[n] & 1 == 1 => {
                bus.refuse_use(Unit::Core, "unprivileged code", "CONTROL.nPRIV")
            }
            Wide::Msr(n, special) => {
                self.set_special(special, self.r[n]);
                bus.last_poll.is_fresh = false;
                bus.attend_if_pending(self.id);
            }
            Wide::Barrier => {}
        }
        Ok(next)
    }

    #[inline(always)]
    pub fn wide(&self, bus: &Bus, first: u32) -> Option<Wide> {
        Wide::decode(first, bus.fetch(self.pc.wrapping_add(2))?)
    }

    #[inline(always)]
    fn flag(&mut self, result: u32) -> u32 {
        (self.flags.negative, self.flags.zero) = (result >> 31 == 1, result == 0);
        result
    }

    #[inline(always)]
    fn add(&mut self, a: u32, b: u32, carry: bool) -> u32 {
        let long = u64::from(a) + u64::from(b) + u64::from(carry);
        let result = long as u32;
        self.flags.carry = long >> 32 != 0;
        self.flags.overflow = ((a ^ result) & (b ^ result)) >> 31 == 1;
        self.flag(result)
    }

    #[inline(always)]
    fn shifted(&mut self, amount: u32, result: u32, carry: bool) -> u32 {
        if amount & 255 != 0 {
            self.flags.carry = carry;
        }
        self.flag(result)
    }

    #[inline(always)]
    pub(super) fn load<const N: usize>(&mut self, bus: &mut Bus, at: u32) -> Result<u32, Trap> {
        match bus.memory.read::<N>(at) {
            Some(value) => {
                self.cycle += 1;
                Ok(value)
            }
            None => bus.load(self, at, N as u32).ok_or(Trap::Fault),
        }
    }

    #[inline(always)]
    pub(super) fn store<const N: usize>(
        &mut self,
        bus: &mut Bus,
        at: u32,
        value: u32,
    ) -> Result<(), Trap> {
        bus.last_poll.is_fresh = false;
        match bus.memory.write::<N>(at, value) {
            Some(()) => {
                self.cycle += 1;
                Ok(())
            }
            None => bus.store(self, at, N as u32, value).ok_or(Trap::Fault),
        }
    }

    /// Returns the address after the last.
    #[inline(always)]
    fn store_all(&mut self, bus: &mut Bus, mut address: u32, list: u32) -> Result<u32, Trap> {
        for register in listed(list) {
            self.store::<4>(bus, address, self.r[register])?;
            address = address.wrapping_add(4);
        }
        Ok(address)
    }

    /// Where `BX` or `POP` goes with this value.
    #[inline(always)]
    fn exchange(&mut self, bus: &mut Bus, target: u32) -> Result<u32, Trap> {
        match target >> 28 == 15 && self.exception != 0 {
            true => {
                bus.last_poll.is_fresh = false;
                self.leave_exception(bus, target)
            }
            false => Ok(target ^ 1),
        }
    }

    fn sleep(&mut self, bus: &mut Bus, state: State) {
        (self.state, self.cycle) = (state, self.cycle + 1);
        bus.attend();
    }
}

/// For each condition, a bit for each setting of N, Z, C and V that meets it.
const CONDITIONS: [u16; 16] = {
    let [negative, zero, carry, overflow] = [0xFF00, 0xF0F0, 0xCCCC, 0xAAAA];
    let (higher, at_least) = (carry & !zero, !(negative ^ overflow));
    let greater = at_least & !zero;
    [
        zero, !zero, carry, !carry, negative, !negative, overflow, !overflow, higher, !higher,
        at_least, !at_least, greater, !greater, 0xFFFF, 0xFFFF,
    ]
};

impl Flags {
    /// It reads the flags one by one, as they were written. A copy of all four would stall the host.
    #[inline(always)]
    fn meet(&self, condition: u8) -> bool {
        let flags = [self.negative, self.zero, self.carry, self.overflow];
        let setting = flags.iter().fold(0, |all, &on| all * 2 + u32::from(on));
        CONDITIONS[usize::from(condition % 16)] >> setting & 1 == 1
    }
}
