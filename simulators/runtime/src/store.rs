//! The database: SQLite in memory or in a file, or PostgreSQL.
//!
//! Write SQL that both dialects take: parameters `$1`, `$2`…, the column types `BIGINT`, `TEXT` and `BYTEA`,
//! `ON CONFLICT` and `RETURNING`, and `CAST(… AS BIGINT)` around `SUM`. Truth values are the integers 0 and 1.
//! Every table of a sandbox starts with `sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE`, and has
//! an index that starts with that column. Its rows then count against the sandbox's limit of data. A statement starts
//! with its verb in capitals.
//!
//! There are no open transactions: [`Store::commit`] takes finished statements, so none can span cryptography or a delay.

mod driver;
mod file;
mod migrate;
mod postgres;
mod quota;
mod sqlite;
mod value;

use std::borrow::Cow;
use std::slice;
use std::sync::Arc;

use driver::{DatabaseError, Driver, patiently};
pub use migrate::Migration;
pub use quota::DEFAULT_SANDBOX_LIMIT;
use quota::Quota;
pub use value::{Column, FromValue, Row, Value};

/// A [`Statement`] from SQL and its parameters: `sql!("… WHERE id = $1", id)`.
#[macro_export]
macro_rules! sql {
    ($sql:expr $(, $parameter:expr)* $(,)?) => {
        $crate::Statement::new($sql, vec![$($crate::Value::from($parameter)),*])
    };
}

/// One SQL statement with its parameters. Never format foreign text into the SQL.
#[derive(Clone, Debug)]
pub struct Statement {
    sql: Cow<'static, str>,
    /// Shared, so that handing a statement to another thread copies no data.
    parameters: Arc<[Value]>,
    is_guard: bool,
    is_bookkeeping: bool,
}

impl Statement {
    /// A statement whose `$1`, `$2`… stand for `parameters`.
    pub fn new(sql: impl Into<Cow<'static, str>>, parameters: Vec<Value>) -> Self {
        Self {
            sql: sql.into(),
            parameters: parameters.into(),
            is_guard: false,
            is_bookkeeping: false,
        }
    }

    /// Makes a whole [`Store::commit`] depend on this statement changing a row.
    #[must_use]
    pub fn guard(mut self) -> Self {
        self.is_guard = true;
        self
    }

    /// Marks a write that records traffic. It has a budget of its own, and a power cut may undo it.
    #[must_use]
    pub(crate) fn bookkeeping(mut self) -> Self {
        self.is_bookkeeping = true;
        self
    }

    fn is(&self, verb: &str) -> bool {
        self.sql.trim_start().starts_with(verb)
    }

    fn parameter_bytes(&self) -> u64 {
        let bytes = self.parameters.iter().map(|value| match value {
            Value::Text(Some(text)) => text.len(),
            Value::Bytes(Some(bytes)) => bytes.len(),
            _ => 0,
        });
        bytes.sum::<usize>() as u64
    }
}

/// Why the store could not do what was asked.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0} is no database URL. Use `sqlite://FILE` or `postgres://USER@HOST/NAME`.")]
    Url(String),
    #[error("Cannot open the database {location}: {source}")]
    Open {
        location: String,
        source: DatabaseError,
    },
    #[error(
        "The database was written by a newer mock-ti (it has migration `{0}`). Upgrade, or use another database."
    )]
    Newer(String),
    #[error(
        "The database was made with another seed, so its signatures and tokens would not verify. Use the same `--seed`, or another database."
    )]
    OtherSeed,
    #[error("The database failed: {0}")]
    Database(#[from] DatabaseError),
    #[error("The database holds something unexpected: {0}")]
    Corrupt(String),
    /// The sandbox or the server holds as much as it may.
    #[error("{0}")]
    Full(String),
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Corrupt(error.to_string())
    }
}

/// The database, as one sandbox or the server uses it.
#[derive(Clone, Debug)]
pub struct Store {
    database: Arc<Database>,
    /// The key of the sandbox whose limit the writes count against.
    sandbox: Option<Arc<str>>,
}

#[derive(Debug)]
struct Database {
    driver: Driver,
    quota: Quota,
}

impl Store {
    /// Opens `url`, or a database in memory, and brings it up to date.
    pub(crate) async fn open(
        url: Option<&str>,
        seed_digest: &str,
        migrations: &[&Migration],
        sandbox_limit: u64,
    ) -> Result<Self, Error> {
        let store = Self {
            database: Arc::new(Database {
                driver: Driver::connect(url).await?,
                quota: Quota::new(sandbox_limit),
            }),
            sandbox: None,
        };
        migrate::run(&store, seed_digest, migrations).await?;
        // Not earlier, since a file that is refused stays as it is.
        if let Some(path) = store.driver().file() {
            file::restrict(path);
        }
        Ok(store)
    }

    pub(crate) fn of(&self, sandbox: &Arc<str>) -> Self {
        Self {
            database: Arc::clone(&self.database),
            sandbox: Some(Arc::clone(sandbox)),
        }
    }

    /// Runs a statement and returns how many rows it changed.
    pub async fn execute(&self, statement: Statement) -> Result<u64, Error> {
        self.admit(slice::from_ref(&statement)).await?;
        Ok(patiently(|| self.driver().execute(&statement)).await?)
    }

    /// Runs a statement and returns its rows.
    pub async fn query(&self, statement: Statement) -> Result<Vec<Row>, Error> {
        self.admit(slice::from_ref(&statement)).await?;
        self.fetch(&statement).await
    }

    /// Runs a statement that yields at most one row.
    pub async fn query_one(&self, statement: Statement) -> Result<Option<Row>, Error> {
        Ok(self.query(statement).await?.into_iter().next())
    }

    /// Runs all statements or none. Returns `false`, having changed nothing, if a guard changed no row:
    /// another request came first.
    pub async fn commit(&self, statements: Vec<Statement>) -> Result<bool, Error> {
        self.admit(&statements).await?;
        Ok(patiently(|| self.driver().commit(&statements)).await?)
    }

    /// Like [`commit`](Self::commit), for statements that replace a whole sandbox. No limit refuses them.
    pub(crate) async fn replace(&self, statements: Vec<Statement>) -> Result<bool, Error> {
        self.let_pass(statements.iter().map(Statement::parameter_bytes).sum());
        Ok(patiently(|| self.driver().commit(&statements)).await?)
    }

    async fn fetch(&self, statement: &Statement) -> Result<Vec<Row>, Error> {
        Ok(patiently(|| self.driver().query(statement)).await?)
    }

    /// Ends all use of the database. A SQLite file then holds everything, without its write-ahead log.
    pub(crate) async fn close(&self) -> Result<(), Error> {
        Ok(self.driver().close().await?)
    }

    /// Whether no other process can change the database.
    pub fn is_private(&self) -> bool {
        !self.is_postgres() && self.driver().file().is_none()
    }

    /// Whether this is PostgreSQL, where transactions overlap, rather than SQLite, where they take turns.
    pub fn is_postgres(&self) -> bool {
        matches!(self.driver(), Driver::Postgres(_))
    }

    fn driver(&self) -> &Driver {
        &self.database.driver
    }
}

#[cfg(test)]
mod tests;
