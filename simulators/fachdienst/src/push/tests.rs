use mock_ti_admin_api::{Content, Entry, JournalQuery, Operation};
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::push::{KeyChain, Month, SHIPPED_GATEWAY};
use mock_ti_runtime::testing::stub_server;
use serde_json::{Value, json};

use super::attempt;
use super::pushers::MAX_PUSHERS;
use crate::testing::ready::ready;
use crate::testing::{Answer, PATIENT, PHARMACY, Ti};

const SET: &str = "/pushers/v1/set";
const DELIVERED: (u16, &str) = (200, r#"{"results":[{"status":"success","rejected":[]}]}"#);
const FAILED: (u16, &str) = (200, r#"{"results":[{"status":"failed","rejected":[]}]}"#);

fn shipped() -> String {
    format!("https://{SHIPPED_GATEWAY}/push/v1/")
}

/// The URL of a gateway that gives these answers, one per connection.
async fn gateway(answers: &[(u16, &'static str)]) -> String {
    format!("http://{}/push/v1/", stub_server(answers.to_vec()).await)
}

fn pusher(pushkey: &str, url: &str) -> Value {
    json!({
        "kind": "http", "pushkey": pushkey, "app_id": "app", "lang": "de",
        "app_display_name": "App", "device_display_name": "{name} <1>", "data": {"url": url},
        "encryption": {"method": "aes-hmac-sha256", "time_iss_created": "2026-12", "iss": "Ab".repeat(32), "key_identifier": "k"},
    })
}

async fn post(ti: &Ti, path: &str, body: &Value) -> Answer {
    ti.send(
        PATIENT,
        Request::new("POST", path).with_body("text/plain", body.to_string()),
    )
    .await
}

fn body(answer: &Answer) -> Value {
    serde_json::from_slice(&answer.body).unwrap()
}

/// Registers a device that hears of new prescriptions.
async fn register(ti: &Ti, pushkey: &str, url: &str) {
    assert_eq!(post(ti, SET, &pusher(pushkey, url)).await.status, 200);
    let channels = json!({"channels": [{"id": "erp.task.activate", "status": "enabled"}]});
    assert_eq!(
        post(ti, &format!("/channels/v1/{pushkey}"), &channels)
            .await
            .status,
        200
    );
}

async fn prescribe(ti: &Ti) -> String {
    ready(ti, json!({"patient": PATIENT})).await.id.to_string()
}

/// Moves the clock, sends what is due for `url`, and gives all of the journal's attempts.
async fn after(ti: &Ti, duration: &str, url: &str) -> Vec<Entry> {
    ti.advance(duration).await;
    let sandbox = ti.load().await;
    // Two replicas at once.
    let (one, other) = tokio::join!(attempt::next(&sandbox, url), attempt::next(&sandbox, url));
    one.and(other).unwrap();
    let query = JournalQuery {
        operation: Some(Operation::PushNotification),
        ..JournalQuery::default()
    };
    sandbox.journal(&query).await.unwrap().entries
}

#[tokio::test]
async fn each_flaw_of_a_request_is_refused_in_plain_json_and_located() {
    let ti = Ti::new().await;
    register(&ti, "known", &shipped()).await;
    let mut answers = Vec::new();
    for (pointer, value) in [
        ("", json!([])),
        ("", json!({})),
        ("/kind", json!(1)),
        ("/kind", json!("email")),
        ("/pushkey", json!("ä".repeat(257))),
        ("/app_id", json!("a".repeat(65))),
        ("/lang", Value::Null),
        ("/data", json!("url")),
        ("/data/url", json!("http://gateway.example/push/v1/")),
        ("/data/url", json!("https://gateway.example/push/v1/")),
        ("/encryption/time_iss_created", json!("2027-1")),
        ("/encryption/method", json!("aes")),
        ("/encryption/iss", json!("ab")),
        ("/app_display_name", json!("a".repeat(20_000))),
    ] {
        let mut wrong = pusher("new", &shipped());
        *wrong.pointer_mut(pointer).unwrap() = value;
        answers.push(post(&ti, SET, &wrong).await);
    }
    let off = json!({"id": "erp.task.activate", "status": "disabled"});
    for wrong in [
        json!(1),
        json!({}),
        json!({"channels": {}}),
        json!({"channels": [off, {"id": "erp.task.accept", "status": "on"}]}),
        json!({"channels": [off, {"id": "task.accept", "status": "not_set"}]}),
    ] {
        answers.push(post(&ti, "/channels/v1/known", &wrong).await);
    }
    let list = || Request::new("GET", "/pushers/v1");
    answers.push(
        ti.send(PATIENT, Request::new("POST", "/channels/v1/new"))
            .await,
    );
    answers.push(ti.get(PATIENT, "/channels/v1/new").await);
    answers.push(ti.get(PATIENT, "/history/v1").await);
    answers.push(ti.get(PHARMACY, "/pushers/v1").await);
    answers.push(
        ti.send(
            PATIENT,
            list().with_header("Accept", "application/fhir+json"),
        )
        .await,
    );
    answers.push(
        ti.send_bytes(&ti.token(PATIENT).await, &list().to_bytes())
            .await,
    );

    let views = answers.iter().map(|answer| {
        let (finding, status) = (answer.finding(), answer.status);
        let field = finding.field.as_ref().unwrap();
        format!(
            "{status} {}\n  {} at {field}: {}\n",
            body(answer),
            finding.id,
            finding.message
        )
    });
    insta::assert_snapshot!(views.collect::<String>());
    let pushers = body(&ti.get(PATIENT, "/pushers/v1?_format=xml").await);
    assert_eq!(pushers["pushers"].as_array().unwrap().len(), 1);
    let channels = body(&ti.get(PATIENT, "/channels/v1/known").await);
    assert_eq!(
        channels["channels"][0],
        json!({"id": "erp.task.activate", "status": "enabled"})
    );
}

#[tokio::test]
async fn the_journal_has_key_and_content_of_a_notification_that_is_never_sent() {
    let ti = Ti::new().await;
    register(&ti, "a", &shipped()).await;
    let id = prescribe(&ti).await;

    let [entry] = &after(&ti, "1s", &shipped()).await[..] else {
        panic!("one entry")
    };

    assert_eq!((entry.status, entry.dropped), (None, false));
    let detail = ti.load().await.journal_entry(entry.seq).await;
    let [_, _, sealed, content] = &detail.unwrap().unwrap().layers[..] else {
        panic!("four layers")
    };
    let [start, now] = ["2026-12", "2027-01"].map(|it| Month::parse(it).unwrap());
    let chain = KeyChain {
        secret: [0xab; 32],
        month: start,
    };
    assert_eq!(
        sealed.fields.last().unwrap().value,
        hex::encode(chain.advanced_to(now).key())
    );
    let expected =
        json!({"ChannelId": "erp.task.activate", "Identifier": id, "IdentifierType": "TaskId"});
    assert_eq!(content.content, Content::Text(expected.to_string()));
    assert_eq!(after(&ti, "1h", &shipped()).await.len(), 1);
}

#[tokio::test]
async fn a_failure_is_retried_after_doubling_pauses_for_twelve_hours() {
    let (ti, url) = (Ti::new().await, gateway(&[FAILED; 12]).await);
    register(&ti, "a", &url).await;
    prescribe(&ti).await;

    assert_eq!(after(&ti, "1s", &url).await.len(), 1);
    for retry in 1..=8 {
        let nearly = format!("{}s", (60 << retry) - 1);
        assert_eq!(after(&ti, &nearly, &url).await.len(), retry);
        assert_eq!(after(&ti, "1s", &url).await.len(), retry + 1);
    }
    assert_eq!(after(&ti, "512m", &url).await.len(), 9);
}

#[tokio::test]
async fn a_server_error_pauses_the_gateway_and_an_unreadable_answer_counts_as_delivered() {
    let (ti, url) = (Ti::new().await, gateway(&[(503, ""), (200, "ok")]).await);
    register(&ti, "a", &url).await;
    prescribe(&ti).await;

    for duration in ["1s", "2m", "12m", "1m"] {
        after(&ti, duration, &url).await;
    }

    let statuses: Vec<_> = after(&ti, "1h", &url)
        .await
        .iter()
        .map(|it| it.status)
        .collect();
    assert_eq!(statuses, [Some(503), None, Some(200)]);
}

#[tokio::test]
async fn a_failure_is_not_retried_once_another_device_has_the_notification() {
    let (ti, bad, good) = (
        Ti::new().await,
        gateway(&[FAILED; 2]).await,
        gateway(&[DELIVERED]).await,
    );
    register(&ti, "a", &bad).await;
    register(&ti, "b", &good).await;
    prescribe(&ti).await;

    after(&ti, "1s", &good).await;

    assert_eq!(after(&ti, "1s", &bad).await.len(), 2);
    assert_eq!(after(&ti, "2m", &bad).await.len(), 2);
}

#[tokio::test]
async fn a_rejected_pushkey_is_deregistered_by_the_service() {
    let rejection = (200, r#"{"results":[{"status":"failed","rejected":["a"]}]}"#);
    let (ti, url) = (Ti::new().await, gateway(&[rejection]).await);
    register(&ti, "a", &url).await;
    prescribe(&ti).await;

    after(&ti, "1s", &url).await;

    assert_eq!(
        body(&ti.get(PATIENT, "/pushers/v1").await),
        json!({"pushers": []})
    );
    let log = Request::new("GET", "/AuditEvent").with_header("Accept-Language", "de");
    let log = ti.send(PATIENT, log).await.expect(200);
    let text = log
        .entries("AuditEvent")
        .last()
        .unwrap()
        .text("text.div")
        .unwrap();
    assert!(
        text.contains(
            "Fachdienst hat das Gerät {name} &lt;1&gt; für Push-Nachrichten deregistriert."
        ),
        "{text}"
    );
}

#[tokio::test]
async fn pushers_and_waiting_notifications_are_bounded() {
    let ti = Ti::new().await;
    register(&ti, "a", &shipped()).await;
    let sandbox = ti.load().await;
    let copies = (1..MAX_PUSHERS).map(|number| {
        let copy = "INSERT INTO pushers SELECT sandbox, $1, kvnr, pushkey, sequence, changed, registration, url, peer,
            key_identifier, secret, month, channels, NULL FROM pushers LIMIT 1";
        mock_ti_runtime::sql!(copy, number.to_string())
    });
    sandbox.store().commit(copies.collect()).await.unwrap();

    let one_more = post(&ti, SET, &pusher("b", &shipped())).await;
    assert_eq!(
        (one_more.status, &*one_more.finding().id),
        (500, "sandbox-full")
    );
    assert_eq!(post(&ti, SET, &pusher("a", &shipped())).await.status, 200);

    for _ in 0..5 {
        prescribe(&ti).await;
    }
    let count = mock_ti_runtime::sql!("SELECT COUNT(*) FROM notifications");
    let count = sandbox.store().query_one(count).await.unwrap().unwrap();
    assert_eq!(count.get::<u32>(0).unwrap(), super::MAX_WAITING);
}
