//! What the driver asks of a transport.
#![allow(
    async_fn_in_trait,
    reason = "as in embedded-hal-async: futures need not be `Send`"
)]

use super::flavour;
use crate::Timing;
use crate::command::Frame;

/// Sends frames to one chip. The [`transport`](crate::transport) module has the usual ones.
#[flavour(AFIT)]
pub trait Transport {
    /// What the pins or the peripheral fail with.
    type Error;

    /// Sends one frame, keeping the waits of `timing`. STB is high afterwards, even on an error.
    async fn write(&mut self, frame: Frame<'_>, timing: &Timing) -> Result<(), Self::Error>;

    /// Waits at least this many milliseconds, with the bus at rest.
    async fn pause_ms(&mut self, ms: u32) -> Result<(), Self::Error>;
}

/// A transport that can also hear the chip.
#[flavour(AFIT)]
pub trait KeyTransport: Transport {
    /// Sends [`Frame::READ_KEYS`], lets go of DIO, waits, and fills `reply` in the same frame.
    async fn read(&mut self, reply: &mut [u8], timing: &Timing) -> Result<(), Self::Error>;
}

#[flavour(AFIT)]
impl<T: Transport + ?Sized> Transport for &mut T {
    type Error = T::Error;

    async fn write(&mut self, frame: Frame<'_>, timing: &Timing) -> Result<(), T::Error> {
        T::write(self, frame, timing).await
    }

    async fn pause_ms(&mut self, ms: u32) -> Result<(), T::Error> {
        T::pause_ms(self, ms).await
    }
}

#[flavour(AFIT)]
impl<T: KeyTransport + ?Sized> KeyTransport for &mut T {
    async fn read(&mut self, reply: &mut [u8], timing: &Timing) -> Result<(), T::Error> {
        T::read(self, reply, timing).await
    }
}
