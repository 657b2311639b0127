//! Mistakes inside the encryption: the prefix and the inner HTTP message.

use mock_ti_crypto::sha256;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::vau;
use mock_ti_runtime::testing::request;

use super::{Sender, both_views};
use crate::testing::PRACTICE;

#[tokio::test]
async fn each_flaw_of_the_prefix_is_answered_in_the_clear() {
    let sender = Sender::new().await;
    let key = sender.address.response_key;
    let mut report = String::new();
    for (prefix, id) in [
        ("", "vau-plaintext-fields"),
        (" 1 TOKEN ID KEY REQUEST", "vau-plaintext-fields"),
        ("1 TOKEN  ID KEY REQUEST", "vau-plaintext-fields"),
        ("1 TOKEN", "vau-plaintext-fields"),
        ("1 Bearer TOKEN ID KEY REQUEST", "vau-plaintext-fields"),
        ("1 ID TOKEN KEY REQUEST", "vau-plaintext-fields"),
        ("1 TOKEN KEY REQUEST", "vau-plaintext-fields"),
        ("1 ID KEY REQUEST", "vau-plaintext-fields"),
        ("1  ID KEY REQUEST", "vau-plaintext-fields"),
        ("1 a.b.c ID KEY REQUEST", "token-malformed"),
        ("1 a..c.d.e ID KEY REQUEST", "token-malformed"),
        ("1 TOKEN 12-34 KEY REQUEST", "vau-plaintext-fields"),
        (
            &format!("1 TOKEN ID {} REQUEST", base64(key)),
            "vau-plaintext-fields",
        ),
        ("2 TOKEN ID KEY REQUEST", "vau-plaintext-fields"),
        ("1 TOKEN ID KEYKEY REQUEST", "vau-plaintext-fields"),
    ] {
        let fields = prefix.split(' ').map(|field| match field {
            "TOKEN" => sender.token.clone(),
            "REQUEST" => sender.request(),
            "ID" => "ab".repeat(16),
            other => other.replace("KEY", &hex::encode(key)),
        });
        let plaintext = fields.collect::<Vec<_>>().join(" ");

        let answer = sender
            .send(vau::encrypt(
                &sender.ti.vau_key().await,
                plaintext.as_bytes(),
            ))
            .await;

        assert_eq!(answer.finding().id, id, "{prefix}");
        report += &format!("{prefix}\n  {}", both_views(&answer));
    }
    insta::assert_snapshot!(report);
}

#[tokio::test]
async fn upper_case_hex_passes_with_a_warning() {
    let sender = Sender::new().await;
    let plaintext = format!(
        "1 {} {} {} {}",
        sender.token,
        "AB".repeat(16),
        "FB".repeat(16),
        sender.request()
    );

    let answer = sender
        .send(vau::encrypt(
            &sender.ti.vau_key().await,
            plaintext.as_bytes(),
        ))
        .await;

    assert_eq!(
        (answer.status, answer.finding().id.as_str()),
        (200, "vau-request-id-irregular")
    );
}

