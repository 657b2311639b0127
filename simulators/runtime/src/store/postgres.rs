//! PostgreSQL, through `sqlx`.

use std::borrow::Cow;
use std::sync::Arc;

use mock_ti_text::quote;
use sqlx::postgres::{PgArguments, PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::query::Query;
use sqlx::{
    AssertSqlSafe, Column as _, Connection, PgConnection, PgPool, Row as _, SqlSafeStr, TypeInfo,
};

use super::driver::{PATIENCE, Result};
use super::{Error, Row, Statement, Value};

const CONNECTIONS: u32 = 10;

#[derive(Debug)]
pub(super) struct Postgres(PgPool);

impl Postgres {
    pub(super) async fn connect(url: &str) -> Result<Self, Error> {
        let failed = |location, source: sqlx::Error| Error::Open {
            location,
            source: source.into(),
        };
        let options: PgConnectOptions =
            (url.parse()).map_err(|source| failed(quote("postgres://…"), source))?;
        // The pool would hide the cause behind a timeout, so the first attempt is made without it.
        let first = tokio::time::timeout(PATIENCE, PgConnection::connect_with(&options)).await;
        let first =
            first.unwrap_or_else(|_| Err(sqlx::Error::Io(std::io::ErrorKind::TimedOut.into())));
        let location = format!("at {}:{}", options.get_host(), options.get_port());
        let first = first.map_err(|source| failed(location, source))?;
        let closed = first.close().await;
        closed.map_err(|error| Error::Database(error.into()))?;
        let pool = PgPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(PATIENCE);
        Ok(Self(pool.connect_lazy_with(options)))
    }

    pub(super) async fn execute(&self, statement: &Statement) -> Result<u64> {
        Ok(bound(statement).execute(&self.0).await?.rows_affected())
    }

    pub(super) async fn query(&self, statement: &Statement) -> Result<Vec<Row>> {
        let rows = bound(statement).fetch_all(&self.0).await?;
        let columns = rows.first().map(PgRow::columns).unwrap_or_default();
        let names: Arc<[String]> = columns.iter().map(|it| it.name().to_owned()).collect();
        let convert = |row| {
            let cells = (0..names.len()).map(|at| cell(row, at));
            Ok(Row {
                cells: cells.collect::<sqlx::Result<_>>()?,
                names: Arc::clone(&names),
            })
        };
        rows.iter().map(convert).collect()
    }

    pub(super) async fn commit(&self, statements: &[Statement]) -> Result<bool> {
        let mut transaction = self.0.begin().await?;
        for statement in statements {
            let done = bound(statement).execute(&mut *transaction).await?;
            if statement.is_guard && done.rows_affected() == 0 {
                transaction.rollback().await?;
                return Ok(false);
            }
        }
        transaction.commit().await?;
        Ok(true)
    }

    /// The statements of one simple query run in one transaction. The lock makes replicas that start together take
    /// turns.
    pub(super) async fn script(&self, script: String) -> Result<()> {
        let script = format!("SELECT pg_advisory_xact_lock(7080); {script}");
        let script = sqlx::raw_sql(AssertSqlSafe(script));
        script.execute(&self.0).await?;
        Ok(())
    }
}

fn bound(statement: &Statement) -> Query<'_, sqlx::Postgres, PgArguments> {
    let sql = match &statement.sql {
        Cow::Borrowed(sql) => sql.into_sql_str(),
        Cow::Owned(sql) => AssertSqlSafe(sql.clone()).into_sql_str(),
    };
    (statement.parameters.iter()).fold(sqlx::query(sql), |query, value| match value {
        Value::Integer(number) => query.bind(*number),
        Value::Text(text) => query.bind(text.as_deref()),
        Value::Bytes(bytes) => query.bind(bytes.as_deref()),
    })
}

fn cell(row: &PgRow, at: usize) -> sqlx::Result<Value> {
    Ok(match row.try_column(at)?.type_info().name() {
        "INT8" => Value::Integer(row.try_get(at)?),
        "INT4" => row.try_get::<Option<i32>, _>(at)?.into(),
        "BOOL" => row.try_get::<Option<bool>, _>(at)?.into(),
        "BYTEA" => Value::Bytes(row.try_get(at)?),
        _ => Value::Text(row.try_get(at)?),
    })
}
