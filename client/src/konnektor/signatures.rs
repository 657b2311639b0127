//! AuthSignatureService and SignatureService.

use mock_ti_admin_api::KeyType;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::xml::{Node, Writer};

use super::{
    CardInfo, Konnektor, Operation, PinKind, Verification, bytes, optional_text, text,
    unless_warned,
};
use crate::Result;

pub(super) const EXTERNAL_AUTHENTICATE: Operation = Operation {
    service: "AuthSignatureService",
    namespace: ns::SIG_7_4,
    name: "ExternalAuthenticate",
};

/// How a card signs a hash.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// The result is in DER.
    Ecdsa,
    RsaPss,
    RsaPkcs1,
}

/// Whether an HBA signs without asking for its PIN.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SignatureMode {
    /// `COMFORT` or `PIN`.
    pub mode: String,
    pub signatures_left: Option<u32>,
}

impl Konnektor {
    /// ExternalAuthenticate: signs `hash` with the card's key for logging in.
    pub async fn authenticate(
        &self,
        card: &CardInfo,
        hash: &[u8],
        scheme: Scheme,
    ) -> Result<Vec<u8>> {
        let (signature_type, padding) = match scheme {
            Scheme::Ecdsa => (ns::SIGNATURE_ECDSA, None),
            Scheme::RsaPss => (ns::SIGNATURE_RSA, Some("RSASSA-PSS")),
            Scheme::RsaPkcs1 => (ns::SIGNATURE_RSA, Some("RSASSA-PKCS1-v1_5")),
        };
        let content = |xml: &mut Writer| {
            self.write_context(xml.leaf("CONN:CardHandle", &card.handle));
            xml.element("SIG:OptionalInputs", |xml| {
                xml.leaf("dss:SignatureType", signature_type);
                if let Some(padding) = padding {
                    xml.leaf("SIG:SignatureSchemes", padding);
                }
            });
            xml.element("SIG:BinaryString", |xml| {
                let attributes = [("MimeType", "application/octet-stream")];
                xml.leaf_with("dss:Base64Data", &attributes, base64(hash));
            });
        };
        let read = |answer: Node<'_, '_>| bytes(answer, "Base64Signature");
        self.call(EXTERNAL_AUTHENTICATE, content, read).await
    }

    /// Signs a document as enveloping CMS with the signer's OCSP response: qualified with an HBA,
    /// not so with an SMC-B. Looks at the PIN and gets a job number first. The default key is ECC, else RSA.
    /// A Konnektor of product type 6 takes a card's ECC key whatever `key` says.
    pub async fn sign(
        &self,
        card: &CardInfo,
        document: &[u8],
        key: Option<KeyType>,
    ) -> Result<Vec<u8>> {
        let pin = match card.is_hba() {
            true => PinKind::Qes,
            false => PinKind::Authentication,
        };
        self.unlock(card, pin).await?;
        let job = self.job_number().await?;
        let content = |xml: &mut Writer| {
            xml.leaf("CONN:CardHandle", &card.handle);
            self.write_context(xml.leaf("SIG:Crypt", key.map_or("RSA_ECC", KeyType::as_str)));
            xml.leaf("SIG:TvMode", "NONE").leaf("SIG:JobNumber", &job);
            xml.element_with("SIG:SignRequest", &[("RequestID", "1")], |xml| {
                write_sign_request(xml, document);
            });
        };
        let operation = operation("SignDocument");
        let read = |answer: Node<'_, '_>| {
            unless_warned(operation, answer, bytes(answer, "Base64Signature"))
        };
        self.call(operation, content, read).await
    }

    /// VerifyDocument, on an enveloping CMS signature.
    pub async fn verify_signature(&self, cms: &[u8]) -> Result<Verification> {
        let content = |xml: &mut Writer| {
            self.write_context(xml);
            xml.element("dss:SignatureObject", |xml| {
                xml.leaf_with(
                    "dss:Base64Signature",
                    &[("Type", ns::SIGNATURE_CMS)],
                    base64(cms),
                );
            });
            xml.leaf("SIG:IncludeRevocationInfo", "false");
        };
        let read = |answer: Node<'_, '_>| Verification::read(answer, "HighLevelResult");
        self.call(operation("VerifyDocument"), content, read).await
    }

    /// ActivateComfortSignature: asks for `PIN.QES` once, for many signatures.
    pub async fn activate_comfort_signature(&self, card: &CardInfo) -> Result<()> {
        {
            let mut memory = self.memory();
            if std::mem::replace(&mut memory.user_is_spent, true) {
                memory.user = uuid::Uuid::new_v4().to_string();
            }
        }
        let content =
            |xml: &mut Writer| self.write_context(xml.leaf("CONN:CardHandle", &card.handle));
        self.call(operation("ActivateComfortSignature"), content, |_| Ok(()))
            .await
    }

    /// DeactivateComfortSignature.
    pub async fn deactivate_comfort_signature(&self, card: &CardInfo) -> Result<()> {
        let content = |xml: &mut Writer| {
            xml.leaf("CONN:CardHandle", &card.handle);
        };
        self.call(operation("DeactivateComfortSignature"), content, |_| Ok(()))
            .await
    }

    /// GetSignatureMode.
    pub async fn signature_mode(&self, card: &CardInfo) -> Result<SignatureMode> {
        let content =
            |xml: &mut Writer| self.write_context(xml.leaf("CONN:CardHandle", &card.handle));
        let read = |answer: Node<'_, '_>| {
            Ok(SignatureMode {
                mode: optional_text(answer, "SignatureMode").unwrap_or_else(|| "PIN".to_owned()),
                signatures_left: optional_text(answer, "CountRemaining")
                    .and_then(|n| n.parse().ok()),
            })
        };
        self.call(operation("GetSignatureMode"), content, read)
            .await
    }

    async fn job_number(&self) -> Result<String> {
        let read = |answer: Node<'_, '_>| text(answer, "JobNumber");
        self.call(
            operation("GetJobNumber"),
            |xml| self.write_context(xml),
            read,
        )
        .await
    }
}

fn write_sign_request(xml: &mut Writer, document: &[u8]) {
    xml.element("SIG:OptionalInputs", |xml| {
        xml.leaf("dss:SignatureType", ns::SIGNATURE_CMS);
        xml.leaf("SIG:IncludeEContent", "true");
    });
    let attributes = [("ID", "document"), ("ShortText", "E-Rezept")];
    xml.element_with("SIG:Document", &attributes, |xml| {
        let attributes = [("MimeType", "text/plain; charset=utf-8")];
        xml.leaf_with("dss:Base64Data", &attributes, base64(document));
    });
    xml.leaf("SIG:IncludeRevocationInfo", "true");
}

fn operation(name: &'static str) -> Operation {
    Operation {
        service: "SignatureService",
        namespace: ns::SIG_7_5,
        name,
    }
}
