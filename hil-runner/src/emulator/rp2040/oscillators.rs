//! Where the clocks come from: the crystal, the ring oscillator and the PLLs.

use super::block::{Block, Now, Plain, Write, bit, field};
use super::clock::NEVER;

const CRYSTAL_HZ: u64 = 12_000_000;

/// The datasheet's typical speed, with the settings at reset.
const RING_HZ: u64 = 6_500_000;

/// In both oscillators' CTRL.ENABLE. Any other value starts them.
const DISABLE: u32 = 0xD1E;
const ENABLE: u32 = 0xFAB;

/// Values of DORMANT. The first stops every clock until a pin or the RTC wakes the chip.
const SLEEP: u32 = 0x636F_6D61;
const WAKE: u32 = 0x7761_6B65;

/// In STATUS.
const ENABLED: u32 = 1 << 12;
const BAD_WRITE: u32 = 1 << 24;
const STABLE: u32 = 1 << 31;

mod xosc {
    registers! { 0x00: CTRL STATUS DORMANT STARTUP; 0x1C: COUNT; }
}

mod rosc {
    registers! { 0x00: CTRL FREQA FREQB DORMANT DIV PHASE STATUS RANDOMBIT COUNT; }
}

mod pll {
    registers! { 0x00: CS PWR FBDIV_INT PRIM; }
}

/// COUNT falls by one in each of its oscillator's cycles, from the value and the time of a write.
#[derive(Clone, Copy, Default)]
struct Countdown(u32, u64);

impl Countdown {
    fn read(self, hz: u64, now: &mut Now) -> u32 {
        let cycles = (now.ns.saturating_sub(self.1)).saturating_mul(hz) / 1_000_000_000;
        let left = u64::from(self.0 & 0xFF).saturating_sub(cycles);
        if left > 0 {
            now.unsteady();
        }
        left as u32
    }
}

fn is_valid_enable(control: u32) -> bool {
    matches!(field(control, 12, 12), ENABLE | DISABLE)
}

fn refuse_to_sleep(value: u32, now: &Now) {
    if value == SLEEP {
        now.refuse("the dormant state", "DORMANT");
    }
}

#[derive(Clone)]
pub(super) struct Crystal {
    registers: Plain<8>,
    started: Option<u64>,
    countdown: Countdown,
}

impl Default for Crystal {
    fn default() -> Self {
        Self {
            registers: Plain::with(&[
                (xosc::CTRL, DISABLE << 12 | 0xAA0, 0xFF_F000),
                (xosc::DORMANT, WAKE, 0),
                (xosc::STARTUP, 0xC4, 0x10_3FFF),
            ]),
            started: None,
            countdown: Countdown::default(),
        }
    }
}

impl Crystal {
    /// It gives no clock until it is stable.
    pub fn hz(&self) -> u64 {
        CRYSTAL_HZ * u64::from(self.registers[xosc::STATUS] & STABLE != 0)
    }

    /// When it becomes stable, if it is starting. The pico-sdk sets the delay only after the start.
    pub fn stable_at(&self) -> Option<u64> {
        let startup = self.registers[xosc::STARTUP];
        let cycles = u64::from(field(startup, 0, 14)) * if bit(startup, 20) { 1024 } else { 256 };
        let started = self.started.filter(|_| self.hz() == 0)?;
        Some(started + cycles * 1_000_000_000 / CRYSTAL_HZ)
    }
}

impl Block for Crystal {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        match offset {
            xosc::COUNT => Some(self.countdown.read(self.hz(), now)),
            _ => self.registers.get(offset),
        }
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        let value = write.onto(self.registers.get(offset)?);
        self.registers.set(offset, write)?;
        let status = &mut self.registers[xosc::STATUS];
        let is_valid = match offset {
            xosc::CTRL => is_valid_enable(value) && field(value, 2, 10) == 0xAA0 >> 2,
            xosc::DORMANT => value == WAKE,
            _ => true,
        };
        *status |= u32::from(!is_valid) * BAD_WRITE;
        match offset {
            xosc::CTRL if field(value, 12, 12) == DISABLE => {
                (*status, self.started) = (*status & BAD_WRITE, None);
            }
            xosc::CTRL => {
                (*status, self.started) = (*status | ENABLED, self.started.or(Some(now.ns)))
            }
            xosc::STATUS => *status &= !(write.bits & BAD_WRITE),
            xosc::DORMANT => refuse_to_sleep(value, now),
            xosc::COUNT => self.countdown = Countdown(value, now.ns),
            _ => {}
        }
        Some(())
    }

    fn next_event(&self, _: &Now) -> u64 {
        self.stable_at().unwrap_or(NEVER)
    }

    fn advance(&mut self, _: &Now) {
        self.registers[xosc::STATUS] |= STABLE;
    }
}

#[derive(Clone)]
pub(super) struct Ring {
    registers: Plain<9>,
    /// The first of its eight stages that is in use.
    first_stage: u32,
    countdown: Countdown,
    random: fastrand::Rng,
}

