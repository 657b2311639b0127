//! What all sandboxes of one server share, and their lives: made, reset, expired, deleted.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use mock_ti_admin_api::Config;
use mock_ti_certs::Pki;
use mock_ti_protocol::crypto::{random, sha256};
use mock_ti_text::quote;

use crate::{ChangeError, Failure, Migration, Sandbox, State, Statement, Store, sql};

/// The id of the sandbox that is served without a path prefix.
pub const DEFAULT_SANDBOX: &str = "default";

/// The most sandboxes at one time.
const MAX_SANDBOXES: u32 = 10_000;
/// The most parsed states that are kept in memory.
const MAX_CACHED_STATES: usize = 2000;

const MIGRATIONS: &[Migration] = &[
    Migration::new("runtime-1", include_str!("migrations/runtime-1.sql")),
    Migration::per_dialect(
        "journal-1",
        include_str!("migrations/journal-1.sqlite.sql"),
        include_str!("migrations/journal-1.postgres.sql"),
    ),
];

/// What a [`Runtime`] is opened with.
#[derive(Debug)]
pub struct Options<'a> {
    /// Without one, the state is kept in memory.
    pub database_url: Option<&'a str>,
    pub seed: &'a str,
    /// The PKI of that seed.
    pub pki: Arc<Pki>,
    /// The simulators' tables.
    pub migrations: &'a [&'a [Migration]],
    /// The bytes that all journals together may hold.
    pub journal_budget: u64,
    pub validator: Option<Validator>,
}

/// A program that judges FHIR resources. It is run without a shell, with the resource's file as its last argument.
#[derive(Clone, Debug)]
pub struct Validator {
    pub program: String,
    pub arguments: Vec<String>,
    pub time_limit: Duration,
}

/// How long a sandbox lives, and where.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lifetime {
    /// It does not expire when idle.
    pub permanent: bool,
    /// The port of its own, to listen on again after a restart.
    pub port: Option<u16>,
}

/// The database and the keys.
#[derive(Debug)]
pub struct Runtime {
    pub(crate) store: Store,
    pub(crate) validator: Option<Validator>,
    pub(crate) journal_budget: u64,
    /// Journal bytes written by this process since it last pruned.
    pub(crate) unpruned_bytes: AtomicU64,
    pub(crate) certificates: crate::trust::Memory,
    pki: Arc<Pki>,
    cache: Mutex<Cache>,
}

/// A sandbox that is not stored yet. It is stored with all that was added to it, or not at all.
#[derive(Debug)]
#[must_use]
pub struct Draft {
    pub sandbox: Sandbox,
    statements: Vec<Statement>,
    is_reset: bool,
}

/// One version of a sandbox's state.
#[derive(Clone, Debug)]
pub(crate) struct Revision {
    pub(crate) number: i64,
    pub(crate) state: Arc<State>,
}

/// Spares requests the parsing of their sandbox's state. The database stays the only truth.
#[derive(Debug, Default)]
struct Cache {
    states: HashMap<String, Revision>,
    /// Rises with every change, so that a state read before one is not cached after it.
    changes: u64,
}

impl Runtime {
    /// Opens the database and brings it up to date.
    pub async fn open(options: Options<'_>) -> Result<Arc<Self>, Failure> {
        let migrations: Vec<_> = MIGRATIONS
            .iter()
            .chain(options.migrations.iter().copied().flatten())
            .collect();
        let seed_digest = hex::encode(sha256(
            format!("mock-ti database {}", options.seed).as_bytes(),
        ));
        Ok(Arc::new(Self {
            store: Store::open(options.database_url, &seed_digest, &migrations).await?,
            validator: options.validator,
            journal_budget: options.journal_budget,
            unpruned_bytes: AtomicU64::new(0),
            certificates: Default::default(),
            pki: options.pki,
            cache: Mutex::default(),
        }))
    }

    /// The keys and certificates.
    pub fn pki(&self) -> &Pki {
        &self.pki
    }

    /// Loads a sandbox.
    pub async fn sandbox(self: &Arc<Self>, id: &str) -> Result<Option<Sandbox>, Failure> {
        let revision = self.revision(id).await?;
        Ok(revision.map(|revision| Sandbox::new(Arc::clone(self), id, revision)))
    }

