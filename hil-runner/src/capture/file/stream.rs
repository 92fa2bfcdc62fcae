//! An open capture: its channels and resolution, and then its samples.

use super::channels::Candidates;
use super::lines::Lines;
use super::reader::{Change, Changes, Rounding, Timebase};
use super::{Choice, Error, Input, Resolution, Result, Role, Sampling, format};
use crate::bus::{Sample, Time};

/// The changes that channels and resolution are worked out from: 3 MiB of them.
const LOOK_AHEAD: usize = 1 << 17;

/// What the user says about a capture.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// A name or a number for STB, CLK, DIO and DOUT. The first three are found if not given.
    pub channels: [Option<String>; 4],
    /// Overrides what the file states, or what would be inferred.
    pub sampling: Option<Sampling>,
    /// Pulses shorter than this are removed.
    pub glitch: Option<Time>,
}

/// What a capture yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The bus changed, or the data began.
    Sample(Sample),
    /// The data ended, for good or until the next sample.
    Gap,
}

/// What is known about a capture once it has been read whole.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Remarks {
    /// The lines that never changed.
    pub idle: Vec<Role>,
    /// The pulses that the glitch filter removed from each line, for lines that had any.
    pub glitches: Vec<(Role, u64)>,
    /// When the first of them began.
    pub first_glitch: Option<Time>,
}

/// A capture whose start has been read.
pub struct Capture {
    /// The format's name.
    pub format: &'static str,
    /// What `hil` noted, if it wrote the file.
    pub origin: Option<super::Origin>,
    /// STB, CLK, DIO and, if asked for, DOUT.
    pub choices: Vec<Choice>,
    /// The quoted names of other channels that behave like a strobe on the same clock.
    pub other_strobes: Vec<String>,
    /// The resolution, or why it cannot be told. Decoding can do without it.
    pub resolution: Result<Resolution>,
    glitch: Option<Time>,
    start: Vec<Change>,
    rounding: Rounding,
    rest: Changes,
}

impl Capture {
    /// Recognises the format, and finds the channels and the resolution.
    pub fn open(inputs: Vec<Input>, request: &Request) -> Result<Self> {
        let rate = match request.sampling {
            Some(Sampling::Rate(rate)) => Some(rate),
            _ => None,
        };
        let file = format::open(inputs, rate)?;
        let candidates = Candidates::new(&file.channels, &request.channels)?;
        // Edges on any channel show the grid of samples.
        let watched =
            candidates.watched(request.sampling.is_none() && file.timebase == Timebase::Unstated);

        let mut rest = Changes::start(file.body, watched.clone());
        let mut start = Vec::new();
        while start.len() < LOOK_AHEAD
            && let Some(batch) = rest.next_batch()?
        {
            start.extend(batch);
        }
        if start
            .iter()
            .all(|change| change.unknown.trailing_ones() as usize >= watched.len())
        {
            return Err(Error::new(
                "it has a header, but no samples; record it again",
            ));
        }
        let (choices, other_strobes) = candidates.choose(&watched, &start)?;
        let resolution = Resolution::find(request.sampling, file.timebase, rest.rounding, &start);
        Ok(Self {
            format: file.format,
            origin: file.origin,
            choices,
            other_strobes,
            resolution,
            glitch: request.glitch,
            start,
            rounding: rest.rounding,
            rest,
        })
    }

    fn lines(&self) -> Lines {
        let snap = self
            .resolution
            .as_ref()
            .ok()
            .and_then(|resolution| resolution.snap.clone());
        Lines::new(&self.choices, snap, self.glitch)
    }

    /// The first samples, up to `count` of them. [`Capture::read`] still yields them.
    pub fn preview(&self, count: usize) -> Vec<Sample> {
        let (mut lines, mut samples) = (self.lines(), Vec::new());
        for change in &self.start {
            lines.push(change, &mut |event| {
                if let Event::Sample(sample) = event {
                    samples.push(sample);
                }
            });
            if samples.len() >= count {
                break;
            }
        }
        samples
    }

    /// Yields the whole capture, which ends with a [`Event::Gap`]. After an error, nothing that was
    /// yielded may be relied on.
    pub fn read(&mut self, mut emit: impl FnMut(Event)) -> Result<Remarks> {
        let mut lines = self.lines();
        let mut batch = Some(std::mem::take(&mut self.start));
        while let Some(changes) = batch {
            for change in &changes {
                lines.push(change, &mut emit);
            }
            batch = self.rest.next_batch()?;
        }
        lines.end(&mut emit);
        if let Ok(resolution) = &self.resolution {
            resolution.check_still_holds(self.rounding, self.rest.rounding)?;
        }

        let roles = || self.choices.iter().map(|choice| choice.role);
        let removed = lines
            .filter
            .as_ref()
            .map_or([0; 4], |filter| filter.removed);
        Ok(Remarks {
            idle: roles()
                .filter(|&role| lines.moved >> role as u8 & 1 == 0)
                .collect(),
            glitches: roles()
                .zip(removed)
                .filter(|&(_, count)| count > 0)
                .collect(),
            first_glitch: lines.filter.and_then(|filter| filter.first),
        })
    }
}
