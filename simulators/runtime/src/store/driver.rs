//! The choice between the two databases, and what they share: errors, and waiting for a lock.

use std::path::Path;
use std::time::Duration;

use mock_ti_text::quote;
use rusqlite::ErrorCode;
use tokio::time::{Instant, sleep};

use super::postgres::Postgres;
use super::sqlite::Sqlite;
use super::{Error, Row, Statement};

/// How long a locked file or an unreachable server is waited for.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);
/// The longest pause between two attempts at a locked file.
const RETRY_PAUSE: Duration = Duration::from_millis(50);

pub(super) type Result<T, E = DatabaseError> = std::result::Result<T, E>;

/// What the database or its driver reported.
#[derive(Debug, thiserror::Error)]
pub enum DatabaseError {
    #[error("{}", sqlite_cause(.0))]
    Sqlite(#[from] rusqlite::Error),
    #[error("{}", postgres_cause(.0))]
    Postgres(#[from] sqlx::Error),
    #[error("the server is stopping")]
    Closed,
}

#[derive(Debug)]
pub(super) enum Driver {
    Sqlite(Sqlite),
    Postgres(Postgres),
}

impl Driver {
    pub(super) async fn connect(url: Option<&str>) -> Result<Self, Error> {
        let url = url.unwrap_or("sqlite::memory:");
        match url.split_once(':') {
            Some(("sqlite", path)) => Self::sqlite(path.strip_prefix("//").unwrap_or(path)).await,
            Some(("postgres" | "postgresql", _)) => {
                Postgres::connect(url).await.map(Self::Postgres)
            }
            // Whatever follows the scheme may hold a password.
            Some((scheme, _)) => Err(Error::Url(quote(&format!("{scheme}:…")))),
            None => Err(Error::Url(quote(url))),
        }
    }

    async fn sqlite(path: &str) -> Result<Self, Error> {
        if path.is_empty() {
            return Err(Error::Url(quote("sqlite://")));
        }
        let opened = Sqlite::open((path != ":memory:").then(|| path.into())).await;
        opened.map(Self::Sqlite).map_err(|source| Error::Open {
            location: quote(path),
            source,
        })
    }

    pub(super) fn file(&self) -> Option<&Path> {
        match self {
            Self::Sqlite(database) => database.file(),
            Self::Postgres(_) => None,
        }
    }

    pub(super) async fn close(&self) -> Result<()> {
        match self {
            Self::Sqlite(database) => database.close().await,
            Self::Postgres(_) => Ok(()),
        }
    }

    pub(super) async fn execute(&self, statement: &Statement) -> Result<u64> {
        match self {
            Self::Sqlite(database) => database.execute(statement).await,
            Self::Postgres(database) => database.execute(statement).await,
        }
    }

    pub(super) async fn query(&self, statement: &Statement) -> Result<Vec<Row>> {
        match self {
            Self::Sqlite(database) => database.query(statement).await,
            Self::Postgres(database) => database.query(statement).await,
        }
    }

    pub(super) async fn commit(&self, statements: &[Statement]) -> Result<bool> {
        match (self, statements) {
            (_, []) => Ok(true),
            (_, [only]) => Ok(self.execute(only).await? > 0 || !only.is_guard),
            (Self::Sqlite(database), _) => database.commit(statements).await,
            (Self::Postgres(database), _) => database.commit(statements).await,
        }
    }

    /// Runs several statements without parameters, all or none.
    pub(super) async fn script(&self, script: String) -> Result<()> {
        match self {
            Self::Sqlite(database) => database.script(script).await,
            Self::Postgres(database) => database.script(script).await,
        }
    }
}

/// Repeats `attempt` while it fails because of another's lock.
///
/// SQLite could wait for a locked file by itself, but would hold the one connection meanwhile, so that reads would
/// stall and the waits of all requests would add up. In PostgreSQL, deleting a sandbox locks it before its rows, and a
/// change may lock a row before the sandbox. One of the two is then undone whole, which makes it safe to repeat.
pub(super) async fn patiently<T, F>(attempt: impl Fn() -> F) -> Result<T>
where
    F: Future<Output = Result<T>>,
{
    let mut locked_since = None;
    loop {
        let waited = match attempt().await {
            Err(error) if error.is_about_a_lock() => {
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

impl DatabaseError {
    fn is_about_a_lock(&self) -> bool {
        const POSTGRES_DEADLOCK: &str = "40P01";
        match self {
            Self::Sqlite(error) => error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy),
            Self::Postgres(error) => {
                let code = error.as_database_error().and_then(|error| error.code());
                code.as_deref() == Some(POSTGRES_DEADLOCK)
            }
            Self::Closed => false,
        }
    }
}

/// Without the path or the SQL that rusqlite appends.
fn sqlite_cause(error: &rusqlite::Error) -> String {
    match (error, error.sqlite_error_code()) {
        (_, Some(ErrorCode::CannotOpen)) => "unable to open database file".to_owned(),
        (rusqlite::Error::SqlInputError { msg, .. }, _) => msg.clone(),
        _ => error.to_string(),
    }
}

/// Without sqlx's preamble, and without the line in PostgreSQL's own source that it appends.
fn postgres_cause(error: &sqlx::Error) -> String {
    match error {
        sqlx::Error::Database(error) => error.message().to_owned(),
        sqlx::Error::Io(error) => error.to_string(),
        sqlx::Error::PoolTimedOut => {
            format!("it gave no connection within {} s", PATIENCE.as_secs())
        }
        other => other.to_string(),
    }
}
