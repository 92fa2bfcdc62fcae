//! `report.html`: one page that needs no script or network, with each case folded away.

use std::io::{self, Write};
use std::path::Path;

use super::run::{Report, Standing};

const STYLE: &str = "\
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 64rem; margin: 2rem auto; padding: 0 1rem }
summary { cursor: pointer; padding: .15rem 0 }
pre { overflow-x: auto; padding: .75rem; background: #8881; font-size: 13px }
b { display: inline-block; min-width: 6rem }
.ok { color: #2a9147 } .FAILED { color: #d8402f } .undecided, .skipped { color: #b07d00 }";

/// Writes the page of a run to `path`.
pub(crate) fn write_run(path: &Path, report: &Report) -> io::Result<()> {
    super::write_file(path, |file| write(file, report))
}

fn write(mut out: impl Write, report: &Report) -> io::Result<()> {
    let rig = escape(&report.rig);
    writeln!(
        out,
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">"
    )?;
    writeln!(
        out,
        "<meta name=\"viewport\" content=\"width=device-width\">"
    )?;
    writeln!(
        out,
        "<title>hil on {rig}</title>\n<style>\n{STYLE}\n</style>"
    )?;
    writeln!(
        out,
        "<h1>hil on {rig}</h1>\n<p>{}</p>",
        escape(&report.summary())
    )?;
    writeln!(
        out,
        "<p>Panels are modelled from the traffic. Nothing observes the LEDs.</p>"
    )?;
    for (title, text) in report.problems().into_iter().chain(report.retries()) {
        writeln!(out, "<h2>{title}</h2>\n<pre>{}</pre>", escape(&text))?;
    }

    for cases in report.cases.chunk_by(|a, b| a.chip == b.chip) {
        writeln!(out, "<h2>{}</h2>", cases[0].chip)?;
        for case in cases {
            let (word, name) = (case.standing.word(), escape(&case.scenario));
            let open = if case.standing == Standing::Failed {
                " open"
            } else {
                ""
            };
            let headline = escape(&case.headline);
            writeln!(
                out,
                "<details{open}><summary><b class=\"{word}\">{word}</b> {name} <i>{headline}</i></summary>"
            )?;
            for text in [
                &case.explanation(),
                &case.warnings.join("\n"),
                &case.wire.as_ref().map_or(String::new(), |wire| {
                    super::findings::timing_table(&wire.judgement)
                }),
                &case.transcript,
            ] {
                if !text.is_empty() {
                    writeln!(out, "<pre>{}</pre>", escape(text))?;
                }
            }
            if case.vcd.is_some() {
                writeln!(
                    out,
                    "<p><a href=\"{}/{name}.vcd\">{name}.vcd</a></p>",
                    case.chip.name()
                )?;
            }
            writeln!(out, "</details>")?;
        }
    }
    Ok(())
}

pub(super) fn escape(text: &str) -> String {
    let entities = [
        ("&", "&amp;"),
        ("<", "&lt;"),
        (">", "&gt;"),
        ("\"", "&quot;"),
    ];
    entities
        .into_iter()
        .fold(text.into(), |text, (character, entity)| {
            text.replace(character, entity)
        })
}
