//! `POST /Communication`

use mock_ti_fhir::erp::urls::system;
use mock_ti_fhir::erp::{MessageKind, Profile};
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::push::Channel;
use mock_ti_runtime::{Answer, Statement, sql};
use mock_ti_text::quote;

use super::findings::REFERENCE_WRONG;
use super::{payload, rules};
use crate::billing::charge_item::hold_charge_item;
use crate::body::Inspection;
use crate::call::{Announcement, Call};
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;
use crate::search::time_ordered_id;
use crate::store::{Task, corrupt, days_after};
use crate::{body, subscription};

/// Production names this host, whatever its own URL is.
const LOCATION: &str = "http://prescriptionserver.telematik/Communication/";

const REFERENCE: &str = "Communication.basedOn.reference";

/// What the rules look at in a Communication.
pub(super) struct Envelope<'a> {
    pub kind: MessageKind,
    /// Of the Task or ChargeItem.
    pub about: PrescriptionId,
    /// The `ac` of the reference. It is meant for the recipient, and production does not compare it.
    pub access_code: Option<&'a str>,
    pub recipient: &'a str,
    pub to_institution: bool,
}

pub(crate) async fn send(call: &Call<'_>) -> Handled {
    let communication = body::read(call, &MessageKind::ALL.map(MessageKind::profile)).await?;
    let envelope = Envelope::read(&communication)?;
    call.exchange.subject(envelope.about.to_string());
    rules::check_sender(call, &envelope)?;
    // The loop turns only if another request changed the Task or ChargeItem meanwhile.
    loop {
        let unchanged = check(call, &envelope).await?;
        payload::check(&Inspection::of(call.exchange), &communication, &envelope)?;
        let stored = stamp(call, &envelope, communication.clone());
        let mut statements = vec![unchanged, insert(call, &envelope, &stored).guard()];
        if envelope.to_institution {
            statements.push(subscription::announce(
                &call.exchange.sandbox,
                envelope.recipient,
            ));
        }
        if call.exchange.store().commit(statements).await? {
            let id = stored.id().unwrap_or_default();
            if !envelope.to_institution {
                call.announce(Announcement {
                    channel: Channel::NewCommunication,
                    kvnr: envelope.recipient.to_owned(),
                    task: envelope.about,
                    identifier: id.to_owned(),
                });
            }
            let location = format!("{LOCATION}{id}");
            return Ok(Reply::new(201, stored).with_header("Location", location));
        }
    }
}

/// Applies the rules, and gives a guard that holds while their subject is as it was.
async fn check(call: &Call<'_>, envelope: &Envelope<'_>) -> Handled<Statement> {
    let (sandbox, id) = (&call.exchange.sandbox, envelope.about);
    let missing = |text: String, what: &str| {
        let message = format!("The sandbox {} has no {what} {id}.", quote(sandbox.name()));
        Refused::new(400, text).because(REFERENCE_WRONG.because(message).at(REFERENCE).fix(
            format!("Write only about a {what} that exists in this sandbox."),
        ))
    };
    if envelope.kind.is_about_charge_item() {
        let unchanged = hold_charge_item(sandbox, id).await?;
        let text = "referenced charge item does not exist";
        let unchanged = unchanged.ok_or_else(|| missing(text.to_owned(), "ChargeItem"))?;
        rules::check_recipient(envelope)?;
        return Ok(unchanged);
    }
    let task = Task::find(sandbox, id).await?;
    let task =
        task.ok_or_else(|| missing(format!("Task for prescription id {id} is missing"), "Task"))?;
    rules::check_for_task(call, envelope, &task).await?;
    let hold = "UPDATE tasks SET status = status WHERE sandbox = $1 AND id = $2 AND status = $3";
    Ok(sql!(hold, sandbox.id(), id.to_string(), task.status.as_str()).guard())
}

