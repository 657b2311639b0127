//! CETP, the only protocol in which mock-ti connects to a client: `CETP`, a length and an event, with no reply.

use std::error::Error;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use mock_ti_admin_api::{KonnektorAccess, Settings};
use mock_ti_runtime::Sandbox;
use rustls::ClientConfig;
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::{PrivatePkcs8KeyDer, ServerName};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::AnyCertificate;

/// How long a sink may take to accept its events.
const TIME_LIMIT: Duration = Duration::from_secs(5);

/// How long a sink may take to close the connection after them.
const LINGER: Duration = Duration::from_secs(2);

const MAX_HOST_BYTES: usize = 253;

/// The name in the certificate that a sink gets if it asks for one.
const OWN_NAME: &str = "konnektor.konlan";

/// The address in `EventTo`.
pub(crate) struct Sink {
    host: String,
    pub(super) port: u16,
}

impl Sink {
    pub(crate) fn parse(event_to: &str) -> Option<Self> {
        let authority = event_to.strip_prefix("cetp://")?;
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

    /// The host to connect to, if it is the subscriber's own or the settings list it.
    ///
    /// Otherwise any caller could have the server connect anywhere. No name is resolved to find out.
    pub(crate) fn allowed_host(&self, peer: &str, settings: &Settings) -> Option<String> {
        if settings
            .event_hosts
            .iter()
            .any(|listed| listed.eq_ignore_ascii_case(&self.host))
        {
            return Some(self.host.clone());
        }
        let peer: IpAddr = peer.parse().ok()?;
        let address = match self.host.parse::<IpAddr>() {
            Ok(address) => address.to_canonical(),
            Err(_) if peer.is_loopback() && self.host.eq_ignore_ascii_case("localhost") => peer,
            Err(_) => return None,
        };
        (address == peer || address.is_loopback() && peer.is_loopback())
            .then(|| address.to_string())
    }
}

/// Sends events over one connection, or says why that failed.
pub(super) async fn send(
    sandbox: &Sandbox,
    (host, port): &(String, u16),
    events: &[String],
) -> Result<(), String> {
    let delivery = async {
        let mut frames = Vec::new();
        for event in events {
            frames.extend(
                [
                    b"CETP".as_slice(),
                    &u32::try_from(event.len())?.to_be_bytes(),
                    event.as_bytes(),
                ]
                .concat(),
            );
        }
        let stream = TcpStream::connect((host.as_str(), *port)).await?;
        if sandbox.settings().konnektor_access == KonnektorAccess::Plain {
            return write(stream, &frames).await;
        }
        let name = ServerName::try_from(host.clone())?;
        write(connector(sandbox)?.connect(name, stream).await?, &frames).await
    };
    match tokio::time::timeout(TIME_LIMIT, delivery).await {
        Ok(outcome) => outcome.map_err(|error| error.to_string()),
        Err(_) => Err(format!(
            "the sink took longer than the limit of {} seconds",
            TIME_LIMIT.as_secs()
        )),
    }
}

type Trouble = Box<dyn Error + Send + Sync>;

async fn write(
    mut stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    frames: &[u8],
) -> Result<(), Trouble> {
    stream.write_all(frames).await?;
    stream.flush().await?;
    // Closing with unread data, such as a TLS session ticket, would reset the connection and could lose the events.
    tokio::spawn(tokio::time::timeout(LINGER, async move {
        stream.shutdown().await?;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    }));
    Ok(())
}

fn connector(sandbox: &Sandbox) -> Result<TlsConnector, rustls::Error> {
    let provider = aws_lc_rs::default_provider();
    let verifier = AnyCertificate(provider.signature_verification_algorithms);
    let identity = sandbox.pki().tls_client_identity(OWN_NAME);
    let key = PrivatePkcs8KeyDer::from(identity.key.to_pkcs8_der());
    let config = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()?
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
        for good in [
            "cetp://pc-1.example:8585",
            "cetp://[::1]:1/",
            "cetp://127.0.0.1:65535",
        ] {
            assert!(Sink::parse(good).is_some(), "{good}");
        }
        for bad in [
            "cetp://pc",
            "cetp://:1",
            "cetp://pc:0",
            "cetp://pc:65536",
            "cetp://a@pc:1",
            "cetp://pc:1/x",
        ] {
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
            let sink = Sink::parse(&format!("cetp://{host}:1")).unwrap();
            assert_eq!(
                sink.allowed_host(peer, &settings).as_deref(),
                allowed,
                "{host} for {peer}"
            );
        }
    }
}
