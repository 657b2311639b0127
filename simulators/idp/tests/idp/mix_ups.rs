//! Right values in the wrong place.

use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::encoding::base64url;
use serde_json::json;

use crate::client::*;

#[tokio::test]
async fn the_finding_says_what_came_instead() {
    let client = Client::new().await;
    let (card, challenge) = (client.card(PRACTICE).await, client.challenge(&[]).await);
    let discovery = client.get("/.well-known/openid-configuration").await;
    let code = client.code().await;
    let hash_as_verifier = client.key_verifier(&json!({"token_key": base64url(TOKEN_KEY), "code_verifier": base64url(sha256(VERIFIER.as_bytes()))}));
    let nested = async |text: &str| {
        client
            .submit(&client.encrypt(&challenge, &sign(&card, text)))
            .await
    };
    for (answer, detail) in [
        (
            client.get("/auth?client_id%3Da%26state%3Db").await,
            "only the values may be",
        ),
        (
            client
                .post(
                    "/token",
                    &[("grant_type", "refresh_token"), ("refresh_token", "a")],
                )
                .await,
            "has `grant_type`, `refresh_token`.",
        ),
        (client.post("/auth", &[]).await, "has no parameters"),
        (
            client.submit(&sign(&card, &challenge)).await,
            "signed, and not encrypted",
        ),
        (
            nested(&base64url(&challenge)).await,
            "encoded in base64 once more",
        ),
        (
            nested(discovery.text()).await,
            "The discovery document was sent",
        ),
        (client.redeem("a-state", &[]).await, "`code` is `a-state`"),
        (
            client.redeem(&hash_as_verifier, &[]).await,
            "such as `key_verifier`",
        ),
        (
            client.redeem(&code, &[("key_verifier", Some(&code))]).await,
            "the IDP's own codes",
        ),
        (
            client
                .redeem(&code, &[("key_verifier", Some(&hash_as_verifier))])
                .await,
            "or its hash is sent in its place",
        ),
    ] {
        let message = &answer.finding().message;
        assert!(message.contains(detail), "`{detail}` is not in: {message}");
    }
}
