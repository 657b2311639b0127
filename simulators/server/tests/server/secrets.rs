//! What the journal and the admin API keep to themselves.

use std::net::Ipv4Addr;

use mock_ti_certs::pkcs12::{Protection, write_identity};
use mock_ti_certs::{CardCertificate, Pki, default_cards};
use mock_ti_protocol::encoding::{base64, from_base64};
use mock_ti_protocol::vau::{self, ReturnAddress};
use mock_ti_protocol::x509::Certificate;
use mock_ti_server::{Builder, MockTi};
use serde_json::json;

use crate::wire::{call, connect, latest, message, request, send};

#[tokio::test]
async fn no_credential_of_the_user_reaches_the_journal() {
    let builder = MockTi::builder().admin_token("the-admin-token");
    let ti = builder.start().await.unwrap();
    let basic = base64("myPVS:the-password");
    let headers = format!(
        "X-api-key: the-api-key\r\nAuthorization: Basic {basic}\r\nProxy-Authorization: Basic {}\r\n",
        base64("default:the-proxy-password")
    );
    let repeated = "the-api-key the-password the-proxy-password the-admin-token";

    request(
        &ti,
        "POST /the-admin-token?key=the-api-key",
        &headers,
        repeated,
    )
    .await;

    let admin = "Authorization: Bearer the-admin-token\r\n";
    let entry = request(&ti, "GET /_admin/journal/latest", admin, "")
        .await
        .body;
    assert!(entry.contains("x-api-key: (hidden)"), "{entry}");
    for secret in repeated.split(' ').chain([basic.as_str()]) {
        assert!(!entry.contains(secret), "{secret} in {entry}");
    }
}

#[tokio::test]
async fn a_credential_inside_the_vau_is_not_left_in_the_ciphertext() {
    let ti = MockTi::start().await.unwrap();
    let certificate = call(&ti, "GET /VAUCertificate", "").await.bytes;
    let certificate = Certificate::from_der(&certificate).unwrap();
    let token = call(&ti, "POST /_admin/tokens", r#"{"card": "egk-gkv"}"#)
        .await
        .json();
    let inner = message("GET /Task", "erp", "X-api-key: the-api-key\r\n", "");
    let plaintext =
        ReturnAddress::random().plaintext(token["access_token"].as_str().unwrap(), &inner);
    let frame = vau::encrypt(certificate.public_key().as_ec().unwrap(), &plaintext);
    let content_type = "Content-Type: application/octet-stream\r\n";

    send(
        connect(ti.url()).await,
        &message("POST /VAU/0", "localhost", content_type, &frame),
    )
    .await;

    let entry = latest(&ti).await;
    let text = entry.to_string();
    assert!(text.contains("X-api-key: (hidden)") && !text.contains("the-api-key"));
    let ciphertext = &frame[frame.len() - 48..frame.len() - 16];
    for layer in entry["layers"].as_array().unwrap() {
        let bytes = from_base64(layer["content"]["base64"].as_str().unwrap_or("")).unwrap();
        assert!(!bytes.windows(32).any(|window| window == ciphertext));
    }
}

/// The statuses for a minted key, an imported key, an access token and a PoPP token, and whether the IDP's layers show.
async fn handed_out(builder: Builder) -> ([u16; 4], bool) {
    let ti = builder.start().await.unwrap();
    let admin =
        async |line, body: &str| request(&ti, line, "Authorization: Bearer all\r\n", body).await;
    let mut profile = default_cards().remove(0);
    profile.iccsn = "80276001011699900001".to_owned();
    let identity = Pki::new("the user's").card(CardCertificate::all_of(&profile).next().unwrap());
    let file = write_identity("mine", &identity.unwrap(), &[], "00", Protection::Legacy);
    let card = json!({"id": "mine", "pkcs12": [{"data": base64(file), "password": "00"}]});
    assert_eq!(
        admin("POST /_admin/cards", &card.to_string()).await.status,
        201
    );
    call(&ti, "GET /auth", "").await;

    let presence = r#"{"patient": "egk-gkv", "actor": "smcb-apotheke"}"#;
    let answers = [
        admin("GET /_admin/cards/egk-gkv/aut.pem", "").await,
        admin("GET /_admin/cards/mine/aut.pem", "").await,
        admin("POST /_admin/tokens", r#"{"card": "egk-gkv"}"#).await,
        admin("POST /_admin/popp-tokens", presence).await,
    ];
    let entry = admin("GET /_admin/journal/latest", "").await.json();
    (answers.map(|it| it.status), entry["layers"] != json!([]))
}

#[tokio::test]
async fn beyond_loopback_only_public_keys_are_handed_out_without_an_admin_token() {
    let open = || MockTi::builder().bind(Ipv4Addr::UNSPECIFIED.into());

    assert_eq!(handed_out(open()).await, ([200, 403, 200, 200], true));
    assert_eq!(handed_out(open().seed("ours")).await, ([403; 4], false));
    assert_eq!(
        handed_out(open().seed("ours").admin_token("all")).await,
        ([200; 4], true)
    );
    assert_eq!(
        handed_out(MockTi::builder().seed("ours")).await,
        ([200; 4], true)
    );
}
