//! One kind of happening over a whole test, in bounded memory. A lane that is too long keeps its
//! start, and what lies around the focus.

use std::collections::VecDeque;

use crate::bus::Time;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Row<T> {
    Kept(T),
    /// It stands for so many rows, from its own time on.
    LeftOut {
        count: u64,
        until: Time,
    },
}

pub(super) struct Lane<T> {
    focus: Time,
    /// A tenth of the limit is for the start, and at least a tenth for what follows the focus.
    tenth: usize,
    start: Vec<(Time, Row<T>)>,
    start_weight: usize,
    early_gap: Option<(Time, Row<T>)>,
    recent: VecDeque<(Time, T, usize)>,
    recent_weight: usize,
    weight_after_focus: usize,
    late_gap: Option<(Time, Row<T>)>,
}

impl<T> Lane<T> {
    /// `limit` bounds the sum of the weights.
    pub fn new(focus: Time, limit: usize) -> Self {
        Self {
            focus,
            tenth: limit / 10,
            start: Vec::new(),
            start_weight: 0,
            early_gap: None,
            recent: VecDeque::new(),
            recent_weight: 0,
            weight_after_focus: 0,
            late_gap: None,
        }
    }

    /// Rows come in order of time.
    pub fn push(&mut self, at: Time, value: T, weight: usize) {
        if self.start_weight < self.tenth {
            self.start_weight += weight;
            return self.start.push((at, Row::Kept(value)));
        }
        let room = 9 * self.tenth;
        let is_full = self.recent_weight + weight > room;
        if self.late_gap.is_some() || is_full && self.weight_after_focus >= self.tenth {
            return widen(&mut self.late_gap, at);
        }
        if at > self.focus {
            self.weight_after_focus += weight;
        }
        self.recent.push_back((at, value, weight));
        self.recent_weight += weight;
        while self.recent_weight > room
            && let Some((at, _, weight)) = self.recent.pop_front()
        {
            self.recent_weight -= weight;
            widen(&mut self.early_gap, at);
        }
    }

    pub fn finish(self) -> Vec<(Time, Row<T>)> {
        let mut rows = self.start;
        rows.extend(self.early_gap);
        rows.extend(
            self.recent
                .into_iter()
                .map(|(at, value, _)| (at, Row::Kept(value))),
        );
        rows.extend(self.late_gap);
        rows
    }
}

fn widen<T>(gap: &mut Option<(Time, Row<T>)>, at: Time) {
    match gap {
        Some((_, Row::LeftOut { count, until })) => (*count, *until) = (*count + 1, at),
        _ => {
            *gap = Some((
                at,
                Row::LeftOut {
                    count: 1,
                    until: at,
                },
            ))
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::all_fit(10, 0, "0 1 2 3 4 5 6 7 8 9")]
    #[case::focus_at_the_end(100, 99, "0 (90 to 90) 91 92 93 94 95 96 97 98 99")]
    #[case::focus_in_the_middle(100, 50, "0 (42 to 42) 43 44 45 46 47 48 49 50 51 (48 to 99)")]
    #[case::focus_at_the_start(100, 0, "0 1 2 3 4 5 6 7 8 9 (90 to 99)")]
    fn a_long_lane_keeps_its_start_and_what_leads_to_the_focus(
        #[case] rows: i64,
        #[case] focus: i64,
        #[case] kept: &str,
    ) {
        let mut lane = Lane::new(Time::from_ps(focus), 10);
        (0..rows).for_each(|row| lane.push(Time::from_ps(row), row, 1));
        let words = lane.finish().into_iter().map(|(_, row)| match row {
            Row::Kept(row) => row.to_string(),
            Row::LeftOut { count, until } => format!("({count} to {})", until.as_ps()),
        });
        assert_eq!(Vec::from_iter(words).join(" "), kept);
    }
}
