//! Why a check failed. Everything here runs only after the refusal is decided, and does a bounded amount of work.
//!
//! A mistake is named only on proof: a tag or signature that verifies under the wrong recipe, or a value that the
//! sandbox issued. If the ledger cannot be read, the finding just says less.

pub(crate) mod jwe;
pub(crate) mod pkce;
pub(crate) mod signature;

use jiff::Timestamp;
use mock_ti_admin_api::{Entry, FaultId, Finding, JournalQuery, Operation};
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::encoding::{from_base64, from_base64url};
use mock_ti_protocol::jose::{self, Jws, describe};
use mock_ti_runtime::{Exchange, FindingKind, IssuedKind};

use crate::challenge::{self, Challenge};
use crate::envelope::Envelope;
use crate::findings::{
    CHALLENGE_EXPIRED, CHALLENGE_INVALID, JWE_EXP_WRONG, JWE_MALFORMED, if_proven,
};
use crate::signing::is_signed_by_idp;

/// How many of the latest exchanges a diagnosis looks through.
pub(crate) const RECENT_EXCHANGES: u32 = 64;

/// What the sandbox issued a value as, in a sentence with a leading space; nothing if it does not know the value.
pub(crate) async fn origin(exchange: &Exchange, value: &str) -> String {
    let is_token_text =
        |character: char| character.is_ascii_alphanumeric() || "-_.".contains(character);
    let decoded = from_base64url(value).or_else(|_| from_base64(value)).ok();
    let decoded = decoded.and_then(|bytes| String::from_utf8(bytes).ok());
    let decoded = decoded.filter(|text| text.starts_with("eyJ"));
    let longest = value
        .split(|character| !is_token_text(character))
        .max_by_key(|part| part.len());
    let token = decoded.as_deref().or(longest).unwrap_or(value);
    let Ok(Some(issued)) = exchange.sandbox.issued_as(token).await else {
        return String::new();
    };
    let name = match issued.kind {
        IssuedKind::Challenge => "the challenge",
        IssuedKind::Code => "the authorization code",
        IssuedKind::SsoToken => "the SSO token",
        IssuedKind::AccessToken | IssuedKind::EncryptedAccessToken => "the access token",
        IssuedKind::IdToken | IssuedKind::EncryptedIdToken => "the ID token",
        _ => "a value of another service",
    };
    let time = issued.time;
    if decoded.is_some() {
        format!(" It is {name} that was issued at {time:.0}, encoded in base64 once more.")
    } else if token.len() == value.len() {
        format!(" It is {name} that was issued at {time:.0}.")
    } else {
        format!(" It contains {name} that was issued at {time:.0}, with other text around it.")
    }
}

/// Says why a token that should be the IDP's own does not carry its signature.
pub(crate) fn idp_signature(
    exchange: &Exchange,
    token: &Jws,
    name: &str,
    kind: &FindingKind,
) -> Finding {
    let retired = exchange
        .sandbox
        .retired_identities(ServiceKey::IdpSignature);
    if retired
        .iter()
        .any(|identity| token.is_signed_by(identity.certificate.public_key()))
    {
        blame_rotation(exchange);
        return kind.because(format!("The {name} is signed with a key that the IDP has replaced since."))
            .fix("Reload the discovery document and the keys, and log in with the card from the start.");
    }
    let discovery = exchange.sandbox.service_key(ServiceKey::IdpDiscovery);
    if token.is_signed_by(discovery.certificate.public_key()) {
        return kind.because(format!(
            "The discovery document was sent in place of the {name}."
        ));
    }
    kind.because(format!(
        "The {name} does not verify under `puk_idp_sig`, so it was changed or comes from another IDP."
    ))
}

/// Explains a genuine challenge that has expired.
pub(crate) async fn expired_challenge(exchange: &Exchange, exp: i64) -> Finding {
    let iat = exp - challenge::LIFETIME;
    let age = exchange.now().as_second().saturating_sub(iat);
    let page = exchange
        .sandbox
        .journal(&JournalQuery::last(RECENT_EXCHANGES))
        .await;
    let entries = page.unwrap_or_default().entries;
    // Under a frozen clock, only the order of the entries tells what came after the challenge.
    let is_later = |entry: &&Entry| {
        entry.time.as_second() >= iat
            && !(entry.is(Operation::Challenge) && entry.time.as_second() == iat)
    };
    let mut since = entries.iter().rev().take_while(is_later);
    let pin_entry = since.find(|entry| entry.is(Operation::VerifyPin) && entry.status == Some(200));
    let (pin, fix) = match pin_entry {
        Some(entry) => (
            format!(
                " In between, the client called VerifyPin at {:.0}.",
                entry.time
            ),
            CHALLENGE_EXPIRED.fix,
        ),
        None => (
            String::new(),
            "Fetch a new challenge for each attempt, and send it signed within three minutes.",
        ),
    };
    let (issued, end, clock) = (instant(iat), instant(exp), exchange.sandbox.clock_note());
    let message = format!(
        "The challenge is {age} s old: it was issued at {issued} and expired at {end}.{pin} {clock}"
    );
    CHALLENGE_EXPIRED.because(message).at("exp").fix(fix)
}

