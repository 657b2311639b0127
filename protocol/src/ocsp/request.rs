//! The question, and the way it names a certificate.

use der::Encode;
use der::asn1::{ObjectIdentifier, OctetString};
use x509_cert::serial_number::SerialNumber;
use x509_cert::spki::AlgorithmIdentifierOwned;

use super::{Error, asn1, decode};
use crate::crypto::sha1;
use crate::x509::{Certificate, decimal, signature};

/// The most certificates that one request may ask about.
pub const MAX_CERTIFICATES: usize = 16;

const SHA1: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.14.3.2.26");

/// A certificate, named by its serial number and by hashes of its issuer's name and key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CertId(pub(super) asn1::CertId);

/// An OCSP request. A signature on it is ignored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    /// The certificates asked about.
    pub cert_ids: Vec<CertId>,
    /// The value of the nonce extension, which the response repeats.
    pub nonce: Option<Vec<u8>>,
}

impl CertId {
    /// Names `certificate` with SHA-1, the one hash that every client of the TI reads.
    pub fn new(certificate: &Certificate, issuer: &Certificate) -> Self {
        Self::of(certificate.tbs().serial_number().clone(), issuer)
    }

    /// Names the certificate that `issuer` gave the number `serial`, with SHA-1.
    pub fn for_serial(serial: u64, issuer: &Certificate) -> Self {
        Self::of(serial.into(), issuer)
    }

    /// The serial number's big-endian bytes, as encoded.
    pub fn serial(&self) -> &[u8] {
        self.0.serial.as_bytes()
    }

    /// The serial number in decimal.
    pub fn serial_decimal(&self) -> String {
        decimal(self.serial())
    }

    /// Whether both hashes are those of `issuer`, under SHA-1 or SHA-2.
    pub fn names_issuer(&self, issuer: &Certificate) -> bool {
        let is_hash_of = |hash: &OctetString, data: &[u8]| match self.0.algorithm.oid {
            SHA1 => sha1(data) == hash.as_bytes(),
            other => signature::hash_algorithm(other)
                .is_some_and(|algorithm| algorithm.digest(data) == hash.as_bytes()),
        };
        is_hash_of(&self.0.issuer_key_hash, key_bits(issuer))
            && is_hash_of(&self.0.issuer_name_hash, &subject_der(issuer))
    }

    /// Whether this names `certificate` of `issuer`.
    pub fn names(&self, certificate: &Certificate, issuer: &Certificate) -> bool {
        self.serial() == certificate.serial() && self.names_issuer(issuer)
    }

    fn of(serial: SerialNumber, issuer: &Certificate) -> Self {
        let hash = |data: &[u8]| OctetString::new(sha1(data)).expect("20 bytes fit");
        Self(asn1::CertId {
            algorithm: AlgorithmIdentifierOwned {
                oid: SHA1,
                parameters: None,
            },
            issuer_name_hash: hash(&subject_der(issuer)),
            issuer_key_hash: hash(key_bits(issuer)),
            serial,
        })
    }
}

impl Request {
    /// Asks about one certificate, without a nonce.
    pub fn new(certificate: &Certificate, issuer: &Certificate) -> Self {
        Self {
            cert_ids: vec![CertId::new(certificate, issuer)],
            nonce: None,
        }
    }

    /// Reads a request for 1 to [`MAX_CERTIFICATES`] certificates.
    pub fn from_der(der: &[u8]) -> Result<Self, Error> {
        let content = decode::<asn1::OcspRequest>(der)?.content;
        if !(1..=MAX_CERTIFICATES).contains(&content.requests.len()) {
            return Err(Error::CertificateCount(content.requests.len()));
        }
        let nonce = asn1::find(content.extensions.as_ref(), asn1::NONCE).map(<[u8]>::to_vec);
        let requests = content.requests.into_iter();
        let cert_ids = requests.map(|single| CertId(single.cert_id)).collect();
        Ok(Self { cert_ids, nonce })
    }

    /// The request's bytes.
    pub fn to_der(&self) -> Vec<u8> {
        self.encode()
            .expect("a request is far below the 4 GiB that DER can hold")
    }

    fn encode(&self) -> der::Result<Vec<u8>> {
        let requests = self.cert_ids.iter().map(|id| asn1::SingleRequest {
            cert_id: id.0.clone(),
            extensions: None,
        });
        let content = asn1::TbsRequest {
            version: None,
            requestor: None,
            requests: requests.collect(),
            extensions: asn1::nonce_extensions(self.nonce.as_deref())?,
        };
        let signature = None;
        asn1::OcspRequest { content, signature }.to_der()
    }
}

pub(super) fn key_bits(certificate: &Certificate) -> &[u8] {
    let info = certificate.tbs().subject_public_key_info();
    info.subject_public_key.raw_bytes()
}

fn subject_der(certificate: &Certificate) -> Vec<u8> {
    let subject = certificate.tbs().subject();
    subject.to_der().expect("the name was read from DER")
}
