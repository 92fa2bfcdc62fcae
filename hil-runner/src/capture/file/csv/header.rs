//! Finds the table under any titles and comments, and works out what its columns hold.

use super::clock::Clock;
use super::fields::{Fields, is_comment, level};
use super::{Column, Rows};
use crate::capture::file::format::KNOWN;
use crate::capture::file::number::{self, Decimal, Unit, parse_iso};
use crate::capture::file::reader::Channel;
use crate::capture::file::text::Text;
use crate::capture::file::{Error, Result, SampleRate, limits};

const DELIMITERS: [u8; 4] = [b'|', b',', b'\t', b';'];
/// The rows from which a column is judged to hold times, levels or something else.
const SURVEYED_ROWS: usize = 100;
/// Headings that only the tables of protocol decoders have.
const DECODED: [&str; 5] = [
    "start_time",
    "packet id",
    "packetid",
    "analyzer name",
    "decoded protocol",
];

pub(super) struct Header {
    pub channels: Vec<Channel>,
    pub channel_columns: Vec<usize>,
    pub rows: Rows,
}

/// Leaves `text` at the first row of data.
pub(super) fn read(text: &mut Text, rate: Option<SampleRate>) -> Result<Header> {
    let newline = text.newline();
    let len = text.whole(|byte| byte == newline)?;
    let mut lines = text.unread()[..len].split_inclusive(|&byte| byte == newline);
    let mut above = Vec::new();
    let (first, delimiter) = loop {
        let Some(line) = lines.next() else {
            return Err(no_table(&above));
        };
        match row_delimiter(line) {
            Some(delimiter) => break (line, delimiter),
            None => above.push(line),
        }
    };
    let offset = |count: usize| above[..count].iter().map(|line| line.len()).sum();

    let comments = Comments::read(&above);
    let values: Vec<_> = Fields::new(first, delimiter).collect();
    let heading_line = heading_line(
        &above,
        delimiter,
        values.iter().filter(|value| !value.is_empty()).count(),
    );
    let headings = heading_line.map_or(Vec::new(), |line| {
        Fields::new(above[line], delimiter).map(name).collect()
    });
    if is_decoded(&headings.join(",")) {
        return Err(decoded_table());
    }
    // Rows that are too damaged to look like one must be refused, and not taken for titles.
    let is_damaged = |&line: &usize| {
        Fields::new(above[line], delimiter).any(|field| is_number(field) || level(field).is_some())
            && !is_comment(above[line], delimiter)
    };
    let start = heading_line
        .and_then(|line| (line + 1..above.len()).find(is_damaged))
        .unwrap_or(above.len());

    let rows = [first].into_iter().chain(
        lines
            .filter(|line| row_delimiter(line).is_some())
            .take(SURVEYED_ROWS),
    );
    let rows: Vec<Vec<_>> = rows
        .map(|line| Fields::new(line, delimiter).collect())
        .collect();
    let cells = |column: usize| {
        rows.iter()
            .map(move |row| row.get(column).copied().unwrap_or_default())
    };
    let heading = |column: usize| headings.get(column).map_or("", String::as_str);
    let time_column = (0..values.len())
        .filter(|&column| time_heading(heading(column)).is_some())
        .min_by_key(|&column| matches!(time_heading(heading(column)), Some(TimeHeading::Samples)));
    let time_column = time_column.or_else(|| {
        cells(0)
            .any(|cell| is_number(cell) && (cell.len() > 1 || level(cell).is_none()))
            .then_some(0)
    });
    let clock = match time_column {
        None => Clock::Rows {
            rate: SampleRate::required(rate, comments.rate.as_deref())?,
            next: 0,
        },
        Some(column) => clock(heading(column), values[column], rate, &comments)?,
    };

    // A column with no heading among others that have one is a spreadsheet's row number.
    let is_channel = |&column: &usize| {
        let is_counter = time_heading(heading(column)).is_some()
            || Some(column) < time_column && heading(column).is_empty();
        Some(column) != time_column
            && !is_counter
            && 2 * cells(column).filter_map(level).count() > rows.len()
            && !is_analog(heading(column))
    };
    let channel_columns: Vec<_> = (0..values.len()).filter(is_channel).collect();
    if channel_columns.is_empty() {
        return Err(analog_table());
    }
    limits::check_channels(channel_columns.len())?;
    let channels = channels(
        channel_columns.iter().map(|&column| heading(column)),
        &comments.channels,
    );

    let used = channel_columns
        .iter()
        .chain(&time_column)
        .max()
        .map_or(0, |last| last + 1);
    let mut columns = vec![Column::Other; used];
    channel_columns
        .iter()
        .for_each(|&column| columns[column] = Column::Channel(0));
    time_column
        .iter()
        .for_each(|&column| columns[column] = Column::Time);
    let width = if headings.is_empty() {
        values.len()
    } else {
        headings.len().max(used)
    };
    if values
        .iter()
        .skip(headings.len())
        .any(|value| !value.is_empty())
        && !headings.is_empty()
    {
        let message = "the row has more columns than the header; if its time has a decimal comma, save the file with semicolons between the columns";
        return Err(text.error(offset(above.len()), message));
    }
    text.consume(offset(start));
    Ok(Header {
        channels,
        channel_columns,
        rows: Rows {
            delimiter,
            columns,
            width,
            clock,
            last: None,
        },
    })
}

