//! One signer's attributes and signature.

use std::fmt;

use der::oid::ObjectIdentifier as Oid;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::algorithm::Algorithm;
use super::ber::{self, Element, ParseError, Reader, definite, sequence, set_of, tag};
use crate::crypto::{PublicKey, sha1, sha256};

pub(super) const CONTENT_TYPE: Oid = Oid::new_unwrap("1.2.840.113549.1.9.3");
pub(super) const MESSAGE_DIGEST: Oid = Oid::new_unwrap("1.2.840.113549.1.9.4");
pub(super) const SIGNING_TIME: Oid = Oid::new_unwrap("1.2.840.113549.1.9.5");
pub(super) const COUNTERSIGNATURE: Oid = Oid::new_unwrap("1.2.840.113549.1.9.6");
pub(super) const CONTENT_HINTS: Oid = Oid::new_unwrap("1.2.840.113549.1.9.16.2.4");
pub(super) const SIGNING_CERTIFICATE: Oid = Oid::new_unwrap("1.2.840.113549.1.9.16.2.12");
pub(super) const SIGNING_CERTIFICATE_V2: Oid = Oid::new_unwrap("1.2.840.113549.1.9.16.2.47");
pub(super) const MIME_TYPE: Oid = Oid::new_unwrap("0.4.0.1733.2.1");
const SUBJECT_KEY_IDENTIFIER: Oid = Oid::new_unwrap("2.5.29.14");

/// One signature within a [`SignedData`](super::SignedData).
#[derive(Debug, Clone, PartialEq)]
pub struct SignerInfo {
    /// The encoded issuerAndSerialNumber or subjectKeyIdentifier.
    pub(super) id: Vec<u8>,
    pub(super) digest_algorithm: Algorithm,
    /// Each encoded, in the order in which they were signed.
    pub(super) signed_attributes: Vec<Vec<u8>>,
    pub(super) signature_algorithm: Algorithm,
    pub(super) signature: Vec<u8>,
    pub(super) unsigned_attributes: Vec<Vec<u8>>,
}

/// A signed attribute that CAdES-BES demands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Attribute {
    /// contentType
    ContentType,
    /// signingTime, as UTCTime
    SigningTime,
    /// messageDigest
    MessageDigest,
    /// signingCertificate or signingCertificateV2
    SigningCertificate,
}

/// Why a signature does not verify, in the order of the checks.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// No signer, or several.
    #[error("there are {0} signers instead of one")]
    SignerCount(usize),
    /// A required attribute is absent or unreadable.
    #[error("the signed attribute {0} is missing or unreadable")]
    AttributeMissing(Attribute),
    /// None of the included certificates is the signer's.
    #[error("the signer's certificate is not included")]
    CertificateMissing,
    /// The signer vouches for another certificate than the included one.
    #[error("the signingCertificate attribute holds the hash of another certificate")]
    CertificateMismatch,
    /// The signer's certificate cannot be read.
    #[error("the signer's certificate cannot be read: {0}")]
    BadCertificate(String),
    /// A detached signature without its document.
    #[error("the signature is detached: it does not contain the document")]
    NoContent,
    /// An algorithm that the TI does not use.
    #[error("the algorithm {0} is not supported")]
    UnsupportedAlgorithm(Oid),
    /// The document is not the one that was signed.
    #[error("the document's digest is {}, but {} was signed", hex::encode(.actual), hex::encode(.signed))]
    DigestMismatch {
        /// The messageDigest attribute.
        signed: Vec<u8>,
        /// The digest of the document.
        actual: Vec<u8>,
    },
    /// The signature algorithm is for another type of key.
    #[error("the signature algorithm is {0}, which does not fit the certificate's key")]
    WrongKeyType(String),
    /// RSASSA-PSS with unusable parameters.
    #[error("the RSASSA-PSS parameters do not name the digest algorithm for both hash and MGF1")]
    BadPssParameters,
    /// The key did not sign these attributes.
    #[error("the signature value does not verify under the certificate's key")]
    BadSignature,
}

impl SignerInfo {
    /// Checks that the attributes of CAdES-BES are there, and returns the signing time.
    pub fn check_attributes(&self) -> Result<Timestamp, VerifyError> {
        let missing = VerifyError::AttributeMissing;
        self.attribute(CONTENT_TYPE)
            .ok_or(missing(Attribute::ContentType))?;
        let time = self.signing_time();
        let time = time.ok_or(missing(Attribute::SigningTime))?;
        self.message_digest()
            .ok_or(missing(Attribute::MessageDigest))?;
        self.attribute(SIGNING_CERTIFICATE_V2)
            .or_else(|| self.attribute(SIGNING_CERTIFICATE))
            .ok_or(missing(Attribute::SigningCertificate))?;
        Ok(time)
    }

