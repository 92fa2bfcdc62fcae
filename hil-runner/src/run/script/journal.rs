//! What the firmware prints: its lines, and when those came that the steps are waiting for.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use memchr::memmem;

use super::never::Broken;
use super::traceback::Tracebacks;
use crate::assess::history::{Entry, History, HistoryWriter};
use crate::bench::Outlet;
use crate::bus::Time;
use crate::config::{Forbidden, Never};

/// A longer line is shown in parts, which keeps the memory flat.
const LONGEST_LINE: usize = 1024;

/// The lines that `--show-output` and JUnit show.
const SHOWN_LINES: usize = 100;

#[derive(Default)]
pub(super) struct Journal {
    /// The latest lines that have ended. A line has its port until another has sent the same.
    lines: VecDeque<(Option<Outlet>, Vec<u8>)>,
    forgotten: usize,
    pub history: HistoryWriter,
    /// At most one for each outlet.
    open: Vec<OpenLine>,
    /// The texts that the next `log` steps wait for, in their order.
    awaited: VecDeque<String>,
    /// For each of those that has come, the times between which it was printed.
    found: VecDeque<(Time, Time)>,
    /// When the log was last read. All that is heard next was printed after that.
    pub read_at: Time,
    pub tracebacks: Tracebacks,
    /// The texts that must never come, and the first that has.
    never: Vec<(String, Arc<Never>)>,
    pub forbidden: Option<Broken>,
}

struct OpenLine {
    outlet: Outlet,
    bytes: Vec<u8>,
    /// When the last of them came.
    at: Time,
    /// So many of them came before the latest stimulus.
    old: usize,
    is_taken: bool,
}

fn is_line_end(byte: &u8) -> bool {
    b"\r\n".contains(byte)
}

impl Journal {
    pub fn new(never: &[Arc<Never>]) -> Self {
        let texts = never.iter().filter_map(|never| match &never.forbidden {
            Forbidden::Line(text) => Some((text.clone(), never.clone())),
            Forbidden::Condition(..) => None,
        });
        Self {
            never: texts.collect(),
            ..Self::default()
        }
    }

    /// From now on, lines count for these texts, and nothing that is already printed does.
    pub fn await_texts(&mut self, texts: impl Iterator<Item = String>) {
        self.awaited = texts.collect();
        self.found.clear();
        for line in &mut self.open {
            (line.old, line.is_taken) = (line.bytes.len(), false);
        }
    }

    /// The times between which the next awaited text was printed, once it has been.
    pub fn take_found(&mut self) -> Option<(Time, Time)> {
        self.found.pop_front()
    }

    pub fn hear(&mut self, at: Time, outlet: Outlet, text: &[u8]) {
        for piece in text.split_inclusive(is_line_end) {
            let place = self.open.iter().position(|line| line.outlet == outlet);
            let mut line = place
                .map(|place| self.open.remove(place))
                .unwrap_or(OpenLine {
                    outlet,
                    bytes: Vec::new(),
                    at,
                    old: 0,
                    is_taken: false,
                });
            line.bytes
                .extend(piece.iter().filter(|byte| !is_line_end(byte)));
            line.at = at;
            let has_ended = piece.last().is_some_and(is_line_end);
            if line.bytes.is_empty() {
                continue;
            }
            if self.is_a_copy(&line, has_ended) {
                self.open.extend((!has_ended).then_some(line));
                continue;
            }
            self.search(&mut line, at);
            if has_ended {
                let text = String::from_utf8_lossy(&line.bytes);
                self.tracebacks.read(at, &text, line.is_taken);
                self.keep(at, Some(outlet), line.bytes);
                continue;
            }
            // A text may lie across the cut, so enough stays to hold one.
            let texts = self
                .awaited
                .iter()
                .chain(self.never.iter().map(|(text, _)| text));
            let longest = texts.map(String::len).max().unwrap_or(0);
            while line.bytes.len() > LONGEST_LINE + longest {
                self.keep(at, None, line.bytes.drain(..LONGEST_LINE).collect());
                line.old = line.old.saturating_sub(LONGEST_LINE);
            }
            self.open.push(line);
        }
    }

    /// The pico-sdk can print each line on a UART and on USB. The later one must not count again.
    fn is_a_copy(&mut self, line: &OpenLine, has_ended: bool) -> bool {
        let is_twin = |other: Outlet| matches!((other, line.outlet), (Outlet::Serial(a), Outlet::Serial(b)) if a != b);
        let mut ended = self.lines.iter_mut();
        let original = ended.find(|(outlet, bytes)| {
            outlet.is_some_and(is_twin)
                && bytes.starts_with(&line.bytes)
                && (!has_ended || bytes.len() == line.bytes.len())
        });
        match original {
            Some((outlet, _)) if has_ended => outlet.take().is_some(),
            Some(_) => true,
            None => {
                let mut open = self.open.iter().filter(|_| !has_ended);
                open.any(|other| is_twin(other.outlet) && other.bytes.starts_with(&line.bytes))
            }
        }
    }

