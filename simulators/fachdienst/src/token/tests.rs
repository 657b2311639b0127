use mock_ti_admin_api::{Environment, Fault, FaultId, KeyType, Service};
use mock_ti_certs::Purpose;
use mock_ti_crypto::sha256;
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::jose::{self, SigningInput};
use mock_ti_runtime::testing::request;
use mock_ti_runtime::{Issued, IssuedKind, Outcome};
use serde_json::{Value, json};

use crate::testing::{Answer, PATIENT, PRACTICE, Ti};

async fn present(ti: &Ti, token: &str) -> Answer {
    ti.send_with(token, Request::new("GET", "/Device")).await
}

/// The patient's claims with `changes`, where the string `absent` removes a claim.
async fn changed(ti: &Ti, changes: &Value) -> Value {
    let mut claims = ti.claims(PATIENT).await;
    let members = claims.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| value != "absent");
    claims
}

/// The sandbox's offset from the real time ends a finding about time, and is not the same on two days.
fn stable(answer: &Answer) -> String {
    let finding = answer.finding();
    let message = finding.message.split(" The sandbox").next().unwrap();
    format!("{:?}\n  {}: {message}\n", answer.refusal(), finding.id)
}

#[tokio::test]
async fn claims_are_checked_in_productions_order() {
    let ti = Ti::new().await;
    let now = ti.load().await.now().as_second();
    let mut report = String::new();
    for changes in [
        json!({"professionOID": "absent"}),
        json!({"professionOID": 49, "jti": "absent"}),
        json!({"jti": "absent", "exp": "soon"}),
        json!({"display_name": "absent", "family_name": "absent"}),
        json!({"display_name": null}),
        json!({"organizationName": null}),
        json!({"aud": "https://fhir-vzd.mock-ti.test/", "scope": "fhir-vzd openid"}),
        json!({"aud": [Environment::Ru.audience()]}),
        json!({"exp": 1.5}),
        json!({"acr": "gematik-ehealth-loa-substantial", "aud": "x"}),
        json!({"aud": "https://erp-ref.zentral.erp.splitdns.ti-dienste.de", "exp": 0}),
        json!({"aud": Environment::RuDev.audience()}),
        json!({"exp": now - 1}),
        json!({"exp": i64::MIN}),
        json!({"iat": now + 3}),
        json!({"nbf": now + 1}),
    ] {
        let answer = present(&ti, &ti.sign(&changed(&ti, &changes).await).await).await;

        let challenge = answer.headers.get("WWW-Authenticate");
        assert_eq!(
            challenge,
            Some("Bearer realm='prescriptionserver.telematik', error='invalACCESS_TOKEN'")
        );
        report += &format!("{changes}\n  {}", stable(&answer));
    }
    insta::assert_snapshot!(report);
}

#[tokio::test]
async fn what_production_tolerates_passes() {
    let ti = Ti::new().await;
    let now = ti.load().await.now().as_second();
    for changes in [
        json!({"exp": now, "iat": now + 2, "nbf": now}),
        json!({"iss": "anyone", "client_id": "absent", "exp": i64::MAX}),
        json!({"given_name": "absent", "family_name": "absent"}),
        json!({"acr": "gematik-ehealth-loa-substantial", "urn:telematik:auth:consent": "loa-substantial"}),
    ] {
        assert_eq!(
            present(&ti, &ti.sign(&changed(&ti, &changes).await).await)
                .await
                .status,
            200,
            "{changes}"
        );
    }
}

#[tokio::test]
async fn a_bad_signature_is_traced_to_its_key() {
    let ti = Ti::new().await;
    let (claims, genuine) = (ti.claims(PATIENT).await, ti.token(PATIENT).await);
    let sandbox = ti.load().await;
    let card = sandbox
        .card_identity(sandbox.card(PRACTICE).unwrap(), Purpose::Aut, KeyType::Ecc)
        .unwrap();
    let self_made = |header, claims| SigningInput::of_claims(&header, claims).sign(&card.key);
    let parts: Vec<_> = genuine.split('.').collect();
    let altered = base64url(
        changed(&ti, &json!({"idNummer": "X000000000"}))
            .await
            .to_string(),
    );
    let foreign_audience = changed(&ti, &json!({"aud": Environment::Pu.audience()})).await;
    assert_eq!(present(&ti, &genuine).await.status, 200);
    let mut report = String::new();
    for token in [
        self_made(json!({}), &claims),
        self_made(json!({"alg": "ES256"}), &claims),
        self_made(json!({"alg": "BP256R1"}), &claims),
        self_made(json!({"alg": "BP256R1"}), &foreign_audience),
        [parts[0], &altered, parts[2]].join("."),
        [parts[0], parts[1], ""].join("."),
    ] {
        report += &stable(&present(&ti, &token).await);
    }

    ti.arm(Fault::new(FaultId::IdpKeyRotated)).await;
    let outdated = present(&ti, &genuine).await;
    assert!(outdated.entry.findings[0].excuse.is_some());
    insta::assert_snapshot!(report + &stable(&outdated));
}

