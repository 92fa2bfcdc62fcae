//! How a test's ending is told: its place, the pictures, and whatever points at the cause.

use std::borrow::Cow;

use super::ScriptCase;
use super::player::{Player, short};
use super::rules::Breach;
use crate::assess::Outcome;
use crate::assess::case::CaseResult;
use crate::bus::{Rule, Time, list};
use crate::config::McuModel;
use crate::config::{Action, Forbidden, Step};
use crate::debug::{Ending, Position};
use crate::error::RigFault;
use crate::system::files::shown;

/// A bus that has been quiet for this long may belong to firmware that hangs.
const LONG_QUIET: Time = Time::from_us(1_000_000);

/// What has failed a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Miss,
    Crash,
    Rule(Rule),
    /// By its line.
    Never(usize),
}

/// Writes notes on a test into its result.
pub(super) struct Diagnosis<'a, 'b> {
    pub case: &'a ScriptCase<'a>,
    /// The test's, and those that the explorer has added.
    pub steps: Cow<'a, [Step]>,
    pub allowed: &'a [Rule],
    pub player: &'a mut Player<'b>,
    pub result: &'a mut CaseResult,
    /// The allowed rules that have had their warning.
    pub warned: Vec<Rule>,
    pub cause: Option<Cause>,
}

impl Diagnosis<'_, '_> {
    /// Firmware often gives up or complains because no chip answers, as happens on the wrong pins.
    fn hint_at_the_pins(&self) -> String {
        let has_tried = self.moved_pins().is_none_or(|pins| !pins.is_empty());
        let silence = self.silence().filter(|_| has_tried);
        silence.map_or(String::new(), |silence| format!("  hint: {silence}\n"))
    }

    pub fn note_crash(&mut self) {
        let Some((at, crash)) = self.player.record.crash.take() else {
            return;
        };
        if crash.ending == Ending::Unattended {
            return self.note(Outcome::Undecided, self.player.step, at, &crash.title, "");
        }
        let hint = self.hint_at_the_pins();
        let step = self.player.step;
        self.cause.get_or_insert(Cause::Crash);
        self.note(
            Outcome::Failed,
            step,
            at,
            &crash.title,
            &(hint + &crash.calls),
        );
    }

    pub fn note_never(&mut self) {
        let Some(broken) = self.player.record.lookout.broken.take() else {
            return;
        };
        while self.player.take_scene(broken.at).is_some() {}
        let since = short(broken.since);
        let what = match &broken.never.forbidden {
            Forbidden::Line(text) => format!("the firmware had printed {text:?} by {since}"),
            Forbidden::Condition(wanted, lasts) if lasts.is_zero() => {
                format!("{wanted} held at {since}")
            }
            Forbidden::Condition(wanted, lasts) => {
                format!("{wanted} held from {since} for over {lasts:?}")
            }
        };
        let line = broken.never.line;
        self.cause.get_or_insert(Cause::Never(line));
        let cause = format!("the `never` on line {line} is broken: {what}");
        let details = format!(
            "  never: {}\n{}",
            broken.never.text,
            self.hint_at_the_pins()
        );
        let outcome = if self.player.record.lost_outputs.is_empty() {
            Outcome::Failed
        } else {
            Outcome::Undecided
        };
        self.note(outcome, self.player.step, broken.at, &cause, &details);
    }

    /// Returns where the firmware is, unless that is in a panic handler, which is then noted as a crash.
    pub fn look_for_a_panic(&mut self) -> Result<Option<Position>, RigFault> {
        let position = self.player.bench.position()?;
        if !position.is_panicking {
            return Ok(Some(position));
        }
        let crash = position.describe("the firmware", "is");
        self.player.record.crash = Some((self.player.bench.now(), crash));
        self.note_crash();
        Ok(None)
    }

