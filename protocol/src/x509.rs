//! X.509 certificates as the TI profiles them: reading, checking a signature, and issuing.

mod admission;
mod draft;
mod name;
pub mod pem;
pub(crate) mod signature;
mod tls;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use der::asn1::ObjectIdentifier;
use der::oid::AssociatedOid;
use der::{DateTime, Decode, Encode};
use jiff::Timestamp;
use x509_cert::TbsCertificate;
use x509_cert::ext::pkix::{
    AuthorityKeyIdentifier, BasicConstraints, CertificatePolicies, ExtendedKeyUsage, KeyUsage,
    SubjectKeyIdentifier,
};

pub use self::admission::Admission;
pub use self::draft::{Draft, extension};
pub use self::name::{Attribute, name};
pub use self::tls::TlsCertificate;
use crate::crypto::{PrivateKey, PublicKey, sha256};
use crate::oid;

/// The largest certificate that is read. Those of the TI have less than 2 KiB.
pub const MAX_CERTIFICATE_BYTES: usize = 32 * 1024;

/// A certificate, parsed once and cheap to clone. Two are equal if their bytes are.
#[derive(Clone)]
pub struct Certificate(Arc<Parsed>);

/// A certificate with its private key.
#[derive(Clone, Debug)]
pub struct Identity {
    /// The certificate.
    pub certificate: Certificate,
    /// The key whose public half the certificate holds.
    pub key: PrivateKey,
}

/// Why bytes are no certificate, or why one could not be made.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Over [`MAX_CERTIFICATE_BYTES`].
    #[error("the certificate has {0} bytes; the limit is {MAX_CERTIFICATE_BYTES}")]
    TooLarge(usize),
    /// The ASN.1 is wrong.
    #[error("not a well-formed X.509 certificate: {0}")]
    Malformed(#[from] der::Error),
    /// The key is of a kind that the TI does not use, or is no valid key.
    #[error("the certificate's key is not a valid brainpoolP256r1, P-256 or RSA key: {0}")]
    Key(String),
    /// The PEM armour is wrong.
    #[error(transparent)]
    Pem(#[from] pem::Error),
}

struct Parsed {
    der: Vec<u8>,
    certificate: x509_cert::Certificate,
    public_key: PublicKey,
    policies: Vec<ObjectIdentifier>,
    admission: Option<Admission>,
    fingerprint: [u8; 32],
}

impl Certificate {
    /// Reads one DER certificate, with nothing after it.
    pub fn from_der(der: &[u8]) -> Result<Self, Error> {
        if der.len() > MAX_CERTIFICATE_BYTES {
            return Err(Error::TooLarge(der.len()));
        }
        let certificate = x509_cert::Certificate::from_der(der)?;
        let tbs = certificate.tbs_certificate();
        let public_key = PublicKey::from_spki_der(&tbs.subject_public_key_info().to_der()?)
            .map_err(|error| Error::Key(error.to_string()))?;
        let policies = known_extension::<CertificatePolicies>(tbs)
            .map(|policies| policies.0.iter().map(|it| it.policy_identifier).collect())
            .unwrap_or_default();
        let admission = extension_value(tbs, oid::ADMISSION).and_then(Admission::from_der);
        Ok(Self(Arc::new(Parsed {
            der: der.to_vec(),
            certificate,
            public_key,
            policies,
            admission,
            fingerprint: sha256(der),
        })))
    }

    /// Reads the first certificate of a PEM text.
    pub fn from_pem(text: &str) -> Result<Self, Error> {
        Self::from_der(&pem::decode_first(text, "CERTIFICATE")?)
    }

    /// Reads every certificate of a PEM text, of which there must be one. Other blocks are skipped.
    pub fn all_from_pem(text: &str) -> Result<Vec<Self>, Error> {
        let blocks = pem::decode_all(text, "CERTIFICATE")?;
        blocks.iter().map(|der| Self::from_der(der)).collect()
    }

    /// The bytes that were read.
    pub fn der(&self) -> &[u8] {
        &self.0.der
    }

    /// One PEM block, ending in a line feed.
    pub fn to_pem(&self) -> String {
        pem::encode("CERTIFICATE", self.der())
    }

    /// Every field, for what this type has no method.
    pub fn parsed(&self) -> &x509_cert::Certificate {
        &self.0.certificate
    }

    /// The subject's key.
    pub fn public_key(&self) -> &PublicKey {
        &self.0.public_key
    }

    /// The subject as RFC 2253 text, most specific attribute first.
    pub fn subject(&self) -> String {
        self.tbs().subject().to_string()
    }

    /// The issuer as RFC 2253 text, most specific attribute first.
    pub fn issuer(&self) -> String {
        self.tbs().issuer().to_string()
    }

    /// The issuer's name in DER.
    pub fn issuer_der(&self) -> Vec<u8> {
        let name = self.parsed().tbs_certificate().issuer();
        der::Encode::to_der(name).expect("a name that was read from DER can be written")
    }

    /// The subject's `CN`.
    pub fn common_name(&self) -> Option<String> {
        name::values(self.tbs().subject(), oid::COMMON_NAME).next()
    }

    /// The issuer's `CN`.
    pub fn issuer_common_name(&self) -> Option<String> {
        name::values(self.tbs().issuer(), oid::COMMON_NAME).next()
    }

    /// The subject's values of one attribute, in encoding order.
    pub fn subject_values(&self, attribute: ObjectIdentifier) -> Vec<String> {
        name::values(self.tbs().subject(), attribute).collect()
    }

    /// The serial number's big-endian bytes, as encoded.
    pub fn serial(&self) -> &[u8] {
        self.tbs().serial_number().as_bytes()
    }

    /// The serial number in decimal, as the TI's interfaces write it.
    pub fn serial_decimal(&self) -> String {
        decimal(self.serial())
    }

    /// The first instant of validity.
    pub fn not_before(&self) -> Timestamp {
        timestamp(self.tbs().validity().not_before.to_date_time())
    }

    /// The last second of validity.
    pub fn not_after(&self) -> Timestamp {
        timestamp(self.tbs().validity().not_after.to_date_time())
    }

    /// Whether `at` lies within the validity, both ends included.
    pub fn is_valid_at(&self, at: Timestamp) -> bool {
        (self.not_before().as_second()..=self.not_after().as_second()).contains(&at.as_second())
    }

    /// The certificate policies, one of which names its type.
    pub fn policies(&self) -> &[ObjectIdentifier] {
        &self.0.policies
    }

    /// Whether `policy` is among the policies.
    pub fn has_policy(&self, policy: ObjectIdentifier) -> bool {
        self.policies().contains(&policy)
    }

    /// The holder's role and Telematik-ID, if there is a readable Admission extension.
    pub fn admission(&self) -> Option<&Admission> {
        self.0.admission.as_ref()
    }

    /// Whether the Admission extension names `role`.
    pub fn has_role(&self, role: ObjectIdentifier) -> bool {
        self.admission()
            .is_some_and(|admission| admission.profession_oids.contains(&role))
    }

    /// What the key may be used for.
    pub fn key_usage(&self) -> Option<KeyUsage> {
        known_extension(self.tbs())
    }

    /// Whether the extended key usage lists `usage`.
    pub fn has_extended_key_usage(&self, usage: ObjectIdentifier) -> bool {
        known_extension::<ExtendedKeyUsage>(self.tbs()).is_some_and(|all| all.0.contains(&usage))
    }

    /// Whether the basic constraints make this a CA.
    pub fn is_ca(&self) -> bool {
        known_extension::<BasicConstraints>(self.tbs()).is_some_and(|constraints| constraints.ca)
    }

    /// Whether this certificate names `issuer` as its issuer, by name and, if both have one, by key
    /// id. That proves nothing: see [`Self::is_signed_by`].
    pub fn names_issuer(&self, issuer: &Certificate) -> bool {
        if self.tbs().issuer() != issuer.tbs().subject() {
            return false;
        }
        let named = known_extension::<AuthorityKeyIdentifier>(self.tbs());
        match (named.and_then(|it| it.key_identifier), issuer.key_id()) {
            (Some(named), Some(actual)) => named == actual.0,
            _ => true,
        }
    }

    /// Whether this certificate names `issuer` and bears its signature.
    pub fn is_signed_by(&self, issuer: &Certificate) -> bool {
        let (algorithm, value) = (self.tbs().signature(), self.parsed().signature());
        self.names_issuer(issuer)
            && algorithm == self.parsed().signature_algorithm()
            && signature::signed_part(self.der())
                .is_some_and(|tbs| signature::verify(issuer.public_key(), algorithm, tbs, value))
    }

    /// The SHA-256 hash of the DER.
    pub fn fingerprint(&self) -> [u8; 32] {
        self.0.fingerprint
    }

    pub(crate) fn tbs(&self) -> &TbsCertificate {
        self.parsed().tbs_certificate()
    }

    fn key_id(&self) -> Option<SubjectKeyIdentifier> {
        known_extension(self.tbs())
    }
}

impl Identity {
    /// The certificate and its PKCS#8 key, as two PEM blocks.
    pub fn to_pem(&self) -> String {
        self.certificate.to_pem() + &self.key_pem()
    }

    /// The key as one PKCS#8 PEM block.
    pub fn key_pem(&self) -> String {
        pem::encode("PRIVATE KEY", &self.key.to_pkcs8_der())
    }
}

impl PartialEq for Certificate {
    fn eq(&self, other: &Self) -> bool {
        self.0.fingerprint == other.0.fingerprint
    }
}

impl Eq for Certificate {}

impl fmt::Debug for Certificate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (subject, serial) = (self.subject(), self.serial_decimal());
        write!(formatter, "Certificate({subject}, serial {serial})")
    }
}

