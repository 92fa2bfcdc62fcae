//! Times as people read them. `time.js` spells them the same way.

use crate::bus::Time;
use crate::report::last_moments::clock;

/// For places on the wire, which need two more figures than the clock has. A short time keeps all of its own.
pub(super) fn to_the_microsecond(time: Time) -> String {
    match time.as_ps().saturating_add(500_000) / 1_000_000 {
        ..10_000 => time.to_string(),
        micros @ ..1_000_000 => format!("{}.{:03} ms", micros / 1000, micros % 1000),
        micros => format!(
            "{}{:02}",
            clock(Time::from_us(micros / 100 * 100)),
            micros % 100
        ),
    }
}
