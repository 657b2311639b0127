//! The background work that sends a sandbox's notifications when they are due.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mock_ti_runtime::{Failure, Sandbox, sql};
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::task::JoinSet;

use super::attempt;

/// How often a courier reads the sandbox's clock while notifications wait.
const POLL_PAUSE: Duration = Duration::from_millis(250);
/// The most gateways that one sandbox calls at a time.
const MAX_CONNECTIONS: usize = 16;

/// Which notifications may be sent, with the sandbox's time as `$2` and the real time as `$3`.
pub(super) const IS_DUE: &str =
    "(due IS NULL OR due <= $2) AND (held_until IS NULL OR held_until <= $3)";

/// One courier for each sandbox in which notifications wait. Each gateway gets its notifications in order.
#[derive(Debug, Default)]
pub struct Couriers(Mutex<HashMap<String, Sender<()>>>);

impl Couriers {
    /// Has the sandbox's notifications sent. Gives the work to spawn, unless a courier is on duty or none is needed.
    pub fn wake(
        self: &Arc<Self>,
        sandbox: &Sandbox,
    ) -> Option<impl Future<Output = ()> + Send + use<>> {
        if !sandbox.state().has_pushers {
            return None;
        }
        let mut on_duty = self.on_duty();
        if let Some(bell) = on_duty.get(sandbox.id()).filter(|bell| !bell.is_closed()) {
            // A full channel holds a signal already.
            let _ = bell.try_send(());
            return None;
        }
        let (bell, signals) = mpsc::channel(1);
        on_duty.insert(sandbox.id().to_owned(), bell);
        Some(Arc::clone(self).serve(sandbox.clone(), signals))
    }

    async fn serve(self: Arc<Self>, sandbox: Sandbox, mut signals: Receiver<()>) {
        let (mut attempts, mut busy) = (JoinSet::new(), HashSet::new());
        loop {
            // If the database fails, the notifications stay in it, and the next round tries again.
            let waits = start_due(&sandbox, &mut attempts, &mut busy)
                .await
                .unwrap_or(true);
            if !waits && attempts.is_empty() {
                let mut on_duty = self.on_duty();
                if signals.try_recv().is_err() {
                    on_duty.remove(sandbox.id());
                    return;
                }
                continue;
            }
            tokio::select! {
                Some(Ok(url)) = attempts.join_next() => drop(busy.remove(&url)),
                _ = signals.recv() => {}
                () = tokio::time::sleep(POLL_PAUSE) => {}
            }
        }
    }

    fn on_duty(&self) -> MutexGuard<'_, HashMap<String, Sender<()>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Starts an attempt at each idle gateway for which a notification is due. Says whether any notification waits.
async fn start_due(
    sandbox: &Sandbox,
    attempts: &mut JoinSet<String>,
    busy: &mut HashSet<String>,
) -> Result<bool, Failure> {
    let Some(sandbox) = sandbox.reload().await?.filter(|it| it.id() == sandbox.id()) else {
        return Ok(false);
    };
    let query = format!(
        "SELECT url, CAST(MAX(CASE WHEN {IS_DUE} THEN 1 ELSE 0 END) AS BIGINT) FROM notifications
         JOIN pushers ON pushers.sandbox = notifications.sandbox AND pushers.id = pusher
         WHERE notifications.sandbox = $1 GROUP BY url ORDER BY MIN(notifications.sequence)"
    );
    let query = sql!(query, sandbox.id(), sandbox.now(), sandbox.real_now());
    let gateways = sandbox.store().query(query).await?;
    for gateway in &gateways {
        let (url, is_due): (String, bool) = (gateway.get(0)?, gateway.get(1)?);
        if is_due && busy.len() < MAX_CONNECTIONS && busy.insert(url.clone()) {
            let sandbox = sandbox.clone();
            attempts.spawn(async move {
                if attempt::next(&sandbox, &url).await.is_err() {
                    tokio::time::sleep(POLL_PAUSE).await;
                }
                url
            });
        }
    }
    Ok(!gateways.is_empty())
}
