//! An AVR as gdb sees it.
//!
//! simavr has a server for gdb, but that listens on every interface, and would end with each reset.

use std::ops::Range;

use super::Engine;
use super::protocol::{Message, news, order};
use crate::bench::gdb::Debuggee;
use crate::debug::{Halted, Halts};

/// Where gdb has the data space, and where the engine has the registers, in gdb's order.
const DATA: Range<u32> = 0x80_0000..0x81_0000;
const REGISTERS: u32 = 0xFF_0000;
const REGISTER_BYTES: usize = 39;

const MOST_WATCHED_BYTES: usize = 256;

/// Why the engine has ended a run with this message, if it has halted.
pub(super) fn halt_of(done: &Message) -> Option<Halted> {
    match done.unit {
        1 => Some(Halted::AtBreakpoint(0)),
        2 => Some(Halted::AfterStep(0)),
        3 => Some(Halted::ByWatchpoint(0, done.value)),
        _ => None,
    }
}

impl Engine<'_> {
    /// Returns the payload of the answer. The question goes ahead of the stimuli that wait for the next run.
    fn ask(&mut self, question: Message) -> Option<Vec<u8>> {
        let (mut orders, mut answer) = (Vec::new(), Vec::new());
        question.write(&mut orders);
        self.send(&orders, 0, &mut answer);
        let mut messages = Message::all(&answer);
        let found = messages.find(|message| message.kind == news::ANSWER)?;
        Some(found.payload.into())
    }
}

impl Debuggee for Engine<'_> {
    fn registers(&mut self, core: usize) -> Option<Vec<u8>> {
        Some(self.read(core, REGISTERS, REGISTER_BYTES)).filter(|bytes| !bytes.is_empty())
    }

    fn set_registers(&mut self, core: usize, bytes: &[u8]) -> Option<()> {
        self.write(core, REGISTERS, bytes)
    }

    fn read(&mut self, _: usize, address: u32, count: usize) -> Vec<u8> {
        let question = Message::new(order::GET, 0, address).at(count as u64);
        self.ask(question).unwrap_or_default()
    }

    fn write(&mut self, _: usize, address: u32, bytes: &[u8]) -> Option<()> {
        self.ask(Message::new(order::EDIT, 0, address).with(bytes))
            .map(drop)
    }

    fn can_watch(&self, bytes: &Range<u32>) -> bool {
        let is_data = DATA.contains(&bytes.start) && bytes.end <= DATA.end;
        is_data && (1..=MOST_WATCHED_BYTES).contains(&bytes.len())
    }

    fn halt_at(&mut self, halts: &Halts) {
        let breakpoints = halts.breakpoints.iter().map(|&address| [address, 0]);
        let watchpoints = halts.watchpoints.iter();
        let watchpoints = watchpoints.map(|bytes| [bytes.start, bytes.len() as u32]);
        let words = breakpoints.chain(watchpoints).flatten();
        let points = Vec::from_iter(words.flat_map(u32::to_le_bytes));
        self.ask(Message::new(order::HALT, halts.step.is_some().into(), 0).with(&points));
    }

    fn take_halt(&mut self) -> Option<Halted> {
        self.halted.take()
    }
}
