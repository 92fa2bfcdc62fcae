//! `junit.xml`, with a suite for each chip.

use std::io::{self, Write};

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::run::{CaseReport, Report, Standing};

pub(crate) fn write(out: impl Write, report: &Report) -> io::Result<()> {
    let mut junit = quick_junit::Report::new(format!("hil on {}", report.rig));
    junit.set_time(report.elapsed);
    for cases in report.cases.chunk_by(|a, b| a.chip == b.chip) {
        let mut suite = TestSuite::new(cases[0].chip.name());
        suite.add_property(("rig", report.rig.as_str()));
        suite.add_test_cases(cases.iter().map(test_case));
        junit.add_test_suite(suite);
    }

    // What is not a case still has to show, or a dashboard would call the run green.
    let mut suite = TestSuite::new("run");
    for (title, text) in report.problems() {
        suite.add_test_case(with_message(
            title,
            TestCaseStatus::non_success(NonSuccessKind::Error),
            &text,
        ));
    }
    for name in &report.not_run {
        suite.add_test_case(with_message(
            name,
            TestCaseStatus::skipped(),
            "not run: the rig is at fault",
        ));
    }
    if !report.retried.is_empty() {
        suite.set_system_err(format!(
            "retried after rig faults:\n{}",
            report.retried.join("\n")
        ));
    }
    if !suite.test_cases.is_empty() || !report.retried.is_empty() {
        junit.add_test_suite(suite);
    }
    junit.serialize(out).map_err(io::Error::other)
}

/// JUnit has no undecided. It is written as skipped, which is the nearest that is not a pass.
fn test_case(case: &CaseReport) -> TestCase {
    let mut status = match case.standing {
        Standing::Passed => TestCaseStatus::success(),
        Standing::Failed => TestCaseStatus::non_success(NonSuccessKind::Failure),
        Standing::Skipped | Standing::Undecided => TestCaseStatus::skipped(),
    };
    status
        .set_type(case.standing.word().to_lowercase())
        .set_description(case.explanation());
    let mut test = with_message(&case.scenario, status, &case.headline);
    test.set_classname(case.chip.name()).set_time(case.elapsed);
    test
}

fn with_message(name: &str, mut status: TestCaseStatus, message: &str) -> TestCase {
    status.set_message(message);
    TestCase::new(name, status)
}
