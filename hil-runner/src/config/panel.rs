//! The panel file, and the boards that are built in.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, de::IgnoredAny};
use toml::{Spanned, Value};

use super::chip_named;
use super::toml_file::{FileError, Format, Source};
use crate::bus::font::{FOURTEEN, SEVEN};
use crate::bus::{Chip, Digit, Led, Panel, list, nearest};

const FORMAT: Format = Format {
    name: "panel file",
    example: |key| match key {
        "chip" => Some(r#""hk1628""#),
        "digits" => Some(r#"["G1", "G2"]"#),
        "segments" => Some(r#"["S1", "S2", "S3", "S4", "S5", "S6", "S7"]"#),
        "colons" | "icons" | "keys" | "shapes" => None,
        _ => Some(r#""K1/KS1""#),
    },
};

macro_rules! boards {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("boards/", $name, ".toml")))),*] };
}

const BOARDS: [(&str, &str); 5] = boards!(
    "led-and-key",
    "jy-lkm1638",
    "qyf-tm1638",
    "qyf-tm1638-v1",
    "tofd-5465"
);

const LONGEST_NAME: usize = 64;

type Table<T> = BTreeMap<Spanned<String>, Spanned<T>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PanelFile {
    #[serde(rename = "version")]
    _version: IgnoredAny,
    chip: Spanned<String>,
    #[serde(default)]
    digits: Vec<Spanned<Value>>,
    segments: Option<Spanned<Vec<Spanned<String>>>>,
    #[serde(default)]
    colons: Table<Value>,
    #[serde(default)]
    icons: Table<Value>,
    #[serde(default)]
    keys: Table<String>,
    #[serde(default)]
    shapes: Table<String>,
}

/// For `--panel`: a panel file, or a built-in board.
pub(crate) fn parse_panel(name: &str) -> Result<Panel, String> {
    panel_named(name, Path::new(""))
}

/// A file is looked for in `folder`.
pub(super) fn panel_named(name: &str, folder: &Path) -> Result<Panel, String> {
    let path = folder.join(name);
    match Panel::board(name) {
        Some(panel) => Ok(panel),
        None if super::is_path(name) || path.is_file() => {
            Panel::load(path).map_err(|error| error.to_string())
        }
        None => Err(format!(
            "{name:?} is neither a panel file (.toml) nor a built-in board; the nearest name is {}, and the boards are {}",
            nearest(name, BOARDS.map(|(own, _)| own)),
            list(BOARDS.map(|(own, _)| own))
        )),
    }
}

impl Panel {
    /// The built-in boards with their names, the most common first.
    #[cfg(feature = "rigs")]
    pub(crate) fn boards() -> impl Iterator<Item = (&'static str, Self)> {
        let boards = BOARDS.into_iter();
        boards.filter_map(|(name, _)| Some((name, Self::board(name)?)))
    }

    /// Reads a panel file.
    ///
    /// # Errors
    /// If the file cannot be read, or describes what its chip cannot drive.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        FORMAT.load(path.as_ref(), build)
    }

    /// As [`Panel::load`], from the text of a file.
    ///
    /// # Errors
    /// If the text describes what its chip cannot drive.
    pub fn from_toml(text: &str) -> Result<Self, FileError> {
        FORMAT.read(text, build)
    }

    /// A built-in board: `led-and-key`, `jy-lkm1638`, `qyf-tm1638`, `qyf-tm1638-v1` or `tofd-5465`.
    /// Case and punctuation do not matter, so `LED&KEY` finds the first.
    pub fn board(name: &str) -> Option<Self> {
        let letters = |name: &str| {
            name.to_lowercase()
                .replace("and", "")
                .replace(['-', '_', '&', ' '], "")
        };
        let (_, text) = BOARDS
            .iter()
            .find(|(own, _)| letters(own) == letters(name))?;
        Self::from_toml(text).ok()
    }
}

/// A pin that LEDs hang on.
#[derive(Clone, Copy)]
enum Pin {
    Grid(u8),
    Segment(u8),
}

/// Hands out each of a chip's LEDs once.
struct Wirer<'a> {
    source: &'a Source<'a>,
    chip: Chip,
    /// What each is part of, and where the file says so.
    taken: BTreeMap<Led, (String, Range<usize>)>,
}

