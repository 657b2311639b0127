//! The proxy, for clients whose host names are fixed. It ends every tunnel itself and never forwards anything.

use std::sync::Arc;

use http::header::{PROXY_AUTHENTICATE, PROXY_AUTHORIZATION};
use http::{HeaderMap, HeaderValue};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_runtime::{ChangeError, Response, empty_response, response};

use crate::connection::{self, Channel};
use crate::server::Server;

/// Answers `CONNECT`, then serves the tunnel as if the client had reached the host that it named.
pub(crate) async fn connect(
    server: Arc<Server>,
    channel: &Channel,
    request: http::Request<Incoming>,
) -> Response {
    let (Some(target), None) = (request.uri().authority(), &channel.tunnel) else {
        return response(
            400,
            "text/plain",
            "CONNECT takes `host:port`, and not inside another tunnel.\n",
        );
    };
    let mut channel = channel.clone();
    channel.sandbox = sandbox(request.headers()).unwrap_or(channel.sandbox);
    if let Err(error @ ChangeError::NotFound(_)) = server.sandbox(&channel.sandbox).await {
        let text = format!("The proxy's user name is the id of a sandbox. {error}\n");
        let mut refusal = response(407, "text/plain; charset=utf-8", text);
        refusal.headers_mut().insert(
            PROXY_AUTHENTICATE,
            HeaderValue::from_static("Basic realm=\"mock-ti\""),
        );
        return refusal;
    }
    channel.tunnel = Some(target.clone());
    (
        channel.demands_tls,
        channel.is_tls,
        channel.client_certificate,
    ) = (false, false, None);
    tokio::spawn(async move {
        if let Ok(tunnel) = hyper::upgrade::on(request).await {
            connection::serve(server, Box::new(TokioIo::new(tunnel)), channel).await;
        }
    });
    empty_response(200)
}

/// The sandbox that the proxy's user name picks. The password is ignored.
pub(crate) fn sandbox(headers: &HeaderMap) -> Option<Arc<str>> {
    let (scheme, credentials) = headers
        .get(PROXY_AUTHORIZATION)?
        .to_str()
        .ok()?
        .split_once(' ')?;
    let credentials = String::from_utf8(from_base64(credentials).ok()?).ok()?;
    let user = credentials.split(':').next()?;
    (scheme.eq_ignore_ascii_case("basic") && !user.is_empty()).then(|| user.into())
}
