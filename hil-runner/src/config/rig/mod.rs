//! The rig file: which probe and sniffer to use, which chips are fitted, and on which pins.

mod file;
mod flasher;
mod signals;
mod sniffer;
mod target;
mod validate;

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Deserializer, de};

use crate::bus::{Chip, Key, Time};
use crate::formats::{EMULATED, SIMULATED, parse_duration};
pub(crate) use flasher::CommandLine;
pub(crate) use sniffer::{SampleOrder, SnifferKind, SnifferSettings};
pub(crate) use target::TargetSettings;
pub(super) use validate::SLOWEST_RISE;

/// The pin or channel that each [`Line`](crate::formats::Line) is on. Only DOUT may be missing.
pub(crate) type Pins = [Option<u8>; 4];

/// The name of the built-in rig, and of its timing snapshots.
const BUILT_IN: &str = "emulated";

/// The STB of the built-in rig's socket.
const SOCKET_STB: u8 = 22;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct RigConfig {
    #[serde(rename = "version")]
    _version: de::IgnoredAny,
    pub name: String,
    #[serde(default)]
    pub kind: RigKind,
    /// How many rig faults one run tries to get past.
    #[serde(default = "number::<2>")]
    pub retries: u8,
    /// A program and its arguments, run before each retry.
    #[serde(default)]
    pub power_cycle: Vec<String>,
    #[serde(default = "half_an_hour", deserialize_with = "duration")]
    pub lock_wait: Duration,
    #[serde(default = "number::<5>")]
    pub tolerance_percent: u8,
    #[serde(default)]
    pub probe: ProbeSettings,
    #[serde(default)]
    pub target: TargetSettings,
    pub sniffer: Option<SnifferSettings>,
    pub log: Option<LogSettings>,
    pub bus: BusPins,
    pub switches: Option<Switches>,
    /// As written, until they have become `chips`.
    #[serde(rename = "chip")]
    tables: Vec<toml::Spanned<file::ChipTable>>,
    #[serde(skip)]
    pub chips: Vec<WiredChip>,
    /// As written, until it has become `signals`.
    #[serde(default, rename = "signals")]
    signal_table: signals::SignalTable,
    /// The sniffer's pin for each name that scripts may give a switch or an output.
    #[serde(skip)]
    pub signals: BTreeMap<String, u8>,
    /// The built-in rig, where scripts are played on it.
    #[serde(skip)]
    pub is_simulated: bool,
}

fn number<const N: u8>() -> u8 {
    N
}

fn duration<'de, D: Deserializer<'de>>(value: D) -> Result<Duration, D::Error> {
    parse_duration(&String::deserialize(value)?).map_err(de::Error::custom)
}

