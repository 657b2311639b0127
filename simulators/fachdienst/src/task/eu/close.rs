//! `$eu-close`: the contact point reports what a pharmacy abroad handed over. There is no receipt.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;
use uuid::Uuid;

use super::{EU_REQUEST_WRONG, NOT_FOR_EU};
use crate::audit::{self, Act};
use crate::body;
use crate::call::Call;
use crate::permission::{self, Visit};
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::{Status, Task};
use crate::task::{dispenses, load};

pub(crate) async fn close(call: &Call<'_>) -> Attempt {
    let sandbox = &call.exchange.sandbox;
    load::id(call)?;
    let parameters = body::read(call, &[Profile::EU_CLOSE_INPUT]).await?;
    let mut task = load::any_task(call, load::NOT_FOUND).await?;
    check_task(call, &task)?;
    let Visit { kvnr, detail } =
        permission::admit(call, permission::request_data(&parameters)?).await?;
    if let Some(patient) = task.kvnr.as_ref().filter(|patient| *patient != kvnr) {
        let message = format!(
            "`requestData` names {}, but the Task {} is for {patient}. Production fails on that.",
            quote(kvnr),
            task.id
        );
        return Err(Refused::internal_error()
            .because(EU_REQUEST_WRONG.because(message).at("requestData.kvnr")));
    }
    let reported = dispenses::abroad(call, &task, &parameters, parties(&parameters)?)?;

    let owner = task.owner.clone();
    let mut statements = dispenses::replace(sandbox, &mut task, reported);
    task.owner = owner;
    task.enter(Status::Completed, sandbox.now());
    statements.insert(0, task.update(sandbox));
    statements.push(audit::record_with(
        call,
        Act::EuClosed,
        kvnr,
        &[task.id],
        detail,
    ));
    let is_stored = sandbox.store().commit(statements).await?;
    Ok(is_stored.then(|| Reply::empty(200)))
}

fn check_task(call: &Call<'_>, task: &Task) -> Handled<()> {
    if !task.id.flow().is_for_eu() {
        let message = format!(
            "The Task {} is in flow {}, not in 160 or 200.",
            task.id,
            task.id.flow()
        );
        let finding = NOT_FOR_EU
            .because(message)
            .at("id")
            .fix("Close only what `$get-eu-prescriptions` has returned.");
        let text = "Only apothekenpflichigeArzneimittel|Pkv prescriptions allowed.";
        return Err(Refused::new(400, text).because(finding));
    }
    let fix = match task.status {
        Status::InProgress => return Ok(()),
        Status::Ready => "Take it first: call `$get-eu-prescriptions` with its `prescription-id`.",
        _ => "Close only a Task that you have taken with `$get-eu-prescriptions`, and only once.",
    };
    let text = format!("Task has to be in progress, but is: {}", task.status);
    let finding = load::wrong_status(call, task, "`$eu-close` needs `in-progress`.");
    Err(Refused::new(403, text).because(finding.at("id").fix(fix)))
}

/// The Practitioner, the PractitionerRole and the Organization, under new ids.
fn parties(parameters: &Element) -> Handled<[Element; 3]> {
    let renamed = |name: &str| -> Handled<(Element, String)> {
        let resource = parameters.parameter(name).and_then(|it| it.get("resource"));
        let mut resource =
            body::required(resource, &format!("Parameters.parameter:{name}"))?.clone();
        let id = Uuid::new_v4();
        resource.set("id", id);
        Ok((resource, id.urn().to_string()))
    };
    let (practitioner, practitioner_url) = renamed("practitionerData")?;
    let (organization, organization_url) = renamed("organizationData")?;
    let (mut role, _) = renamed("practitionerRoleData")?;
    role.set("practitioner.reference", practitioner_url);
    role.set("organization.reference", organization_url);
    Ok([practitioner, role, organization])
}
