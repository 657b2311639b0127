//! Encrypted tokens in the compact form (RFC 7516), with `A256GCM` under `ECDH-ES` or `dir`.

use serde_json::{Value, json};

use super::{
    Error, Object, decode, jwk, jwk_public_key, parse_object, require, split, wrong_member,
};
use crate::crypto::{AesKey, EcPrivateKey, EcPublicKey, random, sha256};
use crate::encoding::base64url;

const TAG_LEN: usize = 16;

/// Encrypts to `recipient` with `ECDH-ES` and a new ephemeral key. `members`, such as `cty`, join the header.
pub fn encrypt_to(recipient: &EcPublicKey, members: &Value, plaintext: &[u8]) -> String {
    let ephemeral = EcPrivateKey::random();
    let key = concat_kdf(&ephemeral.agree(recipient));
    seal(
        &ecdh_header(ephemeral.public_key(), members),
        &key,
        plaintext,
    )
}

/// Encrypts under a shared key with `dir`. `members`, such as `cty`, join the header.
pub fn encrypt_direct(key: &AesKey, members: &Value, plaintext: &[u8]) -> String {
    seal(&header("dir", members), key, plaintext)
}

/// The header that [`encrypt_to`] writes.
pub fn ecdh_header(ephemeral: &EcPublicKey, members: &Value) -> Value {
    let mut header = header("ECDH-ES", members);
    header["epk"] = jwk(ephemeral).into();
    header
}

/// Derives the `A256GCM` key from an ECDH secret, without party information (RFC 7518, section 4.6.2).
///
/// The right secret has exactly 32 bytes.
pub fn concat_kdf(secret: &[u8]) -> AesKey {
    let [round, name_len, no_party, key_bits] = [1_u32, 7, 0, 256].map(u32::to_be_bytes);
    let fields = [
        &round[..],
        secret,
        &name_len,
        b"A256GCM",
        &no_party,
        &no_party,
        &key_bits,
    ];
    AesKey::Aes256(sha256(&fields.concat()))
}

/// Encrypts under `key` with a random IV and writes `header` as it is given.
pub fn seal(header: &Value, key: &AesKey, plaintext: &[u8]) -> String {
    let header = base64url(header.to_string());
    let iv = random();
    let sealed = key.seal(&iv, header.as_bytes(), plaintext);
    let (ciphertext, tag) = sealed.split_at(sealed.len() - TAG_LEN);
    format!(
        "{header}..{}.{}.{}",
        base64url(iv),
        base64url(ciphertext),
        base64url(tag)
    )
}

/// A JWE that has been taken apart.
#[derive(Debug, Clone)]
pub struct Jwe {
    encoded_header: String,
    header: Object,
    encrypted_key: Vec<u8>,
    iv: Vec<u8>,
    ciphertext: Vec<u8>,
    tag: Vec<u8>,
}

impl Jwe {
    /// Reads `header.key.iv.ciphertext.tag`. Lengths and algorithms are checked on decryption.
    pub fn parse(compact: &str) -> Result<Self, Error> {
        let [header, encrypted_key, iv, ciphertext, tag] = split("JWE", compact)?;
        Ok(Self {
            header: parse_object("header", &decode("header", header)?)?,
            encoded_header: header.to_owned(),
            encrypted_key: decode("encrypted key", encrypted_key)?,
            iv: decode("IV", iv)?,
            ciphertext: decode("ciphertext", ciphertext)?,
            tag: decode("authentication tag", tag)?,
        })
    }

    /// The protected header.
    pub fn header(&self) -> &Object {
        &self.header
    }

    /// The header exactly as received, which is the additional authenticated data.
    pub fn encoded_header(&self) -> &str {
        &self.encoded_header
    }

    /// The header's `exp`, if it is an integer.
    pub fn exp(&self) -> Option<i64> {
        self.header.get("exp")?.as_i64()
    }

    /// The initialisation vector.
    pub fn iv(&self) -> &[u8] {
        &self.iv
    }

    /// The ciphertext without the tag.
    pub fn ciphertext(&self) -> &[u8] {
        &self.ciphertext
    }

    /// The authentication tag.
    pub fn tag(&self) -> &[u8] {
        &self.tag
    }

    /// The sender's ephemeral key, from the header's `epk`.
    pub fn ephemeral_key(&self) -> Result<EcPublicKey, Error> {
        match self.header.get("epk") {
            Some(Value::Object(epk)) => jwk_public_key(epk),
            other => Err(wrong_member("epk", "a key as a JSON object", other)),
        }
    }

