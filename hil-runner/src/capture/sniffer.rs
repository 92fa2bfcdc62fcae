//! The host's side of the Pico sniffer.

use std::time::{Duration, Instant};

use firmware_under_test::protocol::{self, BATCH, FrameError, LINES, MAX_FRAME, Reply, Request};

use super::live::{self, Analyzer, LINE_NAMES, Probes, Recording};
use crate::bus::Time;
use crate::rig::{Fault, Port};

/// The longest reply takes 30 ms on a UART. The rest is for a busy host.
const REPLY_DEADLINE: Duration = Duration::from_secs(2);

/// Opening a port can reset the board behind it, so the greeting is repeated for a while.
const GREETINGS: u32 = 6;
const GREETING_DEADLINE: Duration = Duration::from_millis(500);

/// How often a quiet bus is asked about, and how long a busy one is read before the target's turn.
const QUIET_POLL: Duration = Duration::from_millis(20);

/// A full sniffer is emptied in 160 reads. One that goes on after `Stop` is broken.
const MOST_FINAL_READS: u32 = 1000;

/// The changes of one line that the sniffer's ring holds.
pub(crate) const DEPTH: usize = 20_479;

/// The same in bytes on the bus, at 16 changes of CLK for each, with some to spare.
pub(crate) const DEPTH_IN_BYTES: usize = 1250;

const WRAP: u64 = 1 << 32;

/// How far the sniffer's microsecond timer and its counters may disagree.
const SLACK_PS: u64 = 10_000_000_000;

/// A sequence number and its reply, or why they could not be read.
type Frame = Result<(u8, Reply), FrameError>;

#[derive(Clone, Default)]
struct Line {
    /// The tick of each change.
    ticks: Vec<u64>,
    /// No change still unread is older than this.
    read_up_to: u64,
}

pub(crate) struct Sniffer {
    port: Box<dyn Port>,
    sequence: u8,
    unparsed: Vec<u8>,
    tick_ps: u64,
    /// Ticks from the start to the first wrap of the counters.
    pub preset: u32,
    probes: Probes,
    lines: [Line; LINES],
    elapsed_us: u64,
    next_poll: Instant,
}

impl Sniffer {
    pub fn connect(port: Box<dyn Port>) -> Result<Self, Fault> {
        let mut sniffer = Self {
            port,
            sequence: 0,
            unparsed: Vec::new(),
            tick_ps: 0,
            preset: u32::MAX,
            probes: Probes::default(),
            lines: Default::default(),
            elapsed_us: 0,
            next_poll: Instant::now(),
        };
        sniffer.tick_ps = sniffer.greet()?.into();
        Ok(sniffer)
    }

    /// Boot text and replies meant for an earlier run may come first, and are passed over.
    fn greet(&mut self) -> Result<u32, Fault> {
        let mut heard_noise = false;
        for _ in 0..GREETINGS {
            self.send(Request::Hello)?;
            let deadline = Instant::now() + GREETING_DEADLINE;
            while let Some(frame) = self.next_frame(deadline)? {
                match frame {
                    Ok((
                        sequence,
                        Reply::Hello {
                            tick_ps: tick_ps @ 1..,
                        },
                    )) if sequence == self.sequence => {
                        return Ok(tick_ps);
                    }
                    Err(FrameError::Version { theirs, .. }) => return Err(other_version(theirs)),
                    _ => heard_noise = true,
                }
            }
        }
        Err(Fault::new(match heard_noise || !self.unparsed.is_empty() {
            true => {
                "the sniffer's port sends only corrupt bytes; check that it is the right port, and its ground"
            }
            false => {
                "the sniffer is silent; check its cable, and that it has the firmware from `hil sniffer-uf2`"
            }
        }))
    }

