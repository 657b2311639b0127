//! A request's way: to its sandbox, then to the admin API or a service, then into the journal.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures_util::FutureExt;
use http::header::{DATE, HOST, LOCATION};
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderValue, Method};
use hyper::body::Incoming;
use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimePrinter;
use mock_ti_runtime::findings::INTERNAL_ERROR;
use mock_ti_runtime::{
    ChangeError, Exchange, KnownHost, Origin, Outcome, Request, Response, empty_response, response,
};

use crate::connection::Channel;
use crate::server::{Server, apart_if, overtaken};
use crate::services::{self, Destination};
use crate::{admin, body, proxy, websocket};

/// A request with a larger body is handled apart from the threads that serve requests.
const HEAVY_BODY_BYTES: usize = 512 * 1024;

/// Where a request is addressed to.
#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub(crate) sandbox: Arc<str>,
    /// `/s/<id>`, or empty.
    pub(crate) prefix: String,
    /// The rest of the path.
    pub(crate) path: String,
    pub(crate) host: Authority,
    pub(crate) is_proxied: bool,
    /// The port, if it is what selected the sandbox.
    pub(crate) own_port: Option<u16>,
    pub(crate) origin: Origin,
}

/// The response to a request, or none if the connection is to be closed.
pub(crate) async fn answer(
    server: Arc<Server>,
    channel: Arc<Channel>,
    request: http::Request<Incoming>,
) -> Option<Response> {
    if request.method() == Method::CONNECT {
        return Some(proxy::connect(server, &channel, request).await);
    }
    let (mut head, incoming) = request.into_parts();
    let address = Address::of(&server, &channel, &head);
    if address.path == "/_admin" || address.path.starts_with("/_admin/") {
        return Some(admin::answer(server, address, head, incoming).await);
    }
    if let Some(response) = for_a_browser(&address, &head) {
        return Some(response);
    }
    let body = body::read(&server, incoming).await;
    let sandbox = match server.addressed(&address).await {
        Ok(sandbox) => sandbox,
        Err(error) => return Some(unserved(&error)),
    };
    let now = sandbox.now();
    let upgrade = head.extensions.remove();
    let request = Request {
        method: head.method,
        path: address.path,
        query: head.uri.query().unwrap_or_default().to_owned(),
        headers: head.headers,
        body: body
            .as_ref()
            .map(|body| body.bytes.clone())
            .unwrap_or_default(),
        origin: address.origin,
    };
    let destination = services::destination(&request);
    let exchange = Exchange::new(sandbox.clone(), destination.service(), request);
    let outcome = match &body {
        Ok(_) if matches!(destination, Destination::Socket) => {
            websocket::open(&server, channel, &exchange, upgrade)
        }
        Ok(body) => {
            let work = contained(&exchange, destination.handle(&exchange));
            apart_if(body.bytes.len() > HEAVY_BODY_BYTES, work).await
        }
        Err(unread) => {
            exchange.report(unread.finding());
            response(unread.status(), "text/plain", format!("{unread}\n")).into()
        }
    };
    let delivery = server.record(exchange, outcome).await;
    drop(body);
    if delivery.is_orphaned
        && delivery.entry.is_refusal()
        && let Some(cause) = overtaken(&sandbox).await
    {
        return Some(unserved(&cause));
    }
    if !delivery.delay.is_zero() {
        tokio::time::sleep(delivery.delay).await;
    }
    delivery.response.map(|response| dated(response, now))
}

/// mock-ti's own answer to a request that has no sandbox to be served in.
fn unserved(error: &ChangeError) -> Response {
    let status = match error {
        ChangeError::NotFound(_) => 404,
        ChangeError::Conflict(_) => 409,
        _ => 503,
    };
    response(
        status,
        "text/plain; charset=utf-8",
        format!("mock-ti: {error}\n"),
    )
}

/// A panic costs one request, and is reported as our fault.
pub(crate) async fn contained(exchange: &Exchange, work: impl Future<Output = Outcome>) -> Outcome {
    AssertUnwindSafe(work)
        .catch_unwind()
        .await
        .unwrap_or_else(|panic| {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            exchange.report(INTERNAL_ERROR.because(format!(
                "mock-ti panicked: {}",
                text.unwrap_or("no reason given")
            )));
            empty_response(500).into()
        })
}

/// A person who opens the base URL is after the inspector, and their browser's icon is nothing for the journal.
fn for_a_browser(address: &Address, head: &Parts) -> Option<Response> {
    let is_navigation = head.headers.contains_key("upgrade-insecure-requests");
    match address.path.as_str() {
        "/favicon.ico" => Some(empty_response(404)),
        "/" if is_navigation && !address.is_proxied => {
            redirect(&format!("{}/_admin/", address.prefix))
        }
        _ => None,
    }
}

pub(crate) fn redirect(location: &str) -> Option<Response> {
    let mut response = empty_response(302);
    response
        .headers_mut()
        .insert(LOCATION, location.parse().ok()?);
    Some(response)
}

