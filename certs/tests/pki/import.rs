use mock_ti_admin_api::{CardProfile, KeyType};
use mock_ti_certs::pkcs12::{self, Protection, write_identity, write_trust_store};
use mock_ti_certs::{ImportError, Purpose, ServiceCertificate, ServiceKey, import_card, read_cas};
use mock_ti_protocol::x509::Identity;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::{PKI, card, identity};

fn file(identity: &Identity) -> (Vec<u8>, &'static str) {
    let chain = PKI.anchors(0);
    (
        write_identity("key", identity, &chain, "00", Protection::Modern),
        "00",
    )
}

fn aut_file(id: &str, key_type: KeyType) -> (Vec<u8>, &'static str) {
    file(&identity(&card(id), Purpose::Aut, key_type))
}

#[test]
fn a_card_is_read_from_its_certificates() {
    for id in ["smcb-apotheke", "hba-arzt", "egk-gkv"] {
        let files = [KeyType::Ecc, KeyType::Rsa].map(|key_type| aut_file(id, key_type));

        let imported = import_card(id, &files).unwrap();

        let facts = |card: CardProfile| {
            let id_nummer = card.id_nummer().to_owned();
            let insurer = card.insurer.map(|insurer| insurer.ik);
            (
                card.card_type,
                card.profession_oid,
                id_nummer,
                card.family_name,
                insurer,
                card.key_types,
            )
        };
        assert_eq!(imported.identities.len(), 2);
        assert_eq!(facts(imported.profile), facts(card(id)));
    }
    let pharmacy = import_card("x", &[aut_file("smcb-apotheke", KeyType::Ecc)])
        .unwrap()
        .profile;
    assert_eq!(pharmacy.address, card("smcb-apotheke").address);
}

#[test]
fn a_file_in_ber_is_read_and_its_password_is_checked() {
    // The exported `aut-rsa.p12` of this card, loaded and stored by BouncyCastle 1.72.
    let file = include_bytes!("bouncy-castle.p12");

    let read = pkcs12::read(file, "00").unwrap();

    let expected = identity(&card("smcb-praxis"), Purpose::Aut, KeyType::Rsa);
    assert_eq!(file[..2], [0x30, 0x80]);
    assert_eq!(read[0].certificate, expected.certificate);
    assert_eq!(
        pkcs12::read(file, "01").unwrap_err(),
        pkcs12::Error::WrongPassword
    );
}

#[test]
fn a_written_file_has_one_name_so_that_its_first_entry_is_the_key() {
    let (file, password) = aut_file("smcb-praxis", KeyType::Ecc);

    let archive = p12_keystore::Pkcs12Archive::from_pkcs12(&file, password).unwrap();

    let of_keys = archive.keys.iter().map(|bag| &bag.friendly_name);
    let of_certificates = archive.certs.iter().map(|bag| &bag.friendly_name);
    let names: Vec<_> = of_keys.chain(of_certificates).flatten().collect();
    assert_eq!(names, ["key", "key"]);
    assert_eq!(archive.certs.len(), 1 + PKI.anchors(0).len());
}

#[test]
fn each_refusal_names_its_cause() {
    let practice = aut_file("smcb-praxis", KeyType::Ecc);
    let vau = PKI.service(ServiceCertificate::new(ServiceKey::Vau));
    let keyless = write_trust_store(
        &[("ca".to_owned(), PKI.tls_root())],
        "00",
        Protection::Legacy,
    );
    let mismatched = Identity {
        certificate: PKI.tls_root(),
        key: vau.key.clone(),
    };
    let cases = [
        vec![],
        vec![practice.clone(), (practice.0.clone(), "wrong")],
        vec![(vau.to_pem().into_bytes(), "00")],
        vec![(vec![0x30, 0x80, 2, 1, 3], "00")],
        vec![(vec![0; pkcs12::MAX_FILE_BYTES + 1], "00")],
        vec![(keyless, "00")],
        vec![file(&mismatched)],
        vec![file(&vau)],
        vec![practice.clone(), aut_file("smcb-apotheke", KeyType::Rsa)],
        vec![practice.clone(), practice],
    ];
    let texts = cases.map(|files| import_card("x", &files).unwrap_err().to_string());
    insta::assert_snapshot!(texts.join("\n"));
}

#[test]
fn a_ca_is_read_from_der_and_from_pem_as_windows_saves_it() {
    let root = PKI.tls_root();
    let windows = format!("\u{feff}{}", root.to_pem().replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [root.der().to_vec(), windows.into_bytes(), utf16] {
        assert_eq!(read_cas(&file).unwrap(), std::slice::from_ref(&root));
    }
    let leaf = PKI.tls_client_identity("myPVS");
    let refused = read_cas(leaf.certificate.der());
    assert!(matches!(refused, Err(ImportError::NotACa { .. })));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_file_that_was_cut_short_is_called_damaged(length: Index) {
        let (file, password) = aut_file("egk-gkv", KeyType::Ecc);
        let read = pkcs12::read(&file[..length.index(file.len())], password);
        prop_assert!(matches!(read, Err(pkcs12::Error::Malformed(_))), "{read:?}");
    }
}
