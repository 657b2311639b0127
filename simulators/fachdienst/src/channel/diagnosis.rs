//! Why a request could not be opened.

use mock_ti_admin_api::{FaultId, Finding};
use mock_ti_certs::ServiceKey;
use mock_ti_crypto::{EcPrivateKey, P256PublicKey};
use mock_ti_protocol::encoding::{from_base64, from_base64url};
use mock_ti_protocol::vau::{self, Field, Fields, Frame, FrameError, PlaintextError};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::Exchange;
use mock_ti_text::quote;

use super::findings::{
    COORDINATE_WIDTH, FRAME_MALFORMED, KDF_WRONG, PLAINTEXT_FIELDS, SECRET_RIGHT_PADDED,
    SECRET_UNPADDED, UNDECRYPTABLE, WRONG_KEY,
};
use super::layout;
use super::recipes::{self, Deviation};

/// How many of the VAU's former keys are tried.
const RETIRED_KEYS_TRIED: usize = 4;
/// How many keys of services and cards are tried.
const OTHER_KEYS_TRIED: usize = 32;

/// Explains a failure of the cipher layer. If several mistakes are proven, all but the last are reported here.
pub(super) fn frame(exchange: &Exchange, key: &EcPrivateKey, error: FrameError) -> Finding {
    let message = &exchange.request.body[..];
    let mut proven = recipes::find(message, key).unwrap_or_default();
    if let Some(last) = proven.pop() {
        for deviation in proven {
            exchange.report(name(deviation, message));
        }
        return name(last, message);
    }
    if let Some(finding) = layout::explain(message, key) {
        return finding;
    }
    if error == FrameError::Tag {
        return other_recipient(exchange).unwrap_or_else(|| {
            UNDECRYPTABLE.because("The ephemeral key is valid, but the GCM tag does not verify. No known wrong key derivation and no other key of the sandbox explains it.").at("Tag")
        });
    }
    let is_p256 = |frame: Frame<'_>| P256PublicKey::from_coordinates(frame.x, frame.y).is_ok();
    let (cause, fix) = match error {
        FrameError::NotOnCurve if Frame::parse(message).is_ok_and(is_p256) => (
            " They are a point on NIST P-256.",
            "Make the ephemeral key on brainpoolP256r1.",
        ),
        _ => other_content(message, key),
    };
    let field = if error == FrameError::NotOnCurve {
        "Ephemeral key X"
    } else {
        "Version"
    };
    FRAME_MALFORMED
        .because(format!("The request cannot be decrypted: {error}.{cause}"))
        .at(field)
        .fix(fix)
}

/// Explains a flaw of the plaintext's prefix.
pub(super) fn plaintext(plaintext: &[u8], error: PlaintextError) -> Finding {
    let (field, name) = match error {
        PlaintextError::Version | PlaintextError::ExtraSpace(Field::Version) => (0, "Version"),
        PlaintextError::ExtraSpace(field) => {
            let message = format!(
                "Decryption works, but the {field} is empty or has a space too many before it."
            );
            return PLAINTEXT_FIELDS.because(message).at("VAU plaintext");
        }
        PlaintextError::NotHex(Field::RequestId) => (2, "Request id"),
        PlaintextError::NotHex(_) | PlaintextError::KeySize(_) => (3, "Response key"),
        _ => {
            return PLAINTEXT_FIELDS
                .because(format!("Decryption works, but {error}."))
                .at("VAU plaintext");
        }
    };
    let sent = plaintext
        .split(|&byte| byte == b' ')
        .nth(field)
        .unwrap_or_default();
    let value = String::from_utf8_lossy(sent);
    if field > 0 && is_method(value.as_bytes()) {
        let message = format!(
            "Decryption works, but the inner request begins after {field} fields of the prefix instead of 4, so the request id or the response key is missing."
        );
        return PLAINTEXT_FIELDS.because(message).at(name);
    }
    let is_base64 = from_base64(&*value)
        .or_else(|_| from_base64url(&*value))
        .is_ok_and(|bytes| bytes.len() == 16);
    let detail = match error {
        PlaintextError::ExtraSpace(_) => String::new(),
        _ if str::from_utf8(sent).is_err() => format!(
            ": it is not text, but the bytes {}",
            quote(&hex::encode(sent))
        ),
        PlaintextError::NotHex(_) if is_base64 => format!(": {} is base64", quote(&value)),
        _ => format!(": it is {}", quote(&value)),
    };
    PLAINTEXT_FIELDS
        .because(format!("Decryption works, but {error}{detail}."))
        .at(name)
}

/// Explains a second field that is no token by the other fields, if they are out of place.
pub(super) fn misplaced_token(fields: &Fields<'_>) -> Option<Finding> {
    let is_jwt = |field: &[u8]| field.starts_with(b"eyJ");
    let message = if fields.token.eq_ignore_ascii_case(b"Bearer") {
        "`Bearer` comes before the token in the prefix, and is read as the token.".to_owned()
    } else if fields.version != b"1" {
        format!(
            "The plaintext begins with {} instead of the version `1`.",
            quote(&String::from_utf8_lossy(fields.version))
        )
    } else if is_jwt(fields.request_id) || is_jwt(fields.response_key) {
        "The token is not the second field of the prefix, but a later one.".to_owned()
    } else if is_method(fields.response_key) && hex::decode(fields.token).is_ok() {
        "The prefix has no token: hex digits follow the version at once.".to_owned()
    } else {
        return None;
    };
    Some(PLAINTEXT_FIELDS.because(message).at("Access token"))
}

