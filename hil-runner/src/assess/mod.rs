//! Edges in, one [`Assessment`] out. Every command reaches its verdict here, and reports only show it.

pub(crate) mod case;
mod darkness;
mod ending;
mod excerpts;
pub(crate) mod fit;
pub(crate) mod folded;
pub(crate) mod follower;
mod hints;
pub(crate) mod history;
pub(crate) mod learn;
mod levels;
pub(crate) mod map;
pub(crate) mod meter;
mod noise;
mod outcome;
mod pictures;
pub(crate) mod run;
pub(crate) mod scenes;
mod scripted;
mod settling;
pub(crate) mod snapshot;
mod snapshot_file;
pub(crate) mod tape;
pub(crate) mod timeline;
pub(crate) mod timing_snapshot;
pub(crate) mod transaction;
pub(crate) mod usage;
pub(crate) mod watch;
pub(crate) mod wave;
mod wiring;

use std::collections::HashSet;

use crate::bus::{Chip, Frame, Judge, Judgement, Options, Panel, Rule, Severity, Time, Verdict};
use crate::error::Error;
use crate::formats::{Event, Line, Remarks, Voltages, Volts};
use darkness::Darkness;
use excerpts::Excerpts;
use follower::{Follower, Moment};
pub(crate) use hints::Hints;
use levels::LevelRules;
pub(crate) use outcome::Outcome;
use snapshot::{Comparison, SnapshotFile, State, Subject};
use tape::{Recorded, Tape};
use timeline::{Timeline, TimelineWriter};
use usage::Usage;

/// A snapshot is for people to review, and has to fit in memory for its diff.
const MAX_SNAPSHOT_FRAMES: usize = 100_000;

/// What an assessment holds beyond its conclusions.
#[derive(Clone, Default)]
pub(crate) struct Keep {
    /// The timeline of this panel.
    pub panel: Option<Panel>,
    /// The snapshot is folded, so it needs the timeline, and each distinct frame only once.
    pub folded: bool,
    /// A snapshot needs them.
    pub frames: bool,
    /// A page draws it.
    pub tape: bool,
}

/// Takes the events of a capture one at a time, in flat memory.
pub(crate) struct Assessor {
    options: Options,
    judge: Judge,
    excerpts: Excerpts,
    darkness: Darkness,
    usage: Usage,
    levels: LevelRules,
    frames: Option<Vec<Frame>>,
    /// The bytes of the frames kept so far, if repeats are left out.
    distinct: Option<HashSet<(Vec<u8>, u64)>>,
    tape: Option<Tape>,
    follower: Option<Follower>,
    timeline: Option<TimelineWriter>,
    /// The moments that a script or a watch has not taken yet.
    news: Option<Vec<(Time, Moment)>>,
    brown_outs: Vec<Time>,
}

/// All that is concluded from one capture.
#[derive(Debug)]
pub(crate) struct Assessment {
    pub options: Options,
    pub judgement: Judgement,
    pub hints: Hints,
    pub usage: Usage,
    pub snapshots: Vec<Comparison>,
    /// These are there as far as [`Keep`] asked.
    pub frames: Vec<Frame>,
    pub tape: Option<Recorded>,
    pub timeline: Option<Timeline>,
    pub folded: bool,
    /// When a script had the chip fall back to its power-on state, which no wire shows.
    pub brown_outs: Vec<Time>,
}

impl Assessor {
    pub fn new(chip: Chip, options: Options, keep: Keep) -> Self {
        Self {
            judge: Judge::new(chip, &options),
            options,
            excerpts: Excerpts::new(),
            darkness: Darkness::default(),
            usage: Usage::default(),
            levels: LevelRules::default(),
            frames: keep.frames.then(Vec::new),
            distinct: keep.folded.then(HashSet::new),
            follower: keep.panel.as_ref().map(Follower::new),
            timeline: keep.panel.map(TimelineWriter::new),
            news: None,
            tape: keep.tape.then(Tape::new),
            brown_outs: Vec::new(),
        }
    }

    /// Judges an oscilloscope's voltages too, if the chip's supply is known.
    pub fn with_voltages(
        mut self,
        chip: Chip,
        voltages: Option<&Voltages>,
        supply: Option<Volts>,
    ) -> Self {
        self.levels = voltages.map_or(self.levels, |own| LevelRules::of(chip, own, supply));
        self
    }

    /// Takes what the reader of a file found beside the events.
    pub fn note(&mut self, remarks: &Remarks) {
        self.levels.note(remarks);
    }

    /// Returns the frame that this event ends, if any.
    #[inline(always)]
    pub fn push(&mut self, event: Event) -> Option<&Frame> {
        if let Some(tape) = &mut self.tape {
            tape.push(event);
        }
        match event {
            Event::Sample(sample) => {
                self.excerpts.push(sample);
                self.judge.push(sample)
            }
            Event::Gap => {
                self.with_follower(Follower::gap);
                self.judge.cut()
            }
        }?;
        self.take_frame();
        self.with_follower(|_| ());
        Some(self.judge.latest().0)
    }

    /// Every frame that ends before this time has been pushed.
    pub fn reach(&mut self, now: Time) {
        self.with_follower(|follower| follower.reach(now));
    }

