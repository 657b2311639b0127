//! Playing the other side. Each action is a real request through the VAU, so it is checked and journalled
//! like any client's. No fault strikes it, and it is not judged.

use http::header::{CONTENT_TYPE, HeaderName, USER_AGENT};
use http::{HeaderValue, Method};
use mock_ti_admin_api::{
    ActionKind, CardProfile, CardType, Entry, Prescription, PrescriptionAction,
};
use mock_ti_certs::ServiceKey;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::payload::{self, Supply};
use mock_ti_fhir::erp::{Dispense, Message, MessageKind};
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_protocol::{inner_http, vau};
use mock_ti_runtime::{CardState, Exchange, Request, Sandbox};
use serde_json::json;

use super::api::{Api, Call, Json, Route};
use super::prescriptions;
use super::problem::Problem;
use crate::route::contained;
use crate::server::overtaken;
use crate::services::Destination;

const AGENT: &str = concat!(
    "inspector/",
    env!("CARGO_PKG_VERSION"),
    " mock-ti/inspector"
);
const FHIR_XML: &str = "application/fhir+xml";
const DEFAULT_REPLY: &str = "Ihre Bestellung liegt zur Abholung bereit.";

/// One card's dealings with one prescription.
struct Play<'a> {
    sandbox: &'a Sandbox,
    prescription: &'a Prescription,
    id: PrescriptionId,
    actor: &'a CardProfile,
}

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new(
            "POST /prescriptions/{id}/actions",
            "Sends a request about it in a card's name, and gives the journal's entry, also for a refusal",
        ),
        act,
    );
}

async fn act(call: Call, wish: PrescriptionAction) -> Result<Json<Entry>, Problem> {
    let sandbox = call.sandbox().await?.without_faults();
    let prescription = prescriptions::find(&sandbox, &call.parameter).await?;
    let actor = card_or_redeemer(&sandbox, &prescription, wish.card.as_deref(), "card")?;
    let play = Play {
        sandbox: &sandbox,
        prescription: &prescription,
        id: (prescription.id.parse()).expect("the Fachdienst's own ids are valid"),
        actor: &actor.profile,
    };
    let inner = play.request(&wish)?;
    let token = mock_ti_idp::access_token(&sandbox, call.address.origin.base_url(), actor)
        .map_err(|error| Problem::new(400, error.to_string()))?;
    let request = play.through_vau(&call, &token, inner);

    let destination = Destination::Simulator(&mock_ti_fachdienst::SIMULATOR);
    let exchange = Exchange::of_admin(&sandbox, destination.service(), request);
    exchange.note("The admin API sent this request in the card's name.");
    let outcome = contained(&exchange, destination.handle(&exchange)).await;
    let delivery = call.server.record(exchange, outcome).await;
    if delivery.is_orphaned
        && let Some(cause) = overtaken(&sandbox).await
    {
        return Err(cause.into());
    }
    Ok(Json(delivery.entry))
}

/// The card that `member` names, else the prescription's holder, else the first card that may redeem it.
fn card_or_redeemer<'a>(
    sandbox: &'a Sandbox,
    prescription: &Prescription,
    named: Option<&str>,
    member: &str,
) -> Result<&'a CardState, Problem> {
    if let Some(id) = named {
        let card = sandbox.state().find_card(id);
        return Ok(card.map_err(|error| error.at(member))?);
    }
    let roles: &[&str] = match prescription.flow {
        162 => &[".59"],
        _ => &[".54", ".55"],
    };
    let mut cards = sandbox.cards().iter();
    let holder =
        (cards.clone()).find(|it| prescription.owner.as_deref() == Some(it.profile.id_nummer()));
    let may_redeem = |card: &&CardState| {
        roles
            .iter()
            .any(|arc| card.profile.profession_oid.ends_with(arc))
    };
    (holder.or_else(|| cards.find(may_redeem))).ok_or_else(|| {
        Problem::new(
            400,
            format!("No card may redeem it. Name one in `{member}`."),
        )
    })
}

