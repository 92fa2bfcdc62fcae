//! The watchdog, its scratch registers, and the tick that it shares with the timer and SysTick.

use super::block::{Block, Now, Write, bit, field};
use super::clock::NEVER;

registers! {
    0x00: CTRL LOAD REASON SCRATCH0;
    0x28: SCRATCH7 TICK;
}

/// In REASON.
pub(super) const TIMED_OUT: u32 = 1;
const FORCED: u32 = 2;

#[derive(Clone)]
pub(super) struct Watchdog {
    control: u32,
    /// The counter at a time. It falls by two for each tick, which is erratum RP2040-E1.
    counter: u64,
    since: u64,
    /// The period of the ticks that it has counted since, or 0.
    counted_ps: u64,
    loaded: u32,
    tick: u32,
    pub scratch: [u32; 8],
    pub reason: u32,
    pub has_bitten: bool,
}

impl Watchdog {
    /// Both of these outlast a reset by the watchdog.
    pub fn new(scratch: [u32; 8], reason: u32) -> Self {
        Self {
            control: 0x0700_0000,
            counter: 0,
            since: 0,
            counted_ps: 0,
            loaded: 0,
            tick: 0x200,
            scratch,
            reason,
            has_bitten: false,
        }
    }

    /// 0 while there is no tick. No source says what CYCLES of 0 does, so that gives a microsecond.
    pub fn tick_ps(&self, reference_hz: u64) -> u64 {
        match u64::from(self.tick & 0x1FF) {
            _ if !bit(self.tick, 9) || reference_hz == 0 => 0,
            0 => 1_000_000,
            cycles => cycles * 1_000_000_000_000 / reference_hz,
        }
    }

    /// The cores whose halt by a debugger stops it.
    pub fn pausing_cores(&self) -> u32 {
        field(self.control, 25, 2) * u32::from(self.is_enabled())
    }

    fn is_enabled(&self) -> bool {
        bit(self.control, 30)
    }

    fn catch_up(&mut self, now: &Now) {
        let elapsed = u128::from(now.ns - self.since) * 1000;
        let ticks = elapsed.checked_div(self.counted_ps.into()).unwrap_or(0) as u64;
        self.counter = self
            .counter
            .saturating_sub(2 * ticks * u64::from(self.is_enabled()));
        self.since = match self.counted_ps {
            0 => now.ns,
            ps => now.ns - (elapsed % u128::from(ps)) as u64 / 1000,
        };
    }
}

impl Block for Watchdog {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        Some(match offset {
            // TIME stays at what was loaded, as the pico-sdk's watchdog.h says of this chip.
            CTRL => self.control | self.loaded,
            LOAD => 0,
            REASON => self.reason,
            SCRATCH0..=SCRATCH7 => self.scratch[(offset - SCRATCH0) as usize / 4],
            TICK if bit(self.tick, 9) => {
                now.unsteady();
                let cycles = u128::from(now.ns) * u128::from(now.rates.reference) / 1_000_000_000;
                let each = self.tick & 0x1FF;
                let left = each - cycles.checked_rem(each.into()).unwrap_or(0) as u32;
                self.tick | 1 << 10 | left << 11
            }
            TICK => self.tick,
            _ => return None,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        self.catch_up(now);
        match offset {
            CTRL if bit(write.onto(self.control), 31) => {
                (self.has_bitten, self.reason) = (true, FORCED);
            }
            CTRL => self.control = write.onto(self.control) & 0x4700_0000,
            LOAD => {
                self.loaded = write.bits & 0xFF_FFFF;
                self.counter = self.loaded.into();
            }
            REASON => {}
            SCRATCH0..=SCRATCH7 => write.to(&mut self.scratch[(offset - SCRATCH0) as usize / 4]),
            TICK => self.tick = write.onto(self.tick) & 0x3FF,
            _ => return None,
        }
        Some(())
    }

    fn retune(&mut self, now: &Now) {
        self.catch_up(now);
        self.counted_ps = now.rates.tick_ps;
    }

    fn next_event(&self, _: &Now) -> u64 {
        if !self.is_enabled() || self.has_bitten || self.counted_ps == 0 {
            return NEVER;
        }
        self.since + self.counter.div_ceil(2).saturating_mul(self.counted_ps) / 1000
    }

    fn advance(&mut self, _: &Now) {
        (self.has_bitten, self.reason) = (true, TIMED_OUT);
    }
}
