//! Follows the frames, and tells each picture and each key press, in order of time.
//!
//! A picture is what a person would see: the steps of an update are none. Captures, scripts and watches all get their pictures here.

use super::ending::Ending;
use super::pictures::Pictures;
pub(crate) use super::settling::LASTING;
use crate::bus::{Chip, Command, Frame, Key, Lights, Model, Panel, Reading, Time};

/// A gap makes the chip's state unknown, but most hosts soon send it all again. For this long, the
/// panel is taken to be as it was unless the traffic says otherwise.
const TRUST_AFTER_A_GAP: Time = Time::from_us(1_000_000);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Moment {
    Picture(Lights),
    Press(Key),
    /// The key is down in the first read, so it was pressed before that.
    Held(Key),
    /// A script's step has done this, by its number among the timeline's deeds.
    Deed(u32),
    /// An output, by its number among the timeline's, reads so from then on.
    Output(u8, Reading),
}

pub(crate) struct Follower {
    chip: Chip,
    leds: u128,
    /// Each with its bit in a read.
    keys: Vec<(Key, u64)>,
    /// A script says when keys are pressed, and may end in the middle of an update.
    pub(super) is_scripted: bool,
    /// The bytes of the key reads so far. A short read leaves the later ones as they were.
    key_bytes: Option<[u8; 8]>,
    /// What the chip's model holds, which a gap makes unknown.
    modelled: Lights,
    trust: Trust,
    /// The present state and its start. `None` while nothing is known.
    state: Option<(Time, Lights)>,
    pictures: Pictures,
    picture: Option<Lights>,
    pub(super) now: Time,
    /// Presses that must wait to learn whether a picture came before them.
    waiting: Vec<(Time, Moment)>,
    /// What has happened, for the owner to take.
    pub(super) moments: Vec<(Time, Moment)>,
    ending: Ending,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trust {
    Needless,
    /// It begins when the gap ends.
    Awaited,
    Until(Time),
}

impl Follower {
    pub fn new(panel: &Panel) -> Self {
        let unknown = Lights::of(&Model::new(panel.chip), panel.leds());
        let with_its_bit = |key| {
            let (byte, bit) = panel.chip.key_position(key)?;
            Some((key, 1 << (8 * byte + usize::from(bit))))
        };
        Self {
            chip: panel.chip,
            keys: panel.chip.keys().filter_map(with_its_bit).collect(),
            leds: panel.leds(),
            is_scripted: false,
            key_bytes: None,
            modelled: unknown,
            pictures: Pictures::new(panel, unknown),
            trust: Trust::Needless,
            state: None,
            picture: None,
            now: Time::ZERO,
            waiting: Vec::new(),
            moments: Vec::new(),
            ending: Ending::default(),
        }
    }

    /// The latest picture, in which nothing is known before the first.
    pub fn picture(&self) -> Lights {
        self.picture.unwrap_or_else(|| self.unknown())
    }

    /// The earliest time at which a picture that is not yet known may turn out to have appeared.
    pub fn changing_since(&self) -> Option<Time> {
        self.pictures.changing_since()
    }

    /// The keys that the host last read as down.
    pub fn down(&self) -> impl Iterator<Item = Key> + use<> {
        let (chip, bytes) = (self.chip, self.key_bytes.unwrap_or_default());
        chip.keys().filter(move |&key| chip.is_pressed(key, &bytes))
    }

    pub(super) fn follow(&mut self, frame: &Frame, model: &Model) {
        self.reach(frame.end);
        match frame.command() {
            Some(Command::ReadKeys) => self.read_keys(frame.data()),
            // A mode command alone says nothing of what the panel shows.
            Some(Command::Mode(_)) if self.state.is_none() => {}
            Some(Command::Address(_) | Command::Control(_) | Command::Mode(_)) => {
                self.take_model(frame.end, model);
            }
            _ => {}
        }
    }

    /// No other frame has ended before this time.
    pub(super) fn reach(&mut self, now: Time) {
        self.now = now;
        match self.trust {
            Trust::Awaited => self.trust = Trust::Until(now + TRUST_AFTER_A_GAP),
            Trust::Until(end) if end <= now => {
                self.settle(end);
                self.trust = Trust::Needless;
                self.change(end);
            }
            _ => {}
        }
        self.settle(now);
    }

