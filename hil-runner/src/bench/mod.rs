//! Where an ordinary program runs. Stimuli go in and events come out, both as data.
//!
//! `hil test` and `hil watch` see only the [`Bench`] trait. A bench knows nothing of scripts or verdicts.

mod appliance;
mod engine;
mod flashed;
mod gdb;
mod probed;
mod rp2040;
mod signals;
mod simulated;
mod sniffed;
mod stimulus;
mod wire_map;

pub(crate) use appliance::Appliance;
pub(crate) use flashed::FlashedBench;
pub(crate) use gdb::GdbBench;
pub(crate) use probed::ProbedBench;
pub(crate) use simulated::SimulatedBench;
pub(crate) use sniffed::check_sniffer;
pub(crate) use stimulus::Stimulus;

use std::time::Duration;

use crate::assess::wave::Wave;
use crate::bus::{Options, Time};
use crate::config::Output;
use crate::debug::{Crash, Position, Restart};
use crate::error::RigFault;
use crate::formats;

/// [`Bench::run_until`] returns once it has this many events, which keeps the memory flat.
const MOST_EVENTS: usize = 1 << 14;

/// The sniffer's time lags the rig's clock a little, and a run that falls short costs another.
const OVERRUN: Duration = Duration::from_micros(3);

/// Something that the product does.
#[derive(Debug)]
pub(crate) enum Event {
    /// An edge on STB, CLK or DIO, or a gap in them.
    Bus(formats::Event),
    /// It had printed this by that time.
    Text(Time, Outlet, Vec<u8>),
    /// The pin of one of the product's outputs does this from then on. At first it is open.
    Output(Time, u8, Wave),
    /// The output of this name has changed too fast to be followed, and is seen no further.
    OutputLost(String),
    /// It has begun to erase or write its flash or EEPROM.
    Store(Store),
    /// For the first time on this bench, it has taken the way through its code that this number stands
    /// for. Only [`Bench::follow_code`] starts these.
    NewCode(u32),
    /// It has pulled this pin low and let it go, for the first time.
    PinMoved(u8),
    /// It has driven DIO high at a clock on which the chip pulled it low, for the first time.
    Fight(Time),
    /// It has restarted by itself, with where it was before, if the bench can tell.
    Restart(Time, Restart, Option<Box<Position>>),
    /// It runs no further, though the bench's time goes on. Using what is not emulated counts too.
    Crash(Time, Box<Crash>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Store {
    pub at: Time,
    pub lasts: Time,
    pub is_erase: bool,
    /// From the start of that memory.
    pub offset: u32,
    pub bytes: u32,
}

/// The way by which text has come from the firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outlet {
    Rtt,
    Semihosting,
    /// A UART or USB, by its number on the bench.
    Serial(u8),
}

/// How well a bench can see.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sight {
    /// What the judge must know of its edges.
    pub bus: Options,
    pub sees_every_pin: bool,
    pub hears_serial_ports: bool,
}

/// A product that has just been reset. Times count from then.
pub(crate) trait Bench {
    fn sight(&self) -> Sight;
    /// All that happened before this time has been handed over.
    fn now(&self) -> Time;
    /// The error says what the stimulus does and what that needs, to follow the name of a step.
    fn supports(&self, stimulus: &Stimulus) -> Result<(), String>;
    /// The error says what it would take to see this output, in the same way.
    fn watches(&self, _: &Output) -> Result<(), String> {
        Ok(())
    }
    /// Without one, it has no crashes, restarts or position, and no log but that of a serial port.
    fn has_a_debugger(&self) -> bool {
        true
    }
    fn sees_restarts(&self) -> bool {
        self.has_a_debugger()
    }
    /// Asks for [`Event::NewCode`], which a bench need not have.
    fn follow_code(&mut self) {}
    fn apply(&mut self, stimulus: &Stimulus) -> Result<(), RigFault>;
    /// Lets time pass, and appends what happens. It returns sooner after a crash, or with many events.
    /// A probe looks at a second core only now and then, and in a run up to [`now`](Self::now). So
    /// such a run comes before a verdict.
    fn run_until(&mut self, time: Time, events: &mut Vec<Event>) -> Result<(), RigFault>;
    /// Where the firmware is. It may run no further after this.
    fn position(&mut self) -> Result<Position, RigFault>;
    /// Fails if text may be missing through a fault of the bench.
    fn check_log(&self) -> Result<(), RigFault> {
        Ok(())
    }
    /// Fails if it may have missed the firmware's start, so that a failure proves nothing.
    fn check_start(&self) -> Result<(), RigFault> {
        Ok(())
    }
    /// Leaves the bench at rest.
    fn stop(&mut self) -> Result<(), RigFault> {
        Ok(())
    }
}

/// Working out where the firmware was takes time, so only its first few restarts are told with that.
#[derive(Default)]
struct Restarts(u32);

impl Restarts {
    const PLACED: u32 = 8;

    fn place_next(&mut self, locate: impl FnOnce() -> Option<Position>) -> Option<Box<Position>> {
        self.0 += 1;
        (self.0 <= Self::PLACED).then(locate)?.map(Box::new)
    }
}

fn push_text(events: &mut Vec<Event>, at: Time, outlet: Outlet, text: Vec<u8>) {
    if !text.is_empty() {
        events.push(Event::Text(at, outlet, text));
    }
}
