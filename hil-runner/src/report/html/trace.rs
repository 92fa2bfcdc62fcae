//! The wire of a case, as the scripts draw it. `trace.js` reads it. Times are in picoseconds.

use std::io;

use serde::Serialize;

use super::badge::Badge;
use super::diff::{self, Change};
use super::excerpt::{Excerpt, Focus};
use super::pack::{Distinct, pack};
use super::picture::Look;
use crate::assess::transaction::Transaction;
use crate::assess::{Assessment, tape};
use crate::bus::{Chip, Finding, Frame, Judge, Judgement, Lights, Model, Time};
use crate::formats::Event;

/// Flags beside a sample's levels: the capture has no data after it, or the page leaves that out.
const BEFORE_GAP: u8 = 8;
const BEFORE_OMISSION: u8 = 16;

/// The most bytes listed of one frame. A legal frame has at most 17.
const LISTED_BYTES: usize = 256;

pub(super) struct Trace {
    pub packed: String,
    /// A sentence on what did not fit.
    pub left_out: Option<String>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Data<'a> {
    /// For each sample, the time since the one before, or since zero.
    steps: Vec<i64>,
    levels: Vec<u8>,
    /// The index, the start, the end, and the places in `contents` and `panels`.
    frames: Vec<(u64, i64, i64, usize, usize)>,
    contents: Distinct<Content>,
    /// The first is the panel before any frame.
    panels: Distinct<Panel>,
    findings: Vec<Mark<'a>>,
    /// From when some findings are only counted, so that no mark does not mean no fault.
    unmarked: Option<i64>,
    /// By the index of the frame.
    changes: Vec<(u64, Change)>,
    resolution: i64,
    dio_rise: i64,
}

#[derive(PartialEq, Eq, Hash, Serialize)]
struct Content {
    kind: &'static str,
    words: String,
    bytes: Vec<u8>,
    clocks: u64,
    cut: bool,
    blurred: bool,
}

#[derive(PartialEq, Eq, Hash, Serialize)]
struct Panel {
    /// The numbers of the segments that the mode drives.
    segments: Vec<u8>,
    /// For each grid, a character for each of those: `#` set, `.` clear or `?` unknown.
    grids: Vec<String>,
    ram: Vec<Option<u8>>,
    mode: Option<String>,
    /// The switch, the brightness, and both in words.
    control: Option<(bool, u8, String)>,
    /// A blurred frame has gone into it.
    doubtful: bool,
    /// What the user's panel then shows, in words and in LEDs.
    picture: Option<(String, Look)>,
}

#[derive(Serialize)]
struct Mark<'a> {
    rule: &'static str,
    status: &'static str,
    message: &'a str,
    at: i64,
    measured: Option<i64>,
    limit: Option<i64>,
    frame: u64,
    byte: Option<u64>,
    bit: Option<u8>,
}

