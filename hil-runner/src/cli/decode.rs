//! `hil decode`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::output::{printable, with_stdout};
use super::source::{self, Source, Spool, hint_lines};
use super::{Error, Status};
use crate::bus::{Chip, Judge, Judgement, Options, Rule, Severity, Time};
use crate::report::transaction::Transaction;

const EXAMPLES: &str = "\
Examples:
  hil decode capture.sr --chip hk1628
  hil decode capture.sr                  which chips does this traffic fit?";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The chip, such as hk1628; without it, the chips that the traffic fits are listed
    #[arg(long)]
    chip: Option<Chip>,
    #[command(flatten)]
    source: source::Args,
}

pub(super) fn run(args: &Args) -> Result<Status, Error> {
    let mut source = Source::open(&args.source)?;
    let resolution = source
        .capture
        .resolution
        .as_ref()
        .ok()
        .map(|resolution| resolution.period);
    let options = Options {
        resolution: resolution.unwrap_or(Time::ZERO),
        // Without a resolution, timing proves nothing about which chip this is.
        allowed: if resolution.is_none() {
            Rule::TIMING.to_vec()
        } else {
            Vec::new()
        },
        ..Options::default()
    };
    let chips = if args.chip.is_some() {
        args.chip.as_slice()
    } else {
        Chip::ALL
    };
    let mut judges: Vec<_> = chips
        .iter()
        .map(|&chip| Judge::new(chip, &options))
        .collect();

    let mut lines = Spool::new();
    let remarks = source.read(&mut judges, |frame| {
        let doubt = if frame.blurred { " (blurred)" } else { "" };
        lines.write(|out| {
            writeln!(
                out,
                "{:5} {:>14}  {}{doubt}",
                frame.index,
                frame.start,
                Transaction::as_captured(args.chip, frame)
            )
        })
    })?;
    let judgements: Vec<_> = judges.into_iter().map(Judge::finish).collect();
    let likeliest = judgements
        .iter()
        .min_by_key(|judgement| errors(judgement).len())
        .unwrap_or(&judgements[0]);
    let hints = source.hints(likeliest, &remarks)?;

    let _ = io::stderr().write_all(printable(&source.describe(&remarks)).as_bytes());
    let lines = lines.rewind()?;
    with_stdout(|out| {
        io::copy(lines, out)?;
        match args.chip {
            Some(_) => writeln!(out, "\n{}", likeliest.model),
            None => write!(out, "\n{}", fitting_chips(&judgements)),
        }
    })?;
    let _ = io::stderr().write_all(hint_lines(&hints).as_bytes());
    Ok(Status::Pass)
}

fn errors(judgement: &Judgement) -> Vec<&'static str> {
    let groups = judgement
        .groups
        .iter()
        .filter(|group| group.worst.severity == Severity::Error);
    groups.map(|group| group.worst.rule.name()).collect()
}

/// The chips whose rules the traffic keeps, and what rules out each of the others.
fn fitting_chips(judgements: &[Judgement]) -> String {
    let mut by_errors = BTreeMap::<_, Vec<_>>::new();
    for judgement in judgements {
        let errors = errors(judgement);
        by_errors
            .entry((errors.len(), errors))
            .or_default()
            .push(judgement.chip.name());
    }
    let fitting = by_errors.remove(&(0, Vec::new()));
    let mut text = format!(
        "the traffic fits: {}\n",
        fitting.map_or("no chip".into(), |chips| chips.join(", "))
    );
    for ((_, errors), chips) in by_errors {
        text += &format!("it breaks {} on: {}\n", errors.join(", "), chips.join(", "));
    }
    text + "give --chip to see keys, segments and the panel\n"
}
