//! `key_verifier`: the PKCE verifier and the key for the answer, encrypted to the IDP.

use mock_ti_admin_api::LayerKind;
use mock_ti_protocol::crypto::{AesKey, sha256};
use mock_ti_protocol::encoding::{base64url, from_base64, from_base64url};
use mock_ti_protocol::jose::{Object, describe};
use mock_ti_runtime::{Exchange, Layer, Stop};
use mock_ti_text::quote;
use serde_json::Value;

use crate::envelope::Envelope;
use crate::findings::{CODE_VERIFIER_WRONG, KEY_VERIFIER_MALFORMED};
use crate::parameters::{Parameters, Shape};
use crate::refusal::{Checked, Error, Refused};

const FIELD: &str = "key_verifier";

/// The most member names that a finding lists.
const MAX_MEMBERS_LISTED: usize = 8;

/// RFC 7636, section 4.1.
pub(crate) const CODE_VERIFIER: Shape = Shape {
    lengths: 43..=128,
    allows: |character| character.is_ascii_alphanumeric() || "-._~".contains(character),
    alphabet: "`A-Z a-z 0-9 - . _ ~`",
};

pub(crate) struct KeyVerifier {
    pub(crate) code_verifier: String,
    pub(crate) token_key: AesKey,
}

impl KeyVerifier {
    /// The form field, still encrypted.
    pub(crate) fn require<'a>(form: &'a Parameters<'_>) -> Checked<&'a str> {
        if form.get(FIELD).is_none() && form.get("code_verifier").is_some() {
            let message = "The form has a plain `code_verifier`, as standard OAuth sends it, but no `key_verifier`.";
            return Err(malformed(
                Error::KEY_VERIFIER_MISSING,
                FIELD,
                message.to_owned(),
            ));
        }
        form.require(FIELD, Error::KEY_VERIFIER_MISSING)
    }

    /// Decrypts and checks the field. Its `cty` does not matter: clients send `JSON`, `JWT` or none.
    pub(crate) async fn open(exchange: &Exchange, text: &str) -> Checked<Self> {
        if is_in_the_clear(text) {
            let message = "`key_verifier` holds the JSON object unencrypted.".to_owned();
            return Err(malformed(Error::KEY_VERIFIER_UNREADABLE, FIELD, message));
        }
        let envelope =
            Envelope::receive(exchange, FIELD, text, Error::KEY_VERIFIER_UNREADABLE).await?;
        let plaintext = envelope.open(exchange)?;
        exchange.request_layer(Layer::new(
            LayerKind::Json,
            "key_verifier, decrypted",
            plaintext,
        ));
        let members: Object = serde_json::from_slice(plaintext).map_err(|_| {
            let content = quote(&String::from_utf8_lossy(plaintext));
            malformed(
                Error::KEY_VERIFIER_UNREADABLE,
                FIELD,
                format!("`key_verifier` decrypts to {content}, which is no JSON object."),
            )
        })?;

        let code_verifier = member(
            &members,
            "code_verifier",
            Error::CODE_VERIFIER_MISSING,
            Error::CODE_VERIFIER_INVALID,
        )?;
        if let Err(message) = CODE_VERIFIER.check("code_verifier", code_verifier) {
            return Err(Error::CODE_VERIFIER_INVALID
                .because(CODE_VERIFIER_WRONG.because(message).at("code_verifier").fix("Draw a verifier of 43 to 128 characters from `A-Z a-z 0-9 - . _ ~`, such as 32 random bytes in base64url without padding.")));
        }
        let token_key = member(
            &members,
            "token_key",
            Error::TOKEN_KEY_MISSING,
            Error::TOKEN_KEY_UNREADABLE,
        )?;
        let token_key = read_key(token_key).map_err(|problem| {
            let message = format!("`token_key` {problem}, but must be 32 bytes in base64url.");
            let finding = KEY_VERIFIER_MALFORMED.because(message).at("token_key");
            Error::TOKEN_KEY_UNREADABLE.because(
                finding.fix("Draw 32 random bytes, and write them in base64url as `token_key`."),
            )
        })?;
        exchange.check_fresh(envelope.jwe.tag(), &[("`token_key`", token_key.as_bytes())]);
        Ok(Self {
            code_verifier: code_verifier.to_owned(),
            token_key,
        })
    }
}

/// The `code_challenge` that belongs to a verifier, by the method `S256`.
pub(crate) fn code_challenge(verifier: &str) -> String {
    base64url(sha256(verifier.as_bytes()))
}

fn member<'a>(members: &'a Object, name: &str, missing: Error, invalid: Error) -> Checked<&'a str> {
    match members.get(name) {
        Some(Value::String(value)) if !value.is_empty() => Ok(value),
        None if !members.is_empty() => {
            let names: Vec<_> = members
                .keys()
                .take(MAX_MEMBERS_LISTED)
                .map(|name| quote(name))
                .collect();
            let more = if members.len() > names.len() {
                " and others"
            } else {
                ""
            };
            Err(malformed(
                missing,
                name,
                format!(
                    "`key_verifier` has no `{name}`, only {}{more}.",
                    names.join(", ")
                ),
            ))
        }
        other => {
            let is_absent = other.is_none_or(|value| value.is_null() || value == "");
            let message = format!(
                "In `key_verifier`, `{name}` is {}, but must be a text.",
                describe(other)
            );
            Err(malformed(
                if is_absent { missing } else { invalid },
                name,
                message,
            ))
        }
    }
}

fn read_key(text: &str) -> Result<AesKey, String> {
    match from_base64url(text).map(<[u8; 32]>::try_from) {
        Ok(Ok(key)) => Ok(AesKey::Aes256(key)),
        _ if hex::decode(text).is_ok_and(|key| key.len() == 32) => Err("is in hex".to_owned()),
        Ok(Err(bytes)) => Err(format!(
            "has {} characters, which decode to {} bytes",
            text.len(),
            bytes.len()
        )),
        Err(_) if from_base64(text).is_ok() => Err("is in standard base64".to_owned()),
        Err(_) => Err(format!("is {}", quote(text))),
    }
}

fn is_in_the_clear(text: &str) -> bool {
    // Every JWE has two dots in a row.
    if text.contains("..") {
        return false;
    }
    let json = from_base64url(text)
        .or_else(|_| from_base64(text))
        .unwrap_or_else(|_| text.into());
    serde_json::from_slice::<Object>(&json)
        .is_ok_and(|members| members.contains_key("code_verifier"))
}

fn malformed(error: Error, field: &str, message: String) -> Stop<Refused> {
    error.because(KEY_VERIFIER_MALFORMED.because(message).at(field))
}
