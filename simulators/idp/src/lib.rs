//! The central IDP of the TI.
//!
//! A login takes three requests: `challenge`, `signed_challenge` (or `sso`) and `token`. As in production,
//! the IDP stores nothing between them, because challenge, code and SSO token carry their own state.
//! A patient's app can replace the second request by `pairing`, or the first two by `federation`. Both store rows.
//!
//! The operations make production's checks in production's order. Once a check has failed, `diagnosis` works out
//! why; it never changes the answer.

mod card;
mod challenge;
mod clients;
mod code;
mod diagnosis;
mod discovery;
mod envelope;
mod federation;
mod findings;
mod holder;
mod key_verifier;
mod pairing;
mod parameters;
mod refusal;
mod routes;
mod scope;
mod serial;
mod signed_challenge;
mod signing;
mod sso;
mod token;

use mock_ti_admin_api::Service;
use mock_ti_runtime::{Migration, Simulator};

pub use token::access_token;

/// The IDP.
pub const SIMULATOR: Simulator = Simulator {
    service: Service::Idp,
    title: "IDP",
    serves: routes::serves,
    handle: |exchange| Box::pin(routes::handle(exchange)),
    routes: routes::listings,
    findings: &[
        findings::FINDINGS,
        pairing::findings::FINDINGS,
        federation::findings::FINDINGS,
    ],
    migrations: &[Migration::new(
        "idp-1",
        include_str!("migrations/idp-1.sql"),
    )],
};