fn is_method(field: &[u8]) -> bool {
    ["GET", "POST", "PUT", "PATCH", "DELETE"]
        .iter()
        .any(|method| method.as_bytes() == field)
}

fn name(deviation: Deviation, message: &[u8]) -> Finding {
    let proof = |what: &str| format!("The request decrypts if one assumes that {what}.");
    match deviation {
        Deviation::Coordinates(flaw) => COORDINATE_WIDTH.because(proof(&flaw)).at("Ephemeral key X"),
        Deviation::SecretUnpadded(width) => SECRET_UNPADDED.because(proof(&format!("HKDF got the ECDH secret as {width}"))).at("ECDH secret"),
        Deviation::SecretRightPadded => SECRET_RIGHT_PADDED
            .because(proof("the ECDH secret's leading zero was moved to its end. About 1 secret in 170 begins with a zero"))
            .at("ECDH secret"),
        Deviation::Kdf(how) => KDF_WRONG.because(proof(how)).at("AES key"),
        Deviation::TagFirst => FRAME_MALFORMED.because(proof("the tag comes before the ciphertext")).at("Tag").fix("Put the tag after the ciphertext."),
        Deviation::AssociatedData => FRAME_MALFORMED
            .because(proof("the info string is used as associated data"))
            .at("Tag")
            .fix("Give AES-GCM no associated data. The info string goes only into HKDF."),
        Deviation::Version => {
            let first = message.first().copied().unwrap_or_default();
            FRAME_MALFORMED.because(format!("The request decrypts, but lacks the version byte 0x01: it begins with {first:#04x}.")).at("Version").fix("Begin the body with the byte 0x01.")
        }
    }
}

/// Asks which other key of the sandbox the request was encrypted to.
fn other_recipient(exchange: &Exchange) -> Option<Finding> {
    let opens = |identity: &Identity| {
        identity
            .key
            .as_ec()
            .is_some_and(|key| vau::decrypt(key, &exchange.request.body).is_ok())
    };
    let sandbox = &exchange.sandbox;
    if sandbox
        .retired_identities(ServiceKey::Vau)
        .iter()
        .take(RETIRED_KEYS_TRIED)
        .any(|identity| opens(identity))
    {
        if sandbox.state().generations.vau > 0 {
            exchange.blame(FaultId::VauKeyRotated);
        }
        return Some(WRONG_KEY.because(
            "The request is encrypted to a former key of the VAU, which has a new certificate.",
        ).at("ECDH secret").fix("Download `/VAUCertificate` again, check it, and repeat the request once."));
    }
    let mut known = sandbox.known_keys();
    known.retain(|known| known.identity.key.as_ec().is_some());
    known.sort_by_key(|known| known.card.is_some());
    known.truncate(OTHER_KEYS_TRIED);
    let ephemeral = Frame::parse(&exchange.request.body)
        .ok()?
        .ephemeral_key()
        .ok()?;
    if let Some(owner) = known
        .iter()
        .find(|known| known.identity.certificate.public_key().as_ec() == Some(&ephemeral))
    {
        let message = format!(
            "X and Y are those of {}, but must be those of your own ephemeral key.",
            owner.description
        );
        return Some(
            FRAME_MALFORMED
                .because(message)
                .at("Ephemeral key X")
                .fix("Make a new key pair for each request, and send X and Y of its public half."),
        );
    }
    let other = known.iter().find(|known| opens(&known.identity))?;
    Some(
        WRONG_KEY
            .because(format!(
                "The request is encrypted to {}.",
                other.description
            ))
            .at("ECDH secret")
            .fix("Encrypt to the key of the certificate from `/VAUCertificate`."),
    )
}

/// What became of a body that has not the shape of a VAU request, and the fix for that.
fn other_content(message: &[u8], key: &EcPrivateKey) -> (&'static str, &'static str) {
    const AS_BYTES: &str = "Hand the encrypted bytes to your HTTP library as a byte array, and never turn them into text.";
    const ENCRYPT: &str =
        "Encrypt the plaintext to the key of `/VAUCertificate`, and send the result as the body.";
    let opens = |decoded: Vec<u8>| vau::decrypt(key, &decoded).is_ok();
    let replacements = message
        .windows(3)
        .filter(|bytes| *bytes == "\u{fffd}".as_bytes());
    if hex::decode(message.trim_ascii()).is_ok_and(opens) {
        (" The body is a valid request written in hex.", AS_BYTES)
    } else if from_base64(message)
        .or_else(|_| from_base64url(message))
        .is_ok_and(opens)
    {
        (" The body is a valid request written in base64.", AS_BYTES)
    } else if from_latin1(message).is_some_and(opens) {
        (
            " The body is a valid request that was read as Latin-1 text and sent as UTF-8.",
            AS_BYTES,
        )
    } else if message.starts_with(b"GET ") || message.starts_with(b"POST ") {
        (" The body is the inner request, unencrypted.", ENCRYPT)
    } else if message.starts_with(b"1 eyJ") {
        (" The body is the plaintext, unencrypted.", ENCRYPT)
    } else if replacements.count() > 2 {
        (
            " The body is full of U+FFFD, so it was handled as text on its way.",
            AS_BYTES,
        )
    } else {
        ("", FRAME_MALFORMED.fix)
    }
}

fn from_latin1(message: &[u8]) -> Option<Vec<u8>> {
    let characters = str::from_utf8(message).ok()?.chars();
    characters
        .map(|character| u8::try_from(character).ok())
        .collect()
}
