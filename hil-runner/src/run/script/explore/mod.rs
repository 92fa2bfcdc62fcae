//! `hil explore`: plays walks of random moves until one breaks a rule, and shrinks that one.
//!
//! Walks run on every core, and yet a seed gives one run: they are learnt from in their order, and each
//! is planned from the same earlier ones, whichever have ended by then.

mod atlas;
mod chart;
mod guide;
mod moves;
mod shrink;
mod walker;

use std::collections::{HashSet, VecDeque};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use rayon::prelude::*;

use super::ScriptCase;
use super::diagnosis::Cause;
use super::play::{Extender, Play, Played};
use super::player::Tear;
use crate::assess::Outcome;
use crate::assess::case::CaseResult;
use crate::assess::map::Map;
use crate::bench::Bench;
use crate::bus::{Rule, Time};
use crate::config::{ScriptTest, Step};
use crate::error::Error;
use crate::system::interrupt;
use guide::Guide;
use moves::Move;
use walker::Walker;

/// The start of the firmware is timed in these steps, and for up to so many.
const BOOT_STEP: Duration = Duration::from_millis(100);
const MOST_BOOT_STEPS: usize = 50;

/// A walk is played again with at most so many tears.
const MOST_TEARS: usize = 4;

/// Few walks run ahead at first, when each teaches much.
const FEWEST_AHEAD: usize = 4;
const MOST_AHEAD: usize = 128;

/// A fault that needs over this many plays to shrink is left as it is by then.
const MOST_SHRINKING_PLAYS: usize = 2_000;

pub(crate) struct Explorer<'a> {
    /// Its test is what all the script's tests have in common.
    pub case: ScriptCase<'a>,
    pub allowed: &'a [Rule],
    pub budget: Time,
    pub seed: u64,
    pub is_blind: bool,
    pub pool: rayon::ThreadPool,
    pub tell: &'a (dyn Fn(Tally) + Sync),
}

/// How far an exploration has come.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub spent: Time,
    pub walks: usize,
    pub moves: usize,
    pub screens: usize,
    /// The walks say nothing of the timing rules.
    pub is_untimed: bool,
    /// The length of the failing walk, while it is being shrunk.
    pub shrunk_to: Option<usize>,
}

pub(crate) struct Exploration {
    pub tally: Tally,
    pub map: Map,
    pub found: Option<Found>,
}

pub(crate) struct Found {
    /// They follow the setup.
    pub steps: Vec<Step>,
    /// Its lines are those of no file.
    pub result: CaseResult,
}

/// What the walks of one exploration share.
struct Ground<'a> {
    explorer: &'a Explorer<'a>,
    moves: Vec<Move>,
    /// What stands in for a setup, if the script has none.
    opening: Option<Step>,
}

impl Explorer<'_> {
    pub fn explore(&self) -> Result<Exploration, Error> {
        let boot = self.time_the_start()?;
        let ground = Ground {
            explorer: self,
            moves: moves::of(self.case.script, boot),
            opening: self.case.test.steps.is_empty().then(|| moves::wait(boot)),
        };
        let mut guide = Guide::new(self.case.script, &ground.moves, self.seed, self.is_blind);
        let mut tally = Tally::default();
        let failed = self.pool.in_place_scope_fifo(|scope| {
            let mut ahead: VecDeque<Receiver<Result<_, Error>>> = VecDeque::new();
            while tally.spent < self.budget {
                while ahead.len() < MOST_AHEAD.min(FEWEST_AHEAD + tally.walks / 64) {
                    let (sender, receiver) = mpsc::channel();
                    let (walker, ground) = (guide.next_walker(), &ground);
                    scope.spawn_fifo(move |_| _ = sender.send(ground.walk(walker)));
                    ahead.push_back(receiver);
                }
                let receiver = ahead.pop_front().expect("some are ahead");
                let (walk, played) = receiver.recv().expect("a walk has panicked")?;
                if interrupt::requested() {
                    break;
                }
                let first = ground.first_move();
                if let Some([start, trail @ ..]) = played.trail.get(first - 1..) {
                    guide.learn(&walk, start, trail);
                }
                tally.spent += played.took;
                tally.walks += 1;
                tally.is_untimed = played.result.is_untimed;
                tally.moves += walk.len();
                tally.screens = guide.atlas.count();
                (self.tell)(tally);
                if cause_of(&played).is_some() {
                    return Ok(Some((walk, played)));
                }
            }
            Ok::<_, Error>(None)
        })?;
        let found = failed.map(|(walk, played)| ground.shrink(walk, played, tally));
        Ok(Exploration {
            tally,
            map: guide.atlas.map(),
            found: found.transpose()?,
        })
    }

    /// How long a user would wait for the firmware after power-on: until a little after it has drawn.
    fn time_the_start(&self) -> Result<Duration, Error> {
        let test = ScriptTest {
            allowed: Rule::ALL.into(),
            steps: vec![moves::wait(BOOT_STEP); MOST_BOOT_STEPS],
            ..ScriptTest::default()
        };
        let trail = self.play(&test, None, &mut |_| None)?.trail;
        let drawn = trail
            .iter()
            .position(|footprint| footprint.last_scene().has_been_on);
        Ok(BOOT_STEP * (drawn.unwrap_or(8) as u32 + 2))
    }

    fn play(
        &self,
        test: &ScriptTest,
        tear: Option<Tear>,
        extender: Extender,
    ) -> Result<Played, Error> {
        let case = ScriptCase { test, ..self.case };
        let mut bench = case.simulated_bench()?;
        bench.follow_code();
        let play = Play {
            case: &case,
            allowed: self.allowed,
            tell: &drop,
            tear,
        };
        let mut played = play.in_passing(&mut bench, Some(extender))?;
        played.result.assessment = None;
        Ok(played)
    }
}

