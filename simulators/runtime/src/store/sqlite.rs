//! SQLite, through `rusqlite`. Short work runs on the caller's thread, because waking another thread costs more than
//! most statements do. Work that waits for the disk, or that may take long, runs on a thread of Tokio's blocking pool.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{CachedStatement, Connection, TransactionBehavior};
use tokio::sync::Mutex;

use super::driver::{DatabaseError, PATIENCE, Result};
use super::{Row, Statement, Value, file};

const PREPARED_STATEMENTS: usize = 200;
/// A commit with more statements than this counts as long work.
const SHORT_COMMIT: usize = 32;

/// One connection, never retired: a database in memory ends with it, and SQLite has one writer anyway.
#[derive(Debug)]
pub(super) struct Sqlite {
    /// None once it is closed.
    session: Arc<Mutex<Option<Session>>>,
    file: Option<PathBuf>,
}

#[derive(Debug)]
struct Session {
    connection: Connection,
    /// Whether a commit waits for the disk. None in memory.
    is_syncing: Option<bool>,
}

impl Sqlite {
    pub(super) async fn open(file: Option<PathBuf>) -> Result<Self> {
        let session = match file.clone() {
            Some(path) => apart(move || Session::on_file(&path)).await?,
            None => Session::new(Connection::open_in_memory()?, None)?,
        };
        let session = Arc::new(Mutex::new(Some(session)));
        Ok(Self { session, file })
    }

    pub(super) fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    pub(super) async fn execute(&self, statement: &Statement) -> Result<u64> {
        let statement = statement.clone();
        self.run([statement], |connection, [it]| execute(connection, it))
            .await
    }

    pub(super) async fn query(&self, statement: &Statement) -> Result<Vec<Row>> {
        let statement = statement.clone();
        self.run([statement], |connection, [it]| query(connection, it))
            .await
    }

    pub(super) async fn commit(&self, statements: &[Statement]) -> Result<bool> {
        self.run(statements.to_vec(), |connection, statements| {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            for statement in statements {
                if execute(&transaction, statement)? == 0 && statement.is_guard {
                    return transaction.rollback().map(|()| false);
                }
            }
            transaction.commit().map(|()| true)
        })
        .await
    }

    pub(super) async fn script(&self, script: String) -> Result<()> {
        self.with_session(self.file.is_some(), move |session| {
            let connection = &mut session.connection;
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            transaction.execute_batch(&script)?;
            transaction.commit()
        })
        .await
    }

    /// Closes a file. A database in memory stays usable until it is dropped.
    pub(super) async fn close(&self) -> Result<()> {
        if self.file.is_none() {
            return Ok(());
        }
        let Some(Session { connection, .. }) = self.session.lock().await.take() else {
            return Ok(());
        };
        apart(move || {
            // Closing alone would leave the log unmerged while another program has the file open.
            connection.busy_timeout(PATIENCE)?;
            connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))?;
            Ok(connection.close().map_err(|(_, error)| error)?)
        })
        .await
    }

    async fn run<S, T>(
        &self,
        statements: S,
        work: fn(&mut Connection, &S) -> rusqlite::Result<T>,
    ) -> Result<T>
    where
        S: AsRef<[Statement]> + Send + 'static,
        T: Send + 'static,
    {
        let all = statements.as_ref();
        let writes = all.iter().filter(|it| !it.is("SELECT"));
        let must_sync = writes.map(|it| !it.is_bookkeeping).max();
        // Even a write that needs no sync may be the one that merges the log into the file.
        let is_long = (self.file.is_some() && must_sync.is_some())
            || all.len() > SHORT_COMMIT
            || all.iter().any(|it| it.is("DELETE FROM sandboxes"));
        self.with_session(is_long, move |session| {
            session.set_syncing(must_sync)?;
            work(&mut session.connection, &statements)
        })
        .await
    }

    async fn with_session<T: Send + 'static>(
        &self,
        is_long: bool,
        work: impl FnOnce(&mut Session) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        // Tests of races run their requests on one thread. Without this, each would end before the next begins.
        if cfg!(feature = "testing") {
            tokio::task::yield_now().await;
        }
        let mut session = Arc::clone(&self.session).lock_owned().await;
        let work = move || Ok(work(session.as_mut().ok_or(DatabaseError::Closed)?)?);
        if is_long { apart(work).await } else { work() }
    }
}

