//! Sources of samples.

pub mod file;
#[cfg(feature = "rigs")]
mod live;
#[cfg(feature = "rigs")]
pub(crate) mod sniffer;
#[cfg(feature = "rigs")]
pub(crate) mod sump;

#[cfg(feature = "rigs")]
pub(crate) use live::{Analyzer, LINE_NAMES, Probes, Recording, connect};
