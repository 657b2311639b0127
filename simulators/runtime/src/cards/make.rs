//! Turns what a user says of a card into a whole card.

use jiff::civil::date;
use mock_ti_admin_api::{
    Address, CardProfile, CardType, Insurer, KeyType, KonnektorMake, NewCard, Role,
};
use mock_ti_certs::{check_card, default_cards};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::ids::kvnr_check_digit;
use mock_ti_text::{did_you_mean, quote};

use super::NO_TERMINAL;
use super::import::{check_no_contradiction, import};
use super::shape::check_shape;
use crate::runtime::check_id;
use crate::{CardState, ChangeError, State};

/// The most cards in one sandbox.
const MAX_CARDS: usize = 500;
const MAX_HANDLE_CHARS: usize = 128;

impl State {
    pub(crate) fn add_default_cards(&mut self) {
        for profile in default_cards() {
            // The contact point does not use this Konnektor, so its card takes no handle or terminal from another.
            let (number, terminal) = match profile.profession_oid.ends_with(".292") {
                true => (0, NO_TERMINAL),
                false => (self.next_number(profile.card_type), self.next_terminal()),
            };
            let card = CardState::new(profile, number, terminal);
            self.cards.push(card);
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
        match (card.inserted, new.inserted) {
            (true, Some(false)) => card.eject(),
            (false, Some(true)) => {
                card.inserted = true;
                card.reinsertions += 1;
            }
            _ => {}
        }
        if let Some(pin) = &new.pin {
            card.change_pin(pin).map_err(|error| error.at("pin"))?;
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
        let terminal = existing.map_or_else(|| self.next_terminal(), |card| self.terminal_of(card));
        Ok(CardState {
            session_epoch,
            imported,
            ..CardState::new(profile, number, terminal)
        })
    }

    /// Removes a card with its terminal, and the faults that are narrowed to it.
    pub fn remove_card(&mut self, id: &str) -> Result<CardState, ChangeError> {
        let removed = self.find_card(id)?.clone();
        let terminals: Vec<_> = self
            .cards
            .iter()
            .map(|card| self.terminal_of(card))
            .collect();
        for (card, terminal) in self.cards.iter_mut().zip(terminals) {
            card.terminal = Some(terminal);
        }
        self.cards.retain(|card| card.profile.id != id);
        for cards in self
            .tenants
            .iter_mut()
            .filter_map(|tenant| tenant.cards.as_mut())
        {
            cards.retain(|card| card != id);
        }
        self.faults
            .retain(|armed| armed.fault.card.as_deref() != Some(id));
        let card_type = removed.profile.card_type.as_str().to_owned();
        let highest = self.removed_numbers.entry(card_type).or_default();
        *highest = removed.number.max(*highest);
        Ok(removed)
    }

    /// The number of the terminal that holds a card.
    pub fn terminal_of(&self, card: &CardState) -> usize {
        card.terminal.unwrap_or_else(|| {
            let is_before = |other: &&CardState| other.profile.id != card.profile.id;
            self.cards.iter().take_while(is_before).count() + 1
        })
    }

    fn next_terminal(&self) -> usize {
        let last = self.cards.iter().rfind(|card| card.has_terminal());
        last.map_or(0, |card| self.terminal_of(card)) + 1
    }

    fn next_number(&self, card_type: CardType) -> u32 {
        let numbers = self
            .cards
            .iter()
            .filter(|card| card.is(card_type))
            .map(|card| card.number);
        let removed = self.removed_numbers.get(card_type.as_str()).copied();
        numbers.chain(removed).max().unwrap_or(0) + 1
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
    let (iccsn, profession_oid) = (
        format!("8027688399{digits}"),
        format!("1.2.276.0.76.4.{profession}"),
    );
    CardProfile {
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
            ..Address::default()
        },
        birth_date: is_egk.then_some(date(1980, 1, 1)),
        insurer: default_insurer().filter(|_| is_egk),
        key_types: vec![KeyType::Ecc, KeyType::Rsa],
        ..CardProfile::new(id, card_type, iccsn, profession_oid)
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
    take_optional(&mut profile.gender, new.gender.as_ref());
    take_optional(&mut profile.cover, new.cover.as_ref());
    take_optional(&mut profile.lanr, new.lanr.as_ref());
    take_optional(&mut profile.bsnr, new.bsnr.as_ref());
    for (field, given) in [
        (&mut profile.title, &new.title),
        (&mut profile.name_prefix, &new.name_prefix),
        (&mut profile.name_addition, &new.name_addition),
    ] {
        take_optional(field, given.as_ref());
        field.take_if(|text| text.trim().is_empty());
    }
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