    /// Checks that the header names `alg` and `A256GCM`, and has no party information.
    pub fn check_algorithms(&self, alg: &'static str) -> Result<(), Error> {
        require(&self.header, "alg", alg)?;
        require(&self.header, "enc", "A256GCM")?;
        match ["apu", "apv"]
            .into_iter()
            .find(|name| self.header.contains_key(*name))
        {
            Some(name) => Err(wrong_member(name, "absent", self.header.get(name))),
            None => Ok(()),
        }
    }

    /// Decrypts an `ECDH-ES` token that was encrypted to `recipient`.
    pub fn decrypt_with(&self, recipient: &EcPrivateKey) -> Result<Vec<u8>, Error> {
        self.check_algorithms("ECDH-ES")?;
        self.open(&concat_kdf(&recipient.agree(&self.ephemeral_key()?)))
    }

    /// Decrypts a `dir` token.
    pub fn decrypt_direct(&self, key: &AesKey) -> Result<Vec<u8>, Error> {
        self.check_algorithms("dir")?;
        self.open(key)
    }

    /// Decrypts under the content key `key`, whatever the header names.
    pub fn open(&self, key: &AesKey) -> Result<Vec<u8>, Error> {
        self.open_with_aad(key, self.encoded_header.as_bytes())
    }

    /// Like [`open`](Self::open), with other additional authenticated data. This is for diagnoses.
    pub fn open_with_aad(&self, key: &AesKey, aad: &[u8]) -> Result<Vec<u8>, Error> {
        exactly::<0>("encrypted key", &self.encrypted_key)?;
        let iv = exactly("IV", &self.iv)?;
        let tag = exactly::<TAG_LEN>("authentication tag", &self.tag)?;
        key.open(iv, aad, &[&self.ciphertext[..], tag].concat())
            .ok_or(Error::Tag)
    }
}

fn header(alg: &str, members: &Value) -> Value {
    let mut header = json!({"alg": alg, "enc": "A256GCM"});
    for (name, value) in members.as_object().into_iter().flatten() {
        header[name] = value.clone();
    }
    header
}

fn exactly<'a, const N: usize>(part: &'static str, bytes: &'a [u8]) -> Result<&'a [u8; N], Error> {
    bytes.try_into().map_err(|_| Error::Length {
        part,
        expected: N,
        actual: bytes.len(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_recipient_decrypts() {
        let recipient = EcPrivateKey::derive(b"recipient");
        let token = encrypt_to(
            recipient.public_key(),
            &json!({"cty": "NJWT", "exp": 180}),
            b"text",
        );
        let jwe = Jwe::parse(&token).unwrap();
        assert_eq!(
            Vec::from_iter(jwe.header().keys()),
            ["alg", "enc", "cty", "exp", "epk"]
        );
        assert_eq!(jwe.exp(), Some(180));
        assert_eq!(jwe.decrypt_with(&recipient).unwrap(), b"text");
        assert_eq!(
            jwe.decrypt_with(&EcPrivateKey::derive(b"other")),
            Err(Error::Tag)
        );
    }

    /// The vector is from the tests of gematik's E-Rezept app for iOS.
    #[test]
    fn derives_the_same_key_as_gematiks_app() {
        let bytes = |text| hex::decode(text).unwrap();
        let recipient = EcPublicKey::from_coordinates(
            &bytes("40ba49fcba45c7eeb2261b1be0ebc7c14d6484b9ef8a23b060ebe67f97252bbc"),
            &bytes("987ba49df364a0c9926f2b6de1baf46068a13a2c5c9812b2f3451f48b75719ee"),
        );
        let ephemeral = EcPrivateKey::from_bytes(&bytes(
            "a1746e2e69305e90bce385965f82069be49ac9afe190e69f951cb214a8cb9475",
        ));
        let key = concat_kdf(&ephemeral.unwrap().agree(&recipient.unwrap()));
        assert_eq!(
            key.as_bytes(),
            bytes("d624c6f81b44ce7d26e98841beb79652e9dec79dfd8e2e6f6e706a105d37ec87")
        );
    }

    #[test]
    fn refusals_name_their_cause() {
        let key = AesKey::Aes256([1; 32]);
        let refusal = |token: String| {
            Jwe::parse(&token)
                .and_then(|jwe| jwe.decrypt_direct(&key))
                .unwrap_err()
                .to_string()
        };
        let with = |members| encrypt_direct(&key, &members, b"text");
        assert_eq!(
            refusal(with(json!({"enc": "A128GCM"}))),
            "`enc` is \"A128GCM\", but must be A256GCM"
        );
        assert_eq!(
            refusal(with(json!({"apu": ""}))),
            "`apu` is \"\", but must be absent"
        );
        assert_eq!(
            refusal(with(json!({})).replace("..", ".AAAA.")),
            "the encrypted key has 3 bytes, but must have 0"
        );
        assert_eq!(
            refusal(with(json!({})).replace("..", "..AAAA")),
            "the IV has 15 bytes, but must have 12"
        );
    }
}
