//! The faults that act at the IDP.

use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_protocol::crypto::EcSignature;
use mock_ti_protocol::jose::{self, Jws};
use mock_ti_protocol::x509::Certificate;

use crate::client::*;

const DISCOVERY: &str = "/.well-known/openid-configuration";

fn once(id: FaultId) -> Fault {
    Fault::new(id).times(1)
}

/// The token that a client verifies in this operation.
async fn signed_token(client: &Client, operation: &str) -> Jws {
    let token = match operation {
        "discovery" => client.get(DISCOVERY).await.text().to_owned(),
        "challenge" => client.challenge(&[]).await,
        _ => client
            .redeem(&client.code().await, &[])
            .await
            .token("id_token"),
    };
    Jws::parse(&token).unwrap()
}

fn verifies(client: &Client, token: &Jws) -> bool {
    let own = token
        .certificate()
        .map(|der| Certificate::from_der(&der).unwrap());
    token
        .verify(
            own.as_ref()
                .map_or(&client.signing_key, Certificate::public_key),
        )
        .is_ok()
}

#[tokio::test]
async fn idp_down_at_start() {
    let client = Client::new().await;
    client.ti.arm(once(FaultId::IdpDownAtStart)).await;
    let answer = client.get(DISCOVERY).await;
    assert_eq!(
        (answer.status(), answer.finding().id.as_str()),
        (503, "fault-fired")
    );
    assert_eq!(client.get(DISCOVERY).await.status(), 200);
}

#[tokio::test]
async fn idp_key_rotated() {
    let stale = Client::new().await.app();
    let (card, challenge) = (stale.card(PATIENT).await, stale.challenge(&[]).await);
    let redirect = stale.answer(&card, &challenge).await;
    let [code, sso_token] = ["code", "ssotoken"].map(|name| redirect.redirected(name).unwrap());
    stale.ti.arm(once(FaultId::IdpKeyRotated)).await;
    let fresh = Client::of(stale.ti.clone()).await.app();

    for (answer, verdict) in [
        (
            stale.authenticate(&card, &[]).await,
            "400 2030 idp-jwe-wrong-key",
        ),
        (
            fresh.answer(&card, &challenge).await,
            "400 2016 idp-challenge-invalid",
        ),
        (fresh.redeem(&code, &[]).await, "400 3010 idp-code-invalid"),
        (fresh.sso(&sso_token, &[]).await, "400 2040 idp-sso-refused"),
    ] {
        answer.refused(verdict, "replaced since");
        assert_eq!(answer.entry.faults, [FaultId::IdpKeyRotated]);
    }
    let token = signed_token(&fresh, "token").await;
    assert!(verifies(&fresh, &token) && !verifies(&stale, &token));
}

#[tokio::test]
async fn a_narrowed_rotation_falls_between_download_and_use() {
    let ti = Client::new().await.ti;
    ti.arm(Fault::new(FaultId::IdpKeyRotated).on("signed-challenge"))
        .await;
    let stale = Client::of(ti.clone()).await;
    let card = stale.card(PRACTICE).await;

    let answer = stale.authenticate(&card, &[]).await;

    assert!(answer.verdict().starts_with("400 2030"));
    assert_eq!(answer.entry.faults, [FaultId::IdpKeyRotated]);
    let fresh = Client::of(ti).await;
    assert_ne!(fresh.encryption_key, stale.encryption_key);
    assert_eq!(fresh.login(&card, &[]).await.status(), 200);
}

#[tokio::test]
async fn answer_tampered_and_leading_zero_values_reach_each_signature() {
    let client = Client::new().await;
    for operation in ["discovery", "challenge", "token"] {
        client
            .ti
            .arm(once(FaultId::AnswerTampered).on(operation))
            .await;
        assert!(
            !verifies(&client, &signed_token(&client, operation).await),
            "{operation}"
        );

        client
            .ti
            .arm(once(FaultId::LeadingZeroValues).on(operation))
            .await;
        let token = signed_token(&client, operation).await;
        assert!(verifies(&client, &token), "{operation}");
        assert!(
            EcSignature::from_raw(token.signature())
                .unwrap()
                .has_leading_zero()
        );
    }
}

