//! Ready-made prescriptions with any content, and the actions of the other side.

use mock_ti_server::MockTi;
use serde_json::{Value, json};

use crate::wire::{Answer, call};

pub async fn prescribe(ti: &MockTi, mut wish: Value) -> String {
    wish.as_object_mut()
        .unwrap()
        .entry("patient")
        .or_insert("egk-gkv".into());
    let made = call(ti, "POST /_admin/prescriptions", &wish.to_string()).await;
    assert_eq!(made.status, 201, "{wish}: {}", made.body);
    made.json()["id"].as_str().unwrap().to_owned()
}

async fn act(ti: &MockTi, id: &str, action: &Value) -> Answer {
    call(
        ti,
        &format!("POST /_admin/prescriptions/{id}/actions"),
        &action.to_string(),
    )
    .await
}

/// Plays actions that must succeed without a finding.
pub async fn play(ti: &MockTi, id: &str, actions: Value) {
    for action in actions.as_array().unwrap() {
        let entry = act(ti, id, action).await.json();
        assert_eq!(entry["findings"], json!([]), "{action}: {entry}");
    }
}

pub async fn get(ti: &MockTi, path: &str) -> Answer {
    call(ti, &format!("GET /_admin/{path}"), "").await
}

pub async fn document(ti: &MockTi, id: &str, kind: &str) -> Answer {
    get(ti, &format!("prescriptions/{id}/documents/{kind}")).await
}

pub async fn ti_on(day: &str) -> MockTi {
    let ti = MockTi::start().await.unwrap();
    let set = call(&ti, "POST /_admin/clock", &json!({"set": day}).to_string()).await;
    assert_eq!(set.status, 200);
    ti
}

