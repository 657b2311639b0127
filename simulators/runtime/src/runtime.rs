//! What all sandboxes of one server share.

mod draft;
mod removal;

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mock_ti_admin_api::Config;
use mock_ti_certs::{DEFAULT_SEED, Pki};
use mock_ti_profiles::Rules;
use mock_ti_protocol::crypto::{random, sha256};
use mock_ti_text::quote;

pub use self::draft::Draft;
use crate::journal::Budget;
use crate::{
    ChangeError, DEFAULT_JOURNAL_BUDGET, DEFAULT_SANDBOX_LIMIT, Failure, Migration, Row, Sandbox,
    State, Store, sql,
};

/// The name of the sandbox that is served without a path prefix.
pub const DEFAULT_SANDBOX: &str = "default";

/// The most parsed states that are kept in memory.
const MAX_CACHED_STATES: usize = 2000;
/// The most JSON that they were parsed from.
const MAX_CACHED_BYTES: usize = 16 * 1024 * 1024;

const MIGRATIONS: &[Migration] = &[
    Migration::new("runtime-1", include_str!("migrations/runtime-1.sql")),
    Migration::per_dialect(
        "journal-1",
        include_str!("migrations/journal-1.sqlite.sql"),
        include_str!("migrations/journal-1.postgres.sql"),
    ),
    Migration::new("runtime-2", include_str!("migrations/runtime-2.sql")),
    Migration::per_dialect(
        "journal-2",
        include_str!("migrations/journal-2.sqlite.sql"),
        "",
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
    /// The bytes that one sandbox may store, without its journal.
    pub sandbox_limit: u64,
    /// What FHIR resources are validated against.
    pub fhir_rules: Arc<Rules>,
    pub validator: Option<Validator>,
    /// It is hidden wherever it appears in an exchange.
    pub admin_token: Option<&'a str>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            database_url: None,
            seed: DEFAULT_SEED,
            pki: Arc::default(),
            migrations: &[],
            journal_budget: DEFAULT_JOURNAL_BUDGET,
            sandbox_limit: DEFAULT_SANDBOX_LIMIT,
            fhir_rules: Arc::default(),
            validator: None,
            admin_token: None,
        }
    }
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

/// Which sandbox this is.
#[derive(Clone, Debug)]
pub struct Particulars {
    /// What users call it. Once it is deleted, another sandbox can have the name.
    pub name: String,
    /// No other sandbox has it, and it lasts through resets.
    pub identity: String,
    pub lifetime: Lifetime,
    /// The key of its rows, which a reset replaces.
    pub(crate) key: Arc<str>,
}

/// The database and the keys.
#[derive(Debug)]
pub struct Runtime {
    pub(crate) store: Store,
    pub(crate) fhir_rules: Arc<Rules>,
    pub(crate) validator: Option<Validator>,
    pub(crate) admin_token: Option<String>,
    pub(crate) budget: Budget,
    pub(crate) certificates: crate::trust::Memory,
    pub(crate) sightings: crate::judge::Sightings,
    pki: Arc<Pki>,
    cache: Mutex<Cache>,
}

/// One version of a sandbox's row.
#[derive(Clone, Debug)]
pub(crate) struct Revision {
    pub(crate) number: i64,
    pub(crate) particulars: Arc<Particulars>,
    pub(crate) state: Arc<State>,
    /// The length of the state's JSON.
    pub(crate) bytes: usize,
}

