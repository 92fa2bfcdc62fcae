//! The microcontroller that runs the tests, through probe-rs and embedded-test's semihosting calls.

mod catch;
mod fit;
mod missed_call;
mod program;
mod rp2040;
mod second_core;

use std::error::Error;
use std::io::Cursor;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use firmware_under_test::harness::{BENCH_TIME_SYMBOL, KEYS_FILE, SKIPPED};
use probe_rs::flashing::{DownloadOptions, FlashProgress, image_format};
use probe_rs::probe::{DebugProbeError, Probe, ProbeError, WireProtocol};
use probe_rs::semihosting::SemihostingCommand;
use probe_rs::{
    BreakpointCause, Core, CoreStatus, HaltReason, MemoryInterface, Permissions, RegisterId,
    Session, VectorCatchCondition,
};

use crate::assess::Outcome;
use crate::config::{Protocol, RigConfig};
use crate::debug::{self, Log, semihosting};
use crate::error::{FaultKind, RigFault};
use crate::firmware::{Image, Test};
use crate::system::clock::{Clock, Deadline, LOOK};
pub(crate) use fit::check_fit;
pub(crate) use program::Look;
use second_core::SecondCore;

/// Slow enough for jumper wires.
const USUAL_SPEED_KHZ: u32 = 4000;

const RESET_DEADLINE: Duration = Duration::from_secs(1);

/// A debug port that a reset has taken away is sought so often, but no longer than the stand-in waits.
const RECONNECT_TRIES: u32 = 10;
const RECONNECT_PAUSE: Duration = Duration::from_millis(20);
const RECONNECT_DEADLINE: Duration = Duration::from_secs(1);

/// The boot copies the program to RAM, on the slow ring oscillator.
const BOOT_DEADLINE: Duration = Duration::from_secs(10);

/// The exit status of a panic.
const PANICKED: u32 = 134;

/// The semihosting handles of the console and of [`KEYS_FILE`].
const CONSOLE: NonZeroU32 = NonZeroU32::MIN;
const KEYS: NonZeroU32 = NonZeroU32::new(2).unwrap();

/// What goes on beside a running test.
pub(crate) trait Attendant {
    /// Is called every millisecond or so.
    fn meanwhile(&mut self);
    /// The test wants exactly the keys with these names down. An error is how it ends instead.
    fn press(&mut self, names: &str) -> Result<(), (Outcome, String)>;
}

/// One test, as the target saw it.
#[derive(Debug, Default)]
pub(crate) struct TestRun {
    pub outcome: Outcome,
    /// Why it did not pass.
    pub reason: String,
    /// `None` if it hung or faulted.
    pub exit_status: Option<u32>,
    pub log: String,
    /// How long it had the bench, by the target's clock.
    pub bench_time: Duration,
}

/// An emulated target's probe fails with this, where silicon would have gone on.
#[derive(Debug, thiserror::Error)]
#[error("the firmware uses {0}, which the emulator does not model; run it on boards")]
pub(crate) struct NotModelled(pub String);

impl ProbeError for NotModelled {}

pub(crate) struct Target<'a> {
    session: Session,
    clock: Arc<dyn Clock>,
    log: Log<'a>,
    bench_time: Option<u64>,
    second_core: Option<SecondCore>,
}

/// Connects to the rig file's microcontroller.
pub(crate) fn attach(mut probe: Probe, config: &RigConfig) -> Result<Session, RigFault> {
    let mut mcu = config.target.look_up().map_err(RigFault::new)?;
    if mcu.name == rp2040::NAME {
        mcu.debug_sequence = rp2040::Sequence::create();
    }
    let name = mcu.name.clone();
    tracing::debug!(probe = probe.get_name(), target = name, "attaching");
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
        RigFault::new(format!(
            "no {name} answers the probe: {}\n\
             check the target's power, SWCLK, SWDIO and ground, or lower `speed-khz`{settings}",
            causes(&cause)
        ))
    })
}

impl<'a> Target<'a> {
    /// Flashes the image, unless it is there already.
    pub fn flash(
        mut session: Session,
        image: &'a Image,
        clock: Arc<dyn Clock>,
    ) -> Result<Self, RigFault> {
        let mut loader = session.target().flash_loader();
        let format = image_format(fit::format(session.target()));
        let format =
            format.ok_or_else(|| RigFault::new("probe-rs lacks this chip's image format"))?;
        let loaded: Result<(), Box<dyn Error>> = match image.has_pieces() {
            // probe-rs's own reader of UF2 files panics on a bad one, and fills gaps with zeros.
            true => (image.segments().into_iter())
                .try_for_each(|(address, bytes)| loader.add_data(address.into(), bytes))
                .map_err(Into::into),
            false => (format.create_loader(None))
                .load(&mut loader, &mut session, &mut Cursor::new(&image.elf))
                .map_err(Into::into),
        };
        loaded.map_err(|cause| {
            let cause = causes(&*cause);
            RigFault::new(format!(
                "cannot fit {image:?} to the target: {cause}\ncheck that it is built for this chip"
            ))
        })?;

        let mut options = DownloadOptions::new();
        options.verify = true;
        // Comparing first spares the flash; the library ignores its own `preverify` option. The
        // comparison itself fails on a blank or half-flashed chip, whose flash is not yet mapped.
        let compared = loader.verify(&mut session, &mut FlashProgress::empty());
        tracing::debug!(?image, is_there = compared.is_ok(), "flashing");
        let flashed = compared.or_else(|_| loader.commit(&mut session, options));
        flashed.map_err(|cause| lost("while flashing", &cause))?;
        Ok(Self {
            session,
            clock,
            log: Log::new(image),
            bench_time: image.symbol(BENCH_TIME_SYMBOL),
            second_core: None,
        })
    }

