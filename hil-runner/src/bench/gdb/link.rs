//! The connection to gdb. Every wait here ends at Ctrl-C.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use gdbstub::conn::Connection;

use crate::system::interrupt;

const LOOK: Duration = Duration::from_millis(50);

/// A gdb that takes nothing for this long has gone.
const PATIENCE: Duration = Duration::from_secs(20);

/// The bytes of text in one packet.
const LONGEST_TEXT: usize = 256;

pub(super) struct Link {
    stream: BufReader<TcpStream>,
    unsent: Vec<u8>,
}

impl Link {
    pub fn accept(listener: &TcpListener) -> Option<Self> {
        listener.set_nonblocking(true).ok()?;
        while !interrupt::requested() {
            match listener.accept().and_then(|(stream, _)| Self::new(stream)) {
                Ok(link) => return Some(link),
                Err(_) => thread::sleep(LOOK),
            }
        }
        None
    }

    fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(LOOK))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        Ok(Self {
            stream: BufReader::new(stream),
            unsent: Vec::new(),
        })
    }

    fn read(&mut self) -> io::Result<Option<u8>> {
        let mut byte = [0];
        match self.stream.read_exact(&mut byte) {
            Err(cause) if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                Ok(None)
            }
            read => read.map(|()| Some(byte[0])),
        }
    }

    /// `None` if none will come.
    pub fn await_byte(&mut self) -> Option<u8> {
        self.flush().ok()?;
        while !interrupt::requested() {
            if let Some(byte) = self.read().ok()? {
                return Some(byte);
            }
        }
        None
    }

    pub fn byte_if_any(&mut self) -> io::Result<Option<u8>> {
        self.flush()?;
        self.stream.get_ref().set_nonblocking(true)?;
        let byte = self.read();
        self.stream.get_ref().set_nonblocking(false).and(byte)
    }

    /// Shows text in a gdb that is waiting for a halt. gdbstub can do so only for a `monitor` command.
    pub fn print(&mut self, text: &str) {
        for part in text.as_bytes().chunks(LONGEST_TEXT) {
            let hex = String::from_iter(part.iter().map(|byte| format!("{byte:02x}")));
            self.send(&format!("O{hex}"));
        }
    }

    /// If this fails, so does the next read.
    pub fn send(&mut self, packet: &str) {
        let checksum = packet.bytes().fold(0, u8::wrapping_add);
        self.unsent
            .extend(format!("${packet}#{checksum:02x}").bytes());
        _ = self.flush();
    }
}

impl Connection for Link {
    type Error = io::Error;

    fn write(&mut self, byte: u8) -> io::Result<()> {
        self.unsent.push(byte);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        let unsent = std::mem::take(&mut self.unsent);
        Write::write_all(self.stream.get_mut(), &unsent)
    }
}
