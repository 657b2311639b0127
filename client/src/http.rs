//! Outer HTTP: one attempt, no redirects, bounded answers.

use std::error::Error as _;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use http::{HeaderMap, Method};
use mock_ti_admin_api::Origin;
use mock_ti_protocol::crypto;
use mock_ti_protocol::encoding::base64;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::{Error, Result};

/// The largest answer that is read, in bytes.
pub const MAX_ANSWER_BYTES: usize = 64 * 1024 * 1024;

/// Longer than the minute that a terminal waits for a PIN.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(90);

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A pool of connections. Clones share it.
#[derive(Debug, Clone)]
pub struct Http {
    client: reqwest::Client,
    is_scenario: bool,
}

/// How an [`Http`] connects. By default it connects directly and trusts no TLS certificate.
#[derive(Debug, Clone, Default)]
pub struct HttpOptions {
    roots: Vec<CertificateDer<'static>>,
    identity: Option<Vec<u8>>,
    proxy: Proxy,
    timeout: Option<Duration>,
}

#[derive(Debug, Clone, Default)]
enum Proxy {
    #[default]
    None,
    FromEnvironment,
    Url(String),
}

/// An outer answer, whatever its status.
#[derive(Debug, Clone)]
pub struct Response {
    pub url: String,
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl HttpOptions {
    /// Trusts the TLS roots in a PEM or DER file.
    pub fn trust_file(self, path: &Path) -> Result<Self> {
        let refused = |cause: &dyn std::fmt::Display| {
            Error::Usage(format!(
                "cannot use the CA file {}: {cause}",
                path.display()
            ))
        };
        let bytes = std::fs::read(path).map_err(|error| refused(&error))?;
        self.trust(&bytes).map_err(|error| refused(&error))
    }

    /// Trusts TLS roots given as PEM, or one given as DER.
    pub fn trust(mut self, certificates: &[u8]) -> Result<Self> {
        let text = certificates.strip_prefix("\u{feff}".as_bytes());
        let mut roots: Vec<_> = CertificateDer::pem_slice_iter(text.unwrap_or(certificates))
            .collect::<std::result::Result<_, _>>()
            .map_err(|error| Error::Usage(format!("the PEM is damaged: {error}")))?;
        if roots.is_empty() {
            roots.push(certificates.to_vec().into());
        }
        let mut store = rustls::RootCertStore::empty();
        if store.add_parsable_certificates(roots.iter().cloned()).0 == 0 {
            return Err(Error::Usage("it holds no certificate".to_owned()));
        }
        self.roots.extend(roots);
        Ok(self)
    }

    /// Presents a TLS client certificate, given in PEM together with its key.
    #[must_use]
    pub fn identity(mut self, pem: &[u8]) -> Self {
        self.identity = Some(pem.to_vec());
        self
    }

    /// Honours `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`.
    #[must_use]
    pub fn proxy_from_environment(mut self) -> Self {
        self.proxy = Proxy::FromEnvironment;
        self
    }

    /// Sends everything through this proxy.
    #[must_use]
    pub fn proxy(mut self, url: &str) -> Self {
        self.proxy = Proxy::Url(url.to_owned());
        self
    }

    /// Gives up on an answer after this time, instead of 90 seconds.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Makes the pool.
    pub fn build(&self) -> Result<Http> {
        let unusable = |error: reqwest::Error| Error::Usage(cause(&error));
        let builder = reqwest::Client::builder()
            .tls_backend_preconfigured(self.tls()?)
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(self.timeout.unwrap_or(DEFAULT_TIMEOUT));
        let builder = match &self.proxy {
            Proxy::None => builder.no_proxy(),
            Proxy::FromEnvironment => builder,
            Proxy::Url(url) => builder.proxy(reqwest::Proxy::all(url).map_err(unusable)?),
        };
        Ok(Http {
            client: builder.build().map_err(unusable)?,
            is_scenario: false,
        })
    }

    fn tls(&self) -> Result<rustls::ClientConfig> {
        let unusable = |cause: &dyn std::fmt::Display| {
            Error::Usage(format!("cannot use the TLS client certificate: {cause}"))
        };
        let mut roots = rustls::RootCertStore::empty();
        roots.add_parsable_certificates(self.roots.iter().cloned());
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let builder = rustls::ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .expect("the provider supports its own default versions")
            .with_root_certificates(roots);
        let Some(pem) = &self.identity else {
            return Ok(builder.with_no_client_auth());
        };
        let chain = CertificateDer::pem_slice_iter(pem).flatten().collect();
        let key = PrivateKeyDer::from_pem_slice(pem).map_err(|error| unusable(&error))?;
        let config = builder.with_client_auth_cert(chain, key);
        config.map_err(|error| unusable(&error))
    }
}

impl Http {
    /// A pool with the default [`HttpOptions`].
    pub fn new() -> Self {
        let built = HttpOptions::default().build();
        built.expect("the default options name nothing that could be wrong")
    }

    /// Tells mock-ti that the requests are a scenario's, so that its reports leave them out.
    pub(crate) fn for_scenario(self) -> Self {
        Self {
            is_scenario: true,
            ..self
        }
    }

    /// Sends one request and reads the whole answer.
    pub async fn send(
        &self,
        method: Method,
        url: &str,
        headers: &[(&str, &str)],
        body: Vec<u8>,
    ) -> Result<Response> {
        read(url, self.start(method, url, headers, body).await?).await
    }