    /// Resets the chip, and holds it before its first instruction. An RP2040's pads are reset too.
    pub fn reset(&mut self) -> Result<(), RigFault> {
        tracing::debug!("resetting the target");
        let reset = self.persist(|target| {
            let mut core = target.session.core(0)?;
            core.reset_and_halt(RESET_DEADLINE)?;
            if core.core_type().is_cortex_m() {
                core.enable_vector_catch(VectorCatchCondition::HardFault)?;
            }
            Ok(())
        });
        reset.map_err(|cause| lost("while resetting it", &cause))
    }

    /// Does work that a reset by the firmware may cut short. After an error, probe-rs may be wrong
    /// about which debug port is selected and how that is set up, so it connects anew. That resets nothing.
    fn persist<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T, probe_rs::Error>,
    ) -> Result<T, probe_rs::Error> {
        let give_up_at = self.clock.now() + RECONNECT_DEADLINE;
        let mut result = work(self);
        for tries in 0..RECONNECT_TRIES {
            let Err(cause) = &result else { break };
            let is_late = tries > 0 && self.clock.now() >= give_up_at;
            if is_late || refusal(cause).is_some() {
                break;
            }
            let Ok(interface) = self.session.get_arm_interface() else {
                break;
            };
            tracing::debug!(cause = causes(cause), "connecting again");
            if tries > 0 {
                self.clock.sleep_until(self.clock.now() + RECONNECT_PAUSE);
            }
            // This ends by selecting the last port again, which may be one that is now held in reset.
            // It then leaves none selected, and the work selects the one that it needs.
            if let Err(cause) = interface.reinitialize() {
                tracing::debug!(cause = causes(&cause), "the last port is silent");
            }
            result = work(self);
        }
        result
    }

    /// Runs a test after a [`reset`](Self::reset).
    pub fn run(
        &mut self,
        test: &Test,
        arguments: &str,
        attendant: &mut dyn Attendant,
    ) -> Result<TestRun, RigFault> {
        let command_line = format!("run_addr {} {arguments}", test.address);
        tracing::debug!(test = test.name, command_line, "running");
        let mut run = || -> Result<TestRun, Box<dyn Error>> {
            let (mut core, log) = (self.session.core(0)?, &mut self.log);
            log.start();
            let ended = watch(&mut core, &self.clock, log, test, &command_line, attendant)?;
            let micros = self
                .bench_time
                .map(|address| core.read_word_32(address))
                .transpose()?;
            Ok(TestRun {
                log: log.text(),
                bench_time: Duration::from_micros(micros.unwrap_or(0).into()),
                ..ended
            })
        };
        run().map_err(|cause| match cause.downcast() {
            Ok(fault) => *fault,
            Err(cause) => lost("during a test", &*cause),
        })
    }
}

