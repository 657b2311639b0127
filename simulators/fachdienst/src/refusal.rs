//! A refusal inside the VAU, with its two views: production's OperationOutcome, and our finding.

use mock_ti_admin_api::Finding;
use mock_ti_fhir::Element;
use mock_ti_runtime::{Answer, Stop};

use crate::reply::Reply;

/// What a handler returns. `?` and `into` convert a [`Refusal`] and the runtime's failures.
pub(crate) type Handled<T = Reply> = Result<T, Stop<Rejection>>;

/// Production's answer together with the finding that explains it.
#[derive(Debug)]
pub(crate) struct Refusal(Box<mock_ti_runtime::Refusal<Rejection>>);

/// The client's view of a refusal.
#[derive(Debug)]
pub(crate) struct Rejection {
    status: u16,
    /// Without any, the answer has no body.
    issues: Vec<Issue>,
    challenge: Option<String>,
}

#[derive(Debug)]
struct Issue {
    text: String,
    diagnostics: Option<String>,
}

impl Refusal {
    /// `text` is production's `issue.details.text`. The issue's code follows from the status.
    pub(crate) fn new(status: u16, text: impl Into<String>, finding: Finding) -> Self {
        Self::without_body(status, finding).with_issue(text)
    }

    /// A status and nothing else.
    pub(crate) fn without_body(status: u16, finding: Finding) -> Self {
        let answer = Rejection {
            status,
            issues: Vec::new(),
            challenge: None,
        };
        Self(Box::new(mock_ti_runtime::Refusal { answer, finding }))
    }

    /// The explanation alone, for the admin API.
    pub(crate) fn into_finding(self) -> Finding {
        self.0.finding
    }

    /// Adds a further issue.
    #[must_use]
    pub(crate) fn with_issue(mut self, text: impl Into<String>) -> Self {
        self.0.answer.issues.push(Issue {
            text: text.into(),
            diagnostics: None,
        });
        self
    }

    /// Sets `diagnostics` of the last issue.
    #[must_use]
    pub(crate) fn with_diagnostics(mut self, diagnostics: impl Into<String>) -> Self {
        if let Some(issue) = self.0.answer.issues.last_mut() {
            issue.diagnostics = Some(diagnostics.into());
        }
        self
    }

    /// Sets `WWW-Authenticate`.
    #[must_use]
    pub(crate) fn with_challenge(mut self, challenge: impl Into<String>) -> Self {
        self.0.answer.challenge = Some(challenge.into());
        self
    }
}

impl From<Refusal> for Stop<Rejection> {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal.0)
    }
}

impl Answer for Rejection {
    fn internal_error() -> Self {
        let issue = Issue {
            text: "Internal server error.".to_owned(),
            diagnostics: None,
        };
        Self {
            status: 500,
            issues: vec![issue],
            challenge: None,
        }
    }
}

impl From<Rejection> for Reply {
    fn from(
        Rejection {
            status,
            issues,
            challenge,
        }: Rejection,
    ) -> Self {
        let mut reply = Self::empty(status).with_header("Connection", "close");
        if let Some(challenge) = challenge {
            reply.headers.set("WWW-Authenticate", challenge);
        }
        let issue = |Issue { text, diagnostics }| {
            Element::new()
                .with("severity", "error")
                .with("code", issue_code(status))
                .with("details.text", text)
                .with("diagnostics", diagnostics)
        };
        reply.resource = (!issues.is_empty()).then(|| {
            Element::resource("OperationOutcome")
                .with(
                    "meta.profile",
                    "http://hl7.org/fhir/StructureDefinition/OperationOutcome",
                )
                .with_all("issue", issues.into_iter().map(issue))
        });
        reply
    }
}

fn issue_code(status: u16) -> &'static str {
    match status {
        400 => "invalid",
        401 => "unknown",
        403 | 423 | 454..=458 => "forbidden",
        404 => "not-found",
        405 => "not-supported",
        409 => "conflict",
        415 => "value",
        429 => "transient",
        _ => "processing",
    }
}
