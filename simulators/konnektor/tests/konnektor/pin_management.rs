//! ChangePin, UnblockPin, and what a failed entry does to a session.

use mock_ti_admin_api::{Fault, FaultId, PinEntry, PinState};

use crate::support::Caller;
use crate::support::requests::*;

/// The result or status with its tries, or the code of the fault.
async fn said(caller: &Caller, request: String) -> String {
    let reply = caller.call(request).await;
    let parts = ["PinResult", "PinStatus", "LeftTries", "Code"];
    parts.map(|name| reply.texts(name)).concat().join(" ")
}

async fn on_hba(caller: &Caller, operation: &str, name: &str) -> String {
    said(caller, pin(operation, "hba_1", name)).await
}

async fn on_smcb(caller: &Caller, operation: &str) -> String {
    said(caller, pin(operation, "smc-b_1", "PIN.SMC")).await
}

#[tokio::test]
async fn each_pin_of_an_hba_is_mended_alone_whether_state_or_fault_made_it_unusable() {
    for (state, fault, status, cure) in [
        (
            PinState::Transport,
            FaultId::PinTransportState,
            "TRANSPORT_PIN",
            "ChangePin",
        ),
        (
            PinState::Blocked,
            FaultId::PinBlocked,
            "BLOCKED 0",
            "UnblockPin",
        ),
    ] {
        let (by_state, by_fault) = (Caller::new().await, Caller::new().await);
        by_state.set_pin("hba-arzt", state).await;
        by_fault.sandbox.arm(Fault::new(fault)).await;
        for caller in [&by_state, &by_fault] {
            assert_eq!(on_hba(caller, cure, "PIN.CH").await, "OK");
            assert_eq!(
                on_hba(caller, "GetPinStatus", "PIN.CH").await,
                "VERIFIABLE 3"
            );
            assert_eq!(on_hba(caller, "GetPinStatus", "PIN.QES").await, status);
            assert_eq!(said(caller, sign("hba_1", "AAA-000", 1)).await, "4085");
            assert_eq!(on_hba(caller, cure, "PIN.QES").await, "OK");
            assert_eq!(
                caller.call(sign("hba_1", "AAA-001", 1)).await.outcome(),
                "200"
            );
        }
        assert_eq!(on_smcb(&by_fault, "GetPinStatus").await, status);
        by_fault.sandbox.arm(Fault::new(fault)).await;
        assert_eq!(on_hba(&by_fault, "GetPinStatus", "PIN.CH").await, status);
    }
}

#[tokio::test]
async fn blocking_pin_qes_leaves_pin_ch_verified() {
    let caller = Caller::new().await;
    caller.set_pin("hba-arzt", PinState::Locked).await;
    on_hba(&caller, "VerifyPin", "PIN.CH").await;
    caller.script("hba-arzt", PinEntry::Wrong).await;
    for (job, status) in [
        ("AAA-000", "VERIFIABLE 2"),
        ("AAA-001", "VERIFIABLE 1"),
        ("AAA-002", "BLOCKED 0"),
    ] {
        caller.call(sign("hba_1", job, 1)).await;
        assert_eq!(on_hba(&caller, "GetPinStatus", "PIN.QES").await, status);
    }
    assert_eq!(on_hba(&caller, "GetPinStatus", "PIN.CH").await, "VERIFIED");
}

#[tokio::test]
async fn a_failed_entry_takes_the_verification_back() {
    for state in [PinState::Unlocked, PinState::Locked] {
        for (operation, entry, result, status) in [
            ("VerifyPin", PinEntry::Wrong, "REJECTED 2", "VERIFIABLE 2"),
            ("VerifyPin", PinEntry::Cancel, "4049", "VERIFIABLE 3"),
            ("VerifyPin", PinEntry::NewPinDiffers, "OK", "VERIFIED"),
            ("ChangePin", PinEntry::Wrong, "REJECTED 2", "VERIFIABLE 2"),
            ("ChangePin", PinEntry::Timeout, "4043", "VERIFIED"),
            ("ChangePin", PinEntry::NewPinDiffers, "4067", "VERIFIED"),
            ("ChangePin", PinEntry::NewPinTooShort, "4068", "VERIFIED"),
            ("ChangePin", PinEntry::Correct, "OK", "VERIFIED"),
            ("UnblockPin", PinEntry::Wrong, "OK", "VERIFIED"),
        ] {
            let caller = Caller::new().await;
            caller.set_pin("smcb-praxis", state).await;
            on_smcb(&caller, "VerifyPin").await;
            caller.script("smcb-praxis", entry).await;

            let seen = [
                on_smcb(&caller, operation).await,
                on_smcb(&caller, "GetPinStatus").await,
            ];

            assert_eq!(
                seen,
                [result, status],
                "{operation} {entry:?} on a card that was {state:?}"
            );
        }
    }
}

#[tokio::test]
async fn the_puk_can_be_entered_ten_times_rightly_or_wrongly() {
    let caller = Caller::new().await;
    caller.set_pin("smcb-praxis", PinState::Blocked).await;
    assert_eq!(on_smcb(&caller, "ChangePin").await, "WASBLOCKED");
    assert_eq!(
        said(&caller, unblock_with_new_pin("smc-b_1", "PIN.SMC")).await,
        "OK"
    );
    caller.script("smcb-praxis", PinEntry::Wrong).await;
    for expected in ["REJECTED 2", "REJECTED 1", "NOWBLOCKED"] {
        assert_eq!(on_smcb(&caller, "ChangePin").await, expected);
    }

    for left in (1..=8).rev() {
        assert_eq!(
            on_smcb(&caller, "UnblockPin").await,
            format!("REJECTED {left}")
        );
    }
    assert_eq!(on_smcb(&caller, "UnblockPin").await, "NOWBLOCKED");
    caller.script("smcb-praxis", PinEntry::Correct).await;
    let last = caller.call(pin("UnblockPin", "smc-b_1", "PIN.SMC")).await;
    assert_eq!(last.text("PinResult"), "WASBLOCKED");
    assert!(last.entry.findings[0].fix.contains("replaced"));
}

#[tokio::test]
async fn an_egk_has_pins_that_no_operation_verifies() {
    let caller = Caller::new().await;
    for (operation, name, expected) in [
        ("GetPinStatus", "PIN.CH", "VERIFIABLE 3"),
        ("GetPinStatus", "MRPIN.AMTS", "VERIFIABLE 3"),
        ("GetPinStatus", "PIN.QES", "4072"),
        ("VerifyPin", "PIN.CH", "4209"),
        ("ChangePin", "PIN.CH", "OK"),
    ] {
        assert_eq!(said(&caller, pin(operation, "egk_1", name)).await, expected);
    }
}

#[tokio::test]
async fn of_users_who_unlock_an_hba_at_once_one_wins_in_each_client_system() {
    let caller = Caller::new().await;
    caller.set_pin("hba-arzt", PinState::Locked).await;
    let mut calls = tokio::task::JoinSet::new();
    for system in ["myPVS/WP1", "ClientID1/CATS"] {
        for user in 0..3 {
            let caller = caller.with_context(&format!("Mandant1/{system}/user{user}"));
            calls.spawn(async move { on_hba(&caller, "VerifyPin", "PIN.CH").await });
        }
    }

    let mut results = calls.join_all().await;

    results.sort();
    assert_eq!(results, ["4018", "4018", "4018", "4018", "OK", "OK"]);
}