#[tokio::test]
async fn a_remembered_signature_does_not_keep_a_token_alive() {
    let ti = Ti::new().await;
    let token = ti.token(PATIENT).await;
    assert_eq!(present(&ti, &token).await.status, 200);

    ti.advance("301s").await;

    let late = present(&ti, &token).await;
    assert_eq!(late.finding().id, "token-expired-reused");
    assert!(
        late.finding()
            .message
            .contains("1 s before this request. The sandbox"),
        "{:?}",
        late.finding()
    );
}

#[tokio::test]
async fn what_the_idp_issued_as_something_else_is_recognised() {
    let ti = Ti::new().await;
    let access_token = ti.token(PATIENT).await;
    let id_token = ti
        .sign(&changed(&ti, &json!({"aud": "gematikTestPs"})).await)
        .await;
    let issued = [
        (IssuedKind::AccessToken, &*access_token),
        (IssuedKind::IdToken, &id_token),
        (IssuedKind::EncryptedAccessToken, "a..b.c.d"),
    ];
    let issue = async |exchange: &mock_ti_runtime::Exchange| {
        issued
            .iter()
            .for_each(|&(kind, value)| exchange.issue(Issued::new(kind, value)));
        Outcome::HangUp
    };
    ti.0.send(Service::Idp, request("POST", "/token", &[], ""), issue)
        .await;

    for token in [
        &id_token,
        "a..b.c.d",
        str::from_utf8(&jose::nest(&access_token)).unwrap(),
    ] {
        let answer = present(&ti, token).await;

        assert_eq!(
            (answer.status, answer.finding().id.as_str()),
            (401, "token-wrong-kind")
        );
    }
}

#[tokio::test]
async fn the_idps_signature_shows_what_a_refused_token_is() {
    let ti = Ti::new().await;
    let genuine = ti.token(PATIENT).await;
    let signed = async |changes| ti.sign(&changed(&ti, &changes).await).await;
    for (token, id, detail) in [
        (format!("\"{genuine}\""), "token-malformed", "`\"<token>\"`"),
        (format!("{genuine}\"}}"), "token-malformed", "`<token>\"}`"),
        (base64url(&genuine), "token-malformed", "base64 once more"),
        (
            signed(json!({"aud": "app", "at_hash": "x"})).await,
            "token-wrong-kind",
            "an ID token",
        ),
        (
            signed(json!({"professionOID": "absent", "scope": "openid pairing"})).await,
            "token-claim-invalid",
            "`pairing`",
        ),
    ] {
        let answer = present(&ti, &token).await;

        let finding = answer.finding();
        assert!(
            finding.id == id && finding.message.contains(detail),
            "{finding:?}"
        );
    }
}

#[tokio::test]
async fn the_external_interface_changes_the_answer_to_a_bad_header() {
    let ti = Ti::new().await;
    let token = format!("x{}", ti.token(PATIENT).await);

    let answer = ti
        .send_with(
            &token,
            Request::new("GET", "/Device").with_header("External-Interface", "TI"),
        )
        .await;

    assert_eq!(
        answer.refusal(),
        (401, "JWT has invalid RFC format ('lei' request)".into())
    );
    assert!(
        answer
            .headers
            .get("WWW-Authenticate")
            .unwrap()
            .ends_with("' scope=openid profile prescriptionservice.lei")
    );
}

#[tokio::test]
async fn a_corrupted_token_is_never_called_a_known_mistake() {
    let ti = Ti::new().await;
    let genuine = ti.token(PATIENT).await;
    for round in 0..40u8 {
        let [low, high, ..] = sha256(&[round]);
        // The last character has bits that do not count.
        let at = usize::from(u16::from_le_bytes([low, high])) % (genuine.len() - 1);
        let mut token = genuine.clone();
        token.replace_range(at..=at, if &genuine[at..=at] == "M" { "N" } else { "M" });

        let answer = present(&ti, &token).await;

        let id = answer.finding().id.as_str();
        assert!(
            matches!(
                id,
                "token-malformed" | "token-claim-invalid" | "token-signature-invalid"
            ),
            "round {round}: {id}"
        );
        assert_eq!(answer.status, 401);
    }
}

#[tokio::test]
async fn padding_that_passes_is_not_blamed_once_the_token_expires() {
    let ti = Ti::new().await;
    let padded = ti.token(PATIENT).await + "==";
    assert_eq!(present(&ti, &padded).await.status, 200);

    ti.advance("1h").await;

    assert_eq!(
        present(&ti, &padded).await.finding().id,
        "token-expired-reused"
    );
}
