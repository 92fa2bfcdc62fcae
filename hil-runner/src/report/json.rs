//! `--format json`. Scripts rely on every field, so fields are only ever added.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use jiff::{SignedDuration, Timestamp};
use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::assess::Assessment;
use crate::assess::snapshot::State;
use crate::assess::timeline::{Moment, Timeline};
use crate::bus::{Finding, Frame, Judgement, Panel, Picture, Time};
use crate::config::Product;
use crate::formats::{Capture, Remarks, Volts};

/// All of the object but its frames, which can be too many for memory.
pub(crate) struct Summary<'a> {
    pub capture: &'a Capture,
    pub remarks: &'a Remarks,
    pub assessment: &'a Assessment,
    pub supply: Option<Volts>,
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
        let judgement = &self.assessment.judgement;
        write!(out, "{{\"version\":1")?;
        let reading = super::reading::json(self.capture, self.remarks, self.supply);
        for (key, value) in self.fields().into_iter().chain(reading) {
            write!(out, ",\n\"{key}\":{value}")?;
        }
        if let Some(timeline) = &self.assessment.timeline {
            write_timeline(out, timeline)?;
        }
        write!(out, ",\n\"findings\":[")?;
        for (index, found) in judgement.findings.iter().enumerate() {
            let comma = if index == 0 { "" } else { "," };
            write!(out, "{comma}\n{}", finding(found))?;
        }
        write!(out, "],\n\"frames\":[")?;
        io::copy(frames, out)?;
        writeln!(out, "]}}")
    }

    fn fields(&self) -> [(&'static str, Value); 13] {
        let judgement = &self.assessment.judgement;
        let origin = self.capture.origin.as_ref();
        let basis = self.capture.resolution.as_ref().ok().map(|own| own.source);
        let channels = self.capture.choices.iter().map(|choice| {
            (
                choice.line.to_string().to_lowercase(),
                json!({"name": choice.name, "index": choice.index, "by": choice.by.name()}),
            )
        });
        let glitches = self
            .remarks
            .glitches
            .iter()
            .map(|(line, count)| (line.to_string().to_lowercase(), json!(count)));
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
        let snapshot = self
            .assessment
            .snapshots
            .first()
            .map(|compared| match &compared.state {
                State::Unchanged => json!({"status": "unchanged"}),
                State::Blessed => json!({"status": "blessed"}),
                State::Missing(_) => json!({"status": "missing"}),
                State::Changed(diff) => json!({"status": "changed", "diff": diff}),
            });
        [
            ("chip", json!(judgement.chip.name())),
            ("verdict", json!(self.assessment.verdict().to_string())),
            ("origin", json!(origin.map(|origin| &origin.source))),
            ("format", json!(self.capture.format)),
            ("channels", channels.collect::<Map<_, _>>().into()),
            ("resolution_ns", json!(judgement.resolution.as_ns_f64())),
            ("resolution_from", json!(basis)),
            ("glitches_removed", glitches.collect::<Map<_, _>>().into()),
            ("snapshot", json!(snapshot)),
            (
                "hints",
                self.assessment.hints.all().map(String::as_str).collect(),
            ),
            ("timing_judged", json!(!judgement.untimed)),
            ("timing", timing.collect()),
            ("findings_omitted", omitted.collect::<Map<_, _>>().into()),
        ]
    }
}

/// Writes the fields `pictures` and `presses`.
fn write_timeline(out: &mut dyn Write, timeline: &Timeline) -> io::Result<()> {
    #[derive(Serialize)]
    struct Press<'a> {
        at_ns: f64,
        key: &'a str,
        name: Option<&'a str>,
    }
    let panel = &timeline.panel;
    let keys = BTreeMap::from_iter(panel.chip().keys().map(|key| (key, key.to_string())));
    for (field, of_pictures) in [("pictures", true), ("presses", false)] {
        write!(out, ",\n\"{field}\":[")?;
        let (mut comma, mut element) = (&b"\n"[..], Vec::new());
        timeline.play(|at, moment| {
            let at_ns = at.as_ns_f64();
            element.clear();
            match moment {
                Moment::Picture(lights) if of_pictures => {
                    serde_json::to_writer(&mut element, &picture(panel.read(lights), at_ns))?;
                }
                Moment::Press(key) | Moment::Held(key) if !of_pictures => {
                    let (name, key) = (panel.name_of(key), &keys[&key]);
                    serde_json::to_writer(&mut element, &Press { at_ns, key, name })?;
                }
                _ => return Ok(true),
            }
            out.write_all(std::mem::replace(&mut comma, b",\n"))?;
            out.write_all(&element).map(|()| true)
        })?;
        write!(out, "]")?;
    }
    Ok(())
}

/// One line of `hil watch`, about something that happened so long `ago`.
pub(crate) fn moment_line(
    panel: &Panel,
    product: &Product,
    at: Time,
    moment: Moment,
    ago: Time,
) -> String {
    let line = match moment {
        Moment::Picture(lights) => picture(panel.read(lights), at.as_ns_f64()),
        Moment::Press(key) | Moment::Held(key) => {
            json!({"at_ns": at.as_ns_f64(), "key": key.to_string(), "name": panel.name_of(key)})
        }
        Moment::Output(number, reading) => json!({
            "at_ns": at.as_ns_f64(),
            "name": product.outputs[usize::from(number)].name,
            "level": reading.level,
            "hertz": reading.rhythm.map(|rhythm| rhythm.hertz()),
            "duty_percent": reading.rhythm.map(|rhythm| f64::from(rhythm.duty) / 10.0),
        }),
        Moment::Deed(_) => unreachable!("a watch plays no steps"),
    };
    let event = match moment {
        Moment::Picture(_) => "picture",
        Moment::Output(..) => "output",
        _ => "press",
    };
    event_line(event, line, ago)
}

/// The same for a line of the log.
pub(crate) fn log_line(at: Time, text: &str, ago: Time) -> String {
    event_line("log", json!({"at_ns": at.as_ns_f64(), "line": text}), ago)
}

fn event_line(event: &str, mut line: Value, ago: Time) -> String {
    let time = Timestamp::now() - SignedDuration::from_nanos(ago.as_ps() / 1000);
    line["version"] = 1.into();
    line["event"] = event.into();
    line["time"] = format!("{time:.3}").into();
    // JSON leaves DEL and the C1 controls as they are, and a terminal obeys some of those.
    let escaped = |it: char| match it {
        '\u{7F}'..='\u{9F}' => format!("\\u{:04x}", u32::from(it)),
        _ => it.into(),
    };
    let line = String::from_iter(line.to_string().chars().map(escaped));
    line.replace("##[", r"#\u0023[") + "\n"
}

fn picture(picture: Picture, at_ns: f64) -> Value {
    let Picture {
        on,
        brightness,
        text,
        icons,
        ..
    } = picture;
    json!({"at_ns": at_ns, "on": on, "brightness": brightness, "text": text, "icons": icons})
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
