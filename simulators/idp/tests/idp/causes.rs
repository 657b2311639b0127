//! A finding states only what happened, and its fix belongs to its cause.

use mock_ti_admin_api::{KeyType, Operation, Service};
use mock_ti_certs::Purpose;
use mock_ti_runtime::{Exchange, response};

use crate::client::{Client, PRACTICE, sign};

#[tokio::test]
async fn only_a_pin_entry_that_worked_after_the_challenge_explains_its_age() {
    for (is_before, status, is_blamed) in
        [(false, 200, true), (false, 500, false), (true, 200, false)]
    {
        let client = Client::new().await;
        let verify_pin = async || {
            let answer = async |exchange: &Exchange| {
                exchange.operation(Operation::VerifyPin);
                response(status, "text/xml", "").into()
            };
            client
                .ti
                .send(Service::Konnektor, client.request("POST", "/", ""), answer)
                .await;
        };
        if is_before {
            verify_pin().await;
        }
        let challenge = client.challenge(&[]).await;
        if !is_before {
            verify_pin().await;
        }
        client.ti.advance("4m").await;

        let signed = sign(&*client.card(PRACTICE).await, &challenge);
        let answer = client.submit(&client.encrypt(&challenge, &signed)).await;

        answer.refused("400 2032 idp-challenge-expired", "240 s old");
        assert_eq!(answer.finding().message.contains("VerifyPin"), is_blamed);
        assert_eq!(answer.finding().fix.contains("Unlock"), is_blamed);
    }
}

#[tokio::test]
async fn a_code_in_a_get_to_the_token_endpoint_is_no_followed_redirect() {
    let client = Client::new().await;

    let answer = client
        .get(&format!("/token?code={}", client.code().await))
        .await;

    assert_eq!(answer.finding().id, "idp-route-unknown");
    assert_eq!(answer.finding().fix, "Send the request as POST.");
}

#[tokio::test]
async fn sixty_four_hex_digits_may_be_the_verifier() {
    let answer = Client::new()
        .await
        .ask(&[("code_challenge", Some(&"ab".repeat(32)))])
        .await;

    answer.refused(
        "302 2010 idp-pkce-encoding",
        "or a verifier that was not hashed",
    );
}

#[tokio::test]
async fn each_reason_to_refuse_a_certificate_has_its_own_fix() {
    let client = Client::new().await;
    let fix = async |card| client.authenticate(card, &[]).await.finding().fix.clone();
    let (card, qualified) = (
        client.card(PRACTICE).await,
        client
            .identity("hba-arzt", Purpose::Sig, KeyType::Ecc)
            .await,
    );
    let mut foreign = (*card).clone();
    foreign.certificate = client
        .ti
        .load()
        .await
        .pki()
        .tls_client_identity("pvs")
        .certificate
        .clone();
    foreign.key = client
        .ti
        .load()
        .await
        .pki()
        .tls_client_identity("pvs")
        .key
        .clone();

    assert!(fix(&qualified).await.contains("`CertRef` C.AUT"));
    assert!(fix(&foreign).await.contains("`trusted_cas`"));
    client.ti.advance("18000d").await;
    assert!(fix(&card).await.contains("has expired"));
}

#[tokio::test]
async fn a_user_agent_in_latin_1_is_not_called_missing() {
    let client = Client::new().await;
    let mut request = client.request("GET", "/certs", "");
    let agent = http::HeaderValue::from_bytes(b"PVS/1 M\xfcller/GEMown").unwrap();
    request.headers.insert("user-agent", agent);

    let entry = client.ti.ask(&mock_ti_idp::SIMULATOR, request).await.entry;

    assert_eq!((entry.status, entry.findings), (Some(200), vec![]));
}
