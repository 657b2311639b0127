//! Card terminals, and how cards are described in them. Each card has a terminal of its own, and sits in its first slot.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use mock_ti_admin_api::{CardType, FaultId, KeyType};
use mock_ti_protocol::soap::{Namespace, date_time, ns};
use mock_ti_protocol::time::start_of_german_day;
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml::Writer;
use mock_ti_runtime::{CardState, Exchange, Failure, Sandbox};
use mock_ti_text::{did_you_mean, quote};

use crate::call::{Call, Parts, bad_argument};
use crate::cards::any_identity;
use crate::codes;
use crate::context::{Context, can_use};
use crate::findings::{CARD_NOT_FOUND, CARD_OF_OTHER_TENANT};
use crate::make::Product;
use crate::product_type::preferred_key;
use crate::refusal::Result;

/// The slot that holds the card.
pub(crate) const CARD_SLOT: u32 = 1;
const SLOTS: u32 = 4;

/// The namespaces that cards and terminals are written in.
pub(crate) const IMPORTS: &[Namespace] = &[ns::CARD, ns::CARDCMN, ns::CT, ns::PI];

const PRODUCT: Product = Product {
    product_type: "eHealth-Kartenterminal",
    vendor_id: "MOCK",
    code: "mock_ct",
    name: "mock-ti Kartenterminal TEST-ONLY",
};

/// A terminal, with the card that is or was in it.
#[derive(Clone, Copy)]
pub(crate) struct Terminal<'a> {
    number: usize,
    pub(crate) card: &'a CardState,
}

impl<'a> Terminal<'a> {
    /// Every terminal.
    pub(crate) fn all(sandbox: &'a Sandbox) -> impl Iterator<Item = Self> {
        sandbox.terminal_cards().map(|card| Self::of(sandbox, card))
    }

    /// The terminals that a context reaches.
    pub(crate) fn reachable(sandbox: &'a Sandbox, context: &Context) -> impl Iterator<Item = Self> {
        Self::all(sandbox).filter(|terminal| can_use(sandbox, &context.mandant, terminal.card))
    }

    /// The terminal of a card, which may be a later state of one of the sandbox's.
    pub(crate) fn of(sandbox: &Sandbox, card: &'a CardState) -> Self {
        let number = sandbox.state().terminal_of(card);
        Self { number, card }
    }

    /// Its `CtId`.
    pub(crate) fn id(self) -> String {
        format!("CT-{}", self.number)
    }

    /// Writes `CT:CardTerminal`, as a terminal on the caller's own desk.
    pub(crate) fn write(self, xml: &mut Writer, context: &Context, now: Timestamp) {
        let [.., high, low] = self.number.to_be_bytes();
        xml.element("CT:CardTerminal", |xml| {
            PRODUCT.write(xml, "1.8.0", now);
            xml.leaf("CARDCMN:CtId", self.id())
                .element("CONN:WorkplaceIds", |xml| {
                    xml.leaf("CONN:WorkplaceId", &context.workplace);
                });
            xml.leaf("CT:Name", format!("Terminal {}", self.card.profile.id))
                .leaf("CT:MacAddress", format!("02-00-00-00-{high:02X}-{low:02X}"))
                .element("CT:IPAddress", |xml| {
                    // RFC 2544 reserves this network for tests, so no real host has such an address.
                    xml.leaf("CT:IPV4Address", format!("198.18.{high}.{low}"));
                })
                .leaf("CT:Slots", SLOTS.to_string())
                .leaf("CT:IS_PHYSICAL", "true")
                .leaf("CT:Connected", "true");
        });
    }

    /// Writes `CARD:Card`. `name_suffix` comes from [`name_suffix`].
    pub(crate) fn write_card(self, xml: &mut Writer, sandbox: &Sandbox, name_suffix: &str) {
        let profile = &self.card.profile;
        xml.element("CARD:Card", |xml| {
            xml.leaf(
                "CONN:CardHandle",
                self.card.handle(sandbox.settings().konnektor_make),
            )
            .leaf("CARDCMN:CardType", profile.card_type.as_str())
            .element("CARD:CardVersion", |xml| write_versions(xml, self.card))
            .leaf("CARDCMN:Iccsn", &profile.iccsn)
            .leaf("CARDCMN:CtId", self.id())
            .leaf("CARDCMN:SlotId", CARD_SLOT.to_string())
            .leaf("CARD:InsertTime", insert_time(sandbox, self.card))
            .leaf(
                "CARD:CardHolderName",
                format!("{}{name_suffix}", profile.name),
            );
            if let Some(kvnr) = &profile.kvnr {
                xml.leaf("CARD:Kvnr", kvnr);
            }
            if let Some(identity) = any_identity(sandbox, self.card) {
                xml.leaf(
                    "CARD:CertificateExpirationDate",
                    last_day(&identity.certificate).to_string(),
                );
            }
        });
    }
}