fn build(source: &Source) -> Result<Panel, String> {
    let file: PanelFile = source.parse()?;
    let chip = chip_named(file.chip.get_ref(), source.folder)
        .map_err(|cause| source.at(&file.chip, cause))?;
    let (mut panel, taken) = (Panel::from(chip), BTreeMap::new());
    let mut wirer = Wirer {
        source,
        chip,
        taken,
    };
    for (number, digit) in (1..).zip(&file.digits) {
        panel
            .digits
            .push(wirer.digit(number, digit, file.segments.as_ref())?);
    }
    for (after, leds) in in_order(&file.colons) {
        let count = panel.digits.len();
        let digit = after
            .get_ref()
            .parse()
            .ok()
            .and_then(|number: usize| panel.digits.get_mut(number.checked_sub(1)?));
        let Some(digit) = digit.filter(|digit| digit.colon.is_empty()) else {
            return Err(source.at(after, format!("a colon goes by the digit before it: use each number from 1 to {count} at most once")));
        };
        digit.colon = wirer.leds(leds, &format!("the colon after digit {}", after.get_ref()))?;
        if digit.colon.len() > 2 {
            return Err(source.at(leds, "a colon has one or two LEDs; make the others icons"));
        }
    }
    for (name, leds) in in_order(&file.icons) {
        let name = checked_name(source, name, &panel.icons)?;
        let leds = wirer.leds(leds, &format!("the icon {name:?}"))?;
        panel.icons.push((name, leds));
    }
    for (name, written) in in_order(&file.keys) {
        let name = checked_name(source, name, &panel.keys)?;
        let key = chip
            .key_named(written.get_ref())
            .map_err(|cause| source.at(written, cause))?;
        if let Some(other) = panel.name_of(key) {
            return Err(source.at(
                written,
                format!("{key} is already the key {other:?}; a key has one name"),
            ));
        }
        panel.keys.push((name, key));
    }
    for (name, letters) in in_order(&file.shapes) {
        let shape = named_shape(name.get_ref(), letters.get_ref(), &panel);
        panel
            .font
            .0
            .push(shape.map_err(|cause| source.at(name, cause))?);
    }
    wirer.check_one_mode_drives(&panel).map(|()| panel)
}

