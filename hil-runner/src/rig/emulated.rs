//! The emulator as a rig.

use std::sync::Arc;

use probe_rs::probe::Probe;

use super::{LogPort, Rig};
use crate::config::{self, Product, SnifferSettings};
use crate::emulator::Emulator;
use crate::emulator::machine::Remote;
use crate::error::RigFault;
use crate::firmware::Image;
use crate::sniffer::port::Port;
use crate::system::clock::Clock;

impl Rig for Emulator {
    fn probe(&mut self) -> Result<Probe, RigFault> {
        self.open_probe()
    }

    fn port(&mut self, _: &SnifferSettings, firmware: &Image) -> Result<Box<dyn Port>, RigFault> {
        self.open_sniffer(firmware.flash.clone())
    }

    fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(self.machine.clone())
    }

    fn log_port(&mut self) -> Option<Box<dyn LogPort>> {
        Some(Box::new(self.machine.clone()))
    }

    fn fit(&mut self, product: &Product) {
        self.machine
            .call(|machine| machine.fit(&self.config, product));
    }

    fn take_inventory(&self) -> Result<(), RigFault> {
        Ok(())
    }

    /// Runs take turns on a rig file's bench, so that a shared set-up can be tried without boards.
    fn lock_name(&self) -> String {
        self.config.name.clone()
    }
}

/// Once the bench is gone, the probe says so.
impl LogPort for Remote {
    fn open(&mut self) {
        self.take();
    }

    fn send(&mut self, port: Option<config::Port>, bytes: &[u8]) {
        self.call(|machine| machine.send(port, bytes));
    }

    fn take(&mut self) -> Vec<(u8, Vec<u8>)> {
        let printed = self.call(|machine| machine.target.take_printed(u64::MAX));
        let printed = printed.into_iter().flatten();
        printed
            .map(|(_, outlet, text)| (outlet as u8, text))
            .collect()
    }
}
