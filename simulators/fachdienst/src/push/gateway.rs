//! A pusher's `data.url`, and whether mock-ti may call it.

use http::Uri;
use mock_ti_admin_api::Settings;
use mock_ti_protocol::push::{GATEWAY_PATH, SHIPPED_GATEWAY};
use mock_ti_runtime::sinks::{AllowedSink, Sink};

const MAX_URL_BYTES: usize = 1024;

/// The URL of a push gateway.
pub(super) struct Gateway {
    pub is_tls: bool,
    /// As the URL has it, for the header `Host`.
    pub authority: String,
    /// Always with the port.
    pub address: String,
    pub path: String,
    is_shipped: bool,
    sink: Sink,
}

impl Gateway {
    /// Reads a URL. The error completes a sentence about it.
    pub(super) fn parse(url: &str) -> Result<Self, &'static str> {
        if url.len() > MAX_URL_BYTES {
            return Err("is longer than 1024 bytes");
        }
        let uri: Uri = url.parse().map_err(|_| "is no URL")?;
        let (is_tls, authority) = match (uri.scheme_str(), uri.authority()) {
            (Some("https"), Some(authority)) => (true, authority),
            (Some("http"), Some(authority)) => (false, authority),
            _ => return Err("does not begin with `https://`"),
        };
        if url.contains(['?', '#']) || !uri.path().ends_with(GATEWAY_PATH) {
            return Err("does not end with `/push/v1/`, with the last slash and without a query");
        }
        let host = authority.host();
        let address = match (authority.as_str() == host, is_tls) {
            (true, true) => format!("{host}:443"),
            (true, false) => format!("{host}:80"),
            (false, _) => authority.to_string(),
        };
        Ok(Self {
            is_tls,
            authority: authority.to_string(),
            path: uri.path().to_owned(),
            is_shipped: host
                .trim_end_matches('.')
                .eq_ignore_ascii_case(SHIPPED_GATEWAY),
            sink: Sink::parse(&address)
                .ok_or("has more or less than a host and a port before its path")?,
            address,
        })
    }

    /// Whether it is gematik's own.
    pub(super) fn is_shipped(&self) -> bool {
        self.is_shipped
    }

    /// Where to connect for a pusher that `peer` registered. gematik's gateway is never called, whatever the settings say.
    pub(super) fn allowed(&self, peer: &str, settings: &Settings) -> Option<AllowedSink> {
        self.sink
            .allowed(peer, settings)
            .filter(|_| !self.is_shipped)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_has_a_host_a_port_and_the_path() {
        let address = |url| Gateway::parse(url).map(|it| it.address).ok();
        assert_eq!(
            address("https://gw.example/a/push/v1/").unwrap(),
            "gw.example:443"
        );
        assert_eq!(address("http://[::1]:81/push/v1/").unwrap(), "[::1]:81");
        for bad in [
            "/push/v1/",
            "ftp://gw.example/push/v1/",
            "https://gw.example/push/v1",
            "https://gw.example/?a=/push/v1/",
            "https://gw.example/push/v1/#a",
            "https://me@gw.example/push/v1/",
            "https://gw.example:99999/push/v1/",
            "https://gw.example/a b/push/v1/",
        ] {
            assert_eq!(address(bad), None, "{bad}");
        }
    }

    #[test]
    fn no_setting_allows_the_shipped_gateway() {
        for host in [SHIPPED_GATEWAY, "PushGW.erezept.gematik.de."] {
            let mut settings = Settings::default();
            settings.event_hosts.push(host.to_owned());
            let gateway = Gateway::parse(&format!("https://{host}/push/v1/")).unwrap();
            assert_eq!(gateway.allowed("127.0.0.1", &settings), None);
        }
    }
}
