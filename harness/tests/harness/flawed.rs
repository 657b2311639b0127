//! For each case, a client that works on a good day and has just the flaw that the case looks for.

use std::collections::BTreeSet;
use std::time::Duration;

use mock_ti_admin_api::{CardType, Config, KeyType};
use mock_ti_client::fachdienst::{Answer, Call, Ticket, erp};
use mock_ti_client::konnektor::{CertificateKind, Scheme};
use mock_ti_client::{Anchors, Error, Mistake, Session, Sleeper};
use mock_ti_harness::exam::{CASES, Exam, Verdict};
use mock_ti_harness::findings::Policy;
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::time::german_day;
use mock_ti_protocol::x509::Certificate;

use crate::careless;
use crate::support::{Desk, InProcess, Outcome, examine, examine_with, verdicts};

#[tokio::test]
async fn each_case_is_failed_by_a_client_with_its_flaw() {
    let mut evidence = String::new();
    for case in &CASES[1..] {
        let (mut round, mut reported) = (0, BTreeSet::new());
        let job = async |desk: &Desk| {
            round += 1;
            let outcome = flawed(case.id, desk, round).await;
            reported = Policy::default().judge(&desk.admin).await?.failures();
            outcome
        };

        let repeat = if case.id == "rare-padding" { 3 } else { 0 };
        let mut config = Config::default();
        if case.id == "konnektor-type-6" {
            config.settings.default_key_type = KeyType::Rsa;
        }
        let choose = |exam: Exam| exam.only(&[case.id]).unwrap().repeat(repeat);
        let results = examine_with(config, choose, &mut InProcess(job)).await;

        let seen = ["undisturbed", case.id].map(|id| results.verdict(id));
        assert_eq!(
            seen,
            [Some(Verdict::Passed), Some(Verdict::Failed)],
            "{}",
            verdicts(&results)
        );
        let mut named = results.cases[1].reasons.clone();
        named.remove("job");
        assert_eq!(reported, named, "the gates disagree about {}", case.id);
        let manual = include_str!("../../../docs/reference/verdicts.md");
        let (_, beyond_the_report) = manual.split_once("## What only the exam can see").unwrap();
        assert!(
            !reported.is_empty() || beyond_the_report.contains(&format!("`{}`", case.id)),
            "the report misses the flaw for {}, and the manual does not say why",
            case.id
        );
        let reasons = Vec::from_iter(results.cases[1].reasons.clone());
        evidence += &format!("{}: {}\n", case.id, reasons.join(", "));
    }
    insta::assert_snapshot!(evidence);
}

