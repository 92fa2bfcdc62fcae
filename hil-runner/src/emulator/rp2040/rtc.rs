//! The real-time clock and its alarm.

use super::block::{Block, InterruptMask, Now, Plain, Write, bit, field};
use super::clock::NEVER;

registers! {
    0x00: CLKDIV_M1 SETUP_0 SETUP_1 CTRL IRQ_SETUP_0 IRQ_SETUP_1 RTC_1 RTC_0 INTR INTE INTF INTS;
}

/// A part of the date or the time: its offset in a pair of registers, its lowest bit, its width, and the bit of
/// the alarm that makes it count.
#[derive(Clone, Copy)]
struct Part(u32, u32, u32, u32);

const YEAR: Part = Part(0, 12, 12, 26);
const MONTH: Part = Part(0, 8, 4, 25);
const DAY: Part = Part(0, 0, 5, 24);
const WEEKDAY: Part = Part(4, 24, 3, 31);
const HOUR: Part = Part(4, 16, 5, 30);
const MINUTE: Part = Part(4, 8, 6, 29);
const SECOND: Part = Part(4, 0, 6, 28);

#[derive(Clone)]
pub(super) struct Rtc {
    registers: Plain<8>,
    /// Its clock, and how many cycles of the present second it had counted at a time.
    hz: u64,
    cycles: u64,
    since: u64,
    /// The alarm is compared as each second begins. The pico-sdk and rp2040-hal clear its interrupt by
    /// turning the matching off and on again, and expect no other in that second.
    has_matched: bool,
    mask: InterruptMask,
}

impl Default for Rtc {
    fn default() -> Self {
        Self {
            registers: Plain::with(&[
                (CLKDIV_M1, 0, 0xFFFF),
                (SETUP_0, 0, 0xFF_FF1F),
                (SETUP_1, 0, 0x71F_3F3F),
                (CTRL, 0, 0x101),
                (IRQ_SETUP_0, 0, 0x17FF_FF1F),
                (IRQ_SETUP_1, 0, 0xF71F_3F3F),
            ]),
            hz: 0,
            cycles: 0,
            since: 0,
            has_matched: false,
            mask: InterruptMask::default(),
        }
    }
}

impl Rtc {
    fn get(&self, pair: u32, Part(word, low, width, _): Part) -> u32 {
        field(self.registers[pair + word], low, width)
    }

    /// Counts a part up, and returns whether it has started again.
    fn count(&mut self, part: Part, first: u32, last: u32) -> bool {
        let (old, Part(word, low, ..)) = (self.get(RTC_1, part), part);
        let new = if old >= last { first } else { old + 1 };
        self.registers[RTC_1 + word] ^= (old ^ new) << low;
        old >= last
    }

    fn days_in_month(&self) -> u32 {
        let leaps = self.get(RTC_1, YEAR).is_multiple_of(4) && !bit(self.registers[CTRL], 8);
        match self.get(RTC_1, MONTH) {
            2 => 28 + u32::from(leaps),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    fn matches_alarm(&self) -> bool {
        let fits = |part @ Part(word, .., counts): Part| {
            !bit(self.registers[IRQ_SETUP_0 + word], counts)
                || self.get(IRQ_SETUP_0, part) == self.get(RTC_1, part)
        };
        let parts = [YEAR, MONTH, DAY, WEEKDAY, HOUR, MINUTE, SECOND];
        bit(self.registers[IRQ_SETUP_0], 28) && parts.into_iter().all(fits)
    }
}

impl Block for Rtc {
    fn read(&mut self, offset: u32, _: &mut Now) -> Option<u32> {
        Some(match offset {
            // The bit above each enable says that it has taken effect.
            CTRL if self.hz > 0 => self.registers[CTRL] | (self.registers[CTRL] & 1) << 1,
            IRQ_SETUP_0 => {
                self.registers[IRQ_SETUP_0] | (self.registers[IRQ_SETUP_0] & 1 << 28) << 1
            }
            INTR => self.has_matched.into(),
            INTE..=INTS => self.mask.read(offset - INTE, self.has_matched.into()),
            _ => self.registers.get(offset)?,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        match offset {
            CTRL => {
                let (old, new) = (self.registers[CTRL], write.onto(self.registers[CTRL]));
                if bit(new, 4) {
                    self.registers[RTC_1] = self.registers[SETUP_0];
                    self.registers[RTC_0] = self.registers[SETUP_1];
                }
                if !bit(old, 0) {
                    (self.cycles, self.since) = (0, now.ns);
                }
                self.registers[CTRL] = new & 0x101;
            }
            INTR => {}
            INTE..=INTS => self.mask.write(offset - INTE, write),
            _ => self.registers.set(offset, write)?,
        }
        self.has_matched &= bit(self.registers[IRQ_SETUP_0], 28);
        Some(())
    }

    fn retune(&mut self, now: &Now) {
        if now.rates.rtc != self.hz {
            self.cycles += (now.ns - self.since).saturating_mul(self.hz) / 1_000_000_000;
            (self.hz, self.since) = (now.rates.rtc, now.ns);
        }
    }

    fn next_event(&self, _: &Now) -> u64 {
        let cycles = (u64::from(self.registers[CLKDIV_M1]) + 1).saturating_sub(self.cycles);
        let second = (cycles * 1_000_000_000).checked_div(self.hz);
        let second = second.filter(|_| bit(self.registers[CTRL], 0));
        second.map_or(NEVER, |ns| self.since + ns)
    }

    fn advance(&mut self, now: &Now) {
        (self.since, self.cycles) = (self.next_event(now), 0);
        if self.count(SECOND, 0, 59) && self.count(MINUTE, 0, 59) && self.count(HOUR, 0, 23) {
            self.count(WEEKDAY, 0, 6);
            if self.count(DAY, 1, self.days_in_month()) && self.count(MONTH, 1, 12) {
                self.count(YEAR, 0, 4095);
            }
        }
        self.has_matched = self.matches_alarm();
    }

    fn interrupts(&self) -> u32 {
        self.mask.status(self.has_matched.into()) & 1
    }
}