    /// The connection after the handshake of a websocket.
    pub(crate) async fn open_websocket(
        &self,
        url: &str,
        headers: &[(&str, &str)],
    ) -> Result<reqwest::Upgraded> {
        let key = base64(crypto::random::<16>());
        let mut all = vec![
            ("Connection", "Upgrade"),
            ("Upgrade", "websocket"),
            ("Sec-WebSocket-Version", "13"),
            ("Sec-WebSocket-Key", &key),
        ];
        all.extend(headers);
        let answer = self.start(Method::GET, url, &all, Vec::new()).await?;
        if answer.status() != 101 {
            return Err(read(url, answer).await?.into_error());
        }
        answer
            .upgrade()
            .await
            .map_err(|error| classify(url, &error))
    }

    async fn start(
        &self,
        method: Method,
        url: &str,
        headers: &[(&str, &str)],
        body: Vec<u8>,
    ) -> Result<reqwest::Response> {
        let has_body = !body.is_empty() || method == Method::POST;
        let mut request = self.client.request(method, url);
        if self.is_scenario {
            request = request.header(Origin::HEADER, Origin::Scenario.as_str());
        }
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        if has_body {
            request = request.body(body);
        }
        request.send().await.map_err(|error| classify(url, &error))
    }

    pub(crate) async fn get(&self, url: &str, headers: &[(&str, &str)]) -> Result<Response> {
        self.send(Method::GET, url, headers, Vec::new()).await
    }
}

impl Default for Http {
    fn default() -> Self {
        Self::new()
    }
}

impl Response {
    /// The first header of this name, if it is ASCII.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The body as text, with anything that is not UTF-8 replaced.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// Turns every status but 200 into an error.
    pub fn ok(self) -> Result<Self> {
        match self.status {
            200 => Ok(self),
            _ => Err(self.into_error()),
        }
    }

    pub(crate) fn into_error(self) -> Error {
        // The Fachdienst wraps the reason for an outer error in JSON.
        let json = serde_json::from_slice::<serde_json::Value>(&self.body).unwrap_or_default();
        Error::Status {
            text: json["error"]
                .as_str()
                .map_or_else(|| self.text(), Into::into),
            status: self.status,
            url: self.url,
        }
    }
}

/// A base URL without its trailing slashes, or why it is none.
pub(crate) fn base_url(text: &str) -> Result<String> {
    let url = reqwest::Url::parse(text.trim()).ok();
    let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
    match url.filter(|url| url.query().is_none() && url.fragment().is_none()) {
        Some(url) => Ok(url.as_str().trim_end_matches('/').to_owned()),
        None => Err(Error::Usage(format!(
            "`{text}` is not a base URL such as http://127.0.0.1:7080"
        ))),
    }
}

/// `value` as it goes into a path segment or a query.
pub(crate) fn escape(value: &str) -> String {
    const RESERVED: &percent_encoding::AsciiSet = &percent_encoding::NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'.')
        .remove(b'_');
    percent_encoding::utf8_percent_encode(value, RESERVED).to_string()
}

/// Names and values as a query or a form body.
pub(crate) fn form<'a>(fields: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let pairs = fields.into_iter();
    let pairs = pairs.map(|(name, value)| format!("{}={}", escape(name), escape(value)));
    pairs.collect::<Vec<_>>().join("&")
}

async fn read(url: &str, mut answer: reqwest::Response) -> Result<Response> {
    let mut response = Response {
        url: without_query(url),
        status: answer.status().as_u16(),
        headers: std::mem::take(answer.headers_mut()),
        body: Vec::new(),
    };
    while let Some(chunk) = answer.chunk().await.map_err(|e| classify(url, &e))? {
        if response.body.len() + chunk.len() > MAX_ANSWER_BYTES {
            let flaw = format!("is larger than the limit of {MAX_ANSWER_BYTES} bytes");
            return Err(Error::Malformed(format!(
                "the answer of {} {flaw}",
                response.url
            )));
        }
        response.body.extend_from_slice(&chunk);
    }
    Ok(response)
}

/// A query is long, and may hold codes that do not belong in a message.
fn without_query(url: &str) -> String {
    url.split('?').next().unwrap_or(url).to_owned()
}

fn classify(url: &str, error: &reqwest::Error) -> Error {
    let url = without_query(url);
    let cause = cause(error);
    if error.is_builder() {
        Error::Usage(format!("cannot make a request to {url}: {cause}"))
    } else if cause.starts_with("invalid peer certificate") {
        let advice = "the TLS root must be given as a CA file";
        Error::Untrusted(format!("{url} has an {cause}; {advice}"))
    } else if error.is_connect() {
        Error::Unreachable { url, cause }
    } else if error.is_timeout() {
        Error::Timeout { url }
    } else {
        Error::ConnectionClosed { url }
    }
}

/// The innermost cause, which is the one that says something.
fn cause(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(error.source(), |cause| (*cause).source());
    causes.last().unwrap_or(error).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_base_url_loses_its_trailing_slash_and_needs_a_scheme() {
        assert_eq!(
            base_url("http://ti:7080/s/a/").unwrap(),
            "http://ti:7080/s/a"
        );
        for text in ["localhost:7080", "ftp://ti", "http://ti/?a", ""] {
            assert!(matches!(base_url(text), Err(Error::Usage(_))), "{text}");
        }
    }

    #[test]
    fn values_cannot_leave_their_place_in_a_url() {
        assert_eq!(
            form([("pnw", "a+b/=&ü"), ("x", "")]),
            "pnw=a%2Bb%2F%3D%26%C3%BC&x="
        );
    }

    #[test]
    fn a_ca_file_without_a_certificate_is_refused() {
        let error = HttpOptions::default().trust(b"hello").unwrap_err();
        assert_eq!(error.to_string(), "it holds no certificate");
    }
}
