use std::fs;

use mock_ti_client::Admin;
use mock_ti_server::MockTi;
use tempfile::{TempDir, tempdir};

use crate::{Finished, dead_url, mock_ti};

const LOST_ANSWER: &str = include_str!("../../../scenarios/faults/accept-response-lost.yaml");

fn folder_of(files: &[(&str, &str)]) -> TempDir {
    let folder = tempdir().unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// Standard output without what varies: the time, and findings, which quote random values.
fn steady(finished: &Finished) -> String {
    let (report, _time) = finished.stdout.rsplit_once(" in ").unwrap();
    let varies = |line: &&str| {
        ["= erp-", "= finding:", "= fix:"]
            .iter()
            .any(|it| line.contains(it))
    };
    Vec::from_iter(report.lines().filter(|line| !varies(line))).join("\n")
}

#[tokio::test]
async fn the_built_in_suite_passes_anywhere() {
    let folder = tempdir().unwrap();

    let finished = mock_ti(
        &["run", "--junit", "out/junit.xml", "--requirements"],
        folder.path(),
    )
    .await;

    assert_eq!(finished.code, Some(0), "{}", finished.stdout);
    let count = mock_ti_client::scenario::built_in().unwrap().len();
    assert!(
        finished
            .stdout
            .contains(&format!("\n{count} passed, 0 failed in "))
    );
    assert!(
        finished.stdout.contains("A_19168-01     passed")
            && finished.stdout.contains("no gematik approval")
    );
    let junit = fs::read_to_string(folder.path().join("out/junit.xml")).unwrap();
    assert!(junit.contains(&format!(
        r#"tests="{count}" failures="0" errors="0" skipped="0""#
    )));
}

#[tokio::test]
async fn each_way_to_fail_gives_exit_code_1_and_points_into_the_file() {
    let wrong = LOST_ANSWER.replace("in-progress", "ready");
    let folder = folder_of(&[
        ("1-right.yaml", LOST_ANSWER),
        ("2-wrong.yaml", &wrong),
        (
            "3-refused.yaml",
            "name: \"Refused\\e[2J\"\nrequirements: [A_19018-01]\nsteps:\n  - create: {by: smcb-apotheke}\n",
        ),
        (
            "4-not-refused.yaml",
            "name: Not refused\nsteps:\n  - create: {by: smcb-praxis}\n    expect: {error: refused}\n",
        ),
        (
            "5-unfired.yaml",
            "name: Unfired\nsteps:\n  - fault: accept-response-lost\n",
        ),
        (
            "6-removed.yaml",
            "name: Removed unfired\nsteps:\n  - fault: rate-limited\n  - remove-fault: rate-limited\n",
        ),
        (
            "7-finding.yaml",
            "name: An unexpected finding\nsteps:\n  - prescription: {patient: egk-gkv}\n    as: rx\n  \
             - fault: {fault: connection-dropped-before, operation: $accept, times: 1}\n  \
             - accept: {by: smcb-apotheke, task: rx}\n    recover: true\n",
        ),
    ]);
    let files = fs::read_dir(folder.path())
        .unwrap()
        .map(|it| it.unwrap().file_name().into_string().unwrap());
    let mut files = Vec::from_iter(files);
    files.sort();
    let mut arguments = vec!["run", "--junit", "junit.xml", "--requirements"];
    arguments.extend(files.iter().map(String::as_str));

    let finished = mock_ti(&arguments, folder.path()).await;

    assert_eq!(finished.code, Some(1));
    insta::assert_snapshot!(steady(&finished));
    let junit = fs::read_to_string(folder.path().join("junit.xml")).unwrap();
    assert!(junit.contains(r#"tests="7" failures="6""#) && junit.contains("2-wrong.yaml:11:"));
}

#[tokio::test]
async fn a_missing_or_misspelt_file_gives_exit_code_2() {
    let (key, card) = (
        LOST_ANSWER.replace("expect", "expcet"),
        LOST_ANSWER.replace("hba-arzt", "hba-artz"),
    );
    let folder = folder_of(&[("key.yaml", &key), ("card.yaml", &card)]);
    for (file, advice) in [
        ("kye.yaml", "did you mean key.yaml?"),
        ("key.yaml", "did you mean `expect`?"),
        ("card.yaml", "did you mean `hba-arzt`?"),
    ] {
        let finished = mock_ti(&["run", file], folder.path()).await;
        assert_eq!(finished.code, Some(2), "{finished:?}");
        assert!(
            (finished.stdout + &finished.stderr).contains(advice),
            "{file}"
        );
    }
}

#[tokio::test]
async fn a_server_that_is_not_there_gives_one_message_and_exit_code_3() {
    let finished = mock_ti(
        &["run", "--url", &dead_url().await],
        tempdir().unwrap().path(),
    )
    .await;

    assert_eq!((finished.code, finished.stdout.as_str()), (Some(3), ""));
    assert!(
        finished
            .stderr
            .starts_with("error: cannot connect to http://127.0.0.1:")
    );
}

#[tokio::test]
async fn a_given_server_is_left_as_it_was_found_unless_sandboxes_are_kept() {
    let (ti, folder) = (
        MockTi::start().await.unwrap(),
        folder_of(&[("a.yaml", LOST_ANSWER)]),
    );
    fs::write(folder.path().join("root.pem"), ti.tls_root_pem()).unwrap();
    let admin = Admin::new(ti.url()).unwrap();
    let before = admin.sandboxes().await.unwrap().len();

    let untrusted = mock_ti(&["run", "a.yaml", "--url", ti.tls_url()], folder.path()).await;
    let tidy = mock_ti(
        &["run", "a.yaml", "--url", ti.tls_url(), "--ca", "root.pem"],
        folder.path(),
    )
    .await;
    let after = admin.sandboxes().await.unwrap().len();
    let kept = mock_ti(
        &["run", "a.yaml", "--url", ti.url(), "--keep"],
        folder.path(),
    )
    .await;

    assert_eq!(
        [untrusted.code, tidy.code, kept.code],
        [Some(3), Some(0), Some(0)]
    );
    assert!(untrusted.stderr.contains("CA file"), "{}", untrusted.stderr);
    assert_eq!(
        (after, admin.sandboxes().await.unwrap().len()),
        (before, before + 1)
    );
    assert!(kept.stdout.contains(&format!("{}/s/", ti.url())));
}

#[tokio::test]
async fn another_ti_is_checked_as_far_as_that_works_without_an_admin_api() {
    let ti = MockTi::start().await.unwrap();
    let printout = include_str!("../../../scenarios/redeeming/printout.yaml");
    let egk = "name: By eGK\nsteps:\n  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}\n  - list-tasks: {by: egk-gkv}\n";
    let folder = folder_of(&[
        ("a.yaml", LOST_ANSWER),
        ("b.yaml", printout),
        ("c.yaml", egk),
    ]);
    let url = ti.url();
    let other = [
        "run",
        "--konnektor-url",
        url,
        "--idp-url",
        url,
        "--fachdienst-url",
        url,
    ];

    let finished = mock_ti(
        &[
            &other[..],
            &["a.yaml", "b.yaml", "c.yaml", "--requirements"],
        ]
        .concat(),
        folder.path(),
    )
    .await;
    let all_skipped = mock_ti(&[&other[..], &["a.yaml"]].concat(), folder.path()).await;

    assert_eq!((finished.code, all_skipped.code), (Some(0), Some(3)));
    insta::assert_snapshot!(steady(&finished));
}

#[tokio::test]
async fn the_built_in_suite_passes_on_another_ti_at_the_urls_that_serve_prints() {
    let ti = MockTi::start().await.unwrap();
    let konnektor = format!("--konnektor-url={}/connector.sds", ti.url());
    let idp = format!("--idp-url={}/.well-known/openid-configuration", ti.url());
    let arguments = ["run", &konnektor, &idp, "--fachdienst-url", ti.url()];

    let finished = mock_ti(&arguments, folder_of(&[]).path()).await;

    assert_eq!(finished.code, Some(0), "{}", finished.stdout);
}

#[tokio::test]
async fn a_guarded_server_is_explained_in_terms_of_the_flag() {
    let ti = MockTi::builder()
        .admin_token("secret")
        .start()
        .await
        .unwrap();

    let finished = mock_ti(&["run", "--url", ti.url()], folder_of(&[]).path()).await;

    assert_eq!(finished.code, Some(3));
    assert!(
        finished.stderr.contains("--admin-token"),
        "{}",
        finished.stderr
    );
}

#[tokio::test]
async fn a_scenario_reads_bundles_and_bodies_beside_it() {
    use mock_ti_client::fachdienst::erp::{Prescription, requests};

    let sample = Prescription::new(
        "160.000.000.000.001.54".parse().unwrap(),
        "2026-11-02".parse().unwrap(),
    );
    let story = "name: Own files\nsteps:\n  \
        - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv-2, content: {file: bundle.json}}\n    \
          expect: {task.patient: \"${cards.egk-gkv-2.kvnr}\"}\n  \
        - request: {by: smcb-apotheke, target: /Subscription, file: body.xml}\n";
    let body = requests::subscription("${cards.smcb-apotheke.telematik_id}").to_xml();
    let folder = folder_of(&[
        ("story.yaml", story),
        ("bundle.json", &sample.bundle().to_json()),
        ("body.xml", &format!("\u{feff}{body}")),
    ]);

    let finished = mock_ti(
        &["run", folder.path().to_str().unwrap()],
        tempdir().unwrap().path(),
    )
    .await;

    assert_eq!(finished.code, Some(0), "{finished:?}");
}

#[tokio::test]
async fn no_failure_leaves_an_earlier_report_in_place() {
    let dead = dead_url().await;
    for command in [
        &["run", "missing.yaml"][..],
        &["run", "--jobs", "none"],
        &["report", "--allow-file", "missing.txt"],
        &["report", "--url", &dead],
        &["exam", "--no-such-flag"],
        &["exam"],
    ] {
        let folder = folder_of(&[("a", "old"), ("b", "old"), ("c", "old")]);
        let arguments = [command, &["--junit", "a", "--json=b", "--html", "c"]].concat();

        let finished = mock_ti(&arguments, folder.path()).await;

        assert!(finished.code > Some(1), "{finished:?}");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0, "{command:?}");
    }
}

#[tokio::test]
async fn an_input_file_is_not_taken_for_an_earlier_report() {
    let files = [
        ("story.yaml", LOST_ANSWER),
        ("rx.json", r#"{"resourceType": "Bundle"}"#),
    ];
    let folder = folder_of(&files);
    for (name, text) in files {
        let finished = mock_ti(&["run", "--json", name], folder.path()).await;

        assert_eq!(finished.code, Some(2), "{finished:?}");
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[tokio::test]
async fn the_json_report_locates_each_problem() {
    let wrong = LOST_ANSWER.replace("in-progress", "ready");
    let folder = folder_of(&[("wrong.yaml", &wrong)]);

    mock_ti(&["run", "wrong.yaml", "--json", "run.json"], folder.path()).await;

    let json = fs::read(folder.path().join("run.json")).unwrap();
    let json: serde_json::Value = serde_json::from_slice(&json).unwrap();
    assert_eq!(json["passed"], false);
    assert_eq!(json["scenarios"][0]["verdict"], "failed");
    assert_eq!(json["scenarios"][0]["problems"][0]["line"], 11);
}

#[tokio::test]
async fn a_sandboxs_url_means_that_sandbox() {
    let ti = MockTi::start().await.unwrap();
    let server = Admin::new(ti.url()).unwrap();
    let sandbox = server.create_sandbox(&Default::default()).await.unwrap();
    let story = "name: Set-up\nsteps:\n  - prescription: {patient: egk-gkv}\n";
    let folder = folder_of(&[("story.yaml", story)]);

    let suite = mock_ti(&["run", "--url", &sandbox.url], folder.path()).await;
    let arguments = ["run", "story.yaml", "--html", "a", "--url", &sandbox.url];
    let file = mock_ti(&arguments, folder.path()).await;

    assert_eq!((suite.code, file.code), (Some(2), Some(0)), "{file:?}");
    assert_eq!(server.of(&sandbox).prescriptions().await.unwrap().len(), 1);
}

#[cfg(unix)]
#[tokio::test]
async fn an_interrupted_run_removes_its_sandboxes() {
    use tokio::io::{AsyncBufReadExt, BufReader};
    use tokio::process::Command;

    let ti = MockTi::start().await.unwrap();
    let slow = "name: Slow\nsteps:\n  - fault: {fault: delay, delay_ms: 60000}\n  - create: {by: smcb-praxis}\n";
    let folder = folder_of(&[("1.yaml", LOST_ANSWER), ("2.yaml", slow), ("3.yaml", slow)]);
    let mut run = Command::new(env!("CARGO_BIN_EXE_mock-ti"))
        .args(["run", ".", "--html", "run.html", "--url", ti.url()])
        .current_dir(folder.path())
        .stdout(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(run.stdout.take().unwrap()).lines();
    assert!(lines.next_line().await.unwrap().unwrap().starts_with("ok"));

    let interrupt = format!("kill -INT {}", run.id().unwrap());
    Command::new("sh")
        .args(["-c", &interrupt])
        .status()
        .await
        .unwrap();

    assert_eq!(run.wait().await.unwrap().code(), Some(3));
    let sandboxes = Admin::new(ti.url()).unwrap().sandboxes().await.unwrap();
    assert_eq!(sandboxes.len(), 1, "{sandboxes:?}");
    assert!(!folder.path().join("run.html").exists());
}
