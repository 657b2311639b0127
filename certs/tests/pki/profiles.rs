use std::collections::HashSet;

use jiff::civil::date;
use mock_ti_admin_api::KeyType;
use mock_ti_certs::{
    Authority, CardCertificate, Purpose, ServiceCertificate, ServiceKey, TlsKeyType, check_card,
    default_cards,
};
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::Certificate;

use crate::{PKI, card, identity};

fn describe(certificate: &Certificate) -> String {
    let dotted = |all: &[oid::ObjectIdentifier]| {
        let all: Vec<_> = all.iter().map(ToString::to_string).collect();
        all.join(" ").replace("1.2.276.0.76.4", "")
    };
    let usage: Vec<_> = certificate.key_usage().unwrap().0.into_iter().collect();
    let role = certificate.admission().map(|admission| {
        let number = admission.registration_number.as_deref().unwrap_or("-");
        format!("; role {}; id {number}", dotted(&admission.profession_oids))
    });
    format!(
        "{}\n  by {}; {usage:?}; policies {}{}\n",
        certificate.subject(),
        certificate.issuer_common_name().unwrap(),
        dotted(certificate.policies()),
        role.unwrap_or_default(),
    )
}

#[test]
fn each_type_of_certificate_has_its_profile() {
    let cards = ["smcb-praxis", "hba-arzt", "egk-gkv"].map(card);
    let of_cards = cards
        .iter()
        .flat_map(CardCertificate::all_of)
        .map(|it| PKI.card(it).unwrap());
    let of_services = ServiceKey::ALL.map(|key| PKI.service(ServiceCertificate::new(key)));
    let all = of_cards
        .chain(of_services)
        .chain([PKI.ocsp_signer(Authority::Component(0))]);
    insta::assert_snapshot!(all.map(|it| describe(&it.certificate)).collect::<String>());
}

#[test]
fn every_certificate_is_marked_unique_and_has_exactly_the_two_critical_extensions() {
    let cards = default_cards();
    let of_cards = cards
        .iter()
        .flat_map(CardCertificate::all_of)
        .map(|it| PKI.card(it).unwrap());
    let of_services = ServiceKey::ALL.map(|key| PKI.service(ServiceCertificate::new(key)));
    let of_cas = Authority::trusted(1).flat_map(|it| [PKI.authority(it), PKI.ocsp_signer(it)]);
    let (mut serials, mut keys) = (HashSet::new(), HashSet::new());

    for identity in of_cards.chain(of_services).chain(of_cas) {
        let certificate = &identity.certificate;
        let extensions = certificate.parsed().tbs_certificate().extensions().unwrap();
        let critical = extensions.iter().filter(|it| it.critical);
        let critical: Vec<_> = critical.map(|it| it.extn_id.to_string()).collect();
        assert_eq!(critical, ["2.5.29.19", "2.5.29.15"], "{certificate:?}");
        assert!(certificate.common_name().unwrap().ends_with(" TEST-ONLY"));
        assert_eq!(*certificate.public_key(), identity.key.public_key());
        assert_eq!(certificate.serial().len(), 7);
        assert!(serials.insert(certificate.serial_decimal()));
        assert!(keys.insert(certificate.public_key().to_spki_der()));
    }
}

#[test]
fn a_changed_card_keeps_its_key_and_gets_a_new_serial_number() {
    let before = identity(&card("hba-arzt"), Purpose::Sig, KeyType::Rsa);
    let mut changed = card("hba-arzt");
    changed.name = "Ü".repeat(100);
    changed.expires = Some(date(2027, 7, 31));

    let after = &identity(&changed, Purpose::Sig, KeyType::Rsa).certificate;

    assert_eq!(after.public_key(), before.certificate.public_key());
    assert_ne!(after.serial(), before.certificate.serial());
    assert_eq!(after.common_name().unwrap(), "Ü".repeat(54) + " TEST-ONLY");
    assert_eq!(after.not_after().to_string(), "2027-07-31T21:59:59Z");
}

#[test]
fn any_last_day_gives_a_certificate() {
    for day in [
        jiff::civil::Date::MIN,
        date(2001, 1, 1),
        jiff::civil::Date::MAX,
    ] {
        let mut patient = card("egk-gkv");
        patient.expires = Some(day);
        let certificate = &identity(&patient, Purpose::Aut, KeyType::Ecc).certificate;
        assert!(certificate.not_before() <= certificate.not_after());
    }
}

#[test]
fn an_rsa_key_that_is_not_shipped_is_at_hand_only_once_it_was_made() {
    let mut own = card("egk-gkv");
    let at_hand = |card: &_| {
        let wanted = CardCertificate::of(card, Purpose::Aut, KeyType::Rsa).unwrap();
        PKI.card_if_at_hand(wanted).is_some()
    };
    assert!(at_hand(&own));
    own.id = "own".to_owned();
    assert!(!at_hand(&own));
    identity(&own, Purpose::Aut, KeyType::Rsa);
    assert!(at_hand(&own));
}

#[test]
fn what_no_certificate_can_hold_is_refused() {
    let mut practice = card("smcb-praxis");
    practice.telematik_id = Some("1-ä_b".to_owned());
    let server = |names: &[&str]| PKI.tls_server_identity(names, TlsKeyType::P256);

    assert_eq!(
        check_card(&practice).unwrap_err().to_string(),
        "`telematik_id` is `1-ä_b`, but a certificate takes 1 to 128 of A-Z, a-z, 0-9, space and '()+,-./:=? there."
    );
    assert_eq!(
        server(&["a.test", "ü.test"]).unwrap_err().to_string(),
        "`ü.test` is no host name of 1 to 253 ASCII characters."
    );
    assert!(server(&[]).is_err());
}
