use insta::assert_snapshot;
use mock_ti_admin_api::Severity;
use mock_ti_fhir::erp::MessageKind::ChangeRequest;
use mock_ti_protocol::ids::{Flow, PrescriptionId};

use super::*;
use crate::testing::ready::both_views;

/// A prescription with a fixed id, so that refusals can be pinned.
async fn numbered(ti: &Ti, flow: Flow, serial: u64, mut wish: serde_json::Value) -> Ready {
    wish["patient"] = PATIENT.into();
    wish["id"] = PrescriptionId::new(flow, serial)
        .unwrap()
        .to_string()
        .into();
    ready(ti, wish).await
}

#[tokio::test]
async fn the_reference_and_the_recipient_must_be_well_formed() {
    let ti = Ti::new().await;
    let rx = numbered(&ti, Flow::Gkv, 1, json!({})).await;
    let order = message(&ti, DispenseRequest, &rx, PHARMACY)
        .await
        .communication(TODAY);
    let reply = message(&ti, Reply, &rx, PATIENT).await.communication(TODAY);
    let mut refusals = String::new();
    for (from, base, path, value) in [
        (PATIENT, &order, "basedOn", ""),
        (PATIENT, &order, "extension", ""),
        (
            PATIENT,
            &order,
            "recipient.identifier.system",
            "https://gematik.de/fhir/NamingSystem/TelematikID",
        ),
        (
            PATIENT,
            &order,
            "basedOn.reference",
            "160.000.000.000.001.54",
        ),
        (
            PATIENT,
            &order,
            "basedOn.reference",
            "Task/160.000.000.000.001.55/$accept?ac=1",
        ),
        (PHARMACY, &order, "status", "unknown"),
        (PATIENT, &reply, "status", "unknown"),
        (
            PATIENT,
            &order,
            "basedOn.reference",
            "Task/160.000.000.000.002.51/$accept?ac=1",
        ),
        (PATIENT, &order, "recipient.identifier.system", system::KVNR),
        (
            PHARMACY,
            &reply,
            "recipient.identifier.system",
            system::TELEMATIK_ID,
        ),
        (PATIENT, &order, "recipient.identifier.value", "312345"),
        (PHARMACY, &reply, "recipient.identifier.value", "x1"),
        (PATIENT, &order, "recipient.identifier.value", "1-Praxis"),
        (
            PATIENT,
            &order,
            "basedOn.reference",
            "Task/160.000.000.000.001.54",
        ),
        (PHARMACY, &reply, "recipient.identifier.value", "X000000012"),
    ] {
        let mut body = base.clone();
        body.set(path, value);
        refusals += &both_views(&ti, ti.post(from, "/Communication", Some(&body)).await).await;
    }
    assert_snapshot!(refusals);
    assert!(ids(&ti, PATIENT, "").await.is_empty());
}

#[tokio::test]
async fn the_task_must_be_fit_for_the_message() {
    let ti = Ti::new().await;
    let later = json!({"multiple": {"part": 2, "of": 2, "start": "2027-01-06"}});
    let cases = [
        (
            Flow::Gkv,
            json!({"status": "in-progress"}),
            DispenseRequest,
            PATIENT,
            PHARMACY,
        ),
        (
            Flow::Gkv,
            json!({"signed_on": "2026-10-04"}),
            DispenseRequest,
            PATIENT,
            PHARMACY,
        ),
        (Flow::Gkv, later, DispenseRequest, PATIENT, PHARMACY),
        (
            Flow::Gkv,
            json!({"status": "draft"}),
            Reply,
            PHARMACY,
            PATIENT,
        ),
        (
            Flow::Gkv,
            json!({"status": "cancelled"}),
            Reply,
            PHARMACY,
            PATIENT,
        ),
        (Flow::Diga, json!({}), DispenseRequest, PATIENT, PHARMACY),
        (
            Flow::Gkv,
            json!({"status": "completed"}),
            Representative,
            PATIENT,
            OTHER_PATIENT,
        ),
        (Flow::Gkv, json!({}), Representative, PATIENT, PATIENT),
        (Flow::Gkv, json!({}), ChangeRequest, PATIENT, PHARMACY),
    ];
    let mut refusals = String::new();
    for (serial, (flow, wish, kind, from, to)) in (1..).zip(cases) {
        let rx = numbered(&ti, flow, serial, wish).await;
        let mut message = message(&ti, kind, &rx, to).await;
        message
            .payload
            .take_if(|_| flow == Flow::Diga && kind == DispenseRequest);
        refusals += &both_views(&ti, send(&ti, from, &message).await).await;
    }
    assert_snapshot!(refusals);

    let on_its_last_day =
        numbered(&ti, Flow::GkvDirect, 1, json!({"signed_on": "2026-10-05"})).await;
    let to_anyone = message(&ti, DispenseRequest, &on_its_last_day, INSURER).await;
    send(&ti, PATIENT, &to_anyone).await.expect(201);
}

#[tokio::test]
async fn a_representative_needs_the_access_code_in_the_header() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;
    let order = message(&ti, DispenseRequest, &rx, PHARMACY).await;
    let with_code = |code: &str| {
        let request = Request::new("POST", "/Communication").with_header("X-AccessCode", code);
        ti.send(
            OTHER_PATIENT,
            request.with_body(
                "application/fhir+json",
                order.communication(TODAY).to_json(),
            ),
        )
    };
    let handover = Message {
        access_code: None,
        ..message(&ti, Representative, &rx, OTHER_PATIENT).await
    };

    assert_eq!(
        wire(&send(&ti, PATIENT, &handover).await),
        "400 Representative message sent by insurant must contain an access code in payload"
    );
    assert_eq!(
        wire(&send(&ti, OTHER_PATIENT, &order).await),
        "400 Header must contain an access code"
    );
    assert_eq!(
        wire(&with_code("c0de").await),
        "400 Access code of header not equal to access code of referenced task"
    );
    with_code(&rx.access_code).await.expect(201);
}

#[tokio::test]
async fn a_wrong_code_in_the_reference_passes_with_a_warning() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;
    let order = Message {
        access_code: Some("c0de".into()),
        ..message(&ti, DispenseRequest, &rx, PHARMACY).await
    };
    let answer = send(&ti, PATIENT, &order).await;
    assert_eq!(
        (answer.status, answer.finding().severity),
        (201, Severity::Warning)
    );
}

#[tokio::test]
async fn two_patients_exchange_at_most_ten_messages_about_a_task() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;
    let handover = message(&ti, Representative, &rx, OTHER_PATIENT).await;
    let next = || send(&ti, PATIENT, &handover);
    for _ in 0..9 {
        next().await.expect(201);
    }
    let (first, second) = tokio::join!(next(), next());
    let (won, lost) = if first.status == 201 {
        (first, second)
    } else {
        (second, first)
    };
    assert_eq!(won.status, 201);
    assert_eq!(
        wire(&lost),
        "429 there are already 10 KVNR to KVNR messages"
    );
    send(
        &ti,
        PATIENT,
        &message(&ti, Representative, &rx, "egk-pkv").await,
    )
    .await
    .expect(201);
}
