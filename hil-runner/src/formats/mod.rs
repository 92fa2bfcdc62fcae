//! Capture files, whichever program wrote them.
//!
//! ```text
//! input ─▶ format's reader ─▶ changes ─▶ look-ahead ─▶ grid ─▶ glitch filter ─▶ samples
//!                                            └─▶ which channels, what resolution
//! ```
//!
//! Standard input and gzip cannot seek, so nothing is read twice. The reader runs on a thread of its
//! own, and whatever the file does not state is worked out from its first changes. An oscilloscope's
//! voltages become changes in `analog`.

mod analog;
mod archive;
mod behaviour;
mod channels;
mod csv;
mod dsview;
mod duration;
mod format;
mod glitch;
mod grid;
mod input;
mod limits;
mod line;
mod number;
mod origin;
mod rate;
mod reader;
mod resolution;
mod saleae;
mod sampler;
mod sigrok;
mod stream;
mod text;
mod undefined;
mod unit;
mod vcd;

pub use analog::{Level, LineVoltages, Spike, Voltages, Volts};
pub use channels::Choice;
pub use duration::{parse_duration, parse_time};
pub(crate) use glitch::without_glitches;
pub use input::Input;
pub use line::Line;
pub use origin::Origin;
pub(crate) use origin::{EMULATED, PART, SIMULATED, UNTIMED};
pub use rate::SampleRate;
pub use resolution::{Resolution, Sampling};
pub(crate) use sampler::Turnaround;
pub use stream::{Capture, Event, Remarks, Request};
pub use undefined::Undefined;
pub use unit::TimeUnit;
pub(crate) use vcd::VcdWriter;
pub use vcd::write_vcd;

use crate::bus::Time;

/// Why a file cannot be judged: the cause, the place and, where there is one, the fix.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<str>);

type Result<T> = std::result::Result<T, Error>;

impl Error {
    #[cold]
    fn new(message: impl std::fmt::Display) -> Self {
        Self(message.to_string().into())
    }

    fn no_samples() -> Self {
        Self::new("it has a header, but no samples; record it again")
    }

    #[cold]
    fn backwards(from: Time, to: Time) -> Self {
        Self::new(format!(
            "time goes back from {from} to {to}; the rows must be in order of time"
        ))
    }
}

/// A short piece of a file, in quotes and with control characters escaped.
fn quoted(text: impl AsRef<[u8]>) -> String {
    let text = text.as_ref();
    let more = if text.len() > 100 { "..." } else { "" };
    format!(
        "{:?}{more}",
        String::from_utf8_lossy(&text[..text.len().min(100)])
    )
}
