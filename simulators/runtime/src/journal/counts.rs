//! Counts of findings, which outlive pruning, resets and the sandbox itself.

use std::collections::BTreeMap;

use mock_ti_admin_api::{Entry, Finding, FindingCount, FindingsReport, Origin};
use mock_ti_protocol::crypto::random;

use super::evidence;
use crate::{Failure, Runtime, Sandbox, Statement, Value, judge, sql};

/// How many deleted sandboxes keep counts of their own. Those of earlier ones only add to the server's.
const KEPT_DELETED: u32 = 256;
/// Earlier ones are summed up when there are so many.
const SUMMED_AT_ONCE: u32 = 32;

/// A change to one count.
#[derive(Clone, Debug)]
pub(crate) struct Tally {
    /// Occurrences with the same key, severity and `provoked` are counted together.
    pub(crate) key: String,
    pub(crate) example: Finding,
    pub(crate) provoked: bool,
    pub(crate) by: i64,
}

/// What an entry adds to the counts.
pub(super) fn tallies(entry: &Entry) -> impl Iterator<Item = Tally> {
    let findings = entry.findings.iter().filter(|_| is_traffic(entry));
    findings.map(judge::tally)
}

/// Whether an entry counts in a report.
pub(super) fn is_traffic(entry: &Entry) -> bool {
    entry.origin == Origin::Client
}

impl Sandbox {
    /// Changes counts, in one statement and never below zero. A count that lacks evidence gets the entry `seq`.
    pub(crate) async fn count(&self, tallies: Vec<Tally>, seq: Option<u64>) -> Result<(), Failure> {
        // PostgreSQL takes each row once per statement, and a fixed order keeps two statements from deadlocking.
        let mut rows = BTreeMap::new();
        for tally in tallies {
            let row = (tally.key, tally.example.severity, tally.provoked);
            rows.entry(row).or_insert((0, tally.example)).0 += tally.by;
        }
        if rows.is_empty() {
            return Ok(());
        }
        let exchange = seq.map(|_| hex::encode(random::<8>()));
        let mut parameters: Vec<Value> = vec![
            (&self.particulars().identity).into(),
            self.name().into(),
            exchange.as_ref().into(),
        ];
        let mut values = Vec::new();
        for ((key, severity, provoked), (by, example)) in rows {
            let [a, b, c, d, e] = [1, 2, 3, 4, 5].map(|n| parameters.len() + n);
            values.push(format!("($1, $2, $3, ${a}, ${b}, ${c}, ${d}, ${e})"));
            parameters.extend([
                key.into(),
                severity.as_str().into(),
                provoked.into(),
                by.into(),
                serde_json::to_string(&example)?.into(),
            ]);
        }
        let upsert = upsert(&format!("VALUES {}", values.join(", ")));
        let upsert = Statement::new(format!("{upsert} RETURNING exchange"), parameters);
        let counted = self.store().query(upsert.bookkeeping()).await?;
        if let (Some(seq), Some(exchange)) = (seq, exchange)
            && (counted.iter()).any(|row| row.get::<String>(0).is_ok_and(|it| it == exchange))
        {
            self.keep_as_evidence(seq, &exchange).await?;
        }
        Ok(())
    }
}

/// Adds `rows` to the counts. A count keeps its example while it is above zero and has the exchange for it.
fn upsert(rows: &str) -> String {
    let replace = ["name", "exchange", "example"].map(|column| {
        format!(
            "{column} = CASE
                 WHEN excluded.count <= 0
                   OR (kept.count > 0 AND EXISTS (SELECT 1 FROM evidence WHERE evidence.id = kept.exchange))
                 THEN kept.{column} ELSE excluded.{column} END"
        )
    });
    format!(
        "INSERT INTO finding_counts AS kept (identity, name, exchange, id, severity, provoked, count, example) {rows}
         ON CONFLICT (identity, id, severity, provoked) DO UPDATE
         SET count = CASE WHEN kept.count > 0 THEN kept.count ELSE 0 END + excluded.count, {}",
        replace.join(", ")
    )
}

/// The counts of the sandboxes that `condition` picks, summed up, each with an example that has evidence if any has.
fn totals(condition: &str) -> String {
    format!(
        "SELECT * FROM (
             SELECT name, evidence.id AS exchange, counts.id, severity, provoked,
                 CAST(SUM(count) OVER same AS BIGINT) AS total, example,
                 ROW_NUMBER() OVER (same ORDER BY evidence.id IS NULL, name) AS place
             FROM finding_counts AS counts LEFT JOIN evidence ON evidence.id = exchange
             WHERE count > 0 AND {condition}
             WINDOW same AS (PARTITION BY counts.id, severity, provoked)
         ) AS totals WHERE place = 1"
    )
}

