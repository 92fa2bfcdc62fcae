//! Where a debugger wants simulated firmware to halt, and why it has. Cores go by their numbers.

use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub(crate) struct Halts {
    pub breakpoints: Vec<u32>,
    /// It halts once any of these bytes of RAM has changed.
    pub watchpoints: Vec<Range<u32>>,
    /// The core that halts after one instruction, and after any interrupts that follow it.
    pub step: Option<usize>,
    /// The only core that may cause a halt. The other runs on, or the test's course would change.
    pub only: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halted {
    AtBreakpoint(usize),
    AfterStep(usize),
    /// With the watchpoint's first address.
    ByWatchpoint(usize, u32),
}
