//! Automatic deletion.

use jiff::civil::date;
use mock_ti_admin_api::PrescriptionStatus::{Cancelled, Completed, Draft, InProgress, Ready};

use super::*;

#[tokio::test]
async fn each_status_has_its_retention() {
    for (status, due) in [
        (Draft, "2027-01-10T09:00:00Z"),
        (Cancelled, "2027-01-15T09:00:00Z"),
        (InProgress, "2027-04-15T09:00:00Z"),
        (Completed, "2027-04-15T09:00:00Z"),
        (Ready, "2027-04-15T22:00:00Z"),
    ] {
        let ti = Ti::new().await;
        let rx = ti.rx(status).await;
        let just_before =
            due.parse::<jiff::Timestamp>().unwrap() - jiff::SignedDuration::from_mins(1);
        ti.set_clock(&just_before.to_string()).await;
        assert_eq!(ti.status_of(&rx).await, Some(status));
        ti.set_clock(due).await;
        assert_eq!(ti.accept(PHARMACY, &rx).await.status, 404, "{status:?}");
    }
}

#[tokio::test]
async fn deletion_is_final_logged_once_and_leaves_the_rest() {
    let ti = Ti::new().await;
    let (old, _) = (ti.rx(Completed).await, ti.rx(Completed).await);
    ti.advance("60d").await;
    ti.rx(Ready).await;
    ti.rx(Ready).await;
    ti.advance("41d").await;

    let answer = ti.get(PHARMACY, &old.by_secret("")).await;
    answer.is_refused(404, "Task not found in DB", "erp-task-unknown");
    answer.says("was deleted automatically");

    ti.set_clock("2027-01-05T09:00:00Z").await;
    assert_eq!(
        texts(
            &ti.get(PATIENT, "/Task?_count=1").await.expect(200),
            "total"
        ),
        "2"
    );
    assert_eq!(
        ti.get(PATIENT, "/MedicationDispense")
            .await
            .expect(200)
            .get("entry"),
        None
    );
    let log = ti.log().await;
    assert_eq!(
        log.iter()
            .filter(|it| it.starts_with("Outdated prescriptions"))
            .count(),
        1
    );
}

#[tokio::test]
async fn the_log_is_kept_for_three_years() {
    let ti = Ti::new().await;
    ti.rx(Ready).await;
    ti.set_clock("2030-01-05T08:59:00Z").await;
    assert_eq!(ti.log().await.len(), 2);
    ti.advance("2m").await;
    assert_eq!(
        ti.log().await,
        ["Outdated prescriptions were deleted automatically by the service."]
    );
}

#[tokio::test]
async fn a_prescription_that_is_made_long_expired_stays_long_enough_to_be_refused() {
    let ti = Ti::new().await;
    let signed_on = Some(date(2026, 1, 5));
    let rx = ti
        .made(&NewPrescription {
            signed_on,
            ..wish(Flow::Gkv, Ready)
        })
        .await;
    ti.advance("9d").await;
    let answer = ti.accept(PHARMACY, &rx).await;
    answer.is_refused(
        403,
        "Verordnung bis 05.04.2026 einlösbar.",
        "erp-not-redeemable",
    );
}