#[tokio::test]
async fn answer_tampered_changes_state_and_nonce_under_a_valid_signature() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    for variant in ["state", "nonce"] {
        client
            .ti
            .arm(once(FaultId::AnswerTampered).with_variant(variant))
            .await;
    }
    let challenge = client.challenge(&[]).await;
    assert_eq!(claims(&challenge)["state"], "a state&more");
    let redirect = client.answer(&card, &challenge).await;
    assert_eq!(redirect.redirected("state").unwrap(), "a state&mor0");
    let tokens = client
        .redeem(&redirect.redirected("code").unwrap(), &[])
        .await;
    assert_eq!(
        client.verified(&tokens.token("id_token"))["nonce"],
        "a-nonc0"
    );

    client
        .ti
        .arm(
            once(FaultId::AnswerTampered)
                .with_variant("nonce")
                .on("challenge"),
        )
        .await;
    assert_eq!(
        client.verified(&client.challenge(&[]).await)["nonce"],
        "a-nonc0"
    );
}

#[tokio::test]
async fn leading_zero_values_in_keys() {
    let ti = Client::new().await.ti;
    ti.arm(Fault::new(FaultId::LeadingZeroValues).with_variant("key"))
        .await;
    let client = Client::of(ti).await;
    assert_eq!(client.encryption_key.x()[0], 0);
    assert!(verifies(&client, &signed_token(&client, "token").await));
}

#[tokio::test]
async fn ocsp_responder_down() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    client
        .ti
        .arm(once(FaultId::OcspResponderDown).for_card(PRACTICE))
        .await;
    assert_eq!(
        client
            .authenticate(&*client.card(PATIENT).await, &[])
            .await
            .status(),
        302
    );
    client
        .authenticate(&card, &[])
        .await
        .refused("400 2021 fault-fired", "ocsp-responder-down");
    assert_eq!(client.authenticate(&card, &[]).await.status(), 302);
}

#[tokio::test]
async fn card_certificate_expired_hits_a_certificate_read_before_or_after() {
    let client = Client::new().await;
    let before = client.card(PRACTICE).await;
    client
        .ti
        .arm(Fault::new(FaultId::CardCertificateExpired).for_card(PRACTICE))
        .await;
    for card in [before, client.card(PRACTICE).await] {
        let answer = client.authenticate(&card, &[]).await;
        answer.refused("400 2020 idp-certificate-refused", "was valid until");
        assert_eq!(answer.entry.faults, [FaultId::CardCertificateExpired]);
    }
    assert_eq!(
        client
            .authenticate(&*client.card(PATIENT).await, &[])
            .await
            .status(),
        302
    );
}

#[tokio::test]
async fn card_revoked() {
    let client = Client::new().await;
    let card = client.card(PATIENT).await;
    client.ti.arm(Fault::new(FaultId::CardRevoked)).await;
    let answer = client.authenticate(&card, &[]).await;
    answer.refused("400 2020 idp-certificate-refused", "revoked");
    assert_eq!(answer.entry.faults, [FaultId::CardRevoked]);
}

#[tokio::test]
async fn service_certificate_bad_spoils_only_the_chosen_certificate() {
    let client = Client::new().await;
    client
        .ti
        .arm(Fault::new(FaultId::ServiceCertificateBad).on("keys"))
        .await;
    let sandbox = client.ti.load().await;
    let is_trusted = |holder| {
        let certificate = Certificate::from_der(&jose::x5c_certificate(holder).unwrap()).unwrap();
        sandbox.check_chain(&certificate, sandbox.now()).is_ok()
    };
    let (key, document) = (
        client.get("/certs/puk_idp_sig").await.json(),
        signed_token(&client, "discovery").await,
    );
    assert!(!is_trusted(key.as_object().unwrap()) && is_trusted(document.header()));
    // A client that does not look can still log in.
    assert!(verifies(&client, &signed_token(&client, "token").await));
}

#[tokio::test]
async fn general_faults_strike_by_operation_and_card() {
    let client = Client::new().await;
    let mut outage = once(FaultId::Status).on("token").for_card(PRACTICE);
    outage.status = Some(502);
    client.ti.arm(outage).await;
    assert_eq!(
        client
            .login(&*client.card(PATIENT).await, &[])
            .await
            .status(),
        200
    );
    assert_eq!(
        client
            .login(&*client.card(PRACTICE).await, &[])
            .await
            .status(),
        502
    );

    client
        .ti
        .arm(once(FaultId::ConnectionDroppedBefore).on("challenge"))
        .await;
    assert!(client.ask(&[]).await.entry.dropped);
}
