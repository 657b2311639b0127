//! The central IDP of the TI.
//!
//! A login takes three requests: `challenge`, `signed_challenge` (or `sso`) and `token`. As in production,
//! the IDP stores nothing between them, because challenge, code and SSO token carry their own state.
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
mod error;
mod findings;
mod holder;
mod key_verifier;
mod parameters;
mod route;
mod scope;
mod signed_challenge;
mod signing;
mod sso;
mod token;

use mock_ti_admin_api::FaultId;
use mock_ti_runtime::{
    Exchange, FindingKind, Migration, Outcome, Request, Response, Stop, provoked, response,
};

use crate::error::{Checked, Error};
use crate::route::Endpoint;

pub use token::access_token;

/// The IDP has no tables.
pub const MIGRATIONS: &[Migration] = &[];

/// The names of the operations, as the journal shows them and faults are narrowed to them.
pub const OPERATIONS: &[&str] = &[
    "discovery",
    "keys",
    "challenge",
    "signed-challenge",
    "sso",
    "token",
];

/// The largest body. A signed challenge has about 5 KiB, and forms and JSON take 40 times their size once parsed.
const MAX_BODY_BYTES: usize = 256 * 1024;

/// Whether the request is for the IDP.
pub fn serves(request: &Request) -> bool {
    route::is_known(request)
}

/// Answers one request.
pub async fn handle(exchange: &Exchange) -> Outcome {
    let result = dispatch(exchange).await;
    exchange.conclude(result, |error| error.body(exchange))
}

/// The kinds of finding that only the IDP gives.
pub fn findings() -> Vec<&'static FindingKind> {
    findings::FINDINGS.to_vec()
}

async fn dispatch(exchange: &Exchange) -> Checked<Response> {
    let endpoint = route::resolve(exchange)?;
    exchange.begin(endpoint.operation()).await?;
    check_size(exchange)?;
    clients::check_user_agent(exchange)?;
    match endpoint {
        Endpoint::Discovery => discovery::document(exchange).await,
        Endpoint::Keys(keys) => Ok(discovery::keys(&exchange.sandbox, keys)),
        Endpoint::Challenge => challenge::handle(exchange).await,
        Endpoint::SignedChallenge => match exchange.fire(FaultId::IdpKeyRotated).await? {
            // The new key is younger than this request, so it cannot decrypt it.
            Some(fault) => Err(Error::CHALLENGE_INVALID.with(provoked(&fault))),
            None => signed_challenge::handle(exchange).await,
        },
        Endpoint::Sso => sso::handle(exchange).await,
        Endpoint::Token => token::handle(exchange).await,
    }
}

fn check_size(exchange: &Exchange) -> Checked<()> {
    let length = exchange.request.body.len();
    if length <= MAX_BODY_BYTES {
        return Ok(());
    }
    let message = format!("The body has {length} bytes, past the limit of {MAX_BODY_BYTES}.");
    exchange.report(findings::BODY_TOO_LARGE.because(&message));
    Err(Stop::interrupt(response(413, "text/plain", message).into()))
}

/// The server runs each exchange in a task of its own.
const _: fn(&Exchange) = |exchange| {
    fn is_send(_: impl Send) {}
    is_send(handle(exchange));
};
