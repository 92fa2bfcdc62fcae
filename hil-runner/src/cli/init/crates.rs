//! Where an app gets `led162x` and `hil-runner`: from the place that this `hil` was built from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use toml_edit::{DocumentMut, InlineTable};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const CRATES: [&str; 2] = ["led162x", "hil-runner"];

#[derive(Debug)]
pub(super) enum Crates {
    Git {
        url: String,
        commit: String,
    },
    Registry,
    /// In the order of [`CRATES`].
    Folders([PathBuf; 2]),
}

impl Crates {
    pub fn of_this_hil() -> Result<Self, String> {
        let runner = Path::new(env!("CARGO_MANIFEST_DIR"));
        // `ci/archive` gives a release's build its source.
        let released = option_env!("HIL_GIT_SOURCE").and_then(Self::from_git);
        let installed = released.or_else(|| Self::from_package_id(&installed_as()?));
        installed.or_else(|| Self::beside(runner)).ok_or_else(|| {
            format!(
                "the app needs led162x's crates, and cannot take them from {}, where this hil was built; \
                 install hil again with `cargo install`, and keep any folder that you install it from",
                runner.display()
            )
        })
    }

    /// An id looks like `hil-runner 0.1.0 (git+URL?branch=main#COMMIT)`. A path gives `None`.
    fn from_package_id(id: &str) -> Option<Self> {
        let (_, source) = id.strip_suffix(')')?.split_once(" (")?;
        match source.split_once('+')? {
            ("git", url) => Self::from_git(url),
            ("registry" | "sparse", _) => Some(Self::Registry),
            _ => None,
        }
    }

    fn from_git(source: &str) -> Option<Self> {
        let (url, commit) = source.rsplit_once('#')?;
        let (scheme, mut place) = url.split('?').next()?.split_once("://")?;
        // The manifest gets committed, and over HTTP a user's name can be a token too.
        if scheme.starts_with("http") && place.split('/').next()?.contains('@') {
            place = place.split_once('@')?.1;
        }
        Some(Self::Git {
            url: format!("{scheme}://{place}"),
            commit: commit.into(),
        })
    }

    /// A checkout, or unpacked packages. Cargo's own copy of a repository may go at any time.
    fn beside(runner: &Path) -> Option<Self> {
        let drivers = ["driver".into(), format!("led162x-{VERSION}")];
        let has_crate = |folder: &PathBuf| folder.join("Cargo.toml").is_file();
        let driver = drivers.map(|name| runner.with_file_name(name));
        let folders = [driver.into_iter().find(has_crate)?, runner.into()];
        let is_cargos = runner.with_file_name(".cargo-ok").exists();
        (has_crate(&folders[1]) && !is_cargos).then_some(Self::Folders(folders))
    }

    pub fn name_in_manifest(&self, manifest: &mut DocumentMut) {
        for (index, name) in CRATES.into_iter().enumerate() {
            let mut entry = InlineTable::from_iter(match self {
                Self::Git { url, commit } => vec![("git", url.clone()), ("rev", commit.clone())],
                Self::Registry => vec![("version", VERSION.into())],
                Self::Folders(folders) => vec![("path", folders[index].display().to_string())],
            });
            if name == "hil-runner" {
                entry.insert("default-features", false.into());
            }
            manifest["workspace"]["dependencies"][name] = entry.into();
        }
    }

    /// The template's lock file has both crates as it would from folders.
    pub fn name_in_lock_file(&self, mut lock: String) -> String {
        if let Self::Git { url, commit } = self {
            let source = toml_edit::value(format!("git+{url}?rev={commit}#{commit}"));
            for name in CRATES {
                let head = format!("name = \"{name}\"\nversion = \"{VERSION}\"\n");
                lock = lock.replace(&head, &format!("{head}source = {source}\n"));
            }
        }
        lock
    }

    pub fn is_on_this_computer(&self) -> bool {
        match self {
            Self::Git { url, .. } => url.starts_with("file:"),
            Self::Registry => false,
            Self::Folders(_) => true,
        }
    }
}

/// The package that `cargo install` has on record for this program, beside its `bin` folder.
fn installed_as() -> Option<String> {
    #[derive(serde::Deserialize)]
    struct Record {
        v1: BTreeMap<String, Vec<String>>,
    }
    let program = env::current_exe().and_then(fs::canonicalize).ok()?;
    let record = fs::read_to_string(program.parent()?.with_file_name(".crates.toml")).ok()?;
    let mut packages = toml::from_str::<Record>(&record).ok()?.v1.into_keys();
    packages.find(|id| id.starts_with(&format!("hil-runner {VERSION} ")))
}
