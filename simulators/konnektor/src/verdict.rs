//! The three results of checking a certificate or a signature.

use jiff::Timestamp;
use mock_ti_protocol::ocsp::Status;
use mock_ti_protocol::soap::TelematikError;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Distrust, Exchange, Failure};
use mock_ti_text::quote;

use crate::call::Call;
use crate::codes::{self, Code};
use crate::findings::NOT_VALID;

/// The fix for a certificate whose CA the sandbox does not know.
pub(crate) const TRUST_ITS_CA: &str =
    "If the certificate is meant to pass, add its CA to `trusted_cas` in the config.";

/// A result, with the code and the reason of one that is not valid.
pub(crate) enum Verdict {
    Valid,
    /// Good as far as can be told offline.
    Inconclusive(String),
    Invalid {
        code: Code,
        reason: String,
        fix: &'static str,
    },
}

impl Call<'_> {
    /// What the certificate's responder says, or why it cannot be asked.
    pub(crate) async fn ask_responder(
        &self,
        certificate: &Certificate,
    ) -> Result<Result<Status, &'static str>, Failure> {
        if self.is_offline() {
            return Ok(Err("the Konnektor is offline"));
        }
        let status = self.exchange.look_up_status(certificate).await?;
        Ok(status.ok_or("the OCSP responder is down"))
    }
}

impl Verdict {
    /// Checks a certificate's chain, validity and revocation at an instant.
    pub(crate) async fn of_certificate(
        call: &Call<'_>,
        certificate: &Certificate,
        at: Timestamp,
    ) -> Result<Self, Failure> {
        let sandbox = &call.exchange.sandbox;
        let about = |problem: &str| {
            let name = certificate
                .common_name()
                .unwrap_or_else(|| certificate.subject());
            format!("The certificate of {} {problem}.", quote(&name))
        };
        let invalid = |code, reason, fix| Self::Invalid { code, reason, fix };
        if let Err(distrust) = sandbox.check_chain(certificate, at) {
            let reason = distrust.to_string();
            return Ok(match distrust {
                Distrust::NotYetValid { .. } | Distrust::Expired { .. } => {
                    // The clock explains nothing where the request or the signature names the time.
                    let reason = if at == sandbox.now() {
                        format!("{reason} {}", sandbox.clock_note())
                    } else {
                        reason
                    };
                    invalid(codes::CERTIFICATE_EXPIRED, reason, NOT_VALID.fix)
                }
                Distrust::BadSignature { .. } => {
                    invalid(codes::CERTIFICATE_FORGED, reason, NOT_VALID.fix)
                }
                Distrust::UnknownIssuer { .. } => invalid(codes::CA_UNKNOWN, reason, TRUST_ITS_CA),
            });
        }
        Ok(match call.ask_responder(certificate).await? {
            Ok(Status::Revoked { at: since }) if since <= at => invalid(
                codes::CERTIFICATE_REVOKED,
                about(&format!("was revoked at {since}")),
                NOT_VALID.fix,
            ),
            Ok(Status::Good | Status::Revoked { .. }) => Self::Valid,
            Ok(Status::Unknown) => Self::Inconclusive(about("is unknown to the OCSP responder")),
            Err(why) => Self::Inconclusive(about(&format!("has no known status, because {why}"))),
        })
    }

    /// The word on the wire.
    pub(crate) fn as_str(&self) -> &'static str {
        match self {
            Self::Valid => "VALID",
            Self::Inconclusive(_) => "INCONCLUSIVE",
            Self::Invalid { .. } => "INVALID",
        }
    }

    /// The error that goes beside the word. The reason goes to the journal as a warning: to ask is no mistake.
    pub(crate) fn explain(&self, exchange: &Exchange) -> Option<TelematikError> {
        let (code, reason, fix) = match self {
            Self::Valid => return None,
            Self::Inconclusive(reason) => (codes::STATUS_UNKNOWN, reason, NOT_VALID.fix),
            Self::Invalid { code, reason, fix } => (*code, reason, *fix),
        };
        exchange.warn(
            NOT_VALID
                .because(format!("The result is {}. {reason}", self.as_str()))
                .fix(fix),
        );
        Some(code.to_error(exchange))
    }
}
