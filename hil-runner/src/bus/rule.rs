use std::fmt;
use std::str::FromStr;

use super::Time;
use super::names::{list, nearest};

/// Keeps each rule's variant, its name and its place in [`Rule::ALL`] in one row.
macro_rules! rules {
    ($(#[$doc:meta] $rule:ident = $name:literal,)*) => {
        /// Something that a datasheet demands of the bus, or a script of the firmware.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule { $(#[$doc] $rule,)* }

        impl Rule {
            /// Every rule, in the order of reports.
            pub const ALL: &[Self] = &[$(Self::$rule),*];

            /// The name in reports and on the command line, such as `pw-clk`.
            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

rules! {
    /// Each low and high phase of CLK inside a frame.
    PwClk = "pw-clk",
    /// CLK rise to rise inside a frame.
    ClkPeriod = "clk-period",
    /// The last DIO change to CLK rise, for bits that the host sends.
    Setup = "setup",
    /// CLK rise to the next DIO change, for bits that the host sends.
    Hold = "hold",
    /// The last CLK rise to STB rise.
    ClkStb = "clk-stb",
    /// STB high before a frame.
    PwStb = "pw-stb",
    /// The 8th CLK rise of a key read to the next CLK fall.
    Wait = "wait",
    /// STB rose inside a byte.
    PartialByte = "partial-byte",
    /// Bytes after a command that takes none, or a second data byte at a fixed address.
    ExtraBytes = "extra-bytes",
    /// A forbidden command, or one that the chip lacks.
    BadCommand = "bad-command",
    /// An address past the RAM, or a burst that runs past it.
    BadAddress = "bad-address",
    /// More key bytes than the chip has.
    ReadOverrun = "read-overrun",
    /// The display was turned on over RAM that was never written.
    UninitialisedRam = "uninitialised-ram",
    /// A scenario's capture starts or ends inside a frame.
    CutFrame = "cut-frame",
    /// STB pulsed with no clock.
    EmptyFrame = "empty-frame",
    /// A command has don't-care bits set.
    ReservedBits = "reserved-bits",
    /// Data after a key read, with no write command between.
    WriteInReadMode = "write-in-read-mode",
    /// A key bit settles under 100 ns before CLK rises.
    SlowRead = "slow-read",
    /// Clocks while STB is high.
    StrayClock = "stray-clock",
    /// A simulator left a line undefined where the chip acts on it.
    UndefinedLevel = "undefined-level",
    /// A line's highs or lows miss the chip's input thresholds. Only an oscilloscope shows that.
    InputLevel = "input-level",
    /// In a script: the firmware never read a key as down while a step had it down.
    UnreadKey = "unread-key",
    /// In a script: firmware that has polled the keys does not read them after the last step.
    Stopped = "stopped",
    /// In a script: the firmware restarts, and no step waits for that.
    Restart = "restart",
    /// In a script: MicroPython or CircuitPython prints an exception that the program did not catch.
    Exception = "exception",
    /// In a script: the host drives DIO high at a clock on which the chip pulls it low.
    DioFight = "dio-fight",
}

/// How much a finding weighs, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// Worth a look. It does not change the verdict.
    Warning,
    /// The capture is too coarse to tell.
    Undecided,
    /// The capture proves that the rule is broken.
    Error,
}

/// What a capture proves, best first, so that `max` combines verdicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// Proved legal.
    Pass,
    /// Neither proved legal nor illegal.
    Undecided,
    /// Proved illegal.
    Fail,
}

/// A name that is no [`Rule`].
#[derive(Debug, thiserror::Error)]
#[error(
    "unknown rule {0:?}; the nearest name is {near}, and the rules are {names}",
    near = nearest(.0, Rule::ALL),
    names = list(Rule::ALL)
)]
pub struct UnknownRule(String);

impl Rule {
    /// The rules that bound an interval. They come first in [`Rule::ALL`].
    pub const TIMING: &[Self] = Self::ALL.split_at(7).0;

    /// The severity of a proved breach, unless the rule is allowed.
    pub fn severity(self) -> Severity {
        match self {
            Self::EmptyFrame
            | Self::ReservedBits
            | Self::WriteInReadMode
            | Self::SlowRead
            | Self::StrayClock => Severity::Warning,
            _ => Severity::Error,
        }
    }

