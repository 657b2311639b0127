//! `GET /Task`: a patient's own Tasks, or the redeemable ones of a patient who is at the pharmacy.

use mock_ti_fhir::Element;
use mock_ti_runtime::{Failure, Row, Sandbox, Statement, sql};

use super::view::View;
use super::{egk, popp};
use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::Handled;
use crate::reply::Reply;
use crate::role::Role;
use crate::search::{Kind, Parameter, Scope, Search, Searchable};
use crate::store::{TASK_COLUMNS, Task};

pub(crate) static TASKS: Searchable = Searchable {
    resource: "Task",
    table: "tasks",
    parameters: &[
        Parameter("status", "status", Kind::Status),
        Parameter("accept-date", "accept_date", Kind::Deadline),
        Parameter("authored-on", "authored_on", Kind::Instant),
        Parameter("expiry-date", "expiry_date", Kind::Deadline),
        Parameter("modified", "modified", Kind::Instant),
    ],
    order: Some("authored-on"),
    tie_break: "sequence",
};

pub(crate) async fn list(call: &Call<'_>) -> Handled {
    match call.caller.role {
        Role::Patient => for_patient(call).await,
        _ => for_pharmacy(call).await,
    }
}

/// Counts a Task that has just become a patient's.
pub(super) fn count_in(sandbox: &Sandbox, kvnr: &str) -> Statement {
    sql!(
        "INSERT INTO task_counts (sandbox, kvnr, count) VALUES ($1, $2, 1)
         ON CONFLICT (sandbox, kvnr) DO UPDATE SET count = task_counts.count + 1",
        sandbox.id(),
        kvnr,
    )
}

async fn for_patient(call: &Call<'_>) -> Handled {
    let (search, scope) = (Search::parse(call, &TASKS)?, Scope::patient(call));
    let rows = search.page(call, TASK_COLUMNS, &scope).await?;
    let total = if search.is_filtered() || search.evident_total(rows.len()).is_some() {
        search.total(call, rows.len(), &scope).await?
    } else {
        let sql = "SELECT count FROM task_counts WHERE sandbox = $1 AND kvnr = $2";
        let query = Statement::new(sql, scope.1);
        let row = call.exchange.store().query_one(query).await?;
        row.map_or(Ok(0), |row| row.get(0))?
    };
    let tasks = tasks(call, View::default(), &rows)?;
    Ok(Reply::ok(search.bundle(call, total, tasks)))
}

async fn for_pharmacy(call: &Call<'_>) -> Handled {
    let sandbox = &call.exchange.sandbox;
    let (kvnr, act) = match call.header("X-PoPP-Token") {
        Some(token) => (popp::check(call, token)?, Act::ListedByPopp),
        None => egk::check_presence(call).await?,
    };
    call.exchange.subject(&kvnr);
    let search = Search::parse(call, &TASKS)?;
    let scope = Scope(
        "sandbox = $1 AND kvnr = $2 AND status = 'ready' AND flow IN (160, 166) AND expiry_date >= $3",
        vec![sandbox.id().into(), (&kvnr).into(), sandbox.today().into()],
    );
    let rows = search.page(call, TASK_COLUMNS, &scope).await?;
    let total = search.total(call, rows.len(), &scope).await?;
    let bundle = search.bundle(call, total, tasks(call, View::ACCESS_CODE, &rows)?);
    let event = audit::record(call, act, &kvnr, None);
    sandbox.store().execute(event).await?;
    let status = if act == Act::ListedOffline { 202 } else { 200 };
    Ok(Reply::new(status, bundle))
}

fn tasks(call: &Call<'_>, view: View, rows: &[Row]) -> Result<Vec<Element>, Failure> {
    let task = |row| Ok(view.of(&Task::from_row(row)?, &call.exchange.sandbox));
    rows.iter().map(task).collect()
}
