//! What each kind of bad request is answered with, and how the journal explains it.

use mock_ti_admin_api::{ContextErrors, KeyType, Registrations};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::ns;
use mock_ti_runtime::{CardState, testing};

use crate::support::requests::*;
use crate::support::{Caller, Reply, tour};

fn explained(reply: &Reply) -> String {
    let finding = reply
        .entry
        .findings
        .first()
        .unwrap_or_else(|| panic!("no finding for {}", reply.body()));
    let field = finding.field.as_deref().unwrap_or("-");
    format!(
        "{} ({}, at {field})\n  {}\n",
        reply.outcome(),
        finding.severity.as_str(),
        finding.message
    )
}

async fn explain_all(caller: &Caller, requests: &[String]) -> String {
    let mut explanations = String::new();
    for request in requests {
        explanations += &explained(&caller.call(request).await);
    }
    explanations
}

#[tokio::test]
async fn what_is_no_operation() {
    let caller = Caller::new().await;
    let mut explanations = String::new();
    for (method, target, body) in [
        ("POST", "/ws/EventService", ""),
        (
            "POST",
            "/ws/EventService",
            "<!DOCTYPE a [<!ENTITY b 'c'>]><a/>",
        ),
        ("POST", "/ws/EventService", "<GetCards/>"),
        (
            "POST",
            "/",
            "<Envelope xmlns='http://www.w3.org/2003/05/soap-envelope'/>",
        ),
        ("GET", "/ws/EventService", ""),
        ("GET", "/ws/EventService?wsdl", ""),
        ("POST", "/connector.sds", ""),
    ] {
        explanations += &explained(
            &caller
                .send(testing::request(method, target, &[], body))
                .await,
        );
    }
    let requests = [
        operation("EVT:getCard", ""),
        operation("CARD:GetCards", ""),
        "<GetCards xmlns='http://ws.gematik.de/conn/EventService/WSDL/v7.2'></GetCards>".to_owned(),
        on_card("SIG74:ActivateComfortSignature", "hba_1", ""),
        pin("EnablePin", "egk_1", "MRPIN.NFD"),
        "<StartCardSession xmlns='http://ws.gematik.de/conn/CardService/v8.2'></StartCardSession>".to_owned(),
        "<GetHomeCommunityID xmlns='http://ws.gematik.de/conn/phrs/PHRManagementService/v2.0'></GetHomeCommunityID>".to_owned(),
    ];
    insta::assert_snapshot!(explanations + &explain_all(&caller, &requests).await);
}

#[tokio::test]
async fn what_breaks_the_schema() {
    let signing = sign("hba_1", "AAA-000", 1);
    let requests = [
        leaf("EVT:GetCards", ""),
        get_cards("{context}"),
        get_cards("\n\n<CARDCMN:Cardtype>EGK</CARDCMN:Cardtype>"),
        get_cards(&leaf("EVT:CardType", "EGK")),
        get_cards(&leaf("CARDCMN:CardType", "SMCB")),
        get_cards("EGK"),
        "<EVT:GetCards mandant-wide='True'>{context}</EVT:GetCards>".to_owned(),
        "<EVT:GetCards EVT:mandant-wide='true'>{context}</EVT:GetCards>".to_owned(),
        on_card(
            "CARD:GetPinStatus",
            "hba_1",
            &leaf("CARDCMN:PinTyp", "PIN.CH"),
        ),
        signing.replace("<SIG:TvMode>NONE</SIG:TvMode>", ""),
        signing.replace(" RequestID='r0'", ""),
        signing.replace("ID='d0'", "ID='160.000.000.000.001.54'"),
        signing.replace("AAA-000", "aaa-1"),
        signing.replace(&base64(DOCUMENT), "-_8="),
        signing.replace(&base64(DOCUMENT), "QQ"),
        signing.replace(&base64(DOCUMENT), DOCUMENT),
        sign("hba_1", "AAA-000", 1001),
    ];
    insta::assert_snapshot!(explain_all(&Caller::new().await, &requests).await);
}

