//! Playing the other side. Each action is a real request through the VAU, so it is checked and journalled
//! like any client's. No fault strikes it, and it is not judged.

mod request;

use http::header::{CONTENT_TYPE, HeaderName, USER_AGENT};
use http::{HeaderValue, Method};
use mock_ti_admin_api::{ActionKind, CardType, Entry, Prescription, PrescriptionAction};
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::{inner_http, vau};
use mock_ti_runtime::{CardState, Exchange, Request, Sandbox};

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

/// One card's dealings with one prescription.
struct Play<'a> {
    sandbox: &'a Sandbox,
    prescription: &'a Prescription,
    id: PrescriptionId,
    actor: &'a CardState,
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
    check_options(&call, &wish)?;
    let sandbox = call.sandbox().await?.without_faults();
    let prescription = prescriptions::find(&sandbox, &call.parameter).await?;
    let actor = match &wish.card {
        Some(id) => named_card(&sandbox, id, "card")?,
        None if is_patients(wish.action) => patient_card(&sandbox, &prescription)?,
        None if is_contact_points(wish.action) => contact_point(&sandbox)?,
        None => redeemer(&sandbox, &prescription, "card")?,
    };
    let play = Play {
        sandbox: &sandbox,
        prescription: &prescription,
        id: (prescription.id.parse()).expect("the Fachdienst's own ids are valid"),
        actor,
    };
    let inner = play.request(&wish).await?;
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

/// Refuses an option that would have no effect.
fn check_options(call: &Call, wish: &PrescriptionAction) -> Result<(), Problem> {
    let options = request::options(wish.action);
    for (member, value) in call.members()? {
        let name = member.replace('-', "_");
        if !value.is_null()
            && !["action", "card", "by"]
                .iter()
                .chain(options)
                .any(|it| *it == name)
        {
            let taken = Vec::from_iter(["card"].iter().chain(options).map(|it| format!("`{it}`")))
                .join(", ");
            return Err(Problem::new(
                400,
                format!("{member}: This action takes only {taken}."),
            ));
        }
    }
    request::check_words(wish)
}

fn is_patients(action: ActionKind) -> bool {
    use ActionKind::{
        DeleteChargeItem, GiveConsent, ListMessages, MarkChargeItem, Order, ReadChargeItem,
        ReadMessage, ReadTask, WithdrawConsent,
    };
    [
        Order,
        ReadTask,
        ListMessages,
        ReadMessage,
        GiveConsent,
        WithdrawConsent,
        ReadChargeItem,
        MarkChargeItem,
        DeleteChargeItem,
    ]
    .contains(&action)
}

fn is_contact_points(action: ActionKind) -> bool {
    matches!(
        action,
        ActionKind::EuList | ActionKind::EuRetrieve | ActionKind::EuClose
    )
}

fn contact_point(sandbox: &Sandbox) -> Result<&CardState, Problem> {
    let mut cards = sandbox.cards().iter();
    let card = cards.find(|card| card.profile.profession_oid.ends_with(".292"));
    card.ok_or_else(|| {
        Problem::new(
            400,
            "No card has the role `ncpeh`. Add one with `POST cards`.",
        )
    })
}

fn named_card<'a>(sandbox: &'a Sandbox, id: &str, member: &str) -> Result<&'a CardState, Problem> {
    Ok((sandbox.state().find_card(id)).map_err(|error| error.at(member))?)
}

fn patient_card<'a>(
    sandbox: &'a Sandbox,
    prescription: &Prescription,
) -> Result<&'a CardState, Problem> {
    let is_patient =
        |card: &&CardState| prescription.kvnr.as_deref() == Some(card.profile.id_nummer());
    (sandbox.cards().iter().find(is_patient)).ok_or_else(|| {
        Problem::new(
            400,
            "No eGK belongs to the prescription's patient. Name one in `card`.",
        )
    })
}

/// The prescription's holder, else the first card that may redeem it.
fn redeemer<'a>(
    sandbox: &'a Sandbox,
    prescription: &Prescription,
    member: &str,
) -> Result<&'a CardState, Problem> {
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
        self.actor.is(CardType::Egk)
    }

    fn through_vau(&self, call: &Call, token: &str, inner: inner_http::Request) -> Request {
        let resource = ["Task", "Communication", "Consent"]
            .into_iter()
            .find(|it| inner.target[1..].starts_with(it));
        let user = match (
            self.is_patient(),
            self.actor.profile.profession_oid.ends_with(".59"),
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
                resource.unwrap_or("ChargeItem"),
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
