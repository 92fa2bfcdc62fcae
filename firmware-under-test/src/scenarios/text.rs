//! Layouts, fonts and graphics.

use core::fmt::Write;

use defmt::{assert, assert_eq, unwrap};
use embedded_graphics_core::{pixelcolor::BinaryColor, prelude::*};
use led162x::{
    Grid::*,
    InputError, Led162x,
    Segment::{self, *},
    layout::{Digit, Layout, Led, Wiring},
    matrix::Columns,
    text::{Align, Panel},
};

use super::keys::assert_pressed;
use crate::bench::{Bench, Model, Wires};

/// Segments A to G and the dot, in the datasheets' own order.
const PINS: [Segment; 8] = [S1, S2, S3, S4, S5, S6, S7, S8];

const COMMON_CATHODE: Wiring = Wiring::new(&[
    Digit::common_cathode(G1, PINS),
    Digit::common_cathode(G2, PINS).with_colon([Led::new(G5, S1), Led::new(G5, S2)]),
    Digit::common_cathode(G3, PINS),
    Digit::common_cathode(G4, PINS),
])
.with_icons(&[Led::new(G6, S8)]);

const COMMON_ANODE: Wiring = Wiring::new(&[
    Digit::common_anode(S1, [G1, G2, G3, G4, G5, G6, G7]),
    Digit::common_anode(S2, [G1, G2, G3, G4, G5, G6, G7]),
]);

/// One digit over two grids, so that it fits chips with ten SEG pins.
const FOURTEEN_SEGMENTS: Wiring = Wiring::new(&[Digit::new(SPLIT)]);

const SPLIT: [Led; 14] = {
    let mut leds = [Led::new(G1, S1); 14];
    let mut index = 0;
    while index < 14 {
        leds[index] = Led::new([G1, G2][index / 7], PINS[index % 7]);
        index += 1;
    }
    leds
};

/// Draws on the panel, and sends the changes.
#[inline(never)]
fn show<C: Model>(
    driver: &mut Led162x<C, Wires>,
    wiring: &Wiring<'static>,
    draw: &mut dyn FnMut(&mut Panel),
) {
    let layout = unwrap!(Layout::new(*wiring));
    draw(&mut unwrap!(driver.buffer_mut().panel(&layout)));
    unwrap!(driver.flush());
}

/// `H.E.L.P.`, `-12.5`, `00bE`, `12:34` with an icon, and a number too long to show.
pub fn text<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    for mut draw in TEXTS {
        show(&mut driver, &COMMON_CATHODE, &mut draw);
    }
}

const TEXTS: [fn(&mut Panel); 5] = [
    |panel| unwrap!(panel.text("H.E.L.P.", Align::Left)),
    |panel| unwrap!(panel.fixed(-125, 1, Align::Right)),
    |panel| unwrap!(panel.hex(0xBE, Align::ZeroPadded)),
    |panel| {
        panel.clear();
        assert!(write!(panel, "{}:{}", 12, 34).is_ok());
        unwrap!(panel.set_icon(0, true));
    },
    |panel| {
        assert_eq!(
            panel.integer(12345, Align::Right),
            Err(InputError::Overflow)
        )
    },
];

/// `42` moves in from the right and out to the left.
pub fn scrolling<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    for step in 0..=5 {
        show(&mut driver, &COMMON_CATHODE, &mut scroll_to(step));
    }
}

fn scroll_to(step: usize) -> impl FnMut(&mut Panel) {
    move |panel| assert_eq!(panel.scroll("42", step), step < 5)
}

/// `01` on common-anode digits, whose RAM is transposed.
pub fn common_anode<C: Model>(bench: &mut Bench) {
    show(&mut bench.start::<C>(), &COMMON_ANODE, &mut written("01"));
}

/// `K`, which needs the diagonals.
pub fn fourteen_segments<C: Model>(bench: &mut Bench) {
    show(
        &mut bench.start::<C>(),
        &FOURTEEN_SEGMENTS,
        &mut written("K"),
    );
}

/// `1234` becomes `1235` in 16 clocks.
pub fn digit_change<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    show(&mut driver, &COMMON_CATHODE, &mut written("1234"));
    show(&mut driver, &COMMON_CATHODE, &mut written("1235"));
}

/// After a key read the same change takes 24 clocks.
pub fn digit_change_after_read<C: Model + led162x::chip::HasKeys>(bench: &mut Bench) {
    bench.press(&[]);
    let mut driver = bench.start::<C>();
    show(&mut driver, &COMMON_CATHODE, &mut written("1234"));
    assert_pressed(unwrap!(driver.read_keys()), &[]);
    show(&mut driver, &COMMON_CATHODE, &mut written("1235"));
}

fn written(text: &str) -> impl FnMut(&mut Panel) {
    move |panel| unwrap!(panel.text(text, Align::Left))
}

/// A diagonal through `embedded-graphics`, which runs on past the matrix.
pub fn graphics<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    let Ok(()) = driver
        .buffer_mut()
        .matrix(Columns::Segments)
        .draw_iter(diagonal());
    unwrap!(driver.flush());
}

fn diagonal() -> impl Iterator<Item = Pixel<BinaryColor>> {
    (-1..20).map(|at| Pixel(Point::new(at, at), BinaryColor::On))
}
