//! Checks of the bench itself, so that a red build means a regression and not a loose wire.

use super::pulses::Pulses;
use super::session::{self, Session, Take};
use crate::bus::Time;
use crate::capture::Recording;
use crate::rig::Fault;
use crate::rig::config::Fitted;
use crate::target::{Outcome, Run};

/// Two crystals differ by about 0.01 %, and a wrong SUMP divider by 4 % or more.
const CLOCK_TOLERANCE: f64 = 0.005;

const LONGEST_INTERVAL_US: i64 = 10_000;

impl Session<'_> {
    /// What every run starts with, and every failed case is followed by. A user's firmware has no
    /// such checks, and flashing ours to their board could be wrong for it.
    pub fn check_bench(&mut self, chips: &[&Fitted]) -> Result<(), Fault> {
        if self.firmware.foreign {
            return Ok(());
        }
        chips.iter().try_for_each(|chip| self.check_wires(chip))?;
        chips.iter().try_for_each(|chip| self.check_chip(chip))
    }

    /// Has the target pulse each wire a number of times of its own, and counts at the sniffer.
    pub fn check_wires(&mut self, chip: &Fitted) -> Result<(), Fault> {
        if self.analyzer.is_none() {
            return Ok(());
        }
        let pulses = Pulses::new(self.config, chip);
        let pins = format!("pins={}", session::list(pulses.pins()));
        let problems = pulses.diagnose(&self.record("wires", chip, &pins)?);
        match problems.is_empty() {
            true => Ok(()),
            false => Err(Fault::new(problems.join("\n"))),
        }
    }

    /// Reads the keys slowly. A chip without keys cannot answer, and is taken on trust.
    pub fn check_chip(&mut self, chip: &Fitted) -> Result<(), Fault> {
        let (model, bytes) = (chip.model, chip.model.key_bytes());
        if bytes == 0 {
            return Ok(());
        }
        let run = self.play_unwatched(self.check("answers")?, chip, &format!("bytes={bytes}"))?;
        Err(Fault::new(match &run.outcome {
            Outcome::Failed(cause) if cause.contains("no answer") => format!(
                "the {model} does not answer: its key bytes are all 0xFF\n\
                 check that it is fitted and has 5 V, and its STB (GP{}), CLK and data wires past the level shifters",
                chip.stb
            ),
            Outcome::Failed(cause) if cause.contains("stays low") => {
                format!(
                    "the {model}'s data line stays low; check its pull-up, and the chips' supply"
                )
            }
            _ => return session::passed(&run),
        }))
    }

    /// Measures an interval of known length. Returns the sniffer's error in parts per million.
    pub fn check_clock(&mut self, chip: &Fitted) -> Result<f64, Fault> {
        let us = self
            .window()
            .map_or(i64::MAX, |window| window.as_ps() / 3_000_000);
        let us = us.clamp(1, LONGEST_INTERVAL_US);
        let recording = self.record("interval", chip, &format!("us={us}"))?;
        let [first, second] = recording.falls(0)[..] else {
            return Err(Fault::new(
                "the sniffer did not see both pulses of the clock check; check STB",
            ));
        };
        let (measured, known) = (second - first, Time::from_us(us));
        let ratio = measured.as_ns_f64() / known.as_ns_f64();
        // The target's two delays each run over by up to a quarter of a microsecond.
        let slack = (recording.resolution.as_ns_f64() + 500.0) / known.as_ns_f64();
        if (ratio - 1.0).abs() <= CLOCK_TOLERANCE + slack {
            return Ok((ratio - 1.0) * 1e6);
        }
        let megahertz = ratio * 1e3 / recording.resolution.as_ns_f64();
        let advice = match self.window() {
            Some(_) => {
                format!("it samples at another rate, so set `true-rate = \"{megahertz:.1}MHz\"`")
            }
            None => "both Picos need a 12 MHz crystal".into(),
        };
        Err(Fault::new(format!(
            "the sniffer measures {known} of the target's clock as {measured}; {advice}"
        )))
    }

    fn record(&mut self, check: &str, chip: &Fitted, extra: &str) -> Result<Recording, Fault> {
        let Take { run, recording, .. } = self.play(self.check(check)?, chip, extra)?;
        session::passed(&run)?;
        match self.window_too_short(&run) {
            Some(cause) => Err(Fault::new(format!(
                "cannot check the bench: {cause}; lower `sample-rate`"
            ))),
            None => Ok(recording.unwrap_or_default()),
        }
    }

    pub fn window(&self) -> Option<Time> {
        self.analyzer.as_ref()?.window()
    }

    /// Says so if the analyzer may have missed the end of a test.
    pub fn window_too_short(&self, run: &Run) -> Option<String> {
        let (window, lasted) = (
            self.window()?,
            Time::from_us(run.bench_time.as_micros() as i64),
        );
        (lasted > window)
            .then(|| format!("it lasts {lasted}, and the analyzer's window is {window}"))
    }
}
