//! embedded-hal pins, delay and SPI bus on the [`Wires`].

use std::future::poll_fn;
use std::task::Poll;

use embedded_hal::{delay, digital, spi};
use embedded_hal_02::{blocking::delay::DelayUs, digital::v2};
use led162x::transport::{BitOrder, Direction};

use crate::wires::{Drive, Wires};

/// Half a period at 919 kHz.
const SPI_PHASE_NS: u64 = 544;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Stb(usize),
    Clk,
    OpenDrain,
    PushPull { output: bool, high: bool },
}

#[derive(Debug)]
pub struct Pin(pub Wires, pub Role);

impl Pin {
    pub fn turn(&mut self, direction: Direction) {
        if let Role::PushPull { output, .. } = &mut self.1 {
            *output = direction == Direction::Output;
        }
        self.drive_push_pull();
    }

    fn set(&mut self, level: bool) -> Result<(), digital::ErrorKind> {
        self.operate()?;
        match &mut self.1 {
            Role::Stb(chip) => self.0.state().set_stb(*chip, level),
            Role::Clk => self.0.state().set_clk(level),
            Role::OpenDrain if level => self.0.state().set_dio(Drive::Released),
            Role::OpenDrain => self.0.state().set_dio(Drive::Low),
            Role::PushPull { high, .. } => *high = level,
        }
        self.drive_push_pull();
        Ok(())
    }

    fn drive_push_pull(&self) {
        if let Role::PushPull { output, high } = self.1 {
            self.0.state().set_dio(match (output, high) {
                (false, _) => Drive::Released,
                (true, false) => Drive::Low,
                (true, true) => Drive::High,
            });
        }
    }

    fn operate(&self) -> Result<(), digital::ErrorKind> {
        let works = self.0.state().operate();
        works.then_some(()).ok_or(digital::ErrorKind::Other)
    }
}

impl digital::ErrorType for Pin {
    type Error = digital::ErrorKind;
}

impl digital::OutputPin for Pin {
    fn set_low(&mut self) -> Result<(), Self::Error> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), Self::Error> {
        self.set(true)
    }
}

impl digital::InputPin for Pin {
    fn is_high(&mut self) -> Result<bool, Self::Error> {
        self.operate()?;
        Ok(self.0.state().dio())
    }

    fn is_low(&mut self) -> Result<bool, Self::Error> {
        self.is_high().map(|high| !high)
    }
}

/// Pending once, which gives a test the chance to drop the future there.
async fn suspend() {
    let mut resumed = false;
    poll_fn(|_| {
        if std::mem::replace(&mut resumed, true) {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    })
    .await
}

#[derive(Debug)]
pub struct Delay(pub Wires);

impl delay::DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        self.0.state().delay(ns.into());
    }
}

impl embedded_hal_async::delay::DelayNs for Delay {
    async fn delay_ns(&mut self, ns: u32) {
        // Some of the wait has gone by when the future is dropped.
        self.0.state().advance(1);
        suspend().await;
        self.0.state().delay(u64::from(ns) - 1);
    }
}

// `tm16xx` and `tmledkey-hal-drv` are written for embedded-hal 0.2.

impl v2::OutputPin for Pin {
    type Error = digital::ErrorKind;

    fn set_low(&mut self) -> Result<(), Self::Error> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), Self::Error> {
        self.set(true)
    }
}

impl v2::InputPin for Pin {
    type Error = digital::ErrorKind;

    fn is_high(&self) -> Result<bool, Self::Error> {
        self.operate()?;
        Ok(self.0.state().dio())
    }

    fn is_low(&self) -> Result<bool, Self::Error> {
        v2::InputPin::is_high(self).map(|high| !high)
    }
}

impl DelayUs<u32> for Delay {
    fn delay_us(&mut self, us: u32) {
        self.0.state().delay(u64::from(us) * 1000);
    }
}

/// An SPI peripheral in mode 3, with MOSI joined to DIO through a diode.
#[derive(Debug)]
pub struct SpiBus(pub Wires, pub BitOrder);

impl SpiBus {
    fn start(&self) -> Result<(), spi::ErrorKind> {
        let works = self.0.state().operate();
        works.then_some(()).ok_or(spi::ErrorKind::Other)
    }

    fn exchange(&self, sent: u8) -> u8 {
        let mut state = self.0.state();
        (0..8).fold(0, |received, step| {
            let bit = if self.1 == BitOrder::LsbFirst {
                step
            } else {
                7 - step
            };
            state.set_dio(if sent >> bit & 1 == 1 {
                Drive::Released
            } else {
                Drive::Low
            });
            state.set_clk(false);
            state.advance(SPI_PHASE_NS);
            state.set_clk(true);
            let level = state.dio();
            state.advance(SPI_PHASE_NS);
            received | u8::from(level) << bit
        })
    }
}

impl spi::ErrorType for SpiBus {
    type Error = spi::ErrorKind;
}

impl spi::SpiBus for SpiBus {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Self::Error> {
        self.transfer_in_place(&mut bytes.to_vec())
    }

    fn transfer_in_place(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.start()?;
        bytes
            .iter_mut()
            .for_each(|byte| *byte = self.exchange(*byte));
        Ok(())
    }

    /// embedded-hal leaves MOSI undefined here, so it is low.
    fn read(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        bytes.fill(0);
        self.transfer_in_place(bytes)
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Self::Error> {
        read.copy_from_slice(write);
        self.transfer_in_place(read)
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}

impl embedded_hal_async::spi::SpiBus for SpiBus {
    async fn write(&mut self, bytes: &[u8]) -> Result<(), Self::Error> {
        self.transfer_in_place(&mut bytes.to_vec()).await
    }

    async fn transfer_in_place(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.start()?;
        for byte in bytes {
            *byte = self.exchange(*byte);
            suspend().await;
        }
        Ok(())
    }

    async fn read(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        spi::SpiBus::read(self, bytes)
    }

    async fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Self::Error> {
        spi::SpiBus::transfer(self, read, write)
    }

    async fn flush(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }
}