/// The delimiter under which a line is a row of numbers and levels, if there is one.
fn row_delimiter(line: &[u8]) -> Option<u8> {
    let levels = |delimiter| {
        let (mut levels, mut numbers, mut words) = (0, 0, 0);
        for (position, field) in Fields::new(line, delimiter)
            .filter(|field| !field.is_empty())
            .enumerate()
        {
            match (level(field), is_number(field)) {
                (Some(_), _) => levels += 1,
                (None, true) => numbers += 1,
                (None, false) if position == 0 => return None,
                (None, false) => words += 1,
            }
        }
        (levels > words && levels + numbers > 1 && !counts_up(line, delimiter)).then_some(levels)
    };
    let scored = DELIMITERS
        .into_iter()
        .filter_map(|delimiter| Some((delimiter, levels(delimiter)?)));
    scored
        .max_by_key(|&(_, levels)| levels)
        .map(|(delimiter, _)| delimiter)
}

/// sigrok's default channel names are `0`, `1`, `2` and so on.
fn counts_up(line: &[u8], delimiter: u8) -> bool {
    Fields::new(line, delimiter)
        .take(3)
        .filter(|field| *field == b"2")
        .count()
        == 1
        && line.starts_with(&[b'0', delimiter, b'1'])
}

fn is_number(field: &[u8]) -> bool {
    Decimal::parse(field).is_some()
        || parse_iso(field).is_some()
        || Decimal::with_unit(field).is_some()
}

/// The nearest line above the data that heads a time column, or else that is as wide as the data.
fn heading_line(above: &[&[u8]], delimiter: u8, width: usize) -> Option<usize> {
    let filled =
        |line: usize| Fields::new(above[line], delimiter).filter(|field| !field.is_empty());
    let mut lines = (0..above.len())
        .rev()
        .filter(|&line| filled(line).count() > 1);
    let heads_time = |&line: &usize| {
        filled(line)
            .take(2)
            .any(|field| time_heading(&name(field)).is_some())
    };
    lines.clone().find(heads_time).or_else(|| {
        lines.find(|&line| filled(line).count() >= width && !is_comment(above[line], delimiter))
    })
}

fn name(field: &[u8]) -> String {
    String::from_utf8_lossy(field)
        .replace("\"\"", "\"")
        .trim()
        .to_owned()
}

enum TimeHeading {
    Samples,
    /// sigrok heads the column with `Time` or a unit's full name, and counts in its own way.
    Bare(Option<Unit>),
    WithUnit(Unit),
}

fn time_heading(heading: &str) -> Option<TimeHeading> {
    let lower = heading.to_lowercase();
    let words: Vec<_> = lower
        .split(|c: char| !c.is_alphanumeric() && c != '\u{fffd}')
        .filter(|word| !word.is_empty())
        .collect();
    match words[..] {
        ["sample" | "samples"] | ["sample", "number" | "index"] => Some(TimeHeading::Samples),
        ["time" | "times" | "timestamp"] | ["time", "stamp"] => Some(TimeHeading::Bare(None)),
        [unit] if unit.ends_with("seconds") => Some(TimeHeading::Bare(Some(number::unit(unit)?))),
        ["time" | "times" | "timestamp" | "t", .., unit] => {
            number::unit(unit).map(TimeHeading::WithUnit)
        }
        // In any language, as in `Zeit [ms]`.
        [.., unit] if lower.ends_with([']', ')']) => number::unit(unit).map(TimeHeading::WithUnit),
        _ => None,
    }
}