    /// Traffic has gone unseen.
    pub(super) fn gap(&mut self) {
        if self.state.is_some() {
            (self.modelled, self.trust) = (self.unknown(), Trust::Awaited);
        }
    }

    /// The recording has ended, so nothing is known of the panel. The next one starts from time zero.
    pub(super) fn lose_sight(&mut self, panel: &Panel) {
        self.show(self.now, self.unknown());
        self.release(None);
        self.pictures = Pictures::new(panel, self.unknown());
        (self.state, self.key_bytes, self.trust) = (None, None, Trust::Needless);
    }

    /// This is a picture however soon the host draws again, so that the old one cannot outlive it.
    pub(super) fn brown_out(&mut self, now: Time, model: &Model) {
        self.settle(now);
        self.take_model(now, model);
        self.pictures.start_again(self.modelled);
        self.take_pictures();
        self.show(now, self.modelled);
    }

    fn take_model(&mut self, now: Time, model: &Model) {
        self.modelled = Lights::of(model, self.leds);
        self.change(now);
    }

    pub(super) fn press(&mut self, now: Time, moment: Moment) {
        self.waiting.push((now, moment));
        self.release(self.changing_since());
    }

    /// The present state is the last. Returns what [`Ending::usual`] says of it.
    pub(super) fn finish(&mut self) -> Option<Option<Lights>> {
        let last = self.state.filter(|_| !self.is_scripted);
        let usual = last.and_then(|(since, lights)| {
            let seen = self.pictures.last(lights);
            self.take_pictures();
            let usual = self.ending.usual(self.picture, lights, self.now - since);
            self.show(since, seen);
            usual.filter(|_| seen == lights)
        });
        self.release(None);
        usual
    }

    fn unknown(&self) -> Lights {
        Lights::of(&Model::new(self.chip), self.leds)
    }

    fn change(&mut self, now: Time) {
        if let Some((since, before)) = self.state {
            let is_trusted = self.trust != Trust::Needless && self.modelled.could_be(before);
            if self.modelled == before || is_trusted {
                return;
            }
            self.ending.leave(self.picture, before, now - since);
        }
        self.state = Some((now, self.modelled));
        self.pictures.change(now, self.modelled);
        self.take_pictures();
    }

    fn settle(&mut self, now: Time) {
        self.pictures.reach(now);
        self.take_pictures();
    }

    fn take_pictures(&mut self) {
        for (since, lights) in std::mem::take(&mut self.pictures.new) {
            self.show(since, lights);
        }
        self.release(self.changing_since());
    }

    fn show(&mut self, since: Time, lights: Lights) {
        if self.picture.replace(lights) != Some(lights) {
            self.release(Some(since));
            self.ending.begin_picture();
            self.moments.push((since, Moment::Picture(lights)));
        }
    }

    /// Tells the presses from before a time, or all of them.
    fn release(&mut self, before: Option<Time>) {
        let count = self
            .waiting
            .partition_point(|&(at, _)| before.is_none_or(|time| at < time));
        self.moments.extend(self.waiting.drain(..count));
    }

    fn read_keys(&mut self, bytes: &[u8]) {
        let bytes = &bytes[..bytes.len().min(self.chip.key_bytes())];
        if !self.chip.has_answered(bytes) {
            return;
        }
        let before = self.key_bytes;
        self.key_bytes.get_or_insert_default()[..bytes.len()].copy_from_slice(bytes);
        if self.key_bytes == before || self.is_scripted {
            return;
        }
        let bits = |bytes: Option<[u8; 8]>| bytes.map_or(0, u64::from_le_bytes);
        let new = bits(self.key_bytes) & !bits(before);
        let moment = match before {
            None => Moment::Held,
            Some(_) => Moment::Press,
        };
        let pressed = self.keys.iter().filter(|(_, bit)| new & bit != 0);
        self.waiting
            .extend(pressed.map(|&(key, _)| (self.now, moment(key))));
        self.release(self.changing_since());
    }
}
