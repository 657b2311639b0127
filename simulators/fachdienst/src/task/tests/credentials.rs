//! Wrong access codes and secrets, and what the findings make of them.

use mock_ti_admin_api::PrescriptionStatus::{InProgress, Ready};
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::vau::{self, ReturnAddress};

use super::*;
use crate::testing::USER_AGENT;

const MISPLACED: &str = "erp-access-code-misplaced";

#[tokio::test]
async fn each_operation_has_its_text_for_a_guess() {
    let ti = Ti::new().await;
    let (ready, held) = (
        ti.rx(Ready).await.guessed(),
        ti.rx(InProgress).await.guessed(),
    );
    for (card, operation) in [
        (PHARMACY, "/$accept"),
        (PRACTICE, "/$abort"),
        (OTHER_PATIENT, "/$abort"),
    ] {
        let answer = ti.post(card, &ready.by_code(operation), None).await;
        answer.is_refused(403, "AccessCode mismatch", "erp-access-code-wrong");
    }
    for (operation, text) in [
        ("/$reject", "No or invalid secret"),
        ("/$dispense", "No or invalid secret provided for Task"),
        ("/$close", "No or invalid secret provided for Task"),
        ("/$abort", "No or invalid secret provided for user pharmacy"),
    ] {
        let answer = ti.post(PHARMACY, &held.by_secret(operation), None).await;
        answer.is_refused(403, text, "erp-secret-wrong");
    }
}

#[tokio::test]
async fn the_right_value_in_the_wrong_place_is_proof() {
    let ti = Ti::new().await;
    let rx = ti.rx(InProgress).await;
    let (id, code, secret) = (rx.id, &rx.code, &rx.secret);
    let reject = format!("/Task/{id}/$reject");
    for (request, message) in [
        (
            Request::new("POST", format!("{reject}?secret={code}")),
            "`secret` holds the Task's access code",
        ),
        (
            Request::new("POST", format!("{reject}?ac={code}")),
            "has its access code instead",
        ),
        (
            Request::new("POST", &reject).with_header("X-Secret", secret),
            "in the inner header `X-Secret`",
        ),
        (
            Request::new("GET", format!("/Task/{id}?ac={secret}")),
            "`ac` holds the Task's secret",
        ),
        (
            Request::new("GET", format!("/Task/{id}?accessCode={code}")),
            "in the query parameter `accessCode`",
        ),
    ] {
        let answer = ti.send(PHARMACY, request).await;
        assert_eq!(
            (answer.status, answer.finding().id.as_str()),
            (403, MISPLACED)
        );
        answer.says(message);
    }
}

#[tokio::test]
async fn the_header_on_the_outer_request_is_found() {
    let ti = Ti::new().await;
    let (rx, token) = (ti.rx(Ready).await, ti.token(PHARMACY).await);
    let inner = Request::new("POST", format!("/Task/{}/$accept", rx.id));
    let inner = inner.with_header("Authorization", format!("Bearer {token}"));
    let address = ReturnAddress::random();
    let body = vau::encrypt(
        &ti.vau_key().await,
        &address.plaintext(&token, &inner.to_bytes()),
    );
    let headers = [
        USER_AGENT,
        ("content-type", vau::MEDIA_TYPE),
        ("x-accesscode", &rx.code),
    ];

    let answer = Answer::open(ti.outer("POST", "/VAU/0", &headers, body).await, &address);

    answer.is_refused(403, "AccessCode mismatch", MISPLACED);
    answer.says("the outer, unencrypted header `x-accesscode`");
}

#[tokio::test]
async fn another_value_is_traced_to_where_it_came_from() {
    let ti = Ti::new().await;
    let (mut rx, other) = (ti.rx(Ready).await, ti.rx(InProgress).await);
    ti.take(PHARMACY, &mut rx).await;
    let lapsed = rx.secret.clone();
    ti.post(PHARMACY, &rx.by_secret("/$reject"), None).await;
    ti.take(PHARMACY, &mut rx).await;
    for (secret, message) in [
        (lapsed, "was the secret of an earlier `$accept`".to_owned()),
        (
            other.secret,
            format!("is the secret of another Task, {}", other.id),
        ),
        (
            other.code,
            format!("is the access code of another Task, {}", other.id),
        ),
        (rx.secret.to_uppercase(), "only in its capitals".to_owned()),
        (
            rx.secret[..32].to_owned(),
            "is only the first 32 of its 64 digits".to_owned(),
        ),
        (
            format!("%22{}%22", rx.secret),
            "has other characters around".to_owned(),
        ),
        (String::new(), "secret in the request is empty".to_owned()),
    ] {
        let answer = ti
            .post(
                PHARMACY,
                &Rx {
                    secret,
                    ..rx.clone()
                }
                .by_secret("/$reject"),
                None,
            )
            .await;
        answer.is_refused(403, "No or invalid secret", "erp-secret-wrong");
        answer.says(&message);
    }
}