#[tokio::test]
async fn each_flaw_of_the_inner_message_gets_productions_text() {
    let sender = Sender::new().await;
    let other_token = sender.ti.token(PRACTICE).await;
    let mut report = String::new();
    for (message, id) in [
        ("GET /Device HTTP/1.1\nAUTH\n\n", "vau-inner-bare-lf"),
        (
            "POST /Consent HTTP/1.1|Content-Length: 2\nAUTH||a\n",
            "vau-inner-bare-lf",
        ),
        ("GET /Device HTTP/1.1|AUTH|", "vau-inner-no-blank-line"),
        ("GET /Device HTTP/1.1|AUTH", "vau-inner-no-blank-line"),
        (
            "GET /Device HTTP/1.1|Host: a\n|AUTH||",
            "vau-inner-malformed",
        ),
        (
            r"GET /Device HTTP/1.1\r\nAUTH\r\n\r\n",
            "vau-inner-malformed",
        ),
        ("<Consent/>", "vau-inner-malformed"),
        ("GET /Device HTTP/1.1||AUTH||", "vau-inner-malformed"),
        (
            "GET /Device HTTP/1.1|Host: a|  AUTH||",
            "vau-token-mismatch",
        ),
        ("GET /Device HTTP/1.1|X-AUTH||", "vau-token-mismatch"),
        ("GET /Device HTTP/1.1|AUTH;||", "vau-token-mismatch"),
        ("GET /Device?a=b c HTTP/1.1|AUTH||", "vau-inner-malformed"),
        (
            "POST /Consent HTTP/1.1|AUTH|<Consent/>",
            "vau-inner-malformed",
        ),
        (
            "POST /Consent HTTP/1.1|AUTH|Content-Length: 5||Grüße",
            "vau-content-length-chars",
        ),
        (
            "POST /Consent HTTP/1.1|AUTH|Content-Length: 3||a💊",
            "vau-content-length-chars",
        ),
        (
            "POST /Consent HTTP/1.1|AUTH|Content-Length: 7||Grüße|",
            "vau-content-length-wrong",
        ),
        (
            "POST /Consent HTTP/1.1|AUTH|Content-Length: 2||ab|",
            "vau-content-length-wrong",
        ),
        (
            "POST /Consent HTTP/1.1|AUTH|Content-Length: 9||ab",
            "vau-content-length-wrong",
        ),
        (
            "POST /Consent HTTP/1.1|AUTH||ab",
            "vau-content-length-wrong",
        ),
        ("GET /Device HTTP/1.1|AUTH|||", "vau-content-length-wrong"),
        (
            "GET /Device HTTP/1.1|AUTH|Accept: *||",
            "vau-inner-malformed",
        ),
        (
            "GET /Device HTTP/1.1|AUTH|Accept: text/html, *; q=.2||",
            "vau-inner-malformed",
        ),
        (
            "GET /Device HTTP/1.1|AUTH|Accept: application/fhir+xml;||",
            "vau-inner-malformed",
        ),
        (
            "GET /Device HTTP/1.1|AUTH|Accept: application/fhir+xml;q=high||",
            "vau-inner-malformed",
        ),
        (
            "GET /Device HTTP/1.1|AUTH|Accept: application/fhir+xml;q=1.5||",
            "vau-inner-malformed",
        ),
        ("GET /Device?a=100% HTTP/1.1|AUTH||", "vau-inner-malformed"),
        (
            "POST /Consent HTTP/1.1|AUTH|Content-Length: 5||\u{feff}{}",
            "vau-body-bom",
        ),
        ("GET /Device HTTP/1.1||", "vau-token-mismatch"),
        (
            "GET /Device HTTP/1.1|Authorization: bearer a.b.c||",
            "vau-authorization-malformed",
        ),
        (
            "GET /Device HTTP/1.1|Authorization: Bearer null||",
            "vau-token-mismatch",
        ),
        (
            "GET /Device HTTP/1.1|Authorization: Bearer OTHER||",
            "vau-token-mismatch",
        ),
    ] {
        let sent = match message.contains("OTHER") {
            true => message.replace("OTHER", &other_token),
            false => message.replace("AUTH", &format!("Authorization: Bearer {}", sender.token)),
        };

        let answer = sender
            .ti
            .send_bytes(&sender.token, sent.replace('|', "\r\n").as_bytes())
            .await;

        assert_eq!(answer.finding().id, id, "{message}");
        report += &format!("{message:?}\n  {}", both_views(&answer));
    }
    insta::assert_snapshot!(report);
}

#[tokio::test]
async fn an_id_token_in_one_of_the_two_places_is_named() {
    let Sender { ti, token, .. } = Sender::new().await;
    let mut claims = ti.claims(PRACTICE).await;
    claims["at_hash"] = "x".into();
    let id_token = ti.sign(&claims).await;
    for (prefix, header, place) in [(&token, &id_token, "header"), (&id_token, &token, "prefix")] {
        let request = format!("GET /Device HTTP/1.1\r\nAuthorization: Bearer {header}\r\n\r\n");

        let answer = ti.send_bytes(prefix, request.as_bytes()).await;

        let message = &answer.finding().message;
        assert!(
            message.ends_with(&format!("the {place} has the ID token.")),
            "{message}"
        );
    }
}

