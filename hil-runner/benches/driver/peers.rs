//! The same work by this driver and two others, on mock pins and a virtual clock.

use embedded_hal_02::blocking::delay::DelayUs;
use hil_runner::bus::{Chip, Options, Time, Verdict, judge};
use led162x::transport::{BitBang, OpenDrain};
use led162x::{Address, Led162x, chip::Tm1628};
use tm16xx::prelude::{TM16xx, TM1628};
use tmledkey_hal_drv::{TM1638_BUS_DELAY_US, tm_send_bytes_3wire};

use crate::mocks::{Delay, Pin, Role};
use crate::wires::Wires;

/// `1234567` on the low byte of each grid, which is all that `tm16xx`'s `TM1628` type can set.
const DIGITS: [u8; 7] = [0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07];
const EIGHT: u8 = 0x7F;

/// A started driver, used in the cheapest way that its chip's type allows.
trait Driver {
    fn write_all_ram(&mut self);
    fn show(&mut self, first: u8, digits: &[u8]);
}

type Ours = Led162x<Tm1628, BitBang<Pin, Pin, OpenDrain<Pin>, Delay>>;

impl Driver for Ours {
    fn write_all_ram(&mut self) {
        self.write(Address::FIRST, &[0; 14]).unwrap();
    }

    fn show(&mut self, first: u8, digits: &[u8]) {
        let address = Address::new(2 * first).unwrap();
        self.buffer_mut()
            .set_bytes(address, &spread(digits))
            .unwrap();
        self.flush().unwrap();
    }
}

impl Driver for TM1628<Delay, Pin, Pin, Pin> {
    fn write_all_ram(&mut self) {
        self.clear().unwrap();
    }

    fn show(&mut self, first: u8, digits: &[u8]) {
        for (grid, &digit) in (first..).zip(digits) {
            self.set_segments(grid, digit).unwrap();
        }
    }
}

/// `tmledkey-hal-drv` only shifts bytes, so the caller makes the frames.
struct LedKey(Pin, Pin, Pin, Delay);

impl LedKey {
    fn send(&mut self, bytes: &[u8]) {
        let Self(stb, clk, dio, delay) = self;
        let mut wait = |us: u16| delay.delay_us(us.into());
        tm_send_bytes_3wire(dio, clk, stb, &mut wait, TM1638_BUS_DELAY_US, bytes).unwrap();
    }
}

impl Driver for LedKey {
    fn write_all_ram(&mut self) {
        self.send(&[&[0xC0][..], &[0; 14]].concat());
    }

    fn show(&mut self, first: u8, digits: &[u8]) {
        self.send(&[vec![0xC0 + 2 * first], spread(digits)].concat());
    }
}

/// The digits as RAM, with a blank high byte between each two.
fn spread(digits: &[u8]) -> Vec<u8> {
    digits.chunks(1).collect::<Vec<_>>().join(&0)
}

type Start = fn(Pin, Pin, Pin, Delay) -> Box<dyn Driver>;

const DRIVERS: [(&str, Start); 3] = [
    ("led162x", |stb, clk, dio, delay| {
        let mut driver = Led162x::new(Tm1628, BitBang::new(stb, clk, OpenDrain(dio), delay));
        driver.init().unwrap();
        Box::new(driver)
    }),
    ("tmledkey-hal-drv 0.1.1", |stb, clk, dio, delay| {
        let mut driver = LedKey(stb, clk, dio, delay);
        driver.send(&[0x40]);
        Box::new(driver)
    }),
    ("tm16xx 0.1.3", |stb, clk, dio, delay| {
        Box::new(TM1628::new(delay, dio, clk, stb))
    }),
];

pub fn print() {
    println!("A TM1628, bit-banged on a virtual clock that only delays move");
    println!(
        "  {:24}{:>22}{:>22}{:>22}  judge",
        "", "whole RAM", "seven digits", "one digit"
    );
    for (name, start) in DRIVERS {
        let wires = Wires::new();
        let pin = |role| Pin(wires.clone(), role);
        let mut driver = start(
            pin(Role::Stb(0)),
            pin(Role::Clk),
            pin(Role::OpenDrain),
            Delay(wires.clone()),
        );

        let now = || Time::from_ns(wires.state().now_ns as i64);
        let mut marks = vec![now()];
        driver.write_all_ram();
        marks.push(now());
        driver.show(0, &DIGITS);
        marks.push(now());
        driver.show(6, &[EIGHT]);
        marks.push(now());

        let (frames, judgement) =
            judge(Chip::TM1628, &Options::default(), &wires.state().samples[0]);
        let mut expected = spread(&DIGITS);
        expected.splice(12.., [EIGHT, 0]);
        assert!(
            judgement
                .model
                .ram()
                .iter()
                .copied()
                .eq(expected.into_iter().map(Some)),
            "{name}"
        );

        print!("  {name:24}");
        for span in marks.windows(2) {
            let inside = frames
                .iter()
                .filter(|frame| (span[0]..span[1]).contains(&frame.start));
            let clocks: u64 = inside.map(|frame| frame.clocks).sum();
            print!(
                "{clocks:5} clocks {:6.1} us",
                (span[1] - span[0]).as_ns_f64() / 1e3
            );
        }
        let rules: Vec<_> = judgement
            .groups
            .iter()
            .map(|group| format!(" {}", group.worst.rule))
            .collect();
        let verdict = if judgement.verdict == Verdict::Pass {
            "pass"
        } else {
            "FAIL"
        };
        println!("  {verdict}{}", rules.concat());
    }
}
