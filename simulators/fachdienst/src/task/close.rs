//! `$close`: the workflow ends, and the institution gets its signed receipt.

use mock_ti_fhir::erp::Profile;
use mock_ti_protocol::ids::DocumentKind;
use mock_ti_runtime::Answer;

use super::dispense::WRONG_SECRET;
use super::kinds::DISPENSE_MISSING;
use super::{commit, credentials, dispenses, load, receipt};
use crate::audit::Act;
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::{Status, Task};

pub(crate) async fn close(call: &Call<'_>) -> Attempt {
    let sandbox = &call.exchange.sandbox;
    let mut task = load::task(call, load::NOT_FOUND).await?;
    check_in_progress(call, &task)?;
    credentials::check_secret(call, &task, WRONG_SECRET, "A_19231-02").await?;
    let mut statements = Vec::new();
    if !call.request.body.is_empty() {
        let reported = dispenses::read_body(call, &task, Profile::CLOSE_INPUT).await?;
        statements = dispenses::replace(sandbox, &mut task, reported);
    } else if task.last_dispensed.is_none() {
        let text = "Abschluss des Workflows konnte nicht durchgeführt werden. \
            Dispensierinformationen wurden nicht bereitgestellt.";
        let message = format!(
            "The body is empty, and the Task {} has had no `$dispense` since `$accept`.",
            task.id
        );
        return Err(Refused::new(403, text).because(DISPENSE_MISSING.because(message)));
    }

    let receipt = receipt::issue(sandbox, call.base, &task, &call.caller.id_nummer);
    task.enter(Status::Completed, sandbox.now());
    let xml = receipt.to_xml().into_bytes();
    statements.push(task.put_document(sandbox, DocumentKind::Receipt, xml));
    let is_stored = commit(call, &task, Act::Closed, statements).await?;
    Ok(is_stored.then(|| Reply::ok(receipt)))
}

fn check_in_progress(call: &Call<'_>, task: &Task) -> Handled<()> {
    let fix = match task.status {
        Status::InProgress => return Ok(()),
        Status::Completed => {
            "If the receipt was lost, `GET /Task/<id>?secret=<secret>` returns it again."
        }
        Status::Draft => {
            "The practice has to call `$activate` first, and then the pharmacy `$accept`."
        }
        _ => "Call `$accept` first.",
    };
    let text = format!("Task has to be in progress, but is: {}", task.status);
    let finding = load::wrong_status(call, task, "`$close` needs `in-progress`.");
    Err(Refused::new(403, text).because(finding.fix(fix)))
}
