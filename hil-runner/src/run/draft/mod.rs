//! Writes a test from a take, and plays it to see that it is true.
//!
//! It tries the plainest steps first. They must pass, and must fail once the presses of any one key are
//! taken out. Failing that, the take's pauses are kept, and in the end its times to the millisecond.

mod acts;
mod exact;
mod look;
mod plain;

use std::collections::BTreeSet;

use toml_writer::{ToTomlValue, TomlStringBuilder};

use super::script::Cause;
use super::watch::{Move, Take};
use crate::assess::Outcome;
use crate::assess::case::CaseResult;
use crate::bus::{Key, Rule, Severity, Time};
use crate::config::{NewTest, Script};
use crate::error::Error;
use crate::firmware::Image;
use crate::system::interrupt;
use acts::Line;
pub(crate) use acts::{key_name, sure_press};

/// A host's program can depend on more than the bench, and then not every look comes again.
const MOST_DROPPED_STEPS: usize = 5;

/// Dead firmware breaks these, so they are never allowed for the sake of a pass. Nor is `unread-key`.
const UPHELD: [Rule; 3] = [Rule::Stopped, Rule::Exception, Rule::Restart];

pub(crate) struct Drafter<'a> {
    pub script: &'a Script,
    pub image: &'a Image,
    pub name: String,
    /// Beside those that the script allows.
    pub allowed: Vec<Rule>,
    /// The other rules that the firmware has been seen to break, each with how.
    pub broken: Vec<(Rule, String)>,
}

pub(crate) struct Draft {
    pub test: NewTest,
    /// The result of its play, unless that was a pass or was interrupted.
    pub failure: Option<CaseResult>,
    /// That failure is the firmware's, and not a step that misses.
    pub is_fatal: bool,
    /// The keys whose presses it passes without.
    pub idle_keys: Vec<Key>,
    /// It repeats the take to the millisecond, so a change to the firmware's timing can fail it.
    pub is_timed: bool,
}

