//! The fields of one line.

use crate::capture::file::number::{Decimal, power_of_ten};

/// Yields each field without its padding and quotes.
pub(super) struct Fields<'a> {
    rest: Option<&'a [u8]>,
    delimiter: u8,
}

impl<'a> Fields<'a> {
    pub fn new(line: &'a [u8], delimiter: u8) -> Self {
        Self {
            rest: Some(line),
            delimiter,
        }
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = &'a [u8];

    #[inline(always)]
    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.rest?;
        // Most fields are one digit.
        match rest {
            [b'0' | b'1'] | [b'0' | b'1', b'\r'] => {
                self.rest = None;
                return Some(&rest[..1]);
            }
            [b'0' | b'1', next, after @ ..] if *next == self.delimiter => {
                self.rest = Some(after);
                return Some(&rest[..1]);
            }
            _ => {}
        }
        let mut end = rest
            .iter()
            .position(|&byte| byte == self.delimiter || byte == b'"');
        if end.is_some_and(|end| rest[end] == b'"') {
            let mut in_quotes = false;
            end = rest.iter().position(|&byte| {
                in_quotes ^= byte == b'"';
                byte == self.delimiter && !in_quotes
            });
        }
        self.rest = end.map(|end| &rest[end + 1..]);
        Some(match rest[..end.unwrap_or(rest.len())].trim_ascii() {
            [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => inner.trim_ascii(),
            field => field,
        })
    }
}

pub(super) enum Level {
    Known(bool),
    /// Logic 2 writes `X` where a channel was not recorded.
    NoData,
}

#[inline(always)]
pub(super) fn level(field: &[u8]) -> Option<Level> {
    match field {
        [digit @ (b'0' | b'1')] => Some(Level::Known(*digit == b'1')),
        _ => spelled_level(field),
    }
}

fn spelled_level(field: &[u8]) -> Option<Level> {
    let is_any = |words: &[&str]| {
        words
            .iter()
            .any(|word| field.eq_ignore_ascii_case(word.as_bytes()))
    };
    match Decimal::parse(field) {
        Some(Decimal { digits: 0, .. }) => Some(Level::Known(false)),
        Some(Decimal { digits, exponent }) => {
            (power_of_ten(-exponent) == Some(digits)).then_some(Level::Known(true))
        }
        _ if is_any(&["h", "high", "true"]) => Some(Level::Known(true)),
        _ if is_any(&["l", "low", "false"]) => Some(Level::Known(false)),
        _ if is_any(&["x"]) => Some(Level::NoData),
        _ => None,
    }
}

/// Whether a line starts as sigrok's and DSView's comments do, or with `#`.
pub(super) fn is_comment(line: &[u8], delimiter: u8) -> bool {
    let line = line.trim_ascii();
    match line.strip_prefix(b"\"").unwrap_or(line) {
        // Between semicolons, this could be a row that has lost its time.
        [b';', rest @ ..] if delimiter == b';' => Fields::new(rest, delimiter)
            .next()
            .and_then(level)
            .is_none(),
        // A spreadsheet saves `#VALUE!` or `####` in place of a time that it cannot show.
        [b'#', ..] => Fields::new(line, delimiter)
            .nth(1)
            .and_then(level)
            .is_none(),
        [first, ..] => *first == b';',
        [] => false,
    }
}
