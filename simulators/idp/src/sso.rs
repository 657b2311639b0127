//! Logging in again without the card, with the SSO token of an earlier login.

use mock_ti_admin_api::{LayerKind, Registration};
use mock_ti_protocol::encoding::{base64, from_base64};
use mock_ti_protocol::jose::Jwe;
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Exchange, IssuedKind, Layer, Response, Stop};
use serde::{Deserialize, Serialize};

use crate::card::{self, Carrier};
use crate::challenge::Challenge;
use crate::findings::SSO_REFUSED;
use crate::holder::Login;
use crate::parameters::Parameters;
use crate::refusal::{Checked, Error, Refused};
use crate::scope::Service;
use crate::signing::{Opaque, Stamp, is_signed_by_idp};
use crate::{clients, code, diagnosis};

/// The Android app takes the token as valid from 24 hours before its end, so it must not live longer.
const LIFETIME: i64 = 86_400;

const PARAMETERS: &[&str] = &["ssotoken", "unsigned_challenge"];

const SSO_TOKEN: Opaque = Opaque {
    title: "SSO token",
    kind: IssuedKind::SsoToken,
    key_label: "idp-sso",
    kid: Some("0001"),
};

#[derive(Serialize, Deserialize)]
struct SsoToken {
    #[serde(flatten)]
    stamp: Stamp,
    /// The card's certificate in base64, to be checked again. A login with the GesundheitsID has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    certificate: Option<String>,
    client_id: String,
    redirect_uri: String,
    /// What the holder consented to.
    scope: String,
    #[serde(flatten)]
    login: Login,
}

pub(crate) async fn handle(exchange: &Exchange) -> Checked<Response> {
    let form = Parameters::of_form(&exchange.request, PARAMETERS);
    form.require_single(PARAMETERS, Error::PARAMETER_REPEATED)?;
    let text = form.require("unsigned_challenge", Error::CHALLENGE_INVALID)?;
    let challenge = Challenge::parse(exchange, text, "unsigned_challenge").await?;
    let challenge = Challenge::verify(exchange, &challenge, "unsigned_challenge").await?;

    let token = open(
        exchange,
        form.require("ssotoken", Error::SSO_TOKEN_INVALID)?,
    )
    .await?;
    card::name(exchange, &token.login.holder.id_nummer).await?;
    let read = |text| {
        let der = from_base64(text).map_err(|cause| cause.to_string());
        Carrier::SSO_TOKEN.read(exchange, der)
    };
    let certificate = token.certificate.as_ref().map(read).transpose()?;
    if let Some(certificate) = &certificate {
        Carrier::SSO_TOKEN.check(exchange, certificate).await?;
    }

    for (name, asked, granted) in [
        ("client_id", &challenge.client_id, &token.client_id),
        ("redirect_uri", &challenge.redirect_uri, &token.redirect_uri),
    ] {
        if asked != granted {
            return Err(refuse(
                Error::SSO_TOKEN_MISMATCH,
                clients::difference(name, asked, granted, "the SSO token"),
            ));
        }
    }
    let asked = Service::of_scope(&challenge.scope, exchange)?;
    let granted = Service::of_scope(&token.scope, exchange)?;
    if let Some(claim) = asked.claims().find(|claim| !granted.receives(claim)) {
        let message = format!(
            "The scope `{}` needs `{claim}`, but the holder only consented to `{}`.",
            asked.scope, granted.scope
        );
        return Err(refuse(Error::SSO_CONSENT_MISSING, message));
    }
    let client = clients::find(exchange, &challenge.client_id, Error::CLIENT_ID_INVALID)?;
    clients::check_redirect_uri(exchange, client, &challenge.redirect_uri)?;
    if !is_allowed(client, certificate.as_ref()) {
        return Err(refuse(
            Error::SSO_NOT_ALLOWED,
            "The client is not registered for SSO.".to_owned(),
        ));
    }
    code::grant(exchange, challenge, token.login, None).await
}

/// Production grants SSO to patients' apps only. An unregistered client counts as one if a patient logs in.
fn is_allowed(client: Option<&Registration>, certificate: Option<&Certificate>) -> bool {
    let is_patient = || certificate.is_none_or(|it| it.has_policy(oid::EGK_AUT));
    client.map_or_else(is_patient, |client| client.sso)
}

/// The SSO token for a login, if the client may have one.
pub(crate) fn issue(
    exchange: &Exchange,
    client: Option<&Registration>,
    challenge: &Challenge,
    certificate: Option<&Certificate>,
    login: &Login,
) -> Option<String> {
    if !is_allowed(client, certificate) {
        return None;
    }
    let claims = SsoToken {
        stamp: Stamp::new(exchange, "sso", LIFETIME),
        certificate: certificate.map(|it| base64(it.der())),
        client_id: challenge.client_id.clone(),
        redirect_uri: challenge.redirect_uri.clone(),
        scope: challenge.scope.clone(),
        login: login.clone(),
    };
    Some(SSO_TOKEN.issue(exchange, &claims, claims.stamp.exp))
}

async fn open(exchange: &Exchange, text: &str) -> Checked<SsoToken> {
    let invalid = |message| refuse(Error::SSO_TOKEN_INVALID, message);
    exchange.request_layer(Layer::new(LayerKind::Jwe, SSO_TOKEN.title, text));
    let signed = match Jwe::parse(text).and_then(|jwe| SSO_TOKEN.open(exchange, &jwe)) {
        Ok(signed) => signed,
        Err(cause) => {
            let origin = diagnosis::origin(exchange, text).await;
            let finding = SSO_REFUSED.because(format!(
                "`ssotoken` is not an SSO token of this IDP: {cause}.{origin}"
            ));
            let fix =
                "Send the value of `ssotoken` from the redirect of an earlier login, unchanged.";
            return Err(Error::SSO_TOKEN_INVALID.because(finding.at("ssotoken").fix(fix)));
        }
    };
    if !is_signed_by_idp(&exchange.sandbox, &signed) {
        let finding = diagnosis::idp_signature(exchange, &signed, "SSO token", &SSO_REFUSED);
        return Err(Error::SSO_TOKEN_INVALID.because(finding.at("ssotoken")));
    }
    let token: SsoToken = serde_json::from_slice(signed.payload())
        .map_err(|cause| invalid(format!("The SSO token's claims are incomplete: {cause}.")))?;
    if token.stamp.exp < exchange.now().as_second() {
        let (end, clock) = (
            diagnosis::instant(token.stamp.exp),
            exchange.sandbox.clock_note(),
        );
        return Err(invalid(format!("The SSO token expired at {end}. {clock}")));
    }
    Ok(token)
}

fn refuse(error: Error, message: String) -> Stop<Refused> {
    error.because(SSO_REFUSED.because(message).at("ssotoken"))
}
