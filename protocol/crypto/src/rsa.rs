//! RSA signatures, as older cards make them.
//!
//! The `rsa` crate makes keys, because it takes a seed. AWS-LC signs, because it is seven times as fast.

use std::fmt;
use std::sync::{Arc, OnceLock};

use aws_lc_rs::digest::{self, Digest};
use aws_lc_rs::signature::{
    self as aws, RsaEncoding, RsaKeyPair, RsaParameters, UnparsedPublicKey,
};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use rsa::pkcs1::EncodeRsaPublicKey;
use rsa::pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey};
use rsa::traits::PublicKeyParts;
use rsa::{Pkcs1v15Sign, Pss};
use sha2::{Sha256, Sha384, Sha512};

use crate::{Error, HashAlgorithm, hmac_sha256, malformed};

/// The sizes of modulus, in bits, that AWS-LC works with.
const FAST_SIZES: std::ops::RangeInclusive<usize> = 2048..=8192;

/// An RSA private key. Clones share the key.
#[derive(Clone)]
pub struct RsaPrivateKey(Arc<Private>);

struct Private {
    key: rsa::PrivateKey,
    public: RsaPublicKey,
    /// AWS-LC checks a key thoroughly when it reads it, and most keys never sign.
    signer: OnceLock<RsaKeyPair>,
}

/// An RSA public key. Clones share the key.
#[derive(Clone, PartialEq, Eq)]
pub struct RsaPublicKey(Arc<Public>);

#[derive(PartialEq, Eq)]
struct Public {
    key: rsa::PublicKey,
    pkcs1: Vec<u8>,
}

impl RsaPrivateKey {
    /// Makes the 2048-bit key that follows from `material`. This takes up to a few tenths of a second.
    pub fn derive(material: &[u8]) -> Self {
        let mut rng = ChaCha20Rng::from_seed(hmac_sha256(b"RSA-2048", material));
        Self::new(rsa::PrivateKey::new(&mut rng, 2048).expect("2048 bits are a supported size"))
    }

    /// The public half.
    pub fn public_key(&self) -> &RsaPublicKey {
        &self.0.public
    }

    /// Signs a SHA-256 hash with RSASSA-PSS, MGF1 with SHA-256 and a random salt of 32 bytes.
    pub fn sign_pss(&self, hash: &[u8; 32]) -> Vec<u8> {
        self.sign_pss_with(HashAlgorithm::Sha256, hash)
            .expect("SHA-256 hashes have 32 bytes")
    }

    /// Signs a hash with RSASSA-PSS and a random salt as long as the hash.
    pub fn sign_pss_with(&self, algorithm: HashAlgorithm, hash: &[u8]) -> Result<Vec<u8>, Error> {
        let padding = match algorithm {
            HashAlgorithm::Sha256 => &aws::RSA_PSS_SHA256,
            HashAlgorithm::Sha384 => &aws::RSA_PSS_SHA384,
            HashAlgorithm::Sha512 => &aws::RSA_PSS_SHA512,
        };
        Ok(self.sign(padding, &import(algorithm, hash)?))
    }

    /// Signs a hash with RSASSA-PKCS1-v1_5.
    pub fn sign_pkcs1(&self, algorithm: HashAlgorithm, hash: &[u8]) -> Result<Vec<u8>, Error> {
        let padding = match algorithm {
            HashAlgorithm::Sha256 => &aws::RSA_PKCS1_SHA256,
            HashAlgorithm::Sha384 => &aws::RSA_PKCS1_SHA384,
            HashAlgorithm::Sha512 => &aws::RSA_PKCS1_SHA512,
        };
        Ok(self.sign(padding, &import(algorithm, hash)?))
    }

    /// Writes the key as PKCS#8.
    pub fn to_pkcs8_der(&self) -> Vec<u8> {
        let document = self.0.key.to_pkcs8_der();
        document
            .expect("every key with two primes has an encoding")
            .as_bytes()
            .to_vec()
    }

    pub(crate) fn from_pkcs8_der(der: &[u8]) -> Result<Self, Error> {
        let key = Self::new(rsa::PrivateKey::from_pkcs8_der(der).map_err(malformed)?);
        match key.public_key().bits() {
            bits if FAST_SIZES.contains(&bits) => Ok(key),
            bits => Err(malformed(format_args!(
                "it has {bits} bits, not 2048 to 8192"
            ))),
        }
    }

