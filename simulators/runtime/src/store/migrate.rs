//! Brings a database up to date, and refuses one that this release must not touch.

use super::driver::patiently;
use super::{Error, Store};
use crate::sql;

/// One step of the schema. Once released it never changes; a later step alters what it made.
#[derive(Clone, Copy, Debug)]
pub struct Migration {
    name: &'static str,
    sqlite: &'static str,
    postgres: &'static str,
}

impl Migration {
    /// A step that both dialects take, named like `konnektor-1`.
    pub const fn new(name: &'static str, sql: &'static str) -> Self {
        Self::per_dialect(name, sql, sql)
    }

    /// A step that has to be spelt differently for SQLite and PostgreSQL.
    pub const fn per_dialect(
        name: &'static str,
        sqlite: &'static str,
        postgres: &'static str,
    ) -> Self {
        Self {
            name,
            sqlite,
            postgres,
        }
    }
}

pub(super) async fn run(
    store: &Store,
    seed_digest: &str,
    migrations: &[&Migration],
) -> Result<(), Error> {
    let bookkeeping = "
        CREATE TABLE IF NOT EXISTS mock_ti_migrations (name TEXT PRIMARY KEY);
        CREATE TABLE IF NOT EXISTS mock_ti_seed (id BIGINT PRIMARY KEY, digest TEXT NOT NULL);";
    patiently(|| store.driver().script(bookkeeping.to_owned())).await?;
    let script = pending(store, migrations).await?;
    store
        .execute(
            sql!(
                "INSERT INTO mock_ti_seed VALUES (1, $1) ON CONFLICT DO NOTHING",
                seed_digest
            )
            .bookkeeping(),
        )
        .await?;
    let same_seed = sql!("SELECT id FROM mock_ti_seed WHERE digest = $1", seed_digest);
    store.query_one(same_seed).await?.ok_or(Error::OtherSeed)?;
    if script.is_empty() {
        return Ok(());
    }
    match patiently(|| store.driver().script(script.clone())).await {
        // The script also fails, changing nothing, when another replica has just run it.
        Err(error) if !pending(store, migrations).await?.is_empty() => Err(error.into()),
        _ => Ok(()),
    }
}

/// The SQL of all steps that the database lacks.
async fn pending(store: &Store, migrations: &[&Migration]) -> Result<String, Error> {
    let rows = store
        .query(sql!("SELECT name FROM mock_ti_migrations"))
        .await?;
    let applied = rows
        .iter()
        .map(|row| row.get(0))
        .collect::<Result<Vec<String>, _>>()?;
    if let Some(unknown) = applied
        .iter()
        .find(|name| migrations.iter().all(|known| known.name != *name))
    {
        return Err(Error::Newer(unknown.clone()));
    }
    let lacking = migrations
        .iter()
        .filter(|step| applied.iter().all(|name| name != step.name));
    let script = |step: &&Migration| {
        let sql = if store.is_postgres() {
            step.postgres
        } else {
            step.sqlite
        };
        format!(
            "INSERT INTO mock_ti_migrations VALUES ('{}');\n{sql}\n;\n",
            step.name
        )
    };
    Ok(lacking.map(script).collect())
}
