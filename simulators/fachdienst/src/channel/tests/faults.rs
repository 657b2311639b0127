//! The faults of the channel.

use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_protocol::vau::AnswerError;

use super::Sender;
use crate::testing::{PATIENT, PRACTICE};

#[tokio::test]
async fn the_proxys_faults_answer_in_the_clear_or_not_at_all() {
    let sender = Sender::new().await;
    let with_status = |id, status| Fault {
        status: Some(status),
        ..Fault::new(id)
    };
    for (fault, status) in [
        (Fault::new(FaultId::ServerOverloaded), 503),
        (with_status(FaultId::ServerOverloaded, 408), 408),
        (Fault::new(FaultId::OuterErrorUnencrypted), 500),
        (with_status(FaultId::Status, 502).on("VAU"), 502),
        (Fault::new(FaultId::AddressUnreachable), 0),
        (Fault::new(FaultId::ConnectionDroppedBefore), 0),
    ] {
        let id = fault.fault;
        sender.ti.arm(fault.times(1)).await;

        let hit = sender.send(sender.encrypted().await).await;

        assert_eq!(
            (hit.status, hit.entry.inner_status, &hit.entry.faults[..]),
            (status, None, &[id][..])
        );
        assert_eq!(sender.send(sender.encrypted().await).await.status, 200);
    }
}

#[tokio::test]
async fn an_outer_fault_can_be_narrowed_to_an_inner_operation_and_a_card() {
    let Sender { ti, .. } = Sender::new().await;
    ti.arm(
        Fault::new(FaultId::ServerOverloaded)
            .on("GET /Device")
            .for_card(PRACTICE),
    )
    .await;

    assert_eq!(ti.get(PRACTICE, "/metadata").await.status, 200);
    assert_eq!(ti.get(PATIENT, "/Device").await.status, 200);
    assert_eq!(ti.get(PRACTICE, "/Device").await.status, 503);
}

#[tokio::test]
async fn a_request_to_the_rotated_key_is_explained_and_blamed_on_the_fault() {
    let sender = Sender::new().await;
    let stale = sender.encrypted().await;
    sender.ti.arm(Fault::new(FaultId::VauKeyRotated)).await;

    let answer = sender.send(stale).await;

    assert_eq!(
        (answer.status, answer.finding().id.as_str()),
        (400, "vau-wrong-key")
    );
    assert!(answer.entry.findings[0].excuse.is_some());
    assert_eq!(sender.send(sender.encrypted().await).await.status, 200);
}

#[tokio::test]
async fn a_narrowed_rotation_waits_for_its_request_and_happens_once() {
    let sender = Sender::new().await;
    let old_key = sender.ti.vau_key().await;
    sender
        .ti
        .arm(Fault::new(FaultId::VauKeyRotated).on("GET /Device"))
        .await;
    assert_eq!(sender.ti.get(PATIENT, "/metadata").await.status, 200);
    assert_eq!(sender.ti.vau_key().await, old_key);

    let hit = sender.send(sender.encrypted().await).await;

    assert_eq!(hit.status, 400);
    assert_ne!(sender.ti.vau_key().await, old_key);
    assert_eq!(sender.send(sender.encrypted().await).await.status, 200);
}

#[tokio::test]
async fn a_tampered_answer_fails_just_one_of_the_clients_checks() {
    let sender = Sender::new().await;
    let tampered = async |variant| {
        sender
            .ti
            .arm(
                Fault::new(FaultId::AnswerTampered)
                    .with_variant(variant)
                    .times(1),
            )
            .await;
        let delivery = sender.deliver(sender.encrypted().await).await;
        sender.address.open(delivery.response.unwrap().body())
    };

    assert_eq!(tampered("signature").await, Err(AnswerError::Tag));
    assert!(matches!(
        tampered("request-id").await,
        Err(AnswerError::RequestId { .. })
    ));
    assert!(tampered("nonce").await.is_ok());
}

#[tokio::test]
async fn an_overlapping_answer_is_held_back() {
    let sender = Sender::new().await;
    sender
        .ti
        .arm(Fault::new(FaultId::AnswersOverlap).times(1))
        .await;

    let first = sender.deliver(sender.encrypted().await).await;
    let second = sender.deliver(sender.encrypted().await).await;

    assert_eq!(
        (first.delay.as_millis(), second.delay.as_millis()),
        (500, 0)
    );
}
