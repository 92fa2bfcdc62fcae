//! Which samples of a capture go in the page: all of them, or else the start, the end and the
//! surroundings of every mark, which is a finding or a change from the snapshot. A script's test
//! has less of the start, and more around its [`Focus`].

use std::io;
use std::ops::Range;

use crate::assess::tape::Recorded;
use crate::bus::Time;
use crate::formats::Event;

/// The start is kept up to whichever of these comes first.
const START_SAMPLES: u64 = 2_000_000;
const START_FRAMES: u64 = 100_000;

/// The samples that the later marks share.
const SHARED_SAMPLES: u64 = 2_000_000;

/// The most samples kept on each side of a mark. The longest legal frame has about 410.
const REACH: u64 = 1_000;

/// A test is kept whole up to this size. The shares below add up to less, so that a page opens quickly.
const WHOLE_TEST: u64 = 1_000_000;
const TEST_START: u64 = 50_000;
const TEST_SHARED: u64 = 200_000;
const AROUND_FOCUS: (u64, u64) = (250_000, 25_000);

/// So many landmarks, the nearest to the focus, have these samples before and after them.
const LANDMARKS: usize = 300;
const AROUND_LANDMARK: (u64, u64) = (600, 200);

/// Where the reader of a script's test will look.
pub(super) struct Focus {
    pub at: Time,
    /// The times of its pictures and inputs.
    pub landmarks: Vec<Time>,
}

/// Ranges of samples, counted from 0, with the latest start first. They may overlap.
pub(super) struct Excerpt(Vec<Range<u64>>);

/// Finds the first sample at or after each of some times.
struct Places {
    /// The latest first.
    times: Vec<Time>,
    found: Vec<u64>,
}

impl Places {
    fn new(mut times: Vec<Time>) -> Self {
        times.sort_unstable_by(|a, b| b.cmp(a));
        Self {
            times,
            found: Vec::new(),
        }
    }

    fn pass(&mut self, sample: u64, at: Time) {
        while self.times.pop_if(|time| *time <= at).is_some() {
            self.found.push(sample);
        }
    }
}

impl Excerpt {
    pub fn choose(capture: &Recorded, marks: Vec<Time>, focus: Option<&Focus>) -> io::Result<Self> {
        let mut marks = Places::new(marks);
        let mut landmarks = Places::new(focus.map_or(Vec::new(), |it| it.landmarks.clone()));
        let (mut samples, mut frames, mut stb, mut start, mut centre) = (0, 0, true, 0, 0);
        capture.play(|event| {
            let Event::Sample(sample) = event else {
                stb = true;
                return;
            };
            frames += u64::from(stb && !sample.levels.stb);
            stb = sample.levels.stb;
            marks.pass(samples, sample.at);
            landmarks.pass(samples, sample.at);
            samples += 1;
            if samples <= START_SAMPLES && frames <= START_FRAMES {
                start = samples;
            }
            if focus.is_some_and(|focus| sample.at <= focus.at) {
                centre = samples;
            }
        })?;

        let around = |place: u64, (before, after)| place.saturating_sub(before)..place + after;
        let (mut ranges, mut shared) = (Vec::new(), SHARED_SAMPLES);
        if focus.is_some() && samples > start.min(WHOLE_TEST) {
            (start, shared) = (TEST_START, TEST_SHARED);
            let near = around(centre, AROUND_FOCUS);
            let mut far = landmarks.found;
            far.retain(|place| *place >= start && !near.contains(place));
            far.sort_by_key(|place| place.abs_diff(centre));
            far.truncate(LANDMARKS);
            ranges.extend(far.into_iter().map(|place| around(place, AROUND_LANDMARK)));
            ranges.push(near);
        }
        let mut marks = marks.found;
        marks.push(samples);
        marks.retain(|&place| place + REACH >= start);
        let reach = REACH.min(shared / 2 / marks.len() as u64);
        ranges.extend(marks.into_iter().map(|place| around(place, (reach, reach))));
        ranges.push(0..start);
        ranges.sort_unstable_by_key(|range| std::cmp::Reverse(range.start));
        Ok(Self(ranges))
    }

    /// The samples must be asked about in order.
    pub fn keeps(&mut self, sample: u64) -> bool {
        while self.0.pop_if(|range| range.end <= sample).is_some() {}
        self.0.last().is_some_and(|range| range.start <= sample)
    }
}
