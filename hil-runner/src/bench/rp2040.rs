//! The emulated RP2040 as the microcontroller of a simulated bench, with no probe between.

use super::gdb::Debuggee;
use super::simulated::{Mcu, nanoseconds, time};
use super::{Event, Outlet, Restarts, Stimulus, Store, push_text};
use crate::config::{Port, Product, RigConfig};
use crate::debug::semihosting::{self, CallRate, Served};
use crate::debug::{Core, Crash, Ending, Halts, Log, Position, who};
use crate::emulator;
use crate::emulator::rp2040::{self, Listening, News, Rp2040, Stop};
use crate::error::RigFault;
use crate::firmware::Image;
use crate::firmware::backtrace::PC;
use crate::wires::{Drive, NEVER};

/// A panic handler gets this long to print its message, and its log is read this often.
const LAST_WORDS_NS: u64 = 100_000_000;
const LAST_WORDS_STEP_NS: u64 = 1_000_000;

/// A line from RTT has the time at which it is read, which is at most this much too late.
const RTT_LAG_NS: u64 = 10_000_000;

/// Only the boot ROM lies below.
const FLASH_START: u32 = 0x1000_0000;

/// A pin reads high from here on, which is midway between the datasheet's 0.8 V and 2 V.
const THRESHOLD_MICROVOLTS: u32 = 1_400_000;

/// Text waits for its port, which is looked for this often. It goes to a UART that the firmware has not
/// been seen to read only after so long, since a better one may still come up.
const PORT_LOOK_NS: u64 = 1_000_000;
const PORT_PATIENCE_NS: u64 = 100_000_000;

const PORTS: [(Port, rp2040::Outlet); 3] = [
    (Port::Uart(0), rp2040::Outlet::Uart0),
    (Port::Uart(1), rp2040::Outlet::Uart1),
    (Port::Usb, rp2040::Outlet::Usb),
];

struct Unsent {
    since: u64,
    port: Option<Port>,
    bytes: Vec<u8>,
}

pub(super) struct Rp2040Mcu<'a> {
    pub chip: Rp2040,
    image: &'a Image,
    log: Log<'a>,
    /// When its RTT buffer next needs reading.
    log_is_due: u64,
    calls: CallRate,
    restarts: Restarts,
    pub crashed_core: usize,
    pub is_debugged: bool,
    /// What its pins do while it does not run, after a crash or without power.
    stopped: Option<Drive>,
    has_power: bool,
    unsent: Vec<Unsent>,
    /// The pins that have a voltage, and those of them that read high.
    analog: u32,
    analog_high: u32,
    /// When those or the unsent text next need a look.
    inputs_are_due: u64,
}

impl<'a> Rp2040Mcu<'a> {
    pub fn new(wiring: &RigConfig, product: &Product, image: &'a Image) -> Self {
        let mut chip = emulator::target(wiring, &image.flash);
        chip.fit(product);
        chip.watch_for(image.panic_handlers());
        if image.coverage.get().is_some() {
            chip.note_executed();
        }
        Self {
            chip,
            image,
            log: Log::new(image),
            log_is_due: 0,
            calls: CallRate::default(),
            restarts: Restarts::default(),
            crashed_core: 0,
            is_debugged: false,
            stopped: None,
            has_power: true,
            unsent: Vec::new(),
            analog: 0,
            analog_high: 0,
            inputs_are_due: NEVER,
        }
    }

    /// Follows the voltages, and sends the text whose port is ready.
    fn follow_inputs(&mut self, now: u64) {
        let chip = &mut self.chip;
        self.unsent.retain(|text| {
            let is_patient = text.port.is_none() && now < text.since + PORT_PATIENCE_NS;
            let least = if is_patient {
                Listening::Likely
            } else {
                Listening::Perhaps
            };
            let named = PORTS
                .iter()
                .filter(|(port, _)| text.port.is_none_or(|name| name == *port));
            // Of equals, this takes the first.
            let best = named
                .rev()
                .max_by_key(|(_, outlet)| chip.listening(*outlet));
            let ready = best
                .filter(|(_, outlet)| self.stopped.is_none() && chip.listening(*outlet) >= least);
            ready
                .inspect(|(_, outlet)| chip.type_in(*outlet, &text.bytes))
                .is_none()
        });
        self.inputs_are_due = if self.unsent.is_empty() {
            NEVER
        } else {
            now + PORT_LOOK_NS
        };
        self.analog_high = 0;
        for (pin, ramp) in chip.voltages() {
            let (is_high, changes_at) = ramp.level(now, THRESHOLD_MICROVOLTS);
            self.analog |= 1 << pin;
            self.analog_high |= u32::from(is_high) << pin;
            self.inputs_are_due = self.inputs_are_due.min(changes_at.unwrap_or(NEVER));
        }
    }