impl Play<'_> {
    fn is_patient(&self) -> bool {
        self.actor.card_type == CardType::Egk
    }

    fn request(&self, wish: &PrescriptionAction) -> Result<inner_http::Request, Problem> {
        let Prescription {
            access_code,
            secret,
            kvnr,
            owner,
            ..
        } = self.prescription;
        let id = self.id;
        let operation = |name: &str, parameter: &str, value: Option<&String>| {
            let query = value.map_or_else(String::new, |value| format!("?{parameter}={value}"));
            inner_http::Request::new("POST", format!("/Task/{id}/{name}{query}"))
        };
        // Only the holder was ever given the secret.
        let secret = (secret.as_ref()).filter(|_| owner.as_deref() == Some(self.actor.id_nummer()));
        let kvnr = kvnr.as_deref().unwrap_or_default();
        let dispense = Dispense::new(id, kvnr, self.actor.id_nummer(), self.sandbox.today());
        let with = |request: inner_http::Request, body: Element| {
            request.with_body(FHIR_XML, body.to_xml())
        };
        Ok(match wish.action {
            ActionKind::Accept => operation("$accept", "ac", access_code.as_ref()),
            ActionKind::Reject => operation("$reject", "secret", secret),
            ActionKind::Dispense => with(
                operation("$dispense", "secret", secret),
                dispense.dispense_input(),
            ),
            ActionKind::Close => with(
                operation("$close", "secret", secret),
                dispense.close_input(),
            ),
            ActionKind::Abort => match (secret, access_code) {
                (None, Some(code)) => {
                    operation("$abort", "", None).with_header("X-AccessCode", code)
                }
                _ => operation("$abort", "secret", secret),
            },
            ActionKind::Message => with(
                inner_http::Request::new("POST", "/Communication"),
                self.message(wish)?.communication(self.sandbox.today()),
            ),
            _ => return Err(Problem::new(400, "This server cannot play that action.")),
        })
    }

    fn message(&self, wish: &PrescriptionAction) -> Result<Message, Problem> {
        let is_diga = self.id.flow() == Flow::Diga;
        let (kind, recipient, payload) = if self.is_patient() {
            let to = card_or_redeemer(self.sandbox, self.prescription, wish.to.as_deref(), "to")?;
            let supply = Supply::OnPremise.as_str();
            let mut order =
                json!({"version": 1, "supplyOptionsType": supply, "name": self.actor.name});
            if let Some(text) = &wish.text {
                order["hint"] = text.as_str().into();
            }
            let payload = (!is_diga).then(|| order.to_string());
            (
                MessageKind::DispenseRequest,
                to.profile.id_nummer(),
                payload,
            )
        } else {
            let patient = self.prescription.kvnr.as_deref().unwrap_or_default();
            let text = wish.text.as_deref().unwrap_or(DEFAULT_REPLY);
            if is_diga {
                (MessageKind::Diga, patient, Some(text.to_owned()))
            } else {
                let reply = payload::reply_v1(Supply::OnPremise, text);
                (MessageKind::Reply, patient, Some(reply.to_string()))
            }
        };
        Ok(Message {
            kind,
            id: self.id,
            access_code: self.prescription.access_code.clone(),
            sender: self.actor.id_nummer().to_owned(),
            recipient: recipient.to_owned(),
            payload,
        })
    }

    fn through_vau(&self, call: &Call, token: &str, inner: inner_http::Request) -> Request {
        let is_task = inner.target.starts_with("/Task");
        let user = match (
            self.is_patient(),
            self.actor.profession_oid.ends_with(".59"),
        ) {
            (true, _) => "v",
            (_, true) => "k",
            _ => "l",
        };
        let headers = [
            (CONTENT_TYPE, "application/octet-stream"),
            (USER_AGENT, AGENT),
            (HeaderName::from_static("x-erp-user"), user),
            (
                HeaderName::from_static("x-erp-resource"),
                if is_task { "Task" } else { "Communication" },
            ),
        ];
        let inner = inner
            .with_header("Host", call.address.host.as_str())
            .with_header("Authorization", format!("Bearer {token}"))
            .with_header("User-Agent", AGENT)
            .with_header("Accept", FHIR_XML);
        let recipient = self.sandbox.service_key(ServiceKey::Vau);
        let key = (recipient.key.as_ec()).expect("the VAU's key is minted on brainpoolP256r1");
        let plaintext = vau::ReturnAddress::random().plaintext(token, &inner.to_bytes());
        Request {
            method: Method::POST,
            path: "/VAU/0".to_owned(),
            query: String::new(),
            headers: (headers.into_iter())
                .map(|(name, value)| (name, HeaderValue::from_static(value)))
                .collect(),
            body: vau::encrypt(key.public_key(), &plaintext).into(),
            origin: call.address.origin.clone(),
        }
    }
}