fn named_shape(name: &str, letters: &str, panel: &Panel) -> Result<(char, String), String> {
    const RESERVED: &str = ".:·?~*{}";
    let is_free = |c: &char| !c.is_whitespace() && !c.is_control() && !RESERVED.contains(*c);
    let character = name.parse().ok().filter(is_free).ok_or_else(|| {
        format!(r#"a shape's name is the one character that stands for it in a text, as in "≣" = "adg", and none of {RESERVED}"#)
    })?;
    let is_fine = panel.digits.iter().all(|digit| digit.strokes.len() > 7);
    let strokes = if is_fine { FOURTEEN } else { SEVEN };
    let letters = letters.to_lowercase().replace([' ', ','], "");
    let letters = if is_fine {
        letters.replace("g1", "1").replace("g2", "2")
    } else {
        letters
    };
    if letters.is_empty() || letters.contains(|stroke| stroke != 'g' && !strokes.contains(stroke)) {
        return Err(format!(
            r#"a shape lists its lit segments, out of {strokes}, as in "adg""#
        ));
    }
    Ok((character, letters))
}

/// As the file has them.
fn in_order<T>(table: &Table<T>) -> Vec<(&Spanned<String>, &Spanned<T>)> {
    let mut entries = Vec::from_iter(table);
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
}

fn checked_name<T>(
    source: &Source,
    name: &Spanned<String>,
    earlier: &[(String, T)],
) -> Result<String, String> {
    let text = name.get_ref();
    if !(1..=LONGEST_NAME).contains(&text.chars().count()) {
        return Err(source.at(name, format!("a name has 1 to {LONGEST_NAME} characters")));
    }
    match earlier
        .iter()
        .find(|(other, _)| other.to_lowercase() == text.to_lowercase())
    {
        Some((other, _)) => Err(source.at(
            name,
            format!("{text:?} differs from {other:?} only in case; rename one"),
        )),
        None => Ok(text.clone()),
    }
}

impl Wirer<'_> {
    fn digit(
        &mut self,
        number: usize,
        written: &Spanned<Value>,
        segments: Option<&Spanned<Vec<Spanned<String>>>>,
    ) -> Result<Digit, String> {
        const COUNT: &str = "a digit has 7 or 14 segments, and then the point if there is one";
        let (source, what) = (self.source, format!("digit {number}"));
        let (mut strokes, counted) = match (written.get_ref().as_str(), segments) {
            (None, _) => (self.leds(written, &what)?, written.span()),
            (Some(_), None) => {
                return Err(source.at(
                    written,
                    "digits on common lines need `segments`, with the lines of a to g",
                ));
            }
            (Some(common), Some(segments)) => {
                let common = self
                    .pin(common)
                    .map_err(|cause| source.at(written, cause))?;
                let mut leds = Vec::new();
                for segment in segments.get_ref() {
                    let pin = self
                        .pin(segment.get_ref())
                        .map_err(|cause| source.at(segment, cause))?;
                    // A repeated segment shows in the first digit, and a repeated common in a later one.
                    let place = if number == 1 {
                        segment.span()
                    } else {
                        written.span()
                    };
                    leds.push(self.take(common, pin, &what, place)?);
                }
                (leds, segments.span())
            }
        };
        let point = match strokes.len() {
            7 | 14 => None,
            8 | 15 => strokes.pop(),
            count => {
                return Err(source.at(
                    &Spanned::new(counted, ()),
                    format!("{COUNT}, but {what} has {count}"),
                ));
            }
        };
        Ok(Digit {
            strokes,
            point,
            colon: Vec::new(),
        })
    }

    /// One LED, or a list of them.
    fn leds(&mut self, written: &Spanned<Value>, what: &str) -> Result<Vec<Led>, String> {
        const FORM: &str = r#"write an LED as "G5/S1", and several as a list"#;
        let (source, value) = (self.source, written.get_ref());
        let items = value
            .as_array()
            .filter(|items| !items.is_empty())
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        let mut led = |item: &Value| {
            let (a, b) = item
                .as_str()
                .and_then(|name| name.split_once('/'))
                .ok_or_else(|| source.at(written, FORM))?;
            let [a, b] =
                [a, b].map(|name| self.pin(name).map_err(|cause| source.at(written, cause)));
            self.take(a?, b?, what, written.span())
        };
        items.iter().map(&mut led).collect()
    }

    fn pin(&self, name: &str) -> Result<Pin, String> {
        let (chip, upper) = (self.chip, name.trim().to_uppercase());
        let (kind, number) = upper.split_at(upper.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        let mut own: Vec<u8> = match kind {
            "G" | "GRID" => Led::each_of(chip.leds()).map(|led| led.grid).collect(),
            "S" | "SEG" => Led::each_of(chip.segment_mask().into())
                .map(|led| led.segment)
                .collect(),
            _ => {
                return Err(format!(
                    "{name:?} is no line; write a grid as G1, and a segment as S1"
                ));
            }
        };
        own.dedup();
        let letter = &kind[..1];
        match number.parse().ok().filter(|number| own.contains(number)) {
            Some(number) if letter == "G" => Ok(Pin::Grid(number)),
            Some(number) => Ok(Pin::Segment(number)),
            None => Err(format!(
                "the {chip} has no {name:?}; it has {}",
                list(own.iter().map(|number| format!("{letter}{number}")))
            )),
        }
    }

    fn take(&mut self, a: Pin, b: Pin, what: &str, place: Range<usize>) -> Result<Led, String> {
        let refuse = |cause: String| Err(self.source.at(&Spanned::new(place.clone(), ()), cause));
        let ((Pin::Grid(grid), Pin::Segment(segment)) | (Pin::Segment(segment), Pin::Grid(grid))) =
            (a, b)
        else {
            return refuse(format!(
                "an LED of {what} has two lines of one kind; it needs a G line and an S line"
            ));
        };
        let led = Led { grid, segment };
        if let Some((other, first)) = self.taken.get(&led) {
            let line = self.source.line_of(first.start);
            return refuse(format!(
                "{led} is used twice, by {other} (line {line}) and by {what}; give each its own LED"
            ));
        }
        self.taken.insert(led, (what.into(), place));
        Ok(led)
    }

    /// Some pins serve as a grid in one mode, and as a segment in another.
    fn check_one_mode_drives(&self, panel: &Panel) -> Result<(), String> {
        let modes = self.chip.row().modes.iter();
        let best = modes.min_by_key(|mode| (panel.leds() & !mode.leds()).count_ones());
        let undriven = best.and_then(|mode| {
            Some((
                mode,
                self.taken
                    .iter()
                    .find(|(led, _)| led.bit() & mode.leds() == 0)?,
            ))
        });
        undriven.map_or(Ok(()), |(mode, (led, (what, place)))| {
            let cause = format!(
                "no mode of the {} drives {led}, of {what}, together with the rest; the nearest has {mode}, so check the lines that share a pin",
                self.chip
            );
            Err(self.source.at(&Spanned::new(place.clone(), ()), cause))
        })
    }
}
