//! A sandbox as one request sees it.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use jiff::Timestamp;
use jiff::civil::Date;
use mock_ti_admin_api::{FaultId, Settings};
use mock_ti_certs::Pki;
use mock_ti_protocol::time::german_day;

use crate::keys::is_about_keys;
use crate::runtime::{Particulars, Revision, new_revision};
use crate::{CardState, Failure, Runtime, State, Store, Validator, sql};

/// By so many bytes the state of a full sandbox may still grow in one change, so that its clock and faults work.
const FREE_GROWTH: usize = 4096;

/// A sandbox at the moment it was loaded. Neither its state nor its time moves; load it again to see changes.
#[derive(Clone, Debug)]
pub struct Sandbox {
    runtime: Arc<Runtime>,
    store: Store,
    revision: Revision,
    real_now: Timestamp,
    /// The standing faults that were met through this value, by number and id.
    met_faults: Arc<Mutex<BTreeSet<(u32, FaultId)>>>,
}

/// Why a change that a user asked for was not made.
#[derive(Debug, thiserror::Error)]
pub enum ChangeError {
    /// `key` is the place in the config, such as `cards[2].kvnr`, or empty.
    #[error("{key}{}{reason}", if key.is_empty() { "" } else { ": " })]
    Invalid { key: String, reason: String },
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Conflict(String),
    #[error(transparent)]
    Failed(Failure),
}

impl From<Failure> for ChangeError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Full(reason) => Self::Conflict(reason),
            failure => Self::Failed(failure),
        }
    }
}

impl ChangeError {
    /// The same error, located under a key of the config or request.
    #[must_use]
    pub fn at(self, outer: impl Into<String>) -> Self {
        match self {
            Self::Invalid { key, reason } if !key.is_empty() => Self::Invalid {
                key: format!("{}.{key}", outer.into()),
                reason,
            },
            Self::Invalid { reason, .. } | Self::NotFound(reason) | Self::Conflict(reason) => {
                Self::Invalid {
                    key: outer.into(),
                    reason,
                }
            }
            Self::Failed(_) => self,
        }
    }
}

impl From<String> for ChangeError {
    fn from(reason: String) -> Self {
        Self::Invalid {
            key: String::new(),
            reason,
        }
    }
}

impl Sandbox {
    pub(crate) fn new(runtime: Arc<Runtime>, revision: Revision) -> Self {
        Self {
            store: runtime.store.of(&revision.particulars.key),
            runtime,
            revision,
            real_now: Timestamp::now(),
            met_faults: Arc::default(),
        }
    }

    /// The value for the column `sandbox` of every table. A reset replaces it, so that a request that is under way
    /// then finds no rows and can add none. People know the sandbox by its [`name`](Self::name).
    pub fn id(&self) -> &str {
        &self.particulars().key
    }

    /// What users call it, in URLs and in the admin API.
    pub fn name(&self) -> &str {
        &self.particulars().name
    }

    /// Its name, identity and lifetime.
    pub fn particulars(&self) -> &Particulars {
        &self.revision.particulars
    }

    /// Its clock, settings, cards and faults.
    pub fn state(&self) -> &State {
        &self.revision.state
    }

    /// Its settings.
    pub fn settings(&self) -> &Settings {
        &self.state().settings
    }

    /// Its cards, inserted or not.
    pub fn cards(&self) -> &[CardState] {
        &self.state().cards
    }

    /// The cards that the Konnektor has a terminal for, inserted or not.
    pub fn terminal_cards(&self) -> impl Iterator<Item = &CardState> + Clone {
        self.cards().iter().filter(|card| card.has_terminal())
    }

    /// The card with this id.
    pub fn card(&self, id: &str) -> Option<&CardState> {
        self.state().card(id)
    }

    /// What its clock read when it was loaded.
    pub fn now(&self) -> Timestamp {
        self.state().clock.read(self.real_now)
    }

    /// The German day of [`now`](Self::now).
    pub fn today(&self) -> Date {
        german_day(self.now())
    }

    /// The real time when it was loaded.
    pub fn real_now(&self) -> Timestamp {
        self.real_now
    }

    /// The sentence that ends a finding about time: what the clock reads, and how far that is from the real time.
    pub fn clock_note(&self) -> String {
        self.state().clock.describe(self.real_now)
    }

    /// The database.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The keys and certificates that all sandboxes share.
    pub fn pki(&self) -> &Pki {
        self.runtime.pki()
    }

    /// What FHIR resources are validated against.
    pub fn fhir_rules(&self) -> &mock_ti_profiles::Rules {
        &self.runtime.fhir_rules
    }

    /// The user's FHIR validator, if the server was started with one.
    pub fn validator(&self) -> Option<&Validator> {
        self.runtime.validator.as_ref()
    }

    /// This sandbox as the admin API's own actions see it. Only a fault that decides the services' keys stays.
    pub fn without_faults(&self) -> Self {
        let mut sandbox = Self {
            met_faults: Arc::default(),
            ..self.clone()
        };
        let faults = &mut Arc::make_mut(&mut sandbox.revision.state).faults;
        faults.retain(|it| is_about_keys(&it.fault));
        sandbox
    }

    /// The same sandbox as it is now, unless it was deleted.
    pub async fn reload(&self) -> Result<Option<Self>, Failure> {
        let named = self.runtime.sandbox(self.name()).await?;
        Ok(named.filter(|it| it.particulars().identity == self.particulars().identity))
    }

    /// Changes the stored state, but not this value. If another request came first, `change` runs again on the newer state.
    pub async fn update<T>(&self, mut change: impl FnMut(&mut State) -> T) -> Result<T, Failure> {
        let Ok(result) = self
            .change(|state| Ok::<_, Infallible>(change(state)))
            .await?;
        Ok(result)
    }

    /// Like [`update`](Self::update), for a change that can be refused and then leaves the state as it was.
    pub async fn try_update<T>(
        &self,
        change: impl FnMut(&mut State) -> Result<T, ChangeError>,
    ) -> Result<T, ChangeError> {
        self.change(change).await?
    }

    async fn change<T, E>(
        &self,
        mut change: impl FnMut(&mut State) -> Result<T, E>,
    ) -> Result<Result<T, E>, Failure> {
        loop {
            let current = self.runtime.revision(self.name()).await?;
            let current = current.filter(|current| *current.particulars.key == *self.id());
            let mut state = State::clone(&current.as_ref().unwrap_or(&self.revision).state);
            let result = change(&mut state);
            // A sandbox that was deleted or reset has nothing left to change.
            let Some(current) = current.filter(|current| result.is_ok() && *current.state != state)
            else {
                return Ok(result);
            };
            if state.clock != current.state.clock {
                state.watch.clock_moved_at = Some(self.real_now);
            }
            let json = serde_json::to_string(&state)?;
            let growth = json.len().saturating_sub(current.bytes);
            if growth > FREE_GROWTH {
                self.store.reserve(growth as u64).await?;
            }
            let update = sql!(
                "UPDATE sandboxes SET revision = $1, state = $2 WHERE id = $3 AND revision = $4",
                new_revision(),
                json,
                self.id(),
                current.number,
            );
            let changed = self.store().execute(update).await? > 0;
            self.runtime.forget(self.name());
            if changed {
                return Ok(result);
            }
        }
    }

    pub(crate) fn runtime(&self) -> &Runtime {
        &self.runtime
    }

    pub(crate) fn met_faults(&self) -> MutexGuard<'_, BTreeSet<(u32, FaultId)>> {
        self.met_faults
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
