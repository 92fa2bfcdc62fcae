//! `hil explore`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::coverage::Tracefile;
use super::output::print;
use super::progress::Progress;
use super::{Error, Outcome, images, results, test};
use crate::assess::case::CaseResult;
use crate::assess::run::RunResult;
use crate::bus::{Rule, Time};
use crate::config::{NewTest, Script, ScriptTest};
use crate::firmware::Firmware;
use crate::report::findings::UNTIMED;
use crate::run::script::{Exploration, Explorer, Found, ScriptCase, Tally};
use crate::run::{Job, Playable, RunOptions, Runner, out};
use crate::system::files::{self, shown};
use crate::system::interrupt;

const EXAMPLES: &str = "\
Examples:
  hil explore oven.toml                   for ten minutes of the bench's time
  hil explore oven.toml --for 1h --seed 7

It plays the script's `setup`, and then presses keys, moves inputs, waits and cuts the power. It looks
for a crash, a broken rule or a broken `never`, and prints the fewest steps that it finds to lead there.";

const LONGEST: Duration = Duration::from_hours(2400);

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The script. Its tests are not played, but their voltages and texts are tried
    script: PathBuf,
    /// How much of the bench's time to spend
    #[arg(long = "for", value_name = "TIME", default_value = "10min", value_parser = crate::formats::parse_duration)]
    budget: Duration,
    /// The same seed gives the same run [default: a random one]
    #[arg(long)]
    seed: Option<u64>,
    /// Run this image, in place of the script's own
    #[arg(long, value_name = "FILE")]
    firmware: Option<PathBuf>,
    /// Make a rule's findings warnings; repeat it, or separate rules with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// Where found.toml and the reports go [default: target/hil]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write which lines of the firmware ran to this file, as lcov
    #[arg(long, value_name = "FILE")]
    coverage: Option<PathBuf>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Learn nothing from earlier moves and shrink nothing, to show what the guidance is worth
    #[arg(long, hide = true)]
    blind: bool,
}

pub(super) fn run(args: &Args) -> Result<Outcome, Error> {
    let folder = args.out.clone().unwrap_or_else(test::usual_out);
    let _out = out::take(&folder)?;
    let found_path = folder.join("found.toml");
    if same_file::is_same_file(&args.script, &found_path).unwrap_or(false) {
        return Err(Error::usage(
            "exploring would replace this script; choose another `--out`",
        ));
    }
    if args.budget.is_zero() || args.budget > LONGEST {
        return Err(Error::usage(
            "`--for` takes a time of up to 100 days, such as 1h",
        ));
    }
    let script = Script::load(&args.script).map_err(Error::usage)?;
    let (config, chip) = images::bench_of(&script, &script.bench)?;
    let firmware = images::firmware_of(&script, args.firmware.as_deref())?;
    let image = &images::load(&script, firmware, config)?;
    out::clear(&found_path)?;
    // A press that is too short for the firmware is the explorer's fault.
    let mut allowed = args.allow.clone();
    allowed.extend(Some(Rule::UnreadKey).filter(|rule| !args.allow.contains(rule)));
    let test = &ScriptTest {
        name: "explore".into(),
        line: 1,
        ..script.common.clone()
    };
    let case = ScriptCase {
        script: &script,
        test,
        image,
        config,
        chip,
    };
    let tracefile = args.coverage.as_deref();
    let tracefile = tracefile
        .map(|path| Tracefile::begin(path, &[case]))
        .transpose()?;

    let seed = args.seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
    let budget = humantime::format_duration(args.budget);
    print(&format!(
        "rig: {}\n\nexploring for {budget} of bench time, with --seed {seed}\n",
        config.describe()
    ))?;
    interrupt::watch();
    let (started, progress) = (Instant::now(), Progress::new());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.threads.map_or(0, usize::from));
    let explorer = Explorer {
        case,
        allowed: &allowed,
        budget: args.budget.into(),
        seed,
        is_blind: args.blind,
        pool: pool.build().map_err(Error::usage)?,
        tell: &|tally| progress.explored(tally.spent.as_duration().as_secs(), &describe(tally)),
    };
    let Exploration { tally, map, found } =
        progress.during(args.budget.as_secs(), || explorer.explore())?;

    let spent = format!(
        "{} of bench time, {}",
        seconds(tally.spent),
        describe(tally)
    );
    let mut report = RunResult {
        rig: config.describe(),
        emulated: true,
        ..RunResult::default()
    };
    let remark = match found {
        None => {
            let mut result = CaseResult::new(case.name());
            result.is_untimed = tally.is_untimed;
            if interrupt::requested() {
                result.note(Outcome::Undecided, "interrupted", "");
            }
            report.cases.push(result);
            let untimed = tally.is_untimed.then(|| format!("; {UNTIMED}"));
            format!("found no fault in {spent}{}\n", untimed.unwrap_or_default())
        }
        Some(Found { steps, result }) => {
            let new = NewTest {
                name: script.free_name("found"),
                comments: Vec::new(),
                allowed,
                steps: steps.iter().map(|step| step.text.to_string()).collect(),
            };
            let text = format!(
                "{}{}",
                out::FOUND,
                script.moved_with(&new, firmware, &folder)
            );
            files::write(&found_path, |file| file.write_all(text.as_bytes()))
                .map_err(Error::usage)?;
            print(&format!("found a fault after {spent}\n\n{}", new.text()))?;
            let play = || play_again(case, &found_path, &folder);
            let again = match play()? {
                None if interrupt::requested() => interrupt::despite(play)?,
                again => again,
            };
            report.cases.push(again.unwrap_or(result));
            format!(
                "\nto play it again: hil test {} --exact {}\n",
                shlex::try_quote(&shown(&found_path)).unwrap_or_default(),
                new.name
            )
        }
    };
    (report.map, report.elapsed) = (Some(map), started.elapsed());
    let summary = tracefile.map_or(Ok(String::new()), |file| file.write());
    let remarks = remark + summary.as_deref().unwrap_or("");
    let outcome = results::publish(&report, &remarks, &folder);
    summary.and(outcome)
}

/// Plays the last test of the file that has just been written, so that its result has true lines and a
/// capture. `None` after Ctrl-C.
fn play_again(case: ScriptCase, path: &Path, folder: &Path) -> Result<Option<CaseResult>, Error> {
    let script = &Script::load(path).map_err(Error::usage)?;
    let cases = script.tests.last().map(|test| ScriptCase {
        script,
        test,
        ..case
    });
    let job = Job {
        firmware: &Firmware::prebuilt().map_err(Error::usage)?,
        cases: cases.as_slice(),
        options: &RunOptions {
            out: folder.into(),
            ..RunOptions::default()
        },
    };
    let runner = Runner::new(case.config, &|_| ());
    let ending = runner.play_scripts(None, &[], &job);
    let result = runner.finish(ending)?.cases.pop();
    Ok(result.filter(|result| result.outcome() == Outcome::Failed))
}

fn describe(tally: Tally) -> String {
    let Tally { moves, screens, .. } = tally;
    match tally.shrunk_to {
        Some(count) => format!("shrinking a fault, now of {count} moves"),
        None => format!("{moves} moves and {screens} screens"),
    }
}

fn seconds(time: Time) -> humantime::FormattedDuration {
    humantime::format_duration(Duration::from_secs(time.as_duration().as_secs()))
}
