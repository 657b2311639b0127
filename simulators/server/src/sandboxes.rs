//! The server's part in a sandbox's life: ready prescriptions, expiry, and the token that controls it.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use mock_ti_admin_api::{Config, NewSandbox, SandboxInfo};
use mock_ti_protocol::crypto::hmac_sha256;
use mock_ti_runtime::{ChangeError, DEFAULT_SANDBOX, Draft, Lifetime, Particulars, Sandbox};

use crate::server::{Server, no_sandbox};

const LONGEST_SWEEP_PAUSE: Duration = Duration::from_secs(60);

impl Server {
    /// Makes the default sandbox unless the database has it, reopens the sandboxes' ports, and starts their expiry.
    pub(crate) async fn restore_sandboxes(self: &Arc<Self>) -> Result<(), ChangeError> {
        self.ensure(DEFAULT_SANDBOX).await?;
        if self.runtime.is_shared() {
            for sandbox in self.runtime.list().await? {
                // A replica on the same machine may have the port already, and serves the sandbox just as well.
                if let Some(number) = sandbox.lifetime.port
                    && let Ok(port) = self.open_own_port(number).await
                {
                    self.serve_own_port(&sandbox, port);
                }
            }
            self.spawn(Arc::clone(self).keep_closing_unused_ports());
        }
        if let Some(limit) = self.options.idle_limit {
            self.spawn(Arc::clone(self).expire_idle(limit));
        }
        Ok(())
    }

    /// Makes a sandbox, whole or not at all, from exactly its config or else from the server's.
    pub(crate) async fn create_sandbox(
        self: &Arc<Self>,
        new: &NewSandbox,
    ) -> Result<Sandbox, ChangeError> {
        let port = match new.own_port {
            true => Some(self.open_own_port(0).await?),
            false => None,
        };
        let config = new.config.as_ref().unwrap_or(&self.options.config);
        let lifetime = Lifetime {
            permanent: new.permanent,
            port: port.as_ref().map(|port| port.number),
        };
        let draft = self.runtime.draft(new.name.as_deref(), config, lifetime)?;
        let sandbox = store_stocked(draft, config).await?;
        if let Some(port) = port {
            self.serve_own_port(sandbox.particulars(), port);
        }
        Ok(sandbox)
    }

    pub(crate) async fn reset_sandbox(&self, sandbox: &Sandbox) -> Result<(), ChangeError> {
        let config = match sandbox.name() {
            DEFAULT_SANDBOX => self.options.config.clone(),
            name => (self.runtime.config(name).await?).ok_or_else(|| no_sandbox(name))?,
        };
        let draft = self.runtime.draft_reset(sandbox, &config)?;
        store_stocked(draft, &config).await.map(drop)
    }

    pub(crate) async fn delete_sandbox(&self, name: &str) -> Result<(), ChangeError> {
        if name == DEFAULT_SANDBOX {
            return Err(ChangeError::Conflict(
                "The default sandbox cannot be deleted. Reset it instead.".to_owned(),
            ));
        }
        let existed = self.runtime.delete(name).await?;
        self.close_unused_ports().await?;
        existed.then_some(()).ok_or_else(|| no_sandbox(name))
    }

    /// How a sandbox is reached from the server's `root` URL.
    pub(crate) fn describe(&self, sandbox: &Particulars, root: &str) -> SandboxInfo {
        let url = match sandbox.name.as_str() {
            DEFAULT_SANDBOX => root.to_owned(),
            name => format!("{root}/s/{name}"),
        };
        SandboxInfo {
            id: sandbox.name.clone(),
            url,
            port: sandbox.lifetime.port,
            token: self.sandbox_token(&sandbox.identity),
        }
    }

    /// Where the admin API is guarded, the token that controls the sandbox with this identity and no other.
    pub(crate) fn sandbox_token(&self, identity: &str) -> Option<String> {
        let admin_token = self.options.admin_token.as_ref()?;
        Some(hex::encode(
            &hmac_sha256(admin_token.as_bytes(), identity.as_bytes())[..16],
        ))
    }

    pub(crate) async fn class(
        &self,
        learners: u32,
        root: &str,
    ) -> Result<Vec<SandboxInfo>, ChangeError> {
        let root = self.options.public_url.as_deref().unwrap_or(root);
        let mut sandboxes = Vec::new();
        for learner in 1..=learners {
            // The services take no token, so only a name that cannot be guessed keeps classmates' requests out.
            let suffix = self.sandbox_token(&format!("learner {learner}"));
            let suffix = suffix.ok_or_else(|| "A class needs an admin token.".to_owned())?;
            let name = format!("learner-{learner}-{}", &suffix[..12]);
            sandboxes.push(self.describe(self.ensure(&name).await?.particulars(), root));
        }
        Ok(sandboxes)
    }

    /// Makes a permanent sandbox, unless an earlier run or another replica has.
    async fn ensure(&self, name: &str) -> Result<Sandbox, ChangeError> {
        let config = &self.options.config;
        // The draft also checks the config, which a kept sandbox will be reset to.
        let draft = self.runtime.draft_standing(name, config).await?;
        match store_stocked(draft, config).await {
            Err(conflict @ ChangeError::Conflict(_)) => {
                self.runtime.sandbox(name).await?.ok_or(conflict)
            }
            other => other,
        }
    }

    async fn expire_idle(self: Arc<Self>, limit: Duration) {
        let pause = (limit / 4).min(LONGEST_SWEEP_PAUSE);
        // Before the first sweep this server did not run.
        let mut longest_pause = Duration::ZERO;
        loop {
            // While the database is down nothing expires, and the next round tries again.
            let _ = self
                .runtime
                .expire(Timestamp::now(), limit, longest_pause)
                .await;
            let _ = self.close_unused_ports().await;
            longest_pause = 2 * pause;
            tokio::time::sleep(pause).await;
        }
    }
}

/// Stores a sandbox together with the config's ready prescriptions, so that no crash leaves one without the other.
async fn store_stocked(mut draft: Draft, config: &Config) -> Result<Sandbox, ChangeError> {
    mock_ti_fachdienst::stock(&mut draft, &config.prescriptions).await?;
    draft.commit().await
}
