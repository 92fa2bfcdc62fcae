//! Keeps a bench running at the speed of a real one, for `hil watch`.

mod keyboard;
mod log;
mod onlooker;
mod signals;
mod take;

use std::collections::VecDeque;
use std::thread;
use std::time::{Duration, Instant};

use super::script::Setup;
use crate::bench::{Bench, Stimulus};
use crate::bus::{Key, Options, Panel, Rule, Time};
use crate::config::{Action, Product, Script};
use crate::debug::Crash;
use crate::error::RigFault;
use crate::report::watch::{LOG_LINES, Status};
use keyboard::Keyboard;
pub(crate) use log::Log;
pub(crate) use onlooker::{News, Onlooker};
use signals::Signals;
pub(crate) use take::{Move, Take};

const STEP: Time = Time::from_us(10_000);
const BETWEEN_TRIES: Duration = Duration::from_millis(250);

/// The speed is measured over this long, and a bench that is further behind stays behind.
const STRETCH: Duration = Duration::from_secs(1);

/// A take goes on for so long after its last move, which someone who quits at once has not seen through.
const AFTERMATH: Time = Time::from_us(500_000);

pub(crate) type Opener<'a> = &'a dyn Fn() -> Result<Box<dyn Bench + 'a>, RigFault>;

pub(crate) struct LiveBench<'a> {
    pub onlooker: Onlooker,
    pub keyboard: Keyboard,
    pub signals: Signals<'a>,
    name: String,
    open: Opener<'a>,
    /// A bench that is lost is opened again, if it comes back with the same resolution.
    bench: Result<Box<dyn Bench + 'a>, RigFault>,
    resolution: Time,
    has_keys: bool,
    down: Vec<Key>,
    /// How far a bench with keys has been asked to run.
    goal: Time,
    /// What a script's setup has still to do, and when the keyboard takes over from it.
    setup: VecDeque<(Time, Stimulus)>,
    setup_end: Time,
    /// When the present stretch began, on the host and on the bench.
    stretch: (Instant, Time),
    /// The bench's time over the host's, in the last stretch.
    speed: f64,
}

impl<'a> LiveBench<'a> {
    /// A bench that is missing from the start is an error, since its name may be mistyped.
    pub fn open(
        name: String,
        open: Opener<'a>,
        panel: Panel,
        product: &'a Product,
        allowed: Vec<Rule>,
    ) -> Result<Self, RigFault> {
        let bench = open()?;
        let rules = Options {
            allowed,
            ..bench.sight().bus
        };
        Ok(Self {
            resolution: rules.resolution,
            onlooker: Onlooker::new(panel, rules, product),
            keyboard: Keyboard::default(),
            signals: Signals::new(product),
            name,
            open,
            has_keys: bench.supports(&Stimulus::Keys(Vec::new())).is_ok(),
            bench: Ok(bench),
            down: Vec::new(),
            goal: Time::ZERO,
            setup: VecDeque::new(),
            setup_end: Time::ZERO,
            stretch: (Instant::now(), Time::ZERO),
            speed: 1.0,
        })
    }

    /// Keeps a take. It begins with the script's setup, as a test does.
    pub fn record(&mut self, script: &Script, setup: Setup) {
        self.onlooker.keep_a_take(setup.end);
        self.setup = setup.stimuli.into();
        self.setup_end = setup.end;
        self.down = script.held_keys();
        self.keyboard.held = script.held_keys();
        for step in &script.common.steps {
            if let Action::Set { changes, .. } = &*step.action {
                changes.iter().for_each(|it| self.signals.follow(it));
            }
        }
    }

    /// Lets a few milliseconds pass.
    pub fn step(&mut self) -> Result<(), Crash> {
        if self.bench.is_err() {
            thread::sleep(BETWEEN_TRIES);
            self.bench = self.open_again();
            self.stretch = (Instant::now(), Time::ZERO);
            self.goal = Time::ZERO;
            return Ok(());
        }
        self.hurry()?;
        if self.has_keys {
            self.keep_pace(self.goal);
        }
        Ok(())
    }

