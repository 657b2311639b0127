use mock_ti_server::{MockTi, StartError};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::wire::{authority, call, claims, connect, latest, message, send};

const DISCOVERY: &str = "GET //.well-known/openid-configuration";

#[tokio::test]
async fn advertised_urls_follow_the_request_unless_a_public_url_is_set() {
    let following = MockTi::start().await.unwrap();
    let fixed = MockTi::builder()
        .public_url("https://ti.team.test/")
        .start()
        .await
        .unwrap();

    for (ti, issuer) in [
        (following, "http://mapped:49152"),
        (fixed, "https://ti.team.test"),
    ] {
        let answer = send(
            connect(ti.url()).await,
            &message(DISCOVERY, "mapped:49152", "", ""),
        )
        .await;
        assert_eq!(claims(&answer.body)["issuer"], issuer);
    }
}

#[tokio::test]
async fn a_wrong_path_or_host_is_explained() {
    let ti = MockTi::start().await.unwrap();

    for (line, host, explanation) in [
        (
            "GET /idp/.well-known/openid-configuration",
            "localhost",
            "Did you mean `/.well-known/openid-configuration`?",
        ),
        (
            "GET /conector.sds",
            "localhost",
            "Did you mean `/connector.sds`?",
        ),
        (
            "GET /VAUCertificate",
            "idp.app.ti-dienste.de",
            "the host `idp.app.ti-dienste.de` belongs to `idp`.",
        ),
    ] {
        assert_eq!(
            send(connect(ti.url()).await, &message(line, host, "", ""))
                .await
                .status,
            404
        );
        let entry = latest(&ti).await;
        assert!(
            entry["findings"][0]["message"]
                .as_str()
                .unwrap()
                .ends_with(explanation),
            "{entry}"
        );
    }
}

#[tokio::test]
async fn a_body_past_the_limit_is_refused_before_it_is_sent() {
    let ti = MockTi::start().await.unwrap();
    let head = "POST /VAU/0 HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: 999999999\r\n\r\n";

    let answer = send(connect(ti.url()).await, head.as_bytes()).await;

    assert_eq!(
        (answer.status, answer.body.as_str()),
        (
            413,
            "The body is larger than the limit of 16777216 bytes.\n"
        )
    );
    assert_eq!(latest(&ti).await["findings"][0]["id"], "http-malformed");
}

#[tokio::test]
async fn a_client_that_expects_100_continue_gets_it() {
    let ti = MockTi::start().await.unwrap();
    let mut stream = connect(ti.url()).await;
    let head = "POST /token HTTP/1.1\r\nHost: a\r\nUser-Agent: a\r\nExpect: 100-continue\r\nConnection: close\r\nContent-Length: 3\r\n\r\n";
    stream.write_all(head.as_bytes()).await.unwrap();

    let mut interim = [0; 25];
    stream.read_exact(&mut interim).await.unwrap();

    assert_eq!(&interim, b"HTTP/1.1 100 Continue\r\n\r\n");
    assert_eq!(send(stream, b"a=b").await.json()["gematik_code"], "3005");
}

#[tokio::test]
async fn garbage_is_journalled_and_the_server_goes_on() {
    let (sender, mut entries) = tokio::sync::mpsc::unbounded_channel();
    let observed =
        MockTi::builder().on_exchange(move |_, entry, _| drop(sender.send(entry.clone())));
    let ti = observed.start().await.unwrap();

    assert_eq!(
        send(connect(ti.url()).await, b"\x00\x01 nonsense\r\n\r\n")
            .await
            .status,
        400
    );

    assert_eq!(
        entries.recv().await.unwrap().findings[0].id,
        "http-malformed"
    );
    assert_eq!(call(&ti, DISCOVERY, "").await.status, 200);
}

#[tokio::test]
async fn a_fault_closes_the_connection_and_the_date_is_the_sandboxs() {
    let ti = MockTi::start().await.unwrap();
    call(
        &ti,
        "POST /_admin/clock",
        r#"{"set": "2031-02-03T04:05:06Z", "frozen": true}"#,
    )
    .await;
    call(
        &ti,
        "POST /_admin/faults",
        r#"{"fault": "connection-dropped-after", "times": 1}"#,
    )
    .await;

    assert_eq!(call(&ti, DISCOVERY, "").await.status, 0);
    assert_eq!(latest(&ti).await["faults"][0], "connection-dropped-after");
    assert!(
        call(&ti, DISCOVERY, "")
            .await
            .head
            .contains("Date: Mon, 03 Feb 2031 04:05:06 GMT")
    );
}

#[tokio::test]
async fn a_port_in_use_is_named() {
    let first = MockTi::start().await.unwrap();
    let address = authority(first.url());

    let second = MockTi::builder()
        .port(address.rsplit(':').next().unwrap().parse().unwrap())
        .start()
        .await;

    let error = second.unwrap_err();
    assert!(matches!(error, StartError::Listen { .. }));
    assert_eq!(
        error.to_string(),
        format!("Cannot listen on {address}: the port is in use")
    );
}

#[tokio::test]
async fn an_option_that_cannot_be_meant_is_refused() {
    for (builder, complaint) in [
        (MockTi::builder().seed(""), "A seed must not be empty."),
        (MockTi::builder().tls_seed(""), "A seed must not be empty."),
        (MockTi::builder().admin_token(""), "and not empty."),
        (
            MockTi::builder().public_url("ti.test"),
            "`https://ti.example.test`.",
        ),
        (
            MockTi::builder().database("mysql://u:secret@h"),
            "`postgres://USER@HOST/NAME`.",
        ),
    ] {
        let error = builder.start().await.unwrap_err();
        assert!(matches!(error, StartError::Invalid { .. }), "{error}");
        let message = error.to_string();
        assert!(
            message.ends_with(complaint) && !message.contains("secret"),
            "{message}"
        );
    }
}
