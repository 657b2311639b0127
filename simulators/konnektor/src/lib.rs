//! A Konnektor with virtual cards: `connector.sds`, and the SOAP services that E-Rezept clients call.
//!
//! A request passes the access mode, is matched to an operation by the element in its Body, and is held to that
//! operation's schema. The operation then checks the call context and the card, in a device's order.

mod access;
mod any_certificate;
mod call;
mod cards;
mod codes;
mod context;
mod directory;
mod dispatch;
mod events;
mod findings;
mod make;
mod operations;
mod pin;
mod refusal;
mod schema;
mod services;
mod sessions;
mod terminals;
mod used;
mod verdict;

pub use any_certificate::AnyCertificate;
pub use events::card_changed;
use http::Method;
use mock_ti_runtime::{Exchange, FindingKind, Migration, Outcome, Request};
pub use operations::OPERATIONS;

/// The Konnektor's tables.
pub const MIGRATIONS: &[Migration] = &[Migration::new(
    "konnektor-1",
    include_str!("migrations/konnektor-1.sql"),
)];

/// Whether a request is for the Konnektor: `connector.sds`, a make's service path, or SOAP under any path.
pub fn serves(request: &Request) -> bool {
    directory::is_at(&request.path)
        || services::is_service_path(&request.path)
        || request.method == Method::POST && dispatch::looks_like_soap(request)
}

/// Answers one request.
pub async fn handle(exchange: &Exchange) -> Outcome {
    let result = if directory::is_at(&exchange.request.path) {
        directory::serve(exchange).await
    } else {
        dispatch::serve(exchange).await
    };
    exchange.conclude(result, |answer| answer.render(exchange))
}

/// Every kind of finding that is the Konnektor's own.
pub fn findings() -> Vec<&'static FindingKind> {
    findings::FINDINGS.to_vec()
}
