//! The two databases behind the store. Only this module names sqlx's types.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::slice;
use std::sync::Arc;
use std::time::Duration;

use mock_ti_text::quote;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteError, SqliteJournalMode, SqliteRow, SqliteSynchronous,
};
use sqlx::{
    AssertSqlSafe, Column as _, Connection, PgConnection, PgPool, Postgres, Row as _, SqlSafeStr,
    SqlStr, Sqlite, SqliteConnection, TypeInfo, ValueRef,
};
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};

use super::{Error, Row, Statement, Value, file};

/// How long a locked file or an unreachable server is waited for.
const PATIENCE: Duration = Duration::from_secs(5);
/// The longest pause between two attempts at a locked file.
const RETRY_PAUSE: Duration = Duration::from_millis(50);
const POSTGRES_CONNECTIONS: u32 = 10;

#[derive(Debug)]
pub(super) enum Driver {
    /// One connection, never retired: a database in memory dies with it, and SQLite has one writer anyway.
    Sqlite {
        session: Mutex<Session>,
        file: Option<PathBuf>,
    },
    Postgres(PgPool),
}

#[derive(Debug)]
pub(super) struct Session {
    /// None once it is closed.
    connection: Option<SqliteConnection>,
    /// Whether a commit waits for the disk. None in memory.
    is_syncing: Option<bool>,
}

impl Session {
    /// The connection, set up so that `statements` reach the disk before they are acknowledged, unless they are
    /// bookkeeping. That still reaches the operating system, so it survives a killed process.
    async fn ready_for(&mut self, statements: &[Statement]) -> sqlx::Result<&mut SqliteConnection> {
        let connection = self.connection.as_mut().ok_or(sqlx::Error::PoolClosed)?;
        if let Some(is_syncing) = &mut self.is_syncing {
            let writes = statements.iter().filter(|it| !it.is("SELECT"));
            let must_sync = writes.map(|it| !it.is_bookkeeping).max();
            if must_sync == Some(!*is_syncing) {
                let pragma = if *is_syncing {
                    "PRAGMA synchronous = NORMAL"
                } else {
                    "PRAGMA synchronous = FULL"
                };
                // If the caller goes away meanwhile, the next change sets it again.
                let was_syncing = std::mem::take(is_syncing);
                sqlx::Executor::execute(&mut *connection, pragma).await?;
                *is_syncing = !was_syncing;
            }
        }
        Ok(connection)
    }
}

macro_rules! bound {
    ($database:ty, $statement:expr) => {
        $statement.parameters.iter().fold(
            sqlx::query::<$database>(text(&$statement.sql)),
            |query, value| match value {
                Value::Integer(number) => query.bind(*number),
                Value::Text(text) => query.bind(text.as_deref()),
                Value::Bytes(bytes) => query.bind(bytes.as_deref()),
            },
        )
    };
}

macro_rules! all_or_none {
    ($database:ty, $transaction:expr, $statements:expr) => {{
        let mut transaction = $transaction;
        for statement in $statements {
            let done = bound!($database, statement)
                .execute(&mut *transaction)
                .await?;
            if statement.is_guard && done.rows_affected() == 0 {
                return transaction.rollback().await.map(|()| false);
            }
        }
        transaction.commit().await.map(|()| true)
    }};
}

impl Driver {
    pub(super) async fn connect(url: Option<&str>) -> Result<Self, Error> {
        let url = url.unwrap_or("sqlite::memory:");
        match url.split_once(':') {
            Some(("sqlite", path)) => Self::sqlite(path.strip_prefix("//").unwrap_or(path)).await,
            Some(("postgres" | "postgresql", _)) => Self::postgres(url).await,
            // Whatever follows the scheme may hold a password.
            Some((scheme, _)) => Err(Error::Url(quote(&format!("{scheme}:…")))),
            None => Err(Error::Url(quote(url))),
        }
    }

    async fn sqlite(path: &str) -> Result<Self, Error> {
        if path.is_empty() {
            return Err(Error::Url(quote("sqlite://")));
        }
        let in_memory = path == ":memory:";
        let mut options = SqliteConnectOptions::new()
            .filename(path)
            .statement_cache_capacity(200);
        if !in_memory {
            file::create(Path::new(path));
            options = options
                .create_if_missing(true)
                .journal_mode(SqliteJournalMode::Wal)
                .synchronous(SqliteSynchronous::Full)
                // Without this, macOS leaves a synced commit in the drive's cache.
                .pragma("fullfsync", "ON")
                .busy_timeout(PATIENCE);
        }
        let connection = SqliteConnection::connect_with(&options).await;
        let mut connection = connection.map_err(|source| Error::Open {
            location: quote(path),
            source,
        })?;
        if !in_memory {
            // From here on, `patiently` does the waiting.
            sqlx::Executor::execute(&mut connection, "PRAGMA busy_timeout = 0").await?;
        }
        Ok(Self::Sqlite {
            session: Mutex::new(Session {
                connection: Some(connection),
                is_syncing: (!in_memory).then_some(true),
            }),
            file: (!in_memory).then(|| path.into()),
        })
    }

