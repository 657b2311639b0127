//! What a sandbox promises the simulators and the admin API.
#![allow(clippy::unwrap_used)]

mod config;
mod faults;
mod import;
mod journal;
mod lives;
mod responder;
mod trust;

use mock_ti_admin_api::{Config, Finding, Service};
use mock_ti_runtime::testing::{TestSandbox, request};
use mock_ti_runtime::{
    Answer, DEFAULT_SANDBOX, Delivery, Exchange, Lifetime, Options, Runtime, Sandbox, Stop,
    empty_response,
};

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

/// The default sandbox in a runtime with these options.
async fn open(options: Options<'_>) -> TestSandbox {
    let ti = TestSandbox {
        runtime: Runtime::open(options).await.unwrap(),
    };
    if ti.runtime.sandbox(DEFAULT_SANDBOX).await.unwrap().is_none() {
        create(&ti, Some(DEFAULT_SANDBOX)).await;
    }
    ti
}

async fn create(ti: &TestSandbox, name: Option<&str>) -> Sandbox {
    let config = Config::default();
    let created = ti.runtime.create(name, &config, Lifetime::default());
    created.await.unwrap()
}

/// An exchange with these findings and a body of so many bytes.
async fn record(sandbox: &Sandbox, findings: Vec<Finding>, bytes: usize) -> Delivery {
    let request = request("POST", "/token", &[], vec![b'x'; bytes]);
    let exchange = Exchange::new(sandbox.clone(), Service::Idp, request);
    findings.into_iter().for_each(|it| exchange.report(it));
    let delivery = exchange.finish(empty_response(200).into()).await;
    assert!(delivery.unrecorded.is_none(), "{delivery:?}");
    delivery
}
