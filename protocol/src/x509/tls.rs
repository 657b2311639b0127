//! The certificates of TLS peers.

use der::{Decode, Encode};
use jiff::Timestamp;
use x509_cert::certificate::{CertificateInner, Raw};

use super::{Error, MAX_CERTIFICATE_BYTES, pem, timestamp};

/// The certificate of a client system or an event sink. Unlike a [`Certificate`](super::Certificate) of the TI, it may
/// have any kind of key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TlsCertificate(CertificateInner<Raw>);

impl TlsCertificate {
    /// Reads one DER certificate, with nothing after it.
    pub fn from_der(der: &[u8]) -> Result<Self, Error> {
        if der.len() > MAX_CERTIFICATE_BYTES {
            return Err(Error::TooLarge(der.len()));
        }
        Ok(Self(CertificateInner::from_der(der)?))
    }

    /// Reads the first certificate of a PEM text.
    pub fn from_pem(text: &str) -> Result<Self, Error> {
        Self::from_der(&pem::decode_first(text, "CERTIFICATE")?)
    }

    /// One PEM block, ending in a line feed.
    pub fn to_pem(&self) -> String {
        pem::encode(
            "CERTIFICATE",
            &self.0.to_der().expect("it was read from DER"),
        )
    }

    /// The subject in the form of RFC 4514.
    pub fn subject(&self) -> String {
        self.0.tbs_certificate().subject().to_string()
    }

    /// The first and the last moment at which it is valid.
    pub fn validity(&self) -> std::ops::RangeInclusive<Timestamp> {
        let validity = self.0.tbs_certificate().validity();
        timestamp(validity.not_before.to_date_time())..=timestamp(validity.not_after.to_date_time())
    }

    /// The key as a `SubjectPublicKeyInfo`.
    pub fn key_info(&self) -> Vec<u8> {
        let info = self.0.tbs_certificate().subject_public_key_info();
        info.to_der().expect("it was read from DER")
    }

    /// The key without its algorithm.
    pub fn bare_key(&self) -> &[u8] {
        let info = self.0.tbs_certificate().subject_public_key_info();
        info.subject_public_key.raw_bytes()
    }
}
