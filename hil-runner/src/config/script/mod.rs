//! The script of `hil test`: a firmware, a panel, and tests that press keys and expect pictures.

mod edit;
mod file;
mod never;
mod product;
mod sequences;
mod signals;
mod steps;
mod values;
mod wanted;
mod wiring;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{Port, Product, RigConfig};
use crate::bus::{Key, Panel, Rule};
pub(crate) use edit::{NewTest, comment, path_from};
pub(crate) use never::{Forbidden, Never};
pub(crate) use signals::Change;
pub(crate) use wanted::{Scene, Wanted};

#[derive(Debug)]
pub(crate) struct Script {
    pub path: PathBuf,
    /// The file's name without its ending, which starts the name of each test.
    pub name: String,
    pub firmware: Option<PathBuf>,
    /// The folder that becomes MicroPython's file system.
    pub python: Option<PathBuf>,
    pub sketch: SketchSettings,
    pub panel: Panel,
    /// The simulated bench that its pins describe.
    pub bench: RigConfig,
    pub product: Product,
    /// What every test starts from: the file's `setup`, `never` and `allow`. It has no name.
    pub common: ScriptTest,
    pub tests: Vec<ScriptTest>,
    /// The whole file.
    pub text: String,
}

/// What a sketch is built with, on the host.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct SketchSettings {
    pub libraries: Vec<PathBuf>,
    /// Each is `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ScriptTest {
    pub name: String,
    pub line: usize,
    /// The rules that it or its file allows.
    pub allowed: Vec<Rule>,
    pub never: Vec<Arc<Never>>,
    pub uptime: Option<Duration>,
    /// With the setup first, and the sequences unrolled.
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub line: usize,
    /// The lines of the `do` steps that led to it, from the innermost.
    pub callers: Arc<[usize]>,
    /// As it is written, on one line.
    pub text: Arc<str>,
    pub action: Arc<Action>,
    /// The pause that follows it.
    pub then: Duration,
}

impl Step {
    /// Such as `line 7, from the `do` on line 20`.
    pub fn place(&self) -> String {
        format!("line {}{}", self.line, self.origin())
    }

    pub fn origin(&self) -> String {
        let callers = self.callers.iter();
        callers
            .map(|line| format!(", from the `do` on line {line}"))
            .collect()
    }
}

#[derive(Debug, PartialEq)]
pub(crate) enum Action {
    Wait(Duration),
    Press {
        keys: Vec<Key>,
        down_for: Duration,
        times: u32,
    },
    Hold(Vec<Key>),
    Release(Vec<Key>),
    Expect(Expectation),
    Log {
        text: String,
        within: Duration,
    },
    Set {
        changes: Vec<Change>,
        over: Duration,
        bounce: Duration,
    },
    Send {
        text: String,
        port: Option<Port>,
    },
    BrownOut,
    Reset,
    PowerCut {
        off_for: Duration,
        is_torn: bool,
    },
    Restarts {
        within: Duration,
    },
}

#[derive(Debug, PartialEq)]
pub(crate) struct Expectation {
    pub wanted: Wanted,
    pub not_before: Duration,
    pub within: Duration,
    /// How long it must then stay, or go on blinking.
    pub lasts: Duration,
    pub blinks: Option<Duration>,
}

impl Action {
    /// The pause after each press.
    pub const KEY_UP: Duration = Duration::from_millis(100);

    /// The longest that it can take.
    pub fn longest(&self) -> Duration {
        match self {
            Self::Wait(time) | Self::Log { within: time, .. } | Self::Restarts { within: time } => {
                *time
            }
            Self::Press {
                down_for, times, ..
            } => (*down_for + Self::KEY_UP) * *times,
            Self::Expect(expected) => {
                let blinking = expected.blinks.unwrap_or_default() * 3;
                expected.within + expected.lasts.max(blinking)
            }
            Self::Set { over, bounce, .. } => *over.max(bounce),
            Self::PowerCut { off_for, .. } => *off_for,
            Self::Hold(_) | Self::Release(_) | Self::Send { .. } | Self::BrownOut | Self::Reset => {
                Duration::ZERO
            }
        }
    }

    /// Whether it does something to the product.
    pub fn is_a_stimulus(&self) -> bool {
        !matches!(
            self,
            Self::Wait(_) | Self::Expect(_) | Self::Log { .. } | Self::Restarts { .. }
        )
    }
}

impl Script {
    /// Whether its chip is as awkward as the datasheet allows.
    pub fn has_strict_chip(&self) -> bool {
        self.bench.chips[0].is_strict
    }

    /// The keys that its setup leaves down.
    pub fn held_keys(&self) -> Vec<Key> {
        sequences::follow_keys(&self.common.steps, &self.panel).unwrap_or_default()
    }

    /// What the names of a test's capture and snapshot start with.
    pub fn stem(&self, test: &ScriptTest) -> String {
        let stem = format!("{}__{}", self.name, test.name);
        stem.replace(|c: char| !c.is_alphanumeric() && c != '-', "_")
    }
}

#[cfg(test)]
mod tests;
