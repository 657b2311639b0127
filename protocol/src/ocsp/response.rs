//! The answer: signing one, and judging one.

use std::fmt;

use der::asn1::{Any, GeneralizedTime, Null, OctetString};
use der::{Decode, Encode};
use jiff::Timestamp;
use x509_cert::spki::AlgorithmIdentifierOwned;

use super::asn1::{self, CertStatus, ResponderId, ResponseStatus};
use super::request::key_bits;
use super::{CertId, Error, Status, decode};
use crate::crypto::sha1;
use crate::oid;
use crate::x509::{Certificate, Identity, date_time, extension, signature, timestamp};

/// What a response is to say about one certificate.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The certificate, named as the request named it.
    pub cert_id: CertId,
    /// Its status.
    pub status: Status,
    /// Its SHA-256 fingerprint for `certHash`, if the responder has the certificate.
    pub fingerprint: Option<[u8; 32]>,
}

/// A successful response that has been read, but not yet judged.
#[derive(Clone, Debug)]
pub struct Response {
    basic: asn1::BasicResponse,
    signed: Vec<u8>,
    certificates: Vec<Certificate>,
}

/// The ways in which a responder declines. Such a response is not signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsuccessful {
    /// The request cannot be read.
    MalformedRequest,
    /// The responder is broken.
    InternalError,
    /// The responder cannot answer now.
    TryLater,
    /// The request must be signed.
    SigRequired,
    /// The responder does not serve that CA.
    Unauthorized,
}

/// A successful response, signed by `signer` and carrying its certificate. `thisUpdate` equals
/// `produced_at`.
pub fn sign_response(
    answers: &[Answer],
    produced_at: Timestamp,
    nonce: Option<&[u8]>,
    signer: &Identity,
) -> Vec<u8> {
    encode(answers, time(produced_at), nonce, signer)
        .expect("every field has a valid encoding, and the signer's key takes a SHA-256 hash")
}

impl Response {
    /// Reads a whole `OCSPResponse`. One that is not `successful` is an error.
    pub fn from_der(der: &[u8]) -> Result<Self, Error> {
        let response: asn1::OcspResponse = decode(der)?;
        let declined = |reason: &Unsuccessful| reason.status() == response.status;
        if let Some(reason) = Unsuccessful::ALL.into_iter().find(declined) {
            return Err(Error::Unsuccessful(reason));
        }
        let bytes = response.bytes.filter(|bytes| bytes.kind == asn1::BASIC);
        let bytes = bytes.ok_or(Error::NotBasic)?.response;
        let basic: asn1::BasicResponse = decode(bytes.as_bytes())?;
        let signed = signature::signed_part(bytes.as_bytes()).ok_or(Error::NotBasic)?;
        // A CA certificate with a key that we cannot use may come along with the signer's.
        let certificates = (basic.certificates.iter().flatten())
            .filter_map(|it| Certificate::from_der(&it.to_der().ok()?).ok())
            .collect();
        Ok(Self {
            basic,
            signed: signed.to_vec(),
            certificates,
        })
    }

    /// When the response was signed. How old it may be is the caller's to judge.
    pub fn produced_at(&self) -> Timestamp {
        timestamp(self.basic.data.produced_at.to_date_time())
    }

    /// The value of the nonce extension.
    pub fn nonce(&self) -> Option<&[u8]> {
        asn1::find(self.basic.data.extensions.as_ref(), asn1::NONCE)
    }

    /// The embedded certificate of the responder that the response names.
    pub fn signer(&self) -> Option<&Certificate> {
        self.certificates.iter().find(|it| self.names_responder(it))
    }

    /// Whether the response names `signer` as its responder and bears its signature.
    pub fn is_signed_by(&self, signer: &Certificate) -> bool {
        let (algorithm, value) = (&self.basic.algorithm, &self.basic.signature);
        self.names_responder(signer)
            && signature::verify(signer.public_key(), algorithm, &self.signed, value)
    }

    /// The status of `certificate`, if `issuer` or an OCSP signer of it signed the response.
    pub fn verify(&self, certificate: &Certificate, issuer: &Certificate) -> Result<Status, Error> {
        let signer = self.signer().unwrap_or(issuer);
        if !self.is_signed_by(signer) {
            return Err(Error::BadSignature);
        }
        let is_delegate = || {
            signer.has_extended_key_usage(oid::OCSP_SIGNING)
                && signer.is_valid_at(self.produced_at())
                && signer.is_signed_by(issuer)
        };
        if signer != issuer && !is_delegate() {
            return Err(Error::UnauthorizedSigner(signer.subject()));
        }
        self.claimed_status(certificate, issuer)
    }

    /// What the response says about `certificate`, whoever signed it. `certHash` must fit if present.
    pub fn claimed_status(
        &self,
        certificate: &Certificate,
        issuer: &Certificate,
    ) -> Result<Status, Error> {
        self.status_where(certificate, |id, _| id.names(certificate, issuer))
    }

    /// Like [`Self::claimed_status`], for a client without the issuer's certificate. `certHash` must be present.
    pub fn claimed_status_by_hash(&self, certificate: &Certificate) -> Result<Status, Error> {
        self.status_where(certificate, |id, has_hash| {
            has_hash && id.serial() == certificate.serial()
        })
    }

