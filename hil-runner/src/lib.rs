//! The hardware-in-the-loop runner and bus judge behind the `hil` command.
//!
//! [`bus`] is the public API: it judges the levels of STB, CLK and DIO against a chip's datasheet.

pub mod bus;
#[doc(hidden)]
pub mod capture;
#[doc(hidden)]
pub mod cli;
mod report;
