//! The emulated sniffer's serial port: a pseudo-terminal on Linux, and a pipe in memory elsewhere.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use super::bench::Remote;
use crate::rig::hardware::READ_TIMEOUT;
use crate::rig::{Fault, Port};

pub(super) fn open(bench: Remote) -> Result<Box<dyn Port>, Fault> {
    // It is opened by its path, through the code that opens a real port.
    #[cfg(target_os = "linux")]
    if let Some((path, _keep_open)) = pseudo_terminal(bench.clone()) {
        return crate::rig::hardware::open_port(&path, firmware_under_test::protocol::BAUD);
    }
    Ok(Box::new(InMemory::new(bench)))
}

/// A terminal's path, and a handle that keeps it alive. `None` if the system has none.
#[cfg(target_os = "linux")]
pub(super) fn pseudo_terminal(bench: Remote) -> Option<(String, serialport::TTYPort)> {
    use serialport::{SerialPort, TTYPort};

    let (mut near, far) = TTYPort::pair().ok()?;
    near.set_timeout(READ_TIMEOUT).ok()?;
    std::thread::spawn(move || relay(near, &bench));
    Some((far.name()?, far))
}

/// Ends when either side goes, and closing the terminal then looks like a pulled cable.
#[cfg(target_os = "linux")]
fn relay(mut terminal: serialport::TTYPort, bench: &Remote) -> Option<()> {
    let (mut buffer, mut unsent) = ([0; 256], VecDeque::new());
    let idle = |cause: io::Error| {
        matches!(
            cause.kind(),
            io::ErrorKind::TimedOut | io::ErrorKind::Interrupted
        )
        .then_some(0)
    };
    loop {
        let count = terminal.read(&mut buffer).map_or_else(idle, Some)?;
        unsent.extend(bench.call(move |bench| bench.exchange(&buffer[..count]))??);
        while !unsent.is_empty() {
            // A larger write could block on a terminal that nobody reads.
            let some = unsent.make_contiguous().chunks(256).next()?;
            match terminal.write(some).map_or_else(idle, Some)? {
                0 => break,
                written => drop(unsent.drain(..written)),
            }
        }
    }
}

pub(super) struct InMemory {
    bench: Remote,
    unread: VecDeque<u8>,
}

impl InMemory {
    pub fn new(bench: Remote) -> Self {
        Self {
            bench,
            unread: VecDeque::new(),
        }
    }
}

impl Write for InMemory {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let sent = bytes.to_vec();
        let reply = self.bench.call(move |bench| bench.exchange(&sent));
        self.unread
            .extend(reply.flatten().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for InMemory {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() {
            std::thread::sleep(READ_TIMEOUT);
            _ = self.write(&[])?;
        }
        if self.unread.is_empty() {
            return Err(io::ErrorKind::TimedOut.into());
        }
        self.unread.read(buffer)
    }
}
