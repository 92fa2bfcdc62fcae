//! Which lines of an image's sources have run, on all the benches that have had it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use super::lines::{Line, Lines, merge};
use super::{Image, engine};

/// As in engines/host/traps.c.
const HOST_HAS_TRAPS: bool = cfg!(all(
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
));

/// A copy or a checkout may write a source this long after its image.
const CHECKOUT: Duration = Duration::from_secs(2);

pub(crate) struct Coverage {
    /// Only the sources that are on this computer, by their real paths.
    lines: Lines,
    /// The others, and those that have changed since the build.
    pub missing: Vec<PathBuf>,
    executed: Mutex<BTreeSet<u64>>,
}

impl Coverage {
    /// The error follows the image's name.
    pub fn of(image: &Image) -> Result<Self, String> {
        let is_native = image.launch.as_ref().is_some_and(|it| it.is_native);
        if image.is_raw() {
            return Err("a UF2 or HEX file has no line information; give the ELF file".into());
        } else if is_native && !HOST_HAS_TRAPS {
            return Err("on the host, coverage needs Linux on x86-64 or AArch64".into());
        }
        let mut all = image.source_lines().map_err(|cause| {
            format!("its line information cannot be read ({cause}); build it again, and do not compress that")
        })?;
        if is_native {
            // Some of hil.h runs before the engine does.
            let ours = engine::sources()?;
            all.retain(|path, _| !path.starts_with(&ours) && !path.ends_with("hil.h"));
        }
        let mut coverage = Self {
            lines: Lines::new(),
            missing: Vec::new(),
            executed: Mutex::default(),
        };
        // A sketch for the host has just been built.
        let built = modified(&image.path).filter(|_| !is_native);
        for (path, lines) in all {
            coverage.add(path, lines, built);
        }
        if !coverage.lines.is_empty() {
            return Ok(coverage);
        }
        let how = "build it here with `-gdwarf-4`, or `debug = true` in Cargo's profile, and do not strip it";
        Err(match coverage.missing.first() {
            _ if image.has_stabs() => format!("its lines are stabs, and not DWARF; {how}"),
            None => format!("it has no line information; {how}"),
            Some(path) => format!(
                "it has lines only of sources that are missing or have changed since, such as {}; {how}",
                path.display()
            ),
        })
    }

    fn add(&mut self, path: PathBuf, mut lines: BTreeMap<u32, Line>, built: Option<SystemTime>) {
        lines.retain(|_, line| !line.code.is_empty());
        let Some((&last, _)) = lines.last_key_value() else {
            return;
        };
        let has_changed = |built| modified(&path) > Some(built + CHECKOUT);
        let Some(path) = real_path(&path, last).filter(|_| !built.is_some_and(has_changed)) else {
            return self.missing.push(path);
        };
        merge(self.lines.entry(path).or_default(), lines);
    }

    /// Takes the addresses of instructions that have begun.
    pub fn note(&self, addresses: impl Iterator<Item = u64>) {
        self.executed().extend(addresses);
    }

    /// The addresses that could still make a line count, for a bench that cannot note them all.
    pub fn awaited(&self) -> BTreeSet<u64> {
        let executed = self.executed();
        let lines = self.lines.values().flat_map(BTreeMap::values);
        let mut addresses = BTreeSet::new();
        for line in lines.filter(|line| !has_run(line, &executed)) {
            addresses.extend(&line.starts);
            addresses.extend(line.code.iter().map(|code| code.start));
        }
        addresses
    }

    /// Adds each line that has code, and whether it has run. One that has run in another image stays so.
    pub fn add_to(&self, sources: &mut BTreeMap<PathBuf, BTreeMap<u32, bool>>) {
        let executed = self.executed();
        for (path, lines) in &self.lines {
            let source = sources.entry(path.clone()).or_default();
            for (&number, line) in lines {
                *source.entry(number).or_default() |= has_run(line, &executed);
            }
        }
    }

    fn executed(&self) -> MutexGuard<'_, BTreeSet<u64>> {
        self.executed.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// It takes both. A statement may begin where another's code is, and its own may be moved or shared.
fn has_run(line: &Line, executed: &BTreeSet<u64>) -> bool {
    let has_begun = if line.starts.is_empty() {
        line.code.iter().any(|code| executed.contains(&code.start))
    } else {
        line.starts.iter().any(|start| executed.contains(start))
    };
    let mut code = line.code.iter();
    has_begun && code.any(|code| executed.range(code.clone()).next().is_some())
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}

/// `None` unless it is a file that has this line, and whose name lcov can hold.
fn real_path(path: &Path, line: u32) -> Option<PathBuf> {
    let path = fs::canonicalize(path).ok().filter(|path| path.is_file())?;
    let text = fs::read(&path).ok()?;
    let ends = memchr::memchr_iter(b'\n', &text).count();
    let count = ends + usize::from(!text.ends_with(b"\n"));
    (count >= line as usize && !path.to_str()?.contains(['\n', '\r'])).then_some(path)
}
