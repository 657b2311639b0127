//! From a handle to a card, and from a card to its keys.

use std::sync::Arc;

use mock_ti_admin_api::{CardType, FaultId, Finding, KeyType, KonnektorMake};
use mock_ti_certs::Purpose;
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::{CardState, FindingKind, Sandbox, provoked};
use mock_ti_text::{did_you_mean, quote};

use crate::call::{Call, Parts, bad_argument};
use crate::changes::edit_card;
use crate::codes;
use crate::context::{Context, can_use};
use crate::findings::{
    CARD_NOT_FOUND, CARD_OF_OTHER_TENANT, ECC_ASSUMED, KEY_MISSING, STALE_CARD_HANDLE,
    WRONG_CARD_TYPE,
};
use crate::operating_state::survive_restart;
use crate::product_type::preferred_key;
use crate::refusal::{Coded, Result};

/// The fix for a card that is out of its terminal.
pub(crate) const INSERT_CARD: &str =
    "Ask the user to insert the card, then call GetCards for its new handle.";

/// How many of a card's earlier handles a diagnosis recognises.
const REMEMBERED_HANDLES: u32 = 100;

/// The cards that have keys for a Konnektor to use.
pub(crate) const PROFESSIONAL: &[CardType] = &[CardType::SmcB, CardType::Hba];

impl<'a> Call<'a> {
    /// The checked context and the card in `CardHandle`.
    pub(crate) async fn context_and_card(&self) -> Result<(Context, &'a CardState)> {
        let handle = self.handle_in("CardHandle")?;
        let context = self.context()?;
        let card = self.use_card(&context, "CardHandle", &handle).await?;
        Ok((context, card))
    }

    /// The handle in a field. A blank one is a syntax error, and is noticed before a bad context.
    pub(crate) fn handle_in(&self, field: &str) -> Result<String> {
        let handle = self
            .body
            .string(field)
            .filter(|handle| !handle.trim().is_empty());
        handle.ok_or_else(|| {
            bad_argument(field, format!("The {field} is blank."), CARD_NOT_FOUND.fix)
        })
    }