fn cause_of(played: &Played) -> Option<Cause> {
    let has_failed = played.result.outcome() == Outcome::Failed;
    has_failed.then(|| played.cause.unwrap_or(Cause::Miss))
}

impl Ground<'_> {
    fn first_move(&self) -> usize {
        self.explorer.case.test.steps.len().max(1)
    }

    fn steps(&self, walk: &[usize]) -> Vec<Step> {
        let moves = walk.iter().map(|&number| &self.moves[number].step);
        self.opening.iter().chain(moves).cloned().collect()
    }

    fn test(&self, steps: Vec<Step>) -> ScriptTest {
        let mut test = self.explorer.case.test.clone();
        test.steps.extend(steps);
        test
    }

    /// Also returns the moves that it made. A test needs a step, so there is one even if the setup fails.
    fn walk(&self, mut walker: Walker) -> Result<(Vec<usize>, Played), Error> {
        let test = self.test(self.steps(&[]));
        let played = self
            .explorer
            .play(&test, None, &mut |footprint| walker.next(footprint))?;
        let walk = if walker.walk.is_empty() {
            vec![0]
        } else {
            walker.walk
        };
        let played = self.tear(&self.test(self.steps(&walk)), played)?;
        Ok((walk, played))
    }

    /// Plays these after the setup.
    fn play(&self, steps: Vec<Step>) -> Result<Played, Error> {
        let test = self.test(steps);
        self.tear(&test, self.explorer.play(&test, None, &mut |_| None)?)
    }

    /// Plays a test again with its first tears, and adds their time and their failure.
    fn tear(&self, test: &ScriptTest, mut played: Played) -> Result<Played, Error> {
        for tear in std::mem::take(&mut played.tears)
            .into_iter()
            .take(MOST_TEARS)
        {
            if cause_of(&played).is_none() {
                let torn = self.explorer.play(test, Some(tear), &mut |_| None)?;
                played.took += torn.took;
                if cause_of(&torn).is_some() {
                    (played.result, played.cause) = (torn.result, torn.cause);
                }
            }
        }
        Ok(played)
    }

    fn shrink(
        &self,
        mut walk: Vec<usize>,
        mut played: Played,
        mut tally: Tally,
    ) -> Result<Found, Error> {
        let cause = cause_of(&played);
        let fails_alike = |played: &Result<Played, Error>| {
            played.as_ref().map_or(true, |it| cause_of(it) == cause)
        };
        let mut tried = HashSet::new();
        while tried.len() < MOST_SHRINKING_PLAYS
            && !self.explorer.is_blind
            && !interrupt::requested()
        {
            tracing::debug!(moves = walk.len(), "shrinking");
            tally.shrunk_to = Some(walk.len());
            (self.explorer.tell)(tally);
            let mut candidates = shrink::candidates(&walk, &self.moves);
            candidates.retain(|candidate| !tried.contains(candidate));
            let plays = candidates
                .par_iter()
                .enumerate()
                .by_uniform_blocks(self.explorer.pool.current_num_threads());
            let plays = plays.map(|(place, candidate)| (place, self.play(self.steps(candidate))));
            let first = self
                .explorer
                .pool
                .install(|| plays.find_first(|(_, it)| fails_alike(it)));
            let Some((place, shorter)) = first else {
                break;
            };
            played = shorter?;
            walk = candidates[place].clone();
            walk.truncate(played.trail.len().saturating_sub(self.first_move()).max(1));
            tried.extend(candidates.drain(..place));
        }
        Ok(self.join_presses(&walk, played))
    }

    /// Writes a key that is pressed again and again as one step, if that fails alike.
    fn join_presses(&self, walk: &[usize], played: Played) -> Found {
        let runs = walk.chunk_by(|a, b| a == b).flat_map(|run| {
            let step = &self.moves[run[0]].step;
            match moves::repeated(step, run.len() as u32).filter(|_| run.len() > 1) {
                Some(joined) => vec![joined],
                None => vec![step.clone(); run.len()],
            }
        });
        let joined = Vec::from_iter(self.opening.iter().cloned().chain(runs));
        let fails_alike = self
            .play(joined.clone())
            .is_ok_and(|it| cause_of(&it) == cause_of(&played));
        Found {
            steps: if fails_alike {
                joined
            } else {
                self.steps(walk)
            },
            result: played.result,
        }
    }
}