#[tokio::test]
async fn what_is_no_registered_context() {
    let caller = Caller::new().await;
    let unregistered = caller.with_context("M1/C1/W1").call(get_cards("")).await;
    assert_eq!(unregistered.outcome(), "200 kon-context-unregistered");
    caller
        .configure(|settings| settings.registrations = Registrations::Strict)
        .await;

    let mut explanations = String::new();
    for context in [
        "Mandant1//WP1",
        "mandant1/myPVS/WP1",
        "Mandant1/WP1/myPVS",
        "Praxis/myAVS/WP1",
        "Praxis/myPVS/Empfang",
        "Praxis/myPVS/CATS",
        "Mandant1/myPVS/CATS",
    ] {
        explanations += &explained(&caller.with_context(context).call(get_cards("")).await);
    }
    insta::assert_snapshot!(explanations);

    let elsewhere = caller.with_context("Praxis/myPVS/Empfang");
    assert_eq!(
        elsewhere
            .call("<EVT:GetCards mandant-wide='1'>{context}</EVT:GetCards>")
            .await
            .outcome(),
        "200"
    );
    caller
        .configure(|settings| settings.context_errors = ContextErrors::Masked)
        .await;
    assert_eq!(
        elsewhere.call(get_cards("")).await.outcome(),
        "500 4021 kon-context-invalid"
    );
}

#[tokio::test]
async fn what_names_the_wrong_card() {
    let caller = Caller::new().await.with_context("Praxis/myPVS/WP1/user1");
    caller.change_card("egk-pkv", CardState::eject).await;
    caller
        .change_card("hba-arzt", |card| {
            card.profile.key_types = vec![KeyType::Rsa]
        })
        .await;
    caller
        .change_card("smcb-praxis", |card| {
            card.profile.key_types = vec![KeyType::Ecc]
        })
        .await;
    let read = |card, crypt| read_certificates(card, &["C.AUT"], crypt);
    let resource = |name, value| operation("EVT:GetResourceInformation", &leaf(name, value));
    let slot = |number| {
        operation(
            "EVT:GetResourceInformation",
            &(leaf("CARDCMN:CtId", "CT-1") + &leaf("CARDCMN:SlotId", number)),
        )
    };
    let requests = [
        read(" ", ""),
        read("SMC-B_1", ""),
        read("80276883119900000001", ""),
        read("egk_3", ""),
        read("smc-b_2", ""),
        read("hba_2", ""),
        read("egk_1", ""),
        read("hba_1", "ECC"),
        read("smc-b_1", "RSA"),
        read_certificates("smc-b_1", &["C.QES"], ""),
        authenticate("egk_1", &[1; 32], "", ""),
        pin("VerifyPin", "egk_1", "PIN.CH"),
        sign("egk_1", "AAA-000", 1),
        read_vsd("smc-b_1", "egk_1", true),
        on_card("SIG:ActivateComfortSignature", "smc-b_1", ""),
        on_card("SIG:GetSignatureMode", "smc-b_1", ""),
        resource("CONN:CardHandle", "nothing"),
        resource("CARDCMN:Iccsn", "80276883119900000010"),
        resource("CARDCMN:CtId", "T1"),
        resource("CARDCMN:CtId", "CT-2"),
        resource("CARDCMN:SlotId", "1"),
        slot("2"),
        slot("99999999999"),
    ];
    insta::assert_snapshot!(explain_all(&caller, &requests).await);
}

