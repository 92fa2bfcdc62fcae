//! `hil init --script`: runs an image, and prints a first script for it.

use std::path::{Path, PathBuf};

use crate::assess::Outcome;
use crate::bus::{Chip, list};
use crate::cli::images;
use crate::cli::output::{print, remark};
use crate::config::{McuModel, NewTest, OwnPins, Script, comment, path_from};
use crate::config::{parse_chip, parse_panel};
use crate::error::Error;
use crate::firmware::Image;
use crate::report::terminal;
use crate::report::watch::{LOG_LINES, keyboard, log_ending};
use crate::run::draft::{Drafter, TIMED, excuse, key_name, quoted, unread_presses};
use crate::run::survey::{
    Bus, Opening, PRESS_DELAYS, SLOWEST_START, Silence, Suggestions, Surveyor,
};
use crate::system::files::shown;

/// It answers the firmware until the panel is known. No other chip has more RAM, and nearly all have keys.
const STAND_IN: Chip = Chip::TM1638;

/// What a chip that is on no board usually runs at, from its own oscillator.
const BARE_AVR_CLOCK: &str = "8MHz";

#[derive(Debug, clap::Args)]
#[group(id = "first_script", multiple = true, conflicts_with_all = ["folder", "app"], requires = "script")]
#[command(next_help_heading = "A first script")]
pub(super) struct Args {
    /// Run this ELF, UF2 or HEX file or this sketch, find the bus's pins, and print a script that passes
    #[arg(long, value_name = "IMAGE")]
    pub script: Option<PathBuf>,
    /// A panel file, or a built-in board such as led-and-key [default: the best fit]
    #[arg(long)]
    panel: Option<String>,
    /// In place of --panel: a chip such as hk1628, or a chip file
    #[arg(long, conflicts_with = "panel")]
    chip: Option<String>,
    /// With MicroPython's UF2 file: the folder that has main.py
    #[arg(long, value_name = "DIR")]
    python: Option<PathBuf>,
    /// The microcontroller, such as uno, nano or host [default: the one that the image is for]
    #[arg(long, value_parser = McuModel::named)]
    mcu: Option<McuModel>,
    /// An AVR's clock [default: 16MHz on a board, and 8MHz on a bare chip]
    #[arg(long, value_name = "FREQUENCY")]
    clock: Option<String>,
    /// The folder of a library that a sketch includes; repeat for more
    #[arg(long, value_name = "DIR")]
    library: Vec<PathBuf>,
    /// A macro for a sketch, such as ESP32 or LEVELS=3; repeat for more
    #[arg(long, value_name = "NAME")]
    define: Vec<String>,
}

pub(super) fn run(args: &Args, firmware: &Path) -> Result<Outcome, Error> {
    if firmware.join("main.py").exists() || firmware.extension().is_some_and(|it| it == "py") {
        return Err(Error::usage(
            "`--script` takes MicroPython's own UF2 file, from micropython.org; give the folder of main.py with `--python`",
        ));
    }
    let path = destination();
    let folder = path.with_file_name(".");
    let mcu = args.mcu.unwrap_or_else(|| Image::guess_mcu(firmware));
    let given = args.subject(&folder)?;
    let chip = given.as_ref().map_or(STAND_IN, |&(chip, _)| chip);
    let head = args.head(firmware, mcu, &folder);
    let read = |text: &str| Script::read_as(&path, text).map_err(Error::usage);

    // Any pins will do for loading the image.
    let first = if matches!(mcu, McuModel::Avr(_)) {
        8
    } else {
        0
    };
    let pins = pins_line(mcu, OwnPins::of(first, first + 1, first + 2));
    let unwired = read(&format!("{head}chip = \"{STAND_IN}\"\n{pins}"))?;
    let image = &images::load(&unwired, firmware, &unwired.bench).map_err(with_flags)?;
    let surveyor = Surveyor {
        product: &unwired.product,
        image,
        chip,
    };
    let bus = match surveyor.find_the_bus()? {
        Ok(bus) => bus,
        Err(silence) => {
            let lacks_python = image.is_micropython() && args.python.is_none();
            remark(&describe_silence(&silence, firmware, mcu, lacks_python));
            return Ok(Outcome::Failed);
        }
    };
    let wiring = describe_wiring(&bus, mcu) + &pins_line(mcu, bus.pins);
    remark(&format!("found the bus: {}", pins_line(mcu, bus.pins)));
    remark(&describe_others(&bus, mcu));
    let subject = match given {
        Some((_, line)) => line,
        None => suggest(&surveyor.suggest(&bus)?),
    };

    let settings = format!("{head}{subject}{wiring}");
    let script = &read(&settings)?;
    let mut drafter = Drafter {
        script,
        image,
        name: "first_picture".into(),
        allowed: Vec::new(),
        broken: Vec::new(),
    };
    let tests = first_tests(&mut drafter, &Opening::of(script, image, &bus)?)?;
    let mut text = settings + &allowance(&drafter);
    let mut outcome = Outcome::Passed;
    for test in tests {
        let (comments, allowed) = (Vec::new(), Vec::new());
        let test = NewTest {
            comments,
            allowed,
            ..test
        };
        text += &format!("\n{}", test.text());
        let (result, _) = read(&text)?.rehearse(image)?;
        if result.outcome() != Outcome::Passed {
            outcome = result.outcome();
            let explanation = terminal::explanation(&result);
            remark(&format!(
                "error: {} does not pass\n{explanation}",
                test.name
            ));
        }
    }
    print(&text)?;
    if outcome == Outcome::Passed {
        remark("the script passes; play it with `hil test`\n");
    }
    Ok(outcome)
}

