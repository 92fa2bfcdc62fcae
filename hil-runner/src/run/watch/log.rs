//! Makes lines of what the firmware prints.

use std::collections::VecDeque;

use crate::bench::Outlet;
use crate::debug::Crash;
use crate::run::script::fatal_exception;

/// A longer line is shown in parts, which keeps the memory flat.
const LONGEST_LINE: usize = 1024;

const KEPT_LINES: usize = 100;

#[derive(Default)]
pub(crate) struct Log {
    /// A line has its port until another has sent the same.
    latest: VecDeque<(Option<Outlet>, String)>,
    open: Vec<(Outlet, Vec<u8>)>,
}

impl Log {
    /// Returns the lines that this text ends.
    pub fn hear(&mut self, outlet: Outlet, text: &[u8]) -> Vec<String> {
        let open = self.open.extract_if(.., |(other, _)| *other == outlet);
        let mut line = Vec::from_iter(open.flat_map(|(_, bytes)| bytes));
        let mut ended = Vec::new();
        for &byte in text {
            let is_an_end = b"\r\n".contains(&byte);
            let starts_a_character = byte & 0xC0 != 0x80;
            if is_an_end || line.len() >= LONGEST_LINE + 4 * usize::from(!starts_a_character) {
                ended.extend(self.keep(outlet, &std::mem::take(&mut line)));
            }
            line.extend((!is_an_end).then_some(byte));
        }
        self.open
            .extend((!line.is_empty()).then_some((outlet, line)));
        ended
    }

    /// Returns the lines that had not ended.
    pub fn finish(&mut self) -> Vec<String> {
        let open = std::mem::take(&mut self.open).into_iter();
        open.filter_map(|(outlet, line)| self.keep(outlet, &line))
            .collect()
    }

    /// The last few lines, with those that have not ended.
    pub fn tail(&self, count: usize) -> Vec<String> {
        let open = self.open.iter();
        let open = open.map(|(_, bytes)| String::from_utf8_lossy(bytes).into_owned());
        let ended = self.latest.iter().rev().map(|(_, line)| line.clone());
        let mut lines = Vec::from_iter(open.chain(ended).take(count));
        lines.reverse();
        lines
    }

    pub fn fatal_exception(&self) -> Option<Crash> {
        fatal_exception(self.latest.iter().map(|(_, line)| line))
    }

    /// The pico-sdk can print each line on a UART and on USB. The later one does not count.
    fn keep(&mut self, outlet: Outlet, bytes: &[u8]) -> Option<String> {
        let line = Some(String::from_utf8_lossy(bytes).into_owned()).filter(|it| !it.is_empty())?;
        let is_serial = |outlet| matches!(outlet, Outlet::Serial(_));
        let is_twin = |other| other != outlet && is_serial(other) && is_serial(outlet);
        let mut latest = self.latest.iter_mut();
        if let Some((port, _)) = latest.find(|(port, it)| port.is_some_and(is_twin) && *it == line)
        {
            *port = None;
            return None;
        }
        if self.latest.len() == KEPT_LINES {
            self.latest.pop_front();
        }
        self.latest.push_back((Some(outlet), line.clone()));
        Some(line)
    }
}
