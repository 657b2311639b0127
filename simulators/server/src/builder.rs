//! Choosing how a TI starts, and starting it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use std::{fmt, io};

use mock_ti_admin_api::{Config, Entry, Lesson, SandboxInfo};
use mock_ti_certs::{DEFAULT_SEED, Pki};
use mock_ti_profiles::Rules;
use mock_ti_runtime::{
    ChangeError, DEFAULT_JOURNAL_BUDGET, DEFAULT_SANDBOX_LIMIT, Runtime, Validator,
};
use mock_ti_text::quote;

use crate::course::Course;
use crate::listener::{self, Port};
use crate::server::Server;
use crate::{MockTi, services};

/// How long a FHIR validator may take. A JVM needs many seconds to load its profiles.
const VALIDATOR_TIME_LIMIT: Duration = Duration::from_secs(60);

/// Minted once per process, so that only a test suite's first TI pays for it.
static DEFAULT_PKI: LazyLock<Arc<Pki>> = LazyLock::new(Arc::default);

type Observer = Box<dyn Fn(&str, &Entry, Option<&str>) + Send + Sync>;

/// The options of a [`MockTi`].
#[must_use]
pub struct Builder {
    pub(crate) bind: IpAddr,
    port: u16,
    tls_port: u16,
    database_url: Option<String>,
    seed: String,
    tls_seed: Option<String>,
    journal_budget: u64,
    sandbox_limit: u64,
    fhir_rules: Arc<Rules>,
    validator: Option<Validator>,
    pub(crate) config: Config,
    pub(crate) admin_token: Option<String>,
    pub(crate) pipeline_token: Option<String>,
    pub(crate) admin_hosts: Vec<String>,
    pub(crate) public_url: Option<String>,
    pub(crate) idle_limit: Option<Duration>,
    pub(crate) observer: Option<Observer>,
    pub(crate) course: Course,
}

/// Why a TI did not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// A port could not be opened.
    #[error("Cannot listen on {address}: {}", if source.kind() == io::ErrorKind::AddrInUse { "the port is in use".to_owned() } else { source.to_string() })]
    Listen {
        address: SocketAddr,
        source: io::Error,
    },
    /// The database is unreachable, or not one that this release may use.
    #[error("{0}")]
    Database(String),
    /// An option or the config is wrong. `key` is the place in the config, such as `cards[2].kvnr`, or empty.
    #[error("{key}{}{reason}", if key.is_empty() { "" } else { ": " })]
    Invalid { key: String, reason: String },
}

impl From<ChangeError> for StartError {
    fn from(error: ChangeError) -> Self {
        match error {
            ChangeError::Invalid { key, reason } => Self::Invalid { key, reason },
            ChangeError::Failed(url @ mock_ti_runtime::store::Error::Url(_)) => {
                ChangeError::from(url.to_string()).into()
            }
            other => Self::Database(other.to_string()),
        }
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            bind: Ipv4Addr::LOCALHOST.into(),
            port: 0,
            tls_port: 0,
            database_url: None,
            seed: DEFAULT_SEED.to_owned(),
            tls_seed: None,
            journal_budget: DEFAULT_JOURNAL_BUDGET,
            sandbox_limit: DEFAULT_SANDBOX_LIMIT,
            fhir_rules: Arc::default(),
            validator: None,
            config: Config::default(),
            admin_token: None,
            pipeline_token: None,
            admin_hosts: Vec::new(),
            public_url: None,
            idle_limit: None,
            observer: None,
            course: Course::default(),
        }
    }
}

impl Builder {
    /// The address to listen on, instead of 127.0.0.1.
    pub fn bind(self, bind: IpAddr) -> Self {
        Self { bind, ..self }
    }

    /// The port for HTTP and the proxy, instead of a free one.
    pub fn port(self, port: u16) -> Self {
        Self { port, ..self }
    }

    /// The port for HTTPS, instead of a free one.
    pub fn tls_port(self, tls_port: u16) -> Self {
        Self { tls_port, ..self }
    }

    /// `sqlite://FILE` or `postgres://…`, instead of a database in memory.
    pub fn database(self, url: impl Into<String>) -> Self {
        Self {
            database_url: Some(url.into()),
            ..self
        }
    }

    /// The text that all keys follow from, instead of the public default.
    pub fn seed(self, seed: impl Into<String>) -> Self {
        Self {
            seed: seed.into(),
            ..self
        }
    }

    /// A seed for the TLS root alone.
    pub fn tls_seed(self, seed: impl Into<String>) -> Self {
        Self {
            tls_seed: Some(seed.into()),
            ..self
        }
    }

    /// What sandboxes start with. A sandbox's own config is laid over it.
    pub fn config(self, config: Config) -> Self {
        Self { config, ..self }
    }

    /// Makes the admin API demand this bearer token.
    pub fn admin_token(self, token: impl Into<String>) -> Self {
        Self {
            admin_token: Some(token.into()),
            ..self
        }
    }

    /// Beside the admin token, a token that may only make sandboxes.
    pub fn pipeline_token(self, token: impl Into<String>) -> Self {
        Self {
            pipeline_token: Some(token.into()),
            ..self
        }
    }

    /// Also serves the admin API under this host name.
    pub fn admin_host(mut self, name: impl Into<String>) -> Self {
        self.admin_hosts.push(name.into());
        self
    }

    /// The URL to advertise, for a server behind a reverse proxy. By default URLs follow each request.
    pub fn public_url(self, url: impl Into<String>) -> Self {
        Self {
            public_url: Some(url.into().trim_end_matches('/').to_owned()),
            ..self
        }
    }

