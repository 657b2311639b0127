//! Whether a service's certificate may be believed.

use std::sync::{Arc, Mutex, PoisonError};

use jiff::{SignedDuration, Timestamp};
use mock_ti_protocol::ocsp::{self, Status};
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use mock_ti_protocol::x509::Certificate;

use crate::konnektor::Konnektor;
use crate::vau::Outside;
use crate::{Error, Result};

/// How old an OCSP response may be, and so how long a certificate's check is good for.
pub(crate) const STATUS_LIFETIME: SignedDuration = SignedDuration::from_hours(12);

/// How far ahead of ours the responder's clock may be.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_mins(15);

/// The roots that a patient's app was shipped with, and the CAs that it has since learnt to trust.
/// Clones share what is learnt.
#[derive(Debug, Clone)]
pub struct Anchors {
    roots: Arc<[Certificate]>,
    cas: Arc<Mutex<Vec<Certificate>>>,
}

/// Who judges certificates.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Judge<'a> {
    Konnektor(&'a Konnektor),
    App(&'a Anchors),
}

/// A service's certificate, and what it is expected to be.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub certificate: &'a Certificate,
    /// Such as "the VAU certificate".
    pub name: &'static str,
    pub role: ObjectIdentifier,
    pub now: Timestamp,
}

impl Judge<'_> {
    /// Checks chain, validity, revocation and role of one of the IDP's certificates.
    pub async fn check(self, claim: Claim<'_>, outside: &Outside<'_>) -> Result<()> {
        match self {
            Self::Konnektor(konnektor) => claim.ask(konnektor).await,
            Self::App(anchors) => {
                let issuer = anchors.issuer(claim, outside).await?;
                let response = outside.ocsp_response(claim.certificate).await?;
                claim.check_status(&response, Some(&issuer))
            }
        }
    }

    /// Does the same for the VAU certificate, and checks the OCSP response that is published with it.
    pub async fn check_vau(self, claim: Claim<'_>, outside: &Outside<'_>) -> Result<()> {
        let issuer = match self {
            Self::Konnektor(konnektor) => claim.ask(konnektor).await.map(|()| None)?,
            Self::App(anchors) => Some(anchors.issuer(claim, outside).await?),
        };
        let response = outside.download("VAUCertificateOCSPResponse").await?;
        claim.check_status(&response, issuer.as_ref())
    }
}

impl Anchors {
    /// Trusts these self-signed roots. One that has expired does no harm.
    pub fn new(roots: Vec<Certificate>) -> Self {
        Self {
            roots: roots.into(),
            cas: Arc::default(),
        }
    }

    /// The trusted CA that issued a certificate which is valid and has its role.
    async fn issuer(&self, claim: Claim<'_>, outside: &Outside<'_>) -> Result<Certificate> {
        let certificate = claim.certificate;
        if !certificate.is_valid_at(claim.now) {
            let (from, to) = (certificate.not_before(), certificate.not_after());
            return Err(claim.untrusted(&format!("is valid from {from} to {to} only")));
        }
        if !certificate.has_role(claim.role) {
            return Err(claim.wrong_role());
        }
        let known = || self.cas.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(issuer) = signer_among(certificate, &known(), claim.now) {
            return Ok(issuer);
        }
        // A list of anchors may hold qualified CAs too, which no service stands under.
        let is_ti_root = |root: &Certificate| {
            root.common_name()
                .is_some_and(|it| it.starts_with("GEM.RCA"))
        };
        for root in self
            .roots
            .iter()
            .filter(|root| is_ti_root(root) && root.is_valid_at(claim.now))
        {
            let published = match outside.pki_certificates(root).await {
                Ok(published) => published,
                // The Fachdienst knows only the roots above its own CAs.
                Err(error) if matches!(error.status(), Some(400 | 404)) => continue,
                Err(error) => return Err(error),
            };
            let mut roots = vec![root.clone()];
            for link in published.cross_certificates {
                if signer_among(&link, &roots, claim.now).is_some() {
                    roots.push(link);
                }
            }
            let named = published
                .cas
                .iter()
                .filter(|ca| certificate.names_issuer(ca));
            let cas = named.filter(|ca| signer_among(ca, &roots, claim.now).is_some());
            if let Some(issuer) =
                signer_among(certificate, &Vec::from_iter(cas.cloned()), claim.now)
            {
                known().push(issuer.clone());
                return Ok(issuer);
            }
        }
        let issuer = certificate.issuer();
        Err(claim.untrusted(&format!(
            "was issued by {issuer}, which leads to no trusted root"
        )))
    }
}

fn signer_among(subject: &Certificate, cas: &[Certificate], now: Timestamp) -> Option<Certificate> {
    let mut valid = cas.iter().filter(|ca| ca.is_ca() && ca.is_valid_at(now));
    valid.find(|ca| subject.is_signed_by(ca)).cloned()
}

impl Claim<'_> {
    async fn ask(self, konnektor: &Konnektor) -> Result<()> {
        let verdict = konnektor.verify_certificate(self.certificate).await?;
        let reason = verdict
            .reason
            .map(|(code, text)| format!(" ({code}: {text})"));
        let reason = reason.unwrap_or_default();
        let said = format!("is {} according to the Konnektor{reason}", verdict.result);
        match verdict.result.as_str() {
            "VALID" if verdict.roles.contains(&self.role.to_string()) => Ok(()),
            "VALID" => Err(self.wrong_role()),
            "INCONCLUSIVE" => Err(Error::StatusUnknown(format!("{} {said}", self.name))),
            _ => Err(self.untrusted(&said)),
        }
    }

    /// Without `issuer`, the Konnektor has already vouched for the certificate, and the response is
    /// held to it by `certHash` and by the name of its signer's CA.
    fn check_status(self, der: &[u8], issuer: Option<&Certificate>) -> Result<()> {
        let bad = |flaw: &dyn std::fmt::Display| {
            Error::OcspResponse(format!(
                "the OCSP response for {} is bad: {flaw}",
                self.name
            ))
        };
        let response = ocsp::Response::from_der(der).map_err(|error| bad(&error))?;
        let is_responder = |signer: &Certificate| {
            signer.has_extended_key_usage(oid::OCSP_SIGNING)
                && signer.issuer() == self.certificate.issuer()
                && response.is_signed_by(signer)
        };
        let status = match issuer {
            Some(issuer) => response.verify(self.certificate, issuer),
            None if response.signer().is_some_and(is_responder) => {
                response.claimed_status_by_hash(self.certificate)
            }
            None => Err(ocsp::Error::BadSignature),
        };
        let status = status.map_err(|error| bad(&error))?;
        let produced = response.produced_at();
        if !(-CLOCK_TOLERANCE..=STATUS_LIFETIME).contains(&self.now.duration_since(produced)) {
            return Err(bad(&format!(
                "it was made at {produced}, and it is {:.0}",
                self.now
            )));
        }
        match status {
            Status::Good => Ok(()),
            Status::Revoked { at } => Err(self.untrusted(&format!("was revoked at {at}"))),
            Status::Unknown => Err(self.untrusted("is unknown to its CA")),
        }
    }

    fn wrong_role(self) -> Error {
        self.untrusted(&format!("lacks the role {}", self.role))
    }

    fn untrusted(self, flaw: &str) -> Error {
        Error::Untrusted(format!("{} {flaw}", self.name))
    }
}
