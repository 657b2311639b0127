//! Routes for the judge.

use mock_ti_admin_api::{Expectation, Verdict, VerdictQuery};

use super::api::{Api, Call, Json, Nothing, Route};
use super::journal::scope;
use super::problem::Problem;
use crate::server::no_sandbox;
use crate::services;

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new(
            "GET /verdict",
            "Whether the client passed: in the sandbox, or without a prefix on the whole server",
        ),
        verdict,
    );
    api.add(
        Route::new(
            "POST /expectations",
            "Lets a finding pass from now on, and fails the verdict until it occurs",
        )
        .created(),
        expect,
    );
    api.add(
        Route::new("DELETE /expectations", "Ends all expectations"),
        end_expectations,
    );
}

async fn verdict(call: Call, query: VerdictQuery) -> Result<Json<Verdict>, Problem> {
    let verdict = call.server.runtime.verdict(scope(&call)?, &query).await?;
    Ok(Json(
        verdict.ok_or_else(|| no_sandbox(&call.address.sandbox))?,
    ))
}

async fn expect(call: Call, expectation: Expectation) -> Result<Json<Expectation>, Problem> {
    services::check_finding(&expectation.finding).map_err(|detail| Problem::new(400, detail))?;
    call.sandbox()
        .await?
        .expect_finding(&expectation.finding)
        .await?;
    Ok(Json(expectation))
}

async fn end_expectations(call: Call, _: Nothing) -> Result<(), Problem> {
    Ok(call.sandbox().await?.end_expectations().await?)
}
