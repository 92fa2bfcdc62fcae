//! How a case, a rule or a finding stands: always a sign and a word, never a colour alone.

use maud::{Markup, Render, html};

use crate::bus::{Severity, Verdict};

/// In the order that the page lists them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(
    not(feature = "rigs"),
    expect(dead_code, reason = "only a run has some of these")
)]
pub(super) enum Status {
    Failed,
    RigFault,
    Undecided,
    NotRun,
    Warning,
    PassedWithWarnings,
    Skipped,
    Passed,
}

impl Status {
    /// The class in `page.css`, the sign and the word.
    fn looks(self) -> (&'static str, char, &'static str) {
        match self {
            Self::Failed => ("fail", '✗', "failed"),
            Self::RigFault => ("fail", '!', "rig fault"),
            Self::Undecided => ("undecided", '?', "undecided"),
            Self::NotRun => ("absent", '∅', "not run"),
            Self::Warning => ("warning", '!', "warning"),
            Self::PassedWithWarnings => ("warning", '✓', "ok, warned"),
            Self::Skipped => ("absent", '–', "skipped"),
            Self::Passed => ("pass", '✓', "ok"),
        }
    }

    pub fn class(self) -> &'static str {
        self.looks().0
    }

    pub fn word(self) -> &'static str {
        self.looks().2
    }

    pub fn warned(self, warnings: bool) -> Self {
        match self {
            Self::Passed if warnings => Self::PassedWithWarnings,
            other => other,
        }
    }
}

impl Render for Status {
    fn render(&self) -> Markup {
        let (class, sign, word) = self.looks();
        html! { span.status.(class) { i aria-hidden="true" { (sign) " " } (word) } }
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Passed,
            Verdict::Undecided => Self::Undecided,
            Verdict::Fail => Self::Failed,
        }
    }
}

impl From<Severity> for Status {
    fn from(severity: Severity) -> Self {
        match severity {
            Severity::Warning => Self::Warning,
            Severity::Undecided => Self::Undecided,
            Severity::Error => Self::Failed,
        }
    }
}
