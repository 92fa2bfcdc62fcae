//! The target, the wires and the sniffer, moving through time together.
//!
//! Time passes only while the host waits for it, so a run does not depend on the host's speed.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::debug::DebugUnit;
use super::rp2040::{Outlet, Rp2040, Stop};
use super::sniffer::{Pull, Tap};
use crate::config::{InputKind, Port, Product, RigConfig};
use crate::debug::Restart;
use crate::probe::NotModelled;
use crate::system::clock::Clock;
use crate::wires::{Drive, Wires};

/// How long a pause lasts while the target is busy, and at most while it sleeps. A target that waits
/// for the host to read its log is busy.
const BUSY_PAUSE_NS: u64 = 5_000_000;
const SLEEPING_PAUSE_NS: u64 = 500_000_000;

/// A function that probe-rs calls, such as one that erases flash, has hung if it takes longer.
const LONGEST_CALL_NS: u64 = 10_000_000_000;

/// The power state machine's FRCE_OFF, and core 1's bit in it.
const FRCE_OFF: u32 = 0x4001_0004;
const CORE_1: u32 = 1 << 16;

/// A wire from a GPIO of the target to a pin of the sniffer.
type Lead = (u8, u8);

pub(crate) fn leads(config: &RigConfig) -> Vec<Lead> {
    let [target, sniffer] =
        [RigConfig::target_pins, RigConfig::sniffer_pins].map(|side| config.bus_pins(side));
    let ends = target.into_iter().zip(sniffer);
    ends.map(|((from, _), (to, _))| (from, to)).collect()
}

/// The way to the bench, which the probe, the serial port and the runner share.
#[derive(Clone)]
pub(crate) struct Remote(Arc<Mutex<Machine>>);

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the emulated bench")
    }
}

impl Remote {
    /// A bench with blank flash, which lasts as long as any copy of the result.
    pub fn start(config: &RigConfig) -> Self {
        Self(Arc::new(Mutex::new(Machine::new(config))))
    }

    /// `None` if the bench is gone, which takes a panic in the emulator.
    pub fn call<T>(&self, job: impl FnOnce(&mut Machine) -> T) -> Option<T> {
        let mut machine = self.0.lock().ok()?;
        let result = job(&mut machine);
        machine.settle();
        Some(result)
    }
}

/// Once the bench is gone, the probe says so.
impl Clock for Remote {
    fn now(&self) -> Duration {
        Duration::from_nanos(self.call(|machine| machine.time).unwrap_or_default())
    }

    fn sleep_until(&self, time: Duration) {
        self.call(|machine| machine.run_until(time.as_nanos() as u64));
    }

    fn pause(&self, at_most_until: Duration) {
        self.call(|machine| {
            let sleep = machine
                .target
                .sleeps_until()
                .unwrap_or(0)
                .saturating_sub(machine.time);
            let end = machine.time + sleep.clamp(BUSY_PAUSE_NS, SLEEPING_PAUSE_NS);
            machine.run_until(end.min(at_most_until.as_nanos() as u64));
        });
    }
}

pub(crate) struct Machine {
    pub target: Rp2040,
    debug: [DebugUnit; 2],
    /// For each core, whether its debug port has been reset since the probe last asked.
    pub(super) reset_ports: [bool; 2],
    /// How often the probe has tried to select a debug port.
    #[cfg(test)]
    pub selections: usize,
    pub wires: Wires,
    /// Those of the bus, and then so many of a product's signals.
    pub leads: Vec<Lead>,
    signal_leads: usize,
    pub tap: Option<Box<dyn Tap>>,
    /// Says whether the probe's cable is out, given the words that it has written so far.
    pub probe_is_out: Box<dyn FnMut(usize) -> bool + Send>,
    words_written: usize,
    /// In nanoseconds.
    time: u64,
    /// When the sniffer may next change what it does to the wires.
    tap_is_due: u64,
    /// What the sniffer does to the wires.
    tap_drive: Drive,
    /// The changes of the wires that the sniffer has not seen, and the levels after the last one.
    unseen: Vec<(u64, u64)>,
    pub levels: Option<u64>,
    has_told_refusal: bool,
}

