//! `$abort`: a prescription is deleted, and its Task stays behind as `cancelled`.

use mock_ti_runtime::Answer;

use super::kinds::citing;
use super::{commit, credentials, load};
use crate::audit::Act;
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::role::Role;
use crate::store::{Status, Task};

pub(crate) async fn abort(call: &Call<'_>) -> Attempt {
    let mut task = load::task(call, load::NOT_FOUND).await?;
    check_status(call, &task)?;
    match call.caller.role {
        Role::Pharmacy => {
            let text = "No or invalid secret provided for user pharmacy";
            credentials::check_secret(call, &task, text, "A_19224").await?;
        }
        Role::Patient if task.kvnr.as_ref() == Some(&call.caller.id_nummer) => {}
        Role::Patient => credentials::check_access_code(call, &task, "A_20547").await?,
        _ => credentials::check_access_code(call, &task, "A_19120").await?,
    }

    let data = task.cancel(&call.exchange.sandbox);
    let is_stored = commit(call, &task, Act::Aborted, data).await?;
    Ok(is_stored.then(|| Reply::empty(204)))
}

fn check_status(call: &Call<'_>, task: &Task) -> Handled<()> {
    let status = task.status;
    let (text, rule, fix, requirement) = match (call.caller.role, status) {
        (_, Status::Draft) => (
            "Abort not expected for newly created Task".to_owned(),
            "A draft cannot be deleted.",
            "Do not delete an unused draft. The Fachdienst deletes it after five days.",
            None,
        ),
        (Role::Patient, Status::Ready | Status::InProgress) if task.id.flow().is_direct() => (
            "Abort for patient in workflow types 169 / 209 only allowed for completed Task"
                .to_owned(),
            "A patient can delete a directly assigned prescription only once it is `completed`.",
            "Offer deletion in flows 169 and 209 for completed Tasks only.",
            Some("A_22102-01"),
        ),
        (Role::Pharmacy, Status::InProgress) => return Ok(()),
        (Role::Pharmacy, _) => (
            format!("Task must be in progress for user pharmacy, is: {status}"),
            "A pharmacy can delete only what is `in-progress`.",
            "Call `$accept` first, and `$abort` with its secret before `$close`.",
            Some("A_19145-01"),
        ),
        (_, Status::InProgress) => (
            format!("Task must not be in progress for users other than pharmacy, but is: {status}"),
            "Now only that institution can delete it.",
            "Tell the user to ask the pharmacy to delete it or give it back.",
            Some("A_19146"),
        ),
        (Role::Prescriber, Status::Completed) => (
            format!("Task must be ready for doctor, but is: {status}"),
            "A practice can delete only what is `ready`.",
            "Tell the user that it has been redeemed.",
            None,
        ),
        _ => return Ok(()),
    };
    let finding = load::wrong_status(call, task, rule).fix(fix);
    let finding = requirement.into_iter().fold(finding, citing);
    Err(Refused::new(403, text).because(finding))
}
