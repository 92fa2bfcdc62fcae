use std::fmt;
use std::str::FromStr;

use super::Time;
use super::chip::list;

/// Something that a datasheet demands of the bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Each low and high phase of CLK inside a frame.
    PwClk,
    /// CLK rise to rise inside a frame.
    ClkPeriod,
    /// The last DIO change to CLK rise, for bits that the host sends.
    Setup,
    /// CLK rise to the next DIO change, for bits that the host sends.
    Hold,
    /// The last CLK rise to STB rise.
    ClkStb,
    /// STB high before a frame.
    PwStb,
    /// The 8th CLK rise of a key read to the next CLK fall.
    Wait,
    /// STB rose inside a byte.
    PartialByte,
    /// Bytes after a command that takes none, or a second data byte at a fixed address.
    ExtraBytes,
    /// A forbidden command, or one that the chip lacks.
    BadCommand,
    /// An address past the RAM, or a burst that runs past it.
    BadAddress,
    /// More key bytes than the chip has.
    ReadOverrun,
    /// The display was turned on over RAM that was never written.
    UninitialisedRam,
    /// A scenario's capture starts or ends inside a frame.
    CutFrame,
    /// STB pulsed with no clock.
    EmptyFrame,
    /// A command has don't-care bits set.
    ReservedBits,
    /// Data after a key read, with no write command between.
    WriteInReadMode,
    /// A key bit settles under 100 ns before CLK rises.
    SlowRead,
    /// Clocks while STB is high.
    StrayClock,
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
#[error("unknown rule {0:?}; the rules are {names}", names = list(Rule::ALL))]
pub struct UnknownRule(String);

impl Rule {
    /// Every rule, in the order of reports.
    pub const ALL: &[Self] = &[
        Self::PwClk,
        Self::ClkPeriod,
        Self::Setup,
        Self::Hold,
        Self::ClkStb,
        Self::PwStb,
        Self::Wait,
        Self::PartialByte,
        Self::ExtraBytes,
        Self::BadCommand,
        Self::BadAddress,
        Self::ReadOverrun,
        Self::UninitialisedRam,
        Self::CutFrame,
        Self::EmptyFrame,
        Self::ReservedBits,
        Self::WriteInReadMode,
        Self::SlowRead,
        Self::StrayClock,
    ];

    /// The rules that bound an interval. They come first in [`Rule::ALL`].
    pub const TIMING: &[Self] = Self::ALL.split_at(7).0;

    /// The name in reports and on the command line, such as `pw-clk`.
    pub fn name(self) -> &'static str {
        match self {
            Self::PwClk => "pw-clk",
            Self::ClkPeriod => "clk-period",
            Self::Setup => "setup",
            Self::Hold => "hold",
            Self::ClkStb => "clk-stb",
            Self::PwStb => "pw-stb",
            Self::Wait => "wait",
            Self::PartialByte => "partial-byte",
            Self::ExtraBytes => "extra-bytes",
            Self::BadCommand => "bad-command",
            Self::BadAddress => "bad-address",
            Self::ReadOverrun => "read-overrun",
            Self::UninitialisedRam => "uninitialised-ram",
            Self::CutFrame => "cut-frame",
            Self::EmptyFrame => "empty-frame",
            Self::ReservedBits => "reserved-bits",
            Self::WriteInReadMode => "write-in-read-mode",
            Self::SlowRead => "slow-read",
            Self::StrayClock => "stray-clock",
        }
    }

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
