//! The target's defmt log, read over RTT and kept for one test.

use defmt_decoder::{DecodeError, Table};
use probe_rs::Core;
use probe_rs::rtt::{self, ChannelMode, Rtt};

use crate::firmware::Image;
use crate::rig::Fault;

/// A test that logs without end keeps only its latest bytes, where a panic message would be.
const MOST_BYTES: usize = 1 << 16;

pub(super) struct Log {
    table: Table,
    control_block: u64,
    rtt: Option<Rtt>,
    bytes: Vec<u8>,
}

impl Log {
    pub fn new(image: &Image) -> Result<Self, Fault> {
        let unreadable =
            |cause: String| Fault::new(format!("cannot read the log of {image:?}: {cause}"));
        let table = Table::parse(&image.elf).map_err(|cause| unreadable(cause.to_string()))?;
        let found = table.zip(image.symbol("_SEGGER_RTT"));
        let (table, control_block) =
            found.ok_or_else(|| unreadable("it lacks defmt-rtt".into()))?;
        Ok(Self {
            table,
            control_block,
            rtt: None,
            bytes: Vec::new(),
        })
    }

    /// Forgets the last test. Until the target has booted, its RAM holds that test's buffer.
    pub fn start(&mut self) {
        (self.rtt, self.bytes) = (None, Vec::new());
    }

    /// Makes the target wait for room, so that no message is dropped.
    pub fn attach(&mut self, core: &mut Core) -> Result<(), rtt::Error> {
        let rtt = self.rtt.insert(Rtt::attach_at(core, self.control_block)?);
        let mut channels = rtt.up_channels().iter();
        channels.try_for_each(|channel| channel.set_mode(core, ChannelMode::BlockIfFull))
    }

    pub fn read(&mut self, core: &mut Core) -> Result<(), rtt::Error> {
        if let Some(channel) = self.rtt.as_mut().and_then(|rtt| rtt.up_channel(0)) {
            let mut buffer = [0; 1024];
            let count = channel.read(core, &mut buffer)?;
            self.bytes.extend(&buffer[..count]);
            self.bytes
                .drain(..self.bytes.len().saturating_sub(MOST_BYTES));
        }
        Ok(())
    }

    /// One line for each message, with its level.
    pub fn text(&self) -> String {
        let lines = self.messages().into_iter();
        lines
            .map(|(level, text)| format!("{:5} {text}\n", level.to_uppercase()))
            .collect()
    }

    pub fn last_message(&self) -> String {
        self.messages().pop().unwrap_or_default().1
    }

    /// `defmt::panic!` logs its message, and then panics with a stock one. So the first error is
    /// the telling one, apart from the banner that embedded-test's panic handler starts with.
    pub fn panic_message(&self) -> String {
        let messages = self.messages();
        let errors = messages
            .iter()
            .rev()
            .take_while(|(level, _)| *level == "error");
        let first = errors.filter(|(_, text)| !text.starts_with("=====")).last();
        first.map_or("no message".into(), |(_, text)| text.replace('\n', " "))
    }

    fn messages(&self) -> Vec<(&'static str, String)> {
        let mut decoder = self.table.new_stream_decoder();
        decoder.received(&self.bytes);
        let mut messages = Vec::new();
        loop {
            match decoder.decode() {
                Ok(frame) => {
                    let level = frame.level().map_or("", |level| level.as_str());
                    messages.push((level, frame.display_message().to_string()));
                }
                Err(DecodeError::Malformed) if self.table.encoding().can_recover() => {}
                Err(_) => return messages,
            }
        }
    }
}
