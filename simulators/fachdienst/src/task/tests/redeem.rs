//! From `$accept` to the receipt, and `$abort`.

use jiff::civil::date;
use mock_ti_admin_api::PrescriptionStatus::{Cancelled, Completed, Draft, InProgress, Ready};
use mock_ti_admin_api::{Fault, FaultId, Multiple};
use mock_ti_fhir::erp::urls::extension;
use mock_ti_fhir::erp::{Drug, Profile};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::oid;

use super::*;

#[tokio::test]
async fn a_prescription_goes_from_the_practice_to_a_signed_receipt() {
    let ti = Ti::new().await;
    let mut rx = ti.rx(Draft).await;
    let bundle = ti.template(&rx).await.bundle();
    ti.activate(&rx, &bundle).await.expect(200);
    ti.advance("1h").await;

    let accepted = ti.take(PHARMACY, &mut rx).await;
    assert_eq!(entry_types(&accepted), ["Task", "Binary"]);
    assert!(texts(&accepted, "link.url").ends_with("/$accept/"));
    let cms = SignedData::parse(&accepted.entry("Binary").unwrap().bytes("data").unwrap()).unwrap();
    assert_eq!(cms.content(), Some(bundle.to_xml().as_bytes()));
    assert_eq!(cms.ocsp_responses().len(), 1);
    ti.advance("2m").await;

    let mut receipt = ti.close(&rx).await.expect(200);
    assert_eq!(entry_types(&receipt), ["Composition", "Device", "Binary"]);
    let period = receipt
        .entry("Composition")
        .unwrap()
        .get("event.period")
        .unwrap();
    assert_eq!(period.text("start"), Some("2027-01-05T10:00:00.000+00:00"));
    assert_eq!(period.text("end"), Some("2027-01-05T10:02:00.000+00:00"));
    let digest = receipt.entry("Binary").unwrap().bytes("data").unwrap();
    assert_eq!(digest, sha256(bundle.to_xml().as_bytes()));
    let again = ti.get(PHARMACY, &rx.by_secret("")).await.expect(200);
    assert_eq!(again.entry("Bundle"), Some(&receipt));

    let signed = SignedData::parse(&receipt.remove("signature")[0].bytes("data").unwrap()).unwrap();
    assert!(
        signed
            .verify(None)
            .unwrap()
            .certificate
            .has_role(oid::EREZEPT)
    );
    assert_eq!(signed.content(), Some(receipt.to_xml().as_bytes()));
    let story = ["activated", "accepted", "closed", "downloaded"];
    assert_eq!(
        ti.log().await,
        story.map(|act| format!("{act} a prescription {}.", rx.id))
    );
}

#[tokio::test]
async fn every_operation_answers_every_status_as_production_does() {
    let (ti, mut table) = (Ti::new().await, String::new());
    for (card, operation) in [
        (OTHER_PHARMACY, "/$accept"),
        (PHARMACY, "/$reject"),
        (PHARMACY, "/$dispense"),
        (PHARMACY, "/$close"),
        (PHARMACY, "/$abort"),
        (PRACTICE, "/$abort"),
        (PATIENT, "/$abort"),
    ] {
        for status in [
            None,
            Some(Draft),
            Some(Ready),
            Some(InProgress),
            Some(Completed),
            Some(Cancelled),
        ] {
            let rx = match status {
                Some(status) => ti.rx(status).await,
                None => Rx {
                    id: PrescriptionId::new(Flow::Gkv, 1).unwrap(),
                    ..ti.rx(Draft).await
                },
            };
            let target = match (card, operation) {
                (PHARMACY, _) => rx.by_secret(operation),
                _ => rx.by_code(operation),
            };
            let body =
                (operation == "/$dispense").then_some(ti.handed_over(&rx).await.dispense_input());
            let answer = ti.post(card, &target, body.as_ref()).await;
            let (case, after) = (
                format!("{card} {operation} {status:?}"),
                ti.status_of(&rx).await,
            );
            if answer.entry.is_refusal() {
                assert_eq!(after, status);
                table += &answer.row(&case);
            } else {
                table += &format!("{case}\n    {} {after:?}\n", answer.status);
            }
            assert_eq!(answer.entry.subject, Some(rx.id.to_string()));
        }
    }
    insta::assert_snapshot!(table);
}

#[tokio::test]
async fn a_repeated_accept_is_told_apart_from_another_pharmacys() {
    let ti = Ti::new().await;
    let rx = ti.rx(InProgress).await;

    let repeated = ti.accept(PHARMACY, &rx).await;
    let late = ti.accept(OTHER_PHARMACY, &rx).await;

    assert_eq!(
        texts(&repeated.expect(409), "issue.details.text"),
        "Task has invalid status in-progress Task is processed by requesting institution"
    );
    assert_eq!(repeated.finding().id, "erp-accept-repeated");
    assert_eq!(late.expect(409).all("issue").count(), 1);
    late.says("(card `smcb-apotheke`)");
}

