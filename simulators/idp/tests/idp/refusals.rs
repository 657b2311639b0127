//! Refused requests for a challenge, refused cards, and what all endpoints refuse alike.

use insta::assert_snapshot;
use mock_ti_admin_api::{KeyType, Registrations, Severity};
use mock_ti_certs::Purpose;
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::encoding::{base64, base64url};
use mock_ti_protocol::jose;
use mock_ti_protocol::x509::{Certificate, Identity};
use mock_ti_runtime::testing::request;
use serde_json::json;

use crate::client::*;

#[tokio::test]
async fn each_wrong_parameter_gets_productions_error() {
    let client = Client::new().await;
    client
        .ti
        .update(|state| state.settings.registrations = Registrations::Strict)
        .await;
    let hash = sha256(b"a verifier whose hash needs both special characters");
    let (hex, standard) = (hex::encode(hash), base64([0xfb; 32]));
    let (padded, hex_encoded, long) = (base64url(hash) + "=", base64url(&hex), "x".repeat(513));
    let mut report = String::new();
    for change in [
        ("client_id", None),
        ("client_id", Some("gematikTestPS")),
        ("redirect_uri", Some("")),
        ("redirect_uri", Some("http://test-ps.gematik.de/erezept/")),
        ("response_type", None),
        ("response_type", Some("token")),
        ("state", None),
        ("state", Some("größe")),
        ("state", Some(long.as_str())),
        ("nonce", Some("")),
        ("nonce", Some("a\nb")),
        ("scope", None),
        ("scope", Some("e-rezept")),
        ("scope", Some("openid openid")),
        ("scope", Some("openid e-rezept pairing")),
        ("scope", Some("openid+e-rezept")),
        ("scope", Some("openid erezept")),
        ("code_challenge", None),
        ("code_challenge", Some(&hex)),
        ("code_challenge", Some(&hex_encoded)),
        ("code_challenge", Some(&padded)),
        ("code_challenge", Some(&standard)),
        ("code_challenge", Some(&long[..64])),
        ("code_challenge", Some("not*a*hash")),
        ("code_challenge_method", None),
        ("code_challenge_method", Some("plain")),
    ] {
        let answer = client.ask(&[change]).await;
        let wire = |name| {
            answer
                .redirected(name)
                .unwrap_or_else(|| answer.json()[name].as_str().unwrap().to_owned())
        };
        let (error, text) = (wire("error"), wire("gematik_error_text"));
        report += &format!(
            "{}: {error}, {text}\n    {}\n",
            answer.verdict(),
            answer.finding().message
        );
        assert_eq!(answer.finding().field.as_deref(), Some(change.0));
        assert_eq!(
            answer.redirected("state").is_some(),
            answer.status() == 302 && change.0 != "state"
        );
    }
    assert_snapshot!(report);
}

#[tokio::test]
async fn errors_have_productions_form() {
    let client = Client::new().await;
    let body = client.ask(&[("client_id", None)]).await;
    let redirect = client.ask(&[("scope", None)]).await;
    assert_snapshot!(format!(
        "{}\n{}",
        body.text()
            .replace(body.json()["gematik_uuid"].as_str().unwrap(), "UUID"),
        redirect
            .location()
            .unwrap()
            .replace(&redirect.redirected("gematik_uuid").unwrap(), "UUID"),
    ));
}

#[tokio::test]
async fn the_content_of_scope_is_checked_last() {
    let client = Client::new().await;
    let answer = client
        .ask(&[("scope", Some("wrong")), ("code_challenge_method", None)])
        .await;
    assert_eq!(answer.verdict(), "302 2008 idp-parameter-missing");
}

