//! `$get-eu-prescriptions`: the contact point lists a patient's marked prescriptions, or takes some of them.

use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::ids::{DocumentKind, PrescriptionId};
use mock_ti_runtime::{Answer, Failure, Row, Stop, sql};
use mock_ti_text::quote;
use uuid::Uuid;

use super::{EU_REQUEST_WRONG, NOTHING_OFFERED};
use crate::audit::{self, Act};
use crate::call::Call;
use crate::permission::{self, Visit};
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::{Status, TASK_COLUMNS, Task, corrupt, stored_resource};
use crate::task::accept;
use crate::{body, search};

/// How many Tasks a finding explains.
const MAX_EXPLAINED: usize = 5;

pub(crate) async fn get(call: &Call<'_>) -> Attempt {
    let sandbox = &call.exchange.sandbox;
    let parameters = body::read(call, &[Profile::EU_GET_INPUT]).await?;
    let data = permission::request_data(&parameters)?;
    let wanted = wanted(data)?;
    let Visit { kvnr, mut detail } = permission::admit(call, data).await?;
    let count = count(call)?;

    let query = format!(
        "SELECT {TASK_COLUMNS}, (SELECT content FROM task_documents
             WHERE sandbox = $1 AND task_id = tasks.id AND kind = $3) AS content
         FROM tasks WHERE sandbox = $1 AND kvnr = $2 AND is_eu_marked = 1 AND status IN ('ready', 'in-progress')
         ORDER BY authored_on DESC, sequence DESC"
    );
    let query = sql!(
        query,
        sandbox.id(),
        kvnr,
        DocumentKind::SignedPrescription as u8
    );
    let (mut statements, mut ids, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    for row in sandbox.store().query(query).await? {
        let mut task = Task::from_row(&row)?;
        let is_asked_for = wanted.is_empty() || wanted.contains(&task.id);
        if ids.len() == count
            || !is_asked_for
            || obstacle(call, &task, !wanted.is_empty()).is_some()
        {
            continue;
        }
        if !wanted.is_empty() {
            accept::take(&mut task, &call.caller.id_nummer, sandbox.now());
            statements.push(task.update(sandbox));
        }
        ids.push(task.id);
        entries.push(entry(call, &row)?);
    }
    if ids.is_empty() {
        return Err(nothing_found(call, kvnr, &wanted, count).await?);
    }

    let request_type = data
        .parameter("requesttype")
        .and_then(|it| it.text("valueCoding.code"));
    let (german, english) = match request_type {
        Some("demographics") => ("Patientendaten", "your patient data"),
        Some("e-prescriptions-list") => (
            "einlösbaren E-Rezepte",
            "a list of redeemable prescriptions",
        ),
        _ => (
            "einzulösenden E-Rezepte",
            "a list of prescriptions to be redeemed",
        ),
    };
    detail.extend([
        ("was".into(), german.into()),
        ("what".into(), english.into()),
    ]);
    let act = if wanted.is_empty() {
        Act::EuListed
    } else {
        Act::EuRetrieved
    };
    statements.push(audit::record_with(call, act, kvnr, &ids, detail));
    let is_stored = sandbox.store().commit(statements).await?;
    let link = search::link("self", format!("{}/$get-eu-prescriptions", call.base));
    let bundle = search::bundle(call, "collection").with("link", link);
    Ok(is_stored.then(|| Reply::ok(bundle.with_all("entry", entries))))
}

/// The parts `prescription-id`.
fn wanted(data: &Element) -> Handled<Vec<PrescriptionId>> {
    let parts = data
        .all("part")
        .filter(|it| it.text("name") == Some("prescription-id"));
    let read = |part: &Element| {
        let id = part.text("valueIdentifier.value").unwrap_or_default();
        id.parse().map_err(|error| {
            let finding =
                EU_REQUEST_WRONG.because(format!("{} is no prescription id: {error}.", quote(id)));
            Refused::new(400, "parsing/validation error")
                .because(finding.at("requestData.prescription-id"))
        })
    };
    parts.map(read).collect()
}

