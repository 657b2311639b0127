//! The bound on what a sandbox stores.
//!
//! Each write is charged against the room that the last measurement found, so that only a few writes cost a query.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::OnceCell;

use super::{Error, Statement, Store};
use crate::sql;

/// The bytes that one sandbox may store unless told otherwise, without its journal.
pub const DEFAULT_SANDBOX_LIMIT: u64 = 64 * 1024 * 1024;
/// A database in memory holds as much as this many full sandboxes.
const FULL_SANDBOXES_IN_MEMORY: u64 = 2;
/// What a row is taken to need for its numbers and index entries.
const ROW_BYTES: u64 = 256;
const SMALL_ROW_BYTES: u64 = 1024;
/// The room that a measurement grants is at most this share of the limit, since other replicas write too.
const STEPS: u64 = 8;
/// How long a measurement that found no room is believed, unless something is deleted.
const FULL_FOR: Duration = Duration::from_secs(1);
/// The most sandboxes whose room is remembered.
const MAX_METERS: usize = 20_000;

/// The columns of text and bytes in the tables of sandboxes, by table.
const COLUMNS_SQLITE: &str = "
    SELECT tables.name, columns.name FROM sqlite_schema AS tables JOIN pragma_table_info(tables.name) AS columns
    WHERE tables.type = 'table' AND columns.type IN ('TEXT', 'BYTEA') AND tables.name <> 'journal'
      AND EXISTS (SELECT 1 FROM pragma_foreign_key_list(tables.name) WHERE \"from\" = 'sandbox')";
const COLUMNS_POSTGRES: &str = "
    SELECT CAST(relname AS TEXT), CAST(attname AS TEXT) FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE atttypid IN ('text'::regtype, 'bytea'::regtype) AND relname <> 'journal' AND pg_class.oid IN (
        WITH RECURSIVE owned (oid) AS (
            SELECT CAST('sandboxes'::regclass AS oid) UNION SELECT conrelid FROM pg_constraint JOIN owned ON confrelid = owned.oid
        )
        SELECT oid FROM owned WHERE oid <> 'sandboxes'::regclass
    )";

/// A sandbox's key, or `None` for all sandboxes together.
type Scope = Option<Arc<str>>;

#[derive(Debug)]
pub(super) struct Quota {
    limit: u64,
    meters: Mutex<HashMap<Scope, Meter>>,
    /// For each table, the query for its bytes, up to the column that names the sandbox.
    sums: OnceCell<Vec<(String, &'static str)>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Meter {
    room: u64,
    found_full_at: Option<Instant>,
}

impl Quota {
    pub(super) fn new(limit: u64) -> Self {
        Self {
            limit,
            meters: Mutex::default(),
            sums: OnceCell::new(),
        }
    }

    fn meters(&self) -> MutexGuard<'_, HashMap<Scope, Meter>> {
        self.meters.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Store {
    /// Refuses statements that add rows to a full sandbox. Small rows pass if others are deleted with them, such as
    /// the audit event of a deletion, so that room can be made.
    pub(super) async fn admit(&self, statements: &[Statement]) -> Result<(), Error> {
        let changes = statements.iter().filter(|it| !it.is_bookkeeping);
        let inserts = changes.clone().filter(|it| it.is("INSERT"));
        let sizes = inserts.map(|it| it.parameter_bytes() + ROW_BYTES);
        let is_small = sizes.clone().all(|bytes| bytes <= SMALL_ROW_BYTES);
        if is_small && changes.clone().any(|it| it.is("DELETE")) {
            self.let_pass(sizes.sum());
            return Ok(());
        }
        self.reserve(sizes.sum()).await
    }

    /// Takes room for `bytes` whatever the limit, for a change that also deletes.
    pub(super) fn let_pass(&self, bytes: u64) {
        let mut meters = self.database.quota.meters();
        for scope in [&self.sandbox, &None] {
            if let Some(meter) = meters.get_mut(scope) {
                meter.room = meter.room.saturating_sub(bytes);
                meter.found_full_at = None;
            }
        }
    }

    /// Takes room for `bytes` more, or says which limit is reached.
    pub(crate) async fn reserve(&self, bytes: u64) -> Result<(), Error> {
        if bytes == 0 {
            return Ok(());
        }
        let limit = self.database.quota.limit;
        if self.sandbox.is_some() && !self.take(&self.sandbox, limit, bytes).await? {
            return Err(Error::Full(format!(
                "The sandbox has reached its limit of {} MiB of data. Reset it, or raise `--sandbox-mib`.",
                limit >> 20
            )));
        }
        let limit = limit.saturating_mul(FULL_SANDBOXES_IN_MEMORY);
        if self.is_private() && !self.take(&None, limit, bytes).await? {
            return Err(Error::Full(format!(
                "All sandboxes together have reached the limit of {} MiB of data in memory. Delete some, raise `--sandbox-mib`, or use `--db`.",
                limit >> 20
            )));
        }
        Ok(())
    }

    async fn take(&self, scope: &Scope, limit: u64, bytes: u64) -> Result<bool, Error> {
        let quota = &self.database.quota;
        {
            let mut meters = quota.meters();
            if meters.len() >= MAX_METERS {
                meters.retain(|scope, _| scope.is_none());
            }
            // In memory, a sandbox that this process has not written to is new.
            let is_empty = self.is_private();
            let meter = meters.entry(scope.clone()).or_insert(Meter {
                room: if is_empty { limit / STEPS } else { 0 },
                found_full_at: None,
            });
            if let Some(rest) = meter.room.checked_sub(bytes) {
                meter.room = rest;
                return Ok(true);
            }
            if meter
                .found_full_at
                .is_some_and(|at| at.elapsed() < FULL_FOR)
            {
                return Ok(false);
            }
        }
        let free = limit.saturating_sub(self.measure(scope).await?);
        let rest = free.checked_sub(bytes);
        let meter = Meter {
            room: rest.unwrap_or(free).min(limit / STEPS),
            found_full_at: rest.is_none().then(Instant::now),
        };
        quota.meters().insert(scope.clone(), meter);
        Ok(rest.is_some())
    }

    /// One query per table, so that other requests get their turn in between.
    async fn measure(&self, scope: &Scope) -> Result<u64, Error> {
        let sums = self.database.quota.sums.get_or_try_init(|| self.sums());
        let mut bytes = 0;
        for (sum, owner) in sums.await? {
            let query = match scope.as_deref() {
                Some(sandbox) => sql!(format!("{sum} WHERE {owner} = $1"), sandbox),
                None => sql!(sum.clone()),
            };
            for row in self.fetch(&query).await? {
                bytes += row.get::<Option<u64>>(0)?.unwrap_or(0);
            }
        }
        Ok(bytes)
    }

    async fn sums(&self) -> Result<Vec<(String, &'static str)>, Error> {
        let columns = if self.is_postgres() {
            COLUMNS_POSTGRES
        } else {
            COLUMNS_SQLITE
        };
        let own = vec!["config".to_owned(), "state".to_owned()];
        let mut tables = HashMap::from([("sandboxes".to_owned(), own)]);
        for row in self.fetch(&sql!(columns)).await? {
            tables.entry(row.get(0)?).or_default().push(row.get(1)?);
        }
        let sum = |(table, columns): (String, Vec<String>)| {
            let lengths =
                (columns.iter()).map(|it| format!(" + COALESCE(octet_length(\"{it}\"), 0)"));
            let lengths: String = lengths.collect();
            let owner = if table == "sandboxes" {
                "id"
            } else {
                "sandbox"
            };
            let sum = format!("SELECT CAST(SUM({ROW_BYTES}{lengths}) AS BIGINT) FROM {table}");
            (sum, owner)
        };
        Ok(tables.into_iter().map(sum).collect())
    }
}
