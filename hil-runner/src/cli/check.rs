//! `hil check`.

use std::io::{self, Write};
use std::path::PathBuf;

use super::output::{print, printable, with_stdout};
use super::source::{self, Source, Spool, hint_lines};
use super::{Error, Status};
use crate::bus::{Chip, Frame, Judge, Judgement, Options, Rule, Severity, Time, Verdict};
use crate::capture::file::parse_duration;
use crate::report::html::{self, Checked, Tape};
use crate::report::snapshot::{self, Outcome, SnapshotFile};
use crate::report::{findings, json};

/// A snapshot is for people to review, and has to fit in memory for its diff.
const MAX_SNAPSHOT_FRAMES: usize = 100_000;

const EXAMPLES: &str = "\
Examples:
  hil check capture.sr --chip hk1628
  hil check digital.csv --chip sm1623 --stb 2 --clk 0 --dio 1 --sample-rate 24MHz
  hil check boot.vcd --chip hm1623 --from-power-on --snapshot boot.snap
  hil check capture.sr --chip hk1628 --report report.html

Exit status: 0 pass, 1 fail, 2 bad usage or input, 3 undecided.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The chip whose datasheet applies, such as hk1628
    #[arg(long)]
    chip: Chip,
    /// Make a rule's findings warnings; repeat it, or separate rules with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// The capture starts at power-on, so RAM must be written before the display goes on
    #[arg(long)]
    from_power_on: bool,
    /// How much later than the analyzer the chip sees DIO rise, such as 300ns; setup loses that much
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    dio_rise: Option<Time>,
    /// Compare the transactions with this insta snapshot
    #[arg(long, value_name = "PATH")]
    snapshot: Option<PathBuf>,
    /// Write the snapshot; a broken rule still fails
    #[arg(long, requires = "snapshot")]
    bless: bool,
    /// Also write a web page with the waveform, the margins and the panel
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,
    #[command(flatten)]
    source: source::Args,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    if let Some(path) = &args.report {
        html::check_replaceable(path).map_err(report_error)?;
    }
    let mut source = Source::open(&args.source)?;
    let scenario_rise = source
        .capture
        .origin
        .as_ref()
        .and_then(|origin| origin.scenario_dio_rise);
    let options = Options {
        resolution: source
            .capture
            .resolution
            .as_ref()
            .map_or(Time::ZERO, |resolution| resolution.period),
        from_power_on: args.from_power_on || scenario_rise.is_some(),
        allowed: args.allow.clone(),
        dio_rise: args.dio_rise.or(scenario_rise).unwrap_or_default(),
        shared_bus: !source.capture.other_strobes.is_empty(),
        scenario: scenario_rise.is_some(),
    };
    let mut judge = Judge::new(args.chip, &options);
    let (mut json_frames, mut kept) = (Spool::new(), Vec::new());
    let on_frame = |frame: &Frame| {
        // Which frames are cut depends on the trigger, and not on the firmware.
        if args.snapshot.is_some() && !frame.cut {
            keep(&mut kept, frame)?;
        }
        match args.format {
            Format::Json => json_frames.write(|out| json::write_frame(out, frame)),
            Format::Text => Ok(()),
        }
    };
    let judges = std::slice::from_mut(&mut judge);
    let mut page = args.report.as_ref().map(|path| (path, Tape::new()));
    let remarks = match &mut page {
        Some((_, tape)) => source.read_watching(judges, |event| tape.push(event), on_frame),
        None => source.read(judges, on_frame),
    }?;
    let judgement = judge.finish();
    // A capture with nothing in it has few times too, and that is the lesser news.
    let hints = source.hints(&judgement, &remarks)?;
    source
        .capture
        .resolution
        .as_ref()
        .map_err(|error| source.error(error))?;

    let file = args.snapshot.as_ref().map(SnapshotFile::new);
    let outcome = file
        .as_ref()
        .map(|file| file.check(&snapshot::transcript(&kept, &judgement), args.bless))
        .transpose()?;
    let misread = source.is_misread(&judgement);
    let verdict = judgement.verdict.max(match outcome {
        Some(Outcome::Changed(_)) if judgement.blurred_frames > 0 => Verdict::Undecided,
        Some(Outcome::Changed(_) | Outcome::Missing) => Verdict::Fail,
        _ if misread => Verdict::Undecided,
        _ => Verdict::Pass,
    });

    let compared = file
        .as_ref()
        .zip(outcome.as_ref())
        .map(|(file, outcome)| snapshot_line(file, outcome));
    let diff = match &outcome {
        Some(Outcome::Changed(diff)) => diff.as_str(),
        _ => "",
    };

    // The page comes first, because a command that exits 2 prints no results.
    if let Some((path, tape)) = page {
        let checked = Checked {
            name: &source.name,
            origin: source.capture.origin.as_ref(),
            description: &source.describe(&remarks),
            options: &options,
            judgement: &judgement,
            hints: &hints,
            snapshot: compared.as_deref().map(|line| (line, diff)),
            verdict,
            verdict_line: &verdict_line(verdict, &judgement, misread),
        };
        let left_out = checked.write(path, tape).map_err(report_error)?;
        if let Some(left_out) = left_out {
            let _ = writeln!(io::stderr(), "note: {left_out}");
        }
    }

    if args.format == Format::Json {
        let _ = io::stderr().write_all(printable(&source.describe(&remarks)).as_bytes());
        let summary = json::Summary {
            capture: &source.capture,
            remarks: &remarks,
            judgement: &judgement,
            hints: &hints,
            snapshot: outcome.as_ref(),
            verdict,
        };
        let frames = json_frames.rewind()?;
        with_stdout(|out| summary.write(out, frames))?;
    } else {
        let Judgement {
            whole_frames,
            whole_bytes,
            cut_frames,
            ..
        } = judgement;
        let paragraphs = [
            format!(
                "{}frames      {whole_frames} whole, with {whole_bytes} bytes; {cut_frames} cut and not judged\n",
                source.describe(&remarks)
            ),
            findings::timing_table(&judgement),
            findings::render(&judgement, Severity::Warning),
            hint_lines(&hints),
            format!("{diff}{}", compared.unwrap_or_default()),
            verdict_line(verdict, &judgement, misread),
        ];
        print(
            &paragraphs
                .into_iter()
                .filter(|text| !text.is_empty())
                .collect::<Vec<_>>()
                .join("\n"),
        )?;
    }
    Ok(verdict.into())
}

