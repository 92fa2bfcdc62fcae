//! What the runner and the target's tests agree on, beyond embedded-test itself.

/// The exit status by which a test says that this bench cannot run it.
pub const SKIPPED: u32 = 77;

/// The room for the command line and its closing zero, which is what embedded-test reads.
pub const COMMAND_LINE: usize = 1024;
