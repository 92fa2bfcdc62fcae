//! `--record`: adds a session to its script, as a test.

use std::fs::File;
use std::path::Path;

use crate::assess::Outcome;
use crate::bus::{Rule, list};
use crate::cli::output::remark;
use crate::config::{NewTest, Script};
use crate::error::Error;
use crate::firmware::Image;
use crate::report::terminal;
use crate::run::draft::{Draft, Drafter, TIMED, key_name, quoted, unread_presses};
use crate::run::script::Setup;
use crate::run::watch::Take;
use crate::system::files::shown;
use crate::system::interrupt;

pub(super) struct Recorder<'a> {
    pub script: &'a Script,
    pub image: &'a Image,
    /// The one that `--firmware` names.
    pub firmware: Option<&'a Path>,
    pub name: &'a str,
    /// The rules that the session allows.
    pub allowed: &'a [Rule],
}

impl Recorder<'_> {
    /// Refuses what could not be recorded, before the user has spent any time on it.
    pub fn prepare(&self) -> Result<Setup, Error> {
        let (script, name) = (self.script, self.name);
        let path = shown(&script.path);
        let free = script.free_name(name);
        if free != name {
            return Err(Error::usage(format!(
                "{path} already has a test {name:?}; choose another name, such as {free:?}"
            )));
        }
        let trial = NewTest {
            name: name.into(),
            comments: Vec::new(),
            allowed: Vec::new(),
            steps: vec![r#"{ wait = "1s" }"#.into()],
        };
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::usage(format!("cannot record {name:?}: {cause}"))
        };
        script.with_test(&trial).map_err(|cause| refuse(&cause))?;
        let is_plain =
            |found: std::fs::Metadata| found.is_file() && !found.permissions().readonly();
        if !script.path.metadata().is_ok_and(is_plain)
            || File::options().write(true).open(&script.path).is_err()
        {
            return Err(refuse(&format!(
                "{path} cannot be written; make it writable, or watch a copy"
            )));
        }
        script.rehearse_setup(self.image)?.map_err(|result| {
            let explanation = terminal::explanation(&result);
            refuse(&format!(
                "the script's `setup` fails\n{}",
                explanation.trim_end()
            ))
        })
    }

    /// Whatever goes wrong, the test is either in the script or on standard error.
    pub fn save(&self, take: &Take) -> Result<Outcome, Error> {
        remark("\nplaying the recording, to check it\n");
        let mut allowed = self.allowed.to_vec();
        allowed.retain(|rule| !self.script.common.allowed.contains(rule));
        let mut drafter = Drafter {
            script: self.script,
            image: self.image,
            name: self.name.into(),
            allowed,
            broken: Vec::new(),
        };
        let (draft, is_checked) =
            interrupt::despite(|| (drafter.draft(take), !interrupt::requested()));
        let draft = draft.map_err(|cause| self.not_written(&drafter.unplayed(take), &cause))?;
        let test = &draft.test;
        let written = self.write(test);
        written.map_err(|cause| self.not_written(test, &cause))?;

        let path = shown(&self.script.path);
        remark(&format!("added to {path}:\n\n{}\n", test.text()));
        self.warn(&drafter, &draft, take);
        let firmware = self.firmware.map(shown);
        let mut command = vec!["hil", "test", &path, "--exact", self.name];
        command.extend(firmware.iter().flat_map(|it| ["--firmware", it]));
        let command = shlex::try_join(command).unwrap_or_default();
        remark(&match &draft.failure {
            _ if !is_checked => format!("the check was interrupted; to play it: {command}\n"),
            None => format!("it passes; to play it: {command}\n"),
            Some(result) => format!(
                "it fails, as the firmware did here: {}\nto play it: {command}\n",
                result.headline()
            ),
        });
        Ok(match draft.failure {
            Some(_) if is_checked => Outcome::Failed,
            _ => Outcome::Passed,
        })
    }

    /// The file may have been edited since the session began, and the test then joins it as it is now.
    fn write(&self, test: &NewTest) -> Result<(), Error> {
        let present = Script::load(&self.script.path).map_err(Error::usage)?;
        let extended = present.with_test(test).map_err(Error::usage)?;
        if present.text != self.script.text {
            let passes = |script: &Script| {
                let (result, _) = interrupt::despite(|| script.rehearse(self.image))?;
                Ok::<_, Error>(result.outcome() == Outcome::Passed)
            };
            let original = self.script.with_test(test).map_err(Error::usage)?;
            let has_the_same_image = (&present.firmware, &present.python, &present.sketch)
                == (&original.firmware, &original.python, &original.sketch)
                && present.product.mcu == original.product.mcu;
            if !has_the_same_image || !passes(&extended)? && passes(&original)? {
                return Err(Error::usage(
                    "it was edited meanwhile, and the recording no longer suits it",
                ));
            }
        }
        present.write_test(test).map_err(Error::usage)
    }

    fn not_written(&self, test: &NewTest, cause: &Error) -> Error {
        Error::usage(format!(
            "cannot add the test to {}: {cause}\nhere it is, for you to paste:\n\n{}",
            shown(&self.script.path),
            test.text()
        ))
    }

    fn warn(&self, drafter: &Drafter, draft: &Draft, take: &Take) {
        for (rule, how) in &drafter.broken {
            remark(&format!(
                "warning: the firmware breaks `{rule}`, which the test therefore allows: {how}\n"
            ));
        }
        let idle = draft.idle_keys.iter();
        let idle = list(idle.map(|&key| quoted(&key_name(self.script, key))));
        if !idle.is_empty() {
            remark(&format!(
                "warning: no step shows any effect of {idle}, so the test would pass if the firmware ignored that\n"
            ));
        }
        if draft.is_timed {
            remark(TIMED);
        }
        if let count @ 1.. = unread_presses(take) {
            remark(&format!(
                "note: the firmware never read {count} of your presses, so the test leaves those out\n"
            ));
        }
    }
}
