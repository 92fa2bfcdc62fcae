//! `flush` against a search through every way to send a change.

use std::cell::RefCell;
use std::convert::Infallible;

use hil_runner::bus::{Chip, Model};
use led162x::chip::Tm1638;
use led162x::command::Frame;
use led162x::{Address, Grid, KeyTransport, Led162x, Segment, Timing, Transport};
use rstest::rstest;

/// What the chip was last told to do with data.
#[derive(Clone, Copy, Debug)]
enum Last {
    AutoIncrement,
    Fixed,
    KeyRead,
}

/// For each set of changed bytes out of 16 and each `Last`, the fewest clocks that send it.
///
/// It tries every burst and every fixed write as the first frame, and looks the rest up.
fn fewest_clocks() -> Vec<[usize; 3]> {
    let mut table = vec![[0; 3]; 1 << 16];
    for changed in 1..table.len() {
        let (mut by_burst, mut by_fixed) = (usize::MAX, usize::MAX);
        for start in 0..16 {
            for len in 1..=16 - start {
                let rest = changed & !(((1 << len) - 1) << start);
                if rest != changed {
                    by_burst =
                        by_burst.min(8 + 8 * len + table[rest][Last::AutoIncrement as usize]);
                    if len == 1 {
                        by_fixed = by_fixed.min(16 + table[rest][Last::Fixed as usize]);
                    }
                }
            }
        }
        table[changed] = [
            by_burst.min(8 + by_fixed),
            by_fixed.min(8 + by_burst),
            8 + by_burst.min(by_fixed),
        ];
    }
    table
}

/// Counts clocks, and applies the frames to the judge's model.
struct Counter<'a>(&'a RefCell<(usize, Model)>);

impl Transport for Counter<'_> {
    type Error = Infallible;

    fn write(&mut self, frame: Frame<'_>, _: &Timing) -> Result<(), Infallible> {
        let (clocks, model) = &mut *self.0.borrow_mut();
        let bytes: Vec<u8> = frame.bytes().collect();
        *clocks += 8 * bytes.len();
        model.apply(&bytes);
        Ok(())
    }

    fn pause_ms(&mut self, _: u32) -> Result<(), Infallible> {
        Ok(())
    }
}

impl KeyTransport for Counter<'_> {
    fn read(&mut self, reply: &mut [u8], timing: &Timing) -> Result<(), Infallible> {
        reply.fill(0);
        self.write(Frame::READ_KEYS, timing)
    }
}

#[rstest]
fn every_change_goes_in_the_fewest_clocks(
    #[values(Last::AutoIncrement, Last::Fixed, Last::KeyRead)] last: Last,
) {
    let bus = RefCell::new((0, Model::new(Chip::TM1638)));
    let mut display = Led162x::new(Tm1638, Counter(&bus));
    for (changed, fewest) in fewest_clocks().into_iter().enumerate() {
        display.init().unwrap();
        match last {
            Last::AutoIncrement => {}
            Last::Fixed => display.write_fixed(Address::FIRST, 0).unwrap(),
            Last::KeyRead => assert!(display.read_keys().unwrap().is_empty()),
        }
        let ram: [u8; 16] = std::array::from_fn(|i| (changed >> i & 1) as u8 * (i as u8 + 1));
        display
            .buffer_mut()
            .set_bytes(Address::FIRST, &ram)
            .unwrap();

        bus.borrow_mut().0 = 0;
        display.flush().unwrap();
        let (clocks, model) = &*bus.borrow();
        assert_eq!(
            *clocks, fewest[last as usize],
            "changed bytes {changed:016b}"
        );
        assert_eq!(model.ram(), ram.map(Some));
    }
}

#[test]
fn a_change_that_was_undone_sends_nothing() {
    let bus = RefCell::new((0, Model::new(Chip::TM1638)));
    let mut display = Led162x::new(Tm1638, Counter(&bus));
    display.init().unwrap();
    let after_init = bus.borrow().0;
    for lit in [true, false] {
        display
            .buffer_mut()
            .set(Grid::G3, Segment::S9, lit)
            .unwrap();
    }
    display.flush().unwrap();
    assert_eq!(bus.borrow().0, after_init);
}