impl Session {
    fn on_file(path: &Path) -> Result<Self> {
        file::create(path);
        let connection = Connection::open(path)?;
        connection.busy_timeout(PATIENCE)?;
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        // Without this, macOS leaves a synced commit in the drive's cache.
        connection.pragma_update(None, "fullfsync", true)?;
        // From here on, `patiently` does the waiting.
        connection.busy_timeout(std::time::Duration::ZERO)?;
        Self::new(connection, Some(true))
    }

    fn new(connection: Connection, is_syncing: Option<bool>) -> Result<Self> {
        connection.pragma_update(None, "foreign_keys", true)?;
        connection.set_prepared_statement_cache_capacity(PREPARED_STATEMENTS);
        Ok(Self {
            connection,
            is_syncing,
        })
    }

    /// Decides whether the next commits reach the disk before they are acknowledged. Without that they still reach
    /// the operating system, so they survive a killed process.
    fn set_syncing(&mut self, wanted: Option<bool>) -> rusqlite::Result<()> {
        if let (Some(is_syncing), Some(wanted)) = (&mut self.is_syncing, wanted)
            && *is_syncing != wanted
        {
            let level = if wanted { "FULL" } else { "NORMAL" };
            self.connection.pragma_update(None, "synchronous", level)?;
            *is_syncing = wanted;
        }
        Ok(())
    }
}

/// Runs `work` on a thread that may block. It runs to its end even if the caller goes away.
async fn apart<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let done = tokio::task::spawn_blocking(work).await;
    done.unwrap_or_else(|error| match error.try_into_panic() {
        Ok(panic) => std::panic::resume_unwind(panic),
        Err(_) => Err(DatabaseError::Closed),
    })
}

fn execute(connection: &Connection, statement: &Statement) -> rusqlite::Result<u64> {
    let mut prepared = bound(connection, statement)?;
    let mut rows = prepared.raw_query();
    while rows.next()?.is_some() {}
    Ok(connection.changes())
}

fn query(connection: &Connection, statement: &Statement) -> rusqlite::Result<Vec<Row>> {
    let mut prepared = bound(connection, statement)?;
    let (mut rows, mut found, mut names) = (prepared.raw_query(), Vec::new(), None);
    while let Some(row) = rows.next()? {
        let names: &Arc<[String]> = names.get_or_insert_with(|| {
            let names = row.as_ref().column_names();
            names.into_iter().map(str::to_owned).collect()
        });
        let cells = (0..names.len()).map(|at| cell(row, at));
        found.push(Row {
            cells: cells.collect::<rusqlite::Result<_>>()?,
            names: Arc::clone(names),
        });
    }
    Ok(found)
}

/// To SQLite, `$2` is a name. It numbers the names in the order in which they first appear.
fn bound<'a>(
    connection: &'a Connection,
    statement: &Statement,
) -> rusqlite::Result<CachedStatement<'a>> {
    let mut prepared = connection.prepare_cached(&statement.sql)?;
    for index in 1..=prepared.parameter_count() {
        let name = prepared.parameter_name(index).unwrap_or_default();
        let number = name
            .strip_prefix('$')
            .and_then(|it| it.parse::<usize>().ok());
        let value = number.and_then(|number| statement.parameters.get(number.checked_sub(1)?));
        let value = match value {
            Some(Value::Integer(number)) => number.map(ValueRef::Integer),
            Some(Value::Text(text)) => text.as_deref().map(ValueRef::from),
            Some(Value::Bytes(bytes)) => bytes.as_deref().map(ValueRef::Blob),
            None => return Err(rusqlite::Error::InvalidParameterName(name.to_owned())),
        };
        let value = ToSqlOutput::Borrowed(value.unwrap_or(ValueRef::Null));
        prepared.raw_bind_parameter(index, value)?;
    }
    Ok(prepared)
}

fn cell(row: &rusqlite::Row<'_>, at: usize) -> rusqlite::Result<Value> {
    Ok(match row.get_ref(at)? {
        ValueRef::Null => Value::Text(None),
        ValueRef::Integer(number) => number.into(),
        ValueRef::Real(number) => (number as i64).into(),
        ValueRef::Text(_) => Value::Text(Some(row.get(at)?)),
        ValueRef::Blob(bytes) => bytes.into(),
    })
}
