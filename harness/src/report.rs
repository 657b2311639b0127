//! What a command found, in the one form that every format is written from.

mod html;
mod json;
mod junit;
mod requirements;

use std::fmt;
use std::time::Duration;

use mock_ti_admin_api::EntryDetail;
use mock_ti_text::Diagnostic;
use serde::Serialize;
use serde_json::Value;

pub use requirements::Requirement;

/// The result of a command.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub layout: Layout,
    pub passed: bool,
    /// The closing line.
    pub summary: String,
    pub cases: Vec<Case>,
    /// Conditions on the whole run, such as that there was any traffic. Only JUnit lists them, since it has no
    /// other way to fail.
    pub checks: Vec<Case>,
    pub requirements: Vec<Requirement>,
    /// An object with further members for the JSON document.
    pub facts: Value,
}

/// What a command calls the parts of its report.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    /// The name of the JUnit suite.
    pub suite: &'static str,
    /// The heading of the HTML page.
    pub title: &'static str,
    /// The JSON member that lists the cases.
    pub cases: &'static str,
    /// What is said about gematik's requirements: the name of a JUnit property, and the text.
    pub notice: Option<(&'static str, &'static str)>,
    /// The width of the ids in the table of requirements.
    pub id_width: usize,
}

/// One thing that was judged: a scenario, a case of the exam, a kind of finding or a file.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub name: String,
    /// The group under which CI systems list it.
    pub class: String,
    pub file: Option<String>,
    pub verdict: Verdict,
    /// The reason for the verdict, in one line. If it is empty, the first problem's title is used.
    pub message: String,
    /// What is wrong, each with its place in a file.
    pub problems: Vec<Diagnostic>,
    /// Further blocks of text that explain a failure.
    pub details: Vec<String>,
    /// Text that is shown whatever the verdict.
    pub output: String,
    pub requirements: Vec<String>,
    pub time: Duration,
    pub exchanges: Vec<EntryDetail>,
    /// The case in the JSON document. If it is null, that is made from the members above.
    pub json: Value,
}

/// How a case or a requirement ended. Of several, the greatest counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// It was skipped, or nothing could be seen.
    NotExercised,
    #[default]
    Passed,
    /// It could not be carried out.
    Broken,
    Failed,
}

impl Layout {
    /// The layout for judging a client, with the notice that this is no approval.
    pub(crate) const fn of_gate(
        suite: &'static str,
        title: &'static str,
        cases: &'static str,
    ) -> Self {
        let notice = "These results cover only what mock-ti can see of each requirement. They are no approval by gematik.";
        Self {
            suite,
            title,
            cases,
            notice: Some(("notice", notice)),
            id_width: 10,
        }
    }
}

impl Case {
    fn message(&self) -> &str {
        match self.problems.first() {
            Some(problem) if self.message.is_empty() => problem.title(),
            _ => &self.message,
        }
    }

    fn blocks(&self) -> Vec<String> {
        let problems = self.problems.iter().map(Diagnostic::to_string);
        problems.chain(self.details.iter().cloned()).collect()
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NotExercised => "not exercised",
            Self::Passed => "passed",
            Self::Broken => "could not run",
            Self::Failed => "failed",
        })
    }
}
