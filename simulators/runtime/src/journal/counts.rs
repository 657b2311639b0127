//! Counts of findings, which outlive pruning, resets and the sandbox itself.

use mock_ti_admin_api::{Entry, Finding, FindingCount, FindingsReport, Severity};

use crate::{Failure, Runtime, Sandbox, Statement, sql};

impl Sandbox {
    pub(super) async fn count_findings(&self, entry: &Entry) -> Result<(), Failure> {
        // Each count stands alone, and a transaction over several could deadlock with another.
        for finding in &entry.findings {
            self.store().execute(self.count(entry, finding, 1)?).await?;
        }
        Ok(())
    }

    /// The statement that changes the count of one of an entry's findings.
    pub(super) fn count(
        &self,
        entry: &Entry,
        finding: &Finding,
        by: i64,
    ) -> Result<Statement, Failure> {
        Ok(sql!(
            "INSERT INTO finding_counts VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (sandbox, id, severity, provoked) DO UPDATE SET count = finding_counts.count + $5",
            self.id(),
            &finding.id,
            finding.severity.as_str(),
            finding.severity == Severity::Error && entry.is_provoked(),
            by,
            serde_json::to_string(finding)?,
        ))
    }
}

impl Runtime {
    /// The findings of one sandbox, or of all. `None` if there never was such a sandbox.
    pub async fn findings(&self, sandbox: Option<&str>) -> Result<Option<FindingsReport>, Failure> {
        let exchanges = sql!(
            "SELECT CAST(SUM(seq - counted_from_seq) AS BIGINT) FROM journal_heads WHERE sandbox = COALESCE($1, sandbox)",
            sandbox,
        );
        let exchanges = self
            .store
            .query_one(exchanges)
            .await?
            .map(|row| row.get::<Option<u64>>(0));
        let Some(exchanges) = exchanges.transpose()?.flatten() else {
            return Ok(None);
        };
        let counts = sql!(
            "SELECT example, sandbox, total, provoked FROM finding_counts JOIN (
                 SELECT id, severity, provoked, MIN(sandbox) AS sandbox, CAST(SUM(count) AS BIGINT) AS total
                 FROM finding_counts WHERE sandbox = COALESCE($1, sandbox) GROUP BY id, severity, provoked
             ) AS totals USING (sandbox, id, severity, provoked)
             ORDER BY severity, id, provoked",
            sandbox,
        );
        let mut findings = Vec::new();
        for row in self.store.query(counts).await? {
            findings.push(FindingCount {
                example: row.json(0)?,
                sandbox: row.get(1)?,
                count: row.get(2)?,
                provoked: row.get(3)?,
            });
        }
        Ok(Some(FindingsReport {
            exchanges,
            findings,
        }))
    }

    /// Starts the counts of one sandbox, or of all, from zero.
    pub async fn clear_findings(&self, sandbox: Option<&str>) -> Result<(), Failure> {
        let statements = vec![
            sql!(
                "DELETE FROM finding_counts WHERE sandbox = COALESCE($1, sandbox)",
                sandbox
            ),
            sql!(
                "UPDATE journal_heads SET counted_from_seq = seq WHERE sandbox = COALESCE($1, sandbox)",
                sandbox
            ),
        ];
        self.store.commit(statements).await.map(drop)
    }
}
