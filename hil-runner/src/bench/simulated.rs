//! A microcontroller, wires and parts, all in software. Its edges are exact.

use std::collections::VecDeque;
use std::env;
use std::fs::File;
use std::io::{BufWriter, Write};

use super::engine::Engine;
use super::gdb::Debuggee;
use super::rp2040::Rp2040Mcu;
use super::stimulus::chatter;
use super::wire_map::WireMap;
use super::{Bench, Event, MOST_EVENTS, Sight, Stimulus};
use crate::assess::wave::Wave;
use crate::bus::{Key, Levels, Options, Sample, Time};
use crate::config::{Product, RigConfig};
use crate::debug::{Halted, Position};
use crate::error::RigFault;
use crate::firmware::Image;
use crate::formats;
use crate::wires::{Drive, NEVER, Wires, bit};

/// A microcontroller with its program. Times are nanoseconds, and sets of pins have a bit for each wire.
pub(super) trait Mcu {
    /// Runs up to a time, and returns how far it has come. It stops sooner when its pins change, and
    /// when it crashes. After that it only lets time pass.
    fn run(&mut self, until: u64, events: &mut Vec<Event>) -> u64;
    /// No stimulus comes before this time, so it may work ahead of the runs that follow.
    fn plan(&mut self, _goal: u64) {}
    /// It has worked ahead, and takes no stimulus until runs have caught up.
    fn is_ahead(&self) -> bool {
        false
    }
    /// Its edges are in their true order, but not at their true times.
    fn is_untimed(&self) -> bool {
        false
    }
    fn drive(&self) -> Drive;
    fn set_inputs(&mut self, levels: u64);
    /// Hands over what it has printed.
    fn read_log(&mut self, now: u64, events: &mut Vec<Event>);
    fn position(&mut self) -> Position;
    /// As for [`Bench::supports`].
    fn supports(&self, stimulus: &Stimulus) -> Result<(), String>;
    /// It hears of every stimulus, once the wires have. A switch that bounces comes edge by edge.
    fn apply(&mut self, now: u64, stimulus: &Stimulus) -> Result<(), RigFault>;
    fn follow_code(&mut self) {}
    fn debuggee(&mut self) -> &mut dyn Debuggee;
}

pub(crate) struct SimulatedBench<'a> {
    mcu: Box<dyn Mcu + 'a>,
    /// They have one LED chip.
    wires: Wires,
    map: WireMap,
    held: Vec<Key>,
    /// As they were last handed over.
    bus: Option<Levels>,
    /// What the switches are still to do as they bounce, in order of time.
    chatter: VecDeque<(u64, u8, Option<bool>)>,
    outputs: u64,
    drive: Drive,
    moved_pins: u64,
    is_debugged: bool,
    /// The file that `HIL_PIN_HISTORY` names.
    history: Option<BufWriter<File>>,
}

impl<'a> SimulatedBench<'a> {
    /// `wiring` has one chip.
    pub fn start(
        wiring: &RigConfig,
        product: &Product,
        image: &'a Image,
    ) -> Result<Self, RigFault> {
        tracing::debug!(?image, "starting the simulated bench");
        let open = |path| File::options().create(true).append(true).open(path).ok();
        let history = env::var_os("HIL_PIN_HISTORY").and_then(open);
        let map = WireMap::new(wiring, product)?;
        let wires = Wires::of(&map.rewire(wiring));
        let mcu: Box<dyn Mcu> = match &image.launch {
            Some(launch) => Box::new(Engine::start(
                wiring,
                product,
                (image, launch),
                (&wires, &map),
            )?),
            None => Box::new(Rp2040Mcu::new(wiring, product, image)),
        };
        let outputs = product
            .outputs
            .iter()
            .map(|output| 1 << map.wire(output.pin));
        let mut bench = Self {
            mcu,
            wires,
            held: Vec::new(),
            bus: None,
            chatter: VecDeque::new(),
            outputs: outputs.sum(),
            map,
            drive: Drive::default(),
            moved_pins: 0,
            is_debugged: false,
            history: history.map(BufWriter::new),
        };
        Stimulus::at_the_start(product).try_for_each(|stimulus| bench.apply(&stimulus))?;
        Ok(bench)
    }

    pub(super) fn debuggee(&mut self) -> &mut dyn Debuggee {
        self.is_debugged = true;
        self.mcu.debuggee()
    }

    /// As [`Bench::run_until`]. After a halt, the same call goes on as if there had been none.
    pub(super) fn run_or_halt(
        &mut self,
        time: Time,
        events: &mut Vec<Event>,
    ) -> Result<Option<Halted>, RigFault> {
        note_bus(&self.wires, &mut self.bus, events);
        self.settle(self.wires.now, events);
        let end = nanoseconds(time);
        let was_shorted = self.wires.sockets[0].shorted_at.is_some();
        let mut halted = None;
        while self.wires.now < end && events.len() < MOST_EVENTS || self.mcu.is_ahead() {
            let goal = end.min(self.chatter.front().map_or(NEVER, |&(at, ..)| at));
            self.mcu.plan(goal);
            let reached = self.mcu.run(goal.min(self.wires.next_input), events);
            let has_crashed = matches!(events.last(), Some(Event::Crash(..)));
            self.settle(reached.max(self.wires.now), events);
            if reached >= goal {
                self.move_switches()?;
            }
            if self.is_debugged {
                halted = self.mcu.debuggee().take_halt();
            }
            if has_crashed || halted.is_some() {
                break;
            }
        }
        let shorted_at = self.wires.sockets[0].shorted_at.filter(|_| !was_shorted);
        events.extend(shorted_at.map(|ns| Event::Fight(self::time(ns))));
        if halted.is_none() {
            self.mcu.read_log(self.wires.now, events);
        }
        Ok(halted)
    }

