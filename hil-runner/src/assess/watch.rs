//! Follows a bus without end, and knows at any time what the panel shows and how the rules stand.

use super::follower::{Follower, Moment};
use super::{Assessment, Assessor, Keep};
use crate::bus::{
    Frame, Group, Key, Lights, Model, Options, Panel, Picture, Time, Timing, Verdict,
};
use crate::error::Error;
use crate::formats::Event;

/// A transaction that comes again within this time is counted, and not listed again.
pub(crate) const REPEATS_WITHIN: Time = Time::from_us(1_000_000);

const MOST_LISTED: usize = 64;

/// Twice the longest legal frame, and more than a line has room for.
const MOST_BYTES_LISTED: usize = 34;

pub(crate) struct Watch {
    assessor: Assessor,
    in_gap: bool,
    view: View,
}

/// All that a screen shows.
#[derive(Clone, Debug)]
pub(crate) struct View {
    pub panel: Panel,
    /// The time of the present recording.
    pub now: Time,
    pub picture: Lights,
    /// As the host last read them.
    pub down: Vec<Key>,
    /// In the order in which they first came.
    pub transactions: Vec<Listed>,
    pub timing: Vec<Timing>,
    pub untimed: bool,
    pub findings: Vec<Group>,
    pub frames: u64,
    /// How often traffic went unseen, since the bus outran the sniffer or the sniffer was away.
    pub gaps: u64,
}

/// The latest of a run of equal transactions, and the chip after it.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub frame: Frame,
    pub model: Model,
    pub count: u64,
}

/// What a whole watch has proved.
pub(crate) struct Ending {
    pub assessment: Assessment,
    pub picture: Picture,
    pub gaps: u64,
}

impl Watch {
    pub fn new(panel: Panel, options: Options) -> Self {
        let follower = Follower::new(&panel);
        let picture = follower.picture();
        Self {
            // It keeps no timeline, which would grow without end.
            assessor: Assessor {
                follower: Some(follower),
                news: Some(Vec::new()),
                ..Assessor::new(panel.chip(), options, Keep::default())
            },
            in_gap: false,
            view: View {
                panel,
                now: Time::ZERO,
                picture,
                down: Vec::new(),
                transactions: Vec::new(),
                timing: Vec::new(),
                untimed: false,
                findings: Vec::new(),
                frames: 0,
                gaps: 0,
            },
        }
    }

    /// Returns the frame that this event ends, if any.
    #[inline]
    pub fn push(&mut self, event: Event) -> Option<&Frame> {
        let was_in_gap = std::mem::replace(&mut self.in_gap, event == Event::Gap);
        self.view.gaps += u64::from(self.in_gap && !was_in_gap);
        self.assessor.push(event).filter(|_| !self.in_gap)?;
        let (frame, model) = self.assessor.judge.latest();
        self.view.list(frame, model);
        Some(frame)
    }

    /// The earliest time at which a picture that is not yet known may turn out to have appeared.
    pub fn changing_since(&self) -> Option<Time> {
        self.assessor.changing_since()
    }

    /// The recording has ended, so nothing is known of the panel. The next one starts from time zero.
    pub fn lose_sight(&mut self) {
        self.push(Event::Gap);
        let panel = &self.view.panel;
        self.assessor
            .with_follower(|follower| follower.lose_sight(panel));
        self.view.transactions.clear();
    }

    /// Every sample up to this time has been pushed.
    pub fn advance(&mut self, now: Time) {
        self.view.now = now;
        self.assessor.reach(now);
    }

    pub fn take_news(&mut self) -> Vec<(Time, Moment)> {
        self.assessor.take_news()
    }

    pub fn view(&mut self) -> &View {
        self.view.untimed = self.assessor.options.untimed;
        (self.view.timing, self.view.findings) = self.assessor.judge.so_far();
        if let Some(follower) = &self.assessor.follower {
            self.view.picture = follower.picture();
            self.view.down = follower.down().collect();
        }
        &self.view
    }

    pub fn finish(mut self) -> Result<Ending, Error> {
        self.assessor.push(Event::Gap);
        self.assessor.with_follower(Follower::finish);
        let view = self.view();
        Ok(Ending {
            picture: view.panel.read(view.picture),
            gaps: view.gaps,
            assessment: self.assessor.finish(&[])?,
        })
    }
}

impl View {
    fn list(&mut self, frame: &Frame, model: &Model) {
        self.frames += 1;
        let bytes = &frame.bytes[..frame.bytes.len().min(MOST_BYTES_LISTED)];
        let listed = &mut self.transactions;
        let repeats = |own: &&mut Listed| {
            (own.frame.clocks, own.frame.cut) == (frame.clocks, frame.cut)
                && own.frame.bytes == bytes
                && frame.start - own.frame.start < REPEATS_WITHIN
        };
        if let Some(own) = listed.iter_mut().rfind(repeats) {
            (own.frame.start, own.count) = (frame.start, own.count + 1);
            return own.model.clone_from(model);
        }
        let stalest = (0..listed.len()).min_by_key(|&index| listed[index].frame.start);
        if let Some(index) = stalest.filter(|_| listed.len() == MOST_LISTED) {
            listed.remove(index);
        }
        listed.push(Listed {
            frame: Frame {
                bytes: bytes.to_vec(),
                ..*frame
            },
            model: model.clone(),
            count: 1,
        });
    }
}

