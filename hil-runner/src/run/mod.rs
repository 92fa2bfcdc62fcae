//! Plays cases on a rig: tests on the target, scripts, the soak, and the checks of the bench.

mod arguments;
mod case;
mod checks;
mod connection;
pub(crate) mod draft;
mod listener;
mod orphans;
pub(crate) mod out;
mod pulses;
pub(crate) mod script;
pub(crate) mod selection;
mod session;
pub(crate) mod soak;
pub(crate) mod survey;
pub(crate) mod test_patterns;
pub(crate) mod watch;

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::ops::Range;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use std::{fs, thread};

use crate::assess::Outcome;
use crate::assess::case::{CaseName, CaseResult};
use crate::assess::run::RunResult;
use crate::bus::{Panel, Rule, Time};
use crate::config::{RigConfig, WiredChip};
use crate::error::Error;
use crate::firmware::Firmware;
use crate::rig::Rig;
use crate::system::interrupt;
use connection::Connection;
use selection::Case;
pub(crate) use session::Session;

#[derive(Default)]
pub(crate) struct RunOptions {
    pub bless: bool,
    /// The rules whose findings are only warnings.
    pub allowed: Vec<Rule>,
    /// A user's test passes with nothing on the wire, unless it has a snapshot.
    pub allow_silence: bool,
    /// What is wired to the chip of that name.
    pub panel: Option<Panel>,
    /// How many cases may run at once, where the rig is emulated.
    pub threads: usize,
    /// The `captures` folder.
    pub snapshots: PathBuf,
    pub out: PathBuf,
    /// The crate of a user's tests.
    pub project: PathBuf,
    pub capture: CaptureLimit,
    /// Where the one test of a script waits for gdb.
    pub gdb: Option<TcpListener>,
}

/// How much of a script's capture goes into its file.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub(crate) enum CaptureLimit {
    /// Up to 16 MB: the time around a failure, or else the end
    #[default]
    Limited,
    /// Every edge, which can take 800 MB for an hour
    All,
}

/// A case of any kind: a test on the target, or a script's.
pub(crate) trait Playable: Sync {
    fn name(&self) -> CaseName;
    fn chip(&self) -> &WiredChip;
    /// `<folder>/<chip>/<name><ending>`.
    fn file(&self, folder: &Path, ending: &str) -> PathBuf;
    fn play(&self, connection: &mut Connection, options: &RunOptions) -> Result<CaseResult, Error>;
}

/// What there is to play.
pub(crate) struct Job<'a, C = Case<'a>> {
    /// It holds the tests on the target, if there are any, and the checks of the bench.
    pub firmware: &'a Firmware,
    pub cases: &'a [C],
    pub options: &'a RunOptions,
}

/// A snapshot that no test would read.
pub(crate) struct Orphan {
    path: PathBuf,
    /// It cannot be another program's.
    may_be_deleted: bool,
}

