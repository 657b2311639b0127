//! Cards of a PKI from another seed stand in for gematik's.

use std::sync::{Arc, LazyLock};

use jiff::Timestamp;
use mock_ti_admin_api::KeyType;
use mock_ti_certs::pkcs12::{Protection, write_identity};
use mock_ti_certs::{Authority, CardCertificate, Pki, Purpose, default_cards};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::ocsp::{Request, Response};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::testing::{TestSandbox, request};
use mock_ti_runtime::{Distrust, State, Status, ocsp};
use serde_json::{Value, json};

use crate::trust::aut;

static THEIRS: LazyLock<Pki> = LazyLock::new(|| Pki::new("theirs"));

fn their_ca() -> Arc<Identity> {
    THEIRS.authority(Authority::SmcB(KeyType::Ecc))
}

fn their_card() -> Arc<Identity> {
    let mut card = default_cards().remove(0);
    card.iccsn = "80276001011699900001".to_owned();
    let wanted = CardCertificate::of(&card, Purpose::Aut, KeyType::Ecc).unwrap();
    THEIRS.card(wanted).unwrap()
}

fn card(password: &str) -> Value {
    let file = write_identity("aut", &their_card(), &[], "00", Protection::Legacy);
    json!({"id": "own", "pkcs12": [{"data": base64(file), "password": password}]})
}

async fn sandbox_from(config: Value) -> TestSandbox {
    TestSandbox::with(&[], serde_json::from_value(config).unwrap(), None).await
}

#[tokio::test]
async fn an_imported_card_has_its_own_identity_and_is_trusted_only_with_its_ca() {
    let sandbox = sandbox_from(json!({"cards": [card("00")]}))
        .await
        .load()
        .await;
    let own = sandbox.card("own").unwrap();

    assert_eq!(aut(&sandbox, "own").certificate, their_card().certificate);
    assert_eq!(own.profile.iccsn, "80276001011699900001");
    assert!(
        sandbox
            .card_identity(own, Purpose::Sig, KeyType::Ecc)
            .is_none()
    );
    assert!(
        sandbox
            .card_identity(own, Purpose::Aut, KeyType::Rsa)
            .is_none()
    );
    let verdict = sandbox.check_chain(&their_card().certificate, sandbox.now());
    assert!(matches!(verdict, Err(Distrust::UnknownIssuer { .. })));
}

#[tokio::test]
async fn under_an_imported_ca_all_is_good_but_a_revoked_card() {
    let (ca, own) = (
        their_ca().certificate.clone(),
        their_card().certificate.clone(),
    );
    let ti =
        sandbox_from(json!({"cards": [card("00")], "trusted_cas": [{"pem": ca.to_pem()}]})).await;
    let at = ti.load().await.now();
    ti.update(|state| state.card_mut("own").unwrap().revoked_at = Some(at))
        .await;
    let sandbox = ti.load().await;
    let other = THEIRS
        .ocsp_signer(Authority::SmcB(KeyType::Ecc))
        .certificate
        .clone();

    for (certificate, status) in [(own, Status::Revoked { at }), (other, Status::Good)] {
        let question = request(
            "POST",
            "/ocsp",
            &[],
            Request::new(&certificate, &ca).to_der(),
        );
        let asked = crate::responder::read(&ti.ask(&ocsp::SIMULATOR, question).await);
        let embedded = Response::from_der(&sandbox.ocsp_response(&certificate).unwrap());

        assert_eq!(sandbox.check_chain(&certificate, at).as_ref(), Ok(&ca));
        assert_eq!(sandbox.certificate_status(&certificate), status);
        for response in [asked, embedded] {
            assert_eq!(
                sandbox.verify_ocsp(&response.unwrap(), &certificate),
                Ok(status)
            );
        }
    }
    assert!(sandbox.trust_list("").xml.contains(&base64(ca.der())));
}

#[test]
fn a_wrong_import_names_its_key_and_cause() {
    let mut with_role = card("00");
    with_role["role"] = json!("doctor");
    for (card, error) in [
        (
            card("01"),
            "cards[0].pkcs12[0]: The file cannot be read: the password is wrong (gematik's test cards have `00`).",
        ),
        (
            json!({"id": "own", "pkcs12": [{"file": "card.p12"}]}),
            "cards[0].pkcs12[0]: Give the file's content as `data` in base64, or in a config file as `file`.",
        ),
        (
            with_role,
            "cards[0].role: An imported card has this from its certificates. Leave it out.",
        ),
    ] {
        let config = serde_json::from_value(json!({"cards": [card]})).unwrap();
        let state = State::from_config(&config, Timestamp::UNIX_EPOCH);
        assert_eq!(state.unwrap_err().to_string(), error);
    }
}
