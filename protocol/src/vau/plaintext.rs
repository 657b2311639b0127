//! What is inside the encryption: the request's prefix, and the answer under the client's response key.

use std::fmt;

use super::{IV_LEN, TAG_LEN};
use crate::crypto::{AesKey, random};

/// The five parts of a request plaintext, as they came: `1 <token> <request id> <response key> <HTTP request>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fields<'a> {
    /// The character `1`.
    pub version: &'a [u8],
    /// The access token.
    pub token: &'a [u8],
    /// The request id, in hex.
    pub request_id: &'a [u8],
    /// The response key, in hex.
    pub response_key: &'a [u8],
    /// The inner HTTP request.
    pub request: &'a [u8],
}

/// Names one of the [`Fields`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Field {
    Version,
    Token,
    RequestId,
    ResponseKey,
    Request,
}

/// Why production refuses a request plaintext.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum PlaintextError {
    /// The plaintext ends where this field should begin.
    #[error("the plaintext ends where the {0} should begin")]
    Missing(Field),
    /// No space follows this field.
    #[error("no space follows the {0}")]
    Unterminated(Field),
    /// A space too many precedes this field.
    #[error("a space too many precedes the {0}")]
    ExtraSpace(Field),
    /// This field is not an even number of hex digits.
    #[error("the {0} is not an even number of hex digits")]
    NotHex(Field),
    /// The version is not `1`.
    #[error("the version is not the character 1")]
    Version,
    /// The response key has this many bytes instead of 16.
    #[error("the response key has {0} bytes instead of 16")]
    KeySize(usize),
}

/// How the answer finds its way back: the id that it repeats and the key that it is encrypted with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReturnAddress {
    /// 16 bytes by the specification; production takes any number.
    pub request_id: Vec<u8>,
    /// An AES-128 key.
    pub response_key: [u8; 16],
}

/// Why a client must not use an answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AnswerError {
    /// Too short for an IV and a tag.
    #[error("the VAU's answer has only {0} bytes")]
    TooShort(usize),
    /// It was altered, or is under another key.
    #[error("the GCM tag of the VAU's answer does not verify under the response key")]
    Tag,
    /// It does not begin with version 1 and the request's id.
    #[error(
        "the VAU's answer begins with {found:?} instead of the version and request id {expected:?}"
    )]
    RequestId {
        /// The prefix that belongs to the request.
        expected: String,
        /// What stands in its place.
        found: String,
    },
}

impl<'a> Fields<'a> {
    /// Splits a plaintext at its first four spaces.
    pub fn split(plaintext: &'a [u8]) -> Result<Self, PlaintextError> {
        let (version, rest) = next_field(plaintext, Field::Version)?;
        let (token, rest) = next_field(rest, Field::Token)?;
        let (request_id, rest) = next_field(rest, Field::RequestId)?;
        let (response_key, request) = next_field(rest, Field::ResponseKey)?;
        check_start(request, Field::Request)?;
        Ok(Self {
            version,
            token,
            request_id,
            response_key,
            request,
        })
    }

    /// Checks the hex fields and the version, in production's order.
    pub fn return_address(&self) -> Result<ReturnAddress, PlaintextError> {
        let decode = |text, field| hex::decode(text).map_err(|_| PlaintextError::NotHex(field));
        let request_id = decode(self.request_id, Field::RequestId)?;
        let key = decode(self.response_key, Field::ResponseKey)?;
        if self.version != b"1" {
            return Err(PlaintextError::Version);
        }
        let response_key = key
            .as_slice()
            .try_into()
            .map_err(|_| PlaintextError::KeySize(key.len()))?;
        Ok(ReturnAddress {
            request_id,
            response_key,
        })
    }

    /// The plaintext that these fields make, right or wrong.
    pub fn to_bytes(&self) -> Vec<u8> {
        [
            self.version,
            self.token,
            self.request_id,
            self.response_key,
            self.request,
        ]
        .join(&b' ')
    }
}

impl ReturnAddress {
    /// A fresh id and key, for one request.
    pub fn random() -> Self {
        Self {
            request_id: random::<16>().to_vec(),
            response_key: random(),
        }
    }

    /// The plaintext of a request that is to be answered to this address.
    pub fn plaintext(&self, token: &str, request: &[u8]) -> Vec<u8> {
        Fields {
            version: b"1",
            token: token.as_bytes(),
            request_id: hex::encode(&self.request_id).as_bytes(),
            response_key: hex::encode(self.response_key).as_bytes(),
            request,
        }
        .to_bytes()
    }

