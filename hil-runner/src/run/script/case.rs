//! One test of a script, from a fresh start to its result: the steps, the rules, the snapshot.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::needs;
use super::play::{Play, Played};
use super::player::{Tear, short};
use super::snapshots::Snapshots;
use crate::assess::Outcome;
use crate::assess::case::{CaseName, CaseResult};
use crate::assess::snapshot::SnapshotFile;
use crate::bench::{Bench, FlashedBench, GdbBench, ProbedBench, SimulatedBench};
use crate::bus::Verdict;
use crate::config::{Action, RigConfig, Script, ScriptTest, WiredChip};
use crate::error::{Error, RigFault};
use crate::firmware::Image;
use crate::report::terminal;
use crate::run::{Connection, News, Playable, RunOptions};
use crate::system::{files, interrupt};

#[derive(Clone, Copy)]
pub(crate) struct ScriptCase<'a> {
    pub script: &'a Script,
    pub test: &'a ScriptTest,
    pub image: &'a Image,
    pub config: &'a RigConfig,
    pub chip: &'a WiredChip,
}

impl Playable for ScriptCase<'_> {
    fn name(&self) -> CaseName {
        self.script.case_name(self.test)
    }

    fn chip(&self) -> &WiredChip {
        self.chip
    }

    fn file(&self, folder: &Path, ending: &str) -> PathBuf {
        let name = self.script.stem(self.test) + ending;
        folder.join(self.chip.model.name()).join(name)
    }

    fn play(&self, connection: &mut Connection, options: &RunOptions) -> Result<CaseResult, Error> {
        let chip = &WiredChip {
            is_strict: self.script.has_strict_chip(),
            ..self.chip.clone()
        };
        ScriptCase { chip, ..*self }.play_whole(connection, options)
    }
}

impl<'a> ScriptCase<'a> {
    fn play_whole(
        &self,
        connection: &mut Connection,
        options: &RunOptions,
    ) -> Result<CaseResult, Error> {
        let started = Instant::now();
        let name = self.name();
        let listener = connection.runner.listener;
        let play = Play {
            case: self,
            allowed: &options.allowed,
            tell: &|time| listener(News::Reached(&name, time)),
            tear: None,
        };
        let mut gdb = match &options.gdb {
            Some(listener) => Some(GdbBench::new(listener, self.simulated_bench()?)),
            None => None,
        };
        let mut bench: Box<dyn Bench> = match &mut gdb {
            Some(gdb) => Box::new(gdb),
            None => self.start_bench(connection)?,
        };
        let has_a_snapshot = self.wanted_snapshot(options).is_some();
        let lack = needs::lack(&*bench, &self.script.product, self.test, has_a_snapshot);
        let mut result = match lack {
            Some(reason) => {
                let mut result = CaseResult::new(self.name());
                result.source = Some((self.script.path.clone(), self.test.line));
                result.note(Outcome::Undecided, reason, "");
                bench.stop()?;
                drop(bench);
                result
            }
            None => {
                let plain = self.record(&play, bench, options)?;
                self.play_torn(play, plain, connection, gdb.as_mut(), options)?
            }
        };
        self.compare(&mut result, options)?;
        if let Some(gdb) = gdb {
            let verdict = terminal::word(result.outcome());
            let causes = terminal::explanation(&result);
            gdb.conclude(
                &format!("test {name} ... {verdict}\n{causes}"),
                result.outcome(),
            );
        }
        result.elapsed = started.elapsed();
        Ok(result)
    }

