//! Finding the Task of a request, and saying why its state stops the operation.

use mock_ti_admin_api::Finding;
use mock_ti_protocol::ids::{DocumentKind, PrescriptionId};
use mock_ti_runtime::{Failure, Sandbox};
use mock_ti_text::{printable, quote};

use super::kinds::{TASK_DELETED, TASK_STATUS, TASK_UNKNOWN};
use crate::audit;
use crate::call::Call;
use crate::refusal::{Handled, Refusal};
use crate::store::{Status, Task};

/// Production's text for an unknown ID, in all operations but `$activate` and reading.
pub(super) const NOT_FOUND: &str = "Task not found for prescription id";
pub(super) const ALREADY_DELETED: &str = "Task has already been deleted";

/// The Task, or 404 with `text`.
pub(super) async fn task(call: &Call<'_>, id: PrescriptionId, text: &str) -> Handled<Task> {
    let found = Task::find(&call.exchange.sandbox, id).await?;
    or_not_found(call, id, text, found).await
}

/// The Task with one of its documents, or 404 with `text`.
pub(super) async fn task_with(
    call: &Call<'_>,
    id: PrescriptionId,
    kind: DocumentKind,
    text: &str,
) -> Handled<(Task, Option<Vec<u8>>)> {
    let found = Task::find_with(&call.exchange.sandbox, id, kind).await?;
    or_not_found(call, id, text, found).await
}

/// Refuses a cancelled Task with 410 and `text`.
pub(super) fn not_cancelled(task: &Task, text: &str) -> Result<(), Refusal> {
    if task.status != Status::Cancelled {
        return Ok(());
    }
    let (id, since) = (task.id, task.status_since);
    let finding = TASK_DELETED.because(format!("The Task {id} was deleted at {since:.0}."));
    Err(Refusal::new(410, text, finding))
}

/// Says where the Task stands. `rule` is a sentence about what the operation needs.
pub(crate) fn wrong_status(call: &Call<'_>, task: &Task, rule: &str) -> Finding {
    let (id, status, since) = (task.id, task.status, task.status_since);
    let held = task.owner.as_ref().map_or_else(String::new, |owner| {
        format!(", accepted by {}", holder(&call.exchange.sandbox, owner))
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

/// The last sentence in the log about a Task, which outlives it.
pub(super) async fn last_trace(
    sandbox: &Sandbox,
    id: PrescriptionId,
) -> Result<Option<String>, Failure> {
    let last = audit::history(sandbox, id).await?.pop();
    Ok(last.map(|event| format!("{:.0}: {}", event.time, printable(&event.text))))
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
    let message = match last_trace(sandbox, id).await? {
        Some(trace) => format!(
            "The Task {id} was deleted automatically when its retention ended. The log last mentions it at {trace} {}",
            sandbox.clock_note()
        ),
        None => format!("The sandbox {} has no Task {id}.", quote(sandbox.id())),
    };
    Err(Refusal::new(404, text, TASK_UNKNOWN.because(message).at("id")).into())
}
