mod payloads;
mod rules;

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::MessageKind::{self, Diga, DispenseRequest, Reply, Representative};
use mock_ti_fhir::erp::payload::{self, Supply};
use mock_ti_fhir::erp::urls::system;
use mock_ti_fhir::erp::{Message, Patient};
use mock_ti_protocol::inner_http::Request;
use serde_json::json;

use crate::testing::ready::{Ready, TODAY, number_of, ready, wire};
use crate::testing::{Answer, PATIENT, PHARMACY, Ti};

const OTHER_PATIENT: &str = "egk-gkv-2";
const OTHER_PHARMACY: &str = "smcb-apotheke-2";
const INSURER: &str = "smcb-kasse";

/// A valid message about `rx` to the card with this id.
async fn message(ti: &Ti, kind: MessageKind, rx: &Ready, to: &str) -> Message {
    let payload = match kind {
        DispenseRequest => payload::order_v1(Supply::OnPremise, &Patient::default()).to_string(),
        Reply => payload::reply_v1(Supply::OnPremise, "Grüße & <Danke>").to_string(),
        _ => "Hallo".to_owned(),
    };
    Message {
        kind,
        id: rx.id,
        access_code: Some(rx.access_code.clone()),
        sender: number_of(
            ti,
            if kind.is_from_patient() {
                PATIENT
            } else {
                PHARMACY
            },
        )
        .await,
        recipient: number_of(ti, to).await,
        payload: Some(payload),
    }
}

async fn send(ti: &Ti, from: &str, message: &Message) -> Answer {
    ti.post(from, "/Communication", Some(&message.communication(TODAY)))
        .await
}

/// A prescription that the patient has ordered from the pharmacy, and the id of that message.
async fn ordered(ti: &Ti) -> (Ready, String) {
    let rx = ready(ti, json!({"patient": PATIENT})).await;
    let sent = send(
        ti,
        PATIENT,
        &message(ti, DispenseRequest, &rx, PHARMACY).await,
    )
    .await;
    (rx, sent.expect(201).id().unwrap().to_owned())
}

async fn ids(ti: &Ti, card: &str, query: &str) -> Vec<String> {
    let bundle = ti
        .get(card, &format!("/Communication{query}"))
        .await
        .expect(200);
    let messages = bundle.entries("Communication");
    messages
        .filter_map(Element::id)
        .map(str::to_owned)
        .collect()
}

#[tokio::test]
async fn the_service_stamps_a_message_whatever_the_sender_claims() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT})).await;
    let forged = message(&ti, Reply, &rx, PATIENT)
        .await
        .communication(TODAY)
        .with("id", "mine")
        .with("sent", "2020-01-01")
        .with("received", "2020-01-02")
        .with(
            "sender.identifier.system",
            mock_ti_fhir::erp::urls::system::TELEMATIK_ID,
        )
        .with("sender.identifier.value", "3-somebody");

    let answer = ti.post(PHARMACY, "/Communication", Some(&forged)).await;

    let stored = answer.expect(201);
    let location = format!(
        "http://prescriptionserver.telematik/Communication/{}",
        stored.id().unwrap()
    );
    assert_eq!(answer.headers.get("Location"), Some(location.as_str()));
    assert_eq!(stored.text("sent"), Some("2027-01-05T09:00:00.000+00:00"));
    assert_eq!(stored.text("received"), None);
    assert_eq!(
        stored
            .get("sender")
            .unwrap()
            .identifier(system::TELEMATIK_ID),
        Some(&*number_of(&ti, PHARMACY).await)
    );
    let read = ti
        .get(PATIENT, &format!("/Communication/{}", stored.id().unwrap()))
        .await
        .expect(200);
    assert_eq!(
        read,
        stored.with("received", "2027-01-05T09:00:00.000+00:00")
    );
}

#[tokio::test]
async fn only_the_recipient_s_first_read_sets_received() {
    let ti = Ti::new().await;
    let (_, id) = ordered(&ti).await;
    assert_eq!(ids(&ti, PATIENT, "?received=NULL").await, [id.as_str()]);
    assert!(ids(&ti, OTHER_PHARMACY, "").await.is_empty());

    ti.advance("1m").await;
    let unread = || ids(&ti, PHARMACY, "?received=NULL");
    let racing = tokio::join!(unread(), unread(), unread());
    assert_eq!([racing.0, racing.1, racing.2].concat(), [id.as_str()]);

    ti.advance("1m").await;
    let again = ti
        .get(PHARMACY, &format!("/Communication/{id}"))
        .await
        .expect(200);
    assert_eq!(
        again.text("received"),
        Some("2027-01-05T09:01:00.000+00:00")
    );
}

