//! Reads a script, and refuses each mistake in it with its line.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, de::IgnoredAny};
use toml::Spanned;

use super::product::{self, DeviceTable, InputTable, Named, OutputTable, ProductReader};
use super::sequences::{self, Sequences};
use super::steps::{Reader, StepTable};
use super::wiring::{self, PinsTable};
use super::{Script, ScriptTest, SketchSettings, values};
use crate::bus::{Chip, Panel, Rule};
use crate::config::panel::panel_named;
use crate::config::toml_file::{FileError, Format, Source};
use crate::config::{McuModel, RigConfig, SLOWEST_RISE, chip_named};

const FORMAT: Format = Format {
    name: "script",
    example: |key| match key {
        "firmware" => Some(r#""build/oven.elf""#),
        "python" => Some(r#""src""#),
        "libraries" => Some(r#"["../libraries/TM16xx"]"#),
        "defines" => Some(r#"["ESP32", "LEVELS=3"]"#),
        "panel" => Some(r#""panel.toml""#),
        "chip" => Some(r#""hk1628""#),
        "mcu" => Some(r#""uno""#),
        "name" => Some(r#""counts_down""#),
        "strict-chip" => Some("true"),
        "allow" => Some(r#"["pw-clk"]"#),
        "pins" => Some("{ stb = 5, clk = 2, dio = 4 }"),
        "never" => Some(r#"[{ text = "Err" }]"#),
        "steps" | "setup" => Some(r#"[{ press = "up" }, { expect = "1:00" }]"#),
        _ => None,
    },
};

/// A test's name goes into the names of files.
const LONGEST_NAME_BYTES: usize = 100;

/// For all its tests together, if each step took as long as it may.
const LONGEST_HOURS: u64 = 36;

/// A count of milliseconds in 32 bits wraps after 50 days, and a [`Time`](crate::bus::Time) holds 106.
const LONGEST_UPTIME: Duration = Duration::from_hours(2400);

const MOST_NEVERS: usize = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct ScriptFile {
    #[serde(rename = "version")]
    _version: IgnoredAny,
    firmware: Option<String>,
    python: Option<Spanned<String>>,
    #[serde(default)]
    libraries: Vec<String>,
    #[serde(default)]
    defines: Vec<Spanned<String>>,
    panel: Option<Spanned<String>>,
    chip: Option<Spanned<String>>,
    mcu: Option<Spanned<String>>,
    clock: Option<Spanned<toml::Value>>,
    pins: Option<Spanned<PinsTable>>,
    dio_rise: Option<Spanned<toml::Value>>,
    #[serde(default)]
    allow: Vec<Spanned<String>>,
    #[serde(default)]
    strict_chip: bool,
    flash_size: Option<Spanned<toml::Value>>,
    #[serde(default)]
    inputs: Named<InputTable>,
    #[serde(default)]
    outputs: Named<OutputTable>,
    #[serde(default)]
    i2c: Named<DeviceTable>,
    #[serde(default)]
    sequences: Named<Vec<Spanned<StepTable>>>,
    #[serde(default)]
    setup: Vec<Spanned<StepTable>>,
    #[serde(default)]
    never: Vec<Spanned<toml::Value>>,
    #[serde(default)]
    test: Vec<TestTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TestTable {
    name: Spanned<String>,
    #[serde(default)]
    allow: Vec<Spanned<String>>,
    #[serde(default)]
    never: Vec<Spanned<toml::Value>>,
    uptime: Option<Spanned<toml::Value>>,
    steps: Vec<Spanned<StepTable>>,
}

impl Script {
    pub fn load(path: &Path) -> Result<Self, FileError> {
        FORMAT.load(path, |source| build(source, path))
    }

    /// As if a file at this path had this text.
    pub fn read_as(path: &Path, text: &str) -> Result<Self, FileError> {
        FORMAT.read_as(path, text, |source| build(source, path))
    }

    #[cfg(test)]
    pub fn parse(text: &str) -> Result<Self, FileError> {
        FORMAT.read(text, |source| build(source, Path::new("oven.toml")))
    }
}

fn build(source: &Source, path: &Path) -> Result<Script, String> {
    let file: ScriptFile = source.parse()?;
    let panel = panel(source, &file)?;
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let product = wiring::product(
        source,
        file.mcu.as_ref(),
        file.clock.as_ref(),
        file.pins.as_ref(),
    )?;
    let mut script = Script {
        path: path.into(),
        name: name.into(),
        firmware: file.firmware.as_ref().map(|own| source.folder.join(own)),
        python: python(source, &file, product.mcu)?,
        sketch: sketch(source, &file)?,
        bench: bench(source, &file, product.mcu, panel.chip())?,
        panel,
        product,
        common: ScriptTest::default(),
        tests: Vec::new(),
        text: source.text.into(),
    };
    read_product(source, &file, &mut script)?;
    let reader = Reader {
        source,
        panel: &script.panel,
        product: &script.product,
    };
    let mut sequences = read_sequences(&reader, &file.sequences)?;
    add_rules(&reader, &file.allow, &file.never, &mut script.common)?;
    sequences.unroll(&reader.steps(&file.setup)?, &mut script.common.steps)?;
    sequences::follow_keys(&script.common.steps, reader.panel)?;

    let mut lines_by_stem = std::collections::HashMap::new();
    let mut longest = Duration::ZERO;
    for table in &file.test {
        let test = test(&reader, table, &script.common, &mut sequences)?;
        // Some file systems ignore case.
        if let Some(line) = lines_by_stem.insert(script.stem(&test).to_lowercase(), test.line) {
            let cause = format!("the test on line {line} has the same name, or nearly; rename one");
            return Err(source.at(&table.name, cause));
        }
        for step in &test.steps {
            longest += step.action.longest() + step.then;
            if longest > Duration::from_hours(LONGEST_HOURS) {
                return Err(format!(
                    "{}: a script is limited to {LONGEST_HOURS} hours in all, and with this step it \
                     can take longer; shorten its times, or split it",
                    step.place()
                ));
            }
        }
        script.tests.push(test);
    }
    Ok(script)
}

fn read_product(source: &Source, file: &ScriptFile, script: &mut Script) -> Result<(), String> {
    if let Some(size) = &file.flash_size {
        let mcu = script.product.mcu;
        if mcu != McuModel::Rp2040 {
            let cause =
                format!("`flash-size` is for the RP2040, and the script has {mcu}; remove it");
            return Err(source.at(size, cause));
        }
        let bytes = product::flash_size(size.get_ref()).map_err(|cause| source.at(size, cause))?;
        script.product.flash_size = Some(bytes);
    }
    let mut reader = ProductReader::new(source, &mut script.product, &script.bench);
    reader.each(&file.inputs, ProductReader::input)?;
    reader.each(&file.outputs, ProductReader::output)?;
    reader.each(&file.i2c, ProductReader::device)
}

fn read_sequences(
    reader: &Reader,
    tables: &Named<Vec<Spanned<StepTable>>>,
) -> Result<Sequences, String> {
    let read = |(name, steps): (&Spanned<String>, &Vec<_>)| {
        if steps.is_empty() {
            return Err(reader
                .source
                .at(name, "this sequence has no steps; add one, or remove it"));
        }
        Ok((name.get_ref().clone(), reader.steps(steps)?))
    };
    Sequences::new(tables.iter().map(read).collect::<Result<_, _>>()?)
}

fn python(source: &Source, file: &ScriptFile, mcu: McuModel) -> Result<Option<PathBuf>, String> {
    let Some(folder) = &file.python else {
        return Ok(None);
    };
    let cause = if mcu != McuModel::Rp2040 {
        format!("`python` is for MicroPython on the RP2040, and the script has {mcu}; remove one")
    } else if folder.get_ref().is_empty() {
        r#"`python` names a folder, such as "src", or "." for the script's own"#.into()
    } else {
        return Ok(Some(source.folder.join(folder.get_ref())));
    };
    Err(source.at(folder, cause))
}

fn sketch(source: &Source, file: &ScriptFile) -> Result<SketchSettings, String> {
    let define = |define: &Spanned<String>| {
        let text = define.get_ref();
        let name = text.split('=').next().unwrap_or_default();
        let is_name = name.starts_with(|first: char| !first.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_name || text.contains(char::is_control) {
            return Err(source.at(
                define,
                r#"a define is a name such as "ESP32", or one with a value such as "LEVELS=3""#,
            ));
        }
        Ok(text.clone())
    };
    Ok(SketchSettings {
        libraries: file
            .libraries
            .iter()
            .map(|path| source.folder.join(path))
            .collect(),
        defines: file.defines.iter().map(define).collect::<Result<_, _>>()?,
    })
}

fn panel(source: &Source, file: &ScriptFile) -> Result<Panel, String> {
    match (&file.panel, &file.chip) {
        (Some(name), None) => {
            panel_named(name.get_ref(), source.folder).map_err(|cause| source.at(name, cause))
        }
        (None, Some(name)) => chip_named(name.get_ref(), source.folder)
            .map(Panel::from)
            .map_err(|cause| source.at(name, cause)),
        (Some(_), Some(chip)) => Err(source.at(chip, "the panel names the chip; remove `chip`")),
        (None, None) => Err(
            r#"it must say what is on the bus: add `panel = "panel.toml"`, or `chip = "hk1628"`"#
                .into(),
        ),
    }
}

fn bench(
    source: &Source,
    file: &ScriptFile,
    mcu: McuModel,
    chip: Chip,
) -> Result<RigConfig, String> {
    let read = |pins: &Spanned<PinsTable>| {
        pins.get_ref()
            .read(mcu, chip)
            .map_err(|cause| source.at(pins, cause))
    };
    let mut bench = RigConfig::for_one_chip(chip, file.pins.as_ref().map(read).transpose()?);
    bench.chips[0].is_strict = file.strict_chip;
    if let Some(rise) = &file.dio_rise {
        let read = values::duration(rise.get_ref()).ok();
        bench.bus.dio_rise = read
            .filter(|&rise: &Duration| rise <= SLOWEST_RISE)
            .ok_or_else(|| {
                source.at(
                    rise,
                    format!(r#"`dio-rise` is a time up to {SLOWEST_RISE:?}, such as "220ns""#),
                )
            })?;
    }
    Ok(bench)
}

fn test(
    reader: &Reader,
    table: &TestTable,
    common: &ScriptTest,
    sequences: &mut Sequences,
) -> Result<ScriptTest, String> {
    let source = reader.source;
    let name = table.name.get_ref();
    if !(1..=LONGEST_NAME_BYTES).contains(&name.len()) || name.contains(char::is_control) {
        let cause = format!("a test's name is one line of 1 to {LONGEST_NAME_BYTES} bytes");
        return Err(source.at(&table.name, cause));
    } else if table.steps.is_empty() {
        let cause =
            format!(r#"the test {name:?} has no steps; add one, such as {{ wait = "1s" }}"#);
        return Err(source.at(&table.name, cause));
    }
    let mut test = ScriptTest {
        name: name.clone(),
        line: source.line_of(table.name.span().start),
        ..common.clone()
    };
    if let Some(uptime) = &table.uptime {
        let time = values::duration(uptime.get_ref())
            .ok()
            .filter(|&time| time <= LONGEST_UPTIME);
        let cause = r#"`uptime` is a time of up to 100 days, such as "71min" or "49d 17h""#;
        test.uptime = Some(time.ok_or_else(|| source.at(uptime, cause))?);
    }
    add_rules(reader, &table.allow, &table.never, &mut test)?;
    sequences.unroll(&reader.steps(&table.steps)?, &mut test.steps)?;
    sequences.spend(&test.steps)?;
    sequences::follow_keys(&test.steps, reader.panel)?;
    Ok(test)
}

fn add_rules(
    reader: &Reader,
    allowed: &[Spanned<String>],
    never: &[Spanned<toml::Value>],
    test: &mut ScriptTest,
) -> Result<(), String> {
    for name in allowed {
        let rule = name.get_ref().parse::<Rule>();
        test.allowed
            .push(rule.map_err(|cause| reader.source.at(name, cause))?);
    }
    for written in never {
        if test.never.len() == MOST_NEVERS {
            let cause =
                format!("a test is limited to {MOST_NEVERS} entries of `never`; remove some");
            return Err(reader.source.at(written, cause));
        }
        test.never.push(Arc::new(reader.never(written)?));
    }
    Ok(())
}
