use insta::assert_snapshot;
use serde_json::Value;

use super::*;
use crate::testing::ready::both_views;

async fn carry(ti: &Ti, rx: &Ready, kind: MessageKind, payload: &Value) -> Answer {
    let (from, to) = if kind == Reply {
        (PHARMACY, PATIENT)
    } else {
        (PATIENT, PHARMACY)
    };
    let payload = match payload {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        json => Some(json.to_string()),
    };
    send(
        ti,
        from,
        &Message {
            payload,
            ..message(ti, kind, rx, to).await
        },
    )
    .await
}

fn with(mut base: Value, more: Value) -> Value {
    let (Value::Object(keys), Value::Object(more)) = (&mut base, more) else {
        panic!("both are objects");
    };
    keys.extend(more);
    base
}

fn v1(more: Value) -> Value {
    with(json!({"version": 1, "supplyOptionsType": "delivery"}), more)
}

fn v3(communication_type: &str, more: Value) -> Value {
    with(payload::version_3(communication_type), more)
}

#[tokio::test]
async fn every_kind_of_payload_passes() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;
    let patient = Patient::default();
    let pay = json!([{"method": "cash"}, {"method": "paypal", "url": "https://pay.test/1"}]);
    for (kind, payload) in [
        (DispenseRequest, v1(json!({"name": "ä".repeat(100)}))),
        (
            DispenseRequest,
            payload::order_v3(Supply::OnPremise, &patient),
        ),
        (
            DispenseRequest,
            with(
                payload::order_v3(Supply::Shipment, &patient),
                json!({"email": "a@b.test"}),
            ),
        ),
        (DispenseRequest, payload::text_v3("Wann?")),
        (
            Reply,
            v1(json!({"supplyOptionsType": "onPremise", "pickUpCodeHR": "12", "url": "http://a"})),
        ),
        (Reply, payload::text_v3("Morgen.")),
        (
            Reply,
            v3("link", json!({"text": "Hier", "url": "https://a.test"})),
        ),
        (
            Reply,
            v3(
                "reservationStatus",
                json!({"readyForCollection": "nextDayAM"}),
            ),
        ),
        (Reply, v3("pickupCodeHR", json!({"pickupCodeHR": "0815"}))),
        (
            Reply,
            v3("pickupCodeDMC", json!({"pickupCodeDMC": "12345678"})),
        ),
        (
            Reply,
            v3(
                "deliveryStatus",
                json!({"deliveryStatus": "inTransport", "inTransportPosition": {"lat": 50.9, "lon": 6}}),
            ),
        ),
        (
            Reply,
            v3(
                "paymentInfo",
                json!({"totalAmount": 500, "paymentMethods": pay}),
            ),
        ),
    ] {
        carry(&ti, &rx, kind, &payload).await.expect(201);
    }
}

#[tokio::test]
async fn each_violation_is_named() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;
    let order = |supply, more| with(payload::order_v3(supply, &Patient::default()), more);
    let mut refusals = String::new();
    for (kind, payload) in [
        (DispenseRequest, Value::Null),
        (Reply, "ü".repeat(5121).into()),
        (Reply, "Morgen.".into()),
        (Reply, v1(json!({"version": "1"}))),
        (Reply, v1(json!({"version": 2}))),
        (Reply, json!({"version": 1})),
        (Reply, v1(json!({"infoText": "a"}))),
        (Reply, v1(json!({"pickUpCodeDMC": "a"}))),
        (Reply, v1(json!({"url": ""}))),
        (DispenseRequest, v1(json!({"name": "ä".repeat(101)}))),
        (DispenseRequest, v1(json!({"address": ["a", 1]}))),
        (
            DispenseRequest,
            order(Supply::OnPremise, json!({"city": "Köln"})),
        ),
        (
            DispenseRequest,
            order(Supply::Delivery, json!({"supplyOptionsType": "Delivery"})),
        ),
        (
            DispenseRequest,
            order(Supply::Delivery, json!({"country": "D"})),
        ),
        (
            DispenseRequest,
            order(Supply::OnPremise, json!({"phone": "0221 4710999"})),
        ),
        (
            DispenseRequest,
            order(Supply::OnPremise, json!({"email": "a@b"})),
        ),
        (Reply, v3("order", json!({}))),
        (
            Reply,
            v3("link", json!({"text": "Hier", "url": "http://a.test"})),
        ),
        (
            Reply,
            v3(
                "reservationStatus",
                json!({"readyForCollection": "sameDay", "text": "a"}),
            ),
        ),
        (
            Reply,
            v3(
                "paymentInfo",
                json!({"totalAmount": 4.5, "paymentMethods": []}),
            ),
        ),
        (
            Reply,
            v3(
                "paymentInfo",
                json!({"totalAmount": 450, "paymentMethods": [{}]}),
            ),
        ),
    ] {
        refusals += &both_views(&ti, carry(&ti, &rx, kind, &payload).await).await;
    }
    assert_snapshot!(refusals);
}

#[tokio::test]
async fn version_3_has_a_first_day() {
    let ti = Ti::new().await;
    ti.set_clock("2026-09-30").await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;
    let early = carry(&ti, &rx, Reply, &payload::text_v3("a")).await;
    assert_eq!(
        wire(&early),
        "400 Invalid request body | Communication payload version 3 will be valid from 2026-10-01"
    );
    ti.set_clock("2026-10-01").await;
    carry(&ti, &rx, Reply, &payload::text_v3("a"))
        .await
        .expect(201);
}

#[tokio::test]
async fn a_t_rezept_is_not_sent_by_post() {
    let ti = Ti::new().await;
    ti.update(|state| state.settings.t_rezept = true).await;
    let rx = ready(&ti, json!({"patient": PATIENT, "flow": 166})).await;
    let shipped = carry(
        &ti,
        &rx,
        DispenseRequest,
        &v1(json!({"supplyOptionsType": "shipment"})),
    )
    .await;
    assert_eq!(
        wire(&shipped),
        "400 for flowType 166 only onPremise and delivery are allowed"
    );
    carry(&ti, &rx, DispenseRequest, &v1(json!({})))
        .await
        .expect(201);
}

#[tokio::test]
async fn a_payload_that_is_no_object_is_not_said_to_lack_its_version() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;

    for (payload, cause) in [
        (
            json!(json!(v1(json!({})).to_string()).to_string()),
            "serialised twice",
        ),
        (json!([v1(json!({}))]), "no JSON object"),
    ] {
        let answer = carry(&ti, &rx, DispenseRequest, &payload).await;
        assert!(
            answer.finding().message.contains(cause),
            "{:?}",
            answer.finding()
        );
    }
}
