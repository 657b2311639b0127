//! Client certificates, from the handshake to the Konnektor.

use std::sync::Arc;

use jiff::Timestamp;
use mock_ti_certs::Pki;
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::{Certificate, Draft, Identity, extension, name};
use mock_ti_server::MockTi;
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::crypto::aws_lc_rs::sign::any_supported_type;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, ProtocolVersion, RootCertStore, SupportedProtocolVersion};

use crate::wire::{authority, call, connect, message, secure, send, trusting};

const GET_CARDS: &str = r#"<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>
    <GetCards xmlns="http://ws.gematik.de/conn/EventService/v7.2" xmlns:c="http://ws.gematik.de/conn/ConnectorCommon/v5.0">
    <Context xmlns="http://ws.gematik.de/conn/ConnectorContext/v2.0"><c:MandantId>Mandant1</c:MandantId>
    <c:ClientSystemId>myPVS</c:ClientSystemId><c:WorkplaceId>WP1</c:WorkplaceId></Context></GetCards></Body></Envelope>"#;

async fn demand_certificates(ti: &MockTi) {
    let settings = r#"{"konnektor_access": "client-certificate"}"#;
    assert_eq!(
        call(ti, "PATCH /_admin/settings", settings).await.status,
        200
    );
}

/// The status of GetCards over exactly this version, or 0 if the connection is closed.
async fn get_cards(
    ti: &MockTi,
    version: &'static SupportedProtocolVersion,
    identity: Option<&Identity>,
) -> u16 {
    let mut provider = default_provider();
    provider
        .cipher_suites
        .retain(|suite| suite.version() == version);
    let builder = trusting(ti, provider, version);
    let config = match identity {
        None => builder.with_no_client_auth(),
        Some(Identity { certificate, key }) => {
            let key = any_supported_type(&PrivatePkcs8KeyDer::from(key.to_pkcs8_der()).into());
            let shown = CertifiedKey::new(vec![certificate.der().to_vec().into()], key.unwrap());
            builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(shown)))
        }
    };
    let request = message(
        "POST /ws/EventService",
        authority(ti.tls_url()),
        "Content-Type: text/xml\r\n",
        GET_CARDS,
    );
    match secure(connect(ti.tls_url()).await, config, "konnektor.konlan").await {
        Ok(stream) => send(stream, &request).await.status,
        Err(_) => 0,
    }
}

#[tokio::test]
async fn a_client_certificate_reaches_the_konnektor() {
    let ti = MockTi::start().await.unwrap();
    demand_certificates(&ti).await;
    let identity = Pki::default().tls_client_identity("myPVS");

    for version in [&TLS12, &TLS13] {
        assert_eq!(get_cards(&ti, version, Some(&identity)).await, 200);
        assert_eq!(get_cards(&ti, version, None).await, 403);
    }
}

#[tokio::test]
async fn the_handshake_judges_the_key_and_not_the_extensions() {
    let ti = MockTi::start().await.unwrap();
    let key = Pki::default().tls_client_identity("myPVS").key.clone();
    let mut unknown = extension(oid::ADMISSION, &true).unwrap();
    unknown.critical = true;
    let with_key_of = |public_key| {
        let draft = Draft {
            serial: 1,
            subject: name([[(oid::COMMON_NAME, "myPVS")]]).unwrap(),
            public_key,
            not_before: Timestamp::UNIX_EPOCH,
            not_after: Timestamp::UNIX_EPOCH,
            extensions: vec![unknown.clone()],
        };
        Identity {
            certificate: draft.self_signed(&key).unwrap(),
            key: key.clone(),
        }
    };
    let own = with_key_of(key.public_key());
    let borrowed = with_key_of(
        Certificate::from_pem(&ti.tls_root_pem())
            .unwrap()
            .public_key()
            .clone(),
    );

    for version in [&TLS12, &TLS13] {
        assert_eq!(get_cards(&ti, version, Some(&own)).await, 200);
        assert_eq!(get_cards(&ti, version, Some(&borrowed)).await, 0);
    }
}

#[tokio::test]
async fn a_konnektor_that_demands_a_certificate_prefers_tls_1_2() {
    let ti = MockTi::start().await.unwrap();
    let version = async |host| {
        let mut roots = RootCertStore::empty();
        let root = Certificate::from_pem(&ti.tls_root_pem()).unwrap();
        roots.add(root.der().to_vec().into()).unwrap();
        let config = ClientConfig::builder_with_provider(Arc::new(default_provider()))
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots)
            .with_no_client_auth();
        let stream = secure(connect(ti.tls_url()).await, config, host)
            .await
            .unwrap();
        stream.get_ref().1.protocol_version().unwrap()
    };
    assert_eq!(version("localhost").await, ProtocolVersion::TLSv1_3);

    demand_certificates(&ti).await;

    assert_eq!(version("localhost").await, ProtocolVersion::TLSv1_2);
    assert_eq!(
        version("erp.app.ti-dienste.de").await,
        ProtocolVersion::TLSv1_3
    );
}
