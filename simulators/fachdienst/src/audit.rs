//! The patient's log of who touched their data, and the routes that read it.

mod act;

use std::collections::BTreeMap;

use jiff::Timestamp;
use mock_ti_admin_api::PrescriptionEvent;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::billing::CHARGE_CONSENT;
use mock_ti_fhir::erp::requests::eu::EU_CONSENT;
use mock_ti_fhir::erp::urls::system;
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::ids::{PrescriptionId, has_kvnr_form};
use mock_ti_protocol::push::Channel;
use mock_ti_runtime::{Answer, Failure, Row, Sandbox, Statement, findings, sql};
use mock_ti_text::quote;
use uuid::Uuid;

pub(crate) use self::act::Act;
use crate::call::{Announcement, Call};
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;
use crate::role::Role;
use crate::search::{Kind, Parameter, Scope, Search, Searchable, time_ordered_id};
use crate::store::corrupt;

const COLUMNS: &str = "id, kvnr, recorded, act, task_id, agent_id, agent_name, detail";
const SERVICE_NAME: &str = "E-Rezept Fachdienst";

/// The most events of one Task that its history or `_revinclude` shows; the latest are kept.
const MAX_HISTORY: u32 = 200;

pub(crate) static AUDIT_EVENTS: Searchable = Searchable {
    resource: "AuditEvent",
    table: "audit_events",
    parameters: &[
        Parameter("date", "id", Kind::TimeOrderedId),
        Parameter("entity", "task_id", Kind::PrescriptionId),
        Parameter("subtype", "subtype", Kind::Subtype),
    ],
    order: Some("date"),
    tie_break: "id",
};

findings! {
    AUDIT_EVENT_UNKNOWN = "erp-audit-event-unknown" {
        title: "The caller's log has no AuditEvent with this id",
        fix: "Take the id from `GET /AuditEvent`, with the same patient's token.",
    }
}

/// The values of a sentence's placeholders, other than `{name}` and `{id}`.
pub(crate) type Detail = BTreeMap<String, String>;

/// One entry of a patient's log.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub id: Uuid,
    pub act: Act,
    pub time: Timestamp,
    pub kvnr: String,
    pub task: Option<PrescriptionId>,
    /// The KVNR or Telematik-ID, and the name. Without them, the service itself acted.
    pub agent: Option<(String, String)>,
    pub detail: Detail,
}

/// The statement that logs what the caller does now. Commit it together with the change.
///
/// If the act has a channel, the patient's devices hear of it once the operation has succeeded.
pub(crate) fn record(
    call: &Call<'_>,
    act: Act,
    kvnr: &str,
    task: Option<PrescriptionId>,
) -> Statement {
    record_with(call, act, kvnr, task.as_slice(), Detail::new())
}

/// Like [`record`], for an act whose sentence has further placeholders. Each of `tasks` gets a push notification.
pub(crate) fn record_with(
    call: &Call<'_>,
    act: Act,
    kvnr: &str,
    tasks: &[PrescriptionId],
    detail: Detail,
) -> Statement {
    let caller = call.caller;
    let event = Event {
        task: tasks.first().copied().filter(|_| !act.is_about_route()),
        agent: Some((caller.id_nummer.clone(), caller.name.clone())),
        detail,
        ..Event::of_service(act, call.exchange.now(), kvnr.to_owned())
    };
    let is_representative = caller.role == Role::Patient && caller.id_nummer != kvnr;
    if let Some(channel) = act.channel(is_representative) {
        for &task in tasks {
            call.announce(event.announcement(channel, task));
        }
    }
    event.insert(&call.exchange.sandbox)
}

/// `GET /AuditEvent`
pub(crate) async fn list(call: &Call<'_>) -> Handled {
    let search = Search::parse(call, &AUDIT_EVENTS)?;
    let rows = search.page(call, COLUMNS, &Scope::patient(call)).await?;
    let events = resources(call, &rows)?;
    Ok(Reply::ok(search.bundle(call, 0, events)))
}

/// `GET /AuditEvent/{id}`
pub(crate) async fn read(call: &Call<'_>) -> Handled {
    let refusal = |status, text, message: String| {
        Refused::new(status, text).because(AUDIT_EVENT_UNKNOWN.because(message).at("id"))
    };
    let id = Uuid::try_parse(call.id).ok();
    let id = id.filter(|id| id.to_string() == call.id).ok_or_else(|| {
        let message = format!("{} is no UUID in lower case with hyphens.", quote(call.id));
        refusal(400, "Invalid format of AuditEvent id", message)
    })?;
    let kvnr = &call.caller.id_nummer;
    let sql =
        format!("SELECT {COLUMNS} FROM audit_events WHERE sandbox = $1 AND kvnr = $2 AND id = $3");
    let query = sql!(sql, call.exchange.sandbox.id(), kvnr, id.to_string());
    let row = call
        .exchange
        .store()
        .query_one(query)
        .await?
        .ok_or_else(|| {
            let message = format!("The log of {} has no AuditEvent {id}.", quote(kvnr));
            refusal(404, "No AuditEvent found for id", message)
        })?;
    Ok(Reply::ok(Event::from_row(&row)?.resource(call)))
}

