//! One play of a test on a bench that has just started: the steps, the rules, and what they come to.

use std::borrow::Cow;
use std::io::{self, Write};

use super::ScriptCase;
use super::capture::Capture;
use super::diagnosis::{Cause, Diagnosis, how_to_allow};
use super::player::{Footprint, Player, Tear};
use super::record::Record;
use crate::assess::case::{Body, CaseResult};
use crate::bench::Bench;
use crate::bus::{Options, Rule, Severity, Time};
use crate::config::Step;
use crate::error::Error;
use crate::formats::Event;
use crate::run::{CaptureLimit, Playable};

pub(super) struct Play<'a> {
    pub case: &'a ScriptCase<'a>,
    /// Beside those that the test allows.
    pub allowed: &'a [Rule],
    /// It hears how far the bench's time has come.
    pub tell: &'a dyn Fn(Time),
    pub tear: Option<Tear>,
}

/// It is told where the last step has led, and may add another.
pub(super) type Extender<'a> = &'a mut dyn FnMut(&Footprint) -> Option<Step>;

pub(super) struct Played {
    pub result: CaseResult,
    /// What failed the test.
    pub cause: Option<Cause>,
    /// The ways in which its steps ask for it to be played again.
    pub tears: Vec<Tear>,
    /// A footprint for each step, if there was an [`Extender`].
    pub trail: Vec<Footprint>,
    pub took: Time,
}

impl Play<'_> {
    /// Keeps no capture, so the result is good only for its outcome.
    pub fn in_passing(
        &self,
        bench: &mut dyn Bench,
        extender: Option<Extender>,
    ) -> Result<Played, Error> {
        self.on(bench, None, extender).map_err(Error::usage)?
    }

    /// The outer error is the capture file's.
    pub fn on(
        &self,
        bench: &mut dyn Bench,
        out: Option<(&mut dyn Write, CaptureLimit)>,
        extender: Option<Extender>,
    ) -> io::Result<Result<Played, Error>> {
        let ScriptCase { script, test, .. } = *self.case;
        let mut result = CaseResult::new(self.case.name());
        result.source = Some((script.path.clone(), test.line));
        let allowed = [self.allowed, &test.allowed].concat();
        let rules = Options {
            allowed: allowed.clone(),
            ..bench.sight().bus
        };
        result.is_untimed = rules.untimed;
        let source = format!("{} on {}", result.name, self.case.config.describe());
        let capture = match out {
            Some((out, limit)) => Capture::new(out, limit, source, &rules)?,
            None => Capture::None,
        };
        let record = Record::new(capture, script, test, rules);
        let mut player = Player::new(bench, record, script, self.tell);
        player.tear = self.tear;
        if extender.is_some() {
            player.trail = Some(Vec::new());
            player.record.stores = Some(Vec::new());
        }
        let mut diagnosis = Diagnosis {
            case: self.case,
            steps: Cow::Borrowed(&test.steps),
            allowed: &allowed,
            player: &mut player,
            result: &mut result,
            warned: Vec::new(),
            cause: None,
        };
        let played = diagnosis.play_steps(extender).map_err(Error::Rig);
        diagnosis.note_doubts();
        let cause = diagnosis.cause;

        let took = player.bench.now();
        let mut record = player.record;
        let end = record.closed.map_or(took, |(at, _)| at);
        record.file.drop_unfinished_frame();
        let end = record.file.finish(end)?.end;
        let failure = result.failed_at.or(record.assessor.violation_at());
        result.vcd_span = record.file.sink.finish(failure, end)?;
        record.assessor.push(Event::Gap);
        result.log = record.journal.text();
        Ok(played.and_then(|()| {
            result.history = record.journal.into_history().map_err(Error::no_room)?;
            let assessment = record.assessor.finish(&[])?;
            if !assessment.judgement.is_empty() {
                result.note_assessment(&assessment);
            }
            let broken = assessment.rules(Severity::Error);
            let mut notes = result.notes.iter_mut();
            let findings = notes.find(|note| matches!(note.body, Body::Findings));
            if let Some(findings) = findings.filter(|_| !broken.is_empty()) {
                findings.advice = Some(how_to_allow(&broken));
            }
            result.assessment = Some(assessment);
            Ok(Played {
                result,
                cause: cause.or(broken.first().copied().map(Cause::Rule)),
                tears: player.tears,
                trail: player.trail.unwrap_or_default(),
                took,
            })
        }))
    }
}
