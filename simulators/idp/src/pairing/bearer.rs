//! The access token of a call to `uri_pair`. It arrives encrypted to the IDP.

use mock_ti_protocol::jose::{Jws, describe};
use mock_ti_runtime::Exchange;
use mock_ti_text::quote;
use serde::Deserialize;

use super::denied;
use super::findings::{TOKEN_EXPIRED, TOKEN_INVALID};
use crate::envelope::Envelope;
use crate::refusal::{Checked, Error};
use crate::scope::PAIRING;
use crate::signing::is_signed_by_idp;
use crate::{card, diagnosis};

const FIELD: &str = "Authorization";
const ERROR: Error = Error::PAIRING_DENIED;

/// The claims of a checked token.
///
/// Production also demands a high `acr` and an exact set of claims. Every access token that this IDP signs for the
/// scope `pairing` has both.
#[derive(Deserialize)]
pub(super) struct Bearer {
    #[serde(rename = "idNummer")]
    pub id_nummer: String,
    pub amr: Vec<String>,
    scope: String,
    exp: i64,
    /// A code and an SSO token have the claims above too, but not this one.
    #[serde(rename = "acr")]
    _acr: String,
}

impl Bearer {
    pub async fn of(exchange: &Exchange) -> Checked<Self> {
        let invalid = |message: String| TOKEN_INVALID.because(message).at(FIELD);
        let header = exchange.request.header(FIELD).unwrap_or_default();
        let text = match header.split_once(' ') {
            Some((scheme, text)) if scheme.eq_ignore_ascii_case("Bearer") => text.trim(),
            _ => {
                let finding =
                    invalid("The request has no header `Authorization: Bearer <JWE>`.".to_owned());
                return Err(denied(finding));
            }
        };
        if Jws::parse(text).is_ok() {
            let origin = diagnosis::origin(exchange, text).await;
            let finding = invalid(format!(
                "The bearer token is a JWS, but must be encrypted.{origin}"
            ));
            let fix = "Encrypt `{\"njwt\":\"<access token>\"}` to `puk_idp_enc`, with `cty` `NJWT` and the token's `exp` in the header.";
            return Err(denied(finding.fix(fix)));
        }
        let envelope = Envelope::receive(exchange, FIELD, text, ERROR).await?;
        envelope.require_header(exchange, &[("cty", "NJWT")])?;
        let (token, compact) = envelope.open_signed(exchange, "Access token", &TOKEN_INVALID)?;
        if !is_signed_by_idp(&exchange.sandbox, &token) {
            let finding = diagnosis::idp_signature(exchange, &token, "token", &TOKEN_INVALID);
            return Err(denied(finding.at(FIELD)));
        }
        let Ok(bearer) = serde_json::from_slice::<Self>(token.payload()) else {
            let origin = diagnosis::origin(exchange, &compact).await;
            let message = format!("The IDP signed this token, but not as an access token.{origin}");
            return Err(denied(invalid(message)));
        };
        card::name(exchange, &bearer.id_nummer).await?;
        if !bearer.scope.split(' ').any(|name| name == PAIRING) {
            let scope = quote(&bearer.scope);
            let finding = invalid(format!(
                "The token's scope is {scope}, but must be `pairing openid`."
            ));
            let fix = "Log in with the scope `pairing openid`, and use that token here.";
            return Err(denied(finding.at("scope").fix(fix)));
        }
        if envelope.jwe.exp() != Some(bearer.exp) {
            let finding = invalid(format!(
                "In the header of the bearer JWE, `exp` is {}, but must be the token's, {}.",
                describe(envelope.jwe.header().get("exp")),
                bearer.exp
            ));
            let fix = "Copy the access token's `exp` into the JWE's header, as a JSON integer.";
            return Err(denied(finding.at("exp").fix(fix)));
        }
        if bearer.exp < exchange.now().as_second() {
            let (end, clock) = (
                diagnosis::instant(bearer.exp),
                exchange.sandbox.clock_note(),
            );
            let finding = TOKEN_EXPIRED.because(format!("The token expired at {end}. {clock}"));
            return Err(denied(finding.at("exp")));
        }
        Ok(bearer)
    }
}
