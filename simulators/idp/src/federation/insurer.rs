//! The simulated insurer's IDP. It authenticates any patient of the sandbox, without asking for a proof.

use http::HeaderValue;
use http::header::CONTENT_SECURITY_POLICY;
use mock_ti_admin_api::{CardProfile, CardType, Finding};
use mock_ti_protocol::xml::{escape_attribute, escape_text};
use mock_ti_runtime::{Answer, Exchange, Response, Stop, response};
use mock_ti_text::quote;
use serde_json::json;

use super::findings::PATIENT_UNKNOWN;
use super::session::{Key, Session};
use crate::card;
use crate::holder::Holder;
use crate::parameters::Parameters;
use crate::refusal::{Checked, Error, Refused, redirect, uncached};

pub(super) const NAME: &str = "mock-ti Test-Krankenkasse";

const PARAMETERS: &[&str] = &["client_id", "request_uri", "user_id"];

/// Its `idp_iss` under a base URL.
pub(super) fn issuer(base_url: &str) -> String {
    format!("{base_url}/insurer")
}

pub(crate) fn logo() -> Response {
    response(200, "image/png", &include_bytes!("logo.png")[..])
}

/// Authenticates the patient whom `user_id` names, or shows the page on which a person chooses one.
pub(crate) async fn authorize(exchange: &Exchange) -> Checked<Response> {
    let sandbox = &exchange.sandbox;
    let query = Parameters::of_query(&exchange.request, PARAMETERS);
    let request_uri = (query.require_single(PARAMETERS, Error::PARAMETER_REPEATED))
        .and_then(|()| query.require("request_uri", Error::SESSION_INVALID))
        .map_err(|stop| match stop {
            Stop::Refused(refusal) => refuse(refusal.finding),
            other => other,
        })?;
    let found = Session::find(sandbox, Key::RequestUri, request_uri).await?;
    let session = found.map_err(refuse)?;
    if let Some(finding) = session.has_ended(sandbox, Key::RequestUri) {
        return Err(refuse(finding));
    }

    let patients = (sandbox.cards().iter())
        .filter(|card| card.is(CardType::Egk))
        .map(|card| &card.profile);
    let Some(kvnr) = query.get("user_id") else {
        return Ok(page(request_uri, patients));
    };
    let Some(patient) = patients.clone().find(|it| it.id_nummer() == kvnr) else {
        let mut message = format!(
            "`user_id` is {}, but no eGK of this sandbox has that KVNR.",
            quote(kvnr)
        );
        if let Some(card) = patients.clone().find(|it| it.id == kvnr) {
            message += &format!(
                " It is the id of the card with the KVNR {}.",
                card.id_nummer()
            );
        }
        return Err(refuse(PATIENT_UNKNOWN.because(message).at("user_id")));
    };
    card::name(exchange, kvnr).await?;
    let code = session.approve(sandbox, Holder::insured(patient)).await?;
    let values = [("code", code.as_str()), ("state", &session.state)];
    Ok(redirect(&session.request.redirect_uri, values))
}

/// The insurer answers with the errors of OAuth, not with the central IDP's numbers.
fn refuse(finding: Finding) -> Stop<Refused> {
    let parameter = finding.field.as_deref().unwrap_or_default();
    let body =
        json!({"error": "invalid_request", "error_description": format!("invalid {parameter}")});
    Refused::Http(response(400, "application/json", body.to_string())).because(finding)
}

fn page<'a>(request_uri: &str, patients: impl Iterator<Item = &'a CardProfile>) -> Response {
    let button = |patient: &CardProfile| {
        let insurer = patient.insurer.as_ref().map_or("", |it| &it.name);
        format!(
            r#"<button name="user_id" value="{}"><strong>{}</strong> <span>{} · {}</span></button>"#,
            escape_attribute(patient.id_nummer()),
            escape_text(&patient.name),
            escape_text(patient.id_nummer()),
            escape_text(insurer),
        )
    };
    let mut buttons: String = patients.map(button).collect();
    if buttons.is_empty() {
        buttons += "<p>This sandbox has no eGK. Add one, and load this page again.</p>";
    }
    let html = format!(
        include_str!("page.html"),
        name = NAME,
        style = include_str!("page.css"),
        request_uri = escape_attribute(request_uri),
        buttons = buttons,
    );
    let mut response = uncached(response(200, "text/html; charset=utf-8", html));
    let policy = "default-src 'none'; img-src 'self'; style-src 'unsafe-inline'";
    (response.headers_mut()).insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(policy));
    response
}
