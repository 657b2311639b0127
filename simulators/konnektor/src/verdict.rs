//! The three results of checking a certificate or a signature.

use jiff::Timestamp;
use mock_ti_protocol::ocsp::Status;
use mock_ti_protocol::soap::TelematikError;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Distrust, Exchange, Failure};
use mock_ti_text::quote;

use crate::codes::{self, Code};
use crate::findings::NOT_VALID;

/// A result, with the code and the reason of one that is not valid.
pub(crate) enum Verdict {
    Valid,
    /// Good as far as can be told offline.
    Inconclusive(String),
    Invalid(Code, String),
}

impl Verdict {
    /// Checks a certificate's chain, validity and revocation at an instant.
    pub(crate) async fn of_certificate(
        exchange: &Exchange,
        certificate: &Certificate,
        at: Timestamp,
    ) -> Result<Self, Failure> {
        let about = |problem: String| {
            let name = certificate
                .common_name()
                .unwrap_or_else(|| certificate.subject());
            format!("The certificate of {} {problem}", quote(&name))
        };
        if let Err(distrust) = exchange.sandbox.check_chain(certificate, at) {
            let (code, clock) = match distrust {
                Distrust::NotYetValid { .. } | Distrust::Expired { .. } => {
                    (codes::CERTIFICATE_EXPIRED, exchange.sandbox.clock_note())
                }
                Distrust::BadSignature { .. } => (codes::CERTIFICATE_FORGED, String::new()),
                Distrust::UnknownIssuer { .. } => (codes::CA_UNKNOWN, String::new()),
            };
            let reason = format!("{distrust} {clock}");
            return Ok(Self::Invalid(code, reason.trim_end().to_owned()));
        }
        Ok(match exchange.look_up_status(certificate).await? {
            Some(Status::Revoked { at: since }) if since <= at => Self::Invalid(
                codes::CERTIFICATE_REVOKED,
                about(format!("was revoked at {since}.")),
            ),
            Some(Status::Good | Status::Revoked { .. }) => Self::Valid,
            Some(Status::Unknown) => {
                Self::Inconclusive(about("is unknown to the OCSP responder.".to_owned()))
            }
            None => Self::Inconclusive(about(
                "has no known status, because the OCSP responder is down.".to_owned(),
            )),
        })
    }

    /// The word on the wire.
    pub(crate) fn as_str(&self) -> &'static str {
        match self {
            Self::Valid => "VALID",
            Self::Inconclusive(_) => "INCONCLUSIVE",
            Self::Invalid(..) => "INVALID",
        }
    }

    /// The error that goes beside the word. The reason goes to the journal as a warning: to ask is no mistake.
    pub(crate) fn explain(&self, exchange: &Exchange) -> Option<TelematikError> {
        let (code, reason) = match self {
            Self::Valid => return None,
            Self::Inconclusive(reason) => (codes::STATUS_UNKNOWN, reason),
            Self::Invalid(code, reason) => (*code, reason),
        };
        exchange.warn(NOT_VALID.because(format!("The result is {}. {reason}", self.as_str())));
        Some(code.to_error(exchange))
    }
}