    /// Runs on until all that was typed for a take has had its effect.
    pub fn see_the_take_out(&mut self) -> Result<(), Crash> {
        while let Some(take) = self.onlooker.take.as_ref().filter(|_| self.bench.is_ok()) {
            let last = take.moves.last().map_or(take.start, |&(at, _)| at);
            let is_idle = self.keyboard.is_idle() && self.signals.moved.is_empty();
            if is_idle && take.end >= last + AFTERMATH {
                break;
            }
            self.hurry()?;
        }
        Ok(())
    }

    /// A step that keeps no pace.
    fn hurry(&mut self) -> Result<(), Crash> {
        let stimuli = self.stimuli();
        let Ok(bench) = &mut self.bench else {
            return Ok(());
        };
        self.goal = STEP
            + if self.has_keys {
                self.goal
            } else {
                bench.now()
            };
        if bench.now() < self.setup_end {
            let next = self.setup.front().map_or(self.setup_end, |&(at, _)| at);
            self.goal = self.goal.min(next);
        }
        let mut ran = stimuli.iter().try_for_each(|it| bench.apply(it));
        // A bench with many events returns early, and a take's moves must keep to their times.
        while ran.is_ok() {
            let mut events = Vec::new();
            ran = bench.run_until(self.goal, &mut events);
            self.onlooker.see(events, bench.now())?;
            if !self.has_keys || bench.now() >= self.goal {
                break;
            }
        }
        // This closes a sniffer's port, so that the system can give it its name again.
        if let Err(fault) = ran {
            self.onlooker.watch.lose_sight();
            self.onlooker.finish(bench.now());
            self.bench = Err(fault);
        }
        Ok(())
    }

    /// What is done to the product now.
    fn stimuli(&mut self) -> Vec<Stimulus> {
        let now = self.goal;
        let mut stimuli = Vec::new();
        let is_due = |(at, _): &mut (Time, _)| *at <= now || now >= self.setup_end;
        while let Some((_, stimulus)) = self.setup.pop_front_if(is_due) {
            stimuli.push(stimulus);
        }
        if !self.has_keys || now < self.setup_end {
            return stimuli;
        }
        let down = self.keyboard.down(now);
        let up = self.down.iter().filter(|key| !down.contains(key));
        let mut moves = Vec::from_iter(up.map(|&key| Move::Up(key)));
        let new = down.iter().filter(|key| !self.down.contains(key));
        moves.extend(new.map(|&key| Move::Down(key)));
        stimuli.extend((!moves.is_empty()).then(|| Stimulus::Keys(down.clone())));
        self.down = down;
        for change in self.signals.moved.drain(..) {
            let product = self.signals.product;
            stimuli.push(Stimulus::of(&change, product, Time::ZERO, Time::ZERO));
            moves.push(Move::Set(change));
        }
        if let Some(take) = &mut self.onlooker.take {
            take.moves.extend(moves.into_iter().map(|it| (now, it)));
        }
        stimuli
    }

    pub fn status(&self) -> Status {
        let percent = 100.0 * self.speed;
        let fault = self.bench.as_ref().err();
        Status {
            source: self.name.clone(),
            trouble: fault.map(|fault| format!("waiting for the sniffer: {fault}")),
            slow: (percent < 90.0).then_some(percent as u8),
            held: self.has_keys.then(|| self.keyboard.held.clone()),
            signals: self.signals.words(&self.onlooker.outputs),
            log: self.onlooker.log.tail(LOG_LINES),
            is_recording: self.onlooker.take.is_some(),
            has_inputs: !self.signals.product.inputs.is_empty(),
        }
    }

    fn open_again(&self) -> Result<Box<dyn Bench + 'a>, RigFault> {
        let bench = (self.open)()?;
        if bench.sight().bus.resolution != self.resolution {
            return Err(RigFault::new(
                "this sniffer has another resolution than the first; start `hil watch` again",
            ));
        }
        Ok(bench)
    }

    /// Someone who presses keys needs the firmware to run at its real speed.
    fn keep_pace(&mut self, now: Time) {
        let (started, since) = self.stretch;
        let ran = (now - since).as_duration();
        thread::sleep(ran.saturating_sub(started.elapsed()));
        if started.elapsed() >= STRETCH {
            self.speed = ran.div_duration_f64(started.elapsed());
            self.stretch = (Instant::now(), now);
        }
    }
}
