//! Plays scripts on ordinary firmware.

mod capture;
mod case;
mod diagnosis;
mod explore;
mod journal;
mod needs;
mod never;
mod play;
mod player;
mod record;
mod rehearse;
mod rules;
mod snapshots;
mod steps;
mod traceback;
mod traffic;
mod window;

use super::{Job, Runner};
use crate::assess::case::CaseName;
use crate::config::{Script, ScriptTest};
use crate::error::Error;
use crate::rig::Rig;
pub(crate) use case::ScriptCase;
pub(crate) use diagnosis::Cause;
pub(crate) use explore::{Exploration, Explorer, Found, Tally};
pub(crate) use rehearse::Setup;
use snapshots::Snapshots;
pub(crate) use traceback::{HEADING as TRACEBACK, fatal_exception};

impl Script {
    pub fn case_name(&self, test: &ScriptTest) -> CaseName {
        let (chip, test) = (self.panel.chip(), format!("{}::{}", self.name, test.name));
        CaseName { chip, test }
    }
}

impl Runner<'_> {
    /// Plays the cases into the result. `scripts` are all that were given, whatever was selected.
    pub fn play_scripts(
        &self,
        rig: Option<&mut dyn Rig>,
        scripts: &[Script],
        job: &Job<ScriptCase>,
    ) -> Result<(), Error> {
        let mut orphans = Vec::new();
        for script in scripts {
            let snapshots = Snapshots::of(script, job.options);
            snapshots.check()?;
            orphans.extend(snapshots.orphans());
        }
        self.play(rig, job, orphans)
    }
}
