//! The microcontroller that runs the tests, through probe-rs and embedded-test's semihosting calls.

mod log;

use std::error::Error;
use std::io::Cursor;
use std::num::NonZeroU32;
use std::thread;
use std::time::{Duration, Instant};

use firmware_under_test::harness::SKIPPED;
use probe_rs::flashing::{DownloadOptions, FlashProgress, image_format};
use probe_rs::probe::{Probe, WireProtocol};
use probe_rs::semihosting::SemihostingCommand;
use probe_rs::{
    BreakpointCause, Core, CoreStatus, HaltReason, MemoryInterface, Permissions, Session,
    VectorCatchCondition,
};

use crate::firmware::{BENCH_TIME, Image, Test};
use crate::rig::config::{Config, Protocol};
use crate::rig::{Fault, causes, mcu};
use log::Log;

/// Slow enough for jumper wires.
const USUAL_SPEED_KHZ: u32 = 4000;

const RESET_DEADLINE: Duration = Duration::from_secs(1);

/// The boot copies the program to RAM, on the slow ring oscillator.
const BOOT_DEADLINE: Duration = Duration::from_secs(10);

/// The exit status of a panic.
const PANICKED: u32 = 134;

/// How a test ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Passed,
    Skipped(String),
    Failed(String),
}

/// One test, as the target saw it.
#[derive(Debug)]
pub(crate) struct Run {
    pub outcome: Outcome,
    pub log: String,
    /// How long it had the bench, by the target's clock.
    pub bench_time: Duration,
}

pub(crate) struct Target {
    session: Session,
    log: Log,
    bench_time: Option<u64>,
}

/// Connects to the rig file's microcontroller.
pub(crate) fn attach(mut probe: Probe, config: &Config) -> Result<Session, Fault> {
    let mcu = config.target.look_up().map_err(Fault::new)?;
    let name = mcu.name.clone();
    let attach = || -> Result<Session, probe_rs::Error> {
        // Otherwise the probe keeps its own default, as under `probe-rs run`.
        match config
            .probe
            .protocol
            .or(config.target.is_rp2040().then_some(Protocol::Swd))
        {
            Some(Protocol::Swd) => probe.select_protocol(WireProtocol::Swd)?,
            Some(Protocol::Jtag) => probe.select_protocol(WireProtocol::Jtag)?,
            None => {}
        }
        // Not every probe can set its speed, so only one that the rig file names has to work.
        match config.probe.speed_khz {
            Some(khz) => _ = probe.set_speed(khz)?,
            None => _ = probe.set_speed(USUAL_SPEED_KHZ),
        }
        let permissions = match config.target.allow_erase_all {
            true => Permissions::new().allow_erase_all(),
            false => Permissions::new(),
        };
        match config.target.connect_under_reset {
            true => probe.attach_under_reset(mcu, permissions),
            false => probe.attach(mcu, permissions),
        }
    };
    let settings = match config.target.is_rp2040() {
        true => "",
        false => "; some chips need `protocol`, `connect-under-reset` or `allow-erase-all`",
    };
    attach().map_err(|cause| {
        Fault::new(format!(
            "no {name} answers the probe: {}\n\
             check the target's power, SWCLK, SWDIO and ground, or lower `speed-khz`{settings}",
            causes(&cause)
        ))
    })
}

impl Target {
    /// Flashes the image, unless it is there already.
    pub fn flash(mut session: Session, image: &Image) -> Result<Self, Fault> {
        let mut loader = session.target().flash_loader();
        let format = image_format(mcu::format(session.target()));
        let format = format.ok_or_else(|| Fault::new("probe-rs lacks this chip's image format"))?;
        let mut file = Cursor::new(&image.elf);
        let loaded = format
            .create_loader(None)
            .load(&mut loader, &mut session, &mut file);
        loaded.map_err(|cause| {
            let cause = causes(&cause);
            Fault::new(format!(
                "cannot fit {image:?} to the target: {cause}\ncheck that it is built for this chip"
            ))
        })?;

        let mut options = DownloadOptions::new();
        options.verify = true;
        // Comparing first spares the flash; the library ignores its own `preverify` option. The
        // comparison itself fails on a blank or half-flashed chip, whose flash is not yet mapped.
        let compared = loader.verify(&mut session, &mut FlashProgress::empty());
        let flashed = compared.or_else(|_| loader.commit(&mut session, options));
        flashed.map_err(|cause| lost("while flashing", &cause))?;
        Ok(Self {
            session,
            log: Log::new(image),
            bench_time: image.symbol(BENCH_TIME),
        })
    }

    /// Resets the chip, and holds it before its first instruction. An RP2040's pads are reset too.
    pub fn reset(&mut self) -> Result<(), Fault> {
        let reset = self.session.core(0).and_then(|mut core| {
            core.reset_and_halt(RESET_DEADLINE)?;
            match core.core_type().is_cortex_m() {
                true => core.enable_vector_catch(VectorCatchCondition::HardFault),
                false => Ok(()),
            }
        });
        reset.map_err(|cause| lost("while resetting it", &cause))
    }

