use futures_util::{SinkExt, StreamExt};
use mock_ti_server::MockTi;
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};

use crate::wire::{authority, call, connect, through_vau};

type Socket = WebSocketStream<TcpStream>;

/// The pharmacy's Telematik-ID and its Subscription.
async fn subscribe(ti: &MockTi) -> (String, Value) {
    let pharmacy = call(ti, "GET /_admin/cards/smcb-apotheke", "").await.json()["telematik_id"]
        .as_str()
        .unwrap()
        .to_owned();
    let wish = json!({
        "resourceType": "Subscription", "status": "requested", "reason": "messages",
        "criteria": format!("Communication?received=null&recipient={pharmacy}"), "channel": {"type": "websocket"},
    });
    let subscription =
        through_vau(ti, "smcb-apotheke", "POST /Subscription", &wish.to_string()).await;
    (pharmacy, serde_json::from_str(&subscription).unwrap())
}

async fn open(ti: &MockTi, authorization: &str) -> Result<Socket, Error> {
    let mut request = format!("ws://{}/subscription", authority(ti.url()))
        .into_client_request()
        .unwrap();
    request.headers_mut().insert(
        "Authorization",
        authorization
            .trim_start_matches("Authorization: ")
            .parse()
            .unwrap(),
    );
    Ok(
        tokio_tungstenite::client_async(request, connect(ti.url()).await)
            .await?
            .0,
    )
}

async fn close_code(socket: &mut Socket) -> u16 {
    loop {
        if let Message::Close(frame) = socket.next().await.unwrap().unwrap() {
            return frame.unwrap().code.into();
        }
    }
}

#[tokio::test]
async fn a_bound_pharmacy_is_pinged_for_an_order_until_its_token_expires() {
    let ti = MockTi::start().await.unwrap();
    call(&ti, "POST /_admin/clock", r#"{"set": "2027-01-05"}"#).await;
    let (pharmacy, subscription) = subscribe(&ti).await;
    let id = subscription["id"].as_str().unwrap();
    let mut socket = open(&ti, subscription["channel"]["header"][0].as_str().unwrap())
        .await
        .unwrap();
    socket
        .send(Message::text(format!("bind: {id}")))
        .await
        .unwrap();
    assert_eq!(
        socket.next().await.unwrap().unwrap(),
        Message::text(format!("bound: {id}"))
    );

    let prescription = call(
        &ti,
        "POST /_admin/prescriptions",
        r#"{"patient": "egk-gkv"}"#,
    )
    .await
    .json();
    let erp = "https://gematik.de/fhir/erp";
    let order = json!({
        "resourceType": "Communication",
        "meta": {"profile": [format!("{erp}/StructureDefinition/GEM_ERP_PR_Communication_DispReq|1.6")]},
        "extension": [{
            "url": format!("{erp}/StructureDefinition/GEM_ERP_EX_PrescriptionType"),
            "valueCoding": {"system": format!("{erp}/CodeSystem/GEM_ERP_CS_FlowType"), "code": "160"},
        }],
        "basedOn": [{"reference": prescription["token"]}],
        "status": "unknown",
        "recipient": [{"identifier": {"system": "https://gematik.de/fhir/sid/telematik-id", "value": pharmacy}}],
        "payload": [{"contentString": r#"{"version": 1, "supplyOptionsType": "onPremise"}"#}],
    });
    let sent = through_vau(&ti, "egk-gkv", "POST /Communication", &order.to_string()).await;
    assert!(sent.contains(r#""sent""#), "{sent}");
    assert_eq!(
        socket.next().await.unwrap().unwrap(),
        Message::text(format!("ping: {id}"))
    );

    call(&ti, "POST /_admin/clock", r#"{"advance": "13h"}"#).await;
    assert_eq!(close_code(&mut socket).await, 1000);
}

#[tokio::test]
async fn a_wrong_token_a_flood_and_a_huge_frame_end_only_their_own_socket() {
    let ti = MockTi::start().await.unwrap();
    let (_, subscription) = subscribe(&ti).await;
    let header = subscription["channel"]["header"][0].as_str().unwrap();

    assert!(
        matches!(open(&ti, "Bearer x").await, Err(Error::Http(refusal)) if refusal.status() == 401)
    );

    let mut flooding = open(&ti, header).await.unwrap();
    for _ in 0..200 {
        flooding
            .feed(Message::Pong(bytes::Bytes::new()))
            .await
            .unwrap();
    }
    flooding.flush().await.unwrap();
    assert_eq!(close_code(&mut flooding).await, 1008);

    let mut talkative = open(&ti, header).await.unwrap();
    talkative
        .send(Message::text("x".repeat(5000)))
        .await
        .unwrap();
    assert_eq!(close_code(&mut talkative).await, 1009);

    assert_eq!(call(&ti, "GET /_admin/health", "").await.status, 204);
}

#[tokio::test]
async fn a_fault_cuts_the_socket_of_its_card_without_a_close_frame() {
    let ti = MockTi::start().await.unwrap();
    let (_, subscription) = subscribe(&ti).await;
    let mut socket = open(&ti, subscription["channel"]["header"][0].as_str().unwrap())
        .await
        .unwrap();
    let bind = format!("bind: {}", subscription["id"].as_str().unwrap());
    socket.send(Message::text(bind)).await.unwrap();
    socket.next().await.unwrap().unwrap();

    for card in ["smcb-apotheke-2", "smcb-apotheke"] {
        let fault = json!({"fault": "websocket-dropped", "card": card, "times": 1});
        call(&ti, "POST /_admin/faults", &fault.to_string()).await;
    }

    assert!(socket.next().await.unwrap().is_err());
    let faults = call(&ti, "GET /_admin/faults", "").await.json();
    assert_eq!(
        (&faults[0]["fired"], &faults[1]["fired"]),
        (&json!(0), &json!(1))
    );
    let entry = call(&ti, "GET /_admin/journal/latest", "").await.json();
    assert_eq!(
        (&entry["faults"], &entry["dropped"]),
        (&json!(["websocket-dropped"]), &json!(true))
    );
}
