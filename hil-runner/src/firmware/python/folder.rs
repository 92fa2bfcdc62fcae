//! Reads the files that a user would copy to a Pico.

use std::fs;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::littlefs::{LONGEST_NAME, Node};
use crate::system::files::shown;

/// What Python, editors, builds and `hil` itself leave in a project.
const TOOLS_ENDINGS: [&str; 5] = ["pyc", "pyi", "uf2", "elf", "vcd"];

/// With its name, a file takes at least this much.
const SMALLEST_ENTRY: u64 = 16;

#[derive(Default)]
pub(super) struct Folder {
    pub nodes: Vec<(String, Node)>,
    /// The programs that start with a byte order mark.
    pub marked: Vec<PathBuf>,
    pub largest: (u64, PathBuf),
}

impl Folder {
    /// Stops early, with `false`, once the files cannot fit into so many bytes.
    pub fn read(&mut self, root: &Path, room: u64) -> Result<bool, String> {
        let walk = WalkDir::new(root).follow_links(true).min_depth(1);
        let mut size = 0;
        for entry in walk.into_iter().filter_entry(|entry| !is_a_tools(entry)) {
            let entry = match entry {
                // An editor's lock is a hidden link that leads nowhere.
                Err(error) if error.path().is_some_and(is_hidden) => continue,
                entry => entry.map_err(explain)?,
            };
            let path = entry.path();
            let name = entry.file_name().to_str();
            let name = name
                .filter(|name| name.len() <= LONGEST_NAME)
                .ok_or_else(|| {
                    let path = shown(path);
                    format!(
                        "the name of {path} is not UTF-8 of up to {LONGEST_NAME} bytes; rename it"
                    )
                })?;
            let is_folder = entry.file_type().is_dir();
            let length = if is_folder {
                0
            } else {
                entry.metadata().map_err(explain)?.len()
            };
            self.largest = self.largest.clone().max((length, path.into()));
            size += length + SMALLEST_ENTRY;
            if size > room {
                return Ok(false);
            }
            let node = if is_folder {
                Node::Folder(Vec::new())
            } else {
                Node::File(self.read_file(path)?)
            };
            innermost(&mut self.nodes, entry.depth() - 1).push((name.into(), node));
        }
        Ok(true)
    }

    fn read_file(&mut self, path: &Path) -> Result<Vec<u8>, String> {
        let bytes =
            fs::read(path).map_err(|cause| format!("cannot read {}: {cause}", shown(path)))?;
        if has_ending(path, "py") && encoding_rs::Encoding::for_bom(&bytes).is_some() {
            self.marked.push(path.into());
        }
        Ok(bytes)
    }
}

/// The nodes of the folder that the walk is in, so many levels down.
fn innermost(nodes: &mut Vec<(String, Node)>, depth: usize) -> &mut Vec<(String, Node)> {
    (0..depth).fold(nodes, |nodes, _| match nodes.last_mut() {
        Some((_, Node::Folder(inner))) => inner,
        _ => unreachable!("a folder comes just before what it holds"),
    })
}

fn is_a_tools(entry: &DirEntry) -> bool {
    let path = entry.path();
    if is_hidden(path) {
        return true;
    } else if entry.file_type().is_dir() {
        let is_an_environment =
            path.join("pyvenv.cfg").exists() || path.join("conda-meta").exists();
        let has_results = path.join("report.html").exists() && path.join("junit.xml").exists();
        // A program's own folder may have either of the last two names.
        let is_named_so = match entry.file_name().to_str() {
            Some("__pycache__" | "node_modules") => true,
            Some("captures") => has_only_snapshots(path),
            Some("target") => path.join("CACHEDIR.TAG").exists() || has_only_hils(path),
            _ => false,
        };
        return is_an_environment || has_results || is_named_so;
    }
    !entry.file_type().is_file()
        || TOOLS_ENDINGS.iter().any(|ending| has_ending(path, ending))
        || has_ending(path, "toml") && is_a_script(entry)
}

fn has_only_snapshots(folder: &Path) -> bool {
    let walk = WalkDir::new(folder).into_iter().flatten();
    let is_a_file = |it: &DirEntry| it.file_type().is_file() && !is_hidden(it.path());
    let is_a_snapshot = |it: DirEntry| it.file_name().to_string_lossy().contains(".snap");
    let mut files = walk.filter(is_a_file).peekable();
    files.peek().is_some() && files.all(is_a_snapshot)
}

fn has_only_hils(folder: &Path) -> bool {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let is_hils = |it: fs::DirEntry| it.file_name().as_encoded_bytes().starts_with(b"hil");
    let mut entries = entries.filter(|it| !is_hidden(&it.path())).peekable();
    entries.peek().is_some() && entries.all(|it| it.path().is_dir() && is_hils(it))
}

/// Otherwise a change to a script would move the firmware's timing. A shell has just made an empty one.
fn is_a_script(entry: &DirEntry) -> bool {
    let is_small = entry.metadata().is_ok_and(|found| found.len() <= 1 << 20);
    is_small
        && fs::read(entry.path()).is_ok_and(|bytes| {
            let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
            let has_key = |key| text.lines().any(|line| line.trim_start().starts_with(key));
            text.is_empty() || has_key("version") && has_key("python")
        })
}

fn is_hidden(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default();
    name.as_encoded_bytes().starts_with(b".")
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension()
        .is_some_and(|found| found.eq_ignore_ascii_case(ending))
}

fn explain(error: walkdir::Error) -> String {
    let path = error.path().map(shown).unwrap_or_default();
    match error.io_error() {
        Some(cause) => format!("cannot read {path}: {cause}"),
        None => format!("the link {path} leads back to a folder that holds it; remove it"),
    }
}
