//! What a sandbox promises the simulators and the admin API.
#![allow(clippy::unwrap_used)]

mod config;
mod faults;
mod import;
mod journal;
mod responder;
mod trust;

use mock_ti_admin_api::Service;
use mock_ti_runtime::testing::{TestSandbox, request};
use mock_ti_runtime::{Answer, Delivery, Exchange, Stop, empty_response};

struct Status(u16);

impl Answer for Status {
    fn internal_error() -> Self {
        Self(500)
    }
}

/// One exchange that is answered with 200 unless `operation` stops.
async fn exchange(
    ti: &TestSandbox,
    operation: impl AsyncFnOnce(&Exchange) -> Result<(), Stop<Status>>,
) -> Delivery {
    let handle = async |exchange: &Exchange| {
        let result = operation(exchange).await.map(|()| empty_response(200));
        exchange.conclude(result, |Status(status)| empty_response(status))
    };
    ti.send(
        Service::Idp,
        request("POST", "/token", &[], vec![b'x'; 1000]),
        handle,
    )
    .await
}
