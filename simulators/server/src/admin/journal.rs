//! Routes for the journal and the counts of findings.

use mock_ti_admin_api::{EntryDetail, FindingsReport, JournalPage};
use mock_ti_runtime::DEFAULT_SANDBOX;
use mock_ti_text::quote;
use schemars::JsonSchema;
use serde::Deserialize;

use super::api::{Api, Call, Json, Nothing, Route};
use super::guard::Access;
use super::problem::Problem;
use crate::server::no_sandbox;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Stretch {
    /// Only entries with a higher `seq`.
    after: Option<u64>,
    /// At most so many. The default is all that are kept.
    limit: Option<u32>,
}

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new("GET /journal", "The exchanges, oldest first"),
        list,
    );
    api.add(
        Route::new(
            "GET /journal/{seq}",
            "One exchange with its layers; `latest` is the newest",
        ),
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
        Route::new("DELETE /findings", "Starts those counts from zero"),
        clear_findings,
    );
}

async fn list(call: Call, stretch: Stretch) -> Result<Json<JournalPage>, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(Json(
        sandbox
            .journal(
                stretch.after.unwrap_or(0),
                stretch.limit.unwrap_or(u32::MAX),
            )
            .await?,
    ))
}

async fn entry(call: Call, _: Nothing) -> Result<Json<EntryDetail>, Problem> {
    let sandbox = call.sandbox().await?;
    let seq = match call.parameter.as_str() {
        "latest" => sandbox
            .recent_entries(1)
            .await?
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
    Ok(Json(
        sandbox
            .decoded_entry(seq.ok_or_else(missing)?)
            .await?
            .ok_or_else(missing)?,
    ))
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
fn scope(call: &Call) -> Result<Option<&str>, Problem> {
    if call.address.prefix.is_empty() && *call.address.sandbox == *DEFAULT_SANDBOX {
        call.access.require(Access::Server)?;
        return Ok(None);
    }
    Ok(Some(&call.address.sandbox))
}
