//! Automatic deletion, as the sandbox's clock moves.
//!
//! No job runs in the background, since the clock can jump. The sandbox's state, which every request
//! has loaded anyway, says when the last sweep was, and a request sweeps only if that is a while ago.

use jiff::{SignedDuration, Timestamp, ToSpan};
use mock_ti_protocol::time::berlin;
use mock_ti_runtime::{Failure, Sandbox, Statement, sql};

use crate::audit::{Act, Event};

/// How far the clock must have moved, either way, for another sweep.
const INTERVAL: SignedDuration = SignedDuration::from_mins(1);

/// Deletes what is due. Whatever reads or writes the Fachdienst's data calls this first.
pub(crate) async fn sweep_if_due(sandbox: &Sandbox) -> Result<(), Failure> {
    let now = sandbox.now();
    match sandbox.state().swept_at {
        Some(last) if now.duration_since(last).abs() < INTERVAL => return Ok(()),
        Some(_) => sweep(sandbox).await?,
        // Nobody has called this yet, so nothing is stored.
        None => {}
    }
    sandbox.update(|state| state.swept_at = Some(now)).await
}

async fn sweep(sandbox: &Sandbox) -> Result<(), Failure> {
    let (id, now) = (sandbox.id(), sandbox.now());
    let recount = |kvnr: &str| {
        let sql = "UPDATE task_counts SET count = (SELECT COUNT(*) FROM tasks WHERE sandbox = $1 AND kvnr = $2)
            WHERE sandbox = $1 AND kvnr = $2";
        Some(sql!(sql, id, kvnr))
    };
    // A Task's documents, dispenses and messages go with it.
    delete_and_log(sandbox, "tasks", Act::TasksExpired, recount).await?;
    delete_and_log(
        sandbox,
        "communications",
        Act::CommunicationsExpired,
        |_| None,
    )
    .await?;
    delete_and_log(sandbox, "charge_items", Act::ChargeItemsExpired, |_| None).await?;

    let three_years_ago = now.to_zoned(berlin()).saturating_sub(3.years());
    let unlogged = vec![
        delete_due(id, "dispenses", now),
        sql!(
            "DELETE FROM audit_events WHERE sandbox = $1 AND recorded < $2",
            id,
            three_years_ago.timestamp()
        ),
    ];
    sandbox.store().commit(unlogged).await.map(drop)
}

/// Deletes the due rows of a table with the columns `delete_at` and `kvnr`, and tells each patient.
async fn delete_and_log(
    sandbox: &Sandbox,
    table: &str,
    act: Act,
    per_patient: impl Fn(&str) -> Option<Statement>,
) -> Result<(), Failure> {
    let (id, now) = (sandbox.id(), sandbox.now());
    let sql = format!("SELECT DISTINCT kvnr FROM {table} WHERE sandbox = $1 AND delete_at <= $2");
    let patients = sandbox.store().query(sql!(sql, id, now)).await?;
    if patients.is_empty() {
        return Ok(());
    }
    // Of two sweeps at once, only the one that deletes something logs it.
    let mut statements = vec![delete_due(id, table, now).guard()];
    for row in patients {
        let Some(kvnr) = row.get::<Option<String>>(0)? else {
            continue;
        };
        statements.extend(per_patient(&kvnr));
        statements.push(Event::of_service(act, now, kvnr).insert(sandbox));
    }
    sandbox.store().commit(statements).await.map(drop)
}

fn delete_due(sandbox: &str, table: &str, now: Timestamp) -> Statement {
    let sql = format!("DELETE FROM {table} WHERE sandbox = $1 AND delete_at <= $2");
    sql!(sql, sandbox, now)
}
