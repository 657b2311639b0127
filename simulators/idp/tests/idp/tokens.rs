//! Refusals at the token endpoint and the SSO endpoint.

use insta::assert_snapshot;
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::crypto::{AesKey, sha256};
use mock_ti_protocol::encoding::{base64, base64url, from_base64url};
use mock_ti_protocol::jose::{self, SigningInput};
use serde_json::json;

use crate::client::*;

fn line(answer: &Answer) -> String {
    let body = answer.json();
    format!(
        "{}: {}, {}\n    {}\n",
        answer.verdict(),
        body["error"],
        body["gematik_error_text"],
        answer.finding().message
    )
}

#[tokio::test]
async fn each_wrong_field_gets_productions_error_in_productions_order() {
    let client = Client::new().await;
    let code = client.code().await;
    let other_verifier = client
        .key_verifier(&json!({"token_key": base64url(TOKEN_KEY), "code_verifier": "x".repeat(43)}));
    let changes = [
        ("code", None),
        ("key_verifier", None),
        ("client_id", None),
        ("grant_type", None),
        ("redirect_uri", None),
        ("code", Some("garbage")),
        ("key_verifier", Some("garbage")),
        ("grant_type", Some("refresh_token")),
        ("key_verifier", Some(other_verifier.as_str())),
        ("client_id", Some("eRezeptApp")),
        ("redirect_uri", Some("https://test-ps.gematik.de/erezept")),
    ];
    let mut report = String::new();
    for (index, first) in changes.iter().enumerate() {
        let alone = line(&client.redeem(&code, &[*first]).await);
        for later in changes[index + 1..]
            .iter()
            .filter(|later| later.0 != first.0)
        {
            let both = line(&client.redeem(&code, &[*first, *later]).await);
            let [both, alone] = [&both, &alone].map(|it| it.split(" The request has").next());
            assert_eq!(both, alone);
        }
        report += &alone;
    }
    assert_snapshot!(report);
}

#[tokio::test]
async fn a_malformed_key_verifier_is_taken_apart() {
    let client = Client::new().await;
    let code = client.code().await;
    let right = json!({"token_key": base64url(TOKEN_KEY), "code_verifier": VERIFIER});
    let with = |members| client.key_verifier(&merged(right.clone(), &members));
    let mut report = line(
        &client
            .redeem(
                &code,
                &[("key_verifier", None), ("code_verifier", Some(VERIFIER))],
            )
            .await,
    );
    for key_verifier in [
        right.to_string(),
        base64url(right.to_string()),
        client.key_verifier(&json!(VERIFIER)),
        client.key_verifier(&json!({"njwt": right.to_string()})),
        with(json!({"code_verifier": 7})),
        with(json!({"code_verifier": "short"})),
        with(json!({"code_verifier": base64(TOKEN_KEY)})),
        with(json!({"token_key": null})),
        with(json!({"token_key": ""})),
        with(json!({"token_key": base64url([1; 16])})),
        with(json!({"token_key": base64(TOKEN_KEY)})),
        with(json!({"token_key": hex::encode(TOKEN_KEY)})),
    ] {
        report += &line(
            &client
                .redeem(&code, &[("key_verifier", Some(&key_verifier))])
                .await,
        );
    }
    assert_snapshot!(report);
}

#[tokio::test]
async fn a_wrong_code_challenge_shows_once_the_verifier_is_known() {
    let client = Client::new().await;
    let card = client.card(PRACTICE).await;
    let verifier = base64url([7; 32]);
    let key_verifier =
        client.key_verifier(&json!({"token_key": base64url(TOKEN_KEY), "code_verifier": verifier}));
    client
        .challenge(&[(
            "code_challenge",
            Some(&base64url(sha256(verifier.as_bytes()))),
        )])
        .await;
    for (sent, id, detail) in [
        (verifier.clone(), "pkce-encoding", "not hashed"),
        (
            base64url(sha256(&from_base64url(&verifier).unwrap())),
            "pkce-encoding",
            "decoded bytes",
        ),
        (
            base64url(sha256(b"another verifier")),
            "code-verifier-wrong",
            "belongs to another login",
        ),
    ] {
        let code = client
            .authenticate(&card, &[("code_challenge", Some(&sent))])
            .await
            .redirected("code");
        let answer = client
            .redeem(&code.unwrap(), &[("key_verifier", Some(&key_verifier))])
            .await;
        answer.refused(&format!("400 3000 idp-{id}"), detail);
    }
}

