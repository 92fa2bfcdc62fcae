//! Moves the cores and the peripherals through time together.
//!
//! Whatever is earliest goes first. Within one cycle, a peripheral's event comes before core 0's
//! instruction, and that before core 1's. Where a run is cut into parts therefore changes nothing.

use super::block::bit;
use super::bus::Bus;
use super::clock::NEVER;
use super::cpu::nvic::HARD_FAULT;
use super::cpu::{Core, State, Trap};
use super::power::CORE_1;
use super::{Rp2040, Stop, rom};
use crate::debug::Restart;

/// The running core whose next instruction starts first.
#[inline(always)]
pub(super) fn earliest(cores: &mut [Core; 2]) -> Option<&mut Core> {
    let [first, second] = cores;
    match (first.is_running(), second.is_running()) {
        (true, true) if second.cycle < first.cycle => Some(second),
        (true, _) => Some(first),
        (false, is_running) => is_running.then_some(second),
    }
}

impl Rp2040 {
    /// Runs up to a time, unless something needs the bench sooner.
    pub fn run(&mut self, until_ns: u64) -> Stop {
        let drive = self.bus.drive;
        loop {
            if let Some(stop) = self.attend() {
                return stop;
            } else if self.bus.power.gates_in_sleep && self.bus.follow_sleep(&self.cores) {
                continue;
            } else if self.bus.drive != drive || self.has_news() {
                return Stop::PinsChanged;
            }
            let until = self.bus.clock.cycle(until_ns);
            let transfer = self.bus.dma_due();
            let due = (self.bus.due_without_dma().min(transfer)).min(self.idle.rests_until());
            let next = earliest(&mut self.cores).filter(|_| !self.idle.is_resting());
            if next.is_some_and(|core| core.cycle < due.min(until)) {
                self.bus.limit = due.min(until);
                if let Some(stop) = self.run_cores() {
                    return stop;
                }
            } else if due < until {
                self.bus.now = self.bus.now.max(due);
                self.end_rest();
                if transfer <= self.bus.now {
                    self.bus.run_dma();
                }
                self.bus.run_events();
            } else {
                self.bus.now = self.bus.now.max(until);
                return Stop::Reached;
            }
        }
    }

    /// When something next happens, if no core has anything to do until then.
    pub fn sleeps_until(&self) -> Option<u64> {
        let is_asleep = !self.cores.iter().any(Core::is_running);
        let due = self.bus.due_without_dma().min(self.bus.dma_due());
        is_asleep.then(|| match due {
            NEVER => NEVER,
            due => self.bus.clock.ns(due),
        })
    }

    /// Executes for up to so many cycles on a core, even a halted one, and lets no time pass. One
    /// cycle gives one instruction. It ends sooner if the scheduler is needed.
    pub fn run_in_no_time(&mut self, core: usize, cycles: u64) -> Option<Stop> {
        self.end_rest();
        let (now, halted) = (self.bus.now, std::mem::take(&mut self.cores[core].halted));
        self.cores[core].cycle = now;
        let mut stop = self.attend();
        if stop.is_none() && self.cores[core].is_running() {
            // An access moves the time on only if the core is ahead of it.
            self.cores[core].cycle = now.saturating_sub(cycles);
            self.bus.limit = now.max(1);
            let trap = self.cores[core].run(&mut self.bus).err();
            stop = trap.and_then(|trap| self.handle(core, trap));
        }
        let core = &mut self.cores[core];
        (self.bus.now, core.cycle, core.halted) = (now, now, halted);
        stop
    }

    /// Brings cores that rest in a loop up to the present. This comes before anything disturbs them.
    #[inline]
    pub(super) fn end_rest(&mut self) {
        if self.idle.is_resting() {
            self.idle.end_rest(&mut self.cores, &mut self.bus);
        }
    }

    #[inline]
    fn run_cores(&mut self) -> Option<Stop> {
        let (cores, bus) = (&mut self.cores, &mut self.bus);
        let start = earliest(cores)?.cycle;
        let ran = match self.idle.next_try {
            next_try if start >= next_try && bus.agenda.may_rest => {
                self.idle.try_to_rest(cores, bus)
            }
            next_try => {
                if bus.agenda.may_rest {
                    bus.limit = bus.limit.min(next_try);
                }
                run_to_limit(cores, bus)
            }
        };
        ran.err().and_then(|(core, trap)| self.handle(core, trap))
    }

