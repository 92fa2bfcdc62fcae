//! What a test can say of a scene, and the condition that says it.

use std::collections::BTreeSet;

use super::quoted;
use crate::bus::font::Cell;
use crate::bus::{Led, Lights, Panel, Reading, Time, list};
use crate::config::{Scene, Script};
use crate::run::watch::{Move, Take};

/// A digit races, as a stopwatch's tenths do, if it changes so often in so short a time, at an even pace.
const RACING_CHANGES: usize = 5;
const RACING_WITHIN: Time = Time::from_us(1_500_000);
const JITTER: Time = Time::from_us(30_000);

/// What changes later than this after a move has changed by itself.
pub(super) const REACTION: Time = Time::from_us(300_000);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Look {
    lights: Option<Lights>,
    /// Each as a condition has it.
    outputs: Vec<String>,
}

/// A look, and the time from which it is shown.
pub(super) type Shown = (Time, Look);

impl Look {
    /// The digits with the strokes in `ignored` may show anything, and so may the `restless` lamps.
    fn of(scene: &Scene, inputs: usize, ignored: u128, restless: u128) -> Self {
        let seen = |lights: Lights| {
            if lights.on != Some(true) {
                return OFF;
            }
            Lights {
                lit: lights.lit & !ignored & !restless,
                unknown: lights.unknown | restless,
                flickering: lights.flickering & !restless | ignored,
                ..lights
            }
        };
        Self {
            lights: scene.picture.map(seen),
            outputs: scene.signals[inputs..].iter().map(output_word).collect(),
        }
    }

    /// Each change of a take. Unless `is_exact`, they leave out what moves all the time.
    pub fn all_of(take: &Take, script: &Script, is_exact: bool) -> Vec<Shown> {
        let mut ignored = vec![0; take.scenes.len()];
        for digit in script.panel.digits.iter().filter(|_| !is_exact) {
            ignore_races(take, Led::bits(&digit.strokes), &mut ignored);
        }
        // In a text that scrolls, most digits race.
        let raced = ignored.iter().fold(0, |all, it| all | it);
        let digits = script.panel.digits.iter();
        let racing = digits.filter(|it| Led::bits(&it.strokes) & raced != 0);
        if 2 * racing.count() > script.panel.digits.len() {
            ignored.fill(0);
        }
        let restless = if is_exact {
            0
        } else {
            restless_lamps(take, &script.panel)
        };
        let inputs = script.product.inputs.len();
        let look = |((since, scene), ignored): (&(Time, Scene), u128)| {
            let lit = scene.picture.map_or(0, |lights| lights.lit);
            // A step must ask for something.
            let ignored = if lit & !ignored == 0 { 0 } else { ignored };
            (*since, Self::of(scene, inputs, ignored, restless))
        };
        let mut looks = Vec::from_iter(take.scenes.iter().zip(ignored).map(look));
        looks.dedup_by(|later, earlier| later.1 == earlier.1);
        looks
    }

    pub fn has_a_picture(&self) -> bool {
        self.lights.is_some()
    }

