//! Consent and ChargeItem.

use mock_ti_fhir::Element;
use mock_ti_runtime::FindingKind;
use mock_ti_runtime::findings::NOT_SIMULATED;

use crate::call::Call;
use crate::refusal::{Handled, Refusal};
use crate::reply::Reply;
use crate::route::BillingRoute;

pub(crate) async fn handle(route: BillingRoute, call: &Call<'_>) -> Handled {
    match route {
        BillingRoute::ListConsents | BillingRoute::ListChargeItems => Ok(Reply::ok(
            Element::resource("Bundle")
                .with("id", uuid::Uuid::new_v4().to_string())
                .with("type", "searchset")
                .with("timestamp", call.exchange.now())
                .with("total", "0"),
        )),
        _ => Err(Refusal::new(
            405,
            "no matching handler found.",
            NOT_SIMULATED.because(format!("{route:?} is not simulated.")),
        )
        .into()),
    }
}

pub(crate) fn findings() -> Vec<&'static FindingKind> {
    Vec::new()
}