    /// The card that the operation is about to talk to. Faults that are narrowed to it strike here.
    pub(crate) async fn use_card(
        &self,
        context: &Context,
        field: &str,
        handle: &str,
    ) -> Result<&'a CardState> {
        let sandbox = &self.exchange.sandbox;
        let card = find(sandbox, handle)
            .map_err(|finding| codes::CARD_NOT_INSERTED.because(finding.at(field)))?;
        self.check_card(context, card).await?;
        survive_restart(self.exchange).await?;
        if let Some(fault) = self.exchange.fire(FaultId::CardPulled).await? {
            edit_card(sandbox, card, pull).await?;
            if fault.variant() == "reinserted" {
                edit_card(sandbox, card, |card| card.insert(sandbox.now())).await?;
            }
            return Err(codes::CARD_NOT_INSERTED.because(provoked(&fault)));
        }
        self.survive_busy_card().await?;
        if let Some(fault) = self.exchange.fire(FaultId::CardMute).await? {
            fault
                .delay_ms
                .into_iter()
                .for_each(|delay| self.exchange.delay(delay));
            return Err(codes::CARD_MUTE.because(provoked(&fault)));
        }
        Ok(card)
    }

    /// Names the card in the journal, and refuses one that the context may not use.
    pub(crate) async fn check_card(&self, context: &Context, card: &CardState) -> Result<()> {
        let (sandbox, id) = (&self.exchange.sandbox, &card.profile.id);
        self.exchange.card(id);
        let unadministered = sandbox.standing(FaultId::CardNotAdministered, |fault| {
            card.is(CardType::SmcB)
                && fault.card.as_ref().is_none_or(|only| only == id)
                && self.is_meant_by(fault)
        });
        if let Some(fault) = unadministered {
            return Err(codes::SMCB_NOT_ADMINISTERED.because(provoked(fault)));
        }
        check_tenant(sandbox, context, card)?;
        self.exchange.checkpoint().await
    }

    /// Lets `card-busy` strike.
    pub(crate) async fn survive_busy_card(&self) -> Result<()> {
        let Some(fault) = self.exchange.fire(FaultId::CardBusy).await? else {
            return Ok(());
        };
        let code = match fault.variant() {
            "4060" => codes::RESOURCE_BUSY,
            _ => codes::CARD_BUSY,
        };
        Err(code.because(provoked(&fault)))
    }

    /// Refuses with `refusal` unless the card is of one of the `allowed` types.
    pub(crate) fn require_type(
        &self,
        card: &CardState,
        allowed: &[CardType],
        refusal: Coded,
    ) -> Result<()> {
        match self.wrong_type(card, "CardHandle", allowed) {
            Some(finding) => Err(refusal.because(finding)),
            None => Ok(()),
        }
    }

    /// The finding for the card in `field`, unless it is of one of the `allowed` types.
    pub(crate) fn wrong_type(
        &self,
        card: &CardState,
        field: &str,
        allowed: &[CardType],
    ) -> Option<Finding> {
        if allowed.contains(&card.profile.card_type) {
            return None;
        }
        let allowed: Vec<_> = allowed.iter().map(|card_type| card_type.as_str()).collect();
        let (name, allowed) = (self.name(), allowed.join(" or "));
        let (handle, card) = (quote(&self.handle_of(card)), describe(card));
        let message = format!("{name} needs an {allowed} in {field}, but {handle} is {card}.");
        Some(WRONG_CARD_TYPE.because(message).at(field))
    }

    pub(crate) fn handle_of(&self, card: &CardState) -> String {
        card.handle(self.exchange.settings().konnektor_make)
    }

    /// One of the card's identities, or the make's fault for one that it lacks.
    pub(crate) fn identity(
        &self,
        card: &CardState,
        purpose: Purpose,
        key_type: KeyType,
    ) -> Result<Arc<Identity>> {
        if key_type == KeyType::Rsa && card.profile.key_types == [KeyType::Rsa] {
            let message = format!(
                "The request asks for ECC, which {} lacks. The client then fell back to RSA.",
                describe(card)
            );
            let instead = KEY_MISSING
                .because(message)
                .fix("No change is needed. It is correct to ask for ECC first and then for RSA.");
            self.exchange.disprove(&ECC_ASSUMED, instead);
        }
        self.exchange
            .sandbox
            .card_identity(card, purpose, key_type)
            .ok_or_else(|| {
                let refusal = self
                    .make()
                    .no_certificate
                    .about(&[key_type.as_str(), &self.handle_of(card)]);
                refusal.because(self.missing_key(card, purpose, key_type))
            })
    }

    fn missing_key(&self, card: &CardState, purpose: Purpose, key_type: KeyType) -> Finding {
        let (name, key) = (describe(card), purpose.name_on(card.profile.card_type));
        let other = if key_type == KeyType::Ecc {
            KeyType::Rsa
        } else {
            KeyType::Ecc
        };
        if self
            .exchange
            .sandbox
            .card_identity(card, purpose, other)
            .is_none()
        {
            return KEY_MISSING
                .because(format!("The request needs the {key} key of {name}, but none of the card's PKCS#12 files holds one."))
                .fix(format!("Import the card with the file of its {key} key."));
        }
        if key_type == KeyType::Ecc {
            return ECC_ASSUMED.because(format!(
                "The request asks for ECC, but {name} has only an RSA key for {key}."
            ));
        }
        let names_key = ["Crypt", "OptionalInputs/SignatureType"]
            .iter()
            .any(|path| self.body.part(path).is_some());
        let reason = match names_key {
            true => "The request asks for RSA",
            false => {
                "The request names no key, which means RSA on a device of product type 5 (`default_key_type: rsa`)"
            }
        };
        KEY_MISSING
            .because(format!("{reason}, but {name} has only an ECC key for {key}. Such cards exist, because the TI is retiring RSA."))
            .fix("Ask for ECC first, and use RSA only after fault 4258 or 4087.")
    }
}

/// The inserted card with this handle, or what the sandbox knows about the value.
pub(crate) fn find<'a>(
    sandbox: &'a Sandbox,
    handle: &str,
) -> std::result::Result<&'a CardState, Box<Finding>> {
    let make = sandbox.settings().konnektor_make;
    let mut inserted = sandbox.terminal_cards().filter(|card| card.inserted);
    inserted
        .find(|card| card.handle(make) == handle)
        .ok_or_else(|| explain_handle(sandbox, make, handle).into())
}

