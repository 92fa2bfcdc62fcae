//! What a debugger can learn of a program: its log, where it is, and why it has stopped.

mod crash;
mod halts;
mod log;
mod rtt;
pub(crate) mod semihosting;

pub(crate) use crash::{Crash, Ending, Position};
pub(crate) use halts::{Halted, Halts};
pub(crate) use log::Log;

/// Why a program has begun again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Restart {
    /// The watchdog ran out.
    Watchdog,
    /// The program had the watchdog reset it.
    ThroughWatchdog,
    /// The program asked its core for a reset.
    Request,
    /// The bench cannot tell.
    Unknown,
}

impl Restart {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Watchdog => "the watchdog ran out and restarted the firmware",
            Self::ThroughWatchdog => "the firmware restarted itself through the watchdog",
            Self::Request => "the firmware asked for a reset",
            Self::Unknown => "the firmware restarted",
        }
    }
}

/// A Cortex-M core and its memory, behind a probe or in the emulator. `None` is a failed access.
pub(crate) trait Core {
    /// A register, by its number in DCRSR. Only a halted core has any.
    fn register(&mut self, number: u16) -> Option<u32>;
    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Option<()>;
    fn set_word(&mut self, address: u32, value: u32) -> Option<()>;
}

impl dyn Core + '_ {
    pub fn words<const N: usize>(&mut self, address: u32) -> Option<[u32; N]> {
        let mut words = [[0; 4]; N];
        self.read(address, words.as_flattened_mut())?;
        Some(words.map(u32::from_le_bytes))
    }
}

/// How a message calls the program on a core.
pub(crate) fn who(core: usize) -> String {
    match core {
        0 => "the firmware".into(),
        other => format!("core {other}"),
    }
}
