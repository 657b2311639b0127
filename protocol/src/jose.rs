//! The IDP's dialect of JOSE.
//!
//! It differs from the RFCs in three ways: the curve is brainpoolP256r1 (`BP256R1`, `BP-256`), a nested token is
//! wrapped as `{"njwt": …}`, and the header of a JWE repeats the `exp` of the token inside.
//!
//! Every step is public, so that a smart card can do the signing, and a diagnosis can try a wrong recipe.
//!
//! ```
//! use mock_ti_protocol::crypto::{EcPrivateKey, PrivateKey};
//! use mock_ti_protocol::jose::{self, Jwe, Jws, SigningInput};
//! use serde_json::json;
//!
//! let card = PrivateKey::Ec(EcPrivateKey::random());
//! let idp = EcPrivateKey::random();
//!
//! let header = json!({"alg": "BP256R1", "cty": "NJWT"});
//! let signed = SigningInput::new(&header, &jose::nest("the challenge")).sign(&card);
//! let sent = jose::encrypt_to(idp.public_key(), &json!({"cty": "NJWT", "exp": 180}), &jose::nest(&signed));
//!
//! let received = Jws::parse(&jose::unnest(&Jwe::parse(&sent)?.decrypt_with(&idp)?)?)?;
//! received.verify(&card.public_key())?;
//! assert_eq!(jose::unnest(received.payload())?, "the challenge");
//! # Ok::<(), jose::Error>(())
//! ```

mod jwe;
mod jwk;
mod jws;

use serde_json::Value;

pub use jwe::{Jwe, concat_kdf, ecdh_header, encrypt_direct, encrypt_to, seal};
pub use jwk::{jwk, jwk_coordinates, jwk_public_key, x5c, x5c_certificate};
pub use jws::{Algorithm, Jws, SigningInput};

use crate::encoding::{explain, from_base64url};

/// A JSON object: a header, a key or a set of claims.
pub type Object = serde_json::Map<String, Value>;

/// Why a token or a key cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The compact form has the wrong number of parts.
    #[error("a compact {kind} has {expected} parts separated by dots, but this has {actual}")]
    Parts {
        /// `JWS` or `JWE`.
        kind: &'static str,
        /// 3 or 5.
        expected: usize,
        /// The number found.
        actual: usize,
    },
    /// A part is not in its encoding.
    #[error("the {part} is not {expected}: {cause}")]
    Encoding {
        /// The part, such as `header`.
        part: &'static str,
        /// The encoding, such as `base64url`.
        expected: &'static str,
        /// What the decoder said.
        cause: String,
    },
    /// A member of a header, key or payload is missing or has the wrong value.
    #[error("`{name}` is {actual}, but must be {expected}")]
    Member {
        /// The member's name.
        name: &'static str,
        /// What it must be.
        expected: &'static str,
        /// Its value as JSON, shortened, or `missing`.
        actual: String,
    },
    /// A part has the wrong length.
    #[error("the {part} has {actual} bytes, but must have {expected}")]
    Length {
        /// The part, such as `IV`.
        part: &'static str,
        /// The right length.
        expected: usize,
        /// The length found.
        actual: usize,
    },
    /// The coordinates are not a point on the curve.
    #[error(transparent)]
    Point(#[from] crate::crypto::Error),
    /// The signature is not the key's.
    #[error("the signature does not verify")]
    Signature,
    /// The GCM tag does not match: the key is another one, or the token was changed.
    #[error("the authentication tag does not match")]
    Tag,
}

/// Wraps a token as the payload of another: `{"njwt":"<token>"}`.
pub fn nest(token: &str) -> Vec<u8> {
    format!("{{\"njwt\":{}}}", Value::from(token)).into_bytes()
}

/// Takes the token out of a payload `{"njwt":"<token>"}`.
pub fn unnest(payload: &[u8]) -> Result<String, Error> {
    match parse_object("payload", payload)?.remove("njwt") {
        Some(Value::String(token)) => Ok(token),
        other => Err(wrong_member("njwt", "a token as a string", other.as_ref())),
    }
}

