//! Routes for ready-made prescriptions, and for the token that shows a patient's presence.

use mock_ti_admin_api::{NewPoppToken, NewPrescription, PoppToken, Prescription};
use mock_ti_runtime::Sandbox;
use mock_ti_text::quote;
use schemars::JsonSchema;
use serde::Deserialize;

use super::api::{Api, Call, Json, Nothing, Route};
use super::guard;
use super::problem::Problem;

const DEFAULT_LIMIT: u32 = 1000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Limit {
    /// At most so many. The default is 1000.
    limit: Option<u32>,
}

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new(
            "POST /prescriptions",
            "A signed prescription, without a practice",
        )
        .created(),
        create,
    );
    api.add(
        Route::new("GET /prescriptions", "The prescriptions, newest first").heavy(),
        list,
    );
    api.add(
        Route::new(
            "GET /prescriptions/{id}",
            "One prescription with its history",
        ),
        get,
    );
    api.add(
        Route::new(
            "POST /popp-tokens",
            "Proof that a patient is present at an institution",
        ),
        popp_token,
    );
}

async fn create(call: Call, new: NewPrescription) -> Result<Json<Prescription>, Problem> {
    let sandbox = call.sandbox().await?.without_faults();
    let prescription = mock_ti_fachdienst::prescribe(&sandbox, &new).await?;
    call.server.send_notifications(&sandbox);
    Ok(Json(prescription))
}

async fn list(call: Call, Limit { limit }: Limit) -> Result<Json<Vec<Prescription>>, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(Json(
        mock_ti_fachdienst::prescriptions(&sandbox, limit.unwrap_or(DEFAULT_LIMIT)).await?,
    ))
}

async fn get(call: Call, _: Nothing) -> Result<Json<Prescription>, Problem> {
    Ok(Json(find(&call.sandbox().await?, &call.parameter).await?))
}

pub(super) async fn find(sandbox: &Sandbox, id: &str) -> Result<Prescription, Problem> {
    let found = mock_ti_fachdienst::prescription(sandbox, id).await?;
    found.ok_or_else(|| Problem::new(404, format!("There is no prescription {}.", quote(id))))
}

async fn popp_token(call: Call, new: NewPoppToken) -> Result<Json<PoppToken>, Problem> {
    guard::check_seed_is_shareable(&call.server)?;
    Ok(Json(mock_ti_fachdienst::popp_token(
        &call.sandbox().await?,
        &new,
    )?))
}
