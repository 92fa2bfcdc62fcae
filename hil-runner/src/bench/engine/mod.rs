//! A microcontroller that runs in a child process.
//!
//! The engine runs ahead to the bench's goal, and its events are then played on the wires one by one.

mod child;
mod debuggee;
mod protocol;
#[cfg(all(test, unix))]
mod tests;

use super::gdb::Debuggee;
use super::simulated::{Mcu, nanoseconds, time};
use super::wire_map::WireMap;
use super::{Event, Outlet, Restarts, Stimulus, Store, push_text};
use crate::assess::wave::Wave;
use crate::bus::{Chip, Key};
use crate::config::{Port, Product, RigConfig};
use crate::debug::{Crash, Ending, Halted, Position, Restart};
use crate::error::RigFault;
use crate::firmware::{Image, Launch};
use crate::system::text::printable;
use crate::wires::{Drive, Wires};
use child::Child;
use protocol::{Message, NONE, news, order, state};

/// What an engine holds for a serial port.
const LONGEST_SEND: usize = 1 << 16;

/// No period or store is longer than this day, which keeps sums of times in range.
const LONGEST_NS: u64 = 86_400_000_000_000;

pub(super) struct Engine<'a> {
    image: &'a Image,
    launch: &'a Launch,
    chip: Chip,
    map: WireMap,
    /// None once it has failed. Time then passes without it.
    child: Option<Child>,
    /// To be sent with the next run.
    orders: Vec<u8>,
    /// What it has answered, and how many bytes of that have been played.
    answer: Vec<u8>,
    played: usize,
    /// To be told once those have all been.
    failure: Option<String>,
    now: u64,
    goal: u64,
    drive: Drive,
    outputs: Vec<u8>,
    held: Vec<Key>,
    /// Where the firmware was for the next restart or crash.
    place: Vec<u64>,
    restarts: Restarts,
    /// A halt has cut its run short. The next field says why, until gdb has been told.
    is_halted: bool,
    halted: Option<Halted>,
    /// The time that the latest run was to reach.
    asked: u64,
}

impl<'a> Engine<'a> {
    pub fn start(
        wiring: &RigConfig,
        product: &Product,
        (image, launch): (&'a Image, &'a Launch),
        (wires, map): (&Wires, &WireMap),
    ) -> Result<Self, RigFault> {
        let child = Child::start(launch).map_err(|cause| {
            RigFault::new(format!(
                "cannot start {}: {cause}",
                launch.program.display()
            ))
        })?;
        let outputs = Vec::from_iter(product.outputs.iter().map(|output| output.pin));
        let mut orders = Vec::new();
        let bus = protocol::bus(wiring, wires);
        Message::new(order::BUS, 0, 0).with(&bus).write(&mut orders);
        for &pin in &outputs {
            Message::new(order::WATCH, pin, 0).write(&mut orders);
        }
        for (unit, bytes) in (0..).zip([&launch.code, &launch.memory]) {
            Message::new(order::LOAD, unit, 0)
                .with(bytes)
                .write(&mut orders);
        }
        if let Some(coverage) = image.coverage.get() {
            let wanted = launch.is_native.then(|| coverage.awaited());
            let bytes = Vec::from_iter(wanted.into_iter().flatten().flat_map(u64::to_le_bytes));
            Message::new(order::COVER, 0, 0)
                .with(&bytes)
                .write(&mut orders);
        }
        Ok(Self {
            image,
            launch,
            chip: wiring.chips[0].model,
            map: map.clone(),
            child: Some(child),
            orders,
            answer: Vec::new(),
            played: 0,
            failure: None,
            now: 0,
            goal: 0,
            drive: Drive::default(),
            outputs,
            held: Vec::new(),
            place: Vec::new(),
            restarts: Restarts::default(),
            is_halted: false,
            halted: None,
            asked: 0,
        })
    }

    fn order(&mut self, message: Message) {
        if self.child.is_some() {
            message.write(&mut self.orders);
        }
    }

    /// Sends the orders, and appends the answer.
    fn exchange(&mut self, last: Message, answer: &mut Vec<u8>) {
        self.order(last);
        let orders = std::mem::take(&mut self.orders);
        self.send(&orders, last.time, answer);
    }

    /// The engine may come as far as `goal`.
    fn send(&mut self, orders: &[u8], goal: u64, answer: &mut Vec<u8>) {
        let Some(child) = &mut self.child else { return };
        if let Err(cause) = child.exchange(orders, goal.max(child.reached), answer) {
            self.failure = Some(cause);
            self.child = None;
        }
        // A test that has crashed does not play the rest of the answer.
        if let Some(coverage) = self.image.coverage.get() {
            let executed = Message::all(answer).filter(|message| message.kind == news::EXECUTED);
            coverage.note(executed.flat_map(|message| message.numbers()));
        }
    }

