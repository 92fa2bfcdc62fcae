//! The clock generators, the gates of the peripherals' clocks, and the frequency counter.

use super::block::{Block, Now, Plain, Write, bit, bits, field};
use super::oscillators::{Crystal, Pll, Ring};

registers! {
    // Each generator has a CTRL, a DIV and a SELECTED. Those of the four outputs come first.
    0x30: CLK_REF_CTRL CLK_REF_DIV CLK_REF_SELECTED CLK_SYS_CTRL CLK_SYS_DIV CLK_SYS_SELECTED;
    0x48: CLK_PERI_CTRL;
    0x54: CLK_USB_CTRL;
    0x60: CLK_ADC_CTRL;
    0x6C: CLK_RTC_CTRL CLK_RTC_DIV CLK_RTC_SELECTED CLK_SYS_RESUS_CTRL CLK_SYS_RESUS_STATUS;
    0x80: FC0_REF_KHZ FC0_MIN_KHZ FC0_MAX_KHZ FC0_DELAY FC0_INTERVAL FC0_SRC FC0_STATUS FC0_RESULT;
    0xA0: WAKE_EN0 WAKE_EN1 SLEEP_EN0 SLEEP_EN1 ENABLED0 ENABLED1 INTR INTE INTF INTS;
}

/// Among the gates: the bus fabric, the ROM, SIO, the six banks of SRAM, and XIP.
const VITAL: u64 = 1 << 4 | 1 << 19 | 1 << 23 | 0x3F << 28 | 1 << 45;

/// In hertz, or 0 for a clock that is stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Rates {
    pub crystal: u64,
    pub reference: u64,
    pub system: u64,
    pub peripheral: u64,
    pub usb: u64,
    pub adc: u64,
    pub rtc: u64,
    /// The period of the watchdog's tick in picoseconds, or 0 if there is none.
    pub tick_ps: u64,
}

#[derive(Clone)]
pub(super) struct Clocks {
    registers: Plain<50>,
    pub crystal: Crystal,
    pub ring: Ring,
    pub plls: [Pll; 2],
    counts_until: u64,
}

impl Default for Clocks {
    fn default() -> Self {
        let output = (0x13_1DE0, u32::MAX);
        let [usb, rtc] = [(0x13_0CE0, 0x300), (0x13_0CE0, u32::MAX)];
        let others = [(0x63, 0x300), (0xE1, u32::MAX), (0xCE0, 0), usb, usb, rtc];
        let generators = [output; 4].into_iter().chain(others).zip((0..).step_by(12));
        let generators = generators.flat_map(|((control, divider), at)| {
            [(at, 0, control), (at + 4, 0x100, divider), (at + 8, 1, 0)]
        });
        let rest = [
            (CLK_SYS_RESUS_CTRL, 0xFF, 0x1_11FF),
            (FC0_REF_KHZ, 0, 0xF_FFFF),
            (FC0_MIN_KHZ, 0, 0x1FF_FFFF),
            (FC0_MAX_KHZ, 0x1FF_FFFF, 0x1FF_FFFF),
            (FC0_DELAY, 1, 7),
            (FC0_INTERVAL, 8, 15),
            (FC0_SRC, 0, 0xFF),
            (WAKE_EN0, u32::MAX, u32::MAX),
            (WAKE_EN1, 0x7FFF, 0x7FFF),
            (SLEEP_EN0, u32::MAX, u32::MAX),
            (SLEEP_EN1, 0x7FFF, 0x7FFF),
            (INTE, 0, 1),
            (INTF, 0, 1),
        ];
        Self {
            registers: Plain::with(&generators.chain(rest).collect::<Vec<_>>()),
            crystal: Crystal::default(),
            ring: Ring::default(),
            plls: Default::default(),
            counts_until: 0,
        }
    }
}

impl Clocks {
    /// The tick is the watchdog's to add.
    pub fn rates(&self) -> Rates {
        Rates {
            crystal: self.crystal.hz(),
            reference: self.hz(CLK_REF_CTRL),
            system: self.hz(CLK_SYS_CTRL),
            peripheral: self.hz(CLK_PERI_CTRL),
            usb: self.hz(CLK_USB_CTRL),
            adc: self.hz(CLK_ADC_CTRL),
            rtc: self.hz(CLK_RTC_CTRL),
            tick_ps: 0,
        }
    }

    /// The pins whose clock output runs. On GPIO 15, the same function is no clock but a way into USB,
    /// which the workaround for erratum RP2040-E5 takes.
    pub fn output_pins(&self) -> u32 {
        let outputs = [21, 23, 24, 25].into_iter().zip((0..).step_by(12));
        outputs
            .map(|(pin, control)| field(self.registers[control], 11, 1) << pin)
            .sum()
    }

    /// The gates that are open while the chip is awake, or while it is asleep.
    pub fn gates(&self, is_asleep: bool) -> u64 {
        let first = if is_asleep { SLEEP_EN0 } else { WAKE_EN0 };
        u64::from(self.registers[first + 4]) << 32 | u64::from(self.registers[first])
    }

