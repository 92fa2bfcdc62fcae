//! Maps an unknown board: lights one LED at a time, and logs its grid and SEG pin.
//!
//! Note what lights at each line of the log, and write the notes down as a layout. If the segments
//! of one digit share a grid, it is `Digit::common_cathode`; if they share a SEG pin, it is
//! `Digit::common_anode`.
#![no_std]
#![no_main]

mod pico;

use core::convert::Infallible;

use led162x::chip::{Chip, Hk1628};
use rp2040_hal::Timer;

const LOOK_MS: u32 = 1500;

#[cortex_m_rt::entry]
fn main() -> ! {
    pico::run(find)
}

fn find(mut display: pico::Display, _: Timer) -> Result<Infallible, pico::Error> {
    loop {
        // The shared pins are segments in some modes and grids in others, so each mode has a turn.
        for mode in Hk1628::SPEC.modes() {
            display.buffer_mut().clear();
            display.set_mode(mode)?;
            let geometry = display.buffer().geometry();
            for grid in geometry.grids() {
                for segment in geometry.segments().iter() {
                    defmt::println!("Mode::{}: Led::new({}, {})", mode, grid, segment);
                    display.buffer_mut().clear();
                    display.buffer_mut().set(grid, segment, true)?;
                    display.flush()?;
                    display.pause_ms(LOOK_MS)?;
                }
            }
        }
    }
}
