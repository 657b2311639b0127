//! The cards that a scenario's ids stand for.

use std::collections::BTreeMap;

use mock_ti_admin_api::{Card, CardType, KeyType};
use mock_ti_fhir::erp::{Address, Insurer, Patient};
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
    /// Its holder, if it is an eGK.
    pub patient: Option<Patient>,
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
            patient: (profile.card_type == CardType::Egk).then(|| patient(card)),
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
        let patient = card.kvnr.clone().map(|kvnr| {
            let mut patient = Patient {
                kvnr,
                ..Patient::default()
            };
            patient.insurer.private = id == "egk-pkv";
            patient
        });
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

fn patient(card: &Card) -> Patient {
    let (profile, default) = (card.profile.clone(), Patient::default());
    let insurer = profile.insurer.map(|it| Insurer {
        name: it.name,
        ik: it.ik,
        private: it.private,
    });
    Patient {
        kvnr: profile.kvnr.unwrap_or(default.kvnr),
        given_name: profile.given_name.unwrap_or(default.given_name),
        family_name: profile.family_name.unwrap_or(default.family_name),
        birth_date: profile.birth_date.unwrap_or(default.birth_date),
        address: Address {
            street: profile.address.street,
            house_number: profile.address.house_number,
            postal_code: profile.address.postal_code,
            city: profile.address.city,
        },
        insurer: insurer.unwrap_or(default.insurer),
    }
}
