//! Deleting sandboxes, on request or because they are idle.

use std::time::Duration;

use jiff::Timestamp;

use super::Runtime;
use crate::{Failure, Statement, sql};

impl Runtime {
    /// Deletes a sandbox and says whether it existed. The counts of its findings stay.
    pub async fn delete(&self, name: &str) -> Result<bool, Failure> {
        // Another round is needed when a reset has just replaced the row.
        while let Some(revision) = self.revision(name).await? {
            let key = &*revision.particulars.key;
            let delete = sql!("DELETE FROM sandboxes WHERE id = $1", key);
            if self.remove(name, key, delete).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Keeps a sandbox from expiring, as an exchange does.
    pub async fn touch(&self, name: &str) -> Result<(), Failure> {
        let touch = sql!(
            "UPDATE journal_heads SET used_at = $1 WHERE name = $2 AND deleted_at IS NULL",
            Timestamp::now(),
            name
        );
        self.store.execute(touch.bookkeeping()).await.map(drop)
    }

    /// Deletes the sandboxes that are not permanent and have been idle for `limit`.
    ///
    /// Servers call this regularly. If more than `longest_pause` has passed since one of them did, no server ran in
    /// between, and that time does not count.
    pub async fn expire(
        &self,
        now: Timestamp,
        limit: Duration,
        longest_pause: Duration,
    ) -> Result<(), Failure> {
        let before = |duration| now.checked_sub(duration).unwrap_or(Timestamp::MIN);
        let statements = vec![
            // Makes replicas take turns.
            sql!("UPDATE journal_heads SET used_at = used_at WHERE sandbox = ''"),
            sql!(
                "UPDATE journal_heads
                 SET used_at = CASE WHEN used_at < last.sweep THEN used_at + ($1 - last.sweep) ELSE $1 END
                 FROM (SELECT used_at AS sweep FROM journal_heads WHERE sandbox = '') AS last
                 WHERE last.sweep < $2 AND deleted_at IS NULL AND used_at < $1",
                now,
                before(longest_pause),
            ),
            sql!("UPDATE journal_heads SET used_at = $1 WHERE sandbox = ''", now),
        ];
        let statements = statements.into_iter().map(Statement::bookkeeping);
        self.store.commit(statements.collect()).await?;

        let idle = sql!(
            "SELECT id, sandboxes.name FROM sandboxes JOIN journal_heads ON sandbox = id
             WHERE permanent = 0 AND used_at < $1",
            before(limit),
        );
        for row in self.store.query(idle).await? {
            let (key, name): (String, String) = (row.get(0)?, row.get(1)?);
            let unless_used = sql!(
                "DELETE FROM sandboxes WHERE id = $1 AND (SELECT used_at FROM journal_heads WHERE sandbox = $1) < $2",
                &key,
                before(limit),
            );
            self.remove(&name, &key, unless_used).await?;
        }
        Ok(())
    }

    async fn remove(&self, name: &str, key: &str, delete: Statement) -> Result<bool, Failure> {
        // A later deletion gets a later time even within one millisecond, since that tells namesakes apart.
        let mark = sql!(
            "UPDATE journal_heads SET deleted_at = COALESCE(
                 (SELECT MAX(deleted_at) + 1 FROM journal_heads WHERE name = $2 AND deleted_at >= $3), $3
             ) WHERE sandbox = $1",
            key,
            name,
            Timestamp::now(),
        );
        let is_deleted = self.store.commit(vec![delete.guard(), mark]).await?;
        self.forget(name);
        if is_deleted {
            self.sum_up_deleted().await?;
        }
        Ok(is_deleted)
    }
}
