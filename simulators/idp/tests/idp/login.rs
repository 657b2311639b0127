//! Logins that succeed, and what they yield.

use insta::assert_snapshot;
use mock_ti_admin_api::{Environment, Registration, Registrations};
use mock_ti_certs::Purpose;
use mock_ti_protocol::crypto::{EcPrivateKey, sha256};
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::{self, Jwe, Jws};
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{IssuedKind, KnownHost};
use serde_json::{Value, json};

use crate::client::*;

/// JSON without the values that are random.
fn stable(mut claims: Value) -> String {
    for name in ["jti", "snc", "at_hash", "challenge"] {
        if let Some(Value::String(value)) = claims.get_mut(name) {
            *value = format!("({} characters)", value.len());
        }
    }
    serde_json::to_string_pretty(&claims).unwrap()
}

#[tokio::test]
async fn the_discovery_document_is_signed_by_its_own_certificate() {
    let client = Client::new().await;
    let answer = client.get("/.well-known/openid-configuration").await;
    assert_eq!(answer.response.headers()["content-type"], "application/jwt");
    let document = Jws::parse(answer.text()).unwrap();
    let certificate = Certificate::from_der(&document.certificate().unwrap()).unwrap();
    assert_eq!(document.verify(certificate.public_key()), Ok(()));
    assert_ne!(*certificate.public_key(), client.signing_key);
    assert_snapshot!(stable(claims(answer.text())));
}

#[tokio::test]
async fn challenge_and_tokens_have_productions_form() {
    let client = Client::new().await;
    let offer = client.ask(&[]).await.json();
    let answer = client.login(&*client.card(PATIENT).await, &[]).await;
    let [access, id] =
        ["access_token", "id_token"].map(|name| client.verified(&answer.token(name)));
    let encrypted = answer.json()["access_token"].as_str().unwrap().to_owned();
    assert_eq!(
        id["at_hash"],
        base64url(&sha256(encrypted.as_bytes())[..16])
    );
    assert_eq!(
        Jwe::parse(&encrypted).unwrap().exp(),
        access["exp"].as_i64()
    );
    let challenge = client.verified(offer["challenge"].as_str().unwrap());
    assert_snapshot!([offer, challenge, access, id].map(stable).join("\n"));
}

#[tokio::test]
async fn every_card_logs_in_with_each_of_its_keys() {
    let client = Client::new().await;
    let sandbox = client.ti.load().await;
    for card in sandbox.cards() {
        let shortcut = client
            .verified(&mock_ti_idp::access_token(&sandbox, "http://127.0.0.1:7080", card).unwrap());
        for &key_type in &card.profile.key_types {
            let answer = client
                .login(
                    &*client
                        .identity(&card.profile.id, Purpose::Aut, key_type)
                        .await,
                    &[],
                )
                .await;
            let claims = client.verified(&answer.token("access_token"));
            assert_eq!(claims["idNummer"], card.profile.id_nummer());
            assert_eq!(claims["professionOID"], card.profile.profession_oid);
            assert_eq!(answer.entry.card.as_ref(), Some(&card.profile.id));
            let unlike = json!({"jti": null, "client_id": null, "azp": null});
            assert_eq!(merged(claims, &unlike), merged(shortcut.clone(), &unlike));
        }
    }
    let entries = sandbox
        .journal(&mock_ti_admin_api::JournalQuery::last(60))
        .await
        .unwrap()
        .entries;
    assert!(entries.iter().all(|entry| entry.notes.is_empty()));
    // This client's one mistake is its fixed token key.
    let mut messages: Vec<_> = entries
        .iter()
        .flat_map(|it| &it.findings)
        .map(|it| &it.message)
        .collect();
    messages.dedup();
    assert_eq!(
        messages,
        ["The `token_key` is the same as in an earlier message."]
    );
}

#[tokio::test]
async fn what_a_card_lacks_is_null() {
    let client = Client::new().await;
    let doctor = claims(
        &client
            .login(&*client.card("hba-arzt").await, &[])
            .await
            .token("id_token"),
    );
    assert_eq!(doctor.get("organizationName"), Some(&Value::Null));
    assert_eq!(doctor.get("organizationIK"), Some(&Value::Null));
    let card = client.card(PRACTICE).await;
    let practice = claims(&client.login(&card, &[]).await.token("id_token"));
    assert_eq!(
        practice["organizationName"],
        card.certificate.common_name().unwrap()
    );
    assert_ne!(practice["sub"], doctor["sub"]);
}