/// Explains an `exp` in the header of a login's JWE that is missing, past, or not the challenge's.
pub(crate) async fn header_exp(exchange: &Exchange, envelope: &Envelope) -> Finding {
    let sent = envelope.jwe.exp();
    let stated = format!(
        "In the JWE's header, `exp` is {}",
        describe(envelope.jwe.header().get("exp"))
    );
    let token = envelope.peek().and_then(nested_challenge);
    let is_genuine = token
        .as_ref()
        .is_some_and(|token| is_signed_by_idp(&exchange.sandbox, token));
    let challenge = token
        .as_ref()
        .filter(|_| is_genuine)
        .and_then(|token| serde_json::from_slice::<Challenge>(token.payload()).ok());
    let finding = match (sent, challenge) {
        (Some(sent), Some(challenge)) if sent == challenge.stamp.exp => {
            return expired_challenge(exchange, sent).await;
        }
        (Some(sent), None) if token.is_none() && is_end_of_a_challenge(exchange, sent).await => {
            return expired_challenge(exchange, sent).await;
        }
        (_, Some(Challenge { stamp, .. })) => {
            let gap = match sent {
                None => String::new(),
                Some(sent) if (sent / 1000).abs_diff(stamp.exp) < 86_400 => {
                    " Its size is that of milliseconds, not seconds.".to_owned()
                }
                Some(sent) => format!(
                    " They are {} s apart. {}",
                    sent.abs_diff(stamp.exp),
                    exchange.sandbox.clock_note()
                ),
            };
            JWE_EXP_WRONG.because(format!(
                "{stated}, but must be the challenge's, {}.{gap}",
                stamp.exp
            ))
        }
        (None, None) => {
            let message = format!("{stated}, but must be the challenge's, as an integer.");
            if_proven(
                envelope.peek().is_some(),
                &JWE_EXP_WRONG,
                &JWE_MALFORMED,
                message,
            )
        }
        (Some(sent), None) => {
            let verdict = if sent < exchange.now().as_second() {
                "has passed"
            } else {
                "is not the challenge's"
            };
            let mut finding = match token.filter(|_| !is_genuine) {
                Some(token) => idp_signature(exchange, &token, "challenge", &CHALLENGE_INVALID),
                None => CHALLENGE_INVALID
                    .because("No challenge can be read from the JWE.")
                    .fix("Fetch a new challenge, and copy its `exp` into the JWE's header. The IDP checks the rest only after that."),
            };
            finding.message += &format!(
                " {stated}, which {verdict}. {}",
                exchange.sandbox.clock_note()
            );
            finding
        }
    };
    finding.at("exp")
}

async fn is_end_of_a_challenge(exchange: &Exchange, exp: i64) -> bool {
    let issued = exchange
        .sandbox
        .recently_issued(IssuedKind::Challenge, RECENT_EXCHANGES)
        .await;
    let mut ends = issued
        .unwrap_or_default()
        .into_iter()
        .map(|it| it.time.as_second() + challenge::LIFETIME);
    ends.any(|end| end == exp)
}

/// A JOSE time for people.
pub(crate) fn instant(seconds: i64) -> String {
    Timestamp::from_second(seconds).map_or_else(|_| seconds.to_string(), |time| time.to_string())
}

fn nested_challenge(plaintext: &[u8]) -> Option<Jws> {
    let signed = Jws::parse(&jose::unnest(plaintext).ok()?).ok()?;
    let claims = signed.claims().ok()?;
    let challenge = claims.get("njwt").or(claims.get("challenge_token"))?;
    Jws::parse(challenge.as_str()?).ok()
}

/// Marks the exchange as shaped by the fault that replaced the IDP's keys.
fn blame_rotation(exchange: &Exchange) {
    exchange.blame(match exchange.sandbox.state().generations.idp {
        0 => FaultId::LeadingZeroValues,
        _ => FaultId::IdpKeyRotated,
    });
}

fn without_leading_zeros(number: &[u8]) -> &[u8] {
    &number[number.iter().take_while(|&&byte| byte == 0).count()..]
}

fn reversed(number: &[u8]) -> Vec<u8> {
    number.iter().rev().copied().collect()
}
