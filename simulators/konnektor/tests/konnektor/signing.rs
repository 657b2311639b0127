//! Signing and verifying documents, with a PIN and in comfort.

use mock_ti_admin_api::{Fault, FaultId, KeyType, PinEntry};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::oid;
use mock_ti_runtime::testing::START;

use crate::support::requests::*;
use crate::support::{Caller, Reply};

async fn sign_batch(caller: &Caller, count: usize) -> Reply {
    let job = caller
        .call(operation("SIG:GetJobNumber", ""))
        .await
        .text("JobNumber");
    caller.call(sign("hba_1", &job, count)).await
}

async fn activate(caller: &Caller) -> String {
    caller
        .call(on_card("SIG:ActivateComfortSignature", "hba_1", ""))
        .await
        .outcome()
}

async fn session_left(caller: &Caller) -> String {
    let mode = caller
        .call(on_card("SIG:GetSignatureMode", "hba_1", ""))
        .await;
    [mode.texts("CountRemaining"), mode.texts("TimeRemaining")]
        .concat()
        .join(" ")
}

/// A caller in a comfort session of three signatures, whose holder would cancel if asked for the PIN.
async fn in_comfort() -> Caller {
    let caller = Caller::new().await.with_context(COMFORT_CONTEXT);
    caller
        .configure(|settings| settings.comfort_signature_count = 3)
        .await;
    assert_eq!(activate(&caller).await, "200");
    caller.script("hba-arzt", PinEntry::Cancel).await;
    caller
}

#[tokio::test]
async fn each_card_signs_with_its_signing_key_at_the_sandboxs_time() {
    let caller = Caller::new().await;
    caller
        .configure(|settings| settings.default_key_type = KeyType::Rsa)
        .await;
    for (card, crypt, job, policy, is_ecc) in [
        ("hba_1", "RSA_ECC", "AAA-000", oid::HBA_QES, true),
        ("hba_1", "RSA", "AAA-001", oid::HBA_QES, false),
        ("smc-b_2", "ECC", "AAA-002", oid::SMCB_OSIG, true),
    ] {
        let reply = caller
            .call(sign(card, job, 1).replace("RSA_ECC", crypt))
            .await;

        let signed = SignedData::parse(&reply.bytes("Base64Signature")).unwrap();
        let verified = signed.verify(None).unwrap();
        assert_eq!(
            (signed.content(), signed.ocsp_responses().len()),
            (Some(DOCUMENT.as_bytes()), 1)
        );
        assert_eq!(signed.only_signer().unwrap().short_text(), Some("E-Rezept"));
        assert_eq!(verified.signing_time.to_string(), START);
        assert!(verified.certificate.has_policy(policy));
        assert_eq!(verified.certificate.public_key().as_ec().is_some(), is_ecc);
    }
}

#[tokio::test]
async fn a_batch_is_answered_in_order() {
    let reply = sign_batch(&Caller::new().await, 2).await;
    let signatures = reply.texts("Base64Signature");
    insta::assert_snapshot!(
        signatures
            .iter()
            .fold(reply.body().to_owned(), |body, each| body
                .replace(each, "…"))
    );
}

#[tokio::test]
async fn a_job_number_is_free_again_after_a_thousand_others() {
    let caller = Caller::new().await;
    assert_eq!(
        caller.call(sign("hba_1", "AAA-000", 1)).await.outcome(),
        "200"
    );
    let sandbox = caller.sandbox.load().await;
    let pretend = "INSERT INTO konnektor_used VALUES ($1, 'job-number', 'ZZZ-999', 999)";
    sandbox
        .store()
        .execute(mock_ti_runtime::sql!(pretend, sandbox.id()))
        .await
        .unwrap();

    caller.call(sign("hba_1", "AAA-001", 1)).await;
    assert_eq!(
        caller.call(sign("hba_1", "AAA-000", 1)).await.outcome(),
        "500 4252 kon-job-number-invalid"
    );
    caller.call(sign("hba_1", "AAA-002", 1)).await;
    assert_eq!(
        caller.call(sign("hba_1", "AAA-000", 1)).await.outcome(),
        "200"
    );
}