fn stamp(call: &Call<'_>, envelope: &Envelope<'_>, mut communication: Element) -> Element {
    let senders = match envelope.kind.is_from_patient() {
        true => system::KVNR,
        false => system::TELEMATIK_ID,
    };
    communication.set("id", time_ordered_id(call.exchange.now()));
    communication.set("sent", call.exchange.now());
    communication.set(
        "sender.identifier",
        types::identifier(senders, &call.caller.id_nummer),
    );
    communication.remove("received");
    communication
}

/// Stores nothing if a racing request took the last message that two insured persons may exchange.
fn insert(call: &Call<'_>, envelope: &Envelope<'_>, stored: &Element) -> Statement {
    let (kind, now, sender) = (
        envelope.kind,
        call.exchange.now(),
        call.caller.id_nummer.as_str(),
    );
    let about = |charge_item| {
        (kind.is_about_charge_item() == charge_item).then(|| envelope.about.to_string())
    };
    let patient = if kind.is_from_patient() {
        sender
    } else {
        envelope.recipient
    };
    let exchanged = rules::COUNT_BETWEEN_PATIENTS;
    sql!(
        format!(
            "INSERT INTO communications (sandbox, task_id, sender, recipient, id, charge_item_id, is_representative,
                 sent, kvnr, delete_at, resource)
             SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11 WHERE $7 = 0 OR ({exchanged}) < $12"
        ),
        call.exchange.sandbox.id(),
        about(false),
        sender,
        envelope.recipient,
        stored.id(),
        about(true),
        kind == MessageKind::Representative,
        now,
        kind.is_about_charge_item().then_some(patient),
        kind.is_about_charge_item().then(|| days_after(now, 100)),
        stored.to_json(),
        rules::MAX_BETWEEN_PATIENTS,
    )
}

/// The checks on a Communication that need neither its sender nor its Task.
pub(crate) fn check_alone(inspection: &Inspection<'_>, communication: &Element) -> Handled<()> {
    let envelope = Envelope::read(communication)?;
    rules::check_recipient(&envelope)?;
    payload::check(inspection, communication, &envelope)
}

impl<'a> Envelope<'a> {
    fn read(communication: &'a Element) -> Handled<Self> {
        let profile = Profile::of(communication);
        let kind = MessageKind::ALL
            .into_iter()
            .find(|kind| Some(kind.profile()) == profile);
        let kind = kind.ok_or_else(|| corrupt("a Communication passed without its profile"))?;
        let required =
            |path: &str| body::required(communication.text(path), &format!("Communication.{path}"));
        let reference = required("basedOn.reference")?;
        let recipient = required("recipient.identifier.value")?;
        let to_institution = required("recipient.identifier.system")? == system::TELEMATIK_ID;
        let (path, query) = reference.split_once('?').unwrap_or((reference, ""));
        Ok(Self {
            kind,
            about: id_in(path, kind)?,
            access_code: query.split('&').find_map(|pair| pair.strip_prefix("ac=")),
            recipient,
            to_institution,
        })
    }
}

/// Whatever stands before the resource type is ignored, such as a base URL.
fn id_in(path: &str, kind: MessageKind) -> Handled<PrescriptionId> {
    let (resource, rest) = match kind.is_about_charge_item() {
        true => ("ChargeItem", path),
        false => ("Task", path.strip_suffix("/$accept").unwrap_or(path)),
    };
    let id = rest
        .rsplit_once('/')
        .filter(|(before, _)| before.ends_with(resource));
    let message = match id.map(|(_, id)| (id, id.parse())) {
        Some((_, Ok(id))) => return Ok(id),
        Some((id, Err(error))) => format!("{} is no prescription ID: {error}.", quote(id)),
        None => format!(
            "The reference {} does not have the form `{resource}/<id>`.",
            quote(path)
        ),
    };
    let finding = REFERENCE_WRONG.because(message).at(REFERENCE);
    Err(Refused::new(400, "Invalid request body")
        .with_diagnostics("Failed to parse prescription ID from reference")
        .because(finding))
}