    /// Returns whether the test ends with it.
    pub fn note_breach(&mut self, breach: Option<Breach>) -> Result<bool, RigFault> {
        let Some(breach) = breach else {
            return Ok(false);
        };
        let Breach { rule, message, .. } = &breach;
        if self.allowed.contains(rule) {
            if !self.warned.contains(rule) {
                self.warned.push(*rule);
                self.result
                    .note(Outcome::Passed, format!("{rule}: {message}"), "");
            }
            return Ok(false);
        }
        let place = match &breach.place {
            Some(place) => place.clone(),
            None => match self.look_for_a_panic()? {
                Some(position) => self.whereabouts(&position),
                None => return Ok(true),
            },
        };
        // What rests on traffic that did not come proves nothing if some went unseen.
        let is_proved = !matches!(rule, Rule::UnreadKey | Rule::Stopped) || !self.has_gaps();
        let outcome = if is_proved {
            Outcome::Failed
        } else {
            Outcome::Undecided
        };
        let details = format!(
            "{place}  fix: {}\n  {}\n",
            rule.fix(),
            how_to_allow(&[*rule])
        );
        self.cause.get_or_insert(Cause::Rule(*rule));
        // An exception comes to light only when the test ends.
        let then = self.result.steps.iter().rfind(|mark| mark.at <= breach.at);
        let then = then.filter(|_| *rule == Rule::Exception).map(|it| it.index);
        let step = breach.step.or(then).unwrap_or(self.player.step);
        self.note(
            outcome,
            step,
            breach.at,
            &format!("error[{rule}]: {message}"),
            &details,
        );
        Ok(true)
    }

    pub fn note_miss(&mut self, miss: &str) -> Result<(), RigFault> {
        let step = self.player.step;
        let action = self.steps[step].action.clone();
        let awaited = match &*action {
            Action::Log { text, .. } => Some(text),
            _ => None,
        };
        if awaited.is_some() {
            self.player.bench.check_log()?;
        }
        let Some(position) = self.look_for_a_panic()? else {
            return Ok(());
        };
        let mut hints = Vec::from_iter(self.silence());
        hints.extend(awaited.and_then(|text| self.log_hint(text)));
        if self
            .player
            .scene
            .picture
            .is_some_and(|lights| lights.flickering != 0)
        {
            hints.push("a `~` is a digit that keeps changing, too fast to be read".into());
        }
        if !self.player.record.traffic.unread.is_empty() {
            hints.push("the firmware has not yet read the latest key as down".into());
        }
        let mut text = String::from_iter(hints.iter().map(|hint| format!("  hint: {hint}\n")));
        let now = self.player.bench.now();
        if self
            .player
            .record
            .traffic
            .last_byte
            .is_none_or(|at| now - at >= LONG_QUIET)
        {
            text += &self.whereabouts(&position);
        }
        let outcome = if self.has_gaps() || !self.player.record.lost_outputs.is_empty() {
            Outcome::Undecided
        } else {
            Outcome::Failed
        };
        self.cause.get_or_insert(Cause::Miss);
        self.note(outcome, step, self.player.cursor, miss, &text);
        Ok(())
    }

    /// What was not seen, or was never there, is not proved.
    pub fn note_doubts(&mut self) {
        if let count @ 1.. = self.player.record.traffic.gaps {
            let title =
                format!("the bus outran the sniffer {count} times, so some frames were not seen");
            self.result.note(Outcome::Undecided, title, "");
        }
        for name in &self.player.record.lost_outputs {
            let title = format!("{name:?} changed too fast for the sniffer to measure");
            let advice =
                "  check its wire for noise, or leave it out of the rig file's `[signals]`\n";
            self.result.note(Outcome::Undecided, title, advice);
        }
        // A test of the log alone can end before the first frame. Any other has proved nothing.
        let mut actions = self.steps.iter().map(|step| &*step.action);
        let reads_a_line = |action: &Action| matches!(action, Action::Log { .. });
        let is_of_the_log = actions.clone().any(reads_a_line)
            && actions.all(|action| reads_a_line(action) || matches!(action, Action::Send { .. }));
        if !is_of_the_log
            && self.result.outcome() == Outcome::Passed
            && let Some(silence) = self.silence()
        {
            let cause = if self.player.cursor == Time::ZERO {
                "every step held at reset, before the firmware ran; begin with a `wait`, \
                 or expect something that it shows"
            } else {
                &silence
            };
            let title = "the test ended with nothing on the wire";
            self.result
                .note(Outcome::Failed, title, format!("  {cause}\n"));
        }
    }

