//! The limit on calls per user.

use jiff::Timestamp;
use mock_ti_admin_api::FaultId;
use mock_ti_crypto::sha256;
use mock_ti_runtime::{Answer, Exchange, provoked, sql};

use crate::dispatch::findings::RATE_LIMIT_EXCEEDED;
use crate::refusal::{Handled, Refused};
use crate::role::Role;
use crate::token::Verified;

const TEXT: &str = "Token with given sub used too often within certain timespan.";

/// Counts the call. Who exceeds the limit is blocked until that token expires, even with a new token.
pub(crate) async fn check(exchange: &Exchange, token: &Verified<'_>) -> Handled<()> {
    if let Some(fault) = exchange.fire(FaultId::RateLimited).await? {
        return Err(Refused::new(429, TEXT).because(provoked(&fault)));
    }
    let Some(limit) = exchange
        .settings()
        .rate_limit
        .filter(|_| token.caller.role != Role::Ncpeh)
    else {
        return Ok(());
    };
    let now = exchange.now();
    let count = sql!(
        "INSERT INTO call_counts VALUES ($1, $2, $3, 1, 0)
         ON CONFLICT (sandbox, subject) DO UPDATE SET
             calls = CASE WHEN $3 - call_counts.since_ms BETWEEN 0 AND 999 THEN call_counts.calls + 1 ELSE 1 END,
             since_ms = CASE WHEN $3 - call_counts.since_ms BETWEEN 0 AND 999 THEN call_counts.since_ms ELSE $3 END,
             blocked_until = CASE
                 WHEN $3 - call_counts.since_ms BETWEEN 0 AND 999 AND call_counts.calls >= $4 AND call_counts.blocked_until < $5
                 THEN $6 ELSE call_counts.blocked_until END
         RETURNING blocked_until",
        exchange.sandbox.id(),
        hex::encode(sha256(token.subject.as_bytes())),
        now.as_millisecond(),
        limit,
        now.as_second(),
        token.expires,
    );
    let blocked_until = exchange
        .store()
        .query_one(count)
        .await?
        .map_or(Ok(0), |row| row.get::<i64>(0))?;
    if blocked_until < now.as_second() {
        return Ok(());
    }
    let message = format!(
        "{} made more than {limit} calls within one second, and is blocked until {}, when the token of those calls expires. {}",
        token.caller.describe(exchange),
        Timestamp::from_second(blocked_until).unwrap_or(Timestamp::MAX),
        exchange.sandbox.clock_note(),
    );
    Err(Refused::new(429, TEXT).because(RATE_LIMIT_EXCEEDED.because(message)))
}
