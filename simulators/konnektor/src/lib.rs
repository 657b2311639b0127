//! A Konnektor with virtual cards: `connector.sds`, and the SOAP services that E-Rezept clients call.
//!
//! A request passes the access mode, is matched to an operation by the element in its Body, and is held to that
//! operation's schema. The operation then checks the call context and the card, in a device's order.

mod access;
mod call;
mod cards;
mod changes;
mod codes;
mod context;
mod directory;
mod dispatch;
mod events;
mod findings;
mod make;
mod operating_state;
mod operations;
mod pin;
mod product_type;
mod refusal;
mod schema;
mod services;
mod sessions;
mod terminals;
mod turn;
mod used;
mod verdict;

pub use changes::{change, change_card};
use mock_ti_admin_api::Service;
use mock_ti_runtime::{Migration, Simulator};

/// The Konnektor.
pub const SIMULATOR: Simulator = Simulator {
    service: Service::Konnektor,
    title: "Konnektor",
    serves: dispatch::serves,
    handle: |exchange| Box::pin(dispatch::handle(exchange)),
    routes: operations::listings,
    findings: &[findings::FINDINGS],
    migrations: &[
        Migration::new("konnektor-1", include_str!("migrations/konnektor-1.sql")),
        Migration::new("konnektor-2", include_str!("migrations/konnektor-2.sql")),
    ],
};