    fn press(&mut self, at: u64, others: &[Key]) {
        let bytes = protocol::key_bytes(self.chip, self.held.iter().chain(others).copied());
        self.order(Message::new(order::KEYS, 0, 0).at(at).with(&bytes));
    }

    /// Plays the answer up to a time, a change of the pins, or a crash.
    fn play(&mut self, answer: &[u8], until: u64, events: &mut Vec<Event>) {
        let mut has_moved = false;
        while let Some(message) = Message::read(&answer[self.played..]) {
            let is_of_a_port = matches!(message.kind, news::PIN | news::MOVED);
            if has_moved && (message.time > self.now || !is_of_a_port) {
                return;
            } else if message.time > until {
                self.now = until;
                return;
            }
            self.now = message.time;
            self.played += message.size();
            match message.kind {
                news::PIN => {
                    self.set_pin(message.unit, Some(message.value));
                    has_moved = true;
                }
                news::PULSES => return self.start_pulses(&message, events),
                news::CRASH => return self.crash(&message, events),
                _ => self.note(&message, events),
            }
        }
    }

    /// `None` is for a pin that pulses.
    fn set_pin(&mut self, pin: u8, new: Option<u32>) {
        let wire = self.map.wire(pin);
        let drive = &mut self.drive;
        for (set, member) in [
            (&mut drive.low, Some(state::LOW)),
            (&mut drive.high, Some(state::HIGH)),
            (&mut drive.pulled_up, Some(state::PULL_UP)),
            (&mut drive.described, None),
        ] {
            *set = *set & !(1 << wire) | u64::from(new == member) << wire;
        }
    }

    fn start_pulses(&mut self, message: &Message, events: &mut Vec<Event>) {
        self.set_pin(message.unit, None);
        let [period, high] = two_times(message).map(time);
        if self.outputs.contains(&message.unit) {
            let wave = Wave::Pulses { period, high };
            events.push(Event::Output(time(self.now), message.unit, wave));
        }
    }

    fn note(&mut self, message: &Message, events: &mut Vec<Event>) {
        let at = time(self.now);
        match message.kind {
            news::TEXT => push_text(
                events,
                at,
                Outlet::Serial(message.unit),
                message.payload.into(),
            ),
            news::MOVED => events.push(Event::PinMoved(message.unit)),
            news::CODE => events.push(Event::NewCode(message.value)),
            news::DONE => {
                self.halted = debuggee::halt_of(message);
                self.is_halted = self.halted.is_some();
            }
            news::PLACE => self.place = message.numbers().collect(),
            news::STORE => {
                let [lasts, bytes] = two_times(message);
                events.push(Event::Store(Store {
                    at,
                    lasts: time(lasts),
                    is_erase: message.unit == 1,
                    offset: message.value,
                    bytes: bytes as u32,
                }));
            }
            news::RESTART => {
                let cause = match message.unit {
                    0 => Restart::Watchdog,
                    1 => Restart::ThroughWatchdog,
                    2 => Restart::Request,
                    _ => Restart::Unknown,
                };
                let place = std::mem::take(&mut self.place);
                let position = self.restarts.place_next(|| {
                    (!place.is_empty()).then(|| Position::from_addresses(self.image, &place))
                });
                events.push(Event::Restart(at, cause, position));
            }
            _ => {}
        }
    }

    fn crash(&mut self, message: &Message, events: &mut Vec<Event>) {
        let what = printable(&String::from_utf8_lossy(message.payload));
        let ending = match message.unit {
            1 => Ending::Exit,
            2 => Ending::Return,
            _ => Ending::Fault,
        };
        let place = std::mem::take(&mut self.place);
        let crash = if place.is_empty() || ending != Ending::Fault {
            Crash::new(format!("the firmware {}", what.trim_end_matches(',')))
        } else {
            Position::from_addresses(self.image, &place).describe("the firmware", &what)
        };
        events.push(Event::Crash(
            time(self.now),
            Box::new(Crash { ending, ..crash }),
        ));
    }
}

fn two_times(message: &Message) -> [u64; 2] {
    let mut numbers = message.numbers();
    [(); 2].map(|()| numbers.next().unwrap_or(0).min(LONGEST_NS))
}

