//! `$reject`: the institution gives a prescription back.

use mock_ti_protocol::ids::PrescriptionId;

use super::{Attempt, commit, credentials, load};
use crate::audit::Act;
use crate::call::Call;
use crate::refusal::Refusal;
use crate::reply::Reply;
use crate::store::Status;

pub(super) async fn reject(call: &Call<'_>, id: PrescriptionId) -> Attempt {
    let mut task = load::task(call, id, load::NOT_FOUND).await?;
    load::not_cancelled(&task, load::ALREADY_DELETED)?;
    if task.status != Status::InProgress {
        let text = format!("Task not in status in progress, is: {}", task.status);
        let finding = load::wrong_status(call, &task, "`$reject` needs `in-progress`.");
        let finding = finding.fix("Give back only what you have accepted and not yet closed.");
        return Err(Refusal::new(403, text, finding).into());
    }
    credentials::check_secret(call, &task, "No or invalid secret", "A_19171-03").await?;

    task.enter(Status::Ready, call.exchange.now());
    (task.secret, task.owner, task.last_dispensed) = (None, None, None);
    let dispenses = task.clear(&call.exchange.sandbox, "dispenses");
    let is_stored = commit(call, &task, Act::Rejected, vec![dispenses]).await?;
    Ok(is_stored.then(|| Reply::empty(204)))
}
