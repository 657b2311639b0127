//! Hashes, message authentication codes and key derivation.

use aws_lc_rs::{cmac, digest, hmac};
use sha2::{Digest, Sha256, Sha384, Sha512};

/// A hash function of the SHA-2 family.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum HashAlgorithm {
    /// SHA-256.
    Sha256,
    /// SHA-384.
    Sha384,
    /// SHA-512.
    Sha512,
}

impl HashAlgorithm {
    /// Hashes `data`.
    pub fn digest(self, data: &[u8]) -> Vec<u8> {
        match self {
            Self::Sha256 => Sha256::digest(data).to_vec(),
            Self::Sha384 => Sha384::digest(data).to_vec(),
            Self::Sha512 => Sha512::digest(data).to_vec(),
        }
    }

    /// The length of a hash in bytes.
    pub fn output_len(self) -> usize {
        match self {
            Self::Sha256 => 32,
            Self::Sha384 => 48,
            Self::Sha512 => 64,
        }
    }
}

/// SHA-256.
pub fn sha256(data: &[u8]) -> [u8; 32] {
    Sha256::digest(data).into()
}

/// SHA-1, which OCSP and key identifiers still use as a name.
pub fn sha1(data: &[u8]) -> [u8; 20] {
    let hash = digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, data);
    hash.as_ref().try_into().expect("SHA-1 gives 20 bytes")
}

/// HMAC with SHA-256.
pub fn hmac_sha256(key: &[u8], data: &[u8]) -> [u8; 32] {
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), data);
    tag.as_ref().try_into().expect("SHA-256 gives 32 bytes")
}

/// HMAC with SHA-1, which older readers of PKCS#12 demand.
pub fn hmac_sha1(key: &[u8], data: &[u8]) -> [u8; 20] {
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key);
    let tag = hmac::sign(&key, data);
    tag.as_ref().try_into().expect("SHA-1 gives 20 bytes")
}

/// CMAC with AES-128.
pub fn aes_cmac(key: &[u8; 16], data: &[u8]) -> [u8; 16] {
    let key = cmac::Key::new(cmac::AES_128, key).expect("AES-128 takes 16 bytes");
    let tag = cmac::sign(&key, data).expect("CMAC takes data of any length");
    tag.as_ref().try_into().expect("an AES block has 16 bytes")
}

/// HKDF with SHA-256 (RFC 5869).
///
/// # Panics
/// If `len` exceeds 8,160 bytes, the most that HKDF can derive.
pub fn hkdf_sha256(secret: &[u8], salt: Option<&[u8]>, info: &[u8], len: usize) -> Vec<u8> {
    let mut key = vec![0; len];
    hkdf::Hkdf::<Sha256>::new(salt, secret)
        .expand(info, &mut key)
        .expect("callers ask for a key, not for kilobytes");
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hashes_match_fips_180() {
        assert!(hex::encode(sha1(b"abc")).starts_with("a9993e364706816a"));
        assert!(hex::encode(sha256(b"abc")).starts_with("ba7816bf8f01cfea"));
        for (algorithm, start) in [
            (HashAlgorithm::Sha256, "ba7816bf8f01cfea"),
            (HashAlgorithm::Sha384, "cb00753f45a35e8b"),
            (HashAlgorithm::Sha512, "ddaf35a193617aba"),
        ] {
            let hash = algorithm.digest(b"abc");
            assert_eq!(hash.len(), algorithm.output_len());
            assert!(hex::encode(hash).starts_with(start));
        }
    }

    #[test]
    fn hmac_matches_rfc_4231() {
        let tag = hmac_sha256(b"Jefe", b"what do ya want for nothing?");
        assert!(hex::encode(tag).starts_with("5bdcc146bf60754e6a042426089575c7"));
    }

    #[test]
    fn cmac_matches_rfc_4493() {
        let key = 0x2b7e151628aed2a6abf7158809cf4f3c_u128.to_be_bytes();
        assert_eq!(
            hex::encode(aes_cmac(&key, b"")),
            "bb1d6929e95937287fa37d129b756746"
        );
    }

    #[test]
    fn hkdf_matches_rfc_5869() {
        let key = hkdf_sha256(&[0x0b; 22], None, b"", 16);
        assert_eq!(hex::encode(key), "8da4e775a563c18f715f802a063c5a31");
    }
}
