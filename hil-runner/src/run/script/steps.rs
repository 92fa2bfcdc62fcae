//! Plays a test's steps in turn, judges the script's rules after each, and sees that the firmware lives.

use super::diagnosis::Diagnosis;
use super::play::Extender;
use super::player::{Halt, before_a_stimulus};
use crate::assess::Outcome;
use crate::assess::timeline::Mark;
use crate::bench::Stimulus;
use crate::config::Action;
use crate::error::RigFault;

impl Diagnosis<'_, '_> {
    pub fn play_steps(&mut self, mut extender: Option<Extender>) -> Result<(), RigFault> {
        if let Some(uptime) = self.case.test.uptime {
            self.player.bench.apply(&Stimulus::Uptime(uptime.into()))?;
        }
        let mut next = 0;
        while let Some(step) = self.steps.get(next).cloned() {
            // Starting the firmware again would hide that it has hung.
            if matches!(*step.action, Action::Reset | Action::PowerCut { .. })
                && self.player.record.traffic.has_read_since_boot
                && self.note_breach(self.player.stopped())?
            {
                return Ok(());
            }
            let steps = &*self.steps;
            let mut played = self.player.play(steps, next);
            self.result.steps.push(Mark {
                index: next,
                at: self.player.start,
                until: match played {
                    Ok(()) | Err(Halt::Miss(_)) => self.player.cursor,
                    Err(_) => self.player.bench.now(),
                },
                line: step.line,
                text: step.text.to_string(),
                failed: false,
            });
            next += 1;
            if let (Err(Halt::Torn), Some(tear)) = (&played, self.player.tear) {
                played = self.player.skip(&steps[next - 1..tear.step]);
                next = tear.step;
            }
            if let Err(halt) = played {
                return self.note_halt(halt);
            }
            let awaits_a_restart = !self.player.record.restarts.is_empty()
                && before_a_stimulus(&steps[next..])
                    .any(|action| matches!(action, Action::Restarts { .. }));
            if self.judge_rules(awaits_a_restart)? {
                return Ok(());
            }
            let footprint = self
                .player
                .trail
                .iter()
                .flatten()
                .last()
                .filter(|_| next == self.steps.len());
            if let Some((extend, footprint)) = extender.as_mut().zip(footprint) {
                self.steps.to_mut().extend(extend(footprint));
            }
        }
        self.see_it_live()
    }

    /// Returns whether the test ends here.
    fn judge_rules(&mut self, awaits_a_restart: bool) -> Result<bool, RigFault> {
        let restart = (!awaits_a_restart).then(|| self.player.take_restart());
        let breaches = [
            restart.flatten(),
            self.player.take_fight(),
            self.player.take_unread_key(false),
        ];
        for breach in breaches {
            // An exception may be what lies behind any of these.
            if breach
                .as_ref()
                .is_some_and(|breach| !self.allowed.contains(&breach.rule))
            {
                self.note_breach(self.player.exception())?;
            }
            if self.note_breach(breach)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn note_halt(&mut self, halt: Halt) -> Result<(), RigFault> {
        match halt {
            Halt::Miss(miss) => {
                if let Err(halt) = self.player.look_for_a_crash() {
                    return self.note_halt(halt);
                }
                if !self.judge_rules(false)? {
                    self.note_breach(self.player.exception())?;
                }
                self.note_miss(&miss)?;
            }
            Halt::Crash => self.note_crash(),
            Halt::Never => self.note_never(),
            Halt::Torn => unreachable!("the power cut of a tear is a later step"),
            Halt::Rig(fault) => return Err(fault),
            Halt::Abandoned => self.result.note(Outcome::Undecided, "interrupted", ""),
        }
        Ok(())
    }

    /// Runs on until the firmware has read the keys again, and has read those that are down.
    fn see_it_live(&mut self) -> Result<(), RigFault> {
        let has_a_never = !self.case.test.never.is_empty();
        if let Err(halt) = self.player.see_the_scenes_out(has_a_never) {
            return self.note_halt(halt);
        }
        let player = &mut *self.player;
        player.record.close(player.bench.now());
        while (player.owes_a_read() || !player.record.traffic.unread.is_empty())
            && player.bench.now() < player.end_of_patience()
        {
            if let Err(halt) = player.linger(player.end_of_patience()) {
                return self.note_halt(halt);
            }
        }
        if let Err(halt) = player.look_for_a_crash() {
            return self.note_halt(halt);
        }
        if self.judge_rules(false)? || self.note_breach(self.player.exception())? {
            return Ok(());
        }
        let unread = self.player.take_unread_key(true);
        if self.note_breach(unread)? || self.note_breach(self.player.stopped())? {
            return Ok(());
        }
        // A panic handler that the compiler has inlined is not seen as it is entered.
        if self.player.record.traffic.last_read < Some(self.player.cursor) {
            self.look_for_a_panic()?;
        }
        Ok(())
    }
}
