//! Plays a test's steps on a bench, with a file for each kind of step.
//!
//! A step's times are worked out from the pictures' own, so the bench may run on a little past the
//! end of a step. Only a step that acts on the bench has to start from where the bench is.

mod expect;
mod inputs;
mod keys;
mod listing;
mod log;
mod power;
mod restart;
#[cfg(test)]
mod tests;

use std::time::Duration;

use super::record::Record;
use crate::assess::follower::LASTING;
use crate::bench::{Bench, Event, Stimulus};
use crate::bus::{Key, Panel, Time};
use crate::config::{Action, Product, Scene, Script, Step};
use crate::debug::Ending;
use crate::error::RigFault;
use crate::system::interrupt;
use listing::Listing;
pub(super) use power::Tear;

/// How far the bench runs between two looks. The finest stride lets a key follow a picture after
/// exactly the time that it takes to be one, and is kept up only for a while, since looks are slow.
const FINE: Time = LASTING;
const FINE_FOR: Time = Time::from_us(2_000_000);
const COARSE: Time = Time::from_us(100_000);
const WAITING: Time = Time::from_us(500_000);

/// A picture that is still settling is looked at again after this long.
const FINEST: Time = Time::from_us(1_000);

pub(super) const KEY_UP: Time = Time::from_ns(Action::KEY_UP.as_nanos() as i64);

/// Progress is told once in this time.
const TELL_EVERY: Time = Time::from_us(1_000_000);

/// After the last step, a condition of `never` that holds is followed for up to this long.
const AFTERMATH: Time = Time::from_us(1_000_000);

/// Where a step has led.
pub(super) struct Footprint {
    pub end: Time,
    /// The latest few, and last the one in which it ended.
    pub scenes: Vec<Scene>,
    /// The ways through the code that it was the test's first step to take.
    pub code: Vec<u32>,
}

impl Footprint {
    pub fn last_scene(&self) -> &Scene {
        &self.scenes[self.scenes.len() - 1]
    }
}

/// Why a step has not been played to its end.
pub(super) enum Halt {
    /// What was expected, and what happened instead.
    Miss(String),
    /// The record has the crash.
    Crash,
    /// The record's lookout has what was broken.
    Never,
    /// The time of the tear has come.
    Torn,
    Rig(RigFault),
    /// By Ctrl-C, or because the capture cannot be written.
    Abandoned,
}

impl From<RigFault> for Halt {
    fn from(fault: RigFault) -> Self {
        Self::Rig(fault)
    }
}

pub(super) struct Player<'a> {
    pub bench: &'a mut dyn Bench,
    pub record: Record<'a>,
    pub panel: &'a Panel,
    product: &'a Product,
    /// It hears how far the bench's time has come.
    tell: &'a dyn Fn(Time),
    told: Time,
    events: Vec<Event>,
    /// The number of the present step.
    pub step: usize,
    /// When the present step began, and how far it has come. That is where the next one begins.
    pub start: Time,
    pub cursor: Time,
    /// The scene at the cursor.
    pub scene: Scene,
    listing: Listing,
    held: Vec<Key>,
    /// The tear that is still to come in this play, and those that the steps ask for.
    pub tear: Option<Tear>,
    pub tears: Vec<Tear>,
    /// One for each step, if they are wanted.
    pub trail: Option<Vec<Footprint>>,
    /// It matters how far the bench has run on when this step ends.
    is_precise: bool,
}

impl<'a> Player<'a> {
    pub fn new(
        bench: &'a mut dyn Bench,
        record: Record<'a>,
        script: &'a Script,
        tell: &'a dyn Fn(Time),
    ) -> Self {
        Self {
            bench,
            scene: record.scenes.latest.clone(),
            record,
            panel: &script.panel,
            product: &script.product,
            tell,
            told: Time::ZERO,
            events: Vec::new(),
            start: Time::ZERO,
            cursor: Time::ZERO,
            listing: Listing::default(),
            held: Vec::new(),
            tear: None,
            tears: Vec::new(),
            trail: None,
            step: 0,
            is_precise: false,
        }
    }