#[tokio::test]
async fn only_a_fresh_code_of_the_idp_is_redeemed() {
    let app = Client::new().await.app();
    let redirect = app.authenticate(&*app.card(PATIENT).await, &[]).await;
    let [code, sso_token] = ["code", "ssotoken"].map(|name| redirect.redirected(name).unwrap());

    let sandbox = app.ti.load().await;
    let key = AesKey::Aes256(sandbox.secret("idp-code"));
    let empty = SigningInput::new(&json!({"alg": "BP256R1"}), b"{}")
        .sign(&sandbox.service_key(ServiceKey::IdpSignature).key);
    let sealed = |members| jose::encrypt_direct(&key, &members, &jose::nest(&empty));
    for (sent, error, detail) in [
        (sso_token, 3013, "It is the SSO token"),
        (
            format!("{code}&state=x"),
            3013,
            "contains the authorization code",
        ),
        (sealed(json!({})), 3012, "no `exp`"),
        (sealed(json!({"exp": i64::MAX})), 3001, "incomplete"),
    ] {
        app.redeem(&sent, &[])
            .await
            .refused(&format!("400 {error} idp-code-invalid"), detail);
    }

    app.ti.advance("60s").await;
    assert_eq!(app.redeem(&code, &[]).await.status(), 200);
    app.ti.advance("1s").await;
    app.redeem(&code, &[])
        .await
        .refused("400 3011 idp-code-expired", "until 2027-01-05T09:01:00Z");
}

#[tokio::test]
async fn an_sso_token_serves_only_its_own_client_scope_and_card() {
    let client = Client::new().await;
    let (app, card) = (client.app(), client.card(PATIENT).await);
    let redirect = app.authenticate(&card, &[]).await;
    let [code, token] = ["code", "ssotoken"].map(|name| redirect.redirected(name).unwrap());

    app.sso("", &[])
        .await
        .refused("400 2040 idp-parameter-missing", "empty");
    app.sso(&code, &[])
        .await
        .refused("400 2040 idp-sso-refused", "It is the authorization code");
    client
        .sso(&token, &[])
        .await
        .refused("400 2041 idp-sso-refused", "`client_id`");
    let elsewhere = [("redirect_uri", Some("http://redirect.gematik.de/erezept"))];
    app.sso(&token, &elsewhere)
        .await
        .refused("400 2041 idp-sso-refused", "`redirect_uri`");

    let narrow = app
        .authenticate(&card, &[("scope", Some("openid pairing"))])
        .await
        .redirected("ssotoken");
    app.sso(&narrow.unwrap(), &[])
        .await
        .refused("400 2042 idp-sso-refused", "`given_name`");

    app.ti
        .update(|state| {
            state
                .registrations
                .iter_mut()
                .for_each(|client| client.sso = false)
        })
        .await;
    app.sso(&token, &[])
        .await
        .refused("400 2043 idp-sso-refused", "not registered for SSO");

    app.ti
        .update(|state| state.card_mut(PATIENT).unwrap().revoked_at = Some(redirect.entry.time))
        .await;
    app.sso(&token, &[])
        .await
        .refused("400 2040 idp-certificate-refused", "revoked");

    let stale = app.challenge(&[]).await;
    app.ti.advance("86401s").await;
    app.sso(&token, &[])
        .await
        .refused("400 2040 idp-sso-refused", "expired");
    let answer = app
        .post(
            "/auth/sso_response",
            &[("ssotoken", &token), ("unsigned_challenge", &stale)],
        )
        .await;
    answer.refused("400 2032 idp-challenge-expired", "86401 s old");
}
