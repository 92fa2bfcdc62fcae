//! What probably lies behind a capture's findings, or behind a dark panel that has none.

use super::darkness::Darkness;
use super::{noise, wiring};
use crate::bus::{Finding, Judgement, Options, Rule, Sample, Severity, Time, Verdict, can_miss};
use crate::formats::Line;

/// In MHz, of the commonest analyzers.
const USUAL_RATE: f64 = 24.0;

/// Sentences for people.
#[derive(Debug, Default)]
pub(crate) struct Hints {
    /// What may be wrong with the wiring or the capture.
    pub causes: Vec<String>,
    /// Why the modelled panel is dark or, if it is lit, why a real one might be.
    pub panel: Option<String>,
    /// Most frames are empty, and the lines make more sense another way. The few bytes that were
    /// found then prove nothing.
    pub misread: bool,
    /// The sniffer or `--glitch` dropped part of the traffic, which may have broken any rule.
    pub incomplete: bool,
    /// The rules whose findings noise explains, so that their usual fixes would mislead.
    pub noisy: Vec<Rule>,
    /// The one sample rate, in MHz, that settles all that is in doubt.
    pub deciding_rate: f64,
}

impl Hints {
    /// `excerpts` are the capture's first samples, and those around its first broken frame.
    pub(super) fn find(
        judgement: &Judgement,
        idle_lines: &[Line],
        excerpts: [&[Sample]; 2],
        darkness: &Darkness,
    ) -> Self {
        let (chip, resolution, preview) = (judgement.chip, judgement.resolution, excerpts[0]);
        let options = Options {
            resolution,
            untimed: judgement.untimed,
            ..Options::default()
        };
        let mut hints = Self::default();
        let causes = &mut hints.causes;
        causes.extend(idle_lines.iter().filter_map(|&line| idle(line, judgement)));
        let mut slowness = too_slow(judgement);
        if judgement.verdict != Verdict::Pass || !judgement.groups.is_empty() || !darkness.lights()
        {
            let misread = wiring::misread_lines(chip, &options, preview);
            hints.misread = misread.is_some() && judgement.whole_frames > 2 * judgement.whole_bytes;
            let spikes = || {
                excerpts
                    .iter()
                    .find_map(|samples| noise::spikes(chip, &options, samples))
            };
            if let Some(hint) = noise::dropouts(resolution, preview) {
                hints.noisy = Rule::ALL.to_vec();
                slowness = None;
                causes.push(hint);
            } else if let Some(hint) = noise::periodic(resolution, preview) {
                hints.noisy = spikes().map(|spikes| spikes.explain).unwrap_or_default();
                slowness.take_if(|_| !can_miss(chip, Rule::PwClk, resolution));
                causes.push(hint);
            } else if let Some(spikes) = spikes().filter(|_| misread.is_none()) {
                (slowness, hints.noisy) = (None, spikes.explain);
                causes.push(spikes.hint);
            } else {
                causes.extend(misread);
            }
        }
        let worst = judgement.groups.iter().map(|group| &group.worst);
        let doubts = worst
            .filter(|it| it.severity == Severity::Undecided && !hints.noisy.contains(&it.rule));
        let mut rate = doubts
            .map(|it| rate_for(it, resolution))
            .fold(0.0, f64::max);
        if let Some(evidence) = slowness {
            rate = rate
                .max((4e6 / resolution.as_ps() as f64).round())
                .max(USUAL_RATE);
            causes.push(format!(
                "the capture is too slow to follow the clock: {evidence}; sample at {rate} MHz or more"
            ));
        }
        // The model is only as good as the bytes that went into it.
        if causes.is_empty() && !judgement.is_empty() && !judgement.doubts_its_bytes() {
            causes.extend(wiring::unanswered_reads(chip, &options, preview));
            hints.panel = if can_miss(chip, Rule::PwStb, resolution) && !darkness.lights() {
                rate = rate.max(USUAL_RATE);
                Some(format!(
                    "whether the panel lights is unknown: a sample lasts {resolution}, so a command can hide behind a pulse of STB that was missed; sample at {rate} MHz"
                ))
            } else {
                darkness.hint(judgement)
            };
        }
        hints.deciding_rate = rate;
        hints
    }

    pub fn note_lost_traffic(&mut self, is_of_a_test: bool) {
        self.incomplete = true;
        self.causes.push(match is_of_a_test {
            true => "a test's capture has a gap where the firmware restarted or traffic went unseen, so only the frames between the gaps are judged; go by the test's own verdict".into(),
            false => "the bus outran the sniffer, so only the frames between the gaps are judged; record over USB, or for a shorter time".into(),
        });
    }

    pub fn note_removed_byte(&mut self, at: Time) {
        self.incomplete = true;
        self.panel = None;
        self.causes.push(format!(
            "--glitch removed the clocks of a whole byte, first at {at}: such pulses are a clock that is too fast, and not noise; leave the flag out, or give a shorter width"
        ));
    }

    pub fn all(&self) -> impl Iterator<Item = &String> {
        self.causes.iter().chain(&self.panel)
    }
}

fn idle(line: Line, judgement: &Judgement) -> Option<String> {
    let flag = line.flag();
    match line {
        // It is idle whenever no key is read.
        Line::Dout => None,
        Line::Stb if judgement.cut_frames > 0 => Some(format!(
            "STB is idle and stays low, so no frame ends: check its probe and {flag}, and that the host raises it after each command"
        )),
        _ => Some(format!(
            "{line} is idle: it never changes, so check its probe, the host's pin and {flag}"
        )),
    }
}

/// The sample rate in MHz that would settle an undecided finding, if the interval is as measured.
fn rate_for(finding: &Finding, resolution: Time) -> f64 {
    let megahertz = |period_ps: f64| (1e6 / period_ps - 0.01).ceil().max(1.0);
    let faster = megahertz(resolution.as_ps() as f64 / 4.0);
    let Some((measured, limit)) = finding.measured.zip(finding.limit) else {
        // At 4 MHz no legal pulse is missed.
        return faster.max(4.0);
    };
    match (measured - limit).as_ps().unsigned_abs() {
        0..=1 => faster,
        // The next measurement can itself be a period off, so the gap must hold two.
        gap => megahertz(gap.min(resolution.as_ps().unsigned_abs()) as f64 / 2.0),
    }
}

/// What shows that the capture cannot follow the clock.
fn too_slow(judgement: &Judgement) -> Option<String> {
    let (resolution, blurred_frames) = (judgement.resolution, judgement.blurred_frames);
    let whole_frames = judgement.whole_frames;
    let one_sample = resolution + Time::from_ps(resolution.as_ps() / 2);
    let median_phase = judgement
        .median_period
        .map(|period| Time::from_ps(period.as_ps() / 2));
    let coarse = Some(resolution + resolution) > judgement.chip.limit(Rule::PwClk);
    let evidence = if blurred_frames > 0
        && (coarse || median_phase.is_some_and(|phase| phase < one_sample + resolution))
    {
        format!(
            "in {blurred_frames} of {whole_frames} frames, edges lie within one sample of each other, so the bytes cannot be trusted"
        )
    } else if coarse && (judgement.is_empty() && whole_frames > 0 || judgement.doubts_its_bytes()) {
        format!("a sample lasts {resolution}, and legal pulses can be shorter")
    } else {
        return None;
    };
    Some(evidence)
}