/// Clients that correct their clock by `Date` must get the sandbox's time.
fn dated(mut response: Response, now: Timestamp) -> Response {
    let date = DateTimePrinter::new()
        .timestamp_to_rfc9110_string(&now)
        .ok();
    if let Some(date) = date.and_then(|date| HeaderValue::try_from(date).ok()) {
        response.headers_mut().insert(DATE, date);
    }
    response
}

impl Address {
    fn of(server: &Server, channel: &Channel, head: &Parts) -> Self {
        let is_absolute = head.uri.authority().is_some();
        let host_header = || Authority::try_from(head.headers.get(HOST)?.as_bytes()).ok();
        let host = (head
            .uri
            .authority()
            .cloned()
            .or_else(host_header)
            .or_else(|| channel.tunnel.clone()))
        .filter(|host| !host.as_str().contains('@'))
        .or_else(|| channel.local.to_string().parse().ok())
        .unwrap_or(Authority::from_static("localhost"));
        let (named, path) = split_prefix(head.uri.path());
        let prefix = named
            .as_ref()
            .map_or_else(String::new, |id| format!("/s/{id}"));
        let by_proxy_user = || proxy::sandbox(&head.headers).filter(|_| is_absolute);
        let sandbox = named
            .or_else(by_proxy_user)
            .unwrap_or_else(|| Arc::clone(&channel.sandbox));
        let is_proxied = is_absolute || channel.tunnel.is_some();
        let known_host = KnownHost::named(host.host());

        let on_port =
            |scheme: &str, port: u16| format!("{scheme}://{}:{port}{prefix}", host.host());
        let same = |scheme: &str| format!("{scheme}://{host}{prefix}");
        let is_direct =
            |port| !is_proxied && channel.local.port() == port && host.port_u16() == Some(port);
        let is_shared_port = [server.port, server.tls_port].contains(&channel.local.port());
        let (plain_url, tls_url) = match &server.options.public_url {
            Some(url) if !is_proxied && known_host.is_none() && is_shared_port => {
                (format!("{url}{prefix}"), format!("{url}{prefix}"))
            }
            _ if is_direct(server.port) && !channel.is_tls => {
                (same("http"), on_port("https", server.tls_port))
            }
            _ if channel.demands_tls && host.port().is_some() => {
                (on_port("http", server.port), same("https"))
            }
            // A mapped port, an own port and the proxy take both schemes, and without a port each scheme has its usual one.
            _ => (same("http"), same("https")),
        };
        let is_by_port = !is_shared_port && !is_proxied && prefix.is_empty();
        let origin = Origin {
            plain_url,
            tls_url,
            is_tls: channel.is_tls || head.uri.scheme_str() == Some("https"),
            known_host,
            peer: channel.peer,
            client_certificate: channel.client_certificate.clone(),
        };
        Self {
            sandbox,
            prefix,
            path,
            host,
            is_proxied,
            own_port: is_by_port.then_some(channel.local.port()),
            origin,
        }
    }

    /// The server's URL as the client used it, without a sandbox's prefix.
    pub(crate) fn root_url(&self) -> &str {
        let base = self.origin.base_url();
        base.strip_suffix(&self.prefix).unwrap_or(base)
    }
}

/// The sandbox that a path names, and the rest of it. Doubled slashes, which base URLs that end in one cause, are merged.
fn split_prefix(path: &str) -> (Option<Arc<str>>, String) {
    let mut merged = String::with_capacity(path.len());
    for character in path.chars() {
        if character != '/' || !merged.ends_with('/') {
            merged.push(character);
        }
    }
    match merged
        .strip_prefix("/s/")
        .map(|rest| rest.split_once('/').unwrap_or((rest, "")))
    {
        Some((id, rest)) if !id.is_empty() => (Some(id.into()), format!("/{rest}")),
        _ => (None, merged),
    }
}

#[cfg(test)]
mod tests {
    use mock_ti_admin_api::Service;
    use mock_ti_runtime::testing::{TestSandbox, request};

    use super::*;

    #[test]
    fn the_prefix_is_split_off_and_doubled_slashes_are_merged() {
        assert_eq!(
            split_prefix("//s/abc//VAU/0"),
            (Some("abc".into()), "/VAU/0".to_owned())
        );
        assert_eq!(split_prefix("/s/abc"), (Some("abc".into()), "/".to_owned()));
        assert_eq!(split_prefix("/s/"), (None, "/s/".to_owned()));
    }

    #[tokio::test]
    async fn a_panic_is_a_500_that_the_journal_blames_on_us() {
        let ti = TestSandbox::new(&[]).await;
        let handle = async |exchange: &Exchange| {
            contained(exchange, async { panic!("out of bounds") }).await
        };

        let entry = ti
            .send(Service::Idp, request("GET", "/", &[], ""), handle)
            .await
            .entry;

        assert_eq!(
            (entry.status, entry.findings[0].id.as_str()),
            (Some(500), "mock-ti-failed")
        );
        assert_eq!(entry.findings[0].message, "mock-ti panicked: out of bounds");
    }
}
