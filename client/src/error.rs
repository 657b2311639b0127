//! Why a call gave no result.

use mock_ti_admin_api::Problem;
use mock_ti_text::quote;

/// The result of a call.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call gave no result. The texts may quote what a server sent: pass them through
/// [`printable`](mock_ti_text::printable) before a terminal sees them.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The caller gave something that cannot be used.
    #[error("{0}")]
    Usage(String),
    /// No connection came about, so the request had no effect.
    #[error("cannot connect to {url}: {cause}")]
    Unreachable { url: String, cause: String },
    /// The request may or may not have taken effect.
    #[error("{url} closed the connection without an answer")]
    ConnectionClosed { url: String },
    /// The request may or may not have taken effect.
    #[error("{url} did not answer in time")]
    Timeout { url: String },
    /// An outer HTTP error.
    #[error("{url} answered {status} {}", quote(text))]
    Status {
        url: String,
        status: u16,
        text: String,
    },
    /// mock-ti's admin API refused.
    #[error("the admin API answered {}: {}", .0.status, .0.detail)]
    Admin(Problem),
    /// The Konnektor sent a SOAP fault, or a warning in place of a result.
    #[error("the Konnektor refused {operation} with {code}: {text}")]
    Konnektor {
        operation: &'static str,
        status: u16,
        code: u32,
        text: String,
    },
    /// A PIN is not usable, or was entered wrongly. `state` is the Konnektor's word, such as `BLOCKED`.
    #[error("the PIN of {card} is {state}{}", tries_left.map(|n| format!(", tries left: {n}")).unwrap_or_default())]
    Pin {
        card: String,
        state: String,
        tries_left: Option<u8>,
    },
    /// The Konnektor does not list the card.
    #[error("{0} is not in any terminal")]
    CardMissing(String),
    /// The IDP refused.
    #[error("the IDP refused with {code}: {text}")]
    Idp {
        status: u16,
        code: String,
        text: String,
    },
    /// The user did not let the IDP pass on their data.
    #[error("the user refused to consent, so the login was abandoned")]
    ConsentRefused,
    /// The Fachdienst refused, inside the VAU. `issues` are the texts of its OperationOutcome.
    #[error("the Fachdienst answered {status}: {}", issues.join("; "))]
    Fachdienst { status: u16, issues: Vec<String> },
    /// A service's certificate did not pass, and nothing was sent to that service.
    #[error("{0}")]
    Untrusted(String),
    /// It could not be established that a certificate is not revoked, so nothing was sent.
    #[error("{0}")]
    StatusUnknown(String),
    /// An OCSP response is stale, wrongly signed or about another certificate, so nothing was sent.
    #[error("{0}")]
    OcspResponse(String),
    /// An answer failed a check of its signature, or of the values that bind it to the request.
    #[error("{0}")]
    Tampered(String),
    /// An answer is not what the protocol says.
    #[error("{0}")]
    Malformed(String),
}

impl Error {
    /// Every value of [`Error::kind`].
    pub const KINDS: &[&str] = &[
        "usage",
        "unreachable",
        "connection-closed",
        "timeout",
        "refused",
        "pin",
        "card-missing",
        "consent-refused",
        "untrusted",
        "status-unknown",
        "bad-ocsp-response",
        "tampered",
        "malformed",
    ];

    /// The word that scenario files use for this error.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Usage(_) => "usage",
            Self::Unreachable { .. } => "unreachable",
            Self::ConnectionClosed { .. } => "connection-closed",
            Self::Timeout { .. } => "timeout",
            Self::Status { .. }
            | Self::Admin(_)
            | Self::Konnektor { .. }
            | Self::Idp { .. }
            | Self::Fachdienst { .. } => "refused",
            Self::Pin { .. } => "pin",
            Self::CardMissing(_) => "card-missing",
            Self::ConsentRefused => "consent-refused",
            Self::Untrusted(_) => "untrusted",
            Self::StatusUnknown(_) => "status-unknown",
            Self::OcspResponse(_) => "bad-ocsp-response",
            Self::Tampered(_) => "tampered",
            Self::Malformed(_) => "malformed",
        }
    }

    /// The HTTP status of a refusal; for the Fachdienst the inner one, if there is one.
    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Status { status, .. }
            | Self::Konnektor { status, .. }
            | Self::Idp { status, .. }
            | Self::Fachdienst { status, .. } => Some(*status),
            Self::Admin(problem) => Some(problem.status),
            _ => None,
        }
    }

    /// The Konnektor's fault code.
    pub fn fault_code(&self) -> Option<u32> {
        match self {
            Self::Konnektor { code, .. } => Some(*code),
            _ => None,
        }
    }

    pub(crate) fn malformed(what: &str, cause: impl std::fmt::Display) -> Self {
        Self::Malformed(format!("{what} cannot be read: {cause}"))
    }
}