    /// Whether this differs from an earlier look in some LED in which none of the later ones does.
    pub fn has_a_passing_change<'a>(
        &self,
        earlier: &Self,
        mut later: impl Iterator<Item = &'a Self> + Clone,
    ) -> bool {
        let changed = |look: &Self| {
            let [now, then] = [look, earlier].map(|it| it.lights.map_or(0, |lights| lights.lit));
            now ^ then
        };
        let lasting = later.clone().fold(0, |all, look| all | changed(look));
        changed(self) & !lasting != 0 || self != earlier && later.all(|look| look == earlier)
    }

    pub fn lit_count(&self) -> u32 {
        let lit = |lights: Lights| (lights.lit | lights.flickering).count_ones();
        self.lights.map_or(0, lit)
    }

    /// What `expect` takes to tell this from the others. It names all that is lit, and of the rest
    /// only what differs.
    pub fn condition(&self, script: &Script, others: &[&Self]) -> String {
        let mut parts = Vec::new();
        match self.lights {
            Some(OFF) => parts.push(("on", "false".into())),
            Some(lights) => {
                let others = Vec::from_iter(others.iter().filter_map(|other| other.lights));
                parts = picture_parts(&script.panel, lights, &others);
            }
            None => {}
        }
        let outputs = script.product.outputs.iter().zip(&self.outputs).enumerate();
        let signals = Vec::from_iter(outputs.filter_map(|(number, (output, word))| {
            let differs = others.iter().any(|other| other.outputs[number] != *word);
            differs.then(|| format!("{} = {word}", toml_edit::Key::new(&output.name)))
        }));
        if !signals.is_empty() {
            parts.push(("signals", format!("{{ {} }}", list(signals))));
        }
        match &parts[..] {
            [] => format!("{{ on = {} }}", self.has_a_picture()),
            [("text", text)] => text.clone(),
            _ => {
                let pairs = parts.iter().map(|(key, value)| format!("{key} = {value}"));
                format!("{{ {} }}", list(pairs))
            }
        }
    }
}

const OFF: Lights = Lights {
    on: Some(false),
    brightness: None,
    lit: 0,
    unknown: 0,
    flickering: 0,
};

/// Adds a digit's strokes to `ignored` for each scene in which it has its shape from a race. A digit
/// that blinks, or that quick presses count up, does not race.
fn ignore_races(take: &Take, strokes: u128, ignored: &mut [u128]) {
    let shape = |(place, (since, scene)): (usize, &(Time, Scene))| {
        (place, *since, scene.picture.map(|it| it.lit & strokes))
    };
    let mut changes = Vec::from_iter(take.scenes.iter().enumerate().map(shape));
    changes.dedup_by_key(|&mut (.., shape)| shape);
    for (first, run) in changes.windows(RACING_CHANGES).enumerate() {
        let [(start, from, _), (_, to, _)] = [run[0], run[RACING_CHANGES - 1]];
        let mut beats = Vec::from_iter(run.array_windows().map(|[a, b]| b.1 - a.1));
        beats.sort();
        let is_even =
            beats[beats.len() - 1] <= beats[0] + JITTER.max(Time::from_ps(beats[0].as_ps() / 2));
        let shapes = BTreeSet::from_iter(run.iter().map(|&(.., shape)| shape));
        let moves = take
            .moves
            .iter()
            .filter(|(_, it)| !matches!(it, Move::Up(_)));
        let moves = moves.filter(|(at, _)| (from..to).contains(at));
        if is_even && to - from <= RACING_WITHIN && shapes.len() > 3 && moves.count() <= 1 {
            let next = changes.get(first + RACING_CHANGES);
            let end = next.map_or(ignored.len(), |&(place, ..)| place);

            ignored[start..end].iter_mut().for_each(|it| *it |= strokes);
        }
    }
}

/// The lamps that come and go by themselves both before the first move and after it, as a heartbeat does.
fn restless_lamps(take: &Take, panel: &Panel) -> u128 {
    let lamps = if panel.is_bare() {
        panel.leds()
    } else {
        Led::bits(panel.icons.iter().flat_map(|(_, leds)| leds))
    };
    // For before and for after: those that have changed once, and twice.
    let mut changed = [[0; 2]; 2];
    for [(_, old), (at, new)] in take.scenes.array_windows() {
        let latest = take.moves[..take.moves.partition_point(|(moved, _)| moved <= at)].last();
        if let Some((old, new)) = old.picture.zip(new.picture)
            && latest.is_none_or(|&(moved, _)| *at - moved > REACTION)
        {
            let [once, twice] = &mut changed[usize::from(latest.is_some())];
            *twice |= *once & (old.lit ^ new.lit);
            *once |= old.lit ^ new.lit;
        }
    }
    lamps & changed[0][1] & changed[1][1]
}