#[tokio::test]
async fn what_fits_the_schema_but_not_the_operation() {
    let (hash, signing) = (sha256(b"challenge"), sign("hba_1", "AAA-000", 1));
    let as_xml = signing
        .replace(
            "dss:Base64Data MimeType='text/plain; charset=utf-8'",
            "CONN:Base64XML",
        )
        .replace("dss:Base64Data", "CONN:Base64XML");
    let requests = [
        authenticate("smc-b_1", hex::encode(hash).as_bytes(), "", ""),
        authenticate(
            "smc-b_1",
            hex::encode(hash).as_bytes(),
            "",
            "RSASSA-PKCS1-v1_5",
        ),
        authenticate("smc-b_1", base64(hash).as_bytes(), "", ""),
        authenticate("smc-b_1", &hash, "", "").replace(&base64(hash), &hex::encode(hash)),
        authenticate("smc-b_1", b"eyJhbGciOiJQUzI1NiJ9.e30", "", ""),
        authenticate("smc-b_1", &hash, ns::SIGNATURE_CMS, ""),
        pin("VerifyPin", "smc-b_1", "PIN.CH"),
        pin("VerifyPin", "hba_1", "PIN.QES"),
        verify_certificate(b"-----BEGIN CERTIFICATE-----", ""),
        as_xml,
        sign("hba_1", "", 1),
        signing.replace(ns::SIGNATURE_CMS, "urn:ietf:rfc:3275"),
        signing.replace("text/plain", "application/fhir+xml"),
        signing.replace(&base64(DOCUMENT), ""),
        signing.replace("'E-Rezept'", "'Rezept #1'"),
        operation("SIG:StopSignature", &leaf("SIG:JobNumber", "AAA-000")),
        verify_document(b"", DOCUMENT),
        on_card("SIG:ActivateComfortSignature", "hba_1", ""),
        subscribe("cetp://127.0.0.1", "CARD", ""),
        subscribe("cetp://127.0.0.1:9", "CT", "count(//Key)"),
    ];
    insta::assert_snapshot!(explain_all(&Caller::new().await, &requests).await);
}

#[tokio::test]
async fn a_corrupted_request_is_explained_but_never_as_a_mistake_that_it_is_not() {
    let (caller, requests) = tour().await;
    // One changed byte can make none of these in this sandbox.
    let untrue = [
        "kon-pin-not-verified",
        "kon-ecc-assumed",
        "kon-stale-card-handle",
        "kon-context-invalid",
        "kon-user-id-missing",
        "kon-wrong-endpoint",
        "kon-document-as-base64xml",
        "idp-hash-encoded-twice",
        "mock-ti-failed",
    ];
    // A card that was ejected would rightly be missed in the next round.
    let requests = requests.iter().filter(|each| !each.contains("egk_3"));
    for (round, operation) in requests.cycle().take(1000).enumerate() {
        let [byte, high, low, ..] = sha256(&round.to_be_bytes());
        let mut request = caller.request(operation);
        let mut body = request.body.to_vec();
        // The namespace declarations at the start would soak up most of the damage.
        let span = if round % 4 == 0 {
            body.len()
        } else {
            operation.len() + 200
        };
        let at = body.len() - 1 - usize::from(u16::from_be_bytes([high, low])) % span;
        body[at] = byte & 0x7f;
        request.body = body.into();

        let reply = caller.send(request).await;

        assert!(
            reply.response.status() == 200 || reply.entry.is_refusal(),
            "round {round}"
        );
        assert!(
            reply
                .entry
                .findings
                .iter()
                .all(|finding| !untrue.contains(&finding.id.as_str())),
            "{:?}",
            reply.entry.findings
        );
    }
}

#[tokio::test]
async fn a_client_that_falls_back_to_rsa_has_not_assumed_ecc() {
    let caller = Caller::new().await;
    let rsa_only =
        |state: &mut mock_ti_runtime::State| state.cards[0].profile.key_types = vec![KeyType::Rsa];
    caller.sandbox.update(rsa_only).await;
    let mut explanations = Vec::new();

    for crypt in ["ECC", "RSA"] {
        caller
            .call(read_certificates("smc-b_1", &["C.AUT"], crypt))
            .await;
        let mut journal = caller
            .sandbox
            .load()
            .await
            .journal(&Default::default())
            .await
            .unwrap();
        journal.entries.truncate(1);
        explanations.push(journal.entries[0].findings.remove(0).id);
    }

    assert_eq!(explanations, ["kon-ecc-assumed", "kon-key-missing"]);
}
