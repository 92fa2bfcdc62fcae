//! The grid of sample times that a file's printed times lie on.

use super::SampleRate;
use crate::bus::Time;

/// The shortest interval is tried as up to this many samples.
const MAX_DIVISOR: u32 = 100_000;
/// Further intervals only cost time.
const MAX_TIMES: usize = 20_000;

/// The greatest common divisor of the intervals.
pub(super) fn exact_period(times: &[Time]) -> Time {
    let gcd = |mut a: i64, mut b: i64| {
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a
    };
    Time::from_ps(
        times
            .array_windows()
            .map(|[before, at]| (*at - *before).as_ps())
            .fold(0, gcd),
    )
}

/// The lowest rate whose samples the rising `times` lie on, each rounded to a multiple of `step`.
///
/// Any times fit a period of two steps, so periods under three are not tried.
pub(super) fn fit(times: &[Time], step: Time) -> Option<SampleRate> {
    let times = &times[..times.len().min(MAX_TIMES)];
    let gaps = times.array_windows().map(|[before, at]| *at - *before);
    let mut spans: Vec<_> = gaps
        .chain(times.iter().map(|&at| at - times[0]))
        .filter(|&span| span > Time::ZERO)
        .collect();
    spans.sort_unstable();
    spans.dedup();
    let spans: Vec<_> = spans.into_iter().map(|span| span.as_ps() as f64).collect();

    let (shortest, slack) = (*spans.first()?, step.as_ps().max(1) as f64);
    let divisors = (1..=MAX_DIVISOR)
        .map(f64::from)
        .take_while(|divisor| shortest / divisor >= 3.0 * slack);
    let (low, high) = divisors.into_iter().find_map(|divisor| {
        narrow(
            (shortest - slack) / divisor,
            (shortest + slack) / divisor,
            &spans,
            slack,
        )
    })?;
    SampleRate::from_hertz(roundest(1e12 / high, 1e12 / low))
}

/// Narrows a range of periods by each span in turn, shortest first, or finds that none fits them all.
fn narrow(mut low: f64, mut high: f64, spans: &[f64], slack: f64) -> Option<(f64, f64)> {
    for span in spans {
        let slack = slack * 1.001 + span * 1e-14;
        let (fewest, most) = (
            ((span - slack) / high).ceil(),
            ((span + slack) / low).floor(),
        );
        if fewest > most {
            return None;
        }
        if fewest == most {
            (low, high) = (
                low.max((span - slack) / fewest),
                high.min((span + slack) / fewest),
            );
        }
    }
    Some((low, high))
}

/// The number in a range with the fewest significant digits. Analyzers run at round rates.
fn roundest(low: f64, high: f64) -> f64 {
    let middle = (low + high) / 2.0;
    let rounded = (0..13)
        .rev()
        .map(|power| 10f64.powi(power))
        .map(|scale| (middle / scale).round() * scale);
    rounded
        .into_iter()
        .find(|rate| (low..=high).contains(rate))
        .unwrap_or(middle)
}

/// Takes the rounding out of printed times, by moving each to the sample that it stands for.
#[derive(Clone, Debug)]
pub(super) struct Snap {
    rate: SampleRate,
    per_ps: f64,
    slack: Time,
    /// A time on the grid. Its phase is unknown until the first edge.
    anchor: Option<Time>,
}

impl Snap {
    pub fn new(rate: SampleRate, step: Time) -> Self {
        Self {
            rate,
            per_ps: 1.0 / rate.period_ps(),
            slack: step + Time::from_ps(1),
            anchor: None,
        }
    }

    /// A time that is off the grid is left alone, and the grid starts again from it.
    #[inline]
    pub fn apply(&mut self, at: Time) -> Time {
        if let Some(anchor) = self.anchor
            && let Ok(offset) = self
                .rate
                .time_of(((at - anchor).as_ps() as f64 * self.per_ps + 0.5) as u64)
            && (at - self.slack..=at + self.slack).contains(&(anchor + offset))
        {
            return anchor + offset;
        }
        self.anchor = Some(at);
        at
    }
}