fn output_word(reading: &Reading) -> String {
    let is_steady = |&level: &bool| reading.continues(Reading::steady(level));
    match (reading.level.filter(is_steady), reading.rhythm) {
        (Some(level), _) => level.to_string(),
        (None, Some(tone)) if tone.has_duty(500) => {
            let hertz: f64 = format!("{:.2e}", tone.hertz()).parse().unwrap_or(0.0);
            format!("\"{hertz}Hz\"")
        }
        (None, Some(pulses)) => format!("\"{}%\"", (pulses.duty + 5) / 10),
        (None, None) => quoted("active"),
    }
}

fn picture_parts(panel: &Panel, lights: Lights, others: &[Lights]) -> Vec<(&'static str, String)> {
    let (text, spelt) = text(panel, lights, others);
    let icons = panel.icons.iter();
    let mut lamps = Vec::from_iter(icons.map(|(name, leds)| (name.clone(), Led::bits(leds))));
    // What neither the text nor an icon can say is said LED by LED.
    let named = lamps.iter().fold(spelt, |all, (_, leds)| all | leds);
    let loose = Led::each_of(panel.leds() & !named & !lights.flickering);
    lamps.extend(loose.map(|led| (led.to_string(), led.bit())));

    let shining = |lights: &Lights| lights.lit | lights.flickering;
    let was_lit = others.iter().fold(0, |all, other| all | other.lit);
    let names = |is_one: &dyn Fn(u128) -> bool| {
        let lamps = lamps.iter().filter(|(_, leds)| is_one(*leds));
        let names = list(lamps.map(|(name, _)| quoted(name)));
        (!names.is_empty()).then(|| format!("[{names}]"))
    };
    let lit = names(&|leds| leds & shining(&lights) != 0);
    let dark =
        names(&|leds| leds & was_lit != 0 && leds & (shining(&lights) | lights.unknown) == 0);
    let mut levels = others.iter().filter_map(|other| other.brightness);
    let is_dimmed = levels.any(|level| Some(level) != lights.brightness);
    let brightness = lights.brightness.filter(|_| is_dimmed);
    let parts = [
        ("text", text),
        ("lit", lit),
        ("dark", dark),
        ("brightness", brightness.map(|level| level.to_string())),
    ];
    let given = parts.into_iter();
    given.filter_map(|(key, it)| Some((key, it?))).collect()
}

/// The text in quotes, and the LEDs that it speaks for. No text matches a digit that was never written.
fn text(panel: &Panel, lights: Lights, others: &[Lights]) -> (Option<String>, u128) {
    let mut strokes = panel.digits.iter().map(|digit| Led::bits(&digit.strokes));
    if panel.digits.is_empty() || strokes.any(|leds| leds & lights.unknown != 0) {
        return (None, 0);
    }
    let cells_of = |lights| Cell::split(&panel.read(lights).text);
    let cells = cells_of(lights);
    let mut spelt = 0;
    for (cell, digit) in cells.iter().zip(&panel.digits) {
        spelt |= Led::bits(digit.point.iter().chain(&digit.colon));
        if cell.character != '?' {
            spelt |= Led::bits(&digit.strokes);
        }
    }
    let lit = trimmed(&cells);
    let has_only_moved = |other: Vec<Cell>| other != cells && trimmed(&other) == lit;
    // A `*` in front may be a blank, and then only its place tells.
    let needs_places = lit.first().is_none_or(|first| first.character == '~')
        || others.iter().copied().map(cells_of).any(has_only_moved);
    let shown = if needs_places { &cells[..] } else { lit };
    let text = String::from_iter(shown.iter().map(Cell::to_string));
    let pattern = text.replace('*', "{*}").replace(['~', '?'], "*");
    (Some(quoted(&pattern)), spelt)
}

fn trimmed(mut cells: &[Cell]) -> &[Cell] {
    while let [Cell::BLANK, rest @ ..] | [rest @ .., Cell::BLANK] = cells {
        cells = rest;
    }
    cells
}
