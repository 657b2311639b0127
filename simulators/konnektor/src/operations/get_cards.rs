//! GetCards: the inserted cards that a context can use.

use mock_ti_protocol::soap::ns;

use crate::call::{Call, Parts};
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CARD_TYPE, CONTEXT, CT_ID, MANDANT_WIDE, SLOT_ID};
use crate::schema::{Element, own};
use crate::terminals::{self, CARD_SLOT, Terminal, selects};

pub(super) const REQUEST: Element = own(
    "GetCards",
    Sequence(&[CONTEXT, CT_ID.optional(), SLOT_ID.optional(), CARD_TYPE]),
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
