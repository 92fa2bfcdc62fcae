//! What `hil watch` draws while it runs, and prints when it ends.

mod digits;
mod panel;
mod tables;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Paragraph};

use super::capture::{hint_lines, verdict_line};
use super::findings;
use crate::assess::watch::{Ending, View};
use crate::bus::{Key, Time};
use crate::system::text::visible;
pub(crate) use panel::keyboard;

/// How the source of the edges is doing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Status {
    pub source: String,
    /// Why the panel cannot be followed as it should be.
    pub trouble: Option<String>,
    /// The percentage of real speed, where an emulator does not reach that.
    pub slow: Option<u8>,
    /// The keys that are held down. `None` if the keyboard can press none.
    pub held: Option<Vec<Key>>,
    /// Each input and output, with its state.
    pub signals: Vec<String>,
    pub has_inputs: bool,
    /// The last lines that the firmware has printed.
    pub log: Vec<String>,
    pub is_recording: bool,
}

/// The most lines of the log that the screen shows, and that stay in the terminal afterwards.
pub(crate) const LOG_LINES: usize = 20;

/// With less room than this beside the rules, the transactions go below them.
const TRANSACTIONS_WIDTH: u16 = 44;

/// The panel comes first. The log, the rules and the transactions get what room is left.
pub(crate) fn draw(frame: &mut Frame, view: &View, status: &Status, will_hold: bool) {
    let [head, body, foot] = Layout::vertical([Length(1), Fill(1), Length(1)]).areas(frame.area());
    frame.render_widget(heading(view, status), head);
    frame.render_widget(help(status, will_hold).dim(), foot);

    let trouble = status
        .trouble
        .iter()
        .flat_map(|text| text.split_whitespace());
    let trouble = trouble.map(|word| Span::from(word.to_owned()).yellow().bold());
    let body = put(frame, body, None, flow(trouble, " ", body.width));
    let room = body.height.saturating_sub(1);
    let lines = panel::lines(view, status, body.width, room);
    let body = put(frame, body, Some("Panel"), lines);
    let title = match (status.has_inputs, status.signals.is_empty()) {
        (true, _) => Some("Inputs and outputs: ← → choose an input, ↑ ↓ move it"),
        (false, is_empty) => (!is_empty).then_some("Outputs"),
    };
    let signals = status.signals.iter().map(Span::from);
    let body = put(frame, body, title, flow(signals, "  ", body.width));

    let count = usize::from(body.height / 3).max(1).min(status.log.len());
    let lines = status.log[status.log.len() - count..].iter();
    let lines = lines.map(|line| Line::from(visible(line))).collect();
    let body = put(frame, body, (count > 0).then_some("Log"), lines);

    let rules = tables::rules(view);
    let body = match body.width >= tables::RULES_WIDTH + 2 + TRANSACTIONS_WIDTH {
        true => {
            let columns = Layout::horizontal([Fill(1), Length(tables::RULES_WIDTH)]);
            let [left, right] = columns.spacing(2).areas(body);
            put(frame, right, Some("Rules"), rules);
            left
        }
        false => put(frame, body, Some("Rules"), rules),
    };
    let lines = tables::transactions(view, body.height.saturating_sub(1).into());
    put(frame, body, Some("Transactions"), lines);
}

/// Draws at the top of `area`, and returns the rest of it.
fn put(frame: &mut Frame, area: Rect, title: Option<&str>, lines: Vec<Line>) -> Rect {
    let block = title.map_or(Block::new(), |title| {
        let rule = Block::new().borders(Borders::TOP);
        rule.title(format!("─ {title} "))
    });
    let height = lines.len().min(area.height.into()) as u16 + u16::from(title.is_some());
    let [own, rest] = Layout::vertical([Length(height), Fill(1)]).areas(area);
    frame.render_widget(Paragraph::new(lines).block(block), own);
    rest
}

/// Fills lines with whole items.
fn flow<'a>(items: impl Iterator<Item = Span<'a>>, gap: &'a str, width: u16) -> Vec<Line<'a>> {
    let mut lines: Vec<Line> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if line.width() + gap.len() + item.width() <= width.into() => {
                line.extend([gap.into(), item]);
            }
            _ => lines.push(item.into()),
        }
    }
    lines
}

