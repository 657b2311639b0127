//! Whether a client backs off.

use std::time::Duration;

use mock_ti_admin_api::Entry;

use super::judge::Judgement;
use super::run::{name, pause, succeeded};

/// Retries that all come sooner than this have no pause.
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
/// Pauses that differ by less than this factor are the same.
const GROWTH: f64 = 1.3;

pub(super) fn backs_off<'a>(hit: &'a Entry, retries: impl Iterator<Item = &'a Entry>) -> Judgement {
    let mut pauses = Vec::new();
    let mut previous = hit;
    for retry in retries {
        if succeeded(previous) {
            break;
        }
        pauses.push(pause(previous, retry));
        previous = retry;
    }
    judge_pauses(&name(hit), &pauses)
}

/// Jitter can make a later pause the shorter one, so only pauses that stay the same prove a flaw.
fn judge_pauses(request: &str, pauses: &[Duration]) -> Judgement {
    let (Some(&shortest), Some(&longest)) = (pauses.iter().min(), pauses.iter().max()) else {
        return Judgement::not_exercised(format!(
            "The client did not retry {request}, so there are no pauses to judge."
        ));
    };
    let seconds: Vec<_> = pauses
        .iter()
        .map(|pause| format!("{:.2} s", pause.as_secs_f64()))
        .collect();
    let seen = format!("The client retried {request} after {}", seconds.join(", "));
    if longest < SHORTEST_PAUSE {
        Judgement::failed(format!("{seen}: without a pause."))
    } else if pauses.len() > 1 && longest < shortest.mul_f64(GROWTH) {
        Judgement::failed(format!("{seen}: the pauses do not grow."))
    } else if grows(pauses) {
        Judgement::passed(format!("{seen}."))
    } else {
        Judgement::not_exercised(format!(
            "{seen}, which does not show whether its pauses grow."
        ))
    }
}

/// Whether they grow by the factor at each step on average. Jitter around a constant pause rarely does.
fn grows(pauses: &[Duration]) -> bool {
    let [first, .., last] = pauses else {
        return false;
    };
    let needed = pauses[1..]
        .iter()
        .fold(first.as_secs_f64(), |pause, _| pause * GROWTH);
    last.as_secs_f64() >= needed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exam::Verdict;

    #[test]
    fn pauses_must_exist_and_grow() {
        for (milliseconds, verdict) in [
            (&[1000, 2000, 4000][..], Verdict::Passed),
            (&[700, 300, 2500], Verdict::Passed),
            (&[3, 9, 30], Verdict::Failed),
            (&[2], Verdict::Failed),
            (&[1010, 1000, 1030], Verdict::Failed),
            (&[900, 300, 500], Verdict::NotExercised),
            (&[320, 550, 350], Verdict::NotExercised),
            (&[320, 400, 450], Verdict::NotExercised),
            (&[1000, 1500], Verdict::Passed),
            (&[1000], Verdict::NotExercised),
            (&[], Verdict::NotExercised),
        ] {
            let pauses: Vec<_> = milliseconds
                .iter()
                .copied()
                .map(Duration::from_millis)
                .collect();

            assert_eq!(
                judge_pauses("`GET /Task`", &pauses).verdict,
                verdict,
                "{milliseconds:?}"
            );
        }
    }
}