    /// Encrypts an inner HTTP response: `IV ‖ ciphertext ‖ tag` over `1 <request id> <response>`.
    pub fn seal(&self, response: &[u8]) -> Vec<u8> {
        let iv = random();
        let plaintext = [self.answer_prefix().as_bytes(), response].concat();
        [
            &iv[..],
            &AesKey::Aes128(self.response_key).seal(&iv, &[], &plaintext),
        ]
        .concat()
    }

    /// Decrypts an answer, checks that it belongs to this request and returns the inner HTTP response.
    pub fn open(&self, answer: &[u8]) -> Result<Vec<u8>, AnswerError> {
        let (iv, sealed) = answer
            .split_first_chunk::<IV_LEN>()
            .filter(|(_, sealed)| sealed.len() >= TAG_LEN)
            .ok_or(AnswerError::TooShort(answer.len()))?;
        let mut plaintext = AesKey::Aes128(self.response_key)
            .open(iv, &[], sealed)
            .ok_or(AnswerError::Tag)?;
        let expected = self.answer_prefix();
        if !plaintext.starts_with(expected.as_bytes()) {
            plaintext.truncate(expected.len());
            let found = String::from_utf8_lossy(&plaintext).into_owned();
            return Err(AnswerError::RequestId { expected, found });
        }
        plaintext.drain(..expected.len());
        Ok(plaintext)
    }

    fn answer_prefix(&self) -> String {
        format!("1 {} ", hex::encode(&self.request_id))
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Version => "version",
            Self::Token => "access token",
            Self::RequestId => "request id",
            Self::ResponseKey => "response key",
            Self::Request => "inner request",
        })
    }
}

fn next_field(text: &[u8], field: Field) -> Result<(&[u8], &[u8]), PlaintextError> {
    check_start(text, field)?;
    let end = text
        .iter()
        .position(|&byte| byte == b' ')
        .ok_or(PlaintextError::Unterminated(field))?;
    Ok((&text[..end], &text[end + 1..]))
}

fn check_start(text: &[u8], field: Field) -> Result<(), PlaintextError> {
    match text.first() {
        None => Err(PlaintextError::Missing(field)),
        Some(b' ') => Err(PlaintextError::ExtraSpace(field)),
        Some(_) => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const KEY: &str = "000102030405060708090A0B0C0D0E0F";

    fn read(plaintext: &str) -> Result<ReturnAddress, PlaintextError> {
        Fields::split(plaintext.replace("KEY", KEY).as_bytes())?.return_address()
    }

    #[test]
    fn each_flaw_of_the_prefix_has_its_own_error() {
        use PlaintextError::*;
        for (plaintext, error) in [
            ("", Missing(Field::Version)),
            (" 1 t ab KEY GET", ExtraSpace(Field::Version)),
            ("1 t  ab KEY GET", ExtraSpace(Field::RequestId)),
            ("1 t ab KEY", Unterminated(Field::ResponseKey)),
            ("1 t ab KEY ", Missing(Field::Request)),
            ("1 t abc KEY GET", NotHex(Field::RequestId)),
            ("2 t ab AAEC+w== GET", NotHex(Field::ResponseKey)),
            ("\x01 t ab KEYKEY GET", Version),
            ("1 t ab KEYKEY GET", KeySize(32)),
        ] {
            assert_eq!(read(plaintext), Err(error), "{plaintext:?}");
        }
    }

    #[test]
    fn the_answer_repeats_an_id_of_any_case_and_length_in_lower_case() {
        let address = read("1 t ABcd KEY GET").unwrap();
        let answer = address.seal(b"HTTP");

        let (iv, sealed) = answer.split_first_chunk().unwrap();
        let plaintext = AesKey::Aes128(address.response_key).open(iv, &[], sealed);
        assert_eq!(plaintext.unwrap(), b"1 abcd HTTP");
    }

    #[test]
    fn an_answer_to_another_request_is_refused() {
        let address = read("1 t abcd KEY GET").unwrap();
        let other_id = read("1 t abce KEY GET").unwrap();

        assert_eq!(
            address.open(&other_id.seal(b"HTTP")),
            Err(AnswerError::RequestId {
                expected: "1 abcd ".into(),
                found: "1 abce ".into()
            })
        );
        assert_eq!(
            address.open(&ReturnAddress::random().seal(b"HTTP")),
            Err(AnswerError::Tag)
        );
        assert_eq!(address.open(&[0; 27]), Err(AnswerError::TooShort(27)));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn splitting_loses_nothing(plaintext in "[ 1af.]{0,24}") {
            match Fields::split(plaintext.as_bytes()) {
                Ok(fields) => prop_assert_eq!(fields.to_bytes(), plaintext.as_bytes()),
                Err(_) => prop_assert!(plaintext.split(' ').take(5).filter(|field| !field.is_empty()).count() < 5),
            }
        }
    }
}