#[tokio::test]
async fn faults_leave_documents_unsigned_or_without_ocsp() {
    let caller = Caller::new().await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::KonnektorCallFlaky).times(1))
        .await;
    assert_eq!(
        caller.call(sign("hba_1", "AAA-000", 1)).await.outcome(),
        "500 4001 fault-fired"
    );
    assert_eq!(
        caller.call(sign("hba_1", "AAA-000", 1)).await.outcome(),
        "200"
    );

    for (variant, count, status) in [("fault", 1, 500), ("fault", 2, 500), ("unsigned", 2, 200)] {
        caller
            .sandbox
            .arm(
                Fault::new(FaultId::PinCancelled)
                    .with_variant(variant)
                    .times(1),
            )
            .await;
        let reply = sign_batch(&caller, count).await;
        assert_eq!(reply.outcome(), format!("{status} 4049 fault-fired"));
        assert_eq!(
            (
                reply.texts("Code").len(),
                reply.texts("Base64Signature").len()
            ),
            (if status == 200 { count } else { 1 }, 0)
        );
    }

    caller
        .sandbox
        .arm(Fault::new(FaultId::OcspResponderDown).times(1))
        .await;
    let signed = SignedData::parse(&sign_batch(&caller, 1).await.bytes("Base64Signature")).unwrap();
    assert!(signed.ocsp_responses().is_empty());
    caller.script("hba-arzt", PinEntry::Wrong).await;
    assert_eq!(
        sign_batch(&caller, 2).await.outcome(),
        "500 4085 kon-pin-not-accepted"
    );
}

#[tokio::test]
async fn a_signature_is_judged_with_its_document_and_certificate() {
    let caller = Caller::new().await;
    let detached = caller
        .call(sign("hba_1", "AAA-000", 1).replace(">true<", ">false<"))
        .await
        .bytes("Base64Signature");
    let judged = async |signature: &[u8], document| {
        let reply = caller.call(verify_document(signature, document)).await;
        format!(
            "{} {} {}",
            reply.text("HighLevelResult"),
            reply.text("TimestampType"),
            reply.outcome()
        )
    };

    let updated = caller
        .call(verify_document(&detached, DOCUMENT))
        .await
        .bytes("Base64Signature");
    assert_eq!(
        SignedData::parse(&updated).unwrap().ocsp_responses().len(),
        1
    );
    for (signature, document) in [
        (&detached[..], "another"),
        (&detached, ""),
        (b"garbage", ""),
    ] {
        assert_eq!(
            judged(signature, document).await,
            "INVALID SYSTEM_TIMESTAMP 200 4115 kon-verdict-not-valid"
        );
    }

    caller.sandbox.advance("2h").await;
    for (revoked_at, expected) in [
        (
            "2027-01-05T10:00:00Z",
            "VALID SIGNATURE_EMBEDDED_TIMESTAMP 200",
        ),
        (
            "2027-01-05T08:00:00Z",
            "INVALID SIGNATURE_EMBEDDED_TIMESTAMP 200 1047 kon-verdict-not-valid",
        ),
    ] {
        caller
            .change_card("hba-arzt", |card| card.revoked_at = revoked_at.parse().ok())
            .await;
        assert_eq!(judged(&detached, DOCUMENT).await, expected);
    }
}

