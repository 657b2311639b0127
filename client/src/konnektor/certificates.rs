//! CertificateService.

use jiff::civil::Date;
use mock_ti_admin_api::KeyType;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml::{self, Node, Writer};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{CardInfo, Konnektor, Operation, all, bytes, text, unless_warned, warning};
use crate::{Error, Result};

/// The codes with which Konnektors say that a card has no key of the type asked for.
const NO_SUCH_KEY: [u32; 2] = [4258, 4087];

/// One of a card's certificates.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum CertificateKind {
    /// For logging in.
    #[default]
    Aut,
    /// For encryption.
    Enc,
    /// An SMC-B's, for signatures.
    Sig,
    /// An HBA's, for qualified signatures.
    Qes,
}

/// The Konnektor's verdict on a certificate or a signature.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verification {
    /// `VALID`, `INCONCLUSIVE` or `INVALID`.
    pub result: String,
    /// The profession OIDs of a certificate.
    pub roles: Vec<String>,
    /// The code and text of the reason, if the result is not `VALID`.
    pub reason: Option<(u32, String)>,
}

impl Verification {
    pub(super) fn read(answer: Node<'_, '_>, result: &str) -> Result<Self> {
        let roles = all(answer, "Role").map(|role| xml::text(role).trim().to_owned());
        Ok(Self {
            result: text(answer, result)?,
            roles: roles.collect(),
            reason: warning(answer),
        })
    }
}

impl Konnektor {
    /// ReadCardCertificate. Without a key type, the Konnektor chooses.
    pub async fn read_certificate(
        &self,
        card: &CardInfo,
        kind: CertificateKind,
        key: Option<KeyType>,
    ) -> Result<Certificate> {
        let reference = match kind {
            CertificateKind::Aut => "C.AUT",
            CertificateKind::Enc => "C.ENC",
            CertificateKind::Sig => "C.SIG",
            CertificateKind::Qes => "C.QES",
        };
        let content = |xml: &mut Writer| {
            self.write_certificate_request(xml, card, reference);
            if let Some(key) = key {
                xml.leaf("CERT:Crypt", key.as_str());
            }
        };
        self.call(operation("ReadCardCertificate"), content, certificate_in)
            .await
    }

    pub(super) fn write_certificate_request(
        &self,
        xml: &mut Writer,
        card: &CardInfo,
        reference: &str,
    ) {
        self.write_context(xml.leaf("CONN:CardHandle", &card.handle));
        xml.element("CERT:CertRefList", |xml| {
            xml.leaf("CERT:CertRef", reference);
        });
    }

    /// The card's ECC certificate for logging in, or its RSA one if it has no other.
    pub async fn best_certificate(&self, card: &CardInfo) -> Result<Certificate> {
        let read = |key| self.read_certificate(card, CertificateKind::Aut, Some(key));
        match read(KeyType::Ecc).await {
            Err(Error::Konnektor { code, .. }) if NO_SUCH_KEY.contains(&code) => {
                read(KeyType::Rsa).await
            }
            other => other,
        }
    }

    /// VerifyCertificate: chain, validity and revocation. Comparing the role is left to the caller.
    pub async fn verify_certificate(&self, certificate: &Certificate) -> Result<Verification> {
        let content = |xml: &mut Writer| {
            self.write_context(xml);
            xml.leaf("CERTCMN:X509Certificate", base64(certificate.der()));
        };
        let read = |answer: Node<'_, '_>| Verification::read(answer, "VerificationResult");
        self.call(operation("VerifyCertificate"), content, read)
            .await
    }

    /// CheckCertificateExpiration: the last day of the card's certificate for logging in.
    pub async fn expiry(&self, card: &CardInfo) -> Result<Date> {
        let operation = operation("CheckCertificateExpiration");
        let content =
            |xml: &mut Writer| self.write_context(xml.leaf("CONN:CardHandle", &card.handle));
        let read = |answer: Node<'_, '_>| {
            let validity = unless_warned(operation, answer, text(answer, "validity"))?;
            // An `xs:date` may end in a time zone.
            let day = validity.get(..10).unwrap_or(&validity);
            day.parse()
                .map_err(|error| Error::malformed("validity", error))
        };
        self.call(operation, content, read).await
    }
}

pub(super) fn certificate_in(answer: Node<'_, '_>) -> Result<Certificate> {
    let der = bytes(answer, "X509Certificate")?;
    Certificate::from_der(&der).map_err(|e| Error::malformed("the card's certificate", e))
}

fn operation(name: &'static str) -> Operation {
    Operation {
        service: "CertificateService",
        namespace: ns::CERT,
        name,
    }
}