fn keep(kept: &mut Vec<Frame>, frame: &Frame) -> Result<(), Error> {
    if kept.len() == MAX_SNAPSHOT_FRAMES {
        return Err(Error::usage(format!(
            "a snapshot is limited to {MAX_SNAPSHOT_FRAMES} frames; record a shorter capture"
        )));
    }
    kept.push(frame.clone());
    Ok(())
}

fn report_error(cause: io::Error) -> Error {
    Error::usage(format!("--report: {cause}"))
}

fn snapshot_line(file: &SnapshotFile, outcome: &Outcome) -> String {
    let accept = format!(
        "the new one is {}; to accept it, run again with --bless",
        file.pending_path().display()
    );
    match outcome {
        Outcome::Unchanged => "snapshot: unchanged\n".into(),
        Outcome::Blessed => "snapshot: written\n".into(),
        Outcome::Missing => format!("snapshot: missing; {accept}\n"),
        Outcome::Changed(_) => format!("snapshot: changed; {accept}\n"),
    }
}

fn verdict_line(verdict: Verdict, judgement: &Judgement, misread: bool) -> String {
    let severity = if verdict == Verdict::Fail {
        Severity::Error
    } else {
        Severity::Undecided
    };
    let groups = judgement
        .groups
        .iter()
        .filter(|group| group.worst.severity == severity);
    let rules: Vec<_> = groups.map(|group| group.worst.rule.name()).collect();
    let cause = match verdict {
        Verdict::Pass => String::new(),
        Verdict::Undecided if misread => " (the lines look misread)".into(),
        _ if rules.is_empty() => " (snapshot)".into(),
        _ => format!(" ({})", rules.join(", ")),
    };
    format!("verdict for the {}: {verdict}{cause}\n", judgement.chip)
}
