//! From what a test did to its verdict: the target's word, then the rules, then the snapshots.

use std::path::Path;
use std::time::Instant;

use super::selection::Case;
use super::session::Session;
use super::{Options, Stop};
use crate::bus::{self, Judgement, Severity, Time, Verdict};
use crate::capture::{
    Recording,
    file::{Origin, write_vcd},
};
use crate::report::run::{CaseReport, Standing};
use crate::report::snapshot::{self, SnapshotFile};
use crate::report::timing_snapshot::{Drift, Timings};
use crate::report::{self, findings};
use crate::target::Outcome;

const ACCEPT: &str = "if this is meant, run again with `--bless`, or `cargo insta review`\n";

impl Session<'_> {
    pub fn run_case(&mut self, case: Case, options: &Options) -> Result<CaseReport, Stop> {
        let started = Instant::now();
        let take = self.play(case.test, case.chip, "")?;
        let mut report = CaseReport::new(case.chip.model, &case.test.name);
        report.elapsed = started.elapsed();

        match &take.run.outcome {
            Outcome::Passed => {}
            Outcome::Skipped(reason) => return Ok(report.with(Standing::Skipped, reason)),
            Outcome::Failed(cause) => report.fail(cause, ""),
        }
        report.log.clone_from(&take.run.log);
        match (take.recording, self.window_too_short(&take.run)) {
            (Some(recording), None) => self.judge(&recording, options, &mut report)?,
            _ if report.standing == Standing::Failed => {}
            (_, Some(reason)) => return Ok(report.with(Standing::Skipped, &reason)),
            (None, _) => return Ok(report.with(Standing::Undecided, "no sniffer saw the wire")),
        }
        Ok(report)
    }

    fn judge(
        &self,
        recording: &Recording,
        options: &Options,
        report: &mut CaseReport,
    ) -> Result<(), Stop> {
        let samples = recording.samples();
        let vcd = options.capture(report.chip, &report.scenario);
        let dio_rise = Time::from_ns(self.config.bus.dio_rise.as_nanos() as i64);
        let origin = Origin {
            source: format!("{} on {}", report.name(), self.config.describe()),
            scenario_dio_rise: Some(dio_rise),
        };
        report::write_file(&vcd, |file| {
            write_vcd(file, &samples, recording.resolution, &origin)
        })?;
        report.vcd = Some(vcd);

        let rules = bus::Options {
            resolution: recording.resolution,
            scenario: true,
            from_power_on: true,
            dio_rise,
            shared_bus: self.config.chips.len() > 1,
            ..bus::Options::default()
        };
        // The pads of a target in reset may hold the lines low.
        let idle = samples
            .iter()
            .position(|sample| sample.levels.stb)
            .unwrap_or(0);
        let (frames, judgement) = bus::judge(report.chip, &rules, &samples[idle..]);
        report.keep_wire(&samples[idle..], &rules, &judgement);
        if judgement.is_empty() {
            report.fail("not one whole byte was on the wire", "");
            return Ok(());
        }

        report.transcript = snapshot::transcript(&frames, &judgement);
        let found = findings::render(&judgement, Severity::Warning);
        let worst = judgement.groups.first().map(|group| &group.worst);
        let headline = worst.map_or(String::new(), |worst| {
            format!("{}: {}", worst.rule, worst.message)
        });
        match judgement.verdict {
            Verdict::Fail => report.find(Standing::Failed, &headline, &found),
            Verdict::Undecided => report.find(Standing::Undecided, &headline, &found),
            Verdict::Pass if !found.is_empty() => report.warnings.push(found),
            Verdict::Pass => {}
        }
        // A broken rule is never blessed, nor offered for review. Bits in doubt say nothing.
        if report.standing != Standing::Failed && judgement.blurred_frames == 0 {
            let folder = options.snapshots.join(report.chip.name());
            compare_transcript(&folder, options.bless, report)?;
            if judgement.verdict == Verdict::Pass {
                self.compare_timing(&folder, options.bless, &judgement, report)?;
            }
        }
        Ok(())
    }

    fn compare_timing(
        &self,
        folder: &Path,
        bless: bool,
        judgement: &Judgement,
        report: &mut CaseReport,
    ) -> Result<(), Stop> {
        let path = folder.join(format!(
            "{}@{}.snap",
            report.scenario,
            self.config.snapshot_name()
        ));
        let (file, shown) = (SnapshotFile::new(&path), report::shown(&path));
        let measured = Timings::measure(
            judgement,
            &self.firmware.compiler,
            self.config.tolerance_percent,
        );
        let stored = file.read()?;
        let (body, drift) = measured.against(stored.as_deref());
        if bless && stored.as_deref() != Some(body.trim_end()) {
            report.blessed += 1;
            return Ok(file.bless(&body)?);
        }
        match drift {
            Drift::None => return Ok(file.remove_pending()?),
            Drift::Missing if self.config.is_built_in() => {
                report.fail(&format!("{shown} is missing"), &format!("{body}{ACCEPT}"));
            }
            Drift::Missing => report
                .warnings
                .push("this rig has no timing snapshot yet; `--bless` makes it".into()),
            Drift::OtherCompiler(changes) => {
                report.warnings.push(format!(
                    "the timing has drifted, but {shown} is another compiler's:\n{changes}"
                ));
                return Ok(file.remove_pending()?);
            }
            Drift::Changed(changes) => {
                report.fail(
                    &format!("the timing has drifted from {shown}"),
                    &format!("{changes}{ACCEPT}"),
                );
            }
        }
        Ok(file.write_pending(&body)?)
    }
}

fn compare_transcript(folder: &Path, bless: bool, report: &mut CaseReport) -> Result<(), Stop> {
    let path = folder.join(format!("{}.snap", report.scenario));
    let shown = report::shown(&path);
    match SnapshotFile::new(&path).check(&report.transcript, bless)? {
        snapshot::Outcome::Unchanged => {}
        snapshot::Outcome::Blessed => report.blessed += 1,
        snapshot::Outcome::Missing => {
            let details = format!("{}{ACCEPT}", report.transcript);
            report.fail(&format!("{shown} is missing"), &details);
        }
        snapshot::Outcome::Changed(diff) => {
            report.fail(
                &format!("the transactions differ from {shown}"),
                &format!("{diff}{ACCEPT}"),
            );
        }
    }
    Ok(())
}
