//! Asking what happened, and the token that only makes sandboxes.

use mock_ti_client::Client;
use mock_ti_server::MockTi;
use serde_json::json;

use crate::other_side::{document, get, play, prescribe, ti_on};
use crate::wire::{call, request};

#[tokio::test]
async fn a_misspelt_filter_is_refused() {
    let ti = ti_on("2027-01-05").await;
    let id = prescribe(&ti, json!({})).await;
    for (path, cause) in [
        ("journal?card=smcb-apoteke", "`smcb-apotheke`"),
        (
            "journal?subject=160.000.000.000.001.00",
            "no prescription ID",
        ),
        ("journal?wait_ms=60001", "limit of 60000"),
        ("signatures?card=hba-artz", "`hba-arzt`"),
        ("pin-prompts?card=hba-artz", "`hba-arzt`"),
        ("consents?patient=egk-pvk", "No eGK"),
        ("charge-items?patient=smcb-praxis", "No eGK"),
        ("messages?prescription=", "no prescription"),
        (
            "messages?prescription=160.000.000.000.123.76",
            "no prescription",
        ),
        (
            &format!("prescriptions/{id}/documents/reciept"),
            "`receipt`",
        ),
    ] {
        let (status, detail) = get(&ti, path).await.problem();
        assert!(
            status == 400 && detail.contains(cause),
            "{path}: {status} {detail}"
        );
    }
    assert_eq!(
        get(&ti, &format!("messages?prescription={id}"))
            .await
            .json(),
        json!([])
    );
}

#[tokio::test]
async fn reading_leaves_no_trace() {
    let ti = ti_on("2027-01-05").await;
    let id = prescribe(&ti, json!({"status": "completed"})).await;
    let before = get(&ti, &format!("prescriptions/{id}")).await.json();

    for kind in ["prescription", "signature", "dispense", "receipt"] {
        let answer = document(&ti, &id, kind).await;
        assert_eq!(
            (answer.status, answer.head.contains("pkcs7")),
            (200, kind == "signature")
        );
    }

    assert_eq!(
        get(&ti, &format!("prescriptions/{id}")).await.json(),
        before
    );
    assert_eq!(get(&ti, "journal").await.json()["entries"], json!([]));
}

#[tokio::test]
async fn a_waiting_call_gets_the_entry_that_comes_later() {
    let ti = ti_on("2027-01-05").await;
    let id = prescribe(&ti, json!({})).await;
    let path = "journal?operation=$close&wait_ms=";
    assert_eq!(
        get(&ti, &format!("{path}1")).await.json()["entries"],
        json!([])
    );

    let path = format!("{path}60000");
    let actions = json!([{"action": "accept"}, {"action": "close"}]);
    let (waited, ()) = tokio::join!(get(&ti, &path), play(&ti, &id, actions));

    assert_eq!(waited.json()["entries"][0]["subject"], id);
}

#[tokio::test]
async fn signatures_and_pin_prompts_are_listed() {
    let ti = MockTi::start().await.unwrap();
    let iccsn = get(&ti, "cards/hba-arzt").await.json()["iccsn"].take();
    let client = Client::new(ti.url()).unwrap();
    let hba = client
        .konnektor()
        .card(iccsn.as_str().unwrap())
        .await
        .unwrap();

    client.konnektor().sign(&hba, b"<a/>", None).await.unwrap();
    call(
        &ti,
        "PATCH /_admin/cards/hba-arzt/pin",
        r#"{"entry": "cancel"}"#,
    )
    .await;
    client
        .konnektor()
        .sign(&hba, b"<b/>", None)
        .await
        .unwrap_err();

    let signatures = get(&ti, "signatures").await.json();
    assert_eq!(
        json!([
            signatures[0]["card"],
            signatures[0]["signatures"],
            signatures[1]
        ]),
        json!(["hba-arzt", 1, null])
    );
    let prompts = get(&ti, "pin-prompts?card=hba-arzt").await.json();
    assert_eq!(
        json!([prompts[0]["succeeded"], prompts[1]["succeeded"]]),
        json!([true, false])
    );
    assert_eq!(
        get(&ti, "pin-prompts?card=smcb-praxis").await.json(),
        json!([])
    );
}

#[tokio::test]
async fn a_pipeline_s_token_only_makes_sandboxes() {
    assert!(
        MockTi::builder()
            .pipeline_token("job")
            .start()
            .await
            .is_err()
    );
    let builder = MockTi::builder().admin_token("all").pipeline_token("job");
    let ti = builder.start().await.unwrap();
    let send = async |line: &str, token: &str, body: &str| {
        request(
            &ti,
            line,
            &format!("Authorization: Bearer {token}\r\n"),
            body,
        )
        .await
    };
    let made = send("POST /_admin/sandboxes", "job", r#"{"name": "a"}"#)
        .await
        .json();
    let kept = send(
        "POST /_admin/sandboxes",
        "all",
        r#"{"name": "b", "permanent": true}"#,
    )
    .await
    .json();
    let (a, b) = (
        made["token"].as_str().unwrap(),
        kept["token"].as_str().unwrap(),
    );

    for (line, token, body, status) in [
        (
            "POST /_admin/sandboxes",
            "job",
            r#"{"permanent": true}"#,
            403,
        ),
        ("GET /_admin/sandboxes", "job", "", 403),
        ("GET /_admin/verdict", "job", "", 403),
        ("GET /_admin/cards/egk-gkv/aut.pem", "job", "", 403),
        ("POST /s/a/_admin/reset", "job", "", 403),
        ("DELETE /s/a/_admin/sandboxes/a", "job", "", 403),
        ("POST /s/a/_admin/sandboxes", a, "", 403),
        ("DELETE /s/a/_admin/sandboxes/b", a, "", 403),
        ("DELETE /s/b/_admin/sandboxes/b", b, "", 403),
        ("GET /s/a/_admin/verdict", a, "", 200),
        ("DELETE /s/a/_admin/sandboxes/a", a, "", 204),
    ] {
        assert_eq!(
            send(line, token, body).await.status,
            status,
            "{line} with {token}"
        );
    }
}