impl Machine {
    fn new(config: &RigConfig) -> Self {
        Self {
            target: super::target(config, &[]),
            debug: [0, 1].map(DebugUnit::new),
            reset_ports: [false; 2],
            #[cfg(test)]
            selections: 0,
            leads: leads(config),
            signal_leads: 0,
            wires: Wires::of(config),
            tap: None,
            probe_is_out: Box::new(|_| false),
            words_written: 0,
            time: 0,
            tap_is_due: u64::MAX,
            tap_drive: Drive::default(),
            unseen: Vec::new(),
            levels: None,
            has_told_refusal: false,
        }
    }

    /// Leads a product's signals to the sniffer, in place of an earlier one's. Its voltages and I2C devices
    /// stay as they start, like the real parts on a bench.
    pub fn fit(&mut self, config: &RigConfig, product: &Product) {
        for input in &product.inputs {
            if let InputKind::Analog { start_microvolts } = input.kind {
                self.target
                    .set_voltage(input.pin, self.time, start_microvolts, 0);
            }
        }
        for device in &product.devices {
            self.target.set_registers(device.address, &device.registers);
        }
        let inputs = product.inputs.iter().map(|input| input.pin);
        let pins = inputs.chain(product.outputs.iter().map(|output| output.pin));
        let lead = |(pin, name)| Some((pin, *config.signals.get(name)?));
        let mut signals = Vec::from_iter(pins.zip(product.signal_names()).filter_map(lead));
        // A script for another microcontroller may have pins that this one lacks.
        signals.retain(|&(pin, _)| u32::from(pin) < u32::BITS);
        let pins = signals.iter().fold(0, |all, (from, _)| all | 1 << from);
        self.target.set_wired(super::bus_pins(config) | pins);
        self.leads.truncate(self.leads.len() - self.signal_leads);
        self.signal_leads = signals.len();
        self.leads.extend(signals);
        self.levels = None;
    }

    /// Without a port's name, the rig's one port is the one that the firmware listens to.
    pub fn send(&mut self, port: Option<Port>, bytes: &[u8]) {
        // Of equals, the last is taken. USB keeps the text until it is open.
        let outlets = [Outlet::Uart1, Outlet::Uart0, Outlet::Usb].into_iter();
        let outlet = match port {
            Some(Port::Usb) => Some(Outlet::Usb),
            Some(Port::Uart(number)) => [Outlet::Uart0, Outlet::Uart1]
                .get(usize::from(number))
                .copied(),
            None => outlets.max_by_key(|&outlet| self.target.listening(outlet)),
        };
        if let Some(outlet) = outlet {
            self.target.type_in(outlet, bytes);
        }
    }

    /// Returns sooner if a core halts, the sniffer needs reading, or the firmware is refused.
    pub fn run_until(&mut self, until: u64) {
        self.settle();
        while self.time < until && !self.tap.as_ref().is_some_and(|tap| tap.is_filling_up()) {
            let goal = until.min(self.wires.next_input).min(self.tap_is_due);
            let stop = self.target.run(goal);
            if stop == Stop::Reached {
                self.time = self.time.max(goal);
            } else {
                self.time = self.time.max(self.target.ns());
            }
            self.settle();
            if std::mem::take(&mut self.target.core_1_was_off) {
                self.reset_debug_logic(1);
            }
            let halts = match stop {
                Stop::Reached | Stop::PinsChanged | Stop::Entered(_) | Stop::Halted => false,
                Stop::Restarted(Restart::Request) => {
                    let mut units = self.debug.iter_mut();
                    units.any(|unit| unit.meet_reset(&mut self.target))
                }
                Stop::Restarted(_) => {
                    self.reset_debug_logic(0);
                    self.reset_debug_logic(1);
                    false
                }
                Stop::Breakpoint(core) => self.debug[core].meet_breakpoint(&mut self.target),
                Stop::Faulted(core) => self.debug[core].meet_fault(&mut self.target),
                Stop::Refused if !self.has_told_refusal => true,
                Stop::Refused => {
                    self.time = self.time.max(goal);
                    false
                }
            };
            if halts {
                break;
            }
        }
    }

