//! A buffered request, and how it arrived.

use std::net::IpAddr;

use bytes::Bytes;
use http::{HeaderMap, Method};

use crate::KnownHost;

/// A request, read to its end.
#[derive(Clone, Debug)]
pub struct Request {
    pub method: Method,
    /// Without the sandbox's prefix, with doubled slashes merged, and not percent-decoded.
    pub path: String,
    /// What follows the `?`, not decoded; empty without one.
    pub query: String,
    pub headers: HeaderMap,
    pub body: Bytes,
    pub origin: Origin,
}

/// How a request arrived. URLs have the sandbox's prefix and no trailing slash.
#[derive(Clone, Debug)]
pub struct Origin {
    /// The same host over HTTP.
    pub plain_url: String,
    /// The same host over HTTPS.
    pub tls_url: String,
    pub is_tls: bool,
    /// The real TI's host that the client addressed, if any.
    pub known_host: Option<&'static KnownHost>,
    /// The client's address.
    pub peer: IpAddr,
    /// The DER certificate whose key the client proved to hold during the handshake. Nothing else about it was checked.
    pub client_certificate: Option<Bytes>,
}

impl Origin {
    /// The base URL as the client used it. Advertised URLs start with this.
    pub fn base_url(&self) -> &str {
        if self.is_tls {
            &self.tls_url
        } else {
            &self.plain_url
        }
    }
}

impl Request {
    /// The first value of a header, if it is there and UTF-8.
    pub fn header(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.headers.get(name)?.as_bytes()).ok()
    }

    /// The first value of a query parameter, decoded.
    pub fn parameter(&self, name: &str) -> Option<String> {
        let mut pairs = form_urlencoded::parse(self.query.as_bytes());
        pairs
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
    }
}
