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
mod dispatch;
mod metadata;
mod outer;
mod rate_limit;
mod refusal;
mod reply;
mod retention;
mod role;
mod route;
mod search;
mod store;
mod subscription;
mod task;
#[cfg(test)]
mod testing;
mod token;

use mock_ti_runtime::FindingKind;

pub use outer::{OPERATIONS, handle, serves};
pub use store::MIGRATIONS;
pub use subscription::{SocketStep, Subscriber};
pub use task::popp::popp_token;
pub use task::ready_made::{prescribe, prescription, prescriptions, stock};

/// Every kind of finding that the Fachdienst declares.
pub fn findings() -> Vec<&'static FindingKind> {
    let by_module = [
        outer::findings::FINDINGS.to_vec(),
        channel::findings::FINDINGS.to_vec(),
        token::findings::FINDINGS.to_vec(),
        dispatch::findings::FINDINGS.to_vec(),
        body::findings::FINDINGS.to_vec(),
        task::findings(),
        communication::findings(),
        billing::findings(),
        subscription::findings(),
    ];
    by_module.concat()
}