#[tokio::test]
async fn repeated_and_misplaced_parameters_are_located() {
    let client = Client::new().await;
    let target = client.challenge_target(&[]);
    client
        .get(&format!("{target}&state=again"))
        .await
        .refused("302 2011 idp-parameter-repeated", "2 times");
    client
        .get(&format!("{target}&client_id=again"))
        .await
        .refused("400 2011 idp-parameter-repeated", "`client_id`");
    client
        .get(&target.replace("client_id", "clientId"))
        .await
        .refused("400 1002 idp-parameter-missing", "`clientId` instead");
    client
        .post("/auth", &[("signed_challenge", "a"); 2])
        .await
        .refused("400 2011 idp-parameter-repeated", "2 times");
    client
        .post("/token", &[("code", "a"); 2])
        .await
        .refused("400 3002 idp-parameter-repeated", "2 times");

    let missing = "400 2030 idp-parameter-missing";
    client
        .post("/auth?signed_challenge=a", &[])
        .await
        .refused(missing, "belongs in the body");
    client
        .send(client.request("POST", "/auth", r#"{"signed_challenge":"a"}"#))
        .await
        .refused(missing, "The body is JSON");
    let headers = [("user-agent", "test"), ("content-type", "text/plain")];
    client
        .send(request("POST", "/auth", &headers, "signed_challenge=a"))
        .await
        .refused(missing, "`text/plain`");
}

#[tokio::test]
async fn even_open_registrations_redirect_only_to_a_uri() {
    let client = Client::new().await;
    let long = format!("https://example.test/{}", "x".repeat(2000));
    for uri in [
        "https://example.test/\r\nSet-Cookie: a",
        "/relative",
        "https://example.test/#part",
        &long,
    ] {
        let answer = client.ask(&[("redirect_uri", Some(uri))]).await;
        answer.refused("400 1020 idp-parameter-invalid", "`redirect_uri`");
    }
}

#[tokio::test]
async fn a_registration_is_checked_again_when_the_challenge_comes_back() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    let unknown = client.challenge(&[("client_id", Some("GEMunknown"))]).await;
    let elsewhere = client
        .challenge(&[("redirect_uri", Some("https://example.test"))])
        .await;
    client
        .ti
        .update(|state| state.settings.registrations = Registrations::Strict)
        .await;
    client
        .answer(&card, &unknown)
        .await
        .refused("400 2012 idp-registration-mismatch", "GEMunknown");
    client
        .answer(&card, &elsewhere)
        .await
        .refused("400 1020 idp-registration-mismatch", "character 5");
}

#[tokio::test]
async fn a_user_agent_must_be_there_and_should_name_the_client() {
    let client = Client::new().await;
    let target = client.challenge_target(&[]);
    let with = |agent| client.send(request("GET", &target, &[("user-agent", agent)], ""));
    for (agent, detail) in [
        ("IdP-Client", "is not `<product>"),
        ("a/1 b/other", "names the client `other`"),
    ] {
        let answer = with(agent).await;
        let [warning] = &answer.entry.findings[..] else {
            panic!("{:?}", answer.entry)
        };
        assert_eq!(
            (answer.status(), warning.severity),
            (200, Severity::Warning)
        );
        assert!(warning.id == "user-agent-malformed" && warning.message.contains(detail));
    }
    client
        .send(request("GET", "/certs", &[], ""))
        .await
        .refused("403 -1 user-agent-malformed", "no User-Agent");
    client
        .ti
        .update(|state| state.settings.blocked_user_agents = vec!["old/1.".to_owned()])
        .await;
    with("old/1.2 vendor/gematikTestPs")
        .await
        .refused("401 1041 idp-user-agent-blocked", "`old/1.`");
    assert_eq!(with("old/2.0 vendor/gematikTestPs").await.status(), 200);
}

#[tokio::test]
async fn routes_that_are_not_served_say_why() {
    let client = Client::new().await;
    for (method, path, status, id) in [
        ("GET", "/directory/kk_apps", 501, "not-simulated"),
        ("GET", "/pairings/key", 405, "idp-route-unknown"),
        ("GET", "/token", 405, "idp-route-unknown"),
        ("GET", "/callback?code=eyJhIjoxfQ", 404, "idp-route-unknown"),
    ] {
        let answer = client.send(client.request(method, path, "")).await;
        assert_eq!(
            (answer.status(), answer.finding().id.as_str()),
            (status, id),
            "{path}"
        );
    }
    assert!(!(mock_ti_idp::SIMULATOR.serves)(&client.request(
        "GET",
        "/pairingsX",
        ""
    )));
}

#[tokio::test]
async fn a_followed_redirect_is_recognised_by_its_code() {
    let client = Client::new()
        .await
        .named("GEMown", "http://127.0.0.1:7080/callback");
    let redirect = client
        .authenticate(&*client.card(PRACTICE).await, &[])
        .await;
    let answer = client
        .get(
            redirect
                .location()
                .unwrap()
                .trim_start_matches("http://127.0.0.1:7080"),
        )
        .await;
    assert_eq!(answer.finding().id, "idp-redirect-followed");
}

#[tokio::test]
async fn only_a_trusted_valid_aut_certificate_logs_in() {
    let client = Client::new().await;
    let (card, refused) = (
        client.card(PRACTICE).await,
        "400 2020 idp-certificate-refused",
    );

    let qualified = client
        .identity("hba-arzt", Purpose::Sig, KeyType::Ecc)
        .await;
    client
        .authenticate(&qualified, &[])
        .await
        .refused(refused, "an HBA's C.QES");

    let mut der = card.certificate.der().to_vec();
    *der.last_mut().unwrap() ^= 1;
    let forged = Identity {
        certificate: Certificate::from_der(&der).unwrap(),
        key: card.key.clone(),
    };
    client
        .authenticate(&forged, &[])
        .await
        .refused(refused, "but that issuer has not signed it");

    let challenge = client.challenge(&[]).await;
    for (x5c, detail) in [
        (json!(null), "`x5c` is missing"),
        (json!([base64(&der), base64(&der)]), "an array of 2"),
        (json!([base64url(&der)]), "not standard base64"),
        (jose::x5c(card.certificate.to_pem().as_bytes()), "PEM"),
    ] {
        let signed = card_input(&card, &challenge, &json!({"x5c": x5c})).sign(&card.key);
        client
            .submit(&client.encrypt(&challenge, &signed))
            .await
            .refused(refused, detail);
    }

    let now = client.ti.load().await.now();
    client
        .ti
        .update(|state| state.card_mut(PRACTICE).unwrap().revoked_at = Some(now))
        .await;
    client
        .authenticate(&card, &[])
        .await
        .refused(refused, "revoked at 2027-01-05T09:00:00Z");
    client.ti.set_clock("2019-06-01").await;
    client
        .authenticate(&card, &[])
        .await
        .refused(refused, "not yet");
}

#[tokio::test]
async fn only_a_fresh_challenge_of_the_idp_is_taken_back() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    let challenge = client.challenge(&[]).await;
    let remade =
        |alg: &str| jose::SigningInput::of_claims(&json!({"alg": alg}), &claims(&challenge));
    let access_token = client.login(&card, &[]).await.token("access_token");
    for (token, code, detail) in [
        (
            remade("BP256R1").with_signature(&[]),
            2014,
            "lacks the IDP's signature",
        ),
        (remade("ES256").sign(&card.key), 2015, "\"ES256\""),
        (remade("BP256R1").sign(&card.key), 2016, "does not verify"),
        (access_token, 2030, "It is the access token"),
    ] {
        let answer = client.answer(&card, &token).await;
        answer.refused(&format!("400 {code} idp-challenge-invalid"), detail);
    }
    let quoted = sign(&card, &format!("\"{challenge}\""));
    let answer = client.submit(&client.encrypt(&challenge, &quoted)).await;
    answer.refused("400 2030 idp-challenge-invalid", "contains the challenge");

    client.ti.advance("-1s").await;
    client
        .answer(&card, &challenge)
        .await
        .refused("400 2030 idp-challenge-invalid", "lies ahead");
    client.ti.advance("181s").await;
    assert_eq!(client.answer(&card, &challenge).await.status(), 302);
    client.ti.advance("1s").await;
    let answer = client.answer(&card, &challenge).await;
    answer.refused("400 2032 idp-challenge-expired", "181 s old");
    assert!(answer.finding().message.contains("clock"));
}

#[tokio::test]
async fn a_form_past_the_limit_is_refused_unread() {
    let client = Client::new().await;
    let post = |pairs| client.send(client.request("POST", "/token", &"a&".repeat(pairs)));

    assert_eq!(post(128 * 1024).await.status(), 400);
    let answer = post(128 * 1024 + 1).await;

    assert_eq!(answer.status(), 413);
    assert_eq!(answer.finding().id, "idp-body-too-large");
    assert_eq!(
        answer.text(),
        "The body has 262146 bytes, past the limit of 262144."
    );
}
