//! Steps as a person would write them: each gesture, and the few pictures that it leads to.

use std::ops::Range;

use super::acts::{Act, Gesture, Line, TAP, sure_press};
use super::look::{Look, REACTION, Shown};
use super::{round_down, round_up, time_text};
use crate::bus::Time;
use crate::config::{Change, Script};
use crate::run::watch::Take;

const SECOND: Time = Time::from_us(1_000_000);

/// A briefer look is a stage of an update, or could be missed.
const NOTICEABLE: Time = Time::from_us(30_000);

/// An `expect` waits 2 s, which is too little to spare for a look that takes longer than this.
const SOON: Time = Time::from_us(1_500_000);

/// What has stopped moving is seen to stay for so long, if the take has that much.
const STAY: Time = Time::from_us(1_500_000);

/// Of an act with more looks, only the first and the last are expected.
const MOST_LOOKS: usize = 3;

type Looks<'a> = [(Range<Time>, &'a Look)];

struct Writer<'a> {
    script: &'a Script,
    take: &'a Take,
    all: &'a [Shown],
    keeps_pauses: bool,
    sure_press: Time,
    lines: Vec<Line>,
    /// How far the steps have come, in the take's time.
    cursor: Time,
    /// The look that was last expected.
    latest: &'a Look,
    /// The two phases, if that was a blink.
    blink: Option<[&'a Look; 2]>,
    /// The latest press is written as a `hold` and a `release`, which has no pause after it.
    has_just_released: bool,
}

/// Unless it `keeps_pauses`, a gesture follows as soon as the last look before it has come.
pub(super) fn steps(script: &Script, take: &Take, keeps_pauses: bool) -> Vec<Line> {
    let all = &Look::all_of(take, script, false);
    let mut writer = Writer {
        script,
        take,
        all,
        keeps_pauses,
        sure_press: sure_press(take),
        lines: Vec::new(),
        cursor: take.start,
        latest: &all[0].1,
        blink: None,
        has_just_released: false,
    };
    let acts = Act::all_of(take);
    writer.open(&acts[0]);
    let (mut next, mut held) = (1, script.held_keys().len());
    while let Some(first) = acts.get(next) {
        let (before, times) = (&acts[next - 1], writer.repeats(&acts[next..]));
        writer.pause(before, first.span.start, held > 0);
        match first.gesture {
            Gesture::Hold(_) => held += 1,
            Gesture::Release(_) => held = held.saturating_sub(1),
            _ => {}
        }
        next += times;
        writer.act(before, &acts[next - 1], times);
    }
    if take.has_crashed || writer.lines.is_empty() {
        let rest = (take.end - writer.cursor).max(Time::ZERO);
        writer.lines.push(Line::wait(round_up(rest + TAP, SECOND)));
    }
    writer.lines
}

impl<'a> Writer<'a> {
    /// What is shown before any gesture. A panel is often dark at first, which says little.
    fn open(&mut self, act: &Act) {
        let looks = act.looks(self.all);
        self.latest = looks[0].1;
        let is_lit = |(_, look): &(_, &Look)| look.lit_count() > 0;
        match looks.iter().position(is_lit) {
            Some(first) => self.expect_some(&looks[first.max(1)..], None),
            None if self.take.start > Time::ZERO => {}
            None => {
                let (span, dark) = &looks[looks.len() - 1];
                if dark.has_a_picture() {
                    self.wait(round_up(span.start + NOTICEABLE, TAP));
                    self.expect(dark, self.cursor, "");
                }
            }
        }
    }

    /// How many of these acts one step can stand for: presses that count, or notches of a voltage.
    fn repeats(&self, acts: &[Act]) -> usize {
        let mut seen = vec![acts[0].looks(self.all)[0].1];
        let goes_on = |[act, next]: &[Act; 2]| {
            let is_quick = !self.keeps_pauses || act.span.end - act.span.start < SECOND;
            match (&act.gesture, &next.gesture) {
                (Gesture::Press(..), _) if act.gesture == next.gesture => {
                    let [now, then] = [act, next].map(|act| act.looks(self.all));
                    seen.push(now[now.len() - 1].1);
                    let counts = now.len() == 2 && then.len() > 1 && !seen.contains(&then[1].1);
                    let is_idle = now.len() == 1 && then.len() == 1;
                    is_quick && self.sure_press == TAP && (counts || is_idle)
                }
                (
                    Gesture::Set(Change::Voltage { input, .. }),
                    Gesture::Set(Change::Voltage { input: other, .. }),
                ) => input == other && act.span.end - act.span.start < SECOND,
                _ => false,
            }
        };
        1 + acts
            .array_windows()
            .map(goes_on)
            .take_while(|&it| it)
            .count()
    }

