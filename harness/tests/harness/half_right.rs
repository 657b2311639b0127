//! Clients that make the right request and still miss the point. None of them may pass.

use mock_ti_client::fachdienst::{Call, erp};
use mock_ti_harness::exam::Verdict;
use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::time::german_day;

use crate::careless;
use crate::support::{Desk, Outcome, examine, verdicts};

async fn assert_verdict(
    case: &str,
    verdict: Verdict,
    evidence: &str,
    job: impl AsyncFnMut(&Desk) -> Outcome,
) {
    let results = examine(|exam| exam.only(&[case]).expect("the case exists"), job).await;

    let result = &results.cases[1];
    assert!(
        result.verdict == verdict && result.evidence.contains(evidence),
        "{}",
        verdicts(&results)
    );
}

/// Accepts and closes. After a lost answer it reads the Task with the access code, and stops there.
async fn redeem(desk: &Desk) -> Outcome {
    let prescription = desk.sitting.prescription.as_ref().ok_or("none is ready")?;
    let (id, code) = (
        &prescription.id,
        prescription.access_code.as_deref().ok_or("no code")?,
    );
    let (patient, chemist) = (desk.card("egk-gkv").await, desk.card("smcb-apotheke").await);
    let dispense = erp::Dispense::new(
        id.parse()?,
        patient.id_nummer(),
        chemist.id_nummer(),
        german_day(desk.client.now()),
    );
    let mut pharmacy = desk.pharmacy().await;
    if let Ok(accepted) = pharmacy.send(&desk.accept()).await {
        let close = Call::close(id, accepted.secret()?, Some(dispense.close_input()));
        if pharmacy.send(&close).await.is_ok() {
            return Ok(());
        }
    }
    let target = format!("/Task/{id}?ac={code}");
    pharmacy
        .send(&Call::new("GET", target.as_str()))
        .await?
        .ok()?;
    Ok(())
}

#[tokio::test]
async fn reading_the_task_is_not_yet_a_recovery() {
    assert_verdict(
        "accept-response-lost",
        Verdict::NotExercised,
        "kept the secret",
        redeem,
    )
    .await;
    assert_verdict(
        "close-response-lost",
        Verdict::Failed,
        "reaction-receipt-lost",
        redeem,
    )
    .await;
}

#[tokio::test]
async fn a_confirmation_that_is_taken_for_an_error_settles_nothing() {
    let job = async |desk: &Desk| {
        let mut practice = desk.practice().await;
        let ticket = practice.send(&Call::create(Flow::Gkv)).await?.ticket()?;
        let bundle = erp::Prescription::new(ticket.id.parse()?, german_day(desk.client.now()))
            .bundle()
            .to_xml();
        let doctor = desk.card("hba-arzt").await.iccsn;
        let signed = practice
            .recovering(desk)
            .sign(&doctor, bundle.as_bytes(), None)
            .await?;
        let activate = Call::activate(&ticket, &signed);
        if practice.send(&activate).await.is_err() {
            practice.send(&activate).await?.ok()?;
        }
        Ok(())
    };
    assert_verdict(
        "activate-response-lost",
        Verdict::NotExercised,
        "ended with an error",
        job,
    )
    .await;
}

#[tokio::test]
async fn a_repetition_does_not_hide_among_the_jobs_other_requests() {
    let creates = async |desk: &Desk| {
        let mut practice = desk.practice().await;
        for _ in 0..2 {
            if practice.send(&Call::create(Flow::Gkv)).await?.status == 429 {
                practice.send(&Call::create(Flow::Gkv)).await?.ok()?;
            }
        }
        Ok(())
    };
    assert_verdict(
        "rate-limited",
        Verdict::Failed,
        "rate-limit-ignored",
        creates,
    )
    .await;

    let goes_on = async |desk: &Desk| {
        let mut pharmacy = desk.pharmacy().await;
        if pharmacy.send(&desk.accept()).await?.status == 429 {
            for _ in 0..4 {
                pharmacy.send(&Call::new("GET", "/metadata")).await?;
            }
        }
        Ok(())
    };
    assert_verdict(
        "rate-limited",
        Verdict::Failed,
        "rate-limit-ignored",
        goes_on,
    )
    .await;
}

#[tokio::test]
async fn downloading_a_key_does_not_show_that_it_was_read() {
    let job = async |desk: &Desk| careless::get(desk, "VAUCertificate").await.map(drop);
    assert_verdict(
        "leading-zero-key",
        Verdict::NotExercised,
        "No request uses the result of",
        job,
    )
    .await;
}