    /// Checks that `content` is what the attributes vouch for.
    pub fn check_digest(&self, content: &[u8]) -> Result<(), VerifyError> {
        let signed = self.message_digest();
        let signed = signed.ok_or(VerifyError::AttributeMissing(Attribute::MessageDigest))?;
        let actual = self.digest_algorithm.as_hash()?.digest(content);
        if actual == signed {
            return Ok(());
        }
        let signed = signed.to_vec();
        Err(VerifyError::DigestMismatch { signed, actual })
    }

    /// Checks that `key` signed the attributes.
    pub fn check_signature(&self, key: &PublicKey) -> Result<(), VerifyError> {
        let (digest, message) = (&self.digest_algorithm, self.signed_bytes());
        self.signature_algorithm
            .verify(key, digest, &message, &self.signature)
    }

    /// When the signer says it signed. Only UTCTime counts, as in the Fachdienst.
    pub fn signing_time(&self) -> Option<Timestamp> {
        let time = self.attribute(SIGNING_TIME)?;
        utc_time(time.tagged(tag::UTC_TIME, "signingTime").ok()?.value)
    }

    /// The digest of the document, as signed.
    pub fn message_digest(&self) -> Option<&[u8]> {
        let digest = self.attribute(MESSAGE_DIGEST)?;
        (digest.tag == tag::OCTET_STRING).then_some(digest.value)
    }

    /// The description of the document, which a Konnektor takes from `ShortText`.
    pub fn short_text(&self) -> Option<&str> {
        text(self.attribute(CONTENT_HINTS)?.children().next().ok()??)
    }

    /// The document's media type.
    pub fn mime_type(&self) -> Option<&str> {
        text(self.attribute(MIME_TYPE)?)
    }

    /// The signature scheme's name, or its OID if it is unknown.
    pub fn algorithm(&self) -> String {
        self.signature_algorithm.name()
    }

    /// The signature value. It is the document that a countersignature signs.
    pub fn signature(&self) -> &[u8] {
        &self.signature
    }

    /// The readable countersignatures of this signature.
    pub fn countersignatures(&self) -> Vec<SignerInfo> {
        self.unsigned_attributes
            .iter()
            .filter_map(|attribute| values_of(attribute, COUNTERSIGNATURE)?.list().ok())
            .flatten()
            .filter_map(|value| Self::parse(value).ok())
            .collect()
    }

    pub(super) fn parse(element: Element<'_>) -> Result<Self, ParseError> {
        let attributes = |fields: &mut Reader<'_>, tag| -> Result<Vec<_>, ParseError> {
            let list = fields.optional_list(tag)?;
            list.into_iter().map(Element::to_definite).collect()
        };
        let mut fields = element.tagged(tag::SEQUENCE, "SignerInfo")?.children();
        fields.take(tag::INTEGER, "the SignerInfo's version")?;
        Ok(Self {
            id: fields.any("sid")?.to_definite()?,
            digest_algorithm: Algorithm::read(&mut fields, "digestAlgorithm")?,
            signed_attributes: attributes(&mut fields, tag::CONTEXT_0)?,
            signature_algorithm: Algorithm::read(&mut fields, "signatureAlgorithm")?,
            signature: fields.octets("signature")?,
            unsigned_attributes: attributes(&mut fields, tag::CONTEXT_1)?,
        })
    }

    pub(super) fn to_der(&self) -> Vec<u8> {
        let optional = |tag, members: Vec<u8>| match members.is_empty() {
            true => members,
            false => definite(tag, &[&members]),
        };
        sequence(&[
            &definite(tag::INTEGER, &[&[self.version()]]),
            &self.id,
            &self.digest_algorithm.to_der(),
            &optional(tag::CONTEXT_0, self.signed_attributes.concat()),
            &self.signature_algorithm.to_der(),
            &definite(tag::OCTET_STRING, &[&self.signature]),
            &optional(tag::CONTEXT_1, set_of(self.unsigned_attributes.clone())),
        ])
    }

    pub(super) fn version(&self) -> u8 {
        match self.id.first() {
            Some(&tag::PRIMITIVE_0) => 3,
            _ => 1,
        }
    }

    /// What the signature covers (RFC 5652, section 5.4).
    pub(super) fn signed_bytes(&self) -> Vec<u8> {
        definite(tag::SET, &[&self.signed_attributes.concat()])
    }

    /// Whether this signer's identifier is that of the encoded `certificate`.
    pub(super) fn names(&self, certificate: &[u8]) -> bool {
        let id = match self.version() {
            3 => key_identifier(certificate).map(|id| definite(tag::PRIMITIVE_0, &[id])),
            _ => issuer_and_serial(certificate).map(|(issuer, serial)| sequence(&[issuer, serial])),
        };
        id.as_ref() == Some(&self.id)
    }

    pub(super) fn check_certificate_hash(&self, certificate: &[u8]) -> Result<(), VerifyError> {
        let (attribute, is_v2) = match self.attribute(SIGNING_CERTIFICATE_V2) {
            Some(attribute) => (Some(attribute), true),
            None => (self.attribute(SIGNING_CERTIFICATE), false),
        };
        let (algorithm, signed) = attribute
            .and_then(|attribute| first_certificate_id(attribute).ok())
            .ok_or(VerifyError::AttributeMissing(Attribute::SigningCertificate))?;
        let actual = match algorithm {
            Some(algorithm) => algorithm.as_hash()?.digest(certificate),
            None if is_v2 => sha256(certificate).to_vec(),
            None => sha1(certificate).to_vec(),
        };
        (actual == signed)
            .then_some(())
            .ok_or(VerifyError::CertificateMismatch)
    }

    /// The first value of a signed attribute.
    fn attribute(&self, oid: Oid) -> Option<Element<'_>> {
        let mut attributes = self.signed_attributes.iter();
        let values = attributes.find_map(|attribute| values_of(attribute, oid))?;
        values.children().next().ok()?
    }
}

impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ContentType => "contentType",
            Self::SigningTime => "signingTime (as UTCTime)",
            Self::MessageDigest => "messageDigest",
            Self::SigningCertificate => "signingCertificateV2",
        })
    }
}

pub(super) fn attribute(oid: Oid, value: &[u8]) -> Vec<u8> {
    sequence(&[&ber::oid(oid), &definite(tag::SET, &[value])])
}

/// The issuer's name and the serial number, encoded as in the certificate.
pub(super) fn issuer_and_serial(certificate: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut fields = certificate_fields(certificate)?;
    fields.optional(tag::CONTEXT_0).ok()?;
    let (serial, _, issuer) = (fields.next(), fields.next(), fields.next());
    Some((issuer.ok()??.raw, serial.ok()??.raw))
}

fn certificate_fields(certificate: &[u8]) -> Option<Reader<'_>> {
    let mut signed = Reader::new(certificate).next().ok()??.children();
    Some(signed.next().ok()??.children())
}

fn key_identifier(certificate: &[u8]) -> Option<&[u8]> {
    let mut fields = certificate_fields(certificate)?;
    let last = std::iter::from_fn(|| fields.next().ok()?).last()?;
    let extensions = last.children().next().ok()??.list().ok()?;
    extensions.into_iter().find_map(|extension| {
        let parts = extension.list().ok()?;
        (parts.first()?.value == SUBJECT_KEY_IDENTIFIER.as_bytes()).then_some(())?;
        Some(parts.last()?.children().next().ok()??.value)
    })
}

/// The hash algorithm, if one is named, and the hash of the first ESSCertID (RFC 5035).
fn first_certificate_id(value: Element<'_>) -> Result<(Option<Algorithm>, Vec<u8>), ParseError> {
    let mut ids = value.children().enter(tag::SEQUENCE, "certs")?;
    let mut id = ids.enter(tag::SEQUENCE, "ESSCertID")?;
    let algorithm = match id.clone().optional(tag::SEQUENCE)? {
        Some(_) => Some(Algorithm::read(&mut id, "hashAlgorithm")?),
        None => None,
    };
    Ok((algorithm, id.octets("certHash")?))
}

fn values_of(attribute: &[u8], oid: Oid) -> Option<Element<'_>> {
    let mut fields = Reader::new(attribute).next().ok()??.children();
    (fields.take(tag::OID, "attrType").ok()?.value == oid.as_bytes()).then_some(())?;
    fields.take(tag::SET, "attrValues").ok()
}

fn text(element: Element<'_>) -> Option<&str> {
    (element.tag == tag::UTF8_STRING).then(|| str::from_utf8(element.value).ok())?
}

/// `YYMMDDhhmmssZ`, the only form that RFC 5652 allows, with years from 1950 to 2049.
fn utc_time(value: &[u8]) -> Option<Timestamp> {
    let digits = value.strip_suffix(b"Z")?;
    if digits.len() != 12 || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let pair = |at: usize| ((digits[at] - b'0') * 10 + (digits[at + 1] - b'0')) as i8;
    let year = i16::from(pair(0)) + if pair(0) < 50 { 2000 } else { 1900 };
    let time = DateTime::new(year, pair(2), pair(4), pair(6), pair(8), pair(10), 0);
    Offset::UTC.to_timestamp(time.ok()?).ok()
}
