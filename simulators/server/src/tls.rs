//! TLS 1.2 and 1.3, with a certificate for whatever name the client asks for.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use mock_ti_admin_api::{Finding, KonnektorAccess, Service};
use mock_ti_certs::{Pki, TlsKeyType};
use mock_ti_runtime::AnyCertificate;
use mock_ti_runtime::KnownHost;
use mock_ti_text::quote;
use rustls::crypto::aws_lc_rs::{ALL_CIPHER_SUITES, default_provider};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::server::{Acceptor, ClientHello};
use rustls::version::TLS12;
use rustls::{
    AlertDescription, DEFAULT_VERSIONS, NamedGroup, ServerConfig, SignatureAlgorithm,
    SignatureScheme, SupportedCipherSuite,
};
use tokio::time::timeout;
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::server::TlsStream;

use crate::connection::{Channel, Stream, TIME_LIMIT};
use crate::findings::{TLS_CERTIFICATE_REFUSED, TLS_HANDSHAKE_FAILED};
use crate::server::Server;

/// The most certificates that are kept ready.
const MAX_CONFIGS: usize = 256;

/// What a client that names no host may have dialled. Clients name none when they dial an address.
const LOCAL_NAMES: [&str; 4] = ["localhost", "127.0.0.1", "::1", "konnektor.konlan"];

/// What tells one handshake's configuration from another's.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Wish {
    /// The host names of the certificate, the one that the client dialled first.
    names: Vec<String>,
    key_type: TlsKeyType,
    only_tls12: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Configs(Mutex<HashMap<Wish, Arc<ServerConfig>>>);

/// Shakes hands and notes the result in `channel`, or explains why that failed.
pub(crate) async fn accept<S: Stream>(
    server: &Server,
    stream: S,
    channel: &mut Channel,
) -> Result<TlsStream<S>, Box<Finding>> {
    let mut shown = None;
    let handshake = async {
        let start = LazyConfigAcceptor::new(Acceptor::default(), stream).await?;
        let names = names(&start.client_hello(), channel);
        shown = Some(names.clone());
        // Most clients cannot show a brainpool certificate in TLS 1.3, and real Konnektors stop at 1.2.
        let only_tls12 = may_be_konnektor(&names)
            && offers_tls12(&start.client_hello())
            && demands_certificate(server, &channel.sandbox).await;
        let wish = Wish {
            names,
            key_type: key_type(&start.client_hello()),
            only_tls12,
        };
        start
            .into_stream(
                server
                    .tls
                    .get(server.runtime.pki(), wish)
                    .map_err(io::Error::other)?,
            )
            .await
    };
    let result = timeout(TIME_LIMIT, handshake)
        .await
        .unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
    let secured = result.map_err(|error| explain(&error, shown.as_deref()))?;
    let certificates = secured.get_ref().1.peer_certificates().unwrap_or_default();
    channel.client_certificate = certificates
        .first()
        .map(|certificate| Bytes::copy_from_slice(certificate));
    channel.is_tls = true;
    Ok(secured)
}

impl Configs {
    fn get(
        &self,
        pki: &Pki,
        wish: Wish,
    ) -> Result<Arc<ServerConfig>, Box<dyn std::error::Error + Send + Sync>> {
        let configs = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(config) = configs().get(&wish) {
            return Ok(Arc::clone(config));
        }
        let identity = pki.tls_server_identity(&wish.names, wish.key_type)?;
        let provider = Arc::new(default_provider());
        let verifier = AnyCertificate(provider.signature_verification_algorithms);
        let versions = if wish.only_tls12 {
            &[&TLS12]
        } else {
            DEFAULT_VERSIONS
        };
        let builder =
            ServerConfig::builder_with_provider(provider).with_protocol_versions(versions)?;
        // Of the real hosts, only a Konnektor asks for a client certificate.
        let builder = if may_be_konnektor(&wish.names) {
            builder.with_client_cert_verifier(Arc::new(verifier))
        } else {
            builder.with_no_client_auth()
        };
        let key = PrivatePkcs8KeyDer::from(identity.key.to_pkcs8_der());
        let mut config = builder
            .with_single_cert(vec![identity.certificate.der().to_vec().into()], key.into())?;
        config.alpn_protocols = vec![b"http/1.1".to_vec(), b"http/1.0".to_vec()];
        let (config, mut configs) = (Arc::new(config), configs());
        if configs.len() >= MAX_CONFIGS {
            configs.clear();
        }
        configs.insert(wish, Arc::clone(&config));
        Ok(config)
    }
}

