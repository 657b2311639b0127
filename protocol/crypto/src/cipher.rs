//! AES-GCM with a 12-byte IV and a 16-byte tag.

use aws_lc_rs::aead::{AES_128_GCM, AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use aws_lc_rs::cipher::{AES_128, AES_256, EncryptingKey, UnboundCipherKey};
use ghash::GHash;
use ghash::universal_hash::UniversalHash;

/// A key for AES-GCM.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AesKey {
    /// A 128-bit key, as in the VAU channel.
    Aes128([u8; 16]),
    /// A 256-bit key, as in the IDP's tokens.
    Aes256([u8; 32]),
}

impl AesKey {
    /// Takes 16 or 32 bytes as a key.
    pub fn from_slice(bytes: &[u8]) -> Option<Self> {
        let short = bytes.try_into().map(Self::Aes128);
        short.or_else(|_| bytes.try_into().map(Self::Aes256)).ok()
    }

    /// The key's 16 or 32 bytes.
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Aes128(bytes) => bytes,
            Self::Aes256(bytes) => bytes,
        }
    }

    /// Encrypts `plaintext` and returns the ciphertext followed by the tag.
    pub fn seal(&self, iv: &[u8; 12], aad: &[u8], plaintext: &[u8]) -> Vec<u8> {
        let mut sealed = Vec::with_capacity(plaintext.len() + 16);
        sealed.extend_from_slice(plaintext);
        self.cipher()
            .seal_in_place_append_tag(
                Nonce::assume_unique_for_key(*iv),
                Aad::from(aad),
                &mut sealed,
            )
            .expect("no message comes near GCM's limit of 64 GiB");
        sealed
    }

    /// Decrypts a ciphertext followed by its tag. Returns `None` if the tag does not match.
    pub fn open(&self, iv: &[u8; 12], aad: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
        let mut buffer = sealed.to_vec();
        let nonce = Nonce::assume_unique_for_key(*iv);
        let len = self
            .cipher()
            .open_in_place(nonce, Aad::from(aad), &mut buffer)
            .ok()?
            .len();
        buffer.truncate(len);
        Some(buffer)
    }

    /// Decrypts the first block of a ciphertext without looking at any tag, for an IV of any length.
    ///
    /// This is for diagnoses: a known start of the plaintext proves key and IV, whatever is wrong further on.
    pub fn peek(&self, iv: &[u8], ciphertext: &[u8]) -> Option<[u8; 16]> {
        // NIST SP 800-38D, section 7.1.
        let counter = if iv.len() == 12 {
            u128::from_be_bytes([iv, &[0, 0, 0, 1]].concat().try_into().ok()?)
        } else {
            let mut hash = GHash::new(&self.encrypt_block(0)?.to_be_bytes().into());
            hash.update_padded(iv);
            hash.update_padded(&(8 * iv.len() as u128).to_be_bytes());
            u128::from_be_bytes(hash.finalize().into())
        };
        let low = u128::from(u32::MAX);
        let stream = self.encrypt_block((counter & !low) | (counter.wrapping_add(1) & low))?;
        Some((stream ^ u128::from_be_bytes(*ciphertext.first_chunk()?)).to_be_bytes())
    }

    fn encrypt_block(&self, block: u128) -> Option<u128> {
        let algorithm = match self {
            Self::Aes128(_) => &AES_128,
            Self::Aes256(_) => &AES_256,
        };
        let key = UnboundCipherKey::new(algorithm, self.as_bytes()).ok()?;
        let mut bytes = block.to_be_bytes();
        EncryptingKey::ecb(key).ok()?.encrypt(&mut bytes).ok()?;
        Some(u128::from_be_bytes(bytes))
    }

    fn cipher(&self) -> LessSafeKey {
        let algorithm = match self {
            Self::Aes128(_) => &AES_128_GCM,
            Self::Aes256(_) => &AES_256_GCM,
        };
        LessSafeKey::new(
            UnboundKey::new(algorithm, self.as_bytes()).expect("the variant fixes the length"),
        )
    }
}

#[cfg(test)]
mod tests {
    use aes_gcm::aead::consts::U16;
    use aes_gcm::aead::{Aead, KeyInit, Payload};
    use aes_gcm::{Aes128Gcm, Aes256Gcm, AesGcm, aes::Aes128};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn agrees_with_another_implementation(short: [u8; 16], long: [u8; 32], iv: [u8; 12], aad: Vec<u8>, msg: Vec<u8>) {
            let payload = || Payload { msg: &msg, aad: &aad };
            for (key, expected) in [
                (AesKey::Aes128(short), Aes128Gcm::new(&short.into()).encrypt(&iv.into(), payload())),
                (AesKey::Aes256(long), Aes256Gcm::new(&long.into()).encrypt(&iv.into(), payload())),
            ] {
                let sealed = key.seal(&iv, &aad, &msg);
                prop_assert_eq!(&sealed, &expected.unwrap());
                prop_assert_eq!(key.open(&iv, &aad, &sealed), Some(msg.clone()));
                prop_assert_eq!(key.open(&iv, &aad, &sealed[1..]), None);
                prop_assert_eq!(AesKey::from_slice(key.as_bytes()), Some(key));
            }
        }

        #[test]
        fn peeks_with_an_iv_of_either_length(key: [u8; 16], short: [u8; 12], long: [u8; 16], msg: [u8; 16]) {
            let with_long = AesGcm::<Aes128, U16>::new(&key.into()).encrypt(&long.into(), &msg[..]).unwrap();
            let key = AesKey::Aes128(key);

            prop_assert_eq!(key.peek(&long, &with_long), Some(msg));
            prop_assert_eq!(key.peek(&short, &key.seal(&short, b"any", &msg)), Some(msg));
            prop_assert_eq!(key.peek(&long, &with_long[..15]), None);
        }
    }

    #[test]
    fn refuses_other_key_lengths() {
        assert_eq!(AesKey::from_slice(&[0; 24]), None);
    }
}