    /// Brings the wires up to the present, and tells both Picos what is on them.
    #[inline]
    fn settle(&mut self) {
        loop {
            let mut drive = self.target.drive();
            drive.low |= self.tap_drive.low;
            drive.high |= self.tap_drive.high;
            drive.pulled_up |= self.tap_drive.pulled_up;
            let mut note = |wires: &Wires| {
                if self.levels.replace(wires.levels) != Some(wires.levels) {
                    self.unseen.push((wires.now, wires.levels));
                }
            };
            note(&self.wires);
            self.wires.update(self.time, drive, note);
            if !self.settle_tap() {
                break;
            }
        }
        self.target.set_inputs(self.wires.levels as u32);
    }

    /// Shows the sniffer what has changed. Returns whether it has changed a wire in turn.
    #[inline]
    fn settle_tap(&mut self) -> bool {
        let Some(tap) = &mut self.tap else {
            // A sniffer that starts later needs only the present levels.
            self.unseen.drain(..self.unseen.len().saturating_sub(1));
            return false;
        };
        for (at, levels) in self.unseen.drain(..) {
            let lead = |seen, &(from, to): &Lead| seen | (levels as u32 >> from & 1) << to;
            tap.see(at, self.leads.iter().fold(0, lead));
        }
        let Pull { drive, until } = tap.pull(self.time);
        self.tap_is_due = until;
        let on_wires = |pins: u64| {
            let lead = |wires, &(to, from): &Lead| wires | (pins >> from & 1) << to;
            self.leads.iter().filter(|_| pins != 0).fold(0, lead)
        };
        let drive = Drive {
            low: on_wires(drive.low),
            high: on_wires(drive.high),
            pulled_up: on_wires(drive.pulled_up),
            ..Drive::default()
        };
        std::mem::replace(&mut self.tap_drive, drive) != drive
    }

    pub fn exchange(&mut self, bytes: &[u8]) -> Option<Vec<u8>> {
        self.tap.as_mut()?.exchange(self.time, bytes)
    }

    /// What the firmware has used that is not modelled. It is told once.
    pub fn take_refusal(&mut self) -> Option<NotModelled> {
        let refusal = super::refusal(&self.target).filter(|_| !self.has_told_refusal);
        self.has_told_refusal |= refusal.is_some();
        refusal
    }

    pub fn probe_is_plugged_in(&mut self) -> bool {
        !(self.probe_is_out)(self.words_written)
    }

    pub fn rescue(&mut self) {
        // The pads let go at once.
        self.target.rescue();
        self.settle();
        self.time = self.time.max(self.target.ns());
        self.has_told_refusal = false;
        self.reset_debug_logic(0);
        self.reset_debug_logic(1);
    }

    /// The power state machine does this whenever it resets a core: for the watchdog, the rescue port
    /// and FRCE_OFF. SYSRESETREQ does not (RP2040 datasheet, 2.4.2.9).
    fn reset_debug_logic(&mut self, core: usize) {
        self.debug[core] = DebugUnit::new(core);
        self.reset_ports[core] = true;
        self.target.set_halted(core, false);
    }

    pub(super) fn holds_core_1_in_reset(&mut self) -> bool {
        let forced_off = self.target.read(0, FRCE_OFF, 4);
        forced_off.is_some_and(|cores| cores & CORE_1 != 0)
    }

    /// A read through one core's access port. `None` for a bus fault.
    pub fn read(&mut self, core: usize, address: u32, size: u32) -> Option<u32> {
        let own = self.debug[core].read(&self.target, address);
        own.or_else(|| self.target.read(core, address, size))
    }

    /// A write through one core's access port. `None` for a bus fault.
    pub fn write(&mut self, core: usize, address: u32, size: u32, value: u32) -> Option<()> {
        self.words_written += 1;
        let own = self.debug[core].write(&mut self.target, address, value);
        // probe-rs waits for such a call on the host's clock, which does not move the bench.
        if self.debug[core].take_call(&self.target) {
            self.target.set_flash_takes_time(false);
            self.run_until(self.time + LONGEST_CALL_NS);
            self.target.set_flash_takes_time(true);
        }
        own.or_else(|| self.target.write(core, address, size, value))
    }
}
