//! The ports that serve one sandbox each.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mock_ti_runtime::{ChangeError, Failure, Particulars};
use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::AbortHandle;

use crate::listener::{self, Port};
use crate::server::Server;

/// The most sandboxes with a port of their own.
const MAX_OWN_PORTS: usize = 500;
/// How often a server asks whether another replica has deleted a sandbox whose port it has open.
const SWEEP_PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct OwnPorts {
    places: Arc<Semaphore>,
    /// By the identity of their sandbox.
    listeners: Mutex<HashMap<String, (AbortHandle, OwnedSemaphorePermit)>>,
}

/// A port that is open and not served yet.
pub(crate) struct OwnPort {
    pub(crate) number: u16,
    socket: TcpListener,
    place: OwnedSemaphorePermit,
}

impl Default for OwnPorts {
    fn default() -> Self {
        Self {
            places: Arc::new(Semaphore::new(MAX_OWN_PORTS)),
            listeners: Mutex::default(),
        }
    }
}

impl Server {
    /// Opens a port; 0 picks a free one.
    pub(crate) async fn open_own_port(&self, number: u16) -> Result<OwnPort, ChangeError> {
        let places = &self.own_ports.places;
        if places.available_permits() == 0 {
            self.close_unused_ports().await?;
        }
        let place = Arc::clone(places).try_acquire_owned().map_err(|_| {
            ChangeError::Conflict(format!(
                "The limit of {MAX_OWN_PORTS} own ports is reached."
            ))
        })?;
        let (socket, address) = listener::open(SocketAddr::new(self.options.bind, number))
            .map_err(|error| ChangeError::Conflict(error.to_string()))?;
        Ok(OwnPort {
            number: address.port(),
            socket,
            place,
        })
    }

    /// Serves a sandbox that is stored.
    pub(crate) fn serve_own_port(self: &Arc<Self>, sandbox: &Particulars, port: OwnPort) {
        let task = listener::serve(self, port.socket, Port::Own(sandbox.name.as_str().into()));
        (self.listeners()).insert(sandbox.identity.clone(), (task, port.place));
    }

    /// Closes the ports of the sandboxes that are deleted, by whichever replica.
    pub(crate) async fn close_unused_ports(&self) -> Result<(), Failure> {
        // Read before the database is, so that a sandbox that is made in between keeps its port.
        let open: Vec<String> = self.listeners().keys().cloned().collect();
        if open.is_empty() {
            return Ok(());
        }
        let used = self.runtime.identities_with_a_port().await?;
        for identity in open.iter().filter(|identity| !used.contains(*identity)) {
            if let Some((task, _place)) = self.listeners().remove(identity) {
                task.abort();
            }
        }
        Ok(())
    }

    pub(crate) async fn keep_closing_unused_ports(self: Arc<Self>) {
        loop {
            tokio::time::sleep(SWEEP_PAUSE).await;
            // While the database is down the ports stay open, and the next round tries again.
            let _ = self.close_unused_ports().await;
        }
    }

    fn listeners(&self) -> MutexGuard<'_, HashMap<String, (AbortHandle, OwnedSemaphorePermit)>> {
        (self.own_ports.listeners.lock()).unwrap_or_else(PoisonError::into_inner)
    }
}