#[tokio::test]
async fn setting_scope_and_host_select_the_audience() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    for (environment, scope, host) in [
        (Environment::Ru, "e-rezept-dev openid", "erp-dev"),
        (Environment::RuDev, "openid e-rezept", "erp-ref"),
        (Environment::Tu, "openid e-rezept", "erp-test"),
        (Environment::Pu, "openid e-rezept", "erp"),
    ] {
        client
            .ti
            .update(|state| state.settings.environment = environment)
            .await;
        let access = claims(
            &client
                .login(&card, &[("scope", Some(scope))])
                .await
                .token("access_token"),
        );
        assert_eq!(
            access["aud"],
            format!("https://{host}.zentral.erp.splitdns.ti-dienste.de/")
        );
        assert_eq!(access["scope"], scope);
    }
    let dev_in_production = client.ask(&[("scope", Some("openid e-rezept-dev"))]).await;
    dev_in_production.refused(
        "302 1030 idp-scope-invalid",
        "Only the IDP of the RU has it",
    );

    let mut request = client.request(
        "POST",
        "/token",
        &client.token_form(&client.code().await, &[]),
    );
    request.origin.known_host = KnownHost::named("idp-test.app.ti-dienste.de");
    let access = claims(&client.send(request).await.token("access_token"));
    assert_eq!(access["aud"], Environment::Tu.audience());
}

#[tokio::test]
async fn the_pairing_scope_releases_only_the_id() {
    let app = Client::new().await.app();
    let answer = app
        .login(
            &*app.card(PATIENT).await,
            &[("scope", Some("pairing openid"))],
        )
        .await;
    let access = claims(&answer.token("access_token"));
    assert!(access["idNummer"].is_string());
    assert_eq!(
        (access.get("given_name"), access.get("professionOID")),
        (None, None)
    );
}

#[tokio::test]
async fn an_sso_login_keeps_the_time_of_the_card_login() {
    let client = Client::new().await;
    let (app, card) = (client.app(), client.card(PATIENT).await);
    assert_eq!(
        client.authenticate(&card, &[]).await.redirected("ssotoken"),
        None
    );
    let first = app.authenticate(&card, &[]).await;
    let (token, then) = (
        first.redirected("ssotoken").unwrap(),
        first.entry.time.as_second(),
    );
    assert_eq!(Jwe::parse(&token).unwrap().exp(), Some(then + 86_400));
    client.ti.advance("24h").await;

    let second = app.sso(&token, &[]).await;

    assert_eq!(second.redirected("ssotoken"), None);
    assert_eq!(second.redirected("state").unwrap(), "a state&more");
    let access = claims(
        &app.redeem(&second.redirected("code").unwrap(), &[])
            .await
            .token("access_token"),
    );
    assert_eq!(
        (&access["auth_time"], &access["iat"]),
        (&json!(then), &json!(then + 86_400))
    );
}

#[tokio::test]
async fn an_unknown_client_is_warned_and_gets_sso_only_with_an_egk() {
    let client = Client::new()
        .await
        .named("GEMunknown", "app.vendor://done?step=1");
    let practice = client
        .authenticate(&*client.card(PRACTICE).await, &[])
        .await;
    assert!(
        practice
            .location()
            .unwrap()
            .starts_with("app.vendor://done?step=1&code=")
    );
    let warning = practice.entry.findings.last().unwrap();
    assert_eq!(warning.id, "idp-client-unregistered");
    assert!(
        warning
            .message
            .starts_with("The client `GEMunknown` is not registered.")
    );
    assert_eq!(practice.redirected("ssotoken"), None);

    let token = client
        .authenticate(&*client.card(PATIENT).await, &[])
        .await
        .redirected("ssotoken");
    assert!(
        client
            .sso(&token.unwrap(), &[])
            .await
            .redirected("code")
            .is_some()
    );
}

#[tokio::test]
async fn a_registration_sets_the_lifetime_of_id_tokens_and_allows_any_loopback_port() {
    let client = Client::new()
        .await
        .named("GEMown", "http://127.0.0.1:50123/cb");
    let registration = Registration {
        client_id: "GEMown".to_owned(),
        redirect_uris: vec!["http://127.0.0.1/cb".to_owned()],
        sso: false,
        id_token_seconds: Some(43_200),
    };
    client
        .ti
        .update(|state| {
            state.settings.registrations = Registrations::Strict;
            state.registrations.push(registration.clone());
        })
        .await;
    let id = claims(
        &client
            .login(&*client.card(PRACTICE).await, &[])
            .await
            .token("id_token"),
    );
    assert_eq!(
        id["exp"].as_i64().unwrap() - id["iat"].as_i64().unwrap(),
        43_200
    );
}

