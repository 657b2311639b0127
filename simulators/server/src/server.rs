//! What all connections of one TI share.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use mock_ti_runtime::{ChangeError, Delivery, Exchange, Outcome, Runtime, Sandbox};
use mock_ti_text::quote;
use tokio::sync::{Semaphore, watch};
use tokio::task::AbortHandle;

use crate::{Builder, body, listener, tls};

#[derive(Debug)]
pub(crate) struct Server {
    pub(crate) options: Builder,
    pub(crate) runtime: Arc<Runtime>,
    pub(crate) port: u16,
    pub(crate) tls_port: u16,
    pub(crate) tls: tls::Configs,
    /// The listeners of sandboxes that have a port of their own.
    pub(crate) own_ports: Mutex<HashMap<String, AbortHandle>>,
    pub(crate) connections: Arc<Semaphore>,
    /// One permit per byte of large bodies in memory.
    pub(crate) body_budget: Arc<Semaphore>,
    pub(crate) stopping: watch::Sender<bool>,
}

impl Server {
    pub(crate) fn new(options: Builder, runtime: Arc<Runtime>, port: u16, tls_port: u16) -> Self {
        Self {
            options,
            runtime,
            port,
            tls_port,
            tls: tls::Configs::default(),
            own_ports: Mutex::default(),
            connections: Arc::new(Semaphore::new(listener::MAX_CONNECTIONS)),
            body_budget: Arc::new(Semaphore::new(body::BUDGET)),
            stopping: watch::Sender::new(false),
        }
    }

    /// The sandbox with an id that a client named.
    pub(crate) async fn sandbox(&self, id: &str) -> Result<Sandbox, ChangeError> {
        self.runtime
            .sandbox(id)
            .await?
            .ok_or_else(|| no_sandbox(id))
    }

    /// Writes an exchange to the journal and tells the observer.
    pub(crate) async fn record(&self, exchange: Exchange, outcome: Outcome) -> Delivery {
        let sandbox = exchange.sandbox.clone();
        let delivery = exchange.finish(outcome).await;
        if let Some(observer) = &self.options.observer {
            let unrecorded = delivery.unrecorded.as_ref().map(ToString::to_string);
            observer(sandbox.id(), &delivery.entry, unrecorded.as_deref());
        }
        delivery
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

pub(crate) fn no_sandbox(id: &str) -> ChangeError {
    ChangeError::NotFound(format!(
        "There is no sandbox {}. It was never made, was deleted, or has expired.",
        quote(id)
    ))
}