    #[cold]
    fn pass_news_on(&mut self, events: &mut Vec<Event>) {
        events.extend(self.chip.take_news().map(|news| match news {
            News::Wave(at, pin, wave) => Event::Output(time(at), pin, wave),
            News::Code(way) => Event::NewCode(way),
            News::Store {
                at,
                lasts,
                is_erase,
                offset,
                bytes,
            } => Event::Store(Store {
                at: time(at),
                lasts: time(lasts),
                is_erase,
                offset,
                bytes,
            }),
        }));
    }

    /// Comes once the chip has restarted at the bench's bidding.
    fn forget_last_run(&mut self) {
        self.stopped = None;
        self.log = Log::new(self.image);
        self.log_is_due = 0;
        self.calls = CallRate::default();
    }

    fn core(&mut self, index: usize) -> EmulatedCore<'_> {
        let chip = &mut self.chip;
        EmulatedCore { chip, index }
    }

    /// Lets the core run on if the breakpoint is a semihosting call that returns.
    fn meet_breakpoint(&mut self, index: usize, events: &mut Vec<Event>) -> Result<(), Crash> {
        let now = self.chip.ns();
        let pc = self.chip.register(index, PC as u32);
        if self.chip.read(index, pc, 2) != Some(semihosting::TRAP.into()) {
            let image = self.image;
            return Err(Crash::of_breakpoint(&mut self.core(index), image, index));
        }
        self.calls.count(time(now))?;
        let mut printed = Vec::new();
        let served = semihosting::serve(&mut self.core(index), &mut printed);
        self.read_log(now, events);
        push_text(events, time(now), Outlet::Semihosting, printed);
        let result = match served {
            Some(Served::Exits(status)) => return Err(Crash::of_exit(status, index)),
            Some(Served::Returns(value)) => value,
            None => u32::MAX,
        };
        self.chip.set_register(index, 0, result);
        self.chip.set_register(index, PC as u32, pc + 2);
        Ok(())
    }

    /// Runs a panic handler on, away from the wires, until it stops or its time is up.
    fn hear_last_words(&mut self, events: &mut Vec<Event>) {
        let start = self.chip.ns();
        let mut goal = start;
        while goal < start + LAST_WORDS_NS {
            match self.chip.run(goal) {
                Stop::Reached => goal += LAST_WORDS_STEP_NS,
                Stop::PinsChanged | Stop::Entered(_) => {
                    self.chip.take_news().for_each(drop);
                    continue;
                }
                Stop::Breakpoint(index) if self.meet_breakpoint(index, events).is_ok() => {}
                _ => break,
            }
            self.read_log(start, events);
        }
    }

    #[cold]
    fn meet(&mut self, stop: Stop, events: &mut Vec<Event>) -> Result<(), Crash> {
        let image = self.image;
        match stop {
            Stop::Reached | Stop::PinsChanged | Stop::Halted => Ok(()),
            Stop::Entered(index) => {
                let position = Position::of(&mut self.core(index), image).unwrap_or_default();
                // gdb is to find the core at the call, with the arguments in their registers.
                let at_the_call = self.is_debugged.then(|| {
                    self.chip.halt_at(&Halts::default());
                    self.registers(index)
                });
                self.hear_last_words(events);
                if let Some(registers) = at_the_call.flatten() {
                    self.set_registers(index, &registers);
                }
                Err(position.describe(&who(index), "panicked"))
            }
            Stop::Restarted(cause) => {
                let now = self.chip.ns();
                self.read_log(now, events);
                let chip = &mut self.chip;
                let registers = chip.before_restart;
                let mut core = EmulatedCore { chip, index: 0 };
                let locate = || Some(Position::unwind(&mut core, image, registers));
                let position = self.restarts.place_next(locate);
                events.push(Event::Restart(time(now), cause, position));
                Ok(())
            }
            Stop::Breakpoint(index) => {
                let met = self.meet_breakpoint(index, events);
                self.chip.set_halted(index, met.is_err());
                met
            }
            Stop::Faulted(index) if self.chip.has_missed_flash() => {
                let registers = self.chip.before_fault;
                let position = Position::unwind(&mut self.core(index), image, registers);
                let verb = "needed the flash during an erase or a write,";
                let mut crash = if registers[PC] < FLASH_START {
                    let cause = "was interrupted during an erase or a write, and needed the flash for the vector";
                    Crash::new(format!("{} {cause}", who(index)))
                } else {
                    position.describe(&who(index), verb)
                };
                crash.calls += "  meanwhile, keep interrupts and the other core off, or put all that they use into RAM, with the vector table\n";
                Err(crash)
            }
            Stop::Faulted(index) if self.chip.is_locked_up(index) => {
                Err(Crash::of_lockup(&mut self.core(index), image, index))
            }
            Stop::Faulted(index) => Err(Crash::of_fault(&mut self.core(index), image, index)),
            Stop::Refused => {
                let refusal = emulator::refusal(&self.chip).map(|refusal| refusal.to_string());
                Err(self.position().after(refusal.unwrap_or_else(|| who(0))))
            }
        }
    }
}

