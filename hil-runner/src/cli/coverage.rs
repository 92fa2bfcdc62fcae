//! `--coverage` of `hil test` and `hil explore`, which writes lcov's tracefile.
//!
//! A bench knows whether a line has run, and not how often, so every count is 1 or 0.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::Error;
use super::output::remark;
use crate::firmware::{Coverage, Image};
use crate::run::script::ScriptCase;
use crate::system::files::{self, shown};

type Source = (PathBuf, BTreeMap<u32, bool>);

pub(super) struct Tracefile<'a> {
    path: &'a Path,
    images: Vec<&'a Coverage>,
}

impl<'a> Tracefile<'a> {
    /// Has the benches note what they execute of these cases' images.
    pub fn begin(path: &'a Path, cases: &[ScriptCase<'a>]) -> Result<Self, Error> {
        if cases.iter().any(|case| !case.config.is_built_in()) {
            return Err(Error::usage(
                "`--coverage` works only on the simulated bench; leave out the rig file",
            ));
        }
        let mut seen: Vec<&Image> = Vec::new();
        let mut images = Vec::new();
        let mut lacks = Vec::new();
        for &ScriptCase { image, .. } in cases {
            if seen.iter().any(|&other| std::ptr::eq(other, image)) {
                continue;
            }
            seen.push(image);
            match Coverage::of(image) {
                Ok(coverage) => images.push(image.coverage.get_or_init(|| coverage)),
                Err(cause) => {
                    lacks.push(format!("no coverage of {}: {cause}", shown(&image.path)));
                }
            }
        }
        if images.is_empty() && !lacks.is_empty() {
            return Err(Error::usage(lacks.join("\n")));
        }
        check_place(path)?;
        for lack in lacks {
            remark(&format!("warning: {lack}\n"));
        }
        Ok(Self { path, images })
    }

    /// Returns a line that sums it up.
    pub fn write(&self) -> Result<String, Error> {
        let mut sources = BTreeMap::new();
        for coverage in &self.images {
            coverage.add_to(&mut sources);
        }
        let here = fs::canonicalize(".").unwrap_or_default();
        let (own, others): (Vec<Source>, Vec<Source>) = sources
            .into_iter()
            .partition(|(path, _)| is_users(path, &here));
        check_place(self.path)?;
        let target = fs::canonicalize(self.path).unwrap_or(self.path.into());
        let written = files::write(&target, |out| {
            let mut all = own.iter().chain(&others);
            all.try_for_each(|source| write_record(out, source))
        });
        written.map_err(Error::usage)?;

        let groups = [(&own, "under this folder"), (&others, "elsewhere")];
        let groups = groups.iter().filter(|(sources, _)| !sources.is_empty());
        let mut shares = Vec::from_iter(groups.map(|(sources, place)| {
            let lines = sources.iter().flat_map(|(_, lines)| lines.values());
            let ran = lines.clone().filter(|&&has_run| has_run).count();
            format!("{ran} of {} lines {place}", lines.count())
        }));
        // A partition may have no test.
        shares.extend(shares.is_empty().then(|| "no lines".into()));
        let missing = BTreeSet::from_iter(self.images.iter().flat_map(|it| &it.missing));
        let changed = missing.iter().find(|path| path.exists());
        let example = changed.map_or(String::new(), |path| format!(", such as {}", shown(path)));
        let missing = match missing.len() {
            0 => String::new(),
            1 => format!(", without 1 source that is missing or newer than its image{example}"),
            count => format!(
                ", without {count} sources that are missing or newer than their image{example}"
            ),
        };
        Ok(format!(
            "\ncoverage: ran {}; wrote {}{missing}\n",
            shares.join(" and "),
            shown(self.path)
        ))
    }
}

/// Tools keep libraries in hidden folders, such as `.pio` and `.cargo`.
fn is_users(path: &Path, here: &Path) -> bool {
    let is_hidden = |part: &std::ffi::OsStr| part.as_encoded_bytes().starts_with(b".");
    path.strip_prefix(here)
        .is_ok_and(|rest| !rest.iter().any(is_hidden))
}

fn write_record(out: &mut dyn Write, (path, lines): &Source) -> io::Result<()> {
    writeln!(out, "TN:\nSF:{}", path.display())?;
    for (number, &has_run) in lines {
        writeln!(out, "DA:{number},{}", u8::from(has_run))?;
    }
    let ran = lines.values().filter(|&&has_run| has_run).count();
    writeln!(out, "LF:{}\nLH:{ran}\nend_of_record", lines.len())
}

/// Fails unless the file can be made, or is an earlier tracefile.
fn check_place(path: &Path) -> Result<(), Error> {
    let refuse = |cause: &dyn std::fmt::Display| {
        Error::usage(format!(
            "cannot write the coverage to {}: {cause}; give `--coverage` another file, such as lcov.info",
            shown(path)
        ))
    };
    let whole = std::path::absolute(path).map_err(|cause| refuse(&cause))?;
    let is_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    if is_a_folder || path.exists() && !path.is_file() {
        return Err(refuse(&"it is not a regular file"));
    } else if path.exists() {
        let mut start = Vec::new();
        let read = File::open(path).and_then(|file| file.take(6).read_to_end(&mut start));
        read.map_err(|cause| refuse(&cause))?;
        let start = start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&start);
        if !start.is_empty() && !start.starts_with(b"TN:") && !start.starts_with(b"SF:") {
            return Err(refuse(&"it is there already, and is no lcov file"));
        }
    }
    let folder = whole.ancestors().skip(1).find(|folder| folder.exists());
    tempfile::tempfile_in(folder.unwrap_or(&whole)).map_err(|cause| refuse(&cause.kind()))?;
    Ok(())
}
