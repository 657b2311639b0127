use mock_ti_server::MockTi;
use serde_json::{Value, json};

use crate::wire::{call, latest};

/// The path of a new prescription.
async fn prescribe(ti: &MockTi, wish: Value) -> String {
    let made = call(ti, "POST /_admin/prescriptions", &wish.to_string()).await;
    format!(
        "/_admin/prescriptions/{}",
        made.json()["id"].as_str().unwrap()
    )
}

/// The inner status and the findings of an action, and the prescription's status after it.
async fn act(ti: &MockTi, path: &str, action: Value) -> String {
    let line = format!("POST {path}/actions");
    let entry = call(ti, &line, &action.to_string()).await.json();
    let findings = entry["findings"].as_array().unwrap().len();
    let after = call(ti, &format!("GET {path}"), "").await.json();
    let status = after["status"].as_str().unwrap();
    format!("{} {findings} {status}", entry["inner_status"])
}

#[tokio::test]
async fn the_page_needs_no_token_and_the_data_do() {
    let ti = MockTi::builder().admin_token("t").start().await.unwrap();

    let page = call(&ti, "GET /_admin/", "").await;
    assert!(page.head.contains("script-src 'self';"), "{}", page.head);
    assert!(page.body.contains("page/live.js"));
    assert_eq!(call(&ti, "GET /_admin/page/live.js", "").await.status, 200);
    assert_eq!(call(&ti, "GET /_admin/page/../x", "").await.status, 404);
    assert_eq!(call(&ti, "GET /_admin/tour", "").await.status, 401);
    let list = call(&ti, "GET /_admin/trust/tsl.xml", "").await;
    assert!(list.body.contains("TrustServiceStatusList"));
}

#[tokio::test]
async fn the_other_side_is_played_by_the_fachdiensts_rules() {
    let ti = MockTi::start().await.unwrap();
    let path = prescribe(&ti, json!({"patient": "egk-gkv"})).await;
    let other = "smcb-apotheke-2";

    for (action, outcome) in [
        (json!({"action": "close"}), "403 1 ready"),
        (json!({"action": "accept"}), "200 0 in-progress"),
        (
            json!({"action": "accept", "card": other}),
            "409 1 in-progress",
        ),
        (
            json!({"action": "reject", "card": other}),
            "403 1 in-progress",
        ),
        (json!({"action": "reject"}), "204 0 ready"),
        (
            json!({"action": "accept", "card": other}),
            "200 0 in-progress",
        ),
        (json!({"action": "dispense"}), "204 0 in-progress"),
        (json!({"action": "close"}), "200 0 completed"),
        (
            json!({"action": "abort", "card": "egk-gkv"}),
            "204 0 cancelled",
        ),
    ] {
        assert_eq!(act(&ti, &path, action.clone()).await, outcome, "{action}");
    }
    let code = call(&ti, &format!("GET {path}/datamatrix.svg"), "").await;
    assert_eq!(code.problem().0, 409);
    let wish = r#"{"action": "accept", "card": "smcb-apoteke"}"#;
    let (_, detail) = call(&ti, &format!("POST {path}/actions"), wish)
        .await
        .problem();
    assert!(detail.contains("Did you mean `smcb-apotheke`?"), "{detail}");
}

#[tokio::test]
async fn an_entry_comes_decoded() {
    let ti = MockTi::start().await.unwrap();
    let path = prescribe(&ti, json!({"patient": "egk-gkv"})).await;
    act(&ti, &path, json!({"action": "accept"})).await;

    let entry = latest(&ti).await;
    let layers = entry["layers"].as_array().unwrap().iter();
    let response = layers.filter(|layer| layer["direction"] == "response");
    let kinds: Vec<_> = response.map(|it| it["kind"].as_str().unwrap()).collect();
    assert_eq!(
        kinds.join(" "),
        "http vau inner-http fhir cms fhir certificate ocsp"
    );
}

#[tokio::test]
async fn a_tour_is_replaced_and_goes_with_a_reset() {
    let ti = MockTi::start().await.unwrap();
    let tour = |title: &str| {
        let wording = json!({"en": title, "de": title});
        json!({"title": wording, "introduction": wording, "steps": []})
    };

    for title in ["first", "second"] {
        let put = call(&ti, "PUT /_admin/tour", &tour(title).to_string()).await;
        assert_eq!(put.status, 204);
        assert_eq!(call(&ti, "GET /_admin/tour", "").await.json(), tour(title));
    }
    call(&ti, "POST /_admin/reset", "").await;
    assert_eq!(call(&ti, "GET /_admin/tour", "").await.json(), Value::Null);
}
