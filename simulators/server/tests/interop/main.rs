//! OpenSSL as the other side of TLS on the brainpool curves.
#![allow(clippy::unwrap_used)]

use std::path::Path;
use std::process::Stdio;

use mock_ti_admin_api::{Config, Entry};
use mock_ti_server::MockTi;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::Command;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

const GET_CARDS: &str = r#"<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
    <GetCards xmlns="http://ws.gematik.de/conn/EventService/v7.2" xmlns:c="http://ws.gematik.de/conn/ConnectorCommon/v5.0">
    <Context xmlns="http://ws.gematik.de/conn/ConnectorContext/v2.0"><c:MandantId>Mandant1</c:MandantId>
    <c:ClientSystemId>myPVS</c:ClientSystemId><c:WorkplaceId>WP1</c:WorkplaceId></Context></GetCards></Body></Envelope>"#;

async fn start(config: Value) -> (MockTi, UnboundedReceiver<Entry>) {
    let (sender, entries) = unbounded_channel();
    let builder = MockTi::builder()
        .config(serde_json::from_value::<Config>(config).unwrap())
        .on_exchange(move |_, entry, _| drop(sender.send(entry.clone())));
    (builder.start().await.unwrap(), entries)
}

/// What OpenSSL prints. No argument may contain a space.
async fn openssl(folder: &Path, arguments: &str, input: &str) -> String {
    let mut command = Command::new("openssl");
    command
        .args(arguments.split_whitespace())
        .current_dir(folder);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().expect("openssl is installed");
    // A refused handshake may end the process before it reads.
    let _ = child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .await;
    let output = child.wait_with_output().await.unwrap();
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

async fn post(ti: &MockTi, folder: &Path, options: &str, path: &str, body: &str) -> String {
    let address = ti.tls_url().trim_start_matches("https://");
    let head = format!(
        "POST {path} HTTP/1.0\r\nContent-Type: text/xml\r\nContent-Length: {}",
        body.len()
    );
    let arguments = format!("s_client -connect {address} -ign_eof {options}");
    openssl(folder, &arguments, &format!("{head}\r\n\r\n{body}")).await
}

async fn get_cards(ti: &MockTi, folder: &Path, options: &str) -> String {
    post(ti, folder, options, "/ws/EventService", GET_CARDS).await
}

/// A folder with `key.pem` and the self-signed `cert.pem`.
async fn identity(curve: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let arguments = format!(
        "req -x509 -nodes -subj /CN=myPVS -keyout key.pem -out cert.pem -newkey ec -pkeyopt ec_paramgen_curve:{curve}"
    );
    openssl(folder.path(), &arguments, "").await;
    folder
}

#[track_caller]
fn assert_has(output: &str, parts: &[&str]) {
    assert!(
        parts.iter().all(|part| output.contains(part)),
        "{parts:?} in {output}"
    );
}

#[tokio::test]
async fn a_client_with_nothing_but_a_brainpool_curve_connects() {
    let (ti, _) = start(json!({})).await;
    let only_ecdsa = "-cipher ECDHE-ECDSA-AES128-GCM-SHA256";

    for (curve, options, signature) in [
        ("brainpoolP256r1", "", "RSA"),
        ("brainpoolP384r1", "", "RSA"),
        ("brainpoolP256r1", only_ecdsa, "ECDSA"),
    ] {
        let output = get_cards(
            &ti,
            ".".as_ref(),
            &format!("-tls1_2 -groups {curve} {options}"),
        )
        .await;

        let (key, signature) = (
            format!("ECDH, {curve}"),
            format!("signature type: {signature}"),
        );
        assert_has(&output, &["GetCardsResponse", &key, &signature]);
    }
}

#[tokio::test]
async fn the_konnektors_own_certificate_chains_to_the_root_and_needs_its_curve() {
    let (ti, mut entries) = start(json!({"settings": {"konnektor_tls_key": "brainpool"}})).await;
    let roots =
        "-CAfile ../../certs/roots.pem -verify_return_error -verify_hostname konnektor.konlan";

    let output = get_cards(&ti, ".".as_ref(), "-groups P-256").await;
    assert!(!output.contains("GetCardsResponse"));
    assert_has(
        &entries.recv().await.unwrap().findings[0].fix,
        &["brainpoolP256r1", "konnektor_tls_key"],
    );

    let output = get_cards(
        &ti,
        ".".as_ref(),
        &format!("-groups P-256:brainpoolP256r1 {roots}"),
    )
    .await;
    assert_has(
        &output,
        &["GetCardsResponse", "TLSv1.2", "Verification: OK"],
    );
}

#[tokio::test]
async fn a_listed_client_certificate_is_taken_on_each_curve_with_each_hash() {
    for curve in ["brainpoolP256r1", "brainpoolP384r1", "P-256", "P-384"] {
        let folder = identity(curve).await;
        let pem = std::fs::read_to_string(folder.path().join("cert.pem")).unwrap();
        let system = json!({"id": "myPVS", "workplaces": ["WP1"], "certificate": pem});
        let (ti, _) = start(json!({
            "settings": {"konnektor_access": "client-certificate"},
            "tenants": [{"id": "Mandant1", "client_systems": [system]}],
        }))
        .await;

        for hash in ["SHA256", "SHA384", "SHA512"] {
            let options = format!("-cert cert.pem -key key.pem -client_sigalgs ECDSA+{hash}");
            assert_has(
                &get_cards(&ti, folder.path(), &options).await,
                &["GetCardsResponse"],
            );
        }
    }
}

#[tokio::test]
async fn a_certificate_that_we_refuse_is_not_blamed_on_the_clients_trust_store() {
    let ((ti, mut entries), folder) = (start(json!({})).await, identity("secp256k1").await);

    get_cards(&ti, folder.path(), "-tls1_2 -cert cert.pem -key key.pem").await;

    let finding = entries.recv().await.unwrap().findings.remove(0);
    assert_has(
        &finding.message,
        &["The server refused the client's certificate"],
    );
    assert_has(&finding.fix, &["brainpoolP256r1"]);
}

#[tokio::test]
async fn an_event_reaches_a_sink_that_has_only_brainpool() {
    for curve in ["brainpoolP256r1", "brainpoolP384r1"] {
        let (ti, _) = start(json!({"settings": {"konnektor_access": "tls"}})).await;
        let folder = identity(curve).await;
        let arguments = format!(
            "s_server -accept 127.0.0.1:0 -naccept 1 -cert cert.pem -key key.pem -groups {curve}"
        );
        let mut command = Command::new("openssl");
        command
            .args(arguments.split(' '))
            .current_dir(&folder)
            .kill_on_drop(true);
        let mut sink = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(sink.stdout.take().unwrap()).split(b'\n');
        let mut after = async |mark: &str| loop {
            let line = output.next_segment().await.unwrap().expect(mark);
            if let Some((_, rest)) = String::from_utf8_lossy(&line).split_once(mark) {
                return rest.trim().to_owned();
            }
        };
        let subscription = format!(
            "<Subscription><EventTo>cetp://{}</EventTo><Topic>CARD</Topic></Subscription>",
            after("ACCEPT ").await
        );
        let subscribe = GET_CARDS
            .replace("</GetCards>", &(subscription + "</GetCards>"))
            .replace("GetCards", "Subscribe");
        assert_has(
            &post(&ti, folder.path(), "", "/ws/EventService", &subscribe).await,
            &["SubscriptionID"],
        );

        assert_has(
            &post(&ti, folder.path(), "", "/_admin/cards/egk-gkv/eject", "").await,
            &["200 OK"],
        );

        after("CARD/REMOVED").await;
    }
}
