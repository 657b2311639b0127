//! Whom a sandbox trusts. Like a service of the TI, it trusts a list of CAs and builds no longer paths.

mod memory;
mod status;

use jiff::Timestamp;
use mock_ti_admin_api::FaultId;
use mock_ti_certs::Authority;
use mock_ti_protocol::tsl::SignedTrustList;
use mock_ti_protocol::x509::Certificate;
use mock_ti_text::quote;

pub use mock_ti_protocol::ocsp::Status;

pub(crate) use self::memory::Memory;
pub use self::status::NotFound;
use crate::Sandbox;

/// Why a certificate is not trusted. Each reads as a sentence. `subject` and `issuer` are common names.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Distrust {
    #[error(
        "The certificate {} names the issuer {}, {}",
        quote(subject),
        quote(issuer),
        if *same_name {
            "but not the key of the trusted CA of that name; a PKI from another seed has the same names."
        } else {
            "which is neither a CA of the test PKI nor among `trusted_cas`."
        }
    )]
    UnknownIssuer {
        subject: String,
        issuer: String,
        /// A trusted CA has that common name, but another key or full name.
        same_name: bool,
    },
    #[error(
        "The certificate {} names the issuer {}, but that issuer has not signed it.",
        quote(subject),
        quote(issuer)
    )]
    BadSignature { subject: String, issuer: String },
    /// Of the certificate or its CA.
    #[error(
        "The certificate {} is valid from {not_before}, so not yet at {at:.0}.",
        quote(subject)
    )]
    NotYetValid {
        subject: String,
        not_before: Timestamp,
        at: Timestamp,
    },
    /// Of the certificate or its CA.
    #[error(
        "The certificate {} was valid until {not_after}, so no longer at {at:.0}.",
        quote(subject)
    )]
    Expired {
        subject: String,
        not_after: Timestamp,
        at: Timestamp,
    },
}

impl Distrust {
    /// What makes such a certificate pass, for a finding.
    pub fn fix(&self) -> &'static str {
        match self {
            Self::UnknownIssuer {
                same_name: true, ..
            } => {
                "Use a card of this server, or start the server with the seed that the card was exported with."
            }
            Self::UnknownIssuer { .. } => {
                "Use one of the sandbox's cards, or have the sandbox trust the issuer: add its certificate to `trusted_cas`."
            }
            Self::BadSignature { .. } => {
                "Send the certificate exactly as it was read from the card."
            }
            Self::NotYetValid { .. } => {
                "Set the sandbox's clock to a time at which the certificate is valid, or use another card."
            }
            Self::Expired { .. } => {
                "Do not repeat the request with this card. Tell the user that it has expired, and use a valid one."
            }
        }
    }
}

/// The body of `/PKICertificates`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PkiCertificates {
    /// All component CAs.
    pub ca_certs: Vec<Certificate>,
    /// The cross certificates from the client's root to the newest, oldest first.
    pub add_roots: Vec<Certificate>,
}

/// A CA that the sandbox knows.
#[derive(Clone, Debug)]
pub(crate) struct Issuer {
    pub(crate) certificate: Certificate,
    /// Which of ours it is, unless it was imported.
    pub(crate) authority: Option<Authority>,
}

impl Sandbox {
    /// The trusted CA that issued `certificate`, if both are valid at `at`. Revocation is another
    /// question: see [`certificate_status`](Self::certificate_status).
    pub fn check_chain(
        &self,
        certificate: &Certificate,
        at: Timestamp,
    ) -> Result<Certificate, Distrust> {
        let issuer = self.trusted_issuer(certificate)?.certificate;
        // This comes first, so that a certificate which the fault handed out also counts as meeting it.
        if let Some(expired) = self.expired_twin(certificate) {
            check_validity(&expired, at)?;
        }
        check_validity(certificate, at)?;
        check_validity(&issuer, at)?;
        Ok(issuer)
    }

    /// The trusted CA whose signature `certificate` bears, whatever the time.
    pub fn issuer_of(&self, certificate: &Certificate) -> Option<Certificate> {
        Some(self.trusted_issuer(certificate).ok()?.certificate)
    }

    /// The self-signed anchors of the test PKI: its roots so far, and the qualified CAs.
    pub fn anchors(&self) -> Vec<Certificate> {
        self.pki().anchors(self.root_generation())
    }

    /// The CAs under those roots.
    pub fn intermediates(&self) -> Vec<Certificate> {
        self.pki().intermediates(self.root_generation())
    }

