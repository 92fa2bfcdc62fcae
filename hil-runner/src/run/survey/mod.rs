//! Learns from an image what its first script must say: the pins, the panel, and what it shows.

mod panels;
mod pins;
mod traces;

use super::draft::{round_up, sure_press};
use super::watch::{Move, Onlooker, Take};
use crate::bench::{Bench, SimulatedBench, Stimulus};
use crate::bus::{Key, Lights, Time};
use crate::config::Script;
use crate::error::RigFault;
use crate::firmware::Image;
pub(crate) use panels::Suggestions;
pub(crate) use pins::{Bus, SLOWEST_START, Silence, Surveyor};

const SECOND: Time = Time::from_us(1_000_000);
const STRIDE: Time = Time::from_us(10_000);

/// Once firmware has sent a frame, it has this long to light something and to read the keys.
const PATIENCE: Time = Time::from_us(10_000_000);

/// After that, its panel is watched for so long, to see a greeting give way.
const OPENING: Time = Time::from_us(2_500_000);

/// And for so long after a press.
const REACTION: Time = Time::from_us(1_700_000);

/// A press comes so long after the product has started. If what that does could be chance, the second is
/// tried, which lets a blink be seen first and is off the beat of a clock.
pub(crate) const PRESS_DELAYS: [Time; 2] = [Time::from_us(200_000), Time::from_us(1_850_000)];

/// What the product shows when it is left alone.
pub(crate) struct Opening<'a> {
    script: &'a Script,
    image: &'a Image,
    pub take: Take,
}

impl<'a> Opening<'a> {
    pub fn of(script: &'a Script, image: &'a Image, bus: &Bus) -> Result<Self, RigFault> {
        let has_keys = script.panel.chip().key_bytes() > 0;
        let take = play(script, image, Vec::new(), |take| {
            let read = take.reads.map(|(first, _)| first);
            let read = read.or((!has_keys).then_some(Time::ZERO));
            let ready = first_lit(take).zip(read).map(|(lit, read)| lit.max(read));
            take.end >= ready.map_or(bus.seen_by + PATIENCE, |at| at + OPENING)
        })?;
        Ok(Self {
            script,
            image,
            take,
        })
    }

    /// The start of the take, up to the first lit picture and what follows within a moment.
    pub fn first_picture(&self) -> Take {
        let lit = first_lit(&self.take);
        let settled = self
            .settled()
            .filter(|&at| lit.is_none_or(|lit| at <= lit + OPENING));
        let next = |lit| self.take.scenes.iter().map(|it| it.0).find(|&at| at > lit);
        let end = match (settled, lit.and_then(next)) {
            (None, Some(next)) => next - Time::from_ps(1),
            _ => self.take.end,
        };
        Take {
            end,
            has_crashed: false,
            ..self.take.clone()
        }
    }

    pub fn stays_dark(&self) -> bool {
        first_lit(&self.take).is_none()
    }

    /// When the panel last changed, if it has then stood still.
    fn settled(&self) -> Option<Time> {
        let (since, _) = self.take.scenes.last()?;
        (self.take.end - *since > SECOND + STRIDE).then_some(*since)
    }

    /// Presses a key once the product has started. `None` if that changes nothing.
    pub fn with_a_press(&self, key: Key, delay: Time) -> Result<Option<Take>, RigFault> {
        let Some((first_read, _)) = self.take.reads else {
            return Ok(None);
        };
        let shown = self
            .settled()
            .or(first_lit(&self.take).map(|at| at + SECOND));
        let ready = first_read.max(shown.unwrap_or(first_read));
        let down = round_up(ready + delay, STRIDE);
        let up = down + sure_press(&self.take);
        let moves = vec![(down, Move::Down(key)), (up, Move::Up(key))];
        let take = play(self.script, self.image, moves, |it| it.end >= up + REACTION)?;

        // The opening is too short to compare a late press with.
        let is_late = delay > PRESS_DELAYS[0];
        let end = take.end.min(self.take.end) - STRIDE - STRIDE;
        let pictures = |take: &Take| -> Vec<Option<Lights>> {
            let scenes = take.scenes.iter().filter(|(at, _)| *at < end);
            scenes.map(|(_, scene)| scene.picture).collect()
        };
        let may_be_dead = take.fell_silent().is_some();
        let matters = may_be_dead || is_late || pictures(&take) != pictures(&self.take);
        Ok(matters.then_some(take))
    }
}

/// A step can say little of what only flickers, so a picture with more than that comes first.
fn first_lit(take: &Take) -> Option<Time> {
    let first = |leds: fn(Lights) -> u128| {
        let is_lit = |it: Lights| it.on == Some(true) && leds(it) != 0;
        let mut scenes = take.scenes.iter();
        Some(scenes.find(|(_, it)| it.picture.is_some_and(is_lit))?.0)
    };
    first(|it| it.lit & !it.flickering).or(first(|it| it.flickering))
}

/// Runs a script's product from reset, as fast as it goes. One key moves at a time.
fn play(
    script: &Script,
    image: &Image,
    moves: Vec<(Time, Move)>,
    is_enough: impl Fn(&Take) -> bool,
) -> Result<Take, RigFault> {
    let mut bench = SimulatedBench::start(&script.bench, &script.product, image)?;
    let mut onlooker = Onlooker::new(script.panel.clone(), bench.sight().bus, &script.product);
    onlooker.keep_a_take(Time::ZERO);
    let (mut goal, mut crash) = (Time::ZERO, None);
    while crash.is_none() && !onlooker.take.as_ref().is_some_and(&is_enough) {
        for (_, due) in moves.iter().filter(|(at, _)| *at == goal) {
            let down = match due {
                Move::Down(key) => vec![*key],
                _ => Vec::new(),
            };
            bench.apply(&Stimulus::Keys(down))?;
        }
        goal += STRIDE;
        let mut events = Vec::new();
        crash = pins::run(&mut bench, goal, |event| events.push(event))?;
        _ = onlooker.see(events, bench.now());
        onlooker.news.clear();
        crash = crash.or_else(|| onlooker.log.fatal_exception());
    }
    Ok(Take {
        moves,
        has_crashed: crash.is_some(),
        ..onlooker.take.expect("it keeps one")
    })
}