    /// What the response says about each certificate, whoever signed it.
    pub fn claimed_statuses(&self) -> impl Iterator<Item = (CertId, Status)> {
        let responses = self.basic.data.responses.iter();
        responses.map(|single| (CertId(single.cert_id.clone()), status_of(single)))
    }

    fn status_where(
        &self,
        certificate: &Certificate,
        is_meant: impl Fn(CertId, bool) -> bool,
    ) -> Result<Status, Error> {
        let responses = &self.basic.data.responses;
        let has_hash = |single: &asn1::SingleResponse| {
            asn1::find(single.extensions.as_ref(), asn1::CERT_HASH).is_some()
        };
        let id = |single: &asn1::SingleResponse| CertId(single.cert_id.clone());
        let Some(single) = (responses.iter()).find(|it| is_meant(id(it), has_hash(it))) else {
            let serials: Vec<_> = responses.iter().map(|it| id(it).serial_decimal()).collect();
            return Err(Error::OtherCertificate {
                about: serials.join(", "),
                wanted: certificate.serial_decimal(),
            });
        };
        if let Some(value) = asn1::find(single.extensions.as_ref(), asn1::CERT_HASH) {
            let claimed = asn1::CertHash::from_der(value)?;
            let actual = signature::hash_algorithm(claimed.algorithm.oid)
                .map(|algorithm| algorithm.digest(certificate.der()));
            if actual.as_deref() != Some(claimed.hash.as_bytes()) {
                return Err(Error::CertificateHash);
            }
        }
        Ok(status_of(single))
    }

    fn names_responder(&self, candidate: &Certificate) -> bool {
        match &self.basic.data.responder {
            ResponderId::ByName(name) => name == candidate.tbs().subject(),
            ResponderId::ByKey(hash) => sha1(key_bits(candidate)) == hash.as_bytes(),
        }
    }
}

fn status_of(single: &asn1::SingleResponse) -> Status {
    match &single.status {
        CertStatus::Good(_) => Status::Good,
        CertStatus::Revoked(info) => Status::Revoked {
            at: timestamp(info.time.to_date_time()),
        },
        CertStatus::Unknown(_) => Status::Unknown,
    }
}

impl Unsuccessful {
    const ALL: [Self; 5] = [
        Self::MalformedRequest,
        Self::InternalError,
        Self::TryLater,
        Self::SigRequired,
        Self::Unauthorized,
    ];

    /// The whole response.
    pub fn to_der(self) -> Vec<u8> {
        let (status, bytes) = (self.status(), None);
        let response = asn1::OcspResponse { status, bytes };
        response.to_der().expect("five bytes can be encoded")
    }

    fn status(self) -> ResponseStatus {
        match self {
            Self::MalformedRequest => ResponseStatus::MalformedRequest,
            Self::InternalError => ResponseStatus::InternalError,
            Self::TryLater => ResponseStatus::TryLater,
            Self::SigRequired => ResponseStatus::SigRequired,
            Self::Unauthorized => ResponseStatus::Unauthorized,
        }
    }
}

impl fmt::Display for Unsuccessful {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::MalformedRequest => "malformedRequest",
            Self::InternalError => "internalError",
            Self::TryLater => "tryLater",
            Self::SigRequired => "sigRequired",
            Self::Unauthorized => "unauthorized",
        })
    }
}

fn encode(
    answers: &[Answer],
    produced_at: GeneralizedTime,
    nonce: Option<&[u8]>,
    signer: &Identity,
) -> der::Result<Vec<u8>> {
    let responses = answers.iter().map(|answer| single(answer, produced_at));
    let data = asn1::ResponseData {
        version: None,
        responder: ResponderId::ByName(signer.certificate.tbs().subject().clone()),
        produced_at,
        responses: responses.collect::<der::Result<_>>()?,
        extensions: asn1::nonce_extensions(nonce)?,
    };
    let basic = asn1::BasicResponse {
        algorithm: signature::algorithm(&signer.key),
        signature: signature::sign(&signer.key, &data.to_der()?)?,
        data,
        certificates: Some(vec![Any::from_der(signer.certificate.der())?]),
    };
    asn1::OcspResponse {
        status: ResponseStatus::Successful,
        bytes: Some(asn1::ResponseBytes {
            kind: asn1::BASIC,
            response: OctetString::new(basic.to_der()?)?,
        }),
    }
    .to_der()
}

fn single(answer: &Answer, this_update: GeneralizedTime) -> der::Result<asn1::SingleResponse> {
    let cert_hash = |fingerprint: [u8; 32]| {
        let algorithm = AlgorithmIdentifierOwned {
            oid: signature::SHA256,
            parameters: Some(Any::null()),
        };
        let hash = OctetString::new(fingerprint)?;
        extension(asn1::CERT_HASH, &asn1::CertHash { algorithm, hash }).map(|it| vec![it])
    };
    Ok(asn1::SingleResponse {
        cert_id: answer.cert_id.0.clone(),
        status: match answer.status {
            Status::Good => CertStatus::Good(Null),
            Status::Revoked { at } => CertStatus::Revoked(asn1::RevokedInfo {
                time: time(at),
                reason: None,
            }),
            Status::Unknown => CertStatus::Unknown(Null),
        },
        this_update,
        next_update: None,
        extensions: answer.fingerprint.map(cert_hash).transpose()?,
    })
}

fn time(instant: Timestamp) -> GeneralizedTime {
    GeneralizedTime::from_date_time(date_time(instant))
}
