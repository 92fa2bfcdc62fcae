//! From the core's cycles to the bench's time, at whatever speed the firmware has set.

/// Periods are kept in this many bits below a nanosecond.
const FRACTION: u32 = 20;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock {
    period: u64,
    /// The last change of speed, as a cycle and in nanoseconds.
    since: (u64, u64),
}

impl Clock {
    #[inline]
    pub fn ns(&self, cycle: u64) -> u64 {
        let cycles = u128::from(cycle.saturating_sub(self.since.0));
        self.since.1 + ((cycles * u128::from(self.period)) >> FRACTION) as u64
    }

    /// A source that is still stopped leaves the speed as it was.
    pub fn retune(&mut self, now: u64, hz: u32) {
        let period = (1_000_000_000_u64 << FRACTION).checked_div(hz.into());
        if let Some(period) = period.filter(|&period| period != self.period) {
            (self.since, self.period) = ((now, self.ns(now)), period);
        }
    }
}