/// ASN.1 ends a day after `Timestamp` does, and "never expires" is written as that last second.
pub(crate) fn timestamp(time: DateTime) -> Timestamp {
    i64::try_from(time.unix_duration().as_secs())
        .ok()
        .and_then(|second| Timestamp::from_second(second).ok())
        .unwrap_or(Timestamp::MAX)
}

/// Whole seconds. The encoder knows no time before 1970, so that is the earliest written.
pub(crate) fn date_time(instant: Timestamp) -> DateTime {
    let seconds = u64::try_from(instant.as_second()).unwrap_or(0);
    DateTime::from_unix_duration(Duration::from_secs(seconds)).unwrap_or(DateTime::INFINITY)
}

/// An unsigned big-endian number in decimal.
pub(crate) fn decimal(big_endian: &[u8]) -> String {
    let mut digits = vec![0_u32];
    for &byte in big_endian {
        let mut carry = u32::from(byte);
        for digit in &mut digits {
            carry += *digit * 256;
            (*digit, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    }
    let digits = digits.into_iter().rev();
    digits.filter_map(|it| char::from_digit(it, 10)).collect()
}

fn extension_value(tbs: &TbsCertificate, id: ObjectIdentifier) -> Option<&[u8]> {
    let found = tbs.extensions()?.iter().find(|it| it.extn_id == id)?;
    Some(found.extn_value.as_bytes())
}

fn known_extension<'a, T: Decode<'a> + AssociatedOid>(tbs: &'a TbsCertificate) -> Option<T> {
    T::from_der(extension_value(tbs, T::OID)?).ok()
}

#[cfg(test)]
pub(crate) mod tests;
