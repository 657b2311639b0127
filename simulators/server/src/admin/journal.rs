//! Routes for the journal and the counts of findings.

use std::time::Duration;

use mock_ti_admin_api::{EntryDetail, FindingsReport, JournalPage, JournalQuery, Service};
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_runtime::{DEFAULT_SANDBOX, Sandbox};
use mock_ti_text::quote;
use tokio::time::{Instant, sleep};

use super::api::{Api, Call, Json, Nothing, Route};
use super::guard::{self, Access};
use super::problem::Problem;
use crate::server::no_sandbox;
use crate::services;

const MAX_WAIT_MS: u32 = 60_000;
/// A waiting call asks the database, since another replica may write the entry.
const POLL: Duration = Duration::from_millis(20);

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new(
            "GET /journal",
            "The exchanges that match all filters, oldest first",
        )
        .heavy(),
        list,
    );
    api.add(
        Route::new(
            "GET /journal/{seq}",
            "One exchange with its layers; `latest` is the newest",
        )
        .heavy(),
        entry,
    );
    api.add(
        Route::new(
            "GET /findings",
            "The counts of findings: the sandbox's, or without a prefix the whole server's",
        ),
        findings,
    );
    api.add(
        Route::new(
            "GET /findings/exchanges/{id}",
            "The exchange that a count names, with its layers. It is kept after pruning, a reset and the deletion of its sandbox",
        ).heavy(),
        evidence,
    );
    api.add(
        Route::new("DELETE /findings", "Starts those counts from zero"),
        clear_findings,
    );
}

async fn list(call: Call, mut query: JournalQuery) -> Result<Json<JournalPage>, Problem> {
    if let Some(id) = &query.finding {
        services::check_finding(id).map_err(|detail| Problem::new(400, detail))?;
    }
    let wait_ms = query.wait_ms.unwrap_or(0);
    if wait_ms > MAX_WAIT_MS {
        return Err(Problem::new(
            400,
            format!("wait_ms: {wait_ms} is more than the limit of {MAX_WAIT_MS}."),
        ));
    }
    let mut sandbox = call.sandbox().await?;
    if wait_ms == 0 {
        return Ok(Json(search(&sandbox, &query).await?));
    }
    let (deadline, mut gap) = (
        Instant::now() + Duration::from_millis(wait_ms.into()),
        false,
    );
    loop {
        // The next round starts after this entry, so that each entry is read about once.
        let newest = sandbox.journal(&JournalQuery::last(1)).await?.entries.pop();
        let page = search(&sandbox, &query).await?;
        gap |= page.gap;
        if !page.entries.is_empty() || Instant::now() >= deadline || *call.server.stopping.borrow()
        {
            return Ok(Json(JournalPage { gap, ..page }));
        }
        query.after = query.after.max(newest.map(|entry| entry.seq));
        sleep(POLL).await;
        sandbox = call.sandbox().await?;
    }
}

/// The entries that match. If there are none, a misspelt card or prescription id is refused.
pub(super) async fn search(
    sandbox: &Sandbox,
    query: &JournalQuery,
) -> Result<JournalPage, Problem> {
    let page = sandbox.journal(query).await?;
    if !page.entries.is_empty() {
        return Ok(page);
    }
    if let Some(id) = &query.card {
        let card = sandbox.state().find_card(id);
        card.map_err(|error| Problem::new(400, format!("card: {error}")))?;
    }
    if let Some(id) = &query.subject
        && id.contains('.')
        && let Err(error) = id.parse::<PrescriptionId>()
    {
        return Err(Problem::new(
            400,
            format!("subject: {} is no prescription ID: {error}.", quote(id)),
        ));
    }
    Ok(page)
}

async fn entry(call: Call, _: Nothing) -> Result<Json<EntryDetail>, Problem> {
    let sandbox = call.sandbox().await?;
    let seq = match call.parameter.as_str() {
        "latest" => sandbox
            .journal(&JournalQuery::last(1))
            .await?
            .entries
            .first()
            .map(|entry| entry.seq),
        number => number.parse().ok(),
    };
    let missing = || {
        Problem::new(
            404,
            format!(
                "There is no entry {}. It may have been pruned or reset.",
                quote(&call.parameter)
            ),
        )
    };
    let detail = sandbox.decoded_entry(seq.ok_or_else(missing)?).await?;
    Ok(shareable(&call, detail.ok_or_else(missing)?))
}

async fn evidence(call: Call, _: Nothing) -> Result<Json<EntryDetail>, Problem> {
    let detail = call.server.runtime.evidence(scope(&call)?, &call.parameter);
    let detail = detail.await?.ok_or_else(|| {
        let id = quote(&call.parameter);
        Problem::new(
            404,
            format!("No count of findings names the exchange {id}."),
        )
    })?;
    Ok(shareable(&call, detail))
}

/// The IDP's and the Fachdienst's layers hold tokens, and the keys that decrypt them.
fn shareable(call: &Call, mut detail: EntryDetail) -> Json<EntryDetail> {
    if matches!(detail.entry.service, Service::Idp | Service::Fachdienst)
        && let Some(reason) = guard::seed_is_withheld(&call.server)
    {
        detail.layers.clear();
        (detail.entry.notes).push(format!("The layers are hidden. {reason}"));
    }
    Json(detail)
}

async fn findings(call: Call, _: Nothing) -> Result<Json<FindingsReport>, Problem> {
    let report = call.server.runtime.findings(scope(&call)?).await?;
    Ok(Json(
        report.ok_or_else(|| no_sandbox(&call.address.sandbox))?,
    ))
}

async fn clear_findings(call: Call, _: Nothing) -> Result<(), Problem> {
    Ok(call.server.runtime.clear_findings(scope(&call)?).await?)
}

/// The server's own URL stands for all sandboxes; `/s/default` is the default one alone.
pub(super) fn scope(call: &Call) -> Result<Option<&str>, Problem> {
    if call.address.prefix.is_empty() && *call.address.sandbox == *DEFAULT_SANDBOX {
        call.access.require(Access::Server)?;
        return Ok(None);
    }
    Ok(Some(&call.address.sandbox))
}