impl<'a> Call<'a> {
    /// The terminal and the slot that the request names in `CtId` and `SlotId`.
    pub(crate) fn terminal_and_slot(
        &self,
        context: &Context,
    ) -> Result<(Option<Terminal<'a>>, Option<u32>)> {
        let (id, slot) = (self.body.string("CtId"), self.body.token("SlotId"));
        if id.is_none() && slot.is_some() {
            return Err(bad_argument(
                "SlotId",
                "The request has a SlotId but no CtId.",
                "Name the terminal too.",
            ));
        }
        let terminal = id.map(|id| self.terminal(context, &id)).transpose()?;
        Ok((terminal, slot.as_deref().map(slot_number).transpose()?))
    }

    /// The terminal and the slot that the request names in `Slot`.
    pub(crate) fn slot(&self, context: &Context) -> Result<(Terminal<'a>, u32)> {
        let terminal =
            self.terminal(context, &self.body.string("Slot/CtId").unwrap_or_default())?;
        Ok((
            terminal,
            slot_number(&self.body.token("Slot/SlotId").unwrap_or_default())?,
        ))
    }

    fn terminal(&self, context: &Context, id: &str) -> Result<Terminal<'a>> {
        let sandbox = &self.exchange.sandbox;
        let fix = "Take the `CtId` from the answer to GetCardTerminals in this context.";
        let Some(terminal) = Terminal::all(sandbox).find(|terminal| terminal.id() == id) else {
            let known: Vec<_> = Terminal::reachable(sandbox, context)
                .map(Terminal::id)
                .collect();
            let hint = did_you_mean(id, known.iter().map(String::as_str));
            let finding =
                CARD_NOT_FOUND.because(format!("There is no terminal {}.{hint}", quote(id)));
            return Err(codes::UNKNOWN_TERMINAL.because(finding.at("CtId").fix(fix)));
        };
        if !can_use(sandbox, &context.mandant, terminal.card) {
            let message = format!(
                "The terminal `{id}` is not assigned to the tenant {}.",
                quote(&context.mandant)
            );
            return Err(codes::FOREIGN_TERMINAL
                .because(CARD_OF_OTHER_TENANT.because(message).at("CtId").fix(fix)));
        }
        Ok(terminal)
    }
}

fn slot_number(text: &str) -> Result<u32> {
    text.parse()
        .ok()
        .filter(|slot| *slot <= SLOTS)
        .ok_or_else(|| {
            let message = format!(
                "The SlotId is {}, but a terminal has {SLOTS} slots.",
                quote(text)
            );
            codes::UNKNOWN_SLOT.because(CARD_NOT_FOUND.because(message).at("SlotId"))
        })
}

/// Whether a request's `CardType` takes a card. `SM-B` and `HBAx` stand for groups of types.
pub(crate) fn selects(filter: &str, card_type: CardType) -> bool {
    filter == card_type.as_str()
        || matches!(
            (filter, card_type),
            ("SM-B", CardType::SmcB) | ("HBAx", CardType::Hba)
        )
}

/// The versions of a card's operating system and object system. Clients take an object system from 4.4.0 on to mean
/// that the card has ECC keys.
pub(crate) fn card_versions(card: &CardState) -> [(&'static str, [&'static str; 3]); 2] {
    let (system, objects) = match preferred_key(card) {
        KeyType::Ecc => (["4", "6", "0"], ["4", "8", "0"]),
        KeyType::Rsa => (["4", "3", "0"], ["4", "3", "0"]),
    };
    [("COSVersion", system), ("ObjectSystemVersion", objects)]
}

/// What `non-ascii-data` adds to the holders' names, if it fires.
pub(crate) async fn name_suffix(exchange: &Exchange) -> std::result::Result<&'static str, Failure> {
    Ok(exchange
        .fire(FaultId::NonAsciiData)
        .await?
        .map_or("", |_| "-Łęcka Şahin"))
}

/// A card that was never pulled has been there since midnight.
pub(crate) fn insert_time(sandbox: &Sandbox, card: &CardState) -> String {
    date_time(
        card.reinserted_at
            .unwrap_or_else(|| start_of_german_day(sandbox.today())),
    )
}

/// The day of a certificate's `notAfter`.
pub(crate) fn last_day(certificate: &Certificate) -> Date {
    Offset::UTC.to_datetime(certificate.not_after()).date()
}

fn write_versions(xml: &mut Writer, card: &CardState) {
    for (name, [major, minor, revision]) in card_versions(card) {
        xml.element(&format!("CARD:{name}"), |xml| {
            xml.leaf("CARD:Major", major)
                .leaf("CARD:Minor", minor)
                .leaf("CARD:Revision", revision);
        });
    }
}
