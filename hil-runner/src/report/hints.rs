//! What probably lies behind a capture's findings, or behind a dark panel that has none.

use super::wiring;
use crate::bus::{Judgement, Model, Options, Rule, Sample, Severity, Time, Verdict};
use crate::capture::file::{Remarks, Role};

/// The hints for a whole capture, whose first samples are `preview`.
pub(crate) fn hints(judgement: &Judgement, remarks: &Remarks, preview: &[Sample]) -> Vec<String> {
    let options = options(judgement);
    let mut hints: Vec<_> = remarks
        .idle
        .iter()
        .filter_map(|&role| idle(role, judgement))
        .collect();
    if judgement.verdict != Verdict::Pass
        || !judgement.groups.is_empty()
        || !is_lit(&judgement.model)
    {
        hints.extend(wiring::periodic_noise(judgement.resolution, preview));
        hints.extend(wiring::misread_lines(judgement.chip, &options, preview));
    }
    hints.extend(too_slow(judgement));
    // The model is only as good as the bytes that went into it.
    if hints.is_empty() && !judgement.is_empty() && judgement.blurred_frames == 0 {
        hints.extend(wiring::unanswered_reads(judgement.chip, &options, preview));
        hints.extend(panel(judgement));
    }
    hints
}

/// Whether most frames are empty, and the lines make more sense another way. The few bytes that
/// were found then prove nothing.
pub(crate) fn is_misread(judgement: &Judgement, preview: &[Sample]) -> bool {
    judgement.whole_frames > 2 * judgement.whole_bytes
        && wiring::misread_lines(judgement.chip, &options(judgement), preview).is_some()
}

fn options(judgement: &Judgement) -> Options {
    Options {
        resolution: judgement.resolution,
        ..Options::default()
    }
}

fn idle(role: Role, judgement: &Judgement) -> Option<String> {
    let flag = role.flag();
    match role {
        // It is idle whenever no key is read.
        Role::Dout => None,
        Role::Stb if judgement.cut_frames > 0 => Some(format!(
            "STB is idle and stays low, so no frame ends: check its probe and {flag}, and that the host raises it after each command"
        )),
        _ => Some(format!(
            "{role} is idle: it never changes, so check its probe, the host's pin and {flag}"
        )),
    }
}

fn too_slow(judgement: &Judgement) -> Option<String> {
    let Judgement {
        resolution,
        blurred_frames,
        whole_frames,
        ..
    } = *judgement;
    let one_sample = resolution + Time::from_ps(resolution.as_ps() / 2);
    let median_phase = judgement
        .median_period
        .map(|period| Time::from_ps(period.as_ps() / 2));
    let coarse = Some(resolution + resolution) > judgement.chip.limit(Rule::PwClk);
    let doubts_bytes = judgement.groups.iter().any(|group| {
        (group.worst.rule, group.worst.severity) == (Rule::PartialByte, Severity::Undecided)
    });
    let evidence = if blurred_frames > 0
        && (coarse || median_phase.is_some_and(|phase| phase < one_sample + resolution))
    {
        format!(
            "in {blurred_frames} of {whole_frames} frames, edges lie within one sample of each other, so the bytes cannot be trusted"
        )
    } else if coarse && (judgement.is_empty() && whole_frames > 0 || doubts_bytes) {
        format!("a sample lasts {resolution}, and legal pulses can be shorter")
    } else {
        return None;
    };
    let rate = (4e6 / resolution.as_ps() as f64).round().max(24.0);
    Some(format!(
        "the capture is too slow to follow the clock: {evidence}; sample at {rate} MHz or more"
    ))
}

fn shows_data(model: &Model) -> bool {
    model
        .ram()
        .iter()
        .enumerate()
        .any(|(address, byte)| byte.unwrap_or(0) & model.visible_bits(address) != 0)
}

fn is_lit(model: &Model) -> bool {
    model.control().is_some_and(|control| control.on) && shows_data(model)
}

fn panel(judgement: &Judgement) -> Option<String> {
    let model = &judgement.model;
    let visible = || {
        model
            .ram()
            .iter()
            .enumerate()
            .filter(|&(address, _)| model.visible_bits(address) != 0)
    };
    let reason = match model.control() {
        None => "no display-on command (88 to 8F) is in the capture, and the chip powers up with the display off; send one, unless the capture starts after it",
        Some(_) if model.blanked_by_mode() => "a mode command follows the display-on command, and turns the display off; send display-on (88 to 8F) after the mode",
        Some(control) if !control.on => "the last control command turns the display off; display-on is 88 to 8F",
        Some(_) if shows_data(model) => {
            return (judgement.verdict != Verdict::Fail).then(|| {
                "this traffic lights the modelled panel. If the real one is dark, check the chip's supply, that highs reach 3.5 V at its pins on 5 V (a 3.3 V host needs a level shifter), and DIO's rise time".into()
            });
        }
        Some(_) if model.ram().iter().any(|byte| byte.unwrap_or(0) != 0) => {
            "the only data in RAM lies outside the mode, on grids or segments that it does not drive; choose another mode, or move the data"
        }
        Some(_) if visible().all(|(_, byte)| byte.is_some()) => "RAM is blank: every byte that the mode shows is 0",
        Some(_) if visible().any(|(_, byte)| byte.is_some()) => "RAM is blank as far as the capture writes it",
        Some(_) => return Some("the display is on, but what RAM holds is unknown: the capture has no write since the last change of mode or overrun".into()),
    };
    Some(format!("the panel ends dark: {reason}"))
}
