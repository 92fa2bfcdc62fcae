//! The firmware of the bench: scenarios for the target, and the sniffer.
//!
//! On the host this crate is only [`protocol`], which the runner shares with the sniffer.
#![no_std]

#[cfg(target_os = "none")]
pub mod bench;
#[cfg(target_os = "none")]
pub mod board;
pub mod protocol;
#[cfg(target_os = "none")]
pub mod scenarios;
