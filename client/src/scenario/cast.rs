//! The cards that a scenario's ids stand for.

use std::collections::BTreeMap;

use mock_ti_admin_api::{Card, CardProfile, CardType, KeyType};
use mock_ti_fhir::erp::Patient;
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use serde_json::{Value, json};

use crate::Result;
use crate::konnektor::{CardInfo, Konnektor};

/// The ids of the default cards, by role and in the Konnektor's order.
const DEFAULT_IDS: [(ObjectIdentifier, &[&str]); 7] = [
    (oid::PRAXIS_ARZT, &["smcb-praxis"]),
    (
        oid::OEFFENTLICHE_APOTHEKE,
        &["smcb-apotheke", "smcb-apotheke-2"],
    ),
    (oid::KRANKENHAUS, &["smcb-krankenhaus"]),
    (oid::KOSTENTRAEGER, &["smcb-kasse"]),
    (oid::ARZT, &["hba-arzt"]),
    (oid::APOTHEKER, &["hba-apotheker"]),
    (oid::VERSICHERTER, &["egk-gkv", "egk-gkv-2", "egk-pkv"]),
];

/// What the steps need to know of a card.
#[derive(Debug, Clone)]
pub(super) struct Member {
    pub id: String,
    pub iccsn: String,
    /// The KVNR or Telematik-ID.
    pub id_nummer: String,
    /// Its holder's KVNR and kind of insurance, if it is an eGK.
    pub patient: Option<Patient>,
    /// All that it says, if the admin API knows it.
    pub profile: Option<CardProfile>,
    /// The key to log in with, if its keys are known.
    pub key: Option<KeyType>,
    /// For `${cards.<id>.…}`.
    pub json: Value,
}

impl Member {
    pub fn of(card: &Card) -> Self {
        let profile = &card.profile;
        let mut keys = [KeyType::Ecc, KeyType::Rsa].into_iter();
        Self {
            id: profile.id.clone(),
            iccsn: profile.iccsn.clone(),
            id_nummer: profile.id_nummer().to_owned(),
            patient: (profile.card_type == CardType::Egk).then(|| {
                let is_private = profile.insurer.as_ref().is_some_and(|it| it.private);
                patient(profile.id_nummer(), is_private)
            }),
            profile: Some(profile.clone()),
            key: keys.find(|key| profile.key_types.contains(key)),
            json: json!(card),
        }
    }

    /// Casts the cards of a Konnektor that has no admin API beside it.
    pub async fn all_in(
        konnektor: &Konnektor,
        chosen: &BTreeMap<String, String>,
    ) -> Result<Vec<Self>> {
        let mut cards = Vec::new();
        for card in konnektor.cards(None).await? {
            if let Some((role, id_nummer)) = role_of(konnektor, &card).await {
                cards.push((card, role, id_nummer));
            }
        }
        let mut members = Vec::new();
        for (id, iccsn) in chosen {
            let Some((card, _, id_nummer)) = cards.iter().find(|(card, ..)| card.iccsn == *iccsn)
            else {
                return Err(crate::Error::CardMissing(format!(
                    "the card with ICCSN {iccsn}"
                )));
            };
            members.push(Self::listed(id, card, id_nummer));
        }
        cards.retain(|(card, ..)| !chosen.values().any(|iccsn| *iccsn == card.iccsn));
        for (role, ids) in DEFAULT_IDS {
            let open = ids.iter().filter(|id| !chosen.contains_key(**id));
            let pairs = open.zip(cards.iter().filter(|(_, its_role, _)| *its_role == role));
            members
                .extend(pairs.map(|(id, (card, _, id_nummer))| Self::listed(id, card, id_nummer)));
        }
        Ok(members)
    }

    fn listed(id: &str, card: &CardInfo, id_nummer: &str) -> Self {
        let patient = card
            .kvnr
            .as_ref()
            .map(|kvnr| patient(kvnr, id == "egk-pkv"));
        let number = if patient.is_some() {
            "kvnr"
        } else {
            "telematik_id"
        };
        Self {
            id: id.to_owned(),
            iccsn: card.iccsn.clone(),
            id_nummer: id_nummer.to_owned(),
            patient,
            profile: None,
            key: None,
            json: json!({
                "id": id,
                "type": card.card_type,
                "handle": card.handle,
                "iccsn": card.iccsn,
                "name": card.holder,
                number: id_nummer,
            }),
        }
    }
}

/// Nothing for a card that no scenario can use, such as a terminal's own.
async fn role_of(konnektor: &Konnektor, card: &CardInfo) -> Option<(ObjectIdentifier, String)> {
    if let Some(kvnr) = &card.kvnr {
        return Some((oid::VERSICHERTER, kvnr.clone()));
    }
    let certificate = konnektor.best_certificate(card).await.ok()?;
    let admission = certificate.admission()?;
    Some((
        *admission.profession_oids.first()?,
        admission.registration_number.clone()?,
    ))
}

fn patient(kvnr: &str, is_private: bool) -> Patient {
    let mut patient = Patient::default();
    kvnr.clone_into(&mut patient.kvnr);
    patient.insurer.private = is_private;
    patient
}
