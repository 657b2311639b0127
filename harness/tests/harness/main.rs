//! The exam and the report against a real server.

mod careless;
#[cfg(unix)]
mod command;
mod flawed;
mod half_right;
#[allow(dead_code, reason = "only its job is run here")]
#[path = "../../examples/model-client.rs"]
mod model;
mod report;
mod staged;
mod support;

use mock_ti_harness::exam::{CASES, Exam, Verdict};
use mock_ti_harness::findings::Policy;
use mock_ti_harness::known;

use support::{Desk, examine, verdicts};

#[tokio::test]
async fn the_model_client_passes_every_case_that_it_meets() {
    let mut blamed = String::new();
    let results = examine(
        |exam| exam,
        async |desk: &Desk| {
            let outcome = model::job(&desk.client, &desk.admin, desk).await;
            let report = Policy::default().judge(&desk.admin).await?;
            if !report.verdict.passed {
                blamed += &format!("{}: {report}", desk.sitting.case.id);
            }
            outcome
        },
    )
    .await;

    assert_eq!(blamed, "", "the report blames right behaviour");
    assert!(results.is_passed(), "{}", verdicts(&results));
    assert_eq!(results.cases.len(), CASES.len());
    let others = results
        .cases
        .iter()
        .filter(|result| result.verdict != Verdict::Passed);
    assert_eq!(
        others.map(|result| result.case.id).collect::<Vec<_>>(),
        ["rare-padding"],
        "{}",
        verdicts(&results)
    );
    insta::assert_snapshot!(format!(
        "{}\n{}",
        results.report().requirements_table(),
        results.summary()
    ));
}

#[tokio::test]
async fn a_fixed_address_is_reset_for_each_case() {
    let mut sandboxes = Vec::new();
    let job = async |desk: &Desk| {
        sandboxes.push((
            desk.sitting.sandbox.sandbox.clone(),
            desk.admin.faults().await?.len(),
        ));
        desk.pharmacy()
            .await
            .recovering(desk)
            .send(&desk.accept())
            .await?
            .ok()?;
        Ok(())
    };

    let results = examine(
        |exam| {
            exam.only(&["accept-response-lost", "task-deleted"])
                .unwrap()
                .in_place()
        },
        job,
    )
    .await;

    assert!(
        results
            .cases
            .iter()
            .all(|result| result.verdict == Verdict::Passed),
        "{}",
        verdicts(&results)
    );
    assert_eq!(
        sandboxes,
        [0, 1, 1].map(|faults| ("default".to_owned(), faults))
    );
}

#[tokio::test]
async fn what_the_wire_cannot_show_is_not_passed() {
    let job = async |desk: &Desk| {
        Ok(desk
            .pharmacy()
            .await
            .send(&desk.accept())
            .await?
            .ok()
            .map(drop)?)
    };
    let cases = [
        "vau-tag-tampered",
        "activate-response-lost",
        "server-overloaded",
        "outer-error-unencrypted",
    ];

    let results = examine(|exam| exam.only(&cases).unwrap(), job).await;

    assert!(!results.is_passed());
    insta::assert_snapshot!(format!("{}\n{}", verdicts(&results), results.summary()));
    assert!(
        results
            .report()
            .junit()
            .contains(r#"name="any-case-exercised""#)
    );
}

#[tokio::test]
async fn a_job_that_is_refused_undisturbed_fails_with_the_finding() {
    let job = async |desk: &Desk| Ok(desk.practice().await.send(&desk.accept()).await.map(drop)?);

    let results = examine(
        |exam| exam.only(&["undisturbed"]).unwrap().with_layers(),
        job,
    )
    .await;

    assert!(
        results.cases[0]
            .evidence
            .contains("refused with `erp-wrong-role`"),
        "{}",
        verdicts(&results)
    );
    assert!(results.report().html().contains("ECDH secret"));
    let json: serde_json::Value = serde_json::from_str(&results.report().json()).unwrap();
    assert_eq!(
        (
            json["passed"].as_bool(),
            json["cases"][0]["verdict"].as_str()
        ),
        (Some(false), Some("failed"))
    );
}

#[tokio::test]
async fn known_failures_pass_and_a_demanded_case_must_be_exercised() {
    let job = async |desk: &Desk| Ok(desk.pharmacy().await.send(&desk.accept()).await.map(drop)?);
    let cases = [
        "accept-response-lost",
        "activate-response-lost",
        "task-deleted",
    ];
    let sit = async |known: &str| {
        let known = known::read(known);
        examine(
            |exam| exam.only(&cases).unwrap().demanding_all().knowing(known),
            job,
        )
        .await
    };

    let failures = known::write(&sit("").await.failures());
    let with_fixed = sit(&format!("{failures}task-deleted/job")).await;
    let with_other_reason = sit(&failures.replace("/reaction-secret-lost", "/job")).await;

    assert!(
        failures.ends_with(
            "\naccept-response-lost/reaction-secret-lost\nactivate-response-lost/not-exercised\n"
        ),
        "{failures}"
    );
    assert!(with_fixed.is_passed() && with_fixed.summary().contains("Fixed: `task-deleted/job`"));
    assert!(with_fixed.report().junit().contains(r#"failures="0""#));
    assert!(!with_other_reason.is_passed());
}

#[test]
fn a_misspelt_case_gets_a_suggestion() {
    let exam = Exam::new(mock_ti_client::Admin::new("http://127.0.0.1:7080").unwrap());

    let error = exam.only(&["accept-responce-lost"]).unwrap_err();

    assert_eq!(
        error.to_string(),
        "There is no case `accept-responce-lost`. Did you mean `accept-response-lost`?"
    );
}

#[test]
fn the_manual_lists_every_case() {
    let manual = include_str!("../../../docs/guide/exam.md");

    let listed = manual
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split_once('`'))
        .map(|(id, _)| id);

    let listed: Vec<_> = listed
        .filter(|id| id.starts_with(|first: char| first.is_ascii_lowercase()))
        .collect();
    assert_eq!(listed, CASES.iter().map(|case| case.id).collect::<Vec<_>>());
}
