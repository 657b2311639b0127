//! The judge behind `mock-ti report`, `mock-ti exam` and `GET verdict`.
//!
//! It sees each exchange once, before the journal does. A refusal that the test staged is excused and starts an
//! episode, in which the client's next requests are held to the rules of that [event](events). A broken rule is a
//! finding like any other.
//!
//! What the client has yet to do, such as fetching a lost secret, is a debt: it is counted as a finding at once, and
//! taken back when the client does it. So the counts are the verdict at every moment, and need neither the journal nor
//! the sandbox.

mod episode;
mod events;
pub mod findings;
mod freshness;
mod scene;
mod verdict;
mod watch;

use std::mem;

use mock_ti_admin_api::{Entry, Origin};

use self::scene::Scene;
use self::watch::Ruling;
use crate::{Failure, Sandbox, State};

pub use self::events::named_findings;
pub(crate) use self::freshness::Sightings;
pub(crate) use self::verdict::{merged, tally};
pub(crate) use self::watch::Watch;

impl Sandbox {
    /// Excuses and adds to the entry's findings. The ruling's debts are to be counted once the entry has its `seq`.
    pub(crate) async fn judge(&self, entry: &mut Entry) -> Result<Ruling, Failure> {
        let is_plain = entry.findings.is_empty() && entry.faults.is_empty();
        if is_plain && self.state().watch.is_idle(&self.state().faults) {
            return Ok(Ruling::default());
        }
        let last_change = match entry.origin {
            Origin::Client => scene::last_change(self, entry).await?,
            _ => None,
        };
        let observe = |watch: &mut Watch, state: &State| {
            let scene = Scene {
                entry,
                state,
                sandbox: self,
                last_change: last_change.as_ref(),
            };
            watch.observe(&scene)
        };
        // Most exchanges change nothing, which the state at hand can tell. A fault has changed the stored one.
        let mut watch = self.state().watch.clone();
        let mut ruling = observe(&mut watch, self.state());
        if watch != self.state().watch || !entry.faults.is_empty() {
            ruling = self.watch(observe).await?;
        }
        entry.findings = mem::take(&mut ruling.findings);
        Ok(ruling)
    }

    /// Counts a warning for each armed fault until it fires.
    pub async fn watch_faults(&self) -> Result<(), Failure> {
        let review = |watch: &mut Watch, state: &State| watch.review_faults(&state.faults, true);
        self.count(self.watch(review).await?, None).await
    }

    /// From now on, findings with this id pass. Until one occurs, the verdict fails.
    pub async fn expect_finding(&self, id: &str) -> Result<(), Failure> {
        let debt = self.watch(|watch, _| watch.expect(id)).await?;
        self.count(Vec::from_iter(debt), None).await
    }

    /// Ends all expectations. One that was not met goes on failing the verdict.
    pub async fn end_expectations(&self) -> Result<(), Failure> {
        self.watch(|watch, _| watch.end_expectations()).await
    }

    async fn watch<T>(&self, change: impl Fn(&mut Watch, &State) -> T) -> Result<T, Failure> {
        self.update(|state| {
            let mut watch = mem::take(&mut state.watch);
            let result = change(&mut watch, state);
            state.watch = watch;
            result
        })
        .await
    }
}
