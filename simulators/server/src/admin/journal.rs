//! Routes for the journal and the counts of findings.

use mock_ti_admin_api::{EntryDetail, FindingsReport, JournalPage, JournalQuery, Service};
use mock_ti_runtime::DEFAULT_SANDBOX;
use mock_ti_text::quote;

use super::api::{Api, Call, Json, Nothing, Route};
use super::guard::{self, Access};
use super::problem::Problem;
use crate::server::no_sandbox;
use crate::services;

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
            "The exchange that a count names, with its layers. It outlives pruning, resets and its sandbox",
        ).heavy(),
        evidence,
    );
    api.add(
        Route::new("DELETE /findings", "Starts those counts from zero"),
        clear_findings,
    );
}

async fn list(call: Call, query: JournalQuery) -> Result<Json<JournalPage>, Problem> {
    if let Some(id) = &query.finding {
        services::check_finding(id).map_err(|detail| Problem::new(400, detail))?;
    }
    Ok(Json(call.sandbox().await?.journal(&query).await?))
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
