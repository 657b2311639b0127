//! The signatures on certificates and OCSP responses.

use der::asn1::{Any, AnyRef, BitString, ObjectIdentifier};
use der::{Decode, Reader, Sequence, SliceReader};
use x509_cert::spki::AlgorithmIdentifierOwned as Algorithm;

use crate::crypto::{EcSignature, HashAlgorithm, PrivateKey, PublicKey, sha256};

pub(crate) const SHA256: ObjectIdentifier = id("2.16.840.1.101.3.4.2.1");
const SHA384: ObjectIdentifier = id("2.16.840.1.101.3.4.2.2");
const SHA512: ObjectIdentifier = id("2.16.840.1.101.3.4.2.3");
const ECDSA_SHA256: ObjectIdentifier = id("1.2.840.10045.4.3.2");
const ECDSA_SHA384: ObjectIdentifier = id("1.2.840.10045.4.3.3");
const ECDSA_SHA512: ObjectIdentifier = id("1.2.840.10045.4.3.4");
const RSA_PSS: ObjectIdentifier = id("1.2.840.113549.1.1.10");
const RSA_SHA256: ObjectIdentifier = id("1.2.840.113549.1.1.11");
const RSA_SHA384: ObjectIdentifier = id("1.2.840.113549.1.1.12");
const RSA_SHA512: ObjectIdentifier = id("1.2.840.113549.1.1.13");

/// What [`sign`] uses with `key`.
pub(crate) fn algorithm(key: &PrivateKey) -> Algorithm {
    let (oid, parameters) = match key {
        PrivateKey::Rsa(_) => (RSA_SHA256, Some(Any::null())),
        _ => (ECDSA_SHA256, None),
    };
    Algorithm { oid, parameters }
}

/// The same key and message always give the same signature.
pub(crate) fn sign(key: &PrivateKey, message: &[u8]) -> der::Result<BitString> {
    let hash = sha256(message);
    BitString::from_bytes(&match key {
        PrivateKey::Ec(key) => key.sign_hash(&hash).to_der(),
        PrivateKey::P256(key) => key.sign_hash(&hash).to_der(),
        PrivateKey::Rsa(key) => key
            .sign_pkcs1(HashAlgorithm::Sha256, &hash)
            .map_err(|_| der::ErrorKind::Failed)?,
    })
}

pub(crate) fn verify(
    key: &PublicKey,
    algorithm: &Algorithm,
    message: &[u8],
    signature: &BitString,
) -> bool {
    let Some(signature) = signature.as_bytes() else {
        return false;
    };
    let ecdsa = || {
        let hash = match algorithm.oid {
            ECDSA_SHA256 => HashAlgorithm::Sha256,
            ECDSA_SHA384 => HashAlgorithm::Sha384,
            ECDSA_SHA512 => HashAlgorithm::Sha512,
            _ => return None,
        };
        // ECDSA takes as much of the hash as the curve is wide.
        let hash = *hash.digest(message).first_chunk::<32>()?;
        Some((hash, EcSignature::from_der(signature)?))
    };
    match key {
        PublicKey::Ec(key) => ecdsa().is_some_and(|(hash, it)| key.verify_hash(&hash, &it)),
        PublicKey::P256(key) => ecdsa().is_some_and(|(hash, it)| key.verify_hash(&hash, &it)),
        PublicKey::Rsa(key) => {
            let pkcs1 =
                |hash: HashAlgorithm| key.verify_pkcs1(hash, &hash.digest(message), signature);
            match algorithm.oid {
                RSA_SHA256 => pkcs1(HashAlgorithm::Sha256),
                RSA_SHA384 => pkcs1(HashAlgorithm::Sha384),
                RSA_SHA512 => pkcs1(HashAlgorithm::Sha512),
                RSA_PSS => pss_parameters(algorithm).is_some_and(|(hash, salt_length)| {
                    key.verify_pss(hash, &hash.digest(message), salt_length, signature)
                }),
                _ => false,
            }
        }
    }
}

/// The first element of a signed structure, in the bytes that were signed. Encoding the parsed
/// value again could give others.
pub(crate) fn signed_part(der: &[u8]) -> Option<&[u8]> {
    let content = AnyRef::from_der(der).ok()?.value();
    SliceReader::new(content).ok()?.tlv_bytes().ok()
}

pub(crate) fn hash_algorithm(oid: ObjectIdentifier) -> Option<HashAlgorithm> {
    match oid {
        SHA256 => Some(HashAlgorithm::Sha256),
        SHA384 => Some(HashAlgorithm::Sha384),
        SHA512 => Some(HashAlgorithm::Sha512),
        _ => None,
    }
}

const fn id(dotted: &str) -> ObjectIdentifier {
    ObjectIdentifier::new_unwrap(dotted)
}

/// RFC 4055, section 3.1. An absent hash means SHA-1, which the TI does not sign with.
#[derive(Sequence)]
struct PssParameters {
    #[asn1(context_specific = "0")]
    hash: Algorithm,
    #[asn1(context_specific = "1")]
    mask_generation: Algorithm,
    #[asn1(context_specific = "2", optional = "true")]
    salt_length: Option<u16>,
    #[asn1(context_specific = "3", optional = "true")]
    trailer: Option<u8>,
}

fn pss_parameters(algorithm: &Algorithm) -> Option<(HashAlgorithm, usize)> {
    let parameters: PssParameters = algorithm.parameters.as_ref()?.decode_as().ok()?;
    let salt_length = parameters.salt_length.unwrap_or(20);
    Some((hash_algorithm(parameters.hash.oid)?, salt_length.into()))
}
