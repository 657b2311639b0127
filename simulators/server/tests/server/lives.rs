//! Sandboxes that take another's name, are reset under a request, or get a config of their own.

use mock_ti_server::MockTi;
use mock_ti_server::api::{Config, NewSandbox};
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::wire::{authority, call, connect, message, request, send};

#[tokio::test]
async fn a_token_lasts_through_a_reset_and_does_not_control_the_next_sandbox_of_its_name() {
    let ti = MockTi::builder().admin_token("all").start().await.unwrap();
    let with = async |token: &str, line: &str, body: &str| {
        let header = format!("Authorization: Bearer {token}\r\n");
        request(&ti, line, &header, body).await
    };
    let create = async || with("all", "POST /_admin/sandboxes", r#"{"name": "main"}"#).await;
    let earlier = create().await.json();
    let token = earlier["token"].as_str().unwrap();

    assert_eq!(
        with(token, "POST /s/main/_admin/reset", "").await.status,
        204
    );
    assert_eq!(
        with(token, "GET /s/main/_admin/cards", "").await.status,
        200
    );
    with("all", "DELETE /_admin/sandboxes/main", "").await;
    assert_eq!(
        with(token, "GET /s/main/_admin/findings", "").await.status,
        200
    );
    create().await;
    assert_eq!(
        with(token, "GET /s/main/_admin/findings", "").await.status,
        401
    );
}

#[tokio::test]
async fn a_connection_to_the_port_of_a_deleted_sandbox_does_not_reach_the_next_of_its_name() {
    let ti = MockTi::start().await.unwrap();
    let new = r#"{"name": "main", "own_port": true}"#;

    for line in ["GET /connector.sds", "POST /_admin/reset"] {
        let port = call(&ti, "POST /_admin/sandboxes", new).await.json()["port"].clone();
        let host = format!("127.0.0.1:{port}");
        let mut stream = TcpStream::connect(&host).await.unwrap();
        let health = format!("GET /_admin/health HTTP/1.1\r\nHost: {host}\r\n\r\n");
        stream.write_all(health.as_bytes()).await.unwrap();
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            head.push(stream.read_u8().await.unwrap());
        }
        call(&ti, "DELETE /_admin/sandboxes/main", "").await;
        call(&ti, "POST /_admin/sandboxes", r#"{"name": "main"}"#).await;

        assert_eq!(
            send(stream, &message(line, &host, "", "")).await.status,
            404
        );

        call(&ti, "DELETE /_admin/sandboxes/main", "").await;
    }
}

#[tokio::test]
async fn callers_of_a_sandbox_that_is_reset_or_deleted_get_a_clean_answer() {
    let ti = MockTi::start().await.unwrap();
    let wish = r#"{"patient": "egk-gkv"}"#;

    for (disturbance, refusal) in [
        ("POST /s/busy/_admin/reset", 409),
        ("DELETE /_admin/sandboxes/busy", 404),
    ] {
        let mut statuses = Vec::new();
        for _ in 0..20 {
            call(&ti, "POST /_admin/sandboxes", r#"{"name": "busy"}"#).await;
            let streams = [connect(ti.url()).await, connect(ti.url()).await];
            let [disturb, prescribe] = [
                (disturbance, ""),
                ("POST /s/busy/_admin/prescriptions", wish),
            ]
            .map(|(line, body)| message(line, authority(ti.url()), "", body));
            let [first, second] = streams;
            let (_, answer) = tokio::join!(send(first, &disturb), send(second, &prescribe));
            statuses.push(answer.status);
        }

        assert!(
            statuses.iter().all(|it| [201, refusal].contains(it)),
            "{statuses:?}"
        );
    }
}

#[tokio::test]
async fn a_full_sandbox_names_its_limit_and_leaves_the_others_alone() {
    let ti = MockTi::builder()
        .sandbox_limit(1 << 20)
        .start()
        .await
        .unwrap();
    let wish = r#"{"patient": "egk-gkv", "status": "completed"}"#;
    let mut answer = call(&ti, "POST /_admin/prescriptions", wish).await;
    for _ in 0..100 {
        if answer.status == 201 {
            answer = call(&ti, "POST /_admin/prescriptions", wish).await;
        }
    }

    let detail =
        "The sandbox has reached its limit of 1 MiB of data. Reset it, or raise `--sandbox-mib`.";
    assert_eq!(answer.problem(), (409, detail.into()));
    call(&ti, "POST /_admin/sandboxes", r#"{"name": "other"}"#).await;
    assert_eq!(
        call(&ti, "POST /s/other/_admin/prescriptions", wish)
            .await
            .status,
        201
    );
    assert_eq!(call(&ti, "POST /_admin/reset", "").await.status, 204);
    assert_eq!(
        call(&ti, "POST /_admin/prescriptions", wish).await.status,
        201
    );
}

#[tokio::test]
async fn a_sandboxs_config_is_laid_over_the_servers() {
    let server = json!({
        "settings": {"strict_lanr": true, "legacy": true},
        "cards": [{"id": "ours", "role": "patient"}],
    });
    let config = serde_json::from_value(server).unwrap();
    let ti = MockTi::builder().config(config).start().await.unwrap();
    // The settings `strict_lanr`, `legacy` and `t_rezept`, and whether the server's card is there.
    let after_a_reset = async |new: Value| {
        let made = call(&ti, "POST /_admin/sandboxes", &new.to_string()).await;
        let base = format!("/s/{}/_admin", made.json()["id"].as_str().unwrap());
        call(&ti, &format!("POST {base}/reset"), "").await;
        let settings = call(&ti, &format!("GET {base}/settings"), "").await.json();
        let card = call(&ti, &format!("GET {base}/cards/ours"), "").await;
        let is_on = |name| settings[name] == true;
        (
            ["strict_lanr", "legacy", "t_rezept"].map(is_on),
            card.status == 200,
        )
    };
    let mut from_rust = Config::default();
    from_rust.settings.t_rezept = true;
    let from_rust = |ignore_server_config| {
        json!(NewSandbox {
            config: Some(from_rust.clone()),
            ignore_server_config,
            ..NewSandbox::default()
        })
    };

    let given = json!({"config": {"settings": {"legacy": false}, "cards": []}});
    assert_eq!(after_a_reset(given).await, ([true, false, false], false));
    assert_eq!(after_a_reset(from_rust(false)).await, ([true; 3], true));
    assert_eq!(
        after_a_reset(from_rust(true)).await,
        ([false, false, true], false)
    );
}
