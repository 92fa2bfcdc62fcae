//! A run: connects to the bench, checks it, plays each case, and gets past passing faults.

mod bench;
mod case;
mod checks;
pub(crate) mod look;
mod orphans;
mod pulses;
pub(crate) mod selection;
mod session;
pub(crate) mod soak;

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use crate::bus::Rule;
use crate::firmware::Firmware;
use crate::interrupt;
use crate::process::run_within;
use crate::report::run::{CaseReport, Report, Standing};
use crate::report::snapshot;
use crate::rig::config::{Config, Fitted, Kind};
use crate::rig::{Fault, Rig, hardware};
use bench::Bench;
use selection::Case;
pub(crate) use session::Session;

const POWER_CYCLE_DEADLINE: Duration = Duration::from_secs(60);

/// How long boards get to come back on USB after a fault.
const ENUMERATION_DEADLINE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Options {
    pub bless: bool,
    /// The rules whose findings are only warnings.
    pub allowed: Vec<Rule>,
    /// A user's test passes with nothing on the wire, unless it has a snapshot.
    pub allow_silence: bool,
    /// The `captures` folder.
    pub snapshots: PathBuf,
    pub out: PathBuf,
}

impl Options {
    pub fn capture(&self, case: Case) -> PathBuf {
        case.file(&self.out, ".vcd")
    }
}

/// Why a run cannot go on.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Stop {
    #[error(transparent)]
    Rig(#[from] Fault),
    #[error(transparent)]
    Snapshot(#[from] snapshot::Error),
    #[error(transparent)]
    Output(#[from] io::Error),
}

/// What a run tells as it goes.
pub(crate) enum Event<'a> {
    Started(&'a str),
    Finished(&'a CaseReport),
    /// So many operations of a soak have passed.
    Soaked(u64),
    Retrying(&'a Fault),
}

pub(crate) struct Runner<'a> {
    pub config: &'a Config,
    pub report: Report,
    pub listener: &'a mut dyn FnMut(Event),
}

impl Runner<'_> {
    /// Fails at once if boards are not plugged in, unless a power cycle may bring them back.
    pub fn look_for_boards(&mut self) -> Result<(), Fault> {
        while self.config.kind == Kind::Hardware
            && let Err(fault) = hardware::take_inventory(self.config)
        {
            if self.config.power_cycle.is_empty() {
                return Err(fault);
            }
            self.recover(fault)?;
        }
        Ok(())
    }

    /// A rig fault is part of the report. Anything else that stopped the run is an error.
    pub fn finish(mut self, outcome: Result<(), Stop>) -> Result<Report, Stop> {
        match outcome {
            Err(Stop::Rig(fault)) => self.report.fault = Some(fault.to_string()),
            other => other?,
        }
        Ok(self.report)
    }

    /// Plays the cases into the report, and leaves the displays off.
    pub fn run(
        &mut self,
        rig: &mut dyn Rig,
        firmware: &Firmware,
        cases: &[Case],
        options: &Options,
    ) -> Result<(), Stop> {
        self.report.not_run = cases.iter().map(Case::name).collect();
        let orphans = orphans::find(&options.snapshots, firmware)?;
        if options.bless {
            orphans.iter().try_for_each(fs::remove_file)?;
            self.report.deleted = orphans;
        } else {
            self.report.orphans = orphans;
        }
        let mut chips: Vec<&Fitted> = cases.iter().map(|case| case.chip).collect();
        chips.dedup_by_key(|chip| chip.model);

        let mut bench = Bench::new(rig, self.config, firmware, chips);
        let mut cases = cases.iter().take_while(|_| !interrupt::requested());
        let played = cases.try_for_each(|&case| {
            (self.listener)(Event::Started(&case.name()));
            let report =
                self.attempt(&mut bench, case, |session| session.run_case(case, options))?;
            (self.listener)(Event::Finished(&report));
            self.report.not_run.remove(0);
            self.report.cases.push(report);
            Ok(())
        });
        played.and(bench.leave().map_err(Stop::Rig))
    }

    /// Plays one case, again after each rig fault that may pass.
    fn attempt(
        &mut self,
        bench: &mut Bench,
        case: Case,
        mut play: impl FnMut(&mut Session) -> Result<CaseReport, Stop>,
    ) -> Result<CaseReport, Stop> {
        loop {
            let named = |stop| match stop {
                Stop::Rig(fault) => {
                    Fault::new(format!("{fault}\nthis was during {}", case.name())).into()
                }
                other => other,
            };
            let session = bench.session().map_err(Stop::Rig);
            match session.and_then(|session| play(session).map_err(named)) {
                Err(Stop::Rig(fault)) => {
                    // This may be the last chance, and works if only the sniffer is at fault.
                    _ = bench.leave();
                    self.recover(fault)?;
                }
                Ok(report) if report.standing == Standing::Failed => {
                    confirm(bench.session()?, case, &report)?;
                    return Ok(report);
                }
                other => return other,
            }
        }
    }

    /// Gives the fault back once the retries are used up.
    fn recover(&mut self, fault: Fault) -> Result<(), Fault> {
        if self.report.retried.len() >= self.config.retries.into() || interrupt::requested() {
            return Err(fault);
        }
        (self.listener)(Event::Retrying(&fault));
        self.report.retried.push(fault.to_string());
        if let [program, arguments @ ..] = &self.config.power_cycle[..] {
            run_within(Command::new(program).args(arguments), POWER_CYCLE_DEADLINE).map_err(
                |cause| Fault::new(format!("{fault}\nand the power cycle failed: {cause}")),
            )?;
        }
        let started = Instant::now();
        while self.config.kind == Kind::Hardware && started.elapsed() < ENUMERATION_DEADLINE {
            thread::sleep(Duration::from_millis(500));
            if hardware::take_inventory(self.config).is_ok() || interrupt::requested() {
                break;
            }
        }
        Ok(())
    }
}

/// A wire can come loose in the middle of a run, so a failure stands only if the bench still
/// passes its checks. If not, the run ends: a case that failed is never played again.
fn confirm(session: &mut Session, case: Case, report: &CaseReport) -> Result<(), Fault> {
    session.check_bench(&[case.chip]).map_err(|fault| {
        Fault::new(format!(
            "{fault}\nthis was found after {} failed with: {}",
            case.name(),
            report.headline
        ))
    })
}
