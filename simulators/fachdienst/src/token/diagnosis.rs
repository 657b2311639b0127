//! Why a token was refused: what it is, who signed it, and which claim is at fault.

use jiff::Timestamp;
use mock_ti_admin_api::{Environment, FaultId, Finding};
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::encoding::{from_base64, from_base64url};
use mock_ti_protocol::jose::{self, describe};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::{Exchange, Failure, IssuedKind};
use mock_ti_text::quote;

use super::findings::{
    CLAIM_INVALID, EXPIRED_REUSED, MALFORMED, NOT_YET_VALID, SIGNATURE_INVALID, WRONG_AUDIENCE,
    WRONG_KIND,
};
use super::{IAT_LEEWAY, Malformed, Problem, Token};

/// How far the fault `clock-skew` moves the clock, in seconds.
const SKEW: i64 = 600;

/// Explains a text that stands where the access token belongs, but has not the shape of one.
pub(crate) async fn explain_malformed(
    exchange: &Exchange,
    text: &str,
    malformed: Malformed,
) -> Result<Finding, Failure> {
    if let Some(finding) = wrong_kind(exchange, text).await? {
        return Ok(finding);
    }
    if let Some(finding) = disguised(exchange, text) {
        return Ok(finding);
    }
    let flaw = match malformed {
        Malformed::Dots(4) => {
            "has five parts, as an encrypted token has; a signed one has three".to_owned()
        }
        Malformed::Dots(dots) => format!("has {dots} dots, but a signed token has two"),
        Malformed::Payload => "has a middle part that is not a JSON object in base64url".to_owned(),
    };
    Ok(MALFORMED
        .because(format!("The access token {} {flaw}.", quote(text)))
        .at("Access token"))
}

