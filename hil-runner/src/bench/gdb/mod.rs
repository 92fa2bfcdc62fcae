//! A simulated bench that gdb can halt. No time passes during a halt, so the test takes the same course.

mod link;
mod rp2040;
mod target;

use std::net::TcpListener;
use std::ops::Range;

use gdbstub::common::Signal;
use gdbstub::stub::state_machine::GdbStubStateMachine as Stub;
use gdbstub::stub::{DisconnectReason, GdbStub, MultiThreadStopReason as StopReason};
use gdbstub::target::ext::breakpoints::WatchKind;

use super::{Bench, Event, Sight, SimulatedBench, Stimulus};
use crate::assess::Outcome;
use crate::bus::Time;
use crate::debug::{Halted, Halts, Position};
use crate::error::RigFault;
use crate::system::text::printable;
use link::Link;
use target::{Target, thread};

/// A microcontroller as gdb sees it. Addresses and the order of the registers are gdb's.
pub(super) trait Debuggee {
    fn cores(&self) -> usize {
        1
    }
    /// gdb's XML, for an architecture that has any.
    fn description(&self) -> Option<&'static str> {
        None
    }
    fn registers(&mut self, core: usize) -> Option<Vec<u8>>;
    fn set_registers(&mut self, core: usize, bytes: &[u8]) -> Option<()>;
    /// As many of these bytes as are there. It changes nothing that the firmware could notice.
    fn read(&mut self, core: usize, address: u32, count: usize) -> Vec<u8>;
    fn write(&mut self, core: usize, address: u32, bytes: &[u8]) -> Option<()>;
    fn can_watch(&self, bytes: &Range<u32>) -> bool;
    fn halt_at(&mut self, halts: &Halts);
    /// Why its latest run has ended, if that was by one of those.
    fn take_halt(&mut self) -> Option<Halted>;
    /// The core to show after a failure.
    fn culprit(&self) -> usize {
        0
    }
}

pub(crate) struct GdbBench<'a> {
    /// Until gdb has come.
    listener: Option<&'a TcpListener>,
    /// While it is connected. Outside this file's functions, it is waiting for a halt.
    stub: Option<Stub<'static, Target<'a>, Link>>,
    target: Target<'a>,
}

impl<'a> GdbBench<'a> {
    /// It waits for gdb after the first instruction.
    pub fn new(listener: &'a TcpListener, bench: SimulatedBench<'a>) -> Self {
        let halts = Halts {
            step: Some(0),
            ..Halts::default()
        };
        Self {
            listener: Some(listener),
            stub: None,
            target: Target::new(bench, halts),
        }
    }

    /// Goes on with a fresh bench, and the same breakpoints.
    pub fn start_again(&mut self, bench: SimulatedBench<'a>, reason: &str) {
        self.say(reason);
        self.target = Target::new(bench, std::mem::take(&mut self.target.halts));
    }

    /// After a failure, gdb may look around for as long as it likes. It then sees the program exit.
    pub fn conclude(mut self, verdict: &str, outcome: Outcome) {
        self.say(verdict);
        if outcome == Outcome::Failed {
            let tid = thread(self.target.debuggee().culprit());
            let signal = Signal::SIGABRT;
            self.halt(StopReason::SignalWithThread { tid, signal });
        }
        self.report(StopReason::Exited((outcome != Outcome::Passed).into()));
    }

    fn say(&mut self, text: &str) {
        if let Some(Stub::Running(stub)) = &mut self.stub {
            stub.borrow_conn()
                .print(&printable(&format!("hil: {}\n", text.trim_end())));
        }
    }

    fn report(&mut self, reason: StopReason<u32>) {
        if let Some(Stub::Running(stub)) = self.stub.take() {
            self.stub = stub.report_stop(&mut self.target, reason).ok();
        }
    }

    /// Returns when gdb lets the firmware go on, or has left.
    fn halt(&mut self, reason: StopReason<u32>) {
        self.report(reason);
        self.serve();
        while let Some(link) = self.listener.and_then(Link::accept) {
            let stub = GdbStub::new(link).run_state_machine(&mut self.target);
            self.stub = stub.ok();
            self.serve();
        }
    }

    /// Answers gdb until the firmware should run and nothing more has come.
    fn serve(&mut self) {
        let target = &mut self.target;
        while let Some(stub) = self.stub.take() {
            self.stub = match stub {
                Stub::Idle(mut stub) => {
                    let byte = stub.borrow_conn().await_byte();
                    byte.and_then(|byte| stub.incoming_data(target, byte).ok())
                }
                Stub::Running(mut stub) => {
                    // Whatever has left before this, such as an editor's look at the port, was not gdb.
                    self.listener = None;
                    match stub.borrow_conn().byte_if_any() {
                        Ok(Some(byte)) => stub.incoming_data(target, byte).ok(),
                        Ok(None) => {
                            self.stub = Some(stub.into());
                            return;
                        }
                        Err(_) => None,
                    }
                }
                Stub::CtrlCInterrupt(stub) => {
                    let tid = thread(target.halts.only.unwrap_or(0));
                    let signal = Signal::SIGINT;
                    let reason = StopReason::SignalWithThread { tid, signal };
                    stub.interrupt_handled(target, Some(reason)).ok()
                }
                Stub::Disconnected(mut stub) => {
                    self.listener = None;
                    // gdb waits for this answer to `vKill`, and gdbstub gives it only in extended mode.
                    if stub.get_reason() == DisconnectReason::Kill {
                        stub.borrow_conn().send("OK");
                    }
                    None
                }
            };
            if self.stub.is_none() {
                target.forget_halts();
            }
        }
    }
}

impl Bench for &mut GdbBench<'_> {
    fn sight(&self) -> Sight {
        self.target.bench.sight()
    }

    fn now(&self) -> Time {
        self.target.bench.now()
    }

    fn supports(&self, stimulus: &Stimulus) -> Result<(), String> {
        self.target.bench.supports(stimulus)
    }

    fn apply(&mut self, stimulus: &Stimulus) -> Result<(), RigFault> {
        self.target.bench.apply(stimulus)
    }

    fn run_until(&mut self, time: Time, events: &mut Vec<Event>) -> Result<(), RigFault> {
        self.serve();
        while let Some(halted) = self.target.bench.run_or_halt(time, events)? {
            self.halt(match halted {
                Halted::AtBreakpoint(core) => StopReason::SwBreak(thread(core)),
                Halted::AfterStep(core) => StopReason::SignalWithThread {
                    tid: thread(core),
                    signal: Signal::SIGTRAP,
                },
                Halted::ByWatchpoint(core, addr) => StopReason::Watch {
                    tid: thread(core),
                    kind: WatchKind::Write,
                    addr,
                },
            });
            // Ctrl-C may have come before gdb did.
            if self.stub.is_none() {
                self.target.forget_halts();
            }
        }
        Ok(())
    }

    fn position(&mut self) -> Result<Position, RigFault> {
        self.target.bench.position()
    }
}
