use mock_ti_admin_api::Service;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::payload::text_v3;
use mock_ti_fhir::erp::{Message, MessageKind, requests};
use mock_ti_protocol::jose::Jws;
use mock_ti_runtime::testing::request;
use mock_ti_runtime::{Exchange, Outcome};

use super::*;
use crate::testing::ready::{TODAY, number_of, ready, wire};
use crate::testing::{PATIENT, PHARMACY, Ti};

async fn subscribe(ti: &Ti) -> Element {
    let request = requests::subscription(&number_of(ti, PHARMACY).await);
    ti.post(PHARMACY, "/Subscription", Some(&request))
        .await
        .expect(200)
}

fn bearer(subscription: &Element) -> &str {
    subscription
        .text("channel.header")
        .unwrap()
        .strip_prefix("Authorization: ")
        .unwrap()
}

/// The socket's state, or the message of the finding.
async fn open(ti: &Ti, authorization: Option<&str>) -> Result<Subscriber, String> {
    let header = authorization.map(|value| ("authorization", value));
    let request = request("GET", "/subscription", header.as_slice(), "");
    assert!(Subscriber::is_requested(&request));
    let exchange = Exchange::new(ti.load().await, Service::Fachdienst, request);
    match Subscriber::authorize(&exchange) {
        Ok(subscriber) => Ok(subscriber),
        Err(response) => {
            let entry = exchange.finish(Outcome::Answer(*response)).await.entry;
            assert!(entry.is_refusal());
            Err(entry.findings[0].message.clone())
        }
    }
}

async fn bound(ti: &Ti, subscription: &Element) -> Subscriber {
    let (mut socket, id) = (
        open(ti, Some(bearer(subscription))).await.unwrap(),
        subscription.id().unwrap(),
    );
    let answer = socket
        .receive(&ti.load().await, &format!("bind: {id}"))
        .await
        .unwrap();
    assert_eq!(answer, SocketStep::Send(vec![format!("bound: {id}")]));
    socket
}

async fn order_from(ti: &Ti, pharmacy: &str) {
    let rx = ready(ti, json!({"patient": PATIENT})).await;
    let order = Message {
        kind: MessageKind::DispenseRequest,
        id: rx.id,
        access_code: Some(rx.access_code),
        sender: number_of(ti, PATIENT).await,
        recipient: number_of(ti, pharmacy).await,
        payload: Some(text_v3("Vorrätig?").to_string()),
    };
    ti.post(PATIENT, "/Communication", Some(&order.communication(TODAY)))
        .await
        .expect(201);
}

fn close_code(step: Result<SocketStep, mock_ti_runtime::Failure>) -> Option<u16> {
    match step.unwrap() {
        SocketStep::Close { code, .. } => Some(code),
        SocketStep::Send(_) => None,
    }
}

#[tokio::test]
async fn a_subscription_brings_a_token_for_twelve_hours() {
    let ti = Ti::new().await;
    let subscription = subscribe(&ti).await;
    let token = Jws::parse(&bearer(&subscription)["Bearer ".len()..]).unwrap();
    let id = subscription.id().unwrap();
    assert_eq!(
        (id.len(), subscription.text("status")),
        (32, Some("active"))
    );
    assert_eq!(subscription.text("end"), Some("2027-01-05T21:00:00+00:00"));
    assert_eq!(
        subscription.text("reason"),
        Some("communication notifications")
    );
    assert_eq!(token.alg(), Some("ES256"));
    assert_eq!(
        serde_json::Value::from(token.claims().unwrap()),
        json!({"subscriptionId": id, "iat": 1_799_139_600, "exp": 1_799_182_800})
    );
}

#[tokio::test]
async fn an_institution_subscribes_to_its_own_messages_only() {
    let ti = Ti::new().await;
    for (path, value, refusal) in [
        (
            "criteria",
            "Communication?received=null",
            "400 Missing recipient",
        ),
        (
            "criteria",
            "Task?recipient=3-other",
            "400 Missing recipient",
        ),
        ("status", "active", "400 Request status not supported"),
        ("status", "requested", "403 ID mismatch"),
    ] {
        let mut request = requests::subscription("3-other");
        request.set(path, value);
        assert_eq!(
            wire(&ti.post(PHARMACY, "/Subscription", Some(&request)).await),
            refusal
        );
    }
}

#[tokio::test]
async fn each_request_after_bind_gives_one_ping() {
    let ti = Ti::new().await;
    let subscription = subscribe(&ti).await;
    let ping = format!("ping: {}", subscription.id().unwrap());
    let mut first = bound(&ti, &subscription).await;
    order_from(&ti, PHARMACY).await;
    let mut second = bound(&ti, &subscription).await;
    for pharmacy in [PHARMACY, "smcb-apotheke-2", PHARMACY] {
        order_from(&ti, pharmacy).await;
    }

    let sandbox = ti.load().await;
    assert_eq!(
        second.poll(&sandbox).await.unwrap(),
        SocketStep::Send(vec![ping.clone(), ping])
    );
    assert_eq!(
        second.poll(&sandbox).await.unwrap(),
        SocketStep::Send(vec![])
    );
    assert_eq!(close_code(first.poll(&sandbox).await), Some(1000));
    ti.advance("12h").await;
    assert_eq!(close_code(second.poll(&ti.load().await).await), Some(1000));
}

#[tokio::test]
async fn the_socket_takes_only_its_own_token_and_one_bind() {
    let ti = Ti::new().await;
    let subscription = subscribe(&ti).await;
    let (bearer, id) = (bearer(&subscription), subscription.id().unwrap());
    let foreign = json!({"subscriptionId": id, "exp": i64::MAX});
    for (authorization, cause) in [
        (None, "no `Authorization`"),
        (
            Some(format!("Authorization: {bearer}")),
            "not `Bearer <token>`",
        ),
        (
            Some(format!("Bearer {}", ti.token(PHARMACY).await)),
            "from the IDP",
        ),
        (
            Some(format!("Bearer {}", ti.sign(&foreign).await)),
            "not issued here",
        ),
    ] {
        let refused = open(&ti, authorization.as_deref()).await.unwrap_err();
        assert!(refused.contains(cause), "{refused}");
    }

    let sandbox = ti.load().await;
    for frame in ["hello", "bind: 0123"] {
        let mut socket = open(&ti, Some(bearer)).await.unwrap();
        assert_eq!(
            close_code(socket.receive(&sandbox, frame).await),
            Some(1008)
        );
    }
    let mut socket = bound(&ti, &subscription).await;
    assert_eq!(
        close_code(socket.receive(&sandbox, &format!("bind: {id}")).await),
        Some(1008)
    );
}
