//! The encrypted request: version, ephemeral key, IV, ciphertext and tag.

use std::ops::Range;

use super::{IV_LEN, TAG_LEN};
use crate::crypto::{AesKey, EcPrivateKey, EcPublicKey, hkdf_sha256, random};

/// The first byte of every request.
pub const VERSION: u8 = 0x01;
/// HKDF's `info`.
pub const KDF_INFO: &[u8] = b"ecies-vau-transport";
/// The length of a request with an empty plaintext.
pub const MIN_FRAME_LEN: usize = Frame::IV.end + TAG_LEN;

/// The fields of an encrypted request. Coordinates are slices, so that one of a wrong width can be written too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    /// X of the client's ephemeral key.
    pub x: &'a [u8],
    /// Y of the client's ephemeral key.
    pub y: &'a [u8],
    /// The AES-GCM IV.
    pub iv: &'a [u8; IV_LEN],
    /// The ciphertext, followed by the tag.
    pub sealed: &'a [u8],
}

/// Why a request cannot be decrypted, in the order in which production checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FrameError {
    /// Too short to hold all fields.
    #[error("the body has {0} bytes, but a VAU request has at least {MIN_FRAME_LEN}")]
    TooShort(usize),
    /// Another first byte than [`VERSION`].
    #[error("the first byte is {0:#04x}, but the version byte must be {VERSION:#04x}")]
    Version(u8),
    /// X and Y are no point of the curve.
    #[error("bytes 1 to 64 are not the X and Y of a point on brainpoolP256r1")]
    NotOnCurve,
    /// The key, its derivation or the bytes are wrong.
    #[error("the GCM tag does not verify")]
    Tag,
}

/// Encrypts a request plaintext with a fresh ephemeral key and IV.
pub fn encrypt(recipient: &EcPublicKey, plaintext: &[u8]) -> Vec<u8> {
    let ephemeral = EcPrivateKey::random();
    let key = derive_key(&ephemeral.agree(recipient));
    encrypt_with(ephemeral.public_key(), &key, &random(), plaintext)
}

/// The last step of [`encrypt`], for a key that the caller derived.
pub fn encrypt_with(
    ephemeral: &EcPublicKey,
    key: &AesKey,
    iv: &[u8; IV_LEN],
    plaintext: &[u8],
) -> Vec<u8> {
    Frame {
        x: &ephemeral.x(),
        y: &ephemeral.y(),
        iv,
        sealed: &key.seal(iv, &[], plaintext),
    }
    .to_bytes()
}

/// Decrypts a request.
pub fn decrypt(key: &EcPrivateKey, message: &[u8]) -> Result<Vec<u8>, FrameError> {
    let frame = Frame::parse(message)?;
    frame.open(&derive_key(&key.agree(&frame.ephemeral_key()?)))
}

/// The AES-128 key for an ECDH secret, which is right only at exactly 32 bytes.
pub fn derive_key(secret: &[u8]) -> AesKey {
    AesKey::from_slice(&hkdf_sha256(secret, None, KDF_INFO, 16)).expect("16 bytes are an AES key")
}

impl<'a> Frame<'a> {
    /// Where X stands in a request.
    pub const X: Range<usize> = 1..33;
    /// Where Y stands.
    pub const Y: Range<usize> = 33..65;
    /// Where the IV stands. The ciphertext follows it.
    pub const IV: Range<usize> = 65..65 + IV_LEN;

    /// Splits a request into its fields.
    pub fn parse(message: &'a [u8]) -> Result<Self, FrameError> {
        let frame =
            Self::with_layout(message, 1, 32, 32).ok_or(FrameError::TooShort(message.len()))?;
        match message[0] {
            VERSION => Ok(frame),
            other => Err(FrameError::Version(other)),
        }
    }

    /// Splits a request as if X began at `start` and the coordinates had these widths.
    pub fn with_layout(
        message: &'a [u8],
        start: usize,
        x_len: usize,
        y_len: usize,
    ) -> Option<Self> {
        let (x, rest) = message.get(start..)?.split_at_checked(x_len)?;
        let (y, rest) = rest.split_at_checked(y_len)?;
        let (iv, sealed) = rest.split_first_chunk()?;
        (sealed.len() >= TAG_LEN).then_some(Self { x, y, iv, sealed })
    }

    /// The client's key.
    pub fn ephemeral_key(&self) -> Result<EcPublicKey, FrameError> {
        EcPublicKey::from_coordinates(self.x, self.y).map_err(|_| FrameError::NotOnCurve)
    }

    /// The plaintext, if the tag verifies under `key`.
    pub fn open(&self, key: &AesKey) -> Result<Vec<u8>, FrameError> {
        key.open(self.iv, &[], self.sealed).ok_or(FrameError::Tag)
    }

    /// The request as it is sent.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&[VERSION], self.x, self.y, self.iv, self.sealed].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key() -> EcPrivateKey {
        EcPrivateKey::derive(b"vau")
    }

    #[test]
    fn an_empty_plaintext_makes_the_shortest_request() {
        let message = encrypt(key().public_key(), b"");

        assert_eq!(message.len(), 93);
        assert_eq!(decrypt(&key(), &message), Ok(vec![]));
        assert_eq!(
            decrypt(&key(), &message[..92]),
            Err(FrameError::TooShort(92))
        );
        assert_eq!(decrypt(&key(), &[]), Err(FrameError::TooShort(0)));
    }

    #[test]
    fn a_flipped_bit_fails_the_check_of_its_field() {
        let message = encrypt(key().public_key(), b"Hallo");
        for (offset, error) in [
            (0, FrameError::Version(3)),
            (Frame::X.start, FrameError::NotOnCurve),
            (Frame::Y.end - 1, FrameError::NotOnCurve),
            (Frame::IV.start, FrameError::Tag),
            (Frame::IV.end, FrameError::Tag),
            (message.len() - 1, FrameError::Tag),
        ] {
            let mut altered = message.clone();
            altered[offset] ^= 2;
            assert_eq!(decrypt(&key(), &altered), Err(error), "offset {offset}");
        }
    }

    #[test]
    fn another_key_cannot_decrypt() {
        let message = encrypt(key().public_key(), b"Hallo");

        assert_eq!(
            decrypt(&EcPrivateKey::derive(b"other"), &message),
            Err(FrameError::Tag)
        );
    }
}