/// Which sandboxes' counts are meant.
pub(super) struct Scope(Option<String>);

impl Scope {
    /// The SQL condition on the column `identity`. Its parameter is `$1`.
    pub(super) fn condition(&self) -> &'static str {
        match self.0 {
            Some(_) => "identity = $1",
            None => "CAST($1 AS TEXT) IS NULL",
        }
    }

    pub(super) fn parameter(&self) -> Option<&str> {
        self.0.as_deref()
    }
}

impl Runtime {
    /// The findings of one sandbox, or of all. `None` if no counts are kept under that name.
    pub async fn findings(&self, sandbox: Option<&str>) -> Result<Option<FindingsReport>, Failure> {
        let Some(scope) = self.scope(sandbox).await? else {
            return Ok(None);
        };
        let (condition, identity) = (scope.condition(), scope.parameter());
        let exchanges = format!(
            "SELECT CAST(COALESCE(SUM(seq - counted_from_seq), 0) AS BIGINT) FROM journal_heads WHERE {condition}"
        );
        let exchanges = self.store.query_one(sql!(exchanges, identity)).await?;
        let counts = format!("{} ORDER BY severity, id, provoked", totals(condition));
        let mut findings = Vec::new();
        for row in self.store.query(sql!(counts, identity)).await? {
            findings.push(FindingCount {
                example: row.json("example")?,
                sandbox: row.get("name")?,
                exchange: row.get("exchange")?,
                count: row.get("total")?,
                provoked: row.get("provoked")?,
            });
        }
        Ok(Some(FindingsReport {
            exchanges: exchanges.map_or(Ok(0), |row| row.get(0))?,
            findings: judge::merged(findings),
        }))
    }

    /// Starts the counts of one sandbox, or of all, from zero.
    pub async fn clear_findings(&self, sandbox: Option<&str>) -> Result<(), Failure> {
        let Some(scope) = self.scope(sandbox).await? else {
            return Ok(());
        };
        let (condition, identity) = (scope.condition(), scope.parameter());
        let statements = vec![
            sql!(
                format!("UPDATE journal_heads SET counted_from_seq = seq WHERE {condition}"),
                identity
            ),
            sql!(
                format!("DELETE FROM finding_counts WHERE {condition}"),
                identity
            ),
            evidence::drop_unused(),
        ];
        self.store.commit(statements).await.map(drop)
    }

    pub(super) async fn scope(&self, sandbox: Option<&str>) -> Result<Option<Scope>, Failure> {
        Ok(match sandbox {
            Some(name) => self.identity(name).await?.map(|it| Scope(Some(it))),
            None => Some(Scope(None)),
        })
    }

    /// Moves the counts of all but the latest deleted sandboxes to the head whose key and identity are empty.
    pub(crate) async fn sum_up_deleted(&self) -> Result<(), Failure> {
        const EARLIER: &str = "SELECT sandbox FROM journal_heads WHERE deleted_at IS NOT NULL
            ORDER BY deleted_at DESC LIMIT $1 OFFSET $2";
        const PICKED: &str = "FROM journal_heads WHERE name = '' AND sandbox <> ''";
        let is_due = sql!(EARLIER, 1, KEPT_DELETED + SUMMED_AT_ONCE);
        if self.store.query_one(is_due).await?.is_none() {
            return Ok(());
        }
        let picked = format!("identity IN (SELECT identity {PICKED})");
        let sums = format!(
            "SELECT '', name, exchange, id, severity, provoked, total, example FROM ({}) AS sums WHERE true",
            totals(&picked)
        );
        let statements = [
            // Makes replicas take turns.
            sql!("UPDATE journal_heads SET seq = seq WHERE sandbox = ''"),
            sql!(
                format!("UPDATE journal_heads SET name = '' WHERE sandbox IN ({EARLIER})"),
                i64::MAX,
                KEPT_DELETED
            ),
            sql!(format!(
                "UPDATE journal_heads SET seq = seq + (SELECT COALESCE(SUM(seq - counted_from_seq), 0) {PICKED})
                 WHERE sandbox = ''"
            )),
            sql!(upsert(&sums)),
            sql!(format!("DELETE FROM finding_counts WHERE {picked}")),
            sql!(format!("DELETE {PICKED}")),
            evidence::drop_unused(),
        ];
        let statements = statements.map(Statement::bookkeeping);
        self.store.commit(statements.into()).await.map(drop)
    }
}