    /// Makes a sandbox from `config`, but for its prescriptions. Without an id it gets a random one.
    pub async fn create(
        self: &Arc<Self>,
        id: Option<&str>,
        config: &Config,
        lifetime: Lifetime,
    ) -> Result<Sandbox, ChangeError> {
        self.draft(id, config, lifetime)?.commit().await
    }

    /// Like [`create`](Self::create), but stores nothing yet.
    pub fn draft(
        self: &Arc<Self>,
        id: Option<&str>,
        config: &Config,
        lifetime: Lifetime,
    ) -> Result<Draft, ChangeError> {
        let id = id.map_or_else(|| hex::encode(random::<8>()), str::to_owned);
        check_id(&id).map_err(|error| error.at("name"))?;
        self.fresh(&id, config, lifetime)
    }

    /// Puts a sandbox back to `config`, but for its prescriptions. The journal's `seq` and the counts of findings go on.
    pub async fn reset(
        self: &Arc<Self>,
        id: &str,
        config: &Config,
    ) -> Result<Sandbox, ChangeError> {
        self.draft_reset(id, config).await?.commit().await
    }

    /// Like [`reset`](Self::reset), but stores nothing yet.
    pub async fn draft_reset(
        self: &Arc<Self>,
        id: &str,
        config: &Config,
    ) -> Result<Draft, ChangeError> {
        let row = self
            .store
            .query_one(sql!(
                "SELECT permanent, port FROM sandboxes WHERE id = $1",
                id
            ))
            .await?;
        let row = row.ok_or_else(|| gone(id))?;
        let lifetime = Lifetime {
            permanent: row.get("permanent")?,
            port: row.get("port")?,
        };
        let mut draft = self.fresh(id, config, lifetime)?;
        let delete = sql!("DELETE FROM sandboxes WHERE id = $1", id);
        draft.statements.insert(0, delete.guard());
        draft.is_reset = true;
        Ok(draft)
    }

    /// The config that a sandbox was made from.
    pub async fn config(&self, id: &str) -> Result<Option<Config>, Failure> {
        let row = self
            .store
            .query_one(sql!("SELECT config FROM sandboxes WHERE id = $1", id))
            .await?;
        row.map(|row| row.json(0)).transpose()
    }

    /// Deletes a sandbox and says whether it existed. The counts of its findings stay.
    pub async fn delete(&self, id: &str) -> Result<bool, Failure> {
        loop {
            let delete = sql!("DELETE FROM sandboxes WHERE id = $1", id);
            let deleted = self.store.execute(delete).await? > 0;
            self.forget(id);
            // In PostgreSQL, a statement that had to wait for a reset misses the row that the reset made.
            if deleted || self.revision(id).await?.is_none() {
                return Ok(deleted);
            }
        }
    }

    /// Every sandbox's id and lifetime, by id.
    pub async fn list(&self) -> Result<Vec<(String, Lifetime)>, Failure> {
        let rows = self
            .store
            .query(sql!(
                "SELECT id, permanent, port FROM sandboxes ORDER BY id"
            ))
            .await?;
        rows.iter()
            .map(|row| {
                Ok((
                    row.get(0)?,
                    Lifetime {
                        permanent: row.get(1)?,
                        port: row.get(2)?,
                    },
                ))
            })
            .collect()
    }

    /// Keeps a sandbox from expiring, as an exchange does.
    pub async fn touch(&self, id: &str) -> Result<(), Failure> {
        let touch = sql!(
            "UPDATE journal_heads SET used_at = $1 WHERE sandbox = $2",
            Timestamp::now(),
            id
        );
        self.store.execute(touch).await.map(drop)
    }

    /// Deletes the sandboxes that are not permanent and were last used before `moment`, and returns their ids.
    pub async fn expire(&self, moment: Timestamp) -> Result<Vec<String>, Failure> {
        let expire = sql!(
            "DELETE FROM sandboxes
             WHERE permanent = 0 AND (SELECT used_at FROM journal_heads WHERE sandbox = sandboxes.id) < $1
             RETURNING id",
            moment,
        );
        let rows = self.store.query(expire).await?;
        let ids = rows
            .iter()
            .map(|row| row.get(0))
            .collect::<Result<Vec<String>, _>>()?;
        ids.iter().for_each(|id| self.forget(id));
        Ok(ids)
    }

