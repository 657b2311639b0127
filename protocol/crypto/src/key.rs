//! Keys of any supported type, and their encodings.

use bp256::BrainpoolP256r1;
use elliptic_curve::pkcs8::spki::AlgorithmIdentifierRef;
use elliptic_curve::pkcs8::{AssociatedOid, PrivateKeyInfoRef, SubjectPublicKeyInfoRef};
use p256::NistP256;

use crate::{
    EcPrivateKey, EcPublicKey, Error, P256PrivateKey, P256PublicKey, RsaPrivateKey, RsaPublicKey,
    malformed,
};

/// A private key of any supported type.
#[derive(Debug, Clone)]
pub enum PrivateKey {
    /// On brainpoolP256r1.
    Ec(EcPrivateKey),
    /// On NIST P-256.
    P256(P256PrivateKey),
    /// RSA.
    Rsa(RsaPrivateKey),
}

/// A public key of any supported type.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PublicKey {
    /// On brainpoolP256r1.
    Ec(EcPublicKey),
    /// On NIST P-256.
    P256(P256PublicKey),
    /// RSA.
    Rsa(RsaPublicKey),
}

impl PrivateKey {
    /// Reads a PKCS#8 `PrivateKeyInfo`.
    pub fn from_pkcs8_der(der: &[u8]) -> Result<Self, Error> {
        match Kind::of(
            PrivateKeyInfoRef::try_from(der)
                .map_err(malformed)?
                .algorithm,
        )? {
            Kind::Ec => EcPrivateKey::from_pkcs8_der(der).map(Self::Ec),
            Kind::P256 => P256PrivateKey::from_pkcs8_der(der).map(Self::P256),
            Kind::Rsa => RsaPrivateKey::from_pkcs8_der(der).map(Self::Rsa),
        }
    }

    /// Writes the key as PKCS#8.
    pub fn to_pkcs8_der(&self) -> Vec<u8> {
        match self {
            Self::Ec(key) => key.to_pkcs8_der(),
            Self::P256(key) => key.to_pkcs8_der(),
            Self::Rsa(key) => key.to_pkcs8_der(),
        }
    }

    /// The public half.
    pub fn public_key(&self) -> PublicKey {
        match self {
            Self::Ec(key) => PublicKey::Ec(key.public_key().clone()),
            Self::P256(key) => PublicKey::P256(key.public_key().clone()),
            Self::Rsa(key) => PublicKey::Rsa(key.public_key().clone()),
        }
    }

    /// The key, if it is on brainpoolP256r1.
    pub fn as_ec(&self) -> Option<&EcPrivateKey> {
        match self {
            Self::Ec(key) => Some(key),
            _ => None,
        }
    }

    /// The key, if it is an RSA key.
    pub fn as_rsa(&self) -> Option<&RsaPrivateKey> {
        match self {
            Self::Rsa(key) => Some(key),
            _ => None,
        }
    }
}

impl PublicKey {
    /// Reads a `SubjectPublicKeyInfo`.
    pub fn from_spki_der(der: &[u8]) -> Result<Self, Error> {
        match Kind::of(
            SubjectPublicKeyInfoRef::try_from(der)
                .map_err(malformed)?
                .algorithm,
        )? {
            Kind::Ec => EcPublicKey::from_spki_der(der).map(Self::Ec),
            Kind::P256 => P256PublicKey::from_spki_der(der).map(Self::P256),
            Kind::Rsa => RsaPublicKey::from_spki_der(der).map(Self::Rsa),
        }
    }

    /// Writes the key as a `SubjectPublicKeyInfo`.
    pub fn to_spki_der(&self) -> Vec<u8> {
        match self {
            Self::Ec(key) => key.to_spki_der(),
            Self::P256(key) => key.to_spki_der(),
            Self::Rsa(key) => key.to_spki_der(),
        }
    }

    /// The key, if it is on brainpoolP256r1.
    pub fn as_ec(&self) -> Option<&EcPublicKey> {
        match self {
            Self::Ec(key) => Some(key),
            _ => None,
        }
    }

    /// The key, if it is an RSA key.
    pub fn as_rsa(&self) -> Option<&RsaPublicKey> {
        match self {
            Self::Rsa(key) => Some(key),
            _ => None,
        }
    }

    /// The type of key for people: `brainpoolP256r1`, `P-256` or `RSA`.
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::Ec(_) => "brainpoolP256r1",
            Self::P256(_) => "P-256",
            Self::Rsa(_) => "RSA",
        }
    }
}

enum Kind {
    Ec,
    P256,
    Rsa,
}

impl Kind {
    fn of(algorithm: AlgorithmIdentifierRef<'_>) -> Result<Self, Error> {
        match (algorithm.oid, algorithm.parameters_oid().ok()) {
            (rsa::pkcs1::ALGORITHM_OID, _) => Ok(Self::Rsa),
            (elliptic_curve::ALGORITHM_OID, Some(BrainpoolP256r1::OID)) => Ok(Self::Ec),
            (elliptic_curve::ALGORITHM_OID, Some(NistP256::OID)) => Ok(Self::P256),
            (algorithm, curve) => Err(Error::UnsupportedKey(
                curve.unwrap_or(algorithm).to_string(),
            )),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn keys() -> [PrivateKey; 3] {
        [
            PrivateKey::Ec(EcPrivateKey::derive(b"key")),
            PrivateKey::P256(P256PrivateKey::derive(b"key")),
            PrivateKey::Rsa(crate::rsa::tests::KEY.clone()),
        ]
    }

    #[test]
    fn encodings_read_back() {
        for key in keys() {
            let public = key.public_key();
            assert_eq!(
                PrivateKey::from_pkcs8_der(&key.to_pkcs8_der())
                    .unwrap()
                    .public_key(),
                public
            );
            assert_eq!(PublicKey::from_spki_der(&public.to_spki_der()), Ok(public));
        }
    }

    #[test]
    fn names_an_unsupported_type() {
        let ed25519 = hex::decode(format!("302a300506032b6570032100{}", "11".repeat(32))).unwrap();
        assert_eq!(
            PublicKey::from_spki_der(&ed25519),
            Err(Error::UnsupportedKey("1.3.101.112".into()))
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn a_damaged_public_key_is_never_the_same_key(which in 0..3_usize, at: prop::sample::Index, flip in 1..=255_u8) {
            let key = keys()[which].public_key();
            let mut der = key.to_spki_der();
            *at.get_mut(&mut der) ^= flip;
            prop_assert_ne!(PublicKey::from_spki_der(&der), Ok(key));
        }
    }
}
