//! STB, CLK and DIO on a virtual clock, with a chip that answers key reads.
//!
//! Only delays move the clock, so the host is an infinitely fast CPU: the worst case for timing.

use std::cell::{RefCell, RefMut};
use std::ops::Range;
use std::rc::Rc;

use hil_runner::bus::{self, Chip, Frame, Judgement, Levels, Options, Sample, Time};

/// The latest that the datasheets let a key bit follow CLK falling.
const OUTPUT_DELAY_NS: u64 = 300;
/// One sample at 24 MHz, so that a pass also shows that such an analyzer could prove it.
const RESOLUTION: Time = Time::from_ps(41_667);

/// What the host does to DIO.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Drive {
    #[default]
    Released,
    Low,
    High,
}

/// The bus, and the knobs that make it awkward.
#[derive(Debug, Default)]
pub struct State {
    /// How long DIO takes to read high once nothing pulls it low.
    pub rise_ns: u64,
    /// What the chip answers a key read with. Past these bytes it leaves DIO alone.
    pub key_bytes: Vec<u8>,
    /// The pin operations that fail and do nothing, counted from the first.
    pub failing: Range<u64>,
    /// Delays count the edges of a timer with this period, if it is not 0.
    pub tick_ns: u64,
    /// Interrupts: each pin operation comes this late, in turn.
    pub latencies_ns: Vec<u64>,

    pub now_ns: u64,
    pub operations: u64,
    /// Whether the host ever drove DIO while the chip was answering.
    pub contended: bool,
    pub selected: [bool; 2],
    pub clk_low: bool,
    pub host: Drive,

    clocks: usize,
    command: u8,
    answering: bool,
    chip_pulls_low: bool,
    next_key_bit: Option<(u64, bool)>,
    dio_low: bool,
    dio_rises_at: Option<u64>,
    /// The bus as the chip on each STB sees it.
    pub samples: [Vec<Sample>; 2],
}

impl State {
    pub fn dio(&self) -> bool {
        !self.dio_low
    }

    pub fn set_stb(&mut self, chip: usize, high: bool) {
        if self.selected[chip] == high {
            self.selected[chip] = !high;
            (self.clocks, self.command, self.next_key_bit) = (0, 0, None);
            (self.answering, self.chip_pulls_low) = (false, false);
        }
        self.settle();
    }

    pub fn set_clk(&mut self, high: bool) {
        let is_edge = self.clk_low == high && self.selected.contains(&true);
        self.clk_low = !high;
        if is_edge && high {
            if self.clocks < 8 {
                self.command |= u8::from(self.dio()) << self.clocks;
            }
            self.clocks += 1;
        } else if is_edge && self.command == 0x42 && self.clocks >= 8 {
            let byte = self.key_bytes.get(self.clocks / 8 - 1).unwrap_or(&0xFF);
            let bit = byte >> (self.clocks % 8) & 1 == 1;
            self.next_key_bit = Some((self.now_ns + OUTPUT_DELAY_NS, bit));
            self.answering = true;
        }
        self.settle();
    }

    pub fn set_dio(&mut self, drive: Drive) {
        self.host = drive;
        self.settle();
    }

    /// Counts a pin operation, and says whether it works.
    pub fn operate(&mut self) -> bool {
        let index = self.operations;
        self.operations += 1;
        if !self.latencies_ns.is_empty() {
            self.advance(self.latencies_ns[index as usize % self.latencies_ns.len()]);
        }
        !self.failing.contains(&index)
    }

    pub fn delay(&mut self, ns: u64) {
        self.advance(match self.tick_ns {
            0 => ns,
            tick => (ns.div_ceil(tick) * tick).saturating_sub(self.now_ns % tick),
        });
    }

    pub fn advance(&mut self, ns: u64) {
        let end = self.now_ns + ns;
        loop {
            let events = [self.next_key_bit.map(|(at, _)| at), self.dio_rises_at];
            let Some(at) = events.into_iter().flatten().min().filter(|&at| at <= end) else {
                break;
            };
            self.now_ns = at;
            if let Some((_, bit)) = self.next_key_bit.take_if(|(due, _)| *due == at) {
                self.chip_pulls_low = !bit;
            }
            self.settle();
        }
        self.now_ns = end;
    }

    fn settle(&mut self) {
        self.contended |= self.answering && self.host != Drive::Released;
        if self.host == Drive::Low || self.chip_pulls_low {
            (self.dio_low, self.dio_rises_at) = (true, None);
        } else if self.dio_low {
            let at = *self.dio_rises_at.get_or_insert(self.now_ns + self.rise_ns);
            if at <= self.now_ns || self.host == Drive::High {
                (self.dio_low, self.dio_rises_at) = (false, None);
            }
        }

        let (at, clk, dio) = (Time::from_ns(self.now_ns as i64), !self.clk_low, self.dio());
        for (samples, selected) in self.samples.iter_mut().zip(self.selected) {
            samples.pop_if(|last| last.at == at);
            samples.push(Sample {
                at,
                levels: Levels {
                    stb: !selected,
                    clk,
                    dio,
                },
            });
        }
    }
}

/// A handle on the bus. Each mock pin holds one.
#[derive(Clone, Debug)]
pub struct Wires(Rc<RefCell<State>>);

impl Wires {
    /// A bus that has been at rest for a while, whose chip has no key down.
    pub fn new() -> Self {
        let mut state = State {
            key_bytes: vec![0; 6],
            ..State::default()
        };
        state.settle();
        state.advance(10_000);
        Self(Rc::new(RefCell::new(state)))
    }

    pub fn state(&self) -> RefMut<'_, State> {
        self.0.borrow_mut()
    }

    /// Judges everything since power-on, as the chip on the first STB saw it.
    pub fn judge(&self, chip: Chip) -> (Vec<Frame>, Judgement) {
        self.judge_on(0, chip)
    }

    pub fn judge_on(&self, stb: usize, chip: Chip) -> (Vec<Frame>, Judgement) {
        let mut options = Options::default();
        options.resolution = RESOLUTION;
        options.scenario = true;
        bus::judge(chip, &options, &self.state().samples[stb])
    }
}
