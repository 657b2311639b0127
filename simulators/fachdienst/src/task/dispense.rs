//! `$dispense`: the pharmacy reports what it handed over, and keeps the Task open.

use mock_ti_fhir::erp::Profile;
use mock_ti_runtime::Answer;

use super::{commit, credentials, dispenses, load};
use crate::audit::Act;
use crate::call::Call;
use crate::refusal::{Attempt, Refused};
use crate::reply::Reply;
use crate::store::Status;

pub(super) const WRONG_SECRET: &str = "No or invalid secret provided for Task";

pub(crate) async fn dispense(call: &Call<'_>) -> Attempt {
    let mut task = load::any_task(call, load::NOT_FOUND).await?;
    credentials::check_secret(call, &task, WRONG_SECRET, "A_24280").await?;
    if task.status != Status::InProgress {
        let finding = load::wrong_status(call, &task, "`$dispense` needs `in-progress`.");
        let finding =
            finding.fix("Correct the dispense data before `$close`; afterwards it is final.");
        let finding = super::kinds::citing(finding, "A_24298");
        return Err(Refused::new(403, "Task not in-progress.").because(finding));
    }
    let reported = dispenses::read_body(call, &task, Profile::DISPENSE_INPUT).await?;

    let statements = dispenses::replace(&call.exchange.sandbox, &mut task, reported);
    let is_stored = commit(call, &task, Act::Dispensed, statements).await?;
    Ok(is_stored.then(|| Reply::empty(204)))
}
