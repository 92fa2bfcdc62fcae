//! The 64-bit timer and its four alarms. It counts the watchdog's ticks, which are microseconds
//! once the firmware has set them up.

use super::block::{Block, InterruptMask, Now, Write, bit, bits};
use super::clock::NEVER;

registers! {
    0x00: TIMEHW TIMELW TIMEHR TIMELR ALARM0 ALARM1 ALARM2 ALARM3;
    0x20: ARMED TIMERAWH TIMERAWL DBGPAUSE PAUSE INTR INTE INTF INTS;
}

/// The two addresses at which its low word is read.
pub(super) const RAW_LOW: u32 = 0x4005_4000 + TIMERAWL;
pub(super) const LOW_WORDS: [u32; 2] = [0x4005_4000 + TIMELR, RAW_LOW];

#[derive(Clone, Default)]
pub(super) struct Timer {
    /// The count at a time, and the picoseconds of each tick since, which are [`NEVER`] if none comes.
    count: u64,
    since: u64,
    tick_ps: u64,
    paused: u32,
    debug_pause: u32,
    latched_high: u32,
    written_low: u32,
    alarms: [u32; 4],
    /// The count at which each armed alarm fires.
    armed: [Option<u64>; 4],
    fired: u32,
    mask: InterruptMask,
}

impl Timer {
    pub fn new(since: u64, count: u64) -> Self {
        Self {
            count,
            since,
            tick_ps: NEVER,
            debug_pause: 7,
            ..Self::default()
        }
    }

    #[inline]
    pub fn count_at(&self, ns: u64) -> u64 {
        let running = ns.saturating_sub(self.since) * u64::from(self.paused == 0);
        self.count.wrapping_add(match self.tick_ps {
            // A constant divides faster.
            1_000_000 => running / 1000,
            NEVER => 0,
            tick_ps => running * 1000 / tick_ps,
        })
    }

    pub fn time_of(&self, count: u64) -> u64 {
        let ps = count.saturating_sub(self.count).checked_mul(self.tick_ps);
        ps.filter(|&ps| ps != NEVER && self.paused == 0)
            .map_or(NEVER, |ps| self.since + ps.div_ceil(1000))
    }

    pub fn tick_ps(&self) -> u64 {
        self.tick_ps
    }

    /// The cores whose halt by a debugger stops it.
    pub fn pausing_cores(&self) -> u32 {
        self.debug_pause >> 1
    }

    /// An alarm matches the low word alone, so one that has just passed is 72 minutes away.
    fn arm(&mut self, alarm: usize, count: u64) {
        let ahead = self.alarms[alarm].wrapping_sub(count as u32);
        self.armed[alarm] = Some(count.saturating_add(ahead.into()));
    }
}

impl Block for Timer {
    #[inline(always)]
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        let count = self.count_at(now.ns);
        if matches!(offset, TIMELR | TIMERAWH) {
            now.steady_until = self.time_of((count | 0xFFFF_FFFF).saturating_add(1));
        }
        Some(match offset {
            TIMEHW | TIMELW => 0,
            TIMEHR => self.latched_high,
            TIMELR => {
                self.latched_high = (count >> 32) as u32;
                count as u32
            }
            ALARM0..=ALARM3 => self.alarms[(offset - ALARM0) as usize / 4],
            ARMED => bits(self.armed.map(|armed| armed.is_some())),
            TIMERAWH => (count >> 32) as u32,
            TIMERAWL => count as u32,
            DBGPAUSE => self.debug_pause,
            PAUSE => self.paused,
            INTR => self.fired,
            INTE..=INTS => self.mask.read(offset - INTE, self.fired),
            _ => return None,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        let count = self.count_at(now.ns);
        match offset {
            TIMEHW => {
                self.count = u64::from(write.bits) << 32 | u64::from(self.written_low);
                self.since = now.ns;
                for alarm in 0..4 {
                    if self.armed[alarm].is_some() {
                        self.arm(alarm, self.count);
                    }
                }
            }
            TIMELW => self.written_low = write.bits,
            ALARM0..=ALARM3 => {
                let alarm = (offset - ALARM0) as usize / 4;
                write.to(&mut self.alarms[alarm]);
                self.arm(alarm, count);
            }
            ARMED => (self.armed.iter_mut().zip(0..))
                .for_each(|(armed, alarm)| _ = armed.take_if(|_| bit(write.bits, alarm))),
            DBGPAUSE => self.debug_pause = write.onto(self.debug_pause) & 6,
            PAUSE => {
                (self.count, self.since) = (count, now.ns);
                self.paused = write.onto(self.paused) & 1;
            }
            INTR => self.fired &= !write.bits,
            INTE..=INTS => self.mask.write(offset - INTE, write),
            TIMEHR | TIMELR | TIMERAWH | TIMERAWL => {}
            _ => return None,
        }
        Some(())
    }

    fn retune(&mut self, now: &Now) {
        let tick_ps = match now.rates.tick_ps {
            0 => NEVER,
            ps => ps,
        };
        if tick_ps != self.tick_ps {
            (self.count, self.since, self.tick_ps) = (self.count_at(now.ns), now.ns, tick_ps);
        }
    }

    fn next_event(&self, _: &Now) -> u64 {
        let soonest = self.armed.into_iter().flatten().min();
        soonest.map_or(NEVER, |count| self.time_of(count))
    }

    fn advance(&mut self, now: &Now) {
        let (count, alarms) = (self.count_at(now.ns), self.armed.iter_mut());
        self.fired |= bits(alarms.map(|armed| armed.take_if(|due| *due <= count).is_some()));
    }

    fn interrupts(&self) -> u32 {
        self.mask.status(self.fired) & 15
    }
}
