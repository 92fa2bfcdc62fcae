//! The firmware of the bench: scenarios for the target, and the sniffer.
#![no_std]
