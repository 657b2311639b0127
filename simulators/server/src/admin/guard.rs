//! Who may use the admin API. It hands out keys, so a web page or a proxied client must not reach it.

use std::net::IpAddr;

use http::header::{AUTHORIZATION, ORIGIN};
use http::request::Parts;
use http::{HeaderMap, Method, Uri};
use mock_ti_protocol::crypto::sha256;
use mock_ti_runtime::CardState;
use mock_ti_text::quote;

use super::problem::Problem;
use crate::route::Address;
use crate::server::Server;

/// What a caller controls, or what a route demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    Anyone,
    /// Makes sandboxes, and controls none.
    Pipeline,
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
pub(super) async fn access(
    server: &Server,
    address: &Address,
    headers: &HeaderMap,
) -> Result<Access, Problem> {
    let Some(admin_token) = &server.options.admin_token else {
        return Ok(Access::Server);
    };
    let credentials = headers
        .get(AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '));
    let Some((_, given)) = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
    else {
        return Ok(Access::Anyone);
    };
    // Comparing hashes keeps the time of the comparison from telling how much was right.
    let is = |token: &str| sha256(token.as_bytes()) == sha256(given.trim().as_bytes());
    if is(admin_token) {
        return Ok(Access::Server);
    }
    if server.options.pipeline_token.as_deref().is_some_and(is) {
        return Ok(Access::Pipeline);
    }
    let identity = server.runtime.identity(&address.sandbox).await?;
    let token = identity.and_then(|identity| server.sandbox_token(&identity));
    Ok(if token.is_some_and(|token| is(&token)) {
        Access::Sandbox
    } else {
        Access::Anyone
    })
}

/// Why what follows from the seed must not be handed out, if it must not.
pub(super) fn seed_is_withheld(server: &Server) -> Option<String> {
    let is_private = !server.runtime.pki().has_public_ti_keys();
    (is_private && server.is_unguarded()).then(|| withheld("keys or tokens of a private seed"))
}

/// Refuses to hand out a key that follows from a private seed, or a token that such a key signs.
pub(super) fn check_seed_is_shareable(server: &Server) -> Result<(), Problem> {
    seed_is_withheld(server).map_or(Ok(()), |reason| Err(Problem::new(403, reason)))
}

/// Refuses to hand out a card's key if it is the user's own or follows from a private seed.
pub(super) fn check_key_is_shareable(server: &Server, card: &CardState) -> Result<(), Problem> {
    if !card.imported.is_empty() && server.is_unguarded() {
        return Err(Problem::new(403, withheld("imported keys")));
    }
    check_seed_is_shareable(server)
}

fn withheld(what: &str) -> String {
    format!(
        "The server listens beyond loopback and has no admin token, so it hands out no {what}. Start it with `--admin-token`."
    )
}

impl Access {
    pub(super) fn require(self, needed: Self) -> Result<(), Problem> {
        match self {
            Self::Sandbox if needed == Self::Pipeline => self.require(Self::Server),
            _ if self >= needed => Ok(()),
            Self::Pipeline => Err(Problem::new(
                403,
                "This token may only make sandboxes. Use the token that `POST sandboxes` returns for the new sandbox.",
            )),
            Self::Anyone => Err(Problem::new(
                401,
                "Send the admin token, or this sandbox's, as `Authorization: Bearer <token>`.",
            )),
            _ => Err(Problem::new(
                403,
                "This token controls one sandbox. Only the admin token controls the other sandboxes.",
            )),
        }
    }
}
