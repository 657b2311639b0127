//! From a handle to a card, and from a card to its keys.

use std::sync::Arc;

use mock_ti_admin_api::{CardType, FaultId, Finding, KeyType, KonnektorMake, PinState};
use mock_ti_certs::Purpose;
use mock_ti_protocol::x509::Identity;
use mock_ti_protocol::xml;
use mock_ti_runtime::{CardState, ChangeError, Sandbox, provoked};
use mock_ti_text::{did_you_mean, quote};

use crate::call::{Call, Parts, bad_argument};
use crate::codes;
use crate::context::{Context, can_use};
use crate::events::change_card;
use crate::findings::{
    CARD_NOT_FOUND, CARD_OF_OTHER_TENANT, ECC_ASSUMED, KEY_MISSING, STALE_CARD_HANDLE,
    WRONG_CARD_TYPE,
};
use crate::refusal::{Coded, Result};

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
            bad_argument(field, format!("The {field} is empty."), CARD_NOT_FOUND.fix)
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
        self.exchange.card(&card.profile.id);
        check_tenant(sandbox, context, card)?;
        self.exchange.checkpoint().await?;
        if let Some(fault) = self.exchange.fire(FaultId::CardPulled).await? {
            change(sandbox, card, pull).await?;
            if fault.variant() == "reinserted" {
                change(sandbox, card, |card| card.insert(sandbox.now())).await?;
            }
            return Err(codes::CARD_NOT_INSERTED.because(provoked(&fault)));
        }
        Ok(card)
    }

    /// Refuses with `refusal` unless the card is of one of the `allowed` types.
    pub(crate) fn require_type(
        &self,
        card: &CardState,
        allowed: &[CardType],
        refusal: Coded,
    ) -> Result<()> {
        if allowed.contains(&card.profile.card_type) {
            return Ok(());
        }
        let allowed: Vec<_> = allowed.iter().map(|card_type| card_type.as_str()).collect();
        let (name, allowed, handle) = (self.name(), allowed.join(" or "), self.handle_of(card));
        let element = xml::elements(self.body).find(|element| xml::text(*element) == handle);
        let field = element.map_or("CardHandle", |element| element.tag_name().name());
        let (handle, card) = (quote(&handle), describe(card));
        let message = format!("{name} needs an {allowed} in {field}, but {handle} is {card}.");
        Err(refusal.because(WRONG_CARD_TYPE.because(message).at(field)))
    }

    pub(crate) fn handle_of(&self, card: &CardState) -> String {
        card.handle(self.exchange.settings().konnektor_make)
    }

    /// The kind of key that a request names in `Crypt`, if it names one.
    pub(crate) fn crypt(&self, card: &CardState) -> Option<KeyType> {
        match self.body.token("Crypt")?.as_str() {
            "RSA" => Some(KeyType::Rsa),
            "ECC" => Some(KeyType::Ecc),
            _ => Some(available(card, KeyType::Ecc)),
        }
    }

    /// The kind of key for a request that names none.
    pub(crate) fn default_key_type(&self, card: &CardState) -> KeyType {
        available(card, self.exchange.settings().default_key_type)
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
            let instead = KEY_MISSING.because(message).fix("Nothing: asking for ECC first and falling back is right. Allow this finding in reports.");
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
                refusal.because(missing_key(card, purpose, key_type))
            })
    }
}

/// The inserted card with this handle, or what the sandbox knows about the value.
pub(crate) fn find<'a>(
    sandbox: &'a Sandbox,
    handle: &str,
) -> std::result::Result<&'a CardState, Box<Finding>> {
    let make = sandbox.settings().konnektor_make;
    let mut inserted = sandbox.cards().iter().filter(|card| card.inserted);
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
        .cards()
        .iter()
        .filter(|card| card.inserted && can_use(sandbox, &context.mandant, card))
}

