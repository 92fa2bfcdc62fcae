//! `hil decode`.

use super::{Error, Status};

#[derive(Debug, clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: &Args) -> Result<Status, Error> {
    Err(Error::usage("this build has no capture readers"))
}
