//! Concurrent operations on one Task must look as if they had taken turns.

use mock_ti_admin_api::PrescriptionStatus::{Cancelled, Completed, Draft, InProgress, Ready};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use tokio::task::JoinSet;

use super::*;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Activate,
    Accept,
    Reject,
    Dispense,
    Close,
    PracticeAborts,
    PharmacyAborts,
}

/// What the model knows of a Task.
#[derive(Clone, Copy, Debug, PartialEq)]
struct State {
    status: PrescriptionStatus,
    /// Whether the secret that the callers have is the Task's.
    knows_secret: bool,
}

impl State {
    /// The HTTP status that the operation gets in this state, and the state after it.
    fn apply(self, operation: Operation) -> (u16, Self) {
        use Operation::*;
        let to = |status, knows_secret| Self {
            status,
            knows_secret,
        };
        match (operation, self.status, self.knows_secret) {
            (Dispense, InProgress, true) => (204, self),
            (Dispense, ..) => (403, self),
            (_, Cancelled, _) => (410, self),
            (Activate, Draft, _) => (200, to(Ready, false)),
            (Accept, Ready, _) => (200, to(InProgress, false)),
            (Accept, ..) => (409, self),
            (Reject, InProgress, true) => (204, to(Ready, false)),
            (Close, InProgress, true) => (200, to(Completed, true)),
            (PracticeAborts, Ready, _) | (PharmacyAborts, InProgress, true) => {
                (204, to(Cancelled, false))
            }
            _ => (403, self),
        }
    }

    /// Whether some order of the operations gives each its status and ends in `last`.
    fn explains(self, observed: &[(Operation, u16)], last: PrescriptionStatus) -> bool {
        let goes_first = |index: usize| {
            let mut rest = observed.to_vec();
            let (operation, status) = rest.swap_remove(index);
            let (predicted, next) = self.apply(operation);
            predicted == status && next.explains(&rest, last)
        };
        observed.is_empty() && self.status == last || (0..observed.len()).any(goes_first)
    }
}

async fn perform(ti: Ti, rx: Rx, operation: Operation) -> (Operation, u16) {
    let answer = match operation {
        Operation::Activate => ti.activate(&rx, &ti.template(&rx).await.bundle()).await,
        Operation::Accept => ti.accept(PHARMACY, &rx).await,
        Operation::Reject => ti.post(PHARMACY, &rx.by_secret("/$reject"), None).await,
        Operation::Dispense => {
            let body = ti.handed_over(&rx).await.dispense_input();
            ti.post(PHARMACY, &rx.by_secret("/$dispense"), Some(&body))
                .await
        }
        Operation::Close => ti.close(&rx).await,
        Operation::PracticeAborts => ti.post(PRACTICE, &rx.by_code("/$abort"), None).await,
        Operation::PharmacyAborts => ti.post(PHARMACY, &rx.by_secret("/$abort"), None).await,
    };
    (operation, answer.status)
}

async fn at_once(
    ti: &Ti,
    rx: &Rx,
    operations: impl Iterator<Item = Operation>,
) -> Vec<(Operation, u16)> {
    let calls = operations.map(|operation| perform(ti.clone(), rx.clone(), operation));
    calls.collect::<JoinSet<_>>().join_all().await
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn of_fifty_parallel_accepts_exactly_one_wins() {
    let ti = Ti::new().await;
    let rx = ti.rx(Ready).await;

    let observed = at_once(&ti, &rx, std::iter::repeat_n(Operation::Accept, 50)).await;

    let count = |wanted| {
        observed
            .iter()
            .filter(|(_, status)| *status == wanted)
            .count()
    };
    assert_eq!((count(200), count(409)), (1, 49));
    assert_eq!(ti.log().await.len(), 2);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn random_concurrent_operations_have_a_serial_explanation_and_a_true_log() {
    use Operation::*;
    const CHOICES: [Operation; 12] = [
        Activate,
        Activate,
        Accept,
        Accept,
        Accept,
        Reject,
        Reject,
        Dispense,
        Dispense,
        Close,
        PracticeAborts,
        PharmacyAborts,
    ];
    let ti = Ti::new().await;
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[3; 32]);
    for start in [Draft, Ready, InProgress].repeat(6) {
        let mut rx = ti.rx(start).await;
        let shown = async |rx: &Rx| {
            crate::prescription(&ti.load().await, &rx.id.to_string())
                .await
                .unwrap()
                .unwrap()
        };
        for _ in 0..3 {
            let before = shown(&rx).await;
            let state = State {
                status: before.status,
                knows_secret: before.secret.is_some(),
            };
            rx.secret = before.secret.unwrap_or_default();
            let operations = (0..5).map(|_| CHOICES[random.next_u32() as usize % CHOICES.len()]);

            let observed = at_once(&ti, &rx, operations).await;

            let after = shown(&rx).await;
            assert!(
                state.explains(&observed, after.status),
                "{state:?} {observed:?} {:?}",
                after.status
            );
            let successes = observed.iter().filter(|(_, status)| *status < 300).count();
            assert_eq!(after.history.len(), before.history.len() + successes);
            assert_eq!(
                after.secret.is_some(),
                matches!(after.status, InProgress | Completed)
            );
        }
    }
}
