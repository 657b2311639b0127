//! `PATCH /Task/{id}`: the patient allows a prescription to be redeemed abroad, or takes that back.

use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::requests::eu::MARK;
use mock_ti_runtime::Answer;

use super::NOT_FOR_EU;
use crate::audit::Act;
use crate::body;
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::{Status, Task};
use crate::task::kinds::TASK_NOT_CALLERS;
use crate::task::view::View;
use crate::task::{commit, load};

pub(crate) async fn mark(call: &Call<'_>) -> Attempt {
    let sandbox = &call.exchange.sandbox;
    load::id(call)?;
    let parameters = body::read(call, &[Profile::EU_MARK]).await?;
    let value = parameters
        .parameter(MARK)
        .and_then(|it| it.text("valueBoolean"));
    let value = body::required(value, "Parameters.parameter.valueBoolean")?;
    let mut task = load::any_task(call, "No such task.").await?;
    check(call, &task)?;

    (task.is_eu_marked, task.modified) = (value == "true", sandbox.now());
    let is_stored = commit(call, &task, Act::EuMarked, Vec::new()).await?;
    Ok(is_stored.then(|| Reply::ok(View::ACCESS_CODE.of(&task, sandbox))))
}

fn check(call: &Call<'_>, task: &Task) -> Handled<()> {
    let (id, caller) = (task.id, &call.caller.id_nummer);
    let forbidden = |finding| {
        let text = "Operation only allowed by insurant owning the task and task status is ready";
        Err(Refused::new(403, text).because(finding))
    };
    if let Some(patient) = task.kvnr.as_ref().filter(|kvnr| *kvnr != caller) {
        let message = format!("The Task {id} is for {patient}, and the caller is {caller}.");
        let fix = "Let the patient mark it. A representative cannot.";
        return forbidden(TASK_NOT_CALLERS.because(message).at("id").fix(fix));
    }
    if task.status != Status::Ready {
        let finding = load::wrong_status(call, task, "Marking needs `ready`.");
        return forbidden(
            finding
                .at("id")
                .fix("Offer marking only while the Task is `ready`."),
        );
    }
    if task.is_eu_redeemable {
        return Ok(());
    }
    let message = match id.flow().is_for_eu() {
        true => format!(
            "The Medication of the Task {id} does not have the profile `KBV_PR_ERP_Medication_PZN`."
        ),
        false => format!("The Task {id} is in flow {}, not in 160 or 200.", id.flow()),
    };
    let answer = Refused::new(409, "Only eu redeemable prescriptions allowed.");
    Err(answer.because(NOT_FOR_EU.because(message).at("id")))
}
