//! This computer's C++ compiler, and what it builds once for all programs.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::firmware::engine::{self, cached};

/// The rest of a long complaint follows from its start.
const MOST_LINES: usize = 60;

const ENGINE: &str = "engine.so";
const LEASH: &str = "leash";

#[derive(Hash)]
pub(super) struct Compiler {
    words: Vec<String>,
    version: Vec<u8>,
    /// `engines/`, unpacked.
    pub sources: PathBuf,
    tools: PathBuf,
}

impl Compiler {
    pub fn find() -> Result<Self, String> {
        if cfg!(windows) {
            return Err(r#"`mcu = "host"` needs Unix; on Windows, run `hil` in WSL"#.into());
        }
        let mut words = engine::words_of("CXX");
        if words.is_empty() {
            words.push("c++".into());
        }
        let lack = |cause: String| {
            format!(
                "`mcu = \"host\"` needs a C++ compiler, and {cause}\n\
                 on Debian or Ubuntu, run `apt install g++`, or name another in CXX"
            )
        };
        let plain = || {
            let mut command = Command::new(&words[0]);
            command.args(&words[1..]).stdin(Stdio::null());
            command
        };
        let version = output(plain().arg("--version")).map_err(lack)?;
        let sources = engine::sources()?;
        let tools = cached("host", (&words, &version, &sources), |folder| {
            let host = sources.join("host");
            // g++ goes back to C++ after each file.
            let as_c = |file: PathBuf| ["-xc".into(), file];
            let mut command = plain();
            command
                .args(as_c(host.join("leash.c")))
                .arg("-o")
                .arg(folder.join(LEASH));
            output(&mut command).map_err(lack)?;
            let own = ["engine.c", "guard.c", "traps.c"].map(|name| host.join(name));
            let mut command = leashed(folder, &words);
            command.args(["-O2", "-shared", "-fPIC", "-fvisibility=hidden"]);
            command.args(
                engine::c_files(&sources, "common")
                    .chain(own)
                    .flat_map(as_c),
            );
            run(command.arg("-o").arg(folder.join(ENGINE)))
                .map(drop)
                .map_err(lack)
        })?;
        Ok(Self {
            words,
            version,
            sources,
            tools,
        })
    }

    /// The library that `hil.h` loads.
    pub fn engine(&self) -> PathBuf {
        self.tools.join(ENGINE)
    }

    /// It runs where no file of the user's can hide one of ours.
    pub fn command(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
        let mut command = leashed(&self.tools, &self.words);
        command.args(arguments).current_dir(&self.tools);
        command
    }
}

fn leashed(tools: &Path, words: &[String]) -> Command {
    let mut command = Command::new(tools.join(LEASH));
    command.args(words);
    command
}

/// Runs a [`Compiler::command`], and returns what it has printed, or else its complaints.
pub(super) fn run(command: &mut Command) -> Result<Vec<u8>, String> {
    tracing::debug!(?command, "compiling");
    // The compiler is ended if this closes.
    let (end, _held) = io::pipe().map_err(|cause| format!("cannot make a pipe: {cause}"))?;
    output(command.stdin(end))
}

fn output(command: &mut Command) -> Result<Vec<u8>, String> {
    let program = command.get_program().display().to_string();
    let output = command
        .output()
        .map_err(|cause| format!("`{program}` did not start: {cause}"))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let mut said = String::from_utf8_lossy(&output.stderr).replace('\t', " ");
    if let Some(here) = std::env::current_dir()
        .ok()
        .filter(|here| here.parent().is_some())
    {
        said = said.replace(&format!("{}/", here.display()), "");
    }
    // The files of a sketch are joined on the command line.
    let lines = said
        .lines()
        .filter(|line| !line.starts_with("In file included from <command-line>"));
    let lines = Vec::from_iter(lines.take(MOST_LINES));
    Err(format!("the compiler said:\n{}", lines.join("\n")))
}
