//! `hil` on a pseudo-terminal of its own, and the screen that a person would see.

use std::fs::File;
use std::io::{Read, Write};
use std::num::NonZero;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};

use crate::Desk;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Terminal {
    /// `None` once the window is closed.
    near: Option<TTYPort>,
    far: TTYPort,
    parser: vt100::Parser,
    first_modes: String,
    hil: Child,
}

impl Terminal {
    pub fn run(desk: &Desk, arguments: &str) -> Self {
        let (mut near, far) = super::pseudo_terminal();
        near.set_timeout(Duration::from_millis(20)).unwrap();
        stty(&far, "sane rows 24 cols 80");
        let file = || {
            let mut both_ways = File::options();
            both_ways
                .read(true)
                .write(true)
                .open(far.name().unwrap())
                .unwrap()
        };
        // Otherwise hil would take the size of the terminal that runs the tests.
        let mut command = Command::new("setsid");
        command.args(["--ctty", env!("CARGO_BIN_EXE_hil")]);
        command
            .args(arguments.split_whitespace())
            .current_dir(desk.path(""));
        command.stdin(file()).stdout(file()).stderr(file());
        Self {
            first_modes: stty(&far, "--save"),
            hil: command.env("NO_COLOR", "1").spawn().unwrap(),
            parser: vt100::Parser::new(cells(24), cells(80), 0),
            near: Some(near),
            far,
        }
    }

    pub fn type_in(&mut self, text: &str) {
        let near = self.near.as_mut().unwrap();
        near.write_all(text.as_bytes()).unwrap();
    }

    pub fn resize(&mut self, rows: u16, columns: u16) {
        stty(&self.far, &format!("rows {rows} cols {columns}"));
        self.parser
            .screen_mut()
            .set_size(cells(rows), cells(columns));
    }

    pub fn signal(&self, name: &str) {
        super::signal(&self.hil, name);
    }

    pub fn close_window(&mut self) {
        self.near = None;
    }

    /// Waits until the screen has all of `present` and none of `absent`.
    #[track_caller]
    pub fn shows(&mut self, present: &[&str], absent: &[&str]) {
        let start = Instant::now();
        loop {
            self.read();
            let screen = self.parser.screen().contents();
            let has = |text: &&str| screen.contains(text);
            if present.iter().all(has) && !absent.iter().any(has) {
                return;
            }
            let wanted = format!("wanted {present:?} and not {absent:?}");
            assert!(start.elapsed() < PATIENCE, "{wanted} in:\n{screen}");
        }
    }

    /// Waits until the clock on the first line has gone on by so many milliseconds.
    pub fn lets_pass(&mut self, ms: u32) {
        let mut clock = || {
            self.read();
            let screen = self.parser.screen().contents();
            let (before, _) = screen.split_once(" frames")?.0.rsplit_once(", ")?;
            before
                .rsplit_once(':')?
                .1
                .replace('.', "")
                .parse::<u32>()
                .ok()
        };
        let (start, mut first) = (Instant::now(), None);
        while clock().is_none_or(|now| now.abs_diff(*first.get_or_insert(now)) < ms) {
            assert!(start.elapsed() < PATIENCE, "the clock stands still");
        }
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        let start = Instant::now();
        loop {
            let status = self.hil.try_wait().unwrap();
            if let (false, Some(status)) = (self.read(), status) {
                return status;
            }
            assert!(start.elapsed() < PATIENCE, "hil goes on");
        }
    }

    /// Waits for the end, and checks that the terminal is as it was.
    #[track_caller]
    pub fn ends_restored(&mut self) -> ExitStatus {
        let (status, screen) = (self.wait(), self.parser.screen());
        assert!(!screen.alternate_screen() && !screen.hide_cursor());
        assert_eq!(stty(&self.far, "--save"), self.first_modes);
        status
    }

    /// Whether anything came.
    fn read(&mut self) -> bool {
        let mut bytes = [0; 1 << 14];
        let read = self.near.as_mut().map(|near| near.read(&mut bytes));
        let count = read.and_then(Result::ok).unwrap_or(0);
        self.parser.process(&bytes[..count]);
        count > 0
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.hil.kill().and_then(|()| self.hil.wait());
    }
}

fn cells(count: u16) -> NonZero<u16> {
    NonZero::new(count).unwrap()
}

fn stty(port: &TTYPort, settings: &str) -> String {
    let mut command = Command::new("stty");
    command.args(["-F", &port.name().unwrap()]);
    let output = command.args(settings.split(' ')).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}
