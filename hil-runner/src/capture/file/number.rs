//! Printed times, parsed straight to integers. A float would lose the nanoseconds of a long capture.

use super::{Error, Result, quoted};
use crate::bus::Time;

/// A unit of time, as the power of ten that makes picoseconds of it.
pub(super) type Unit = i32;
pub(super) const SECONDS: Unit = 12;

pub(super) fn unit(name: &str) -> Option<Unit> {
    Some(match name.trim().to_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => SECONDS,
        "ms" | "milliseconds" => 9,
        "us" | "\u{b5}s" | "\u{3bc}s" | "\u{fffd}s" | "microseconds" => 6,
        "ns" | "nanoseconds" => 3,
        "ps" | "picoseconds" => 0,
        "fs" | "femtoseconds" => -3,
        _ => return None,
    })
}

/// Parses a length of time with its unit, such as `50ns`.
pub fn parse_duration(text: &str) -> Result<Time> {
    let time = Decimal::with_unit(text.as_bytes())
        .and_then(Decimal::rounded)
        .filter(|&ps| ps > 0);
    time.map(Time::from_ps).ok_or_else(|| {
        Error::new(format!(
            "{} is not a length of time such as 50ns",
            quoted(text)
        ))
    })
}

/// `digits` times ten to the `exponent`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Decimal {
    pub digits: i64,
    pub exponent: i32,
}

impl Decimal {
    /// A number with a point or a comma before its decimals, and perhaps an exponent.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (negative, text) = match text {
            [b'-', rest @ ..] | [0xE2, 0x88, 0x92, rest @ ..] => (true, rest),
            [b'+', rest @ ..] => (false, rest),
            _ => (false, text),
        };
        let (mut digits, mut exponent, mut point, mut any) = (0i64, 0, 0, false);
        let mut position = 0;
        while let Some(&byte) = text.get(position) {
            if digits < 10i64.pow(10)
                && let Some(eight) = eight_digits(&text[position..])
            {
                (digits, any) = (digits * 10i64.pow(8) + eight, true);
                exponent -= 8 * point;
                position += 8;
                continue;
            }
            position += 1;
            match byte {
                b'0'..=b'9' if digits < i64::MAX / 10 => {
                    (digits, any) = (digits * 10 + i64::from(byte - b'0'), true);
                    exponent -= point;
                }
                // Past 18 digits, only the magnitude matters.
                b'0'..=b'9' => exponent += 1 - point,
                b'.' | b',' if point == 0 => point = 1,
                b'e' | b'E' => {
                    exponent += i32::from(
                        str::from_utf8(&text[position..])
                            .ok()?
                            .parse::<i16>()
                            .ok()?,
                    );
                    break;
                }
                _ => return None,
            }
        }
        any.then_some(Self {
            digits: if negative { -digits } else { digits },
            exponent,
        })
    }

    /// A number and its unit, in picoseconds. ScanaStudio groups digits too: `4.860 530 ms`.
    pub fn with_unit(text: &[u8]) -> Option<Self> {
        let (number, name) = text.split_at(text.iter().rposition(u8::is_ascii_digit)? + 1);
        let unit = unit(&String::from_utf8_lossy(name))?;
        let number: Vec<u8> = number
            .iter()
            .copied()
            .filter(|&byte| byte != b' ')
            .collect();
        Some(Self::parse(&number)?.times_ten_to(unit))
    }

    pub fn times_ten_to(self, power: i32) -> Self {
        Self {
            exponent: self.exponent + power,
            ..self
        }
    }

    /// The nearest integer, if it fits.
    #[inline]
    pub fn rounded(self) -> Option<i64> {
        match (power_of_ten(self.exponent.abs()), self.exponent) {
            (Some(scale), 0..) => self.digits.checked_mul(scale),
            (Some(scale), _) => Some(self.digits / scale + self.digits % scale / (scale / 2)),
            (None, _) => (self.digits == 0 || self.exponent < 0).then_some(0),
        }
    }
}

/// The value of the first eight bytes if all are digits, by pairing them up within one word.
#[inline(always)]
fn eight_digits(text: &[u8]) -> Option<i64> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let ones = u64::from_le_bytes(*text.first_chunk()?) ^ (0x30 * EACH);
    if (ones | ones.wrapping_add(6 * EACH)) & (0xF0 * EACH) != 0 {
        return None;
    }
    let twos = (ones * 10 + (ones >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos * 100 + (twos >> 16)) & 0x0000_FFFF_0000_FFFF;
    Some(((fours & 0xFFFF) * 10_000 + (fours >> 32)) as i64)
}

#[inline]
pub(super) fn power_of_ten(exponent: i32) -> Option<i64> {
    const POWERS: [i64; 19] = {
        let mut powers = [1; 19];
        let mut exponent = 1;
        while exponent < powers.len() {
            powers[exponent] = powers[exponent - 1] * 10;
            exponent += 1;
        }
        powers
    };
    POWERS.get(usize::try_from(exponent).ok()?).copied()
}

/// An ISO 8601 date and time, as the minute since 1970 in UTC, and the picoseconds past it.
pub(super) fn parse_iso(text: &[u8]) -> Option<(i64, Decimal)> {
    let number = |digits: &[u8]| {
        digits.iter().try_fold(0, |sum, &byte| {
            byte.is_ascii_digit()
                .then(|| sum * 10 + i64::from(byte - b'0'))
        })
    };
    let (stamp, rest) = text.split_at_checked(17)?;
    let [
        _,
        _,
        _,
        _,
        b'-',
        _,
        _,
        b'-',
        _,
        _,
        b'T' | b't' | b' ',
        _,
        _,
        b':',
        _,
        _,
        b':',
    ] = stamp
    else {
        return None;
    };
    let [year, month, day, hour, minute] =
        [0..4, 5..7, 8..10, 11..13, 14..16].map(|range| number(&stamp[range]));
    let (month, day) = (
        month.filter(|month| (1..=12).contains(month))?,
        day.filter(|day| (1..=31).contains(day))?,
    );

    let zone = rest
        .iter()
        .position(|byte| matches!(byte, b'Z' | b'z' | b'+' | b'-'));
    let (seconds, zone) = rest.split_at(zone.unwrap_or(rest.len()));
    let east = match *zone {
        [] | [b'Z' | b'z'] => 0,
        [sign @ (b'+' | b'-'), h0, h1, b':', m0, m1] | [sign @ (b'+' | b'-'), h0, h1, m0, m1] => {
            (number(&[h0, h1])? * 60 + number(&[m0, m1])?) * if sign == b'+' { 1 } else { -1 }
        }
        _ => return None,
    };

    // A year that starts in March has its leap day last.
    let (year, month) = if month > 2 {
        (year?, month - 3)
    } else {
        (year? - 1, month + 9)
    };
    let days =
        year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469;
    Some((
        (days * 24 + hour?) * 60 + minute? - east,
        Decimal::parse(seconds)?.times_ten_to(SECONDS),
    ))
}
