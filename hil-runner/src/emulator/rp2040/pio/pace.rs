//! When a state machine runs. One that is stalled, or that goes round a loop of jumps, rests until
//! something that it depends on changes. Its divider keeps its phase meanwhile.

use super::machine::{Ending, Machine, Shared};
use crate::emulator::rp2040::block::field;
use crate::emulator::rp2040::clock::NEVER;

/// The divider has eight bits below a cycle.
const FRACTION: u32 = 8;

const LONGEST_LOOP: usize = 8;

/// `MOV Y, Y`, without its side-set and delay.
const NOP: u32 = 0xA042;

#[derive(Clone)]
pub struct Pace {
    pub divider: u32,
    pub is_enabled: bool,
    /// The cycle at which it next needs to run.
    pub due: u64,
    /// The pins that end its rest.
    pub watched: u32,
    /// Its next tick, in fractions of a cycle. A rest leaves this behind.
    next_tick: u64,
    spin: Option<Spin>,
}

/// One turn of a loop that changes only X and Y.
#[derive(Clone, Copy, Default)]
struct Spin {
    ticks: u64,
    x: u32,
    y: u32,
}

impl Default for Pace {
    fn default() -> Self {
        Self {
            divider: 0x1_0000,
            is_enabled: false,
            due: NEVER,
            watched: 0,
            next_tick: 0,
            spin: None,
        }
    }
}

impl Pace {
    /// A whole part of 0 stands for 65,536.
    #[inline]
    fn period(&self) -> u64 {
        (u64::from(self.divider >> 8).wrapping_sub(256) & 0xFF_FFFF) + 256
    }

    /// Keeps the divider's phase.
    pub fn end_delay(&mut self, now: u64) {
        let ahead = self.next_tick.saturating_sub((now + 1) << FRACTION);
        self.next_tick -= ahead / self.period() * self.period();
    }

    pub fn restart_divider(&mut self, now: u64) {
        self.next_tick = (now + 1) << FRACTION;
    }
}

impl Machine {
    /// Runs the tick that is due at `now`.
    #[inline]
    pub fn run(&mut self, shared: &mut Shared, now: u64, may_rest: bool) {
        if self.pace.spin.is_some() {
            self.wake(shared, now - 1);
        }
        let (ending, ticks) = self.tick(shared);
        self.pace.next_tick += u64::from(ticks) * self.pace.period();
        (self.pace.due, self.pace.watched) = (self.pace.next_tick >> FRACTION, 0);
        match ending {
            _ if !self.pace.is_enabled && self.inserted.is_none() => self.pace.due = NEVER,
            Ending::Stalled(pins) if may_rest => (self.pace.due, self.pace.watched) = (NEVER, pins),
            Ending::Jumped if may_rest => _ = self.start_spinning(shared),
            _ => {}
        }
    }

    /// Ends any rest, with the ticks up to `now` done. This comes before the change that calls for it.
    #[inline]
    pub fn wake(&mut self, shared: &mut Shared, now: u64) {
        let (end, period) = ((now + 1) << FRACTION, self.pace.period());
        let behind = end.saturating_sub(self.pace.next_tick);
        if let Some(spin) = self.pace.spin.take() {
            let turns = behind / (spin.ticks * period);
            self.x = self.x.wrapping_sub(spin.x.wrapping_mul(turns as u32));
            self.y = self.y.wrapping_sub(spin.y.wrapping_mul(turns as u32));
            self.pace.next_tick += turns * spin.ticks * period;
            while self.pace.next_tick < end {
                self.pace.next_tick += u64::from(self.tick(shared).1) * period;
            }
        } else if behind > 0 {
            self.pace.next_tick += behind.next_multiple_of(period);
        }
        self.pace.watched = 0;
        self.pace.due = match self.pace.is_enabled || self.inserted.is_some() {
            true => self.pace.next_tick >> FRACTION,
            false => NEVER,
        };
    }

    /// Follows the program ahead, and rests if that comes back here through jumps alone.
    #[inline]
    fn start_spinning(&mut self, shared: &Shared) -> Option<()> {
        let (mut pc, mut spin, mut watched) = (self.pc, Spin::default(), 0);
        for _ in 0..LONGEST_LOOP {
            let (code, mut outputs) = (u32::from(shared.program[pc as usize % 32]), shared.outputs);
            let is_jump = code >> 13 == 0;
            self.side_set(code, &mut outputs);
            if !is_jump && code & 0xE0FF != NOP || outputs != shared.outputs {
                return None;
            }
            let (x, y) = (self.x.checked_sub(spin.x)?, self.y.checked_sub(spin.y)?);
            match is_jump.then_some(field(code, 5, 3)) {
                Some(2) => spin.x += 1,
                Some(4) => spin.y += 1,
                Some(5) => return None,
                Some(6) => watched = self.jump_pin(),
                _ => {}
            }
            spin.ticks += 1 + u64::from(self.delay(code));
            pc = match is_jump && self.jumps(code, x, y, shared.inputs) {
                true => field(code, 0, 5),
                false => self.after(pc),
            };
            if pc == self.pc {
                return self.spin(spin, watched);
            }
        }
        None
    }

    /// The rest ends before either counter reaches zero.
    #[inline]
    fn spin(&mut self, spin: Spin, watched: u32) -> Option<()> {
        let turns = |value: u32, step: u32| value.saturating_sub(1).checked_div(step);
        let turns = [turns(self.x, spin.x), turns(self.y, spin.y)];
        self.pace.due = match turns.into_iter().flatten().min() {
            Some(0) => return None,
            Some(turns) => {
                let length = (u64::from(turns) * spin.ticks).saturating_mul(self.pace.period());
                self.pace.next_tick.saturating_add(length) >> FRACTION
            }
            None => NEVER,
        };
        (self.pace.spin, self.pace.watched) = (Some(spin), watched);
        Some(())
    }
}
