//! `hil init`: writes a small firmware project whose `cargo test` runs through hil.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use super::output::print;
use super::{Error, Status};
use crate::firmware::toolchain;

/// Each file's place in the project, and in `template/`. Cargo packs no folder that has a
/// `Cargo.toml`, and would obey a `.gitignore`, so some have another name there.
macro_rules! template {
    ($($path:literal $(from $source:literal)?,)*) => {
        &[$(($path, template!(@text $($source)? $path))),*]
    };
    (@text $source:literal $($path:literal)?) => {
        include_str!(concat!("../../../template/", $source))
    };
}

const FILES: &[(&str, &str)] = template![
    ".cargo/config.toml" from "cargo/config.toml",
    ".gitignore" from "gitignore",
    "Cargo.lock" from "Cargo.lock.in",
    "Cargo.toml" from "Cargo.toml.in",
    "README.md",
    "build.rs",
    "captures/hk1628/wire__tests__reads_no_key.snap",
    "captures/hk1628/wire__tests__reads_no_key@emulated-desk.snap",
    "captures/hk1628/wire__tests__shows_1628.snap",
    "captures/hk1628/wire__tests__shows_1628@emulated-desk.snap",
    "memory.x",
    "rig.toml",
    "src/lib.rs",
    "tests/board/mod.rs",
    "tests/wire.rs",
];

/// As the template's `.cargo/config.toml` has it.
const RUNNER: &str = "hil run --rig rig.toml --elf";

/// A new repository often has these, and the project works without its own.
const OPTIONAL: [&str; 2] = ["README.md", ".gitignore"];

const EXAMPLES: &str = "\
Examples:
  hil init my-display && cd my-display && cargo test";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The project's folder. A README.md or .gitignore there is kept; any other clash stops it
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    let (folder, shown) = (&args.folder, args.folder.display());
    let is_there = |(path, _): &(&str, &str)| folder.join(path).symlink_metadata().is_ok();
    let (kept, files): (Vec<_>, Vec<_>) = FILES.iter().copied().partition(is_there);
    if let Some((path, _)) = kept.iter().find(|(path, _)| !OPTIONAL.contains(path)) {
        return Err(Error::usage(format!(
            "{shown} already has {path}, so nothing was written; choose a new folder"
        )));
    }
    let notes = write(folder, &files).map_err(|cause| {
        // None of these was there before.
        files
            .iter()
            .for_each(|(path, _)| _ = fs::remove_file(folder.join(path)));
        Error::usage(format!(
            "cannot write the project in {shown}: {cause}; choose another folder"
        ))
    })?;
    let kept = kept
        .iter()
        .map(|(path, _)| format!("note: kept your own {path}\n"));
    let notes = notes + &kept.collect::<String>();
    print(&format!(
        "wrote a project for the HK1628 in {shown}\n{notes}\
         next: run `cargo test` there, which uses an emulated bench (no boards)\n"
    ))?;
    Ok(Status::Pass)
}

/// Returns notes on what had to be fitted to this machine.
fn write(folder: &Path, files: &[(&str, &str)]) -> io::Result<String> {
    for (path, text) in files {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap_or(folder))?;
        fs::write(path, text)?;
    }

    let ((path, config), mut notes) = (FILES[0], String::new());
    let mut config = config.to_owned();
    if !is_on_path("hil") {
        config = config.replace(
            &quoted(RUNNER),
            &runner(&env::current_exe()?.to_string_lossy()),
        );
        notes += &format!("note: hil is not on the PATH, so {path} names it by its full path\n");
    }
    match toolchain::own_sysroot(folder, &std::path::absolute(folder)?.join(".sysroot")) {
        Ok(None) => {}
        Ok(Some(sysroot)) => {
            let flag = quoted(&format!("--sysroot={}", sysroot.display()));
            config += &format!("rustflags = [{flag}] # Remove this once rustup has the target.\n");
            notes += &format!("note: {path} uses the `core` that was built for this machine\n");
        }
        Err(cause) => notes += &format!("warning: {cause}\n"),
    }
    fs::write(folder.join(path), config).map(|()| notes)
}

/// Only a list can hold a path with spaces. But cargo refuses to merge a list with the string that
/// an outer folder's settings may have, so a string is kept where it will do.
fn runner(hil: &str) -> String {
    let words: Vec<&str> = [hil].into_iter().chain(RUNNER.split(' ').skip(1)).collect();
    match hil.contains(char::is_whitespace) {
        true => serde_json::Value::from(words).to_string(),
        false => quoted(&words.join(" ")),
    }
}

/// A JSON string is a TOML string too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn is_on_path(program: &str) -> bool {
    let name = format!("{program}{}", env::consts::EXE_SUFFIX);
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).any(|folder| folder.join(&name).is_file())
}