    fn fresh(
        self: &Arc<Self>,
        id: &str,
        config: &Config,
        lifetime: Lifetime,
    ) -> Result<Draft, ChangeError> {
        let real = Timestamp::now();
        let revision = Revision {
            number: new_revision(),
            state: Arc::new(State::from_config(config, real)?),
        };
        let row = sql!(
            "INSERT INTO sandboxes (id, revision, permanent, port, config, state)
             SELECT $1, $2, $3, $4, $5, $6 WHERE (SELECT COUNT(*) FROM sandboxes) < $7 ON CONFLICT DO NOTHING",
            id,
            revision.number,
            lifetime.permanent,
            lifetime.port,
            serde_json::to_string(config).map_err(Failure::from)?,
            serde_json::to_string(&revision.state).map_err(Failure::from)?,
            MAX_SANDBOXES,
        );
        let head = sql!(
            "INSERT INTO journal_heads (sandbox, used_at) VALUES ($1, $2)
             ON CONFLICT (sandbox) DO UPDATE SET reset_at_seq = journal_heads.seq, used_at = $2",
            id,
            real,
        );
        Ok(Draft {
            sandbox: Sandbox::new(Arc::clone(self), id, revision),
            statements: vec![row.guard(), head],
            is_reset: false,
        })
    }

    pub(crate) async fn revision(&self, id: &str) -> Result<Option<Revision>, Failure> {
        let (cached, changes) = {
            let cache = self.cache();
            (cache.states.get(id).cloned(), cache.changes)
        };
        if cached.is_some() && self.store.is_private() {
            return Ok(cached);
        }
        let load = sql!(
            "SELECT revision, CASE WHEN revision = $2 THEN NULL ELSE state END FROM sandboxes WHERE id = $1",
            id,
            cached.as_ref().map(|cached| cached.number),
        );
        let Some(row) = self.store.query_one(load).await? else {
            return Ok(None);
        };
        let Some(state) = row.get::<Option<String>>(1)? else {
            return Ok(cached);
        };
        let revision = Revision {
            number: row.get(0)?,
            state: serde_json::from_str(&state)?,
        };
        let mut cache = self.cache();
        if cache.changes == changes {
            if cache.states.len() >= MAX_CACHED_STATES {
                cache.states.clear();
            }
            cache.states.insert(id.to_owned(), revision.clone());
        }
        Ok(Some(revision))
    }

    /// To be called after every change to a sandbox's row, before the change is acknowledged.
    pub(crate) fn forget(&self, id: &str) {
        let mut cache = self.cache();
        cache.states.remove(id);
        cache.changes += 1;
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Draft {
    /// Adds rows of the sandbox. No guard among the statements may fail in an empty sandbox.
    pub fn add(&mut self, statements: Vec<Statement>) {
        self.statements.extend(statements);
    }

    /// Stores it.
    pub async fn commit(self) -> Result<Sandbox, ChangeError> {
        let (runtime, id) = (self.sandbox.runtime(), self.sandbox.id());
        let is_stored = runtime.store.commit(self.statements).await?;
        if self.is_reset {
            runtime.forget(id);
            // It fails if the sandbox has just been deleted, or if another reset has just done the same.
            if !is_stored && runtime.revision(id).await?.is_none() {
                return Err(gone(id));
            }
        } else if !is_stored {
            return Err(ChangeError::Conflict(match runtime.revision(id).await? {
                Some(_) => format!("The sandbox {} exists already.", quote(id)),
                None => format!(
                    "The limit of {MAX_SANDBOXES} sandboxes is reached. Delete those that are done."
                ),
            }));
        }
        Ok(self.sandbox)
    }
}

fn gone(id: &str) -> ChangeError {
    ChangeError::NotFound(format!("There is no sandbox {}.", quote(id)))
}

pub(crate) fn new_revision() -> i64 {
    i64::from_le_bytes(random())
}

/// Ids appear in paths, file names and proxy user names, where nothing else is safe.
pub(crate) fn check_id(id: &str) -> Result<(), ChangeError> {
    let is_safe = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    if (1..=64).contains(&id.len()) && id.bytes().all(is_safe) {
        return Ok(());
    }
    Err(format!(
        "{} must be 1 to 64 ASCII letters, digits, `-` or `_`.",
        quote(id)
    )
    .into())
}
