//! The verdict on a client.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::FindingCount;

/// Which findings may pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct VerdictQuery {
    /// Ids of findings that the tests cause on purpose, separated by commas.
    pub allow: String,
    /// Ids of known failures, separated by commas.
    pub known: String,
    /// Lets warnings fail too.
    pub deny_warnings: bool,
}

/// Whether the client did right so far. It outlives pruning, resets and the sandbox itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Verdict {
    /// The client sent at least one request, and no finding has the standing `failed`.
    pub passed: bool,
    /// How many requests the client sent. Admin actions and scenarios are not counted.
    pub exchanges: u64,
    /// Those that fail come first.
    pub findings: Vec<JudgedFinding>,
}

/// The occurrences of one finding, and what they mean for the verdict.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct JudgedFinding {
    pub standing: Standing,
    #[serde(flatten)]
    pub group: FindingCount,
}

/// What a finding means for the verdict.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    /// It fails the verdict.
    Failed,
    /// A warning, and warnings may pass.
    Warning,
    /// It would fail the verdict, but is a known failure.
    Known,
    /// Its id is allowed.
    Allowed,
    /// A test declared that it expects the finding.
    Expected,
    /// The test staged the refusal, by a fault, the clock, a card's state or the other side.
    Provoked,
}

/// Why a finding is not held against the client.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Excuse {
    /// The test staged the refusal. Only the client's reaction is judged.
    Staged,
    /// A test declared that it expects the finding.
    Expected,
}

/// A finding that a test is about to cause on purpose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Expectation {
    /// Its id.
    pub finding: String,
}

impl Verdict {
    /// The findings with this standing.
    pub fn with(&self, standing: Standing) -> impl Iterator<Item = &FindingCount> + Clone {
        let findings = self.findings.iter();
        findings
            .filter(move |it| it.standing == standing)
            .map(|it| &it.group)
    }
}