fn heading(view: &View, status: &Status) -> Line<'static> {
    let gaps = match view.gaps {
        0 => String::new(),
        gaps => format!(", {}", count(gaps, "gap")),
    };
    let slow = status.slow.map(|percent| format!(", at {percent} % speed"));
    Line::from_iter([
        format!("{} on {}", view.panel.chip(), status.source).bold(),
        format!("  {}, {}", clock(view.now), count(view.frames, "frame")).into(),
        if status.is_recording {
            ", recording"
        } else {
            ""
        }
        .red(),
        gaps.yellow(),
        slow.unwrap_or_default().yellow(),
    ])
}

fn help(status: &Status, will_hold: bool) -> Line<'static> {
    Line::from(match status.held {
        None => "q quits",
        Some(_) if will_hold => "type the key to hold down; typing it again lets go",
        Some(_) => "q quits; type a key's [character] to press it, or Space first to hold it",
    })
}

/// `1:02:03.456`, which is easier to read as it runs than a number with a unit.
fn clock(time: Time) -> String {
    let ms = time.as_ps() / 1_000_000_000;
    let (hours, minutes, seconds) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
    let hours = (hours > 0).then(|| format!("{hours}:"));
    let (hours, ms) = (hours.unwrap_or_default(), ms % 1000);
    format!("{hours}{minutes:02}:{seconds:02}.{ms:03}")
}

fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The bar keeps a line from being read as a CI system's command. Empty if there are none.
pub(crate) fn log_ending(lines: &[String]) -> String {
    let heading = (!lines.is_empty()).then(|| "the log ends with:\n".into());
    let lines = lines.iter().map(|line| format!("  | {line}\n"));
    heading.into_iter().chain(lines).collect()
}

/// What stays in the terminal afterwards.
pub(crate) fn ending(ending: &Ending) -> String {
    let assessment = &ending.assessment;
    let judgement = &assessment.judgement;
    // Whoever has watched a lit panel does not ask why it is dark.
    let hints = match ending.picture.on {
        Some(true) => hint_lines(&assessment.hints.causes),
        _ => hint_lines(assessment.hints.all()),
    };
    let chip = judgement.chip;
    if judgement.is_empty() {
        return format!("{hints}no whole frame held a whole byte, so there is nothing to judge\n");
    }
    let verdict = match ending.verdict() == assessment.verdict() {
        true => verdict_line(assessment),
        false => format!(
            "verdict for the {chip}: undecided (no rule was broken, but the recording has {})\n",
            count(ending.gaps, "gap")
        ),
    };
    let paragraphs = [
        findings::timing_table(judgement),
        findings::render(assessment),
        hints,
        verdict,
    ];
    Vec::from_iter(paragraphs.into_iter().filter(|text| !text.is_empty())).join("\n")
}

#[cfg(test)]
mod tests {
    use ratatui::Terminal;
    use ratatui::backend::TestBackend;

    use super::*;
    use crate::assess::watch::Watch;
    use crate::bus::{Chip, Options, Panel};

    #[test]
    fn any_size_of_window_can_be_drawn() {
        let status = Status {
            source: "a bench".into(),
            trouble: Some("something is the matter".into()),
            slow: Some(50),
            held: Some(Vec::new()),
            signals: vec!["▶lid = true".into()],
            has_inputs: true,
            log: vec!["ready".into()],
            is_recording: true,
        };
        for panel in [Panel::board("qyf-tm1638").unwrap(), Chip::HM1623.into()] {
            let mut watch = Watch::new(panel, Options::default());
            let sizes = [0, 1, 2, 3, 9, 24, 80, 300];
            for (width, height) in sizes.into_iter().flat_map(|w| sizes.map(|h| (w, h))) {
                let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
                let drawn = terminal.draw(|frame| draw(frame, watch.view(), &status, false));
                let cells = drawn.unwrap().buffer.content.iter();
                let text = String::from_iter(cells.map(|cell| cell.symbol()));
                assert!(text.contains("Panel") || width < 9 || height < 9, "{text}");
            }
        }
    }

    #[test]
    fn the_clock_shows_hours_once_there_are_any() {
        assert_eq!(clock(Time::from_us(62_003_999)), "01:02.003");
        assert_eq!(clock(Time::from_us(90_000_000_000)), "25:00:00.000");
    }
}