/// The inserted cards that a context can use.
pub(crate) fn usable<'a>(
    sandbox: &'a Sandbox,
    context: &Context,
) -> impl Iterator<Item = &'a CardState> {
    sandbox
        .terminal_cards()
        .filter(|card| card.inserted && can_use(sandbox, &context.mandant, card))
}

pub(crate) fn check_tenant(sandbox: &Sandbox, context: &Context, card: &CardState) -> Result<()> {
    if can_use(sandbox, &context.mandant, card) {
        return Ok(());
    }
    let code = if card.is(CardType::SmcB) {
        codes::FOREIGN_SMCB
    } else {
        codes::FOREIGN_TERMINAL
    };
    let message = format!(
        "The tenant {} does not have {}.",
        quote(&context.mandant),
        describe(card)
    );
    Err(code.because(CARD_OF_OTHER_TENANT.because(message).at("MandantId")))
}

/// The card's authentication identity, for what all of its certificates have in common.
pub(crate) fn any_identity(sandbox: &Sandbox, card: &CardState) -> Option<Arc<Identity>> {
    sandbox.card_identity(card, Purpose::Aut, preferred_key(card))
}

/// A card inside a sentence, such as ``the HBA `hba-arzt` ``.
pub(crate) fn describe(card: &CardState) -> String {
    format!(
        "the {} `{}`",
        card.profile.card_type.as_str(),
        card.profile.id
    )
}

fn explain_handle(sandbox: &Sandbox, make: KonnektorMake, handle: &str) -> Finding {
    let quoted = quote(handle);
    // Where the card is out, listing the cards again would not help.
    let with_whereabouts = |kind: &FindingKind, start: String, card: &CardState| match card.inserted
    {
        true => kind.because(format!(
            "{start}; its handle is now {}.",
            quote(&card.handle(make))
        )),
        false => kind
            .because(format!("{start}; the card is not inserted."))
            .fix(INSERT_CARD),
    };
    let restart = match sandbox.state().generations.konnektor {
        0 => "",
        _ => " or the Konnektor restarted",
    };
    for card in sandbox.terminal_cards() {
        let mut earlier = card.reinsertions.saturating_sub(REMEMBERED_HANDLES)..=card.reinsertions;
        if let Some(count) = earlier.find(|&count| card.handle_after(make, count) == handle) {
            let (name, iccsn) = (describe(card), &card.profile.iccsn);
            let start = match count == card.reinsertions {
                true => format!("{quoted} is the last handle of {name} (ICCSN {iccsn})"),
                false => format!(
                    "{quoted} was the handle of {name} (ICCSN {iccsn}) until it was pulled{restart}"
                ),
            };
            return with_whereabouts(&STALE_CARD_HANDLE, start, card);
        }
    }
    for card in sandbox.terminal_cards() {
        let profile = &card.profile;
        let names = [
            ("id in mock-ti", profile.id.as_str()),
            ("ICCSN", &profile.iccsn),
            ("KVNR or Telematik-ID", profile.id_nummer()),
        ];
        let named = names.iter().find(|(_, value)| *value == handle);
        let makes = [
            KonnektorMake::Generic,
            KonnektorMake::Secunet,
            KonnektorMake::Kocobox,
        ];
        let start = match named {
            Some((what, _)) => {
                format!("{quoted} is no handle but the {what} of {}", describe(card))
            }
            None if card.handle(make) == handle.trim() => {
                let message = format!(
                    "The handle {quoted} has white space around it, which is part of the value."
                );
                return CARD_NOT_FOUND
                    .because(message)
                    .fix("Write the handle without spaces or line breaks.");
            }
            None if makes.iter().any(|&other| card.handle(other) == handle) => {
                format!(
                    "{quoted} is the handle of {} under another `konnektor_make`",
                    describe(card)
                )
            }
            None => continue,
        };
        return with_whereabouts(&CARD_NOT_FOUND, start, card);
    }
    let inserted = sandbox.terminal_cards().filter(|card| card.inserted);
    let handles: Vec<_> = inserted.map(|card| card.handle(make)).collect();
    let hint = did_you_mean(handle, handles.iter().map(String::as_str));
    CARD_NOT_FOUND.because(format!("No card has the handle {quoted}.{hint}"))
}

fn pull(card: &mut CardState) {
    card.eject();
    card.lose_power();
}
