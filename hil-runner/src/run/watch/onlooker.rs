//! Puts what a bench shows and prints into one order of time, where no script is played.

use super::log::Log;
use super::take::Take;
use crate::assess::follower::Moment;
use crate::assess::scenes::{Change, Scenes};
use crate::assess::watch::Watch;
use crate::bench::Event;
use crate::bus::{Lights, Options, Panel, Reading, Time};
use crate::config::Product;
use crate::debug::{Crash, Ending};

pub(crate) enum News {
    Moment(Moment),
    Line(String),
}

pub(crate) struct Onlooker {
    pub watch: Watch,
    pub log: Log,
    /// The latest reading of each output.
    pub outputs: Vec<Reading>,
    /// All that has happened, if that is to be kept.
    pub take: Option<Take>,
    scenes: Scenes,
    /// Pictures and readings are known only some time after they began, and the rest waits for them.
    waiting: Vec<(Time, News)>,
    /// In order of time, for the owner to take.
    pub news: Vec<(Time, News)>,
}

impl Onlooker {
    pub fn new(panel: Panel, rules: Options, product: &Product) -> Self {
        Self {
            watch: Watch::new(panel, rules),
            log: Log::default(),
            outputs: vec![Reading::steady(false); product.outputs.len()],
            take: None,
            scenes: Scenes::new(product),
            waiting: Vec::new(),
            news: Vec::new(),
        }
    }

    /// From now on it keeps a [`Take`], whose moves begin at this time.
    pub fn keep_a_take(&mut self, start: Time) {
        let chip = self.watch.view().panel.chip();
        self.take = Some(Take::new(chip, start, self.scenes.latest.clone()));
    }

    /// Takes all that has happened before `now`. The error is why the firmware runs no further.
    pub fn see(&mut self, events: Vec<Event>, now: Time) -> Result<(), Crash> {
        let mut ending = Ok(());
        for event in events {
            match event {
                Event::Bus(event) => {
                    if let Some((frame, take)) = self.watch.push(event).zip(self.take.as_mut()) {
                        take.see_frame(frame);
                    }
                }
                Event::Output(at, pin, wave) => self.scenes.see(at, pin, wave),
                Event::Text(at, outlet, text) => {
                    let lines = self.log.hear(outlet, &text);
                    self.hear(at, lines);
                }
                Event::Crash(_, crash) if crash.ending != Ending::Return => ending = Err(*crash),
                _ => {}
            }
        }
        self.watch.advance(now);
        self.take_moments();
        self.scenes.reach(now, |at, number, reading| {
            self.outputs[number] = reading;
            let moment = Moment::Output(number as u8, reading);
            self.waiting.push((at, News::Moment(moment)));
        });
        let changing = [self.watch.changing_since(), self.scenes.changing_since()];
        self.pass_on(changing.into_iter().flatten().fold(now, Time::min));
        if let Some(take) = &mut self.take {
            take.end = now;
            take.has_crashed |= ending.is_err();
        }
        ending
    }

    /// The bench has gone, or has stopped at this time.
    pub fn finish(&mut self, now: Time) {
        let lines = self.log.finish();
        self.hear(now, lines);
        self.take_moments();
        self.pass_on(Time::from_ps(i64::MAX));
    }

    fn hear(&mut self, at: Time, lines: Vec<String>) {
        for line in lines {
            if let Some(take) = &mut self.take {
                take.hear(at, &line);
            }
            self.waiting.push((at, News::Line(line)));
        }
    }

    fn take_moments(&mut self) {
        for (at, moment) in self.watch.take_news() {
            if let Moment::Picture(lights) = moment {
                // No command has turned it on since power-on.
                let on = lights.on.or(Some(false));
                self.scenes
                    .push(at, Change::Picture(Lights { on, ..lights }));
            }
            self.waiting.push((at, News::Moment(moment)));
        }
    }

    /// Nothing can still turn out to have happened before `horizon`.
    fn pass_on(&mut self, horizon: Time) {
        while let Some(since) = self.scenes.advance(horizon) {
            if let Some(take) = &mut self.take {
                take.scenes.push((since, self.scenes.latest.clone()));
            }
        }
        self.waiting.sort_by_key(|&(at, _)| at);
        let count = self.waiting.partition_point(|&(at, _)| at <= horizon);
        self.news.extend(self.waiting.drain(..count));
    }
}