    /// `None` for a clock that comes in on a pin.
    fn source_hz(&self, clock: u32) -> Option<u64> {
        let (control, crystal) = (self.registers[clock], self.crystal.hz());
        let [system, usb] = self.plls.each_ref().map(|pll| pll.hz(crystal));
        let [ring, shifted] = [self.ring.hz(), self.ring.shifted_hz()];
        let auxiliary = |among: &[u64]| among.get(field(control, 5, 3) as usize).copied();
        match (clock, control & 3) {
            (CLK_REF_CTRL, 0) => Some(shifted),
            (CLK_REF_CTRL, 1) => auxiliary(&[usb]),
            (CLK_REF_CTRL, _) => Some(crystal),
            (CLK_SYS_CTRL, 0) => Some(self.hz(CLK_REF_CTRL)),
            (CLK_SYS_CTRL, _) => auxiliary(&[system, usb, ring, crystal]),
            _ if !bit(control, 11) || bit(control, 10) => Some(0),
            (CLK_PERI_CTRL, _) => {
                auxiliary(&[self.hz(CLK_SYS_CTRL), system, usb, shifted, crystal])
            }
            _ => auxiliary(&[usb, system, shifted, crystal]),
        }
    }

    fn hz(&self, clock: u32) -> u64 {
        // A whole part of 0 stands for one more than the largest.
        let divider = match (clock, self.registers[clock + 4]) {
            (_, divider @ 0x100..) => divider,
            (CLK_SYS_CTRL | CLK_RTC_CTRL, fraction) => 1 << 24 | fraction,
            _ => 0x400,
        };
        self.source_hz(clock).unwrap_or(0) * 256 / u64::from(divider)
    }

    fn counted_hz(&self) -> u64 {
        match self.registers[FC0_SRC] {
            pll @ (1 | 2) => self.plls[pll as usize - 1].hz(self.crystal.hz()),
            3 => self.ring.hz(),
            4 => self.ring.shifted_hz(),
            5 => self.crystal.hz(),
            clock @ 8..=13 => self.hz(CLK_REF_CTRL + 12 * (clock - 8)),
            _ => 0,
        }
    }

    /// In 32nds of a kilohertz. The counter believes what it is told of the reference clock.
    fn count(&self, now: &Now) -> u32 {
        let scaled = self.counted_hz() * 32 * u64::from(self.registers[FC0_REF_KHZ]);
        scaled.checked_div(now.rates.reference).unwrap_or(0) as u32 & 0x3FFF_FFFF
    }

    fn count_status(&self, now: &mut Now) -> u32 {
        if now.ns < self.counts_until {
            now.steady_until = self.counts_until;
            return 1 << 8;
        }
        let khz = self.count(now) >> 5;
        let is_slow = khz < self.registers[FC0_MIN_KHZ];
        let is_fast = khz > self.registers[FC0_MAX_KHZ];
        let has_died = self.counted_hz() == 0;
        let fails = is_slow || is_fast || has_died;
        let flags = [
            !fails, true, false, false, fails, is_slow, is_fast, has_died,
        ];
        (flags.into_iter().zip(0..))
            .fold(0, |word, (flag, index)| word | bits([flag]) << (4 * index))
    }
}

impl Block for Clocks {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        Some(match offset {
            // A source that does not run is not taken.
            CLK_REF_SELECTED | CLK_SYS_SELECTED => {
                u32::from(self.hz(offset - 8) > 0) << (self.registers[offset - 8] & 3)
            }
            FC0_STATUS if self.registers[FC0_SRC] != 0 => self.count_status(now),
            FC0_RESULT => self.count(now),
            ENABLED0 | ENABLED1 => self.registers[offset - ENABLED0 + WAKE_EN0],
            _ => self.registers.get(offset)?,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        self.registers.set(offset, write)?;
        let value = self.registers[offset];
        match offset {
            CLK_REF_CTRL..=CLK_RTC_CTRL
                if offset.is_multiple_of(12) && self.source_hz(offset).is_none() =>
            {
                now.refuse("a clock from a pin", "CLK_*_CTRL.AUXSRC");
            }
            CLK_SYS_RESUS_CTRL if bit(value, 12) => {
                now.refuse("the system clock's rescue", "CLK_SYS_RESUS_CTRL.FRCE");
            }
            INTF if value != 0 => now.refuse("the system clock's rescue", "INTF.CLK_SYS_RESUS"),
            FC0_SRC if matches!(value, 6 | 7) => now.refuse("a clock from a pin", "FC0_SRC"),
            FC0_SRC => self.counts_until = now.ns + (980 << self.registers[FC0_INTERVAL]),
            WAKE_EN0 | WAKE_EN1 if self.gates(false) & VITAL != VITAL => {
                now.refuse("a memory or a bus with no clock", "WAKE_EN0 and WAKE_EN1");
            }
            _ => {}
        }
        Some(())
    }
}