    /// Acts on what the last instructions and events have changed.
    #[inline]
    fn attend(&mut self) -> Option<Stop> {
        if self.bus.refusal.is_some() {
            return Some(Stop::Refused);
        }
        let [_, forced_off, reset_by_watchdog, _] = self.bus.blocks.power_states.0;
        if self.bus.blocks.watchdog.has_bitten && reset_by_watchdog != 0 {
            return Some(Stop::Restarted(self.restart_by_watchdog()));
        }
        if let Some(core) = self.bus.watched.caller.take() {
            return Some(Stop::Entered(core));
        }
        if bit(forced_off, CORE_1) != (self.cores[1].state == State::Off) {
            self.reset_core(1);
            if bit(forced_off, CORE_1) {
                self.cores[1].state = State::Off;
                self.core_1_was_off = true;
            }
        }
        // The sniffer's core is halted while it records. It sees the lines when it goes on.
        if self.cores[0].halted && self.bus.sio.mailboxes[1].is_empty() && self.core_1_is_unused() {
            return None;
        }
        self.bus.raise_interrupts();
        let stop = self.interrupt(0).or_else(|| self.interrupt(1));
        // A handler that core 1's last program has left behind gets the mailbox before the ROM does.
        if self.cores[1].state == State::Parked && !self.bus.sio.mailboxes[1].is_empty() {
            rom::answer_core_0(self);
            self.bus.raise_interrupts();
            return stop.or_else(|| self.interrupt(0));
        }
        stop
    }

    #[inline]
    fn core_1_is_unused(&self) -> bool {
        self.cores[1].state == State::Parked && self.bus.nvics[1].is_unused()
    }

    /// Wakes a core, and has it take the exception that is due.
    #[inline]
    fn interrupt(&mut self, index: usize) -> Option<Stop> {
        if self.bus.nvics[index].wants_reset {
            self.note_restart(index);
            self.reset_core(index);
            return Some(Stop::Restarted(Restart::Request));
        }
        let (core, nvic) = (&mut self.cores[index], &mut self.bus.nvics[index]);
        let exception = nvic.to_take(core.primask);
        let goes_on = match core.state {
            _ if core.halted => false,
            State::Running | State::Parked => exception.is_some(),
            State::AwaitingInterrupt => nvic.to_take(false).is_some(),
            State::AwaitingEvent => exception.is_some() || std::mem::take(&mut nvic.event),
            State::AwaitingFlash => exception.is_some() || !self.bus.memory.flash.is_busy(),
            State::Off | State::LockedUp => false,
        };
        if !goes_on {
            return None;
        }
        (core.state, core.cycle) = (State::Running, core.cycle.max(self.bus.now));
        let entered = core.enter_exception(&mut self.bus, exception?);
        entered.err().map(|_| self.fault(index))
    }

    #[cold]
    fn handle(&mut self, index: usize, trap: Trap) -> Option<Stop> {
        if trap != Trap::Halt {
            self.bus.now = self.bus.now.max(self.cores[index].cycle);
        }
        match trap {
            Trap::Halt => Some(Stop::Halted),
            _ if self.bus.refusal.is_some() => Some(Stop::Refused),
            Trap::NoCode if rom::call(self, index).is_some() => None,
            Trap::Breakpoint => Some(Stop::Breakpoint(index)),
            Trap::NoCode | Trap::Fault => Some(self.fault(index)),
        }
    }

    /// Enters the fault handler. A core that is in it already locks up.
    pub fn fault(&mut self, index: usize) -> Stop {
        let (core, bus) = (&mut self.cores[index], &mut self.bus);
        bus.xip.was_missed |= bus.is_in_busy_flash(core.pc);
        self.before_fault = std::array::from_fn(|number| core.register(number as u32));
        let may_enter = bus.nvics[index].would_take(HARD_FAULT, false);
        if !may_enter || core.enter_exception(bus, HARD_FAULT).is_err() {
            core.state = State::LockedUp;
        }
        Stop::Faulted(index)
    }
}

#[inline]
fn run_to_limit(cores: &mut [Core; 2], bus: &mut Bus) -> Result<(), (usize, Trap)> {
    let is_alone = cores[0].is_running() != cores[1].is_running();
    while let Some(core) = earliest(cores).filter(|core| core.cycle < bus.limit) {
        let ran = if is_alone {
            core.run(bus)
        } else {
            core.step(bus)
        };
        ran.map_err(|trap| (core.id, trap))?;
    }
    Ok(())
}
