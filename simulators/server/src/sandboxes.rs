//! The server's part in a sandbox's life: ready prescriptions, a port of its own, expiry, and the token that controls it.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use mock_ti_admin_api::{Config, NewSandbox, SandboxInfo};
use mock_ti_protocol::crypto::hmac_sha256;
use mock_ti_runtime::{ChangeError, DEFAULT_SANDBOX, Draft, Lifetime, Sandbox};
use tokio::net::TcpListener;
use tokio::task::AbortHandle;

use crate::listener::{self, Port};
use crate::server::{Server, no_sandbox};
use crate::{StartError, config};

/// The most sandboxes with a port of their own.
const MAX_OWN_PORTS: usize = 500;
const LONGEST_SWEEP_PAUSE: Duration = Duration::from_secs(60);

impl Server {
    /// Makes the default sandbox unless the database has it, reopens the sandboxes' ports, and starts their expiry.
    pub(crate) async fn restore_sandboxes(self: &Arc<Self>) -> Result<(), StartError> {
        self.ensure(DEFAULT_SANDBOX).await?;
        for (id, lifetime) in self.runtime.list().await.map_err(ChangeError::from)? {
            // A replica on the same machine may have the port already, and serves the sandbox just as well.
            if let Some(Ok((socket, _))) = lifetime.port.map(|port| self.open_port(port)) {
                self.serve_own_port(&id, socket);
            }
        }
        if let Some(limit) = self.options.idle_limit {
            self.spawn(Arc::clone(self).expire_idle(limit));
        }
        Ok(())
    }

    /// Makes a sandbox, whole or not at all. Returns its id and its own port.
    pub(crate) async fn create_sandbox(
        self: &Arc<Self>,
        new: &NewSandbox,
    ) -> Result<(String, Option<u16>), ChangeError> {
        if let Some(config) = &new.config {
            config::refuse_files(config).map_err(|error| error.at("config"))?;
        }
        if new.own_port && self.own_ports().len() >= MAX_OWN_PORTS {
            return Err(ChangeError::Conflict(format!(
                "The limit of {MAX_OWN_PORTS} own ports is reached."
            )));
        }
        let socket = new.own_port.then(|| self.open_port(0)).transpose();
        let socket = socket.map_err(|error| ChangeError::Conflict(error.to_string()))?;
        let port = socket.as_ref().map(|(_, address)| address.port());
        let config = new.config.as_ref().unwrap_or(&self.options.config);
        let lifetime = Lifetime {
            permanent: new.permanent,
            port,
        };
        let draft = self.runtime.draft(new.name.as_deref(), config, lifetime)?;
        let sandbox = store_stocked(draft, config).await?;
        if let Some((socket, _)) = socket {
            self.serve_own_port(sandbox.id(), socket);
        }
        Ok((sandbox.id().to_owned(), port))
    }

    pub(crate) async fn reset_sandbox(&self, id: &str) -> Result<(), ChangeError> {
        let config = match id {
            DEFAULT_SANDBOX => self.options.config.clone(),
            _ => self
                .runtime
                .config(id)
                .await?
                .ok_or_else(|| no_sandbox(id))?,
        };
        let draft = self.runtime.draft_reset(id, &config).await?;
        store_stocked(draft, &config).await.map(drop)
    }

    pub(crate) async fn delete_sandbox(&self, id: &str) -> Result<(), ChangeError> {
        if id == DEFAULT_SANDBOX {
            return Err(ChangeError::Conflict(
                "The default sandbox cannot be deleted. Reset it instead.".to_owned(),
            ));
        }
        let existed = self.runtime.delete(id).await?;
        self.close_own_port(id);
        existed.then_some(()).ok_or_else(|| no_sandbox(id))
    }

    /// How a sandbox is reached from the server's `root` URL.
    pub(crate) fn describe(&self, id: String, port: Option<u16>, root: &str) -> SandboxInfo {
        let url = if id == DEFAULT_SANDBOX {
            root.to_owned()
        } else {
            format!("{root}/s/{id}")
        };
        SandboxInfo {
            token: self.sandbox_token(&id),
            id,
            url,
            port,
        }
    }

    /// Where the admin API is guarded, the token that controls this sandbox and no other.
    pub(crate) fn sandbox_token(&self, id: &str) -> Option<String> {
        let admin_token = self.options.admin_token.as_ref()?;
        Some(hex::encode(
            &hmac_sha256(admin_token.as_bytes(), id.as_bytes())[..16],
        ))
    }

    pub(crate) async fn class(
        self: &Arc<Self>,
        learners: u32,
        root: &str,
    ) -> Result<Vec<SandboxInfo>, ChangeError> {
        let mut sandboxes = Vec::new();
        for learner in 1..=learners {
            // The services take no token, so only an id that cannot be guessed keeps classmates' requests out.
            let suffix = self.sandbox_token(&format!("learner {learner}"));
            let suffix = suffix.ok_or_else(|| "A class needs an admin token.".to_owned())?;
            let id = format!("learner-{learner}-{}", &suffix[..12]);
            self.ensure(&id).await?;
            sandboxes.push(self.describe(
                id,
                None,
                self.options.public_url.as_deref().unwrap_or(root),
            ));
        }
        Ok(sandboxes)
    }

    /// Makes a permanent sandbox, unless an earlier run or another replica has.
    async fn ensure(self: &Arc<Self>, id: &str) -> Result<(), ChangeError> {
        let new = NewSandbox {
            name: Some(id.to_owned()),
            permanent: true,
            ..NewSandbox::default()
        };
        match self.create_sandbox(&new).await {
            Err(ChangeError::Conflict(_)) if self.runtime.sandbox(id).await?.is_some() => Ok(()),
            other => other.map(drop),
        }
    }

    async fn expire_idle(self: Arc<Self>, limit: Duration) {
        loop {
            tokio::time::sleep((limit / 4).min(LONGEST_SWEEP_PAUSE)).await;
            let moment = Timestamp::now()
                .checked_sub(limit)
                .unwrap_or(Timestamp::UNIX_EPOCH);
            // While the database is down nothing expires, and the next round tries again.
            for id in self.runtime.expire(moment).await.unwrap_or_default() {
                self.close_own_port(&id);
            }
        }
    }

    fn open_port(&self, port: u16) -> Result<(TcpListener, SocketAddr), StartError> {
        listener::open(SocketAddr::new(self.options.bind, port))
    }

    fn serve_own_port(self: &Arc<Self>, id: &str, socket: TcpListener) {
        let task = listener::serve(self, socket, Port::Own(id.into()));
        if let Some(stale) = self.own_ports().insert(id.to_owned(), task) {
            stale.abort();
        }
    }

    fn close_own_port(&self, id: &str) {
        if let Some(task) = self.own_ports().remove(id) {
            task.abort();
        }
    }

    fn own_ports(&self) -> MutexGuard<'_, HashMap<String, AbortHandle>> {
        self.own_ports
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

/// Stores a sandbox together with the config's ready prescriptions, so that no crash leaves one without the other.
async fn store_stocked(mut draft: Draft, config: &Config) -> Result<Sandbox, ChangeError> {
    mock_ti_fachdienst::stock(&mut draft, &config.prescriptions).await?;
    draft.commit().await
}