#[tokio::test]
async fn a_prescription_is_redeemable_from_its_first_to_its_last_german_day() {
    let ti = Ti::new().await;
    let mut wanted = wish(Flow::Gkv, Ready);
    let (start, end) = (Some(date(2027, 2, 1)), Some(date(2027, 4, 30)));
    wanted.multiple = Some(Multiple {
        part: 2,
        of: 3,
        start,
        end,
    });
    let (first, last, late) = (
        ti.made(&wanted).await,
        ti.made(&wanted).await,
        ti.made(&wanted).await,
    );

    ti.set_clock("2027-01-31T22:59:59Z").await;
    let (status, text) = ti.accept(PHARMACY, &first).await.refusal();
    let id = text.split(' ').nth(3).unwrap();
    assert!(status == 403 && id.starts_with("urn:uuid:"));
    assert_eq!(
        text,
        format!("Teilverordnung zur Mehrfachverordnung {id} ist ab 01.02.2027 einlösbar.")
    );
    ti.advance("1s").await;
    ti.accept(PHARMACY, &first).await.expect(200);

    ti.set_clock("2027-04-30T21:59:59Z").await;
    ti.accept(PHARMACY, &last).await.expect(200);
    ti.advance("1s").await;
    let expired = ti.accept(PHARMACY, &late).await;
    expired.is_refused(
        403,
        "Verordnung bis 30.04.2027 einlösbar.",
        "erp-not-redeemable",
    );
}

#[tokio::test]
async fn each_dispense_replaces_the_last_and_reject_drops_it() {
    let ti = Ti::new().await;
    let mut rx = ti.rx(InProgress).await;
    let dispense = async |rx: &Rx, drugs| {
        let mut handed_over = ti.handed_over(rx).await;
        handed_over.drugs = vec![Drug::for_flow(Flow::Gkv); drugs];
        let body = handed_over.dispense_input();
        assert_eq!(
            ti.post(PHARMACY, &rx.by_secret("/$dispense"), Some(&body))
                .await
                .status,
            204
        );
    };
    let listed = async || ti.get(PATIENT, "/MedicationDispense").await.expect(200);

    dispense(&rx, 3).await;
    dispense(&rx, 2).await;
    let bundle = listed().await;
    let (dispenses, medications): (Vec<_>, Vec<_>) = bundle
        .all("entry")
        .partition(|it| it.text("search.mode") == Some("match"));
    let ids: Vec<_> = dispenses
        .iter()
        .map(|it| texts(it, "resource.id"))
        .collect();
    assert_eq!(ids, [rx.id.to_string(), format!("{}-1", rx.id)]);
    assert_eq!(
        dispenses[1].text("resource.medicationReference.reference"),
        medications[1].text("fullUrl")
    );
    assert_eq!(
        (bundle.text("total"), bundle.get("link")),
        (Some("0"), None)
    );
    let task = ti.get(PHARMACY, &rx.by_secret("")).await.expect(200);
    let last = task
        .entry("Task")
        .unwrap()
        .extension(extension::LAST_MEDICATION_DISPENSE)
        .unwrap();
    assert_eq!(last.text("valueInstant"), Some("2027-01-05T09:00:00+00:00"));

    assert_eq!(
        ti.post(PHARMACY, &rx.by_secret("/$reject"), None)
            .await
            .status,
        204
    );
    assert_eq!(listed().await.get("entry"), None);
    ti.take(PHARMACY, &mut rx).await;
    assert_eq!(
        ti.post(PHARMACY, &rx.by_secret("/$close"), None)
            .await
            .status,
        403
    );
    dispense(&rx, 1).await;
    ti.post(PHARMACY, &rx.by_secret("/$close"), None)
        .await
        .expect(200);
    assert_eq!(
        entry_types(&listed().await),
        ["MedicationDispense", "Medication"]
    );
}

#[tokio::test]
async fn the_dispense_must_fit_the_task_and_the_caller() {
    let ti = Ti::new().await;
    let rx = ti.rx(InProgress).await;
    let old_version = format!("{}|1.5", Profile::MEDICATION_DISPENSE.url());
    let diga = Profile::DIGA_DISPENSE.canonical(date(2027, 1, 5));
    let mut table = String::new();
    for (path, value) in [
        ("meta.profile", old_version.as_str()),
        ("meta.profile", &diga),
        ("status", "stopped"),
        ("whenHandedOver", "2027-01-05T10:00:00+01:00"),
        ("dosageInstruction.text", "1-0-1"),
        ("identifier.value", "160.000.000.000.001.54"),
        ("subject.identifier.value", "X234567891"),
        ("performer.actor.identifier.value", "3-other"),
    ] {
        let mut body = ti.handed_over(&rx).await.close_input();
        body.get_mut("parameter.part.resource")
            .unwrap()
            .set(path, value);
        let answer = ti
            .post(PHARMACY, &rx.by_secret("/$close"), Some(&body))
            .await;
        table += &answer.row(&format!("{path} = {value}"));
    }
    insta::assert_snapshot!(table);
    assert_eq!(ti.status_of(&rx).await, Some(InProgress));
}