impl Drafter<'_> {
    pub fn draft(&mut self, take: &Take) -> Result<Draft, Error> {
        let styles = [
            plain::steps(self.script, take, false),
            plain::steps(self.script, take, true),
            exact::steps(self.script, take),
        ];

        let [.., exact] = &styles;
        let mut best: Option<Draft> = None;
        let mut failures = Vec::new();
        for (place, lines) in styles.iter().enumerate() {
            if styles[..place].contains(lines) {
                continue;
            }
            match self.play(lines)? {
                None if take.has_crashed => {}
                None => {
                    let draft = Draft {
                        is_timed: lines == exact,
                        ..self.passing(lines)?
                    };
                    if draft.idle_keys.is_empty() {
                        return Ok(draft);
                    }
                    let drafts = best.into_iter().chain([draft]);
                    best = drafts.min_by_key(|draft| draft.idle_keys.len());
                }
                Some((result, Some(Cause::Crash))) if take.has_crashed => {
                    return Ok(self.fatal(lines, result));
                }
                Some(failure) => failures.push((lines, failure)),
            }
        }

        let true_cause = failures.last().and_then(|(_, (_, cause))| *cause);
        match best {
            Some(best) => Ok(best),
            None if interrupt::requested() => Ok(self.finish(exact, None)),
            None if true_cause.is_none_or(|cause| cause == Cause::Miss) => {
                self.loosen(exact.clone())
            }
            None => {
                let is_true = |(_, (_, cause)): &(_, (_, Option<Cause>))| *cause == true_cause;
                let first = failures.into_iter().find(is_true);
                let (lines, (result, _)) = first.expect("the last has that cause");
                Ok(self.fatal(lines, result))
            }
        }
    }

    /// A test that only waits until this time, if the firmware fails it.
    pub fn death_by(&mut self, time: Time) -> Result<Option<NewTest>, Error> {
        let lines = [Line::wait(round_up(time, acts::TAP))];
        let failure = self.play(&lines)?;
        Ok(failure.map(|_| NewTest {
            name: "stays_alive".into(),
            ..self.test(&lines)
        }))
    }

    /// The steps that repeat a take exactly, without playing them.
    pub fn unplayed(&self, take: &Take) -> NewTest {
        self.test(&exact::steps(self.script, take))
    }

    /// Drops each step that misses what it waits for.
    fn loosen(&mut self, mut lines: Vec<Line>) -> Result<Draft, Error> {
        for dropped in 0.. {
            let Some((result, cause)) = self.play(&lines)? else {
                break;
            };
            let setup = self.script.common.steps.len();
            let missed = result.steps.len().checked_sub(setup + 1);
            match missed.filter(|_| cause == Some(Cause::Miss) && dropped < MOST_DROPPED_STEPS) {
                Some(place) if lines.len() > 1 => _ = lines.remove(place),
                _ => return Ok(self.finish(&lines, Some(result))),
            }
        }
        self.passing(&lines)
    }

    /// Plays steps that pass once more for each key, with that key left alone.
    fn passing(&self, lines: &[Line]) -> Result<Draft, Error> {
        let mut draft = self.finish(lines, None);
        for key in BTreeSet::from_iter(lines.iter().filter_map(|line| Some(line.key?.0))) {
            let without = Vec::from_iter(lines.iter().map(|line| match line.key {
                Some((moved, lasts)) if moved == key => Line::wait(lasts),
                _ => line.clone(),
            }));
            let (result, _) = self.rehearse(&without)?;
            let is_idle = result.outcome() == Outcome::Passed;
            draft.idle_keys.extend(is_idle.then_some(key));
        }
        Ok(draft)
    }

    /// `None` for a pass, for which it allows what rules it must and may.
    fn play(&mut self, lines: &[Line]) -> Result<Option<(CaseResult, Option<Cause>)>, Error> {
        loop {
            let (result, cause) = self.rehearse(lines)?;
            let groups = result.assessment.iter().flat_map(|it| &it.judgement.groups);
            let errors = groups.filter(|group| group.worst.severity == Severity::Error);
            let mut broken =
                Vec::from_iter(errors.map(|it| (it.worst.rule, it.worst.message.clone())));
            if let Some(Cause::Rule(rule)) = cause
                && broken.iter().all(|&(other, _)| other != rule)
            {
                let how = result.headline().rsplit_once(&format!("error[{rule}]: "));
                broken.push((rule, how.map_or(rule.fix(), |(_, how)| how).into()));
            }
            broken.retain(|(rule, _)| {
                let is_known = self.broken.iter().any(|(other, _)| other == rule);
                !is_known && *rule != Rule::UnreadKey && !UPHELD.contains(rule)
            });
            if broken.is_empty() {
                return Ok((result.outcome() != Outcome::Passed).then_some((result, cause)));
            }
            self.broken.extend(broken);
        }
    }

    fn rehearse(&self, lines: &[Line]) -> Result<(CaseResult, Option<Cause>), Error> {
        let script = self.script.with_test(&self.test(lines));
        script.map_err(Error::usage)?.rehearse(self.image)
    }

    fn fatal(&self, lines: &[Line], failure: CaseResult) -> Draft {
        Draft {
            is_fatal: true,
            ..self.finish(lines, Some(failure))
        }
    }

    fn finish(&self, lines: &[Line], failure: Option<CaseResult>) -> Draft {
        Draft {
            test: self.test(lines),
            failure,
            is_fatal: false,
            idle_keys: Vec::new(),
            is_timed: false,
        }
    }

    fn test(&self, lines: &[Line]) -> NewTest {
        let broken = self.broken.iter().map(|&(rule, _)| rule);
        NewTest {
            name: self.name.clone(),
            comments: self.broken.iter().map(excuse).collect(),
            allowed: self.allowed.iter().copied().chain(broken).collect(),
            steps: lines.iter().map(|line| line.text.clone()).collect(),
        }
    }
}

/// Why a rule is allowed, and how to do without that.
pub(crate) fn excuse((rule, how): &(Rule, String)) -> String {
    format!(
        "The firmware breaks `{rule}`: {how}.\nTo take that out of `allow`, {}.",
        rule.fix()
    )
}

/// What to say of a draft that [is timed](Draft::is_timed).
pub(crate) const TIMED: &str = "note: what the panel shows depends on the very time of a press, so the test keeps those times; \
                                put `*` or a range into a text that should not matter\n";

/// How many presses of a take the firmware never read. No test has them.
pub(crate) fn unread_presses(take: &Take) -> usize {
    let presses = |moves: &[(Time, Move)]| {
        let moves = moves.iter();
        moves.filter(|(_, it)| matches!(it, Move::Down(_))).count()
    };
    presses(&take.moves) - presses(&acts::heeded_moves(take))
}

/// As a string of TOML, on one line.
pub(crate) fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}

fn time_text(time: Time) -> String {
    quoted(&format!("{:?}", time.as_duration()))
}

fn round_down(time: Time, unit: Time) -> Time {
    Time::from_ps(time.as_ps().div_euclid(unit.as_ps()) * unit.as_ps())
}

pub(crate) fn round_up(time: Time, unit: Time) -> Time {
    round_down(time + unit - Time::from_ps(1), unit)
}
