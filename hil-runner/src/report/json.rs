//! `--format json`. Scripts rely on every field, so fields are only ever added.

use std::io::{self, Read, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::snapshot::Outcome;
use crate::bus::{Finding, Frame, Judgement, Verdict};
use crate::capture::file::{Capture, Remarks};

/// All of the object but its frames, which can be too many for memory.
pub(crate) struct Summary<'a> {
    pub capture: &'a Capture,
    pub remarks: &'a Remarks,
    pub judgement: &'a Judgement,
    pub hints: &'a [String],
    pub snapshot: Option<&'a Outcome>,
    /// The judgement's verdict, combined with the snapshot's.
    pub verdict: Verdict,
}

/// Writes one element of `frames`, with the comma that separates it from the one before.
pub(crate) fn write_frame(out: &mut impl Write, frame: &Frame) -> io::Result<()> {
    #[derive(Serialize)]
    struct Element<'a> {
        start_ns: f64,
        bytes: &'a [u8],
        cut: bool,
        clocks: u64,
    }
    out.write_all(if frame.index == 0 { b"\n" } else { b",\n" })?;
    let element = Element {
        start_ns: frame.start.as_ns_f64(),
        bytes: &frame.bytes,
        cut: frame.cut,
        clocks: frame.clocks,
    };
    Ok(serde_json::to_writer(out, &element)?)
}

impl Summary<'_> {
    /// Writes the object. `frames` is what [`write_frame`] wrote.
    pub fn write(&self, out: &mut dyn Write, frames: &mut dyn Read) -> io::Result<()> {
        let judgement = self.judgement;
        write!(out, "{{\"version\":1")?;
        for (key, value) in self.fields() {
            write!(out, ",\n\"{key}\":{value}")?;
        }
        write!(out, ",\n\"findings\":[")?;
        for (index, found) in judgement.findings.iter().enumerate() {
            write!(
                out,
                "{}\n{}",
                if index == 0 { "" } else { "," },
                finding(found)
            )?;
        }
        write!(out, "],\n\"frames\":[")?;
        io::copy(frames, out)?;
        writeln!(out, "]}}")
    }

    fn fields(&self) -> [(&'static str, Value); 12] {
        let judgement = self.judgement;
        let channels = self.capture.choices.iter().map(|choice| {
            (
                choice.role.to_string().to_lowercase(),
                json!({"name": choice.name, "index": choice.index, "by": choice.by.name()}),
            )
        });
        let glitches = self
            .remarks
            .glitches
            .iter()
            .map(|(role, count)| (role.to_string().to_lowercase(), json!(count)));
        let timing = judgement.timing.iter().map(|timing| {
            json!({
                "rule": timing.rule.name(),
                "limit_ns": timing.limit.as_ps() / 1000,
                "worst_ns": timing.shortest.as_ns_f64(),
                "count": timing.count,
                "verdict": timing.verdict.to_string(),
            })
        });
        let omitted = judgement.groups.iter().filter_map(|group| {
            let omitted = group
                .count
                .checked_sub(Judgement::MAX_FINDINGS as u64)
                .filter(|&omitted| omitted > 0)?;
            Some((group.worst.rule.name().to_owned(), json!(omitted)))
        });
        let snapshot = self.snapshot.map(|outcome| match outcome {
            Outcome::Unchanged => json!({"status": "unchanged"}),
            Outcome::Blessed => json!({"status": "blessed"}),
            Outcome::Missing => json!({"status": "missing"}),
            Outcome::Changed(diff) => json!({"status": "changed", "diff": diff}),
        });
        [
            ("chip", json!(judgement.chip.name())),
            ("verdict", json!(self.verdict.to_string())),
            (
                "origin",
                json!(self.capture.origin.as_ref().map(|origin| &origin.source)),
            ),
            ("format", json!(self.capture.format)),
            ("channels", channels.collect::<Map<_, _>>().into()),
            ("resolution_ns", json!(judgement.resolution.as_ns_f64())),
            (
                "resolution_from",
                json!(
                    self.capture
                        .resolution
                        .as_ref()
                        .ok()
                        .map(|resolution| resolution.source)
                ),
            ),
            ("glitches_removed", glitches.collect::<Map<_, _>>().into()),
            ("snapshot", json!(snapshot)),
            ("hints", json!(self.hints)),
            ("timing", timing.collect()),
            ("findings_omitted", omitted.collect::<Map<_, _>>().into()),
        ]
    }
}

fn finding(finding: &Finding) -> Value {
    json!({
        "rule": finding.rule.name(),
        "severity": finding.severity.to_string(),
        "frame": finding.frame,
        "byte": finding.byte,
        "bit": finding.bit,
        "at_ns": finding.at.as_ns_f64(),
        "measured_ns": finding.measured.map(|measured| measured.as_ns_f64()),
        "limit_ns": finding.limit.map(|limit| limit.as_ps() / 1000),
        "message": finding.message,
    })
}
