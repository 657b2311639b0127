//! `$reject`: the institution gives a prescription back.

use mock_ti_runtime::Answer;

use super::{commit, credentials, load};
use crate::audit::Act;
use crate::call::Call;
use crate::refusal::{Attempt, Refused};
use crate::reply::Reply;
use crate::store::Status;

pub(crate) async fn reject(call: &Call<'_>) -> Attempt {
    let mut task = load::task(call, load::NOT_FOUND).await?;
    if task.status != Status::InProgress {
        let text = format!("Task not in status in progress, is: {}", task.status);
        let finding = load::wrong_status(call, &task, "`$reject` needs `in-progress`.");
        let finding = finding.fix("Give back only what you have accepted and not yet closed.");
        return Err(Refused::new(403, text).because(finding));
    }
    credentials::check_secret(call, &task, "No or invalid secret", "A_19171-03").await?;

    task.enter(Status::Ready, call.exchange.now());
    (task.secret, task.owner, task.last_dispensed) = (None, None, None);
    let dispenses = task.clear(&call.exchange.sandbox, "dispenses");
    let is_stored = commit(call, &task, Act::Rejected, vec![dispenses]).await?;
    Ok(is_stored.then(|| Reply::empty(204)))
}
