//! Holding all journals together to one budget of bytes.

use std::sync::atomic::{AtomicU64, Ordering};

use super::evidence::EVIDENCE_STEP;
use crate::{Failure, Runtime, Store, sql};

/// Whenever this share of the budget has been written, the journal is pruned to make room for the next.
const PRUNING_STEPS: u64 = 16;
/// A journal below this share of the budget is not busy. Otherwise many abandoned sandboxes would leave each new one
/// next to nothing.
const QUIET_SHARE: u64 = 32;

/// Deletes the oldest entries of a sandbox, so that `$2` bytes and at least the newest entry stay.
const TRIM_ONE: &str = "
    DELETE FROM journal WHERE sandbox = $1 AND seq <= (
        SELECT MAX(seq) FROM (
            SELECT seq, bytes, SUM(bytes) OVER (ORDER BY seq DESC) AS so_far FROM journal WHERE sandbox = $1
        ) AS sums WHERE so_far > $2 AND so_far > bytes
    )";
/// The same for all sandboxes together.
const TRIM_ALL: &str = "
    DELETE FROM journal WHERE id <= (
        SELECT MAX(id) FROM (SELECT id, bytes, SUM(bytes) OVER (ORDER BY id DESC) AS so_far FROM journal) AS sums
        WHERE so_far > $1 AND so_far > bytes
    )";

#[derive(Debug)]
pub(crate) struct Budget {
    bytes: u64,
    journal: Countdown,
    pub(super) evidence: Countdown,
}

/// Says when this process has written so much that it must prune.
#[derive(Debug)]
pub(super) struct Countdown {
    step: u64,
    written: AtomicU64,
}

impl Budget {
    pub(crate) fn new(bytes: u64, store: &Store) -> Self {
        // What earlier runs left is not known, so the first write prunes.
        let countdown = |step| Countdown {
            step,
            written: AtomicU64::new(if store.is_private() { 0 } else { step }),
        };
        Self {
            bytes,
            journal: countdown(bytes / PRUNING_STEPS),
            evidence: countdown(EVIDENCE_STEP),
        }
    }
}

impl Countdown {
    /// Of requests that pass the step together, it is true for one.
    pub(super) fn is_due_after(&self, bytes: u64) -> bool {
        self.written.fetch_add(bytes, Ordering::Relaxed) + bytes >= self.step
            && self.written.swap(0, Ordering::Relaxed) >= self.step
    }
}

impl Runtime {
    /// Prunes if that is due: first the busiest sandboxes, then the oldest entries.
    pub(super) async fn prune_after(&self, bytes: u64) -> Result<(), Failure> {
        let budget = &self.budget;
        if !budget.journal.is_due_after(bytes) {
            return Ok(());
        }
        let target = budget.bytes - budget.journal.step;
        let sizes = sql!(
            "SELECT sandbox, CAST(SUM(bytes) AS BIGINT) AS size, MAX(bytes) AS largest
             FROM journal GROUP BY sandbox ORDER BY size"
        );
        let rows = self.store.query(sizes).await?;
        let sizes: Vec<u64> = rows
            .iter()
            .map(|row| row.get(1))
            .collect::<Result<_, _>>()?;
        let Some(level) = level(&sizes, target) else {
            return Ok(());
        };
        let kept = level.max(budget.bytes / QUIET_SHARE);
        let mut is_over = kept > level;
        for (row, _) in rows.iter().zip(&sizes).filter(|(_, size)| **size > kept) {
            let trim = sql!(TRIM_ONE, row.get::<String>("sandbox")?, kept);
            self.store.execute(trim.bookkeeping()).await?;
            is_over |= row.get::<u64>("largest")? > kept;
        }
        if is_over {
            self.store
                .execute(sql!(TRIM_ALL, target).bookkeeping())
                .await?;
        }
        Ok(())
    }
}

/// The size to which the largest of the ascending `sizes` must shrink so that all fit `target`. None if they fit.
fn level(sizes: &[u64], mut target: u64) -> Option<u64> {
    for (index, &size) in sizes.iter().enumerate() {
        let share = target / (sizes.len() - index) as u64;
        if size > share {
            return Some(share);
        }
        target -= size;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_journals_share_what_the_small_ones_leave() {
        assert_eq!(level(&[10, 20, 70], 100), None);
        assert_eq!(level(&[10, 20, 500], 100), Some(70));
        assert_eq!(level(&[10, 60, 500], 100), Some(45));
        assert_eq!(level(&[], 100), None);
    }
}
