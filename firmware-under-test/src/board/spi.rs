//! The hardware SPI in mode 3, on pins chosen at run time.
//!
//! The HAL's `SpiBus` waits for each byte before it queues the next, which idles the clock between
//! bytes. This one keeps the FIFO fed, and is async as well.

use core::convert::Infallible;

use embedded_hal::spi::ErrorType;
use rp2040_hal::pac::{self, io_bank0::gpio::gpio_ctrl::FUNCSEL_A};

use super::line::set_function;

const FIFO_DEPTH: usize = 8;

/// An SPI controller that sends the most significant bit first, as all of the RP2040's do.
pub struct Spi(&'static pac::spi0::RegisterBlock);

impl Spi {
    /// Starts the controller that the pins belong to, or gives `None` if they are not one
    /// controller's SCK, TX and RX (pico-sdk, `hardware/gpio.h`). Each clock phase lasts at
    /// least `phase_ns`, up to 260 us: 544 ns gives 919 kHz.
    #[expect(unsafe_code, reason = "register access")]
    pub fn new(resets: &mut pac::RESETS, [sck, tx, rx]: [u8; 3], phase_ns: u32) -> Option<Self> {
        let unit = sck & 8;
        if [sck, tx, rx].map(|gpio| gpio & 0b1011) != [unit | 2, unit | 3, unit] {
            return None;
        }
        // SAFETY: the addresses are those of the two controllers, which only this type uses.
        let spi = unsafe { &*[pac::SPI0::ptr(), pac::SPI1::ptr()][usize::from(unit != 0)] };
        resets
            .reset()
            .modify(|_, w| w.spi0().clear_bit().spi1().clear_bit());
        let done = resets.reset_done();
        while done.read().spi0().bit_is_clear() || done.read().spi1().bit_is_clear() {}

        // A phase is half the prescaler times a divider of up to 256.
        let cycles = phase_ns
            .div_ceil(1_000_000_000 / super::CLOCK_HZ)
            .clamp(1, 127 * 256);
        let half_prescale = cycles.div_ceil(256);
        let (prescale, divide) = (2 * half_prescale, cycles.div_ceil(half_prescale));
        // SAFETY: the prescaler is even and at least 2, and a data size of 7 means eight bits.
        unsafe {
            spi.sspcpsr().write(|w| w.cpsdvsr().bits(prescale as u8));
            spi.sspcr0().write(|w| {
                w.scr().bits((divide - 1) as u8).dss().bits(7);
                w.spo().set_bit().sph().set_bit()
            });
        }
        // SCK is high only once the controller is on, so the pins come last.
        spi.sspcr1().write(|w| w.sse().set_bit());
        for gpio in [sck, tx, rx] {
            set_function(gpio, FUNCSEL_A::SPI);
        }
        Some(Self(spi))
    }

    /// Sends `count` bytes, and hands over what comes back. A byte is asked for before the one
    /// received in its place is stored, so both can share a buffer.
    #[expect(unsafe_code, reason = "register access")]
    fn exchange<B: ?Sized>(
        &mut self,
        count: usize,
        buffer: &mut B,
        next: impl Fn(&B, usize) -> Option<u8>,
        store: impl Fn(&mut B, usize, u8),
    ) -> Result<(), Infallible> {
        let (mut sent, mut received) = (0, 0);
        while received < count {
            if sent < count && sent - received < FIFO_DEPTH {
                let byte = next(buffer, sent).unwrap_or(0xFF);
                // SAFETY: every byte is valid data.
                self.0.sspdr().write(|w| unsafe { w.bits(byte.into()) });
                sent += 1;
            }
            if self.0.sspsr().read().rne().bit_is_set() {
                store(buffer, received, self.0.sspdr().read().bits() as u8);
                received += 1;
            }
        }
        Ok(())
    }
}

impl ErrorType for Spi {
    type Error = Infallible;
}

impl embedded_hal::spi::SpiBus for Spi {
    fn read(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        self.transfer(words, &[])
    }

    fn write(&mut self, words: &[u8]) -> Result<(), Infallible> {
        self.transfer(&mut [], words)
    }

    fn transfer(&mut self, read: &mut [u8], write: &[u8]) -> Result<(), Infallible> {
        let count = read.len().max(write.len());
        self.exchange(count, read, |_, at| write.get(at).copied(), store)
    }

    fn transfer_in_place(&mut self, words: &mut [u8]) -> Result<(), Infallible> {
        self.exchange(
            words.len(),
            words,
            |words, at| words.get(at).copied(),
            store,
        )
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        while self.0.sspsr().read().bsy().bit_is_set() {}
        Ok(())
    }
}

fn store(words: &mut [u8], at: usize, byte: u8) {
    if let Some(word) = words.get_mut(at) {
        *word = byte;
    }
}

macro_rules! pending_once {
    ($($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        async fn $name(&mut self, $($argument: $type),*) -> Result<(), Infallible> {
            embassy_futures::yield_now().await;
            embedded_hal::spi::SpiBus::$name(self, $($argument),*)
        }
    )*};
}

/// Each call is pending once, so that callers really are resumed, and then blocks.
impl embedded_hal_async::spi::SpiBus for Spi {
    pending_once! {
        read(words: &mut [u8]);
        write(words: &[u8]);
        transfer(read: &mut [u8], write: &[u8]);
        transfer_in_place(words: &mut [u8]);
        flush();
    }
}
