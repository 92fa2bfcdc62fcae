//! Benches. A rig hands the runner a debug probe and a serial port, and that is all it knows of it.

pub(crate) mod config;
pub(crate) mod emulated;
pub(crate) mod hardware;
pub(crate) mod lock;
pub(crate) mod mcu;

use std::error::Error;
use std::fmt;
use std::io::{Read, Write};

use probe_rs::probe::Probe;

use crate::firmware::Firmware;
use config::{Config, Kind};

/// The rig is at fault, and not the firmware. It says what is wrong and what to do.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Fault(String);

impl Fault {
    pub fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }
}

/// A serial port, whose reads give up after a moment with `TimedOut`.
pub(crate) trait Port: Read + Write + Send {}
impl<T: Read + Write + Send> Port for T {}

/// Either kind of bench. After a fault the runner drops what it was given, and asks again.
pub(crate) trait Rig {
    fn probe(&mut self) -> Result<Probe, Fault>;
    fn port(&mut self, sniffer: &config::Sniffer) -> Result<Box<dyn Port>, Fault>;
}

/// The rig that `config` describes. Hardware is never replaced by the emulator.
pub(crate) fn open(config: &Config, firmware: &Firmware) -> Box<dyn Rig> {
    match config.kind {
        Kind::Emulated => Box::new(emulated::Emulated::new(config, &firmware.sniffer.flash)),
        Kind::Hardware => Box::new(hardware::Hardware(config.clone())),
    }
}

/// An error and its sources on one line. probe-rs keeps the useful part deepest.
pub(crate) fn causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    let parts = chain.map(|error| error.to_string().trim_end_matches('.').replace('\n', " "));
    parts.collect::<Vec<_>>().join(": ")
}
