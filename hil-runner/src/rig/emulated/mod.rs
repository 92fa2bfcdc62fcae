//! A bench with no boards: both firmware images on emulated RP2040s, with modelled wires and chips.
//!
//! The runner reaches it as it reaches hardware, through probe-rs and a serial port.

mod bench;
mod chip;
mod debug;
mod port;
mod probe;
mod rp2040;
mod sniffer;
#[cfg(test)]
mod tests;
mod wires;

use probe_rs::probe::Probe;

use super::config::{self, Config};
use super::{Fault, Port, Rig};
use bench::Remote;
use sniffer::{Sniffer, Tap};

/// A wire from a GPIO of the target to a pin of the sniffer.
type Lead = (u8, u8);

pub(crate) struct Emulated {
    bench: Remote,
}

impl Emulated {
    /// A bench wired as `config` says, whose sniffer holds `sniffer_flash`.
    pub fn new(config: &Config, sniffer_flash: &[u8]) -> Self {
        let flash = sniffer_flash.to_vec();
        Self::with_tap(config, leads(config), move || {
            Box::new(Sniffer::new(&flash))
        })
    }

    fn with_tap(
        config: &Config,
        leads: Vec<Lead>,
        tap: impl FnOnce() -> Box<dyn Tap> + Send + 'static,
    ) -> Self {
        Self {
            bench: Remote::start(config.clone(), leads, tap),
        }
    }
}

fn leads(config: &Config) -> Vec<Lead> {
    let [target, sniffer] =
        [Config::target_pins, Config::sniffer_pins].map(|side| config.bus_pins(side));
    let ends = target.into_iter().zip(sniffer);
    ends.map(|((from, _), (to, _))| (from, to)).collect()
}

impl Rig for Emulated {
    fn probe(&mut self) -> Result<Probe, Fault> {
        match self.bench.call(|bench| bench.probe_is_plugged_in()) {
            Some(true) => Ok(Probe::new(probe::VirtualProbe::new(self.bench.clone()))),
            _ => Err(Fault::new("no debug probe is plugged in")),
        }
    }

    fn port(&mut self, _: &config::Sniffer) -> Result<Box<dyn Port>, Fault> {
        port::open(self.bench.clone())
    }
}
