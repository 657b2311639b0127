//! The database: SQLite in memory or in a file, or PostgreSQL.
//!
//! Write SQL that both dialects take: parameters `$1`, `$2`…, the column types `BIGINT`, `TEXT` and `BYTEA`,
//! `ON CONFLICT` and `RETURNING`, and `CAST(… AS BIGINT)` around `SUM`. Truth values are the integers 0 and 1.
//! Every table of a sandbox starts with `sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE`, and has
//! an index that starts with that column.
//!
//! There are no open transactions: [`Store::commit`] takes finished statements, so none can span cryptography or a delay.

mod driver;
mod migrate;
mod value;

use std::borrow::Cow;

use driver::{Driver, patiently};
pub use migrate::Migration;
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
    parameters: Vec<Value>,
    is_guard: bool,
}

impl Statement {
    /// A statement whose `$1`, `$2`… stand for `parameters`.
    pub fn new(sql: impl Into<Cow<'static, str>>, parameters: Vec<Value>) -> Self {
        Self {
            sql: sql.into(),
            parameters,
            is_guard: false,
        }
    }

    /// Makes a whole [`Store::commit`] depend on this statement changing a row.
    #[must_use]
    pub fn guard(mut self) -> Self {
        self.is_guard = true;
        self
    }
}

/// Why the store could not do what was asked.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0} is no database URL. Use `sqlite://FILE` or `postgres://USER@HOST/NAME`.")]
    Url(String),
    #[error("Cannot open the database {location}: {}", driver::cause(source))]
    Open {
        location: String,
        source: sqlx::Error,
    },
    #[error(
        "The database was written by a newer mock-ti (it has migration `{0}`). Upgrade, or use another database."
    )]
    Newer(String),
    #[error(
        "The database was made with another seed, so its signatures and tokens would not verify. Use the same `--seed`, or another database."
    )]
    OtherSeed,
    #[error("The database failed: {}", driver::cause(.0))]
    Database(#[from] sqlx::Error),
    #[error("The database holds something unexpected: {0}")]
    Corrupt(String),
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Corrupt(error.to_string())
    }
}

/// A connection to the database.
#[derive(Debug)]
pub struct Store {
    driver: Driver,
}

impl Store {
    /// Opens `url`, or a database in memory, and brings it up to date.
    pub(crate) async fn open(
        url: Option<&str>,
        seed_digest: &str,
        migrations: &[&Migration],
    ) -> Result<Self, Error> {
        let store = Self {
            driver: Driver::connect(url).await?,
        };
        migrate::run(&store, seed_digest, migrations).await?;
        Ok(store)
    }

    /// Runs a statement and returns how many rows it changed.
    pub async fn execute(&self, statement: Statement) -> Result<u64, Error> {
        Ok(patiently(|| self.driver.execute(&statement)).await?)
    }

    /// Runs a statement and returns its rows.
    pub async fn query(&self, statement: Statement) -> Result<Vec<Row>, Error> {
        Ok(patiently(|| self.driver.query(&statement)).await?)
    }

    /// Runs a statement that yields at most one row.
    pub async fn query_one(&self, statement: Statement) -> Result<Option<Row>, Error> {
        Ok(self.query(statement).await?.into_iter().next())
    }

    /// Runs all statements or none. Returns `false`, having changed nothing, if a guard changed no row:
    /// another request came first.
    pub async fn commit(&self, statements: Vec<Statement>) -> Result<bool, Error> {
        Ok(patiently(|| self.driver.commit(&statements)).await?)
    }

    /// Whether no other process can change the database.
    pub(crate) fn is_private(&self) -> bool {
        matches!(
            self.driver,
            Driver::Sqlite {
                in_memory: true,
                ..
            }
        )
    }

    /// Whether this is PostgreSQL, where transactions overlap, rather than SQLite, where they take turns.
    pub fn is_postgres(&self) -> bool {
        matches!(self.driver, Driver::Postgres(_))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOTES: Migration = Migration::new(
        "notes-1",
        "CREATE TABLE notes (id BIGINT PRIMARY KEY, text TEXT, data BYTEA)",
    );

    #[tokio::test]
    async fn values_come_back_as_they_went_in() {
        let store = Store::open(None, "seed", &[&NOTES]).await.unwrap();
        let insert = "INSERT INTO notes VALUES ($1, $2, $3)";
        store
            .execute(sql!(insert, 1, "007'; --", b"12".as_slice()))
            .await
            .unwrap();
        store
            .execute(sql!(insert, 2, None::<&str>, None::<Vec<u8>>))
            .await
            .unwrap();

        let rows = store
            .query(sql!("SELECT * FROM notes ORDER BY id"))
            .await
            .unwrap();

        assert_eq!(rows[0].get::<String>("text").unwrap(), "007'; --");
        assert_eq!(rows[0].get::<Vec<u8>>(2).unwrap(), b"12");
        assert_eq!(rows[1].get::<Option<String>>("text").unwrap(), None);
        assert!(rows[1].get::<String>("text").is_err());
    }

    #[tokio::test]
    async fn a_failed_guard_undoes_the_whole_commit() {
        let store = Store::open(None, "seed", &[&NOTES]).await.unwrap();
        let statements = vec![
            sql!("INSERT INTO notes (id) VALUES (1)"),
            sql!("DELETE FROM notes WHERE id = 2").guard(),
        ];

        assert!(!store.commit(statements).await.unwrap());

        assert!(
            store
                .query(sql!("SELECT id FROM notes"))
                .await
                .unwrap()
                .is_empty()
        );
    }

    #[tokio::test]
    async fn a_file_refuses_another_seed_and_an_older_release_and_stays_whole() {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("sqlite://{}", folder.path().join("a ?b.db").display());
        let store = Store::open(Some(&url), "seed", &[&NOTES]).await.unwrap();
        store
            .execute(sql!("INSERT INTO notes (id) VALUES (1)"))
            .await
            .unwrap();
        drop(store);

        let other_seed = Store::open(Some(&url), "other", &[&NOTES]).await;
        let older = Store::open(Some(&url), "seed", &[]).await;
        let again = Store::open(Some(&url), "seed", &[&NOTES]).await.unwrap();

        assert!(matches!(other_seed, Err(Error::OtherSeed)));
        assert!(matches!(older, Err(Error::Newer(name)) if name == "notes-1"));
        assert_eq!(
            again
                .query(sql!("SELECT id FROM notes"))
                .await
                .unwrap()
                .len(),
            1
        );
    }

    #[tokio::test]
    async fn a_write_waits_for_a_locked_file_and_lets_reads_pass() {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("sqlite://{}", folder.path().join("ti.db").display());
        let store = Store::open(Some(&url), "seed", &[&NOTES]).await.unwrap();
        let other = Store::open(Some(&url), "seed", &[&NOTES]).await.unwrap();
        other.execute(sql!("BEGIN IMMEDIATE")).await.unwrap();

        let write = store.execute(sql!("INSERT INTO notes (id) VALUES (1)"));
        let read_and_unlock = async {
            let rows = store.query(sql!("SELECT id FROM notes")).await.unwrap();
            other.execute(sql!("ROLLBACK")).await.unwrap();
            rows.len()
        };
        let (written, read) = tokio::join!(biased; write, read_and_unlock);

        assert_eq!((written.unwrap(), read), (1, 0));
    }
}
