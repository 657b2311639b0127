//! Finding the Task of a request, and saying why its state stops the operation.

use mock_ti_admin_api::{FaultId, Finding, JournalQuery, Operation};
use mock_ti_protocol::ids::{DocumentKind, PrescriptionId};
use mock_ti_runtime::{Answer, Failure, Sandbox};
use mock_ti_text::quote;

use super::kinds::{TASK_DELETED, TASK_ID_MALFORMED, TASK_STATUS, TASK_UNKNOWN};
use crate::audit;
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::store::{Status, Task};

/// Production's text for an unknown ID, in all operations but `$activate` and reading.
pub(super) const NOT_FOUND: &str = "Task not found for prescription id";
pub(super) const ALREADY_DELETED: &str = "Task has already been deleted";

/// How many of the latest exchanges are searched for the `$create` of an unknown Task.
const RECENT_EXCHANGES: u32 = 256;

/// The prescription ID in the path.
pub(super) fn id(call: &Call<'_>) -> Handled<PrescriptionId> {
    let text = "Failed to parse prescription ID from URL parameter";
    parse_id(call.id).map_err(|finding| Refused::new(404, text).because(*finding))
}

pub(super) fn parse_id(id: &str) -> Result<PrescriptionId, Box<Finding>> {
    id.parse().map_err(|error| {
        let message = format!("{} in the path is no prescription id: {error}.", quote(id));
        Box::new(TASK_ID_MALFORMED.because(message).at("Path"))
    })
}

/// The Task in the path, even a cancelled one, or 404 with `text`.
pub(super) async fn any_task(call: &Call<'_>, text: &str) -> Handled<Task> {
    let id = id(call)?;
    let found = Task::find(&call.exchange.sandbox, id).await?;
    or_not_found(call, id, text, found).await
}

/// The Task in the path, or 404 with `text`, or 410.
pub(super) async fn task(call: &Call<'_>, text: &str) -> Handled<Task> {
    delete_by_fault(call).await?;
    let task = any_task(call, text).await?;
    not_cancelled(&task, ALREADY_DELETED)?;
    Ok(task)
}

/// The Task in the path with one of its documents, or 404 and 410 with these `texts`.
pub(super) async fn task_with(
    call: &Call<'_>,
    kind: DocumentKind,
    [unknown, deleted]: [&str; 2],
) -> Handled<(Task, Option<Vec<u8>>)> {
    delete_by_fault(call).await?;
    let id = id(call)?;
    let found = Task::find_with(&call.exchange.sandbox, id, kind).await?;
    let (task, document) = or_not_found(call, id, unknown, found).await?;
    not_cancelled(&task, deleted)?;
    Ok((task, document))
}

/// `task-deleted`: somebody else deletes the Task first.
async fn delete_by_fault(call: &Call<'_>) -> Handled<()> {
    let sandbox = &call.exchange.sandbox;
    if sandbox.armed(FaultId::TaskDeleted).next().is_none() {
        return Ok(());
    }
    let id = id(call)?;
    let find = async || {
        let task = Task::find(sandbox, id).await;
        task.map(|task| task.filter(|task| task.status != Status::Cancelled))
    };
    if find().await?.is_none() || call.exchange.fire(FaultId::TaskDeleted).await?.is_none() {
        return Ok(());
    }
    while let Some(mut task) = find().await? {
        let mut statements = task.cancel(sandbox);
        statements.insert(0, task.update(sandbox));
        sandbox.store().commit(statements).await?;
    }
    Ok(())
}

fn not_cancelled(task: &Task, text: &str) -> Handled<()> {
    if task.status != Status::Cancelled {
        return Ok(());
    }
    let (id, since) = (task.id, task.status_since);
    let finding = TASK_DELETED.because(format!("The Task {id} was deleted at {since:.0}."));
    Err(Refused::new(410, text).because(finding))
}

/// Says where the Task stands. `rule` is a sentence about what the operation needs.
pub(crate) fn wrong_status(call: &Call<'_>, task: &Task, rule: &str) -> Finding {
    let (id, status, since) = (task.id, task.status, task.status_since);
    let held = task.owner.as_ref().map_or_else(String::new, |owner| {
        format!(
            ", and its owner is {}",
            holder(&call.exchange.sandbox, owner)
        )
    });
    TASK_STATUS.because(format!(
        "The Task {id} has been `{status}` since {since:.0}{held}. {rule}"
    ))
}

/// A KVNR or Telematik-ID, with the card that has it.
pub(crate) fn holder(sandbox: &Sandbox, id_nummer: &str) -> String {
    let mut cards = sandbox.cards().iter().map(|card| &card.profile);
    match cards.find(|card| card.id_nummer() == id_nummer) {
        Some(card) => format!("{} (card {})", quote(id_nummer), quote(&card.id)),
        None => quote(id_nummer),
    }
}

/// A sentence that proves that a Task existed, if the sandbox has kept any. The patient's log outlives a Task, but
/// never mentions a draft.
pub(super) async fn last_trace(
    sandbox: &Sandbox,
    id: PrescriptionId,
) -> Result<Option<String>, Failure> {
    if let Some(time) = audit::last_change(sandbox, id).await? {
        return Ok(Some(format!(
            "The patient's log has its last change at {time:.0}."
        )));
    }
    let query = JournalQuery {
        operation: Some(Operation::Create),
        subject: Some(id.to_string()),
        ..JournalQuery::last(RECENT_EXCHANGES)
    };
    let created = sandbox.journal(&query).await?.entries.pop();
    Ok(created.map(|entry| {
        format!(
            "It was created at {:.0}, and a draft is kept for five days.",
            entry.time
        )
    }))
}

async fn or_not_found<T>(
    call: &Call<'_>,
    id: PrescriptionId,
    text: &str,
    found: Option<T>,
) -> Handled<T> {
    if let Some(found) = found {
        return Ok(found);
    }
    let sandbox = &call.exchange.sandbox;
    let finding = match last_trace(sandbox, id).await? {
        Some(trace) => TASK_UNKNOWN
            .because(format!(
                "The Task {id} was deleted automatically when its retention ended. {trace} {}",
                sandbox.clock_note()
            ))
            .fix("Forget the deleted Task. A practice gets a new one from `$create`."),
        None => TASK_UNKNOWN.because(format!(
            "The sandbox {} has no Task {id}.",
            quote(sandbox.name())
        )),
    };
    Err(Refused::new(404, text).because(finding.at("id")))
}
