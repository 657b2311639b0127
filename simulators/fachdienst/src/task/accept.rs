//! `$accept`: an institution takes a prescription, and gets the secret.

use jiff::Timestamp;
use jiff::civil::Date;
use mock_ti_admin_api::Finding;
use mock_ti_fhir::erp::billing::CHARGE_CONSENT;
use mock_ti_protocol::ids::{DocumentKind, Flow};
use mock_ti_runtime::{Answer, Issued, IssuedKind};

use super::kinds::{ACCEPT_REPEATED, NOT_REDEEMABLE, citing};
use super::view::{self, View};
use super::{commit, credentials, load};
use crate::audit::Act;
use crate::call::Call;
use crate::consent;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::role::Role;
use crate::store::{Status, Task, corrupt};

const VIEW: View = View {
    access_code: true,
    secret: true,
    owner: true,
    documents: &[DocumentKind::SignedPrescription],
};

/// Who may accept depends on the flow, so nobody may accept a malformed id.
pub(crate) fn permitted(id: &str) -> Result<(&'static [Role], Option<&'static str>), Box<Finding>> {
    Ok(match load::parse_id(id)?.flow() {
        Flow::Diga => (&[Role::Insurer], Some("A_25993")),
        _ => (&[Role::Pharmacy], Some("A_19166-01")),
    })
}

pub(crate) async fn accept(call: &Call<'_>) -> Attempt {
    let texts = [
        load::NOT_FOUND,
        "Task meanwhile deleted for prescription id",
    ];
    let (mut task, cms) = load::task_with(call, DocumentKind::SignedPrescription, texts).await?;
    let id = task.id;
    credentials::check_access_code(call, &task, "A_19167-04").await?;
    check_ready(call, &task)?;
    check_period(call, &task)?;
    let cms = cms.ok_or_else(|| corrupt("a ready Task without a prescription"))?;

    let consent = match task.kvnr.as_deref().filter(|_| task.is_private) {
        Some(kvnr) => consent::entry(call, CHARGE_CONSENT, kvnr).await?,
        None => None,
    };

    let now = call.exchange.now();
    let secret = take(&mut task, &call.caller.id_nummer, now);
    if !commit(call, &task, Act::Accepted, Vec::new()).await? {
        return Ok(None);
    }
    let issued = Issued::new(IssuedKind::Secret, secret);
    call.exchange.issue(issued.with(id.to_string()));

    let bundle = VIEW
        .collection(call, &task, "/$accept/")
        .with("entry", view::signed_prescription(id, &cms, now))
        .with("entry", consent);
    Ok(Some(Reply::ok(bundle)))
}

/// Hands the Task to `owner`, and returns the new secret.
pub(super) fn take(task: &mut Task, owner: &str, now: Timestamp) -> String {
    task.enter(Status::InProgress, now);
    task.owner = Some(owner.to_owned());
    task.secret.insert(credentials::random()).clone()
}

fn check_ready(call: &Call<'_>, task: &Task) -> Handled<()> {
    let text = format!("Task has invalid status {}", task.status);
    let fix = match task.status {
        Status::Ready => return Ok(()),
        Status::InProgress if task.owner.as_ref() == Some(&call.caller.id_nummer) => {
            let (id, since) = (task.id, task.status_since);
            let caller = load::holder(&call.exchange.sandbox, &call.caller.id_nummer);
            // `$dispense` makes its caller the owner, whoever accepted the Task.
            let finding = ACCEPT_REPEATED.because(match task.last_dispensed {
                Some(time) => format!("The caller {caller} already holds the Task {id}, and reported a dispense for it at {time:.0}."),
                None => format!("The caller {caller} has already accepted the Task {id}, at {since:.0}."),
            });
            let answer =
                Refused::new(409, text).with_issue("Task is processed by requesting institution");
            return Err(answer.because(finding));
        }
        Status::Draft => "The practice has to call `$activate` first.",
        Status::InProgress => {
            "Tell the user that another institution holds it, until that one calls `$reject`."
        }
        Status::Completed | Status::Cancelled => "Tell the user that it has been redeemed.",
    };
    let finding = load::wrong_status(call, task, "`$accept` needs `ready`.");
    Err(Refused::new(409, text).because(finding.fix(fix)))
}

fn check_period(call: &Call<'_>, task: &Task) -> Handled<()> {
    let (sandbox, id) = (&call.exchange.sandbox, task.id);
    let today = sandbox.today();
    let german = |day: Date| day.strftime("%d.%m.%Y");
    let refuse = |text, period: String, requirement| {
        let clock = sandbox.clock_note();
        let message = format!(
            "The Task {id} can be redeemed {period}, and in Germany it is {today}. {clock}"
        );
        let finding = citing(NOT_REDEEMABLE.because(message), requirement);
        Err(Refused::new(403, text).because(finding))
    };
    if let Some(expiry) = task.expiry_date.filter(|expiry| *expiry < today) {
        let text = format!("Verordnung bis {} einlösbar.", german(expiry));
        return refuse(text, format!("through {expiry}"), "A_23539-01");
    }
    if let Some(start) = task.multiple_start.filter(|start| today < *start) {
        let text = format!(
            "Teilverordnung zur Mehrfachverordnung {} ist ab {} einlösbar.",
            task.multiple_id.as_deref().unwrap_or_default(),
            german(start)
        );
        return refuse(text, format!("from {start}"), "A_22635-02");
    }
    Ok(())
}