#[tokio::test]
async fn the_insurer_redeems_a_diga_with_its_own_kind_of_dispense() {
    let ti = Ti::new().await;
    let mut rx = ti.made(&wish(Flow::Diga, Ready)).await;
    ti.take(INSURER, &mut rx).await;
    let mut dispense = ti.handed_over(&rx).await;
    dispense.telematik_id = ti.id_of(INSURER).await;
    let close = async |dispense: &Dispense| {
        ti.post(
            INSURER,
            &rx.by_secret("/$close"),
            Some(&dispense.close_input()),
        )
        .await
    };

    let mut medicine = dispense.clone();
    medicine.id = PrescriptionId::new(Flow::Gkv, 1).unwrap();
    let text = "Unzulässige Abgabeinformationen: Für diesen Workflow sind nur Abgabeinformationen für digitale Gesundheitsanwendungen zulässig.";
    close(&medicine)
        .await
        .is_refused(400, text, "erp-dispense-mismatch");
    close(&dispense).await.expect(200);

    let listed = ti.get(PATIENT, "/MedicationDispense").await.expect(200);
    assert_eq!(entry_types(&listed), ["MedicationDispense"]);
}

#[tokio::test]
async fn a_patient_deletes_a_directly_assigned_prescription_only_when_it_is_completed() {
    let ti = Ti::new().await;
    let abort = async |status| {
        let rx = ti.made(&wish(Flow::GkvDirect, status)).await;
        ti.post(PATIENT, &format!("/Task/{}/$abort", rx.id), None)
            .await
    };

    let text = "Abort for patient in workflow types 169 / 209 only allowed for completed Task";
    abort(Ready).await.is_refused(403, text, "erp-task-status");
    assert_eq!(abort(Completed).await.status, 204);
    assert_eq!(
        ti.get(PATIENT, "/MedicationDispense")
            .await
            .expect(200)
            .get("entry"),
        None
    );
}

#[tokio::test]
async fn the_fault_deletes_the_task_that_a_request_is_about_to_use() {
    let ti = Ti::new().await;
    let (hit, spared) = (ti.rx(Ready).await, ti.rx(Ready).await);
    ti.arm(Fault::new(FaultId::TaskDeleted).times(1)).await;

    let answer = ti.accept(PHARMACY, &hit).await;

    answer.is_refused(
        410,
        "Task meanwhile deleted for prescription id",
        "erp-task-deleted",
    );
    assert_eq!(answer.entry.faults, [FaultId::TaskDeleted]);
    assert_eq!(ti.status_of(&hit).await, Some(Cancelled));
    ti.accept(PHARMACY, &spared).await.expect(200);
}

#[tokio::test]
async fn the_fault_puts_letters_beyond_latin_1_into_an_answer() {
    let ti = Ti::new().await;
    ti.arm(Fault::new(FaultId::NonAsciiData).times(1)).await;
    let is_hit = async || {
        let body = ti.get(PATIENT, "/Task").await.body;
        String::from_utf8(body).unwrap().contains('Ł')
    };

    assert!(!is_hit().await);
    ti.rx(Ready).await;
    assert_eq!([is_hit().await, is_hit().await], [true, false]);
}

#[tokio::test]
async fn whoever_dispenses_with_the_secret_becomes_the_owner() {
    let ti = Ti::new().await;
    let (kvnr, branch) = (ti.id_of(PATIENT).await, ti.id_of(OTHER_PHARMACY).await);
    for (operation, status) in [("/$dispense", 204), ("/$close", 200)] {
        let rx = ti.rx(PrescriptionStatus::InProgress).await;
        let dispense = Dispense::new(rx.id, &kvnr, &branch, ti.load().await.today());
        let body = match status {
            204 => dispense.dispense_input(),
            _ => dispense.close_input(),
        };
        let answer = ti
            .post(OTHER_PHARMACY, &rx.by_secret(operation), Some(&body))
            .await;
        assert_eq!(answer.status, status);
        let read = ti.get(OTHER_PHARMACY, &rx.by_code("")).await.expect(200);
        assert_eq!(
            texts(&read, "entry.resource.owner.identifier.value"),
            branch
        );
        assert_eq!(ti.get(PHARMACY, &rx.by_code("")).await.status, 412);
    }
}
