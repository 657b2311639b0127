//! The URLs that go into the settings.

use http::Uri;

use super::ExportError;

const DEFAULT_TLS_PORT: u16 = 7443;

/// No URL ends in a slash.
#[derive(Debug, PartialEq)]
pub(super) struct Addresses {
    pub(super) url: String,
    pub(super) tls_url: String,
    /// The host of `url`, without the brackets of an IPv6 address.
    pub(super) host: String,
    /// The same port as a proxy, whose user name picks the sandbox. There is none on a TLS port.
    pub(super) proxy: Option<String>,
}

impl Addresses {
    pub(super) fn new(url: &str, tls_url: Option<&str>) -> Result<Self, ExportError> {
        let base = Base::parse(url)?;
        let tls_url = match tls_url {
            Some(given) => match Base::parse(given)? {
                tls if tls.is_tls => tls.url(),
                _ => return Err(invalid(given, "the TLS URL must start with `https://`")),
            },
            None if base.is_tls => base.url(),
            None => format!("https://{}:{DEFAULT_TLS_PORT}{}", base.host, base.path),
        };
        let user = (base.path.strip_prefix("/s/")).map(|sandbox| format!("{sandbox}:mock-ti@"));
        let proxy = format!("http://{}{}", user.unwrap_or_default(), base.authority);
        Ok(Self {
            url: base.url(),
            tls_url,
            host: base.host.trim_matches(['[', ']']).to_owned(),
            proxy: (!base.is_tls).then_some(proxy),
        })
    }
}

struct Base {
    is_tls: bool,
    host: String,
    authority: String,
    path: String,
}

impl Base {
    fn parse(url: &str) -> Result<Self, ExportError> {
        let malformed = || invalid(url, "it must look like `http://127.0.0.1:7080`");
        let uri: Uri = url.trim().parse().map_err(|_| malformed())?;
        let (Some(scheme @ ("http" | "https")), Some(authority)) =
            (uri.scheme_str(), uri.authority())
        else {
            return Err(malformed());
        };
        if url.contains(['?', '#', '@']) {
            return Err(invalid(url, "it must have no user name, query or fragment"));
        }
        let has_bad_port = authority.port().is_none() && authority.as_str() != authority.host();
        if authority.host().is_empty() || has_bad_port {
            return Err(malformed());
        }
        Ok(Self {
            is_tls: scheme == "https",
            host: authority.host().to_owned(),
            authority: authority.to_string(),
            path: uri.path().trim_end_matches('/').to_owned(),
        })
    }

    fn url(&self) -> String {
        let scheme = if self.is_tls { "https" } else { "http" };
        format!("{scheme}://{}{}", self.authority, self.path)
    }
}

fn invalid(url: &str, reason: &'static str) -> ExportError {
    let url = url.to_owned();
    ExportError::Url { url, reason }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tls_url_and_the_proxy_follow_host_and_sandbox() {
        for (url, tls_url, proxy) in [
            ("http://ti:80/", "https://ti:7443", Some("http://ti:80")),
            (
                "HTTP://[::1]:1/s/a",
                "https://[::1]:7443/s/a",
                Some("http://a:mock-ti@[::1]:1"),
            ),
            ("https://ti/s/a/", "https://ti/s/a", None),
        ] {
            let addresses = Addresses::new(url, None).unwrap();
            assert_eq!(addresses.tls_url, tls_url);
            assert_eq!(addresses.proxy.as_deref(), proxy);
        }
    }

    #[test]
    fn what_is_no_base_url_is_refused() {
        for url in [
            "",
            "ti:7080",
            "ftp://ti",
            "http://ti?a",
            "http://a@ti",
            "http://ti:99999",
            "http://:1",
        ] {
            assert!(Addresses::new(url, None).is_err(), "{url}");
        }
        assert_eq!(
            Addresses::new("http://ti", Some("http://ti"))
                .unwrap_err()
                .to_string(),
            "`http://ti` is no base URL: the TLS URL must start with `https://`."
        );
    }
}
