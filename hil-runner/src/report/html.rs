//! `report.html`: one page that needs no other file and no network.
//!
//! All that can be said in text is rendered here, through maud, which escapes it, so a failure can
//! be read with scripts off. The scripts add the waveform, the transactions and the panel, from a
//! packed [`trace`] for each case. They draw what the judge found, and know nothing of the chips.

mod capture;
mod case;
mod excerpt;
#[cfg(feature = "rigs")]
mod run;
mod status;
mod tape;
mod trace;

use std::io;
use std::path::Path;

use maud::{Markup, html};

pub(crate) use capture::{Checked, check_replaceable};
#[cfg(feature = "rigs")]
pub(crate) use run::write_run;
pub(crate) use tape::Tape;

const SHELL: &str = include_str!("html/shell.html");
const STYLES: [&str; 2] = [
    include_str!("html/page.css"),
    include_str!("html/viewer.css"),
];

/// Each comes after those that it imports. They share one scope in the page, so their top-level
/// names must differ, and an import is one line of plain names.
const MODULES: [&str; 10] = [
    include_str!("html/dom.js"),
    include_str!("html/time.js"),
    include_str!("html/trace.js"),
    include_str!("html/viewport.js"),
    include_str!("html/waveform.js"),
    include_str!("html/gestures.js"),
    include_str!("html/panel.js"),
    include_str!("html/transactions.js"),
    include_str!("html/viewer.js"),
    include_str!("html/router.js"),
];

fn write_page(path: &Path, title: &str, body: Markup) -> io::Result<()> {
    let lines = MODULES.iter().flat_map(|text| text.split_inclusive('\n'));
    let script: String = lines.filter(|line| !line.starts_with("import ")).collect();
    // The slots are filled in one pass, so text that looks like a slot stays text.
    let slots = [
        visible(&escape(title)),
        STYLES.concat(),
        visible(&body.into_string()),
        script,
        String::new(),
    ];
    super::write_file(path, |file| {
        let mut parts = SHELL.split("/*slot*/").zip(slots);
        parts.try_for_each(|(fixed, slot)| write!(file, "{fixed}{slot}"))
    })
}

pub(super) fn escape(text: &str) -> String {
    html!((text)).into_string()
}

/// Swaps control characters, which a browser hides or drops, for Unicode's pictures of them.
fn visible(text: &str) -> String {
    let picture = |character| match character {
        '\n' | '\t' => character,
        '\0'..' ' => char::from_u32(0x2400 + u32::from(character)).unwrap_or(character),
        _ => character,
    };
    text.chars().map(picture).collect()
}

/// Says so if a rig's description, or a capture's origin, is of an emulated rig.
fn emulation_notice(rig: &str) -> Markup {
    html! {
        @if rig.contains(crate::capture::file::EMULATED) {
            p.emulated { b { "Emulated." } " No board or chip took part." }
        }
    }
}
