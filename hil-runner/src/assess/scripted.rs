//! What an [`Assessor`] does for a script, which acts on the bench while it is being judged.

use super::{Assessor, Moment};
use crate::bus::{Chip, Command, Frame, Key, Model, Reading, Time};

impl Assessor {
    /// The presses are then the script's, and not those that the host happens to read. So a
    /// snapshot does not depend on whether a poll falls into a short press.
    pub fn for_a_script(mut self, outputs: Vec<String>) -> Self {
        if let Some(timeline) = &mut self.timeline {
            timeline.legend.outputs = outputs;
        }
        self.with_follower(|follower| follower.is_scripted = true);
        self.news = Some(Vec::new());
        self
    }

    /// The earliest time at which a picture that is not yet known may turn out to have appeared.
    pub fn changing_since(&self) -> Option<Time> {
        self.follower.as_ref()?.changing_since()
    }

    /// The time of what would now be the case's violation.
    pub fn violation_at(&self) -> Option<Time> {
        self.judge.first_error_at()
    }

    pub fn press(&mut self, now: Time, key: Key) {
        self.with_follower(|follower| follower.press(now, Moment::Press(key)));
    }

    /// Notes what a step has done to the product, other than a press.
    pub fn deed(&mut self, now: Time, verb: &'static str, rest: String) {
        let Some(timeline) = &mut self.timeline else {
            return;
        };
        let deeds = &mut timeline.legend.deeds;
        let moment = Moment::Deed(deeds.len() as u32);
        deeds.push((verb, rest));
        self.with_follower(|follower| follower.press(now, moment));
    }

    pub fn output(&mut self, since: Time, number: usize, reading: Reading) {
        if let Some(timeline) = &mut self.timeline {
            timeline.write(since, Moment::Output(number as u8, reading));
        }
    }

    /// The chip falls back to its power-on state.
    pub fn brown_out(&mut self, now: Time) {
        self.judge.brown_out();
        self.darken(now);
    }

    pub fn power_cut(&mut self, now: Time) {
        self.judge.power_cut();
        self.darken(now);
    }

    fn darken(&mut self, now: Time) {
        self.brown_outs.push(now);
        let model = Model::after_brown_out(self.judge.chip());
        self.with_follower(|follower| follower.brown_out(now, &model));
    }
}

/// Gives what a script's snapshot keeps of a frame. That must not depend on when the firmware
/// polls, as it does whether a read sees a short press, and whether a change goes out alone or in a
/// refresh of everything. So reads that show a key are left out, and a write is kept byte by byte.
pub(super) fn each_part(chip: Chip, frame: &Frame, mut keep: impl FnMut(&Frame)) {
    let data = frame.data();
    let shows_a_key = |(place, byte): (usize, &u8)| byte & chip.key_mask(place) != 0;
    match frame.command() {
        Some(Command::ReadKeys)
            if data
                .iter()
                .take(chip.key_bytes())
                .enumerate()
                .any(shows_a_key) => {}
        Some(Command::Address(start))
            if !data.is_empty() && usize::from(start) + data.len() <= chip.ram_len() =>
        {
            let mut part = Frame {
                clocks: 16,
                ..frame.clone()
            };
            for (offset, &byte) in (0..).zip(data) {
                part.bytes.clear();
                part.bytes.extend([frame.bytes[0] + offset, byte]);
                keep(&part);
            }
        }
        _ => keep(frame),
    }
}
