//! Steps that repeat a take to the millisecond. The bench is deterministic, so they show the same.

use std::ops::Range;

use super::acts::{Act, Gesture, Line};
use super::look::Look;
use super::{round_down, round_up};
use crate::bus::Time;
use crate::config::Script;
use crate::run::watch::Take;

const GRID: Time = Time::from_us(10_000);

/// An `expect` this far from any change runs the bench no further, and so delays no later step.
const MARGIN: Time = Time::from_us(20_000);

pub(super) fn steps(script: &Script, take: &Take) -> Vec<Line> {
    let (all, acts) = (Look::all_of(take, script, true), Act::all_of(take));
    let on_the_grid = |time| take.start + round_down(time - take.start, GRID);
    let mut timed = Vec::new();
    for (number, act) in acts.iter().enumerate() {
        let looks = act.looks(&all);
        let before = looks[0].1;
        let moment = |span: &Range<Time>| {
            let mut later = all.iter().skip_while(|(since, _)| *since <= span.start);
            let is_calm = later.next().is_none_or(|(at, _)| *at > span.end + MARGIN);
            let margin = if is_calm { Time::ZERO } else { MARGIN };
            let at = on_the_grid((span.end - margin).max(span.start));
            (at >= span.start + MARGIN).then_some(at)
        };
        let mut picks =
            Vec::from_iter((looks.iter()).filter_map(|(span, look)| Some((moment(span)?, *look))));
        let last = picks.pop().filter(|(_, look)| look.has_a_picture());
        let later = last.iter().map(|&(_, look)| look);
        let is_passing = |(_, it): &(Time, &Look)| it.has_a_passing_change(before, later.clone());
        let passing = picks.into_iter().find(is_passing);
        let picks = Vec::from_iter(passing.into_iter().chain(last));

        let start = act.span.start;
        let is_inside = |&(at, _): &(Time, &Look)| at < start + act.gesture.lasts();
        let gestures = match act.gesture {
            Gesture::Press(key, down_for) if picks.iter().any(is_inside) => vec![
                (start, Gesture::Hold(key)),
                (start + down_for, Gesture::Release(key)),
            ],
            ref gesture => vec![(start, gesture.clone())],
        };
        for (at, gesture) in gestures {
            timed.extend((gesture.line(script, 1)).map(|line| (at, gesture.lasts(), line)));
        }
        let mut others = vec![before];
        for (at, look) in picks {
            let condition = look.condition(script, &others);
            let text = format!(r#"{{ expect = {condition}, within = "50ms" }}"#);
            timed.push((at, Time::ZERO, text.into()));
            others.push(look);
        }
        if number > 0 && looks.len() == 1 && !take.has_crashed {
            let line = act.new_line(&acts[number - 1], take);
            timed.extend(line.map(|line| (on_the_grid(act.span.end), Time::ZERO, line)));
        }
    }
    timed.sort_by_key(|&(at, ..)| at);

    let (mut lines, mut cursor) = (Vec::new(), take.start);
    for (at, lasts, line) in timed {
        lines.extend((at > cursor).then(|| Line::wait(at - cursor)));
        lines.push(line);
        cursor = cursor.max(at) + lasts;
    }
    if take.has_crashed || lines.is_empty() {
        let rest = (take.end - cursor).max(Time::ZERO);
        lines.push(Line::wait(round_up(rest + GRID, Time::from_us(1_000_000))));
    }
    lines
}
