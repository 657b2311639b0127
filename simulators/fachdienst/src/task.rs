//! A prescription's workflow: the Task routes, a module per operation.
//!
//! An operation reads its Task, takes production's checks in production's order, and commits the
//! change together with its AuditEvent, on condition that the Task has not changed meanwhile. If it
//! has, the operation starts again, and so a loser of a race gets the refusal that it has earned.

mod abort;
mod accept;
pub(crate) mod activate;
mod close;
mod create;
pub(crate) mod credentials;
mod dispense;
mod dispenses;
mod egk;
mod faults;
pub(crate) mod kinds;
mod list;
pub(crate) mod load;
pub(crate) mod popp;
mod read;
pub(crate) mod ready_made;
pub(crate) mod receipt;
mod reject;
#[cfg(test)]
mod tests;
mod validity;
pub(crate) mod view;

use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_runtime::{Failure, Statement};

use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::Handled;
use crate::reply::Reply;
use crate::route::TaskRoute;
use crate::store::Task;

/// The end of one attempt at an operation: its reply, or `None` if another request came first.
type Attempt = Handled<Option<Reply>>;

pub(crate) async fn handle(route: TaskRoute, call: &Call<'_>) -> Handled {
    if let Some(id) = task_of(route) {
        call.exchange.subject(id.to_string());
    }
    faults::before(route, call).await?;
    loop {
        // Boxed, so that the futures of the channel around it stay small.
        if let Some(mut reply) = Box::pin(attempt(route, call)).await? {
            faults::after(call, &mut reply).await?;
            return Ok(reply);
        }
    }
}

async fn attempt(route: TaskRoute, call: &Call<'_>) -> Attempt {
    match route {
        TaskRoute::Create => create::create(call).await,
        TaskRoute::Activate(id) => activate::activate(call, id).await,
        TaskRoute::Accept(id) => accept::accept(call, id).await,
        TaskRoute::Reject(id) => reject::reject(call, id).await,
        TaskRoute::Dispense(id) => dispense::dispense(call, id).await,
        TaskRoute::Close(id) => close::close(call, id).await,
        TaskRoute::Abort(id) => abort::abort(call, id).await,
        TaskRoute::Read(id) => read::read(call, id).await.map(Some),
        TaskRoute::List => list::list(call).await.map(Some),
        TaskRoute::ListDispenses => dispenses::list(call).await.map(Some),
        TaskRoute::ListAuditEvents => audit::list(call).await.map(Some),
        TaskRoute::ReadAuditEvent => audit::read(call).await.map(Some),
    }
}

fn task_of(route: TaskRoute) -> Option<PrescriptionId> {
    use TaskRoute::{Abort, Accept, Activate, Close, Dispense, Read, Reject};
    match route {
        Activate(id) | Accept(id) | Reject(id) | Dispense(id) | Close(id) | Abort(id)
        | Read(id) => Some(id),
        _ => None,
    }
}

/// Stores the changed `task`, what goes with it, and the AuditEvent: all or nothing.
async fn commit(
    call: &Call<'_>,
    task: &Task,
    act: Act,
    with: Vec<Statement>,
) -> Result<bool, Failure> {
    let mut statements = vec![task.update(&call.exchange.sandbox)];
    statements.extend(with);
    let kvnr = task.kvnr.as_deref();
    statements.extend(kvnr.map(|kvnr| audit::record(call, act, kvnr, Some(task.id))));
    call.exchange.store().commit(statements).await
}
