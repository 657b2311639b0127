//! The only place where mock-ti connects outward, apart from its database: to the sinks that clients registered.

use std::error::Error;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use mock_ti_admin_api::Settings;
use rustls::ClientConfig;
use rustls::pki_types::{PrivatePkcs8KeyDer, ServerName};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::Sandbox;
use crate::tls::{self, AnyCertificate};

/// How long a sink may take to accept its events.
const TIME_LIMIT: Duration = Duration::from_secs(5);

/// How long a sink may take to close the connection after them.
const LINGER: Duration = Duration::from_secs(2);

const MAX_HOST_BYTES: usize = 253;

/// The name in the certificate that a sink gets if it asks for one.
const OWN_NAME: &str = "konnektor.konlan";

/// An address that a client registered.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sink {
    host: String,
    port: u16,
}

/// A sink that mock-ti may connect to.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AllowedSink(Sink);

impl Sink {
    /// Reads `host:port`, which a slash may follow.
    pub fn parse(authority: &str) -> Option<Self> {
        let (host, port) = authority
            .strip_suffix('/')
            .unwrap_or(authority)
            .rsplit_once(':')?;
        let host = host
            .strip_prefix('[')
            .and_then(|host| host.strip_suffix(']'))
            .unwrap_or(host);
        let is_name = host
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte));
        let is_host =
            is_name && (1..=MAX_HOST_BYTES).contains(&host.len()) || host.parse::<IpAddr>().is_ok();
        let port = port
            .parse()
            .ok()
            .filter(|&port| is_host && port != 0 && authority.len() <= MAX_HOST_BYTES + 9)?;
        Some(Self {
            host: host.to_owned(),
            port,
        })
    }

    /// The sink to connect to, if its host is the subscriber's own or the settings list it.
    ///
    /// Otherwise any caller could have the server connect anywhere. No name is resolved to find out.
    pub fn allowed(&self, peer: &str, settings: &Settings) -> Option<AllowedSink> {
        if settings
            .event_hosts
            .iter()
            .any(|listed| listed.eq_ignore_ascii_case(&self.host))
        {
            return Some(AllowedSink(self.clone()));
        }
        let peer: IpAddr = peer.parse().ok()?;
        let address = match self.host.parse::<IpAddr>() {
            Ok(address) => address.to_canonical(),
            Err(_) if peer.is_loopback() && self.host.eq_ignore_ascii_case("localhost") => peer,
            Err(_) => return None,
        };
        (address == peer || address.is_loopback() && peer.is_loopback()).then(|| {
            AllowedSink(Self {
                host: address.to_string(),
                port: self.port,
            })
        })
    }
}

impl AllowedSink {
    /// Sends bytes over one connection and expects no reply, or says why that failed.
    pub async fn send(&self, sandbox: &Sandbox, is_tls: bool, bytes: &[u8]) -> Result<(), String> {
        let Sink { host, port } = &self.0;
        let delivery = async {
            let stream = TcpStream::connect((host.as_str(), *port)).await?;
            if !is_tls {
                return write(stream, bytes).await;
            }
            let name = ServerName::try_from(host.clone())?;
            write(connector(sandbox)?.connect(name, stream).await?, bytes).await
        };
        match tokio::time::timeout(TIME_LIMIT, delivery).await {
            Ok(outcome) => outcome.map_err(|error| error.to_string()),
            Err(_) => Err(format!(
                "the sink took longer than the limit of {} seconds",
                TIME_LIMIT.as_secs()
            )),
        }
    }
}

type Trouble = Box<dyn Error + Send + Sync>;

async fn write(
    mut stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    bytes: &[u8],
) -> Result<(), Trouble> {
    stream.write_all(bytes).await?;
    stream.flush().await?;
    // Closing with unread data, such as a TLS session ticket, would reset the connection and could lose the events.
    tokio::spawn(tokio::time::timeout(LINGER, async move {
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    }));
    Ok(())
}

/// Speaks only TLS 1.2, as real Konnektors do. In TLS 1.3, most sinks could not use a brainpool certificate.
fn connector(sandbox: &Sandbox) -> Result<TlsConnector, rustls::Error> {
    let provider = tls::provider();
    let verifier = AnyCertificate(provider.signature_verification_algorithms);
    let identity = sandbox.pki().tls_client_identity(OWN_NAME);
    let key = PrivatePkcs8KeyDer::from(identity.key.to_pkcs8_der());
    let config = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(&[&rustls::version::TLS12])?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_client_auth_cert(vec![identity.certificate.der().to_vec().into()], key.into())?;
    Ok(Arc::new(config).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sink_is_a_host_and_a_port() {
        for good in ["pc-1.example:8585", "[::1]:1/", "127.0.0.1:65535"] {
            assert!(Sink::parse(good).is_some(), "{good}");
        }
        for bad in ["pc", ":1", "pc:0", "pc:65536", "a@pc:1", "pc:1/x"] {
            assert!(Sink::parse(bad).is_none(), "{bad}");
        }
    }

    #[test]
    fn only_the_subscribers_own_address_and_listed_hosts_are_allowed() {
        let mut settings = Settings::default();
        settings.event_hosts.push("Sink.example".to_owned());
        for (host, peer, allowed) in [
            ("192.0.2.1", "192.0.2.1", Some("192.0.2.1")),
            ("[::ffff:192.0.2.1]", "192.0.2.1", Some("192.0.2.1")),
            ("127.0.0.1", "::1", Some("127.0.0.1")),
            ("localhost", "::1", Some("::1")),
            ("sink.example", "192.0.2.1", Some("sink.example")),
            ("192.0.2.2", "192.0.2.1", None),
            ("192.0.2.2", "127.0.0.1", None),
            ("127.0.0.1", "192.0.2.1", None),
            ("localhost", "192.0.2.1", None),
            ("other.example", "127.0.0.1", None),
        ] {
            let sink = Sink::parse(&format!("{host}:1")).unwrap();
            assert_eq!(
                sink.allowed(peer, &settings).map(|it| it.0.host).as_deref(),
                allowed,
                "{host} for {peer}"
            );
        }
    }
}