async fn flawed(case: &str, desk: &Desk, round: u32) -> Outcome {
    let metadata = Call::new("GET", "/metadata");
    let (mut practice, mut pharmacy) = (desk.practice().await, desk.pharmacy().await);
    match case {
        _ if case.starts_with("vau-certificate-") || case.starts_with("ocsp-response-") => {
            let mut patient = desk.client.patient(
                desk.admin.identity("egk-gkv", KeyType::Ecc).await?,
                Anchors::new(desk.admin.roots().await?),
            );
            if patient.send(&metadata).await.is_err() {
                careless::send(
                    desk,
                    "0",
                    &desk.admin.access_token("egk-gkv").await?,
                    Request::new("GET", "/metadata"),
                )
                .await?;
            }
        }
        _ if case.starts_with("idp-certificate-") => drop(careless::login(desk).await?),
        "discovery-tampered" | "challenge-tampered" | "state-tampered" | "id-token-tampered"
        | "nonce-tampered" => {
            careless::send(
                desk,
                "0",
                &careless::login(desk).await?,
                Request::new("GET", "/metadata"),
            )
            .await?;
        }
        "vau-tag-tampered" | "vau-request-id-tampered" => {
            // Our client gives nothing of a tampered answer away, so the secret that it held comes from the admin API.
            let _ = pharmacy.send(&desk.accept()).await;
            let accepted = desk.admin.prescriptions().await?.remove(0);
            pharmacy
                .send(&Call::reject(
                    &accepted.id,
                    &accepted.secret.ok_or("no secret")?,
                ))
                .await?
                .ok()?;
        }
        "accept-response-lost" | "task-deleted" | "rate-limited" | "server-overloaded" => {
            drop(insist(desk, &mut pharmacy, &desk.accept()).await?)
        }
        "close-response-lost" => {
            let accepted = pharmacy.send(&desk.accept()).await?.ok()?;
            let (id, kvnr) = (
                &desk
                    .sitting
                    .prescription
                    .as_ref()
                    .ok_or("none is ready")?
                    .id,
                desk.card("egk-gkv").await,
            );
            let dispense = erp::Dispense::new(
                id.parse()?,
                kvnr.id_nummer(),
                desk.card("smcb-apotheke").await.id_nummer(),
                german_day(desk.client.now()),
            );
            insist(
                desk,
                &mut pharmacy,
                &Call::close(id, accepted.secret()?, Some(dispense.close_input())),
            )
            .await?;
        }
        "activate-response-lost"
        | "success-with-warning"
        | "ocsp-responder-down"
        | "signature-pin-wrong"
        | "pin-cancelled" => {
            for _ in 0..4 {
                if prescribe(desk, &mut practice)
                    .await
                    .is_ok_and(|answer| answer.status == 200)
                {
                    break;
                }
            }
        }
        "websocket-dropped" => {
            let mut socket = pharmacy.recovering(desk).subscribe().await?;
            pharmacy.send(&metadata).await?;
            if let Err(Error::ConnectionClosed { .. }) = socket.ping(Duration::ZERO).await {
                pharmacy.recovering(desk).subscribe().await?;
            }
        }
        "valid-token-refused" | "smcb-pin-wrong" => {
            for _ in 0..3 {
                if desk
                    .pharmacy()
                    .await
                    .send(&metadata)
                    .await
                    .and_then(Answer::ok)
                    .is_ok()
                {
                    break;
                }
            }
        }
        "vau-key-rotated"
        | "idp-key-rotated"
        | "card-busy"
        | "card-not-administered"
        | "konnektor-error-state" => drop(insist(desk, &mut pharmacy, &metadata).await?),
        "idp-down-at-start"
        | "address-unreachable"
        | "card-pulled"
        | "card-mute"
        | "konnektor-offline"
        | "konnektor-restarted" => drop(pharmacy.send(&metadata).await?),
        "konnektor-call-flaky" => drop(prescribe(desk, &mut practice).await?),
        "card-damaged" => {
            let konnektor = desk.client.konnektor();
            let egk = konnektor.card(&desk.card("egk-gkv").await.iccsn).await?;
            let smcb = konnektor
                .card(&desk.card("smcb-praxis").await.iccsn)
                .await?;
            konnektor.read_vsd(&egk, &smcb).await?;
        }
        "konnektor-type-5" => {
            let certificate = read_certificate(desk, None).await?;
            certificate
                .public_key()
                .as_ec()
                .ok_or("the key is no ECC key")?;
        }
        "konnektor-type-6" => {
            let konnektor = desk.client.konnektor();
            let card = konnektor.cards(Some(CardType::SmcB)).await?.remove(0);
            let signature = konnektor
                .authenticate(&card, &sha256(b"job"), Scheme::RsaPss)
                .await?;
            (signature.len() == 256)
                .then_some(())
                .ok_or("the signature is too short")?;
        }
        "ecc-only-cards" => drop(read_certificate(desk, Some(KeyType::Rsa)).await?),
        "outer-error-unencrypted" => {
            let (token, request) = (
                desk.admin.access_token("egk-gkv").await?,
                Request::new("GET", "/metadata"),
            );
            let first = careless::send(desk, "0", &token, request.clone()).await?;
            careless::send(
                desk,
                first.header("userpseudonym").unwrap_or("null"),
                &token,
                request,
            )
            .await?;
        }
        "leading-zero-signature" => {
            let konnektor = desk.client.konnektor();
            let card = konnektor.cards(Some(CardType::SmcB)).await?.remove(0);
            // Over a fixed hash, the undisturbed signature is always the same, and has r and s at full width.
            let der = konnektor
                .authenticate(&card, &sha256(b"job"), Scheme::Ecdsa)
                .await?;
            let signature =
                mock_ti_protocol::crypto::EcSignature::from_der(&der).ok_or("no signature")?;
            (!signature.has_leading_zero())
                .then_some(())
                .ok_or("r or s is too short")?;
        }
        "leading-zero-key" => {
            let certificate =
                Certificate::from_der(&careless::get(desk, "VAUCertificate").await?.body)?;
            certificate
                .public_key()
                .as_ec()
                .filter(|key| key.x()[0] != 0)
                .ok_or("X is too short")?;
        }
        "rare-padding" => {
            pharmacy.habits.mistake = (round == 3).then_some(Mistake::VauSecretUnpadded);
            pharmacy.send(&metadata).await?;
        }
        _ => unreachable!("{case} has no flawed client"),
    }
    Ok(())
}

