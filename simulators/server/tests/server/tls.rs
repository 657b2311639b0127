use mock_ti_admin_api::Entry;
use mock_ti_protocol::x509::Certificate;
use mock_ti_server::MockTi;
use rustls::crypto::CryptoProvider;
use rustls::crypto::aws_lc_rs::{cipher_suite, default_provider, kx_group};
use rustls::version::{TLS12, TLS13};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::wire::{connect, message, ordinary_tls, secure, send, trusting};

/// A failed handshake has no answer to wait for, so its entry is waited for instead.
async fn observed() -> (MockTi, UnboundedReceiver<Entry>) {
    let (sender, entries) = unbounded_channel();
    let builder =
        MockTi::builder().on_exchange(move |_, entry, _| drop(sender.send(entry.clone())));
    (builder.start().await.unwrap(), entries)
}

#[tokio::test]
async fn any_name_gets_a_certificate_with_a_key_that_the_client_can_use() {
    let ti = MockTi::start().await.unwrap();

    for (version, suite, name, is_rsa) in [
        (
            &TLS13,
            cipher_suite::TLS13_AES_128_GCM_SHA256,
            "127.0.0.1",
            false,
        ),
        (
            &TLS12,
            cipher_suite::TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256,
            "ti.example.test",
            false,
        ),
        (
            &TLS12,
            cipher_suite::TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
            "erp.app.ti-dienste.de",
            true,
        ),
    ] {
        let provider = CryptoProvider {
            cipher_suites: vec![suite],
            ..default_provider()
        };
        let config = trusting(&ti, provider, version).with_no_client_auth();
        let stream = secure(connect(ti.tls_url()).await, config, name)
            .await
            .unwrap();

        let shown =
            Certificate::from_der(&stream.get_ref().1.peer_certificates().unwrap()[0]).unwrap();
        assert_eq!(shown.public_key().as_rsa().is_some(), is_rsa, "{name}");
        assert_eq!(
            send(stream, &message("GET /VAUCertificate", name, "", ""))
                .await
                .status,
            200
        );
    }
}

#[tokio::test]
async fn a_client_without_the_curve_p256_gets_an_rsa_key() {
    let ti = MockTi::start().await.unwrap();
    let provider = CryptoProvider {
        kx_groups: vec![kx_group::SECP384R1],
        ..default_provider()
    };
    let config = trusting(&ti, provider, &TLS12).with_no_client_auth();

    let stream = secure(connect(ti.tls_url()).await, config, "localhost")
        .await
        .unwrap();

    let shown = Certificate::from_der(&stream.get_ref().1.peer_certificates().unwrap()[0]).unwrap();
    assert!(shown.public_key().as_rsa().is_some());
}

#[tokio::test]
async fn a_client_that_insists_on_http_2_is_told_so() {
    let (ti, mut entries) = observed().await;
    let mut config = trusting(&ti, default_provider(), &TLS13).with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec()];

    let secured = secure(connect(ti.tls_url()).await, config, "localhost").await;

    assert!(secured.is_err());
    assert_eq!(
        entries.recv().await.unwrap().findings[0].fix,
        "Let the client speak HTTP/1.1."
    );
}

#[tokio::test]
async fn a_client_that_lacks_the_root_is_told_so() {
    let (ti, mut entries) = observed().await;
    let stranger = MockTi::builder().tls_seed("another").start().await.unwrap();

    assert!(
        secure(
            connect(ti.tls_url()).await,
            ordinary_tls(&stranger),
            "localhost"
        )
        .await
        .is_err()
    );

    let finding = entries.recv().await.unwrap().findings.remove(0);
    assert_eq!(finding.id, "tls-certificate-refused");
    assert_eq!(
        finding.message,
        "The client answered our certificate for `localhost` with the alert UnknownCA."
    );
}

#[tokio::test]
async fn plain_http_on_the_tls_port_is_explained() {
    let (ti, mut entries) = observed().await;

    let answer = send(
        connect(ti.tls_url()).await,
        &message("GET /", "localhost", "", ""),
    )
    .await;

    assert_eq!(answer.status, 0);
    assert_eq!(
        entries.recv().await.unwrap().findings[0].fix,
        "Use `https://` for this port, or the HTTP port."
    );
}