fn half_an_hour() -> Duration {
    Duration::from_mins(30)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RigKind {
    #[default]
    Hardware,
    Emulated,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ProbeSettings {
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

/// The serial port on which the target prints, for the `log` and `send` steps of scripts on boards.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LogSettings {
    pub port: String,
    #[serde(default = "usual_baud")]
    pub baud: u32,
}

fn usual_baud() -> u32 {
    115_200
}

/// The pins on which a product has its one chip.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OwnPins {
    pub stb: u8,
    pub clk: u8,
    pub dio: u8,
    pub dout: Option<u8>,
    pub mosi: Option<u8>,
}

impl OwnPins {
    pub fn of(stb: u8, clk: u8, dio: u8) -> Self {
        Self {
            stb,
            clk,
            dio,
            dout: None,
            mosi: None,
        }
    }
}

/// The target's pins that all chips share.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct BusPins {
    pub clk: u8,
    pub dio: u8,
    pub mosi: Option<u8>,
    /// A pin that is wired to nothing, and so can pass for the STB of another chip.
    pub spare_stb: Option<u8>,
    #[serde(deserialize_with = "duration")]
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
#[derive(Clone, Debug)]
pub(crate) struct WiredChip {
    pub model: Chip,
    pub stb: u8,
    pub dout: Option<u8>,
    pub sniffer_stb: Option<u8>,
    pub sniffer_dout: Option<u8>,
    /// In the order of their outputs on the switch chain, which follow those of earlier chips.
    pub keys: Vec<Key>,
    /// It is not fitted, and the sniffer answers for it.
    pub stand_in: bool,
    /// The stand-in sends each bit as soon as it can, and not as late as the datasheet allows.
    pub answers_early: bool,
    /// Its model or its stand-in is as awkward as the datasheet allows, and not as real chips are.
    pub is_strict: bool,
    /// Another chip has its place in a socket of the built-in rig.
    pub awaits_socket: bool,
}

impl WiredChip {
    pub fn pressable_keys(&self) -> Vec<Key> {
        match self.stand_in {
            true => self.model.keys().collect(),
            false => self.keys.clone(),
        }
    }
}

impl RigConfig {
    /// The default rig: every chip with every key wired, emulated. A Pico has too few pins to give
    /// each its own STB, so those that the file does not list take turns in one socket.
    pub fn built_in() -> Self {
        let listed = Self::parse(include_str!("built_in.toml"));
        listed
            .expect("every run of the tests reads it")
            .with_chips(Chip::ALL)
    }

    /// The built-in rig, wired as a product is: with one chip, on its own pins or else the usual ones.
    pub fn for_one_chip(model: Chip, pins: Option<OwnPins>) -> Self {
        let mut config = Self::built_in().with_chips(&[model]);
        config.chips.retain(|chip| chip.model == model);
        config.switches = None;
        config.is_simulated = true;
        let (chip, bus) = (&mut config.chips[0], &mut config.bus);
        chip.keys.clear();
        chip.awaits_socket = false;
        if let Some(own) = pins {
            (chip.stb, chip.dout) = (own.stb, own.dout);
            (bus.clk, bus.dio, bus.mosi) = (own.clk, own.dio, own.mosi);
        }
        config
    }

    /// Gives the built-in rig those of the chips that it lacks. One from a file gets the STB of the
    /// chip that it is like. A rig file says for itself what is fitted.
    pub fn with_chips(mut self, models: &[Chip]) -> Self {
        for &model in models {
            let stb_of = |model: Chip| {
                self.chips
                    .iter()
                    .find(|chip| chip.model == model)
                    .map(|chip| chip.stb)
            };
            if self.is_built_in() && stb_of(model).is_none() {
                let stb = model.row().like.and_then(stb_of).unwrap_or(SOCKET_STB);
                self.chips.push(WiredChip {
                    model,
                    stb,
                    awaits_socket: self.chips.iter().any(|chip| chip.stb == stb),
                    dout: None,
                    sniffer_stb: None,
                    sniffer_dout: None,
                    keys: model.keys().collect(),
                    stand_in: false,
                    answers_early: false,
                    is_strict: true,
                });
            }
        }
        self
    }

    /// The same rig, with this chip in its socket.
    pub fn with_fitted(&self, fitted: &WiredChip) -> Self {
        let mut config = self.clone();
        for chip in config
            .chips
            .iter_mut()
            .filter(|chip| chip.stb == fitted.stb)
        {
            chip.awaits_socket = chip.model != fitted.model;
        }
        config
    }

    pub fn is_emulated(&self) -> bool {
        self.kind == RigKind::Emulated
    }

    pub fn is_built_in(&self) -> bool {
        self.name == BUILT_IN
    }

    /// What follows the `@` in its timing snapshots, so that none that is emulated passes for boards'.
    pub fn snapshot_name(&self) -> String {
        match self.kind {
            RigKind::Emulated if !self.is_built_in() => format!("{BUILT_IN}-{}", self.name),
            _ => self.name.clone(),
        }
    }

    /// For the first and last lines of a run, and every file that it writes.
    pub fn describe(&self) -> String {
        let rig = match self.kind {
            RigKind::Emulated if self.is_simulated => format!("{SIMULATED} (no boards)"),
            RigKind::Emulated if self.is_built_in() => format!("{EMULATED} (no boards)"),
            RigKind::Emulated => format!("{EMULATED} `{}` (no boards)", self.name),
            RigKind::Hardware if self.target.has_a_probe() => {
                format!("the hardware rig `{}`", self.name)
            }
            RigKind::Hardware => format!(
                "the hardware rig `{}` (no probe, so no crash or restart is seen)",
                self.name
            ),
        };
        let absent = self.chips.iter().filter(|chip| chip.stand_in);
        match &Vec::from_iter(absent.map(|chip| chip.model.name()))[..] {
            [] => rig,
            all if all.len() == self.chips.len() => {
                format!("{rig} with a stand-in (no real chip took part)")
            }
            some => format!(
                "{rig} with a stand-in (no real {} took part)",
                some.join(" or ")
            ),
        }
    }

    /// Where firmware finds a chip's lines.
    pub fn describe_pins(&self, chip: &WiredChip) -> String {
        let BusPins { clk, dio, .. } = self.bus;
        let (stb, model) = (chip.stb, chip.model);
        format!("the rig's pins for the {model}: STB on {stb}, CLK on {clk} and DIO on {dio}")
    }

    pub fn dio_rise(&self) -> Time {
        self.bus.dio_rise.into()
    }

    /// Whether CLK may run for another chip while one chip's STB is high.
    pub fn shares_its_bus(&self) -> bool {
        self.chips.len() > 1 || self.bus.spare_stb.is_some()
    }

    pub fn switch_count(&self) -> usize {
        self.chips.iter().map(|chip| chip.keys.len()).sum()
    }

    /// The target's pins for a chip's lines.
    pub fn target_pins(&self, chip: &WiredChip) -> Pins {
        let BusPins { clk, dio, .. } = self.bus;
        [Some(chip.stb), Some(clk), Some(dio), chip.dout]
    }

    /// Where the sniffer sees those lines: on the same numbers, unless the file says otherwise.
    pub fn sniffer_pins(&self, chip: &WiredChip) -> Pins {
        let sniffer = self.sniffer.clone().unwrap_or_default();
        let (stb, dout) = (chip.sniffer_stb, chip.sniffer_dout);
        let own = [stb, sniffer.clk, sniffer.dio, dout];
        let target = self.target_pins(chip);
        std::array::from_fn(|line| target[line].map(|pin| own[line].unwrap_or(pin)))
    }
}