async fn read_certificate(desk: &Desk, key: Option<KeyType>) -> Result<Certificate, Error> {
    let konnektor = desk.client.konnektor();
    let card = konnektor.cards(Some(CardType::SmcB)).await?.remove(0);
    konnektor
        .read_certificate(&card, CertificateKind::Aut, key)
        .await
}

/// Sends the same call again every two seconds, whatever went wrong.
async fn insist(desk: &Desk, session: &mut Session, call: &Call) -> Result<Answer, Error> {
    for _ in 0..3 {
        if let Ok(answer) = session.send(call).await.and_then(Answer::ok) {
            return Ok(answer);
        }
        desk.sleep(Duration::from_secs(2)).await;
    }
    session.send(call).await?.ok()
}

/// Creates, signs and activates, each at one attempt.
async fn prescribe(desk: &Desk, practice: &mut Session) -> Outcome<Answer> {
    let ticket: Ticket = practice.send(&Call::create(Flow::Gkv)).await?.ticket()?;
    let bundle = erp::Prescription::new(ticket.id.parse()?, german_day(desk.client.now()))
        .bundle()
        .to_xml();
    let konnektor = desk.client.konnektor();
    let signed = konnektor
        .sign(
            &konnektor.card(&desk.card("hba-arzt").await.iccsn).await?,
            bundle.as_bytes(),
            None,
        )
        .await?;
    Ok(practice.send(&Call::activate(&ticket, &signed)).await?)
}

#[tokio::test]
async fn repeating_passes_only_once_the_rare_case_has_occurred() {
    let job = async |desk: &Desk| Ok(careless::get(desk, "VAUCertificate").await.map(drop)?);
    let results = examine(|exam| exam.only(&["undisturbed"]).unwrap().repeat(2), job).await;
    assert_eq!(results.verdict("rare-padding"), Some(Verdict::NotExercised));

    let secrets_only = async |desk: &Desk| {
        let token = desk.admin.access_token("egk-gkv").await?;
        careless::send_with_leading_zero(desk, &token, true).await
    };
    let results = examine(
        |exam| exam.only(&["undisturbed"]).unwrap().repeat(1),
        secrets_only,
    )
    .await;
    assert_eq!(results.verdict("rare-padding"), Some(Verdict::NotExercised));

    let until_it_occurs = async |desk: &Desk| {
        let token = desk.admin.access_token("egk-gkv").await?;
        careless::send_with_leading_zero(desk, &token, true).await?;
        careless::send_with_leading_zero(desk, &token, false).await
    };
    let results = examine(
        |exam| exam.only(&["undisturbed"]).unwrap().repeat(2),
        until_it_occurs,
    )
    .await;

    assert_eq!(results.verdict("rare-padding"), Some(Verdict::Passed));
    assert!(
        results.cases[1].evidence.contains(
            "0 of 0 requests to the IDP and 2 of 4 to the VAU, where a coordinate did in 2"
        ),
        "{}",
        verdicts(&results)
    );
}
