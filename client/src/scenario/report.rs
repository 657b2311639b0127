//! What came of a scenario.

use std::fmt;
use std::time::Duration;

use mock_ti_admin_api::{Entry, SandboxInfo};
use mock_ti_text::Diagnostic;
use mock_ti_text::printable;

use super::{Facts, Scenario};
use crate::Notice;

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

impl Report {
    /// The problems in full, as a compiler would show them.
    pub fn details(&self) -> String {
        let problems: Vec<String> = self.problems.iter().map(Diagnostic::to_string).collect();
        problems.join("\n\n")
    }

    /// Why it counts for less than a full pass, if it does.
    pub fn remark(&self) -> Option<String> {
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