#[tokio::test]
async fn the_reference_servers_paths_are_aliases() {
    let app = Client::new().await.app();
    for (alias, path) in [
        ("/discoveryDocument", "/.well-known/openid-configuration"),
        (
            "/auth/realms/idp/.well-known/openid-configuration",
            "/.well-known/openid-configuration",
        ),
        ("/jwks", "/certs/"),
        ("/idpSig/jwk.json", "/certs/puk_idp_sig"),
        ("/idpEnc/jwk.json", "/certs/puk_idp_enc"),
    ] {
        let answer = app.get(alias).await;
        assert_eq!(
            (answer.status(), answer.text()),
            (200, app.get(path).await.text())
        );
    }
    let offer = app
        .get(
            &app.challenge_target(&[])
                .replace("/auth?", "/sign_response?"),
        )
        .await
        .json();
    let challenge = offer["challenge"].as_str().unwrap();
    let signed = app.encrypt(challenge, &sign(&*app.card(PATIENT).await, challenge));
    let token = app
        .post("/sign_response", &[("signed_challenge", &signed)])
        .await
        .redirected("ssotoken");
    let again = app
        .post(
            "/sso_response",
            &[
                ("ssotoken", &token.unwrap()),
                ("unsigned_challenge", challenge),
            ],
        )
        .await;
    assert!(again.redirected("code").is_some());
}

#[tokio::test]
async fn what_real_clients_send_is_tolerated() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    let challenge = client
        .challenge(&[("nonce", None), ("prompt", Some("ignored"))])
        .await;
    let signed = card_input(&card, &challenge, &json!({"typ": null, "kid": "any"})).sign(&card.key);

    // A failed attempt does not consume the challenge.
    let broken = card_input(&card, &challenge, &json!({})).with_signature(&[1; 64]);
    assert_eq!(
        client
            .submit(&client.encrypt(&challenge, &broken))
            .await
            .status(),
        400
    );

    // Go strips leading zeros from coordinates, and Java adds a sign byte and may pad.
    let mut keys = (0_u32..).map(|n| EcPrivateKey::derive(&n.to_be_bytes()));
    let ephemeral = keys.find(|key| key.public_key().x()[0] == 0).unwrap();
    let mut header = jose::ecdh_header(ephemeral.public_key(), &jwe_members(&challenge));
    header["epk"]["x"] = base64url(&ephemeral.public_key().x()[1..]).into();
    header["epk"]["y"] = base64url([&[0][..], &ephemeral.public_key().y()].concat()).into();
    let key = jose::concat_kdf(&ephemeral.agree(&client.encryption_key));
    let padded = jose::seal(&header, &key, &jose::nest(&format!("{signed}=="))) + "==";
    let code = client.submit(&padded).await.redirected("code").unwrap();

    for cty in ["JSON", "JWT"] {
        let content =
            json!({"code_verifier": VERIFIER, "token_key": base64url(TOKEN_KEY) + "="}).to_string();
        let key_verifier = jose::encrypt_to(
            &client.encryption_key,
            &json!({"cty": cty}),
            content.as_bytes(),
        );
        let answer = client
            .redeem(&code, &[("key_verifier", Some(&key_verifier))])
            .await;
        assert_eq!(claims(&answer.token("id_token")).get("nonce"), None);
    }
}

#[tokio::test]
async fn the_journal_has_every_layer_and_the_ledger_every_token() {
    let app = Client::new().await.app();
    let answer = app.login(&*app.card(PATIENT).await, &[]).await;
    let sandbox = app.ti.load().await;
    let mut outline = String::new();
    for seq in answer.entry.seq - 2..=answer.entry.seq {
        let detail = sandbox.journal_entry(seq).await.unwrap().unwrap();
        for layer in detail.layers {
            let fields: Vec<_> = layer.fields.iter().map(|field| &field.name).collect();
            outline += &format!(
                "{} {:?} {:?} {} {fields:?}\n",
                detail.entry.operation, layer.direction, layer.kind, layer.title
            );
        }
    }
    assert_snapshot!(outline);
    for (value, kind) in [
        (answer.token("access_token"), IssuedKind::AccessToken),
        (answer.token("id_token"), IssuedKind::IdToken),
        (
            answer.json()["access_token"].as_str().unwrap().to_owned(),
            IssuedKind::EncryptedAccessToken,
        ),
        (
            answer.json()["id_token"].as_str().unwrap().to_owned(),
            IssuedKind::EncryptedIdToken,
        ),
    ] {
        let issued = sandbox.issued_as(value).await.unwrap().unwrap();
        assert_eq!((issued.kind, issued.card.as_deref()), (kind, Some(PATIENT)));
    }
}

#[tokio::test]
async fn other_services_have_a_scope_and_the_setting_gives_their_audience() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    let audience = async |scope: &str| {
        let answer = client
            .login(&card, &[("scope", Some(&format!("{scope} openid")))])
            .await;
        claims(&answer.token("access_token"))["aud"].clone()
    };
    assert_eq!(audience("fhir-vzd").await, "https://fhir-vzd.mock-ti.test/");

    let scopes = [("fhir-vzd", "https://directory.test/"), ("own", "urn:own")];
    let owned = scopes.map(|(scope, audience)| (scope.to_owned(), audience.to_owned()));
    client
        .ti
        .update(|state| state.settings.scopes = owned.clone().into())
        .await;

    for (scope, expected) in scopes {
        assert_eq!(audience(scope).await, expected);
    }
}
