//! The Konnektor's own state, and its card terminals.

use std::time::Duration;

use mock_ti_protocol::soap::ns;
use mock_ti_protocol::xml::{Node, Writer};

use super::{CardInfo, Konnektor, Operation, all, optional_text, text};
use crate::{Error, Result};

const GET_RESOURCE_INFORMATION: Operation = Operation {
    service: "EventService",
    namespace: ns::EVT,
    name: "GetResourceInformation",
};

/// How the Konnektor is.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct OperatingState {
    /// Whether its VPN tunnel to the TI is up.
    pub is_online: bool,
    /// The error states that are set, such as `EC_No_VPN_TI_Connection`.
    pub conditions: Vec<String>,
}

impl Konnektor {
    /// GetResourceInformation, about the Konnektor itself.
    pub async fn operating_state(&self) -> Result<OperatingState> {
        let read = |answer: Node<'_, '_>| {
            let tunnel = all(answer, "VPNTIStatus").next();
            let tunnel = tunnel
                .ok_or_else(|| Error::Malformed("the answer has no VPNTIStatus".to_owned()))?;
            let is_set = |state: &Node<'_, '_>| {
                matches!(
                    optional_text(*state, "Value").as_deref(),
                    Some("true" | "1")
                )
            };
            let conditions = all(answer, "ErrorState").filter(is_set);
            Ok(OperatingState {
                is_online: text(tunnel, "ConnectionStatus")? == "Online",
                conditions: conditions
                    .map(|state| text(state, "ErrorCondition"))
                    .collect::<Result<_>>()?,
            })
        };
        self.call(
            GET_RESOURCE_INFORMATION,
            |xml| self.write_context(xml),
            read,
        )
        .await
    }

    /// RequestCard: the card in a terminal's slot. If the slot is empty, the Konnektor waits for `patience`.
    pub async fn request_card(
        &self,
        terminal: &str,
        slot: u32,
        patience: Duration,
    ) -> Result<CardInfo> {
        let content = |xml: &mut Writer| {
            self.write_context(xml);
            xml.element("CTS:Slot", |xml| {
                xml.leaf("CARDCMN:CtId", terminal)
                    .leaf("CARDCMN:SlotId", slot.to_string());
            });
            xml.leaf("CTS:TimeOut", patience.as_secs().to_string());
        };
        let card = self
            .call(operation("RequestCard"), content, CardInfo::read)
            .await?;
        self.forget_cards();
        Ok(card)
    }

    /// EjectCard: the terminal asks the holder to take the card out.
    pub async fn eject_card(&self, card: &CardInfo) -> Result<()> {
        let content = |xml: &mut Writer| {
            self.write_context(xml);
            xml.leaf("CONN:CardHandle", &card.handle);
        };
        self.call(operation("EjectCard"), content, |_| Ok(()))
            .await?;
        self.forget_cards();
        Ok(())
    }
}

fn operation(name: &'static str) -> Operation {
    Operation {
        service: "CardTerminalService",
        namespace: ns::CTS,
        name,
    }
}
