//! Where a TI is, and the sessions that are started on it.

use std::sync::Arc;

use mock_ti_protocol::x509::Identity;

use super::{Holder, Session};
use crate::http::{Http, base_url};
use crate::konnektor::{Context, Konnektor};
use crate::{Anchors, Clock, RealTime, Result};

/// The base URLs of a TI's services.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Addresses {
    /// Above `connector.sds`.
    pub konnektor: String,
    /// Above `.well-known/openid-configuration`.
    pub idp: String,
    /// Above `VAUCertificate`.
    pub fachdienst: String,
    /// Further addresses of the Fachdienst, for when the first cannot be reached.
    pub fachdienst_fallbacks: Vec<String>,
}

/// A TI as one workplace sees it. Clones share connections and what was learnt about the Konnektor.
#[derive(Debug, Clone)]
pub struct Client {
    pub(super) http: Http,
    pub(super) idp: String,
    /// Never empty.
    pub(super) fachdienst: Vec<String>,
    pub(super) clock: Arc<dyn Clock>,
    pub(super) konnektor: Konnektor,
}

impl Addresses {
    /// All services under one base URL, as mock-ti serves them.
    pub fn of(url: &str) -> Self {
        Self {
            konnektor: url.to_owned(),
            idp: url.to_owned(),
            fachdienst: url.to_owned(),
            fachdienst_fallbacks: Vec::new(),
        }
    }
}

impl Client {
    /// The TI under one base URL, by the machine's clock.
    pub fn new(url: &str) -> Result<Self> {
        Self::at(&Addresses::of(url), Http::new())
    }

    /// A TI at these addresses, over these connections, by the machine's clock.
    pub fn at(addresses: &Addresses, http: Http) -> Result<Self> {
        let fachdienst = [&addresses.fachdienst]
            .into_iter()
            .chain(&addresses.fachdienst_fallbacks);
        Ok(Self {
            idp: base_url(&addresses.idp)?,
            fachdienst: fachdienst.map(|url| base_url(url)).collect::<Result<_>>()?,
            clock: Arc::new(RealTime),
            konnektor: Konnektor::new(&addresses.konnektor, http.clone())?,
            http,
        })
    }

    /// Goes by another clock, such as [`Admin::clock`](crate::Admin::clock).
    #[must_use]
    pub fn with_clock(mut self, clock: Arc<dyn Clock>) -> Self {
        self.clock = clock;
        self
    }

    /// Calls the Konnektor in another context.
    #[must_use]
    pub fn with_context(mut self, context: Context) -> Self {
        self.konnektor = self.konnektor.with_context(context);
        self
    }

    /// Authenticates to the Konnektor with basic auth.
    #[must_use]
    pub fn with_konnektor_password(mut self, username: &str, password: &str) -> Self {
        self.konnektor = self.konnektor.with_password(username, password);
        self
    }

    /// The Konnektor.
    pub fn konnektor(&self) -> &Konnektor {
        &self.konnektor
    }

    /// What time it is, by this client's clock.
    pub fn now(&self) -> jiff::Timestamp {
        self.clock.now()
    }

    /// A session for the SMC-B or HBA with this ICCSN, which is in one of the Konnektor's terminals.
    pub fn institution(&self, iccsn: &str) -> Session {
        let iccsn = iccsn.to_owned();
        Session::new(self, Holder::Terminal { iccsn })
    }

    /// A session of a patient's app, which signs with `identity` and builds chains to `anchors` itself.
    pub fn patient(&self, identity: Identity, anchors: Anchors) -> Session {
        let identity = Box::new(identity);
        Session::new(self, Holder::App { identity, anchors })
    }
}
