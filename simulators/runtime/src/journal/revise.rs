//! Taking back a finding that a later request has disproved.

use mock_ti_admin_api::{Finding, JournalQuery};

use super::counts::{Tally, is_traffic};
use crate::judge::tally;
use crate::{Failure, Sandbox, sql};

/// How many of the latest entries a later request can speak for.
const HORIZON: u32 = 100;

/// The id of a finding that no longer holds, and what is to be said instead.
#[derive(Debug)]
pub(crate) struct Revision {
    pub(crate) disproved: &'static str,
    pub(crate) instead: Finding,
}

impl Sandbox {
    /// Rewrites the recent entries of `card` that have the finding, and their counts.
    pub(crate) async fn revise(
        &self,
        card: Option<&str>,
        revision: &Revision,
    ) -> Result<(), Failure> {
        let query = JournalQuery {
            finding: Some(revision.disproved.to_owned()),
            ..JournalQuery::last(HORIZON)
        };
        let mut recent = Vec::new();
        self.search(&query, |entry, row| recent.push((entry, row)))
            .await?;
        for (mut entry, row) in recent {
            let position = entry
                .findings
                .iter()
                .position(|finding| finding.id == revision.disproved);
            let Some(at) = position.filter(|_| entry.card.as_deref() == card) else {
                continue;
            };
            let instead = Finding {
                excuse: entry.findings[at].excuse,
                ..revision.instead.clone()
            };
            let old = std::mem::replace(&mut entry.findings[at], instead.clone());
            let rewrite = sql!(
                "UPDATE journal SET entry = $1 WHERE sandbox = $2 AND seq = $3 AND entry = $4",
                serde_json::to_string(&entry)?,
                self.id(),
                entry.seq,
                row.get::<String>("entry")?,
            );
            if self.store().execute(rewrite.bookkeeping()).await? > 0 && is_traffic(&entry) {
                let taken_back = Tally {
                    by: -1,
                    ..tally(&old)
                };
                let tallies = vec![taken_back, tally(&instead)];
                self.count(tallies, Some(entry.seq)).await?;
            }
        }
        Ok(())
    }
}
