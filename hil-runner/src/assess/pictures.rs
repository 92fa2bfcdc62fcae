//! Puts the parts of a panel together into pictures.
//!
//! Each part settles by itself, and tells of a change only some time after it. The changes of one
//! update then make one picture, which appears when the panel comes to rest.

use super::settling::{Kind, LASTING, LONGEST_REDRAW, Part, Seen};
use crate::bus::{Led, Lights, Panel, Time};

pub(super) struct Pictures {
    parts: Vec<Part>,
    /// When any LED last changed, until the panel has stood still since.
    changed_at: Option<Time>,
    /// The earliest time of which some part has not yet told.
    undecided_since: Option<Time>,
    /// What the parts have told of that time or later. `None` marks where the panel came to rest.
    told: Vec<(Time, Option<(usize, Seen)>)>,
    /// All that they have told of earlier times.
    seen: Lights,
    /// When that last changed, unless it is a picture already, and the parts that have changed.
    update: Option<Time>,
    updated: Vec<usize>,
    /// The pictures, with when they appeared, for the owner to take.
    pub new: Vec<(Time, Lights)>,
}

impl Pictures {
    pub fn new(panel: &Panel, unknown: Lights) -> Self {
        let digits = panel.digits.iter().map(|digit| Led::bits(&digit.strokes));
        let others = digits
            .clone()
            .fold(panel.leds(), |leds, digit| leds & !digit);
        let leds = Led::each_of(others).map(|led| Kind::Led(led.bit()));
        let kinds = digits.map(Kind::Digit).chain(leds);
        let kinds = kinds.chain([Kind::Switch, Kind::Brightness]);
        Self {
            parts: kinds.map(|kind| Part::new(kind, unknown)).collect(),
            changed_at: None,
            undecided_since: None,
            told: Vec::new(),
            seen: unknown,
            update: None,
            updated: Vec::new(),
            new: Vec::new(),
        }
    }

    /// The earliest time at which a picture that is not yet known may turn out to have appeared.
    pub fn changing_since(&self) -> Option<Time> {
        self.update.or(self.undecided_since)
    }

    /// The LEDs are in this state from now on. [`reach`](Self::reach) must have come first.
    pub fn change(&mut self, now: Time, lights: Lights) {
        self.changed_at = Some(now);
        self.ask_parts(now, |part| part.change(now, lights));
    }

    /// Nothing else has changed before this time.
    pub fn reach(&mut self, now: Time) {
        let rest = self.changed_at.take_if(|at| now - *at >= LASTING);
        self.told.extend(rest.map(|at| (at, None)));
        if rest.is_some() || self.changing_since().is_some() {
            let is_still = self.changed_at.is_none();
            self.ask_parts(now, |part| part.settle(now, is_still));
        }
    }

    /// The LEDs are in this state at once, with nothing to settle.
    pub fn start_again(&mut self, lights: Lights) {
        self.put_together(Time::from_ps(i64::MAX));
        self.end_update();
        for part in &mut self.parts {
            *part = Part::new(part.kind, lights);
        }
        (self.seen, self.changed_at, self.undecided_since) = (lights, None, None);
    }

    /// What is seen of the last state of a recording, which has no time to settle.
    pub fn last(&mut self, mut lights: Lights) -> Lights {
        self.put_together(Time::from_ps(i64::MAX));
        for part in self.parts.iter().filter(|part| part.is_flickering) {
            part.kind.set(&mut lights, None);
        }
        lights
    }

    fn ask_parts(&mut self, now: Time, mut ask: impl FnMut(&mut Part) -> Option<(Time, Seen)>) {
        for (index, part) in self.parts.iter_mut().enumerate() {
            if let Some((at, seen)) = ask(part) {
                self.told.push((at, Some((index, seen))));
            }
        }
        self.undecided_since = self.parts.iter().filter_map(Part::undecided_since).min();
        self.put_together(self.undecided_since.unwrap_or(now + Time::from_ps(1)));
        self.end_update_before(self.undecided_since.unwrap_or(now));
    }

    fn put_together(&mut self, before: Time) {
        if self.told.is_empty() {
            return;
        }
        self.told
            .sort_by_key(|(at, change)| (*at, change.is_none()));
        let count = self.told.partition_point(|(at, _)| *at < before);
        let told = Vec::from_iter(self.told.drain(..count));
        for at_once in told.chunk_by(|a, b| a.0 == b.0) {
            let at = at_once[0].0;
            let changes = at_once.iter().filter_map(|(_, change)| *change);
            self.end_update_before(at);
            // A value that has lasted must be in some picture, however busy the other parts are.
            if changes
                .clone()
                .any(|(index, _)| self.updated.contains(&index))
            {
                self.end_update();
            }
            for (index, seen) in changes {
                self.parts[index].kind.set(&mut self.seen, seen);
                self.updated.push(index);
                self.update = Some(at);
            }
            if at_once.iter().any(|(_, change)| change.is_none()) {
                self.update = self.update.and(Some(at));
                self.end_update();
            }
        }
    }

