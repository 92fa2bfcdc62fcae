//! Finds the exceptions that MicroPython and CircuitPython print.

use crate::bus::Time;
use crate::debug::Crash;

pub(crate) const HEADING: &str = "Traceback (most recent call last):";

/// What each interpreter prints once the program has ended.
const ENDINGS: [&str; 2] = [r#"Type "help()""#, "Code done running"];

/// A program that prints more has shown what it does.
const MOST_KEPT: usize = 100;

#[derive(Default)]
pub(super) struct Tracebacks {
    all: Vec<Traceback>,
    has_ended: bool,
}

pub(super) struct Traceback {
    /// That of its latest line.
    pub at: Time,
    began: Time,
    /// The outermost call and the innermost, such as `File "main.py", line 7, in <module>`.
    outermost: Option<String>,
    innermost: Option<String>,
    /// Such as `ValueError: too hot`.
    pub error: Option<String>,
    /// A `log` step has taken one of its lines.
    is_expected: bool,
}

impl Traceback {
    /// As a line below a message.
    pub fn place(&self) -> String {
        let call = self.innermost.iter();
        call.map(|call| format!("  {call}\n")).collect()
    }
}

impl Tracebacks {
    pub fn read(&mut self, at: Time, line: &str, is_taken: bool) {
        self.has_ended |= ENDINGS.iter().any(|ending| line.contains(ending));
        if line.ends_with(HEADING) {
            self.all.truncate(MOST_KEPT - 1);
            self.all.push(Traceback {
                at,
                began: at,
                outermost: None,
                innermost: None,
                error: None,
                is_expected: is_taken,
            });
        } else if let Some(open) = self.all.last_mut().filter(|last| last.error.is_none()) {
            open.is_expected |= is_taken;
            open.at = at;
            if line.starts_with(' ') {
                open.outermost.get_or_insert(line.trim().into());
                open.innermost = Some(line.trim().into());
            } else {
                open.error = Some(line.into());
            }
        }
    }

    /// The first that no step has waited for, and that the program did not catch. An exception that
    /// reaches the main module ends the program. So if the bus is used after it, the program printed it.
    pub fn uncaught(&self, last_byte: Option<Time>) -> Option<&Traceback> {
        self.all.iter().find(|traceback| {
            let in_main = traceback
                .outermost
                .as_ref()
                .is_some_and(|call| call.ends_with("<module>"));
            let went_on = last_byte > Some(traceback.began) && !self.has_ended;
            !(traceback.is_expected || in_main && went_on)
        })
    }
}

/// The first exception among these lines that has ended the program or a callback, where no script is played.
pub(crate) fn fatal_exception<'a>(lines: impl Iterator<Item = &'a String>) -> Option<Crash> {
    let mut tracebacks = Tracebacks::default();
    lines.for_each(|line| tracebacks.read(Time::ZERO, line, false));
    let traceback = tracebacks.uncaught(Some(Time::from_ps(1)))?;
    Some(Crash {
        calls: traceback.place(),
        ..Crash::new(format!("the program raised {}", traceback.error.as_ref()?))
    })
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::ends_the_program("<module>", "", 0, true)]
    #[case::while_a_timer_goes_on("<module>", "Type \"help()\" for more information.", 2, true)]
    #[case::in_circuitpython("<module>", "Code done running.", 2, true)]
    #[case::in_a_callback("tick", "", 2, true)]
    #[case::caught_and_printed("<module>", "", 2, false)]
    fn only_an_exception_that_is_not_caught_counts(
        #[case] function: &str,
        #[case] then: &str,
        #[case] last_byte_us: i64,
        #[case] is_uncaught: bool,
    ) {
        let mut tracebacks = Tracebacks::default();
        let call = format!("  File \"main.py\", line 7, in {function}");
        for line in [HEADING, &call, "ValueError: too hot", then] {
            tracebacks.read(Time::from_us(1), line, false);
        }
        let uncaught = tracebacks.uncaught(Some(Time::from_us(last_byte_us)));
        let error = uncaught.and_then(|traceback| traceback.error.as_deref());
        assert_eq!(error, is_uncaught.then_some("ValueError: too hot"));
    }
}