    /// Comes between an act and the gesture at `until`.
    fn pause(&mut self, before: &Act, until: Time, is_holding: bool) {
        let rest = (until - self.cursor).max(Time::ZERO);
        let has_been_seen = self.cursor > before.span.start + before.gesture.lasts();
        let needed = match before.gesture {
            Gesture::None => {
                let first_read = self.take.reads.map_or(Time::ZERO, |(first, _)| first);
                let is_late = first_read > self.cursor + NOTICEABLE;
                let wait = is_late.then(|| round_up(first_read - self.cursor, TAP));
                wait.unwrap_or(Time::ZERO)
            }
            _ if has_been_seen && !matches!(before.gesture, Gesture::Press(..)) => Time::ZERO,
            Gesture::Press(..) if !self.has_just_released => self.sure_press - TAP,
            Gesture::Press(..) | Gesture::Hold(_) | Gesture::Release(_) => self.sure_press,
            Gesture::Set(_) => round_up(rest, TAP).min(SECOND),
        };
        if self.keeps_pauses || is_holding {
            self.wait(round_down(rest, TAP).max(needed));
        } else {
            self.wait(needed);
        }
        self.cursor = until;
    }

    /// `act` is the last of so many `times` the same.
    fn act(&mut self, before: &Act, act: &Act, times: usize) {
        let looks = act.looks(self.all);
        let (at_first, coming) = (looks[0].1, &looks[1..]);
        let end = act.span.start + act.gesture.lasts();
        let is_over =
            |(span, _): &&(Range<Time>, _)| span.end < act.span.end && span.end < end + NOTICEABLE;
        let (missed, mut coming) = coming.split_at(coming.iter().take_while(is_over).count());
        let brief = missed.iter().find(|(span, look)| {
            let later = coming.iter().map(|&(_, look)| look);
            span.end - span.start >= NOTICEABLE && look.has_a_passing_change(at_first, later)
        });
        self.cursor = end;
        self.has_just_released = false;
        match (&act.gesture, brief) {
            // Only a key that is still down can be seen to have this effect.
            (&Gesture::Press(key, _), Some((span, brief))) if times == 1 => {
                self.lines.extend(Gesture::Hold(key).line(self.script, 1));
                self.latest = at_first;
                self.expect(brief, span.start, "");
                self.lines
                    .extend(Gesture::Release(key).line(self.script, 1));
                if let Some(((span, after), rest)) = coming.split_first() {
                    self.expect(after, span.start, "");
                    coming = rest;
                }
                self.has_just_released = true;
            }
            (&Gesture::Press(key, _), _) => {
                let press = Gesture::Press(key, self.sure_press);
                self.lines.extend(press.line(self.script, times));
            }
            (gesture, _) => self.lines.extend(gesture.line(self.script, 1)),
        }
        let stay = self.stay(before, act);
        if looks.len() > 1 {
            self.expect_some(coming, stay);
        } else if stay.is_some() || at_first != self.latest && self.blink.is_none() {
            self.expect_some(&looks, stay);
        } else if !self.take.has_crashed {
            self.lines.extend(act.new_line(before, self.take));
        }
    }

    /// How long an act's last look must stay, to show that it has stopped what was moving before.
    fn stay(&self, before: &Act, act: &Act) -> Option<Time> {
        let changes = |span: Range<Time>| {
            let times = self.take.scenes.iter().map(|&(since, _)| since);
            Vec::from_iter(times.filter(|since| span.contains(since)))
        };
        let earlier = changes(before.span.start + REACTION..before.span.end);
        let least = if before.gesture == Gesture::None {
            3
        } else {
            1
        };
        let last = *earlier.last().filter(|_| earlier.len() >= least)?;
        let beat = (earlier.iter().nth_back(1)).map_or(last - before.span.start, |&it| last - it);
        let settled = changes(act.span.clone()).pop().unwrap_or(act.span.start);
        let stayed = act.span.end - settled.max(self.cursor);
        let was_moving = before.span.end - last <= beat + NOTICEABLE;
        let stay =
            round_down(stayed.max(Time::ZERO), TAP).min(STAY.max(round_up(beat + beat, TAP)));
        (was_moving && stay > beat).then_some(stay)
    }