impl Trace {
    /// A script's test has a `focus`.
    pub fn new(assessment: &Assessment, focus: Option<&Focus>) -> io::Result<Self> {
        let (options, judgement) = (&assessment.options, &assessment.judgement);
        let (chip, no_tape) = (judgement.chip, || {
            io::Error::other("the edges were not kept")
        });
        let capture = assessment.tape.as_ref().ok_or_else(no_tape)?;
        let changes = diff::changes(assessment);
        let changed = changes.iter().take(Judgement::MAX_FINDINGS);
        let marks = (judgement.findings.iter().map(|found| found.at))
            .chain(changed.map(|(frame, _)| frame.start));
        let mut excerpt = Excerpt::choose(capture, marks.collect(), focus)?;
        let mut data = Data {
            findings: judgement.findings.iter().map(Mark::new).collect(),
            unmarked: unmarked_from(judgement).map(Time::as_ps),
            changes: changes
                .iter()
                .map(|&(frame, change)| (frame.index, change))
                .collect(),
            resolution: judgement.resolution.as_ps(),
            dio_rise: options.dio_rise.as_ps(),
            ..Data::default()
        };
        let (mut judge, mut model) = (Judge::new(chip, options), Model::new(chip));
        if options.from_power_on || options.scenario {
            model = Model::at_power_on(chip);
        }
        let (mut samples, mut last_kept, mut doubtful) = (0, None, false);
        data.panels.place(Panel::new(&model, doubtful, assessment));

        let mut brown_outs = assessment.brown_outs.iter().peekable();
        capture.play(|event| {
            let frame = match event {
                Event::Sample(sample) => {
                    if excerpt.keeps(samples) {
                        let before = last_kept.replace(sample.at).unwrap_or_default();
                        data.steps.push((sample.at - before).as_ps());
                        data.levels.push(tape::bits(sample.levels));
                    } else {
                        data.flag(BEFORE_OMISSION);
                    }
                    samples += 1;
                    judge.push(sample)
                }
                Event::Gap => {
                    data.flag(BEFORE_GAP);
                    judge.cut()
                }
            };
            if let Some(frame) = frame {
                while brown_outs.next_if(|&&at| at <= frame.end).is_some() {
                    model = Model::after_brown_out(chip);
                }
                if !frame.cut {
                    model.apply(&frame.bytes);
                    doubtful |= frame.blurred;
                }
                if last_kept >= Some(frame.start) {
                    let content = data.contents.place(Content::new(chip, &model, frame));
                    let panel = data.panels.place(Panel::new(&model, doubtful, assessment));
                    let (start, end) = (frame.start.as_ps(), frame.end.as_ps());
                    data.frames.push((frame.index, start, end, content, panel));
                }
            }
            // As in the judge: unseen traffic may have changed the chip.
            if event == Event::Gap {
                (model, doubtful) = (Model::new(chip), false);
            }
        })?;

        let (kept, frames) = (data.steps.len(), data.frames.len());
        let all_frames = judgement.whole_frames + judgement.cut_frames;
        let parts = if focus.is_some() {
            "the start, the time around the place where it opens, and the surroundings of the nearest pictures, inputs and violations"
        } else {
            "the start, the end and the surroundings of each listed violation"
        };
        let left_out = ((kept as u64) < samples).then(|| {
            format!(
                "the report draws {kept} of the capture's {samples} edges and {frames} of its {all_frames} transactions: \
                 {parts}. The whole capture was judged"
            )
        });
        Ok(Self {
            packed: pack(&data)?,
            left_out,
        })
    }
}

/// The last finding that is listed of a rule with too many may be its worst, from anywhere later.
fn unmarked_from(judgement: &Judgement) -> Option<Time> {
    let groups = judgement.groups.iter();
    let too_many = groups.filter(|group| group.count > Judgement::MAX_FINDINGS as u64);
    let last_in_sequence = too_many.filter_map(|group| {
        let findings = judgement.findings.iter();
        findings
            .filter(|found| found.rule == group.worst.rule)
            .nth_back(1)
    });
    last_in_sequence.map(|found| found.at).min()
}

impl Data<'_> {
    fn flag(&mut self, flag: u8) {
        if let Some(last) = self.levels.last_mut() {
            *last |= flag;
        }
    }
}

impl Content {
    fn new(chip: Chip, model: &Model, frame: &Frame) -> Self {
        let transaction = Transaction::as_captured(Some(chip), frame);
        let (kind, words) = transaction.in_mode_of(Some(model)).describe();
        Self {
            kind,
            words,
            bytes: frame.bytes.iter().take(LISTED_BYTES).copied().collect(),
            clocks: frame.clocks,
            cut: frame.cut,
            blurred: frame.blurred,
        }
    }
}

impl Panel {
    fn new(model: &Model, doubtful: bool, assessment: &Assessment) -> Self {
        let panel = assessment.timeline.as_ref().map(|timeline| &timeline.panel);
        let picture = panel.filter(|panel| !panel.is_bare()).map(|panel| {
            let lights = Lights::of(model, panel.leds());
            (panel.read(lights).to_string(), Look::new(panel, lights))
        });
        let segments: Vec<u8> = model.segments().collect();
        let row = |grid| {
            let cell = |&segment| match model.is_lit(grid, segment) {
                Some(true) => '#',
                Some(false) => '.',
                None => '?',
            };
            segments.iter().map(cell).collect()
        };
        Self {
            grids: (1..=model.shown_mode().grids).map(row).collect(),
            segments,
            ram: model.ram().into(),
            mode: model.mode().map(|mode| mode.to_string()),
            control: model
                .control()
                .map(|control| (control.on, control.brightness, control.to_string())),
            doubtful,
            picture,
        }
    }
}

impl<'a> Mark<'a> {
    fn new(finding: &'a Finding) -> Self {
        Self {
            rule: finding.rule.name(),
            status: Badge::from(finding.severity).class,
            message: &finding.message,
            at: finding.at.as_ps(),
            measured: finding.measured.map(Time::as_ps),
            limit: finding.limit.map(Time::as_ps),
            frame: finding.frame,
            byte: finding.byte,
            bit: finding.bit,
        }
    }
}
