//! The IDP's messages against recorded ones of the production IDP.
#![allow(clippy::unwrap_used)]

#[allow(
    dead_code,
    reason = "shared with the other tests, which use more of it"
)]
#[path = "../idp/client.rs"]
mod client;

use std::mem::discriminant;
use std::path::Path;

use mock_ti_protocol::jose::Jws;
use serde_json::{Value, json};

use crate::client::{Client, PATIENT, claims, merged};

/// Reads a file of the shared data, which lies beside the workspace.
fn recorded(file: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../../shared/data/idp")
        .join(file);
    std::fs::read_to_string(&path)
        .unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()))
}

/// Asserts the same members in the same order, with values of the same types.
#[track_caller]
fn assert_same_form(ours: &Value, theirs: &Value) {
    let form = |object: &Value| {
        let members = object.as_object().unwrap().iter();
        members
            .map(|(name, value)| (name.clone(), discriminant(value)))
            .collect::<Vec<_>>()
    };
    assert_eq!(form(ours), form(theirs));
}

/// Like [`assert_same_form`], for header and claims. `newer` names claims that came after the recording.
#[track_caller]
fn assert_same_token_form(ours: &str, theirs: &str, newer: &Value) {
    let header = |token| Value::from(Jws::parse(token).unwrap().header().clone());
    assert_same_form(&header(ours), &header(theirs));
    assert_same_form(&merged(claims(ours), newer), &claims(theirs));
}

#[tokio::test]
async fn discovery_document_key_and_error_have_the_recorded_form() {
    let client = Client::new().await;
    let document = client.get("/.well-known/openid-configuration").await;
    assert_same_token_form(
        document.text(),
        &recorded("rise-ru-discovery.jwt"),
        &json!({}),
    );
    for (answer, file) in [
        (
            client.get("/certs/puk_idp_enc").await,
            "rise-ru-puk-idp-enc.json",
        ),
        (client.get("/auth").await, "rise-error-2012.json"),
    ] {
        assert_same_form(
            &answer.json(),
            &serde_json::from_str(&recorded(file)).unwrap(),
        );
    }
}

#[tokio::test]
async fn challenge_and_access_token_have_the_recorded_form() {
    let client = Client::new().await;
    let offer: Value = serde_json::from_str(&recorded("rise-ru-challenge-response.json")).unwrap();
    assert_same_token_form(
        &client.challenge(&[]).await,
        offer["challenge"].as_str().unwrap(),
        &json!({}),
    );
    let token = client
        .login(&*client.card(PATIENT).await, &[])
        .await
        .token("access_token");
    assert_same_token_form(
        &token,
        &recorded("rise-ru-access-token.jwt"),
        &json!({"organizationIK": null}),
    );
}
