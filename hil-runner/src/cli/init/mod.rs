//! `hil init`: writes a small firmware project that hil tests, or a first script for an image.

mod crates;
mod script;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use include_dir::{Dir, DirEntry, include_dir};
use toml_edit::{Array, DocumentMut, Value};

use super::output::print;
use super::{Error, Outcome};
use crate::firmware::{TARGET, toolchain};
use crates::Crates;

static APP: Dir = include_dir!("$CARGO_MANIFEST_DIR/template/app");
static WIRE: Dir = include_dir!("$CARGO_MANIFEST_DIR/template/wire");

/// A file's path in the project, and its contents.
type File = (String, &'static [u8]);

const CONFIG: &str = ".cargo/config.toml";

/// A new repository often has these, and the project works without its own.
const OPTIONAL: [&str; 2] = ["README.md", ".gitignore"];

const EXAMPLES: &str = "\
Examples:
  hil init --script build/app.elf --panel led-and-key > app.toml && hil test app.toml
  hil init --script RPI_PICO.uf2 --python src > app.toml
  hil init --script Oven/Oven.ino --library libraries/TM16xx > app.toml
  hil init --app oven && cd oven && cargo build --release && hil test oven.toml
  hil init my-display && cd my-display && cargo test";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The project's folder. A README.md or .gitignore there is kept; any other clash stops it
    #[arg(value_name = "DIR", required_unless_present = "first_script")]
    folder: Option<PathBuf>,
    /// Write a whole product, with a script for `hil test`, in place of a driver and its tests
    #[arg(long)]
    app: bool,
    #[command(flatten)]
    first_script: script::Args,
}

pub(super) fn run(args: &Args) -> Result<Outcome, Error> {
    let folder = match (&args.first_script.script, &args.folder) {
        (Some(image), _) => return script::run(&args.first_script, image),
        (None, folder) => folder.as_ref().expect("clap requires one of the two"),
    };
    let shown = folder.display().to_string();
    let template = files(if args.app { &APP } else { &WIRE });
    let is_there = |(path, _): &File| folder.join(path).symlink_metadata().is_ok();
    let (kept, files): (Vec<_>, Vec<_>) = template.into_iter().partition(is_there);
    if let Some((path, _)) = kept.iter().find(|(path, _)| !OPTIONAL.contains(&&**path)) {
        return Err(Error::usage(format!(
            "{shown} already has {path}, so nothing was written; choose a new folder"
        )));
    }
    let hil = own_command().map_err(Error::usage)?;
    let crates = args.app.then(Crates::of_this_hil).transpose();
    let mut notes =
        write(folder, &files, &hil, crates.map_err(Error::usage)?).map_err(|cause| {
            // None of these was there before.
            for (path, _) in &files {
                _ = fs::remove_file(folder.join(path));
            }
            Error::usage(format!(
                "cannot write the project in {shown}: {cause}; choose another folder"
            ))
        })?;
    for (path, _) in kept {
        notes += &format!("note: kept your own {path}\n");
    }
    print(&if args.app {
        format!(
            "wrote an oven for a Pico and an HK1628 in {shown}\n{notes}\
             next: run these, which need no boards\n  \
             cd {}\n  \
             cargo build --release\n  \
             {} test oven.toml\n  \
             cargo test-host\n",
            shlex::try_quote(&shown).map_err(Error::usage)?,
            shlex::try_quote(&hil).map_err(Error::usage)?,
        )
    } else {
        format!(
            "wrote a project for the HK1628 in {shown}\n{notes}\
             next: run `cargo test` there, which uses an emulated bench (no boards)\n"
        )
    })?;
    Ok(Outcome::Passed)
}

/// Cargo packs no folder that has a `Cargo.toml`, and would obey a `.gitignore`. So a name may end
/// in an extra `.in`, and `dot-` stands for a leading dot. A real one marks an editor's file.
fn files(template: &'static Dir) -> Vec<File> {
    let files = template.entries().iter().flat_map(|entry| {
        let path = entry.path().to_string_lossy();
        match entry {
            _ if path.starts_with('.') || path.contains("/.") => Vec::new(),
            DirEntry::Dir(folder) => files(folder),
            DirEntry::File(file) => vec![(
                path.trim_end_matches(".in").replace("dot-", "."),
                file.contents(),
            )],
        }
    });
    files.collect()
}

/// Returns notes on what had to be fitted to this machine. Only the app takes our `crates`.
fn write(folder: &Path, files: &[File], hil: &str, crates: Option<Crates>) -> io::Result<String> {
    for (path, contents) in files {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        fs::write(path, contents)?;
    }
    let read = |name| fs::read_to_string(folder.join(name));
    let parse = |name| read(name)?.parse::<DocumentMut>().map_err(io::Error::other);

    let mut notes = String::new();
    let mut config = parse(CONFIG)?;
    let target = &mut config["target"][TARGET];
    if let Some(crates) = crates {
        let mut manifest = parse("Cargo.toml")?;
        crates.name_in_manifest(&mut manifest);
        fs::write(folder.join("Cargo.toml"), manifest.to_string())?;
        fs::write(
            folder.join("Cargo.lock"),
            crates.name_in_lock_file(read("Cargo.lock")?),
        )?;
        if crates.is_on_this_computer() {
            notes += "note: Cargo.toml takes led162x from this computer; the project's README says what CI needs\n";
        }
    } else if hil != "hil" {
        target["runner"] = runner(hil, target["runner"].as_str().unwrap_or_default()).into();
        notes += &format!("note: hil is not on the PATH, so {CONFIG} names it by its full path\n");
    }
    match toolchain::own_sysroot(folder, &std::path::absolute(folder)?.join(".sysroot")) {
        Ok(None) => {}
        Ok(Some(sysroot)) => {
            let flags = Value::from_iter([format!("--sysroot={}", sysroot.display())]);
            target["rustflags"] = flags
                .decorated(" ", " # Remove this once rustup has the target.")
                .into();
            notes += &format!("note: {CONFIG} uses the `core` that was built for this machine\n");
        }
        Err(cause) => notes += &format!("warning: {cause}\n"),
    }
    fs::write(folder.join(CONFIG), config.to_string()).map(|()| notes)
}

/// Only a list can hold a path with spaces. But cargo refuses to merge a list with the string that
/// an outer folder's settings may have, so a string is kept where it will do.
fn runner(hil: &str, usual: &str) -> Value {
    let words: Vec<&str> = [hil].into_iter().chain(usual.split(' ').skip(1)).collect();
    if hil.contains(char::is_whitespace) {
        Array::from_iter(words).into()
    } else {
        words.join(" ").into()
    }
}

/// What starts this program: its name, or its full path if it is not on the PATH.
fn own_command() -> io::Result<String> {
    match which::which("hil") {
        Ok(_) => Ok("hil".to_owned()),
        Err(_) => Ok(env::current_exe()?.to_string_lossy().into_owned()),
    }
}