#[tokio::test]
async fn a_comfort_session_signs_without_pin_until_its_count_runs_out() {
    let caller = in_comfort().await;
    assert_eq!(sign_batch(&caller, 2).await.outcome(), "200");
    caller.sandbox.advance("90m").await;
    assert_eq!(session_left(&caller).await, "1 PT4H30M");

    let last = sign_batch(&caller, 2).await;

    assert_eq!(last.outcome(), "500 4271 kon-comfort-unavailable");
    assert!(
        last.entry.findings[0]
            .message
            .contains("had 1 of its signatures left")
    );
    assert_eq!(
        sign_batch(&caller, 1).await.outcome(),
        "500 4049 kon-pin-not-accepted"
    );
}

#[tokio::test]
async fn parallel_calls_cannot_overdraw_a_comfort_session() {
    let caller = in_comfort().await;
    let mut calls = tokio::task::JoinSet::new();
    for _ in 0..8 {
        let caller = caller.clone();
        calls.spawn(async move { sign_batch(&caller, 1).await.texts("Base64Signature").len() });
    }
    assert_eq!(calls.join_all().await.into_iter().sum::<usize>(), 3);
}

#[tokio::test]
async fn a_comfort_session_ends_by_time_fault_or_request() {
    let late = in_comfort().await;
    late.sandbox.advance("6h").await;
    assert_eq!(
        sign_batch(&late, 1).await.outcome(),
        "500 4271 kon-comfort-unavailable"
    );

    let unlucky = in_comfort().await;
    unlucky
        .sandbox
        .arm(Fault::new(FaultId::ComfortSignatureEnds).times(1))
        .await;
    assert_eq!(
        sign_batch(&unlucky, 1).await.outcome(),
        "500 4271 fault-fired"
    );

    let done = in_comfort().await;
    let deactivate = leaf(
        "SIG:DeactivateComfortSignature",
        &[handle("hba_1"), handle("hba_2"), handle("gone")].concat(),
    );
    assert_eq!(
        done.call(deactivate).await.texts("ErrorText"),
        [
            "Karten-Handle ungültig gone",
            "Keine Kartensitzung vorhanden hba_2"
        ]
    );

    for caller in [late, unlucky, done] {
        assert_eq!(session_left(&caller).await, "");
    }
}

#[tokio::test]
async fn a_comfort_session_belongs_to_one_fresh_uuid() {
    let first = in_comfort().await;
    let second = first.with_context("Mandant1/myPVS/WP1/9D1C0F7E-52B3-4A68-8E21-6B7A5C4D3E2F");
    assert_eq!(
        sign_batch(&second, 1).await.outcome(),
        "500 4018 kon-hba-in-use"
    );
    assert_eq!(
        activate(&first).await,
        "500 4270 kon-comfort-user-id-reused"
    );

    first.script("hba-arzt", PinEntry::Wrong).await;
    assert_eq!(activate(&second).await, "500 4276 kon-pin-not-accepted");
    first.script("hba-arzt", PinEntry::Correct).await;
    assert_eq!(activate(&second).await, "200");
    assert_eq!(
        sign_batch(&first, 1).await.outcome(),
        "500 4018 kon-hba-in-use"
    );

    first
        .configure(|settings| settings.comfort_signature = false)
        .await;
    assert_eq!(activate(&first).await, "500 4263 kon-comfort-unavailable");
    let deactivate = leaf("SIG:DeactivateComfortSignature", &handle("hba_1"));
    assert_eq!(first.call(deactivate).await.text("Code"), "4263");
    assert_eq!(sign_batch(&first, 1).await.outcome(), "200");
}

#[tokio::test]
async fn each_client_system_has_a_comfort_session_of_its_own() {
    let first = in_comfort().await;
    let second = first.with_context("Mandant1/ClientID1/CATS/9d1c0f7e-52b3-4a68-8e21-6b7a5c4d3e2f");
    first.script("hba-arzt", PinEntry::Correct).await;
    assert_eq!(activate(&second).await, "200");

    assert_eq!(sign_batch(&second, 4).await.text("Code"), "4271");

    assert_eq!(
        [session_left(&first).await, session_left(&second).await],
        ["3 PT6H", ""]
    );
}