    pub fn play(&mut self, steps: &[Step], index: usize) -> Result<(), Halt> {
        let (step, later) = (&steps[index], &steps[index + 1..]);
        self.step = index;
        if step.action.is_a_stimulus() {
            self.cursor = self.cursor.max(self.bench.now());
            self.await_texts(later);
        } else if index == 0 {
            self.await_texts(steps);
        }
        if let Some(stores) = &mut self.record.stores
            && let Action::Press { .. } | Action::Hold(_) | Action::Set { .. } | Action::Send { .. } =
                *step.action
        {
            stores.clear();
        }
        tracing::debug!(at = %self.cursor, step = &*step.text, "playing");
        self.start = self.cursor;
        self.is_precise = is_in_a_hurry(later);
        self.list_from_here();
        let played = match &*step.action {
            Action::Wait(duration) => self.wait((*duration).into()),
            Action::Press {
                keys,
                down_for,
                times,
            } => self.press(keys, (*down_for).into(), *times),
            Action::Hold(keys) => self.hold(keys),
            Action::Release(keys) => self.release(keys),
            Action::Expect(expectation) => self.expect(expectation),
            Action::Log { text, within } => self.await_line(text, *within),
            Action::Set {
                changes,
                over,
                bounce,
            } => self.set(changes, (*over).into(), (*bounce).into()),
            Action::Send { text, port } => self.send(text, *port),
            Action::BrownOut => self.brown_out(),
            Action::Reset => self.reset(),
            Action::PowerCut { off_for, is_torn } => {
                self.cut_the_power((*off_for).into(), *is_torn)
            }
            Action::Restarts { within } => self.await_restart(*within),
        };
        let played = played.and_then(|()| self.wait(step.then.into()));
        if let Some(trail) = &mut self.trail {
            trail.push(Footprint {
                end: self.cursor,
                scenes: self
                    .listing
                    .scenes()
                    .chain([&self.scene])
                    .cloned()
                    .collect(),
                code: std::mem::take(&mut self.record.new_code),
            });
        }
        match &self.record.crash {
            Some((at, crash)) if crash.ending == Ending::Exit && *at < self.cursor => {
                Err(Halt::Crash)
            }
            _ => played,
        }
    }

    /// Runs on until the scenes are known up to the end of the last step, and until a condition of
    /// `never` that holds then has ended or has held too long.
    pub fn see_the_scenes_out(&mut self, has_a_never: bool) -> Result<(), Halt> {
        while has_a_never || !self.product.outputs.is_empty() {
            let now = self.bench.now();
            let known = self.record.changing_since().unwrap_or(now);
            let next = self.record.lookout.next_to_break();
            let is_open =
                next.is_some_and(|it| it.since <= self.cursor && it.at <= self.cursor + AFTERMATH);
            if known > self.cursor && !is_open || now > self.cursor + AFTERMATH + AFTERMATH {
                break;
            }
            self.run_until(now + FINEST)?;
        }
        Ok(())
    }

    /// Runs the bench a little further after the last step, in strides that grow.
    pub fn linger(&mut self, deadline: Time) -> Result<(), Halt> {
        let now = self.bench.now();
        self.run_until(deadline.min(now + (now - self.cursor).clamp(FINE, COARSE)))
    }

    /// Has the bench look everywhere for a crash that it has not yet told of.
    pub fn look_for_a_crash(&mut self) -> Result<(), Halt> {
        self.run_until(self.bench.now())
    }

    fn apply(&mut self, stimulus: &Stimulus) -> Result<(), Halt> {
        tracing::debug!(at = %self.bench.now(), ?stimulus, "applying");
        Ok(self.bench.apply(stimulus)?)
    }

