use std::fs;
use std::path::Path;

use jiff::civil::date;
use mock_ti_admin_api::{Finding, JournalPage};
use mock_ti_client::Admin;
use mock_ti_client::fachdienst::erp::{Prescription, billing};
use mock_ti_server::MockTi;
use serde_json::Value;
use tempfile::tempdir;

use crate::mock_ti;

/// A prescription of 2026-12-01 in this version, with one element on each line.
fn bundle(version: &str) -> String {
    let mut prescription =
        Prescription::new("160.000.000.000.001.54".parse().unwrap(), date(2026, 12, 1));
    prescription.version = Some(version.into());
    prescription.bundle().to_xml().replace("><", ">\n<")
}

fn write(folder: &Path, name: &str, content: impl AsRef<[u8]>) {
    fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
    fs::write(folder.join(name), content).unwrap();
}

fn json(folder: &Path, name: &str) -> Value {
    serde_json::from_slice(&fs::read(folder.join(name)).unwrap()).unwrap()
}

#[tokio::test]
async fn each_file_of_a_folder_gets_its_verdict() {
    let folder = tempdir().unwrap();
    let (folder, good) = (folder.path(), bundle("1.4"));
    write(folder, "a/CRLF.XML", good.replace('\n', "\r\n"));
    write(folder, "a/b/saved.txt", &good);
    write(folder, "a/bom.xml", format!("\u{feff}{good}"));
    write(folder, "a/digit.xml", good.replace("06313728", "06313729"));
    write(folder, "a/empty.json", "");
    write(folder, "a/form.xml", good.replace(r#""TAB""#, r#""tab""#));
    write(folder, "a/notes.md", "no FHIR");
    write(folder, "a/other.json", r#"{"resourceType": "Patient"}"#);

    let ended = mock_ti(&["validate", "a", "--junit", "junit.xml"], folder).await;

    assert_eq!(ended.code, Some(1), "{ended:?}");
    insta::assert_snapshot!(ended.stdout.replace('\\', "/"));
    let junit = fs::read_to_string(folder.join("junit.xml")).unwrap();
    assert_eq!(
        (
            junit.matches("<testcase ").count(),
            junit.matches("<failure ").count()
        ),
        (7, 5)
    );
}

#[tokio::test]
async fn a_version_is_warned_of_before_its_end_and_refused_after_it() {
    let folder = tempdir().unwrap();
    write(folder.path(), "old.xml", bundle("1.3"));

    let own_day = mock_ti(&["validate", "old.xml"], folder.path()).await;
    let later = mock_ti(
        &["validate", "old.xml", "--day", "2027-01-15"],
        folder.path(),
    )
    .await;

    assert_eq!((own_day.code, later.code), (Some(0), Some(1)));
    assert!(
        own_day.stdout.starts_with("warning") && own_day.stdout.contains("2027-01-14"),
        "{own_day:?}"
    );
    assert!(
        later.stdout.contains("was valid until 2027-01-14"),
        "{later:?}"
    );
}

#[tokio::test]
async fn nothing_to_judge_is_never_a_pass() {
    let folder = tempdir().unwrap();
    write(folder.path(), "good.xml", bundle("1.4"));
    write(folder.path(), "none/a.md", "");
    for (arguments, cause) in [
        (&["validate", "missing.xml"][..], "cannot read missing.xml"),
        (&["validate", "none"], "no file to validate"),
        (
            &["validate", "good.xml", "--fhir-package", "good.xml"],
            "no `.tgz` archive",
        ),
    ] {
        let ended = mock_ti(arguments, folder.path()).await;
        assert!(
            ended.code == Some(2) && ended.stderr.contains(cause),
            "{ended:?}"
        );
    }
}

#[tokio::test]
async fn the_route_and_the_command_report_the_same_finding() {
    let (ti, folder) = (MockTi::start().await.unwrap(), tempdir().unwrap());
    let mut consent = billing::consent("X234567891", date(2026, 12, 1));
    consent.set("status", "draft");
    consent.remove("patient");
    write(
        folder.path(),
        "consent.json",
        consent.to_json().replace(',', ",\n"),
    );

    let request = [
        "request",
        "POST",
        "/Consent",
        "--as",
        "egk-pkv",
        "-d",
        "consent.json",
        "--url",
        ti.url(),
    ];
    mock_ti(&request, folder.path()).await;
    mock_ti(
        &["validate", "consent.json", "--json", "out.json"],
        folder.path(),
    )
    .await;

    let journal: JournalPage = Admin::new(ti.url()).unwrap().get("journal").await.unwrap();
    let of_route: Vec<_> = journal
        .entries
        .into_iter()
        .flat_map(|it| it.findings)
        .collect();
    let of_command: Vec<Finding> =
        serde_json::from_value(json(folder.path(), "out.json")["files"][0]["findings"].clone())
            .unwrap();
    assert_eq!(of_route, of_command);
    assert_eq!(of_route[0].violations.len(), 2);
}
