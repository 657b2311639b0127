//! Routes for faults.

use std::collections::BTreeMap;

use mock_ti_admin_api::{ArmedFault, Fault, FaultId, FaultInfo, Operation};
use mock_ti_konnektor::change;
use mock_ti_text::quote;

use super::api::{Api, Call, Json, Nothing, Route};
use super::problem::Problem;

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new(
            "GET /faults",
            "The armed faults, and how often each has fired",
        ),
        list,
    );
    api.add(Route::new("POST /faults", "Arms a fault").created(), arm);
    api.add(
        Route::new(
            "DELETE /faults",
            "Removes all faults. Their permanent changes stay",
        ),
        clear,
    );
    api.add(
        Route::new(
            "DELETE /faults/{id}",
            "Removes one armed fault, or all with this name",
        ),
        remove,
    );
    api.add(
        Route::new("GET /catalogue/faults", "Every fault that can be armed"),
        catalogue,
    );
    api.add(
        Route::new(
            "GET /catalogue/operations",
            "By service, the operations that a fault can be narrowed to",
        ),
        operations,
    );
}

async fn list(call: Call, _: Nothing) -> Result<Json<Vec<ArmedFault>>, Problem> {
    Ok(Json(call.sandbox().await?.state().faults.clone()))
}

async fn arm(call: Call, fault: Fault) -> Result<Json<ArmedFault>, Problem> {
    let sandbox = call.sandbox().await?;
    let armed = change(&sandbox, |state| {
        state.arm(fault.clone(), sandbox.real_now())
    });
    let armed = armed.await?;
    sandbox.watch_faults().await?;
    Ok(Json(armed))
}

async fn clear(call: Call, _: Nothing) -> Result<(), Problem> {
    remove_where(&call, |_| true).await.map(drop)
}

async fn remove(call: Call, _: Nothing) -> Result<(), Problem> {
    let is_meant = |armed: &ArmedFault| {
        call.parameter == armed.fault.fault.as_str() || call.parameter.parse() == Ok(armed.id)
    };
    match remove_where(&call, is_meant).await? {
        0 => Err(Problem::new(
            404,
            format!("No fault {} is armed.", quote(&call.parameter)),
        )),
        _ => Ok(()),
    }
}

/// Returns how many it has removed.
async fn remove_where(
    call: &Call,
    is_meant: impl Fn(&ArmedFault) -> bool + Sync,
) -> Result<usize, Problem> {
    let sandbox = call.sandbox().await?;
    let removed = change(&sandbox, |state| {
        Ok(state.faults.extract_if(.., |armed| is_meant(armed)).count())
    });
    Ok(removed.await?)
}

async fn catalogue(_: Call, _: Nothing) -> Result<Json<Vec<FaultInfo>>, Problem> {
    Ok(Json(FaultId::ALL.iter().map(|id| id.info()).collect()))
}

async fn operations(
    _: Call,
    _: Nothing,
) -> Result<Json<BTreeMap<&'static str, Vec<Operation>>>, Problem> {
    Ok(Json(BTreeMap::from([
        ("idp", Operation::IDP.to_vec()),
        ("konnektor", Operation::KONNEKTOR.to_vec()),
        (
            "fachdienst",
            [Operation::FACHDIENST, Operation::IN_VAU].concat(),
        ),
        (
            "ocsp",
            [Operation::RESPONDER, Operation::DOWNLOADS].concat(),
        ),
    ])))
}
