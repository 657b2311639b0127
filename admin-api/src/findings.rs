//! Explanations of what a client did wrong.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Excuse;

/// What was wrong with one request, and how to fix it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    /// Stable across releases.
    pub id: String,
    pub severity: Severity,
    /// What was wrong, with the actual values.
    pub message: String,
    pub fix: String,
    /// The header, parameter, claim or element at fault.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// The ids of gematik's requirements that the request broke.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub requirements: Vec<String>,
    /// The places in a FHIR document that are at fault.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub violations: Vec<Violation>,
    /// Why it is not held against the client.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub excuse: Option<Excuse>,
}

/// One broken rule at one place of a FHIR document.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Violation {
    /// The element, or the parent of a missing one, as production writes its path.
    pub path: String,
    /// Counted from 1 in the document as it was sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// Counted from 1, in characters.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<u32>,
    /// The key of an invariant, or the kind of rule, such as `cardinality`.
    pub rule: String,
    /// The value that came.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
    /// What the rule demands.
    pub message: String,
    pub fix: String,
}

impl Finding {
    /// Names the field at fault, so that the inspector shows the finding beside it.
    #[must_use]
    pub fn at(mut self, field: impl Into<String>) -> Self {
        self.field = Some(field.into());
        self
    }

    /// Replaces the general fix by one for this very case.
    #[must_use]
    pub fn fix(mut self, fix: impl Into<String>) -> Self {
        self.fix = fix.into();
        self
    }
}

/// How much a finding matters.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The request was refused.
    Error,
    /// Production lets it pass, but should not be relied on to.
    Warning,
}

impl Severity {
    /// The name on the wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

/// The findings so far. The counts outlive pruning, resets and the sandbox itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FindingsReport {
    /// How many requests clients sent, with or without findings.
    pub exchanges: u64,
    /// Errors first, then by id.
    pub findings: Vec<FindingCount>,
}

/// How often one finding occurred.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FindingCount {
    /// One of the occurrences.
    pub example: Finding,
    /// The sandbox of that occurrence.
    pub sandbox: String,
    /// The id of that occurrence's exchange, for `GET findings/exchanges/{id}`. It is missing once the exchange is gone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exchange: Option<String>,
    pub count: u64,
    /// Whether the test staged or expected these occurrences.
    pub provoked: bool,
}