    /// Deletes sandboxes that have not been used for so long, unless they are permanent. Time during which no server
    /// ran does not count.
    pub fn expire_idle_sandboxes(self, after: Duration) -> Self {
        Self {
            idle_limit: Some(after),
            ..self
        }
    }

    /// The bytes that all journals together may hold, instead of 64 MiB.
    pub fn journal_budget(self, journal_budget: u64) -> Self {
        Self {
            journal_budget,
            ..self
        }
    }

    /// The bytes that one sandbox may hold without its journal, instead of 64 MiB. In memory, all sandboxes together
    /// may hold twice as much.
    pub fn sandbox_limit(self, sandbox_limit: u64) -> Self {
        Self {
            sandbox_limit,
            ..self
        }
    }

    /// Validates FHIR resources against these rules, which may have packages of yours, instead of the built-in ones.
    pub fn fhir_rules(self, rules: Rules) -> Self {
        Self {
            fhir_rules: Arc::new(rules),
            ..self
        }
    }

    /// Has a program judge every incoming FHIR resource, which it gets as a file after `arguments`.
    pub fn validator(self, program: impl Into<String>, arguments: Vec<String>) -> Self {
        let validator = Validator {
            program: program.into(),
            arguments,
            time_limit: VALIDATOR_TIME_LIMIT,
        };
        Self {
            validator: Some(validator),
            ..self
        }
    }

    /// Calls `observer` after each exchange with the sandbox's id, the entry, and the reason if the entry could not
    /// be stored. It must not block.
    pub fn on_exchange(
        self,
        observer: impl Fn(&str, &Entry, Option<&str>) + Send + Sync + 'static,
    ) -> Self {
        Self {
            observer: Some(Box::new(observer)),
            ..self
        }
    }

    /// Lets the inspector start the lessons of `catalogue`. `play` gets a lesson's id and the sandbox to play it in.
    pub fn lessons<F>(
        self,
        catalogue: fn() -> Vec<Lesson>,
        play: impl Fn(String, SandboxInfo) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), String>> + Send + 'static,
    {
        Self {
            course: Course::new(catalogue, play),
            ..self
        }
    }

    /// Starts the TI on the current Tokio runtime. It serves requests once this returns.
    pub async fn start(self) -> Result<MockTi, StartError> {
        self.check()?;
        let (plain, plain_address) = listener::open(SocketAddr::new(self.bind, self.port))?;
        let (tls, tls_address) = listener::open(SocketAddr::new(self.bind, self.tls_port))?;
        let migrations = services::migrations();
        let runtime = Runtime::open(mock_ti_runtime::Options {
            database_url: self.database_url.as_deref(),
            seed: &self.seed,
            pki: self.pki(),
            migrations: &migrations,
            journal_budget: self.journal_budget,
            sandbox_limit: self.sandbox_limit,
            fhir_rules: Arc::clone(&self.fhir_rules),
            validator: self.validator.clone(),
            admin_token: self.admin_token.as_deref(),
        });
        let runtime = runtime.await.map_err(ChangeError::from)?;
        let server = Arc::new(Server::new(
            self,
            runtime,
            plain_address.port(),
            tls_address.port(),
        ));
        let ti = MockTi {
            url: format!("http://{}", reachable(plain_address)),
            tls_url: format!("https://{}", reachable(tls_address)),
            server: Arc::clone(&server),
        };
        server.restore_sandboxes().await?;
        listener::serve(&server, plain, Port::Plain);
        listener::serve(&server, tls, Port::Tls);
        Ok(ti)
    }

    fn check(&self) -> Result<(), ChangeError> {
        let is_origin = |uri: http::Uri| {
            matches!(uri.scheme_str(), Some("http" | "https")) && uri.query().is_none()
        };
        if let Some(url) = self
            .public_url
            .as_ref()
            .filter(|url| !url.parse().is_ok_and(is_origin))
        {
            return Err(format!(
                "The public URL {} is not like `https://ti.example.test`.",
                quote(url)
            )
            .into());
        }
        // An unset shell variable would otherwise give keys that look private and are not.
        if self.seed.is_empty() || self.tls_seed.as_deref() == Some("") {
            return Err("A seed must not be empty.".to_owned().into());
        }
        let is_usable =
            |token: &String| !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
        if let Some(token) = &self.pipeline_token
            && (!is_usable(token) || self.admin_token.as_ref().is_none_or(|admin| admin == token))
        {
            return Err("The pipeline token needs an admin token that differs from it, and must be printable ASCII without spaces.".to_owned().into());
        }
        if !self.admin_token.as_ref().is_none_or(is_usable) {
            return Err(
                "The admin token must be printable ASCII without spaces, and not empty."
                    .to_owned()
                    .into(),
            );
        }
        Ok(())
    }

    fn pki(&self) -> Arc<Pki> {
        match &self.tls_seed {
            Some(tls_seed) => Arc::new(Pki::with_tls_seed(&self.seed, tls_seed)),
            None if self.seed == DEFAULT_SEED => Arc::clone(&DEFAULT_PKI),
            None => Arc::new(Pki::new(&self.seed)),
        }
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The rest may hold secrets.
        formatter
            .debug_struct("Builder")
            .field("bind", &self.bind)
            .field("port", &self.port)
            .finish_non_exhaustive()
    }
}

/// An address that a client on this machine can connect to.
pub(crate) fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    address
}