    /// Whether a breach depends on what the bits are, or on who sends them.
    pub(crate) fn rests_on_bits(self) -> bool {
        use Rule::*;
        matches!(
            self,
            Setup
                | Hold
                | Wait
                | PartialByte
                | ExtraBytes
                | BadCommand
                | BadAddress
                | ReadOverrun
                | UninitialisedRam
        )
    }

    /// What usually mends a breach.
    pub fn fix(self) -> &'static str {
        match self {
            Self::PwClk => "lengthen the delay after each CLK edge, or lower the SPI clock",
            Self::ClkPeriod => "keep CLK at or below 1 MHz",
            Self::Setup => {
                "change DIO as CLK falls (SPI mode 3); on a slow line, use a stronger pull-up"
            }
            Self::Hold => "keep DIO steady until CLK falls again (SPI mode 3)",
            Self::ClkStb => "wait 1 us after the last clock before raising STB",
            Self::PwStb => "keep STB high for 1 us between frames",
            Self::Wait => "pause with CLK high between the read command and the first key bit",
            Self::PartialByte => {
                "send 8 clocks a byte, and let the transfer finish before raising STB"
            }
            Self::ExtraBytes => {
                "raise STB after each command, and after each byte at a fixed address"
            }
            Self::BadCommand => {
                "check the command bytes, the bit order (LSB first) and the chip's name"
            }
            Self::BadAddress => {
                "stop at the end of this chip's RAM; drivers for the TM1638 write 16 bytes"
            }
            Self::ReadOverrun => "read no more key bytes than the chip has",
            Self::UninitialisedRam => {
                "write the whole RAM, which is random at power-on, before turning the display on"
            }
            Self::CutFrame => "leave STB high before the scenario starts and when it ends",
            Self::EmptyFrame => "look for noise on STB, or a pin that is set up after it is driven",
            Self::ReservedBits => "send the don't-care bits of a command as 0",
            Self::WriteInReadMode => "send 40 or 44 again after each key read",
            Self::SlowRead => "use a stronger pull-up on DIO, or a slower clock for reads",
            Self::StrayClock => {
                "harmless where another device shares CLK; otherwise check the STB channel"
            }
            Self::UndefinedLevel => {
                "look for a register that is never reset, or two drivers on the line"
            }
            Self::UnreadKey => {
                "wait for the firmware to start before a press, and give a slow poll a longer `for`"
            }
            Self::Stopped => "look for a hang, or a panic handler that only loops",
            Self::Restart => {
                "find its cause, such as a hang or a wild jump; or, if it is meant, add the step `restarts = true`"
            }
            Self::Exception => {
                "mend the program; or, if it prints this on purpose, add a `log` step for it"
            }
            Self::DioFight => "make DIO an input after the command to read the keys",
            Self::InputLevel => {
                "drive the lines at the chip's supply, through a level shifter if need be; check the pull-up, the ground and the probe's attenuation"
            }
        }
    }
}

impl Verdict {
    /// Judges an interval whose true length is within `resolution` of `measured`.
    pub fn of_interval(measured: Time, limit: Time, resolution: Time) -> Self {
        let margin = margin(resolution);
        if measured - margin >= limit {
            Self::Pass
        } else if measured + margin <= limit {
            Self::Fail
        } else {
            Self::Undecided
        }
    }
}

/// How far an interval must lie from its limit to be decided.
///
/// Times and periods are rounded to picoseconds. Without the one taken off here, 13 samples at
/// 24 MHz would only sometimes prove the 500 ns that 12 of them are.
pub(super) fn margin(resolution: Time) -> Time {
    (resolution - Time::from_ps(1)).max(Time::ZERO)
}

impl FromStr for Rule {
    type Err = UnknownRule;

    fn from_str(name: &str) -> Result<Self, UnknownRule> {
        let rule = Self::ALL
            .iter()
            .find(|rule| rule.name().eq_ignore_ascii_case(name));
        rule.copied().ok_or_else(|| UnknownRule(name.to_owned()))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Warning => "warning",
            Self::Undecided => "undecided",
            Self::Error => "error",
        })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Undecided => "undecided",
            Self::Fail => "fail",
        })
    }
}
