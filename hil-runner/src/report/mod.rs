//! What people and scripts read: snapshots, terminal text and JSON.

pub(crate) mod findings;
pub(crate) mod hints;
pub(crate) mod json;
pub(crate) mod snapshot;
pub(crate) mod transaction;
pub(crate) mod wiring;
