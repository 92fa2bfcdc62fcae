//! An engine's process, and the exchanges with it.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::net::Shutdown;
#[cfg(not(unix))]
use std::net::TcpStream as Socket;
#[cfg(unix)]
use std::os::unix::net::UnixStream as Socket;
use std::process::{self, Command};
use std::time::Duration;

use wait_timeout::ChildExt;

use super::protocol::{Message, VERSION, news};
use crate::firmware::Launch;
use crate::system::interrupt;
use crate::system::text::printable;

/// Silence is counted in looks, so that a computer which has slept blames no engine.
const LOOK: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(20);

/// It gets this long to end by itself, and to take its own children with it.
const LAST_WORDS: Duration = Duration::from_secs(2);

/// No UART sends as much in a second of the bench's time.
const MOST_TEXT: usize = 1 << 20;
const SECOND_NS: u64 = 1_000_000_000;

/// What it may send while the bench's time stands still.
const MOST_AT_ONCE: usize = 16 << 20;

pub(super) struct Child {
    process: process::Child,
    socket: Socket,
    /// Its standard error.
    complaints: File,
    name: String,
    has_greeted: bool,
    /// How far it has come, and how many bytes it has sent since it got there.
    pub reached: u64,
    stalled: usize,
    /// A second of the bench's time, and the bytes of text in it.
    text: (u64, usize),
}

#[cfg(unix)]
fn connect(command: &mut Command) -> io::Result<Socket> {
    use std::os::{fd::OwnedFd, unix::process::CommandExt};
    let (ours, theirs) = Socket::pair()?;
    command.stdin(OwnedFd::from(theirs.try_clone()?));
    command.stdout(OwnedFd::from(theirs));
    // Ctrl-C must reach only `hil`, and must not look like a crash.
    command.process_group(0);
    Ok(ours)
}

#[cfg(not(unix))]
fn connect(_: &mut Command) -> io::Result<Socket> {
    Err(io::Error::other(
        "engines need Unix; on Windows, run `hil` in WSL",
    ))
}

impl Child {
    pub fn start(launch: &Launch) -> io::Result<Self> {
        let mut command = Command::new(&launch.program);
        command.envs(launch.variables.iter().cloned());
        let socket = connect(&mut command)?;
        socket.set_read_timeout(Some(LOOK))?;
        socket.set_write_timeout(Some(PATIENCE))?;
        let complaints = tempfile::tempfile()?;
        let process = command
            .args(&launch.arguments)
            .stderr(complaints.try_clone()?)
            .spawn()?;
        Ok(Self {
            process,
            socket,
            complaints,
            name: format!("the engine {}", launch.program.display()),
            has_greeted: false,
            reached: 0,
            stalled: 0,
            text: (0, 0),
        })
    }

    /// Sends orders that end with one which has an answer, and appends that. Its times are in order,
    /// and none is after `limit`. After an error, `answer` has the messages before it.
    pub fn exchange(
        &mut self,
        orders: &[u8],
        limit: u64,
        answer: &mut Vec<u8>,
    ) -> Result<(), String> {
        let mut checked = answer.len();
        // What an engine that has ended had to say tells more than the failed write does.
        _ = self.socket.write_all(orders);
        let result = loop {
            let Some(message) = Message::read(&answer[checked..]) else {
                match self.receive(answer) {
                    Ok(()) => continue,
                    failed => break failed,
                }
            };
            if let Err(cause) = self.check(&message, limit) {
                break Err(cause);
            }
            checked += message.size();
            if message.kind == news::DONE {
                break Ok(());
            }
        };
        answer.truncate(checked);
        result
    }

    fn receive(&mut self, bytes: &mut Vec<u8>) -> Result<(), String> {
        let mut buffer = [0; 1 << 15];
        for _ in 0..PATIENCE.as_millis() / LOOK.as_millis() {
            match self.socket.read(&mut buffer).map_err(|cause| cause.kind()) {
                Ok(count @ 1..) => {
                    bytes.extend(&buffer[..count]);
                    return Ok(());
                }
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) if interrupt::requested() => {
                    return Err("the run was interrupted".into());
                }
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted) => {}
                _ => return Err(self.obituary()),
            }
        }
        Err(format!("{} has not answered for {PATIENCE:?}", self.name))
    }

    fn check(&mut self, message: &Message, limit: u64) -> Result<(), String> {
        let name = &self.name;
        if !std::mem::replace(&mut self.has_greeted, true)
            && (message.kind, message.value) != (news::HELLO, VERSION)
        {
            return Err(format!(
                "{name} does not speak version {VERSION} of the protocol"
            ));
        } else if !(self.reached..=limit).contains(&message.time) {
            return Err(format!(
                "{name} has sent an event out of order; its memory may be corrupt"
            ));
        }
        if message.time > self.reached {
            self.reached = message.time;
            self.stalled = 0;
        }
        if message.kind != news::ANSWER {
            self.stalled += message.size();
        }
        if message.kind == news::TEXT {
            let second = message.time / SECOND_NS;
            let before = if self.text.0 == second {
                self.text.1
            } else {
                0
            };
            self.text = (second, before + message.payload.len());
        }
        if self.text.1 > MOST_TEXT {
            Err("the firmware flooded the log, with over 1 MiB in a second".into())
        } else if self.stalled > MOST_AT_ONCE {
            Err("the firmware flooded the bench with events, and let no time pass".into())
        } else {
            Ok(())
        }
    }

    fn obituary(&mut self) -> String {
        let status = self.process.wait_timeout(LAST_WORDS).ok().flatten();
        let status = status.map_or(String::new(), |status| format!(" ({status})"));
        let mut said = Vec::new();
        _ = self.complaints.rewind();
        _ = (&self.complaints).take(400).read_to_end(&mut said);
        let said = printable(String::from_utf8_lossy(&said).trim());
        let colon = if said.is_empty() { "" } else { ": " };
        format!("{} has ended{status}{colon}{said}", self.name)
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        _ = self.socket.shutdown(Shutdown::Both);
        if !matches!(self.process.wait_timeout(LAST_WORDS), Ok(Some(_))) {
            _ = self.process.kill().and_then(|()| self.process.wait());
        }
    }
}
