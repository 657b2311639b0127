//! The ten cards that a sandbox starts with. All people and institutions are invented.

use jiff::civil::{Date, date};
use mock_ti_admin_api::{
    Address, CardProfile, CardType, Cover, CoverKind, Gender, Insurer, KeyType, Role,
};

/// Five SMC-Bs, two HBAs and three eGKs, in the order in which the Konnektor lists them.
pub fn default_cards() -> Vec<CardProfile> {
    let statutory = Insurer {
        name: "Testkasse Südwest".to_owned(),
        ik: "109999017".to_owned(),
        private: false,
    };
    let private = Insurer {
        name: "Prüfstein Private Krankenversicherung".to_owned(),
        ik: "169999028".to_owned(),
        private: true,
    };
    let pensioner = Cover {
        kind: CoverKind::Pensioner,
        co_payment_exempt: true,
        dmp: Some(1),
        ..Cover::default()
    };
    // With this start, the hash behind the hcv has its top bit set, which a client must clear.
    let family_member = Cover {
        kind: CoverKind::Family,
        start: Some(date(2023, 4, 1)),
        region: 38,
        ..Cover::default()
    };
    vec![
        card(1, "smcb-praxis", Role::Practice, "Ahornstraße", "12")
            .institution("Hausarztpraxis Dr. Grünewald")
            .with(|card| card.bsnr = Some("271234500".to_owned())),
        card(2, "smcb-apotheke", Role::Pharmacy, "Marktplatz", "3")
            .institution("Löwenzahn-Apotheke"),
        card(3, "smcb-apotheke-2", Role::Pharmacy, "Mühlenweg", "41")
            .institution("Apotheke an der Mühle"),
        card(4, "smcb-krankenhaus", Role::Hospital, "Höhenring", "1")
            .institution("Klinikum Schönblick")
            .with(|card| card.bsnr = Some("277654300".to_owned())),
        card(5, "smcb-kasse", Role::Insurer, "Südallee", "100").institution(&statutory.name),
        card(6, "hba-arzt", Role::Doctor, "Ahornstraße", "12")
            .person("Jörg", "Grünewald")
            .with(|card| card.title = Some("Dr. med.".to_owned()))
            .with(|card| card.lanr = Some("123456601".to_owned())),
        card(7, "hba-apotheker", Role::Pharmacist, "Marktplatz", "3").person("Käthe", "Löwenthal"),
        card(8, "egk-gkv", Role::Patient, "Gänseweg", "7")
            .person("Änne", "Müßig")
            .insured("X110990013", date(1958, 3, 14), Gender::Female, &statutory)
            .with(|card| card.cover = Some(pensioner)),
        card(9, "egk-gkv-2", Role::Patient, "Lindenstraße", "25a")
            .person("Özgür", "Bäumler")
            .insured("X110990025", date(1991, 11, 2), Gender::Diverse, &statutory)
            .with(|card| card.cover = Some(family_member))
            .with(|card| card.address.addition = Some("Hinterhaus".to_owned())),
        card(10, "egk-pkv", Role::Patient, "Am Schloßgarten", "2")
            .person("Rüdiger", "Weißhaupt")
            .insured("P110990031", date(1974, 7, 29), Gender::Male, &private)
            .with(|card| card.title = Some("Prof. Dr.".to_owned())),
        card(11, "smcb-ncpeh", Role::Ncpeh, "Europaplatz", "27")
            .institution("Test-Kontaktstelle eHealth")
            .with(|card| card.key_types = vec![KeyType::Ecc]),
    ]
    .into_iter()
    .map(|Draft(card)| card)
    .collect()
}

struct Draft(CardProfile);

fn card(number: u8, id: &str, role: Role, street: &str, house_number: &str) -> Draft {
    let (card_type, profession, sector) = role.card();
    let card_number = format!("8831199000000{number:02}");
    let telematik_id = format!("{sector}-{}-Testkarte-{card_number}", card_type.as_str());
    let (iccsn, profession_oid) = (
        format!("80276{card_number}"),
        format!("1.2.276.0.76.4.{profession}"),
    );
    Draft(CardProfile {
        telematik_id: (card_type != CardType::Egk).then_some(telematik_id),
        address: Address {
            street: street.to_owned(),
            house_number: house_number.to_owned(),
            postal_code: "12345".to_owned(),
            city: "Prüfhausen".to_owned(),
            ..Address::default()
        },
        key_types: vec![KeyType::Ecc, KeyType::Rsa],
        ..CardProfile::new(id, card_type, iccsn, profession_oid)
    })
}

impl Draft {
    fn with(mut self, change: impl FnOnce(&mut CardProfile)) -> Self {
        change(&mut self.0);
        self
    }

    fn institution(mut self, name: &str) -> Self {
        name.clone_into(&mut self.0.name);
        self
    }

    fn person(mut self, given_name: &str, family_name: &str) -> Self {
        self.0.name = format!("{given_name} {family_name}");
        self.0.given_name = Some(given_name.to_owned());
        self.0.family_name = Some(family_name.to_owned());
        self
    }

    fn insured(mut self, kvnr: &str, born: Date, gender: Gender, insurer: &Insurer) -> Self {
        self.0.gender = Some(gender);
        self.0.kvnr = Some(kvnr.to_owned());
        self.0.birth_date = Some(born);
        self.0.insurer = Some(insurer.clone());
        self
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use mock_ti_protocol::ids;

    use super::*;

    #[test]
    fn every_identifier_is_valid_and_belongs_to_one_card() {
        let cards = default_cards();
        let mut seen = HashSet::new();
        for card in &cards {
            crate::check_card(card).unwrap();
            assert_eq!(card.iccsn.len(), 20);
            for id in [&card.id, &card.iccsn, card.id_nummer()] {
                assert!(seen.insert(id), "{id} is used twice");
            }
            assert!(card.lanr.as_deref().is_none_or(ids::is_valid_lanr));
            if card.card_type == CardType::Egk {
                assert!(ids::is_valid_kvnr(card.id_nummer()));
                assert!(!ids::is_verification_kvnr(card.id_nummer()));
                assert!(ids::is_valid_ik(&card.insurer.as_ref().unwrap().ik));
            }
        }
    }
}
