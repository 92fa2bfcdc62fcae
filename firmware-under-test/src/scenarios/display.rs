//! The commands that light the panel.

use defmt::{assert, assert_eq, unwrap};
use led162x::{
    Address, Brightness, Error, Grid, InputError, Led162x, Mode, Segment, Segments, chip::HasModes,
};

use super::draw_pattern;
use crate::bench::{Bench, Model, Wires};

/// RAM is cleared before the display comes on.
pub fn start_up<C: Model>(bench: &mut Bench) {
    let driver = bench.start::<C>();
    assert!(driver.is_on());
    assert!(driver.buffer().as_bytes().iter().all(|&byte| byte == 0));
}

/// One write of the whole RAM.
pub fn refresh<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    let mut picture = led162x::FrameBuffer::<C>::new();
    draw_pattern(&mut picture);
    unwrap!(driver.write(Address::FIRST, picture.as_bytes()));
    assert_eq!(driver.buffer().as_bytes(), picture.as_bytes());
}

/// Single bytes at the last, first and a middle address, and then a burst again.
pub fn fixed_address<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    let last = const { C::SPEC.ram_len() } as u8 - 1;
    for (offset, byte) in [(last, 0x02), (0, 0x11), (4, 0x0A)] {
        unwrap!(driver.write_fixed(unwrap!(Address::new(offset)), byte));
    }
    unwrap!(driver.write(unwrap!(Address::new(6)), &[0x15, 0x00, 0x0E]));
}

/// Bad arguments are errors, and the wire shows only the start-up.
pub fn bad_arguments<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    let too_long = &[0xFF; 17][..=const { C::SPEC.ram_len() }];
    let refused = driver.write(Address::FIRST, too_long);
    assert!(matches!(refused, Err(Error::Input(InputError::Address))));
    unwrap!(driver.flush());
}

/// Lights each segment of each grid alone.
pub fn segment_walk<C: Model>(bench: &mut Bench) {
    walk(bench.start::<C>(), Segments::NONE);
}

/// The same for the pins that are segments only in the mode with the fewest grids.
pub fn shared_segment_walk<C: Model + HasModes>(bench: &mut Bench) {
    let driver = bench.driver::<C, _>(bench.wires());
    let walked = driver.buffer().geometry().segments();
    let mut driver = unwrap!(driver.with_mode(Mode::Grids4));
    unwrap!(driver.init());
    walk(driver, walked);
}

fn walk<C: Model>(mut driver: Led162x<C, Wires>, except: Segments) {
    let geometry = driver.buffer().geometry();
    for grid in geometry.grids() {
        for segment in Segments(geometry.segments().0 & !except.0).iter() {
            driver.buffer_mut().clear();
            unwrap!(driver.buffer_mut().set(grid, segment, true));
            unwrap!(driver.flush());
        }
    }
}

/// All eight levels, dimmest first.
pub fn brightness<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    for &level in Brightness::ALL {
        unwrap!(driver.set_brightness(level));
        assert_eq!(driver.brightness(), level);
    }
}

/// Off keeps RAM, and a brightness set while off waits for on.
pub fn off_and_on<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    unwrap!(driver.write(Address::FIRST, &[0x1F]));
    unwrap!(driver.set_on(false));
    unwrap!(driver.set_brightness(Brightness::MIN));
    assert!(!driver.is_on());
    unwrap!(driver.set_on(true));
}

/// A flush sends nothing for no change, bridges a short gap and splits at a long one.
pub fn flush_changes<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    unwrap!(driver.flush());
    for grid in [Grid::G1, Grid::G2, Grid::G6] {
        unwrap!(driver.buffer_mut().set(grid, Segment::S1, true));
    }
    unwrap!(driver.flush());
    unwrap!(driver.flush());
}

/// After noise, one call sends the mode, the picture and the brightness again.
pub fn restore<C: Model>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    draw_pattern(driver.buffer_mut());
    unwrap!(driver.flush());
    unwrap!(driver.set_brightness(unwrap!(Brightness::new(2))));
    unwrap!(driver.restore());
}

/// Starts afresh in each mode, whatever was drawn before, and lights all that the mode drives.
pub fn each_mode<C: Model + HasModes>(bench: &mut Bench) {
    for mode in const { &C::SPEC }.modes() {
        let mut driver = unwrap!(bench.driver::<C, _>(bench.wires()).with_mode(mode));
        driver.buffer_mut().fill();
        unwrap!(driver.init());
        driver.buffer_mut().fill();
        unwrap!(driver.flush());
        assert_eq!(driver.buffer().mode(), Some(mode));
    }
}

/// A mode change may blank the chip, so the picture and the control follow it.
pub fn mode_change<C: Model + HasModes>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    draw_pattern(driver.buffer_mut());
    unwrap!(driver.flush());
    unwrap!(driver.set_mode(Mode::Grids4));
    assert_eq!(driver.buffer().geometry().last_grid(), Grid::G4);
}
