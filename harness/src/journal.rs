//! Reading a sandbox's journal through the admin API.

use mock_ti_admin_api::{Entry, EntryDetail, JournalPage};
use mock_ti_client::{Admin, Error, Result};

/// The most entries of one sandbox that an HTML report shows with their layers.
pub(crate) const MAX_DETAILS: usize = 200;

/// All pages as one.
pub(crate) async fn whole(admin: &Admin) -> Result<JournalPage> {
    let mut journal = admin.journal(0).await?;
    while let Some(last) = journal.entries.last() {
        let page = admin.journal(last.seq).await?;
        journal.gap |= page.gap;
        if page.entries.is_empty() {
            break;
        }
        journal.entries.extend(page.entries);
    }
    Ok(journal)
}

/// The first of these entries with their layers. One that was pruned meanwhile is left out.
pub(crate) async fn details(admin: &Admin, entries: &[Entry]) -> Result<Vec<EntryDetail>> {
    let mut details = Vec::new();
    for entry in entries.iter().take(MAX_DETAILS) {
        details.extend(unless_gone(admin.entry(entry.seq).await)?);
    }
    Ok(details)
}

/// None if the admin API says that there is no such thing.
pub(crate) fn unless_gone<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Admin(problem)) if problem.status == 404 => Ok(None),
        other => other.map(Some),
    }
}
