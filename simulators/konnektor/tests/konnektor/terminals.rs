//! RequestCard, EjectCard, and cards that are removed.

use mock_ti_admin_api::{NewCard, PinState, Role};

use crate::support::Caller;
use crate::support::requests::*;

async fn eject(caller: &Caller, what: &str) -> String {
    caller
        .call(operation("CTS:EjectCard", what))
        .await
        .outcome()
}

#[tokio::test]
async fn request_card_answers_for_the_card_in_the_slot() {
    let caller = Caller::new().await.with_context("Praxis/myPVS/WP1");
    let present = caller.call(request_card("CT-6", "HBAx", "")).await;
    assert_eq!(
        [present.text("AlreadyInserted"), present.text("CardHandle")],
        ["true", "hba_1"]
    );

    eject(&caller, &slot("CT-8", "1")).await;
    for (terminal, card_type, expected) in [
        ("CT-6", "EGK", "500 4051 kon-wrong-card-type"),
        ("CT-7", "", "500 4012 kon-card-of-other-tenant"),
        ("CT-8", "", "500 4202 kon-card-not-inserted"),
        ("CT-99", "", "500 4007 kon-card-not-found"),
    ] {
        assert_eq!(
            caller
                .call(request_card(terminal, card_type, "0"))
                .await
                .outcome(),
            expected
        );
    }
}

#[tokio::test]
async fn request_card_returns_a_card_that_is_inserted_while_it_waits() {
    let caller = Caller::new().await;
    assert_eq!(eject(&caller, &handle("egk_1")).await, "200");
    // The request has loaded the sandbox without the card before the insertion can take effect.
    let waiting = caller.call(request_card("CT-8", "EGK", "60"));
    let insertion = caller.administer(|state| {
        state.edit_card("egk-gkv", |card| card.insert(jiff::Timestamp::UNIX_EPOCH))
    });

    let (reply, ()) = tokio::join!(biased; waiting, insertion);

    assert_eq!(
        [reply.text("AlreadyInserted"), reply.text("CardHandle")],
        ["false", "egk_1_2"]
    );
}

#[tokio::test]
async fn eject_card_takes_an_empty_slot_but_no_unknown_or_foreign_card() {
    let caller = Caller::new().await.with_context("Praxis/myPVS/WP1");
    for (what, expected) in [
        (slot("CT-6", "2"), "200"),
        (slot("CT-6", "5"), "500 4097 kon-card-not-found"),
        (handle("hba_2"), "500 4012 kon-card-of-other-tenant"),
        (handle("hba_1"), "200"),
        (handle("hba_1"), "500 4101 kon-stale-card-handle"),
        (slot("CT-6", "1"), "200"),
    ] {
        assert_eq!(eject(&caller, &what).await, expected);
    }
}

#[tokio::test]
async fn a_removed_card_leaves_other_terminals_alone_and_its_successor_inherits_nothing() {
    let caller = Caller::new().await;
    let put = async |id: &str, role| {
        let card = NewCard {
            id: id.to_owned(),
            role: Some(role),
            ..NewCard::default()
        };
        caller
            .administer(|state| state.put_card(&card).map(drop))
            .await;
    };
    caller.set_pin("hba-apotheker", PinState::Locked).await;
    caller.call(pin("VerifyPin", "hba_2", "PIN.CH")).await;
    caller.call(read_vsd("egk_1", "smc-b_1", true)).await;

    for id in ["hba-apotheker", "egk-gkv"] {
        caller
            .administer(|state| state.remove_card(id).map(drop))
            .await;
    }
    put("hba-apotheker", Role::Pharmacist).await;
    put("egk-gkv", Role::Patient).await;
    caller.set_pin("hba-apotheker", PinState::Locked).await;

    let listed = caller.call(get_cards("")).await;
    assert_eq!(
        listed.texts("CardHandle")[5..],
        ["hba_1", "egk_2", "egk_3", "hba_3", "egk_4"]
    );
    assert_eq!(
        listed.texts("CtId")[5..],
        ["CT-6", "CT-9", "CT-10", "CT-11", "CT-12"]
    );
    assert_eq!(
        caller
            .call(pin("GetPinStatus", "hba_3", "PIN.CH"))
            .await
            .text("PinStatus"),
        "VERIFIABLE"
    );
    assert_eq!(
        caller
            .call(read_vsd("egk_4", "smc-b_1", false))
            .await
            .text("Code"),
        "3040"
    );
}

#[tokio::test]
async fn each_terminal_has_an_address_of_its_own() {
    let reply = Caller::new()
        .await
        .call(operation("EVT:GetCardTerminals", ""))
        .await;
    let expected: Vec<_> = (1..=10)
        .map(|number| format!("198.18.0.{number}"))
        .collect();
    assert_eq!(reply.texts("IPV4Address"), expected);
}
