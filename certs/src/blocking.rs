//! Long computations, such as making an RSA key or signing a batch.

use tokio::runtime::{Handle, RuntimeFlavor};

/// Runs `work` while another thread takes over the requests that this one serves. The hand-over costs some tens of
/// microseconds. A Tokio runtime with a single thread has no other, so there all requests wait.
pub fn blocking<T>(work: impl FnOnce() -> T) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[tokio::test(flavor = "multi_thread", worker_threads = 1)]
    async fn the_only_worker_is_replaced_while_the_work_waits_for_another_task() {
        let waiter = tokio::spawn(async {
            let (sender, receiver) = mpsc::channel();
            tokio::spawn(async move { sender.send(7) });
            blocking(|| receiver.recv_timeout(std::time::Duration::from_secs(60)))
        });

        assert_eq!(waiter.await.unwrap(), Ok(7));
    }
}
