//! Writes a script again with one more test, and with all else as it was.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{self, Path};

use encoding_rs::UTF_8;
use toml_edit::{Array, Document, DocumentMut, Item, Table, Value};

use super::Script;
use crate::bus::Rule;
use crate::config::{FileError, is_path, typing};
use crate::system::text::visible;

/// A test as it is to be written.
pub(crate) struct NewTest {
    pub name: String,
    /// They go above it, and each may have several lines.
    pub comments: Vec<String>,
    pub allowed: Vec<Rule>,
    /// Each is a table in braces.
    pub steps: Vec<String>,
}

impl NewTest {
    fn table(&self) -> Table {
        let mut table = Table::new();
        table["name"] = self.name.as_str().into();
        if !self.allowed.is_empty() {
            table["allow"] = Array::from_iter(self.allowed.iter().map(|rule| rule.name())).into();
        }
        let steps = String::from_iter(self.steps.iter().map(|step| format!("  {step},\n")));
        table["steps"] = format!("[\n{steps}]").parse().expect("each step is TOML");
        table
    }

    pub fn text(&self) -> String {
        let comments = String::from_iter(self.comments.iter().map(|text| comment(text)));
        format!("{comments}[[test]]\n{}", self.table())
    }
}

/// Whole lines of TOML that say this, whatever it holds.
pub(crate) fn comment(text: &str) -> String {
    let text = visible(text);
    text.lines().map(|line| format!("# {line}\n")).collect()
}

impl Script {
    /// This name, or else one like it that no test has.
    pub fn free_name(&self, name: &str) -> String {
        let numbered = (2..).map(|number| format!("{name}_{number}"));
        let mut names = [name.to_owned()].into_iter().chain(numbered);
        let is_free = |name: &String| {
            self.tests
                .iter()
                .all(|test| !test.name.eq_ignore_ascii_case(name))
        };
        names.find(is_free).unwrap_or_default()
    }

    /// The same script with one more test, which is its last.
    pub fn with_test(&self, test: &NewTest) -> Result<Self, FileError> {
        let (at, addition) = self.addition(test);
        let mut text = self.text.clone();
        text.insert_str(at, &addition);
        Self::read_as(&self.path, &text)
    }

    /// Adds a test to its file, unless that has changed. It writes in place, and so keeps the file's
    /// encoding, links and permissions.
    pub fn write_test(&self, test: &NewTest) -> io::Result<()> {
        let mut file = File::options().read(true).write(true).open(&self.path)?;
        let mut old = Vec::new();
        file.read_to_end(&mut old)?;
        let (text, encoding, _) = UTF_8.decode(&old);
        if text != self.text {
            return Err(io::Error::other("it has just changed"));
        }
        let encode = |text: &str| match encoding.name() {
            "UTF-16LE" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            "UTF-16BE" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => Vec::from(text),
        };
        let (at, addition) = self.addition(test);
        let tail = encode(&text[at..]);
        if !old.ends_with(&tail) {
            return Err(io::Error::other("it is not all UTF-8; save it so"));
        }
        let start = (old.len() - tail.len()) as u64;
        file.seek(SeekFrom::Start(start))?;
        let written = file.write_all(&[&encode(&addition)[..], &tail].concat());
        if written.is_err() {
            file.set_len(old.len() as u64)?;
            file.seek(SeekFrom::Start(start))?;
            file.write_all(&tail)?;
        }
        written
    }

    /// What adds a test to its text, and where that goes.
    fn addition(&self, test: &NewTest) -> (usize, String) {
        let text = &self.text;
        let document = Document::parse(text).expect("it has been read as TOML");
        let (at, addition) = match document.get("test").and_then(Item::as_array) {
            Some(tests) => {
                let table = test.table().into_inline_table();
                match tests.iter().last().and_then(Value::span) {
                    Some(last) => (last.end, format!(", {table}")),
                    None => (tests.span().map_or(0, |it| it.start + 1), table.to_string()),
                }
            }
            None => {
                let ends = text[text.trim_end().len()..].matches('\n').count();
                let gap = "\n".repeat(2_usize.saturating_sub(ends));
                (text.len(), gap + &test.text())
            }
        };
        let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
        (at, addition.replace('\n', line_end))
    }

    /// Its text with the test added, for a file in another folder that runs this firmware.
    pub fn moved_with(&self, test: &NewTest, firmware: &Path, folder: &Path) -> String {
        let (at, addition) = self.addition(test);
        let text = [&self.text[..at], &addition, &self.text[at..]].concat();
        let mut document: DocumentMut = text.parse().expect("it has been read as TOML");
        let from_there = |path: &Path| Value::from(path_from(folder, path));
        let mend = |key: &str, value: &mut Value| {
            // The other keys can name something that is built in.
            let is_a_path = |text: &&str| is_path(text) || matches!(key, "libraries" | "python");
            if let Some(text) = value.as_str().filter(is_a_path) {
                let decor = value.decor().clone();
                *value = from_there(&self.path.with_file_name("").join(text.replace('\\', "/")));
                *value.decor_mut() = decor;
            }
        };
        for key in typing::PATHS {
            match document.get_mut(key).and_then(Item::as_value_mut) {
                Some(Value::Array(paths)) => paths.iter_mut().for_each(|path| mend(key, path)),
                Some(path) => mend(key, path),
                None => {}
            }
        }
        document["firmware"] = from_there(firmware).into();
        document.to_string()
    }
}

/// How a script in a folder names a path.
pub(crate) fn path_from(folder: &Path, path: &Path) -> String {
    let [path, folder] = [path, folder].map(|it| {
        it.canonicalize()
            .or(path::absolute(it))
            .unwrap_or(it.into())
    });
    let path = pathdiff::diff_paths(&path, folder).unwrap_or(path);
    match path.to_string_lossy().replace('\\', "/") {
        same if same.is_empty() => ".".into(),
        other => other,
    }
}
