//! Changes to a sandbox's cards and faults, and what the Konnektor does about them.

use mock_ti_runtime::{CardState, ChangeError, Failure, Sandbox, State, sql};

use crate::events::{self, Event, Subscriptions};
use crate::operating_state::CONDITIONS;

/// Changes a sandbox's state, and sends the events for it: cards that went in or out, error states that began or
/// ended, and a restart.
pub async fn change<T>(
    sandbox: &Sandbox,
    mut edit: impl FnMut(&mut State) -> Result<T, ChangeError>,
) -> Result<T, ChangeError> {
    let changed = sandbox.try_update(|state| {
        let before = state.clone();
        Ok((edit(state)?, before, state.clone()))
    });
    let (result, before, after) = changed.await?;

    let mut events = Vec::new();
    for card in &before.cards {
        let id = &card.profile.id;
        if after.card(id).is_none() {
            forget_card(sandbox, id).await?;
        }
        if card.has_terminal() && card.inserted && !is_inserted(&after, card) {
            events.push(Event::card_removed(sandbox, card));
        }
    }
    let inserted = (after.cards.iter())
        .filter(|card| card.has_terminal() && card.inserted && !is_inserted(&before, card));
    events.extend(inserted.map(|card| Event::card_inserted(sandbox, card)));
    for condition in &CONDITIONS {
        let is_set = condition.is_set_in(&after);
        if is_set != condition.is_set_in(&before) {
            events.extend(Event::of_condition(condition, is_set));
        }
    }
    events::publish(sandbox, &events).await?;
    if after.generations.konnektor != before.generations.konnektor {
        finish_restart(sandbox).await?;
    }
    Ok(result)
}

/// Like [`change`], for an edit that changes or makes the card `id`. Returns the card as it is afterwards.
pub async fn change_card(
    sandbox: &Sandbox,
    id: &str,
    mut edit: impl FnMut(&mut State) -> Result<(), ChangeError>,
) -> Result<CardState, ChangeError> {
    change(sandbox, |state| {
        edit(state)?;
        state.find_card(id).cloned()
    })
    .await
}

/// Changes a card for an operation. A card that was removed meanwhile needs no change.
pub(crate) async fn edit_card(
    sandbox: &Sandbox,
    card: &CardState,
    edit: impl Fn(&mut CardState),
) -> Result<(), Failure> {
    match change(sandbox, |state| state.edit_card(&card.profile.id, &edit)).await {
        Err(ChangeError::Failed(failure)) => Err(failure),
        _ => Ok(()),
    }
}

/// Ends all subscriptions, and tells their sinks. The cards have their new handles already.
pub(crate) async fn finish_restart(sandbox: &Sandbox) -> Result<(), Failure> {
    let lost = Subscriptions::lose_in_restart(sandbox).await?;
    events::announce_restart(sandbox, &lost).await
}

fn is_inserted(state: &State, card: &CardState) -> bool {
    state
        .card(&card.profile.id)
        .is_some_and(|card| card.inserted)
}

/// A later card with the same id must inherit neither sessions nor a Prüfungsnachweis.
async fn forget_card(sandbox: &Sandbox, id: &str) -> Result<(), Failure> {
    let deletes = [
        "DELETE FROM konnektor_sessions WHERE sandbox = $1 AND card = $2",
        "DELETE FROM konnektor_egk_sessions WHERE sandbox = $1 AND card = $2",
        "DELETE FROM konnektor_receipts WHERE sandbox = $1 AND card = $2",
    ];
    let deletes = deletes.map(|delete| sql!(delete, sandbox.id(), id));
    sandbox.store().commit(deletes.into()).await.map(drop)
}
