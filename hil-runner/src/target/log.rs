//! The target's defmt log, read over RTT and kept for one test.

use std::cell::OnceCell;

use defmt_decoder::{DecodeError, Locations, Table};
use probe_rs::Core;
use probe_rs::rtt::{self, ChannelMode, Rtt};

use crate::firmware::{self, Image};
use crate::rig::Fault;

/// A test that logs without end keeps only its latest bytes, where a panic message would be.
const MOST_BYTES: usize = 1 << 16;

pub(super) struct Log {
    pub image: Image,
    table: Table,
    locations: OnceCell<Locations>,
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
            image: image.clone(),
            table,
            locations: OnceCell::new(),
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

    /// `defmt::panic!` logs its message, and then panics with a stock one. So of the errors that
    /// end the log, the first is the telling one.
    pub fn panic_message(&self) -> String {
        let messages = self.messages();
        let first = messages
            .iter()
            .rev()
            .take_while(|(level, _)| *level == "error")
            .last();
        first.map_or("no message".into(), |(_, text)| text.replace('\n', " "))
    }

    /// Leaves out what embedded-test itself says of a pass, and the banner of its panic handler.
    fn messages(&self) -> Vec<(&'static str, String)> {
        let mut decoder = self.table.new_stream_decoder();
        decoder.received(&self.bytes);
        let mut messages = Vec::new();
        loop {
            let frame = match decoder.decode() {
                Ok(frame) => frame,
                Err(DecodeError::Malformed) if self.table.encoding().can_recover() => continue,
                Err(_) => return messages,
            };
            let level = frame.level().map_or("", |level| level.as_str());
            let text = frame.display_message().to_string();
            if !text.starts_with("=====") && !text.starts_with("Test exited with ()") {
                let place = (level == "error")
                    .then(|| self.place(frame.index()))
                    .flatten();
                messages.push((level, text + &place.unwrap_or_default()));
            }
        }
    }

    /// Where in the workspace a message is logged. Reading that takes a moment, so it is put off.
    fn place(&self, index: u64) -> Option<String> {
        let all = self.locations.get_or_init(|| {
            self.table
                .get_locations(&self.image.elf)
                .unwrap_or_default()
        });
        let location = all.get(&index)?;
        let file = location.file.strip_prefix(firmware::workspace()).ok()?;
        Some(format!(" ({}:{})", file.display(), location.line))
    }
}