/// A member's value as it is quoted in messages: shortened JSON, or `missing`.
pub fn describe(value: Option<&Value>) -> String {
    const MAX_CHARS: usize = 80;
    let Some(json) = value.map(Value::to_string) else {
        return "missing".into();
    };
    match json.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}…", &json[..end]),
        None => json,
    }
}

fn wrong_member(name: &'static str, expected: &'static str, actual: Option<&Value>) -> Error {
    Error::Member {
        name,
        expected,
        actual: describe(actual),
    }
}

fn require(object: &Object, name: &'static str, expected: &'static str) -> Result<(), Error> {
    match object.get(name) {
        Some(value) if value == expected => Ok(()),
        other => Err(wrong_member(name, expected, other)),
    }
}

fn split<'a, const N: usize>(kind: &'static str, compact: &'a str) -> Result<[&'a str; N], Error> {
    let parts: Vec<_> = compact.splitn(N + 1, '.').collect();
    parts.try_into().map_err(|_| Error::Parts {
        kind,
        expected: N,
        actual: compact.split('.').count(),
    })
}

fn decode(part: &'static str, text: &str) -> Result<Vec<u8>, Error> {
    from_base64url(text).map_err(|cause| Error::Encoding {
        part,
        expected: "base64url",
        cause: explain(&cause),
    })
}

fn parse_object(part: &'static str, json: &[u8]) -> Result<Object, Error> {
    let cause = match serde_json::from_slice(json) {
        Ok(Value::Object(object)) => return Ok(object),
        Ok(other) => format!("it is {}", describe(Some(&other))),
        Err(error) => error.to_string(),
    };
    Err(Error::Encoding {
        part,
        expected: "a JSON object",
        cause,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use serde_json::json;

    use super::*;
    use crate::crypto::{AesKey, EcPrivateKey, PrivateKey};

    #[test]
    fn nesting_wants_an_object_with_a_string() {
        assert_eq!(nest("a.b.c"), br#"{"njwt":"a.b.c"}"#);
        assert_eq!(
            unnest(br#"{ "other": 1, "njwt": "a.b.c" }"#).unwrap(),
            "a.b.c"
        );
        let refusal = |payload: &[u8]| unnest(payload).unwrap_err().to_string();
        assert_eq!(
            refusal(b"{}"),
            "`njwt` is missing, but must be a token as a string"
        );
        assert_eq!(
            refusal(b"[1]"),
            "the payload is not a JSON object: it is [1]"
        );
        assert!(refusal(&[b'['; 100_000]).contains("recursion limit"));
    }

    #[test]
    fn long_values_are_shortened_between_characters() {
        assert_eq!(
            describe(Some(&json!("ä".repeat(200)))),
            format!("\"{}…", "ä".repeat(79))
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(7515),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_damaged_token_never_yields_other_content(at: prop::sample::Index, with in "\\PC{0,2}") {
            let damage = |mut token: String| {
                let at = at.index(token.len());
                token.replace_range(at..=at, &with);
                token
            };
            let key = PrivateKey::Ec(EcPrivateKey::derive(b"signer"));
            let signed = damage(SigningInput::new(&json!({"alg": "BP256R1"}), b"content").sign(&key));
            if let Ok(jws) = Jws::parse(&signed) && jws.verify(&key.public_key()).is_ok() {
                prop_assert_eq!(jws.payload(), b"content");
            }
            let key = AesKey::Aes256([7; 32]);
            let sealed = damage(seal(&json!({"alg": "dir", "enc": "A256GCM"}), &key, b"content"));
            if let Ok(content) = Jwe::parse(&sealed).and_then(|jwe| jwe.decrypt_direct(&key)) {
                prop_assert_eq!(content, b"content");
            }
        }
    }
}