    fn new(key: rsa::PrivateKey) -> Self {
        let public = RsaPublicKey::new(key.to_public_key());
        Self(Arc::new(Private {
            key,
            public,
            signer: OnceLock::new(),
        }))
    }

    fn sign(&self, padding: &dyn RsaEncoding, hash: &Digest) -> Vec<u8> {
        let signer = self.0.signer.get_or_init(|| {
            RsaKeyPair::from_pkcs8(&self.to_pkcs8_der())
                .expect("the key was validated when it was made or read")
        });
        let mut signature = vec![0; signer.public_modulus_len()];
        signer
            .sign_digest(padding, hash, &mut signature)
            .expect("the padding matches the hash");
        signature
    }
}

impl RsaPublicKey {
    /// The size of the modulus in bits.
    pub fn bits(&self) -> usize {
        self.0.key.n().bit_width_vartime() as usize
    }

    /// The modulus, big-endian and without leading zeros.
    pub fn modulus(&self) -> Vec<u8> {
        self.0.key.n().to_be_bytes_trimmed_vartime().into()
    }

    /// The public exponent, big-endian and without leading zeros.
    pub fn exponent(&self) -> Vec<u8> {
        self.0.key.e().to_be_bytes_trimmed_vartime().into()
    }

    /// Whether `signature` is this key's RSASSA-PSS signature of `hash`, with a salt of `salt_len` bytes.
    pub fn verify_pss(
        &self,
        algorithm: HashAlgorithm,
        hash: &[u8],
        salt_len: usize,
        signature: &[u8],
    ) -> bool {
        if salt_len == algorithm.output_len() && FAST_SIZES.contains(&self.bits()) {
            let parameters = match algorithm {
                HashAlgorithm::Sha256 => &aws::RSA_PSS_2048_8192_SHA256,
                HashAlgorithm::Sha384 => &aws::RSA_PSS_2048_8192_SHA384,
                HashAlgorithm::Sha512 => &aws::RSA_PSS_2048_8192_SHA512,
            };
            return self.verify_fast(parameters, algorithm, hash, signature);
        }
        let key = &self.0.key;
        salt_len < signature.len()
            && match algorithm {
                HashAlgorithm::Sha256 => {
                    key.verify(Pss::<Sha256>::new_with_salt(salt_len), hash, signature)
                }
                HashAlgorithm::Sha384 => {
                    key.verify(Pss::<Sha384>::new_with_salt(salt_len), hash, signature)
                }
                HashAlgorithm::Sha512 => {
                    key.verify(Pss::<Sha512>::new_with_salt(salt_len), hash, signature)
                }
            }
            .is_ok()
    }

    /// Whether `signature` is this key's RSASSA-PKCS1-v1_5 signature of `hash`.
    pub fn verify_pkcs1(&self, algorithm: HashAlgorithm, hash: &[u8], signature: &[u8]) -> bool {
        let (parameters, scheme): (_, fn() -> Pkcs1v15Sign) = match algorithm {
            HashAlgorithm::Sha256 => (
                &aws::RSA_PKCS1_2048_8192_SHA256,
                Pkcs1v15Sign::new::<Sha256>,
            ),
            HashAlgorithm::Sha384 => (
                &aws::RSA_PKCS1_2048_8192_SHA384,
                Pkcs1v15Sign::new::<Sha384>,
            ),
            HashAlgorithm::Sha512 => (
                &aws::RSA_PKCS1_2048_8192_SHA512,
                Pkcs1v15Sign::new::<Sha512>,
            ),
        };
        if FAST_SIZES.contains(&self.bits()) {
            self.verify_fast(parameters, algorithm, hash, signature)
        } else {
            self.0.key.verify(scheme(), hash, signature).is_ok()
        }
    }

    /// Writes the key as a `SubjectPublicKeyInfo`.
    pub fn to_spki_der(&self) -> Vec<u8> {
        self.0
            .key
            .to_public_key_der()
            .expect("every key has an encoding")
            .into_vec()
    }

    pub(crate) fn from_spki_der(der: &[u8]) -> Result<Self, Error> {
        rsa::PublicKey::from_public_key_der(der)
            .map(Self::new)
            .map_err(malformed)
    }

