//! What gdbstub asks of a target, for any [`Debuggee`]. Each core is a thread.

use std::convert::Infallible;

use gdbstub::arch::{self, Arch};
use gdbstub::common::{Signal, Tid};
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::multithread::{
    MultiThreadBase, MultiThreadResume, MultiThreadResumeOps, MultiThreadSchedulerLocking,
    MultiThreadSchedulerLockingOps, MultiThreadSingleStep, MultiThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, HwWatchpoint, HwWatchpointOps,
    SwBreakpoint, SwBreakpointOps, WatchKind,
};
use gdbstub::target::ext::target_description_xml_override::{
    TargetDescriptionXmlOverride, TargetDescriptionXmlOverrideOps,
};
use gdbstub::target::ext::thread_extra_info::{ThreadExtraInfo, ThreadExtraInfoOps};
use gdbstub::target::{self, TargetError, TargetResult};

use super::Debuggee;
use crate::bench::SimulatedBench;
use crate::debug::Halts;

/// An engine holds no more breakpoints and watchpoints than this.
const MOST_POINTS: usize = 256;

pub(super) struct Target<'a> {
    pub bench: SimulatedBench<'a>,
    pub halts: Halts,
    /// The core that gdb has named as it lets the firmware go on.
    resumed: usize,
    description: Option<&'static str>,
}

pub(super) fn thread(core: usize) -> Tid {
    Tid::MIN.saturating_add(core)
}

impl<'a> Target<'a> {
    pub fn new(mut bench: SimulatedBench<'a>, halts: Halts) -> Self {
        let debuggee = bench.debuggee();
        debuggee.halt_at(&halts);
        Self {
            description: debuggee.description(),
            bench,
            halts,
            resumed: 0,
        }
    }

    pub fn debuggee(&mut self) -> &mut dyn Debuggee {
        self.bench.debuggee()
    }

    pub fn forget_halts(&mut self) {
        self.halts = Halts::default();
        self.bench.debuggee().halt_at(&self.halts);
    }

    fn core(&mut self, thread: Tid) -> usize {
        thread.get().min(self.debuggee().cores()) - 1
    }

    fn has_room(&self) -> bool {
        self.halts.breakpoints.len() + self.halts.watchpoints.len() < MOST_POINTS
    }
}

fn remove<T: PartialEq>(points: &mut Vec<T>, point: &T) -> bool {
    let index = points.iter().position(|other| other == point);
    index.map(|index| points.remove(index)).is_some()
}

/// Returns how many bytes there was room for.
fn fill(buffer: &mut [u8], bytes: &[u8]) -> usize {
    let count = buffer.len().min(bytes.len());
    buffer[..count].copy_from_slice(&bytes[..count]);
    count
}

/// One with addresses of 32 bits, whose registers only the debuggee understands.
pub(super) enum AnyArch {}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Registers(Vec<u8>);

impl Arch for AnyArch {
    type Usize = u32;
    type Registers = Registers;
    type BreakpointKind = usize;
    type RegId = ();
}

impl arch::Registers for Registers {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        unreachable!("gdbstub asks for it only in tracepoints")
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.0.iter().copied().map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.0 = bytes.into();
        Ok(())
    }
}

impl target::Target for Target<'_> {
    type Arch = AnyArch;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, AnyArch, Infallible> {
        BaseOps::MultiThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_target_description_xml_override(
        &mut self,
    ) -> Option<TargetDescriptionXmlOverrideOps<'_, Self>> {
        self.description.is_some().then_some(self)
    }
}

impl TargetDescriptionXmlOverride for Target<'_> {
    fn target_description_xml(
        &self,
        _: &[u8],
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        let xml = self.description.unwrap_or_default().as_bytes();
        let rest = xml.get(offset as usize..).unwrap_or_default();
        Ok(fill(buffer, &rest[..length.min(rest.len())]))
    }
}

