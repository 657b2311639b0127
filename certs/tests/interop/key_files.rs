use std::sync::Arc;

use mock_ti_admin_api::KeyType;
use mock_ti_certs::pkcs12::{self, Protection};
use mock_ti_certs::{CardCertificate, Purpose, default_cards};
use mock_ti_protocol::crypto::PrivateKey;
use mock_ti_protocol::x509::{Certificate, Identity, pem};

use crate::{PKI, Scratch};

fn identities() -> [Arc<Identity>; 2] {
    let card = default_cards().remove(5);
    [KeyType::Ecc, KeyType::Rsa].map(|key_type| {
        let wanted = CardCertificate::of(&card, Purpose::Sig, key_type).unwrap();
        PKI.card(wanted).unwrap()
    })
}

#[test]
fn openssl_reads_our_files() {
    let scratch = Scratch::new();
    for identity in identities() {
        for (protection, cipher) in [
            (Protection::Modern, "AES-256"),
            (Protection::Legacy, "TripleDES"),
        ] {
            let file = pkcs12::write_identity("qes", &identity, &[], "00", protection);
            scratch.write("card.p12", file);

            let text = scratch
                .run("openssl pkcs12 -in card.p12 -passin pass:00 -nodes -info")
                .unwrap();

            let key = PrivateKey::from_pkcs8_der(&pem::decode_first(&text, "PRIVATE KEY").unwrap());
            assert_eq!(Certificate::from_pem(&text).unwrap(), identity.certificate);
            assert_eq!(key.unwrap().public_key(), identity.key.public_key());
            assert!(text.contains(cipher), "{text}");
        }
    }
}

#[test]
fn we_read_the_files_of_openssl() {
    let scratch = Scratch::new();
    for identity in identities() {
        scratch.write("card.pem", identity.to_pem());
        for (options, password) in [
            ("", "00"),
            (" -legacy", "00"),
            (" -legacy", ""),
            (" -nomac", "geheim"),
        ] {
            let export = "openssl pkcs12 -export -in card.pem -out card.p12 -passout";
            scratch
                .run(&format!("{export} pass:{password}{options}"))
                .unwrap();
            let file = scratch.read("card.p12");

            let read = pkcs12::read(&file, password).unwrap();

            assert_eq!(read[0].certificate, identity.certificate);
            assert!(pkcs12::read(&file, "wrong").is_err());
        }
    }
}

#[test]
fn keytool_lists_keys_and_trusted_certificates() {
    let scratch = Scratch::new();
    let list = |file: Vec<u8>| {
        scratch.write("store.p12", file);
        scratch
            .run("keytool -list -keystore store.p12 -storepass changeit")
            .unwrap()
    };
    let anchors = PKI.anchors(0).into_iter().chain([PKI.tls_root()]);
    let anchors: Vec<_> = anchors.map(|it| (it.serial_decimal(), it)).collect();
    let client = PKI.tls_client_identity("myPVS");

    let trusted = list(pkcs12::write_trust_store(
        &anchors,
        "changeit",
        Protection::Legacy,
    ));
    let keys = list(pkcs12::write_identity(
        "a",
        &client,
        &[],
        "changeit",
        Protection::Modern,
    ));

    assert_eq!(trusted.matches("trustedCertEntry").count(), anchors.len());
    assert_eq!(keys.matches("PrivateKeyEntry").count(), 1);
}
