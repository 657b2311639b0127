//! A client that sends exactly the bytes it is given.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mock_ti_protocol::vau::{self, ReturnAddress};
use mock_ti_protocol::x509::Certificate;
use mock_ti_server::MockTi;
use rustls::crypto::CryptoProvider;
use rustls::{ClientConfig, ConfigBuilder, RootCertStore, SupportedProtocolVersion};
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;

#[derive(Debug)]
pub struct Answer {
    /// 0 if the connection closed without an answer.
    pub status: u16,
    pub head: String,
    pub body: String,
    pub bytes: Vec<u8>,
}

impl Answer {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// The status and the detail of a problem document.
    pub fn problem(&self) -> (u16, String) {
        assert!(
            self.head.contains("Content-Type: application/problem+json"),
            "{self:?}"
        );
        (
            self.status,
            self.json()["detail"].as_str().unwrap().to_owned(),
        )
    }
}

pub fn authority(url: &str) -> &str {
    url.split('/').nth(2).unwrap()
}

pub async fn connect(url: &str) -> TcpStream {
    TcpStream::connect(authority(url)).await.unwrap()
}

/// Sends `bytes` and reads until the server closes the connection.
pub async fn send(mut stream: impl AsyncRead + AsyncWrite + Unpin, bytes: &[u8]) -> Answer {
    stream.write_all(bytes).await.unwrap();
    let mut received = Vec::new();
    // A reset after the answer is one way to close.
    let _ = stream.read_to_end(&mut received).await;
    let text = String::from_utf8_lossy(&received);
    let (head, body) = text.split_once("\r\n\r\n").unwrap_or_default();
    let status = head
        .split(' ')
        .nth(1)
        .map_or(0, |status| status.parse().unwrap());
    Answer {
        status,
        head: head.to_owned(),
        body: body.to_owned(),
        bytes: received.get(head.len() + 4..).unwrap_or_default().to_vec(),
    }
}

/// `line` is a method and a target; each of `headers` ends in CRLF.
pub fn message(line: &str, host: &str, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let body = body.as_ref();
    let fixed = format!(
        "Host: {host}\r\nUser-Agent: test/1 mock-ti/test\r\nConnection: close\r\nContent-Length: {}",
        body.len()
    );
    [
        format!("{line} HTTP/1.1\r\n{fixed}\r\n{headers}\r\n").as_bytes(),
        body,
    ]
    .concat()
}

pub async fn request(ti: &MockTi, line: &str, headers: &str, body: &str) -> Answer {
    send(
        connect(ti.url()).await,
        &message(line, authority(ti.url()), headers, body),
    )
    .await
}

pub async fn call(ti: &MockTi, line: &str, body: &str) -> Answer {
    request(ti, line, "", body).await
}

/// The newest entry of the default sandbox.
pub async fn latest(ti: &MockTi) -> Value {
    call(ti, "GET /_admin/journal/latest", "").await.json()
}

pub fn trusting(
    ti: &MockTi,
    provider: CryptoProvider,
    version: &'static SupportedProtocolVersion,
) -> ConfigBuilder<ClientConfig, rustls::client::WantsClientCert> {
    let mut roots = RootCertStore::empty();
    roots
        .add(
            Certificate::from_pem(&ti.tls_root_pem())
                .unwrap()
                .der()
                .to_vec()
                .into(),
        )
        .unwrap();
    let builder = ClientConfig::builder_with_provider(Arc::new(provider));
    builder
        .with_protocol_versions(&[version])
        .unwrap()
        .with_root_certificates(roots)
}

pub fn ordinary_tls(ti: &MockTi) -> ClientConfig {
    trusting(
        ti,
        rustls::crypto::aws_lc_rs::default_provider(),
        &rustls::version::TLS13,
    )
    .with_no_client_auth()
}

pub async fn secure(
    stream: TcpStream,
    config: ClientConfig,
    name: &str,
) -> std::io::Result<TlsStream<TcpStream>> {
    TlsConnector::from(Arc::new(config))
        .connect(name.to_owned().try_into().unwrap(), stream)
        .await
}

/// The claims of a JWS, unverified.
pub fn claims(jws: &str) -> Value {
    let payload = mock_ti_protocol::encoding::from_base64url(jws.split('.').nth(1).unwrap());
    serde_json::from_slice(&payload.unwrap()).unwrap()
}

/// Sends a request through the VAU as `card`, and returns the inner answer's body.
pub async fn through_vau(ti: &MockTi, card: &str, line: &str, fhir_json: &str) -> String {
    let token = call(
        ti,
        "POST /_admin/tokens",
        &format!(r#"{{"card": "{card}"}}"#),
    )
    .await
    .json();
    let token = token["access_token"].as_str().unwrap();
    let headers = format!(
        "Authorization: Bearer {token}\r\nAccept: application/fhir+json\r\nContent-Type: application/fhir+json\r\n"
    );
    let certificate =
        Certificate::from_der(&call(ti, "GET /VAUCertificate", "").await.bytes).unwrap();
    let address = ReturnAddress::random();
    let plaintext = address.plaintext(token, &message(line, "erp", &headers, fhir_json));
    let frame = vau::encrypt(certificate.public_key().as_ec().unwrap(), &plaintext);
    let outer = message(
        "POST /VAU/0",
        "localhost",
        "Content-Type: application/octet-stream\r\n",
        frame,
    );
    let inner = address
        .open(&send(connect(ti.url()).await, &outer).await.bytes)
        .unwrap();
    String::from_utf8(inner)
        .unwrap()
        .split_once("\r\n\r\n")
        .unwrap()
        .1
        .to_owned()
}

pub fn repository_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(name)
}
