//! Card terminals, and how cards are described in them. Each card has a terminal of its own, and sits in its first slot.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::Offset;
use mock_ti_admin_api::FaultId;
use mock_ti_protocol::soap::{Namespace, date_time, ns};
use mock_ti_protocol::time::start_of_german_day;
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml::Writer;
use mock_ti_runtime::{CardState, Exchange, Failure, Sandbox};
use mock_ti_text::quote;

use crate::call::{Call, Parts, bad_argument};
use crate::cards::any_identity;
use crate::codes;
use crate::context::{Context, can_use};
use crate::findings::{CARD_NOT_FOUND, CARD_OF_OTHER_TENANT};
use crate::make::Product;
use crate::refusal::Result;

/// The slot that holds the card.
pub(crate) const CARD_SLOT: u32 = 1;
const SLOTS: u32 = 4;

/// The versions of the operating system and object system of a generation 2.1 card.
pub(crate) const CARD_VERSIONS: [(&str, [&str; 3]); 2] = [
    ("COSVersion", ["4", "6", "0"]),
    ("ObjectSystemVersion", ["4", "8", "0"]),
];

/// The namespaces that cards and terminals are written in.
pub(crate) const IMPORTS: &[Namespace] = &[ns::CARD, ns::CARDCMN, ns::CT, ns::PI];

const PRODUCT: Product = Product {
    product_type: "eHealth-Kartenterminal",
    type_version: "1.8.0",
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
        sandbox
            .cards()
            .iter()
            .zip(1..)
            .map(|(card, number)| Self { number, card })
    }

    /// The terminals that a context reaches.
    pub(crate) fn reachable(sandbox: &'a Sandbox, context: &Context) -> impl Iterator<Item = Self> {
        Self::all(sandbox).filter(|terminal| can_use(sandbox, &context.mandant, terminal.card))
    }

    /// The terminal of a card, which may be a later state of one of the sandbox's.
    pub(crate) fn of(sandbox: &Sandbox, card: &'a CardState) -> Self {
        let before = sandbox
            .cards()
            .iter()
            .take_while(|other| other.profile.id != card.profile.id);
        Self {
            number: before.count() + 1,
            card,
        }
    }

    /// Its `CtId`.
    pub(crate) fn id(self) -> String {
        format!("CT-{}", self.number)
    }

    /// Writes `CT:CardTerminal`, as a terminal on the caller's own desk.
    pub(crate) fn write(self, xml: &mut Writer, context: &Context, now: Timestamp) {
        let [.., high, low] = self.number.to_be_bytes();
        xml.element("CT:CardTerminal", |xml| {
            PRODUCT.write(xml, now);
            xml.leaf("CARDCMN:CtId", self.id())
                .element("CONN:WorkplaceIds", |xml| {
                    xml.leaf("CONN:WorkplaceId", &context.workplace);
                });
            xml.leaf("CT:Name", format!("Terminal {}", self.card.profile.id))
                .leaf("CT:MacAddress", format!("02-00-00-00-{high:02X}-{low:02X}"))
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
            .element("CARD:CardVersion", write_versions)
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
        let (sandbox, slot) = (&self.exchange.sandbox, self.body.token("SlotId"));
        let Some(id) = self.body.string("CtId") else {
            return match slot {
                Some(_) => Err(bad_argument(
                    "SlotId",
                    "The request has a SlotId but no CtId.",
                    "Name the terminal too.",
                )),
                None => Ok((None, None)),
            };
        };
        let terminal = Terminal::all(sandbox)
            .find(|terminal| terminal.id() == id)
            .ok_or_else(|| {
                let message = format!(
                    "There is no terminal {}, only CT-1 to CT-{}.",
                    quote(&id),
                    sandbox.cards().len()
                );
                codes::UNKNOWN_TERMINAL.because(CARD_NOT_FOUND.because(message).at("CtId"))
            })?;
        if !can_use(sandbox, &context.mandant, terminal.card) {
            let message = format!(
                "The terminal `{id}` is out of reach for the tenant {}.",
                quote(&context.mandant)
            );
            return Err(codes::TERMINAL_UNREACHABLE
                .because(CARD_OF_OTHER_TENANT.because(message).at("CtId")));
        }
        let slot = slot.map(|text| {
            text.parse()
                .ok()
                .filter(|slot| *slot <= SLOTS)
                .ok_or_else(|| {
                    let message = format!(
                        "The SlotId is {}, but a terminal has {SLOTS} slots.",
                        quote(&text)
                    );
                    codes::UNKNOWN_SLOT.because(CARD_NOT_FOUND.because(message).at("SlotId"))
                })
        });
        Ok((Some(terminal), slot.transpose()?))
    }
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

fn write_versions(xml: &mut Writer) {
    for (name, [major, minor, revision]) in CARD_VERSIONS {
        xml.element(&format!("CARD:{name}"), |xml| {
            xml.leaf("CARD:Major", major)
                .leaf("CARD:Minor", minor)
                .leaf("CARD:Revision", revision);
        });
    }
}
