//! The sniffer by itself, with its core and its link charged their real time.

mod benchmark;
mod press;
mod signals;
mod stand_in;
mod stream;

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::iter::{self, Peekable};

use firmware_under_test::protocol::{self, MAX_FRAME, Request, VERSION};

use super::*;
use crate::bus::Time;
use crate::config::Pins;
use crate::emulator::rp2040::{Outlet, Rp2040, Stop};
use crate::sniffer::pico::PicoSniffer;
use crate::sniffer::port::Port;
use crate::sniffer::{Seen, Sniffer};
use crate::system::clock::Clock;

const US: u64 = 1000;
const MS: u64 = 1_000_000;

/// On silicon, a level takes two cycles longer to pass into PIO and out again.
const PIN_STAGES: u64 = 16;

const THREE_WIRES: Pins = [Some(STB), Some(CLK), Some(DIO), None];

/// Every line is pulled up.
const IDLE: u32 = u32::MAX;

/// A time in nanoseconds, and the level of each GPIO from then on.
type Change = (u64, u32);

/// A Pico with the sniffer's firmware, and the wires that a host drives.
struct Pico {
    chip: Rp2040,
    link: Outlet,
    /// What the host of the bus leaves the lines at, and what it will do next.
    driven: u32,
    traffic: Peekable<Box<dyn Iterator<Item = Change> + Send>>,
    /// Each change of the pins that the sniffer pulls low.
    pulls: Vec<Change>,
    unread: VecDeque<u8>,
    bytes_sent: usize,
}

impl Pico {
    /// Returns once it has answered a greeting.
    fn boot(link: Outlet) -> Self {
        let mut pico = Self {
            chip: Rp2040::new(&Firmware::shared().sniffer.flash),
            link,
            driven: IDLE,
            traffic: (Box::new(iter::empty()) as Box<dyn Iterator<Item = _> + Send>).peekable(),
            pulls: Vec::new(),
            unread: VecDeque::new(),
            bytes_sent: 0,
        };
        pico.send(Request::Hello);
        while pico.unread.is_empty() {
            assert!(pico.now() < 1000 * MS, "the sniffer is silent");
            pico.run_until(pico.now() + MS);
            pico.collect();
        }
        pico
    }

    /// Does not wait for the reply.
    fn send(&mut self, request: Request) {
        let mut frame = [0; MAX_FRAME];
        let frame = protocol::encode(VERSION, 0, &request, &mut frame);
        self.chip.type_in(self.link, frame);
    }

    fn now(&self) -> u64 {
        self.chip.ns()
    }

    /// The traffic's times count from now.
    fn play(&mut self, traffic: impl Iterator<Item = Change> + Send + 'static) {
        let start = self.now();
        let traffic = traffic.map(move |(at, levels)| (start + at, levels));
        self.traffic = (Box::new(traffic) as Box<dyn Iterator<Item = _> + Send>).peekable();
    }

    /// A line is low while either side pulls it.
    fn levels(&self) -> u32 {
        self.driven & !self.chip.drive().low as u32
    }

    fn run_until(&mut self, end: u64) {
        while let Some((at, levels)) = self.traffic.next_if(|&(at, _)| at <= end) {
            self.hold_until(at);
            self.driven = levels;
        }
        self.hold_until(end);
    }

    fn hold_until(&mut self, end: u64) {
        loop {
            self.chip.set_inputs(self.levels());
            match self.chip.run(end) {
                Stop::Reached => return,
                Stop::PinsChanged => {
                    let drive = self.chip.drive();
                    assert_eq!(
                        (drive.high | drive.pulled_up)
                            & (1 << STB | 1 << CLK | 1 << DIO | 1 << DOUT),
                        0,
                        "a line of the bus is driven high"
                    );
                    if drive.low as u32 != self.pulls.last().map_or(0, |&(_, pins)| pins) {
                        self.pulls.push((self.now() + PIN_STAGES, drive.low as u32));
                    }
                }
                stop => panic!("{stop:?}: {:?}", self.chip.refusal()),
            }
        }
    }

    fn collect(&mut self) {
        for (.., bytes) in self.chip.take_printed(u64::MAX) {
            self.bytes_sent += bytes.len();
            self.unread.extend(bytes);
        }
    }
}

/// A computer's end of the link. It gets what has arrived at each whole millisecond, and then takes
/// another to make its next request.
#[derive(Clone)]
struct Cable(Shared<Pico>);

impl Cable {
    fn to(link: Outlet) -> Self {
        Self(Arc::new(Mutex::new(Pico::boot(link))))
    }

