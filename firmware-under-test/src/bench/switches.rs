//! Presses keys: one analog switch for each, behind a chain of 74HCT595 shift registers.
//!
//! The chain's output enable has a pull-up, so every switch is open while the target is in reset.

use embedded_hal::delay::DelayNs;
use led162x::keys::Key;

use super::{Bench, arguments::number, skip};
use crate::board::{PushPull, sleep_ms};

/// A scan takes up to 9.5 ms, and a change can need two of them to show.
const SETTLE_MS: u16 = 25;

/// Slow enough for a long chain on jumper wires.
const PHASE_NS: u32 = 250;

struct Unwired(Key);

impl defmt::Format for Unwired {
    fn format(&self, f: defmt::Formatter) {
        let (k, ks) = (self.0.k.number(), self.0.ks.number());
        defmt::write!(f, "K{}/KS{} has no switch in the rig file", k, ks);
    }
}

impl Bench {
    /// Skips the scenario unless each of these keys has a switch.
    pub fn require(&self, keys: impl IntoIterator<Item = Key>) {
        if let Some(key) = keys.into_iter().find(|&key| self.output(key).is_none()) {
            skip(Unwired(key));
        }
    }

    /// Holds down these keys and no others, and waits until the chip has seen it.
    #[inline(never)]
    pub fn press(&self, keys: &[Key]) {
        self.require(keys.iter().copied());
        let mut pins = self.arguments.numbers::<u8>("switches");
        if let [Some(data), Some(clock), Some(latch), Some(enable)] = [(); 4].map(|()| pins.next())
        {
            let closed: heapless::Vec<u16, 8> =
                keys.iter().filter_map(|&key| self.output(key)).collect();
            let [data, clock, latch] = [data, clock, latch].map(|gpio| PushPull::new(gpio, false));
            let outputs: u16 = self.arguments.optional("outputs").unwrap_or(0);
            for output in (0..outputs).rev() {
                data.set(closed.contains(&output));
                self.pulse(clock);
            }
            self.pulse(latch);
            PushPull::new(enable, false);
        }
        sleep_ms(SETTLE_MS);
    }

    /// Which output of the chain closes a key. They are listed as `K/KS`, from output `first` on.
    fn output(&self, key: Key) -> Option<u16> {
        let wanted = (key.k.number(), key.ks.number());
        let place = self.arguments.list("keys").position(|entry| {
            entry.split_once('/').map(|(k, ks)| (number(k), number(ks))) == Some(wanted)
        })?;
        Some(self.arguments.optional::<u16>("first")? + place as u16)
    }

    fn pulse(&self, pin: PushPull) {
        let mut delay = self.delay;
        for level in [true, false] {
            delay.delay_ns(PHASE_NS);
            pin.set(level);
        }
    }
}
