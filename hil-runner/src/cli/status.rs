//! How a command ends.

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use super::output::printable;
use crate::bus::Verdict;
use crate::report::snapshot;

/// The exit status. Scripts rely on these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Pass = 0,
    /// A rule, a snapshot or an assertion on the target failed.
    Fail = 1,
    /// Bad usage or input.
    Usage = 2,
    /// Nothing failed, but something is not proved.
    Undecided = 3,
    /// The rig is at fault, and not the firmware.
    #[cfg(feature = "rigs")]
    Rig = 4,
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Undecided => Self::Undecided,
            Verdict::Fail => Self::Fail,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

/// What stopped a command: the cause and the fix, and the status to exit with.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Error {
    pub status: Status,
    message: String,
}

impl Error {
    pub fn new(status: Status, message: impl fmt::Display) -> Self {
        Self {
            status,
            message: message.to_string(),
        }
    }

    pub fn usage(message: impl fmt::Display) -> Self {
        Self::new(Status::Usage, message)
    }

    /// Prints the error on standard error, and returns its status.
    pub fn report(&self) -> Status {
        // If standard error is closed too, the status is all that is left to say it with.
        let _ = writeln!(io::stderr(), "error: {}", printable(&self.message));
        self.status
    }
}

impl From<snapshot::Error> for Error {
    fn from(error: snapshot::Error) -> Self {
        Self::usage(error)
    }
}
