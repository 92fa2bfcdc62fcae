//! GPIOs chosen by number at run time, so that a rig file can move them.
//!
//! Each change of level is one store. The types are `Copy`, since chips share CLK and DIO; keeping
//! two users of a pin apart is the caller's job.
#![expect(unsafe_code, reason = "register access")]

use core::convert::Infallible;

use embedded_hal::digital::{ErrorType, InputPin, OutputPin};
use rp2040_hal::pac::{self, io_bank0::gpio::gpio_ctrl::FUNCSEL_A};

/// Lets a pin be read. The HAL turns every pad's input off as it starts.
pub fn enable_input(gpio: u8, pull_down: bool) {
    // SAFETY: only this pin's own register is written.
    let pad = unsafe { &*pac::PADS_BANK0::ptr() }.gpio(gpio.into());
    pad.modify(|_, w| w.ie().set_bit().pde().bit(pull_down));
}

/// Hands a GPIO to a peripheral, readable and with no pull.
pub(super) fn set_function(gpio: u8, function: FUNCSEL_A) {
    enable_input(gpio, false);
    // SAFETY: only this pin's own register is written.
    let io = unsafe { &*pac::IO_BANK0::ptr() };
    io.gpio(gpio.into())
        .gpio_ctrl()
        .write(|w| w.funcsel().variant(function));
}

/// A pin whose direction can be changed.
#[derive(Clone, Copy, Debug)]
pub struct Flex {
    mask: u32,
}

impl Flex {
    /// Takes the pin as an input.
    pub fn new(gpio: u8) -> Self {
        let pin = Self { mask: 1 << gpio };
        pin.drive(false);
        set_function(gpio, FUNCSEL_A::SIO);
        pin
    }

    /// Turns the output on or off.
    #[inline(always)]
    pub fn drive(self, on: bool) {
        // SAFETY: every mask is valid, and the set and clear registers touch no other pin.
        unsafe {
            match on {
                true => sio().gpio_oe_set().write(|w| w.bits(self.mask)),
                false => sio().gpio_oe_clr().write(|w| w.bits(self.mask)),
            }
        }
    }

    /// Sets the level that the output has while it is on.
    #[inline(always)]
    pub fn set(self, high: bool) {
        // SAFETY: as in `drive`.
        unsafe {
            match high {
                true => sio().gpio_out_set().write(|w| w.bits(self.mask)),
                false => sio().gpio_out_clr().write(|w| w.bits(self.mask)),
            }
        }
    }

    /// Reads the wire.
    #[inline(always)]
    pub fn level(self) -> bool {
        sio().gpio_in().read().bits() & self.mask != 0
    }
}

#[inline(always)]
fn sio() -> &'static pac::sio::RegisterBlock {
    // SAFETY: only the input register and the atomic set and clear registers are used.
    unsafe { &*pac::SIO::ptr() }
}

/// An output that drives both levels.
#[derive(Clone, Copy, Debug)]
pub struct PushPull(Flex);

impl PushPull {
    /// Sets the level before it turns the output on, so that the line does not glitch.
    pub fn new(gpio: u8, high: bool) -> Self {
        let pin = Flex::new(gpio);
        pin.set(high);
        pin.drive(true);
        Self(pin)
    }

    /// Drives a level.
    #[inline(always)]
    pub fn set(self, high: bool) {
        self.0.set(high);
    }
}

/// A pin that pulls low or lets go, and reads the wire.
#[derive(Clone, Copy, Debug)]
pub struct OpenDrain(Flex);

impl OpenDrain {
    /// Takes the pin, released.
    pub fn new(gpio: u8) -> Self {
        let pin = Flex::new(gpio);
        pin.set(false);
        Self(pin)
    }

    /// Lets go of the line, or pulls it low.
    #[inline(always)]
    pub fn set(self, high: bool) {
        self.0.drive(!high);
    }

    /// Reads the wire.
    #[inline(always)]
    pub fn level(self) -> bool {
        self.0.level()
    }
}

macro_rules! digital {
    (output: $($output:ty),*; input: $($input:ty),*) => {
        $(
            impl ErrorType for $output {
                type Error = Infallible;
            }

            impl OutputPin for $output {
                #[inline(always)]
                fn set_low(&mut self) -> Result<(), Infallible> {
                    self.set(false);
                    Ok(())
                }

                #[inline(always)]
                fn set_high(&mut self) -> Result<(), Infallible> {
                    self.set(true);
                    Ok(())
                }
            }
        )*
        $(
            impl InputPin for $input {
                #[inline(always)]
                fn is_high(&mut self) -> Result<bool, Infallible> {
                    Ok(self.level())
                }

                #[inline(always)]
                fn is_low(&mut self) -> Result<bool, Infallible> {
                    Ok(!self.level())
                }
            }
        )*
    };
}

digital!(output: Flex, PushPull, OpenDrain; input: Flex, OpenDrain);