/// What a run tells as it goes.
pub(crate) enum News<'a> {
    Started(&'a CaseName),
    /// A script's test has come so far in the bench's time.
    Reached(&'a CaseName, Time),
    /// These come in the order of the cases, whichever ends first.
    Finished(&'a CaseResult),
    /// So many operations of a soak have passed.
    Soaked(u64),
    /// After a rig fault, which the result will hold.
    Retrying,
}

pub(crate) struct Runner<'a> {
    pub config: &'a RigConfig,
    listener: &'a (dyn Fn(News) + Sync),
    result: Mutex<RunResult>,
}

impl<'a> Runner<'a> {
    pub fn new(config: &'a RigConfig, listener: &'a (dyn Fn(News) + Sync)) -> Self {
        let result = Mutex::new(RunResult {
            rig: config.describe(),
            emulated: config.is_emulated(),
            ..RunResult::default()
        });
        Self {
            config,
            listener,
            result,
        }
    }

    pub fn result(&self) -> MutexGuard<'_, RunResult> {
        lock(&self.result)
    }

    /// A rig fault is part of the result. Anything else that stopped the run is an error.
    pub fn finish(self, ending: Result<(), Error>) -> Result<RunResult, Error> {
        let mut result = std::mem::take(&mut *self.result());
        match ending {
            Err(Error::Rig(fault)) => result.fault = Some(fault.to_string()),
            other => other?,
        }
        Ok(result)
    }

    /// Plays tests on the target into the result, and leaves the displays off.
    pub fn run(&self, rig: Option<&mut dyn Rig>, job: &Job) -> Result<(), Error> {
        let orphans = orphans::find(
            &job.options.snapshots,
            &job.options.project,
            job.firmware,
            job.cases,
        );
        let orphans = orphans
            .map_err(Error::usage)?
            .into_iter()
            .map(|path| Orphan {
                path,
                may_be_deleted: true,
            });
        self.play(rig, job, orphans.collect())
    }

    /// Plays the cases into the result. Without a rig, a case that needs one gets a new emulator. So
    /// does each thread but the first.
    fn play(
        &self,
        rig: Option<&mut dyn Rig>,
        job: &Job<impl Playable>,
        orphans: Vec<Orphan>,
    ) -> Result<(), Error> {
        let Job { cases, options, .. } = job;
        self.result().not_run = cases.iter().map(Playable::name).collect();
        let queue = Queue {
            runner: self,
            unplayed: Mutex::new(0..cases.len()),
            ahead: Mutex::default(),
        };
        let work = |rig: Option<&mut dyn Rig>| {
            let mut connection = Connection::new(self, rig, job);
            let played = queue.play(|index| {
                let case = &cases[index];
                (self.listener)(News::Started(&case.name()));
                connection.attempt(case, |connection| case.play(connection, options))
            });
            played.and(connection.leave().map_err(Error::Rig))
        };
        let others = 1..options.threads.min(cases.len());
        let others = others.filter(|_| self.config.is_emulated());
        let ending = self.timed(job, || {
            thread::scope(|scope| {
                let others = Vec::from_iter(others.map(|_| scope.spawn(|| work(None))));
                let joined = others.into_iter().map(|other| other.join());
                let endings =
                    joined.map(|ending| ending.unwrap_or_else(|panic| resume_unwind(panic)));
                endings.fold(work(rig), Result::and)
            })
        });
        self.take_orphans(orphans, options.bless && ending.is_ok())
            .and(ending)
    }

    /// Blessing deletes them, unless the run has failed: a renamed test may then have no snapshot yet.
    fn take_orphans(&self, mut orphans: Vec<Orphan>, bless: bool) -> Result<(), Error> {
        let mut result = self.result();
        let deletes = bless && result.outcome() == Outcome::Passed;
        orphans.sort_by_key(|orphan| (orphan.path.clone(), !orphan.may_be_deleted));
        orphans.dedup_by(|a, b| a.path == b.path);
        for Orphan {
            path,
            may_be_deleted,
        } in orphans
        {
            if deletes && may_be_deleted {
                fs::remove_file(&path).map_err(Error::usage)?;
                result.deleted.push(path);
            } else {
                result.orphans.push(path);
            }
        }
        Ok(())
    }

    /// Clears the job's old captures away, and notes how long `play` takes.
    fn timed(
        &self,
        job: &Job<impl Playable>,
        play: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(), Error> {
        for case in job.cases {
            out::clear(&case.file(&job.options.out, ".vcd"))?;
        }
        let (started, ending) = (Instant::now(), play());
        self.result().elapsed = started.elapsed();
        ending
    }
}

/// Hands out the cases of a run by their numbers, and takes their results in any order.
struct Queue<'a> {
    runner: &'a Runner<'a>,
    unplayed: Mutex<Range<usize>>,
    /// A result waits here until all the cases before it have theirs.
    ahead: Mutex<BTreeMap<usize, CaseResult>>,
}

impl Queue<'_> {
    /// Plays cases until none is left. After an error, the other threads stop too.
    fn play(&self, mut play: impl FnMut(usize) -> Result<CaseResult, Error>) -> Result<(), Error> {
        let next = || {
            lock(&self.unplayed)
                .next()
                .filter(|_| !interrupt::requested())
        };
        let mut indices = std::iter::from_fn(next);
        let played = indices.try_for_each(|index| play(index).map(|case| self.record(index, case)));
        *lock(&self.unplayed) = 0..0;
        played
    }

    fn record(&self, index: usize, case: CaseResult) {
        let (mut ahead, mut result) = (lock(&self.ahead), self.runner.result());
        ahead.insert(index, case);
        while let Some(case) = ahead.remove(&result.cases.len()) {
            (self.runner.listener)(News::Finished(&case));
            result.not_run.remove(0);
            result.cases.push(case);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
