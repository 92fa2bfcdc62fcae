//! A flashed target and a listening sniffer, which together play one test at a time.

use std::time::{Duration, Instant};

use crate::capture::{self, Analyzer, Recording};
use crate::firmware::{Firmware, Test};
use crate::rig::config::{Config, Fitted};
use crate::rig::{Fault, Rig};
use crate::target::{self, Outcome, Run, Target};

pub(crate) struct Session<'a> {
    pub config: &'a Config,
    pub firmware: &'a Firmware,
    pub target: Target,
    pub analyzer: Option<Box<dyn Analyzer>>,
}

/// One test from both sides.
pub(crate) struct Take {
    pub run: Run,
    /// `None` on a bench with no sniffer.
    pub recording: Option<Recording>,
    pub elapsed: Duration,
}

impl<'a> Session<'a> {
    pub fn connect(
        rig: &mut dyn Rig,
        config: &'a Config,
        firmware: &'a Firmware,
    ) -> Result<Self, Fault> {
        let target = Target::flash(target::attach(rig.probe()?, config)?, &firmware.target)?;
        let mut session = Self {
            config,
            firmware,
            target,
            analyzer: None,
        };
        session.connect_sniffer(rig)?;
        Ok(session)
    }

    pub fn connect_sniffer(&mut self, rig: &mut dyn Rig) -> Result<(), Fault> {
        if let Some(sniffer) = &self.config.sniffer {
            self.analyzer = Some(capture::connect(rig.port(sniffer)?, sniffer)?);
        }
        Ok(())
    }

    /// Resets the target, arms the sniffer, runs the test and collects both results.
    pub fn play(&mut self, test: &Test, chip: &Fitted, extra: &str) -> Result<Take, Fault> {
        let started = Instant::now();
        let take = |run, recording| Take {
            run,
            recording,
            elapsed: started.elapsed(),
        };
        let Some(analyzer) = &mut self.analyzer else {
            let run = self.play_unwatched(test, chip, extra)?;
            return Ok(take(run, None));
        };
        self.target.reset()?;
        analyzer.start(self.config.sniffer_pins(chip))?;
        // An analyzer gets a pulse of its own to trigger on. Some start late, and some stay deaf to
        // the host until they have triggered, which a skipped scenario would never make them do.
        let triggers = analyzer.window().is_some();
        let extra = &format!("{extra} trigger={}", u8::from(triggers));
        let mut listening = Ok(false);
        let run = self
            .target
            .run(test, &arguments(self.config, chip, extra), &mut || {
                if listening.is_ok() {
                    listening = analyzer.poll();
                }
            })?;
        let recording = match listening.and_then(|_| analyzer.finish()) {
            Ok(mut recording) => {
                if triggers {
                    recording.drop_trigger();
                }
                if self.firmware.foreign {
                    recording.release_din_in_reads();
                }
                Some(recording)
            }
            // Firmware that hangs while it clocks overflows any sniffer. The hang is the news. A
            // sniffer that is really broken shows in the bench's checks, or in the next test.
            Err(_) if matches!(run.outcome, Outcome::Failed(_)) => None,
            Err(fault) => return Err(fault),
        };
        Ok(take(run, recording))
    }

    pub fn play_unwatched(
        &mut self,
        test: &Test,
        chip: &Fitted,
        extra: &str,
    ) -> Result<Run, Fault> {
        self.target.reset()?;
        self.target
            .run(test, &arguments(self.config, chip, extra), &mut || ())
    }

    /// One of the firmware's own checks.
    pub fn check(&self, name: &str) -> Result<&'a Test, Fault> {
        let mut tests = self.firmware.tests.iter();
        let found = tests.find(|test| test.checks_the_bench && test.name == name);
        found.ok_or_else(|| Fault::new(format!("the firmware lacks the test bench_checks::{name}")))
    }

    /// Sends frames slowly, without the driver.
    pub fn send(&mut self, chip: &Fitted, frames: &[Vec<u8>]) -> Result<(), Fault> {
        let frames = format!("frames={}", list(frames.iter().map(|frame| hex(frame))));
        passed(&self.play_unwatched(self.check("send")?, chip, &frames)?)
    }

    /// Turns the displays off, if the firmware can. The reset before that opens every key switch.
    pub fn park(&mut self, chips: &[&Fitted]) -> Result<(), Fault> {
        if self.firmware.foreign {
            return self.target.reset();
        }
        chips
            .iter()
            .try_for_each(|chip| self.send(chip, &[vec![0x80]]))
    }
}

/// For a check that has no reason to fail.
pub(super) fn passed(run: &Run) -> Result<(), Fault> {
    match &run.outcome {
        Outcome::Passed => Ok(()),
        Outcome::Failed(cause) | Outcome::Skipped(cause) => Err(Fault::new(format!(
            "a check of the bench did not run: {cause}\ncheck the target's supply, and that it has a 12 MHz crystal"
        ))),
    }
}

/// The rig file as the firmware's `Arguments` reads it.
pub(super) fn arguments(config: &Config, chip: &Fitted, extra: &str) -> String {
    let (bus, rise) = (config.bus, config.bus.dio_rise.as_nanos());
    let mut words = vec![format!(
        "clk={} dio={} stb={} rise={rise} {extra}",
        bus.clk, bus.dio, chip.stb
    )];
    let is_other = |other: &&Fitted| other.model != chip.model;
    let neighbour = config.chips.iter().find(is_other).map(|other| other.stb);
    let optional = [
        ("mosi", bus.mosi),
        ("dout", chip.dout),
        ("neighbour", neighbour),
    ];
    words.extend(
        optional
            .into_iter()
            .filter_map(|(name, pin)| Some(format!("{name}={}", pin?))),
    );
    if let Some(chain) = config.switches {
        let earlier = config.chips.iter().take_while(is_other);
        words.push(format!(
            "switches={} outputs={} first={} keys={}",
            list([chain.data, chain.clock, chain.latch, chain.enable]),
            config.switch_count(),
            earlier.map(|other| other.keys.len()).sum::<usize>(),
            list(chip.keys.iter().map(|key| format!("{}/{}", key.k, key.ks))),
        ));
    }
    words.join(" ")
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub(super) fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(",")
}