    /// The leading zero ends whatever half frame the sniffer may be holding.
    fn send(&mut self, request: Request) -> Result<(), Fault> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut frame = [0; MAX_FRAME];
        let frame = protocol::encode(self.sequence, &request, &mut frame);
        live::send(&mut *self.port, &[&[0], frame].concat())
    }

    /// `None` at the deadline.
    fn next_frame(&mut self, deadline: Instant) -> Result<Option<Frame>, Fault> {
        loop {
            if let Some(end) = self.unparsed.iter().position(|&byte| byte == 0) {
                let mut frame: Vec<u8> = self.unparsed.drain(..=end).collect();
                return Ok(Some(protocol::decode(&mut frame[..end])));
            }
            if self.unparsed.len() > MAX_FRAME {
                self.unparsed.clear();
                return Ok(Some(Err(FrameError::Corrupt)));
            }
            if Instant::now() > deadline {
                return Ok(None);
            }
            live::receive(&mut *self.port, &mut self.unparsed)?;
        }
    }

    fn ask(&mut self, request: Request) -> Result<Reply, Fault> {
        const CHECK: &str = "check the sniffer's cable and ground";
        self.send(request)?;
        Err(Fault::new(match self.next_frame(Instant::now() + REPLY_DEADLINE)? {
            Some(Ok((sequence, _))) if sequence != self.sequence => {
                "a stale reply came from the sniffer; check that no other program has its port open".into()
            }
            Some(Ok((_, Reply::Lost { line }))) => format!(
                "the sniffer overflowed and lost edges of {}; it holds about {DEPTH_IN_BYTES} bytes sent back to back, \
                 so split the test or pause between bursts, or else check that line for noise",
                LINE_NAMES.get(usize::from(line)).unwrap_or(&"a line")
            ),
            Some(Ok((_, Reply::Refused))) => "the sniffer has restarted; check its supply".into(),
            Some(Ok((_, reply))) => return Ok(reply),
            Some(Err(FrameError::Version { theirs, .. })) => return Err(other_version(theirs)),
            Some(Err(FrameError::Corrupt)) => {
                format!("a reply failed its checksum: serial bytes were dropped or corrupted; {CHECK}")
            }
            None if self.unparsed.is_empty() => format!("the sniffer has gone silent; {CHECK}"),
            None => format!("a reply broke off: serial bytes were dropped; {CHECK}"),
        }))
    }

    fn command(&mut self, request: Request) -> Result<(), Fault> {
        match self.ask(request)? {
            Reply::Done => Ok(()),
            _ => Err(out_of_turn()),
        }
    }

    /// Fetches one batch. Returns whether more is waiting.
    pub fn read(&mut self) -> Result<bool, Fault> {
        let Reply::Changes { elapsed_us, gaps } = self.ask(Request::Read)? else {
            return Err(out_of_turn());
        };
        self.elapsed_us = elapsed_us;
        let now = elapsed_us.saturating_mul(1_000_000) / self.tick_ps;
        let slack = SLACK_PS / self.tick_ps;
        for (line, gaps) in self.lines.iter_mut().zip(&gaps) {
            if !gaps.is_empty() && now.saturating_sub(line.read_up_to) > WRAP - 2 * slack {
                let cause = "the sniffer was not read for a whole turn of its counter, so times are ambiguous";
                return Err(Fault::new(format!("{cause}; keep the host awake")));
            }
            for &gap in gaps {
                // A gap lacks its whole turns of the counter. The last empty read supplies them.
                let tick = line.ticks.last().unwrap_or(&0) + u64::from(gap);
                let turns = line.read_up_to.saturating_sub(tick + slack).div_ceil(WRAP);
                line.ticks.push(tick + turns * WRAP);
            }
            line.read_up_to = if gaps.len() < BATCH {
                now
            } else {
                line.ticks[line.ticks.len() - 1]
            };
        }
        Ok(gaps.iter().any(|gaps| gaps.is_full()))
    }

    fn merge(&mut self) -> Vec<(Time, [bool; LINES])> {
        let lines = std::mem::take(&mut self.lines).into_iter().enumerate();
        let mut edges: Vec<(u64, usize)> = lines
            .flat_map(|(line, Line { ticks, .. })| ticks.into_iter().map(move |tick| (tick, line)))
            .collect();
        edges.sort_unstable();
        let mut levels = self.probes.map(|pin| pin.is_none());
        let mut changes = vec![(Time::ZERO, levels)];
        for (tick, line) in edges {
            let at = Time::from_ps((tick * self.tick_ps) as i64);
            levels[line] = !levels[line];
            changes.pop_if(|(last, _)| *last == at);
            changes.push((at, levels));
        }
        changes
    }
}

impl Analyzer for Sniffer {
    fn describe(&self) -> String {
        let tick = Time::from_ps(self.tick_ps as i64);
        format!(
            "Pico sniffer, protocol {}, resolution {tick}",
            protocol::VERSION
        )
    }

    fn window(&self) -> Option<Time> {
        None
    }

    fn start(&mut self, pins: Probes) -> Result<(), Fault> {
        (self.probes, self.lines) = (pins, Default::default());
        self.next_poll = Instant::now() + QUIET_POLL;
        self.command(Request::Start {
            pins,
            preset: self.preset,
        })
    }

    fn poll(&mut self) -> Result<bool, Fault> {
        let enough = Instant::now() + QUIET_POLL;
        while (self.next_poll..enough).contains(&Instant::now()) {
            if !self.read()? {
                self.next_poll = Instant::now() + QUIET_POLL;
            }
        }
        Ok(false)
    }

    fn finish(&mut self) -> Result<Recording, Fault> {
        self.command(Request::Stop)?;
        for _ in 0..MOST_FINAL_READS {
            if !self.read()? {
                return Ok(Recording {
                    resolution: Time::from_ps(self.tick_ps as i64),
                    changes: self.merge(),
                    end: Time::from_us(self.elapsed_us as i64),
                });
            }
        }
        Err(out_of_turn())
    }
}

fn out_of_turn() -> Fault {
    Fault::new("the sniffer's reply does not fit the request; unplug it and plug it in again")
}

fn other_version(theirs: u8) -> Fault {
    Fault::new(format!(
        "the sniffer speaks protocol {theirs}, and this hil speaks {}; run `hil sniffer-uf2`, \
         and copy the file to the sniffer while it is in BOOTSEL mode",
        protocol::VERSION
    ))
}
