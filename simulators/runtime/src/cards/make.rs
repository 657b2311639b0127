//! Turns what a user says of a card into a whole card.

use jiff::civil::date;
use mock_ti_admin_api::{
    Address, CardProfile, CardType, Insurer, KeyType, KonnektorMake, NewCard, Role,
};
use mock_ti_certs::{check_card, default_cards};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::ids::{has_kvnr_form, kvnr_check_digit};
use mock_ti_text::{did_you_mean, quote};

use super::import::{check_no_contradiction, import};
use crate::runtime::check_id;
use crate::{CardState, ChangeError, State};

/// The most cards in one sandbox.
const MAX_CARDS: usize = 500;
const MAX_HANDLE_CHARS: usize = 128;

impl State {
    pub(crate) fn add_default_cards(&mut self) {
        for profile in default_cards() {
            let number = self.next_number(profile.card_type);
            self.cards.push(CardState::new(profile, number));
        }
    }

    /// Adds a card, or changes the one with this id.
    pub fn put_card(&mut self, new: &NewCard) -> Result<&CardState, ChangeError> {
        check_id(&new.id).map_err(|error| error.at("id"))?;
        let position = self.cards.iter().position(|card| card.profile.id == new.id);
        if position.is_none() && self.cards.len() >= MAX_CARDS {
            return Err(format!("The limit of {MAX_CARDS} cards is reached.").into());
        }
        let existing = position.map(|at| &self.cards[at]);
        let mut card = self.base_for(new, existing)?;
        if !card.imported.is_empty() {
            check_no_contradiction(new)?;
        }
        describe(&mut card.profile, new);
        check_shape(&card.profile)?;
        check_card(&card.profile).map_err(|error| error.to_string())?;
        card.first_handle = new.handle.clone().or(card.first_handle);
        card.inserted = new.inserted.unwrap_or(card.inserted);
        if let Some(pin) = &new.pin {
            card.change_pin(pin);
        }
        self.check_distinct(&card)?;
        let at = position.unwrap_or(self.cards.len());
        self.cards
            .splice(at..position.map_or(at, |at| at + 1), [card]);
        Ok(&self.cards[at])
    }

    /// The card before the user's details are applied.
    fn base_for(
        &self,
        new: &NewCard,
        existing: Option<&CardState>,
    ) -> Result<CardState, ChangeError> {
        let (profile, imported) = match (new.role, existing) {
            _ if !new.pkcs12.is_empty() => import(new)?,
            (None, Some(existing)) => return Ok(existing.clone()),
            (Some(role), _) => (invented(&new.id, role), Vec::new()),
            (None, None) => {
                let known = self.cards.iter().map(|card| card.profile.id.as_str());
                return Err(format!(
                    "The new card {} needs a `role` or `pkcs12`.{}",
                    quote(&new.id),
                    did_you_mean(&new.id, known)
                )
                .into());
            }
        };
        let same_type = existing.filter(|existing| existing.is(profile.card_type));
        let number = same_type.map_or_else(
            || self.next_number(profile.card_type),
            |existing| existing.number,
        );
        let session_epoch = existing.map_or(0, |existing| existing.session_epoch + 1);
        Ok(CardState {
            session_epoch,
            imported,
            ..CardState::new(profile, number)
        })
    }

    fn next_number(&self, card_type: CardType) -> u32 {
        let numbers = self
            .cards
            .iter()
            .filter(|card| card.is(card_type))
            .map(|card| card.number);
        numbers.max().unwrap_or(0) + 1
    }

    /// Two cards may name the same holder, but the Konnektor must be able to tell them apart.
    fn check_distinct(&self, card: &CardState) -> Result<(), ChangeError> {
        let handle = card.handle_after(KonnektorMake::Generic, 0);
        if !(1..=MAX_HANDLE_CHARS).contains(&handle.trim().chars().count()) {
            return Err(ChangeError::from(format!(
                "A handle has 1 to {MAX_HANDLE_CHARS} characters."
            ))
            .at("handle"));
        }
        for other in self
            .cards
            .iter()
            .filter(|other| other.profile.id != card.profile.id)
        {
            let key = if other.profile.iccsn == card.profile.iccsn {
                "iccsn"
            } else if other.handle_after(KonnektorMake::Generic, 0) == handle {
                "handle"
            } else {
                continue;
            };
            return Err(ChangeError::from(format!(
                "The card `{}` has the same {key}.",
                other.profile.id
            ))
            .at(key));
        }
        Ok(())
    }
}