/// The loaders speak of a script's keys, and there is no script yet.
fn with_flags(error: Error) -> Error {
    let text = error.to_string();
    if !["`libraries`", "`mcu = "]
        .iter()
        .any(|key| text.contains(key))
    {
        return error;
    }
    let flags =
        "`--mcu`, `--library` and `--define` give a script its `mcu`, `libraries` and `defines`";
    Error::usage(format!("{}\nhint: here {flags}", text.trim_end()))
}

/// The script that standard output goes to, where the system tells. The script's paths start from its folder.
fn destination() -> PathBuf {
    let file = Path::new("/dev/stdout").canonicalize().ok();
    let file = file.filter(|file| file.extension().is_some_and(|it| it == "toml"));
    file.map_or("script.toml".into(), |file| shown(&file).into())
}

impl Args {
    /// The chip that the user has named, and the line that says so.
    fn subject(&self, folder: &Path) -> Result<Option<(Chip, String)>, Error> {
        let (key, name, chip) = match (&self.panel, &self.chip) {
            (Some(name), _) => ("panel", name, parse_panel(name).map(|it| it.chip())),
            (_, Some(name)) => ("chip", name, parse_chip(name)),
            _ => return Ok(None),
        };
        let file = Some(Path::new(name)).filter(|path| path.is_file());
        let name = file.map_or(name.clone(), |path| named_from(folder, path));
        let line = format!("{key} = {}\n", quoted(&name));
        Ok(Some((chip.map_err(Error::usage)?, line)))
    }

    /// The script's lines up to its panel.
    fn head(&self, firmware: &Path, mcu: McuModel, folder: &Path) -> String {
        let path = |path: &Path| quoted(&named_from(folder, path));
        let mut text = comment(
            "`hil test` plays this script. `hil watch` with `--record NAME` adds what you do as a test.\n\
             Paths start from this file's folder.",
        );
        text += &format!("version = 1\nfirmware = {}\n", path(firmware));
        if let Some(python) = &self.python {
            text += &format!("python = {}\n", path(python));
        }
        let is_bare = matches!(mcu, McuModel::Avr(avr) if !avr.is_board());
        if self.clock.is_none()
            && (is_bare || self.mcu.is_none() && matches!(mcu, McuModel::Avr(_)))
        {
            let usual = if is_bare { BARE_AVR_CLOCK } else { "16MHz" };
            text += &comment(&format!(
                "The image does not say its clock. If that is not {usual}, give it as `clock`."
            ));
        }
        if mcu != McuModel::Rp2040 {
            text += &format!("mcu = {}\n", quoted(mcu.name()));
        }
        if let Some(clock) = self.clock.as_deref().or(is_bare.then_some(BARE_AVR_CLOCK)) {
            text += &format!("clock = {}\n", quoted(clock));
        }
        let libraries = list(self.library.iter().map(|it| path(it)));
        let defines = list(self.define.iter().map(|it| quoted(it)));
        for (key, items) in [("libraries", libraries), ("defines", defines)] {
            text.extend((!items.is_empty()).then(|| format!("{key} = [{items}]\n")));
        }
        text
    }
}

/// A path stays as it was typed wherever that is right, since it may lead through a link on purpose.
fn named_from(folder: &Path, path: &Path) -> String {
    if path.is_absolute() || path_from(folder, Path::new(".")) == "." {
        path.to_string_lossy().replace('\\', "/")
    } else {
        path_from(folder, path)
    }
}

fn pins_line(mcu: McuModel, pins: OwnPins) -> String {
    let named = [
        ("stb", Some(pins.stb)),
        ("clk", Some(pins.clk)),
        ("dio", Some(pins.dio)),
        ("dout", pins.dout),
        ("mosi", pins.mosi),
    ];
    let each = |(line, pin): (_, Option<u8>)| Some(format!("{line} = {}", mcu.pin_text(pin?)));
    format!(
        "pins = {{ {} }}\n",
        list(named.into_iter().filter_map(each))
    )
}

fn describe_wiring(bus: &Bus, mcu: McuModel) -> String {
    let mut text = String::from("The firmware drives the bus on these pins.");
    if bus.pins.mosi.is_some() {
        text += " It sends on `mosi`, which joins DIO through a diode, and listens on `dio`.";
    } else if bus.pins.dout.is_some() {
        text += " It sends on `dio`, and listens on `dout`.";
    }
    comment(&format!("{text}\n{}", describe_others(bus, mcu)))
}