    /// The pictures and key presses since the last call. A picture comes once it has lasted, with the
    /// time at which it began.
    pub fn take_news(&mut self) -> Vec<(Time, Moment)> {
        self.news.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Does something to the follower, and passes on what it then has to tell.
    fn with_follower<T>(&mut self, action: impl FnOnce(&mut Follower) -> T) -> Option<T> {
        let follower = self.follower.as_mut()?;
        let result = action(follower);
        for (at, moment) in follower.moments.drain(..) {
            if let Some(timeline) = &mut self.timeline {
                timeline.write(at, moment);
            }
            if let Some(news) = &mut self.news {
                news.push((at, moment));
            }
        }
        Some(result)
    }

    #[inline(never)]
    fn take_frame(&mut self) {
        let (frame, model) = self.judge.latest();
        self.excerpts.end_frame(frame);
        self.darkness.follow(frame, model);
        self.usage.follow(frame, model);
        self.levels.follow(frame);
        if let Some(follower) = self.follower.as_mut().filter(|_| !frame.cut) {
            follower.follow(frame, model);
        }
        // Outside a scenario, which frames are cut depends on the trigger and not on the firmware.
        if let Some(frames) = &mut self.frames
            && frames.len() <= MAX_SNAPSHOT_FRAMES
            && (!frame.cut || self.options.scenario)
        {
            let mut keep = |frame: &Frame| {
                let seen = self.distinct.as_mut();
                if seen.is_none_or(|seen| seen.insert((frame.bytes.clone(), frame.clocks))) {
                    frames.push(frame.clone());
                }
            };
            if self
                .follower
                .as_ref()
                .is_some_and(|follower| follower.is_scripted)
            {
                scripted::each_part(self.judge.chip(), frame, keep);
            } else {
                keep(frame);
            }
        }
    }

    /// The last event must have been a gap. `idle` lists the lines that never changed.
    pub fn finish(mut self, idle: &[Line]) -> Result<Assessment, Error> {
        let end = self
            .follower
            .as_ref()
            .map_or(Time::ZERO, |follower| follower.now);
        let usual_ending = self.with_follower(Follower::finish).flatten();
        let timeline = self
            .timeline
            .map(|timeline| timeline.finish(end, usual_ending));
        let (mut judgement, tape) = (self.judge.finish(), self.tape.map(Tape::finish));
        self.levels.add_findings(&mut judgement, &self.options);
        let mut hints = Hints::find(&judgement, idle, self.excerpts.get(), &self.darkness);
        self.levels.amend(&mut hints);
        Ok(Assessment {
            hints,
            usage: self.usage,
            judgement,
            options: self.options,
            snapshots: Vec::new(),
            brown_outs: self.brown_outs,
            folded: self.distinct.is_some(),
            timeline: timeline.transpose().map_err(Error::no_room)?,
            frames: self.frames.unwrap_or_default(),
            tape: tape.transpose().map_err(Error::no_room)?,
        })
    }
}

impl Assessment {
    /// Of the rules, the wiring and the snapshots together.
    pub fn verdict(&self) -> Verdict {
        let doubt = (self.hints.misread || self.hints.incomplete).then_some(Verdict::Undecided);
        let snapshots = self.snapshots.iter().map(|compared| compared.verdict);
        snapshots
            .chain(doubt)
            .fold(self.judgement.verdict, Verdict::max)
    }

    /// The rules whose worst finding has this severity.
    pub fn rules(&self, severity: Severity) -> Vec<Rule> {
        let worst = self.judgement.groups.iter().map(|group| &group.worst);
        let worst = worst.filter(|finding| finding.severity == severity);
        worst.map(|finding| finding.rule).collect()
    }

    pub fn transcript(&self) -> String {
        snapshot::transcript(&self.frames, &self.judgement)
    }

    /// Compares the transactions with a snapshot, which `bless` writes anew.
    pub fn compare_transcript(&mut self, file: SnapshotFile, bless: bool) -> Result<(), Error> {
        if self.frames.len() > MAX_SNAPSHOT_FRAMES {
            return Err(Error::usage(format!(
                "a snapshot is limited to {MAX_SNAPSHOT_FRAMES} frames; record a shorter capture"
            )));
        }
        let (subject, body) = match self.timeline.as_ref().filter(|_| self.folded) {
            Some(timeline) => (
                Subject::Folded,
                folded::text(timeline, &self.frames, &self.judgement)?,
            ),
            None => (Subject::Transactions, self.transcript()),
        };
        // Bits in doubt prove no change.
        let changed = if self.judgement.doubts_its_bytes() || self.hints.incomplete {
            Verdict::Undecided
        } else {
            Verdict::Fail
        };
        let (state, verdict) = match file.read()? {
            None => (State::Missing(body.clone()), Verdict::Fail),
            Some(stored) if stored == body.trim_end() => (State::Unchanged, Verdict::Pass),
            Some(stored) => {
                folded::check_version(&stored).map_err(|cause| file.error("use", cause))?;
                let unfolded = self.timeline.as_ref().filter(|_| !self.folded);
                let ending = unfolded.map(|timeline| snapshot::endings(timeline, &stored, &body));
                (
                    State::Changed(snapshot::diff(&stored, &body) + &ending.unwrap_or_default()),
                    changed,
                )
            }
        };
        let compared = Comparison::new(subject, file, state, verdict);
        // Traffic that breaks a rule, or whose bits are in doubt, never replaces a snapshot.
        let is_sound = self.judgement.verdict != Verdict::Fail
            && verdict != Verdict::Undecided
            && !self.hints.incomplete;
        self.snapshots.push(match is_sound {
            true => compared.store(&body, bless)?,
            false => compared,
        });
        Ok(())
    }
}
