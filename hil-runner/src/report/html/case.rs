//! The parts of a case's section that a run and a checked capture share.

use maud::{Markup, html};

use super::badge::Badge;
use super::time::to_the_microsecond;
use crate::assess::Assessment;
use crate::bus::{Finding, Group, Judgement, Options, Rule, Time, Timing, Verdict, list};
use crate::report::findings::{WHY_UNTIMED, advice};

/// Each rule that is broken or not proved, with a link to its worst place. `href` leads to the case.
pub(super) fn findings(href: &str, assessment: &Assessment) -> Markup {
    let judgement = &assessment.judgement;
    html! {
        @if !judgement.groups.is_empty() {
            ul.findings aria-label="Violations by rule" {
                @for group in &judgement.groups { (finding(href, group, assessment)) }
            }
        }
    }
}

fn finding(href: &str, Group { count, worst }: &Group, assessment: &Assessment) -> Markup {
    let (judgement, (label, advice)) = (&assessment.judgement, advice(worst, assessment));
    html! {
        li {
            (Badge::from(worst.severity))
            div {
                code { (worst.rule) } ": " (worst.message) ". "
                a href={ (href) "?" (violation(worst, judgement)) } {
                    @match (count, worst.measured) {
                        (1, _) => { "Once, at " }
                        (_, Some(_)) => { (count) " times, the worst at " }
                        (_, None) => { (count) " times, such as at " }
                    }
                    (to_the_microsecond(worst.at))
                }
                small {
                    (capitalised(label)) ": " (advice) "."
                    @if *count > Judgement::MAX_FINDINGS as u64 {
                        " Only " (Judgement::MAX_FINDINGS) " are marked: the earliest, and the worst."
                    }
                }
            }
        }
    }
}

pub(super) fn capitalised(text: &str) -> String {
    let mut rest = text.chars();
    let first = rest.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(rest).collect()
}

pub(super) fn hints<'a>(hints: impl IntoIterator<Item = &'a String>) -> Markup {
    html! { @for hint in hints { p.hint { b { "Hint: " } (hint) } } }
}

/// A titled text.
pub(super) fn note(status: Option<Badge>, title: &str, text: &str) -> Markup {
    titled(status, title, preformatted(text))
}

pub(super) fn preformatted(text: &str) -> Markup {
    html! { @if !text.is_empty() { pre tabindex="0" { (text) } } }
}

pub(super) fn titled(status: Option<Badge>, title: &str, body: Markup) -> Markup {
    html! {
        div.note {
            h3 { @if let Some(status) = status { (status) " " } (title) }
            (body)
        }
    }
}

/// The viewer's state that selects a finding.
pub(super) fn violation(finding: &Finding, judgement: &Judgement) -> String {
    let place = judgement.findings.iter().position(|found| found == finding);
    format!("violation={}", place.unwrap_or_default() + 1)
}

/// It stands beside a verdict that says nothing of the timing rules.
pub(super) fn untimed() -> Markup {
    html! { p.hint { b { "Timing not judged: " } (WHY_UNTIMED) "." } }
}

pub(super) fn margins(options: &Options, judgement: &Judgement) -> Markup {
    if judgement.untimed {
        let rules = Rule::TIMING
            .iter()
            .filter(|&&rule| judgement.chip.limit(rule).is_some());
        return html! { h3 { "Margins" } p { (Badge::NOT_JUDGED) " " (list(rules)) } };
    }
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
                "Intervals are good to within " (judgement.resolution) ", so a smaller margin proves nothing."
            }
            @if options.dio_rise > Time::ZERO {
                " Setup counts from " (options.dio_rise) " after DIO rises."
            }
            @if !unmeasured.is_empty() { " Not exercised: " (unmeasured.join(", ")) "." }
        }
    }
}

fn margin(timing: &Timing, options: &Options) -> Markup {
    let status = Badge::new(timing.verdict, false);
    let margin = timing.shortest - timing.limit;
    let ratio = timing.shortest.as_ns_f64() / timing.limit.as_ns_f64();
    html! {
        tr {
            th scope="row" { (timing.rule) }
            td {
                (status)
                @if timing.verdict != Verdict::Pass && options.allowed.contains(&timing.rule) { " but allowed" }
            }
            td { (to_the_microsecond(timing.shortest)) }
            td { (timing.limit) }
            td { @if margin > Time::ZERO { "+" } (to_the_microsecond(margin)) }
            td { span.bar.(status.class) style={ "--ratio:" (format!("{ratio:.2}")) } {} (format!("{ratio:.2}×")) }
            td { (timing.count) }
        }
    }
}
