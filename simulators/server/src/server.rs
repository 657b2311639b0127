//! What all connections of one TI share.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;

use mock_ti_admin_api::Service;
use mock_ti_fachdienst::Couriers;
use mock_ti_runtime::{ChangeError, Delivery, Exchange, Outcome, Runtime, Sandbox, blocking};
use mock_ti_text::quote;
use tokio::sync::{Semaphore, watch};
use tokio::task::AbortHandle;

use crate::own_ports::OwnPorts;
use crate::route::Address;
use crate::{Builder, body, listener, tls};

#[derive(Debug)]
pub(crate) struct Server {
    pub(crate) options: Builder,
    pub(crate) runtime: Arc<Runtime>,
    pub(crate) port: u16,
    pub(crate) tls_port: u16,
    pub(crate) tls: tls::Configs,
    pub(crate) own_ports: OwnPorts,
    pub(crate) connections: Arc<Semaphore>,
    /// One permit per byte of large bodies in memory.
    pub(crate) body_budget: Arc<Semaphore>,
    pub(crate) stopping: watch::Sender<bool>,
    couriers: Arc<Couriers>,
}

impl Server {
    pub(crate) fn new(options: Builder, runtime: Arc<Runtime>, port: u16, tls_port: u16) -> Self {
        Self {
            options,
            runtime,
            port,
            tls_port,
            tls: tls::Configs::default(),
            own_ports: OwnPorts::default(),
            connections: Arc::new(Semaphore::new(listener::MAX_CONNECTIONS)),
            body_budget: Arc::new(Semaphore::new(body::BUDGET)),
            stopping: watch::Sender::new(false),
            couriers: Arc::default(),
        }
    }

    /// The sandbox with an id that a client named.
    pub(crate) async fn sandbox(&self, id: &str) -> Result<Sandbox, ChangeError> {
        self.runtime
            .sandbox(id)
            .await?
            .ok_or_else(|| no_sandbox(id))
    }

    /// The sandbox that a request is for. A connection to the port of a deleted one reaches no later one of that name.
    pub(crate) async fn addressed(&self, address: &Address) -> Result<Sandbox, ChangeError> {
        let sandbox = self.sandbox(&address.sandbox).await?;
        if address.own_port.is_some() && address.own_port != sandbox.particulars().lifetime.port {
            return Err(no_sandbox(&address.sandbox));
        }
        Ok(sandbox)
    }

    /// Whether the admin API is open to other machines, without a token.
    pub(crate) fn is_unguarded(&self) -> bool {
        !self.options.bind.to_canonical().is_loopback() && self.options.admin_token.is_none()
    }

    /// Writes an exchange to the journal and tells the observer.
    pub(crate) async fn record(&self, exchange: Exchange, outcome: Outcome) -> Delivery {
        let sandbox = exchange.sandbox.clone();
        let delivery = exchange.finish(outcome).await;
        if let Some(observer) = self
            .options
            .observer
            .as_ref()
            .filter(|_| !delivery.is_orphaned)
        {
            let unrecorded = delivery.unrecorded.as_ref().map(ToString::to_string);
            observer(sandbox.name(), &delivery.entry, unrecorded.as_deref());
        }
        if delivery.entry.service == Service::Fachdienst {
            self.send_notifications(&sandbox);
        }
        delivery
    }

    /// Sends the sandbox's push notifications in the background.
    pub(crate) fn send_notifications(&self, sandbox: &Sandbox) {
        if let Some(courier) = self.couriers.wake(sandbox) {
            self.spawn(courier);
        }
    }

    /// Runs `work` in a task that ends when the server stops.
    pub(crate) fn spawn(&self, work: impl Future<Output = ()> + Send + 'static) -> AbortHandle {
        let mut stopping = self.stopping.subscribe();
        let task = tokio::spawn(async move {
            tokio::select! {
                () = work => {}
                _ = stopping.wait_for(|stopping| *stopping) => {}
            }
        });
        task.abort_handle()
    }
}

/// The error for a request that failed, if its sandbox was deleted or reset meanwhile. The failure says nothing then.
pub(crate) async fn overtaken(sandbox: &Sandbox) -> Option<ChangeError> {
    match sandbox.reload().await.ok()? {
        None => Some(no_sandbox(sandbox.name())),
        Some(now) if now.id() == sandbox.id() => None,
        Some(_) => Some(ChangeError::Conflict(format!(
            "The sandbox {} was reset while this request was under way.",
            quote(sandbox.name())
        ))),
    }
}

/// Awaits `work`. If it `is_heavy`, other requests move to another thread whenever it computes.
pub(crate) async fn apart_if<T>(is_heavy: bool, work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    poll_fn(|context| {
        let mut poll = || work.as_mut().poll(context);
        if is_heavy { blocking(poll) } else { poll() }
    })
    .await
}

pub(crate) fn no_sandbox(id: &str) -> ChangeError {
    ChangeError::NotFound(format!(
        "There is no sandbox {}. It was never made, was deleted, or has expired.",
        quote(id)
    ))
}

#[cfg(test)]
mod tests {
    use mock_ti_runtime::DEFAULT_SANDBOX;
    use mock_ti_runtime::testing::TestSandbox;

    use super::*;

    #[tokio::test]
    async fn a_failure_is_put_down_to_a_reset_or_deletion_only_if_there_was_one() {
        let ti = TestSandbox::new(&[]).await;
        let sandbox = ti.load().await;

        ti.advance("1h").await;
        assert!(overtaken(&sandbox).await.is_none());
        ti.reset().await;
        assert!(matches!(
            overtaken(&sandbox).await,
            Some(ChangeError::Conflict(_))
        ));
        ti.runtime.delete(DEFAULT_SANDBOX).await.unwrap();
        assert!(matches!(
            overtaken(&sandbox).await,
            Some(ChangeError::NotFound(_))
        ));
    }
}
