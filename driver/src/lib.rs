//! A driver for the HM1623, GN1623, SM1623, HK1628 and HM1629A LED and key-scan chips.
#![no_std]