    fn start_bench(&self, connection: &mut Connection) -> Result<Box<dyn Bench + 'a>, Error> {
        if self.config.is_built_in() {
            return Ok(Box::new(self.simulated_bench()?));
        }
        let Self {
            config,
            chip,
            image,
            ..
        } = *self;
        let product = &self.script.product;
        if config.target.has_a_probe() {
            let rig = connection.checked_rig()?;
            return Ok(Box::new(ProbedBench::start(
                rig, config, chip, product, image,
            )?));
        }
        if connection.flashed.as_ref() != Some(&image.path) {
            FlashedBench::flash(connection.checked_rig()?, config, image)?;
            connection.flashed = Some(image.path.clone());
        }
        let rig = connection.checked_rig()?;
        Ok(Box::new(FlashedBench::start(
            rig, config, chip, product, image,
        )?))
    }

    pub(super) fn simulated_bench(&self) -> Result<SimulatedBench<'a>, Error> {
        Ok(SimulatedBench::start(
            self.config,
            &self.script.product,
            self.image,
        )?)
    }

    /// Plays into the test's capture file, and leaves the bench at rest.
    fn record(
        &self,
        play: &Play,
        mut bench: Box<dyn Bench + '_>,
        options: &RunOptions,
    ) -> Result<Played, Error> {
        let vcd = self.file(&options.out, ".vcd");
        let (mut played, mut error) = (None, None);
        let written = files::write(&vcd, |out| {
            match play.on(&mut *bench, Some((out, options.capture)), None)? {
                Ok(whole) => {
                    played = Some(whole);
                    Ok(())
                }
                Err(cause) => Err(io::Error::other(error.insert(cause).to_string())),
            }
        });
        written.map_err(|cause| error.unwrap_or(Error::usage(cause)))?;
        bench.stop()?;
        let mut played = played.expect("the file has been written");
        if needs::uses_the_log(self.test) {
            bench.check_log()?;
        }
        if played.result.outcome() == Outcome::Failed {
            bench.check_start().map_err(|fault| {
                let headline = played.result.headline();
                RigFault::new(format!("{fault}\nthe test ended with: {headline}"))
            })?;
        }
        played.result.vcd = Some(vcd);
        Ok(played)
    }

    /// Plays a test that has passed once more for each tear. The first that fails is the result.
    fn play_torn<'g>(
        &self,
        mut play: Play,
        plain: Played,
        connection: &mut Connection,
        gdb: Option<&mut GdbBench<'g>>,
        options: &RunOptions,
    ) -> Result<CaseResult, Error>
    where
        'a: 'g,
    {
        let Played {
            mut result, tears, ..
        } = plain;
        if result.outcome() != Outcome::Passed {
            return Ok(result);
        }
        for (number, &tear) in tears.iter().enumerate() {
            play.tear = Some(tear);
            let torn = play.in_passing(&mut *self.start_bench(connection)?, None)?;
            if interrupt::requested() {
                result.note(Outcome::Undecided, "interrupted", "");
                return Ok(result);
            } else if torn.result.outcome() != Outcome::Passed {
                let which = self.describe(tear, number + 1, tears.len());
                let bench: Box<dyn Bench> = match gdb {
                    Some(gdb) => {
                        let reason = format!("playing again from reset, since it fails{which}");
                        gdb.start_again(self.simulated_bench()?, &reason);
                        Box::new(gdb)
                    }
                    None => self.start_bench(connection)?,
                };
                let mut failed = self.record(&play, bench, options)?.result;
                if let Some(note) = failed.notes.iter_mut().min_by_key(|note| note.outcome) {
                    note.title += &which;
                }
                return Ok(failed);
            }
        }
        result.tears = tears.len();
        let is_torn = |action: &Action| matches!(action, Action::PowerCut { is_torn: true, .. });
        let mut steps = self.test.steps.iter().enumerate();
        let is_idle = |index: usize| tears.iter().all(|tear| tear.step != index);
        if let Some((_, step)) =
            steps.find(|&(index, step)| is_torn(&step.action) && is_idle(index))
        {
            let title = format!(
                "the power cut on {} tore nothing, since no erase or write had begun after the latest `press`, `set` or `send`",
                step.place()
            );
            let advice = "  if the firmware stores later, `wait` for that before the cut; if it should not store, remove `torn`\n";
            result.note(Outcome::Passed, title, advice);
        }
        Ok(result)
    }

    fn describe(&self, tear: Tear, number: usize, count: usize) -> String {
        let what = if tear.store.is_erase {
            "erase"
        } else {
            "write"
        };
        format!(
            ", after the power cut on {} came at {}, in the {}-byte {what} at {:#x} (tear {number} of {count})",
            self.test.steps[tear.step].place(),
            short(tear.at()),
            tear.store.bytes,
            tear.store.offset
        )
    }

    /// A snapshot is compared only once `--bless` has made it.
    fn wanted_snapshot(&self, options: &RunOptions) -> Option<SnapshotFile> {
        let file = Snapshots::of(self.script, options).file(self.test);
        (options.bless || file.path.exists()).then_some(file)
    }

    /// That is done only after steps that passed.
    fn compare(&self, result: &mut CaseResult, options: &RunOptions) -> Result<(), Error> {
        let Some(file) = self.wanted_snapshot(options) else {
            return Ok(());
        };
        let is_comparable = result.outcome() == Outcome::Passed;
        if let Some(assessment) = result
            .assessment
            .as_mut()
            .filter(|own| is_comparable && own.verdict() == Verdict::Pass)
        {
            assessment.compare_transcript(file, options.bless)?;
            result.note_snapshots();
        }
        Ok(())
    }
}
