//! What `hil` notes in its own captures, so that checking one later needs no flag.

use crate::bus::Time;

/// How every emulated rig is described. The stored format has no other mark for one.
pub(crate) const EMULATED: &str = "the emulated rig";

/// The same for a script's own bench.
pub(crate) const SIMULATED: &str = "the simulated bench";

/// How the source of a capture ends if its times are not a microcontroller's. The stored format has no other mark.
pub(crate) const UNTIMED: &str = ", with virtual times";

/// How the source of a capture starts if the capture lacks the start of its test.
pub(crate) const PART: &str = "a late part of ";

/// Where a capture came from. Files of other programs have none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// The case and the kind of rig, or the sniffer.
    pub source: String,
    /// For a scenario, which is judged from power-on: the rise time of its bench's DIO.
    pub scenario_dio_rise: Option<Time>,
}

impl Origin {
    /// Whether an emulated rig or the simulated bench recorded it.
    pub fn is_emulated(&self) -> bool {
        self.source.contains(EMULATED) || self.source.contains(SIMULATED)
    }

    /// Whether it is a test's, from the chip's power-on.
    pub fn is_from_power_on(&self) -> bool {
        self.scenario_dio_rise.is_some() && !self.source.starts_with(PART)
    }

    /// Whether only the order of its edges is real, so that the timing rules cannot be judged.
    pub fn is_untimed(&self) -> bool {
        self.source.ends_with(UNTIMED)
    }

    /// The words of a `$comment`, which end in the free text.
    pub(super) fn comment(&self) -> String {
        let scenario = self
            .scenario_dio_rise
            .map(|rise| format!("scenario dio-rise-ps {} ", rise.as_ps()));
        let source = self
            .source
            .replace(char::is_control, " ")
            .replace("$end", "$ end");
        format!("hil-origin {}from {source}", scenario.unwrap_or_default())
    }

    pub(super) fn parse(comment: &str) -> Option<Self> {
        let (facts, source) = comment.strip_prefix("hil-origin ")?.split_once("from ")?;
        let rise = facts
            .strip_prefix("scenario dio-rise-ps ")
            .and_then(|ps| ps.trim().parse::<u32>().ok());
        Some(Self {
            source: source.into(),
            scenario_dio_rise: rise.map(|ps| Time::from_ps(ps.into())),
        })
    }
}
