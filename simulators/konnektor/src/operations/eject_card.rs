//! EjectCard: asks the holder to take a card out. A virtual holder does so at once.

use mock_ti_admin_api::FaultId;
use mock_ti_runtime::{CardState, provoked};

use crate::call::{Call, Parts};
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_HANDLE, CONTEXT, DISPLAY_MESSAGE, SLOT, TIME_OUT};
use crate::schema::{Element, own};
use crate::terminals::CARD_SLOT;
use crate::{cards, changes, codes};

pub(super) const REQUEST: Element = own(
    "EjectCard",
    Sequence(&[CONTEXT, CARD_HANDLE.or(&SLOT), DISPLAY_MESSAGE, TIME_OUT]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (exchange, sandbox) = (call.exchange, &call.exchange.sandbox);
    let Some(card) = named_card(call)? else {
        return Ok(call.ok(&[], |_| {}));
    };
    exchange.card(&card.profile.id);
    exchange.checkpoint().await?;
    call.survive_busy_card().await?;
    if let Some(fault) = exchange.fire(FaultId::CardNotTaken).await? {
        changes::edit_card(sandbox, card, CardState::lose_power).await?;
        return Err(codes::CARD_NOT_TAKEN.because(provoked(&fault)));
    }
    // The card may have been pulled and inserted again since this request began.
    let eject = |current: &mut CardState| {
        if current.reinsertions == card.reinsertions {
            current.eject();
        }
    };
    changes::edit_card(sandbox, card, eject).await?;
    Ok(call.ok(&[], |_| {}))
}

/// Nothing for an empty slot.
fn named_card<'a>(call: &Call<'a>) -> Result<Option<&'a CardState>> {
    if call.body.part("Slot").is_some() {
        let (terminal, slot) = call.slot(&call.context()?)?;
        return Ok(Some(terminal.card).filter(|card| card.inserted && slot == CARD_SLOT));
    }
    let (sandbox, handle) = (&call.exchange.sandbox, call.handle_in("CardHandle")?);
    let context = call.context()?;
    let card = cards::find(sandbox, &handle)
        .map_err(|finding| codes::UNKNOWN_HANDLE.because(finding.at("CardHandle")))?;
    cards::check_tenant(sandbox, &context, card)?;
    Ok(Some(card))
}