pub(super) async fn explain(
    exchange: &Exchange,
    token: &Token,
    problem: &Problem,
) -> Result<Finding, Failure> {
    if let Some(finding) = wrong_kind(exchange, token.as_str()).await? {
        return Ok(finding);
    }
    // Stray characters explain only the checks that read them.
    if matches!(problem, Problem::Header | Problem::Signature)
        && let Some(finding) = disguised(exchange, token.as_str())
    {
        return Ok(finding);
    }
    let bare = genuine(exchange, core(token.as_str()));
    let token = bare.as_ref().unwrap_or(token);
    if token.is_id_token(exchange) {
        let message = "What was sent as the access token is an ID token of the IDP.";
        return Ok(WRONG_KIND.because(message).at("Access token"));
    }
    let is_ours = token.is_current_idps(exchange);
    let mut scopes = token.text("scope").unwrap_or_default().split(' ');
    let other_service = scopes.find(|name| {
        !["", "openid"].contains(name) && Environment::ALL.iter().all(|it| it.scope() != *name)
    });
    if let (true, Some(scope), Problem::Audience | Problem::Missing(_)) =
        (is_ours, other_service, problem)
    {
        let own = exchange.environment().scope();
        let kind = if *problem == Problem::Audience {
            WRONG_AUDIENCE
        } else {
            CLAIM_INVALID
        };
        let message = format!(
            "The token was issued for the scope {}, but this Fachdienst's is `{own}`.",
            quote(scope)
        );
        return Ok(kind
            .because(message)
            .at("scope")
            .fix(format!("Log in with the scope `openid {own}`.")));
    }
    let with_origin = |finding: Finding| {
        if is_ours {
            return finding;
        }
        let origin = signer(exchange, token);
        Finding {
            message: format!("{} {}", finding.message, origin.message),
            ..finding
        }
        .fix(origin.fix)
    };
    let claim = |name: &str, expected: &str| {
        let actual = describe(token.claims.get(name));
        let message = format!("The token's `{name}` is {actual}, but must be {expected}.");
        let finding = CLAIM_INVALID.because(message).at(name);
        with_origin(finding.fix("The IDP took this claim from the card's certificate. Log in with a card whose certificate has it."))
    };
    let now = exchange.now().as_second();
    Ok(match *problem {
        Problem::Header => {
            let header = token.as_str().split('.').next().unwrap_or_default();
            let message = format!(
                "The token's first part {} is not a JSON object with `alg` in base64url.",
                quote(header)
            );
            MALFORMED.because(message).at("Access token")
        }
        Problem::Algorithm(ref alg) => {
            let message = format!(
                "The token's `alg` is {}, but must be \"BP256R1\".",
                describe(Some(alg))
            );
            with_origin(SIGNATURE_INVALID.because(message).at("alg"))
        }
        Problem::Missing(name) => claim(name, "present"),
        Problem::Invalid(name, expected) => claim(name, expected),
        Problem::Audience => {
            let expected = exchange.environment();
            let asked = Environment::ALL
                .iter()
                .find(|other| token.text("aud") == Some(other.audience()));
            match asked {
                Some(&asked) if is_ours => wrong_audience(asked, expected),
                _ => claim("aud", &format!("\"{}\"", expected.audience())),
            }
        }
        Problem::Expired(expires) => {
            let late = now.saturating_sub(expires);
            blame_skew(exchange, late);
            let kind = if is_ours || has_retired_signer(exchange, token) {
                EXPIRED_REUSED
            } else {
                CLAIM_INVALID
            };
            let clock = exchange.sandbox.clock_note();
            let message = format!(
                "The token expired at {}, {late} s before this request. {clock}",
                instant(expires)
            );
            with_origin(kind.because(message).at("exp"))
        }
        Problem::Early(name, from) => {
            let early = from.saturating_sub(now);
            blame_skew(exchange, early);
            let leeway = if name == "iat" { IAT_LEEWAY } else { 0 };
            let clock = exchange.sandbox.clock_note();
            let message = format!(
                "The token's `{name}` is {}, {early} s ahead, and {leeway} s are allowed. {clock}",
                instant(from)
            );
            let kind = if is_ours || has_retired_signer(exchange, token) {
                NOT_YET_VALID
            } else {
                CLAIM_INVALID
            };
            with_origin(kind.because(message).at(name))
        }
        Problem::Signature => signer(exchange, token).at("Signature"),
    })
}

/// Asks the ledger whether the IDP issued this text as something else.
async fn wrong_kind(exchange: &Exchange, text: &str) -> Result<Option<Finding>, Failure> {
    let wrapped = jose::unnest(text.as_bytes()).ok();
    let Some(issued) = exchange
        .sandbox
        .issued_as(wrapped.as_deref().unwrap_or(text))
        .await?
    else {
        return Ok(None);
    };
    let kind = match issued.kind {
        IssuedKind::AccessToken if wrapped.is_some() => {
            "the access token inside its `{\"njwt\":…}` wrapper"
        }
        IssuedKind::EncryptedAccessToken => "the access token, still encrypted",
        IssuedKind::IdToken => "the ID token",
        IssuedKind::EncryptedIdToken => "the encrypted ID token",
        IssuedKind::SsoToken => "the SSO token",
        IssuedKind::Code => "the authorization code",
        IssuedKind::Challenge => "the challenge",
        _ => return Ok(None),
    };
    let card = issued
        .card
        .map(|card| format!(" for the card `{card}`"))
        .unwrap_or_default();
    let message = format!(
        "What was sent as the access token is {kind}, which the IDP issued{card} at {}.",
        issued.time
    );
    Ok(Some(WRONG_KIND.because(message).at("Access token")))
}

/// The longest part of `text` that has only the characters of a token.
fn core(text: &str) -> &str {
    let is_foreign =
        |character: char| !character.is_ascii_alphanumeric() && !"-_.".contains(character);
    text.split(is_foreign)
        .max_by_key(|part| part.len())
        .unwrap_or(text)
}

fn genuine(exchange: &Exchange, text: &str) -> Option<Token> {
    Token::parse(text)
        .ok()
        .filter(|token| token.is_current_idps(exchange))
}

