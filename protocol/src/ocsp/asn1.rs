//! The structures of RFC 6960, section 4.

use der::asn1::{Any, BitString, GeneralizedTime, Null, ObjectIdentifier, OctetString};
use der::{Choice, Enumerated, Sequence};
use x509_cert::ext::{Extension, Extensions};
use x509_cert::name::Name;
use x509_cert::serial_number::SerialNumber;
use x509_cert::spki::AlgorithmIdentifierOwned;

pub(super) const BASIC: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.48.1.1");
pub(super) const NONCE: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.48.1.2");
pub(super) const CERT_HASH: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.36.8.3.13");

#[derive(Sequence)]
pub(super) struct OcspRequest {
    pub content: TbsRequest,
    #[asn1(context_specific = "0", optional = "true")]
    pub signature: Option<Any>,
}

#[derive(Sequence)]
pub(super) struct TbsRequest {
    #[asn1(context_specific = "0", optional = "true")]
    pub version: Option<u8>,
    #[asn1(context_specific = "1", optional = "true")]
    pub requestor: Option<Any>,
    pub requests: Vec<SingleRequest>,
    #[asn1(context_specific = "2", optional = "true")]
    pub extensions: Option<Extensions>,
}

#[derive(Sequence)]
pub(super) struct SingleRequest {
    pub cert_id: CertId,
    #[asn1(context_specific = "0", optional = "true")]
    pub extensions: Option<Extensions>,
}

#[derive(Clone, Debug, PartialEq, Eq, Sequence)]
pub(super) struct CertId {
    pub algorithm: AlgorithmIdentifierOwned,
    pub issuer_name_hash: OctetString,
    pub issuer_key_hash: OctetString,
    pub serial: SerialNumber,
}

#[derive(Sequence)]
pub(super) struct OcspResponse {
    pub status: ResponseStatus,
    #[asn1(context_specific = "0", optional = "true")]
    pub bytes: Option<ResponseBytes>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Enumerated)]
#[repr(u8)]
pub(super) enum ResponseStatus {
    Successful = 0,
    MalformedRequest = 1,
    InternalError = 2,
    TryLater = 3,
    SigRequired = 5,
    Unauthorized = 6,
}

#[derive(Sequence)]
pub(super) struct ResponseBytes {
    pub kind: ObjectIdentifier,
    pub response: OctetString,
}

#[derive(Clone, Debug, Sequence)]
pub(super) struct BasicResponse {
    pub data: ResponseData,
    pub algorithm: AlgorithmIdentifierOwned,
    pub signature: BitString,
    #[asn1(context_specific = "0", optional = "true")]
    pub certificates: Option<Vec<Any>>,
}

#[derive(Clone, Debug, Sequence)]
pub(super) struct ResponseData {
    #[asn1(context_specific = "0", optional = "true")]
    pub version: Option<u8>,
    pub responder: ResponderId,
    pub produced_at: GeneralizedTime,
    pub responses: Vec<SingleResponse>,
    #[asn1(context_specific = "1", optional = "true")]
    pub extensions: Option<Extensions>,
}

#[derive(Clone, Debug, Choice)]
pub(super) enum ResponderId {
    #[asn1(context_specific = "1", tag_mode = "EXPLICIT", constructed = "true")]
    ByName(Name),
    #[asn1(context_specific = "2", tag_mode = "EXPLICIT", constructed = "true")]
    ByKey(OctetString),
}

#[derive(Clone, Debug, Sequence)]
pub(super) struct SingleResponse {
    pub cert_id: CertId,
    pub status: CertStatus,
    pub this_update: GeneralizedTime,
    #[asn1(context_specific = "0", optional = "true")]
    pub next_update: Option<GeneralizedTime>,
    #[asn1(context_specific = "1", optional = "true")]
    pub extensions: Option<Extensions>,
}

#[derive(Clone, Debug, Choice)]
pub(super) enum CertStatus {
    #[asn1(context_specific = "0", tag_mode = "IMPLICIT")]
    Good(Null),
    #[asn1(context_specific = "1", tag_mode = "IMPLICIT", constructed = "true")]
    Revoked(RevokedInfo),
    #[asn1(context_specific = "2", tag_mode = "IMPLICIT")]
    Unknown(Null),
}

#[derive(Clone, Debug, Sequence)]
pub(super) struct RevokedInfo {
    pub time: GeneralizedTime,
    #[asn1(context_specific = "0", optional = "true")]
    pub reason: Option<Any>,
}

/// Common PKI's statement that the responder knows this very certificate.
#[derive(Sequence)]
pub(super) struct CertHash {
    pub algorithm: AlgorithmIdentifierOwned,
    pub hash: OctetString,
}

pub(super) fn find(extensions: Option<&Extensions>, id: ObjectIdentifier) -> Option<&[u8]> {
    let found = extensions?.iter().find(|it| it.extn_id == id)?;
    Some(found.extn_value.as_bytes())
}

/// The value is copied as it is, since clients disagree on whether it is wrapped once more.
pub(super) fn nonce_extensions(nonce: Option<&[u8]>) -> der::Result<Option<Extensions>> {
    let Some(nonce) = nonce else { return Ok(None) };
    Ok(Some(vec![Extension {
        extn_id: NONCE,
        critical: false,
        extn_value: OctetString::new(nonce)?,
    }]))
}