impl Mcu for Engine<'_> {
    fn plan(&mut self, goal: u64) {
        self.goal = goal;
    }

    fn is_untimed(&self) -> bool {
        self.launch.is_native
    }

    fn is_ahead(&self) -> bool {
        self.played < self.answer.len() || self.failure.is_some() || self.is_halted
    }

    fn run(&mut self, until: u64, events: &mut Vec<Event>) -> u64 {
        let mut answer = std::mem::take(&mut self.answer);
        if self.played == answer.len() {
            answer.clear();
            self.played = 0;
            if let Some(cause) = self.failure.take() {
                events.push(Event::Crash(time(self.now), Box::new(Crash::new(cause))));
                return self.now;
            } else if self.child.is_none() {
                self.now = until;
            }
            if std::mem::take(&mut self.is_halted) {
                let mut orders = Vec::new();
                Message::new(order::CONTINUE, 0, 0).write(&mut orders);
                self.send(&orders, self.asked, &mut answer);
            } else {
                self.asked = self.goal;
                self.exchange(Message::new(order::RUN, 0, 0).at(self.goal), &mut answer);
            }
        }
        self.play(&answer, until, events);
        self.answer = answer;
        self.now
    }

    fn drive(&self) -> Drive {
        self.drive
    }

    /// The engine works them out for itself.
    fn set_inputs(&mut self, _: u64) {}

    /// Text comes with the other events.
    fn read_log(&mut self, _: u64, _: &mut Vec<Event>) {}

    fn position(&mut self) -> Position {
        let mut answer = Vec::new();
        self.exchange(Message::new(order::LOCATE, 0, 0), &mut answer);
        let place = Message::all(&answer).find(|message| message.kind == news::PLACE);
        place.map_or_else(Position::default, |place| {
            Position::from_addresses(self.image, &Vec::from_iter(place.numbers()))
        })
    }

    fn supports(&self, stimulus: &Stimulus) -> Result<(), String> {
        let uarts = self.launch.uarts;
        let lack = match stimulus {
            Stimulus::Uptime(_) => self.launch.lacks_uptime,
            Stimulus::Send { port, bytes } => match port {
                _ if uarts == 0 => Some("needs a UART, and this microcontroller has none"),
                _ if bytes.len() > LONGEST_SEND => Some("sends over 64 KiB at once; split it"),
                Some(Port::Usb) => {
                    Some("needs USB, and this microcontroller has only UARTs; remove `port`")
                }
                Some(Port::Uart(number)) if *number >= uarts => {
                    Some("needs a UART that this microcontroller lacks; remove `port`")
                }
                _ => None,
            },
            _ => None,
        };
        lack.map_or(Ok(()), |lack| Err(lack.into()))
    }

    fn apply(&mut self, now: u64, stimulus: &Stimulus) -> Result<(), RigFault> {
        let plain = |kind| Message::new(kind, 0, 0);
        match *stimulus {
            Stimulus::Keys(ref keys) => {
                self.held.clone_from(keys);
                self.press(now, &[]);
            }
            Stimulus::Press(ref keys, duration) => {
                self.press(now, keys);
                self.press(now + nanoseconds(duration), &[]);
            }
            Stimulus::BrownOut => self.order(plain(order::BROWN_OUT)),
            Stimulus::Switch { pin, level, .. } => {
                self.order(Message::new(
                    order::SWITCH,
                    pin,
                    level.map_or(state::OPEN, u32::from),
                ));
            }
            Stimulus::Voltage {
                pin,
                microvolts,
                over,
            } => {
                self.order(Message::new(order::VOLTAGE, pin, microvolts).at(nanoseconds(over)));
            }
            Stimulus::Registers {
                address,
                ref registers,
            } => {
                // A device with no registers answers too.
                self.order(Message::new(order::REGISTER, address, 0));
                for (&number, bytes) in registers {
                    self.order(Message::new(order::REGISTER, address, number.into()).with(bytes));
                }
            }
            Stimulus::Send { port, ref bytes } => {
                let unit = match port {
                    Some(Port::Uart(number)) => number,
                    _ => NONE,
                };
                self.order(Message::new(order::SEND, unit, 0).with(bytes));
            }
            Stimulus::Reset => self.order(plain(order::RESET)),
            Stimulus::Power(is_on) => {
                self.order(plain(order::BROWN_OUT));
                self.order(Message::new(order::POWER, 0, is_on.into()));
            }
            Stimulus::Uptime(uptime) => self.order(plain(order::UPTIME).at(nanoseconds(uptime))),
        }
        Ok(())
    }

    fn debuggee(&mut self) -> &mut dyn Debuggee {
        self
    }

    fn follow_code(&mut self) {
        self.order(Message::new(order::FOLLOW, 0, 0));
    }
}
