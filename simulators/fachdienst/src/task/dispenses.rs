//! What was handed over: the body of `$dispense` and `$close`, and `GET /MedicationDispense`.

use jiff::civil::Date;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::urls::system;
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::time::start_of_german_day;
use mock_ti_runtime::{Answer, Sandbox, Statement, sql};
use mock_ti_text::quote;
use uuid::Uuid;

use super::kinds::{DISPENSE_MISMATCH, citing};
use super::load;
use crate::audit::{self, Act};
use crate::body;
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;
use crate::search::{self, Kind, Parameter, Scope, Search, Searchable};
use crate::store::{Task, days_after, earliest_deletion, sequence_number, stored_resource};

pub(crate) static DISPENSES: Searchable = Searchable {
    resource: "MedicationDispense",
    // A Task's dispenses are found and sorted together, by the values of its first, `head`. SQLite joins the tables of a
    // `CROSS JOIN` in their order, so a search by day reads only its matches from the patient's index.
    table: "(SELECT head.sandbox, head.kvnr, head.task_id, own.sequence, own.dispense, own.medication, own.parties,
            head.when_handed_over, head.when_prepared, head.performer
        FROM dispenses AS head CROSS JOIN dispenses AS own
        WHERE head.sandbox = own.sandbox AND head.task_id = own.task_id
            AND head.sequence = (SELECT MIN(sequence) FROM dispenses WHERE sandbox = head.sandbox AND task_id = head.task_id)
        ) AS by_task",
    parameters: &[
        Parameter("whenhandedover", "when_handed_over", Kind::Day),
        Parameter("whenprepared", "when_prepared", Kind::Day),
        Parameter("performer", "performer", Kind::Text),
        Parameter("identifier", "task_id", Kind::PrescriptionId),
    ],
    order: Some("whenhandedover"),
    // The direction of the search applies to the last column only, so a Task's dispenses keep their order.
    tie_break: "sequence, task_id",
};

/// One `rxDispensation`.
pub(crate) struct Dispensation {
    dispense: Element,
    /// A DiGA has none.
    medication: Option<Element>,
    handed_over: Date,
    /// Who dispensed abroad. Only the first of a Task has them.
    parties: Vec<Element>,
}

/// Reads and checks the body, which must be Parameters of this `profile`.
pub(super) async fn read_body(
    call: &Call<'_>,
    task: &Task,
    profile: Profile,
) -> Handled<Vec<Dispensation>> {
    let parameters = body::read_dispense(call, profile).await?;
    let reported = dispensations(&parameters)?;
    for Dispensation { dispense, .. } in &reported {
        check_kind(task, dispense)?;
        check_parties(call, task, dispense, true)?;
    }
    Ok(reported)
}

/// The dispensations of `$eu-close`. `parties` are the Practitioner, the PractitionerRole and the Organization.
pub(super) fn abroad(
    call: &Call<'_>,
    task: &Task,
    parameters: &Element,
    parties: [Element; 3],
) -> Handled<Vec<Dispensation>> {
    let mut parameters = parameters.clone();
    parameters.remove_if("parameter", |it| it.text("name") != Some("rxDispensation"));
    let mut reported = dispensations(&parameters)?;
    let role = format!("urn:uuid:{}", parties[1].id().unwrap_or_default());
    let mut parties = Vec::from(parties);
    for it in &mut reported {
        check_parties(call, task, &it.dispense, false)?;
        it.dispense.set("performer.actor.reference", &role);
        it.parties = std::mem::take(&mut parties);
    }
    Ok(reported)
}

/// Takes the Parameters apart.
pub(crate) fn dispensations(parameters: &Element) -> Handled<Vec<Dispensation>> {
    let read = |parameter: &Element| {
        let part = |name, kind| {
            parameter
                .parameter(name)?
                .get("resource")
                .filter(|it| it.is(kind))
        };
        let path = "Parameters.parameter.part:medicationDispense";
        let dispense = body::required(part("medicationDispense", "MedicationDispense"), path)?;
        Ok(Dispensation {
            dispense: dispense.clone(),
            medication: part("medication", "Medication").cloned(),
            parties: Vec::new(),
            handed_over: body::required(
                dispense.day("whenHandedOver"),
                &format!("{path}.resource.whenHandedOver"),
            )?,
        })
    };
    body::required(
        parameters.get("parameter"),
        "Parameters.parameter:rxDispensation",
    )?;
    parameters.all("parameter").map(read).collect()
}

