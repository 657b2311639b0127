//! GetResourceInformation: one card, one terminal, or the Konnektor's own state.

use mock_ti_protocol::soap::{date_time, ns};
use mock_ti_protocol::time::start_of_german_day;
use mock_ti_protocol::xml::Writer;
use mock_ti_runtime::{CardState, Sandbox};

use crate::call::{Call, Parts};
use crate::context::Reach;
use crate::findings::CARD_NOT_FOUND;
use crate::operating_state::CONDITIONS;
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::{CARD_HANDLE, CONTEXT, CT_ID, SLOT_ID};
use crate::schema::{Element, Value, imported, own};
use crate::terminals::{self, CARD_SLOT, IMPORTS, Terminal};
use crate::{cards, codes};

const ICCSN: Element = imported(
    ns::CARDCMN,
    "Iccsn",
    Text(Value::Form("99999999999999999999")),
);

pub(super) const REQUEST: Element = own(
    "GetResourceInformation",
    Sequence(&[
        CONTEXT,
        CT_ID.optional(),
        SLOT_ID.optional(),
        ICCSN.optional(),
        CARD_HANDLE.optional(),
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let sandbox = &call.exchange.sandbox;
    let handle = call
        .body
        .part("CardHandle")
        .map(|_| call.handle_in("CardHandle"))
        .transpose()?;
    let iccsn = call.body.string("Iccsn");
    let names_something = handle.is_some() || iccsn.is_some() || call.body.part("CtId").is_some();
    let context = call.context_for(if names_something {
        Reach::Workplace
    } else {
        Reach::Tenant
    })?;

    let card = match (handle, iccsn, call.terminal_and_slot(&context)?) {
        (Some(handle), ..) => cards::find(sandbox, &handle)
            .map_err(|finding| codes::UNKNOWN_HANDLE.because(finding.at("CardHandle")))?,
        (_, Some(iccsn), _) => with_iccsn(sandbox, &iccsn)?,
        (.., (Some(terminal), Some(slot))) => in_slot(terminal, slot)?,
        (.., (Some(terminal), None)) => {
            return Ok(call.ok(IMPORTS, |xml| terminal.write(xml, &context, sandbox.now())));
        }
        (.., (None, _)) => return Ok(call.ok(&[], |xml| write_connector(xml, call))),
    };
    call.check_card(&context, card).await?;
    let suffix = terminals::name_suffix(call.exchange).await?;
    Ok(call.ok(IMPORTS, |xml| {
        Terminal::of(sandbox, card).write_card(xml, sandbox, suffix)
    }))
}

fn with_iccsn<'a>(sandbox: &'a Sandbox, iccsn: &str) -> Result<&'a CardState> {
    let finding = match sandbox
        .terminal_cards()
        .find(|card| card.profile.iccsn == iccsn)
    {
        Some(card) if card.inserted => return Ok(card),
        Some(card) => {
            let message = format!(
                "The ICCSN {iccsn} is that of {}, which is not inserted.",
                cards::describe(card)
            );
            CARD_NOT_FOUND.because(message).fix(cards::INSERT_CARD)
        }
        None => CARD_NOT_FOUND
            .because(format!("No card has the ICCSN {iccsn}."))
            .fix("Take the ICCSN from the answer to GetCards."),
    };
    Err(codes::UNKNOWN_ICCSN.because(finding.at("Iccsn")))
}

fn in_slot(terminal: Terminal<'_>, slot: u32) -> Result<&CardState> {
    if slot == CARD_SLOT && terminal.card.inserted {
        return Ok(terminal.card);
    }
    let message = format!("Slot {slot} of the terminal `{}` is empty.", terminal.id());
    Err(codes::EMPTY_SLOT.because(CARD_NOT_FOUND.because(message).at("SlotId")))
}

/// A state that holds is dated now, since a fault has no time of its own.
fn write_connector(xml: &mut Writer, call: &Call<'_>) {
    let sandbox = &call.exchange.sandbox;
    let since = |is_set| {
        date_time(if is_set {
            sandbox.now()
        } else {
            start_of_german_day(sandbox.today())
        })
    };
    let is_offline = call.is_offline();
    xml.element("CONN:Connector", |xml| {
        for (tunnel, status, since) in [
            (
                "CONN:VPNTIStatus",
                if is_offline { "Offline" } else { "Online" },
                since(is_offline),
            ),
            ("CONN:VPNSISStatus", "Offline", since(false)),
        ] {
            xml.element(tunnel, |xml| {
                xml.leaf("CONN:ConnectionStatus", status)
                    .leaf("CONN:Timestamp", since);
            });
        }
        xml.element("CONN:OperatingState", |xml| {
            for condition in &CONDITIONS {
                let is_set = call.meets(condition).is_some();
                xml.element("CONN:ErrorState", |xml| {
                    xml.leaf("CONN:ErrorCondition", condition.name)
                        .leaf("CONN:Severity", condition.severity)
                        .leaf("CONN:Type", condition.kind)
                        .leaf("CONN:Value", is_set.to_string())
                        .leaf("CONN:ValidFrom", since(is_set));
                });
            }
        });
    });
}