    /// Runs the bench towards a time, and records what happens.
    fn run_until(&mut self, time: Time) -> Result<(), Halt> {
        let tear = self.tear.map(Tear::at);
        let time = tear.map_or(time, |at| at.min(time));
        self.bench.run_until(time, &mut self.events)?;
        let now = self.bench.now();
        self.record.take(self.events.drain(..), now);
        if now >= self.told + TELL_EVERY {
            self.told = now;
            (self.tell)(now);
        }
        let crash = self.record.crash.as_ref();
        if interrupt::requested() || self.record.file.has_failed() {
            Err(Halt::Abandoned)
        } else if self.record.lookout.broken.is_some() {
            Err(Halt::Never)
        } else if crash
            .is_some_and(|(_, crash)| matches!(crash.ending, Ending::Fault | Ending::Unattended))
        {
            Err(Halt::Crash)
        } else if tear.is_some_and(|at| now >= at) {
            Err(Halt::Torn)
        } else {
            Ok(())
        }
    }

    fn wait(&mut self, duration: Time) -> Result<(), Halt> {
        let end = self.cursor + duration;
        while self.bench.now() < end {
            self.run_until(end.min(self.bench.now() + WAITING))?;
            while self.take_scene(end).is_some() {}
        }
        self.cursor = end;
        Ok(())
    }

    /// Moves on to the next scene if it has begun by a time, and returns when it did.
    pub fn take_scene(&mut self, by: Time) -> Option<Time> {
        let (since, scene) = self.record.coming.pop_front_if(|(since, _)| *since <= by)?;
        self.listing.push(&scene);
        self.scene = scene;
        Some(since)
    }

    fn list_from_here(&mut self) {
        self.listing.start(&self.scene);
    }
}

/// The stimuli that a step gives, or one of each kind.
pub(super) fn stimuli(action: &Action, product: &Product) -> Vec<Stimulus> {
    match action {
        Action::Press { keys, down_for, .. } => {
            vec![Stimulus::Press(keys.clone(), (*down_for).into())]
        }
        Action::Hold(keys) | Action::Release(keys) => vec![Stimulus::Keys(keys.clone())],
        Action::Set {
            changes,
            over,
            bounce,
        } => {
            let stimulus = |change| Stimulus::of(change, product, (*over).into(), (*bounce).into());
            changes.iter().map(stimulus).collect()
        }
        Action::Send { text, port } => vec![Stimulus::Send {
            port: *port,
            bytes: text.clone().into(),
        }],
        Action::BrownOut => vec![Stimulus::BrownOut],
        Action::Reset => vec![Stimulus::Reset],
        Action::PowerCut { .. } => vec![Stimulus::Power(false)],
        Action::Wait(_) | Action::Expect(_) | Action::Log { .. } | Action::Restarts { .. } => {
            Vec::new()
        }
    }
}

pub(super) fn before_a_stimulus(steps: &[Step]) -> impl Iterator<Item = &Action> {
    let actions = steps.iter().map(|step| &*step.action);
    actions.take_while(|action| !action.is_a_stimulus())
}

/// Whether these steps can act on the bench, or end the test, before any takes time of its own.
fn is_in_a_hurry(steps: &[Step]) -> bool {
    let least_time = |action: &Action| match action {
        Action::Wait(duration) => Time::from(*duration),
        Action::Expect(expected) if expected.blinks.is_some() => COARSE,
        Action::Expect(expected) => (expected.not_before + expected.lasts).into(),
        _ => Time::ZERO,
    };
    before_a_stimulus(steps).all(|action| least_time(action) < COARSE)
}

/// To a tenth of a millisecond, in the form that scripts have times in.
pub(super) fn short(time: Time) -> String {
    let tenths = (time.as_ns_f64() / 1e5).round();
    format!("{:?}", Duration::from_micros(tenths as u64 * 100)).replace("0ns", "0s")
}