    fn pico(&self) -> std::sync::MutexGuard<'_, Pico> {
        self.0.lock().unwrap()
    }

    fn start(&self) -> PicoSniffer {
        let mut sniffer = PicoSniffer::connect(Box::new(self.clone())).unwrap();
        sniffer.start(THREE_WIRES).unwrap();
        sniffer
    }

    fn wait(&self, ns: u64) {
        let mut pico = self.pico();
        let end = pico.now() + ns;
        pico.run_until(end);
    }

    /// Plays the traffic, and drains the sniffer as `hil capture` does until that is over. Returns
    /// what it handed over, and how far it then lagged behind the bus.
    fn follow(
        &self,
        traffic: impl Iterator<Item = Change> + Send + 'static,
    ) -> Result<(Vec<Seen>, u64), String> {
        let (mut sniffer, mut seen, mut lag) = (self.start(), Vec::new(), 0);
        let start = self.pico().now();
        self.pico().play(traffic);
        loop {
            let is_over = self.pico().traffic.peek().is_none();
            self.wait(5 * MS);
            let until = sniffer.drain(&mut |item| seen.push(item));
            let until = until.map_err(|fault| fault.to_string())?.as_ps() as u64 / 1000;
            if is_over {
                return Ok((seen, lag));
            }
            lag = (self.pico().now() - start).saturating_sub(until);
        }
    }
}

impl Clock for Cable {
    fn now(&self) -> Duration {
        Duration::from_nanos(self.pico().now())
    }
}

impl Port for Cable {
    fn clock(&self) -> Arc<dyn Clock> {
        Arc::new(self.clone())
    }
}

impl Write for Cable {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.wait(MS);
        let pico = &mut *self.pico();
        pico.chip.type_in(pico.link, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Cable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut pico = self.pico();
        if pico.unread.is_empty() {
            let end = (pico.now() + US).next_multiple_of(MS);
            pico.run_until(end);
            pico.collect();
        }
        match pico.unread.read(buffer)? {
            0 => Err(io::ErrorKind::TimedOut.into()),
            count => Ok(count),
        }
    }
}

/// A host that writes whole frames of random bytes, with a clock that stops only for STB.
#[derive(Clone, Copy, Debug)]
struct Refresher {
    hertz: u64,
    /// Each phase of the clock is off by up to this many hundredths, either way.
    jitter: u64,
    /// It sends so many bytes, and then rests for so many times as long.
    bursts: Option<(usize, u64)>,
}

impl Refresher {
    const FRAME: usize = 15;

    fn steady(hertz: u64) -> Self {
        Self {
            hertz,
            jitter: 0,
            bursts: None,
        }
    }

    fn frames(self, lasting: u64) -> Vec<Vec<Change>> {
        let mut random = fastrand::Rng::with_seed(self.hertz);
        // In picoseconds. Its crystal is not the sniffer's, so its edges drift across the ticks.
        let half = 499_950_000_000 / self.hertz;
        let spread = half * self.jitter / 100;
        let (mut ps, mut burst_start, mut frames) = (half, 0, Vec::new());
        while ps / 1000 < lasting {
            let mut levels = IDLE ^ 1 << STB;
            let mut frame = vec![(ps / 1000, levels)];
            for _ in 0..8 * Self::FRAME {
                ps += random.u64(half - spread..=half + spread);
                levels ^= 1 << CLK;
                frame.push((ps / 1000, levels));
                if random.bool() {
                    levels ^= 1 << DIO;
                    frame.push((ps / 1000 + 40, levels));
                }
                ps += random.u64(half - spread..=half + spread);
                levels ^= 1 << CLK;
                frame.push((ps / 1000, levels));
            }
            frame.push(((ps + half) / 1000, IDLE));
            frames.push(frame);
            ps += 3 * half;
            if let Some((bytes, rest)) = self.bursts
                && frames.len() % bytes.div_ceil(Self::FRAME) == 0
            {
                ps += (ps - burst_start) * rest;
                burst_start = ps;
            }
        }
        frames
    }
}

/// The runs of frames that were handed over whole, as ranges of `sent`. It panics unless each has
/// every level that was sent, and all are late by the same time to within a tick.
#[track_caller]
fn kept_runs(seen: &[Seen], sent: &[Vec<Change>]) -> Vec<std::ops::Range<usize>> {
    let (mut runs, mut lateness) = (Vec::new(), None);
    for part in seen.split(|&seen| seen == Seen::Gap) {
        let changes = Vec::from_iter(part.iter().filter_map(|&seen| {
            let Seen::Levels(at, high) = seen else {
                return None;
            };
            let low = iter::zip([STB, CLK, DIO], high).map(|(pin, high)| u32::from(!high) << pin);
            Some((at.as_ps() / 1000, !low.sum::<u32>()))
        }));
        let is_idle = |&(_, levels): &(i64, u32)| levels >> STB & 1 == 1;
        assert!(changes.first().is_none_or(is_idle), "it starts in a frame");
        let mut run = None;
        for frame in changes.split_inclusive(is_idle).skip(1) {
            let (start, first) = (frame[0].0, sent[0][0].0 as i64);
            let (least, most) = lateness.get_or_insert((start - first, start - first));
            let index = sent.partition_point(|sent| sent[0].0 as i64 + *most + 16 < start);
            for (&(seen_at, seen), &(at, levels)) in iter::zip(frame, &sent[index]) {
                assert_eq!(seen, levels, "in frame {index}");
                let late = seen_at - at as i64;
                (*least, *most) = (late.min(*least), late.max(*most));
            }
            assert!(*most - *least < 16, "frame {index} is out of time");
            if is_idle(&frame[frame.len() - 1]) {
                let run = run.get_or_insert(index..index);
                assert_eq!(run.end, index, "a frame is missing, with no gap");
                run.end += 1;
            }
        }
        runs.extend(run);
    }
    runs
}
