//! ReadVSD and its Prüfungsnachweis.

use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::vsd::{self, Hcv, Key, Presence, Pruefungsnachweis};
use mock_ti_runtime::CardState;

use crate::support::requests::read_vsd;
use crate::support::{Caller, Reply, varied_patient};

async fn read(caller: &Caller, online: bool) -> Reply {
    caller.call(read_vsd("egk_1", "smc-b_2", online)).await
}

fn proof(reply: &Reply) -> Pruefungsnachweis {
    Pruefungsnachweis::from_blob(&reply.bytes("Pruefungsnachweis")).unwrap()
}

async fn attested(caller: &Caller, reply: &Reply) -> Presence {
    let key = Key::new(caller.sandbox.load().await.secret("vsdm"));
    proof(reply).pruefziffer.unwrap().verify(&key).unwrap()
}

#[tokio::test]
async fn the_proof_names_the_card_the_time_and_the_data_that_was_read() {
    let caller = Caller::new().await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::NonAsciiData).times(1))
        .await;
    for family_name in [">Šimek-Müßig<", ">Müßig<"] {
        let reply = read(&caller, true).await;

        let personal = reply.bytes("PersoenlicheVersichertendaten");
        let hcv = Hcv::of_blobs(&personal, &reply.bytes("AllgemeineVersicherungsdaten")).ok();
        let expected = Presence {
            kvnr: "X110990013".to_owned(),
            time: reply.entry.time,
            hcv,
            revoked: false,
        };
        assert_eq!(
            (proof(&reply).result, attested(&caller, &reply).await),
            (2, expected)
        );
        assert!(vsd::blob_text(&personal).unwrap().contains(family_name));
    }
}

#[tokio::test]
async fn version_1_comes_by_setting_and_once_version_2_has_run_out_of_time() {
    let (by_setting, by_time) = (Caller::new().await, Caller::new().await);
    by_setting
        .configure(|settings| settings.pruefziffer_version = 1)
        .await;
    by_time.sandbox.set_clock("2031-01-01").await;
    for caller in [by_setting, by_time] {
        let reply = read(&caller, true).await;
        let presence = attested(&caller, &reply).await;
        assert_eq!((presence.hcv, presence.time), (None, reply.entry.time));
    }
}

#[tokio::test]
async fn without_an_online_check_the_stored_proof_is_read() {
    let caller = Caller::new().await;
    assert_eq!(
        read(&caller, false).await.outcome(),
        "500 3040 kon-argument-invalid"
    );
    let unasked = caller
        .call(read_vsd("egk_1", "smc-b_2", true).replace(">1<", ">0<"))
        .await;
    caller.sandbox.advance("1h").await;

    assert!(unasked.texts("Pruefungsnachweis").is_empty());
    assert_eq!(proof(&read(&caller, false).await).time, unasked.entry.time);
}

#[tokio::test]
async fn an_outage_gives_a_proof_without_pruefziffer() {
    for (fault, result) in [(FaultId::VsdmDown, 3), (FaultId::OcspResponderDown, 5)] {
        let caller = Caller::new().await;
        caller
            .sandbox
            .arm(Fault::new(fault).for_card("egk-gkv").times(1))
            .await;

        let (failed, next) = (
            proof(&read(&caller, true).await),
            proof(&read(&caller, true).await),
        );

        assert_eq!(
            (failed.result, failed.pruefziffer, next.result),
            (result, None, 2)
        );
    }
}

#[tokio::test]
async fn a_revoked_or_expired_egk_is_not_read() {
    for code in ["106", "107", "114"] {
        let caller = Caller::new().await;
        caller
            .sandbox
            .arm(Fault::new(FaultId::CardRevoked).with_variant(code))
            .await;
        assert_eq!(
            read(&caller, true).await.outcome(),
            format!("500 {code} fault-fired")
        );
    }
    let caller = Caller::new().await;
    caller
        .change_card("egk-gkv", |card| {
            card.revoked_at = "2027-02-01T00:00:00Z".parse().ok()
        })
        .await;
    assert_eq!(read(&caller, true).await.outcome(), "200");
    caller
        .change_card("egk-gkv", |card| {
            card.profile.expires = "2026-12-31".parse().ok()
        })
        .await;
    assert_eq!(
        read(&caller, true).await.outcome(),
        "500 107 kon-egk-invalid"
    );
    caller
        .change_card("egk-gkv", |card| card.profile.expires = None)
        .await;
    caller.sandbox.set_clock("2027-02-02").await;
    assert_eq!(
        read(&caller, true).await.outcome(),
        "500 106 kon-egk-invalid"
    );
}

#[tokio::test]
async fn only_an_online_check_finds_a_revocation() {
    let caller = Caller::new().await;
    caller.sandbox.arm(Fault::new(FaultId::CardRevoked)).await;
    let offline = read_vsd("egk_1", "smc-b_2", false).replace(">1<", ">0<");
    assert_eq!(caller.call(offline).await.outcome(), "200");
}

#[tokio::test]
async fn every_detail_of_a_card_is_in_its_documents() {
    let caller = Caller::new().await;
    caller
        .administer(|state| state.put_card(&varied_patient("egk-gkv")).map(drop))
        .await;

    let reply = read(&caller, true).await;

    let documents = [
        "PersoenlicheVersichertendaten",
        "AllgemeineVersicherungsdaten",
        "GeschuetzteVersichertendaten",
    ];
    insta::assert_snapshot!(
        documents
            .map(|name| vsd::blob_text(&reply.bytes(name)).unwrap())
            .join("\n")
    );
    assert_eq!(reply.text("Timestamp"), "2011-04-30T22:00:00.000Z");
}

#[tokio::test]
async fn a_default_card_needs_the_top_bit_of_its_hcv_cleared() {
    let reply = Caller::new()
        .await
        .call(read_vsd("egk_2", "smc-b_2", true))
        .await;
    let text = |name| vsd::blob_text(&reply.bytes(name)).unwrap();

    assert!(text("AllgemeineVersicherungsdaten").contains("<Beginn>20230401<"));
    assert!(text("PersoenlicheVersichertendaten").contains(">Lindenstraße<"));
    assert!(sha256(b"20230401Lindenstra\xdfe")[0] >= 0x80);
}

#[tokio::test]
async fn an_egk_serves_one_workplace_of_a_tenant_until_it_is_pulled() {
    let caller = Caller::new().await;
    let (neighbour, pharmacy) = (
        caller.with_context("Mandant1/ClientID1/CATS"),
        caller.with_context("Apotheke/myAVS/WP1"),
    );
    read(&caller, true).await;

    assert_eq!(
        read(&neighbour, true).await.outcome(),
        "500 4017 kon-egk-in-use"
    );
    assert_eq!(read(&pharmacy, true).await.outcome(), "200");
    let again = |card: &mut CardState| {
        card.eject();
        card.insert(jiff::Timestamp::UNIX_EPOCH);
    };
    caller.change_card("egk-gkv", again).await;
    assert_eq!(
        neighbour
            .call(read_vsd("egk_1_2", "smc-b_2", true))
            .await
            .outcome(),
        "200"
    );
}
