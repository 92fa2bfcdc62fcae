//! A clock that starts at noon, on four digits with a blinking colon.
#![no_std]
#![no_main]

mod pico;

use core::convert::Infallible;

use led162x::layout::{Digit, Layout, Led, Wiring};
use led162x::text::Align;
use led162x::{Grid::*, Segment, Segment::*, chip::Hk1628, layout};
use rp2040_hal::Timer;

const PINS: [Segment; 7] = [S1, S2, S3, S4, S5, S6, S7];

/// Clock modules usually wire the colon in place of the second digit's dot.
const FACE: Layout<Hk1628> = layout!(Wiring::new(&[
    Digit::common_cathode(G1, PINS),
    Digit::common_cathode(G2, PINS).with_colon([Led::new(G2, S8)]),
    Digit::common_cathode(G3, PINS),
    Digit::common_cathode(G4, PINS),
]));

#[cortex_m_rt::entry]
fn main() -> ! {
    pico::run(clock)
}

fn clock(mut display: pico::Display, timer: Timer) -> Result<Infallible, pico::Error> {
    loop {
        let ms = timer.get_counter().ticks() / 1000;
        let minutes = 12 * 60 + ms / 60_000;
        let time = minutes / 60 % 24 * 100 + minutes % 60;

        let mut face = display.buffer_mut().panel(&FACE)?;
        face.integer(time as i32, Align::ZeroPadded)?;
        face.set_colons(ms % 1000 < 500);

        // Redrawing costs nothing on the bus: this sends two bytes when the colon changes.
        display.flush()?;
        display.pause_ms(20)?;
    }
}
