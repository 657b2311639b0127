//! What the Fachdienst answers inside the VAU when it refuses: an OperationOutcome, or plain JSON on a push route.

use mock_ti_fhir::Element;
use mock_ti_runtime::{Answer, Stop};
use serde_json::json;

use crate::reply::Reply;

/// The result of a step that may refuse the request.
pub(crate) type Handled<T = Reply> = Result<T, Stop<Refused>>;

/// The end of one attempt at an operation: its reply, or `None` if another request came first and it must run again.
pub(crate) type Attempt = Handled<Option<Reply>>;

/// Production's answer to a request that it refuses.
#[derive(Debug)]
pub(crate) struct Refused {
    status: u16,
    /// Without any, the answer has no body.
    issues: Vec<Issue>,
    challenge: Option<String>,
    error_code: Option<&'static str>,
}

#[derive(Debug)]
struct Issue {
    text: String,
    diagnostics: Option<String>,
}

impl Refused {
    /// `text` is production's `issue.details.text`. The issue's code follows from the status.
    pub(crate) fn new(status: u16, text: impl Into<String>) -> Self {
        Self::without_body(status).with_issue(text)
    }

    /// A status and nothing else.
    pub(crate) fn without_body(status: u16) -> Self {
        Self {
            status,
            issues: Vec::new(),
            challenge: None,
            error_code: None,
        }
    }

    /// Adds a further issue.
    #[must_use]
    pub(crate) fn with_issue(mut self, text: impl Into<String>) -> Self {
        self.issues.push(Issue {
            text: text.into(),
            diagnostics: None,
        });
        self
    }

    /// Sets `diagnostics` of the last issue.
    #[must_use]
    pub(crate) fn with_diagnostics(mut self, diagnostics: impl Into<String>) -> Self {
        if let Some(issue) = self.issues.last_mut() {
            issue.diagnostics = Some(diagnostics.into());
        }
        self
    }

    /// Sets `WWW-Authenticate`.
    #[must_use]
    pub(crate) fn with_challenge(mut self, challenge: impl Into<String>) -> Self {
        self.challenge = Some(challenge.into());
        self
    }

    /// Sets a push route's `errorCode`, where that does not follow from the status.
    #[must_use]
    pub(crate) fn with_error_code(mut self, code: &'static str) -> Self {
        self.error_code = Some(code);
        self
    }

    /// The refusal as the push routes write it.
    pub(crate) fn into_plain_json(mut self) -> Reply {
        let code = self.error_code.unwrap_or(match self.status {
            400 => "malformedRequest",
            401 => "invalidAccessToken",
            403 => "invalidOid",
            404 => "notFound",
            405 => "methodNotAllowed",
            406 => "notAcceptable",
            429 => "rateLimitExceeded",
            _ => "internalServerError",
        });
        let detail = self.issues.drain(..).next().map(|issue| issue.text);
        Reply {
            json: Some(json!({"errorCode": code, "errorDetail": detail.unwrap_or_default()})),
            ..self.into()
        }
    }
}

impl Answer for Refused {
    fn internal_error() -> Self {
        Self::new(500, "Internal server error.")
    }
}

impl From<Refused> for Reply {
    fn from(
        Refused {
            status,
            issues,
            challenge,
            ..
        }: Refused,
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
