//! GetCards: the inserted cards that a context can use.

use mock_ti_admin_api::CardType;
use mock_ti_protocol::soap::ns;

use crate::call::{Call, Parts};
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::{CONTEXT, CT_ID, MANDANT_WIDE, SLOT_ID};
use crate::schema::{Element, Value, imported, own};
use crate::terminals::{self, CARD_SLOT, Terminal};

const CARD_TYPES: Value = Value::OneOf(&[
    "EGK", "HBA-qSig", "HBA", "SMC-B", "HSM-B", "SMC-KT", "KVK", "ZOD_2.0", "UNKNOWN", "HBAx",
    "SM-B",
]);

pub(super) const REQUEST: Element = own(
    "GetCards",
    Sequence(&[
        CONTEXT,
        CT_ID,
        SLOT_ID,
        imported(ns::CARDCMN, "CardType", Text(CARD_TYPES)).optional(),
    ]),
)
.with(MANDANT_WIDE);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (context, sandbox) = (call.context()?, &call.exchange.sandbox);
    let (only_terminal, only_slot) = call.terminal_and_slot(&context)?;
    let only_type = call.body.string("CardType");
    let is_wanted = |terminal: &Terminal<'_>| {
        terminal.card.inserted
            && only_terminal.is_none_or(|only| only.id() == terminal.id())
            && only_slot.is_none_or(|only| only == CARD_SLOT)
            && only_type
                .as_deref()
                .is_none_or(|only| selects(only, terminal.card.profile.card_type))
    };

    let suffix = terminals::name_suffix(call.exchange).await?;
    Ok(call.ok(&[ns::CARD, ns::CARDCMN], |xml| {
        xml.element("CARD:Cards", |xml| {
            for terminal in Terminal::reachable(sandbox, &context).filter(is_wanted) {
                terminal.write_card(xml, sandbox, suffix);
            }
        });
    }))
}

/// `SM-B` and `HBAx` stand for groups of types.
fn selects(filter: &str, card_type: CardType) -> bool {
    filter == card_type.as_str()
        || matches!(
            (filter, card_type),
            ("SM-B", CardType::SmcB) | ("HBAx", CardType::Hba)
        )
}