/// The AuditEvents of one Task, oldest first.
pub(crate) async fn of_task(call: &Call<'_>, id: PrescriptionId) -> Result<Vec<Element>, Failure> {
    resources(call, &rows_of_task(&call.exchange.sandbox, id).await?)
}

/// When somebody last changed a Task. A read proves less, since a search is logged even if it finds nothing.
pub(crate) async fn last_change(
    sandbox: &Sandbox,
    id: PrescriptionId,
) -> Result<Option<Timestamp>, Failure> {
    let query = "SELECT recorded FROM audit_events WHERE sandbox = $1 AND task_id = $2 AND subtype <> 'read' ORDER BY id DESC LIMIT 1";
    let row = sandbox
        .store()
        .query_one(sql!(query, sandbox.id(), id.to_string()))
        .await?;
    row.map(|row| row.get(0)).transpose()
}

/// A Task's AuditEvents as sentences, for the admin API.
pub(crate) async fn history(
    sandbox: &Sandbox,
    id: PrescriptionId,
) -> Result<Vec<PrescriptionEvent>, Failure> {
    let told = |row: &Row| {
        let event = Event::from_row(row)?;
        let text = event.sentence(false);
        let time = event.time;
        Ok(PrescriptionEvent { time, text })
    };
    rows_of_task(sandbox, id).await?.iter().map(told).collect()
}

/// The push notifications that tell of all that has happened to a Task.
pub(crate) async fn announcements(
    sandbox: &Sandbox,
    id: PrescriptionId,
) -> Result<Vec<Announcement>, Failure> {
    let mut announcements = Vec::new();
    for row in rows_of_task(sandbox, id).await? {
        let event = Event::from_row(&row)?;
        announcements.extend(
            event
                .act
                .channel(false)
                .map(|it| event.announcement(it, id)),
        );
    }
    Ok(announcements)
}

/// The id of a patient's permission for an EU country.
pub(crate) fn permission_id(kvnr: &str, country: &str) -> String {
    format!("eu-access-permission-{kvnr}-{country}")
}

async fn rows_of_task(sandbox: &Sandbox, id: PrescriptionId) -> Result<Vec<Row>, Failure> {
    let sql = format!(
        "SELECT {COLUMNS} FROM audit_events WHERE sandbox = $1 AND task_id = $2 ORDER BY id DESC LIMIT $3"
    );
    let query = sql!(sql, sandbox.id(), id.to_string(), MAX_HISTORY);
    let mut rows = sandbox.store().query(query).await?;
    rows.reverse();
    Ok(rows)
}

fn resources(call: &Call<'_>, rows: &[Row]) -> Result<Vec<Element>, Failure> {
    let resource = |row: &Row| Ok(Event::from_row(row)?.resource(call));
    rows.iter().map(resource).collect()
}

impl Event {
    /// Something that the service did itself.
    pub(crate) fn of_service(act: Act, time: Timestamp, kvnr: String) -> Self {
        Self {
            id: time_ordered_id(time),
            act,
            time,
            kvnr,
            task: None,
            agent: None,
            detail: Detail::new(),
        }
    }

    /// The push notification that tells of this event.
    fn announcement(&self, channel: Channel, task: PrescriptionId) -> Announcement {
        Announcement {
            channel,
            kvnr: self.kvnr.clone(),
            task,
            identifier: self.id.to_string(),
        }
    }

    pub(crate) fn insert(self, sandbox: &Sandbox) -> Statement {
        let (wording, (agent_id, agent_name)) = (self.act.wording(), self.agent.unzip());
        sql!(
            "INSERT INTO audit_events (sandbox, id, kvnr, recorded, act, subtype, task_id, agent_id, agent_name, detail)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
            sandbox.id(),
            self.id.to_string(),
            self.kvnr,
            self.time,
            wording.name,
            wording.subtype,
            self.task.map(|id| id.to_string()),
            agent_id,
            agent_name,
            (!self.detail.is_empty()).then(|| serde_json::json!(self.detail).to_string()),
        )
    }

