//! The authorization code, which carries a login from the redirect to the token endpoint.

use mock_ti_admin_api::LayerKind;
use mock_ti_protocol::jose::{Jwe, Jws};
use mock_ti_runtime::{Exchange, IssuedKind, Layer, Response, Sandbox};
use mock_ti_text::quote;
use serde::{Deserialize, Serialize};

use crate::challenge::Challenge;
use crate::diagnosis;
use crate::findings::{CODE_EXPIRED, CODE_INVALID};
use crate::holder::Login;
use crate::refusal::{Checked, Error, redirect};
use crate::signing::{Opaque, Stamp, is_signed_by_idp, tamper};

const LIFETIME: i64 = 60;
const TOKEN_TYPE: &str = "code";

const CODE: Opaque = Opaque {
    title: "Authorization code",
    kind: IssuedKind::Code,
    key_label: "idp-code",
    kid: None,
};

/// The claims of a code.
#[derive(Serialize, Deserialize)]
pub(crate) struct Code {
    /// What the client asked for, stamped anew.
    #[serde(flatten)]
    pub(crate) request: Challenge,
    #[serde(flatten)]
    pub(crate) login: Login,
}

/// Answers a successful authentication with the redirect that carries the code.
pub(crate) async fn grant(
    exchange: &Exchange,
    mut request: Challenge,
    login: Login,
    sso_token: Option<String>,
) -> Checked<Response> {
    request.stamp = Stamp::new(exchange, TOKEN_TYPE, LIFETIME);
    let claims = Code { request, login };
    let code = CODE.issue(exchange, &claims, claims.request.stamp.exp);
    let Challenge {
        redirect_uri,
        mut state,
        ..
    } = claims.request;
    tamper(exchange, "state", &mut state, |_| true).await?;
    let sso_token = sso_token.as_deref().map(|token| ("ssotoken", token));
    let values = [("code", code.as_str())]
        .into_iter()
        .chain(sso_token)
        .chain([("state", state.as_str())]);
    Ok(redirect(&redirect_uri, values))
}

/// Checks a code that a client hands in. As in production, redeeming a code does not consume it.
pub(crate) async fn redeem(exchange: &Exchange, text: &str) -> Checked<Code> {
    let refuse =
        |error: Error, message: String| error.because(CODE_INVALID.because(message).at("code"));
    exchange.request_layer(Layer::new(LayerKind::Jwe, CODE.title, text));
    let opened = match Jwe::parse(text) {
        Err(cause) => Err(cause),
        Ok(jwe) => {
            let opened = CODE.open(exchange, &jwe);
            check_expiry(exchange, &jwe, opened.is_ok())?;
            opened
        }
    };
    let signed = match opened {
        Ok(signed) => signed,
        Err(cause) => {
            let origin = diagnosis::origin(exchange, text).await;
            return Err(refuse(
                Error::CODE_UNREADABLE,
                format!(
                    "`code` is {}, not an authorization code of this IDP: {cause}.{origin}",
                    quote(text)
                ),
            ));
        }
    };
    if !is_signed_by_idp(&exchange.sandbox, &signed) {
        let finding = diagnosis::idp_signature(exchange, &signed, "code", &CODE_INVALID);
        return Err(Error::CODE_SIGNATURE_INVALID.because(finding.at("code")));
    }
    serde_json::from_slice(signed.payload()).map_err(|cause| {
        refuse(
            Error::CODE_INCOMPLETE,
            format!("The code's claims are incomplete: {cause}."),
        )
    })
}

/// Where the IDP sent `text` as a code, however long ago.
pub(crate) fn redirect_uri(sandbox: &Sandbox, text: &str) -> Option<String> {
    let signed = CODE.decrypt(sandbox, &Jwe::parse(text).ok()?).ok()?;
    let code: Code = serde_json::from_slice(Jws::parse(&signed).ok()?.payload()).ok()?;
    Some(code.request.redirect_uri)
}

/// Production reads `exp` from the header, before it knows whether the code is genuine.
fn check_expiry(exchange: &Exchange, code: &Jwe, is_genuine: bool) -> Checked<()> {
    let Some(exp) = code.exp() else {
        let message = if code.header().contains_key("epk") {
            "`code` has an `epk` and no `exp`, so it is a client's JWE, such as `key_verifier`."
        } else {
            "The header of `code` has no `exp`, so it is not a code as the IDP issued it."
        };
        return Err(Error::CODE_EXP_MISSING.because(CODE_INVALID.because(message).at("code")));
    };
    if exp >= exchange.now().as_second() {
        return Ok(());
    }
    let (end, clock) = (diagnosis::instant(exp), exchange.sandbox.clock_note());
    let finding = if is_genuine {
        CODE_EXPIRED.because(format!(
            "The code was valid for {LIFETIME} s, until {end}. {clock}"
        ))
    } else {
        CODE_INVALID.because(format!("`code` is not an authorization code of this IDP, and its `exp`, {end}, has passed. {clock}"))
    };
    Err(Error::CODE_EXPIRED.because(finding.at("code")))
}
