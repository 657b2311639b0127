//! The cards that play the parts in a ready-made prescription.

use mock_ti_admin_api::{CardType, NewPrescription};
use mock_ti_protocol::ids::Flow;
use mock_ti_runtime::{CardState, ChangeError, Sandbox};
use mock_ti_text::{did_you_mean, quote};

use super::wish::invalid;
use crate::role::Role;
use crate::task::activate::signature::prescribers;

/// The card with this id, which the request gave as `key`.
pub(in crate::task) fn named_card<'a>(
    sandbox: &'a Sandbox,
    key: &str,
    id: &str,
    card_type: CardType,
) -> Result<&'a CardState, ChangeError> {
    let name = quote(id);
    let reason = match sandbox.card(id) {
        Some(card) if card.is(card_type) => return Ok(card),
        Some(card) => {
            let (found, wanted) = (card.profile.card_type.as_str(), card_type.as_str());
            format!("The card {name} is an {found}, not an {wanted}.")
        }
        None => {
            let fitting = sandbox.cards().iter().filter(|card| card.is(card_type));
            let hint = did_you_mean(id, fitting.map(|card| card.profile.id.as_str()));
            format!("There is no card {name}.{hint}")
        }
    };
    Err(invalid(key, reason))
}

pub(super) fn practice<'a>(
    sandbox: &'a Sandbox,
    wanted: &NewPrescription,
) -> Result<&'a CardState, ChangeError> {
    let part = ("practice", wanted.practice.as_deref(), CardType::SmcB);
    cast(sandbox, part, "write prescriptions", |oid| {
        Role::of(oid) == Role::Prescriber
    })
}

pub(super) fn doctor<'a>(
    sandbox: &'a Sandbox,
    wanted: &NewPrescription,
    flow: Flow,
) -> Result<&'a CardState, ChangeError> {
    let (professions, _) = prescribers(flow);
    let part = ("doctor", wanted.doctor.as_deref(), CardType::Hba);
    cast(sandbox, part, &format!("sign in flow {flow}"), |oid| {
        oid.parse().is_ok_and(|oid| professions.contains(&oid))
    })
}

pub(super) fn pharmacy<'a>(
    sandbox: &'a Sandbox,
    wanted: &NewPrescription,
    flow: Flow,
) -> Result<&'a CardState, ChangeError> {
    let role = match flow {
        Flow::Diga => Role::Insurer,
        _ => Role::Pharmacy,
    };
    let part = ("pharmacy", wanted.pharmacy.as_deref(), CardType::SmcB);
    cast(sandbox, part, &format!("redeem in flow {flow}"), |oid| {
        Role::of(oid) == role
    })
}

/// The named card, else the first whose profession `may` do the `task`.
fn cast<'a>(
    sandbox: &'a Sandbox,
    (key, named, card_type): (&str, Option<&str>, CardType),
    task: &str,
    may: impl Fn(&str) -> bool,
) -> Result<&'a CardState, ChangeError> {
    let fits = |card: &&CardState| card.is(card_type) && may(&card.profile.profession_oid);
    match named {
        Some(id) => Some(named_card(sandbox, key, id, card_type)?)
            .filter(fits)
            .ok_or_else(|| invalid(key, format!("The card {} may not {task}.", quote(id)))),
        None => (sandbox.cards().iter().find(fits))
            .ok_or_else(|| invalid(key, format!("The sandbox has no card that may {task}."))),
    }
}
