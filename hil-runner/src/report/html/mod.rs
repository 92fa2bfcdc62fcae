//! `report.html`: one page that needs no other file and no network.
//!
//! All that can be said in text is rendered here, through maud, which escapes it, so a failure can
//! be read with scripts off. The scripts add the timeline, the waveform, the transactions and the
//! panel, from each case's packed [`timeline`] and [`trace`]. They draw what the judge found, and
//! know nothing of the chips.

mod badge;
mod capture;
mod case;
mod diff;
mod evidence;
mod excerpt;
mod grid;
mod lane;
mod map;
mod pack;
mod picture;
mod run;
mod time;
mod timeline;
mod trace;

use std::io;
use std::path::Path;

use maud::{Markup, html};

pub(crate) use capture::{check_replaceable, write_capture};
pub(crate) use run::write_run;

const SHELL: &str = include_str!("shell.html");
const STYLES: [&str; 6] = [
    include_str!("page.css"),
    include_str!("grid.css"),
    include_str!("picture.css"),
    include_str!("timeline.css"),
    include_str!("map.css"),
    include_str!("viewer.css"),
];

/// Each comes after those that it imports. They share one scope in the page, so their top-level
/// names must differ, and an import is one line of plain names.
const MODULES: [&str; 18] = [
    include_str!("dom.js"),
    include_str!("time.js"),
    include_str!("trace.js"),
    include_str!("viewport.js"),
    include_str!("plot.js"),
    include_str!("waveform.js"),
    include_str!("gestures.js"),
    include_str!("picture.js"),
    include_str!("panel.js"),
    include_str!("transactions.js"),
    include_str!("targets.js"),
    include_str!("moments.js"),
    include_str!("lanes.js"),
    include_str!("list.js"),
    include_str!("timeline.js"),
    include_str!("viewer.js"),
    include_str!("grid.js"),
    include_str!("router.js"),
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
    crate::system::files::write(path, |file| {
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

fn emulation_notice() -> Markup {
    html! { p.emulated { b { "Emulated." } " No board or chip took part." } }
}
