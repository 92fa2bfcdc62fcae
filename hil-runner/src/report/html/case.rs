//! The parts of a case's section that a run and a checked capture share.

use maud::{Markup, html};

use super::status::Status;
use super::trace::Trace;
use crate::bus::{Group, Judgement, Options, Rule, Severity, Time, Timing, Verdict};
use crate::report::findings::deciding_rate;

/// Each rule that is broken or not proved, with a link to its worst place. `href` leads to the case.
pub(super) fn findings(href: &str, judgement: &Judgement) -> Markup {
    html! {
        @if !judgement.groups.is_empty() {
            ul.findings aria-label="Violations by rule" {
                @for group in &judgement.groups { (finding(href, group, judgement)) }
            }
        }
    }
}

fn finding(href: &str, Group { count, worst }: &Group, judgement: &Judgement) -> Markup {
    let place = judgement.findings.iter().position(|found| found == worst);
    html! {
        li {
            (Status::from(worst.severity))
            div {
                code { (worst.rule) } ": " (worst.message) ". "
                a href={ (href) "?violation=" (place.unwrap_or_default() + 1) } {
                    @match (count, worst.measured) {
                        (1, _) => { "Once, at " }
                        (_, Some(_)) => { (count) " times, the worst at " }
                        (_, None) => { (count) " times, such as at " }
                    }
                    (worst.at)
                }
                small {
                    @if worst.severity == Severity::Undecided {
                        "To decide: " (deciding_rate(worst, judgement.resolution)) "."
                    } @else {
                        "Fix: " (worst.rule.fix()) "."
                    }
                    @if *count > Judgement::MAX_FINDINGS as u64 {
                        " Only " (Judgement::MAX_FINDINGS) " are marked: the earliest, and the worst."
                    }
                }
            }
        }
    }
}

/// A titled text. A unified diff has its lines marked.
pub(super) fn note(status: Option<Status>, title: &str, text: &str) -> Markup {
    let is_diff = text.starts_with("--- ");
    html! {
        div.note {
            h3 { @if let Some(status) = status { (status) " " } (title) }
            @if !text.is_empty() {
                pre tabindex="0" {
                    @for (number, line) in text.split_inclusive('\n').enumerate() {
                        @match line.chars().next().filter(|_| is_diff && number >= 2) {
                            Some('+') => { ins { (line) } }
                            Some('-') => { del { (line) } }
                            _ => { (line) }
                        }
                    }
                }
            }
        }
    }
}

/// The place of the viewer, with its data, and then the margins.
pub(super) fn wire(trace: &Trace, options: &Options, judgement: &Judgement) -> Markup {
    html! {
        @if let Some(left_out) = &trace.left_out {
            p.hint { b { "Shortened: " } (left_out) "." }
        }
        div.viewer data-trace=(trace.packed) {}
        (margins(options, judgement))
    }
}

fn margins(options: &Options, judgement: &Judgement) -> Markup {
    let measured = |rule: &Rule| judgement.timing.iter().any(|timing| timing.rule == *rule);
    let unmeasured: Vec<_> = (Rule::TIMING.iter())
        .filter(|rule| judgement.chip.limit(**rule).is_some() && !measured(rule))
        .map(|rule| rule.name())
        .collect();
    html! {
        h3 { "Margins" }
        div.scroll {
            table.margins aria-label="Margins" {
                thead { tr {
                    @for heading in ["Rule", "Verdict", "Shortest", "Limit", "Margin", "Against the limit", "Intervals"] {
                        th { (heading) }
                    }
                } }
                tbody { @for timing in &judgement.timing { (margin(timing, options)) } }
            }
        }
        p.aside {
            @if judgement.resolution == Time::ZERO {
                "Times are exact."
            } @else {
                "Intervals are good to ±" (judgement.resolution) ", so a smaller margin proves nothing."
            }
            @if options.dio_rise > Time::ZERO {
                " Setup counts from " (options.dio_rise) " after DIO rises."
            }
            @if !unmeasured.is_empty() { " Not exercised: " (unmeasured.join(", ")) "." }
        }
    }
}

fn margin(timing: &Timing, options: &Options) -> Markup {
    let status = Status::from(timing.verdict);
    let margin = timing.shortest - timing.limit;
    let ratio = timing.shortest.as_ns_f64() / timing.limit.as_ns_f64();
    html! {
        tr {
            th scope="row" { (timing.rule) }
            td {
                (status)
                @if timing.verdict != Verdict::Pass && options.allowed.contains(&timing.rule) { " but allowed" }
            }
            td { (timing.shortest) }
            td { (timing.limit) }
            td { @if margin > Time::ZERO { "+" } (margin) }
            td { span.bar.(status.class()) style={ "--ratio:" (format!("{ratio:.2}")) } {} (format!("{ratio:.2}×")) }
            td { (timing.count) }
        }
    }
}