#[tokio::test]
async fn every_example_is_valid_in_both_versions_and_can_be_redeemed() {
    let marks = [
        ("compounding", "ad 50 g"),
        ("ingredient", "wirkstoff"),
        ("free-text", "Macrogol &amp; Elektrolyte &lt;"),
        ("multiple", "Nummerierung"),
        ("discharge", r#"<code value="04"/>"#),
        ("accident", "Unfalltag"),
        ("work-accident", "KBV_EX_FOR_Alternative_IK"),
        (
            "co-payment-exempt",
            r#"StatusCoPayment"/><code value="1"/>"#,
        ),
        ("structured-dosage", "5-0-1"),
        ("longest-fields", "1234a-12b"),
        ("emergency-service", r#"<allowedBoolean value="false"/>"#),
        ("private", r#"<code value="PKV"/>"#),
        ("direct-assignment", r#"value="169."#),
        ("diga", "DeviceRequest"),
    ];
    let examples = schemars::schema_for!(mock_ti_admin_api::Example);
    assert_eq!(
        examples.get("oneOf").unwrap().as_array().unwrap().len(),
        marks.len()
    );

    for day in ["2026-03-02", "2027-01-05"] {
        let ti = ti_on(day).await;
        let plain = document(
            &ti,
            &prescribe(&ti, json!({"patient": "egk-gkv-2"})).await,
            "prescription",
        )
        .await
        .body;
        for (example, mark) in marks {
            prescribe(&ti, json!({"example": example, "patient": "egk-pkv"})).await;
            let id = prescribe(&ti, json!({"example": example, "patient": "egk-gkv-2"})).await;
            let bundle = document(&ti, &id, "prescription").await.body;
            assert!(
                bundle.contains(mark) && !plain.contains(mark),
                "{example}: {bundle}"
            );
            play(&ti, &id, json!([{"action": "accept"}, {"action": "close"}])).await;
        }
    }
}

#[tokio::test]
async fn a_prescription_says_what_was_asked_for_and_that_is_dispensed() {
    let ti = ti_on("2027-01-05").await;
    let wish = json!({
        "pzn": "00814665", "medication": "Januvia 50 mg", "dosage": "1-0-0,5-0", "packages": 2, "note": "Botendienst",
        "substance": {"name": "Sitagliptin", "milligrams": 50, "pieces": 28}, "lanr": "999999900",
        "insurance": {"kind": "uk", "name": "Unfallkasse Nord"}, "accident": {"kind": "occupational-disease"},
        "replace": {"Y/400/2601/36/000": "Y/400/2601/36/001"},
    });
    let id = prescribe(&ti, wish).await;
    play(
        &ti,
        &id,
        json!([{"action": "accept"}, {"action": "dispense"}]),
    )
    .await;

    let bundle = document(&ti, &id, "prescription").await.body;
    for part in [
        "00814665",
        "Januvia 50 mg",
        "Sitagliptin",
        "EVE",
        "Botendienst",
        "999999900",
        "Unfallkasse Nord",
        "36/001",
    ] {
        assert!(bundle.contains(part), "{part}: {bundle}");
    }
    assert!(
        document(&ti, &id, "dispense")
            .await
            .body
            .contains("00814665")
    );
    play(
        &ti,
        &id,
        json!([{"action": "dispense", "pzn": "06313728"}, {"action": "close", "empty": true}]),
    )
    .await;
    assert!(
        !document(&ti, &id, "dispense")
            .await
            .body
            .contains("00814665")
    );
    let size = async |key| {
        let id = prescribe(&ti, json!({"key": key})).await;
        document(&ti, &id, "signature").await.bytes.len()
    };
    assert!(size("rsa").await > size("ecc").await + 256);
    for kind in ["gkv", "pkv", "sel"] {
        prescribe(
            &ti,
            json!({"insurance": {"kind": kind}, "dosage": "bei Bedarf"}),
        )
        .await;
    }
}

#[tokio::test]
async fn a_patient_orders_in_each_way_and_version_and_gets_replies() {
    let ti = ti_on("2027-01-05").await;
    for version in [1, 3] {
        for supply in ["onPremise", "delivery", "shipment"] {
            let id = prescribe(&ti, json!({})).await;
            let actions = json!([
                {"action": "order", "supply": supply, "version": version, "text": "Bitte klingeln"},
                {"action": "message", "version": version},
                {"action": "list-messages"},
            ]);
            play(&ti, &id, actions).await;

            let messages = get(&ti, &format!("messages?prescription={id}"))
                .await
                .json();
            let order: Value =
                serde_json::from_str(messages[0]["payload"].as_str().unwrap()).unwrap();
            assert_eq!(
                json!([order["version"], order["supplyOptionsType"], order["hint"]]),
                json!([version, supply, "Bitte klingeln"])
            );
            assert!(messages[0]["received"].is_null() && messages[1]["received"].is_string());
            let delete = json!([{"action": "delete-message", "card": "egk-gkv", "message": messages[0]["id"]}]);
            play(&ti, &id, delete).await;
        }
    }
    let diga = prescribe(&ti, json!({"example": "diga"})).await;
    play(
        &ti,
        &diga,
        json!([{"action": "order"}, {"action": "message", "text": "Der Code folgt."}]),
    )
    .await;
}

#[tokio::test]
async fn private_billing_is_played_from_consent_to_deletion() {
    let ti = ti_on("2027-01-05").await;
    let id = prescribe(&ti, json!({"patient": "egk-pkv", "status": "completed"})).await;
    let actions = json!([
        {"action": "give-consent"},
        {"action": "read-task"},
        {"action": "store-charge-item", "cents": 1234},
        {"action": "mark-charge-item", "subsidy": true},
        {"action": "read-charge-item"},
        {"action": "read-charge-item", "card": "smcb-apotheke"},
        {"action": "message", "card": "egk-pkv", "kind": "change-request", "text": "Bitte ändern"},
        {"action": "change-charge-item", "cents": 4321},
    ]);
    play(&ti, &id, actions).await;

    let items = get(&ti, "charge-items?patient=egk-pkv").await.json();
    assert_eq!(
        json!([items[0]["id"], items[0]["marks"]]),
        json!([id, ["subsidy"]])
    );
    assert_eq!(
        get(&ti, "charge-items?patient=egk-gkv").await.json(),
        json!([])
    );
    assert_eq!(
        get(&ti, "consents").await.json()[0]["category"],
        "CHARGCONS"
    );
    assert!(
        document(&ti, &id, "billing-data")
            .await
            .body
            .contains("43.21")
    );
    assert!(document(&ti, &id, "charge-item").await.body.contains(&id));

    play(
        &ti,
        &id,
        json!([{"action": "delete-charge-item"}, {"action": "withdraw-consent"}]),
    )
    .await;
    assert_eq!(document(&ti, &id, "charge-item").await.status, 404);
    assert_eq!(get(&ti, "consents?patient=egk-pkv").await.json(), json!([]));
}

#[tokio::test]
async fn an_option_without_effect_is_refused() {
    let ti = ti_on("2027-01-05").await;
    let id = prescribe(&ti, json!({})).await;
    for (action, cause) in [
        (
            json!({"action": "accept", "text": "x"}),
            "text: This action takes only",
        ),
        (json!({"action": "order", "version": 2}), "is 1 or 3"),
        (
            json!({"action": "order", "text": "x", "payload": {}}),
            "not both",
        ),
        (
            json!({"action": "reject", "secret": "x\r\nHost: y"}),
            "secret: ",
        ),
        (json!({"action": "read-message"}), "`message`"),
    ] {
        let (status, detail) = act(&ti, &id, &action).await.problem();
        assert!(
            status == 400 && detail.contains(cause),
            "{action}: {detail}"
        );
    }
    for (options, cause) in [
        (r#""kind": "compounding", "pzn": "00814665""#, "pzn: "),
        (r#""example": "diga", "flow": 160"#, "example: "),
        (r#""example": "diga", "dosage": "1-0-0-0""#, "dosage: "),
        (r#""example": "compunding""#, "Did you mean `compounding`"),
        (r#""replace": {"absent": "x"}"#, "replace: "),
        (r#""pzn": "123""#, "`$activate` would refuse this"),
    ] {
        let wish = format!(r#"{{"patient": "egk-gkv", {options}}}"#);
        let (status, detail) = call(&ti, "POST /_admin/prescriptions", &wish)
            .await
            .problem();
        assert!(
            status == 400 && detail.contains(cause),
            "{options}: {detail}"
        );
    }
}

#[tokio::test]
async fn the_contact_point_needs_the_setting_and_the_patients_consent() {
    let ti = ti_on("2027-01-05").await;
    let id = prescribe(&ti, json!({})).await;
    let finding = async |action: &str| {
        let entry = act(&ti, &id, &json!({"action": action})).await.json();
        assert_eq!(entry["card"], "smcb-ncpeh");
        entry["findings"][0]["id"].clone()
    };
    assert_eq!(finding("eu-list").await, "erp-eu-off");

    call(&ti, "PATCH /_admin/settings", r#"{"eu": true}"#).await;

    assert_eq!(finding("eu-retrieve").await, "erp-eu-consent-missing");
    assert_eq!(finding("eu-close").await, "erp-task-status");
}
