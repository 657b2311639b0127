//! TLS 1.2 and 1.3, with a certificate for whatever name the client asks for.

mod diagnosis;

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use mock_ti_admin_api::{Finding, KonnektorAccess, KonnektorTlsKey, Service};
use mock_ti_certs::{Pki, ServiceCertificate, ServiceKey, TlsKeyType};
use mock_ti_runtime::KnownHost;
use mock_ti_runtime::tls::{self, AnyCertificate, BRAINPOOL_P256, ECDSA_SHA256};
use rustls::crypto::aws_lc_rs::{ALL_CIPHER_SUITES, DEFAULT_KX_GROUPS};
use rustls::server::{Acceptor, ClientHello};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::TLS12;
use rustls::{
    DEFAULT_VERSIONS, NamedGroup, PeerIncompatible, ServerConfig, SignatureAlgorithm,
    SupportedCipherSuite,
};
use tokio::time::timeout;
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::server::TlsStream;

use crate::connection::{Channel, Stream, TIME_LIMIT};
use crate::server::Server;

/// The most certificates that are kept ready.
const MAX_CONFIGS: usize = 256;

/// What a client that names no host may have dialled. Clients name none when they dial an address.
const LOCAL_NAMES: [&str; 4] = ["localhost", "127.0.0.1", "::1", "konnektor.konlan"];

/// What tells one handshake's configuration from another's.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Wish {
    /// The host names of the certificate, the one that the client dialled first.
    names: Vec<String>,
    key: ServerKey,
    only_tls12: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum ServerKey {
    /// In a certificate from the TLS root.
    Issued(TlsKeyType),
    /// The Konnektor's own identity in the TI's PKI.
    Brainpool,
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
        let wish = Wish::of(server, &start.client_hello(), channel).await;
        shown = Some(wish.clone());
        if wish.key == ServerKey::Brainpool
            && !takes_ecdsa_on(&start.client_hello(), BRAINPOOL_P256)
        {
            // Otherwise rustls would show a certificate that the client has ruled out (RFC 8422, section 5.1).
            return Err(io::Error::other(rustls::Error::from(
                PeerIncompatible::NoSignatureSchemesInCommon,
            )));
        }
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
    let secured = result.map_err(|error| diagnosis::explain(&error, shown.as_ref()))?;
    let certificates = secured.get_ref().1.peer_certificates().unwrap_or_default();
    channel.client_certificate = certificates
        .first()
        .map(|certificate| Bytes::copy_from_slice(certificate));
    channel.is_tls = true;
    Ok(secured)
}

impl Wish {
    async fn of(server: &Server, hello: &ClientHello<'_>, channel: &Channel) -> Self {
        let names = names(hello, channel);
        let konnektor = if may_be_konnektor(&names) {
            server.sandbox(&channel.sandbox).await.ok()
        } else {
            None
        };
        let settings = konnektor.as_ref().map(|sandbox| sandbox.settings());
        let key = match settings.map(|settings| settings.konnektor_tls_key) {
            Some(KonnektorTlsKey::Brainpool) => ServerKey::Brainpool,
            Some(KonnektorTlsKey::Rsa) => ServerKey::Issued(TlsKeyType::Rsa),
            _ if takes_ecdsa_on(hello, NamedGroup::secp256r1) => {
                ServerKey::Issued(TlsKeyType::P256)
            }
            Some(_)
                if !has_suite_for(hello, SignatureAlgorithm::RSA)
                    && takes_ecdsa_on(hello, BRAINPOOL_P256) =>
            {
                ServerKey::Brainpool
            }
            _ => ServerKey::Issued(TlsKeyType::Rsa),
        };
        // TLS 1.3 has other names for the brainpool curves, which few clients know. Real Konnektors stop at 1.2.
        let demands_certificate =
            settings.is_some_and(|it| it.konnektor_access == KonnektorAccess::ClientCertificate);
        let only_tls12 = key == ServerKey::Brainpool
            || (offers_tls12(hello) && (demands_certificate || !has_usual_curve(hello)));
        Self {
            names,
            key,
            only_tls12,
        }
    }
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
        let own = ServiceCertificate::new(ServiceKey::Konnektor);
        let (identity, issuer) = match wish.key {
            ServerKey::Issued(key_type) => (pki.tls_server_identity(&wish.names, key_type)?, None),
            ServerKey::Brainpool => (pki.service(own), Some(pki.authority(own.issuer()))),
        };
        let provider = Arc::new(tls::provider());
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
        let chain = [&identity].into_iter().chain(&issuer);
        let chain = chain.map(|link| link.certificate.der().to_vec().into());
        let shown = CertifiedKey::new(chain.collect(), tls::signing_key(&identity.key)?);
        let mut config = builder.with_cert_resolver(Arc::new(SingleCertAndKey::from(shown)));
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

fn offers(hello: &ClientHello<'_>, curve: NamedGroup) -> bool {
    hello
        .named_groups()
        .is_none_or(|groups| groups.contains(&curve))
}

/// Suites of TLS 1.3 suit any key, but count only if the client has a curve for that version.
fn has_suite_for(hello: &ClientHello<'_>, algorithm: SignatureAlgorithm) -> bool {
    shared_suites(hello)
        .filter(|suite| suite.version() == &TLS12 || has_usual_curve(hello))
        .any(|suite| suite.usable_for_signature_algorithm(algorithm))
}

fn has_usual_curve(hello: &ClientHello<'_>) -> bool {
    DEFAULT_KX_GROUPS
        .iter()
        .any(|group| offers(hello, group.name()))
}

fn takes_ecdsa_on(hello: &ClientHello<'_>, curve: NamedGroup) -> bool {
    has_suite_for(hello, SignatureAlgorithm::ECDSA)
        && hello.signature_schemes().contains(&ECDSA_SHA256)
        && offers(hello, curve)
}