fn names(hello: &ClientHello<'_>, channel: &Channel) -> Vec<String> {
    if let Some(name) = hello.server_name() {
        return vec![name.to_owned()];
    }
    let dialled = match &channel.tunnel {
        Some(target) => target.host().trim_matches(['[', ']']).to_owned(),
        None => channel.local.ip().to_canonical().to_string(),
    };
    let further = LOCAL_NAMES
        .iter()
        .filter(|&&name| name != dialled)
        .map(|&name| name.to_owned());
    [dialled.clone()].into_iter().chain(further).collect()
}

fn may_be_konnektor(names: &[String]) -> bool {
    let host = names.first().and_then(|name| KnownHost::named(name));
    host.is_none_or(|host| host.service == Service::Konnektor)
}

async fn demands_certificate(server: &Server, sandbox: &str) -> bool {
    server.sandbox(sandbox).await.is_ok_and(|sandbox| {
        sandbox.settings().konnektor_access == KonnektorAccess::ClientCertificate
    })
}

/// The cipher suites that both sides have.
fn shared_suites<'a>(
    hello: &'a ClientHello<'_>,
) -> impl Iterator<Item = &'static SupportedCipherSuite> + 'a {
    let offered = hello.cipher_suites();
    ALL_CIPHER_SUITES
        .iter()
        .filter(|suite| offered.contains(&suite.suite()))
}

fn offers_tls12(hello: &ClientHello<'_>) -> bool {
    shared_suites(hello).any(|suite| suite.version() == &TLS12)
}

/// P-256, unless the client lacks ECDSA or that curve.
fn key_type(hello: &ClientHello<'_>) -> TlsKeyType {
    let has_suite = shared_suites(hello)
        .any(|suite| suite.usable_for_signature_algorithm(SignatureAlgorithm::ECDSA));
    let has_scheme = hello
        .signature_schemes()
        .contains(&SignatureScheme::ECDSA_NISTP256_SHA256);
    let has_curve = hello
        .named_groups()
        .is_none_or(|groups| groups.contains(&NamedGroup::secp256r1));
    if has_suite && has_scheme && has_curve {
        TlsKeyType::P256
    } else {
        TlsKeyType::Rsa
    }
}

/// `shown` has the names of our certificate, once the client's hello has been read.
fn explain(error: &io::Error, shown: Option<&[String]>) -> Finding {
    use AlertDescription::{
        BadCertificate, CertificateExpired, CertificateUnknown, UnknownCA, UnsupportedCertificate,
    };

    let names = quote(&shown.unwrap_or_default().join(", "));
    match error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<rustls::Error>())
    {
        Some(rustls::Error::AlertReceived(
            alert @ (UnknownCA
            | BadCertificate
            | CertificateUnknown
            | CertificateExpired
            | UnsupportedCertificate),
        )) => TLS_CERTIFICATE_REFUSED.because(format!(
            "The client answered our certificate for {names} with the alert {alert:?}."
        )),
        Some(rustls::Error::PeerIncompatible(reason)) => TLS_HANDSHAKE_FAILED.because(format!(
            "The client offers nothing that the server speaks: {reason:?}."
        )),
        Some(rustls::Error::NoApplicationProtocol) => TLS_HANDSHAKE_FAILED
            .because("The client's ALPN list lacks `http/1.1`.")
            .fix("Let the client speak HTTP/1.1."),
        _ if shown.is_some() => TLS_HANDSHAKE_FAILED
            .because(format!(
                "The handshake for {names} broke off after the client's hello: {error}."
            ))
            .fix(format!(
                "Many clients break off like this when they refuse a certificate. {}",
                TLS_CERTIFICATE_REFUSED.fix
            )),
        _ => {
            TLS_HANDSHAKE_FAILED.because(format!("The client's hello could not be read: {error}."))
        }
    }
}
