//! Changes that depend on what other rows hold.

use mock_ti_runtime::{Failure, Sandbox, Statement, sql};

/// Commits the statements when no other such transaction of the sandbox is running, so that a guard among them sees
/// what the earlier ones wrote. Without this, PostgreSQL would let two `WHERE NOT EXISTS` both pass.
pub(crate) async fn commit_in_turn(
    sandbox: &Sandbox,
    statements: impl IntoIterator<Item = Statement>,
) -> Result<bool, Failure> {
    let turn = sql!(
        "INSERT INTO konnektor_turns (sandbox, taken) VALUES ($1, 1)
         ON CONFLICT (sandbox) DO UPDATE SET taken = konnektor_turns.taken + 1",
        sandbox.id(),
    );
    let statements = [turn].into_iter().chain(statements).collect();
    sandbox.store().commit(statements).await
}
