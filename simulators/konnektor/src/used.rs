//! Values that a device takes only once within its last 1,000 calls.

use mock_ti_runtime::{Exchange, Failure, sql};

const REMEMBERED: u32 = 1000;

/// A kind of value that must be fresh.
#[derive(Clone, Copy)]
pub(crate) enum Once {
    JobNumber,
    ComfortUserId,
}

impl Once {
    /// Whether the value is among the latest.
    pub(crate) async fn is_used(self, exchange: &Exchange, value: &str) -> Result<bool, Failure> {
        let query =
            "SELECT seq FROM konnektor_used WHERE sandbox = $1 AND kind = $2 AND value = $3";
        let row = exchange
            .store()
            .query_one(sql!(query, exchange.sandbox.id(), self.as_str(), value))
            .await?;
        Ok(row.is_some())
    }

    /// Uses the value up. Of two calls with the same one, only the first gets `true`.
    pub(crate) async fn claim(self, exchange: &Exchange, value: &str) -> Result<bool, Failure> {
        let (sandbox, kind) = (exchange.sandbox.id(), self.as_str());
        let insert = "INSERT INTO konnektor_used (sandbox, kind, value, seq)
            VALUES ($1, $2, $3, (SELECT COALESCE(MAX(seq), 0) + 1 FROM konnektor_used WHERE sandbox = $1 AND kind = $2))
            ON CONFLICT DO NOTHING";
        let forget = "DELETE FROM konnektor_used WHERE sandbox = $1 AND kind = $2
            AND seq <= (SELECT MAX(seq) FROM konnektor_used WHERE sandbox = $1 AND kind = $2) - $3";
        let statements = vec![
            sql!(insert, sandbox, kind, value).guard(),
            sql!(forget, sandbox, kind, REMEMBERED),
        ];
        exchange.store().commit(statements).await
    }

    fn as_str(self) -> &'static str {
        match self {
            Self::JobNumber => "job-number",
            Self::ComfortUserId => "comfort-user-id",
        }
    }
}