#[tokio::test]
async fn errors_of_syntax_are_xml_even_for_a_patient() {
    let sender = Sender::new().await;

    let answer = sender
        .ti
        .send_bytes(
            &sender.token,
            b"GET /% HTTP/1.1\r\nAccept: application/fhir+json\r\n\r\n",
        )
        .await;

    assert_eq!(
        answer.headers.get("Content-Type"),
        Some("application/fhir+xml;charset=utf-8")
    );
}

#[tokio::test]
async fn a_corrupted_message_gets_a_catalogue_id_only_if_it_has_that_flaw() {
    let sender = Sender::new().await;
    let authorization = format!("Authorization: Bearer {}", sender.token);
    let right = format!(
        "GET /Device HTTP/1.1\r\nContent-Length: 12\r\n{authorization}\r\n\r\nhello, world"
    );
    for round in 0..200u8 {
        let [place, byte, ..] = sha256(&[round]);
        let mut message = right.clone().into_bytes();
        let at = usize::from(place) % 64;
        message[if round % 4 == 0 {
            right.len() - 1 - at
        } else {
            at
        }] = byte;

        let answer = sender.ti.send_bytes(&sender.token, &message).await;

        let text = String::from_utf8_lossy(&message);
        let is_true = answer
            .entry
            .findings
            .iter()
            .all(|finding| match finding.id.as_str() {
                "vau-token-mismatch" => !text.contains(&format!("\r\n{authorization}\r\n")),
                "vau-inner-bare-lf" => text.matches('\n').count() > text.matches("\r\n").count(),
                "vau-inner-no-blank-line" => !text.contains("\r\n\r\n"),
                id => {
                    !["vau-content-length-chars", "vau-body-bom", "erp-wrong-role"].contains(&id)
                        && !id.starts_with("token-")
                }
            });
        assert!(is_true, "round {round}: {:?}", answer.entry.findings);
        assert_eq!(answer.status != 200, answer.entry.is_refusal());
    }
}

#[tokio::test]
async fn the_inner_target_may_repeat_the_path_of_the_base_url() {
    let sender = Sender::new().await;
    for (target, status) in [
        ("/Device", 200),
        ("/s/mine/Device", 200),
        ("/s/other/Device", 405),
        ("/s/mineDevice", 405),
    ] {
        let inner = sender.request().replace("/Device", target);
        let plaintext = sender.address.plaintext(&sender.token, inner.as_bytes());
        let body = vau::encrypt(&sender.ti.vau_key().await, &plaintext);
        let mut outer = request("POST", "/VAU/0", &[], body);
        outer.origin.plain_url.push_str("/s/mine");

        let delivery = Box::pin(sender.ti.0.ask(&crate::SIMULATOR, outer)).await;

        assert_eq!(delivery.entry.inner_status, Some(status), "{target}");
    }
}

#[tokio::test]
async fn the_byte_order_mark_of_each_unicode_encoding_is_refused() {
    let Sender { ti, token, .. } = Sender::new().await;
    for (mark, encoding) in [
        (&b"\xff\xfe{\0"[..], "UTF-16"),
        (b"\xfe\xff\0{", "UTF-16"),
        (b"\xff\xfe\0\0", "UTF-32"),
        (b"\0\0\xfe\xff", "UTF-32"),
    ] {
        let head = format!(
            "POST /Consent HTTP/1.1\r\nAuthorization: Bearer {token}\r\nContent-Length: 4\r\n\r\n"
        );

        let answer = ti
            .send_bytes(&token, &[head.as_bytes(), mark].concat())
            .await;

        assert_eq!(
            answer.refusal(),
            (400, "illegal BOM before inner request body".to_owned())
        );
        assert!(answer.finding().message.contains(encoding));
    }
}

#[tokio::test]
async fn a_patient_gets_json_only_once_both_tokens_are_equal() {
    let Sender { ti, .. } = Sender::new().await;
    let token = ti.token(crate::testing::PATIENT).await;
    for (authorization, format) in [
        ("Basic eA==".to_owned(), "fhir+xml"),
        (format!("Bearer {token}"), "fhir+json"),
    ] {
        let head = format!("GET /Nothing HTTP/1.1\r\nAuthorization: {authorization}\r\n\r\n");

        let answer = ti.send_bytes(&token, head.as_bytes()).await;

        assert!(answer.headers.get("Content-Type").unwrap().contains(format));
    }
}
