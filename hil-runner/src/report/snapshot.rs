//! Transcripts, and the insta snapshot files that keep them.
//!
//! insta's assertion macros print, panic and obey `INSTA_FORCE_PASS`, none of which suits a command.
//! So insta only parses the files, and comparing and writing happen here.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::transaction::Transaction;
use crate::bus::{Frame, Judgement};

/// The transactions, the panel and the limits exercised. It holds nothing that differs between rigs.
pub(crate) fn transcript(frames: &[Frame], judgement: &Judgement) -> String {
    let mut text = String::new();
    for frame in frames {
        text += &format!("{}\n", Transaction::masked(judgement.chip, frame));
    }
    text += &format!(
        "\n{}\n\nlimits of the {}:\n",
        judgement.model, judgement.chip
    );
    for timing in &judgement.timing {
        text += &format!("  {:10} >= {}\n", timing.rule, timing.limit);
    }
    text
}

/// A snapshot that could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} the snapshot {}: {cause}", path.display())]
pub(crate) struct Error {
    action: &'static str,
    path: PathBuf,
    cause: String,
}

/// How a text compared with its snapshot.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Unchanged,
    /// The snapshot was missing or different, and has been written.
    Blessed,
    /// There is no snapshot. The text is in `.snap.new`.
    Missing,
    /// The unified diff from the snapshot to the text, which is in `.snap.new`.
    Changed(String),
}

/// A `.snap` file, and the `.snap.new` beside it that awaits review.
#[derive(Debug)]
pub(crate) struct SnapshotFile {
    path: PathBuf,
}

impl SnapshotFile {
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into() }
    }

    pub fn pending_path(&self) -> PathBuf {
        self.path.with_added_extension("new")
    }

    /// Compares `body` with the snapshot, and leaves the files as `cargo insta` expects them.
    pub fn check(&self, body: &str, bless: bool) -> Result<Outcome, Error> {
        let stored = self.read()?;
        if stored.as_deref() == Some(body.trim_end()) {
            self.remove_pending()?;
            return Ok(Outcome::Unchanged);
        }
        if bless {
            self.bless(body)?;
            return Ok(Outcome::Blessed);
        }
        self.write_pending(body)?;
        Ok(stored.map_or(Outcome::Missing, |stored| {
            Outcome::Changed(diff(&stored, body))
        }))
    }

    /// The body, with LF line ends and no trailing white space. `None` if there is no file.
    pub fn read(&self) -> Result<Option<String>, Error> {
        let failed = |cause: &dyn ToString| error("read", &self.path, cause);
        // insta takes any other text for a legacy snapshot, which blessing would then overwrite.
        let mut start = Vec::new();
        match fs::File::open(&self.path)
            .and_then(|file| io::copy(&mut io::Read::take(file, 3), &mut start))
        {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(cause) => return Err(failed(&cause)),
            Ok(0) => return Ok(None),
            Ok(_) if start != b"---" => {
                return Err(failed(
                    &"it does not start with `---`, so it is no insta snapshot",
                ));
            }
            Ok(_) => {}
        }
        let snapshot = insta::Snapshot::from_file(&self.path).map_err(|cause| failed(&cause))?;
        let text = snapshot
            .as_text()
            .ok_or_else(|| failed(&"it is a binary snapshot"))?;
        Ok(Some(text.to_string()))
    }

    /// Writes the snapshot, and removes a pending one.
    pub fn bless(&self, body: &str) -> Result<(), Error> {
        write(&self.path, body).map_err(|cause| error("write", &self.path, &cause))?;
        self.remove_pending()
    }

    pub fn write_pending(&self, body: &str) -> Result<(), Error> {
        let path = self.pending_path();
        write(&path, body).map_err(|cause| error("write", &path, &cause))
    }

    pub fn remove_pending(&self) -> Result<(), Error> {
        let path = self.pending_path();
        match fs::remove_file(&path) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                Err(error("remove", &path, &cause))
            }
            _ => Ok(()),
        }
    }
}

/// A unified diff that ends in a newline.
pub(crate) fn diff(stored: &str, new: &str) -> String {
    let [stored, new] = [stored, new].map(|text| format!("{}\n", text.trim_end()));
    let mut config = similar::TextDiff::configure();
    // Past the deadline the diff is still right, only longer than it need be.
    let diff = config
        .timeout(std::time::Duration::from_secs(2))
        .diff_lines(&stored, &new);
    diff.unified_diff()
        .context_radius(2)
        .header("snapshot", "this capture")
        .to_string()
}

fn error(action: &'static str, path: &Path, cause: &dyn ToString) -> Error {
    Error {
        action,
        path: path.to_owned(),
        cause: cause.to_string(),
    }
}

fn write(path: &Path, body: &str) -> io::Result<()> {
    super::file::replace(path, |file| {
        write!(file, "---\nsource: hil\n---\n{}\n", body.trim_end())
    })
}
