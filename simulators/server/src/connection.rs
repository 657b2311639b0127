//! One connection, from its first byte to its last. Only this module and its helpers touch sockets.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use http::uri::Authority;
use http_body_util::Full;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use mock_ti_admin_api::{Finding, Operation, Service};
use mock_ti_runtime::{
    DEFAULT_SANDBOX, Exchange, KnownHost, Origin, Outcome, Request, empty_response,
};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, BufReader};
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use crate::findings::{HTTP_MALFORMED, TLS_HANDSHAKE_FAILED};
use crate::listener::Port;
use crate::server::Server;
use crate::unstoppable::Unstoppable;
use crate::{route, tls};

/// How long a handshake, a request's head, its body, or the pause between two requests may take. As in production.
pub(crate) const TIME_LIMIT: Duration = Duration::from_secs(30);
/// The longest request line and headers.
const MAX_HEAD_BYTES: usize = 16 * 1024;
/// The first byte of a TLS handshake.
const TLS_HANDSHAKE: u8 = 0x16;

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// What is known of a connection before any request.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    /// The sandbox of requests without a path prefix.
    pub(crate) sandbox: Arc<str>,
    pub(crate) local: SocketAddr,
    pub(crate) peer: IpAddr,
    /// Where the client asked the proxy to connect to.
    pub(crate) tunnel: Option<Authority>,
    pub(crate) demands_tls: bool,
    pub(crate) is_tls: bool,
    pub(crate) client_certificate: Option<Bytes>,
    /// Counts against the limit for as long as the connection, its tunnel or its websocket lives.
    _permit: Arc<OwnedSemaphorePermit>,
}

impl Channel {
    pub(crate) fn new(
        port: &Port,
        local: SocketAddr,
        peer: IpAddr,
        permit: OwnedSemaphorePermit,
    ) -> Self {
        let sandbox = match port {
            Port::Own(id) => Arc::clone(id),
            Port::Plain | Port::Tls => DEFAULT_SANDBOX.into(),
        };
        Self {
            sandbox,
            local,
            peer,
            tunnel: None,
            demands_tls: *port == Port::Tls,
            is_tls: false,
            client_certificate: None,
            _permit: Arc::new(permit),
        }
    }
}

/// Speaks TLS if the client starts with it, then HTTP/1.1. Boxed, since a tunnel leads back here.
pub(crate) fn serve(
    server: Arc<Server>,
    stream: Box<dyn Stream>,
    mut channel: Channel,
) -> BoxFuture<'static, ()> {
    async move {
        // With room for one byte, the buffer peeks and is out of the way afterwards.
        let mut stream = BufReader::with_capacity(1, stream);
        let mut stopping = server.stopping.subscribe();
        let first = tokio::select! {
            first = timeout(TIME_LIMIT, stream.fill_buf()) => match first {
                Ok(Ok(&[first])) => first,
                _ => return,
            },
            _ = stopping.wait_for(|stopping| *stopping) => return,
        };
        if first == TLS_HANDSHAKE {
            match tls::accept(&server, stream, &mut channel).await {
                Ok(secured) => speak_http(&server, Box::new(secured), channel).await,
                Err(finding) => record_failure(&server, &channel, Operation::Handshake, *finding).await,
            }
        } else if channel.demands_tls {
            let message = format!("The client sent the byte {first:#04x} to the TLS port, where a handshake must start.");
            let finding = TLS_HANDSHAKE_FAILED.because(message).fix("Use `https://` for this port, or the HTTP port.");
            record_failure(&server, &channel, Operation::Handshake, finding).await;
        } else {
            speak_http(&server, Box::new(stream), channel).await;
        }
    }
    .boxed()
}

async fn speak_http(server: &Arc<Server>, stream: Box<dyn Stream>, channel: Channel) {
    let channel = Arc::new(channel);
    let service = service_fn(|request| {
        let alive = server.stopping.subscribe();
        let answer = route::answer(Arc::clone(server), Arc::clone(&channel), request);
        let answer = AssertUnwindSafe(answer).catch_unwind();
        // An exchange runs to its end even if the client hangs up.
        let answer = Unstoppable::new(answer.inspect(|_| drop(alive)));
        async {
            match answer.await {
                Ok(Some(response)) => Ok(response.map(Full::new)),
                Ok(None) => Err(io::Error::other("a fault closes the connection")),
                Err(_) => Ok(empty_response(500).map(Full::new)),
            }
        }
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(TIME_LIMIT)
            .max_buf_size(MAX_HEAD_BYTES)
            .half_close(true)
            .title_case_headers(true)
            .auto_date_header(false)
            .serve_connection(TokioIo::new(stream), service)
            .with_upgrades()
    );
    let mut stopping = server.stopping.subscribe();
    let ended = tokio::select! {
        ended = connection.as_mut() => ended,
        () = stopping.wait_for(|stopping| *stopping).map(drop) => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Some(error) = ended.err().filter(hyper::Error::is_parse) {
        let finding = if error.is_parse_too_large() {
            HTTP_MALFORMED
                .because(format!(
                    "The request's head is past the limit of {MAX_HEAD_BYTES} bytes or 100 headers."
                ))
                .fix("Send fewer or shorter headers, and put long values into the body.")
        } else if error.is_parse_version_h2() {
            HTTP_MALFORMED
                .because("The client began to speak HTTP/2.")
                .fix("Let the client speak HTTP/1.1.")
        } else {
            HTTP_MALFORMED.because(format!("The request is not HTTP/1.1: {error}."))
        };
        record_failure(server, &channel, Operation::Http, finding).await;
    }
}

/// Journals a connection that never got as far as a request. It precedes any path, so it belongs to the channel's sandbox.
async fn record_failure(
    server: &Server,
    channel: &Channel,
    operation: Operation,
    finding: Finding,
) {
    let Ok(sandbox) = server.sandbox(&channel.sandbox).await else {
        return;
    };
    let target = channel
        .tunnel
        .as_ref()
        .map_or_else(|| channel.local.to_string(), ToString::to_string);
    let origin = Origin {
        plain_url: format!("http://{target}"),
        tls_url: format!("https://{target}"),
        is_tls: channel.is_tls,
        known_host: channel
            .tunnel
            .as_ref()
            .and_then(|tunnel| KnownHost::named(tunnel.host())),
        peer: channel.peer,
        client_certificate: None,
    };
    let request = Request {
        method: http::Method::CONNECT,
        path: target,
        query: String::new(),
        headers: http::HeaderMap::new(),
        body: Bytes::new(),
        origin,
    };
    let exchange = Exchange::new(sandbox, Service::Tls, request);
    exchange.operation(operation);
    exchange.report(finding);
    server.record(exchange, Outcome::HangUp).await;
}
