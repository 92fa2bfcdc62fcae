//! What rig, chip, panel and script files share: the version, the encodings, and errors that name a line.

use std::cell::OnceCell;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, de::DeserializeOwned};
use toml::Spanned;
use toml::de::{DeTable, Deserializer};

use super::typing;
use crate::bus::nearest;

/// Each format is at this version.
pub(super) const VERSION: i64 = 1;

/// The largest of these files takes a few KiB.
const LARGEST: u64 = 1 << 20;

/// Why a file cannot be used. The message gives the line, the cause and the fix.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct FileError(String);

pub(super) struct Format {
    pub name: &'static str,
    /// A right value for a key.
    pub example: fn(&str) -> Option<&'static str>,
}

pub(super) struct Source<'a> {
    format: &'a Format,
    pub text: &'a str,
    /// What paths in the text are relative to.
    pub folder: &'a Path,
    line_ends: OnceCell<Vec<usize>>,
}

impl Format {
    /// Takes UTF-8 or, as PowerShell saves it, UTF-16.
    pub fn load<T>(
        &self,
        path: &Path,
        build: impl FnOnce(&Source) -> Result<T, String>,
    ) -> Result<T, FileError> {
        let mut bytes = Vec::new();
        match File::open(path).and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes)) {
            Err(cause) => Err(self.error_in(path, format!("cannot read it: {cause}"))),
            Ok(count) if count as u64 > LARGEST => {
                let cause = format!("it is over 1 MiB, so it is no {}", self.name);
                Err(self.error_in(path, cause))
            }
            Ok(_) => self.read_as(path, &encoding_rs::UTF_8.decode(&bytes).0, build),
        }
    }

    /// As if a file at this path had this text.
    pub fn read_as<T>(
        &self,
        path: &Path,
        text: &str,
        build: impl FnOnce(&Source) -> Result<T, String>,
    ) -> Result<T, FileError> {
        let built = build(&Source {
            format: self,
            text,
            folder: path.parent().unwrap_or(path),
            line_ends: OnceCell::new(),
        });
        built.map_err(|cause| self.error_in(path, cause))
    }

    fn error_in(&self, path: &Path, cause: String) -> FileError {
        FileError(format!("{} {}: {cause}", self.name, path.display()))
    }

    pub fn read<T>(
        &self,
        text: &str,
        build: impl FnOnce(&Source) -> Result<T, String>,
    ) -> Result<T, FileError> {
        let (format, folder) = (self, Path::new(""));
        build(&Source {
            format,
            text,
            folder,
            line_ends: OnceCell::new(),
        })
        .map_err(|cause| FileError(format!("{}: {cause}", self.name)))
    }
}

impl Source<'_> {
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, String> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<Spanned<toml::Value>>,
        }
        let mut table = DeTable::parse(self.text).map_err(|error| self.explain_syntax(&error))?;
        // The version comes first, so that a later format is not reported as a heap of typos.
        let Versioned { version } = Versioned::deserialize(Deserializer::from(table.clone()))
            .map_err(|error| self.explain(&error))?;
        match version
            .as_ref()
            .map(|version| (version, version.get_ref().as_integer()))
        {
            Some((_, Some(VERSION))) => {
                typing::mend_paths(table.get_mut())
                    .map_err(|cause| self.at(&cause, cause.get_ref()))?;
                T::deserialize(Deserializer::from(table)).map_err(|error| self.explain(&error))
            }
            Some((place, Some(later))) if later > VERSION => Err(self.at(
                place,
                format!(
                    "it is of version {later}, and this hil reads version {VERSION}; update hil"
                ),
            )),
            Some((place, None)) => Err(self.at(
                place,
                format!("write `version = {VERSION}`, a whole number with no quotes"),
            )),
            _ => Err(format!("it must start with `version = {VERSION}`")),
        }
    }

    /// A message about a value, with its line.
    pub fn at<T>(&self, value: &Spanned<T>, message: impl Display) -> String {
        format!("line {}: {message}", self.line_of(value.span().start))
    }

    pub fn text_of(&self, span: std::ops::Range<usize>) -> &str {
        self.text.get(span).unwrap_or_default()
    }

    pub fn line_of(&self, offset: usize) -> usize {
        let ends = self
            .line_ends
            .get_or_init(|| Vec::from_iter(self.text.match_indices('\n').map(|(end, _)| end)));
        ends.partition_point(|&end| end < offset) + 1
    }

    fn explain_syntax(&self, error: &toml::de::Error) -> String {
        let typed = error.span().and_then(|span| {
            let number = self.line_of(span.start);
            let cause = typing::cause_on_line(self.text, number)?;
            Some(format!("line {number}: {cause}"))
        });
        typed.unwrap_or_else(|| self.explain(error))
    }

    /// toml passes on only serde's sentence, so the known keys are taken from that to word the advice.
    fn explain(&self, error: &toml::de::Error) -> String {
        let message = error.message();
        let number = error.span().map(|span| self.line_of(span.start));
        let line = number
            .and_then(|number| self.text.lines().nth(number - 1))
            .unwrap_or_default();
        let key = line.split('=').next().unwrap_or_default().trim();
        // serde words these as "unknown field `x`, expected one of `a`, `b`".
        let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
        let advice = match (message.split(' ').next(), &quoted[..]) {
            (Some("unknown"), [unknown, known @ ..]) => {
                let (unknown, known) = (unknown.to_lowercase(), nearest(unknown, known));
                let is_near = strsim::damerau_levenshtein(
                    &unknown[..unknown.floor_char_boundary(64)],
                    &known,
                ) <= known.len() / 2;
                (is_near || known.contains(&unknown)).then(|| format!("\ndid you mean `{known}`?"))
            }
            (Some("invalid"), _) if matches!(key, "[chip]" | "[mode]" | "[test]") => {
                Some(format!("\nwrite it as [{key}]"))
            }
            (Some("invalid"), _) if line.contains('=') && !line.contains('{') => {
                (self.format.example)(key).map(|value| format!("\nwrite it as in {key} = {value}"))
            }
            _ => None,
        };
        let place = number.map(|number| format!("line {number}: "));
        let message = (message.replace("field", "key"))
            .replace("expected u8", "expected a number from 0 to 255");
        place.unwrap_or_default() + &message + &advice.unwrap_or_default()
    }
}
