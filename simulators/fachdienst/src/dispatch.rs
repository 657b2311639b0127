//! The checks that all routes share, in production's order, and the call of the route's handler.

mod faults;
pub(crate) mod findings;
pub(crate) mod format;
mod near_miss;
mod pseudonym;
#[cfg(test)]
mod tests;

use mock_ti_admin_api::{CardType, Finding};
use mock_ti_fhir::Format;
use mock_ti_runtime::{Answer, Exchange};
use mock_ti_text::quote;

use crate::call::{Call, Caller};
use crate::channel::inner::Inner;
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;
use crate::role::Role;
use crate::routes::{self, Route};
use crate::token::{self, Token};
use crate::{push, rate_limit, retention};
use findings::WRONG_ROLE;

/// What the checks have settled so far. It shapes the answer even if a later one fails.
#[derive(Debug)]
pub(crate) struct Terms {
    pub format: Format,
    /// The path is one of push notifications, whose errors are no FHIR.
    pub is_plain_json: bool,
    /// The Userpseudonym for the caller's next request.
    pub pseudonym: Option<String>,
}

impl Terms {
    pub(crate) fn reply(&self, refused: Refused) -> Reply {
        match self.is_plain_json {
            true => refused.into_plain_json(),
            false => refused.into(),
        }
    }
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
    terms.is_plain_json = routes::is_for_push(&target.path);
    // Production knows the role only once the two tokens are found equal.
    terms.format = accept.for_errors(None, Role::Other);
    inner.check_authorization(exchange, token)?;
    terms.format = accept.for_errors(None, token.role());
    let has_eu = exchange.settings().eu;
    let found = inner
        .route()
        .filter(|(route, _)| has_eu || !route.needs_eu());
    let (route, id) = found.ok_or_else(|| {
        let finding = near_miss::explain(&request.method, &target.path, has_eu);
        Refused::new(405, "no matching handler found.").because(finding)
    })?;
    let verified =
        token::verify(exchange, token, request.headers.get("External-Interface")).await?;
    rate_limit::check(exchange, &verified).await?;
    terms.pseudonym = Some(pseudonym::renew(exchange, pseudonym, verified.subject)?);
    let caller = &verified.caller;
    terms.format = accept.for_errors(target.parameter("_format"), caller.role);
    check_role(exchange, route, id, caller)?;
    let base = exchange.environment().audience().trim_end_matches('/');
    let call = Call {
        exchange,
        caller,
        request,
        target,
        id,
        base,
        announcements: Default::default(),
    };
    match terms.is_plain_json {
        true => format::check_takes_json(call.header("Accept"))?,
        false => terms.format = accept.negotiate(call.parameter("_format")?, caller.role)?,
    }

    retention::sweep_if_due(&exchange.sandbox).await?;
    loop {
        let reply = (route.run)(&call).await?;
        let announcements = std::mem::take(&mut *call.announced());
        if let Some(mut reply) = reply {
            // The change is committed, so the answer stands.
            if let Err(failure) = push::queue(&exchange.sandbox, announcements).await {
                exchange.note(format!("Its push notifications were not stored. {failure}"));
            }
            faults::strike(exchange, route, &mut reply).await?;
            return Ok(reply);
        }
    }
}

fn check_role(exchange: &Exchange, route: &Route, id: &str, caller: &Caller) -> Handled<()> {
    let finding = match (route.permitted)(id) {
        Ok((roles, _)) if roles.is_empty() || roles.contains(&caller.role) => return Ok(()),
        Ok((roles, requirement)) => {
            let mut finding = wrong_role(exchange, route, roles, caller);
            finding.requirements.extend(requirement.map(String::from));
            finding
        }
        Err(mut finding) => {
            finding.message += " Who may call depends on the flow in the id, so the answer names the caller's role as the cause.";
            *finding
        }
    };
    let text = format!(
        "endpoint is forbidden for professionOID {}",
        caller.profession_oid
    );
    Err(Refused::new(403, text).because(finding))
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
    let finding = WRONG_ROLE.because(message).at("professionOID");
    let card = exchange
        .sandbox
        .state()
        .card_with_id_nummer(&caller.id_nummer);
    match card.is_some_and(|card| card.is(CardType::Hba)) && roles != [Role::Patient] {
        true => finding.fix("Log in with the institution's SMC-B. An HBA only signs."),
        false => finding,
    }
}