    fn note(&mut self, outcome: Outcome, index: usize, at: Time, cause: &str, details: &str) {
        let step = &self.steps[index];
        let mark = self
            .result
            .steps
            .iter_mut()
            .rfind(|mark| mark.index == index);
        let start = mark.map_or(self.player.start, |mark| {
            mark.failed = true;
            mark.at
        });
        let text = format!(
            "  step {}, from {} after reset: {}\n{details}",
            index + 1,
            short(start),
            step.text,
        );
        let path = &self.case.script.path;
        if self.result.outcome() == Outcome::Passed {
            self.result.source = Some((path.clone(), step.line));
            self.result.failed_at = Some(at);
        }
        let title = format!("{}:{}{}: {cause}", shown(path), step.line, step.origin());
        self.result.note(outcome, title, text);
    }

    fn has_gaps(&self) -> bool {
        self.player.record.traffic.gaps > 0
    }

    fn whereabouts(&self, position: &Position) -> String {
        let record = &self.player.record;
        if let Some((at, crash)) = &record.crash {
            return format!("  {}, at {}\n", crash.title, short(*at));
        }
        let quiet = record
            .traffic
            .last_byte
            .map(|at| self.player.bench.now() - at);
        let quiet = quiet.filter(|&time| time >= LONG_QUIET);
        let quiet = quiet.map(|time| format!("the bus has been quiet for {}, and ", short(time)));
        let who = quiet.unwrap_or_default() + "the firmware";
        if !self.player.bench.has_a_debugger() {
            return format!("  {who} is out of sight without a probe\n");
        }
        position.describe(&who, "is now").indented()
    }

    /// `None` on a bench that cannot tell.
    fn moved_pins(&self) -> Option<Vec<u8>> {
        let mut pins = self.player.record.moved_pins.clone();
        pins.sort_unstable();
        self.player.bench.sight().sees_every_pin.then_some(pins)
    }

    fn silence(&self) -> Option<String> {
        let traffic = &self.player.record.traffic;
        let [stb, clk, dio] = traffic.falls;
        let lack = match traffic.last_byte {
            None => "not one whole byte was sent",
            Some(_) if dio == 0 => "DIO carried no data",
            Some(_) => return None,
        };
        let config = self.case.config;
        // A rig file has its own numbers for the target's pins.
        let name = |pin: u8| {
            if config.is_built_in() {
                self.case.script.product.mcu.pin_name(pin)
            } else if config.target.is_rp2040() {
                McuModel::Rp2040.pin_name(pin)
            } else {
                format!("pin {pin}")
            }
        };
        let moved = match self.moved_pins().as_deref() {
            None if !self.player.bench.has_a_debugger() => {
                "; check the wires, and that the board is reset".into()
            }
            None => String::new(),
            Some([]) => "; the firmware moved no pin at all".into(),
            Some(pins) => format!(
                "; the pins that moved are {}",
                list(pins.iter().map(|&pin| name(pin)))
            ),
        };
        Some(format!(
            "{lack}. STB ({}) fell {stb} times, CLK ({}) {clk} and DIO ({}) {dio}{moved}",
            name(self.case.chip.stb),
            name(config.bus.clk),
            name(config.bus.dio)
        ))
    }

    fn log_hint(&self, text: &str) -> Option<String> {
        let journal = &self.player.record.journal;
        if journal.has_printed(text) {
            let order = "a line must come after the one that the last `log` step took, \
                         and after the latest step that acts on the product began";
            return Some(format!("it was printed earlier, and {order}"));
        }
        let advice = if !self.player.bench.sight().hears_serial_ports {
            "; for a UART or USB, give the rig file a `[log]`"
        } else if self.case.image.is_raw() && self.case.image.launch.is_none() {
            "; RTT can be read only with the ELF file"
        } else {
            ""
        };
        (journal.text().is_empty()).then(|| format!("the firmware has printed nothing{advice}"))
    }
}

pub(super) fn how_to_allow(rules: &[Rule]) -> String {
    let names = list(rules.iter().map(|rule| format!("\"{rule}\"")));
    format!("to accept this, add `allow = [{names}]` to the script or the test")
}