fn clock(
    heading: &str,
    first: &[u8],
    given: Option<SampleRate>,
    comments: &Comments,
) -> Result<Clock> {
    let stated = comments.rate.as_deref().and_then(|rate| rate.parse().ok());
    let is_whole = first.iter().all(u8::is_ascii_digit);
    Ok(match (time_heading(heading), stated.or(given)) {
        (Some(TimeHeading::Samples), _) => Clock::Samples {
            rate: SampleRate::required(given, comments.rate.as_deref())?,
            units: 1.0,
            first: None,
        },
        (Some(TimeHeading::WithUnit(unit)), _) => Clock::printed(Some(unit), stated),
        (Some(TimeHeading::Bare(Some(..number::SECONDS))), Some(rate)) if is_whole => {
            Clock::sigrok(rate, given, first)
        }
        (_, Some(rate)) if is_whole && comments.by_sigrok => Clock::sigrok(rate, given, first),
        (Some(TimeHeading::Bare(unit)), _) => Clock::printed(unit, stated),
        (None, _) => Clock::printed(None, stated),
    })
}

/// sigrok heads an analog column with its unit.
fn is_analog(heading: &str) -> bool {
    matches!(heading, "V" | "V DC" | "V AC")
}

fn channels<'a>(headings: impl Iterator<Item = &'a str>, listed: &[String]) -> Vec<Channel> {
    let channel = |(position, heading): (usize, &str)| {
        let unnamed = heading.is_empty() || heading.eq_ignore_ascii_case("logic");
        let name = if unnamed {
            listed
                .get(position)
                .cloned()
                .unwrap_or(position.to_string())
        } else {
            heading.to_owned()
        };
        Channel::new(name, position)
    };
    let mut channels: Vec<_> = headings.enumerate().map(channel).collect();
    // An export of channels 2, 4 and 5 should answer to those numbers.
    let numbers = channels.iter().map(|channel| {
        channel
            .name
            .to_lowercase()
            .strip_prefix("channel ")?
            .parse()
            .ok()
    });
    if let Some(numbers) = numbers.collect::<Option<Vec<usize>>>() {
        channels
            .iter_mut()
            .zip(numbers)
            .for_each(|(channel, number)| channel.index = number);
    }
    channels
}

/// What sigrok and DSView say above the table.
#[derive(Default)]
struct Comments {
    by_sigrok: bool,
    rate: Option<String>,
    channels: Vec<String>,
}

impl Comments {
    fn read(lines: &[&[u8]]) -> Self {
        let mut comments = Self::default();
        for line in lines {
            // A spreadsheet quotes these lines, splits them at commas, and pads them with delimiters.
            let line = String::from_utf8_lossy(line).replace('"', "");
            let is_padding = |c: char| c.is_whitespace() || ",;|#".contains(c);
            let (key, value) = line.split_once(':').unwrap_or((&line, ""));
            let (key, value) = (
                key.trim_matches(is_padding).to_lowercase(),
                value.trim_matches(is_padding),
            );
            comments.by_sigrok |= key.contains("generated by libsigrok") && !key.contains("4dsl");
            if matches!(
                key.as_str(),
                "samplerate" | "sample rate" | "meta samplerate"
            ) {
                comments.rate = value.split_inclusive(['z', 'Z']).next().map(String::from);
            } else if key.starts_with("channels (") {
                let names = line
                    .split_once(':')
                    .unwrap_or_default()
                    .1
                    .split([',', ';', '\t', '|']);
                comments.channels = names.map(|name| name.trim().to_owned()).collect();
            }
        }
        comments
    }
}

fn is_decoded(headings: &str) -> bool {
    let lower = headings.to_lowercase();
    DECODED.iter().any(|word| lower.contains(word))
}

fn decoded_table() -> Error {
    Error::new(
        "this is a decoder's table, which has bytes but no edges; export the raw digital channels (in Logic 2, File > Export Data; in PulseView and DSView, save the session)",
    )
}

fn analog_table() -> Error {
    Error::new(
        "its columns hold analog values or combined numbers; export the digital channels, with a column of 0 and 1 for each",
    )
}

fn no_table(lines: &[&[u8]]) -> Error {
    let all_numbers = |line: &&&[u8]| {
        DELIMITERS.iter().any(|&delimiter| {
            Fields::new(line, delimiter).count() > 1 && Fields::new(line, delimiter).all(is_number)
        })
    };
    let heads_time = |line: &&[u8]| {
        DELIMITERS
            .iter()
            .any(|&delimiter| heading_line(&[line], delimiter, usize::MAX).is_some())
    };
    let start = &lines[..lines.len().min(50)];
    if start
        .iter()
        .any(|line| is_decoded(&String::from_utf8_lossy(line)))
    {
        decoded_table()
    } else if start.iter().filter(all_numbers).count() > 1 {
        analog_table()
    } else if start.iter().any(heads_time) {
        Error::new(
            "it has a header, but no row with a time and a 0 or 1 for each channel; export the raw digital channels, and not a decoder's table",
        )
    } else {
        Error::new(format!(
            "it is not a capture: its first MiB has no VCD header and no row of levels. {KNOWN}"
        ))
    }
}
