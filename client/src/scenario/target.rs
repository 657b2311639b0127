//! What scenarios are run against.

use std::collections::BTreeMap;

use crate::idp::App;
use crate::konnektor::Context;
use crate::{Addresses, Admin, Http, HttpOptions};

/// A mock-ti with its admin API, or any TI without one.
#[derive(Debug, Clone)]
pub struct Target {
    pub(super) kind: Kind,
    pub(super) http: Http,
    pub(super) context: Context,
    pub(super) password: Option<String>,
    pub(super) app: App,
}

#[derive(Debug, Clone)]
pub(super) enum Kind {
    MockTi(Admin, Sandboxes),
    /// Its addresses, and the ICCSNs of the cards that were chosen for the scenarios' card ids.
    Other(Addresses, BTreeMap<String, String>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sandboxes {
    Deleted,
    Kept,
    InPlace,
}

impl Target {
    /// A mock-ti, on which each scenario gets a sandbox that is deleted afterwards.
    pub fn mock_ti(admin: Admin, http: Http) -> Self {
        Self::new(Kind::MockTi(admin, Sandboxes::Deleted), http)
    }

    /// Any TI. A scenario is skipped from the first step on that needs the admin API.
    ///
    /// The ids of the default cards stand for the Konnektor's cards with the same role, in its order.
    /// `cards` gives ICCSNs for ids where that is not right.
    pub fn other(addresses: Addresses, http: Http, cards: BTreeMap<String, String>) -> Self {
        Self::new(Kind::Other(addresses, cards), http)
    }

    /// Leaves each scenario's sandbox behind, for its journal to be looked at.
    #[must_use]
    pub fn keeping_sandboxes(self) -> Self {
        self.with_sandboxes(Sandboxes::Kept)
    }

    /// Runs in the admin API's own sandbox. Its clock and config stay as they are, unless the file
    /// has `clock` or `settings`.
    #[must_use]
    pub fn in_place(self) -> Self {
        self.with_sandboxes(Sandboxes::InPlace)
    }

    /// Calls the Konnektor in this context, with this password for basic auth if there is one.
    #[must_use]
    pub fn with_context(mut self, context: Context, password: Option<String>) -> Self {
        (self.context, self.password) = (context, password);
        self
    }

    /// Lets institutions log in under this registration.
    #[must_use]
    pub fn with_app(mut self, app: App) -> Self {
        self.app = app;
        self
    }

    /// Whether scenarios can run side by side without seeing each other.
    pub fn isolates(&self) -> bool {
        matches!(
            self.kind,
            Kind::MockTi(_, Sandboxes::Deleted | Sandboxes::Kept)
        )
    }

    /// Connections that trust the TLS root of the mock-ti behind `admin`.
    pub(super) async fn trusting(admin: &Admin) -> crate::Result<Http> {
        HttpOptions::default()
            .trust(&admin.tls_root().await?)?
            .build()
    }

    fn new(kind: Kind, http: Http) -> Self {
        Self {
            kind,
            http,
            context: Context::default(),
            password: None,
            app: App::primary_system(),
        }
    }

    fn with_sandboxes(mut self, wanted: Sandboxes) -> Self {
        if let Kind::MockTi(_, sandboxes) = &mut self.kind {
            *sandboxes = wanted;
        }
        self
    }
}
