//! The rig file: which probe and sniffer to use, which chips are fitted, and on which pins.

mod file;
mod validate;

use std::time::Duration;

use serde::{Deserialize, Deserializer, de};

use super::mcu::Mcu;
use crate::bus::{Chip, Key};
use crate::capture::file::{EMULATED, SampleRate};
use crate::capture::{Probes, sump};

/// The name of the built-in rig, and of its timing snapshots.
pub(crate) const BUILT_IN: &str = "emulated";

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    #[serde(rename = "version")]
    _version: de::IgnoredAny,
    pub name: String,
    #[serde(default)]
    pub kind: Kind,
    /// How many rig faults one run tries to get past.
    #[serde(default = "default::retries")]
    pub retries: u8,
    /// A program and its arguments, run before each retry.
    #[serde(default)]
    pub power_cycle: Vec<String>,
    #[serde(default = "default::lock_wait", with = "humantime_serde")]
    pub lock_wait: Duration,
    #[serde(default = "default::tolerance")]
    pub tolerance_percent: u8,
    #[serde(default)]
    pub probe: Probe,
    #[serde(default)]
    pub target: Mcu,
    pub sniffer: Option<Sniffer>,
    pub bus: Bus,
    pub switches: Option<Switches>,
    #[serde(rename = "chip")]
    pub chips: Vec<Fitted>,
}

mod default {
    use std::time::Duration;

    pub fn retries() -> u8 {
        2
    }

    pub fn lock_wait() -> Duration {
        Duration::from_secs(30 * 60)
    }

    pub fn tolerance() -> u8 {
        5
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    #[default]
    Hardware,
    Emulated,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Probe {
    pub serial: Option<String>,
    pub speed_khz: Option<u32>,
    pub protocol: Option<Protocol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Protocol {
    Swd,
    Jtag,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Sniffer {
    #[serde(default)]
    pub kind: SnifferKind,
    pub serial: Option<String>,
    pub port: Option<String>,
    /// Its own pins or channels, where they differ from the target's.
    pub clk: Option<u8>,
    pub dio: Option<u8>,
    // The rest is for SUMP analyzers.
    pub baud: Option<u32>,
    #[serde(default, deserialize_with = "rate")]
    pub sample_rate: Option<SampleRate>,
    #[serde(default, deserialize_with = "rate")]
    pub true_rate: Option<SampleRate>,
    pub order: Option<sump::Order>,
    pub swap_pairs: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum SnifferKind {
    #[default]
    Pico,
    Sump,
}

/// The target's pins that all chips share.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Bus {
    pub clk: u8,
    pub dio: u8,
    pub mosi: Option<u8>,
    #[serde(with = "humantime_serde")]
    pub dio_rise: Duration,
}

/// The target's pins to the chain of 74HCT595s.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Switches {
    pub data: u8,
    pub clock: u8,
    pub latch: u8,
    pub enable: u8,
}

/// A chip on the bench.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "file::ChipTable")]
pub(crate) struct Fitted {
    pub model: Chip,
    pub stb: u8,
    pub dout: Option<u8>,
    pub sniffer_stb: Option<u8>,
    pub sniffer_dout: Option<u8>,
    /// In the order of their outputs on the switch chain, which follow those of earlier chips.
    pub keys: Vec<Key>,
}

fn rate<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<SampleRate>, D::Error> {
    let text = String::deserialize(deserializer)?;
    text.parse().map(Some).map_err(de::Error::custom)
}

impl Config {
    /// The default rig: all twelve chips with every key wired, emulated.
    pub fn built_in() -> Self {
        Self::parse(include_str!("../emulated/rig.toml")).expect("every run of the tests reads it")
    }

    pub fn is_built_in(&self) -> bool {
        self.name == BUILT_IN
    }

    /// What follows the `@` in its timing snapshots, so that none that is emulated passes for boards'.
    pub fn snapshot_name(&self) -> String {
        match self.kind {
            Kind::Emulated if !self.is_built_in() => format!("{BUILT_IN}-{}", self.name),
            _ => self.name.clone(),
        }
    }

    /// For the first and last lines of a run.
    pub fn describe(&self) -> String {
        match self.kind {
            Kind::Emulated if self.is_built_in() => format!("{EMULATED} (no boards)"),
            Kind::Emulated => format!("{EMULATED} `{}` (no boards)", self.name),
            Kind::Hardware => format!("the hardware rig `{}`", self.name),
        }
    }

    /// Where firmware finds a chip's lines.
    pub fn describe_pins(&self, chip: &Fitted) -> String {
        let Bus { clk, dio, .. } = self.bus;
        let (stb, model) = (chip.stb, chip.model);
        format!("the rig's pins for the {model}: STB on {stb}, CLK on {clk} and DIO on {dio}")
    }

    pub fn switch_count(&self) -> usize {
        self.chips.iter().map(|chip| chip.keys.len()).sum()
    }

    /// The target's pins for a chip's lines.
    pub fn target_pins(&self, chip: &Fitted) -> Probes {
        [
            Some(chip.stb),
            Some(self.bus.clk),
            Some(self.bus.dio),
            chip.dout,
        ]
    }

    /// Where the sniffer sees those lines: on the same numbers, unless the file says otherwise.
    pub fn sniffer_pins(&self, chip: &Fitted) -> Probes {
        let (clk, dio) = self
            .sniffer
            .as_ref()
            .map_or((None, None), |own| (own.clk, own.dio));
        let (own, target) = (
            [chip.sniffer_stb, clk, dio, chip.sniffer_dout],
            self.target_pins(chip),
        );
        std::array::from_fn(|line| target[line].map(|pin| own[line].unwrap_or(pin)))
    }
}
