//! RequestCard: waits until a slot holds a card. The admin API inserts one.

use std::time::Duration;

use mock_ti_protocol::soap::ns;
use mock_ti_runtime::{Failure, Sandbox};
use mock_ti_text::quote;

use crate::call::{Call, Parts};
use crate::cards::describe;
use crate::codes;
use crate::findings::{CARD_NOT_INSERTED, WRONG_CARD_TYPE};
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_TYPE, CONTEXT, DISPLAY_MESSAGE, SLOT, TIME_OUT};
use crate::schema::{Element, own};
use crate::terminals::{CARD_SLOT, Terminal, selects};

const DEFAULT_SECONDS: u64 = 20;

/// The longest wait for a card, in seconds. A longer `TimeOut` ends after this time.
const MAX_WAIT_SECONDS: u64 = 120;

/// Another replica may insert the card, so only the database can tell.
const POLL_INTERVAL: Duration = Duration::from_millis(100);

pub(super) const REQUEST: Element = own(
    "RequestCard",
    Sequence(&[CONTEXT, SLOT, CARD_TYPE, DISPLAY_MESSAGE, TIME_OUT]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let (terminal, slot) = call.slot(&call.context()?)?;
    let id = &terminal.card.profile.id;
    exchange.card(id);
    exchange.checkpoint().await?;

    let seconds = match call.body.token("TimeOut") {
        Some(text) => text.parse().unwrap_or(u64::MAX).min(MAX_WAIT_SECONDS),
        None => DEFAULT_SECONDS,
    };
    let waited = wait_for_card(&exchange.sandbox, id, slot, Duration::from_secs(seconds)).await?;
    let Some((sandbox, card)) = waited.as_ref().and_then(|now| Some((now, now.card(id)?))) else {
        let why = match slot {
            CARD_SLOT => format!("The admin API's `POST cards/{id}/insert` puts its card in."),
            _ => format!("A virtual card only ever sits in slot {CARD_SLOT}."),
        };
        let message = format!(
            "Slot {slot} of the terminal `{}` stayed empty for {seconds} s. {why}",
            terminal.id()
        );
        return Err(codes::NO_CARD_IN_TIME.because(CARD_NOT_INSERTED.because(message).at("Slot")));
    };

    if let Some(wanted) = call.body.string("CardType")
        && !selects(&wanted, card.profile.card_type)
    {
        let (wanted, id, card) = (quote(&wanted), terminal.id(), describe(card));
        let message = format!("The CardType is {wanted}, but the terminal `{id}` holds {card}.");
        let fix = "Name the terminal that takes this type of card. Here each terminal takes one card only.";
        return Err(codes::WRONG_CARD_IN_SLOT
            .because(WRONG_CARD_TYPE.because(message).at("CardType").fix(fix)));
    }
    Ok(call.ok(&[ns::CARD, ns::CARDCMN], |xml| {
        xml.leaf("CTS:AlreadyInserted", terminal.card.inserted.to_string());
        Terminal::of(sandbox, card).write_card(xml, sandbox, "");
    }))
}

/// The sandbox as it is once the slot holds the card `id`.
async fn wait_for_card(
    sandbox: &Sandbox,
    id: &str,
    slot: u32,
    limit: Duration,
) -> std::result::Result<Option<Sandbox>, Failure> {
    let deadline = tokio::time::Instant::now() + limit;
    let mut current = Some(sandbox.clone());
    while let Some(sandbox) = current {
        if slot == CARD_SLOT && sandbox.card(id).is_some_and(|card| card.inserted) {
            return Ok(Some(sandbox));
        }
        if tokio::time::Instant::now() >= deadline {
            break;
        }
        tokio::time::sleep(POLL_INTERVAL).await;
        current = sandbox.reload().await?;
    }
    Ok(None)
}
