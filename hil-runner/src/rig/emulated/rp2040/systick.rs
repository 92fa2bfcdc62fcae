//! The core's SysTick timer, worked out when it is looked at. `rp2040-emu` ticks it cycle by cycle.

const ENABLE: u32 = 1;
const INTERRUPT: u32 = 1 << 1;
const CORE_CLOCK: u32 = 1 << 2;
const COUNT_FLAG: u32 = 1 << 16;

#[derive(Default)]
pub(super) struct SysTick {
    control: u32,
    reload: u64,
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

    pub fn read(&mut self, address: u32, now: u64) -> u32 {
        self.advance(now);
        match address {
            Self::CURRENT => self.value as u32,
            Self::RELOAD => self.reload as u32,
            _ => {
                let control = self.control;
                self.control &= !COUNT_FLAG;
                control
            }
        }
    }

    /// Off the core's clock, it counts the watchdog's microseconds.
    pub fn write(&mut self, address: u32, value: u32, now: u64, cycles_per_us: u64) {
        self.advance(now);
        match address {
            Self::CURRENT => (self.value, self.control) = (0, self.control & !COUNT_FLAG),
            Self::RELOAD => self.reload = u64::from(value & 0xFF_FFFF),
            _ => {
                self.control = self.control & COUNT_FLAG | value & 0b111;
                let own_clock = value & CORE_CLOCK != 0;
                self.cycles_per_tick = if own_clock { 1 } else { cycles_per_us };
                self.at = now;
            }
        }
    }

    pub fn take_interrupt(&mut self, now: u64) -> bool {
        self.advance(now);
        std::mem::take(&mut self.interrupt)
    }

    pub fn next_interrupt(&self) -> Option<u64> {
        let armed = self.control & (ENABLE | INTERRUPT) == ENABLE | INTERRUPT;
        let ticks = self.ticks_to_zero().filter(|_| armed);
        let next = ticks.map(|ticks| self.at + ticks * self.cycles_per_tick);
        self.interrupt.then_some(self.at).or(next)
    }

    fn ticks_to_zero(&self) -> Option<u64> {
        match (self.value, self.reload) {
            (0, 0) => None,
            (0, reload) => Some(reload + 1),
            (value, _) => Some(value),
        }
    }

    fn advance(&mut self, now: u64) {
        if self.control & ENABLE == 0 {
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
