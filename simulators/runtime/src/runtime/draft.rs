//! Making a sandbox, and resetting it.

use std::sync::Arc;

use jiff::Timestamp;
use mock_ti_admin_api::Config;
use mock_ti_protocol::crypto::random;
use mock_ti_text::quote;

use super::{Lifetime, Particulars, Revision, Runtime, check_id, new_revision};
use crate::{ChangeError, Failure, Sandbox, State, Statement, sql};

/// The most sandboxes at one time.
const MAX_SANDBOXES: u32 = 10_000;

/// A sandbox that is not stored yet. It is stored with all that was added to it, or not at all.
#[derive(Debug)]
#[must_use]
pub struct Draft {
    pub sandbox: Sandbox,
    statements: Vec<Statement>,
    is_reset: bool,
}

impl Runtime {
    /// Makes a sandbox from `config`, but for its prescriptions. Without a name it gets a random one.
    pub async fn create(
        self: &Arc<Self>,
        name: Option<&str>,
        config: &Config,
        lifetime: Lifetime,
    ) -> Result<Sandbox, ChangeError> {
        self.draft(name, config, lifetime)?.commit().await
    }

    /// Like [`create`](Self::create), but stores nothing yet.
    pub fn draft(
        self: &Arc<Self>,
        name: Option<&str>,
        config: &Config,
        lifetime: Lifetime,
    ) -> Result<Draft, ChangeError> {
        let name = name.map_or_else(|| hex::encode(random::<8>()), str::to_owned);
        check_id(&name).map_err(|error| error.at("name"))?;
        self.first_draft(name, new_key(), config, lifetime)
    }

    /// The draft of a sandbox that the server makes at each start. Its identity is its name, and so the same in every
    /// run, unless a deleted sandbox had that name.
    pub async fn draft_standing(
        self: &Arc<Self>,
        name: &str,
        config: &Config,
    ) -> Result<Draft, ChangeError> {
        let identity = match self.identity(name).await? {
            Some(_) => new_key(),
            None => name.to_owned(),
        };
        let lifetime = Lifetime {
            permanent: true,
            port: None,
        };
        self.first_draft(name.to_owned(), identity, config, lifetime)
    }

    /// The draft that puts a sandbox back to `config`, but for its prescriptions. The journal's `seq` and the counts of
    /// findings go on.
    pub fn draft_reset(
        self: &Arc<Self>,
        sandbox: &Sandbox,
        config: &Config,
    ) -> Result<Draft, ChangeError> {
        let particulars = Particulars {
            key: new_key().into(),
            ..sandbox.particulars().clone()
        };
        let (fresh, row) = self.fresh(particulars, config)?;
        let head = sql!(
            "UPDATE journal_heads SET sandbox = $2, reset_at_seq = seq, used_at = $3 WHERE sandbox = $1",
            sandbox.id(),
            fresh.id(),
            fresh.real_now(),
        );
        let delete = sql!("DELETE FROM sandboxes WHERE id = $1", sandbox.id());
        Ok(Draft {
            sandbox: fresh,
            statements: vec![delete.guard(), row, head],
            is_reset: true,
        })
    }

    fn first_draft(
        self: &Arc<Self>,
        name: String,
        identity: String,
        config: &Config,
        lifetime: Lifetime,
    ) -> Result<Draft, ChangeError> {
        let particulars = Particulars {
            name,
            identity,
            lifetime,
            key: new_key().into(),
        };
        let (sandbox, row) = self.fresh(particulars, config)?;
        let head = sql!(
            "INSERT INTO journal_heads (sandbox, name, identity, used_at) VALUES ($1, $2, $3, $4)",
            sandbox.id(),
            sandbox.name(),
            &sandbox.particulars().identity,
            sandbox.real_now(),
        );
        Ok(Draft {
            sandbox,
            statements: vec![row, head],
            is_reset: false,
        })
    }

    /// The sandbox that `config` describes, and the statement that stores its row.
    fn fresh(
        self: &Arc<Self>,
        particulars: Particulars,
        config: &Config,
    ) -> Result<(Sandbox, Statement), ChangeError> {
        let state = State::from_config(config, Timestamp::now())?;
        let json = serde_json::to_string(&state).map_err(Failure::from)?;
        let (number, bytes) = (new_revision(), json.len());
        let row = sql!(
            "INSERT INTO sandboxes (id, name, identity, revision, permanent, port, config, state)
             SELECT $1, $2, $3, $4, $5, $6, $7, $8 WHERE (SELECT COUNT(*) FROM sandboxes) < $9 ON CONFLICT DO NOTHING",
            &*particulars.key,
            &particulars.name,
            &particulars.identity,
            number,
            particulars.lifetime.permanent,
            particulars.lifetime.port,
            serde_json::to_string(config).map_err(Failure::from)?,
            json,
            MAX_SANDBOXES,
        );
        let revision = Revision {
            number,
            particulars: Arc::new(particulars),
            state: Arc::new(state),
            bytes,
        };
        Ok((Sandbox::new(Arc::clone(self), revision), row.guard()))
    }
}

impl Draft {
    /// Adds rows of the sandbox. No guard among the statements may fail in an empty sandbox.
    pub fn add(&mut self, statements: Vec<Statement>) {
        self.statements.extend(statements);
    }

    /// Stores it.
    pub async fn commit(self) -> Result<Sandbox, ChangeError> {
        let (runtime, name) = (self.sandbox.runtime(), self.sandbox.name());
        let is_stored = if self.is_reset {
            let is_stored = runtime.store.replace(self.statements).await?;
            runtime.forget(name);
            is_stored
        } else {
            runtime.store.commit(self.statements).await?
        };
        if is_stored {
            return Ok(self.sandbox);
        }
        if self.is_reset {
            // The sandbox has just been deleted, or another reset has just done the same.
            let gone = || ChangeError::NotFound(format!("There is no sandbox {}.", quote(name)));
            return self.sandbox.reload().await?.ok_or_else(gone);
        }
        Err(ChangeError::Conflict(
            match runtime.revision(name).await? {
                Some(_) => format!("The sandbox {} exists already.", quote(name)),
                None => format!(
                    "The limit of {MAX_SANDBOXES} sandboxes is reached. Delete the sandboxes that you no longer need."
                ),
            },
        ))
    }
}

/// No name has a `#`, so no key is the key or identity of a sandbox that has its name for both.
fn new_key() -> String {
    format!("#{}", hex::encode(random::<8>()))
}
