//! The ways to wire the data line.

use embedded_hal::digital::{InputPin, OutputPin};

/// A data line that the host can send on.
pub trait DataOut {
    /// What its pins fail with.
    type Error;

    /// Takes the line before a frame. The chip has let go of it by then.
    fn acquire(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Puts a bit on the line.
    fn set(&mut self, high: bool) -> Result<(), Self::Error>;

    /// Lets the line go high, before the key bits and between frames.
    fn release(&mut self) -> Result<(), Self::Error> {
        self.set(true)
    }
}

/// A data line that the chip can answer on: once released, it does not drive against the chip.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot read key bits")]
pub trait DataIn: DataOut {
    /// Whether the line is high.
    fn sample(&mut self) -> Result<bool, Self::Error>;
}

#[inline(always)]
fn set_pin<P: OutputPin>(pin: &mut P, high: bool) -> Result<(), P::Error> {
    if high { pin.set_high() } else { pin.set_low() }
}

/// DIO on an open-drain pin with a pull-up, such as `rp2040-hal`'s `InOutPin` or Embassy's
/// `OutputOpenDrain`. A push-pull pin here would fight the chip in a key read.
#[derive(Debug)]
pub struct OpenDrain<P>(pub P);

impl<P: OutputPin> DataOut for OpenDrain<P> {
    type Error = P::Error;

    #[inline(always)]
    fn set(&mut self, high: bool) -> Result<(), P::Error> {
        set_pin(&mut self.0, high)
    }
}

impl<P: OutputPin + InputPin> DataIn for OpenDrain<P> {
    #[inline(always)]
    fn sample(&mut self) -> Result<bool, P::Error> {
        self.0.is_high()
    }
}

/// DIO on a plain output, for a display without keys. Reading keys does not compile.
#[derive(Debug)]
pub struct WriteOnly<P>(pub P);

impl<P: OutputPin> DataOut for WriteOnly<P> {
    type Error = P::Error;

    #[inline(always)]
    fn set(&mut self, high: bool) -> Result<(), P::Error> {
        set_pin(&mut self.0, high)
    }
}

/// Which way a [`Bidirectional`] pin faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Direction {
    /// The pin floats, and the pull-up or the chip sets the level.
    Input,
    /// The pin drives the line.
    Output,
}

/// DIO on a pin that is an output while the host sends and an input otherwise. It still needs a
/// pull-up, because the chip only pulls low.
///
/// embedded-hal cannot turn a pin round, so a closure does:
///
/// ```
/// # use embedded_hal::digital::{InputPin, OutputPin};
/// # use led162x::transport::{Bidirectional, Direction};
/// # trait Flex: InputPin + OutputPin { fn set_as_input(&mut self); fn set_as_output(&mut self); }
/// # fn wire(flex: impl Flex) {
/// let dio = Bidirectional::new(flex, |pin, direction| match direction {
///     Direction::Input => pin.set_as_input(),
///     Direction::Output => pin.set_as_output(),
/// });
/// # }
/// ```
#[derive(Debug)]
pub struct Bidirectional<P, F = fn(&mut P, Direction)> {
    pin: P,
    turn: F,
}

impl<P, F: FnMut(&mut P, Direction)> Bidirectional<P, F> {
    /// Wraps a pin and the function that turns it.
    pub const fn new(pin: P, turn: F) -> Self {
        Self { pin, turn }
    }

    /// Returns the pin.
    pub fn into_inner(self) -> P {
        self.pin
    }
}

impl<P: OutputPin, F: FnMut(&mut P, Direction)> DataOut for Bidirectional<P, F> {
    type Error = P::Error;

    fn acquire(&mut self) -> Result<(), P::Error> {
        self.pin.set_high()?;
        (self.turn)(&mut self.pin, Direction::Output);
        Ok(())
    }

    #[inline(always)]
    fn set(&mut self, high: bool) -> Result<(), P::Error> {
        set_pin(&mut self.pin, high)
    }

    fn release(&mut self) -> Result<(), P::Error> {
        (self.turn)(&mut self.pin, Direction::Input);
        Ok(())
    }
}

impl<P: OutputPin + InputPin, F: FnMut(&mut P, Direction)> DataIn for Bidirectional<P, F> {
    #[inline(always)]
    fn sample(&mut self) -> Result<bool, P::Error> {
        self.pin.is_high()
    }
}

/// The separate DIN and DOUT pins of a 1623.
///
/// The HM1623's and GN1623's datasheets say that the two are one pad inside the chip. So DIN must
/// let go during a key read: make it [`OpenDrain`] or [`Bidirectional`].
#[derive(Debug)]
pub struct FourWire<Din, Dout> {
    /// The line to the chip's DIN.
    pub din: Din,
    /// The input from the chip's DOUT, with a pull-up.
    pub dout: Dout,
}

impl<Din: DataOut, Dout> DataOut for FourWire<Din, Dout> {
    type Error = Din::Error;

    fn acquire(&mut self) -> Result<(), Din::Error> {
        self.din.acquire()
    }

    #[inline(always)]
    fn set(&mut self, high: bool) -> Result<(), Din::Error> {
        self.din.set(high)
    }

    fn release(&mut self) -> Result<(), Din::Error> {
        self.din.release()
    }
}

impl<Din: DataOut, Dout: InputPin<Error = Din::Error>> DataIn for FourWire<Din, Dout> {
    #[inline(always)]
    fn sample(&mut self) -> Result<bool, Din::Error> {
        self.dout.is_high()
    }
}
