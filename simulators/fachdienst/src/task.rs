//! A prescription's workflow: the Task routes, a module per operation.
//!
//! An operation reads its Task, takes production's checks in production's order, and commits the
//! change together with its AuditEvent, on condition that the Task has not changed meanwhile. If it
//! has, the operation starts again, and so a loser of a race gets the refusal that it has earned.

pub(crate) mod abort;
pub(crate) mod accept;
pub(crate) mod activate;
pub(crate) mod close;
pub(crate) mod create;
pub(crate) mod credentials;
pub(crate) mod dispense;
pub(crate) mod dispenses;
mod egk;
pub(crate) mod eu;
pub(crate) mod kinds;
pub(crate) mod list;
pub(crate) mod load;
pub(crate) mod popp;
pub(crate) mod read;
pub(crate) mod ready_made;
pub(crate) mod receipt;
pub(crate) mod reject;
#[cfg(test)]
mod tests;
mod validity;
pub(crate) mod view;

use mock_ti_runtime::{Failure, Statement};

use crate::audit::{self, Act};
use crate::call::Call;
use crate::store::Task;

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
