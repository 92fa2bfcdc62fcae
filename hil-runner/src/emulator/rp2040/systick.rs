//! A core's SysTick timer, worked out when it is looked at. Times are cycles.

use super::clock::NEVER;

const ENABLE: u32 = 1;
const INTERRUPT: u32 = 1 << 1;
const CORE_CLOCK: u32 = 1 << 2;
const COUNT_FLAG: u32 = 1 << 16;

#[derive(Clone, Default)]
pub(super) struct SysTick {
    control: u32,
    reload: u64,
    /// 0 while it does not count.
    cycles_per_tick: u64,
    /// The counter, and the cycle at which it took that value.
    value: u64,
    at: u64,
    /// It has reached zero with its interrupt on, and the core has not been told.
    interrupt: bool,
}

impl SysTick {
    pub const CONTROL: u32 = 0xE000_E010;
    pub const RELOAD: u32 = 0xE000_E014;
    pub const CURRENT: u32 = 0xE000_E018;
    pub const CALIBRATION: u32 = 0xE000_E01C;

    /// Also returns until when the value stays, or falls by one in each cycle.
    pub fn read(&mut self, address: u32, now: u64) -> (u32, u64) {
        self.advance(now);
        match address {
            Self::CURRENT if self.cycles_per_tick == 0 => (self.value as u32, NEVER),
            Self::CURRENT if self.counts_cycles() => (self.value as u32, now + self.value),
            Self::CURRENT => (self.value as u32, self.at + self.cycles_per_tick),
            Self::RELOAD => (self.reload as u32, NEVER),
            Self::CALIBRATION => (0, NEVER),
            _ if self.control & COUNT_FLAG == 0 => (self.control, self.next_zero()),
            _ => {
                self.control &= !COUNT_FLAG;
                (self.control | COUNT_FLAG, now)
            }
        }
    }

    pub fn counts_cycles(&self) -> bool {
        self.cycles_per_tick == 1
    }

    /// Off the core's clock, it counts the watchdog's ticks, which take so many cycles.
    pub fn retune(&mut self, now: u64, tick: Option<u64>) {
        self.advance(now);
        let cycles = match self.control & (ENABLE | CORE_CLOCK) {
            ENABLE => tick.unwrap_or(0),
            control => (control & ENABLE).into(),
        };
        if std::mem::replace(&mut self.cycles_per_tick, cycles) != cycles {
            self.at = now;
        }
    }

    pub fn write(&mut self, address: u32, value: u32, now: u64, tick: Option<u64>) {
        self.advance(now);
        match address {
            Self::CURRENT => (self.value, self.control) = (0, self.control & !COUNT_FLAG),
            Self::RELOAD => self.reload = u64::from(value & 0xFF_FFFF),
            Self::CALIBRATION => {}
            _ => {
                self.control = self.control & COUNT_FLAG | value & 0b111;
                self.retune(now, tick);
                self.at = now;
            }
        }
    }

    pub fn take_interrupt(&mut self, now: u64) -> bool {
        self.advance(now);
        std::mem::take(&mut self.interrupt)
    }

    pub fn next_interrupt(&self) -> u64 {
        match (self.interrupt, self.control & INTERRUPT != 0) {
            (true, _) => self.at,
            (false, true) => self.next_zero(),
            (false, false) => NEVER,
        }
    }

    fn next_zero(&self) -> u64 {
        let ticks = self.ticks_to_zero().filter(|_| self.cycles_per_tick > 0);
        ticks.map_or(NEVER, |ticks| self.at + ticks * self.cycles_per_tick)
    }

    fn ticks_to_zero(&self) -> Option<u64> {
        match (self.value, self.reload) {
            (0, 0) => None,
            (0, reload) => Some(reload + 1),
            (value, _) => Some(value),
        }
    }

    fn advance(&mut self, now: u64) {
        if self.cycles_per_tick == 0 {
            return;
        }
        let ticks = (now - self.at) / self.cycles_per_tick;
        self.at += ticks * self.cycles_per_tick;
        if self.ticks_to_zero().is_some_and(|needed| ticks >= needed) {
            self.control |= COUNT_FLAG;
            self.interrupt |= self.control & INTERRUPT != 0;
        }
        let period = self.reload + 1;
        self.value = match ticks.checked_sub(self.value) {
            None => self.value - ticks,
            Some(past_zero) => (period - past_zero % period) % period,
        };
    }
}
