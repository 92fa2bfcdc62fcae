//! Key reads.

use defmt::{assert, unwrap};
use heapless::Vec;
use led162x::{
    Address,
    chip::HasKeys,
    keys::{Event, Events, Key, Keypad, Keys, Millis},
};

use crate::{
    bench::{Bench, Model},
    board::sleep_ms,
};

/// Fails unless exactly these keys are down.
pub(crate) fn assert_pressed(read: Keys, pressed: &[Key]) {
    let down: Vec<Key, 48> = read.iter().collect();
    let same = down.len() == pressed.len() && pressed.iter().all(|key| down.contains(key));
    assert!(
        same,
        "pressed {}, but read {} from {}",
        pressed,
        down[..],
        read
    );
    // The datasheets leave the other bits undefined, so none may pass for a key.
    let bits: u32 = read.as_bytes().iter().map(|byte| byte.count_ones()).sum();
    assert!(bits as usize == pressed.len(), "stray bits in {}", read);
}

/// The key that scenarios press when any will do, so that one switch serves them all.
pub(super) fn first_key<C: HasKeys>() -> Key {
    unwrap!(const { C::SPEC.keys() }.iter().next())
}

/// Every key alone, and then none.
pub fn each_key<C: Model + HasKeys>(bench: &mut Bench) {
    let matrix = const { C::SPEC.keys() };
    bench.require(matrix.iter());
    let mut driver = bench.start::<C>();
    for key in matrix.iter() {
        bench.press(&[key]);
        assert_pressed(unwrap!(driver.read_keys()), &[key]);
    }
    bench.press(&[]);
    assert_pressed(unwrap!(driver.read_keys()), &[]);
}

/// Every K line on KS1 at once. Two keys on one K line would short two SEG outputs.
pub fn several_keys<C: Model + HasKeys>(bench: &mut Bench) {
    let lines = const { C::SPEC.keys() }.k_lines();
    let chord: Vec<Key, 4> = lines.map(|k| Key::new(k, first_key::<C>().ks)).collect();
    let mut driver = bench.start::<C>();
    bench.press(&chord);
    assert_pressed(unwrap!(driver.read_keys()), &chord);
}

/// A read leaves the chip's data mode unknown, so the next write states it again.
pub fn write_after_read<C: Model + HasKeys>(bench: &mut Bench) {
    // Keys that the scenario before held need a scan or two to let go.
    bench.press(&[]);
    let mut driver = bench.start::<C>();
    assert_pressed(unwrap!(driver.read_keys()), &[]);
    unwrap!(driver.write(Address::FIRST, &[0x15]));
}

/// A held key gives a press, a long press, a repeat and a release. The keypad is asked every 5 ms,
/// and the wire shows half as many reads.
pub fn key_events<C: Model + HasKeys>(bench: &mut Bench) {
    let mut driver = bench.start::<C>();
    hold_and_release(bench, first_key::<C>(), &mut |keypad, now_ms| {
        unwrap!(driver.poll_keys(keypad, now_ms))
    });
}

fn hold_and_release(bench: &Bench, key: Key, poll: &mut dyn FnMut(&mut Keypad, u32) -> Events) {
    let mut keypad = Keypad::new()
        .with_long_press(Millis(20))
        .with_repeat(Some(Millis(10)));
    let mut events: Vec<Event, 8> = Vec::new();
    // The keypad's clock leaves out the waits in `press`, so every bench makes the same reads.
    for (held, times) in [(&[key][..], 0..50), (&[], 50..70)] {
        bench.press(held);
        for now_ms in times.step_by(5) {
            events.extend(poll(&mut keypad, now_ms));
            sleep_ms(5);
        }
    }
    let expected = [
        Event::Press,
        Event::LongPress,
        Event::Repeat,
        Event::Release,
    ];
    defmt::assert_eq!(events[..], expected.map(|event| event(key)));
}
