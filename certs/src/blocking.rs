//! Long computations, such as making an RSA key or signing a batch.

use std::num::NonZero;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use tokio::runtime::{Handle, RuntimeFlavor};

/// Runs `work` while another thread takes over the requests that this one serves. The hand-over costs some tens of
/// microseconds. A Tokio runtime with a single thread has no other, so there all requests wait.
pub fn blocking<T>(work: impl FnOnce() -> T) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}

/// Like [`blocking`], for work on each of `items`, spread over the machine's cores. The results are in their order.
pub fn on_all_cores<I: Sync, T: Send + Sync>(items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let results: Vec<_> = items.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for index in turns.take_while(|&index| index < items.len()) {
            results[index].get_or_init(|| work(&items[index]));
        }
    };
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    blocking(|| {
        thread::scope(|scope| {
            for _ in 1..cores.min(items.len()) {
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, take_turns);
            }
            take_turns();
        });
    });
    results
        .into_iter()
        .filter_map(OnceLock::into_inner)
        .collect()
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn each_item_is_worked_on_once_and_keeps_its_place() {
        for length in [0, 1, 1000] {
            let (items, calls): (Vec<usize>, _) = ((0..length).collect(), AtomicUsize::new(0));

            let results = on_all_cores(&items, |&item| {
                calls.fetch_add(1, Ordering::Relaxed);
                item
            });

            assert_eq!((results, calls.into_inner()), (items, length));
        }
    }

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