fn count(call: &Call<'_>) -> Handled<usize> {
    let Some(count) = call.parameter("_count")? else {
        return Ok(usize::MAX);
    };
    count.parse().map_err(|_| {
        let finding =
            EU_REQUEST_WRONG.because(format!("`_count` is {}, which is no count.", quote(count)));
        let finding = finding
            .at("_count")
            .fix("Send a whole number above 0, or no `_count`.");
        Refused::new(400, "query parameter _count parsing error").because(finding)
    })
}

/// Why one of the patient's Tasks is not offered, as the end of a sentence about it.
fn obstacle(call: &Call<'_>, task: &Task, is_named: bool) -> Option<String> {
    let today = call.exchange.sandbox.today();
    let is_held =
        task.status == Status::InProgress && task.owner.as_ref() == Some(&call.caller.id_nummer);
    Some(if task.status != Status::Ready && !(is_held && is_named) {
        format!("is `{}`", task.status)
    } else if !task.is_eu_redeemable {
        "is no prescription of a product (PZN) in flow 160 or 200".to_owned()
    } else if !task.is_eu_marked {
        "is not marked by the patient".to_owned()
    } else if let Some(expiry) = task.expiry_date.filter(|expiry| *expiry < today) {
        format!("expired after {expiry}")
    } else {
        format!(
            "can be redeemed from {}",
            task.multiple_start.filter(|start| today < *start)?
        )
    })
}

/// The bundle as the doctor signed it.
fn entry(call: &Call<'_>, row: &Row) -> Result<Element, Failure> {
    let signed = SignedData::parse(&row.get::<Vec<u8>>("content")?).map_err(corrupt)?;
    let mut bundle = stored_resource(signed.content().unwrap_or_default())?;
    bundle.remove("signature");
    let id = bundle.id().unwrap_or_default();
    let url = match Uuid::try_parse(id).is_ok_and(|uuid| uuid.to_string().eq_ignore_ascii_case(id))
    {
        true => format!("urn:uuid:{id}"),
        false => format!("{}/Bundle/{id}", call.base),
    };
    Ok(types::entry(url, bundle))
}

async fn nothing_found(
    call: &Call<'_>,
    kvnr: &str,
    wanted: &[PrescriptionId],
    count: usize,
) -> Result<Stop<Refused>, Failure> {
    let sandbox = &call.exchange.sandbox;
    let mut tasks = Vec::new();
    if wanted.is_empty() {
        let latest = format!(
            "SELECT {TASK_COLUMNS} FROM tasks WHERE sandbox = $1 AND kvnr = $2 ORDER BY sequence DESC LIMIT $3"
        );
        for row in sandbox
            .store()
            .query(sql!(latest, sandbox.id(), kvnr, MAX_EXPLAINED))
            .await?
        {
            let task = Task::from_row(&row)?;
            tasks.push((task.id, Some(task)));
        }
    }
    for &id in wanted.iter().take(MAX_EXPLAINED) {
        tasks.push((id, Task::find(sandbox, id).await?));
    }
    let reasons = tasks.iter().filter_map(|(id, task)| {
        let reason = match task.as_ref().filter(|it| it.kvnr.as_deref() == Some(kvnr)) {
            Some(task) => obstacle(call, task, !wanted.is_empty())?,
            None => "is none of this patient's".to_owned(),
        };
        Some(format!(" The Task {id} {reason}."))
    });
    let finding = match count {
        0 => EU_REQUEST_WRONG
            .because("`_count` is 0.")
            .at("_count")
            .fix("Send a `_count` above 0, or none."),
        _ => {
            let message = format!(
                "No prescription of {} matches.{}",
                quote(kvnr),
                reasons.collect::<String>()
            );
            NOTHING_OFFERED.because(message).at("requestData")
        }
    };
    Ok(Refused::new(404, "Keine einlösbaren Rezepte gefunden").because(finding))
}
