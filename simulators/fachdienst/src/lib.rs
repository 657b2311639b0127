//! The E-Rezept-Fachdienst behind its VAU channel.
//!
//! A request passes `outer` (the endpoints that need no encryption), `channel` (the cipher layer and the inner HTTP
//! message) and `dispatch` (token, route, role and format) before the handler of its route sees it as a `Call`.

mod audit;
mod billing;
mod body;
mod call;
mod channel;
mod communication;
mod consent;
mod device;
mod dispatch;
mod file;
mod metadata;
mod migrations;
mod outer;
mod permission;
mod push;
mod queries;
mod rate_limit;
mod refusal;
mod reply;
mod retention;
mod role;
mod routes;
mod search;
mod store;
mod subscription;
mod task;
#[cfg(test)]
mod testing;
mod token;

use mock_ti_admin_api::Service;
use mock_ti_runtime::Simulator;

pub use file::{FileFinding, FileTerms, judge_file};
pub use permission::eu_access;
pub use push::Couriers;
pub use queries::{charge_items, consents, document, messages};
pub use subscription::{SocketStep, Subscriber};
pub use task::popp::popp_token;
pub use task::ready_made::{prescribe, prescription, prescriptions, stock};

/// The Fachdienst.
pub const SIMULATOR: Simulator = Simulator {
    service: Service::Fachdienst,
    title: "Fachdienst",
    serves: outer::serves,
    handle: |exchange| Box::pin(outer::handle(exchange)),
    routes: outer::listings,
    findings: &[
        outer::findings::FINDINGS,
        channel::findings::FINDINGS,
        token::findings::FINDINGS,
        dispatch::findings::FINDINGS,
        call::FINDINGS,
        body::findings::FINDINGS,
        task::kinds::FINDINGS,
        audit::FINDINGS,
        search::FINDINGS,
        communication::findings::FINDINGS,
        billing::findings::FINDINGS,
        consent::FINDINGS,
        subscription::FINDINGS,
        push::FINDINGS,
        permission::FINDINGS,
        task::eu::FINDINGS,
    ],
    migrations: migrations::MIGRATIONS,
};
