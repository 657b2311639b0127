//! Routes that tell a test what its client did. They change nothing that a client can see.

use mock_ti_admin_api::{
    ChargeItem, Consent, DocumentKind, Entry, JournalQuery, Message, PinPrompt, Service, Signing,
};
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_runtime::Sandbox;
use mock_ti_text::{did_you_mean, quote};
use schemars::JsonSchema;
use serde::Deserialize;

use super::api::{Api, Call, Json, Nothing, Output, Route};
use super::journal;
use super::prescriptions;
use super::problem::Problem;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AboutPrescription {
    /// Only those about the prescription with this id.
    prescription: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OfPatient {
    /// Only those of the patient with this eGK's id or this KVNR.
    patient: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OfCard {
    /// Only those of the card with this id.
    card: Option<String>,
}

struct Document(DocumentKind, Vec<u8>);

pub(super) fn routes(api: &mut Api) {
    let route = |line, summary| Route::new(line, summary).heavy();
    api.add(
        route(
            "GET /prescriptions/{id}/documents/{kind}",
            "A document as FHIR XML, or `signature` as application/pkcs7-mime; 404 while there is none",
        ),
        document,
    );
    api.add(
        route("GET /messages", "The messages, oldest first"),
        messages,
    );
    api.add(route("GET /consents", "The patients' Consents"), consents);
    api.add(
        route("GET /charge-items", "The ChargeItems, oldest first"),
        charge_items,
    );
    api.add(
        route("GET /signatures", "The calls in which a card signed"),
        signatures,
    );
    api.add(
        route(
            "GET /pin-prompts",
            "The calls in which a terminal asked for a PIN",
        ),
        pin_prompts,
    );
}

async fn document(call: Call, _: Nothing) -> Result<Document, Problem> {
    let kind = serde_json::from_value(call.last_parameter.as_str().into())
        .map_err(|error| Problem::new(400, format!("There is no such document: {error}.")))?;
    let (sandbox, id) = (call.sandbox().await?, &call.parameter);
    if id.parse::<PrescriptionId>().is_ok()
        && let Some(bytes) = mock_ti_fachdienst::document(&sandbox, id, kind).await?
    {
        return Ok(Document(kind, bytes));
    }
    prescriptions::find(&sandbox, id).await?;
    let detail = format!(
        "The prescription {id} has no document `{}`.",
        call.last_parameter
    );
    Err(Problem::new(404, detail))
}

async fn messages(call: Call, query: AboutPrescription) -> Result<Json<Vec<Message>>, Problem> {
    let (sandbox, about) = (call.sandbox().await?, query.prescription.as_deref());
    let unknown = |id| Problem::new(400, format!("There is no prescription {}.", quote(id)));
    if let Some(id) = about.filter(|id| id.parse::<PrescriptionId>().is_err()) {
        return Err(unknown(id));
    }
    let messages = mock_ti_fachdienst::messages(&sandbox, about).await?;
    if let Some(id) = about.filter(|_| messages.is_empty())
        && mock_ti_fachdienst::prescription(&sandbox, id)
            .await?
            .is_none()
    {
        return Err(unknown(id));
    }
    Ok(Json(messages))
}

async fn consents(call: Call, query: OfPatient) -> Result<Json<Vec<Consent>>, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(Json(
        mock_ti_fachdienst::consents(&sandbox, query.kvnr(&sandbox)?).await?,
    ))
}

async fn charge_items(call: Call, query: OfPatient) -> Result<Json<Vec<ChargeItem>>, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(Json(
        mock_ti_fachdienst::charge_items(&sandbox, query.kvnr(&sandbox)?).await?,
    ))
}

async fn signatures(call: Call, query: OfCard) -> Result<Json<Vec<Signing>>, Problem> {
    let entries = query.konnektor_calls(&call).await?;
    Ok(Json(entries.iter().filter_map(Signing::of).collect()))
}

async fn pin_prompts(call: Call, query: OfCard) -> Result<Json<Vec<PinPrompt>>, Problem> {
    let entries = query.konnektor_calls(&call).await?;
    Ok(Json(entries.iter().filter_map(PinPrompt::of).collect()))
}

impl OfPatient {
    fn kvnr<'a>(&self, sandbox: &'a Sandbox) -> Result<Option<&'a str>, Problem> {
        let Some(named) = &self.patient else {
            return Ok(None);
        };
        let patients = (sandbox.cards().iter())
            .filter_map(|card| Some((card.profile.id.as_str(), card.profile.kvnr.as_deref()?)));
        let found = patients
            .clone()
            .find(|(id, kvnr)| id == named || kvnr == named);
        found.map(|(_, kvnr)| Some(kvnr)).ok_or_else(|| {
            let hint = did_you_mean(named, patients.flat_map(|(id, kvnr)| [id, kvnr]));
            Problem::new(
                400,
                format!("No eGK has the id or KVNR {}.{hint}", quote(named)),
            )
        })
    }
}

impl OfCard {
    async fn konnektor_calls(self, call: &Call) -> Result<Vec<Entry>, Problem> {
        let query = JournalQuery {
            service: Some(Service::Konnektor),
            card: self.card,
            ..JournalQuery::default()
        };
        let page = journal::search(&call.sandbox().await?, &query).await?;
        if page.gap {
            let detail = "The journal has lost entries of this sandbox, so the list would be incomplete. Reset the sandbox, or raise `--journal-mib`.";
            return Err(Problem::new(410, detail));
        }
        Ok(page.entries)
    }
}

impl Output for Document {
    const MEDIA_TYPE: &str = "application/fhir+xml";

    fn media_type(&self) -> &'static str {
        match self.0 {
            DocumentKind::Signature => "application/pkcs7-mime",
            _ => Self::MEDIA_TYPE,
        }
    }

    fn into_body(self) -> Result<Vec<u8>, Problem> {
        Ok(self.1)
    }
}
