//! Reads a rig file, and says where and how to mend a bad one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, de::IgnoredAny};

use super::{BUILT_IN, Config, Fitted};
use crate::bus::{Chip, Key};

const VERSION: i64 = 1;

/// A bench with every chip takes 2 KiB.
const LARGEST: u64 = 1 << 20;

impl Config {
    pub fn load(path: &Path) -> Result<Self, String> {
        let loaded = read(path).and_then(|text| Self::parse(&text));
        let checked = loaded.and_then(|config| match config.name.starts_with(BUILT_IN) {
            true => Err(format!(
                "a `name` that starts with `{BUILT_IN}` is the built-in rig's; choose another"
            )),
            false => Ok(config),
        });
        checked.map_err(|cause| format!("rig file {}: {cause}", path.display()))
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        // The version comes first, so that a later format is not reported as a heap of typos.
        let table: toml::Table = toml::from_str(text).map_err(|error| explain(text, &error))?;
        match table.get("version").map(toml::Value::as_integer) {
            Some(Some(VERSION)) => {}
            Some(Some(later)) if later > VERSION => {
                return Err(format!(
                    "it is of version {later}, and this hil reads version {VERSION}; update hil"
                ));
            }
            _ => return Err(format!("it must start with `version = {VERSION}`")),
        }
        let config: Self = toml::from_str(text).map_err(|error| explain(text, &error))?;
        config.validate().map(|()| config)
    }
}

/// Takes UTF-8 or, as PowerShell saves it, UTF-16.
fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| format!("cannot read it: {cause}"))? as u64 > LARGEST {
        return Err("it is over 1 MiB, so it is no rig file".into());
    }
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

fn explain(text: &str, error: &toml::de::Error) -> String {
    let message = error.message();
    let before = error.span().and_then(|span| text.get(..span.start));
    let line = before.map(|before| format!("line {}: ", before.matches('\n').count() + 1));
    // serde words these as "unknown field `x`, expected one of `a`, `b`".
    let mut quoted = message.split('`').skip(1).step_by(2);
    let unknown = quoted.next().filter(|_| message.starts_with("unknown"));
    let nearest = unknown.and_then(|unknown| {
        let unknown = unknown.to_lowercase();
        let edits = |known: &&str| strsim::damerau_levenshtein(&unknown, known);
        quoted
            .min_by_key(edits)
            .filter(|known| edits(known) <= known.len() / 2 || known.contains(&unknown))
    });
    let hint = nearest.map(|known| format!("\ndid you mean `{known}`?"));
    let hint = hint.or_else(|| example(text, before?).filter(|_| message.starts_with("invalid")));
    let message = message.replace("field", "key");
    format!(
        "{}{message}{}",
        line.unwrap_or_default(),
        hint.unwrap_or_default()
    )
}

/// The right form of the line that starts with `before`'s last part.
fn example(text: &str, before: &str) -> Option<String> {
    let line = text[before.rfind('\n').map_or(0, |end| end + 1)..]
        .lines()
        .next()?;
    let key = line.split('=').next()?.trim();
    let value = match key {
        "[chip]" => return Some("\nwrite it as [[chip]]".into()),
        "dio-rise" => r#""220ns""#,
        "lock-wait" => r#""30min""#,
        "sample-rate" | "true-rate" => r#""25MHz""#,
        "power-cycle" => r#"["program", "argument"]"#,
        "name" | "serial" | "port" | "model" | "chip" => r#""text in quotes""#,
        "swap-pairs" | "connect-under-reset" | "allow-erase-all" => "true",
        _ if line.contains('=') && !line.contains('{') => "5, a plain number",
        _ => return None,
    };
    Some(format!("\nwrite it as in {key} = {value}"))
}

/// A `[[chip]]` as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct ChipTable {
    model: String,
    stb: u8,
    dout: Option<u8>,
    sniffer_stb: Option<u8>,
    sniffer_dout: Option<u8>,
    keys: Option<KeyList>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum KeyList {
    Word(String),
    Names(Vec<String>),
    Other(IgnoredAny),
}

impl TryFrom<ChipTable> for Fitted {
    type Error = String;

    fn try_from(table: ChipTable) -> Result<Self, String> {
        let model: Chip = table
            .model
            .parse()
            .map_err(|unknown| format!("{unknown}"))?;
        let keys = match table.keys {
            None => Vec::new(),
            Some(KeyList::Word(word)) if word == "all" => model.keys().collect(),
            Some(KeyList::Names(names)) => names
                .iter()
                .map(|name| key(model, name))
                .collect::<Result<_, _>>()?,
            Some(_) => return Err(r#"`keys` is "all", or a list such as ["K1/KS1"]"#.into()),
        };
        Ok(Self {
            model,
            stb: table.stb,
            dout: table.dout,
            sniffer_stb: table.sniffer_stb,
            sniffer_dout: table.sniffer_dout,
            keys,
        })
    }
}

fn key(chip: Chip, name: &str) -> Result<Key, String> {
    let found = chip
        .keys()
        .find(|key| key.to_string().eq_ignore_ascii_case(name));
    found.ok_or_else(|| match chip.keys().next().zip(chip.keys().last()) {
        Some((first, last)) => {
            format!("the {chip} has no key {name:?}; its keys run from {first} to {last}")
        }
        None => format!("the {chip} has no keys; remove `keys`"),
    })
}
