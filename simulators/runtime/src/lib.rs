//! The sandbox: store, clock, settings, cards, certificate status, faults, journal and ledger.
//!
//! The server loads a [`Sandbox`] once per request and hands a [`Simulator`] an [`Exchange`]. The simulator names the
//! operation, lets general faults strike, records the layers it decodes, and either answers or stops with a
//! [`Refusal`]: production's answer together with a finding.
//!
//! ```
//! use mock_ti_admin_api::{FaultId, LayerKind, Operation};
//! use mock_ti_runtime::{Answer, Exchange, Layer, Outcome, Response, Stop, findings, provoked, response};
//!
//! findings! {
//!     NAME_MISSING = "greeter-name-missing" {
//!         title: "The request has no name",
//!         fix: "Send `?name=…`.",
//!     }
//! }
//!
//! struct Status(u16);
//!
//! impl Answer for Status {
//!     fn internal_error() -> Self {
//!         Self(500)
//!     }
//! }
//!
//! pub async fn handle(exchange: &Exchange) -> Outcome {
//!     let result = greet(exchange).await;
//!     exchange.conclude(result, |Status(status)| response(status, "text/plain", "no"))
//! }
//!
//! async fn greet(exchange: &Exchange) -> Result<Response, Stop<Status>> {
//!     exchange.begin(Operation::Probe).await?;
//!     if let Some(fault) = exchange.fire(FaultId::ServerOverloaded).await? {
//!         return Err(Status(503).because(provoked(&fault)));
//!     }
//!     let Some(name) = exchange.request.parameter("name") else {
//!         let finding = NAME_MISSING.because("The query has no `name`.").at("name");
//!         return Err(Status(400).because(finding));
//!     };
//!     exchange.request_layer(Layer::new(LayerKind::Bytes, "Name", &name));
//!     Ok(response(200, "text/plain", name))
//! }
//! ```

mod cards;
mod clock;
mod exchange;
mod faults;
pub mod findings;
mod hosts;
mod journal;
pub mod judge;
mod keys;
mod layer;
mod ledger;
pub mod ocsp;
mod outcome;
mod request;
mod runtime;
mod sandbox;
mod secrets;
mod simulator;
pub mod sinks;
mod state;
pub mod store;
mod tenants;
#[cfg(feature = "testing")]
pub mod testing;
pub mod tls;
mod trust;
pub mod trust_list;

pub use cards::CardState;
pub use clock::Clock;
pub use exchange::{Delivery, Exchange};
pub use findings::{FindingKind, provoked};
pub use hosts::{KNOWN_HOSTS, KnownHost};
pub use journal::DEFAULT_JOURNAL_BUDGET;
pub use keys::KnownKey;
pub use layer::Layer;
pub use ledger::{Issued, IssuedKind, SignedHash};
pub use mock_ti_certs::blocking;
pub use outcome::{Answer, Failure, Outcome, Refusal, Response, Stop, empty_response, response};
pub use request::{Origin, Request};
pub use runtime::{DEFAULT_SANDBOX, Draft, Lifetime, Options, Particulars, Runtime, Validator};
pub use sandbox::{ChangeError, Sandbox};
pub use simulator::{Endpoint, Listing, Running, Simulator, id_in};
pub use state::{Generations, State};
pub use store::{DEFAULT_SANDBOX_LIMIT, Migration, Row, Statement, Store, Value};
pub use trust::{Distrust, NotFound, PkiCertificates, Status};
