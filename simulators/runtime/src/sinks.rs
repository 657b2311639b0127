//! The only place where mock-ti connects outward, apart from its database: to the sinks that clients registered.

use std::error::Error;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, Limited};
use hyper_util::rt::TokioIo;
use mock_ti_admin_api::Settings;
use rustls::pki_types::{PrivatePkcs8KeyDer, ServerName};
use rustls::{ClientConfig, SupportedProtocolVersion};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::tls::{self, AnyCertificate};
use crate::{Request, Response, Sandbox};

/// How long a sink may take to accept its events.
const TIME_LIMIT: Duration = Duration::from_secs(5);

/// How long a sink may take to close the connection after them.
const LINGER: Duration = Duration::from_secs(2);

const MAX_HOST_BYTES: usize = 253;

/// The most bytes of an answer's body.
const MAX_ANSWER_BYTES: usize = 64 * 1024;

/// The names in the certificate that a sink gets if it asks for one.
const KONNEKTOR_NAME: &str = "konnektor.konlan";
const FACHDIENST_NAME: &str = "erp.zentral.erp.splitdns.ti-dienste.de";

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
            // Only TLS 1.2, as real Konnektors speak. In TLS 1.3, most sinks could not use a brainpool certificate.
            let connector = connector(sandbox, KONNEKTOR_NAME, &[&rustls::version::TLS12])?;
            write(connector.connect(name, stream).await?, bytes).await
        };
        in_time(delivery).await
    }

    /// Posts the request's path, headers and body and reads the answer, or says why that failed. It follows no redirect.
    pub async fn post(
        &self,
        sandbox: &Sandbox,
        is_tls: bool,
        request: &Request,
    ) -> Result<Response, String> {
        let Sink { host, port } = &self.0;
        let exchange = async {
            let stream = TcpStream::connect((host.as_str(), *port)).await?;
            if !is_tls {
                return ask(stream, request).await;
            }
            let name = ServerName::try_from(host.clone())?;
            let connector = connector(sandbox, FACHDIENST_NAME, rustls::DEFAULT_VERSIONS)?;
            ask(connector.connect(name, stream).await?, request).await
        };
        in_time(exchange).await
    }
}

type Trouble = Box<dyn Error + Send + Sync>;

async fn in_time<T>(work: impl Future<Output = Result<T, Trouble>>) -> Result<T, String> {
    match tokio::time::timeout(TIME_LIMIT, work).await {
        Ok(outcome) => outcome.map_err(|error| error.to_string()),
        Err(_) => Err(format!(
            "the sink took longer than the limit of {} seconds",
            TIME_LIMIT.as_secs()
        )),
    }
}

async fn ask(
    stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    request: &Request,
) -> Result<Response, Trouble> {
    let mut message = http::Request::post(&request.path).body(Full::new(request.body.clone()))?;
    message.headers_mut().clone_from(&request.headers);
    let mut options = hyper::client::conn::http1::Builder::new();
    let (mut sender, connection) = options
        .title_case_headers(true)
        .handshake(TokioIo::new(stream))
        .await?;
    tokio::spawn(tokio::time::timeout(TIME_LIMIT, connection));
    let (head, body) = sender.send_request(message).await?.into_parts();
    // The status counts even if the body is cut off or too long.
    let body = Limited::new(body, MAX_ANSWER_BYTES).collect().await;
    Ok(Response::from_parts(
        head,
        body.map(|it| it.to_bytes()).unwrap_or_default(),
    ))
}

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

fn connector(
    sandbox: &Sandbox,
    own_name: &str,
    versions: &[&'static SupportedProtocolVersion],
) -> Result<TlsConnector, rustls::Error> {
    let provider = tls::provider();
    let verifier = AnyCertificate(provider.signature_verification_algorithms);
    let identity = sandbox.pki().tls_client_identity(own_name);
    let key = PrivatePkcs8KeyDer::from(identity.key.to_pkcs8_der());
    let config = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(versions)?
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
