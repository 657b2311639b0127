//! The whole simulated TI behind HTTP and TLS.
//!
//! ```
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), mock_ti_server::StartError> {
//! let ti = mock_ti_server::MockTi::start().await?;
//!
//! let discovery = format!("{}/.well-known/openid-configuration", ti.url());
//! # assert!(discovery.starts_with("http://127.0.0.1:"));
//! # Ok(())
//! # }
//! ```
//!
//! Each [`MockTi`] has free ports and a database of its own, and stops when it is dropped.

mod admin;
mod body;
mod builder;
mod config;
mod connection;
mod course;
mod export;
mod findings;
mod listener;
mod own_ports;
mod proxy;
#[cfg(test)]
mod reference;
mod route;
mod sandboxes;
mod server;
mod services;
mod tls;
mod unstoppable;
mod websocket;

use std::sync::Arc;
use std::time::Duration;

use mock_ti_admin_api::{Card, Config, Info, SandboxInfo, Tenant};
use mock_ti_runtime::{ChangeError, DEFAULT_SANDBOX};

pub use builder::{Builder, StartError};
pub use config::ConfigFile;
pub use export::{Export, ExportError, Exported};
pub use mock_ti_admin_api as api;
use server::Server;

/// The Fachdienst's verdict on a FHIR file, without a running TI.
pub mod fhir {
    pub use mock_ti_fachdienst::{FileFinding, FileTerms, judge_file};
    pub use mock_ti_profiles::Rules;
    pub use mock_ti_protocol::time::german_day;
}

/// How long requests that are under way get to finish at a shutdown.
const GRACE: Duration = Duration::from_secs(3);

/// A running TI.
#[derive(Debug)]
pub struct MockTi {
    server: Arc<Server>,
    url: String,
    tls_url: String,
}

/// What a client's settings dialog asks about the default sandbox.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overview {
    pub info: Info,
    pub tenants: Vec<Tenant>,
    pub cards: Vec<Card>,
    /// The database kept a default sandbox that was made from another config. A reset applies the current one.
    pub config_is_pending: bool,
}

impl MockTi {
    /// Starts a TI with the defaults on free loopback ports, on the current Tokio runtime.
    pub async fn start() -> Result<Self, StartError> {
        Self::builder().start().await
    }

    /// Starts from the defaults of [`start`](Self::start).
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The base URL of the default sandbox, such as `http://127.0.0.1:7080`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The same over HTTPS.
    pub fn tls_url(&self) -> &str {
        &self.tls_url
    }

    /// The root of the HTTPS certificates, in PEM.
    pub fn tls_root_pem(&self) -> String {
        self.server.runtime.pki().tls_root().to_pem()
    }

    /// The default sandbox as it is now.
    pub async fn overview(&self) -> Result<Overview, StartError> {
        let sandbox = self.server.sandbox(DEFAULT_SANDBOX).await?;
        let stored: Option<Config> = self
            .server
            .runtime
            .config(DEFAULT_SANDBOX)
            .await
            .map_err(ChangeError::from)?;
        Ok(Overview {
            info: admin::info(&sandbox, self.url.clone(), self.tls_url.clone()),
            tenants: sandbox.state().tenants.clone(),
            cards: admin::cards_of(&sandbox),
            config_is_pending: stored.as_ref() != Some(&self.server.options.config),
        })
    }

    /// Makes sure of one permanent sandbox per learner, each with a token that controls it alone.
    /// The same admin token gives the same sandboxes again.
    pub async fn class(&self, learners: u32) -> Result<Vec<SandboxInfo>, StartError> {
        Ok(self.server.class(learners, &self.url).await?)
    }

    /// Stops listening, and gives requests that are under way a moment to finish. A SQLite file then holds everything,
    /// without the files beside it.
    pub async fn shut_down(self) {
        self.server.stopping.send_replace(true);
        // Every task that serves holds a receiver.
        let _ = tokio::time::timeout(GRACE, self.server.stopping.closed()).await;
        // If this fails, the write-ahead log stays beside the file, and the next start reads it.
        let _ = self.server.runtime.close().await;
    }
}

impl Drop for MockTi {
    fn drop(&mut self) {
        self.server.stopping.send_replace(true);
    }
}
