//! The least that a program needs to reach a chip: pins on the RP2040's SIO, and a counted delay.
//!
//! The probes are linked and measured but never run, so nothing sets up clocks or pads.
#![allow(unsafe_code, reason = "registers")]

use core::convert::Infallible;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{ErrorType, InputPin, OutputPin};

// The RP2040's SIO registers.
const GPIO_IN: *const u32 = 0xD000_0004_usize as _;
const GPIO_OE_SET: *mut u32 = 0xD000_0024_usize as _;
const GPIO_OE_CLR: *mut u32 = 0xD000_0028_usize as _;

/// An open-drain GPIO.
pub struct Pin<const N: u8>;

impl<const N: u8> ErrorType for Pin<N> {
    type Error = Infallible;
}

impl<const N: u8> OutputPin for Pin<N> {
    fn set_low(&mut self) -> Result<(), Infallible> {
        // SAFETY: the register exists, and a write changes only this pin.
        unsafe { GPIO_OE_SET.write_volatile(1 << N) };
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        // SAFETY: the register exists, and a write changes only this pin.
        unsafe { GPIO_OE_CLR.write_volatile(1 << N) };
        Ok(())
    }
}

impl<const N: u8> InputPin for Pin<N> {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        // SAFETY: the register exists, and reading it changes nothing.
        Ok(unsafe { GPIO_IN.read_volatile() } & 1 << N != 0)
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

/// Counts cycles of 8 ns.
pub struct Delay;

impl DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        cortex_m::asm::delay(ns.div_ceil(8));
    }
}
