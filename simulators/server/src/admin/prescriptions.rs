//! Routes for ready-made prescriptions.

use mock_ti_admin_api::{NewPrescription, Prescription};

use super::api::{Api, Call, Json, Route};
use super::problem::Problem;
use crate::services;

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new(
            "POST /prescriptions",
            "A signed prescription, without a practice",
        )
        .created(),
        create,
    );
}

async fn create(call: Call, new: NewPrescription) -> Result<Json<Prescription>, Problem> {
    Ok(Json(
        services::prescribe(&call.sandbox().await?, &new).await?,
    ))
}
