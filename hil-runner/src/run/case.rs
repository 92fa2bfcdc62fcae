//! From what a test did to its verdict: the target's word, then the rules, then the snapshots.

use std::path::Path;

use super::selection::Case;
use super::session::{Session, Take};
use super::{Options, Stop};
use crate::bus::{self, Frame, Judgement, Severity, Time, Verdict};
use crate::capture::{
    Recording,
    file::{Origin, write_vcd},
    sniffer::{DEPTH, DEPTH_IN_BYTES},
};
use crate::report::run::{CaseReport, Standing};
use crate::report::snapshot::{self, SnapshotFile};
use crate::report::timing_snapshot::{Drift, Timings};
use crate::report::{self, findings};
use crate::rig::config::Kind;
use crate::target::Outcome;

const ACCEPT: &str = "if this is meant, run again with `--bless`, or `cargo insta review`\n";

/// The wire of a case that put at least a byte on it.
type Judged = Option<(Vec<Frame>, Judgement)>;

impl Session<'_> {
    pub fn run_case(&mut self, case: Case, options: &Options) -> Result<CaseReport, Stop> {
        let take = self.play(case.test, case.chip, "")?;
        let (mut report, judged) = self.assess(case, take, options)?;
        let transcript = case.file(&options.snapshots, ".snap");
        report.snapshot = Some(transcript.clone());
        let Some((frames, judgement)) = judged else {
            return Ok(report);
        };
        report.transcript = snapshot::transcript(&frames, &judgement);
        // A broken rule is never blessed, nor offered for review. Bits in doubt say nothing.
        if report.standing != Standing::Failed && judgement.blurred_frames == 0 {
            compare_transcript(&transcript, options.bless, &mut report)?;
            if judgement.verdict == Verdict::Pass {
                let ending = format!("@{}.snap", self.config.snapshot_name());
                let timing = case.file(&options.snapshots, &ending);
                self.compare_timing(&timing, options.bless, &judgement, &mut report)?;
            }
        }
        Ok(report)
    }

    /// Judges a case by everything but snapshots.
    pub(super) fn assess(
        &self,
        case: Case,
        take: Take,
        options: &Options,
    ) -> Result<(CaseReport, Judged), Stop> {
        let mut report = CaseReport::new(case.chip.model, &case.test.name);
        report.elapsed = take.elapsed;

        match &take.run.outcome {
            Outcome::Passed => {}
            Outcome::Skipped(reason) => return Ok((report.with(Standing::Skipped, reason), None)),
            Outcome::Failed(cause) => report.fail(cause, ""),
        }
        report.log.clone_from(&take.run.log);
        Ok(match (take.recording, self.window_too_short(&take.run)) {
            (Some(recording), None) => self.judge(case, &recording, options, report)?,
            _ if report.standing == Standing::Failed => (report, None),
            (_, Some(reason)) => (report.with(Standing::Skipped, &reason), None),
            (None, _) => (
                report.with(Standing::Undecided, "no sniffer saw the wire"),
                None,
            ),
        })
    }

    pub(super) fn dio_rise(&self) -> Time {
        Time::from_ns(self.config.bus.dio_rise.as_nanos() as i64)
    }

    fn judge(
        &self,
        case: Case,
        recording: &Recording,
        options: &Options,
        mut report: CaseReport,
    ) -> Result<(CaseReport, Judged), Stop> {
        let (samples, vcd) = (recording.samples(), options.capture(case));
        let origin = Origin {
            source: format!("{} on {}", report.name(), self.config.describe()),
            scenario_dio_rise: Some(self.dio_rise()),
        };
        report::write_file(&vcd, |file| {
            write_vcd(file, &samples, recording.resolution, &origin)
        })?;
        report.vcd = Some(vcd);

        let rules = bus::Options {
            resolution: recording.resolution,
            scenario: true,
            from_power_on: true,
            allowed: options.allowed.clone(),
            dio_rise: self.dio_rise(),
            shared_bus: self.config.chips.len() > 1,
        };
        // The pads of a target in reset may hold the lines low.
        let idle = samples
            .iter()
            .position(|sample| sample.levels.stb)
            .unwrap_or(0);
        let (frames, judgement) = bus::judge(report.chip, &rules, &samples[idle..]);
        report.keep_wire(&samples[idle..], &rules, &judgement);
        if judgement.is_empty() {
            return Ok((self.judge_silence(case, recording, options, report), None));
        }

        if self.config.kind == Kind::Emulated && would_overflow(recording) {
            report.warnings.push(format!(
                "it sends over {DEPTH_IN_BYTES} bytes in a burst, which would overflow the sniffer on boards; \
                 split the test, or pause between bursts"
            ));
        }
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
        Ok((report, Some((frames, judgement))))
    }

    /// A user's test may have no business with the bus. One that has a snapshot, or clocks, has.
    fn judge_silence(
        &self,
        case: Case,
        recording: &Recording,
        options: &Options,
        mut report: CaseReport,
    ) -> CaseReport {
        let falls = [0, 1, 2].map(|line| recording.falls(line).len());
        // Taking a pin can pulse it.
        let is_off_the_bus = self.firmware.foreign
            && falls.iter().all(|&count| count <= 2)
            && !case.file(&options.snapshots, ".snap").exists();
        if !is_off_the_bus {
            let [stb, clk, dio] = falls;
            let details = format!(
                "STB fell {stb} times, CLK {clk} and DIO {dio}; the firmware must use {}\n",
                self.config.describe_pins(case.chip)
            );
            report.fail("not one whole byte was on the wire", &details);
        } else if report.standing == Standing::Passed && !options.allow_silence {
            return report.with(
                Standing::Skipped,
                "it passed on the target, with nothing on the wire",
            );
        }
        report
    }

    fn compare_timing(
        &self,
        path: &Path,
        bless: bool,
        judgement: &Judgement,
        report: &mut CaseReport,
    ) -> Result<(), Stop> {
        let (file, shown) = (SnapshotFile::new(path), report::shown(path));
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

/// At a batch each millisecond a host empties the sniffer in 160 ms, and this fills it in half that.
fn would_overflow(recording: &Recording) -> bool {
    let clocks = recording.falls(1);
    let mut fills = clocks.windows(DEPTH / 2);
    fills.any(|fill| fill[fill.len() - 1] - fill[0] < Time::from_us(80_000))
}

fn compare_transcript(path: &Path, bless: bool, report: &mut CaseReport) -> Result<(), Stop> {
    let shown = report::shown(path);
    match SnapshotFile::new(path).check(&report.transcript, bless)? {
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
