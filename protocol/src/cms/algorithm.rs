//! The digest and signature algorithms of a SignerInfo.

use der::oid::ObjectIdentifier as Oid;

use super::VerifyError;
use super::ber::{self, ParseError, Reader, definite, sequence, tag};
use crate::crypto::{EcSignature, HashAlgorithm, PrivateKey, PublicKey};

const SHA_1: Oid = Oid::new_unwrap("1.3.14.3.2.26");
const SHA_256: Oid = Oid::new_unwrap("2.16.840.1.101.3.4.2.1");
const SHA_384: Oid = Oid::new_unwrap("2.16.840.1.101.3.4.2.2");
const SHA_512: Oid = Oid::new_unwrap("2.16.840.1.101.3.4.2.3");
const MGF1: Oid = Oid::new_unwrap("1.2.840.113549.1.1.8");
const RSASSA_PSS: Oid = Oid::new_unwrap("1.2.840.113549.1.1.10");
const ECDSA_WITH_SHA_256: Oid = Oid::new_unwrap("1.2.840.10045.4.3.2");

/// The bare key type, which some libraries write, and ECDSA with SHA-256, -384 and -512.
const ECDSA: [Oid; 4] = [
    Oid::new_unwrap("1.2.840.10045.2.1"),
    ECDSA_WITH_SHA_256,
    Oid::new_unwrap("1.2.840.10045.4.3.3"),
    Oid::new_unwrap("1.2.840.10045.4.3.4"),
];
/// The same four for RSA with PKCS#1 v1.5.
const RSA_PKCS1: [Oid; 4] = [
    Oid::new_unwrap("1.2.840.113549.1.1.1"),
    Oid::new_unwrap("1.2.840.113549.1.1.11"),
    Oid::new_unwrap("1.2.840.113549.1.1.12"),
    Oid::new_unwrap("1.2.840.113549.1.1.13"),
];

/// RFC 4055, section 3.1.
const DEFAULT_SALT_LENGTH: usize = 20;

/// An AlgorithmIdentifier.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Algorithm {
    pub oid: Oid,
    /// As they were encoded; empty if absent.
    parameters: Vec<u8>,
}

impl Algorithm {
    pub fn read(reader: &mut Reader<'_>, field: &'static str) -> Result<Self, ParseError> {
        let mut fields = reader.enter(tag::SEQUENCE, field)?;
        let oid = fields.oid(field)?;
        let parameters = fields.next()?.map_or(Ok(Vec::new()), |p| p.to_definite())?;
        Ok(Self { oid, parameters })
    }

    /// SHA-256 with the NULL parameter that all three makes write.
    pub fn sha_256() -> Self {
        Self {
            oid: SHA_256,
            parameters: definite(tag::NULL, &[]),
        }
    }

    /// What a card with this key signs with.
    pub fn for_key(key: &PrivateKey) -> Self {
        if !matches!(key, PrivateKey::Rsa(_)) {
            return Self {
                oid: ECDSA_WITH_SHA_256,
                parameters: Vec::new(),
            };
        }
        let hash = Self::sha_256().to_der();
        Self {
            oid: RSASSA_PSS,
            parameters: sequence(&[
                &definite(tag::CONTEXT_0, &[&hash]),
                &definite(tag::CONTEXT_1, &[&sequence(&[&ber::oid(MGF1), &hash])]),
                &definite(tag::CONTEXT_2, &[&definite(tag::INTEGER, &[&[32]])]),
            ]),
        }
    }

    pub fn to_der(&self) -> Vec<u8> {
        self.tagged(tag::SEQUENCE)
    }

    pub fn tagged(&self, tag: u8) -> Vec<u8> {
        definite(tag, &[&ber::oid(self.oid), &self.parameters])
    }

    pub fn as_hash(&self) -> Result<HashAlgorithm, VerifyError> {
        match self.oid {
            SHA_256 => Ok(HashAlgorithm::Sha256),
            SHA_384 => Ok(HashAlgorithm::Sha384),
            SHA_512 => Ok(HashAlgorithm::Sha512),
            other => Err(VerifyError::UnsupportedAlgorithm(other)),
        }
    }

