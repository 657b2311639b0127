use std::time::Duration;

use futures_util::future::join_all;
use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_runtime::testing::TestSandbox;

use crate::exchange;

#[tokio::test]
async fn of_many_racing_requests_a_fault_hits_exactly_as_many_as_asked() {
    let ti = TestSandbox::new(&[]).await;
    ti.arm(Fault::new(FaultId::ConnectionDroppedBefore).times(3))
        .await;

    let racing = (0..20).map(|_| {
        exchange(&ti, async |exchange| {
            exchange.begin(mock_ti_admin_api::Operation::Token).await
        })
    });
    let deliveries = join_all(racing).await;

    assert_eq!(
        deliveries
            .iter()
            .filter(|each| each.response.is_none())
            .count(),
        3
    );
    assert_eq!(ti.load().await.state().faults[0].fired, 3);
}

#[tokio::test]
async fn a_narrowed_fault_waits_for_its_operation_and_card() {
    let ti = TestSandbox::new(&[]).await;
    let status = Fault {
        status: Some(502),
        ..Fault::new(FaultId::Status)
    };
    ti.arm(status.on("token").for_card("hba-arzt")).await;

    let mut statuses = Vec::new();
    for (operation, card) in [
        ("sso", "hba-arzt"),
        ("token", "egk-gkv"),
        ("token", "hba-arzt"),
    ] {
        let delivery = exchange(&ti, async |exchange| {
            exchange.begin(operation.parse().unwrap()).await?;
            exchange.card(card);
            exchange.checkpoint().await
        });
        let entry = delivery.await.entry;
        statuses.push((
            entry.status.unwrap(),
            entry.is_refusal(),
            entry.findings.iter().any(|it| it.excuse.is_some()),
        ));
    }

    assert_eq!(
        statuses,
        [(200, false, false), (200, false, false), (502, true, true)]
    );
}

#[tokio::test]
async fn a_lost_answer_is_journalled_and_delayed_once() {
    let ti = TestSandbox::new(&[]).await;
    ti.arm(Fault::new(FaultId::ConnectionDroppedAfter)).await;
    ti.arm(Fault {
        delay_ms: Some(700),
        ..Fault::new(FaultId::Delay)
    })
    .await;

    let delivery = exchange(&ti, async |exchange| {
        exchange.begin(mock_ti_admin_api::Operation::Token).await?;
        exchange.checkpoint().await
    })
    .await;

    assert!(delivery.response.is_none());
    assert_eq!(delivery.delay, Duration::from_millis(700));
    assert_eq!(
        (delivery.entry.status, delivery.entry.dropped),
        (Some(200), true)
    );
}

#[tokio::test]
async fn a_standing_fault_counts_the_requests_that_met_it() {
    let ti = TestSandbox::new(&[]).await;
    ti.arm(Fault::new(FaultId::PinBlocked).for_card("hba-arzt"))
        .await;

    for (card, is_met) in [("smcb-praxis", false), ("hba-arzt", true)] {
        let delivery = exchange(&ti, async |exchange| {
            assert_eq!(
                exchange
                    .sandbox
                    .standing_for_card(FaultId::PinBlocked, card)
                    .is_some(),
                is_met
            );
            Ok(())
        });
        assert_eq!(delivery.await.entry.faults.len(), usize::from(is_met));
    }

    assert_eq!(ti.load().await.state().faults[0].fired, 1);
}
