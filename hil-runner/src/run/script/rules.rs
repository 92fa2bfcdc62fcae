//! The rules that only a script can judge: that the firmware reads its keys, and stays alive.

use super::player::{KEY_UP, Player, short};
use crate::bus::{Rule, Time};

/// After the last step, firmware that polls has this long to read the keys again.
const PATIENCE: Time = Time::from_us(10_000_000);

pub(super) struct Breach {
    pub rule: Rule,
    pub at: Time,
    /// The number of the step that it belongs to, if that is not the present one.
    pub step: Option<usize>,
    pub message: String,
    /// Where the firmware was, if that is not where it is now.
    pub place: Option<String>,
}

fn breach(rule: Rule, at: Time, message: String) -> Breach {
    Breach {
        rule,
        at,
        step: None,
        message,
        place: None,
    }
}

impl Player<'_> {
    /// The first restart that no step has waited for. The others are forgotten with it.
    pub fn take_restart(&mut self) -> Option<Breach> {
        let count = self.record.restarts.len();
        let (at, cause, position) = self.record.restarts.drain(..).next()?;
        let what = cause.describe();
        let again = match count {
            1 => String::new(),
            _ => format!(", and it has restarted {count} times in all"),
        };
        let place = position.map(|position| position.describe("the firmware", "was"));
        Some(Breach {
            place: Some(place.map_or(String::new(), |place| place.indented())),
            ..breach(Rule::Restart, at, format!("{what} at {}{again}", short(at)))
        })
    }

    /// A key that has come up without having been read. With `is_over`, one that is still down too.
    pub fn take_unread_key(&mut self, is_over: bool) -> Option<Breach> {
        let now = self.bench.now();
        let traffic = &mut self.record.traffic;
        // The chip goes on showing a key for two scans, and a slow read takes time too.
        let is_due = |up_at: Option<Time>| is_over || up_at.is_some_and(|at| now >= at + KEY_UP);
        let due = traffic.unread.extract_if(.., |unread| is_due(unread.up_at));
        let unread = Vec::from_iter(due).into_iter().next()?;
        let name = self.panel.name_of(unread.key);
        let name = name.map_or(unread.key.to_string(), |name| format!("{name:?}"));
        let reads = match (traffic.reads - unread.reads, traffic.last_read) {
            _ if unread.up_at == Some(unread.down_at) => {
                "the script holds it for no time, so put a `wait` before the `release`".into()
            }
            (_, None) => "it has not read the keys at all".into(),
            (0, Some(at)) => format!("it last read the keys at {}", short(at)),
            (1, _) => "its one read since then did not show it".into(),
            (count, _) => format!("none of its {count} reads since then showed it"),
        };
        let message = format!(
            "the firmware never read {name} as down, from {} to {}; {reads}",
            short(unread.down_at),
            short(unread.up_at.unwrap_or(now))
        );
        Some(Breach {
            step: Some(unread.step),
            ..breach(Rule::UnreadKey, unread.up_at.unwrap_or(now), message)
        })
    }

    pub fn take_fight(&mut self) -> Option<Breach> {
        let at = self.record.fight.take()?;
        let message = format!(
            "at {} the firmware drove DIO high while the chip pulled it low",
            short(at)
        );
        Some(breach(Rule::DioFight, at, message))
    }

    pub fn exception(&self) -> Option<Breach> {
        let tracebacks = &self.record.journal.tracebacks;
        let traceback = tracebacks.uncaught(self.record.traffic.last_byte)?;
        let error = traceback.error.as_deref().unwrap_or("an exception");
        let message = format!(
            "the program did not catch {error}, at {}",
            short(traceback.at)
        );
        Some(Breach {
            place: Some(traceback.place()),
            ..breach(Rule::Exception, traceback.at, message)
        })
    }

    /// Whether the firmware polls the keys, but has not read them since the last step, or since it
    /// learnt of the last key.
    pub fn owes_a_read(&self) -> bool {
        let traffic = &self.record.traffic;
        let noticed = traffic.keys_changed.map(|at| at + KEY_UP);
        traffic.polls && (traffic.has_news || traffic.last_read < noticed.max(Some(self.cursor)))
    }

    /// When a read that is owed is too late. A slow poll may need several, but noise could ask for more.
    pub fn end_of_patience(&self) -> Time {
        let last_read = self.record.traffic.last_read.unwrap_or(self.cursor);
        last_read.clamp(self.cursor, self.cursor + PATIENCE + KEY_UP) + PATIENCE
    }

    /// For when [`PATIENCE`] has run out.
    pub fn stopped(&self) -> Option<Breach> {
        let last_read = self
            .record
            .traffic
            .last_read
            .filter(|&at| self.owes_a_read() && self.bench.now() - at >= PATIENCE)?;
        let draws = match self.record.traffic.last_byte > Some(self.cursor.max(last_read) + KEY_UP)
        {
            true => ", although it has sent other frames since",
            false => "",
        };
        let message = format!(
            "the firmware last read the keys at {}, and had not again by {}{draws}",
            short(last_read),
            short(self.bench.now())
        );
        Some(breach(Rule::Stopped, self.bench.now(), message))
    }
}
