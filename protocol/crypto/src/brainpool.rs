//! What TLS needs of the two brainpool curves, on encoded points and signatures.

use bp256::BrainpoolP256r1;
use bp384::BrainpoolP384r1;
use ecdsa::signature::hazmat::PrehashVerifier;
use elliptic_curve::pkcs8::DecodePublicKey;
use elliptic_curve::sec1::ToSec1Point;
use elliptic_curve::{PublicKey, SecretKey};

use crate::fill_random;

/// A brainpool curve that Konnektors use in TLS.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Brainpool {
    P256r1,
    P384r1,
}

/// A key for one key agreement.
#[derive(Debug)]
pub struct EphemeralKey {
    curve: Brainpool,
    secret: Vec<u8>,
    public: Vec<u8>,
}

/// Evaluates `$body` with `$type` as the type of the curve.
macro_rules! on {
    ($curve:expr, $type:ident => $body:expr) => {
        match $curve {
            Brainpool::P256r1 => {
                type $type = BrainpoolP256r1;
                $body
            }
            Brainpool::P384r1 => {
                type $type = BrainpoolP384r1;
                $body
            }
        }
    };
}

impl Brainpool {
    /// Whether a DER `signature` of `hash` is by the key of a `SubjectPublicKeyInfo`, or `None` if that key is
    /// on no brainpool curve.
    pub fn verify(key_info: &[u8], hash: &[u8], signature: &[u8]) -> Option<bool> {
        [Self::P256r1, Self::P384r1].into_iter().find_map(|curve| {
            on!(curve, Curve => {
                let key = ecdsa::VerifyingKey::from(PublicKey::<Curve>::from_public_key_der(key_info).ok()?);
                let signature = ecdsa::Signature::<Curve>::from_der(signature);
                Some(signature.and_then(|it| key.verify_prehash(hash, &it)).is_ok())
            })
        })
    }
}

impl EphemeralKey {
    /// Makes a new key.
    pub fn random(curve: Brainpool) -> Self {
        on!(curve, Curve => loop {
            let mut secret = elliptic_curve::FieldBytes::<Curve>::default();
            fill_random(&mut secret);
            if let Ok(key) = SecretKey::<Curve>::from_bytes(&secret) {
                let public = key.public_key().to_sec1_point(false).as_bytes().to_vec();
                return Self { curve, secret: secret.to_vec(), public };
            }
        })
    }

    /// The public half, in the uncompressed form of SEC 1.
    pub fn public_key(&self) -> &[u8] {
        &self.public
    }

    /// ECDH: the x coordinate of the shared point, if `other` is a point on the curve.
    pub fn agree(&self, other: &[u8]) -> Option<Vec<u8>> {
        on!(self.curve, Curve => {
            let key = SecretKey::<Curve>::from_slice(&self.secret).ok()?;
            let shared = key.diffie_hellman(&PublicKey::from_sec1_bytes(other).ok()?);
            Some(shared.raw_secret_bytes().to_vec())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{EcPrivateKey, P256PrivateKey};

    #[test]
    fn both_sides_agree_but_not_across_curves() {
        let [small, large] = [Brainpool::P256r1, Brainpool::P384r1].map(EphemeralKey::random);
        for (key, stranger, length) in [(&small, &large, 32), (&large, &small, 48)] {
            let other = EphemeralKey::random(key.curve);
            let secret = key.agree(other.public_key()).unwrap();
            assert_eq!(secret.len(), length);
            assert_eq!(other.agree(key.public_key()), Some(secret));
            assert_eq!(key.agree(stranger.public_key()), None);
        }
    }

    #[test]
    fn a_longer_hash_is_cut_and_other_curves_get_no_verdict() {
        let key = EcPrivateKey::derive(b"client");
        let (info, signature) = (
            key.public_key().to_spki_der(),
            key.sign_hash(&[7; 32]).to_der(),
        );
        assert_eq!(Brainpool::verify(&info, &[7; 48], &signature), Some(true));
        assert_eq!(Brainpool::verify(&info, &[8; 48], &signature), Some(false));
        let nist = P256PrivateKey::derive(b"client").public_key().to_spki_der();
        assert_eq!(Brainpool::verify(&nist, &[7; 32], &signature), None);
    }
}
