//! The faults that strike a Task route before it runs, or its answer.

use mock_ti_admin_api::FaultId;
use mock_ti_fhir::Element;
use mock_ti_runtime::Failure;

use super::{abort, task_of};
use crate::call::Call;
use crate::reply::Reply;
use crate::route::TaskRoute;
use crate::store::{Status, Task};

/// Letters of two, three and four bytes in UTF-8, none of them in Latin-1.
const BEYOND_LATIN_1: &str = " „Łukasiewicz & Şimşek“ 𠮷";

/// `task-deleted`: somebody else deletes the Task first.
pub(super) async fn before(route: TaskRoute, call: &Call<'_>) -> Result<(), Failure> {
    let sandbox = &call.exchange.sandbox;
    // `$dispense` checks the secret first, so it can never answer 410.
    let id = task_of(route).filter(|_| !matches!(route, TaskRoute::Dispense(_)));
    let Some((id, _)) = id.zip(sandbox.armed(FaultId::TaskDeleted).next()) else {
        return Ok(());
    };
    let find = async || {
        let task = Task::find(sandbox, id).await;
        task.map(|task| task.filter(|task| task.status != Status::Cancelled))
    };
    if find().await?.is_none() || call.exchange.fire(FaultId::TaskDeleted).await?.is_none() {
        return Ok(());
    }
    while let Some(mut task) = find().await? {
        let mut statements = abort::cancel(sandbox, &mut task);
        statements.insert(0, task.update(sandbox));
        sandbox.store().commit(statements).await?;
    }
    Ok(())
}

/// `non-ascii-data`: the names in the answer get unusual letters.
pub(super) async fn after(call: &Call<'_>, reply: &mut Reply) -> Result<(), Failure> {
    let exchange = call.exchange;
    let is_armed = exchange.sandbox.armed(FaultId::NonAsciiData).count() > 0;
    let resource = reply.resource.as_mut().filter(|_| is_armed);
    let names = resource.map(names_in).unwrap_or_default();
    if !names.is_empty() && exchange.fire(FaultId::NonAsciiData).await?.is_some() {
        for name in names {
            name.set_value([name.value().unwrap_or_default(), BEYOND_LATIN_1].concat());
        }
    }
    Ok(())
}

/// The names that the service writes itself. What is signed stays as it is.
fn names_in(resource: &mut Element) -> Vec<&mut Element> {
    match resource.resource_type() {
        Some("Task") => resource.all_mut("performerType.text"),
        Some("AuditEvent") => resource.all_mut("agent.name"),
        Some("Bundle") => {
            let entries = resource.all_mut("entry.resource").into_iter();
            let own = entries.filter(|entry| !entry.is("Bundle"));
            own.flat_map(names_in).collect()
        }
        _ => Vec::new(),
    }
}
