//! A panel as digits, colons and icons. `picture.js` lights the same drawing.

use maud::{Markup, html};
use serde::Serialize;

use crate::bus::{Digit, Led, Lights, Panel};

/// The strokes a to f, and those that follow them on each kind of digit.
const OUTLINE: [&str; 6] = [
    "M6 3h12",
    "M21 6v12",
    "M21 24v12",
    "M6 39h12",
    "M3 24v12",
    "M3 6v12",
];
const ON_SEVEN: [&str; 1] = ["M6 21h12"];
const ON_FOURTEEN: [&str; 8] = [
    "M6 21h4",
    "M14 21h4",
    "M6.5 7l3 10",
    "M12 7v10",
    "M17.5 7l-3 10",
    "M6.5 35l3-10",
    "M12 25v10",
    "M17.5 35l-3-10",
];
const POINT: &str = "M26.5 39h.01";

/// What the scripts light a [`blank`] drawing from. Sets of LEDs are in hex, since JSON's numbers are too small.
#[derive(PartialEq, Eq, Hash, Serialize)]
pub(super) struct Look {
    digits: String,
    control: String,
    off: bool,
    glow: u32,
    lit: String,
    unknown: String,
}

impl Look {
    pub fn new(panel: &Panel, lights: Lights) -> Self {
        let read = panel.read(lights);
        Self {
            control: read.control(),
            digits: read.text,
            off: lights.on == Some(false),
            glow: 55 + 45 * u32::from(lights.brightness.unwrap_or(7)) / 7,
            lit: format!("{:x}", lights.lit),
            unknown: format!("{:x}", lights.unknown | lights.flickering),
        }
    }
}

pub(super) fn picture(panel: &Panel, lights: Lights) -> Markup {
    let Look {
        control, off, glow, ..
    } = Look::new(panel, lights);
    html! {
        div.picture.off[off] role="img" aria-label=(panel.read(lights)) style={ "--glow:" (glow) "%" } {
            (parts(panel, Some(lights)))
            small { (control) }
        }
    }
}

/// Each part names its LEDs, in place of having a state.
pub(super) fn blank(panel: &Panel) -> Markup {
    html! { div.picture.bare[panel.is_bare()] role="img" { (parts(panel, None)) small {} } }
}

fn parts(panel: &Panel, lights: Option<Lights>) -> Markup {
    let icon = |name: &str, leds: &[Led]| {
        html! { span class=[state(leds, lights)] data-leds=[names(leds, lights)] { (name) } }
    };
    html! {
        div.glyphs { @for each in &panel.digits { (digit(each, lights)) } }
        div.icons {
            @if panel.is_bare() {
                @for led in Led::each_of(lights.map_or(panel.leds(), |lights| lights.lit)) { (icon(&led.to_string(), &[led])) }
            }
            @for (name, leds) in &panel.icons { (icon(name, leds)) }
        }
    }
}

fn digit(digit: &Digit, lights: Option<Lights>) -> Markup {
    let is_fine = digit.strokes.len() > 7;
    let inner: &[&str] = if is_fine { &ON_FOURTEEN } else { &ON_SEVEN };
    let strokes = digit.strokes.iter().zip(OUTLINE.iter().chain(inner));
    let stroke = |led: Led, path: &str| {
        html! { path class=[state(&[led], lights)] data-leds=[names(&[led], lights)] d=(path) {} }
    };
    html! {
        svg.fine[is_fine] viewBox="0 0 29 42" {
            @for (&led, path) in strokes.chain(digit.point.iter().zip([&POINT])) { (stroke(led, path)) }
        }
        @if let (Some(&upper), Some(&lower)) = (digit.colon.first(), digit.colon.last()) {
            svg.colon viewBox="0 0 9 42" { (stroke(upper, "M3 13h.01")) (stroke(lower, "M3 29h.01")) }
        }
    }
}

fn names(leds: &[Led], lights: Option<Lights>) -> Option<String> {
    lights.is_none().then(|| format!("{:x}", Led::bits(leds)))
}

/// The class of something that is lit when any of these LEDs is.
fn state(leds: &[Led], lights: Option<Lights>) -> Option<&'static str> {
    let lights = lights?;
    let states = [
        ("lit", lights.lit),
        ("unknown", lights.unknown | lights.flickering),
    ];
    states
        .into_iter()
        .find(|(_, bits)| bits & Led::bits(leds) != 0)
        .map(|(class, _)| class)
}
