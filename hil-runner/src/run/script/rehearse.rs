//! Plays a test that `hil` is writing, to learn what it comes to. No file is written.

use std::sync::Arc;
use std::time::Duration;

use super::ScriptCase;
use super::diagnosis::Cause;
use super::play::{Play, Played};
use crate::assess::case::CaseResult;
use crate::bench::{Bench, Event, Sight, SimulatedBench, Stimulus};
use crate::bus::{Rule, Time};
use crate::config::{Action, Script, ScriptTest, Step};
use crate::debug::Position;
use crate::error::{Error, RigFault};
use crate::firmware::Image;

/// What a script's `setup` does to the simulated bench.
#[derive(Default)]
pub(crate) struct Setup {
    pub stimuli: Vec<(Time, Stimulus)>,
    pub end: Time,
}

impl Script {
    /// Plays its last test, and also returns what failed that.
    pub fn rehearse(&self, image: &Image) -> Result<(CaseResult, Option<Cause>), Error> {
        let test = self.tests.last().unwrap_or(&self.common);
        let (played, _) = self.play_aside(test, image)?;
        Ok((played.result, played.cause))
    }

    /// The inner error is the result of a setup that fails.
    pub fn rehearse_setup(&self, image: &Image) -> Result<Result<Setup, CaseResult>, Error> {
        let Some(last) = self.common.steps.last() else {
            return Ok(Ok(Setup::default()));
        };
        let mut test = ScriptTest {
            name: "setup".into(),
            allowed: Rule::ALL.into(),
            ..self.common.clone()
        };
        test.steps.push(Step {
            action: Arc::new(Action::Wait(Duration::ZERO)),
            then: Duration::ZERO,
            ..last.clone()
        });
        let (Played { result, .. }, stimuli) = self.play_aside(&test, image)?;
        let end = result.steps.get(test.steps.len() - 1).map(|mark| mark.at);
        Ok(end.map(|end| Setup { stimuli, end }).ok_or(result))
    }

    fn play_aside(
        &self,
        test: &ScriptTest,
        image: &Image,
    ) -> Result<(Played, Vec<(Time, Stimulus)>), Error> {
        let case = &ScriptCase {
            script: self,
            test,
            image,
            config: &self.bench,
            chip: &self.bench.chips[0],
        };
        let play = Play {
            case,
            allowed: &[],
            tell: &|_| (),
            tear: None,
        };
        let mut bench = Noting {
            bench: SimulatedBench::start(&self.bench, &self.product, image)?,
            stimuli: Vec::new(),
        };
        Ok((play.in_passing(&mut bench, None)?, bench.stimuli))
    }
}

/// A bench that notes each stimulus.
struct Noting<'a> {
    bench: SimulatedBench<'a>,
    stimuli: Vec<(Time, Stimulus)>,
}

impl Bench for Noting<'_> {
    fn sight(&self) -> Sight {
        self.bench.sight()
    }

    fn now(&self) -> Time {
        self.bench.now()
    }

    fn supports(&self, stimulus: &Stimulus) -> Result<(), String> {
        self.bench.supports(stimulus)
    }

    fn apply(&mut self, stimulus: &Stimulus) -> Result<(), RigFault> {
        self.stimuli.push((self.now(), stimulus.clone()));
        self.bench.apply(stimulus)
    }

    fn run_until(&mut self, time: Time, events: &mut Vec<Event>) -> Result<(), RigFault> {
        self.bench.run_until(time, events)
    }

    fn position(&mut self) -> Result<Position, RigFault> {
        self.bench.position()
    }
}
