//! OCSP responses about a sandbox's certificates, and the responder that serves them.

mod responder;

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::FaultId;
use mock_ti_certs::Authority;
use mock_ti_protocol::ocsp::{self, Answer, CertId, Response, Status, sign_response};
use mock_ti_protocol::x509::{Certificate, Identity};

pub use self::responder::{SIMULATOR, respond};
use crate::trust::Issuer;
use crate::{Exchange, Failure, Sandbox};

/// The Android app refuses a response from even a second ahead of its clock.
const BACKDATING: SignedDuration = SignedDuration::from_secs(5);
/// Twice what the most lenient verifier accepts.
const STALE_AGE: SignedDuration = SignedDuration::from_hours(48);

impl Sandbox {
    /// A fresh, signed response about `certificate`, unless its issuer is unknown.
    pub fn ocsp_response(&self, certificate: &Certificate) -> Option<Vec<u8>> {
        Some(self.reply_about(certificate)?.sign())
    }

    /// The status that a response from a client gives `certificate`, if a signer that the sandbox
    /// trusts made it. How old it may be is the caller's to judge.
    pub fn verify_ocsp(
        &self,
        response: &Response,
        certificate: &Certificate,
    ) -> Result<Status, ocsp::Error> {
        let unauthorized = || {
            let signer = response.signer().map(Certificate::subject);
            ocsp::Error::UnauthorizedSigner(signer.unwrap_or_default())
        };
        let issuer = self
            .trusted_issuer(certificate)
            .map_err(|_| unauthorized())?;
        // The TI trusts the signers in its list, whichever CA issued them. Ours need no chain check.
        let is_listed = |signer: &Certificate| {
            *signer == self.ocsp_signer(&issuer).certificate
                || (issuer.authority.is_none() && self.is_imported_signer(signer, response))
        };
        match response.signer() {
            Some(signer) if is_listed(signer) && response.is_signed_by(signer) => {
                response.claimed_status(certificate, &issuer.certificate)
            }
            _ => response.verify(certificate, &issuer.certificate),
        }
    }

    fn is_imported_signer(&self, signer: &Certificate, response: &Response) -> bool {
        signer.has_extended_key_usage(mock_ti_protocol::oid::OCSP_SIGNING)
            && self.check_chain(signer, response.produced_at()).is_ok()
    }

    fn reply_about(&self, certificate: &Certificate) -> Option<Reply<'_>> {
        let issuer = self.trusted_issuer(certificate).ok().or_else(|| {
            // A forged certificate gets a sound response from the CA that it names, so that its signature is its only flaw.
            let mut named = self
                .issuers()
                .filter(|it| certificate.names_issuer(&it.certificate));
            let serial = certificate.serial_decimal();
            named.find(|it| self.issued(it, &serial).as_ref() == Some(certificate))
        })?;
        let cert_id = CertId::new(certificate, &issuer.certificate);
        let answer = self.answer(cert_id, &issuer, certificate);
        Some(self.reply(issuer, vec![answer], None))
    }

    fn answer(&self, cert_id: CertId, issuer: &Issuer, certificate: &Certificate) -> Answer {
        let status = self.status_under(issuer, certificate);
        Answer {
            cert_id,
            status,
            fingerprint: (status != Status::Unknown).then(|| certificate.fingerprint()),
        }
    }

    fn reply(&self, issuer: Issuer, answers: Vec<Answer>, nonce: Option<Vec<u8>>) -> Reply<'_> {
        // No response may be older than a revocation that it reports.
        let revocations = answers.iter().filter_map(|answer| match answer.status {
            Status::Revoked { at } => Some(at.min(self.now())),
            _ => None,
        });
        Reply {
            sandbox: self,
            produced_at: revocations.fold(before(self.now(), BACKDATING), Timestamp::max),
            signer: self.ocsp_signer(&issuer),
            issuer,
            answers,
            nonce,
        }
    }

    /// We have no key of an imported CA, so the component CA's signer answers for it.
    fn ocsp_signer(&self, issuer: &Issuer) -> Arc<Identity> {
        (self.pki()).ocsp_signer(issuer.authority.unwrap_or(Authority::Component(0)))
    }
}

impl Exchange {
    /// Like [`Sandbox::ocsp_response`], for a response that goes to a client: `ocsp-response-bad` fires.
    pub async fn deliver_ocsp(
        &self,
        certificate: &Certificate,
    ) -> Result<Option<Vec<u8>>, Failure> {
        match self.sandbox.reply_about(certificate) {
            Some(reply) => self.deliver(reply).await.map(Some),
            None => Ok(None),
        }
    }

    async fn deliver(&self, mut reply: Reply<'_>) -> Result<Vec<u8>, Failure> {
        if let Some(fault) = self.fire(FaultId::OcspResponseBad).await? {
            reply.spoil(fault.variant());
        }
        Ok(reply.sign())
    }
}

/// A response that has yet to be signed.
struct Reply<'a> {
    sandbox: &'a Sandbox,
    issuer: Issuer,
    answers: Vec<Answer>,
    nonce: Option<Vec<u8>>,
    produced_at: Timestamp,
    signer: Arc<Identity>,
}

impl Reply<'_> {
    fn sign(self) -> Vec<u8> {
        let nonce = self.nonce.as_deref();
        sign_response(&self.answers, self.produced_at, nonce, &self.signer)
    }

    /// Each variant breaks one thing, so that a client must make that very check to notice.
    fn spoil(&mut self, variant: &str) {
        match variant {
            "bad-signature" => {
                let other = self.sandbox.pki().authority(Authority::Foreign);
                self.signer = Arc::new(Identity {
                    certificate: self.signer.certificate.clone(),
                    key: other.key.clone(),
                });
            }
            "other-certificate" => {
                let other = &self.signer.certificate;
                self.answers = vec![Answer {
                    cert_id: CertId::new(other, &self.issuer.certificate),
                    status: Status::Good,
                    fingerprint: Some(other.fingerprint()),
                }];
            }
            _ => self.produced_at = before(self.produced_at, STALE_AGE),
        }
    }
}

fn before(instant: Timestamp, span: SignedDuration) -> Timestamp {
    instant.checked_sub(span).unwrap_or(Timestamp::MIN)
}
