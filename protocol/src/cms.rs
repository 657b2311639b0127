//! CMS SignedData (RFC 5652) in the CAdES-BES profile: prescriptions, dispense data and receipts.
//!
//! [`SignedData::verify`] checks a signature in one call. A service that has to tell the failures
//! apart takes the same steps itself: [`SignedData::only_signer`], [`SignerInfo::check_attributes`],
//! [`SignedData::certificate_of`], [`SignerInfo::check_digest`] and [`SignerInfo::check_signature`].
//! Whether the certificate deserves trust is the caller's question.

mod algorithm;
mod ber;
pub mod pfx;
mod sign;
mod signer;
#[cfg(test)]
mod tests;

use der::oid::ObjectIdentifier;
use jiff::Timestamp;

use self::ber::{Element, Reader, definite, indefinite, set_of, tag};
pub use self::ber::{MAX_NESTING, ParseError};
pub use self::sign::SignOptions;
pub use self::signer::{Attribute, SignerInfo, VerifyError};
use crate::x509::Certificate;

const DATA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.7.1");
const SIGNED_DATA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.7.2");
const OCSP_RESPONSE: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.16.2");

/// The size of the pieces into which a KoCoBox cuts the content.
const PIECE: usize = 1000;

/// A signed document, or a detached signature.
#[derive(Debug, Clone, PartialEq)]
pub struct SignedData {
    digest_algorithms: Vec<u8>,
    content_type: ObjectIdentifier,
    content: Option<Vec<u8>>,
    certificates: Vec<Vec<u8>>,
    ocsp_responses: Vec<Vec<u8>>,
    /// CRLs and other formats, kept only to be written again.
    other_revocation_info: Vec<Vec<u8>>,
    signers: Vec<SignerInfo>,
}

/// How the containers around the signature are written. The signature is the same in all three.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Encoding {
    /// Definite lengths, as secunet's Konnektor and the Fachdienst write.
    #[default]
    Der,
    /// Indefinite lengths, the content as a constructed string of one piece, as RISE writes.
    Ber,
    /// Indefinite lengths, the content in pieces of 1000 bytes, as a KoCoBox writes.
    BerInPieces,
}

/// Who made a signature that verifies, and when they say they did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verified {
    /// The signer's certificate, not yet checked against any trust anchor.
    pub certificate: Certificate,
    /// The signed attribute signingTime.
    pub signing_time: Timestamp,
}

impl SignedData {
    /// Reads DER or BER. Bytes after the end are ignored, as OpenSSL ignores them.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let mut info = Reader::new(bytes).enter(tag::SEQUENCE, "ContentInfo")?;
        let kind = info.oid("contentType")?;
        if kind != SIGNED_DATA {
            return Err(ParseError::NotSignedData(kind));
        }
        let mut fields = info
            .enter(tag::CONTEXT_0, "content")?
            .enter(tag::SEQUENCE, "SignedData")?;
        fields.take(tag::INTEGER, "version")?;
        let digest_algorithms = fields.take(tag::SET, "digestAlgorithms")?.to_definite()?;

        let mut encapsulated = fields.enter(tag::SEQUENCE, "encapContentInfo")?;
        let content_type = encapsulated.oid("eContentType")?;
        let content = encapsulated
            .optional(tag::CONTEXT_0)?
            .map(|wrapper| wrapper.children().octets("eContent"))
            .transpose()?;

