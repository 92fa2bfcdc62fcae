//! Takes a bench's events: into the capture file, the assessment, the scenes and the journal.

use std::collections::VecDeque;

use super::capture::Capture;
use super::journal::Journal;
use super::never::Lookout;
use super::traffic::Traffic;
use crate::assess::follower::Moment;
use crate::assess::history::Entry;
use crate::assess::scenes::{Change, Scenes};
use crate::assess::{Assessor, Keep};
use crate::bench::{Event, Store};
use crate::bus::{Judge, Options, Sample, Time};
use crate::config::{Action, Scene, Script, ScriptTest};
use crate::debug::{Crash, Position, Restart};
use crate::formats;
use crate::sniffer::capture_file::CaptureFile;

/// Firmware that restarts more often in one step has shown what it does.
const MOST_RESTARTS: usize = 1000;

/// All that a test's firmware has done so far.
pub(super) struct Record<'a> {
    pub file: CaptureFile<Capture<'a>>,
    pub assessor: Assessor,
    /// When the steps were over, and what decodes the frames since. Those are only looked through.
    pub closed: Option<(Time, Judge)>,
    pub scenes: Scenes,
    /// The scenes that the steps have not come to, each with its start.
    pub coming: VecDeque<(Time, Scene)>,
    pub lookout: Lookout<'a>,
    /// Those since the latest stimulus, if a step will tear them.
    pub stores: Option<Vec<Store>>,
    pub new_code: Vec<u32>,
    pub journal: Journal,
    pub traffic: Traffic,
    pub moved_pins: Vec<u8>,
    pub lost_outputs: Vec<String>,
    /// Those that neither a step nor a rule has dealt with.
    pub restarts: VecDeque<(Time, Restart, Option<Box<Position>>)>,
    pub fight: Option<Time>,
    pub crash: Option<(Time, Crash)>,
}

impl<'a> Record<'a> {
    pub fn new(
        capture: Capture<'a>,
        script: &'a Script,
        test: &'a ScriptTest,
        rules: Options,
    ) -> Self {
        let is_kept = !matches!(capture, Capture::None);
        let resolution = rules.resolution;
        let panel = &script.panel;
        let scenes = Scenes::new(&script.product);
        let outputs = Vec::from_iter(script.product.outputs.iter().map(|it| it.name.clone()));
        let mut actions = test.steps.iter().map(|step| &*step.action);
        let is_torn =
            actions.any(|action| matches!(action, Action::PowerCut { is_torn: true, .. }));
        let keep = Keep {
            panel: Some(panel.clone()),
            folded: true,
            frames: is_kept,
            tape: is_kept,
        };
        Self {
            file: CaptureFile::new(capture, resolution, false),
            assessor: Assessor::new(panel.chip(), rules, keep).for_a_script(outputs),
            closed: None,
            coming: VecDeque::new(),
            lookout: Lookout::new(panel, &test.never, &scenes.latest),
            scenes,
            stores: is_torn.then(Vec::new),
            new_code: Vec::new(),
            journal: Journal::new(&test.never),
            traffic: Traffic::new(panel.chip()),
            moved_pins: Vec::new(),
            lost_outputs: Vec::new(),
            restarts: VecDeque::new(),
            fight: None,
            crash: None,
        }
    }

    /// From now on, nothing goes into the capture or the assessment.
    pub fn close(&mut self, now: Time) {
        let mut judge = Judge::new(self.traffic.chip, &Options::default());
        if let Some(levels) = self.traffic.levels {
            judge.push(Sample { at: now, levels });
        }
        self.closed = Some((now, judge));
    }

    /// Takes all that has happened before `now`.
    pub fn take(&mut self, events: impl Iterator<Item = Event>, now: Time) {
        for event in events {
            match event {
                Event::Bus(event) => self.take_edge(event),
                Event::Text(at, outlet, text) => self.journal.hear(at, outlet, &text),
                Event::Output(at, pin, wave) if self.closed.is_none() => {
                    self.scenes.see(at, pin, wave)
                }
                Event::OutputLost(name) if self.closed.is_none() => self.lost_outputs.push(name),
                Event::Output(..) | Event::OutputLost(_) => {}
                Event::Store(store) => self.stores.iter_mut().for_each(|stores| stores.push(store)),
                Event::NewCode(way) => self.new_code.push(way),
                Event::PinMoved(pin) => self.moved_pins.push(pin),
                Event::Fight(at) => self.fight = Some(at),
                Event::Restart(at, cause, position) => {
                    self.journal
                        .history
                        .push(at, Entry::Restart(cause.describe()));
                    self.restart();
                    self.restarts.truncate(MOST_RESTARTS);
                    self.restarts.push_back((at, cause, position));
                }
                Event::Crash(at, crash) => {
                    self.journal.history.push(at, Entry::Crash(&crash.title));
                    self.crash = Some((at, *crash));
                }
            }
        }
        self.journal.read_at = now;
        self.journal.history.settle();
        // The rules for scripts are judged only when a step ends, which may be an hour from now.
        self.file.sink.suspect(|| {
            let restart = self.restarts.front().map(|&(at, ..)| at);
            let traceback = self.journal.tracebacks.uncaught(self.traffic.last_byte);
            let breach = restart.or(self.fight).or(traceback.map(|it| it.at));
            breach.or(self.assessor.violation_at())
        });
        if self.closed.is_none() {
            self.assessor.reach(now);
            self.follow_scenes(now);
        }
        if let Some(printed) = self.journal.forbidden.take() {
            self.lookout.broken.get_or_insert(printed);
        }
    }

    /// What a reset does to the lines is not the firmware's doing.
    pub fn restart(&mut self) {
        if self.traffic.restart() {
            self.pass_on(formats::Event::Gap);
        }
    }

    /// The earliest time at which a scene that is not yet known may turn out to have begun.
    pub fn changing_since(&self) -> Option<Time> {
        let times = [self.assessor.changing_since(), self.scenes.changing_since()];
        times.into_iter().flatten().min()
    }

    /// Passes on the scenes that have become known.
    pub fn follow_scenes(&mut self, now: Time) {
        for (since, moment) in self.assessor.take_news() {
            if let Moment::Picture(mut lights) = moment {
                if self.traffic.gaps == 0 {
                    // No command has turned it on since power-on.
                    lights.on = lights.on.or(Some(false));
                }
                self.scenes.push(since, Change::Picture(lights));
            }
        }
        self.scenes.reach(now, |since, number, reading| {
            self.assessor.output(since, number, reading)
        });
        let horizon = self.changing_since().unwrap_or(now);
        while let Some(since) = self.scenes.advance(horizon) {
            self.lookout.see(since, &self.scenes.latest);
            self.coming.push_back((since, self.scenes.latest.clone()));
        }
        self.lookout.reach(horizon);
    }

    fn take_edge(&mut self, event: formats::Event) {
        if self.traffic.see(event) {
            self.pass_on(event);
        }
    }

    fn pass_on(&mut self, event: formats::Event) {
        let traffic = &mut self.traffic;
        let Some((_, judge)) = &mut self.closed else {
            return self.file.push_and_tell(event, &mut |event| {
                traffic.follow(self.assessor.push(event));
            });
        };
        traffic.follow(match event {
            formats::Event::Sample(sample) => judge.push(sample),
            formats::Event::Gap => judge.cut(),
        });
    }
}