#[tokio::test]
async fn messages_are_searched_sorted_and_paged() {
    let ti = Ti::new().await;
    let (rx, first) = ordered(&ti).await;
    ti.advance("24h").await;
    let reply = send(&ti, PHARMACY, &message(&ti, Reply, &rx, PATIENT).await)
        .await
        .expect(201);
    let (first, second) = (first.as_str(), reply.id().unwrap());
    let kvnr = number_of(&ti, PATIENT).await;

    let page = ti.get(PATIENT, "/Communication?_count=1").await.expect(200);
    assert_eq!(page.text("total"), Some("2"));
    assert!(page.find("link", "relation", "next").is_some());
    assert_eq!(
        ids(&ti, PATIENT, "?received=NULL&_sort=-sent").await,
        [second, first]
    );
    assert_eq!(ids(&ti, PATIENT, &format!("?sender={kvnr}")).await, [first]);
    assert_eq!(
        ids(&ti, PATIENT, &format!("?recipient={kvnr}")).await,
        [second]
    );
    assert_eq!(ids(&ti, PATIENT, "?sent=2027-01-06").await, [second]);
    assert_eq!(ids(&ti, PATIENT, "?identifier=lt2027-01-06").await, [first]);
}

#[tokio::test]
async fn only_the_parties_read_a_message_and_only_the_sender_deletes_it() {
    let ti = Ti::new().await;
    let (_, id) = ordered(&ti).await;
    let target = format!("/Communication/{id}");
    let delete = |card| ti.send(card, Request::new("DELETE", &target));
    let pharmacy = number_of(&ti, PHARMACY).await;

    assert_eq!(
        wire(&ti.get(PATIENT, "/Communication/1").await),
        "400 Invalid format of communication id"
    );
    assert_eq!(
        wire(&ti.get(OTHER_PHARMACY, &target).await),
        "404 no Communication found for id"
    );
    assert_eq!(
        wire(&delete(PHARMACY).await),
        format!("401 {pharmacy} is not allowed to delete communication for id {id}")
    );
    assert_eq!(delete(PATIENT).await.status, 204);
    assert_eq!(
        wire(&delete(PATIENT).await),
        format!("404 No communication found for id {id}")
    );
    assert_eq!(
        wire(&ti.get(PHARMACY, &target).await),
        "404 no Communication found for id"
    );
}

#[tokio::test]
async fn messages_go_with_their_task() {
    let ti = Ti::new().await;
    let ((aborted, _), (_, kept)) = (ordered(&ti).await, ordered(&ti).await);
    assert_eq!(
        ti.post(PATIENT, &format!("/Task/{}/$abort", aborted.id), None)
            .await
            .status,
        204
    );
    assert_eq!(ids(&ti, PHARMACY, "").await, [kept]);
    ti.set_clock("2027-05-01").await;
    assert!(ids(&ti, PHARMACY, "").await.is_empty());
}

#[tokio::test]
async fn a_diga_is_ordered_from_the_insurer_without_a_payload() {
    let ti = Ti::new().await;
    let rx = ready(&ti, json!({"patient": PATIENT, "flow": 162})).await;
    let order = Message {
        payload: None,
        ..message(&ti, DispenseRequest, &rx, INSURER).await
    };
    send(&ti, PATIENT, &order).await.expect(201);
    send(&ti, INSURER, &message(&ti, Diga, &rx, PATIENT).await)
        .await
        .expect(201);
    send(
        &ti,
        PATIENT,
        &message(&ti, Representative, &rx, OTHER_PATIENT).await,
    )
    .await
    .expect(201);
    assert_eq!(ids(&ti, INSURER, "").await.len(), 2);
}

#[tokio::test]
async fn only_the_first_read_shows_the_milliseconds_of_received() {
    let ti = Ti::new().await;
    ti.set_clock("2027-01-05T09:00:00.250Z").await;
    let target = format!("/Communication/{}", ordered(&ti).await.1);

    for expected in [
        "2027-01-05T09:00:00.250+00:00",
        "2027-01-05T09:00:00.000+00:00",
    ] {
        assert_eq!(
            ti.get(PHARMACY, &target).await.expect(200).text("received"),
            Some(expected)
        );
    }
}
