//! Turns keystrokes into keys that go down and up. A terminal tells of no release.

use std::collections::VecDeque;

use crate::bus::{Key, Time};

/// A tapped key is down for this long, and then up for as long, as in a script's `press`.
const TAP: Time = Time::from_us(100_000);

/// A keyboard repeats faster than that, and the panel must not go on for long after it has stopped.
const MOST_WAITING: usize = 8;

#[derive(Default)]
pub(crate) struct Keyboard {
    pub held: Vec<Key>,
    waiting: VecDeque<Key>,
    /// The latest tap, and when it began.
    tapped: Option<(Key, Time)>,
}

impl Keyboard {
    pub fn tap(&mut self, key: Key) {
        if self.held.contains(&key) {
            self.held.retain(|&own| own != key);
        } else if self.waiting.len() < MOST_WAITING {
            self.waiting.push_back(key);
        }
    }

    pub fn hold(&mut self, key: Key) {
        self.held.extend((!self.held.contains(&key)).then_some(key));
    }

    /// Whether every tap has been begun.
    pub fn is_idle(&self) -> bool {
        self.waiting.is_empty()
    }

    /// The keys that are down from this time of the bench on.
    pub fn down(&mut self, now: Time) -> Vec<Key> {
        if self.tapped.is_none_or(|(_, at)| now - at >= TAP + TAP) {
            self.tapped = self.waiting.pop_front().map(|key| (key, now));
        }
        let is_down = |(key, at): &(Key, Time)| now - *at < TAP && !self.held.contains(key);
        let tapped = self.tapped.filter(is_down);
        let held = self.held.iter().copied();
        held.chain(tapped.map(|(key, _)| key)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bus::Chip;

    /// How many keys are down, every 50 ms.
    fn counts(keyboard: &mut Keyboard, steps: i64) -> String {
        let down = (0..steps).map(|step| keyboard.down(Time::from_us(50_000 * step)));
        down.map(|keys| keys.len().to_string()).collect()
    }

    #[test]
    fn quick_taps_stay_apart_and_a_held_key_stays_down_until_it_is_tapped() {
        let keys = Vec::from_iter(Chip::TM1638.keys());
        let mut keyboard = Keyboard::default();
        keyboard.hold(keys[0]);
        keyboard.hold(keys[0]);
        keyboard.tap(keys[1]);
        keyboard.tap(keys[1]);
        assert_eq!(counts(&mut keyboard, 10), "2211221111");
        keyboard.tap(keys[0]);
        assert_eq!(counts(&mut keyboard, 2), "00");
    }

    #[test]
    fn a_keyboards_repeats_do_not_pile_up() {
        let (mut keyboard, key) = (Keyboard::default(), Chip::TM1638.keys().next().unwrap());
        (0..100).for_each(|_| keyboard.tap(key));
        assert_eq!(counts(&mut keyboard, 40), "1100".repeat(8) + "00000000");
    }
}
