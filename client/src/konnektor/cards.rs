//! Finding cards, and their PINs.

use mock_ti_admin_api::CardType;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::xml::{Node, Writer};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Konnektor, Operation, all, optional_text, text};
use crate::{Error, Result};

const GET_CARDS: Operation = Operation {
    service: "EventService",
    namespace: ns::EVT,
    name: "GetCards",
};

/// A card in one of the terminals.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CardInfo {
    /// Good until the card leaves its slot.
    pub handle: String,
    /// Such as `SMC-B`, `HBA` or `EGK`.
    pub card_type: String,
    /// What identifies the card for good.
    pub iccsn: String,
    pub holder: String,
    pub kvnr: Option<String>,
    /// The `CtId` of its terminal.
    pub terminal: String,
}

/// What a PIN is for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum PinKind {
    /// `PIN.SMC` of an SMC-B, `PIN.CH` of an HBA or eGK.
    #[default]
    #[serde(rename = "aut")]
    Authentication,
    /// `PIN.QES` of an HBA.
    #[serde(rename = "qes")]
    Qes,
}

/// The Konnektor's word on a PIN.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PinReport {
    /// A status such as `VERIFIABLE`, or the result of an entry, such as `REJECTED`.
    pub state: String,
    pub tries_left: Option<u8>,
}

impl CardInfo {
    /// The card as a message to the user names it.
    pub fn description(&self) -> String {
        format!(
            "the {} of {} (ICCSN {})",
            self.card_type, self.holder, self.iccsn
        )
    }

    /// Whether it is a health professional's card.
    pub fn is_hba(&self) -> bool {
        self.card_type.starts_with("HBA")
    }

    pub(super) fn read(card: Node<'_, '_>) -> Result<Self> {
        Ok(Self {
            handle: text(card, "CardHandle")?,
            card_type: text(card, "CardType")?,
            iccsn: optional_text(card, "Iccsn").unwrap_or_default(),
            holder: optional_text(card, "CardHolderName").unwrap_or_default(),
            kvnr: optional_text(card, "Kvnr"),
            terminal: text(card, "CtId")?,
        })
    }
}

impl PinReport {
    /// An error unless the state is one of `good`.
    fn require(self, good: &[&str], card: &CardInfo) -> Result<Self> {
        if good.contains(&self.state.as_str()) {
            return Ok(self);
        }
        Err(Error::Pin {
            card: card.description(),
            state: self.state,
            tries_left: self.tries_left,
        })
    }
}

impl Konnektor {
    /// GetCards: the cards that this context can use, or those of one type.
    pub async fn cards(&self, card_type: Option<CardType>) -> Result<Vec<CardInfo>> {
        let content = |xml: &mut Writer| {
            self.write_context(xml);
            if let Some(card_type) = card_type {
                xml.leaf("CARDCMN:CardType", card_type.as_str());
            }
        };
        let read = |answer: Node<'_, '_>| all(answer, "Card").map(CardInfo::read).collect();
        self.call(GET_CARDS, content, read).await
    }

    /// The card with this ICCSN, as it was last listed. Cards are listed again if it was not among them.
    pub async fn card(&self, iccsn: &str) -> Result<CardInfo> {
        let find = |cards: &[CardInfo]| cards.iter().find(|card| card.iccsn == iccsn).cloned();
        if let Some(card) = find(&self.memory().cards) {
            return Ok(card);
        }
        let cards = self.cards(None).await?;
        let card = find(&cards);
        self.memory().cards = cards;
        card.ok_or_else(|| Error::CardMissing(format!("the card with ICCSN {iccsn}")))
    }

    /// Makes [`Konnektor::card`] list the cards again, since their handles may have changed.
    pub fn forget_cards(&self) {
        self.memory().cards.clear();
    }

    /// GetPinStatus.
    pub async fn pin_status(&self, card: &CardInfo, kind: PinKind) -> Result<PinReport> {
        self.call_pin("GetPinStatus", "PinStatus", card, kind, false)
            .await
    }

    /// VerifyPin: the terminal asks for the PIN. A wrong one is a report, not an error.
    pub async fn verify_pin(&self, card: &CardInfo) -> Result<PinReport> {
        self.call_pin(
            "VerifyPin",
            "PinResult",
            card,
            PinKind::Authentication,
            false,
        )
        .await
    }

    /// ChangePin: the terminal asks for the PIN or the transport PIN, then for a new one.
    pub async fn change_pin(&self, card: &CardInfo, kind: PinKind) -> Result<PinReport> {
        self.call_pin("ChangePin", "PinResult", card, kind, false)
            .await
    }

    /// UnblockPin: the terminal asks for the PUK, and for a new PIN if `set_new_pin`. The report is about the PUK.
    pub async fn unblock_pin(
        &self,
        card: &CardInfo,
        kind: PinKind,
        set_new_pin: bool,
    ) -> Result<PinReport> {
        self.call_pin("UnblockPin", "PinResult", card, kind, set_new_pin)
            .await
    }

    /// Makes sure that the card can be used. The PIN is asked for at most once, and never if it is blocked
    /// or still the transport PIN. `PIN.QES` is only looked at, since signing asks for it.
    pub async fn unlock(&self, card: &CardInfo, kind: PinKind) -> Result<()> {
        let status = self.pin_status(card, kind).await?;
        let status = status.require(&["VERIFIED", "VERIFIABLE", "DISABLED"], card)?;
        if status.state == "VERIFIABLE" && kind == PinKind::Authentication {
            self.verify_pin(card).await?.require(&["OK"], card)?;
        }
        Ok(())
    }

    async fn call_pin(
        &self,
        name: &'static str,
        result: &str,
        card: &CardInfo,
        kind: PinKind,
        set_new_pin: bool,
    ) -> Result<PinReport> {
        let operation = Operation {
            service: "CardService",
            namespace: ns::CARD,
            name,
        };
        let pin = match kind {
            PinKind::Qes => "PIN.QES",
            PinKind::Authentication if card.is_hba() || card.kvnr.is_some() => "PIN.CH",
            PinKind::Authentication => "PIN.SMC",
        };
        let content = |xml: &mut Writer| {
            self.write_context(xml);
            xml.leaf("CONN:CardHandle", &card.handle)
                .leaf("CARDCMN:PinTyp", pin);
            if set_new_pin {
                xml.leaf("CARD:SetNewPin", "true");
            }
        };
        let read = |answer: Node<'_, '_>| {
            Ok(PinReport {
                state: text(answer, result)?,
                tries_left: optional_text(answer, "LeftTries").and_then(|n| n.parse().ok()),
            })
        };
        self.call(operation, content, read).await
    }
}
