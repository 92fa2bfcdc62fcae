//! What people and scripts read: snapshots, terminal text, JSON and HTML.

pub(crate) mod findings;
pub(crate) mod hints;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod snapshot;
pub(crate) mod transaction;
pub(crate) mod wiring;

mod file;

#[cfg(feature = "rigs")]
pub(crate) mod github;
#[cfg(feature = "rigs")]
pub(crate) mod junit;
#[cfg(feature = "rigs")]
pub(crate) mod run;
#[cfg(feature = "rigs")]
pub(crate) mod terminal;
#[cfg(feature = "rigs")]
pub(crate) mod timing_snapshot;
#[cfg(feature = "rigs")]
mod wire;

#[cfg(feature = "rigs")]
pub(crate) use file::shown;
pub(crate) use file::write_file;
