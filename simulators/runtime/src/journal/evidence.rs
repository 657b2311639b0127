//! The exchange behind each count of findings. It is a copy, so it outlives pruning, resets and the sandbox itself.

use jiff::Timestamp;
use mock_ti_admin_api::EntryDetail;

use super::decode::decoded;
use super::detail;
use crate::{Failure, Runtime, Sandbox, Statement, sql};

/// The bytes of all evidence together.
const MAX_EVIDENCE_BYTES: u64 = 16 * 1024 * 1024;
/// Whenever so much has been written, evidence is pruned to make room for as much again.
pub(super) const EVIDENCE_STEP: u64 = MAX_EVIDENCE_BYTES / 8;

/// Ranks the exchanges of each finding from the newest, so that no finding keeps two while another loses its only one.
const PRUNE: &str = "
    DELETE FROM evidence WHERE id IN (
        SELECT id FROM (
            SELECT id, SUM(bytes) OVER (ORDER BY place, is_error DESC, kept_at DESC, id) AS so_far FROM (
                SELECT id, bytes, kept_at, MIN(place) AS place, MAX(is_error) AS is_error FROM (
                    SELECT evidence.id, bytes, kept_at, CASE WHEN severity = 'error' THEN 1 ELSE 0 END AS is_error,
                        ROW_NUMBER() OVER (PARTITION BY counts.id, severity, provoked ORDER BY kept_at DESC) AS place
                    FROM finding_counts AS counts JOIN evidence ON evidence.id = exchange
                ) AS uses GROUP BY id, bytes, kept_at
            ) AS ranked
        ) AS sums WHERE so_far > $1
    )";

pub(super) fn drop_unused() -> Statement {
    sql!(
        "DELETE FROM evidence
         WHERE id NOT IN (SELECT exchange FROM finding_counts WHERE exchange IS NOT NULL AND count > 0)"
    )
    .bookkeeping()
}

impl Sandbox {
    pub(super) async fn keep_as_evidence(&self, seq: u64, id: &str) -> Result<(), Failure> {
        let copy = sql!(
            "INSERT INTO evidence (id, kept_at, seq, bytes, entry, layers, contents)
             SELECT $3, $4, seq, bytes, entry, layers, contents FROM journal WHERE sandbox = $1 AND seq = $2
             RETURNING bytes",
            self.id(),
            seq,
            id,
            Timestamp::now(),
        );
        let store = self.store();
        if let Some(row) = store.query_one(copy.bookkeeping()).await?
            && self.runtime().budget.evidence.is_due_after(row.get(0)?)
        {
            let prune = sql!(PRUNE, MAX_EVIDENCE_BYTES - EVIDENCE_STEP).bookkeeping();
            store.commit(vec![drop_unused(), prune]).await?;
        }
        Ok(())
    }
}

impl Runtime {
    /// The exchange that a count of one sandbox, or of any, names.
    pub async fn evidence(
        &self,
        sandbox: Option<&str>,
        id: &str,
    ) -> Result<Option<EntryDetail>, Failure> {
        let Some(scope) = self.scope(sandbox).await? else {
            return Ok(None);
        };
        let query = format!(
            "SELECT seq, entry, layers, contents FROM evidence
             WHERE id = $2 AND EXISTS (SELECT 1 FROM finding_counts WHERE exchange = $2 AND {})",
            scope.condition()
        );
        let row = self.store.query_one(sql!(query, scope.parameter(), id));
        row.await?.map(|row| detail(&row).map(decoded)).transpose()
    }
}