    /// Moves the switches whose time has come.
    fn move_switches(&mut self) -> Result<(), RigFault> {
        let now = self.wires.now;
        while let Some((_, pin, level)) = self.chatter.pop_front_if(|(at, ..)| *at <= now) {
            let wire = self.map.wire(pin);
            let Drive { low, high, .. } = &mut self.wires.switches;
            *low = *low & !(1 << wire) | u64::from(level == Some(false)) << wire;
            *high = *high & !(1 << wire) | u64::from(level == Some(true)) << wire;
            self.wires.resolve();
            self.mcu.set_inputs(self.wires.levels);
            let bounce = Time::ZERO;
            self.mcu
                .apply(now, &Stimulus::Switch { pin, level, bounce })?;
        }
        Ok(())
    }

    /// Brings the wires up to this time, and tells the microcontroller what is on them.
    #[inline]
    fn settle(&mut self, now: u64, events: &mut Vec<Event>) {
        let drive = self.mcu.drive();
        self.wires.update(now, drive, |wires| {
            if let Some(file) = &mut self.history {
                _ = writeln!(file, "{} {:08x}", wires.now, wires.levels);
            }
            note_bus(wires, &mut self.bus, events);
        });
        self.mcu.set_inputs(self.wires.levels);
        let before = std::mem::replace(&mut self.drive, drive);
        let changed = before.low ^ drive.low | before.high ^ drive.high | before.described;
        let mut outputs = changed & self.outputs & !drive.described;
        while outputs != 0 {
            let wire = outputs.trailing_zeros() as u8;
            outputs &= outputs - 1;
            let wave = level_of(drive, wire).map_or(Wave::Open, Wave::Level);
            events.push(Event::Output(time(now), self.map.pin(wire), wave));
        }
        let moved = before.low & !drive.low;
        while moved & !self.moved_pins != 0 {
            let wire = (moved & !self.moved_pins).trailing_zeros();
            self.moved_pins |= 1 << wire;
            events.push(Event::PinMoved(self.map.pin(wire as u8)));
        }
    }
}

fn level_of(drive: Drive, wire: u8) -> Option<bool> {
    bit(drive.low | drive.high, wire).then(|| bit(drive.high, wire))
}

#[inline]
fn note_bus(wires: &Wires, last: &mut Option<Levels>, events: &mut Vec<Event>) {
    let levels = wires.seen_by(0);
    if last.replace(levels) == Some(levels) {
        return;
    }
    let at = time(wires.now);
    match events.last_mut() {
        // Lines that change at one instant belong in one sample.
        Some(Event::Bus(formats::Event::Sample(sample))) if sample.at == at => {
            sample.levels = levels;
        }
        _ => events.push(Event::Bus(formats::Event::Sample(Sample { at, levels }))),
    }
}

pub(super) fn time(ns: u64) -> Time {
    Time::from_ns(ns as i64)
}

pub(super) fn nanoseconds(time: Time) -> u64 {
    (time.as_ps().max(0) as u64).div_ceil(1000)
}

impl Bench for SimulatedBench<'_> {
    /// An edge is noted when its receiver sees it, so the judge need allow for no rise time.
    fn sight(&self) -> Sight {
        Sight {
            bus: Options {
                from_power_on: true,
                untimed: self.mcu.is_untimed(),
                ..Options::default()
            },
            sees_every_pin: true,
            hears_serial_ports: true,
        }
    }

    fn now(&self) -> Time {
        time(self.wires.now)
    }

    fn supports(&self, stimulus: &Stimulus) -> Result<(), String> {
        self.mcu.supports(stimulus)
    }

    fn follow_code(&mut self) {
        self.mcu.follow_code();
    }

    fn apply(&mut self, stimulus: &Stimulus) -> Result<(), RigFault> {
        let now = self.wires.now;
        let chip = &mut self.wires.sockets[0].chip;
        match stimulus {
            Stimulus::Keys(keys) => {
                self.held.clone_from(keys);
                chip.press(now, keys.iter().copied());
            }
            Stimulus::Press(keys, duration) => {
                chip.press(now, self.held.iter().chain(keys).copied());
                chip.press(now + nanoseconds(*duration), self.held.iter().copied());
            }
            Stimulus::BrownOut | Stimulus::Power(_) => {
                chip.brown_out(now);
                self.wires.resolve();
            }
            &Stimulus::Switch { pin, level, bounce } => {
                self.chatter.retain(|&(_, other, _)| other != pin);
                let states = chatter(
                    level_of(self.wires.switches, self.map.wire(pin)),
                    level,
                    bounce,
                );
                self.chatter
                    .extend(states.map(|(after, level)| (now + nanoseconds(after), pin, level)));
                self.chatter.make_contiguous().sort_by_key(|&(at, ..)| at);
                return self.move_switches();
            }
            _ => {}
        }
        self.mcu.apply(now, stimulus)
    }

    fn run_until(&mut self, time: Time, events: &mut Vec<Event>) -> Result<(), RigFault> {
        self.run_or_halt(time, events).map(drop)
    }

    fn position(&mut self) -> Result<Position, RigFault> {
        Ok(self.mcu.position())
    }
}