    fn from_row(row: &Row) -> Result<Self, Failure> {
        let act: String = row.get("act")?;
        let task: Option<String> = row.get("task_id")?;
        let agent_id: Option<String> = row.get("agent_id")?;
        let detail: Option<String> = row.get("detail")?;
        Ok(Self {
            id: row.get::<String>("id")?.parse().map_err(corrupt)?,
            detail: detail.map_or(Ok(Detail::new()), |it| serde_json::from_str(&it))?,
            act: Act::from_name(&act).ok_or_else(|| corrupt(format!("the act {act}")))?,
            time: row.get("recorded")?,
            kvnr: row.get("kvnr")?,
            task: task.map(|id| id.parse()).transpose().map_err(corrupt)?,
            agent: agent_id.zip(row.get("agent_name")?),
        })
    }

    fn agent_name(&self) -> &str {
        self.agent.as_ref().map_or(SERVICE_NAME, |(_, name)| name)
    }

    fn sentence(&self, in_german: bool) -> String {
        let wording = self.act.wording();
        let sentence = match in_german {
            true => wording.german,
            false => wording.english,
        };
        let id = self.task.map(|id| id.to_string()).unwrap_or_default();
        // In one pass, so that nothing in a value is taken for a placeholder.
        let pieces = sentence.split(['{', '}']).enumerate();
        let fill = |(at, piece)| match (at % 2, piece) {
            (0, text) => text,
            (_, "id") => &id,
            (_, "name") => self.agent_name(),
            (_, key) => self.detail(key),
        };
        pieces.map(fill).collect()
    }

    fn detail(&self, key: &str) -> &str {
        self.detail.get(key).map_or("", String::as_str)
    }

    fn resource(&self, call: &Call<'_>) -> Element {
        const EVENT_TYPE: &str = "http://terminology.hl7.org/CodeSystem/audit-event-type";
        const INTERACTION: &str = "http://hl7.org/fhir/restful-interaction";
        let in_german = call.header("Accept-Language") == Some("de");
        let subtype = self.act.wording().subtype;
        Profile::AUDIT_EVENT
            .resource(call.exchange.sandbox.today())
            .with("id", self.id)
            .with("language", if in_german { "de" } else { "en" })
            .with("text", types::narrative(&self.sentence(in_german)))
            .with("type", types::coding(EVENT_TYPE, "rest"))
            .with("subtype", types::coding(INTERACTION, subtype))
            .with("action", subtype[..1].to_ascii_uppercase())
            .with("recorded", self.time)
            .with("outcome", "0")
            .with("agent", self.agent())
            .with("source.site", SERVICE_NAME)
            .with("source.observer.reference", "Device/1")
            .with("entity", self.entity())
    }

    fn agent(&self) -> Element {
        const ROLE_TYPE: &str = "http://terminology.hl7.org/CodeSystem/extra-security-role-type";
        let (code, display) = match self.agent {
            Some(_) => ("humanuser", "Human User"),
            None => ("dataprocessor", "Data Processor"),
        };
        let who = self.agent.as_ref().map(|(id, _)| match has_kvnr_form(id) {
            true => types::identifier(system::KVNR, id),
            false => types::identifier(system::TELEMATIK_ID, id),
        });
        let role = types::coding(ROLE_TYPE, code).with("display", display);
        Element::new()
            .with("type.coding", role)
            .with("who.identifier", who)
            .with("name", self.agent_name())
            .with("requestor", false)
    }

    fn entity(&self) -> Element {
        let entity = Element::new().with("name", &self.kvnr);
        let named = |reference: String, id: String, description: &str| {
            let identifier = Element::new().with("use", "official").with("value", id);
            (entity.clone().with("what.reference", reference))
                .with("what.identifier", identifier)
                .with("description", description)
        };
        let reference = match (self.act.wording().resource, self.task) {
            ("Consent", _) => {
                let category = match self.act {
                    Act::EuConsentGiven | Act::EuConsentWithdrawn => EU_CONSENT,
                    _ => CHARGE_CONSENT,
                };
                let id = format!("{category}-{}", self.kvnr);
                return named(format!("Consent/{id}"), id, category);
            }
            (route, _) if matches!(self.act, Act::EuAccessGranted | Act::EuAccessRevoked) => {
                let country = self.detail("country");
                return named(
                    route.to_owned(),
                    permission_id(&self.kvnr, country),
                    country,
                );
            }
            (resource @ "MedicationDispense", _) | (resource, None) => resource.to_owned(),
            (resource, Some(id)) => format!("{resource}/{id}"),
        };
        let identifier =
            |id| types::identifier(system::PRESCRIPTION_ID, id).with("use", "official");
        entity
            .with("what.reference", reference)
            .with("what.identifier", self.task.map(identifier))
            .with("description", self.task.map_or("+".into(), Element::from))
    }
}
