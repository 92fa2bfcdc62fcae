//! A rig for the length of a run: connected when it is needed, and again after a fault.

use super::Session;
use crate::firmware::Firmware;
use crate::rig::config::{Config, Fitted};
use crate::rig::{Fault, Rig};

pub(super) struct Bench<'a> {
    rig: &'a mut dyn Rig,
    config: &'a Config,
    firmware: &'a Firmware,
    /// The chips that the run uses.
    chips: Vec<&'a Fitted>,
    session: Option<Session<'a>>,
}

impl<'a> Bench<'a> {
    pub fn new(
        rig: &'a mut dyn Rig,
        config: &'a Config,
        firmware: &'a Firmware,
        chips: Vec<&'a Fitted>,
    ) -> Self {
        Self {
            rig,
            config,
            firmware,
            chips,
            session: None,
        }
    }

    /// A session on a bench that has passed its checks.
    pub fn session(&mut self) -> Result<&mut Session<'a>, Fault> {
        let session = self.session.take().map_or_else(|| self.connect(), Ok)?;
        Ok(self.session.insert(session))
    }

    /// Turns the displays off, and closes the probe and the port.
    pub fn leave(&mut self) -> Result<(), Fault> {
        let session = self.session.take();
        session.map_or(Ok(()), |mut session| session.park(&self.chips))
    }

    fn connect(&mut self) -> Result<Session<'a>, Fault> {
        let mut session = Session::connect(self.rig, self.config, self.firmware)?;
        session.check_bench(&self.chips)?;
        // Unlike the Pico sniffer, an analyzer may not sample at the rate that it was asked for.
        if let Some(chip) = self.chips.first().filter(|_| session.window().is_some()) {
            session.check_clock(chip)?;
        }
        Ok(session)
    }
}
