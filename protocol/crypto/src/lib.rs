//! Keys, signatures and ciphers of the TI, behind plain types.
//!
//! **This crate is for test keys only.** Every key of mock-ti follows from a public seed, so there is no secret to
//! leak: it uses variable-time arithmetic where that is faster, and does not wipe keys from memory.
//!
//! Nothing that touches a curve is generic. Generic code is compiled in the crate that calls it, and this crate is
//! optimised even in debug builds.

mod ark;
mod brainpool;
mod cipher;
mod ec;
mod hash;
mod key;
mod rsa;
mod signature;

pub use self::rsa::{RsaPrivateKey, RsaPublicKey};
pub use brainpool::{Brainpool, EphemeralKey};
pub use cipher::AesKey;
pub use ec::{EcPrivateKey, EcPublicKey, P256PrivateKey, P256PublicKey};
pub use hash::{HashAlgorithm, aes_cmac, hkdf_sha256, hmac_sha1, hmac_sha256, sha1, sha256};
pub use key::{PrivateKey, PublicKey};
pub use signature::EcSignature;

/// Why bytes are not a key, or cannot be signed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate is empty, or its value does not fit in 32 bytes.
    #[error("a coordinate of {0} bytes is not a 256-bit number")]
    CoordinateLength(usize),
    /// The coordinates do not satisfy the equation of the named curve.
    #[error("the point is not on the curve {0}")]
    NotOnCurve(&'static str),
    /// The number is zero, too large, or not 32 bytes long.
    #[error("the number is not a private key of the curve {0}")]
    NotAScalar(&'static str),
    /// The encoding of a key cannot be read.
    #[error("the key is malformed: {0}")]
    MalformedKey(String),
    /// The key is neither RSA, brainpoolP256r1 nor P-256.
    #[error("the key type {0} is not supported; use RSA, brainpoolP256r1 or P-256")]
    UnsupportedKey(String),
    /// The value to sign is not a hash of the named algorithm.
    #[error("the hash has {actual} bytes, but {expected} are needed")]
    HashLength {
        /// The length of the algorithm's hashes.
        expected: usize,
        /// The length that was given.
        actual: usize,
    },
}

/// Returns `N` random bytes.
pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    fill_random(&mut bytes);
    bytes
}

/// Fills `bytes` with random values.
pub fn fill_random(bytes: &mut [u8]) {
    rand::fill(bytes);
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::MalformedKey(cause.to_string())
}

#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(5639),
        failure_persistence: None,
        ..Default::default()
    }
}
