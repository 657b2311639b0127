//! PINs, card sessions, and cards that are pulled.

use mock_ti_admin_api::{Fault, FaultId, PinEntry, PinState};
use mock_ti_runtime::CardState;

use crate::support::Caller;
use crate::support::requests::*;

async fn locked(card: &str) -> Caller {
    let caller = Caller::new().await;
    caller.set_pin(card, PinState::Locked).await;
    caller
}

async fn use_key(caller: &Caller, card: &str) -> String {
    caller
        .call(authenticate(card, &[1; 32], "", ""))
        .await
        .outcome()
}

async fn status(caller: &Caller, card: &str) -> String {
    let reply = caller.call(pin("GetPinStatus", card, "PIN.SMC")).await;
    [reply.texts("PinStatus"), reply.texts("LeftTries")]
        .concat()
        .join(" ")
}

async fn verify(caller: &Caller) -> String {
    let reply = caller.call(pin("VerifyPin", "smc-b_1", "PIN.SMC")).await;
    [
        reply.texts("PinResult"),
        reply.texts("LeftTries"),
        vec![reply.outcome()],
    ]
    .concat()
    .join(" ")
}

#[tokio::test]
async fn an_smcb_is_unlocked_for_one_tenant_until_it_is_pulled() {
    let caller = locked("smcb-praxis").await;
    assert_eq!(status(&caller, "smc-b_1").await, "VERIFIABLE 3");
    assert_eq!(
        use_key(&caller, "smc-b_1").await,
        "500 4085 kon-pin-not-verified"
    );
    assert_eq!(
        caller.call(sign("smc-b_1", "AAA-000", 1)).await.outcome(),
        "500 4085 kon-pin-not-verified"
    );
    assert_eq!(
        caller
            .call(read_vsd("egk_1", "smc-b_1", true))
            .await
            .outcome(),
        "500 3041 kon-pin-not-verified"
    );

    assert_eq!(verify(&caller).await, "OK 200");
    assert_eq!(status(&caller, "smc-b_1").await, "VERIFIED");
    assert_eq!(
        caller.call(sign("smc-b_1", "AAA-000", 1)).await.outcome(),
        "200"
    );
    assert_eq!(
        use_key(&caller.with_context("Mandant1/ClientID1/CATS"), "smc-b_1").await,
        "200"
    );
    let elsewhere = caller
        .with_context("Praxis/myPVS/WP1")
        .call(authenticate("smc-b_1", &[1; 32], "", ""))
        .await;
    assert!(elsewhere.entry.findings[0].message.ends_with(
        "It is verified for the tenant `Mandant1`, which has a card session of its own."
    ));

    caller.change_card("smcb-praxis", CardState::eject).await;
    caller
        .change_card("smcb-praxis", |card| {
            card.insert(jiff::Timestamp::UNIX_EPOCH)
        })
        .await;
    assert_eq!(
        use_key(&caller, "smc-b_1").await,
        "500 4008 kon-stale-card-handle"
    );
    assert_eq!(status(&caller, "smc-b_1_2").await, "VERIFIABLE 3");
    caller.call(pin("VerifyPin", "smc-b_1_2", "PIN.SMC")).await;
    assert_eq!(use_key(&caller, "smc-b_1_2").await, "200");
}

#[tokio::test]
async fn an_hba_is_unlocked_for_one_user_and_closed_to_others() {
    let caller = locked("hba-arzt").await;
    caller.call(pin("VerifyPin", "hba_1", "PIN.CH")).await;

    assert_eq!(use_key(&caller, "hba_1").await, "200");
    assert_eq!(
        use_key(&caller.with_context("Mandant1/myPVS/WP1/user2"), "hba_1").await,
        "500 4018 kon-hba-in-use"
    );
    assert_eq!(
        use_key(
            &caller.with_context("Mandant1/ClientID1/CATS/user1"),
            "hba_1"
        )
        .await,
        "500 4085 kon-pin-not-verified"
    );
    let anonymous = caller.with_context("Mandant1/myPVS/WP1");
    assert_eq!(
        use_key(&anonymous, "hba_1").await,
        "500 4003 kon-user-id-missing"
    );
    assert_eq!(
        anonymous
            .call(read_certificates("hba_1", &["C.QES"], ""))
            .await
            .outcome(),
        "200"
    );
}