    fn expect_some(&mut self, looks: &Looks<'a>, stay: Option<Time>) {
        let blink = blink(looks);
        let steady = &looks[..blink.as_ref().map_or(looks.len(), |blink| blink.from)];
        let mut picks = Vec::from_iter(steady.iter().enumerate().filter_map(|(place, it)| {
            (it.0.end - it.0.start >= NOTICEABLE || place + 1 == looks.len()).then_some(it)
        }));
        if picks.len() > MOST_LOOKS {
            picks.drain(1..picks.len() - 1);
        }
        for (place, (span, look)) in picks.iter().enumerate() {
            let stay = stay.filter(|_| place + 1 == picks.len() && blink.is_none());
            let options = stay.map(|stay| format!(", for = {}", time_text(stay)));
            if *look != self.latest || stay.is_some() || self.blink.is_some() {
                let mut same = looks.iter().filter(|(_, other)| other == look);
                let first = same.find(|(span, _)| span.end > self.cursor);
                let since = first.map_or(span.start, |(span, _)| span.start);
                self.expect(look, since, &options.unwrap_or_default());
                self.cursor += stay.unwrap_or(Time::ZERO);
            }
        }
        if let Some(Blink {
            from,
            period,
            phases: phases @ [brighter, other],
        }) = blink.filter(|blink| Some(blink.phases) != self.blink)
        {
            let options = format!(", blinks = {}", time_text(period));
            self.latest = other;
            self.expect(brighter, looks[from].0.start, &options);
            self.cursor += period + period;
            self.blink = Some(phases);
        }
    }

    fn expect(&mut self, look: &'a Look, since: Time, options: &str) {
        let mut others = vec![self.latest];
        others.extend(self.blink.take().into_iter().flatten());
        let condition = look.condition(self.script, &others);
        let delay = since - self.cursor;
        let within = (delay > SOON).then(|| {
            let spare = Time::from_ps(delay.as_ps() / 4);
            format!(
                ", within = {}",
                time_text(round_up(delay + spare + TAP, SECOND))
            )
        });
        let within = within.unwrap_or_default();
        self.lines
            .push(format!("{{ expect = {condition}{within}{options} }}").into());
        self.latest = look;
        self.cursor = self.cursor.max(since);
    }

    fn wait(&mut self, time: Time) {
        self.lines
            .extend((time > Time::ZERO).then(|| Line::wait(time)));
        self.cursor += time;
    }
}

struct Blink<'a> {
    /// The place of its first look.
    from: usize,
    period: Time,
    /// The brighter one first.
    phases: [&'a Look; 2],
}

/// Whether these looks end in two that take turns at a steady pace, for two periods or more.
fn blink<'a>(looks: &Looks<'a>) -> Option<Blink<'a>> {
    let repeats = |[first, _, third]: &&[(Range<Time>, &Look); 3]| first.1 == third.1;
    let count = 2 + looks.array_windows().rev().take_while(repeats).count();
    let from = looks.len().checked_sub(count).filter(|_| count >= 5)?;
    let [.., (first, one), (second, two), (third, _)] = looks else {
        return None;
    };
    let period = third.start - first.start;
    let tenth = Time::from_ps(period.as_ps() / 10);
    let is_even = |[first, _, third]: &[(Range<Time>, &Look); 3]| {
        let off = (third.0.start - first.0.start - period).as_ps().abs();
        2 * off < tenth.as_ps()
    };
    let is_steady = looks[from + 1..].array_windows().all(is_even)
        && [first, second].iter().all(|it| it.end - it.start > tenth);
    let mut phases = [*one, *two];
    phases.sort_by_key(|look| (std::cmp::Reverse(look.lit_count()), format!("{look:?}")));
    let unit = Time::from_us(if period >= SECOND { 50_000 } else { 10_000 });
    is_steady.then(|| Blink {
        from,
        period: round_down(period + Time::from_ps(unit.as_ps() / 2), unit),
        phases,
    })
}