pub(crate) fn check_tenant(sandbox: &Sandbox, context: &Context, card: &CardState) -> Result<()> {
    if can_use(sandbox, &context.mandant, card) {
        return Ok(());
    }
    let code = if card.is(CardType::SmcB) {
        codes::FOREIGN_SMCB
    } else {
        codes::TERMINAL_UNREACHABLE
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
    sandbox.card_identity(card, Purpose::Aut, available(card, KeyType::Ecc))
}

/// A card inside a sentence, such as ``the HBA `hba-arzt` ``.
pub(crate) fn describe(card: &CardState) -> String {
    format!(
        "the {} `{}`",
        card.profile.card_type.as_str(),
        card.profile.id
    )
}

fn available(card: &CardState, preferred: KeyType) -> KeyType {
    match card.profile.key_types[..] {
        [only] => only,
        _ => preferred,
    }
}

fn missing_key(card: &CardState, purpose: Purpose, key_type: KeyType) -> Finding {
    let (name, card_type) = (describe(card), card.profile.card_type);
    if key_type == KeyType::Ecc && card.profile.key_types == [KeyType::Rsa] {
        return ECC_ASSUMED.because(format!(
            "The request asks for ECC, but {name} has only RSA keys, and no request for RSA has followed."
        ));
    }
    let key = format!(
        "{} key for {}",
        key_type.as_str(),
        purpose.name_on(card_type)
    );
    KEY_MISSING.because(format!("The request needs an {key}, which {name} lacks."))
}

fn explain_handle(sandbox: &Sandbox, make: KonnektorMake, handle: &str) -> Finding {
    let quoted = quote(handle);
    let whereabouts = |card: &CardState| match card.inserted {
        true => format!("its handle is now {}", quote(&card.handle(make))),
        false => "it is not inserted".to_owned(),
    };
    for card in sandbox.cards() {
        let mut earlier = card.reinsertions.saturating_sub(REMEMBERED_HANDLES)..=card.reinsertions;
        if earlier.any(|count| card.handle_after(make, count) == handle) {
            let (name, iccsn, now) = (describe(card), &card.profile.iccsn, whereabouts(card));
            return STALE_CARD_HANDLE.because(format!(
                "{quoted} was the handle of {name} (ICCSN {iccsn}) until it was pulled; {now}."
            ));
        }
    }
    for card in sandbox.cards() {
        let profile = &card.profile;
        let others = [
            ("id in mock-ti", profile.id.clone()),
            ("ICCSN", profile.iccsn.clone()),
            ("KVNR or Telematik-ID", profile.id_nummer().to_owned()),
            (
                "handle under the make `generic`",
                card.handle(KonnektorMake::Generic),
            ),
        ];
        if let Some((what, _)) = others.iter().find(|(_, value)| value == handle) {
            let (name, now) = (describe(card), whereabouts(card));
            return CARD_NOT_FOUND.because(format!(
                "{quoted} is no handle but the {what} of {name}; {now}."
            ));
        }
    }
    let handles: Vec<_> = sandbox
        .cards()
        .iter()
        .filter(|card| card.inserted)
        .map(|card| card.handle(make))
        .collect();
    let hint = did_you_mean(handle, handles.iter().map(String::as_str));
    CARD_NOT_FOUND.because(format!("No card has the handle {quoted}.{hint}"))
}

/// A card that loses power forgets that it was unlocked.
fn pull(card: &mut CardState) {
    card.eject();
    if card.pin.state == PinState::Unlocked {
        card.pin.state = PinState::Locked;
    }
}

async fn change(sandbox: &Sandbox, card: &CardState, how: impl Fn(&mut CardState)) -> Result<()> {
    let id = &card.profile.id;
    match change_card(sandbox, id, |state| state.edit_card(id, &how)).await {
        Err(ChangeError::Failed(failure)) => Err(failure.into()),
        // A card that is gone meanwhile needs no change.
        _ => Ok(()),
    }
}