impl MultiThreadBase for Target<'_> {
    fn read_registers(&mut self, registers: &mut Registers, tid: Tid) -> TargetResult<(), Self> {
        let core = self.core(tid);
        registers.0 = self.debuggee().registers(core).ok_or(())?;
        Ok(())
    }

    fn write_registers(&mut self, registers: &Registers, tid: Tid) -> TargetResult<(), Self> {
        let core = self.core(tid);
        let written = self.debuggee().set_registers(core, &registers.0);
        written.ok_or(TargetError::NonFatal)
    }

    fn read_addrs(&mut self, start: u32, buffer: &mut [u8], tid: Tid) -> TargetResult<usize, Self> {
        let core = self.core(tid);
        match self.debuggee().read(core, start, buffer.len()) {
            bytes if bytes.is_empty() => Err(TargetError::NonFatal),
            bytes => Ok(fill(buffer, &bytes)),
        }
    }

    fn write_addrs(&mut self, start: u32, bytes: &[u8], tid: Tid) -> TargetResult<(), Self> {
        let core = self.core(tid);
        let written = self.debuggee().write(core, start, bytes);
        written.ok_or(TargetError::NonFatal)
    }

    fn list_active_threads(&mut self, list: &mut dyn FnMut(Tid)) -> Result<(), Infallible> {
        (0..self.debuggee().cores()).map(thread).for_each(list);
        Ok(())
    }

    fn support_resume(&mut self) -> Option<MultiThreadResumeOps<'_, Self>> {
        Some(self)
    }

    fn support_thread_extra_info(&mut self) -> Option<ThreadExtraInfoOps<'_, Self>> {
        Some(self)
    }
}

impl ThreadExtraInfo for Target<'_> {
    fn thread_extra_info(&self, tid: Tid, buffer: &mut [u8]) -> Result<usize, Infallible> {
        Ok(fill(buffer, format!("core {}", tid.get() - 1).as_bytes()))
    }
}

impl MultiThreadResume for Target<'_> {
    fn resume(&mut self) -> Result<(), Infallible> {
        self.bench.debuggee().halt_at(&self.halts);
        Ok(())
    }

    fn clear_resume_actions(&mut self) -> Result<(), Infallible> {
        self.halts.step = None;
        self.halts.only = None;
        Ok(())
    }

    fn set_resume_action_continue(
        &mut self,
        tid: Tid,
        _: Option<Signal>,
    ) -> Result<(), Infallible> {
        self.resumed = self.core(tid);
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<MultiThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_scheduler_locking(&mut self) -> Option<MultiThreadSchedulerLockingOps<'_, Self>> {
        Some(self)
    }
}

impl MultiThreadSingleStep for Target<'_> {
    fn set_resume_action_step(&mut self, tid: Tid, _: Option<Signal>) -> Result<(), Infallible> {
        self.resumed = self.core(tid);
        self.halts.step = Some(self.resumed);
        Ok(())
    }
}

impl MultiThreadSchedulerLocking for Target<'_> {
    fn set_resume_action_scheduler_lock(&mut self) -> Result<(), Infallible> {
        self.halts.only = Some(self.resumed);
        Ok(())
    }
}

impl Breakpoints for Target<'_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Target<'_> {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        let has_room = self.has_room();
        self.halts.breakpoints.extend(has_room.then_some(address));
        Ok(has_room)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> TargetResult<bool, Self> {
        Ok(remove(&mut self.halts.breakpoints, &address))
    }
}

impl HwBreakpoint for Target<'_> {
    fn add_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.add_sw_breakpoint(address, kind)
    }

    fn remove_hw_breakpoint(&mut self, address: u32, kind: usize) -> TargetResult<bool, Self> {
        self.remove_sw_breakpoint(address, kind)
    }
}

impl HwWatchpoint for Target<'_> {
    fn add_hw_watchpoint(
        &mut self,
        start: u32,
        count: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        let bytes = start..start.saturating_add(count);
        let is_taken =
            kind == WatchKind::Write && self.has_room() && self.debuggee().can_watch(&bytes);
        self.halts.watchpoints.extend(is_taken.then_some(bytes));
        Ok(is_taken)
    }

    fn remove_hw_watchpoint(
        &mut self,
        start: u32,
        count: u32,
        _: WatchKind,
    ) -> TargetResult<bool, Self> {
        let bytes = start..start.saturating_add(count);
        Ok(remove(&mut self.halts.watchpoints, &bytes))
    }
}