    fn new(key: rsa::PublicKey) -> Self {
        let pkcs1 = key
            .to_pkcs1_der()
            .expect("every key has an encoding")
            .into_vec();
        Self(Arc::new(Public { key, pkcs1 }))
    }

    fn verify_fast(
        &self,
        parameters: &'static RsaParameters,
        algorithm: HashAlgorithm,
        hash: &[u8],
        signature: &[u8],
    ) -> bool {
        let key = UnparsedPublicKey::new(parameters, &self.0.pkcs1);
        import(algorithm, hash).is_ok_and(|hash| key.verify_digest(&hash, signature).is_ok())
    }
}

impl fmt::Debug for RsaPrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RsaPrivateKey")
            .field(self.public_key())
            .finish()
    }
}

impl fmt::Debug for RsaPublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RSA-{}:", self.bits())?;
        self.modulus()
            .iter()
            .take(8)
            .try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

fn import(algorithm: HashAlgorithm, hash: &[u8]) -> Result<Digest, Error> {
    let named = match algorithm {
        HashAlgorithm::Sha256 => &digest::SHA256,
        HashAlgorithm::Sha384 => &digest::SHA384,
        HashAlgorithm::Sha512 => &digest::SHA512,
    };
    Digest::import_less_safe(hash, named).map_err(|_| Error::HashLength {
        expected: algorithm.output_len(),
        actual: hash.len(),
    })
}

#[cfg(test)]
pub(crate) mod tests {
    use std::sync::LazyLock;

    use proptest::prelude::*;

    use super::*;

    pub(crate) static KEY: LazyLock<RsaPrivateKey> =
        LazyLock::new(|| RsaPrivateKey::derive(b"mock-ti"));

    proptest! {
        #![proptest_config(crate::seeded(8))]

        #[test]
        fn agrees_with_the_plain_crate(hash: [u8; 32], salt_len in 0..100_usize) {
            let (plain, public, sha256) = (&KEY.0.key, KEY.public_key(), HashAlgorithm::Sha256);

            let pkcs1 = KEY.sign_pkcs1(sha256, &hash).unwrap();
            prop_assert_eq!(&pkcs1, &plain.pkcs1v15_sign_prehash::<Sha256>(&hash).unwrap());
            prop_assert!(public.verify_pkcs1(sha256, &hash, &pkcs1));
            prop_assert!(!public.verify_pss(sha256, &hash, 32, &pkcs1));

            let pss = KEY.sign_pss(&hash);
            prop_assert!(plain.as_public_key().pss_verify_prehash::<Sha256>(&hash, &pss).is_ok());
            prop_assert!(!public.verify_pkcs1(sha256, &hash, &pss));

            for salt_len in [32, salt_len] {
                let salted = plain.sign(Pss::<Sha256>::new_with_salt(salt_len), &hash).unwrap();
                prop_assert!(public.verify_pss(sha256, &hash, salt_len, &salted));
                prop_assert!(!public.verify_pss(sha256, &hash, salt_len + 1, &salted));
            }
        }
    }

    #[test]
    fn signs_longer_hashes() {
        for algorithm in [HashAlgorithm::Sha384, HashAlgorithm::Sha512] {
            let hash = algorithm.digest(b"text");
            let (pkcs1, pss) = (
                KEY.sign_pkcs1(algorithm, &hash),
                KEY.sign_pss_with(algorithm, &hash),
            );
            assert!(
                KEY.public_key()
                    .verify_pkcs1(algorithm, &hash, &pkcs1.unwrap())
            );
            assert!(
                KEY.public_key()
                    .verify_pss(algorithm, &hash, hash.len(), &pss.unwrap())
            );
        }
    }

    #[test]
    fn refuses_impossible_lengths() {
        let refused = KEY.sign_pkcs1(HashAlgorithm::Sha256, &[0; 44]);
        assert_eq!(
            refused,
            Err(Error::HashLength {
                expected: 32,
                actual: 44
            })
        );
        assert!(!KEY.public_key().verify_pss(
            HashAlgorithm::Sha256,
            &[0; 32],
            usize::MAX,
            &[1; 256]
        ));
    }

    /// Users pin the certificates that follow from a seed, so an update of the `rsa` crate must not change the keys.
    #[test]
    fn derivation_is_stable() {
        assert_eq!(
            format!("{:?}", KEY.public_key()),
            "RSA-2048:d7bef464b56aa75a"
        );
    }
}
