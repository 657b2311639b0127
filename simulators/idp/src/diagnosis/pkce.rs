//! Wrong ways from a `code_verifier` to its `code_challenge`.

use mock_ti_admin_api::Finding;
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::encoding::{base64, base64url, from_base64, from_base64url};
use mock_ti_runtime::{Exchange, IssuedKind};
use mock_ti_text::quote;

use super::RECENT_EXCHANGES;
use crate::findings::{CODE_VERIFIER_WRONG, PARAMETER_INVALID, PKCE_ENCODING};
use crate::key_verifier::{CODE_VERIFIER, code_challenge};

/// A `code_challenge` of this length is no hash of 43 characters with a few stray ones.
const UNMISTAKABLY_LONG: usize = 48;

/// Explains a `code_challenge` that has the wrong shape, which `problem` describes.
pub(crate) fn malformed(sent: &str, problem: String) -> Finding {
    let is_hex_hash = |text: &[u8]| text.len() == 64 && text.iter().all(u8::is_ascii_hexdigit);
    let is_hash = |decoded: Result<Vec<u8>, _>| decoded.is_ok_and(|bytes| bytes.len() == 32);
    let standard = sent.replace(' ', "+");
    let encoding = if is_hex_hash(sent.as_bytes()) {
        "64 hex digits: a hash in hex, or a verifier that was not hashed"
    } else if from_base64url(sent).is_ok_and(|decoded| is_hex_hash(&decoded)) {
        "the base64 of 64 hex digits"
    } else if sent.ends_with('=') && is_hash(from_base64url(sent)) {
        "32 bytes in base64url with padding"
    } else if standard.len() <= 44 && is_hash(from_base64(&standard)) {
        "32 bytes in standard base64"
    } else if sent.len() >= UNMISTAKABLY_LONG && CODE_VERIFIER.check("", sent).is_ok() {
        "too long for a SHA-256 hash and shaped like the verifier itself"
    } else {
        return PARAMETER_INVALID
            .because(problem)
            .at("code_challenge")
            .fix(PKCE_ENCODING.fix);
    };
    let spaces = if sent.contains(' ') {
        " A `+` that is not URL-encoded arrives as a space."
    } else {
        ""
    };
    PKCE_ENCODING
        .because(format!(
            "`code_challenge` is {}, {encoding}.{spaces}",
            quote(sent)
        ))
        .at("code_challenge")
}

/// Explains a verifier whose hash is not the `code_challenge` that was `sent` for the login.
pub(crate) async fn mismatch(exchange: &Exchange, verifier: &str, sent: &str) -> Finding {
    let (hash, right) = (sha256(verifier.as_bytes()), code_challenge(verifier));
    let cut = |text: String| text.chars().take(43).collect::<String>();
    let standard = base64(hash).replace('=', "");
    let recipes = [
        (
            "the verifier itself, not hashed",
            Some(cut(verifier.to_owned())),
        ),
        ("the hash in hex, cut short", Some(cut(hex::encode(hash)))),
        (
            "the base64url of the hash's hex text, cut short",
            Some(cut(base64url(hex::encode(hash)))),
        ),
        (
            "the hash of the verifier's decoded bytes, not of its text",
            from_base64url(verifier)
                .ok()
                .map(|bytes| base64url(sha256(&bytes))),
        ),
        (
            "standard base64 with `+` and `/` dropped",
            Some(standard.replace(['+', '/'], "")),
        ),
        (
            "base64 with the replacements for `+` and `/` swapped",
            Some(standard.replace('+', "_").replace('/', "-")),
        ),
    ];
    let stated = format!("`code_challenge` was {}", quote(sent));
    if verifier == sent {
        // The wire cannot tell which of the two was meant to be the other.
        let message = format!(
            "{stated}, and `code_verifier` is the same: either the verifier was not hashed, or its hash is sent in its place."
        );
        let fix = format!(
            "{} Send that as `code_challenge`, and the text itself as `code_verifier`.",
            PKCE_ENCODING.fix
        );
        return PKCE_ENCODING.because(message).at("code_challenge").fix(fix);
    }
    if let Some((recipe, _)) = recipes
        .iter()
        .find(|(_, result)| result.as_deref() == Some(sent))
    {
        return PKCE_ENCODING
            .because(format!(
                "{stated}, which is {recipe}. It must be `{right}`."
            ))
            .at("code_challenge");
    }
    let challenges = exchange
        .sandbox
        .recently_issued(IssuedKind::Challenge, RECENT_EXCHANGES)
        .await
        .unwrap_or_default();
    let other_login = challenges
        .iter()
        .find(|issued| issued.detail == right.as_str());
    let hint = other_login.map_or_else(String::new, |issued| {
        format!(
            " It belongs to another login, whose challenge was issued at {:.0}.",
            issued.time
        )
    });
    CODE_VERIFIER_WRONG
        .because(format!(
            "{stated}, but this `code_verifier` gives `{right}`.{hint}"
        ))
        .at("code_verifier")
        .fix("Keep each login's verifier until its token request, and send the one whose hash was the `code_challenge`.")
}
