//! The hardware-in-the-loop runner and bus judge behind the `hil` command.
//!
//! [`bus`] is the public API: it judges the levels of STB, CLK and DIO against a chip's datasheet.

pub mod bus;
#[doc(hidden)]
pub mod capture;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod firmware;
#[cfg(feature = "rigs")]
mod interrupt;
mod process;
mod report;
#[cfg(feature = "rigs")]
mod rig;
#[cfg(feature = "rigs")]
mod run;
#[cfg(feature = "rigs")]
mod target;

/// Makes `cargo test` run the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../docs/host-tests.md")]
struct HostTests;
