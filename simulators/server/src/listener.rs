//! Listening sockets.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::task::AbortHandle;

use crate::StartError;
use crate::connection::{self, Channel};
use crate::server::Server;

/// The most open connections, over all ports. Each can hold some 120 KiB, and all must fit into 512 MB.
pub(crate) const MAX_CONNECTIONS: usize = 2048;
const BACKLOG: u32 = 1024;
/// The pause after a failed `accept`, which usually means that file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// What a port is for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Port {
    /// HTTP and the proxy. It takes TLS too, so that one mapped port is enough for both schemes.
    Plain,
    /// TLS only.
    Tls,
    /// Like `Plain`, for the sandbox with this id.
    Own(Arc<str>),
}

/// Opens a port and says which it is.
pub(crate) fn open(address: SocketAddr) -> Result<(TcpListener, SocketAddr), StartError> {
    let open = || {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        // On Windows the same option would let a second server take over the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let bound = socket.local_addr()?;
        Ok((socket.listen(BACKLOG)?, bound))
    };
    open().map_err(|source| StartError::Listen { address, source })
}

/// Accepts connections until the server stops.
pub(crate) fn serve(server: &Arc<Server>, listener: TcpListener, port: Port) -> AbortHandle {
    let shared = Arc::clone(server);
    server.spawn(async move {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => admit(&shared, stream, peer, &port),
                Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
            }
        }
    })
}

fn admit(server: &Arc<Server>, mut stream: TcpStream, peer: SocketAddr, port: &Port) {
    let Ok(local) = stream.set_nodelay(true).and_then(|()| stream.local_addr()) else {
        return;
    };
    let Ok(permit) = Arc::clone(&server.connections).try_acquire_owned() else {
        let text = format!("mock-ti is at its limit of {MAX_CONNECTIONS} connections.\n");
        let answer = format!(
            "HTTP/1.1 503 Service Unavailable\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{text}",
            text.len()
        );
        tokio::spawn(async move { stream.write_all(answer.as_bytes()).await });
        return;
    };
    let channel = Channel::new(port, local, peer.ip().to_canonical(), permit);
    tokio::spawn(connection::serve(
        Arc::clone(server),
        Box::new(stream),
        channel,
    ));
}
