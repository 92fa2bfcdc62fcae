//! Tables with a row for each change or each sample: Saleae, sigrok, DSView, Kingst and the like.
//!
//! No field of such a table spans lines, which lets the reader be a good deal quicker than a
//! general one, and name the line of every error.

mod clock;
mod fields;
mod header;

use super::reader::{Opened, Sink};
use super::text::Text;
use super::{Error, Result, SampleRate, quoted};
use crate::bus::Time;
use clock::Clock;
use fields::{Fields, Level, is_comment, level};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Column {
    Time,
    /// A channel, with its bit in the levels, or 0 if it is not watched.
    Channel(u64),
    Other,
}

pub(super) fn open(mut text: Text, rate: Option<SampleRate>) -> Result<Opened> {
    let header = header::read(&mut text, rate)?;
    let (mut rows, positions) = (header.rows, header.channel_columns);
    let timebase = rows.clock.timebase();
    let body = move |watched: &[usize], sink: &mut Sink| {
        for (bit, &channel) in watched.iter().enumerate() {
            rows.columns[positions[channel]] = Column::Channel(1 << bit);
        }
        rows.read(&mut text, sink)
    };
    Ok(Opened {
        format: "CSV",
        origin: None,
        channels: header.channels,
        timebase,
        body: Box::new(body),
    })
}

struct Rows {
    delimiter: u8,
    /// Up to the last column that matters.
    columns: Vec<Column>,
    /// The columns that have a heading or a value in the first row.
    width: usize,
    clock: Clock,
    last: Option<(Time, u64, u64)>,
}

impl Rows {
    fn read(&mut self, text: &mut Text, sink: &mut Sink) -> Result<()> {
        let newline = text.newline();
        loop {
            let len = text.whole(|byte| byte == newline)?;
            if len == 0 {
                return self.clock.finish();
            }
            let block = &text.unread()[..len];
            let mut start = 0;
            for end in memchr::memchr_iter(newline, block).chain([len]) {
                let line = &block[start.min(end)..end];
                if let Err(error) = self.row(line, sink)
                    && !self.holds_no_data(line)
                {
                    return Err(text.error(start, error));
                }
                start = end + 1;
            }
            text.consume(len);
        }
    }

    fn holds_no_data(&self, line: &[u8]) -> bool {
        // Ctrl-Z ends a file that DOS tools have joined.
        let blank =
            Fields::new(line, self.delimiter).all(|field| field.is_empty() || field == b"\x1A");
        blank || is_comment(line, self.delimiter)
    }

    /// Changes nothing unless the line has the shape of a row.
    #[inline(always)]
    fn row(&mut self, line: &[u8], sink: &mut Sink) -> Result<()> {
        let mut fields = Fields::new(line, self.delimiter);
        let (mut time, mut levels, mut unknown) = (&line[..0], 0, 0);
        for (position, column) in self.columns.iter().enumerate() {
            let Some(field) = fields.next() else {
                return Err(Error::new(format!(
                    "the row ends after {position} of {} columns, so the file is cut short or corrupt",
                    self.width
                )));
            };
            match *column {
                Column::Time => time = field,
                Column::Channel(bit) => match level(field) {
                    Some(Level::Known(high)) => levels |= bit * u64::from(high),
                    Some(Level::NoData) => unknown |= bit,
                    None => return Err(not_a_level(field, position)),
                },
                Column::Other => {}
            }
        }
        if fields
            .skip(self.width - self.columns.len())
            .any(|field| !field.is_empty())
        {
            return Err(Error::new(format!(
                "the row has more than {} columns; if its time has a decimal comma, save the file with semicolons between the columns",
                self.width
            )));
        }

        let at = self.clock.next(time, &mut sink.rounding)?;
        match self.last.replace((at, levels, unknown)) {
            Some((before, ..)) if at < before => Err(Error::new(format!(
                "time goes back from {before} to {at}; the rows must be in order of time"
            ))),
            Some(before) if at == before.0 && before != (at, levels, unknown) => {
                Err(Error::new(format!(
                    "two rows give different levels for the time {}. A spreadsheet has probably rounded the times; use the file as the analyzer exported it",
                    quoted(time)
                )))
            }
            _ => sink.push(at, levels, unknown),
        }
    }
}

#[cold]
fn not_a_level(field: &[u8], position: usize) -> Error {
    let cause = match super::number::Decimal::parse(field) {
        Some(_) => "export digital channels, one to a column, and no analog ones",
        None => "the file is cut short or corrupt",
    };
    Error::new(format!(
        "column {} holds {}, which is not 0 or 1; {cause}",
        position + 1,
        quoted(field)
    ))
}
