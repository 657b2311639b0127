//! The GesundheitsID: the patient's insurer authenticates them, and the app carries two redirects.
//!
//! `start` sends the app to the `insurer`, which sends it back with a code for `finish`. What the two IDPs say to each
//! other is invisible to the app, so here they share one stored `session` instead.

pub(crate) mod findings;
pub(crate) mod insurer;
mod session;

use mock_ti_runtime::{Exchange, Response};
use mock_ti_text::quote;
use serde_json::json;

use self::findings::{CODE_WRONG, INSURER_UNKNOWN};
use self::session::{Key, Session};
use crate::challenge::{self, Challenge, Rejected};
use crate::holder::Login;
use crate::parameters::Parameters;
use crate::refusal::{Checked, Error, redirect};
use crate::{card, clients, code, discovery, sso};

const ISSUER: &str = "idp_iss";

/// The list of insurers, signed like the discovery document.
pub(crate) async fn list(exchange: &Exchange) -> Checked<Response> {
    let issuer = insurer::issuer(exchange.request.origin.base_url());
    let claims = json!({"fed_idp_list": [{
        "idp_name": insurer::NAME,
        "idp_iss": issuer,
        "idp_logo": format!("{issuer}/logo.png"),
        "idp_sek_2": true,
        "idp_pkv": false,
    }]});
    discovery::signed(exchange, "List of insurers", &claims).await
}

/// Takes the parameters of a challenge request, and sends the app to the insurer.
pub(crate) async fn start(exchange: &Exchange) -> Checked<Response> {
    let query = Parameters::of_query(&exchange.request, challenge::PARAMETERS_WITH_INSURER);
    let result = match Challenge::requested(exchange, &query) {
        Ok(request) => send_to_insurer(exchange, &query, &request)
            .await
            .map_err(Rejected::Late),
        Err(rejected) => Err(rejected),
    };
    result.or_else(|rejected| rejected.answer(exchange, &query))
}

async fn send_to_insurer(
    exchange: &Exchange,
    query: &Parameters<'_>,
    request: &Challenge,
) -> Checked<Response> {
    query.require_single(&[ISSUER], Error::PARAMETER_REPEATED)?;
    let (origin, asked) = (
        &exchange.request.origin,
        query.require(ISSUER, Error::INSURER_MISSING)?,
    );
    let issuer = insurer::issuer(origin.base_url());
    let bases = [&origin.plain_url, &origin.tls_url];
    if bases.iter().all(|base| insurer::issuer(base) != asked) {
        let message = clients::difference(ISSUER, asked, &issuer, "the list of insurers");
        return Err(Error::INSURER_INVALID.because(INSURER_UNKNOWN.because(message).at(ISSUER)));
    }
    let request_uri = Session::open(&exchange.sandbox, request).await?;
    let values = [
        ("client_id", origin.base_url()),
        ("request_uri", &request_uri),
    ];
    Ok(redirect(&format!("{issuer}/auth"), values))
}

/// Takes the insurer's code, and answers as for a login with the card.
pub(crate) async fn finish(exchange: &Exchange) -> Checked<Response> {
    const FIELDS: &[&str] = &["code", "state"];
    let form = Parameters::of_form(&exchange.request, FIELDS);
    form.require_single(FIELDS, Error::PARAMETER_REPEATED)?;
    let sent = form.require("code", Error::CODE_MISSING)?;
    let state = form.require("state", Error::STATE_MISSING)?;
    let ended = |finding| Error::SESSION_INVALID.because(finding);
    let found = Session::find(&exchange.sandbox, Key::State, state).await?;
    let session = found.map_err(ended)?;
    if let Some(approval) = &session.approval {
        card::name(exchange, &approval.holder.id_nummer).await?;
    }
    if let Some(finding) = session.has_ended(&exchange.sandbox, Key::State) {
        return Err(ended(finding));
    }
    let approval = match &session.approval {
        Some(approval) if approval.code == sent => approval,
        other => {
            let message = match other {
                Some(approval) => clients::difference(
                    "code",
                    sent,
                    &approval.code,
                    "the insurer's latest redirect for this `state`",
                ),
                None => format!(
                    "`code` is {}, but the insurer has not authenticated anybody for this `state`.",
                    quote(sent)
                ),
            };
            return Err(Error::INSURER_CODE_REFUSED.because(CODE_WRONG.because(message).at("code")));
        }
    };
    let request = &session.request;
    let client = clients::find(exchange, &request.client_id, Error::CLIENT_ID_INVALID)?;
    clients::check_redirect_uri(exchange, client, &request.redirect_uri)?;
    if !session.close(&exchange.sandbox).await? {
        return Err(ended(session::used(Key::State)));
    }
    let login = Login::at_insurer(approval.holder.clone(), exchange.now());
    let sso_token = sso::issue(exchange, client, request, None, &login);
    code::grant(exchange, session.request, login, sso_token).await
}