    pub fn name(&self) -> String {
        match self.oid {
            RSASSA_PSS => "RSASSA-PSS".into(),
            oid if ECDSA.contains(&oid) => "ECDSA".into(),
            oid if RSA_PKCS1.contains(&oid) => "RSASSA-PKCS1-v1_5".into(),
            oid => oid.to_string(),
        }
    }

    /// Checks `signature` over `message`, hashed with the SignerInfo's `digest` algorithm.
    pub fn verify(
        &self,
        key: &PublicKey,
        digest: &Self,
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), VerifyError> {
        let algorithm = digest.as_hash()?;
        let hash = algorithm.digest(message);
        // ECDSA uses as many leading bits of a longer hash as the curve has.
        let ecdsa = || hash.first_chunk().zip(EcSignature::from_der(signature));
        let (is_ecdsa, is_pkcs1) = (ECDSA.contains(&self.oid), RSA_PKCS1.contains(&self.oid));
        let (holds, fits) = match key {
            // OpenSSL, and so the Fachdienst, ignores the named algorithm for these keys, and signers get away with it.
            PublicKey::Ec(key) => (
                ecdsa().is_some_and(|(h, s)| key.verify_hash(h, &s)),
                is_ecdsa,
            ),
            PublicKey::P256(key) => (
                ecdsa().is_some_and(|(h, s)| key.verify_hash(h, &s)),
                is_ecdsa,
            ),
            PublicKey::Rsa(key) if is_pkcs1 => {
                (key.verify_pkcs1(algorithm, &hash, signature), true)
            }
            PublicKey::Rsa(key) if self.oid == RSASSA_PSS => {
                let salt_length = self.pss_salt_length(digest.oid);
                let salt_length = salt_length.ok_or(VerifyError::BadPssParameters)?;
                (
                    key.verify_pss(algorithm, &hash, salt_length, signature),
                    true,
                )
            }
            _ => (false, false),
        };
        if holds {
            Ok(())
        } else if fits {
            Err(VerifyError::BadSignature)
        } else if is_ecdsa || is_pkcs1 || self.oid == RSASSA_PSS {
            Err(VerifyError::WrongKeyType(self.name()))
        } else {
            Err(VerifyError::UnsupportedAlgorithm(self.oid))
        }
    }

    /// The salt length, if the parameters name `digest` both as hash and for the mask.
    fn pss_salt_length(&self, digest: Oid) -> Option<usize> {
        const FIELD: &str = "RSASSA-PSS-params";
        let mut fields = Reader::new(&self.parameters)
            .enter(tag::SEQUENCE, FIELD)
            .ok()?;
        let hash = match fields.optional(tag::CONTEXT_0).ok()? {
            Some(hash) => Self::read(&mut hash.children(), FIELD).ok()?.oid,
            None => SHA_1,
        };
        let mask = Self::read(&mut fields.enter(tag::CONTEXT_1, FIELD).ok()?, FIELD).ok()?;
        let mask_hash = Self::read(&mut Reader::new(&mask.parameters), FIELD).ok()?;
        if (hash, mask.oid, mask_hash.oid) != (digest, MGF1, digest) {
            return None;
        }
        let Some(salt) = fields.optional(tag::CONTEXT_2).ok()? else {
            return Some(DEFAULT_SALT_LENGTH);
        };
        match *salt.children().take(tag::INTEGER, FIELD).ok()?.value {
            [low] => Some(usize::from(low)),
            [high, low] => Some(usize::from(u16::from_be_bytes([high, low]))),
            _ => None,
        }
    }
}

/// Signs `message` as [`Algorithm::for_key`] says.
pub(super) fn sign(key: &PrivateKey, message: &[u8]) -> Vec<u8> {
    let hash = crate::crypto::sha256(message);
    match key {
        PrivateKey::Ec(key) => key.sign_hash(&hash).to_der(),
        PrivateKey::P256(key) => key.sign_hash(&hash).to_der(),
        PrivateKey::Rsa(key) => key.sign_pss(&hash),
    }
}
