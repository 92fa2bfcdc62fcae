//! The page of `hil check --report`, which is one case.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use maud::html;

use super::status::Status;
use super::tape::Tape;
use super::trace::Trace;
use super::{case, emulation_notice, write_page};
use crate::bus::{Judgement, Options, Verdict};
use crate::capture::file::Origin;

/// A capture file that has been judged.
pub(crate) struct Checked<'a> {
    pub name: &'a str,
    pub origin: Option<&'a Origin>,
    /// The format, the channels and the resolution.
    pub description: &'a str,
    pub options: &'a Options,
    pub judgement: &'a Judgement,
    pub hints: &'a [String],
    /// How it compared, and any diff.
    pub snapshot: Option<(&'a str, &'a str)>,
    /// Of the rules and the snapshot together.
    pub verdict: Verdict,
    pub verdict_line: &'a str,
}

impl Checked<'_> {
    /// Returns a sentence on what was left out, if the capture is too long to draw whole.
    pub fn write(&self, path: &Path, tape: Tape) -> io::Result<Option<String>> {
        let Self {
            options, judgement, ..
        } = self;
        // `--bless` may have just put the snapshot there.
        check_replaceable(path)?;
        let trace = Trace::new(tape, options, judgement)?;
        let status = Status::from(self.verdict).warned(!judgement.groups.is_empty());
        let body = html! {
            header {
                h1 { "hil check" }
                p { (self.verdict_line) }
                @if let Some(origin) = self.origin { (emulation_notice(&origin.source)) }
            }
            main {
                section.case id="capture" {
                    h2 tabindex="-1" { (status) " " (self.name) }
                    (case::findings("#capture", judgement))
                    @for hint in self.hints { p.hint { b { "Hint: " } (hint) } }
                    @if let Some((line, diff)) = self.snapshot { (case::note(None, line.trim_end(), diff)) }
                    (case::wire(&trace, options, judgement))
                    pre.unscripted { (judgement.model) }
                    (case::note(None, "Source", self.description))
                    @if self.origin.is_none() {
                        p.aside { "The file does not say whether a board or a simulator made it." }
                    }
                }
            }
        };
        write_page(path, &format!("{}: {}", status.word(), self.name), body)?;
        Ok(trace.left_out)
    }
}

/// Refuses a path that holds anything but a web page. Going by the content protects the capture
/// however it is reached: by a link, as part of a folder, or on standard input.
pub(crate) fn check_replaceable(path: &Path) -> io::Result<()> {
    let refuse = |why: &str| {
        let path = path.display();
        Err(io::Error::other(format!(
            "{path} {why}; name another file, such as report.html"
        )))
    };
    if path == Path::new("-") {
        return refuse("is standard output, which has the results");
    }
    if !path.exists() {
        return Ok(());
    }
    if !path.is_file() {
        return refuse("is not a regular file");
    }
    let mut start = Vec::new();
    if let Err(cause) = File::open(path).and_then(|file| file.take(64).read_to_end(&mut start)) {
        return refuse(&format!("cannot be read ({cause})"));
    }
    let start = start.trim_ascii_start().to_ascii_lowercase();
    if start.is_empty() || start.starts_with(b"<!doctype html") || start.starts_with(b"<html") {
        return Ok(());
    }
    refuse("exists and is not a web page, so it is not replaced")
}