        let mut signed = Self {
            digest_algorithms,
            content_type,
            content,
            certificates: Vec::new(),
            ocsp_responses: Vec::new(),
            other_revocation_info: Vec::new(),
            signers: Vec::new(),
        };
        for certificate in fields.optional_list(tag::CONTEXT_0)? {
            signed.certificates.push(certificate.raw.to_vec());
        }
        for choice in fields.optional_list(tag::CONTEXT_1)? {
            match ocsp_response_in(choice)? {
                Some(response) => signed.ocsp_responses.push(response),
                None => signed.other_revocation_info.push(choice.raw.to_vec()),
            }
        }
        for signer in fields.take(tag::SET, "signerInfos")?.list()? {
            signed.signers.push(SignerInfo::parse(signer)?);
        }
        Ok(signed)
    }

    /// The signed bytes, unless the signature is detached.
    pub fn content(&self) -> Option<&[u8]> {
        self.content.as_deref()
    }

    /// Every signer.
    pub fn signers(&self) -> &[SignerInfo] {
        &self.signers
    }

    /// The one signer that CAdES-BES in the TI allows.
    pub fn only_signer(&self) -> Result<&SignerInfo, VerifyError> {
        match self.signers.as_slice() {
            [signer] => Ok(signer),
            signers => Err(VerifyError::SignerCount(signers.len())),
        }
    }

    /// The included certificate that `signer` names, checked against its signingCertificate attribute.
    pub fn certificate_of(&self, signer: &SignerInfo) -> Result<Certificate, VerifyError> {
        let der = self
            .certificates
            .iter()
            .find(|der| signer.names(der))
            .ok_or(VerifyError::CertificateMissing)?;
        signer.check_certificate_hash(der)?;
        Certificate::from_der(der).map_err(|error| VerifyError::BadCertificate(error.to_string()))
    }

    /// Takes every step of the verification. `detached` is the document, if it is not enveloped.
    pub fn verify(&self, detached: Option<&[u8]>) -> Result<Verified, VerifyError> {
        let signer = self.only_signer()?;
        let signing_time = signer.check_attributes()?;
        let certificate = self.certificate_of(signer)?;
        signer.check_digest(self.content().or(detached).ok_or(VerifyError::NoContent)?)?;
        signer.check_signature(certificate.public_key())?;
        Ok(Verified {
            certificate,
            signing_time,
        })
    }

    /// The embedded OCSP responses, each a whole `OCSPResponse`.
    pub fn ocsp_responses(&self) -> &[Vec<u8>] {
        &self.ocsp_responses
    }

    /// Embeds `response` in place of any others. The signature does not cover it.
    pub fn set_ocsp_response(&mut self, response: Vec<u8>) {
        self.ocsp_responses = vec![response];
    }

    /// Embeds `response` beside the others, as for a countersigner's certificate.
    pub fn add_ocsp_response(&mut self, response: Vec<u8>) {
        self.ocsp_responses.push(response);
    }

    /// Writes DER.
    pub fn to_der(&self) -> Vec<u8> {
        self.encode(Encoding::Der)
    }

    /// Writes the signature as one of the makes of Konnektor does.
    pub fn encode(&self, encoding: Encoding) -> Vec<u8> {
        let container = match encoding {
            Encoding::Der => definite,
            Encoding::Ber | Encoding::BerInPieces => indefinite,
        };
        let list = |tag, items: Vec<Vec<u8>>| match items.is_empty() {
            true => Vec::new(),
            false => container(tag, &[&set_of(items)]),
        };
        let content = self.content().map_or_else(Vec::new, |content| {
            container(tag::CONTEXT_0, &[&octet_string(content, encoding)])
        });
        let revocation_info = self
            .ocsp_responses
            .iter()
            .map(|response| definite(tag::CONTEXT_1, &[&ber::oid(OCSP_RESPONSE), response]))
            .chain(self.other_revocation_info.iter().cloned());
        let signers = self.signers.iter().map(SignerInfo::to_der).collect();
        let signed = container(
            tag::SEQUENCE,
            &[
                &definite(tag::INTEGER, &[&[self.version()]]),
                &self.digest_algorithms,
                &container(tag::SEQUENCE, &[&ber::oid(self.content_type), &content]),
                &list(tag::CONTEXT_0, self.certificates.clone()),
                &list(tag::CONTEXT_1, revocation_info.collect()),
                &definite(tag::SET, &[&set_of(signers)]),
            ],
        );
        let content = container(tag::CONTEXT_0, &[&signed]);
        container(tag::SEQUENCE, &[&ber::oid(SIGNED_DATA), &content])
    }

    /// RFC 5652, section 5.1.
    fn version(&self) -> u8 {
        let is_other = |choice: &Vec<u8>| choice.first() == Some(&tag::CONTEXT_1);
        if !self.ocsp_responses.is_empty() || self.other_revocation_info.iter().any(is_other) {
            5
        } else if self.content_type != DATA || self.signers.iter().any(|s| s.version() == 3) {
            3
        } else {
            1
        }
    }
}

/// The response in a RevocationInfoChoice, if it is of the kind that RFC 5940 defines.
fn ocsp_response_in(choice: Element<'_>) -> Result<Option<Vec<u8>>, ParseError> {
    let mut other = choice.children();
    if choice.tag != tag::CONTEXT_1 || other.oid("otherRevInfoFormat")? != OCSP_RESPONSE {
        return Ok(None);
    }
    let response = other.take(tag::SEQUENCE, "OCSPResponse")?;
    response.to_definite().map(Some)
}

fn octet_string(content: &[u8], encoding: Encoding) -> Vec<u8> {
    let piece = |bytes: &[u8]| definite(tag::OCTET_STRING, &[bytes]);
    let pieces = match encoding {
        Encoding::Der => return piece(content),
        Encoding::Ber => piece(content),
        Encoding::BerInPieces => content.chunks(PIECE).flat_map(piece).collect(),
    };
    indefinite(tag::OCTET_STRING | tag::CONSTRUCTED, &[&pieces])
}
