//! Subscription.

use mock_ti_runtime::FindingKind;
use mock_ti_runtime::findings::NOT_SIMULATED;

use crate::call::Call;
use crate::refusal::{Handled, Refusal};

pub(crate) async fn handle(_call: &Call<'_>) -> Handled {
    Err(Refusal::new(
        405,
        "no matching handler found.",
        NOT_SIMULATED.because("Subscriptions are not simulated."),
    )
    .into())
}

pub(crate) fn findings() -> Vec<&'static FindingKind> {
    Vec::new()
}
