//! `POST /ChargeItem?task=&secret=`

use jiff::ToSpan;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::urls::{extension, system};
use mock_ti_protocol::ids::DocumentKind::{DispenseData, Receipt, SignedPrescription};
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_protocol::time::berlin;
use mock_ti_runtime::{Answer, Statement, sql};

use super::charge_item::{expect_value, hold_charge_item, parse_id, references};
use super::dispense_data;
use super::findings::{CHARGE_ITEM_WRONG, NOT_BILLABLE};
use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::{Status, Task, sequence_number};
use crate::task::credentials;
use crate::{body, consent};

pub(crate) async fn create(call: &Call<'_>) -> Attempt {
    let sandbox = &call.exchange.sandbox;
    let task = billable_task(call).await?;
    let (id, kvnr) = (task.id, task.kvnr.as_deref().unwrap_or_default());
    let sent = body::read(call, &[Profile::CHARGE_ITEM]).await?;
    check_content(call, &sent, id, kvnr)?;
    let consenting = consent::require_for_billing(sandbox, kvnr).await?;
    let dispense_data = dispense_data::check(call, id, &dispense_data::upload_in(&sent)?).await?;

    let resource = stamp(call, sent, id);
    let statements = vec![
        consenting,
        insert(call, id, kvnr, &resource, dispense_data).guard(),
        audit::record(call, Act::ChargeItemStored, kvnr, Some(id)),
    ];
    if sandbox.store().commit(statements).await? {
        let location = format!("{}/ChargeItem/{id}", call.base);
        return Ok(Some(
            Reply::new(201, resource).with_header("Location", location),
        ));
    }
    if hold_charge_item(sandbox, id).await?.is_none() {
        return Ok(None);
    }
    let finding = NOT_BILLABLE
        .because(format!("The Task {id} has its ChargeItem already."))
        .fix("If an earlier answer was lost, treat the 409 as success. To correct it, use `PUT` with the patient's access code.");
    Err(
        Refused::new(409, "ChargeItem already exists for this prescription ID")
            .because(finding.at("task")),
    )
}

async fn billable_task(call: &Call<'_>) -> Handled<Task> {
    let refuse = |status, text, message: String, fix: &str| {
        Refused::new(status, text).because(NOT_BILLABLE.because(message).at("task").fix(fix))
    };
    let id = call.parameter("task")?;
    let id = id.ok_or_else(|| {
        refuse(
            400,
            "task URL parameter is missing",
            "The query has no `task`.".to_owned(),
            "Send `POST /ChargeItem?task=<id>&secret=<secret>`.",
        )
    })?;
    let id = parse_id(call, id, "task")?;
    let task = Task::find(&call.exchange.sandbox, id)
        .await?
        .ok_or_else(|| {
            refuse(
                409,
                "Referenced task not found for provided prescription id",
                format!("There is no Task {id}."),
                "Use the ID of a Task of this sandbox. A completed Task is deleted after 100 days.",
            )
        })?;
    if !task.is_private {
        let message = match id.flow() {
            Flow::TRezept => format!("The Task {id} is a T-Rezept without the coverage `PKV`."),
            flow => format!("The Task {id} has flow {flow}, which is not for private insurance."),
        };
        return Err(refuse(
            400,
            "Referenced task is not of type PKV",
            message,
            "Send a ChargeItem only for a Task with the coverage `PKV`.",
        ));
    }
    if task.status != Status::Completed {
        let message = format!("The Task {id} is `{}`, not `completed`.", task.status);
        return Err(refuse(
            409,
            "Referenced task must be in status 'completed'",
            message,
            if task.status == Status::Cancelled {
                "Bill a deleted prescription on paper."
            } else {
                "Send the ChargeItem after `$close`."
            },
        ));
    }
    let text = "No or invalid secret provided for referenced Task";
    credentials::check_secret(call, &task, text, "A_22132-02").await?;
    Ok(task)
}

fn check_content(call: &Call<'_>, sent: &Element, id: PrescriptionId, kvnr: &str) -> Handled<()> {
    if sent.extension(extension::MARKING_FLAG).is_some() {
        let finding = CHARGE_ITEM_WRONG
            .because("The ChargeItem has the extension `GEM_ERPCHRG_EX_MarkingFlag`, which only the patient sets.")
            .fix("Leave the extension out.");
        let text = "Marking flag should not be set in POST ChargeItem by pharmacy";
        return Err(Refused::new(400, text).because(finding.at("ChargeItem.extension")));
    }
    let text = "Prescription ID in ChargeItem does not match the 'task' parameter";
    expect_value(
        sent,
        "identifier",
        Some(&id.to_string()),
        "in the query",
        text,
    )?;
    let text = "Telematik ID in ChargeItem does not match the one from the access token";
    expect_value(
        sent,
        "enterer.identifier.value",
        Some(&call.caller.id_nummer),
        "in the access token",
        text,
    )?;
    let text = "Kvnr in ChargeItem does not match the one from the referenced task";
    expect_value(
        sent,
        "subject.identifier.value",
        Some(kvnr),
        "in the Task",
        text,
    )
}

fn stamp(call: &Call<'_>, mut item: Element, id: PrescriptionId) -> Element {
    item.set("id", id);
    item.set("enteredDate", call.exchange.now());
    item.remove("contained");
    item.remove("supportingInformation");
    item.remove_if("identifier", |it| {
        it.text("system") == Some(system::ACCESS_CODE)
    });
    item.with_all(
        "supportingInformation",
        references(id, [SignedPrescription, Receipt, DispenseData]),
    )
}

/// Stores nothing if the id is taken, or if the Task's documents have been deleted meanwhile.
fn insert(
    call: &Call<'_>,
    id: PrescriptionId,
    kvnr: &str,
    resource: &Element,
    dispense_data: Vec<u8>,
) -> Statement {
    let now = call.exchange.now();
    sql!(
        "INSERT INTO charge_items (sandbox, id, kvnr, telematik_id, sequence, revision, entered, modified, delete_at,
             access_code, resource, dispense_data, prescription, receipt)
         SELECT $1, $2, $3, $4, $5, 0, $6, $6, $7, $8, $9, $10, signed.content, receipt.content
         FROM task_documents AS signed, task_documents AS receipt
         WHERE signed.sandbox = $1 AND signed.task_id = $2 AND signed.kind = $11
             AND receipt.sandbox = $1 AND receipt.task_id = $2 AND receipt.kind = $12
         ON CONFLICT DO NOTHING",
        call.exchange.sandbox.id(),
        id.to_string(),
        kvnr,
        &call.caller.id_nummer,
        sequence_number(),
        now,
        now.to_zoned(berlin()).saturating_add(10.years()).timestamp(),
        credentials::random(),
        resource.to_json(),
        dispense_data,
        SignedPrescription as u8,
        Receipt as u8,
    )
}
