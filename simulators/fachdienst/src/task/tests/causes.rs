//! A finding states only what the sandbox can prove, and its fix belongs to that cause.

use mock_ti_admin_api::PrescriptionStatus::{Draft, InProgress};
use mock_ti_admin_api::{Fault, FaultId};

use super::*;

#[tokio::test]
async fn a_bundle_from_before_midnight_is_not_blamed_on_the_time_zone_alone() {
    let ti = Ti::new().await;
    ti.set_clock("2027-01-05T22:55:00Z").await;
    let rx = ti.rx(Draft).await;
    let bundle = ti.template(&rx).await.bundle();
    ti.advance("10m").await;

    let answer = ti.activate(&rx, &bundle).await;

    answer.says("Either the bundle was written before midnight");
}

#[tokio::test]
async fn an_owner_by_dispense_is_not_said_to_have_accepted() {
    let ti = Ti::new().await;
    let rx = ti.rx(InProgress).await;
    let (kvnr, branch) = (ti.id_of(PATIENT).await, ti.id_of(OTHER_PHARMACY).await);
    let body = Dispense::new(rx.id, &kvnr, &branch, ti.load().await.today()).dispense_input();
    let dispensed = ti
        .post(OTHER_PHARMACY, &rx.by_secret("/$dispense"), Some(&body))
        .await;
    assert_eq!(dispensed.status, 204);

    for answer in [
        ti.accept(OTHER_PHARMACY, &rx).await,
        ti.accept(PHARMACY, &rx).await,
        ti.get(PHARMACY, &rx.by_code("")).await,
    ] {
        assert!(
            !answer.finding().message.contains("accepted"),
            "{:?}",
            answer.finding()
        );
    }
}

#[tokio::test]
async fn only_a_task_that_existed_is_said_to_be_deleted() {
    let ti = Ti::new().await;
    let draft = ti
        .post(
            PRACTICE,
            "/Task/$create",
            Some(&requests::create(Flow::Gkv)),
        )
        .await
        .expect(201);
    let invented = "160.000.000.000.001.54";
    let search = format!(
        "/MedicationDispense?identifier={}|{invented}",
        system::PRESCRIPTION_ID
    );
    ti.get(PATIENT, &search).await.expect(200);
    ti.advance("168h").await;

    let read = async |id: &str| ti.get(PATIENT, &format!("/Task/{id}")).await;

    read(draft.id().unwrap())
        .await
        .says("a draft is kept for five days");
    read(invented).await.says("has no Task");
}

#[tokio::test]
async fn a_bundle_in_latin_1_is_told_to_use_utf_8() {
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    let xml = ti.template(&rx).await.bundle().to_xml();
    let latin_1: Vec<u8> = xml.chars().map(|letter| letter as u8).collect();

    let cms = ti.signed_by(DOCTOR, &latin_1, SignOptions::default()).await;

    ti.upload(&rx, &cms.to_der()).await.advises("UTF-8");
}

#[tokio::test]
async fn a_private_diga_is_sent_to_no_other_flow() {
    let ti = Ti::new().await;
    let diga = ti.made(&wish(Flow::Diga, Draft)).await;
    let private = ti.made(&wish(Flow::Pkv, Draft)).await;
    let xml = ti
        .template(&diga)
        .await
        .bundle()
        .to_xml()
        .replace(r#""GKV""#, r#""PKV""#);
    let bundle = Element::parse(xml.as_bytes()).unwrap();

    for rx in [diga, private] {
        ti.activate(&rx, &bundle)
            .await
            .advises("No flow takes a DiGA");
    }
}

#[tokio::test]
async fn a_refused_accept_of_a_malformed_id_explains_the_answer_about_the_role() {
    let ti = Ti::new().await;

    let answer = ti.post(PHARMACY, "/Task/1/$accept", None).await;

    assert_eq!(
        (answer.status, &*answer.finding().id),
        (403, "erp-task-id-malformed")
    );
    answer.says("names the caller's role");
}

#[tokio::test]
async fn the_responder_can_be_down_for_the_signing_card_alone() {
    let ti = Ti::new().await;
    let down_for = |card| Fault::new(FaultId::OcspResponderDown).for_card(card);

    for (card, status) in [("hba-apotheker", 200), (DOCTOR, 512)] {
        ti.arm(down_for(card)).await;
        let rx = ti.rx(Draft).await;
        assert_eq!(
            ti.activate(&rx, &ti.template(&rx).await.bundle())
                .await
                .status,
            status
        );
    }
}
