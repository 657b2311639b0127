use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::*;
use crate::crypto::{EcPrivateKey, P256PrivateKey};

pub(crate) fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub(crate) fn at(text: &str) -> Timestamp {
    text.parse().unwrap()
}

/// A certificate for the years 2020 to 2050, whose key follows from `label` and whose serial number
/// is the label's length.
pub(crate) fn mint(
    label: &str,
    issuer: Option<&Identity>,
    change: impl FnOnce(&mut Draft),
) -> Identity {
    let key = PrivateKey::Ec(EcPrivateKey::derive(label.as_bytes()));
    mint_with(key, label, issuer, change)
}

fn mint_with(
    key: PrivateKey,
    label: &str,
    issuer: Option<&Identity>,
    change: impl FnOnce(&mut Draft),
) -> Identity {
    let mut draft = Draft {
        serial: label.len() as u64,
        subject: name([[(oid::COUNTRY, "DE")], [(oid::COMMON_NAME, label)]]).unwrap(),
        public_key: key.public_key(),
        not_before: at("2020-01-01T00:00:00Z"),
        not_after: at("2050-12-31T23:59:59Z"),
        extensions: Vec::new(),
    };
    change(&mut draft);
    let certificate = match issuer {
        Some(issuer) => draft.issued_by(issuer),
        None => draft.self_signed(&key),
    };
    let certificate = certificate.unwrap();
    Identity { certificate, key }
}

#[test]
fn a_certificate_says_what_its_draft_said() {
    let ca = mint("CA", None, |_| {});
    let admission = Admission::of_role(oid::ARZT, Some("1-1-X"));

    let leaf = mint("Müller, Jörg", Some(&ca), |draft| {
        draft.serial = u64::MAX;
        draft.extensions = vec![admission.to_extension(None).unwrap()];
    });

    let read = Certificate::from_pem(&leaf.to_pem()).unwrap();
    assert_eq!(read.subject(), r"CN=Müller\, Jörg,C=DE");
    assert_eq!(read.issuer_common_name().unwrap(), "CA");
    assert_eq!(read.serial_decimal(), "18446744073709551615");
    assert_eq!(read.admission(), Some(&admission));
    assert_eq!(*read.public_key(), leaf.key.public_key());
    assert!(read.is_signed_by(&ca.certificate) && !read.is_ca());
}

#[test]
fn validity_includes_the_whole_of_its_first_and_last_second() {
    let certificate = mint("CA", None, |_| {}).certificate;
    for (time, valid) in [
        ("2019-12-31T23:59:59.9Z", false),
        ("2020-01-01T00:00:00Z", true),
        ("2050-12-31T23:59:59.9Z", true),
        ("2051-01-01T00:00:00Z", false),
    ] {
        assert_eq!(certificate.is_valid_at(at(time)), valid, "{time}");
    }
}

#[test]
fn times_beyond_either_format_become_the_nearest_one() {
    assert_eq!(timestamp(DateTime::INFINITY), Timestamp::MAX);
    assert_eq!(timestamp(date_time(Timestamp::MIN)), Timestamp::UNIX_EPOCH);
}

#[test]
fn a_namesake_of_the_issuer_is_not_the_issuer() {
    let ca = mint("CA", None, |_| {});
    let namesake = mint_with(
        PrivateKey::P256(P256PrivateKey::derive(b"")),
        "CA",
        None,
        |_| {},
    );
    let impostor = Identity {
        certificate: ca.certificate.clone(),
        key: namesake.key.clone(),
    };

    let honest = mint("leaf", Some(&namesake), |_| {}).certificate;
    let forged = mint("leaf", Some(&impostor), |_| {}).certificate;

    assert!(honest.is_signed_by(&namesake.certificate));
    assert!(!honest.names_issuer(&ca.certificate));
    assert!(forged.names_issuer(&ca.certificate) && !forged.is_signed_by(&ca.certificate));
}

#[test]
fn an_oversized_certificate_is_refused_with_the_limit() {
    let error = Certificate::from_der(&vec![0x30; MAX_CERTIFICATE_BYTES + 1]).unwrap_err();
    let text = "the certificate has 32769 bytes; the limit is 32768";
    assert_eq!(error.to_string(), text);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_changed_certificate_keeps_its_signature(place: Index, flip in 1..=u8::MAX) {
        let ca = mint("CA", None, |_| {});
        let mut der = mint("leaf", Some(&ca), |_| {}).certificate.der().to_vec();
        *place.get_mut(&mut der) ^= flip;

        if let Ok(changed) = Certificate::from_der(&der) {
            prop_assert!(!changed.is_signed_by(&ca.certificate), "{changed:?} of {}", changed.issuer());
        }
    }

    #[test]
    fn serial_numbers_are_written_in_decimal(number: u128) {
        prop_assert_eq!(decimal(&number.to_be_bytes()), number.to_string());
    }
}