/// Spares requests the parsing of their sandbox's state. The database stays the only truth.
#[derive(Debug, Default)]
struct Cache {
    states: HashMap<String, Revision>,
    /// The JSON that was parsed since `states` was last emptied.
    bytes: usize,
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
        let store = Store::open(
            options.database_url,
            &seed_digest,
            &migrations,
            options.sandbox_limit,
        )
        .await?;
        Ok(Arc::new(Self {
            budget: Budget::new(options.journal_budget, &store),
            store,
            fhir_rules: options.fhir_rules,
            validator: options.validator,
            admin_token: options.admin_token.map(str::to_owned),
            certificates: Default::default(),
            sightings: Default::default(),
            pki: options.pki,
            cache: Mutex::default(),
        }))
    }

    /// Ends all use of a SQLite file, which then holds everything without the files beside it.
    pub async fn close(&self) -> Result<(), Failure> {
        self.store.close().await
    }

    /// Whether other processes can change the sandboxes.
    pub fn is_shared(&self) -> bool {
        !self.store.is_private()
    }

    /// The keys and certificates.
    pub fn pki(&self) -> &Pki {
        &self.pki
    }

    /// Loads a sandbox.
    pub async fn sandbox(self: &Arc<Self>, name: &str) -> Result<Option<Sandbox>, Failure> {
        let revision = self.revision(name).await?;
        Ok(revision.map(|revision| Sandbox::new(Arc::clone(self), revision)))
    }

    /// The config that a sandbox was made from.
    pub async fn config(&self, name: &str) -> Result<Option<Config>, Failure> {
        let query = sql!("SELECT config FROM sandboxes WHERE name = $1", name);
        let row = self.store.query_one(query).await?;
        row.map(|row| row.json(0)).transpose()
    }

    /// Every sandbox, by name.
    pub async fn list(&self) -> Result<Vec<Particulars>, Failure> {
        let query = sql!("SELECT id, name, identity, permanent, port FROM sandboxes ORDER BY name");
        let rows = self.store.query(query).await?;
        rows.iter().map(Particulars::from_row).collect()
    }

    /// The identities of the sandboxes that have a port of their own.
    pub async fn identities_with_a_port(&self) -> Result<HashSet<String>, Failure> {
        let query = sql!("SELECT identity FROM sandboxes WHERE port IS NOT NULL");
        let rows = self.store.query(query).await?;
        rows.iter().map(|row| row.get(0)).collect()
    }

    /// The identity of the sandbox with this name, else of the latest deleted one whose counts are still kept.
    pub async fn identity(&self, name: &str) -> Result<Option<String>, Failure> {
        let query = sql!(
            "SELECT identity FROM journal_heads WHERE name = $1 AND name <> ''
             ORDER BY deleted_at IS NOT NULL, deleted_at DESC LIMIT 1",
            name
        );
        let row = self.store.query_one(query).await?;
        row.map(|row| row.get(0)).transpose()
    }

    pub(crate) async fn revision(&self, name: &str) -> Result<Option<Revision>, Failure> {
        let (cached, changes) = {
            let cache = self.cache();
            (cache.states.get(name).cloned(), cache.changes)
        };
        if cached.is_some() && self.store.is_private() {
            return Ok(cached);
        }
        let load = sql!(
            "SELECT id, name, identity, permanent, port, revision, CASE WHEN revision = $2 THEN NULL ELSE state END AS state
             FROM sandboxes WHERE name = $1",
            name,
            cached.as_ref().map(|cached| cached.number),
        );
        let Some(row) = self.store.query_one(load).await? else {
            return Ok(None);
        };
        let Some(state) = row.get::<Option<String>>("state")? else {
            return Ok(cached);
        };
        let revision = Revision {
            number: row.get("revision")?,
            particulars: Arc::new(Particulars::from_row(&row)?),
            state: serde_json::from_str(&state)?,
            bytes: state.len(),
        };
        let mut cache = self.cache();
        if cache.changes == changes {
            if cache.states.len() >= MAX_CACHED_STATES || cache.bytes >= MAX_CACHED_BYTES {
                cache.states.clear();
                cache.bytes = 0;
            }
            cache.bytes += state.len();
            cache.states.insert(name.to_owned(), revision.clone());
        }
        Ok(Some(revision))
    }

    /// To be called after every change to a sandbox's row, before the change is acknowledged.
    pub(crate) fn forget(&self, name: &str) {
        let mut cache = self.cache();
        cache.states.remove(name);
        cache.changes += 1;
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Particulars {
    fn from_row(row: &Row) -> Result<Self, Failure> {
        Ok(Self {
            name: row.get("name")?,
            identity: row.get("identity")?,
            lifetime: Lifetime {
                permanent: row.get("permanent")?,
                port: row.get("port")?,
            },
            key: row.get::<String>("id")?.into(),
        })
    }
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