#[tokio::test]
async fn three_wrong_pins_in_a_row_block_the_card() {
    let caller = locked("smcb-praxis").await;
    let typed = async |entry| {
        caller.script("smcb-praxis", entry).await;
        let outcome = verify(&caller)
            .await
            .replace(" reaction-pin-asked-again", "");
        outcome.replace(" kon-pin-not-accepted", "!")
    };

    assert_eq!(typed(PinEntry::Cancel).await, "500 4049!");
    assert_eq!(typed(PinEntry::Timeout).await, "500 4043!");
    assert_eq!(typed(PinEntry::Wrong).await, "REJECTED 2 200!");
    assert_eq!(typed(PinEntry::Correct).await, "OK 200");
    for expected in [
        "REJECTED 2 200!",
        "REJECTED 1 200!",
        "NOWBLOCKED 200!",
        "WASBLOCKED 200!",
    ] {
        assert_eq!(typed(PinEntry::Wrong).await, expected);
    }
    assert_eq!(typed(PinEntry::Correct).await, "WASBLOCKED 200!");
    assert_eq!(
        use_key(&caller, "smc-b_1").await,
        "500 4085 kon-pin-not-accepted"
    );
}

#[tokio::test]
async fn standing_faults_block_the_chosen_cards_pin_or_leave_it_unset() {
    for (fault, expected_status, result) in [
        (FaultId::PinBlocked, "BLOCKED 0", "WASBLOCKED"),
        (FaultId::PinTransportState, "TRANSPORT_PIN", "TRANSPORT_PIN"),
    ] {
        let caller = Caller::new().await;
        caller
            .sandbox
            .arm(Fault::new(fault).for_card("smcb-praxis"))
            .await;

        assert_eq!(status(&caller, "smc-b_1").await, expected_status);
        assert_eq!(verify(&caller).await, format!("{result} 200 fault-fired"));
        assert_eq!(use_key(&caller, "smc-b_1").await, "500 4085 fault-fired");
        assert_eq!(use_key(&caller, "smc-b_2").await, "200");
    }
}

#[tokio::test]
async fn faults_cancel_delay_or_time_out_one_entry() {
    let caller = locked("smcb-praxis").await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::PinCancelled).times(1))
        .await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::PinSlowOrTimeout).times(1))
        .await;
    caller
        .sandbox
        .arm(
            Fault::new(FaultId::PinSlowOrTimeout)
                .with_variant("slow")
                .times(1),
        )
        .await;

    assert_eq!(verify(&caller).await, "500 4049 fault-fired");
    assert_eq!(verify(&caller).await, "500 4043 fault-fired");
    let slow = caller.call(pin("VerifyPin", "smc-b_1", "PIN.SMC")).await;
    assert_eq!(
        (slow.text("PinResult").as_str(), slow.entry.delay_ms),
        ("OK", Some(20_000))
    );
}

#[tokio::test]
async fn a_pulled_card_comes_back_locked_under_a_new_handle_or_stays_out() {
    let caller = Caller::new().await;
    caller
        .sandbox
        .arm(
            Fault::new(FaultId::CardPulled)
                .for_card("smcb-praxis")
                .times(1),
        )
        .await;
    caller
        .sandbox
        .arm(
            Fault::new(FaultId::CardPulled)
                .for_card("smcb-kasse")
                .with_variant("removed"),
        )
        .await;

    assert_eq!(use_key(&caller, "smc-b_1").await, "500 4008 fault-fired");
    assert_eq!(use_key(&caller, "smc-b_5").await, "500 4008 fault-fired");

    let listed = caller
        .call(get_cards(&leaf("CARDCMN:CardType", "SMC-B")))
        .await
        .texts("CardHandle");
    assert_eq!(listed, ["smc-b_1_2", "smc-b_2", "smc-b_3", "smc-b_4"]);
    assert_eq!(status(&caller, "smc-b_1_2").await, "VERIFIABLE 3");
}
