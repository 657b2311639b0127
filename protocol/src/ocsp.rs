//! OCSP (RFC 6960) as the TI's responders speak it: a delegated signer, `certHash`, no `nextUpdate`.

mod asn1;
mod request;
mod response;

use jiff::Timestamp;

pub use self::request::{CertId, MAX_CERTIFICATES, Request};
pub use self::response::{Answer, Response, Unsuccessful, sign_response};

/// The largest request or response that is read.
pub const MAX_MESSAGE_BYTES: usize = 64 * 1024;

/// What a responder says about a certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Issued and not revoked.
    Good,
    /// Revoked.
    Revoked {
        /// Since when.
        at: Timestamp,
    },
    /// The responder does not know it.
    Unknown,
}

/// Why a message cannot be read, or why a response does not vouch for a certificate.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Over [`MAX_MESSAGE_BYTES`].
    #[error("the OCSP message has {0} bytes; the limit is {MAX_MESSAGE_BYTES}")]
    TooLarge(usize),
    /// The ASN.1 is wrong.
    #[error("not a well-formed OCSP message: {0}")]
    Malformed(#[from] der::Error),
    /// A request names no certificate, or more than [`MAX_CERTIFICATES`].
    #[error("the OCSP request names {0} certificates; 1 to {MAX_CERTIFICATES} are taken")]
    CertificateCount(usize),
    /// The responder declined.
    #[error("the OCSP responder answered `{0}`")]
    Unsuccessful(Unsuccessful),
    /// The response is successful, but has no content of the basic type.
    #[error("the OCSP response holds no BasicOCSPResponse")]
    NotBasic,
    /// The signature is not by the responder that the response names.
    #[error("the signature of the OCSP response does not verify")]
    BadSignature,
    /// The signer has no authority for the certificate.
    #[error("the OCSP response is signed by `{0}`, which is no valid OCSP signer of the CA")]
    UnauthorizedSigner(String),
    /// The response says nothing about the certificate.
    #[error("the OCSP response is about serial number {about}, not about {wanted} of this CA")]
    OtherCertificate {
        /// The serial numbers in the response.
        about: String,
        /// The certificate's serial number.
        wanted: String,
    },
    /// The serial number fits, but `certHash` does not.
    #[error("the certHash of the OCSP response is not the hash of the certificate")]
    CertificateHash,
}

fn decode<'a, T: der::Decode<'a, Error = der::Error>>(der: &'a [u8]) -> Result<T, Error> {
    if der.len() > MAX_MESSAGE_BYTES {
        return Err(Error::TooLarge(der.len()));
    }
    Ok(T::from_der(der)?)
}

#[cfg(test)]
mod tests;
