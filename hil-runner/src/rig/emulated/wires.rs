//! Everything between the two Picos: pull-ups, the MOSI diode, the chips and their key switches.
//!
//! A wire is named by the target's GPIO, and times are nanoseconds.

use super::chip::LedChip;
use super::rp2040::Drive;
use crate::rig::config::{Config, Fitted, Switches};

/// A released line crosses a Pico's threshold at this part of the time that it takes to reach a
/// chip's: 0.36 RC against 1.2 RC.
const TENTHS_OF_RISE: u64 = 3;

pub(super) struct Wires {
    config: Config,
    pub chips: Vec<LedChip>,
    drive: Drive,
    pulled_up: u32,
    /// The open-drain lines, which rise slowly.
    slow: u32,
    /// The lines that nothing pulls low, and since when.
    released: u32,
    released_at: [u64; 32],
    /// As a Pico sees them.
    pub levels: u32,
    /// The next time at which something changes by itself.
    pub next_change: u64,
    shifted: Vec<bool>,
    latched: Vec<bool>,
    /// Changes that the tap has not been told of.
    pub history: Vec<(u64, u32)>,
}

impl Wires {
    pub fn new(config: Config) -> Self {
        let mask = |pins: &mut dyn Iterator<Item = u8>| pins.fold(0, |mask, pin| mask | 1 << pin);
        let douts = config.chips.iter().filter_map(|chip| chip.dout);
        let slow = mask(&mut douts.chain([config.bus.dio]));
        let strobes = config.chips.iter().map(|chip| chip.stb);
        let enable = config.switches.map(|switches| switches.enable);
        let pulled_up = slow | mask(&mut strobes.chain([config.bus.clk]).chain(enable));
        let mut random = fastrand::Rng::with_seed(1623);
        let chips = config.chips.iter();
        Self {
            chips: chips
                .map(|chip| LedChip::new(chip.model, &mut random))
                .collect(),
            drive: Drive::default(),
            pulled_up,
            slow,
            released: pulled_up,
            released_at: [0; 32],
            levels: pulled_up,
            next_change: u64::MAX,
            // A 74HCT595 powers up with anything in it.
            shifted: vec![true; config.switch_count()],
            latched: vec![true; config.switch_count()],
            history: vec![(0, pulled_up)],
            config,
        }
    }

    /// Plays what happens by itself up to `now`, and then what the target does at `now`.
    pub fn update(&mut self, now: u64, drive: Option<Drive>) {
        while self.next_change <= now {
            self.resolve(self.next_change);
        }
        if let Some(drive) = drive.filter(|&drive| drive != self.drive) {
            self.drive = drive;
            self.resolve(now);
        }
    }

    fn resolve(&mut self, now: u64) {
        let bus = self.config.bus;
        let mut low = self.drive.low;
        if bus.mosi.is_some_and(|mosi| low >> mosi & 1 == 1) {
            low |= 1 << bus.dio;
        }
        for (chip, fitted) in self.chips.iter_mut().zip(&self.config.chips) {
            if let Some((_, pulling)) = chip.next.take_if(|(at, _)| *at <= now) {
                chip.pulling = pulling;
            }
            low |= u32::from(chip.pulling) << fitted.dout.unwrap_or(bus.dio);
        }

        let released = (self.drive.high | self.pulled_up) & !low;
        let mut levels = released;
        self.next_change = u64::MAX;
        for line in (0..32).filter(|line| (self.slow & released) >> line & 1 == 1) {
            if self.released >> line & 1 == 0 {
                self.released_at[line] = now;
            }
            let high_at = self.released_at[line] + self.rise() * TENTHS_OF_RISE / 10;
            if now < high_at && self.levels >> line & 1 == 0 {
                levels &= !(1 << line);
                self.next_change = self.next_change.min(high_at);
            }
        }
        self.released = released;

        let changed = levels ^ std::mem::replace(&mut self.levels, levels);
        if changed != 0 {
            self.history.push((now, levels));
            self.clock_chips(now, changed);
            if let Some(switches) = self.config.switches {
                self.clock_switches(now, changed, switches);
            }
        }
        let outputs = self.chips.iter().filter_map(|chip| Some(chip.next?.0));
        self.next_change = outputs.fold(self.next_change, u64::min);
    }

    fn rise(&self) -> u64 {
        self.config.bus.dio_rise.as_nanos() as u64
    }

    fn clock_chips(&mut self, now: u64, changed: u32) {
        let (bus, levels) = (self.config.bus, self.levels);
        let risen = now >= self.released_at[usize::from(bus.dio)] + self.rise();
        for (chip, &Fitted { stb, .. }) in self.chips.iter_mut().zip(&self.config.chips) {
            if bit(changed, stb) {
                chip.strobe(now);
            }
            match (
                bit(changed, bus.clk) && !bit(levels, stb),
                bit(levels, bus.clk),
            ) {
                (true, true) => chip.clock_rises(now, bit(levels, bus.dio) && risen),
                (true, false) => chip.clock_falls(now),
                (false, _) => {}
            }
        }
    }

    fn clock_switches(&mut self, now: u64, changed: u32, pins: Switches) {
        let rose = changed & self.levels;
        if bit(rose, pins.clock) {
            self.shifted.insert(0, bit(self.levels, pins.data));
            self.shifted.pop();
        }
        if bit(rose, pins.latch) {
            self.latched.clone_from(&self.shifted);
        }
        if bit(rose, pins.latch) || bit(changed, pins.enable) {
            let enabled = !bit(self.levels, pins.enable);
            let mut outputs = self.latched.iter();
            for (chip, fitted) in self.chips.iter_mut().zip(&self.config.chips) {
                let switches = fitted.keys.iter().zip(&mut outputs);
                let closed = switches.filter(|&(_, &closed)| closed && enabled);
                chip.press(now, closed.map(|(&key, _)| key));
            }
        }
    }
}

fn bit(levels: u32, gpio: u8) -> bool {
    levels >> gpio & 1 == 1
}
