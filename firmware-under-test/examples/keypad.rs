//! A counter on four digits. K1/KS1 counts up and K1/KS2 down, faster when held. A click on K1/KS3
//! turns the display off or on, and a long press on it resets the count. Every event is logged.
#![no_std]
#![no_main]

mod pico;

use core::convert::Infallible;

use led162x::keys::{Event, KLine, Key, Keypad, KsLine};
use led162x::layout::{Digit, Layout, Wiring};
use led162x::text::Align;
use led162x::{Grid::*, Segment, Segment::*, chip::Hk1628, layout};
use rp2040_hal::Timer;

const UP: Key = Key::new(KLine::K1, KsLine::Ks1);
const DOWN: Key = Key::new(KLine::K1, KsLine::Ks2);
const POWER: Key = Key::new(KLine::K1, KsLine::Ks3);

const PINS: [Segment; 7] = [S1, S2, S3, S4, S5, S6, S7];
const DIGITS: Layout<Hk1628> = layout!(Wiring::new(&[
    Digit::common_cathode(G1, PINS),
    Digit::common_cathode(G2, PINS),
    Digit::common_cathode(G3, PINS),
    Digit::common_cathode(G4, PINS),
]));

#[cortex_m_rt::entry]
fn main() -> ! {
    pico::run(count)
}

fn count(mut display: pico::Display, timer: Timer) -> Result<Infallible, pico::Error> {
    let mut keypad = Keypad::new();
    let mut count = 0_i32;
    loop {
        let now_ms = (timer.get_counter().ticks() / 1000) as u32;
        for event in display.poll_keys(&mut keypad, now_ms)? {
            defmt::println!("{}", event);
            match event {
                Event::Press(UP) | Event::Repeat(UP) => count = (count + 1).min(9999),
                Event::Press(DOWN) | Event::Repeat(DOWN) => count = (count - 1).max(-999),
                Event::Click(POWER) => display.set_on(!display.is_on())?,
                Event::LongPress(POWER) => count = 0,
                _ => {}
            }
        }
        display
            .buffer_mut()
            .panel(&DIGITS)?
            .integer(count, Align::Right)?;
        display.flush()?;
    }
}
