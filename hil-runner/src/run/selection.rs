//! Which cases a run consists of.

use std::str::FromStr;

use super::session::CHECKS_MODULE;
use crate::bus::Chip;
use crate::firmware::{Firmware, Test};
use crate::rig::config::{Config, Fitted};

/// One scenario on one chip.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Case<'a> {
    pub test: &'a Test,
    pub chip: &'a Fitted,
}

impl Case<'_> {
    pub fn name(&self) -> String {
        format!("{}::{}", self.chip.model.name(), self.test.name)
    }
}

/// One of `count` shares of the cases, counted from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Partition {
    index: usize,
    count: usize,
}

impl FromStr for Partition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text
            .split_once('/')
            .map(|(index, count)| (index.parse(), count.parse()))
        {
            Some((Ok(index), Ok(count))) if (1..=count).contains(&index) => {
                Ok(Self { index, count })
            }
            _ => Err("write it as 1/3, 2/3 or 3/3"),
        }
    }
}

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct Selection {
    /// Run only the cases whose name, such as hk1628::refresh, contains this
    pub filter: Option<String>,
    /// Run on this chip; repeat for more [default: those of the rig file, or the five main chips]
    #[arg(long = "chip", value_name = "CHIP")]
    pub chips: Vec<Chip>,
    /// Take the filter as the whole name of a case or a scenario
    #[arg(long, requires = "filter")]
    pub exact: bool,
    /// Run only the tests marked #[ignore], such as the drills that fail on purpose
    #[arg(long)]
    pub ignored: bool,
    /// Run one share of the cases, such as 1/3
    #[arg(long, value_name = "K/N")]
    pub partition: Option<Partition>,
}

/// The chips that `--chip` names, or the rig's usual ones, in the rig's order.
pub(crate) fn chips<'a>(config: &'a Config, asked: &[Chip]) -> Result<Vec<&'a Fitted>, String> {
    let fitted = || config.chips.iter().map(|chip| chip.model);
    if let Some(absent) = asked.iter().find(|&&chip| fitted().all(|own| own != chip)) {
        let names: Vec<&str> = fitted().map(Chip::name).collect();
        return Err(format!(
            "{} has no {absent}; it has {}",
            config.describe(),
            names.join(", ")
        ));
    }
    let wanted = if asked.is_empty() && config.is_built_in() {
        Chip::DEFAULT
    } else {
        asked
    };
    let chosen = config
        .chips
        .iter()
        .filter(|chip| wanted.is_empty() || wanted.contains(&chip.model));
    Ok(chosen.collect())
}

/// Whether a test is a case for a chip. One whose path names no chip is for all of them.
pub(super) fn is_for(test: &Test, chip: Chip) -> bool {
    !test.module.ends_with(CHECKS_MODULE) && test.chip().is_none_or(|own| own == chip)
}

impl Selection {
    /// The chosen cases, and how many others these chips have.
    pub fn cases<'a>(
        &self,
        config: &'a Config,
        firmware: &'a Firmware,
    ) -> Result<(Vec<Case<'a>>, usize), String> {
        let mut cases: Vec<Case> = Vec::new();
        for chip in chips(config, &self.chips)? {
            let tests = firmware
                .tests
                .iter()
                .filter(|test| is_for(test, chip.model));
            cases.extend(
                tests
                    .filter(|test| test.ignored == self.ignored)
                    .map(|test| Case { test, chip }),
            );
        }
        if let Some(twins) = cases
            .windows(2)
            .find(|pair| pair[0].name() == pair[1].name())
        {
            return Err(format!(
                "two tests are called {}; rename one",
                twins[0].name()
            ));
        }

        let (all, filter) = (cases.len(), self.filter.as_deref().unwrap_or_default());
        let wanted = filter.to_lowercase();
        cases.retain(|case| match self.exact {
            true => case.name() == wanted || case.test.name == wanted,
            false => case.name().contains(&wanted),
        });
        if cases.is_empty() {
            return Err(format!(
                "no case matches {filter:?}; `--list` shows the cases, and `--chip` reaches other chips"
            ));
        }
        if let Some(Partition { index, count }) = self.partition {
            cases = cases.into_iter().skip(index - 1).step_by(count).collect();
        }
        let others = all - cases.len();
        Ok((cases, others))
    }
}