impl Mcu for Rp2040Mcu<'_> {
    fn run(&mut self, until: u64, events: &mut Vec<Event>) -> u64 {
        if self.stopped.is_some() {
            return until;
        }
        let goal = until.min(self.log_is_due).min(self.inputs_are_due);
        let stop = self.chip.run(goal);
        if self.chip.has_news() {
            self.pass_news_on(events);
        }
        let now = match stop {
            Stop::PinsChanged => return self.chip.ns(),
            Stop::Reached => goal,
            // The wires stay where they are, as they would have without the halt.
            Stop::Halted => return 0,
            _ => self.chip.ns(),
        };
        if now >= self.log_is_due {
            self.read_log(now, events);
        }
        if now >= self.inputs_are_due {
            self.follow_inputs(now);
        }
        let drive = self.chip.drive();
        if stop != Stop::Reached
            && let Err(mut crash) = self.meet(stop, events)
        {
            if let Some(offset) = self.chip.flash_overrun() {
                crash.calls += &format!(
                    "  it has stored at {offset:#x}, which wraps round the flash's end; if the board has more, say so with `flash-size`\n"
                );
            }
            if let Stop::Breakpoint(core) | Stop::Faulted(core) | Stop::Entered(core) = stop {
                self.crashed_core = core;
            }
            self.read_log(now, events);
            // The other core goes on when `main` returns.
            self.stopped = (crash.ending != Ending::Return).then_some(drive);
            events.push(Event::Crash(time(now), Box::new(crash)));
        }
        now
    }

    fn drive(&self) -> Drive {
        self.stopped.unwrap_or(self.chip.drive())
    }

    fn set_inputs(&mut self, levels: u64) {
        self.chip
            .set_inputs(levels as u32 & !self.analog | self.analog_high);
    }

    fn read_log(&mut self, now: u64, events: &mut Vec<Event>) {
        for (at, port, text) in self.chip.take_printed(now) {
            push_text(events, time(at), Outlet::Serial(port as u8), text);
        }
        let chip = &mut self.chip;
        let text = self.log.follow(&mut EmulatedCore { chip, index: 0 }, true);
        push_text(events, time(now), Outlet::Rtt, text);
        let interval = self.log.interval();
        self.log_is_due = interval.map_or(NEVER, |interval| {
            now + RTT_LAG_NS.min(interval.as_nanos() as u64)
        });
    }

    fn supports(&self, stimulus: &Stimulus) -> Result<(), String> {
        match stimulus {
            Stimulus::Voltage { pin, .. } if !(26..30).contains(pin) => Err(format!(
                "puts a voltage on GPIO {pin}, and only 26 to 29 have an ADC"
            )),
            Stimulus::Send {
                port: Some(Port::Uart(number @ 2..)),
                ..
            } => Err(format!(
                "sends to UART {number}, and an RP2040 has only 0 and 1"
            )),
            _ => Ok(()),
        }
    }

    fn apply(&mut self, now: u64, stimulus: &Stimulus) -> Result<(), RigFault> {
        match stimulus {
            &Stimulus::Voltage {
                pin,
                microvolts,
                over,
            } => {
                self.chip
                    .set_voltage(pin, now, microvolts, nanoseconds(over));
            }
            Stimulus::Registers { address, registers } => {
                self.chip.set_registers(*address, registers);
            }
            Stimulus::Send { port, bytes } => self.unsent.push(Unsent {
                since: now,
                port: *port,
                bytes: bytes.clone(),
            }),
            Stimulus::Reset if self.has_power => {
                self.chip.pulse_run_pin(now);
                self.forget_last_run();
            }
            Stimulus::Power(false) => {
                self.chip.cut_power(now);
                self.has_power = false;
                self.stopped = Some(Drive::default());
            }
            Stimulus::Power(true) if !self.has_power => {
                self.chip.power_on(now);
                self.has_power = true;
                self.forget_last_run();
            }
            &Stimulus::Uptime(time) => self.chip.set_uptime(nanoseconds(time) / 1000),
            _ => return Ok(()),
        }
        self.follow_inputs(now);
        Ok(())
    }

    fn follow_code(&mut self) {
        self.chip.follow_code();
    }

    fn debuggee(&mut self) -> &mut dyn Debuggee {
        self
    }

    fn position(&mut self) -> Position {
        let image = self.image;
        Position::of(&mut self.core(0), image).unwrap_or_default()
    }
}

impl Drop for Rp2040Mcu<'_> {
    fn drop(&mut self) {
        if let Some(coverage) = self.image.coverage.get() {
            coverage.note(self.chip.executed().map(u64::from));
        }
    }
}

struct EmulatedCore<'a> {
    chip: &'a mut Rp2040,
    index: usize,
}

impl Core for EmulatedCore<'_> {
    fn register(&mut self, number: u16) -> Option<u32> {
        Some(self.chip.register(self.index, number.into()))
    }

    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Option<()> {
        for (byte, address) in bytes.iter_mut().zip(address..=u32::MAX) {
            *byte = self.chip.read(self.index, address, 1)? as u8;
        }
        Some(())
    }

    fn set_word(&mut self, address: u32, value: u32) -> Option<()> {
        self.chip.write(self.index, address, 4, value)
    }
}