/// Serves the target until its test ends. The error is probe-rs's, or a [`RigFault`].
fn watch(
    core: &mut Core,
    clock: &Arc<dyn Clock>,
    log: &mut Log,
    test: &Test,
    command_line: &str,
    attendant: &mut dyn Attendant,
) -> Result<TestRun, Box<dyn Error>> {
    // Only time spent running counts against the test.
    let (mut booted, mut left) = (false, BOOT_DEADLINE);
    let mut key_names = Vec::new();
    let is_free = is_read_while_running(core);
    loop {
        let mut deadline = Deadline::after(left, clock);
        core.run()?;
        let reason = loop {
            let late = deadline.has_passed()?;
            let status = match core.status() {
                Ok(status) => status,
                Err(cause) => {
                    let refusal = refusal(&cause).ok_or(cause)?;
                    let pc = log.image.locate(core.halt(RESET_DEADLINE)?.pc);
                    return failed(format!("at {pc}, {refusal}"));
                }
            };
            match status {
                // A test that prints without end is halted at every look.
                CoreStatus::Halted(reason) if !left.is_zero() => break reason,
                CoreStatus::LockedUp => return failed("the target locked up in a fault".into()),
                _ if late && !booted => return Err(no_start(core, log.image).into()),
                _ if late => {
                    let pc = log.image.locate(core.halt(RESET_DEADLINE)?.pc);
                    let limit = test.timeout();
                    log.read(core, is_free);
                    return failed(format!("the target hung at {pc}: no end in {limit:?}"));
                }
                _ => {}
            }
            if is_free {
                log.read(core, is_free);
            }
            deadline.excuse(|| attendant.meanwhile());
            deadline.pause();
        };
        // A call counts for at least a look, so that a test that prints without end runs out of time.
        left = left.saturating_sub(deadline.elapsed().max(LOOK));
        log.read(core, is_free);
        // A test that calls without pause is never seen running.
        attendant.meanwhile();

        let HaltReason::Breakpoint(BreakpointCause::Semihosting(command)) = reason else {
            return failed(describe_halt(core, reason, log.image)?);
        };
        match command {
            SemihostingCommand::GetCommandLine(request) => {
                request.write_command_line_to_target(core, command_line)?;
                if !std::mem::replace(&mut booted, true) {
                    log.listen();
                    log.read(core, is_free);
                    left = test.timeout();
                }
            }
            SemihostingCommand::ExitSuccess => return Ok(exited(0, test, log)),
            SemihostingCommand::ExitError(details) => {
                let status = details.exit_status.unwrap_or(PANICKED);
                return Ok(exited(status, test, log));
            }
            SemihostingCommand::Open(request) if request.path(core)? == semihosting::CONSOLE => {
                request.respond_with_handle(core, CONSOLE)?;
            }
            SemihostingCommand::Open(request) if request.path(core)? == KEYS_FILE.to_str()? => {
                key_names.clear();
                request.respond_with_handle(core, KEYS)?;
            }
            SemihostingCommand::Write(request) if request.file_handle() == KEYS.get() => {
                key_names.extend(request.read(core)?);
                request.write_status(core, 0)?;
            }
            SemihostingCommand::Close(request) if request.file_handle() == KEYS.get() => {
                if let Err((outcome, reason)) =
                    attendant.press(&String::from_utf8_lossy(&key_names))
                {
                    return Ok(TestRun {
                        outcome,
                        reason,
                        ..TestRun::default()
                    });
                }
                request.success(core)?;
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

/// probe-rs may halt other kinds of core to read their memory, which would stretch the bus.
fn is_read_while_running(core: &Core) -> bool {
    core.core_type().is_cortex_m()
}

impl debug::Core for Core<'_> {
    fn register(&mut self, number: u16) -> Option<u32> {
        self.read_core_reg(RegisterId(number)).ok()
    }

    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Option<()> {
        bytes
            .is_empty()
            .then_some(())
            .or_else(|| MemoryInterface::read(self, address.into(), bytes).ok())
    }

    fn set_word(&mut self, address: u32, value: u32) -> Option<()> {
        self.write_word_32(address.into(), value).ok()
    }
}

/// What the emulator does not model, if that is the cause of this error.
fn refusal(error: &(dyn Error + 'static)) -> Option<String> {
    let mut chain = std::iter::successors(Some(error), |&error| error.source());
    chain.find_map(|error| match error.downcast_ref()? {
        DebugProbeError::ProbeSpecific(cause) => cause.downcast_ref().map(NotModelled::to_string),
        _ => None,
    })
}

fn failed<E>(reason: String) -> Result<TestRun, E> {
    Ok(TestRun {
        outcome: Outcome::Failed,
        reason,
        ..TestRun::default()
    })
}

fn no_start(core: &mut Core, image: &Image) -> RigFault {
    let halted = core.halt(RESET_DEADLINE);
    let place = halted.map(|core| format!(", and is at {}", image.locate(core.pc)));
    let message = format!(
        "the target did not start within {BOOT_DEADLINE:?} of its reset{}\n\
         check that no code before `main` hangs, the target's supply, and that nothing holds BOOTSEL or RUN low",
        place.unwrap_or_default()
    );
    RigFault::of_kind(FaultKind::NoStart, message)
}

fn exited(status: u32, test: &Test, log: &Log) -> TestRun {
    let failed = |how: &str| (Outcome::Failed, format!("the target {how}"));
    let (outcome, reason) = match (status, test.should_panic) {
        (0, false) | (PANICKED, true) => (Outcome::Passed, String::new()),
        (SKIPPED, _) => (Outcome::Skipped, log.last_message()),
        (0, true) => failed("did not panic, as it should have"),
        (PANICKED, _) => failed(&format!("failed: {}", log.abort_message())),
        _ => failed(&format!("exited with status {status}")),
    };
    TestRun {
        outcome,
        reason,
        exit_status: Some(status),
        ..TestRun::default()
    }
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

fn lost(when: &str, cause: &dyn Error) -> RigFault {
    RigFault::new(format!(
        "the probe lost the target {when}: {}\ncheck the probe's USB cable, and the wires to the target",
        causes(cause)
    ))
}

/// An error and its sources on one line. probe-rs keeps the useful part deepest.
pub(crate) fn causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    let parts = chain.map(|error| error.to_string().trim_end_matches('.').replace('\n', " "));
    parts.collect::<Vec<_>>().join(": ")
}