impl Default for Ring {
    fn default() -> Self {
        Self {
            registers: Plain::with(&[
                (rosc::CTRL, ENABLE << 12 | 0xAA0, 0xFF_FFFF),
                (rosc::FREQA, 0, 0xFFFF_7777),
                (rosc::FREQB, 0, 0xFFFF_7777),
                (rosc::DORMANT, WAKE, 0),
                (rosc::DIV, 0xAA0 + 16, 0xFFF),
                (rosc::PHASE, 8, 0xFFF),
            ]),
            first_stage: 0,
            countdown: Countdown::default(),
            random: fastrand::Rng::with_seed(2040),
        }
    }
}

impl Ring {
    fn is_enabled(&self) -> bool {
        field(self.registers[rosc::CTRL], 12, 12) != DISABLE
    }

    /// A stage's delay, in 24ths of that at reset. No source gives figures, so half of the delay is
    /// taken to fall with the drive strength.
    fn delay(&self, stage: u32) -> u32 {
        let settings = self.registers[rosc::FREQA + stage / 4 * 4];
        let extra = field(settings, stage % 4 * 4, 3) * u32::from(settings >> 16 == 0x9696);
        12 + 12 / (1 + extra.count_ones())
    }

    pub fn hz(&self) -> u64 {
        let divider = match self.registers[rosc::DIV].wrapping_sub(0xAA0) {
            0 => 32,
            divider => divider.min(31),
        };
        let delay: u32 = (self.first_stage..8).map(|stage| self.delay(stage)).sum();
        u64::from(self.is_enabled()) * RING_HZ * 16 * 8 * 24 / u64::from(divider * delay)
    }

    /// The output whose phase can be shifted.
    pub fn shifted_hz(&self) -> u64 {
        self.hz() * u64::from(self.registers[rosc::PHASE] & 0xFF8 != 0xAA0)
    }
}

impl Block for Ring {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        Some(match offset {
            rosc::STATUS if self.is_enabled() => {
                self.registers[offset] | STABLE | 1 << 16 | ENABLED
            }
            rosc::RANDOMBIT if self.is_enabled() => {
                now.unsteady();
                self.random.u32(..2)
            }
            rosc::COUNT => self.countdown.read(self.hz(), now),
            _ => self.registers.get(offset)?,
        })
    }

    fn write(&mut self, offset: u32, write: Write, now: &Now) -> Option<()> {
        let value = write.onto(self.registers.get(offset)?);
        self.registers.set(offset, write)?;
        let ranges = [0xFA4, 0xFA5, 0xFA7, 0xFA6];
        let range = ranges.iter().position(|&code| code == value & 0xFFF);
        let is_valid = match offset {
            rosc::CTRL => is_valid_enable(value) && range.is_some(),
            rosc::FREQA | rosc::FREQB => value >> 16 == 0x9696,
            rosc::DORMANT => value == WAKE,
            rosc::DIV => field(value, 5, 7) == 0xAA0 >> 5,
            rosc::PHASE => field(value, 4, 8) == 0xAA,
            _ => true,
        };
        self.registers[rosc::STATUS] |= u32::from(!is_valid) * BAD_WRITE;
        match offset {
            rosc::CTRL => self.first_stage = range.map_or(self.first_stage, |at| 2 * at as u32),
            rosc::STATUS => self.registers[offset] &= !write.bits,
            rosc::DORMANT => refuse_to_sleep(value, now),
            rosc::COUNT => self.countdown = Countdown(value, now.ns),
            _ => {}
        }
        Some(())
    }
}

/// It locks as soon as it has the crystal's clock.
#[derive(Clone)]
pub(super) struct Pll(Plain<4>);

impl Default for Pll {
    fn default() -> Self {
        Self(Plain::with(&[
            (pll::CS, 1, 0x13F),
            (pll::PWR, 0x2D, 0x2D),
            (pll::FBDIV_INT, 0, 0xFFF),
            (pll::PRIM, 0x77000, 0x77000),
        ]))
    }
}

impl Pll {
    fn is_locked(&self, crystal_hz: u64) -> bool {
        let is_powered = self.0[pll::PWR] & 0x21 == 0;
        is_powered && crystal_hz > 0 && (16..=320).contains(&self.0[pll::FBDIV_INT])
    }

    pub fn hz(&self, crystal_hz: u64) -> u64 {
        let [status, power, feedback, post] = self.0.0;
        if bit(status, 8) {
            return crystal_hz;
        }
        let divider = field(status, 0, 6) * field(post, 16, 3) * field(post, 12, 3);
        let hz = (crystal_hz * u64::from(feedback)).checked_div(divider.into());
        hz.filter(|_| self.is_locked(crystal_hz) && !bit(power, 3))
            .unwrap_or(0)
    }
}

impl Block for Pll {
    fn read(&mut self, offset: u32, now: &mut Now) -> Option<u32> {
        let lock = offset == pll::CS && self.is_locked(now.rates.crystal);
        Some(self.0.get(offset)? | u32::from(lock) << 31)
    }

    fn write(&mut self, offset: u32, write: Write, _: &Now) -> Option<()> {
        self.0.set(offset, write)
    }
}
