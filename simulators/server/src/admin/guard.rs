//! Who may use the admin API. It hands out keys, so a web page or a proxied client must not reach it.

use std::net::IpAddr;

use http::header::{AUTHORIZATION, ORIGIN};
use http::request::Parts;
use http::{HeaderMap, Method, Uri};
use mock_ti_protocol::crypto::sha256;
use mock_ti_text::quote;

use super::problem::Problem;
use crate::route::Address;
use crate::server::Server;

/// What a caller controls, or what a route demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    Anyone,
    /// The sandbox that is addressed.
    Sandbox,
    Server,
}

/// Refuses a request that came through the proxy, under a foreign host name, or from another web origin.
pub(super) fn check_way(server: &Server, address: &Address, head: &Parts) -> Result<(), Problem> {
    let host = address.host.host();
    if address.is_proxied || address.origin.known_host.is_some() {
        let detail = "The admin API is not served through the proxy or under a TI host name. Call the server's own address, and list it in NO_PROXY.";
        return Err(Problem::new(403, detail));
    }
    // A page can point its own name at this machine (DNS rebinding), but that name always has a dot.
    let is_address = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    let is_listed = server
        .options
        .admin_hosts
        .iter()
        .any(|listed| names_host(listed, host));
    if host.contains('.') && !is_address && !is_listed {
        let detail = format!(
            "The admin API is not served under the name {}. Start the server with `--admin-host` for it.",
            quote(host)
        );
        return Err(Problem::new(403, detail));
    }
    let is_own = |origin: &[u8]| {
        Uri::try_from(origin).is_ok_and(|origin| origin.authority() == Some(&address.host))
    };
    let has_foreign_origin = head
        .headers
        .get_all(ORIGIN)
        .iter()
        .any(|origin| !is_own(origin.as_bytes()));
    // Browsers send no Origin with an image or script. Following a link is fine, since the other page cannot read the result.
    let site = head
        .headers
        .get("sec-fetch-site")
        .filter(|&site| site != "same-origin" && site != "none");
    let is_link = head.method == Method::GET
        && head
            .headers
            .get("sec-fetch-dest")
            .is_some_and(|dest| dest == "document");
    if has_foreign_origin || (site.is_some() && !is_link) {
        return Err(Problem::new(
            403,
            "The admin API refuses requests from other web origins.",
        ));
    }
    Ok(())
}

/// Whether `--admin-host` meant this host. People also give it with a port or as a URL.
fn names_host(listed: &str, host: &str) -> bool {
    listed.parse::<Uri>().is_ok_and(|listed| {
        listed
            .host()
            .is_some_and(|name| name.eq_ignore_ascii_case(host))
    })
}

/// What the request's bearer token controls.
pub(super) fn access(server: &Server, address: &Address, headers: &HeaderMap) -> Access {
    let Some(admin_token) = &server.options.admin_token else {
        return Access::Server;
    };
    let credentials = headers
        .get(AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    let Some((_, given)) = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
    else {
        return Access::Anyone;
    };
    // Comparing hashes keeps the time of the comparison from telling how much was right.
    let is = |token: &str| sha256(token.as_bytes()) == sha256(given.trim().as_bytes());
    if is(admin_token) {
        Access::Server
    } else if server
        .sandbox_token(&address.sandbox)
        .is_some_and(|token| is(&token))
    {
        Access::Sandbox
    } else {
        Access::Anyone
    }
}

impl Access {
    pub(super) fn require(self, needed: Self) -> Result<(), Problem> {
        match self {
            _ if self >= needed => Ok(()),
            Self::Anyone => Err(Problem::new(
                401,
                "Send the admin token, or this sandbox's, as `Authorization: Bearer <token>`.",
            )),
            _ => Err(Problem::new(
                403,
                "This token controls one sandbox. Only the admin token reaches further.",
            )),
        }
    }
}
