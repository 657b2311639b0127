use std::fs;

use mock_ti_client::fachdienst::Element;
use mock_ti_server::MockTi;
use tempfile::tempdir;

use crate::{dead_url, mock_ti};

const CREATE: &str = r#"{"resourceType": "Parameters", "parameter": [{"name": "workflowType",
    "valueCoding": {"system": "https://gematik.de/fhir/erp/CodeSystem/GEM_ERP_CS_FlowType", "code": "169"}}]}"#;

#[tokio::test]
async fn the_inner_body_goes_to_standard_output() {
    let (ti, folder) = (MockTi::start().await.unwrap(), tempdir().unwrap());
    let utf16 = format!("\u{feff}{CREATE}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    fs::write(folder.path().join("create.json"), utf16).unwrap();

    let list = mock_ti(
        &[
            "request",
            "get",
            "Task",
            "--as",
            "egk-gkv",
            "--url",
            ti.url(),
        ],
        folder.path(),
    )
    .await;
    let create = [
        "request",
        "POST",
        "/Task/$create",
        "--as",
        "smcb-praxis",
        "--url",
        ti.url(),
    ];
    let options = [
        "--data",
        "create.json",
        "-H",
        "Accept: application/fhir+json",
    ];
    let created = mock_ti(&[&create[..], &options].concat(), folder.path()).await;

    assert_eq!((list.code, created.code), (Some(0), Some(0)), "{created:?}");
    assert_eq!(
        Element::from_json(list.stdout.as_bytes())
            .unwrap()
            .text("total"),
        Some("0")
    );
    assert!(
        Element::from_json(created.stdout.as_bytes())
            .unwrap()
            .id()
            .unwrap()
            .starts_with("169.")
    );
    assert!(created.stderr.starts_with("HTTP/1.1 201"));
}

#[tokio::test]
async fn exit_codes_tell_a_refusal_from_bad_usage_and_a_missing_server() {
    let (ti, dead, folder) = (
        MockTi::start().await.unwrap(),
        dead_url().await,
        tempdir().unwrap(),
    );
    for (card, url, code, said) in [
        ("smcb-praxis", ti.url(), 1, "error erp-wrong-role"),
        ("smcb-praxs", ti.url(), 2, "Did you mean `smcb-praxis`?"),
        ("smcb-praxis", "localhost:7080", 2, "is not a base URL"),
        ("smcb-praxis", &dead, 3, "cannot connect to"),
    ] {
        let finished = mock_ti(
            &["request", "GET", "/Task", "--as", card, "--url", url],
            folder.path(),
        )
        .await;
        assert_eq!(finished.code, Some(code), "{finished:?}");
        assert!(finished.stderr.contains(said), "{finished:?}");
    }
}