impl Ending {
    /// What went unseen may have broken a rule, so a watch with a gap is never a pass.
    pub fn verdict(&self) -> Verdict {
        let doubt = (self.gaps > 0).then_some(Verdict::Undecided);
        self.assessment
            .verdict()
            .max(doubt.unwrap_or(Verdict::Pass))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::assess::follower::LASTING;
    use crate::bus::{Levels, Sample};

    /// An LED&KEY on an ideal bus.
    struct Bus {
        watch: Watch,
        now: Time,
    }

    impl Bus {
        fn showing_1() -> Self {
            let panel = Panel::board("led-and-key").unwrap();
            let mut bus = Self {
                watch: Watch::new(panel, Options::default()),
                now: Time::ZERO,
            };
            bus.set(true, true, true);
            bus.refresh(0x06);
            assert_eq!(bus.after_ms(20), ["1"]);
            bus
        }

        fn set(&mut self, stb: bool, clk: bool, dio: bool) {
            let (at, levels) = (self.now, Levels { stb, clk, dio });
            self.watch.push(Event::Sample(Sample { at, levels }));
            self.now += Time::from_us(2);
        }

        fn send(&mut self, bytes: &[u8]) {
            self.set(false, true, true);
            for bit in 0..8 * bytes.len() {
                let dio = bytes[bit / 8] >> (bit % 8) & 1 == 1;
                self.set(false, false, dio);
                self.set(false, true, dio);
            }
            self.set(true, true, true);
        }

        fn refresh(&mut self, first_digit: u8) {
            self.send(&[0x40]);
            self.send(&[&[0xC0, first_digit][..], &[0; 15]].concat());
            self.send(&[0x8F]);
        }

        fn gap(&mut self) {
            self.watch.push(Event::Gap);
            self.set(true, true, true);
        }

        /// Each picture's text, and each press's name.
        fn after_ms(&mut self, ms: i64) -> Vec<String> {
            self.now += Time::from_us(1000 * ms);
            self.watch.advance(self.now);
            let panel = self.watch.view.panel.clone();
            let words = |(_, moment)| match moment {
                Moment::Picture(lights) => panel.read(lights).text.trim().to_owned(),
                Moment::Press(key) | Moment::Held(key) => panel.name_of(key).unwrap().to_owned(),
                other => panic!("{other:?}"),
            };
            self.watch.take_news().into_iter().map(words).collect()
        }
    }

    const NOTHING: [&str; 0] = [];

    #[test]
    fn a_state_is_a_picture_once_it_has_lasted_10_ms_even_on_a_silent_bus() {
        let mut bus = Bus::showing_1();
        bus.send(&[0xC0, 0x5B]);
        assert_eq!(bus.after_ms(9), NOTHING);
        bus.send(&[0xC0, 0x4F]);
        assert_eq!(bus.after_ms(9), NOTHING);
        assert_eq!(bus.after_ms(1), ["3"]);
        bus.refresh(0x4F);
        assert_eq!(bus.after_ms(20), NOTHING);
    }

    #[test]
    fn pictures_that_come_in_one_batch_are_all_told() {
        let mut bus = Bus::showing_1();
        for shape in [0x5B, 0x4F, 0x66] {
            bus.send(&[0xC0, shape]);
            bus.now += LASTING;
        }
        assert_eq!(bus.after_ms(0), ["2", "3", "4"]);
    }

    #[test]
    fn a_host_that_repeats_itself_is_followed_through_gaps_without_flicker() {
        let mut bus = Bus::showing_1();
        let mut news = Vec::new();
        for shape in [0x06, 0x06, 0x06, 0x5B, 0x5B, 0x5B] {
            bus.gap();
            bus.send(&[0x8F]);
            bus.refresh(shape);
            news.extend(bus.after_ms(6));
        }
        assert_eq!(news, ["2"]);
        let ending = bus.watch.finish().unwrap();
        assert_eq!(ending.assessment.verdict(), Verdict::Pass);
        assert_eq!((ending.gaps, ending.verdict()), (6, Verdict::Undecided));
    }

    #[test]
    fn what_is_not_sent_again_after_a_gap_becomes_unknown() {
        let mut bus = Bus::showing_1();
        bus.gap();
        bus.send(&[0xC0, 0x06]);
        assert_eq!(bus.after_ms(999), NOTHING);
        assert_eq!(bus.after_ms(20), ["1???????"]);
    }

    #[test]
    fn a_key_is_pressed_once_through_gaps_short_reads_and_reads_that_nothing_answers() {
        let mut bus = Bus::showing_1();
        let held = [0x42, 0, 0x01, 0, 0];
        bus.send(&held);
        for between in [&[0x42, 0][..], &[0x42, 0xFF, 0xFF, 0xFF, 0xFF]] {
            bus.send(between);
            bus.gap();
            bus.send(&held);
        }
        assert_eq!(bus.after_ms(0), ["s2"]);
        bus.send(&[0x42, 0x01, 0, 0, 0]);
        bus.send(&held);
        assert_eq!(bus.after_ms(0), ["s1", "s2"]);
    }

    #[test]
    fn the_list_counts_repeats_and_keeps_the_latest() {
        let mut bus = Bus::showing_1();
        for byte in 0..=255 {
            bus.send(&[0x42, 0, 0, 0, 0]);
            bus.send(&[0xC0, byte]);
        }
        let listed = &bus.watch.view().transactions;
        assert_eq!(listed.len(), MOST_LISTED);
        assert_eq!((listed[0].frame.bytes[0], listed[0].count), (0x42, 256));
        assert_eq!(listed[MOST_LISTED - 1].frame.bytes, [0xC0, 255]);
    }
}
