//! The transport over an SPI peripheral.

/// The SPI mode that the chips need: CLK idles high, and bits are read as it rises.
pub const SPI_MODE: embedded_hal::spi::Mode = embedded_hal::spi::MODE_3;

/// The order in which the SPI peripheral has been set to shift bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum BitOrder {
    /// The usual order, and the only one on an RP2040. The driver reverses each byte.
    MsbFirst,
    /// The chips' own order.
    LsbFirst,
}

/// One chip on an `SpiDevice`, whose chip select is STB.
///
/// - Use [`SPI_MODE`] at 1 MHz or less. At 919 kHz or less a 24 MHz analyzer can prove the clock.
/// - The device must carry out `Operation::DelayNs`: `embedded-hal-bus`'s `new_no_delay` does not.
/// - To read keys, wire MISO to DIO, and MOSI to DIO through a diode (cathode at MOSI) or a
///   resistor. The driver sends ones while the chip answers.
#[derive(Debug)]
pub struct Spi<Device, Delay> {
    pub(crate) device: Device,
    pub(crate) delay: Delay,
    order: BitOrder,
    /// Whether the last transaction failed or was dropped, and so may have left STB low.
    pub(crate) interrupted: bool,
}

impl<Device, Delay> Spi<Device, Delay> {
    /// Takes the device, and a delay that keeps STB high between frames.
    pub const fn new(device: Device, delay: Delay, order: BitOrder) -> Self {
        Self {
            device,
            delay,
            order,
            interrupted: false,
        }
    }

    /// Returns the device and the delay.
    pub fn release(self) -> (Device, Delay) {
        (self.device, self.delay)
    }

    /// Converts between a chip's byte and the peripheral's, in either direction.
    pub(crate) fn reorder(&self, byte: u8) -> u8 {
        match self.order {
            BitOrder::MsbFirst => byte.reverse_bits(),
            BitOrder::LsbFirst => byte,
        }
    }
}
