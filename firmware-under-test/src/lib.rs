//! The firmware of the bench: scenarios for the target, and the sniffer.
//!
//! On the host this crate is only what the runner shares with the boards: [`protocol`],
//! [`harness`] and [`operation`].
#![no_std]

#[cfg(target_os = "none")]
pub mod bench;
#[cfg(target_os = "none")]
pub mod board;
pub mod harness;
pub mod operation;
pub mod protocol;
#[cfg(target_os = "none")]
pub mod scenarios;
#[cfg(target_os = "none")]
pub mod soak;
