//! The page of `hil check --report`, which is one case.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use maud::html;

use super::badge::Badge;
use super::evidence::Evidence;
use super::{SHELL, case, diff, emulation_notice, write_page};
use crate::assess::Assessment;
use crate::formats::Origin;
use crate::report::capture::{snapshot, verdict_line};

/// Returns a sentence on what was left out, if the capture is too long to draw whole.
/// `description` gives the file's format, channels and resolution.
pub(crate) fn write_capture(
    path: &Path,
    assessment: &Assessment,
    name: &str,
    description: &str,
    origin: Option<&Origin>,
) -> io::Result<Option<String>> {
    // `--bless` may have just put the snapshot there.
    check_replaceable(path)?;
    let evidence = Evidence::new(assessment, None)?;
    let judgement = &assessment.judgement;
    let status = Badge::new(assessment.verdict(), !judgement.groups.is_empty());
    let body = html! {
        header {
            h1 { "hil check" }
            p { (verdict_line(assessment)) }
            @if origin.is_some_and(Origin::is_emulated) { (emulation_notice()) }
        }
        main {
            section.case id="capture" {
                h2 tabindex="-1" { (status) " " (name) }
                (case::findings("#capture", assessment))
                (case::hints(assessment.hints.all()))
                @for (line, text) in assessment.snapshots.iter().map(snapshot) {
                    (case::titled(None, &line, diff::render(text, "#capture", &evidence.lines)))
                }
                (evidence.timeline)
                (evidence.wire)
                pre.unscripted { (judgement.model) }
                (case::note(None, "Source", description))
                @if origin.is_none() {
                    p.aside { "The file does not say whether a board or a simulator made it." }
                }
            }
        }
    };
    write_page(path, &format!("{}: {name}", status.word), body)?;
    Ok(evidence.left_out)
}

/// Refuses a path that holds anything but a report. Going by the content protects the capture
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
    if let Err(cause) = File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start)) {
        return refuse(&format!("cannot be read ({cause})"));
    }
    let (head, _) = SHELL.split_once("<title>").unwrap_or((SHELL, ""));
    if start.trim_ascii().is_empty() || start.starts_with(head.as_bytes()) {
        return Ok(());
    }
    refuse("exists and is not a report of hil's, so it is not replaced")
}
