//! The journal: every exchange of a sandbox, under one byte budget for the whole server.

mod counts;
mod decode;
mod evidence;
mod prune;
pub(crate) mod revise;

pub(crate) use counts::Tally;

use mock_ti_admin_api::{Entry, EntryDetail, JournalPage, JournalQuery};

pub(crate) use self::prune::Budget;
use crate::layer::Layers;
use crate::{Failure, Issued, Row, Sandbox, sql};

/// The bytes that all journals together hold unless told otherwise.
pub const DEFAULT_JOURNAL_BUDGET: u64 = 64 * 1024 * 1024;

/// How many entries a search reads at once.
const PAGE_ENTRIES: u32 = 256;

/// A trigger moves the head. A deleted sandbox gives a `NULL`, so that the row is ignored. With a `SELECT` in place of
/// `VALUES`, SQLite would copy the row through a temporary table.
const APPEND_SQLITE: &str = "
    INSERT OR IGNORE INTO journal (sandbox, seq, bytes, is_traffic, ledger, entry, layers, contents)
    VALUES (
        (SELECT id FROM sandboxes WHERE id = $1), (SELECT seq + 1 FROM journal_heads WHERE sandbox = $1),
        $2, $3, $4, $5, $6, $7
    )
    RETURNING seq";

/// The lock on the head makes `seq` rise in commit order. The sandbox is locked first, as a reset locks it.
const APPEND_POSTGRES: &str = "
    WITH head AS (
        UPDATE journal_heads
        SET seq = seq + 1, counted_from_seq = counted_from_seq + 1 - $3, used_at = extract(epoch FROM now()) * 1000
        WHERE sandbox = (SELECT id FROM sandboxes WHERE id = $1 FOR KEY SHARE) RETURNING sandbox, seq
    )
    INSERT INTO journal (sandbox, seq, bytes, is_traffic, ledger, entry, layers, contents)
    SELECT sandbox, seq, $2, $3, $4, $5, $6, $7 FROM head
    RETURNING seq";

impl Sandbox {
    /// The entries that match `query`, oldest first.
    pub async fn journal(&self, query: &JournalQuery) -> Result<JournalPage, Failure> {
        let mut entries = Vec::new();
        let first = self.search(query, |entry, _| entries.push(entry)).await?;
        let bounds = sql!(
            "SELECT reset_at_seq, COALESCE((SELECT MIN(seq) FROM journal WHERE sandbox = $1), seq + 1)
             FROM journal_heads WHERE sandbox = $1",
            self.id(),
        );
        let (reset_at, oldest): (u64, u64) = match self.store().query_one(bounds).await? {
            Some(row) => (row.get(0)?, row.get(1)?),
            None => (0, 1),
        };
        let first = first.filter(|_| query.last.is_none()).unwrap_or(oldest);
        Ok(JournalPage {
            entries,
            gap: first > query.after.unwrap_or(0).max(reset_at).saturating_add(1),
            oldest,
        })
    }

    /// Hands `found` each entry that matches, with its row. Returns the `seq` of the first entry that was looked at.
    async fn search(
        &self,
        query: &JournalQuery,
        mut found: impl FnMut(Entry, Row),
    ) -> Result<Option<u64>, Failure> {
        let (mut after, mut first) = (query.after.unwrap_or(0), None);
        let mut wanted = query.limit.unwrap_or(u32::MAX);
        while wanted > 0 {
            let page = sql!(
                "SELECT seq, entry FROM journal
                 WHERE sandbox = $1 AND seq > $2 AND seq > (SELECT seq FROM journal_heads WHERE sandbox = $1) - $3
                 ORDER BY seq LIMIT $4",
                self.id(),
                after,
                query.last.unwrap_or(u32::MAX),
                PAGE_ENTRIES,
            );
            let rows = self.store().query(page).await?;
            let is_last_page = rows.len() < PAGE_ENTRIES as usize;
            for row in rows {
                let entry = entry(&row)?;
                after = entry.seq;
                first.get_or_insert(after);
                if wanted > 0 && query.matches(&entry) {
                    wanted -= 1;
                    found(entry, row);
                }
            }
            if is_last_page {
                break;
            }
        }
        Ok(first)
    }

    /// One entry with its layers as they were recorded.
    pub async fn journal_entry(&self, seq: u64) -> Result<Option<EntryDetail>, Failure> {
        let query = sql!(
            "SELECT seq, entry, layers, contents FROM journal WHERE sandbox = $1 AND seq = $2",
            self.id(),
            seq
        );
        let row = self.store().query_one(query).await?;
        row.as_ref().map(detail).transpose()
    }

    /// Writes an entry and gives it its `seq`. Returns `false` if the sandbox was deleted or reset meanwhile.
    pub(crate) async fn append(
        &self,
        entry: &mut Entry,
        layers: Layers,
        issued: &[Issued],
        mut debts: Vec<Tally>,
    ) -> Result<bool, Failure> {
        let ledger = (!issued.is_empty())
            .then(|| serde_json::to_string(issued))
            .transpose()?;
        let summary = serde_json::to_string(entry)?;
        let (layers, contents) = layers.pack()?;
        let ledger_bytes = ledger.as_ref().map_or(0, String::len);
        let bytes = footprint(summary.len() + layers.len() + contents.len() + ledger_bytes);
        let append = if self.store().is_postgres() {
            APPEND_POSTGRES
        } else {
            APPEND_SQLITE
        };
        let is_traffic = counts::is_traffic(entry);
        let append = sql!(
            append,
            self.id(),
            bytes,
            is_traffic,
            ledger,
            summary,
            layers,
            contents
        );
        let Some(row) = self.store().query_one(append.bookkeeping()).await? else {
            return Ok(false);
        };
        entry.seq = row.get(0)?;
        debts.extend(counts::tallies(entry));
        self.count(debts, Some(entry.seq)).await?;
        self.runtime().prune_after(bytes).await?;
        Ok(true)
    }
}

/// The memory that a row with so much text takes in SQLite: its pages have headers, and the first is partly empty.
fn footprint(text_bytes: usize) -> u64 {
    (text_bytes + text_bytes / 16 + 1024) as u64
}

fn entry(row: &Row) -> Result<Entry, Failure> {
    Ok(Entry {
        seq: row.get("seq")?,
        ..row.json("entry")?
    })
}

fn detail(row: &Row) -> Result<EntryDetail, Failure> {
    let contents: Option<Vec<u8>> = row.get("contents")?;
    Ok(EntryDetail {
        entry: entry(row)?,
        layers: Layers::unpack(&row.get::<String>("layers")?, contents.as_deref())?,
    })
}