    /// A panel that never comes to rest has pictures all the same.
    fn end_update_before(&mut self, time: Time) {
        if self.update.is_some_and(|at| time - at >= LONGEST_REDRAW) {
            self.end_update();
        }
    }

    fn end_update(&mut self) {
        self.new
            .extend(self.update.take().map(|at| (at, self.seen)));
        self.updated.clear();
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::bus::{Model, font};

    /// Plays states of an LED&KEY, each a text of two digits, a `*` if LED1 is lit, and its
    /// microseconds. Gives each picture with its millisecond.
    fn pictures(phases: &[(usize, &[(&str, i64)])]) -> String {
        let panel = Panel::board("led-and-key").unwrap();
        let unknown = Lights::of(&Model::new(panel.chip()), panel.leds());
        let mut pictures = Pictures::new(&panel, unknown);
        let mut now = Time::ZERO;
        let mut before = None;
        for &(times, states) in phases {
            for &(text, micros) in states.iter().cycle().take(times * states.len()) {
                let shape = |digit| {
                    font::shapes(text.as_bytes()[digit] as char, 7)
                        .next()
                        .unwrap()
                };
                let led = u128::from(text.ends_with('*')) << 8;
                let lights = Lights {
                    on: Some(true),
                    lit: u128::from(shape(0)) | u128::from(shape(1)) << 16 | led,
                    unknown: 0,
                    ..unknown
                };
                if before.replace(lights) != Some(lights) {
                    pictures.change(now, lights);
                }
                now += Time::from_us(micros);
                pictures.reach(now);
            }
        }
        pictures.new.dedup_by_key(|(_, lights)| *lights);
        let told = pictures.new.iter().map(|&(at, lights)| {
            let picture = panel.read(lights);
            let led = if picture.icons.is_empty() { "" } else { "*" };
            format!("{}{led}@{}", &picture.text[..2], at.as_ps() / 1_000_000_000)
        });
        Vec::from_iter(told).join(", ")
    }

    const STEADY: (usize, &[(&str, i64)]) = (1, &[("12", 100_000)]);

    #[rstest]
    #[case::digit_by_digit(&[("19", 1000), ("29", 1000), ("20", 20_000)], 1, "20@102")]
    #[case::one_glitch(&[("88", 9000), ("12", 100_000)], 3, "")]
    #[case::cleared_now_and_then(&[("  ", 3000), ("12", 17_000)], 20, "")]
    #[case::cleared_without_pause(&[("  ", 300), ("1 ", 100), ("13", 300)], 200, "13@100")]
    #[case::cleared_stroke_by_stroke(&[("  ", 300), ("1-", 100), ("18", 300)], 200, "18@100")]
    #[case::redrawn_slowly(&[("  ", 8000), ("3 ", 8000), ("34", 50_000)], 3, "34@116")]
    #[case::a_blink(&[("  ", 10_000), ("12", 10_000)], 1, "  @100, 12@110")]
    #[case::two_tasks_fight(&[("18", 5000), ("17", 5000)], 20, "1~@100")]
    #[case::a_task_cuts_in(&[("17", 5000), ("12", 15_000)], 20, "1~@145")]
    #[case::a_dimmed_led(&[("12*", 3000), ("12", 3000)], 30, "12*@100")]
    #[case::a_faint_led(&[("12*", 3000), ("12", 17_000)], 30, "12*@143")]
    #[case::digits_beside_a_dimmed_led(&[("13*", 3000), ("13", 3000)], 30, "13*@100")]
    fn each_part_settles_by_itself(
        #[case] states: &[(&str, i64)],
        #[case] times: usize,
        #[case] later: &str,
    ) {
        let told = pictures(&[STEADY, (times, states)]);
        assert_eq!(
            told.trim_start_matches("12@0").trim_start_matches(", "),
            later
        );
    }

    #[test]
    fn a_digit_is_read_again_from_when_it_stops_flickering() {
        let fight = (10, &[("18", 5000), ("17", 5000)][..]);
        assert_eq!(pictures(&[STEADY, fight, STEADY]), "12@0, 1~@100, 12@200");
    }

    #[test]
    fn digits_that_take_turns_to_change_hide_no_value() {
        let turns = [
            ("22", 7000),
            ("23", 7000),
            ("33", 7000),
            ("34", 7000),
            ("44", 50_000),
        ];
        assert_eq!(
            pictures(&[STEADY, (1, &turns)]),
            "12@0, 23@107, 34@121, 44@128"
        );
    }
}
