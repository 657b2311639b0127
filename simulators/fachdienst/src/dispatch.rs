//! The checks that all routes share, in production's order, and the call of the route's handler.

pub(crate) mod findings;
pub(crate) mod format;
mod near_miss;
mod pseudonym;
#[cfg(test)]
mod tests;

use mock_ti_admin_api::{Entry, FaultId, Finding, JournalQuery, Operation};
use mock_ti_fhir::Format;
use mock_ti_protocol::ids::{PrescriptionId, PrescriptionIdError};
use mock_ti_runtime::{Exchange, Stop};
use mock_ti_text::quote;

use crate::call::{Call, Caller};
use crate::channel::inner::Inner;
use crate::refusal::{Handled, Refusal};
use crate::reply::Reply;
use crate::role::Role;
use crate::route::{Handler, Route, TaskRoute};
use crate::token::{self, Token};
use crate::{billing, communication, metadata, rate_limit, retention, subscription, task};
use findings::{TASK_ID_MALFORMED, WRONG_ROLE};

/// How many of the latest exchanges are searched for a lost answer.
const RECENT_EXCHANGES: u32 = 200;

/// What the checks have settled so far. It shapes the answer even if a later one fails.
#[derive(Debug)]
pub(crate) struct Terms {
    pub format: Format,
    /// The Userpseudonym for the caller's next request.
    pub pseudonym: Option<String>,
}

/// Answers a request whose HTTP syntax is in order. `pseudonym` is the last segment of the outer path.
pub(crate) async fn run(
    exchange: &Exchange,
    inner: &Inner,
    token: &Token,
    pseudonym: &str,
    terms: &mut Terms,
) -> Handled {
    let Inner {
        request,
        target,
        accept,
    } = inner;
    terms.format = accept.for_errors(None, token.role());
    inner.check_authorization(exchange, token)?;
    let found = inner.route().filter(|(route, _)| route.is_simulated());
    let (route, id) = found.ok_or_else(|| no_route(&request.method, &target.path))?;
    let verified =
        token::verify(exchange, token, request.headers.get("External-Interface")).await?;
    rate_limit::check(exchange, &verified).await?;
    terms.pseudonym = Some(pseudonym::renew(exchange, pseudonym, verified.subject)?);
    let caller = &verified.caller;
    terms.format = accept.for_errors(target.parameter("_format"), caller.role);
    check_role(exchange, route, id, caller)?;
    terms.format = accept.negotiate(target.parameter("_format"), caller.role)?;
    let base = exchange.environment().audience().trim_end_matches('/');
    handle(
        route,
        &Call {
            exchange,
            caller,
            request,
            target,
            id,
            base,
        },
    )
    .await
}

async fn handle(route: &Route, call: &Call<'_>) -> Handled {
    retention::sweep_if_due(&call.exchange.sandbox).await?;
    match route.handler {
        Handler::Task(route) => task::handle(route, call).await,
        Handler::OneTask(route_of) => {
            let unparsable = |error| {
                Refusal::new(
                    404,
                    "Failed to parse prescription ID from URL parameter",
                    malformed_id(call.id, error),
                )
            };
            let route = route_of(call.id.parse().map_err(unparsable)?);
            let handled = task::handle(route, call).await;
            if let (TaskRoute::Activate(_), Err(Stop::Refused(refused))) = (route, &handled) {
                mark_confirmation(call, &refused.finding).await?;
            }
            let reply = handled?;
            lose_answer(call.exchange, route).await?;
            Ok(reply)
        }
        Handler::Communication(route) => communication::handle(route, call).await,
        Handler::Billing(route) => billing::handle(route, call).await,
        Handler::Subscription => subscription::handle(call).await,
        Handler::Metadata => Ok(Reply::ok(metadata::capability_statement(call.exchange))),
        Handler::Device => Ok(Reply::ok(metadata::device(call.exchange.sandbox.today()))),
        Handler::Eu => Err(no_route(&call.request.method, &call.target.path).into()),
    }
}

/// The faults that strike once an operation has succeeded.
async fn lose_answer(exchange: &Exchange, route: TaskRoute) -> Handled<()> {
    let fault = match route {
        TaskRoute::Activate(_) => FaultId::ActivateResponseLost,
        TaskRoute::Accept(_) => FaultId::AcceptResponseLost,
        TaskRoute::Close(_) => FaultId::CloseResponseLost,
        _ => return Ok(()),
    };
    if exchange.fire(fault).await?.is_some() {
        exchange.lose_answer();
    }
    Ok(())
}

/// Repeating an `$activate` whose answer was lost is right, so the refusal that confirms it is the fault's doing.
async fn mark_confirmation(call: &Call<'_>, finding: &Finding) -> Handled<()> {
    let sandbox = &call.exchange.sandbox;
    if finding.id != "erp-task-status" {
        return Ok(());
    }
    let query = JournalQuery {
        operation: Some(Operation::Activate),
        subject: Some(call.id.to_owned()),
        ..JournalQuery::last(RECENT_EXCHANGES)
    };
    let is_lost =
        |entry: &Entry| entry.dropped && !entry.is_refusal() && entry.inner_status.is_some();
    if sandbox.journal(&query).await?.entries.iter().any(is_lost) {
        call.exchange.mark(Entry::CONFIRMS_LOST_ANSWER);
    }
    Ok(())
}

fn no_route(method: &str, path: &str) -> Refusal {
    Refusal::new(
        405,
        "no matching handler found.",
        near_miss::explain(method, path),
    )
}

fn check_role(
    exchange: &Exchange,
    route: &Route,
    id: &str,
    caller: &Caller,
) -> Result<(), Refusal> {
    let Some(roles) = route
        .roles(id)
        .filter(|roles| !roles.contains(&caller.role))
    else {
        return Ok(());
    };
    let finding = match id.parse::<PrescriptionId>() {
        Err(error) if roles.is_empty() => malformed_id(id, error),
        _ => wrong_role(exchange, route, roles, caller),
    };
    Err(Refusal::new(
        403,
        format!(
            "endpoint is forbidden for professionOID {}",
            caller.profession_oid
        ),
        finding,
    ))
}

fn wrong_role(exchange: &Exchange, route: &Route, roles: &[Role], caller: &Caller) -> Finding {
    let permitted: Vec<_> = roles.iter().map(|role| role.holder()).collect();
    let message = format!(
        "{} has the role {} and so is {}, but `{}` is for {}.",
        caller.describe(exchange),
        quote(&caller.profession_oid),
        caller.role.holder(),
        route.operation,
        permitted.join(" or "),
    );
    let mut finding = WRONG_ROLE.because(message).at("professionOID");
    if caller.role == Role::Other {
        finding = finding.fix("Log in with the institution's SMC-B. An HBA only signs.");
    }
    let is_diga = roles == [Role::Insurer];
    finding.requirements.extend(
        if is_diga {
            Some("A_25993")
        } else {
            route.role_requirement
        }
        .map(String::from),
    );
    finding
}

fn malformed_id(id: &str, error: PrescriptionIdError) -> Finding {
    TASK_ID_MALFORMED
        .because(format!(
            "{} in the path is no prescription id: {error}.",
            quote(id)
        ))
        .at("Path")
}
