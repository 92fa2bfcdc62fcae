//! A soak: batches of random operations on each chip in turn, until one goes wrong.

mod batch;
mod expected;

use firmware_under_test::{harness::COMMAND_LINE, operation::Operation};

use super::bench::Bench;
use super::selection::Case;
use super::{Options, Runner, Session, Stop, session};
use crate::capture::Recording;
use crate::firmware::Firmware;
use crate::interrupt;
use crate::report::run::{CaseReport, Standing};
use crate::rig::Rig;
use batch::{Batch, Room};

/// For `run_addr`, its address, `steps=` and `trigger=`.
const OTHER_WORDS: usize = 44;

/// How far a soak has come. It holds nothing that grows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Soak {
    /// The seed of the next batch or, once one has gone wrong, of that one.
    pub seed: u64,
    pub wanted: u64,
    pub passed: u64,
    pub batches: u64,
    pub presses: u64,
    /// The operations that it takes to repeat the last batch played.
    pub last_batch: usize,
}

impl Runner<'_> {
    /// The report gets each chip's latest batch, and ends with the one that did not pass, if any.
    pub fn soak(
        &mut self,
        rig: &mut dyn Rig,
        firmware: &Firmware,
        cases: &[Case],
        options: &Options,
        soak: &mut Soak,
    ) -> Result<(), Stop> {
        let chips = cases.iter().map(|case| case.chip).collect();
        let mut bench = Bench::new(rig, self.config, firmware, chips);
        let mut play = || {
            for &case in cases.iter().cycle() {
                if soak.passed == soak.wanted || interrupt::requested() {
                    break;
                }
                let report = self.attempt(&mut bench, case, |session| {
                    session.soak(case, options, soak)
                })?;
                (self.listener)(super::Event::Soaked(soak.passed));
                let passed = report.standing == Standing::Passed;
                self.report.cases.retain(|old| old.chip != report.chip);
                self.report.cases.push(report);
                if !passed {
                    break;
                }
            }
            Ok(())
        };
        play().and(bench.leave().map_err(Stop::Rig))
    }
}

impl Session<'_> {
    fn soak(&mut self, case: Case, options: &Options, soak: &mut Soak) -> Result<CaseReport, Stop> {
        let taken = session::arguments(self.config, case.chip, "").len();
        let room = Room {
            operations: (soak.wanted - soak.passed).try_into().unwrap_or(usize::MAX),
            characters: COMMAND_LINE.saturating_sub(taken + OTHER_WORDS),
            window: self.window(),
            dio_rise: self.dio_rise(),
        };
        let batch = Batch::new(soak.seed, case.chip, room);
        soak.last_batch = batch.steps.len();
        let mut take = self.play(case.test, case.chip, &batch.argument())?;
        let marks = take.recording.as_mut().map(Recording::take_marks);
        let (mut report, judged) = self.assess(case, take, options)?;
        if let Some((frames, _)) = judged.filter(|(_, judgement)| judgement.blurred_frames == 0)
            && let Err((number, what)) = batch.compare(&frames, &marks.unwrap_or_default())
        {
            report.fail(
                &format!("operation {number} of the batch went wrong"),
                &what,
            );
            soak.last_batch = number;
        }
        if report.standing == Standing::Skipped {
            report.standing = Standing::Undecided;
        }
        if report.standing == Standing::Passed {
            let presses = batch
                .steps
                .iter()
                .filter(|step| matches!(step.0, Operation::Press(_)));
            soak.presses += presses.count() as u64;
            soak.passed += batch.steps.len() as u64;
            (soak.seed, soak.batches) = (batch.next_seed, soak.batches + 1);
        }
        Ok(report)
    }
}