    /// Runs a test after a [`reset`](Self::reset), calling `meanwhile` every millisecond or so.
    pub fn run(
        &mut self,
        test: &Test,
        arguments: &str,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Run, Fault> {
        let command_line = format!("run_addr {} {arguments}", test.address);
        let mut run = || -> Result<Option<Run>, Box<dyn Error>> {
            let mut core = self.session.core(0)?;
            self.log.start();
            let Some(outcome) = watch(&mut core, &mut self.log, test, &command_line, meanwhile)?
            else {
                return Ok(None);
            };
            let micros = self
                .bench_time
                .map(|address| core.read_word_32(address))
                .transpose()?;
            Ok(Some(Run {
                outcome,
                log: self.log.text(),
                bench_time: Duration::from_micros(micros.unwrap_or(0).into()),
            }))
        };
        run()
            .map_err(|cause| lost("during a test", &*cause))?
            .ok_or_else(|| {
                Fault::new(format!(
                    "the target did not start within {BOOT_DEADLINE:?} of its reset; \
                 check its supply, that nothing holds BOOTSEL or RUN low, and that no start-up code hangs"
                ))
            })
    }
}

/// Serves the target until its test ends. `None` if it never boots.
fn watch(
    core: &mut Core,
    log: &mut Log,
    test: &Test,
    command_line: &str,
    meanwhile: &mut dyn FnMut(),
) -> Result<Option<Outcome>, Box<dyn Error>> {
    // Only time spent running counts against the test.
    let (mut booted, mut left) = (false, BOOT_DEADLINE);
    loop {
        core.run()?;
        let resumed = Instant::now();
        let reason = loop {
            let late = resumed.elapsed() >= left;
            match core.status()? {
                // A test that prints without end is halted at every look.
                CoreStatus::Halted(reason) if !left.is_zero() => break reason,
                CoreStatus::LockedUp => return failed("the target locked up in a fault".into()),
                _ if late && !booted => return Ok(None),
                _ if late => {
                    let pc = log.image.locate(core.halt(RESET_DEADLINE)?.pc);
                    let limit = test.timeout();
                    log.read(core);
                    return failed(format!("the target hung at {pc}: no end in {limit:?}"));
                }
                _ => {}
            }
            // probe-rs may halt other cores to read their memory, which would stretch the bus.
            if core.core_type().is_cortex_m() {
                log.read(core);
            }
            meanwhile();
            thread::sleep(Duration::from_millis(1));
        };
        left = left.saturating_sub(resumed.elapsed());
        log.read(core);

        let HaltReason::Breakpoint(BreakpointCause::Semihosting(command)) = reason else {
            return failed(describe_halt(core, reason, &log.image)?);
        };
        match command {
            SemihostingCommand::GetCommandLine(request) => {
                request.write_command_line_to_target(core, command_line)?;
                if !std::mem::replace(&mut booted, true) {
                    log.attach(core);
                    left = test.timeout();
                }
            }
            SemihostingCommand::ExitSuccess => return Ok(Some(exited(0, test, log))),
            SemihostingCommand::ExitError(details) => {
                return Ok(Some(exited(
                    details.exit_status.unwrap_or(PANICKED),
                    test,
                    log,
                )));
            }
            // `semihosting::println!` opens the console by this name. No file of the host is served.
            SemihostingCommand::Open(request) if request.path(core)? == ":tt" => {
                request.respond_with_handle(core, NonZeroU32::MIN)?;
            }
            SemihostingCommand::Write(request) => {
                log.print(&request.read(core)?);
                request.write_status(core, 0)?;
            }
            SemihostingCommand::WriteConsole(request) => log.print(request.read(core)?.as_bytes()),
            // probe-rs has already answered that the call failed.
            _ => {}
        }
    }
}

fn failed<E>(cause: String) -> Result<Option<Outcome>, E> {
    Ok(Some(Outcome::Failed(cause)))
}

fn exited(status: u32, test: &Test, log: &Log) -> Outcome {
    Outcome::Failed(match (status, test.should_panic) {
        (0, false) | (PANICKED, true) => return Outcome::Passed,
        (SKIPPED, _) => return Outcome::Skipped(log.last_message()),
        (0, true) => "the target did not panic, as it should have".into(),
        (PANICKED, _) => format!("the target failed: {}", log.abort_message()),
        _ => format!("the target exited with status {status}"),
    })
}

fn describe_halt(
    core: &mut Core,
    reason: HaltReason,
    image: &Image,
) -> Result<String, probe_rs::Error> {
    if reason == HaltReason::Exception && core.core_type().is_cortex_m() {
        // The vector catch stops before the handler, with the faulting address on the stack.
        let stack: u32 = core.read_core_reg(core.stack_pointer())?;
        let pc = core.read_word_32(u64::from(stack) + 24);
        let place = pc.map_or("with its stack lost".into(), |pc| {
            format!("at {}", image.locate(pc.into()))
        });
        return Ok(format!("the target hard-faulted {place}"));
    }
    let pc = image.locate(core.read_core_reg(core.program_counter())?);
    Ok(format!("the target halted at {pc}: {reason:?}"))
}

fn lost(when: &str, cause: &dyn Error) -> Fault {
    Fault::new(format!(
        "the probe lost the target {when}: {}\ncheck the probe's USB cable, and the wires to the target",
        causes(cause)
    ))
}