/// Finds a token of the IDP inside other text, or under a further encoding.
fn disguised(exchange: &Exchange, text: &str) -> Option<Finding> {
    let is_genuine = |text: &str| genuine(exchange, text).is_some();
    let core = core(text);
    let flaw = if core != text && is_genuine(core) {
        format!(
            "has other characters around it: {}",
            quote(&text.replacen(core, "<token>", 1))
        )
    } else {
        let decoded = from_base64(text).or_else(|_| from_base64url(text)).ok()?;
        is_genuine(str::from_utf8(&decoded).ok()?)
            .then(|| "is encoded in base64 once more".to_owned())?
    };
    Some(
        MALFORMED
            .because(format!("The token is the IDP's, but {flaw}."))
            .at("Access token"),
    )
}

fn wrong_audience(asked: Environment, expected: Environment) -> Finding {
    let message = format!(
        "The token was issued for scope `{}` with the audience {}, but this Fachdienst is {}, whose scope is `{}`.",
        asked.scope(),
        asked.audience(),
        expected.audience(),
        expected.scope(),
    );
    let fix = if asked.scope() != expected.scope() && [asked, expected].contains(&Environment::Ru) {
        format!("Log in with the scope `openid {}`.", expected.scope())
    } else {
        format!(
            "{} The host name selects the environment, else the setting `environment`.",
            WRONG_AUDIENCE.fix
        )
    };
    WRONG_AUDIENCE.because(message).at("aud").fix(fix)
}

/// Says who, if not the IDP with its current key, signed the token.
fn signer(exchange: &Exchange, token: &Token) -> Finding {
    match token.signature().map(|signature| signature.len()) {
        Some(64) => {}
        Some(length) => {
            return SIGNATURE_INVALID.because(format!(
                "The token's signature has {length} bytes, but the IDP's have 64."
            ));
        }
        None => return SIGNATURE_INVALID.because("The token's signature is not base64url."),
    }
    let has_signed = |identity: &Identity| {
        identity
            .certificate
            .public_key()
            .as_ec()
            .is_some_and(|key| token.is_signed_by(key))
    };
    let sandbox = &exchange.sandbox;
    if has_retired_signer(exchange, token) {
        if sandbox.state().generations.idp > 0 {
            exchange.blame(FaultId::IdpKeyRotated);
        }
        return SIGNATURE_INVALID
            .because("The IDP signed the token with a key that it has since replaced.")
            .fix("On 401, log in again once.");
    }
    SIGNATURE_INVALID.because(match sandbox
        .known_keys()
        .into_iter()
        .find(|known| has_signed(&known.identity))
    {
        Some(known) => format!(
            "The token was signed with {}, not with the IDP's token key.",
            known.description
        ),
        None => format!(
            "No key of this sandbox made the token's signature: it was altered, or comes from elsewhere. Its `iss` is {}.",
            describe(token.claims.get("iss")),
        ),
    })
}

fn blame_skew(exchange: &Exchange, seconds_off: i64) {
    let is_skewed = exchange
        .sandbox
        .state()
        .faults
        .iter()
        .any(|armed| armed.fault.fault == FaultId::ClockSkew);
    if is_skewed && seconds_off <= SKEW {
        exchange.blame(FaultId::ClockSkew);
    }
}

fn instant(seconds: i64) -> String {
    Timestamp::from_second(seconds)
        .map_or_else(|_| seconds.to_string(), |instant| instant.to_string())
}

/// Whether the IDP signed the token with a key that it has replaced since.
fn has_retired_signer(exchange: &Exchange, token: &Token) -> bool {
    let retired = exchange
        .sandbox
        .retired_identities(ServiceKey::IdpSignature);
    let mut keys = retired
        .iter()
        .filter_map(|identity| identity.certificate.public_key().as_ec());
    keys.any(|key| token.is_signed_by(key))
}