    /// What a client needs that trusts the root with the common name `current_root`, if there is one.
    pub fn pki_certificates(&self, current_root: &str) -> Option<PkiCertificates> {
        let (pki, newest) = (self.pki(), self.root_generation());
        let known = (0..=newest).find(|&it| Authority::Root(it).common_name() == current_root)?;
        let component = |it| pki.authority(Authority::Component(it)).certificate.clone();
        Some(PkiCertificates {
            ca_certs: (0..=newest).map(component).collect(),
            add_roots: (known..newest)
                .map(|it| pki.cross_certificate(it))
                .collect(),
        })
    }

    /// Today's signed TSL, which names the responder and itself under `base_url`.
    pub fn trust_list(&self, base_url: &str) -> SignedTrustList {
        self.trust_list_at(base_url, "/TSL.xml")
    }

    /// The same, for a list that is downloaded from `path`.
    pub(crate) fn trust_list_at(&self, base_url: &str, path: &str) -> SignedTrustList {
        let imported: Vec<_> = self.imported_issuers().map(|it| it.certificate).collect();
        (self.pki()).trust_list(
            base_url,
            path,
            self.now(),
            self.root_generation(),
            &imported,
        )
    }

    pub(crate) fn trusted_issuer(&self, certificate: &Certificate) -> Result<Issuer, Distrust> {
        let issuer = certificate.issuer_common_name();
        let mut same_name = false;
        let mut is_named = false;
        for candidate in self.trusted_issuers_called(issuer.as_deref()) {
            same_name = true;
            if certificate.names_issuer(&candidate.certificate) {
                is_named = true;
                let memory = &self.runtime().certificates;
                if memory.is_signed_by(certificate, &candidate.certificate) {
                    return Ok(candidate);
                }
            }
        }
        let subject = short_subject(certificate);
        let issuer = issuer.unwrap_or_else(|| certificate.issuer());
        Err(if is_named {
            Distrust::BadSignature { subject, issuer }
        } else {
            Distrust::UnknownIssuer {
                subject,
                issuer,
                same_name,
            }
        })
    }

    /// Every CA that the responder answers for. Each of ours is minted when the iterator reaches it.
    pub(crate) fn issuers(&self) -> impl Iterator<Item = Issuer> {
        let own = Authority::trusted(self.root_generation()).chain([Authority::Foreign]);
        (own.map(|it| self.own_issuer(it))).chain(self.imported_issuers())
    }

    pub(crate) fn own_issuer(&self, authority: Authority) -> Issuer {
        Issuer {
            certificate: self.pki().authority(authority).certificate.clone(),
            authority: Some(authority),
        }
    }

    fn trusted_issuers_called(&self, name: Option<&str>) -> impl Iterator<Item = Issuer> {
        let own = Authority::trusted(self.root_generation())
            .filter(move |authority| name == Some(&authority.common_name()))
            .map(|authority| self.own_issuer(authority));
        let imported = self.imported_issuers();
        own.chain(imported.filter(move |it| it.certificate.common_name().as_deref() == name))
    }

    fn imported_issuers(&self) -> impl Iterator<Item = Issuer> {
        self.state().trusted_cas.iter().filter_map(|pem| {
            Some(Issuer {
                certificate: self.runtime().certificates.authority(pem)?,
                authority: None,
            })
        })
    }

    fn root_generation(&self) -> u32 {
        self.state().generations.root
    }

    /// Under `card-certificate-expired`, a client that kept the card's certificate from before fares
    /// like one that reads it now.
    fn expired_twin(&self, certificate: &Certificate) -> Option<Certificate> {
        self.armed(FaultId::CardCertificateExpired).next()?;
        let (card, purpose, key_type) = self.card_of(certificate)?;
        let identity = self.card_identity(card, purpose, key_type)?;
        Some(identity.certificate.clone())
    }
}

fn check_validity(certificate: &Certificate, at: Timestamp) -> Result<(), Distrust> {
    if certificate.is_valid_at(at) {
        return Ok(());
    }
    let subject = short_subject(certificate);
    let (not_before, not_after) = (certificate.not_before(), certificate.not_after());
    Err(if at < not_before {
        Distrust::NotYetValid {
            subject,
            not_before,
            at,
        }
    } else {
        Distrust::Expired {
            subject,
            not_after,
            at,
        }
    })
}

fn short_subject(certificate: &Certificate) -> String {
    (certificate.common_name()).unwrap_or_else(|| certificate.subject())
}
