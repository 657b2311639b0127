//! What came of scenarios, for the terminal and for CI.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::time::Duration;

use mock_ti_admin_api::{Entry, SandboxInfo};
use mock_ti_text::Diagnostic;
use mock_ti_text::printable;

use super::{Facts, Scenario};
use crate::{Notice, junit};

const NO_APPROVAL: &str = "This list is no gematik approval.";

/// How a scenario ended.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    Passed,
    /// Something was not as expected.
    Failed,
    /// The TI at hand cannot take a step, for this reason. The steps before it held.
    Skipped(String),
    /// The file has a mistake that showed only when it ran, such as an unknown card.
    Invalid,
    /// The TI could not be reached, or not be set up.
    Broken,
}

/// What came of one scenario. `Display` gives one line.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    pub scenario: Scenario,
    pub verdict: Verdict,
    /// Why it did not pass.
    pub problems: Vec<Diagnostic>,
    /// One for each step that was begun.
    pub steps: Vec<StepReport>,
    /// How many expectations were left out, since only mock-ti's journal could tell.
    pub unchecked: usize,
    /// Its sandbox, if that is still there.
    pub sandbox: Option<SandboxInfo>,
    pub time: Duration,
}

/// What came of one step.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StepReport {
    /// Whether all went as expected.
    pub held: bool,
    /// The exchanges that it made, logins included.
    pub entries: Vec<Entry>,
    pub facts: Facts,
    pub notices: Vec<Notice>,
}

/// What came of many scenarios. `Display` gives the counts.
#[derive(Debug, Clone, Copy)]
pub struct Summary<'a>(pub &'a [Report]);

impl Report {
    /// The problems in full, as a compiler would show them.
    pub fn details(&self) -> String {
        let problems: Vec<String> = self.problems.iter().map(Diagnostic::to_string).collect();
        problems.join("\n\n")
    }

    /// Why it counts for less than a full pass, if it does.
    fn remark(&self) -> Option<String> {
        let held = self.steps.iter().filter(|step| step.held).count();
        match &self.verdict {
            Verdict::Skipped(reason) => {
                let all = self.scenario.steps().len();
                Some(format!("{} of {all} steps skipped: {reason}", all - held))
            }
            Verdict::Passed if self.unchecked > 0 => Some(format!(
                "expectations about the journal not checked: {}",
                self.unchecked
            )),
            _ => None,
        }
    }

    fn case(&self) -> junit::Case {
        let message = self
            .problems
            .first()
            .map_or("", Diagnostic::title)
            .to_owned();
        let (details, remark) = (self.details(), self.remark().unwrap_or_default());
        let (verdict, output) = match self.verdict {
            Verdict::Passed => (junit::Verdict::Passed, remark),
            Verdict::Failed => (junit::Verdict::Failed { message, details }, remark),
            Verdict::Skipped(_) => (junit::Verdict::Skipped { message: remark }, String::new()),
            Verdict::Invalid | Verdict::Broken => {
                (junit::Verdict::Broken { message, details }, remark)
            }
        };
        let requirements = self.scenario.requirements().iter();
        junit::Case {
            name: self.scenario.name().to_owned(),
            class: self.scenario.file().to_owned(),
            file: Some(self.scenario.file().to_owned()),
            time: self.time,
            properties: requirements
                .map(|id| ("requirement".to_owned(), id.clone()))
                .collect(),
            verdict,
            output,
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = match self.verdict {
            Verdict::Passed => "ok",
            Verdict::Failed => "FAILED",
            Verdict::Skipped(_) => "skipped",
            Verdict::Invalid => "INVALID",
            Verdict::Broken => "BROKEN",
        };
        write!(f, "{word:<8}{}", printable(self.scenario.name()))?;
        match (self.remark(), &self.verdict) {
            (Some(remark), _) => write!(f, " ({})", printable(&remark)),
            (None, Verdict::Passed) => Ok(()),
            (None, _) => write!(f, " ({})", printable(self.scenario.file())),
        }
    }
}

impl Summary<'_> {
    /// How many scenarios ended in a way that passes `test`.
    pub fn count(self, test: impl Fn(&Verdict) -> bool) -> usize {
        self.0.iter().filter(|report| test(&report.verdict)).count()
    }

    /// The reports as a JUnit document.
    pub fn junit(self) -> String {
        let has_requirements = self
            .0
            .iter()
            .any(|it| !it.scenario.requirements().is_empty());
        let note = has_requirements.then(|| ("requirements".to_owned(), NO_APPROVAL.to_owned()));
        junit::document(&[junit::Suite {
            name: "scenarios".to_owned(),
            properties: Vec::from_iter(note),
            cases: self.0.iter().map(Report::case).collect(),
        }])
    }

    /// A table of the requirements that the scenarios name. One has failed if any of its scenarios has,
    /// and passed if one has passed with every expectation checked.
    pub fn requirements(self) -> String {
        let mut by_id: BTreeMap<&str, Vec<&Report>> = BTreeMap::new();
        for report in self.0 {
            for id in report.scenario.requirements() {
                by_id.entry(id).or_default().push(report);
            }
        }
        let mut table = String::new();
        for (id, reports) in &by_id {
            let state = if reports.iter().any(|it| it.verdict == Verdict::Failed) {
                "failed"
            } else if reports
                .iter()
                .any(|it| it.verdict == Verdict::Passed && it.unchecked == 0)
            {
                "passed"
            } else {
                "not exercised"
            };
            let files: Vec<&str> = reports.iter().map(|it| it.scenario.file()).collect();
            let line = format!("{id:<14} {state:<14} {}", files.join(", "));
            writeln!(table, "{}", printable(&line)).expect("a String takes any text");
        }
        match by_id.is_empty() {
            true => "No scenario names a requirement.".to_owned(),
            false => table + NO_APPROVAL,
        }
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} passed", self.count(|it| *it == Verdict::Passed))?;
        write!(f, ", {} failed", self.count(|it| *it == Verdict::Failed))?;
        for (count, word) in [
            (
                self.count(|it| matches!(it, Verdict::Skipped(_))),
                "skipped",
            ),
            (self.count(|it| *it == Verdict::Invalid), "invalid"),
            (self.count(|it| *it == Verdict::Broken), "could not run"),
        ] {
            if count > 0 {
                write!(f, ", {count} {word}")?;
            }
        }
        Ok(())
    }
}