    /// A line counts even before its end has come.
    fn search(&mut self, line: &mut OpenLine, at: Time) {
        let mut never = self.never.iter();
        if let Some((_, never)) =
            never.find(|(text, _)| memmem::find(&line.bytes, text.as_bytes()).is_some())
        {
            let never = never.clone();
            self.forbidden.get_or_insert(Broken {
                never,
                since: at,
                at,
            });
        }
        let is_in_line = |text: &mut String| {
            !line.is_taken && memmem::find(&line.bytes[line.old..], text.as_bytes()).is_some()
        };
        if self.awaited.pop_front_if(is_in_line).is_some() {
            line.is_taken = true;
            self.found.push_back((self.read_at, at));
        }
    }

    fn keep(&mut self, at: Time, outlet: Option<Outlet>, bytes: Vec<u8>) {
        self.history
            .push(at, Entry::Line(&String::from_utf8_lossy(&bytes)));
        self.lines.push_back((outlet, bytes));
        if self.lines.len() > SHOWN_LINES {
            self.lines.pop_front();
            self.forgotten += 1;
        }
    }

    /// With the lines that never ended.
    pub fn into_history(mut self) -> io::Result<History> {
        for line in &self.open {
            let text = String::from_utf8_lossy(&line.bytes);
            self.history.push(line.at, Entry::Line(&text));
        }
        self.history.finish()
    }

    pub fn has_printed(&self, text: &str) -> bool {
        self.text().contains(text)
    }

    pub fn text(&self) -> String {
        let mut text = match self.forgotten {
            0 => String::new(),
            count => format!("({count} earlier lines are left out)\n"),
        };
        let open = self.open.iter().map(|line| &line.bytes);
        for bytes in self.lines.iter().map(|(_, bytes)| bytes).chain(open) {
            text += &String::from_utf8_lossy(bytes);
            text.push('\n');
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const UART: Outlet = Outlet::Serial(0);
    const USB: Outlet = Outlet::Serial(2);

    fn awaiting(texts: &[&str]) -> Journal {
        let mut journal = Journal::default();
        journal.await_texts(texts.iter().map(|&text| text.into()));
        journal
    }

    #[rstest]
    #[case::in_order(&[(UART, "a1\nb2\n")], 2)]
    #[case::out_of_order(&[(UART, "b2\na1\n")], 1)]
    #[case::carriage_returns(&[(UART, "a1\rb2\r")], 2)]
    #[case::across_a_carriage_return(&[(UART, "a\r1\r")], 0)]
    #[case::on_one_line(&[(UART, "a1 b2\n")], 1)]
    #[case::split(&[(UART, "a"), (Outlet::Rtt, "x\n"), (UART, "1\r\nb"), (UART, "2")], 2)]
    #[case::a_late_copy(&[(USB, "b2\na1\n"), (UART, "b"), (UART, "2"), (UART, "\na1\n")], 1)]
    #[case::on_two_ports(&[(USB, "a1\n"), (UART, "b2\n")], 2)]
    fn lines_count_once_and_in_order(#[case] heard: &[(Outlet, &str)], #[case] found: usize) {
        let mut journal = awaiting(&["a1", "b2"]);
        for (outlet, text) in heard {
            journal.hear(Time::ZERO, *outlet, text.as_bytes());
        }
        assert_eq!(journal.found.len(), found);
    }

    #[test]
    fn what_came_before_a_stimulus_does_not_count_even_on_a_line_that_goes_on() {
        let mut journal = Journal::default();
        journal.hear(Time::ZERO, UART, b"saved\nsaved");
        journal.await_texts(["saved".into()].into_iter());
        journal.hear(Time::ZERO, UART, b"...");
        assert_eq!(journal.take_found(), None);
        journal.hear(Time::from_us(1), UART, b"saved");
        assert_eq!(journal.take_found(), Some((Time::ZERO, Time::from_us(1))));
    }

    #[rstest]
    fn a_text_is_found_anywhere_in_an_endless_log(#[values(1020, 1030, 5000)] column: usize) {
        let mut journal = awaiting(&["overheat"]);
        for byte in ".".repeat(column).bytes().chain(*b"overheat") {
            journal.hear(Time::ZERO, UART, &[byte]);
        }
        journal.hear(Time::ZERO, UART, &b"\ntick".repeat(20_000));
        assert!(journal.take_found().is_some());
        assert_eq!(journal.lines.len(), SHOWN_LINES);
        assert!(journal.text().starts_with("(199"));
    }
}