    pub(super) fn file(&self) -> Option<&Path> {
        match self {
            Self::Sqlite { file, .. } => file.as_deref(),
            Self::Postgres(_) => None,
        }
    }

    pub(super) async fn close(&self) -> sqlx::Result<()> {
        let Self::Sqlite {
            session,
            file: Some(_),
        } = self
        else {
            return Ok(());
        };
        let Some(mut connection) = session.lock().await.connection.take() else {
            return Ok(());
        };
        // Closing alone would leave the log unmerged while another program has the file open.
        let merge = format!(
            "PRAGMA busy_timeout = {}; PRAGMA wal_checkpoint(TRUNCATE)",
            PATIENCE.as_millis()
        );
        sqlx::Executor::execute(&mut connection, sqlx::raw_sql(AssertSqlSafe(merge))).await?;
        connection.close().await
    }

    async fn postgres(url: &str) -> Result<Self, Error> {
        let options: PgConnectOptions = url.parse().map_err(|source| Error::Open {
            location: quote("postgres://…"),
            source,
        })?;
        // The pool would hide the cause behind a timeout, so the first attempt is made without it.
        let first = tokio::time::timeout(PATIENCE, PgConnection::connect_with(&options)).await;
        let first =
            first.unwrap_or_else(|_| Err(sqlx::Error::Io(std::io::ErrorKind::TimedOut.into())));
        let location = format!("at {}:{}", options.get_host(), options.get_port());
        first
            .map_err(|source| Error::Open { location, source })?
            .close()
            .await?;
        let pool = PgPoolOptions::new()
            .max_connections(POSTGRES_CONNECTIONS)
            .acquire_timeout(PATIENCE);
        Ok(Self::Postgres(pool.connect_lazy_with(options)))
    }

    pub(super) async fn execute(&self, statement: &Statement) -> sqlx::Result<u64> {
        match self {
            Self::Sqlite { session, .. } => {
                let mut session = session.lock().await;
                Ok(bound!(Sqlite, statement)
                    .execute(session.ready_for(slice::from_ref(statement)).await?)
                    .await?
                    .rows_affected())
            }
            Self::Postgres(pool) => Ok(bound!(Postgres, statement)
                .execute(pool)
                .await?
                .rows_affected()),
        }
    }

    pub(super) async fn query(&self, statement: &Statement) -> sqlx::Result<Vec<Row>> {
        match self {
            Self::Sqlite { session, .. } => {
                let mut session = session.lock().await;
                rows(
                    &bound!(Sqlite, statement)
                        .fetch_all(session.ready_for(slice::from_ref(statement)).await?)
                        .await?,
                    sqlite_cell,
                )
            }
            Self::Postgres(pool) => rows(
                &bound!(Postgres, statement).fetch_all(pool).await?,
                postgres_cell,
            ),
        }
    }

    pub(super) async fn commit(&self, statements: &[Statement]) -> sqlx::Result<bool> {
        match (self, statements) {
            (_, []) => Ok(true),
            (_, [only]) => Ok(self.execute(only).await? > 0 || !only.is_guard),
            (Self::Sqlite { session, .. }, _) => {
                let mut session = session.lock().await;
                let connection = session.ready_for(statements).await?;
                all_or_none!(
                    Sqlite,
                    connection.begin_with("BEGIN IMMEDIATE").await?,
                    statements
                )
            }
            (Self::Postgres(pool), _) => all_or_none!(Postgres, pool.begin().await?, statements),
        }
    }

    /// Runs several statements without parameters, all or none.
    pub(super) async fn script(&self, script: String) -> sqlx::Result<()> {
        match self {
            Self::Sqlite { session, .. } => {
                let mut session = session.lock().await;
                let connection = session.ready_for(&[]).await?;
                let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
                sqlx::Executor::execute(&mut *transaction, sqlx::raw_sql(AssertSqlSafe(script)))
                    .await?;
                transaction.commit().await
            }
            // PostgreSQL runs the statements of one simple query in one transaction. The lock makes replicas that
            // start together take turns.
            Self::Postgres(pool) => {
                let script = format!("SELECT pg_advisory_xact_lock(7080); {script}");
                sqlx::raw_sql(AssertSqlSafe(script))
                    .execute(pool)
                    .await
                    .map(drop)
            }
        }
    }
}

