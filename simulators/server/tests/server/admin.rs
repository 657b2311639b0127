use mock_ti_server::MockTi;
use serde_json::json;

use crate::wire::{call, connect, message, send};

#[tokio::test]
async fn a_sandbox_is_made_from_its_config_reset_to_it_and_deleted() {
    let ti = MockTi::start().await.unwrap();
    let new = r#"{"name": "mine", "config": {"settings": {"registrations": "strict"}}}"#;

    let created = call(&ti, "POST /_admin/sandboxes", new).await;
    assert_eq!(
        (created.status, created.json()),
        (
            201,
            json!({"id": "mine", "url": format!("{}/s/mine", ti.url())})
        )
    );
    assert_eq!(
        call(&ti, "POST /_admin/sandboxes", new).await.problem(),
        (409, "The sandbox `mine` exists already.".into())
    );

    let patched = call(&ti, "PATCH /s/mine/_admin/settings", r#"{"legacy": true}"#)
        .await
        .json();
    assert_eq!(
        (&patched["legacy"], &patched["registrations"]),
        (&json!(true), &json!("strict"))
    );
    assert_eq!(call(&ti, "POST /s/mine/_admin/reset", "").await.status, 204);
    let reset = call(&ti, "GET /s/mine/_admin/settings", "").await.json();
    assert_eq!(
        (&reset["legacy"], &reset["registrations"]),
        (&json!(false), &json!("strict"))
    );

    assert_eq!(call(&ti, "GET /s/mine/nowhere", "").await.status, 404);
    assert_eq!(
        call(&ti, "DELETE /_admin/sandboxes/mine", "").await.status,
        204
    );
    assert_eq!(call(&ti, "GET /s/mine/_admin/info", "").await.status, 404);
    for scope in ["", "/s/mine"] {
        let report = call(&ti, &format!("GET {scope}/_admin/findings"), "")
            .await
            .json();
        assert_eq!(report["findings"][0]["example"]["id"], "http-path-unknown");
    }
    assert_eq!(
        call(&ti, "GET /s/default/_admin/findings", "").await.json()["exchanges"],
        0
    );
}

#[tokio::test]
async fn a_port_of_its_own_needs_no_prefix() {
    let ti = MockTi::start().await.unwrap();
    let created = call(&ti, "POST /_admin/sandboxes", r#"{"own_port": true}"#)
        .await
        .json();
    let host = format!("127.0.0.1:{}", created["port"]);

    let info = send(
        connect(&format!("http://{host}")).await,
        &message("GET /_admin/info", &host, "", ""),
    )
    .await
    .json();

    assert_eq!(
        (&info["sandbox"], &info["tls_url"]),
        (&created["id"], &json!(format!("https://{host}")))
    );
}

#[tokio::test]
async fn every_mistake_is_a_problem_document_that_names_the_cause() {
    let ti = MockTi::start().await.unwrap();
    let mut transcript = String::new();

    for (line, body) in [
        ("GET /_admin/card", ""),
        ("PUT /_admin/cards", ""),
        ("GET /_admin/cards/hba-artz/aut.pem", ""),
        ("GET /_admin/cards/egk-gkv/qes.pem", ""),
        ("GET /_admin/cards/egk-gkv/aut.pem?key=dsa", ""),
        ("GET /_admin/journal/7", ""),
        ("POST /_admin/clock", r#"{"advanse": "10m"}"#),
        ("POST /_admin/clock", r#"{"advance": "soon"}"#),
        ("POST /_admin/clock", r#"{"advance": "#),
        ("POST /_admin/clock", "[]"),
        ("PATCH /_admin/settings", r#"{"registrations": "strikt"}"#),
        ("PATCH /_admin/settings", r#"{"rate_limit": 0}"#),
        ("POST /_admin/faults", r#"{"fault": "server-overlaoded"}"#),
        (
            "POST /_admin/faults",
            r#"{"fault": "delay", "delay_ms": 5, "operation": "accept"}"#,
        ),
        ("POST /_admin/sandboxes", r#"{"name": "../x"}"#),
        (
            "POST /_admin/sandboxes",
            r#"{"config": {"trusted_cas": [{"file": "ca.pem"}]}}"#,
        ),
        (
            "POST /_admin/cards",
            r#"{"id": "x", "pkcs12": [{"file": "card.p12"}]}"#,
        ),
        ("DELETE /_admin/sandboxes/default", ""),
    ] {
        let (status, detail) = call(&ti, line, body).await.problem();
        transcript += &format!("{line} {body}\n  {status} {detail}\n");
    }

    insta::assert_snapshot!(transcript);
}

#[tokio::test]
async fn a_file_keeps_the_state_over_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        MockTi::builder()
            .database(format!(
                "sqlite://{}",
                folder.path().join("ti.db").display()
            ))
            .start()
    };
    let first = start().await.unwrap();
    call(&first, "POST /_admin/cards/hba-arzt/eject", "").await;
    let prescription = call(
        &first,
        "POST /_admin/prescriptions",
        r#"{"patient": "egk-gkv"}"#,
    )
    .await
    .json();
    first.shut_down().await;

    let second = start().await.unwrap();

    assert_eq!(
        call(&second, "GET /_admin/cards/hba-arzt", "").await.json()["inserted"],
        false
    );
    let kept = call(&second, "GET /_admin/prescriptions", "").await.json();
    assert_eq!(
        (&kept[0]["id"], &kept[0]["status"]),
        (&prescription["id"], &json!("ready"))
    );
}
