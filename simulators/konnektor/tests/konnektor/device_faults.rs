//! Faults of cards and of the Konnektor itself.

use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::vsd::Pruefungsnachweis;

use crate::support::requests::*;
use crate::support::{Caller, Reply};

async fn with(fault: Fault) -> Caller {
    let caller = Caller::new().await;
    caller.sandbox.arm(fault).await;
    caller
}

async fn read_certificate(caller: &Caller, card: &str) -> Reply {
    caller.call(read_certificates(card, &["C.AUT"], "")).await
}

fn result(reply: &Reply) -> u8 {
    Pruefungsnachweis::from_blob(&reply.bytes("Pruefungsnachweis"))
        .unwrap()
        .result
}

async fn conditions(caller: &Caller) -> Vec<String> {
    let state = caller
        .call(operation("EVT:GetResourceInformation", ""))
        .await;
    let all = state
        .texts("ErrorCondition")
        .into_iter()
        .zip(state.texts("Value"));
    let set = all
        .filter(|(_, value)| value == "true")
        .map(|(name, _)| name);
    [state.text("ConnectionStatus")]
        .into_iter()
        .chain(set)
        .collect()
}

#[tokio::test]
async fn a_fault_of_one_card_spares_the_others() {
    for (fault, code) in [
        (Fault::new(FaultId::CardBusy), 4093),
        (Fault::new(FaultId::CardBusy).with_variant("4060"), 4060),
        (Fault::new(FaultId::CardMute), 4094),
        (Fault::new(FaultId::CardNotAdministered), 4009),
    ] {
        let caller = with(fault.for_card("smcb-praxis")).await;
        let refused = format!("500 {code} fault-fired");
        assert_eq!(
            read_certificate(&caller, "smc-b_1").await.outcome(),
            refused
        );
        assert_eq!(
            caller
                .call(read_vsd("egk_1", "smc-b_1", true))
                .await
                .outcome(),
            refused
        );
        assert_eq!(read_certificate(&caller, "smc-b_2").await.outcome(), "200");
    }
    let caller = with(Fault::new(FaultId::CardNotAdministered)).await;
    assert_eq!(read_certificate(&caller, "hba_1").await.outcome(), "200");
}

#[tokio::test]
async fn only_an_online_check_finishes_an_update_that_was_cut_off() {
    let caller = with(Fault::new(FaultId::CardDamaged).times(1)).await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::VsdmDown).times(1))
        .await;
    let read = async |online| caller.call(read_vsd("egk_1", "smc-b_1", online)).await;

    assert_eq!(read(true).await.outcome(), "500 3001 fault-fired");
    for online in [false, true] {
        assert_eq!(
            read(online).await.outcome(),
            "500 3001 kon-egk-update-unfinished"
        );
    }
    assert_eq!(
        [result(&read(true).await), result(&read(true).await)],
        [1, 2]
    );
}

#[tokio::test]
async fn an_offline_konnektor_works_without_the_responders() {
    let caller = with(Fault::new(FaultId::KonnektorOffline)).await;
    let certificate = read_certificate(&caller, "smc-b_1")
        .await
        .bytes("X509Certificate");
    let signature = caller
        .call(sign("hba_1", "AAA-000", 1))
        .await
        .bytes("Base64Signature");

    assert_eq!(
        conditions(&caller).await,
        [
            "Offline",
            "EC_No_VPN_TI_Connection",
            "EC_No_Online_Connection"
        ]
    );
    assert_eq!(
        caller
            .call(verify_certificate(&certificate, ""))
            .await
            .text("VerificationResult"),
        "INCONCLUSIVE"
    );
    assert!(
        SignedData::parse(&signature)
            .unwrap()
            .ocsp_responses()
            .is_empty()
    );
    assert_eq!(
        result(&caller.call(read_vsd("egk_1", "smc-b_1", true)).await),
        3
    );
}

#[tokio::test]
async fn every_variant_of_the_error_state_is_reported_and_the_fatal_ones_refuse() {
    let mut outcomes = Vec::new();
    for variant in FaultId::KonnektorErrorState.info().variants {
        let caller = with(Fault::new(FaultId::KonnektorErrorState).with_variant(variant)).await;
        let outcome = read_certificate(&caller, "smc-b_1").await.outcome();
        outcomes.push(format!(
            "{}: {outcome}",
            conditions(&caller).await.join(" ")
        ));
    }
    assert_eq!(
        outcomes,
        [
            "Online EC_TSL_Out_Of_Date_Beyond_Grace_Period: 500 4002 fault-fired",
            "Online EC_Time_Difference_Intolerable: 500 4002 fault-fired",
            "Online EC_NK_Certificate_Expired: 500 4002 fault-fired",
            "Online EC_TSL_Out_Of_Date_Within_Grace_Period: 200",
            "Online EC_NK_Certificate_Expiring: 200",
        ]
    );
}

#[tokio::test]
async fn a_restart_during_a_request_loses_its_answer_and_every_handle() {
    let caller = with(Fault::new(FaultId::KonnektorRestarted).on("GetJobNumber")).await;
    assert_eq!(read_certificate(&caller, "smc-b_1").await.outcome(), "200");

    let dropped = async || {
        caller
            .call(operation("SIG:GetJobNumber", ""))
            .await
            .entry
            .dropped
    };
    assert_eq!([dropped().await, dropped().await], [true, false]);

    let stale = read_certificate(&caller, "smc-b_1").await;
    assert!(
        stale.entry.findings[0]
            .message
            .contains("the Konnektor restarted")
    );
    let status = caller
        .call(pin("GetPinStatus", "smc-b_1_2", "PIN.SMC"))
        .await;
    assert_eq!(status.text("PinStatus"), "VERIFIABLE");
}
