//! Frames as SPI transactions.

use super::flavour;
use super::hal::delay::DelayNs;
use super::hal::spi::{Operation, SpiDevice};
use super::traits::{KeyTransport, Transport};
use crate::Timing;
use crate::command::{Frame, MAX_RAM};
use crate::transport::Spi;

#[flavour(AFIT)]
async fn transact<D: SpiDevice, W: DelayNs>(
    spi: &mut Spi<D, W>,
    operations: &mut [Operation<'_, u8>],
    timing: &Timing,
) -> Result<(), D::Error> {
    if spi.interrupted {
        raise_stb(spi, timing).await?;
    }
    let outcome = strobe(spi, operations, timing).await;
    if outcome.is_err() {
        // The first error is the one to report, and the next frame tries again.
        let _ = raise_stb(spi, timing).await;
    }
    outcome
}

/// Only the end of a transaction raises chip select. Without this empty one, a chip whose STB was
/// left low would take the next command as more data for the broken frame.
#[flavour(AFIT)]
async fn raise_stb<D: SpiDevice, W: DelayNs>(
    spi: &mut Spi<D, W>,
    timing: &Timing,
) -> Result<(), D::Error> {
    strobe(spi, &mut [Operation::DelayNs(timing.strobe_ns())], timing).await
}

#[flavour(AFIT)]
async fn strobe<D: SpiDevice, W: DelayNs>(
    spi: &mut Spi<D, W>,
    operations: &mut [Operation<'_, u8>],
    timing: &Timing,
) -> Result<(), D::Error> {
    spi.delay.delay_ns(timing.strobe_ns()).await;
    spi.interrupted = true;
    spi.device.transaction(operations).await?;
    spi.interrupted = false;
    Ok(())
}

#[flavour(AFIT)]
impl<D: SpiDevice, W: DelayNs> Transport for Spi<D, W> {
    type Error = D::Error;

    async fn write(&mut self, frame: Frame<'_>, timing: &Timing) -> Result<(), D::Error> {
        // One write for the whole frame leaves no gap between the command and its data.
        let mut buffer = [0; 1 + MAX_RAM];
        for (slot, byte) in buffer.iter_mut().zip(frame.bytes()) {
            *slot = self.reorder(byte);
        }
        let bytes = buffer.get(..=frame.data().len()).unwrap_or(&buffer);
        let mut operations = [
            Operation::Write(bytes),
            Operation::DelayNs(timing.strobe_ns()),
        ];
        transact(self, &mut operations, timing).await
    }

    async fn pause_ms(&mut self, ms: u32) -> Result<(), D::Error> {
        self.delay.delay_ms(ms).await;
        Ok(())
    }
}

#[flavour(AFIT)]
impl<D: SpiDevice, W: DelayNs> KeyTransport for Spi<D, W> {
    async fn read(&mut self, reply: &mut [u8], timing: &Timing) -> Result<(), D::Error> {
        let command = [self.reorder(Frame::READ_KEYS.command())];
        // `Operation::Read` leaves MOSI undefined, and a low MOSI would hide the keys.
        reply.fill(0xFF);
        let mut operations = [
            Operation::Write(&command),
            Operation::DelayNs(timing.read_wait_ns()),
            Operation::TransferInPlace(reply),
            Operation::DelayNs(timing.strobe_ns()),
        ];
        transact(self, &mut operations, timing).await?;
        for byte in reply {
            *byte = self.reorder(*byte);
        }
        Ok(())
    }
}