/// A card whose numbers follow from its id, so that they are the same in every run.
fn invented(id: &str, role: Role) -> CardProfile {
    let (card_type, profession, sector) = role.card();
    let digest = sha256(id.as_bytes());
    let digits: String = digest[..10]
        .iter()
        .map(|byte| char::from(b'0' + byte % 10))
        .collect();
    let is_egk = card_type == CardType::Egk;
    let is_person = card_type != CardType::SmcB;
    let kvnr_stem = format!("M{}", &digits[..8]);
    CardProfile {
        id: id.to_owned(),
        card_type,
        iccsn: format!("8027688399{digits}"),
        profession_oid: format!("1.2.276.0.76.4.{profession}"),
        telematik_id: (!is_egk)
            .then(|| format!("{sector}-{}-Testkarte-88399{digits}", card_type.as_str())),
        kvnr: kvnr_check_digit(&kvnr_stem)
            .filter(|_| is_egk)
            .map(|digit| format!("{kvnr_stem}{digit}")),
        name: if is_person {
            "Alex Müstermann".to_owned()
        } else {
            "Testeinrichtung Süd".to_owned()
        },
        given_name: is_person.then(|| "Alex".to_owned()),
        family_name: is_person.then(|| "Müstermann".to_owned()),
        address: Address {
            street: "Prüfstraße".to_owned(),
            house_number: "1".to_owned(),
            postal_code: "50667".to_owned(),
            city: "Köln".to_owned(),
        },
        birth_date: is_egk.then_some(date(1980, 1, 1)),
        insurer: default_insurer().filter(|_| is_egk),
        key_types: vec![KeyType::Ecc, KeyType::Rsa],
        expires: None,
    }
}

fn default_insurer() -> Option<Insurer> {
    default_cards().into_iter().find_map(|card| card.insurer)
}

fn describe(profile: &mut CardProfile, new: &NewCard) {
    fn take<T: Clone>(field: &mut T, given: Option<&T>) {
        if let Some(given) = given {
            field.clone_from(given);
        }
    }
    fn take_optional<T: Clone>(field: &mut Option<T>, given: Option<&T>) {
        *field = given.cloned().or(field.take());
    }
    take(&mut profile.profession_oid, new.profession_oid.as_ref());
    take(&mut profile.iccsn, new.iccsn.as_ref());
    take(&mut profile.address, new.address.as_ref());
    take(&mut profile.key_types, new.key_types.as_ref());
    take_optional(&mut profile.telematik_id, new.telematik_id.as_ref());
    take_optional(&mut profile.kvnr, new.kvnr.as_ref());
    take_optional(&mut profile.given_name, new.given_name.as_ref());
    take_optional(&mut profile.family_name, new.family_name.as_ref());
    take_optional(&mut profile.birth_date, new.birth_date.as_ref());
    take_optional(&mut profile.insurer, new.insurer.as_ref());
    take_optional(&mut profile.expires, new.expires.as_ref());
    let is_renamed = profile.card_type != CardType::SmcB
        && (new.given_name.is_some() || new.family_name.is_some());
    if let (true, Some(given), Some(family)) =
        (is_renamed, &profile.given_name, &profile.family_name)
    {
        profile.name = format!("{given} {family}");
    }
    take(&mut profile.name, new.name.as_ref());
    // A person's certificates, tokens and insured data have the name in its parts.
    if let Some(name) = &new.name
        && profile.card_type != CardType::SmcB
        && !is_renamed
    {
        let name = name.trim();
        let (given, family) = name.rsplit_once(' ').unwrap_or((name, name));
        profile.given_name = Some(given.trim_end().to_owned());
        profile.family_name = Some(family.to_owned());
    }
}

/// Check digits are not demanded, since a wrong one is a thing to test.
fn check_shape(card: &CardProfile) -> Result<(), ChangeError> {
    let is_egk = card.card_type == CardType::Egk;
    let has_digits =
        |text: &str, count| text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit());
    let rules = [
        (
            "iccsn",
            has_digits(&card.iccsn, 20),
            "An ICCSN has 20 digits.",
        ),
        (
            "kvnr",
            is_egk || card.kvnr.is_none(),
            "Only a patient's card has a KVNR.",
        ),
        (
            "kvnr",
            card.kvnr.as_deref().is_none_or(has_kvnr_form),
            "A KVNR is a capital letter and nine digits.",
        ),
        (
            "telematik_id",
            !is_egk || card.telematik_id.is_none(),
            "A patient's card has no Telematik-ID.",
        ),
        (
            "insurer",
            is_egk || card.insurer.is_none(),
            "Only a patient's card has an insurer.",
        ),
        (
            "insurer.ik",
            card.insurer
                .as_ref()
                .is_none_or(|insurer| has_digits(&insurer.ik, 9)),
            "An IK has nine digits.",
        ),
        (
            "key_types",
            !card.key_types.is_empty(),
            "A card needs `ecc`, `rsa` or both.",
        ),
    ];
    match rules.into_iter().find(|(_, holds, _)| !holds) {
        Some((key, _, rule)) => Err(ChangeError::from(rule.to_owned()).at(key)),
        None => Ok(()),
    }
}