fn describe_others(bus: &Bus, mcu: McuModel) -> String {
    let line = |&pins| {
        let pins = pins_line(mcu, pins);
        format!("Another chip needs a script of its own, with {pins}")
    };
    bus.others.iter().map(line).collect()
}

/// Tells the user what fits, and returns the script's lines for the best of it.
fn suggest(Suggestions { boards, chips }: &Suggestions) -> String {
    let mut text = format!("The traffic suits these chips: {}.\n", list(chips));
    text += if boards.is_empty() {
        "No built-in board makes sense of it. To expect text, write a panel file, as `hil panel learn` does.\n"
    } else {
        "These built-in boards fit, and would show:\n"
    };
    for (name, picture) in boards {
        let picture = picture.as_ref().map(ToString::to_string);
        text += &format!("  {name:14} {}\n", picture.as_deref().unwrap_or("nothing"));
    }
    remark(&text);
    let line = match boards.first() {
        Some((name, _)) => format!("panel = {}\n", quoted(name)),
        None => format!("chip = {}\n", quoted(chips[0].name())),
    };
    comment(
        &(text
            + "This is a guess. If yours is another, run `hil init --script` with `--panel` or `--chip`."),
    ) + &line
}

/// That of the first picture, and that of the first key which changes it. If the firmware dies, the second repeats that.
fn first_tests(drafter: &mut Drafter, opening: &Opening) -> Result<Vec<NewTest>, Error> {
    let mut tests = vec![drafter.draft(&opening.first_picture())?.test];
    if opening.stays_dark() {
        remark("note: the firmware lights nothing on this panel while it is left alone\n");
    }
    if let Some(test) = drafter.death_by(opening.take.end)? {
        tests.push(test);
        return Ok(tests);
    }
    let mut unproven = None;
    for (_, key) in keyboard(&drafter.script.panel) {
        let name = key_name(drafter.script, key);
        let word = name.to_lowercase();
        let word = word.replace(|it: char| !it.is_alphanumeric(), "_");
        drafter.name = format!("press_{word}");
        for delay in PRESS_DELAYS {
            let Some(take) = opening.with_a_press(key, delay)? else {
                break;
            };
            if unread_presses(&take) > 0 {
                continue;
            }
            let broken = drafter.broken.len();
            let draft = drafter.draft(&take)?;
            if draft.is_fatal || draft.failure.is_none() && draft.idle_keys.is_empty() {
                if draft.is_timed {
                    remark(TIMED);
                }
                tests.push(draft.test);
                return Ok(tests);
            }
            drafter.broken.truncate(broken);
            unproven.get_or_insert_with(|| name.clone());
        }
    }
    let cause = match (unproven, opening.take.reads) {
        (Some(name), _) => {
            format!("{name:?} has some effect, but hil found no steps that pass only with it")
        }
        (None, Some(_)) => "no short press of one key changes the first picture".into(),
        (None, None) => {
            let time = opening.take.end.as_duration();
            format!("the firmware does not read the keys in its first {time:.0?}")
        }
    };
    remark(&format!(
        "note: {cause}, so no test presses a key; `hil watch --record` can add one\n"
    ));
    Ok(tests)
}

/// Warns of each rule that the firmware breaks, and returns the script's lines for them.
fn allowance(drafter: &Drafter) -> String {
    let mut text = String::new();
    for broken @ (rule, how) in &drafter.broken {
        remark(&format!(
            "warning: the firmware breaks `{rule}`, which the script therefore allows: {how}\n"
        ));
        text += &comment(&excuse(broken));
    }
    let rules = list(drafter.broken.iter().map(|(rule, _)| quoted(rule.name())));
    text.extend((!rules.is_empty()).then(|| format!("allow = [{rules}]\n")));
    text
}

fn describe_silence(
    silence: &Silence,
    firmware: &Path,
    mcu: McuModel,
    lacks_python: bool,
) -> String {
    let when = match &silence.crash {
        Some(crash) => format!("before {}\n{}", crash.title, crash.calls),
        None => format!("in its first {:?}\n", SLOWEST_START.as_duration()),
    };
    let moved = list(silence.moved.iter().map(|&pin| mcu.pin_name(pin)));
    let moved = if moved.is_empty() {
        "it moved no pin at all".into()
    } else {
        format!("the pins that moved are {moved}")
    };
    let hint = match silence.moved.len() {
        _ if lacks_python => "this is MicroPython; give the folder of main.py with `--python`",
        _ if silence.crash.is_some() => {
            "fix that first; if it comes of a missing input or sensor, write a script that gives it one"
        }
        2 => "these chips have three lines; a TM1637 or a TM1650 has two, and is not supported",
        3.. => {
            "the chips take the lowest bit first, as CLK rises while STB is low; or else the firmware may wait for an input or a sensor, which a script can give it"
        }
        _ => {
            "if the firmware waits for an input or a sensor, write a script that gives it one; `hil help test` shows a script"
        }
    };
    let (name, log) = (shown(firmware), log_ending(&silence.log.tail(LOG_LINES)));
    format!("error: {name} sent no frame for an LED chip {when}{moved}\n{log}hint: {hint}\n")
}
