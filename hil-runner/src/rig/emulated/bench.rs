//! The target, the wires and the sniffer, moving through time together on a thread of their own.
//!
//! Time passes only while the target runs, so a run does not depend on the host's speed.

use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread;

use super::Lead;
use super::debug::DebugUnit;
use super::rp2040::{Rp2040, Step};
use super::sniffer::Tap;
use super::wires::Wires;
use crate::rig::config::Config;

/// Steps between looks at the probe and the serial port: about a millisecond of the host's time.
const SLICE: u32 = 30_000;

type Job = Box<dyn FnOnce(&mut Bench) + Send>;

/// The way to the bench from other threads, since the emulator itself is not `Send`.
#[derive(Clone, Debug)]
pub(super) struct Remote(Sender<Job>);

impl Remote {
    /// Starts a bench with blank flash, which lasts as long as any copy of the result.
    pub fn start(
        config: Config,
        leads: Vec<Lead>,
        tap: impl FnOnce() -> Box<dyn Tap> + Send + 'static,
    ) -> Self {
        let (jobs, queue) = mpsc::channel();
        thread::spawn(move || Bench::new(config, leads, tap()).serve(&queue));
        Self(jobs)
    }

    /// `None` if the bench is gone, which takes a panic in the emulator.
    pub fn call<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Bench) -> T + Send + 'static,
    ) -> Option<T> {
        let (reply, result) = mpsc::sync_channel(1);
        let job: Job = Box::new(move |bench| _ = reply.send(job(bench)));
        self.0.send(job).ok()?;
        result.recv().ok()
    }
}

pub(super) struct Bench {
    pub target: Rp2040,
    debug: [DebugUnit; 2],
    pub wires: Wires,
    pub leads: Vec<Lead>,
    tap: Box<dyn Tap>,
    /// Says whether the probe's cable is out, given the words that it has written so far.
    pub probe_is_out: Box<dyn FnMut(usize) -> bool>,
    words_written: usize,
}

impl Bench {
    fn new(config: Config, leads: Vec<Lead>, tap: Box<dyn Tap>) -> Self {
        Self {
            target: Rp2040::new(&[]),
            debug: Default::default(),
            wires: Wires::new(config),
            leads,
            tap,
            probe_is_out: Box::new(|_| false),
            words_written: 0,
        }
    }

    fn serve(mut self, queue: &Receiver<Job>) {
        let mut busy = true;
        loop {
            let job = match busy && !self.tap.is_filling_up() {
                true => queue.try_recv(),
                false => queue.recv().map_err(Into::into),
            };
            match job {
                Ok(job) => {
                    job(&mut self);
                    busy = !self.debug[0].is_halted();
                }
                Err(TryRecvError::Empty) => busy = self.run_slice(),
                Err(TryRecvError::Disconnected) => return,
            }
            self.settle();
            for (at, levels) in self.wires.history.drain(..) {
                let lead = |seen, &(from, to): &Lead| seen | (levels >> from & 1) << to;
                self.tap.see(at, self.leads.iter().fold(0, lead));
            }
        }
    }

    /// Returns whether the target still has work to do.
    fn run_slice(&mut self) -> bool {
        for _ in 0..SLICE {
            let step = self.target.step();
            self.settle();
            if step != Step::Ran {
                self.debug[0].watch(step);
                return step == Step::HardFault && !self.debug[0].is_halted();
            }
        }
        true
    }

    /// Brings the wires up to the target's time.
    #[inline]
    fn settle(&mut self) {
        let now = self.target.now();
        while self.target.next_spi_edge() <= now {
            let edge = self.target.next_spi_edge();
            self.update_wires(edge, false);
            self.target.clock_spi();
            self.update_wires(edge, true);
        }
        let touched = self.target.take_pins_touched();
        if touched || self.wires.next_change <= self.target.ns(now) {
            self.update_wires(now, touched);
        }
    }

    fn update_wires(&mut self, cycle: u64, pins_touched: bool) {
        let drive = pins_touched.then(|| self.target.drive());
        self.wires.update(self.target.ns(cycle), drive);
        self.target.set_inputs(self.wires.levels);
    }

    pub fn exchange(&mut self, bytes: &[u8]) -> Option<Vec<u8>> {
        self.tap.exchange(self.target.ns(self.target.now()), bytes)
    }

    pub fn probe_is_plugged_in(&mut self) -> bool {
        !(self.probe_is_out)(self.words_written)
    }

    pub fn rescue(&mut self) {
        self.target.rescue();
        self.debug = Default::default();
        // The ROM sees the rescue flag long before the probe can do anything more.
        self.target.step();
    }

    /// A read through one core's access port. `None` for a bus fault.
    pub fn read(&mut self, core: usize, address: u32, size: u32) -> Option<u32> {
        let own = self.debug[core].read(core, address);
        own.or_else(|| self.target.read(address, size))
    }

    /// A write through one core's access port. `None` for a bus fault.
    pub fn write(&mut self, core: usize, address: u32, size: u32, value: u32) -> Option<()> {
        self.words_written += 1;
        let chip = (core == 0).then_some(&mut self.target);
        let own = self.debug[core].write(chip, address, value);
        own.or_else(|| self.target.write(address, size, value))
    }
}