/// Without sqlx's preamble, and without the line in PostgreSQL's own source that it appends.
pub(super) fn cause(error: &sqlx::Error) -> String {
    match error {
        sqlx::Error::Database(error) => error.message().to_owned(),
        sqlx::Error::Io(error) => error.to_string(),
        sqlx::Error::PoolTimedOut => {
            format!("it gave no connection within {} s", PATIENCE.as_secs())
        }
        sqlx::Error::PoolClosed => "the server is stopping".to_owned(),
        other => other.to_string(),
    }
}

/// Repeats `attempt` while it fails because of another's lock.
///
/// SQLite could wait for a locked file by itself, but would hold the one connection meanwhile, so that reads would
/// stall and the waits of all requests would add up. In PostgreSQL, deleting a sandbox locks it before its rows, and a
/// change may lock a row before the sandbox. One of the two is then undone whole, which makes it safe to repeat.
pub(super) async fn patiently<T, F>(attempt: impl Fn() -> F) -> sqlx::Result<T>
where
    F: Future<Output = sqlx::Result<T>>,
{
    let mut locked_since = None;
    loop {
        let waited = match attempt().await {
            Err(error) if is_locked(&error) || is_deadlock(&error) => {
                let waited = locked_since.get_or_insert_with(Instant::now).elapsed();
                if waited >= PATIENCE {
                    return Err(error);
                }
                waited
            }
            done => return done,
        };
        sleep(waited.clamp(Duration::from_millis(1), RETRY_PAUSE)).await;
    }
}

fn is_deadlock(error: &sqlx::Error) -> bool {
    const POSTGRES_DEADLOCK: &str = "40P01";
    let code = error.as_database_error().and_then(|error| error.code());
    code.as_deref() == Some(POSTGRES_DEADLOCK)
}

fn is_locked(error: &sqlx::Error) -> bool {
    const SQLITE_BUSY: u32 = 5;
    let error = error.as_database_error();
    let error = error.filter(|error| error.try_downcast_ref::<SqliteError>().is_some());
    let code = error.and_then(|error| error.code()?.parse::<u32>().ok());
    // The higher bytes of an extended code say what kind of lock it is.
    code.is_some_and(|code| code & 0xff == SQLITE_BUSY)
}

#[expect(clippy::ptr_arg, reason = "static SQL is passed on without a copy")]
fn text(sql: &Cow<'static, str>) -> SqlStr {
    match sql {
        Cow::Borrowed(sql) => sql.into_sql_str(),
        Cow::Owned(sql) => AssertSqlSafe(sql.clone()).into_sql_str(),
    }
}

fn rows<R: sqlx::Row>(
    rows: &[R],
    cell: fn(&R, usize) -> sqlx::Result<Value>,
) -> sqlx::Result<Vec<Row>> {
    let columns = rows.first().map(sqlx::Row::columns).unwrap_or_default();
    let names: Arc<[String]> = columns
        .iter()
        .map(|column| column.name().to_owned())
        .collect();
    let convert = |row| {
        let cells = (0..names.len())
            .map(|at| cell(row, at))
            .collect::<Result<_, _>>()?;
        Ok(Row {
            names: Arc::clone(&names),
            cells,
        })
    };
    rows.iter().map(convert).collect()
}

fn sqlite_cell(row: &SqliteRow, at: usize) -> sqlx::Result<Value> {
    let raw = row.try_get_raw(at)?;
    Ok(match raw.type_info().name() {
        _ if raw.is_null() => Value::Text(None),
        "TEXT" => Value::Text(row.try_get_unchecked(at)?),
        "BLOB" => Value::Bytes(row.try_get_unchecked(at)?),
        _ => Value::Integer(row.try_get_unchecked(at)?),
    })
}

fn postgres_cell(row: &PgRow, at: usize) -> sqlx::Result<Value> {
    Ok(match row.try_column(at)?.type_info().name() {
        "INT8" => Value::Integer(row.try_get(at)?),
        "INT4" => row.try_get::<Option<i32>, _>(at)?.into(),
        "BOOL" => row.try_get::<Option<bool>, _>(at)?.into(),
        "BYTEA" => Value::Bytes(row.try_get(at)?),
        _ => Value::Text(row.try_get(at)?),
    })
}
