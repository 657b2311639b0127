//! A sandbox without a server, for the simulators' tests. Everything here panics instead of returning an error.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use jiff::Timestamp;
use mock_ti_admin_api::{ClockChange, Config, Fault, Service};
use mock_ti_certs::{DEFAULT_SEED, Pki};
use tokio::net::TcpListener;

use crate::{
    DEFAULT_SANDBOX, Delivery, Exchange, Lifetime, Migration, Options, Origin, Outcome, Request,
    Runtime, Sandbox, Simulator, State, Validator,
};

/// Where the clock of a [`TestSandbox`] is frozen at first.
pub const START: &str = "2027-01-05T09:00:00Z";

/// The base URL of a [`request`].
pub const BASE_URL: &str = "http://127.0.0.1:7080";

static PKI: LazyLock<Arc<Pki>> = LazyLock::new(|| Arc::new(Pki::new(DEFAULT_SEED)));

/// One sandbox in a database of its own.
#[derive(Clone, Debug)]
pub struct TestSandbox {
    pub runtime: Arc<Runtime>,
}

impl TestSandbox {
    /// A default sandbox with a simulator's tables.
    pub async fn new(migrations: &[Migration]) -> Self {
        Self::with(migrations, Config::default(), None).await
    }

    /// A sandbox from `config`.
    pub async fn with(
        migrations: &[Migration],
        mut config: Config,
        validator: Option<Validator>,
    ) -> Self {
        let options = Options {
            pki: Arc::clone(&PKI),
            migrations: &[migrations],
            validator,
            ..Options::default()
        };
        let runtime = Runtime::open(options).await.expect("the migrations apply");
        config.clock.get_or_insert(ClockChange {
            set: Some(START.to_owned()),
            frozen: Some(true),
            advance: None,
        });
        runtime
            .create(Some(DEFAULT_SANDBOX), &config, Lifetime::default())
            .await
            .expect("the config is valid");
        Self { runtime }
    }

    /// The sandbox as it is now.
    pub async fn load(&self) -> Sandbox {
        let loaded = self.runtime.sandbox(DEFAULT_SANDBOX).await;
        loaded
            .expect("the database works")
            .expect("the sandbox exists")
    }

    /// Puts the sandbox back to the default config.
    pub async fn reset(&self) {
        let draft = self
            .runtime
            .draft_reset(&self.load().await, &Config::default());
        let draft = draft.expect("the default config is valid");
        draft.commit().await.expect("the database works");
    }

    /// Changes settings, cards or anything else of the state.
    pub async fn update(&self, change: impl FnMut(&mut State)) {
        self.load()
            .await
            .update(change)
            .await
            .expect("the database works");
    }

    /// Arms a fault.
    pub async fn arm(&self, fault: Fault) {
        self.update(|state| {
            drop(
                state
                    .arm(fault.clone(), Timestamp::now())
                    .expect("the fault is valid"),
            )
        })
        .await;
    }

    /// Moves the clock by a duration such as `10m`.
    pub async fn advance(&self, duration: &str) {
        self.change_clock(ClockChange {
            advance: Some(duration.to_owned()),
            ..ClockChange::default()
        })
        .await;
    }

    /// Freezes the clock at an instant or a day.
    pub async fn set_clock(&self, time: &str) {
        self.change_clock(ClockChange {
            set: Some(time.to_owned()),
            frozen: Some(true),
            advance: None,
        })
        .await;
    }

    async fn change_clock(&self, change: ClockChange) {
        self.update(|state| {
            state.clock = state
                .clock
                .changed(&change, Timestamp::now())
                .expect("the time is valid")
        })
        .await;
    }

    /// Takes a request through a simulator and into the journal, as the server does. Nothing waits for a delay.
    pub async fn ask(&self, simulator: &Simulator, request: Request) -> Delivery {
        let handle = async |exchange: &Exchange| (simulator.handle)(exchange).await;
        self.send(simulator.service, request, handle).await
    }

    /// Like [`ask`](Self::ask), with a handler of the test's own.
    pub async fn send(
        &self,
        service: Service,
        request: Request,
        handle: impl AsyncFnOnce(&Exchange) -> Outcome,
    ) -> Delivery {
        let exchange = Exchange::new(self.load().await, service, request);
        let outcome = handle(&exchange).await;
        let delivery = exchange.finish(outcome).await;
        assert!(delivery.unrecorded.is_none(), "{:?}", delivery.unrecorded);
        delivery
    }
}

/// A plain HTTP request from this machine to [`BASE_URL`].
pub fn request(
    method: &str,
    target: &str,
    headers: &[(&str, &str)],
    body: impl Into<Bytes>,
) -> Request {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let header = |&(name, value): &(&str, &str)| {
        (
            name.parse().expect("the name is valid"),
            value.parse().expect("the value is valid"),
        )
    };
    Request {
        method: method.parse().expect("the method is valid"),
        path: path.to_owned(),
        query: query.to_owned(),
        headers: headers
            .iter()
            .map(header)
            .collect::<Vec<(http::HeaderName, _)>>()
            .into_iter()
            .collect(),
        body: body.into(),
        origin: Origin {
            plain_url: BASE_URL.to_owned(),
            tls_url: "https://127.0.0.1:7443".to_owned(),
            is_tls: false,
            known_host: None,
            peer: Ipv4Addr::LOCALHOST.into(),
            client_certificate: None,
        },
    }
}

/// Serves these statuses and bodies on loopback, one per connection, and gives its address.
pub async fn stub_server(answers: Vec<(u16, &'static str)>) -> SocketAddr {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
        .await
        .expect("a port is free");
    let address = listener.local_addr().expect("the listener is bound");
    tokio::spawn(async move {
        for (status, body) in answers {
            let (stream, _) = listener.accept().await.expect("the connection is accepted");
            let answer = service_fn(move |request: http::Request<Incoming>| async move {
                request.into_body().collect().await?;
                Ok::<_, hyper::Error>(
                    crate::response(status, "application/json", body).map(Full::new),
                )
            });
            tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), answer));
        }
    });
    address
}