/// Notes the dispense in the Task, and returns the statements that replace its earlier ones. The performer becomes the
/// owner, even if another institution accepted the Task and passed the secret on.
pub(super) fn replace(
    sandbox: &Sandbox,
    task: &mut Task,
    reported: Vec<Dispensation>,
) -> Vec<Statement> {
    let now = sandbox.now();
    (task.last_dispensed, task.modified) = (Some(now), now);
    let first_in_sequence = sequence_number();
    let mut statements = vec![task.clear(sandbox, "dispenses")];
    for (position, reported) in (0..).zip(reported) {
        let Dispensation {
            mut dispense,
            mut medication,
            handed_over,
            parties,
        } = reported;
        let suffix = (position > 0).then(|| format!("-{position}"));
        dispense.set("id", task.id.to_string() + &suffix.unwrap_or_default());
        if let Some(medication) = &mut medication {
            let id = Uuid::new_v4();
            medication.set("id", id);
            dispense.remove("medicationCodeableConcept");
            dispense.set("medicationReference.reference", id.urn().to_string());
        }
        let performer = dispense.text("performer.actor.identifier.value");
        task.owner = performer.map(str::to_owned);
        let retained = days_after(start_of_german_day(handed_over), 101);
        statements.push(sql!(
            "INSERT INTO dispenses (sandbox, task_id, sequence, kvnr, performer, when_handed_over,
                 when_prepared, delete_at, dispense, medication, parties)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
            sandbox.id(),
            task.id.to_string(),
            first_in_sequence.saturating_add(position),
            task.kvnr.as_ref(),
            performer.unwrap_or_default(),
            handed_over,
            dispense.day("whenPrepared"),
            retained.max(earliest_deletion(now)),
            dispense.to_json(),
            medication.as_ref().map(Element::to_json),
            (!parties.is_empty()).then(|| serde_json::Value::from_iter(
                parties.iter().map(Element::to_json)
            )
            .to_string()),
        ));
    }
    statements
}

/// `GET /MedicationDispense`: all matches at once, then their Medications, then who dispensed abroad.
pub(crate) async fn list(call: &Call<'_>) -> Handled {
    let (search, scope) = (Search::parse(call, &DISPENSES)?, Scope::patient(call));
    let (mut dispenses, mut medications, mut parties) = (Vec::new(), Vec::new(), Vec::new());
    for row in search
        .all(call, "dispense, medication, parties", &scope)
        .await?
    {
        dispenses.push(stored_resource(row.get::<String>("dispense")?)?);
        medications.extend(row.get::<Option<String>>("medication")?);
        if row.get::<Option<String>>("parties")?.is_some() {
            parties.extend(row.json::<Vec<String>>("parties")?);
        }
    }
    let mut included = Vec::new();
    for stored in medications.into_iter().chain(parties) {
        let entry = types::urn_entry(stored_resource(stored)?);
        included.push(entry.with("search.mode", "include"));
    }
    let asked_for = call
        .target
        .parameter("identifier")
        .and_then(|it| it.split_once('|')?.1.parse().ok());
    let event = audit::record(
        call,
        Act::DispensesListed,
        &call.caller.id_nummer,
        asked_for,
    );
    call.exchange.store().execute(event).await?;
    let bundle = search::searchset(call, 0, dispenses);
    Ok(Reply::ok(bundle.with_all("entry", included)))
}

fn is_diga(dispense: &Element) -> bool {
    Profile::of(dispense) == Some(Profile::DIGA_DISPENSE)
}

fn check_kind(task: &Task, dispense: &Element) -> Handled<()> {
    let flow = task.id.flow();
    if is_diga(dispense) == (flow == Flow::Diga) {
        return Ok(());
    }
    let (kind, profile, requirement) = match flow {
        Flow::Diga => (
            "digitale Gesundheitsanwendungen",
            Profile::DIGA_DISPENSE,
            "A_26003-01",
        ),
        _ => ("Arzneimittel", Profile::MEDICATION_DISPENSE, "A_26002-02"),
    };
    let text = format!(
        "Unzulässige Abgabeinformationen: Für diesen Workflow sind nur Abgabeinformationen für {kind} zulässig."
    );
    let given = quote(dispense.profile().unwrap_or_default());
    let finding = DISPENSE_MISMATCH
        .because(format!(
            "The Task is in flow {flow}, but the MedicationDispense has the profile {given}."
        ))
        .at("MedicationDispense.meta.profile")
        .fix(format!("Use the profile `{}`.", profile.name()));
    Err(Refused::new(400, text).because(citing(finding, requirement)))
}

fn check_parties(
    call: &Call<'_>,
    task: &Task,
    dispense: &Element,
    with_performer: bool,
) -> Handled<()> {
    let id = task.id.to_string();
    let comparisons = [
        (
            "identifier",
            dispense.identifier(system::PRESCRIPTION_ID),
            ("the Task is", id.as_str()),
            "Prescription ID in MedicationDispense does not match the one in the task",
        ),
        (
            "subject.identifier",
            dispense.text("subject.identifier.value"),
            (
                "the Task's patient is",
                task.kvnr.as_deref().unwrap_or_default(),
            ),
            "KVNR in MedicationDispense does not match the one in the task",
        ),
        (
            "performer.actor.identifier",
            dispense.text("performer.actor.identifier.value"),
            ("the caller is", &call.caller.id_nummer),
            "Telematik-ID in MedicationDispense does not match the one in the access token.",
        ),
    ];
    for (path, given, (role, expected), text) in
        comparisons
            .into_iter()
            .take(if with_performer { 3 } else { 2 })
    {
        if given != Some(expected) {
            let name = |value| load::holder(&call.exchange.sandbox, value);
            let given = given.map_or("missing, or of another system".to_owned(), name);
            let message = format!("`{path}` is {given}, but {role} {}.", name(expected));
            let finding = DISPENSE_MISMATCH
                .because(message)
                .at(format!("MedicationDispense.{path}"));
            return Err(Refused::new(400, text).because(citing(finding, "A_19248-05")));
        }
    }
    Ok(())
}
