//! What a script's firmware printed and when it restarted or crashed, kept on disk once that is much.

use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::bus::Time;

/// No text has a line feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Entry<'a> {
    /// A line of the log, at the time when it was whole.
    Line(&'a str),
    /// With its cause.
    Restart(&'a str),
    Crash(&'a str),
}

#[derive(Debug, Default)]
pub(crate) struct History(Option<Mutex<SpooledTempFile>>);

pub(crate) struct HistoryWriter {
    /// Each outlet tells of its own text in order, so entries wait here to be sorted.
    unsorted: Vec<(Time, u8, String)>,
    latest: Time,
    /// A failure is kept for the end.
    file: io::Result<BufWriter<SpooledTempFile>>,
}

impl Default for HistoryWriter {
    fn default() -> Self {
        Self {
            unsorted: Vec::new(),
            latest: Time::ZERO,
            file: Ok(BufWriter::new(tempfile::spooled_tempfile(1 << 20))),
        }
    }
}

impl HistoryWriter {
    pub fn push(&mut self, at: Time, entry: Entry) {
        let (kind, text) = match entry {
            Entry::Line(text) => (b'L', text),
            Entry::Restart(text) => (b'R', text),
            Entry::Crash(text) => (b'C', text),
        };
        self.unsorted.push((at, kind, text.replace('\n', " ")));
    }

    /// Whatever is pushed next counts as later than all before.
    pub fn settle(&mut self) {
        self.unsorted.sort_by_key(|&(at, ..)| at);
        for (at, kind, text) in self.unsorted.drain(..) {
            self.latest = self.latest.max(at);
            let time = self.latest.as_ps().to_le_bytes();
            let record = [&time[..], &[kind], text.as_bytes(), b"\n"].concat();
            if let Ok(file) = &mut self.file
                && let Err(cause) = file.write_all(&record)
            {
                self.file = Err(cause);
            }
        }
    }

    pub fn finish(mut self) -> io::Result<History> {
        self.settle();
        Ok(History(Some(Mutex::new(self.file?.into_inner()?))))
    }
}

impl History {
    /// Gives each entry to `visit`, in order of time.
    pub fn play(&self, mut visit: impl FnMut(Time, Entry) -> io::Result<()>) -> io::Result<()> {
        let Some(file) = &self.0 else {
            return Ok(());
        };
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        file.rewind()?;
        let mut file = BufReader::new(&mut *file);
        let mut line = String::new();
        while !file.fill_buf()?.is_empty() {
            let mut head = [0; 9];
            file.read_exact(&mut head)?;
            line.clear();
            file.read_line(&mut line)?;
            let [time @ .., kind] = head;
            let text = line.trim_end_matches('\n');
            let entry = match kind {
                b'L' => Entry::Line(text),
                b'R' => Entry::Restart(text),
                _ => Entry::Crash(text),
            };
            visit(Time::from_ps(i64::from_le_bytes(time)), entry)?;
        }
        Ok(())
    }
}
